"""MPI: two ranks beside one, the memory of a rank, and a model of larger runs."""

import argparse
import math
import statistics

import command
from problems import ROOT
from tables import Table, note

SCHEMES = ["grp2", "grp3", "grp5"]
# For each dimension: the cells along a side, and about how many steps each scheme takes.
GRIDS = {2: (1024, [24, 16, 6]), 3: (128, [8, 6, 2])}
# What a step of grp3 in three dimensions sends. A test in crates/wavefan/tests/ranks counts them.
MESSAGES, HALO_BYTES, REDUCTIONS = 6, 6 * 6 * 5 * 8, 5
# The seconds for a message, and the bytes a second that a rank can copy within a node.
LATENCY, COPYING = 2e-6, 1.5e9
# The bytes a second for each core of a network: 200 Gbit/s for 128 cores, and for 32.
NETWORKS = [0.2e9, 0.8e9]


def wave(dimensions: int, cells: int, scheme: str, steps: int, launcher: list[str]) -> command.Run:
    """Run the wave in which every cell is busy. Each rank has one thread."""
    case, end = ROOT / f"bench/cases/wave-{dimensions}d.toml", steps * 0.7 / cells
    flags = f"--scheme {scheme} --cells {cells} --set time.end={end} --threads 1 --no-plot"
    note(f"{' '.join(launcher)} {case.name} {flags}")
    return command.run(str(case), flags, launcher=launcher)


def speed_ups(mpirun: str, repeats: int) -> Table:
    rows = []
    for dimensions, (cells, steps) in GRIDS.items():
        for scheme, count in zip(SCHEMES, steps, strict=True):
            launchers = [[], [mpirun, "-n", "2"]]
            pairs = [
                [wave(dimensions, cells, scheme, count, own).rate for own in launchers]
                for _ in range(repeats)
            ]
            (one, two), ratios = map(max, zip(*pairs, strict=True)), [two / one for one, two in pairs]
            figures = [f"{one:.3g}", f"{two:.3g}", f"{two / one:.2f}", f"{statistics.median(ratios):.2f}"]
            rows.append([f"{cells}{'²³'[dimensions - 2]}", scheme, *figures])
    columns = ["Grid", "Scheme", "One rank", "Two ranks", "Ratio", "Median ratio of pairs"]
    return Table("Million cell steps a second", columns, rows)


def memory(mpirun: str) -> Table:
    counts, rows = [1, 2, 4, 8], []
    for dimensions, cells in [(2, 2048), (3, 192)]:
        runs = [wave(dimensions, cells, "grp3", 2, [mpirun, "-n", str(count)]) for count in counts]
        rows.append([f"{cells}{'²³'[dimensions - 2]}", *(f"{run.peak_bytes / 1e6:.0f}" for run in runs)])
    return Table("Peak megabytes of the largest rank", ["Grid", *(f"On {count}" for count in counts)], rows)


def model(repeats: int) -> Table:
    """A periodic box on one process does all the work that it would among others, but for sending halos."""
    widths, rows = {32: 200, 64: 30, 128: 4, 256: 2}, []
    rates = {
        w: max(wave(3, w, "grp3", steps, []).rate for _ in range(repeats if w < 256 else 1))
        for w, steps in widths.items()
    }
    for cells, ranks in [
        (512, 64),
        (512, 512),
        (512, 4096),
        (1024, 512),
        (1024, 4096),
        (2048, 4096),
        (4096, 4096),
    ]:
        width = round(cells / ranks ** (1 / 3))
        work, sent = width**3 / (1e6 * rates[width]), HALO_BYTES * width**2
        waiting = LATENCY * (MESSAGES + REDUCTIONS * 2 * math.log2(ranks)) + sent / COPYING
        steps = [work + waiting + sent / network for network in NETWORKS]
        shares = [f"{1e3 * step:.0f} ({work / step:.0%})" for step in steps]
        rows.append([f"{cells}³", str(ranks), f"{width}³", f"{1e3 * work:.0f}", f"{sent / 1e6:.1f}", *shares])
    networks = [f"At {network / 1e9:g} GB/s a rank" for network in NETWORKS]
    columns = ["Grid", "Ranks", "Box", "Measured work", "MB sent", *networks]
    return Table("Milliseconds for a step of grp3, and the share of it that is work", columns, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mpirun", default="mpirun", help="the launcher")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--only", nargs="+", choices=["speed", "memory", "model"], default=["speed", "memory", "model"]
    )
    arguments = parser.parse_args()
    parts = {
        "speed": lambda: speed_ups(arguments.mpirun, arguments.repeats),
        "memory": lambda: memory(arguments.mpirun),
        "model": lambda: model(arguments.repeats),
    }
    for part in arguments.only:
        print(parts[part](), flush=True)


if __name__ == "__main__":
    main()
