"""PyClaw's compiled solvers, with Roe's Riemann solver."""

import contextlib
import os
import tempfile
import time
from functools import partial
from typing import Any

import numpy as np

from mesh_problems import MeshCode, MeshProblem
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


def _mesh_solver(name: str, dimensions: int) -> Any:
    roe = {2: riemann.euler_4wave_2D, 3: riemann.euler_3D}[dimensions]
    if name == "componentwise":
        return pyclaw.SharpClawSolver2D(roe)
    classic = {2: pyclaw.ClawSolver2D, 3: pyclaw.ClawSolver3D}[dimensions](roe)
    classic.limiters, classic.dimensional_split = pyclaw.limiters.tvd.MC, name == "split"
    if name == "unsplit":
        classic.transverse_waves = classic.trans_cor
    return classic


def evolve(
    name: str, cfl: float, start: Array, gamma: float, tube: tuple[tuple[float, float], str], end: float
) -> tuple[Array, int, float] | None:
    """Return the final conserved state, the steps and the seconds. `tube` is each axis with its ends."""
    dimensions, cells, ((left, right), boundary) = start.ndim - 1, start.shape[1], tube
    solver = _solver(name) if dimensions == 1 else _mesh_solver(name, dimensions)
    # PyClaw has x first.
    turned = [0, *range(dimensions, 0, -1)]
    solver.cfl_desired, solver.cfl_max, solver.max_steps = cfl, cfl + 0.1, 50 * cells
    if dimensions > 1 and name != "componentwise":
        solver.cfl_max = 1.0
    solver.all_bcs = getattr(pyclaw.BC, boundary.replace("outflow", "extrap"))
    domain = pyclaw.Domain([left] * dimensions, [right] * dimensions, [cells] * dimensions)
    solution = pyclaw.Solution(len(start), domain)
    solution.state.q[:] = start.transpose(turned)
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
    return (solution.state.q.transpose(turned).copy(), steps, seconds) if is_sound else None


def _run(name: str, cfl: float, problem: Problem | MeshProblem, cells: int, end: float) -> Outcome | None:
    run = evolve(name, cfl, problem.conserved(cells), GAMMA, (problem.interval, problem.boundary), end)
    return Outcome(run[0][0], *run[1:]) if run else None


def codes() -> dict[str, Code]:
    return {
        "PyClaw classic": partial(_run, "classic", 0.9),
        "PyClaw WENO5": partial(_run, "componentwise", 2.45),
        "PyClaw WENO5, characteristic": partial(_run, "characteristic", 2.45),
    }


def mesh_codes() -> dict[str, MeshCode]:
    def code(name: str, with_jumps: float, when_smooth: float) -> MeshCode:
        return lambda problem, *more: _run(
            name, when_smooth if problem.is_smooth else with_jumps, problem, *more
        )

    return {
        "PyClaw split": code("split", 0.9, 0.99),
        "PyClaw unsplit": code("unsplit", 0.9, 0.99),
        "PyClaw WENO5": code("componentwise", 2.45, 2.0),
    }
