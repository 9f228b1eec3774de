"""An Athena++ binary: adiabatic, Cartesian, with the `shock_tube` problem and three or four ghost cells.

Its fourth-order scheme needs four. The data go in through a restart file, so one binary serves every problem.
"""

import re
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mesh_problems import MeshCode, MeshProblem
from problems import GAMMA, Array, Code, Outcome, Problem, speeds


class Scheme(NamedTuple):
    order: str
    integrator: str
    # For flow with jumps, and for smooth flow.
    cfl: tuple[float, float] = (0.9, 0.9)


@cache
def _ghosts(binary: Path) -> int:
    said = subprocess.run([binary, "-c"], capture_output=True, text=True).stdout
    if not (found := re.search(r"ghost cells:\s*(\d+)", said)):
        raise SystemExit(f"{binary} is not Athena++:\n{said}")
    return int(found[1])


def _settings(scheme: Scheme, problem: Problem | MeshProblem, state: Array) -> str:
    # Uniform data with the fastest cell's state give the right first time step.
    mass, *momenta, energy = state.reshape(len(state), -1)[:, speeds(state).argmax()]
    uniform = {"d": mass, "u": max(momenta, key=abs) / mass, "v": 0, "w": 0}
    uniform["p"] = (GAMMA - 1) * (energy - np.dot(momenta, momenta) / mass / 2)
    ends, (left, right) = problem.boundary.replace("wall", "reflecting"), problem.interval
    mesh: dict[str, object] = {}
    for axis in (1, 2, 3):
        mesh |= {f"nx{axis}": state.shape[-1] if axis < state.ndim else 1}
        mesh |= {f"x{axis}min": left, f"x{axis}max": right, f"ix{axis}_bc": ends, f"ox{axis}_bc": ends}
    blocks: dict[str, dict[str, object]] = {
        "job": {"problem_id": "run"},
        "output1": {"file_type": "rst", "dt": 1e9},
        "time": {"cfl_number": scheme.cfl[ends == "periodic"], "nlim": 0, "tlim": 1, "ncycle_out": 0},
        "mesh": mesh,
        "hydro": {"gamma": GAMMA},
        "problem": {f"{name}{side}": value for name, value in uniform.items() for side in "lr"},
    }
    blocks["time"] |= {"xorder": scheme.order, "integrator": scheme.integrator}
    blocks["problem"] |= {"shock_dir": 1, "xshock": (left + right) / 2}
    lines = (
        [f"<{name}>", *(f"{key} = {value}" for key, value in keys.items())] for name, keys in blocks.items()
    )
    return "\n".join(line for block in lines for line in block) + "\n"


def _cells(restart: Path, cells: tuple[int, ...], ghosts: int) -> Array:
    """Map the five conserved variables, with which the file ends."""
    shape = (5, *(count + 2 * ghosts for count in cells))
    offset = restart.stat().st_size - 8 * int(np.prod(shape))
    inside = (slice(None), *[slice(ghosts, -ghosts)] * len(cells))
    return np.memmap(restart, np.float64, "r+", offset, shape)[inside]


def _run(
    binary: Path, scheme: Scheme, problem: Problem | MeshProblem, cells: int, end: float
) -> Outcome | None:
    with tempfile.TemporaryDirectory() as folder:
        call = partial(subprocess.run, cwd=folder, check=True, capture_output=True, text=True)
        state, restart = problem.conserved(cells), Path(folder, "run.final.rst")
        stored, rows = partial(_cells, restart, state.shape[1:], _ghosts(binary)), [*range(state.ndim), 4]
        Path(folder, "input").write_text(_settings(scheme, problem, state))
        said = call([binary, "-i", "input"]).stdout
        if not restart.exists() or np.ptp(stored().reshape(5, -1), axis=1).any():
            raise SystemExit(f"{binary} is not built as bench/athena_peer.py describes:\n{said}")
        stored()[rows] = state
        said = call([binary, "-r", restart, f"time/nlim={50 * cells}", f"time/tlim={end}"]).stdout
        final = np.array(stored()[rows])
    found = re.search(r"on time limit.*cycle=(\d+).*cpu time used\s*=\s*(\S+)", said, re.DOTALL)
    is_sound = np.isfinite(speeds(final)).all()
    return Outcome(final[0], int(found[1]), float(found[2])) if found and is_sound else None


def codes(binary: Path) -> dict[str, Code]:
    schemes = {"PLM": Scheme("2", "vl2"), "PPM": Scheme("3", "rk3"), "WENO-Z": Scheme("wenoz", "rk3")}
    return {f"Athena++ {name}": partial(_run, binary.resolve(), scheme) for name, scheme in schemes.items()}


def mesh_codes(binary: Path) -> dict[str, MeshCode]:
    schemes = {
        "PLM": Scheme("2", "vl2", (0.5, 0.5)),
        "WENO-Z": Scheme("wenoz", "rk3", (0.7, 1.0)),
        "WENO-MZ": Scheme("wenomz", "rk3", (0.7, 1.0)),
    }
    if _ghosts(binary.resolve()) >= 4:
        schemes["fourth order"] = Scheme("4", "rk4", (0.8, 1.2))
    return {f"Athena++ {name}": partial(_run, binary.resolve(), scheme) for name, scheme in schemes.items()}
