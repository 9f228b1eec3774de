"""Two and three dimensions: errors and rates beside the peers, large grids, and the cost of files."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

import command
from accuracy import extrapolated_seconds, seconds_to
from mesh_problems import EXPLOSION, EXPLOSION_3D, VORTEX, WAVE, WAVE_3D, MeshCode, MeshProblem, flags
from tables import Table, note

SCHEMES = ["grp2", "grp3", "grp5"]
BASE = "PyClaw split"
# These would take minutes in three dimensions.
PLANAR = ["PyClaw unsplit", "PyClaw WENO5"]
# Runs are repeated, and grids refined, only while they take less than so many seconds.
PATIENCE = 3.0
DAY = 86400
# Each problem's grids: the one that it starts from, those whose errors are listed, and its target.
LADDERS = {VORTEX: (64, [128, 256], 1e-6), EXPLOSION: (100, [200], 1.5e-3), EXPLOSION_3D: (64, [64], None)}
# For each dimension, the cells along a side for rates, and on a large grid.
RATED, LARGE = {2: 512, 3: 96}, {2: 4096, 3: 256}
# The steps for a rate in smooth flow, and each scheme's on a large grid.
STEPS = 12
LARGE_STEPS = {"grp2": 8, "grp3": 5, "grp5": 3}


@dataclass(frozen=True)
class Figures:
    # NaN for a run that stops early.
    error: float
    seconds: float
    rate: float


class Trials:
    """Measures the codes, and keeps the peers' figures in a file from which they can be reused."""

    def __init__(self, codes: dict[str, MeshCode], repeats: int, path: Path, reuse: bool) -> None:
        self.codes, self.repeats, self.path, self.reuse = codes, repeats, path, reuse
        self.kept = json.loads(path.read_text()) if path.exists() else {}

    def names(self, problem: MeshProblem) -> list[str]:
        return [name for name in self.codes if problem.dimensions == 2 or name not in PLANAR]

    def measure(self, name: str, problem: MeshProblem, cells: int, end: float) -> Figures | None:
        key = f"{name}: {problem.on(cells)}, t = {end:.3g}"
        if self.reuse and key in self.kept:
            return Figures(**self.kept[key]) if self.kept[key] else None
        note(key)
        runs = [self.codes[name](problem, cells, end)]
        while all(runs) and len(runs) < self.repeats and sum(run.seconds for run in runs if run) < PATIENCE:
            runs.append(self.codes[name](problem, cells, end))
        best, figures = min(filter(None, runs), key=lambda run: run.seconds, default=None), None
        if best:
            error = problem.error(best.density) if end == problem.end else math.nan
            figures = Figures(error, best.seconds, best.rate)
        if not name.startswith("wavefan"):
            self.kept[key] = asdict(figures) if figures else None
            self.path.write_text(json.dumps(self.kept, indent=1))
        return figures


def _ladder(trials: Trials, name: str, problem: MeshProblem) -> dict[int, tuple[float, float]]:
    """Double the cells past the listed grids, and then until the target is passed or a run is too long."""
    (cells, listed, target), ladder = LADDERS[problem], {}
    while figures := trials.measure(name, problem, cells, problem.end):
        ladder[cells] = figures.error, figures.seconds
        if cells >= listed[-1] and (
            target is None or figures.error < target or 2 * figures.seconds > PATIENCE
        ):
            break
        cells *= 2
    return ladder


def _time_to(target: float, ladder: dict[int, tuple[float, float]]) -> tuple[float, str]:
    """Return the seconds, and those as text with a star if they are extrapolated."""
    if len(ladder) < 2:
        return math.inf, "-"
    if (seconds := seconds_to(target, ladder)) < math.inf:
        return seconds, f"{seconds:.3g}"
    last = dict(list(ladder.items())[-2:])
    (coarse, _), (fine, _) = last.values()
    seconds = extrapolated_seconds(target, last) if fine < coarse else math.inf
    return seconds, f"{seconds:.3g}*" if seconds < DAY else "-"


