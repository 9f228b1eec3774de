"""Cell steps a second: beside the peers, for each system, on a large grid and from Python."""

import resource
import subprocess
import tempfile
from typing import Any

import command
import wavefan
from problems import ROOT, SHU_OSHER, SMOOTH, Code
from tables import Table, note

CELLS = 4096
LARGE = 10_000_000


def beside_peers(codes: dict[str, Code], repeats: int) -> Table:
    best = {name: [0.0, 0.0] for name in codes}
    for _ in range(repeats):
        note("cell steps a second")
        for column, (problem, end) in enumerate([(SHU_OSHER, SHU_OSHER.end), (SMOOTH, 0.1)]):
            for name, code in codes.items():
                if outcome := code(problem, CELLS, end):
                    best[name][column] = max(best[name][column], outcome.rate)
    rows = [
        [name, *(f"{r:.3g} ({r / base:.1f})" for r, base in zip(rates, best["PyClaw classic"], strict=True))]
        for name, rates in best.items()
    ]
    return Table("Million cell steps a second (over PyClaw classic)", ["Code", "shu-osher", "smooth"], rows)


def by_system(repeats: int) -> Table:
    note("systems")
    cases = ["sod", "dam-break", "burgers", "gun", "jwl", "marti-muller-1", "ryu-jones-2a", "brio-wu"]
    costs = dict.fromkeys(cases, float("inf"))
    for case in cases * repeats:
        result = wavefan.run(case, cells=CELLS, scheme="grp2", threads=1)
        costs[case] = min(costs[case], 1e9 * result.solve_seconds / result.steps / CELLS)
    rows = [[case, f"{cost:.1f}", f"{cost / costs['sod']:.2f}"] for case, cost in costs.items()]
    return Table("A grp2 cell step of each system", ["Case", "Nanoseconds", "Over sod"], rows)


def with_physics(repeats: int) -> Table:
    variants: dict[str, dict[str, Any]] = {
        "Ideal gas": {},
        "Covolume": {"system.covolume": 1e-200},
        "darcy": {"system.darcy": 0.02, "system.diameter": 1},
        "-0.01*rho*u*abs(u) in momentum": {"source.momentum": "-0.01*rho*u*abs(u)"},
        "-0.01*rho*u in momentum": {"source.momentum": "-0.01*rho*u"},
        "acceleration": {"system.acceleration": -1},
    }
    schemes = ["godunov", "grp2", "grp3", "grp5"]
    costs = {(name, scheme): float("inf") for scheme in schemes for name in variants}
    note("sources")
    for name, scheme in list(costs) * repeats:
        result = wavefan.run(ROOT / "bench/cases/blast.toml", cells=1600, scheme=scheme, set=variants[name])
        costs[name, scheme] = min(costs[name, scheme], result.solve_seconds / result.steps)
    rows = [
        [name, *(f"{costs[name, scheme] / costs['Ideal gas', scheme]:.1f}" for scheme in schemes)]
        for name in list(variants)[1:]
    ]
    return Table("A step of blast on 1600 cells, over the ideal gas's", ["With", *schemes], rows)


def _command(scheme: str, cells: int, end: float, threads: int) -> command.Run:
    words = f"--scheme {scheme} --cells {cells} --set time.end={end} --threads {threads} --no-plot"
    return command.run("smooth", words)


def large_grid(repeats: int) -> Table:
    rows = []
    for scheme in ["grp2", "grp3", "grp5"]:
        note(f"{scheme} on {LARGE} cells")
        sizes = [(CELLS, 0.5, 1), (LARGE, 12 / LARGE, 1), (LARGE, 12 / LARGE, 2)]
        runs = [[_command(scheme, *size) for size in sizes] for _ in range(min(repeats, 2))]
        small, one, two = (max(run[i].rate for run in runs) for i in range(3))
        rows.append(
            [scheme, f"{one / small:.2f}", f"{two / one:.2f}", f"{runs[0][1].peak_bytes / LARGE:.0f}"]
        )
    columns = ["Scheme", "Rate over that at 4096 cells", "Two threads over one", "Peak bytes a cell"]
    return Table("Ten million cells", columns, rows)


def _set_up_seconds(case: str) -> float:
    """Return the CPU time of a command that takes no step."""
    words = f"run {case} --cells 1000000 --set time.end=0 --out"
    with tempfile.TemporaryDirectory() as folder:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([command.BINARY, *words.split(), folder], capture_output=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def set_up(repeats: int) -> Table:
    note("setting up")
    cases = ["sod", "smooth", "thacker", "brio-wu", "nozzle-shock", "duct-wave"]
    best = [min(_set_up_seconds(case) for _ in range(repeats)) for case in cases]
    return Table("CPU seconds to set up and write a million cells", cases, [[f"{s:.2f}" for s in best]])


def from_python(repeats: int) -> Table:
    note("Python")
    pairs = [
        (
            wavefan.run("smooth", cells=CELLS, scheme="grp5", end=0.05).solve_seconds,
            _command("grp5", CELLS, 0.05, 1).report["solve_seconds"],
        )
        for _ in range(4 * repeats)
    ]
    python, native = (min(column) for column in zip(*pairs, strict=True))
    return Table(
        "Python", ["Run", "Time over the command line's"], [["smooth, grp5", f"{python / native:.3f}"]]
    )
