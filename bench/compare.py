"""Measure wavefan beside its peers, and write the tables and the plot of docs/performance.md."""

import argparse
import subprocess
from pathlib import Path

import accuracy
import athena_peer
import pyclaw_peer
import throughput
import tubes
import wavefan
from problems import PROBLEMS, ROOT, ours

PARTS = [
    "accuracy",
    "tracking",
    "tubes",
    "defaults",
    "rates",
    "systems",
    "sources",
    "large",
    "set-up",
    "python",
    "batches",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--athena", type=Path, help="an Athena++ binary; see bench/athena_peer.py")
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS, help="the parts to run")
    parser.add_argument("--repeats", type=int, default=3, help="take the best of this many runs")
    parser.add_argument("--out", type=Path, default=Path("bench-out"), help="the folder for results")
    arguments = parser.parse_args()
    parts, repeats = arguments.only, arguments.repeats
    if repeats < 1 or (arguments.athena and not arguments.athena.is_file()):
        parser.error("--repeats must be positive, and --athena a file")
    arguments.out.mkdir(parents=True, exist_ok=True)

    schemes, simd = ["grp2", "grp3", "grp5"], wavefan.run("sod").simd
    captured = {f"wavefan {scheme}": ours(scheme) for scheme in schemes}
    codes = captured | pyclaw_peer.codes()
    codes |= athena_peer.codes(arguments.athena) if arguments.athena else {}
    tables: list[object] = [f"wavefan {wavefan.__version__} on {simd}, best of {repeats}\n"]
    tracked = {}
    if "accuracy" in parts or "tracking" in parts:
        tracked = {problem: accuracy.climb_tracked(problem, repeats) for problem in PROBLEMS}
    if "accuracy" in parts:
        results = {problem: accuracy.climb(problem, codes, repeats) for problem in PROBLEMS}
        accuracy.plot({p: tracked[p] | results[p] for p in PROBLEMS}, arguments.out / "error-time.png")
        tables += accuracy.tables(results)
    if "tracking" in parts:
        tables.append(accuracy.tracking_lead(tracked, captured, repeats))
    if "rates" in parts:
        rated = {name: code for name, code in codes.items() if "WENO5" not in name}
        rated |= {f"wavefan {scheme}, exact": ours(scheme, solver="exact") for scheme in schemes}
        for narrower in ["avx2", "scalar"] if simd == "avx512" else ["scalar"]:
            rated |= {f"wavefan {scheme}, {narrower}": ours(scheme, simd=narrower) for scheme in schemes}
        tables.append(throughput.beside_peers(rated, repeats))
    others = {
        "tubes": tubes.beside_pyclaw,
        "defaults": accuracy.by_setting,
        "systems": throughput.by_system,
        "sources": throughput.with_physics,
        "large": throughput.large_grid,
        "set-up": throughput.set_up,
        "python": throughput.from_python,
    }
    tables += [measure(repeats) for part, measure in others.items() if part in parts]
    if "batches" in parts:
        command = ["cargo", "bench", "--quiet", "-p", "wavefan", "--bench", "batches"]
        tables.append(subprocess.check_output(command, cwd=ROOT, text=True))
    text = "\n".join(map(str, tables))
    (arguments.out / "tables.md").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
