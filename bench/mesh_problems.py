"""The problems in two and three dimensions, with their first cell averages and their truth.

Arrays run along (z,) y, x. A state has the mass, each momentum and the energy in front of that.
"""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

import command
import wavefan
from problems import GAMMA, ROOT, Array, Outcome

# For each dimension, the points along a cell's side at which a flow with jumps is sampled.
SAMPLES = {2: 16, 3: 8}
GAUSS_POINTS = 5


@dataclass(frozen=True)
class MeshProblem:
    kind: str
    dimensions: int
    # Along each axis.
    interval: tuple[float, float]
    end: float

    @property
    def case(self) -> str:
        suffix = "" if self.kind == "vortex" else f"-{self.dimensions}d"
        return str(ROOT / f"bench/cases/{self.kind}{suffix}.toml")

    @property
    def is_smooth(self) -> bool:
        return self.kind != "explosion"

    @property
    def boundary(self) -> str:
        return "periodic" if self.is_smooth else "outflow"

    def on(self, cells: int) -> str:
        return f"{self.kind}, {cells}{'²³'[self.dimensions - 2]}"

    def time_of(self, steps: int, cells: int) -> float:
        """Return about the time that so many steps of the wave cover, at a CFL number of 0.9."""
        return float(steps * 0.9 * np.ptp(self.interval) / cells / (1 + np.sqrt(GAMMA / 0.8)))

    def conserved(self, cells: int) -> Array:
        return _start(self, cells)

    def error(self, density: Array) -> float:
        """Return the mean absolute error of the final density averages."""
        return float(np.abs(density - _truth(self, len(density))).mean())


VORTEX = MeshProblem("vortex", 2, (-10, 10), 2)
EXPLOSION, EXPLOSION_3D = (MeshProblem("explosion", dimensions, (-1, 1), 0.25) for dimensions in (2, 3))
WAVE, WAVE_3D = (MeshProblem("wave", dimensions, (-1, 1), 2) for dimensions in (2, 3))

# Runs a problem on a number of cells along each side until a time. None if the run breaks down.
MeshCode = Callable[[MeshProblem, int, float], Outcome | None]


def _state(rho: Array, velocity: list[Array], p: Array) -> Array:
    energy = p / (GAMMA - 1) + rho * sum(part * part for part in velocity) / 2
    return np.stack([rho, *(rho * part for part in velocity), energy])


def _smooth(problem: MeshProblem, point: list[Array], time: float) -> Array:
    """Return the state at `point`, which starts with x. Both flows move at unit speed along each axis."""
    start, end = problem.interval
    point = [(place - time - start) % (end - start) + start for place in point]
    if problem.kind == "wave":
        rho = 1 + 0.2 * np.sin(np.pi * np.sum(point, axis=0))
        return _state(rho, [np.ones_like(rho)] * len(point), np.ones_like(rho))
    x, y = point
    spin = 5 / (2 * np.pi) * np.exp(0.5 * (1 - x**2 - y**2))
    rho = (1 - 0.5 * (1 - 1 / GAMMA) * spin**2) ** (1 / (GAMMA - 1))
    return _state(rho, [1 - spin * y, 1 + spin * x], rho**GAMMA)


def _means(function: Callable[[list[Array]], Array], faces: Array, rule: Array, dimensions: int) -> Array:
    """Average over each cell. `rule` has a row for each place from 0 to 1, with its weight."""
    total = np.zeros(())
    for nodes in product(rule, repeat=dimensions):
        lines = (faces[:-1] + place * np.diff(faces) for place, _ in nodes)
        point = list(reversed(np.meshgrid(*lines, indexing="ij")))
        total = total + np.prod([weight for _, weight in nodes]) * function(point)
    return total


def _smooth_means(problem: MeshProblem, cells: int, time: float) -> Array:
    # The wave is only timed, so its values at the centres will do.
    places, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS if problem is VORTEX else 1)
    faces, rule = np.linspace(*problem.interval, cells + 1), np.column_stack([places + 1, weights]) / 2
    return _means(lambda point: _smooth(problem, point, time), faces, rule, problem.dimensions)


def _radial_means(profile: Callable[[Array], Array], problem: MeshProblem, cells: int) -> Array:
    """Average a function of the radius where every coordinate is positive, and mirror that."""
    count, faces = SAMPLES[problem.dimensions], np.linspace(*problem.interval, cells + 1)[cells // 2 :]
    rule = np.column_stack([np.arange(count) + 0.5, np.ones(count)]) / count
    means = _means(lambda point: profile(np.linalg.norm(point, axis=0)), faces, rule, problem.dimensions)
    return np.pad(means, (cells // 2, 0), mode="reflect" if cells % 2 else "symmetric")


@cache
def _start(problem: MeshProblem, cells: int) -> Array:
    if problem.is_smooth:
        return _smooth_means(problem, cells, 0)
    share = _radial_means(lambda radius: np.where(radius < 0.4, 1.0, 0.0), problem, cells)
    return _state(0.125 + 0.875 * share, [0 * share] * problem.dimensions, 0.1 + 0.9 * share)


@cache
def _radial_run(dimensions: int) -> wavefan.Result:
    geometry = "cylindrical" if dimensions == 2 else "spherical"
    return wavefan.run(ROOT / "bench/cases/explosion-radial.toml", set={"system.geometry": geometry})


@cache
def _truth(problem: MeshProblem, cells: int) -> Array:
    if problem.is_smooth:
        return np.asarray(_smooth_means(problem, cells, problem.end)[0])
    radial = _radial_run(problem.dimensions)
    return _radial_means(lambda radius: np.interp(radius, radial.x, radial["rho"]), problem, cells)


def flags(scheme: str, cells: int, end: float, threads: int = 1) -> str:
    return f"--scheme {scheme} --cells {cells} --set time.end={end} --threads {threads}"


def ours(scheme: str) -> MeshCode:
    def run(problem: MeshProblem, cells: int, end: float) -> Outcome:
        with tempfile.TemporaryDirectory() as folder:
            report = command.run(problem.case, f"{flags(scheme, cells, end)} --no-plot", folder).report
            return Outcome(wavefan.load(folder)["rho"], report["steps"], report["solve_seconds"])

    return run