def accuracy(trials: Trials) -> list[Table]:
    ladders = {(name, p): _ladder(trials, name, p) for p in LADDERS for name in trials.names(p)}
    grids = [(problem, cells) for problem, (_, listed, _) in LADDERS.items() for cells in listed]
    errors = [
        [name, *(f"{run[0]:.2e}" if (run := ladders.get((name, p), {}).get(n)) else "-" for p, n in grids)]
        for name in trials.codes
    ]
    targets = {problem: target for problem, (_, _, target) in LADDERS.items() if target}
    times = {name: [_time_to(targets[p], ladders[name, p]) for p in targets] for name in trials.codes}
    rows = [[name, *(text for _, text in row)] for name, row in times.items()]

    def best(family: str, column: int) -> float:
        return min(row[column][0] for name, row in times.items() if name.startswith(family))

    for family in sorted({name.split()[0] for name in times} - {"wavefan"}, reverse=True):
        leads = (
            f"**{best(family, column) / best('wavefan', column):.1f}**" for column in range(len(targets))
        )
        rows.append([f"**Fastest {family} over fastest wavefan**", *leads])
    return [
        Table("Error on one mesh", ["Code", *(problem.on(cells) for problem, cells in grids)], errors),
        Table("Seconds to an error", ["Code", *(f"{p.kind}, {targets[p]:.1e}" for p in targets)], rows),
    ]


def _rate(trials: Trials, name: str, problem: MeshProblem) -> float:
    cells = RATED[problem.dimensions]
    # Only wavefan skips gas at rest, so only its rate changes as the explosion spreads.
    is_whole = name.startswith("wavefan") and not problem.is_smooth
    figures = trials.measure(name, problem, cells, problem.end if is_whole else problem.time_of(STEPS, cells))
    return figures.rate if figures else math.nan


def rates(trials: Trials) -> list[Table]:
    problems = [EXPLOSION, WAVE, EXPLOSION_3D, WAVE_3D]
    names = [name for name in trials.codes if name not in PLANAR]
    found = {(name, problem): _rate(trials, name, problem) for problem in problems for name in names}
    rows = [
        [name, *(f"{found[name, p]:.3g} ({found[name, p] / found[BASE, p]:.1f})" for p in problems)]
        for name in names
    ]
    columns = ["Code", *(problem.on(RATED[problem.dimensions]) for problem in problems)]
    return [Table(f"Million cell steps a second on a mesh (over {BASE})", columns, rows)]


def large(trials: Trials, problem: MeshProblem) -> list[Table]:
    cells, rows = LARGE[problem.dimensions], []
    for scheme, steps in LARGE_STEPS.items():
        small, end = _rate(trials, f"wavefan {scheme}", problem), problem.time_of(steps, cells)
        note(f"wavefan {scheme}: {problem.on(cells)}")
        one, two = (command.run(problem.case, flags(scheme, cells, end, threads)) for threads in (1, 2))
        size = max(one.peak_bytes, two.peak_bytes) / cells**problem.dimensions
        rows.append(
            [
                scheme,
                f"{one.rate:.3g}",
                f"{one.rate / small:.2f}",
                f"{two.rate / one.rate:.2f}",
                f"{size:.0f}",
            ]
        )
    against = f"Over {problem.on(RATED[problem.dimensions])}"
    columns = ["Scheme", "Million cell steps a second", against, "Two threads over one", "Peak bytes a cell"]
    return [Table(f"A large mesh: {problem.on(cells)}", columns, rows)]


def files(cells: int = 1024) -> list[Table]:
    rows = []
    for scheme, threads in [("grp2", 1), ("grp3", 1), ("grp3", 2)]:
        note(f"wavefan {scheme}: {EXPLOSION.on(cells)}")
        run = command.run(EXPLOSION.case, flags(scheme, cells, EXPLOSION.end, threads))
        rest = run.seconds - run.report["solve_seconds"]
        rows.append([scheme, str(threads), f"{run.seconds:.1f}", f"{rest:.2f}", f"{rest / run.seconds:.0%}"])
    columns = ["Scheme", "Threads", "Seconds in all", "Outside the steps", "Share"]
    return [Table(f"Setting up, writing and plotting: {EXPLOSION.on(cells)}", columns, rows)]
