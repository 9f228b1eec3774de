"""The benchmark's problems, which every code gets as the same cell averages."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import wavefan

ROOT = Path(__file__).resolve().parents[1]
GAMMA = 1.4
# The cells of the references that were made by tracking.
TRACKED_CELLS = 1600
Array = NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    name: str
    case: str
    interval: tuple[float, float]
    end: float
    # outflow, wall or periodic. The inflow of shu-osher is supersonic, so outflow stands for it.
    boundary: str
    target: float
    # An error that tracking reaches on 800 cells.
    tracked_target: float | None = None

    def conserved(self, cells: int) -> Array:
        """Return the first averages of mass, momentum and energy."""
        rho, u, p = wavefan.Simulation(self.case, cells=cells).values
        return np.array([rho, rho * u, p / (GAMMA - 1) + 0.5 * rho * u * u])

    def error(self, density: Array) -> float:
        """Return the mean absolute error of the final density averages."""
        # The tracked references are over 20 times more accurate, but have fewer cells.
        suffix = "-tracked" if TRACKED_CELLS % density.size == 0 else ""
        stored = ROOT / "crates/wavefan/tests/data" / f"{self.name}{suffix}.csv"
        if stored.exists():
            truth = np.loadtxt(stored, delimiter=",", skiprows=1)[:, 1].reshape(density.size, -1).mean(axis=1)
        else:
            truth = wavefan.run(self.case, cells=density.size, scheme="godunov").exact["rho"]
        return float(np.abs(density - truth).mean())


@dataclass(frozen=True)
class Outcome:
    density: Array
    steps: int
    # Of the time loop alone.
    seconds: float

    @property
    def rate(self) -> float:
        """Million cell steps a second."""
        return self.density.size * self.steps / self.seconds / 1e6


# Runs a problem on a number of cells until a time. None if the run breaks down.
Code = Callable[[Problem, int, float], Outcome | None]

SOD = Problem("sod", "sod", (-5, 5), 2, "outflow", 3e-4)
BLAST = Problem("blast", str(ROOT / "bench/cases/blast.toml"), (0, 1), 0.038, "wall", 3e-2, 1e-3)
SHU_OSHER = Problem(
    "shu-osher", str(ROOT / "bench/cases/shu-osher.toml"), (-5, 5), 1.8, "outflow", 5e-3, 2e-4
)
SMOOTH = Problem("smooth", "smooth", (0, 1), 1, "periodic", 1e-9)
PROBLEMS = (SOD, BLAST, SHU_OSHER, SMOOTH)


def speeds(conserved: Array, gamma: float = GAMMA) -> Array:
    """Return |u| + c in each cell, along the axis where it is largest; NaN if the state is not physical."""
    velocity = conserved[1:-1] / conserved[0]
    energy = conserved[-1] / conserved[0] - (velocity**2).sum(axis=0) / 2
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(velocity).max(axis=0) + np.sqrt(gamma * (gamma - 1) * energy))


def ours(scheme: str, **settings: Any) -> Code:
    def run(problem: Problem, cells: int, end: float) -> Outcome:
        result = wavefan.run(problem.case, cells=cells, end=end, scheme=scheme, threads=1, **settings)
        return Outcome(result["rho"], result.steps, result.solve_seconds)

    return run
