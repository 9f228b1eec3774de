"""The results of a run, fresh or stored."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _plots
from ._arrays import Array
from ._extras import optional
from ._fronts import NO_FRONTS, Fronts, fronts_of
from ._measures import Balance, ByName, Norms, Quantity, balances, index_of, norms
from ._plots import Names, Where

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Gauge(ByName):
    """The readings at `x`: their `times`, and the `values` of each variable by name, also as `gauge["p"]`."""

    x: float
    times: Array
    values: dict[str, Array]
    quantities: dict[str, Quantity] = field(default_factory=dict)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of what it reads."""
        return tuple(self.values)

    def __getitem__(self, name: str) -> Array:
        return self.values[self.variables[index_of(self.variables, name)]]

    def __repr__(self) -> str:
        return f"<Gauge at x = {self.x:g}: {self.times.size} readings of {', '.join(self.values)}>"

    def to_dataframe(self) -> pandas.DataFrame:
        """Return a row for each reading, with the columns of `gauges.csv`."""
        return optional("pandas", "pandas").DataFrame({"t": self.times, "x": self.x} | self.values)

    def plot(self, variable: Names = None, *, ax: Where = None) -> Figure:
        """Draw the readings against time. The arguments are those of `Result.plot`."""
        return _plots.traces([self], variable, ax)


@dataclass(frozen=True, eq=False, repr=False)
class Result(ByName):
    """What `run` and `load` return. `result["rho"]` holds a variable's final value in each cell.

    Attributes:
        variables: The names of the variables, then of the extra columns, and with materials of `material`.
        x: The centres of the cells.
        values: The final state, as (variable, cell).
        time: The end time.
        times: The time of each frame. After a resume, only of those since.
        frames: Each variable in those frames, as (frame, cell).
        gauges: The readings of each gauge.
        scheme: The scheme's name.
        steps: The number of time steps.
        retries: How many steps were taken again with a shorter length.
        fallbacks: How many face solves were limited or dropped to a lower order.
        conservation: The balance of each conserved quantity.
        solve_seconds: The time spent in steps.
        simd: The instruction set used.
        threads: The number of threads used.
        reference: Which exact solution is known, in words; None if none is.
        exact: What the cells would hold in that solution.
        errors: The errors against it.
        case: The text of the case that was run.
        name: Its name.
        area: The mean area of each cell of a duct, or width of a channel; otherwise None.
        bed: The mean height of the bed in each cell; None without one.
        quantities: The meaning and unit of each variable, and of `x`, `time`, `area` and `bed`.
        fronts: The tracked fronts at the start and after each step. It has no rows unless the run tracks.
        released: How many of them were left to the capturing scheme.
        substeps: How many steps they took within those of the grid.
        materials: The name of each of the case's materials, by its index.
        masses: In a tracked run, the balance of each one's mass, by its name.
        piston_work: The work that pistons have done on the fluid.
    """

    variables: tuple[str, ...]
    x: Array
    values: Array
    time: float
    times: Array
    frames: dict[str, Array]
    gauges: tuple[Gauge, ...]
    scheme: str
    steps: int
    retries: int
    fallbacks: int
    conservation: dict[str, Balance]
    solve_seconds: float
    simd: str
    threads: int
    reference: str | None
    exact: dict[str, Array]
    errors: dict[str, Norms]
    case: str
    name: str = "case"
    area: Array | None = None
    bed: Array | None = None
    quantities: dict[str, Quantity] = field(default_factory=dict)
    fronts: Fronts = NO_FRONTS
    released: int = 0
    substeps: int = 0
    materials: tuple[str, ...] = ()
    masses: dict[str, Balance] = field(default_factory=dict)
    piston_work: float = 0.0

    @property
    def material(self) -> NDArray[np.intp] | None:
        """The index of the material that fills most of each cell at the end; None without materials."""
        return self["material"].astype(np.intp) if self.materials else None

    def __getitem__(self, name: str) -> Array:
        values: Array = self.values[index_of(self.variables, name)]
        return values

    def __repr__(self) -> str:
        names = ", ".join(self.variables)
        return f"<Result of {self.scheme}: {names} on {self.x.size} cells at t = {self.time:g}>"

    def to_dataframe(self) -> pandas.DataFrame:
        """Return a row for each cell at the end time, with the columns of `final.csv`."""
        return optional("pandas", "pandas").DataFrame({"x": self.x} | {name: self[name] for name in self})

    def to_xarray(self) -> xarray.Dataset:
        """Return the frames as a dataset with the dimensions `time` and `x`, as in `solution.nc`."""
        shapes = {"area": self.area, "bed": self.bed}
        dataset: xarray.Dataset = optional("xarray", "xarray").Dataset(
            {name: (("time", "x"), frames) for name, frames in self.frames.items()}
            | {name: (("x",), values) for name, values in shapes.items() if values is not None},
            coords={"time": ("time", self.times, {"axis": "T"}), "x": ("x", self.x, {"axis": "X"})},
            attrs={"wavefan_version": _native.version(), "scheme": self.scheme, "case": self.case}
            | {"Conventions": "CF-1.8", "title": self.name, "source": "wavefan"},
        )
        for name, quantity in self.quantities.items():
            if name in dataset.variables:
                dataset[name].attrs.update(long_name=quantity.long_name, units=quantity.units)
        return dataset

    def plot(self, variable: Names = None, *, time: float | None = None, ax: Where = None) -> Figure:
        """Draw the state along the grid, beside the exact solution if that is known.

        Args:
            variable: One or more names; by default all, and the water's surface or the duct's shape.
            time: Draws the frame nearest to it; by default the last.
            ax: An Axes to draw on, or one for each variable; by default, those of a new figure.
        """
        return _plots.profiles(self, variable, time, ax)

    def plot_xt(self, variable: str | None = None, *, ax: Where = None) -> Figure:
        """Draw the x-t diagram of a variable, by default the first, with any fronts. It needs `every`."""
        return _plots.diagram(self, variable, ax)

    def plot_gauges(self, variable: Names = None, *, ax: Where = None) -> Figure:
        """Draw the readings of every gauge against time. The arguments are those of `plot`."""
        return _plots.traces(self.gauges, variable, ax)


