"""Error against time."""

import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import linear_regression

import matplotlib.pyplot as plt

from problems import PROBLEMS, SMOOTH, TRACKED_CELLS, Code, Problem, ours
from tables import Table, note

# For each code, the error and seconds on each grid.
Ladders = dict[str, dict[int, tuple[float, float]]]
FINEST = 6400
TRACKED = "wavefan grp5 --track"
TARGETS = [f"{problem.name}, {problem.target:.0e}" for problem in PROBLEMS]


def common_grid(problem: Problem) -> int:
    return 80 if problem is SMOOTH else 400


def climb(problem: Problem, codes: dict[str, Code], repeats: int, finest: int = FINEST) -> Ladders:
    """Double the cells until each code is past the target. The codes take turns, to share any noise."""
    ladders: Ladders = {name: {} for name in codes}
    cells, going = common_grid(problem) // 4, list(codes)
    while going and cells <= finest:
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


def extrapolated_seconds(target: float, ladder: dict[int, tuple[float, float]]) -> float:
    """Go on from the finest grid, along the slope that fits the last three in the logarithms."""
    errors, seconds = zip(*list(ladder.values())[-3:], strict=True)
    slope, _ = linear_regression([*map(math.log, errors)], [*map(math.log, seconds)])
    return float(seconds[-1] * (target / errors[-1]) ** slope)


def climb_tracked(problem: Problem, repeats: int) -> Ladders:
    """Tracking passes the targets of flows with jumps at once, so it goes on as far as its references do."""
    endless = problem if problem is SMOOTH else replace(problem, target=0)
    return climb(endless, {TRACKED: ours("grp5", track=True)}, repeats, TRACKED_CELLS)


def tracking_lead(tracked: dict[Problem, Ladders], captured: dict[str, Code], repeats: int) -> Table:
    """Set the tracked time on 800 cells beside the least that a captured scheme needs for the same target."""
    rows = []
    for problem, ladders in tracked.items():
        if (target := problem.tracked_target) is None:
            continue
        error, seconds = ladders[TRACKED][800]
        times = []
        for name, ladder in climb(replace(problem, target=target), captured, repeats).items():
            if (time := seconds_to(target, ladder)) < math.inf:
                times.append((time, name))
            else:
                label = f"{name}, extrapolated from {ladder[max(ladder)][0]:.1e} on {max(ladder)} cells"
                times.append((extrapolated_seconds(target, ladder), label))
        time, name = min(times)
        figures = [f"{error:.1e}", f"{seconds:.3g}", name, f"{time:.3g}", f"**{time / seconds:.0f}**"]
        rows.append([f"{problem.name}, {target:.0e}", *figures])
    columns = ["Target", "Tracked error, 800", "Seconds", "Fastest captured", "Seconds", "Ratio"]
    return Table("Tracking against capturing", columns, rows)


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
        styles = {TRACKED: ("D", plt.get_cmap("Purples")(0.75))}
        for index, name in enumerate(name for name in ladders if name != TRACKED):
            styles[name] = "os^"[index % 3], plt.get_cmap(shades[name.split()[0]])(0.45 + 0.25 * (index % 3))
        for name, ladder in ladders.items():
            marker, colour = styles[name]
            errors, seconds = ([run[i] for run in ladder.values()] for i in (0, 1))
            ax.loglog(seconds, errors, marker=marker, markersize=4, color=colour, label=name)
        ax.axhline(problem.target, color="0.4", linestyle=":")
        ax.set(title=problem.name, xlabel="seconds on one core")
    axes[0].set_ylabel("mean error in density")
    handles, labels = axes[0].get_legend_handles_labels()
    families = len({label.split()[0] for label in labels})
    figure.legend(handles, labels, loc="outside lower center", ncols=families, frameon=False)
    figure.savefig(path, dpi=100)
