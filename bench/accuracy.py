"""Error against time."""

import math
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt

from problems import PROBLEMS, SMOOTH, Code, Problem, ours
from tables import Table, note

# For each code, the error and seconds on each grid.
Ladders = dict[str, dict[int, tuple[float, float]]]
FINEST = 6400
TARGETS = [f"{problem.name}, {problem.target:.0e}" for problem in PROBLEMS]


def common_grid(problem: Problem) -> int:
    return 80 if problem is SMOOTH else 400


def climb(problem: Problem, codes: dict[str, Code], repeats: int) -> Ladders:
    """Double the cells until each code is past the target. The codes take turns, to share any noise."""
    ladders: Ladders = {name: {} for name in codes}
    cells, going = common_grid(problem) // 4, list(codes)
    while going and cells <= FINEST:
        note(f"{problem.name}, {cells} cells")
        runs = [{name: codes[name](problem, cells, problem.end) for name in going} for _ in range(repeats)]
        for name in runs[0]:
            sound = [outcome for run in runs if (outcome := run[name])]
            if sound:
                ladders[name][cells] = problem.error(sound[0].density), min(run.seconds for run in sound)
            is_done = not sound or ladders[name][cells][0] < problem.target or sound[0].seconds > 2
            if is_done and cells >= common_grid(problem):
                going.remove(name)
        cells *= 2
    return ladders


def seconds_to(target: float, ladder: dict[int, tuple[float, float]]) -> float:
    """Interpolate in the logarithms; infinite if no two grids lie around the target."""
    for (coarse, short), (fine, long) in pairwise(ladder.values()):
        if fine <= target <= coarse:
            return float(short * (long / short) ** (math.log(coarse / target) / math.log(coarse / fine)))
    return math.inf


def _milliseconds(times: list[float]) -> list[str]:
    return [f"{1e3 * time:.3g}" if time < math.inf else "-" for time in times]


def by_setting(repeats: int) -> Table:
    """Time each scheme with its defaults, and with each other limiter and CFL number."""
    codes = {}
    for scheme, limiters in {"grp2": ["van-leer", "minmod"], "grp3": ["weno"], "grp5": ["weno"]}.items():
        codes[scheme] = ours(scheme)
        codes |= {f"{scheme}, {limiter}": ours(scheme, limiter=limiter) for limiter in limiters}
        codes |= {f"{scheme}, CFL {cfl}": ours(scheme, cfl=cfl) for cfl in (0.5, 1.0)}
    results = {problem: climb(problem, codes, repeats) for problem in PROBLEMS}
    rows = [
        [name, *_milliseconds([seconds_to(p.target, results[p][name]) for p in PROBLEMS])] for name in codes
    ]
    return Table("Milliseconds to an error with each setting", ["Setting", *TARGETS], rows)


def tables(results: dict[Problem, Ladders]) -> list[Table]:
    names = list(results[PROBLEMS[0]])
    times = {name: [seconds_to(p.target, results[p][name]) for p in PROBLEMS] for name in names}

    def best(family: str) -> list[float]:
        return [
            min(column) for column in zip(*(times[n] for n in names if n.startswith(family)), strict=True)
        ]

    rows = [[name, *_milliseconds(times[name])] for name in names]
    for family in sorted({name.split()[0] for name in names} - {"wavefan"}, reverse=True):
        for label, own in {
            "fastest wavefan": best("wavefan"),
            "the default, grp5": times["wavefan grp5"],
        }.items():
            leads = (f"**{peer / time:.1f}**" for peer, time in zip(best(family), own, strict=True))
            rows.append([f"**Fastest {family} over {label}**", *leads])
    errors = [
        [
            name,
            *(
                f"{run[0]:.2e}" if (run := results[p][name].get(common_grid(p))) else "fails"
                for p in PROBLEMS
            ),
        ]
        for name in names
    ]
    return [
        Table("Milliseconds to an error", ["Code", *TARGETS], rows),
        Table("Error on one grid", ["Code", *(f"{p.name}, {common_grid(p)}" for p in PROBLEMS)], errors),
    ]


def plot(results: dict[Problem, Ladders], path: Path) -> None:
    figure, axes = plt.subplots(1, len(results), figsize=(13, 4), layout="constrained")
    shades = {"wavefan": "Blues", "PyClaw": "Oranges", "Athena++": "Greens"}
    for ax, (problem, ladders) in zip(axes, results.items(), strict=True):
        for index, (name, ladder) in enumerate(ladders.items()):
            colour = plt.get_cmap(shades[name.split()[0]])(0.45 + 0.25 * (index % 3))
            errors, seconds = ([run[i] for run in ladder.values()] for i in (0, 1))
            ax.loglog(seconds, errors, marker="os^"[index % 3], markersize=4, color=colour, label=name)
        ax.axhline(problem.target, color="0.4", linestyle=":")
        ax.set(title=problem.name, xlabel="seconds on one core")
    axes[0].set_ylabel("mean error in density")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100)