def result_of(raw: dict[str, Any]) -> Result:
    """Return what the library has handed over in its public form."""
    names, values = tuple(raw.pop("variables")), raw.pop("values")
    times, frames = zip(*(raw.pop("frames") or [(raw["time"], values.copy())]), strict=True)
    quantities = {name: Quantity(words, units, label) for label, name, words, units in raw.pop("quantities")}
    reference, exact, errors = raw.pop("comparison") or (None, [None] * len(names), [])
    return Result(
        variables=names,
        values=np.stack(values),
        times=np.array(times),
        # Each row is let go once it is copied, so that a long history is never held twice.
        frames={name: np.stack([rows.pop(0) for rows in frames]) for name in names},
        gauges=tuple(
            Gauge(x, at, dict(zip(names, rows, strict=False)), quantities)
            for x, at, rows in raw.pop("gauges")
        ),
        conservation=balances(raw.pop("balances")),
        fronts=fronts_of(raw.pop("fronts")),
        materials=tuple(raw.pop("materials")),
        masses=balances(raw.pop("masses", [])),
        reference=reference,
        exact={name: row for name, row in zip(names, exact, strict=True) if row is not None},
        errors=norms(errors),
        quantities=quantities,
        **raw,
    )


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the folder of a run, finished or not, with all its frames, gauges and fronts.

    The files do not hold `conservation`, `masses`, `piston_work`, `solve_seconds`, `simd` or `threads`, so
    these are empty or zero. An exact solution is known only if the case needs no table or function.
    """
    return result_of(_native.load(folder) | {"balances": [], "solve_seconds": 0.0, "simd": "", "threads": 0})
