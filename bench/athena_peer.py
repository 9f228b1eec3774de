"""An Athena++ binary: adiabatic, Cartesian, three ghost cells, and the `shock_tube` problem.

The data go in through a restart file, so one binary serves every problem.
"""

import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from problems import GAMMA, Array, Code, Outcome, Problem, speeds

GHOSTS = 3


def _settings(order: str, integrator: str, problem: Problem, state: Array) -> str:
    # Uniform data with the fastest cell's state give the right first time step.
    mass, momentum, energy = state[:, speeds(state).argmax()]
    uniform = {"d": mass, "u": momentum / mass, "v": 0, "w": 0}
    uniform["p"] = (GAMMA - 1) * (energy - momentum**2 / mass / 2)
    ends, (left, right) = problem.boundary.replace("wall", "reflecting"), problem.interval
    mesh = {"nx1": state.shape[1], "x1min": left, "x1max": right, "ix1_bc": ends, "ox1_bc": ends}
    blocks: dict[str, dict[str, object]] = {
        "job": {"problem_id": "run"},
        "output1": {"file_type": "rst", "dt": 1e9},
        "time": {"cfl_number": 0.9, "nlim": 0, "tlim": 1, "ncycle_out": 0},
        "mesh": mesh | {"nx2": 1, "x2min": 0, "x2max": 1, "nx3": 1, "x3min": 0, "x3max": 1},
        "hydro": {"gamma": GAMMA},
        "problem": {f"{name}{side}": value for name, value in uniform.items() for side in "lr"},
    }
    blocks["time"] |= {"xorder": order, "integrator": integrator}
    blocks["problem"] |= {"shock_dir": 1, "xshock": (left + right) / 2}
    lines = (
        [f"<{name}>", *(f"{key} = {value}" for key, value in keys.items())] for name, keys in blocks.items()
    )
    return "\n".join(line for block in lines for line in block) + "\n"


def _cells(restart: Path, cells: int) -> Array:
    """Map the five conserved variables, with which the file ends."""
    shape = (5, cells + 2 * GHOSTS)
    offset = restart.stat().st_size - 8 * shape[0] * shape[1]
    return np.memmap(restart, np.float64, "r+", offset, shape)[:, GHOSTS:-GHOSTS]


def _run(
    binary: Path, order: str, integrator: str, problem: Problem, cells: int, end: float
) -> Outcome | None:
    with tempfile.TemporaryDirectory() as folder:
        call = partial(subprocess.run, cwd=folder, check=True, capture_output=True, text=True)
        state, restart = problem.conserved(cells), Path(folder, "run.final.rst")
        Path(folder, "input").write_text(_settings(order, integrator, problem, state))
        said = call([binary, "-i", "input"]).stdout
        if not restart.exists() or np.ptp(_cells(restart, cells), axis=1).any():
            raise SystemExit(f"{binary} is not built as bench/athena_peer.py describes:\n{said}")
        _cells(restart, cells)[[0, 1, 4]] = state
        said = call([binary, "-r", restart, f"time/nlim={50 * cells}", f"time/tlim={end}"]).stdout
        final = np.array(_cells(restart, cells)[[0, 1, 4]])
    found = re.search(r"on time limit.*cycle=(\d+).*cpu time used\s*=\s*(\S+)", said, re.DOTALL)
    is_sound = np.isfinite(speeds(final)).all()
    return Outcome(final[0], int(found[1]), float(found[2])) if found and is_sound else None


def codes(binary: Path) -> dict[str, Code]:
    schemes = {"PLM": ("2", "vl2"), "PPM": ("3", "rk3"), "WENO-Z": ("wenoz", "rk3")}
    return {f"Athena++ {name}": partial(_run, binary.resolve(), *scheme) for name, scheme in schemes.items()}
