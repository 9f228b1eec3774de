"""PyClaw's compiled solvers, with Roe's Riemann solver."""

import contextlib
import os
import tempfile
import time
from functools import partial
from typing import Any

import numpy as np

from problems import GAMMA, Array, Code, Outcome, Problem, speeds

# The import writes a log into the working directory.
with tempfile.TemporaryDirectory() as _scratch, contextlib.ExitStack() as _stack:
    _stack.callback(os.chdir, os.getcwd())
    os.chdir(_scratch)
    from clawpack import pyclaw, riemann
    from clawpack.pyclaw.sharpclaw import euler_sharpclaw1, euler_tfluct1


def _solver(name: str) -> Any:
    if name == "classic":
        classic = pyclaw.ClawSolver1D(riemann.euler_with_efix_1D)
        classic.limiters = pyclaw.limiters.tvd.MC
        return classic
    sharp = pyclaw.SharpClawSolver1D(riemann.euler_with_efix_1D)
    sharp.tfluct, sharp.tfluct_solver = euler_tfluct1, True
    if name == "characteristic":
        sharp.char_decomp, sharp.fmod = 2, euler_sharpclaw1
    return sharp


def evolve(
    name: str, cfl: float, start: Array, gamma: float, tube: tuple[tuple[float, float], str], end: float
) -> tuple[Array, int, float] | None:
    """Return the final conserved state, the steps and the seconds. `tube` is an interval and its ends."""
    solver, cells, ((left, right), boundary) = _solver(name), start.shape[1], tube
    solver.cfl_desired, solver.cfl_max, solver.max_steps = cfl, cfl + 0.1, 50 * cells
    solver.all_bcs = getattr(pyclaw.BC, boundary.replace("outflow", "extrap"))
    solution = pyclaw.Solution(3, pyclaw.Domain([left], [right], [cells]))
    solution.state.q[:] = start
    solution.state.problem_data.update(gamma=gamma, gamma1=gamma - 1)
    solver.setup(solution)
    solver.dt = solver.dt_initial = cfl * (right - left) / cells / speeds(solution.state.q, gamma).max()
    started = time.perf_counter()
    try:
        steps = solver.evolve_to_time(solution, end)["numsteps"]
    except Exception as error:
        # PyClaw raises a plain Exception when it runs out of steps, as it does after a NaN.
        if type(error) is not Exception:
            raise
        return None
    seconds = time.perf_counter() - started
    is_sound = np.isfinite(speeds(solution.state.q, gamma)).all() and np.isclose(solution.t, end, atol=0)
    return (solution.state.q.copy(), steps, seconds) if is_sound else None


def _run(name: str, cfl: float, problem: Problem, cells: int, end: float) -> Outcome | None:
    run = evolve(name, cfl, problem.conserved(cells), GAMMA, (problem.interval, problem.boundary), end)
    return Outcome(run[0][0], *run[1:]) if run else None


def codes() -> dict[str, Code]:
    return {
        "PyClaw classic": partial(_run, "classic", 0.9),
        "PyClaw WENO5": partial(_run, "componentwise", 2.45),
        "PyClaw WENO5, characteristic": partial(_run, "characteristic", 2.45),
    }
