"""A run that the caller steps."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, stacked
from ._case import CaseLike, Cells, build
from ._extras import machine
from ._fronts import Fronts, fronts_of
from ._measures import Balance, ByName, balances, index_of
from ._run import scheme_settings


class Simulation(ByName):
    """A case at t = 0, to be stepped and inspected. The arguments are those of `run`.

    `simulation["rho"]` is a copy of a variable's present value in each cell, shaped as in a `Result`.
    The case's frames and gauges play no part.

    >>> simulation = Simulation("sod", cells=200)
    >>> while simulation["p"][150] < 0.2:
    ...     simulation.step()
    >>> round(simulation.time, 1)
    1.4
    """

    def __init__(
        self,
        case: CaseLike,
        *,
        cells: Cells | None = None,
        scheme: str | None = None,
        solver: str | None = None,
        limiter: str | None = None,
        cfl: float | None = None,
        track: bool | None = None,
        end: float | None = None,
        set: Mapping[str, Any] | None = None,
        threads: int | None = None,
        simd: str | None = None,
    ) -> None:
        changes = {"time.end": end}
        built = build(case, set, changes, scheme_settings(scheme, solver, limiter, cfl, track), cells=cells)
        with machine(threads, simd, progress=False) as options:
            self._native = built.simulate(options)
        self._variables = tuple(self._native.variables())

    def step(self, until: float | None = None) -> None:
        """Take one time step, which ends at `until` at the latest: by default, the case's end time.

        Raises ValueError if that time has been reached.
        """
        if self._target(until) <= self.time:
            raise ValueError(f"the run is already at t = {self.time}; pass a later `until` to go on")
        self._native.advance(self._target(until), 1)

    def advance(self, until: float | None = None) -> None:
        """Step until the time is exactly `until`: by default, the case's end time."""
        if self._target(until) < self.time:
            raise ValueError(f"the run is at t = {self.time}, and cannot go back to {self._target(until)}")
        self._native.advance(self._target(until), 2**63)

    def _target(self, until: float | None) -> float:
        if until is not None and not math.isfinite(until):
            raise ValueError(f"the time must be finite, but is {until}")
        return self.end if until is None else until

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, then of the extra columns, and with materials of `material`."""
        return self._variables

    @property
    def time(self) -> float:
        """The time reached."""
        return self._native.time()

    @property
    def end(self) -> float:
        """The case's end time."""
        return self._native.end

    @property
    def x(self) -> Array:
        """The centres of the cells along x."""
        return self._native.centres()[0]

    @property
    def y(self) -> Array | None:
        """Those along y; None in one dimension."""
        return self._native.centres()[1] if len(self.shape) > 1 else None

    @property
    def z(self) -> Array | None:
        """Those along z; None in fewer than three dimensions."""
        return self._native.centres()[2] if len(self.shape) > 2 else None

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along x, and along any y and z."""
        return tuple(self._native.shape())

    @property
    def values(self) -> Array:
        """A copy of the present state, as (variable, cell), (variable, y, x) or (variable, z, y, x)."""
        return stacked(self._native.values(), self.shape[::-1])

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._native.counts()[0]

    @property
    def retries(self) -> int:
        """How many steps were taken again with a shorter length."""
        return self._native.counts()[1]

    @property
    def fallbacks(self) -> int:
        """How many face solves were limited or dropped to a lower order."""
        return self._native.counts()[2]

    @property
    def conservation(self) -> dict[str, Balance]:
        """The balance of each conserved quantity."""
        return balances(self._native.balances())

    @property
    def fronts(self) -> Fronts:
        """The tracked fronts now, from left to right."""
        return fronts_of(self._native.fronts())

    @property
    def released(self) -> int:
        """How many tracked fronts were left to the capturing scheme."""
        return self._native.counts()[3]

    @property
    def substeps(self) -> int:
        """How many steps the fronts took within those of the grid."""
        return self._native.counts()[4]

    @property
    def materials(self) -> tuple[str, ...]:
        """The name of each of the case's materials, by its index."""
        return tuple(self._native.materials())

    @property
    def material(self) -> NDArray[np.intp] | None:
        """The index of the material that fills most of each cell; None without materials."""
        return self["material"].astype(np.intp) if self.materials else None

    @property
    def masses(self) -> dict[str, Balance]:
        """In a tracked run, the balance of each material's mass, by its name."""
        return balances(self._native.masses())

    @property
    def piston_work(self) -> float:
        """The work that pistons have done on the fluid."""
        return self._native.piston_work()

    def __getitem__(self, name: str) -> Array:
        return self._native.values()[index_of(self._variables, name)].reshape(self.shape[::-1])

    def __repr__(self) -> str:
        return f"<Simulation of {', '.join(self._variables)} at t = {self.time:g}>"
