"""Fast, robust simulation of flows with shocks in one, two and three dimensions.

A *case* is the name of a bundled case, the path of a case file, or a dict shaped like one. In a dict,
initial variables and keys such as `area`, `bed` and `manning` may also be functions of x or arrays with a
value for each cell, and boundary values and a piston's `u` may be functions of t. Each may be a table: a pair
of arrays, or a pandas Series. In two and three dimensions, functions take x, y and z, and at a boundary t,
and arrays have the shape (ny, nx) or (nz, ny, nx). Bad input raises `ValueError`, a solver that fails
`RuntimeError`, and a run too large for the machine `MemoryError`.

>>> import wavefan
>>> result = wavefan.run("sod", cells=400, scheme="grp3")
>>> result["rho"].shape
(400,)
"""

from . import _native
from ._case import cases
from ._fronts import Fronts
from ._measures import Balance, Norms, Quantity
from ._results import Gauge, Result, load
from ._run import run
from ._simulation import Simulation
from ._solvers import (
    GrpSolution,
    Region,
    RiemannSolution,
    Wave,
    WaveField,
    grp,
    grp_batch,
    riemann,
    riemann_batch,
)
from ._study import Study, StudyRow, converge

__version__: str = _native.version()

__all__ = [
    "Balance",
    "Fronts",
    "Gauge",
    "GrpSolution",
    "Norms",
    "Quantity",
    "Region",
    "Result",
    "RiemannSolution",
    "Simulation",
    "Study",
    "StudyRow",
    "Wave",
    "WaveField",
    "cases",
    "converge",
    "grp",
    "grp_batch",
    "load",
    "riemann",
    "riemann_batch",
    "run",
]
