"""The results of a run, fresh or stored."""

from __future__ import annotations

import os
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _maps, _native, _plots
from ._arrays import Array, stacked
from ._extras import optional
from ._fronts import NO_FRONTS, Fronts, fronts_of
from ._maps import Cut, Cuts
from ._measures import Balance, ByName, Norms, Quantity, balances, index_of, norms
from ._plots import Names, Where

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Gauge(ByName):
    """The readings at `x`, and on a mesh `y` and `z`.

    It has their `times`, and the `values` of each variable by name, also as `gauge["p"]`.
    """

    x: float
    times: Array
    values: dict[str, Array]
    _: KW_ONLY
    quantities: dict[str, Quantity] = field(default_factory=dict)
    y: float | None = None
    z: float | None = None

    @property
    def _place(self) -> dict[str, float]:
        return {name: at for name, at in {"x": self.x, "y": self.y, "z": self.z}.items() if at is not None}

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of what it reads."""
        return tuple(self.values)

    def __getitem__(self, name: str) -> Array:
        return self.values[self.variables[index_of(self.variables, name)]]

    def __repr__(self) -> str:
        place = ", ".join(f"{name} = {at:g}" for name, at in self._place.items())
        return f"<Gauge at {place}: {self.times.size} readings of {', '.join(self.values)}>"

    def to_dataframe(self) -> pandas.DataFrame:
        """Return a row for each reading, with the columns of `gauges.csv`."""
        return optional("pandas", "pandas").DataFrame({"t": self.times} | self._place | self.values)

    def plot(self, variable: Names = None, *, ax: Where = None) -> Figure:
        """Draw the readings against time. The arguments are those of `Result.plot`."""
        return _plots.traces([self], variable, ax)


@dataclass(frozen=True, eq=False, repr=False)
class Result(ByName):
    """What `run` and `load` return. `result["rho"]` holds a variable's final value in each cell.

    In two and three dimensions the cells have the shape (ny, nx) or (nz, ny, nx), solid ones hold NaN, and
    the final state is a view of the last frame.

    Attributes:
        variables: The names of the variables, then of the extra columns, and with materials of `material`.
        x: The centres of the cells along x.
        y: Those along y; None in one dimension.
        z: Those along z; None in fewer than three.
        extent: The two ends of the grid along each axis.
        values: The final state, as (variable, cell).
        time: The end time.
        times: The time of each frame. After a resume, only of those since.
        frames: Each variable in those frames, as (frame, cell).
        gauges: The readings of each gauge.
        scheme: The scheme's name.
        order: Its order of accuracy on smooth flow, which is lower on a mesh.
        steps: The number of time steps.
        retries: How many steps were taken again with a shorter length.
        fallbacks: How many face solves were limited or dropped to a lower order.
        conservation: The balance of each conserved quantity.
        solve_seconds: The time spent in steps.
        simd: The instruction set used.
        threads: The number of threads used.
        ranks: The number of MPI ranks that shared the run.
        part: Where the cells lie in an array of the whole grid. A rank has only its own, unless it gathers.
        reference: Which exact solution is known, in words; None if none is.
        exact: What the cells would hold in that solution.
        errors: The errors against it.
        case: The text of the case that was run.
        name: Its name.
        area: The mean area of each cell of a duct, or width of a channel; otherwise None.
        bed: The mean height of the bed in each cell; None without one.
        quantities: The meaning and unit of each variable, and of the axes, `time`, `area` and `bed`.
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
    _: KW_ONLY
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
    y: Array | None = None
    z: Array | None = None
    extent: tuple[tuple[float, float], ...] = ()
    order: int = 0
    ranks: int = 1
    part: tuple[slice, ...] = ()
    _is_custom: bool = False

    @property
    def _fluid(self) -> str | None:
        """The first variable, if its name tells what flows: `h` for water and `rho` for a gas."""
        return None if self._is_custom or self.variables[0] not in ("h", "rho") else self.variables[0]

    @property
    def _axes(self) -> dict[str, Array]:
        """The centres, in the order of an array's axes."""
        return {name: at for name, at in {"z": self.z, "y": self.y, "x": self.x}.items() if at is not None}

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along x, and along any y and z."""
        return tuple(centres.size for centres in reversed(self._axes.values()))

    @property
    def material(self) -> NDArray[np.intp] | None:
        """The index of the material that fills most of each cell at the end; None without materials."""
        return self["material"].astype(np.intp) if self.materials else None

    def __getitem__(self, name: str) -> Array:
        values: Array = self.values[index_of(self.variables, name)]
        return values

    def __repr__(self) -> str:
        names, cells = ", ".join(self.variables), "x".join(map(str, self.shape))
        return f"<Result of {self.scheme}: {names} on {cells} cells at t = {self.time:g}>"

    def to_dataframe(self) -> pandas.DataFrame:
        """Return a row for each cell at the end time, with its centre and then the variables."""
        centres = zip(self._axes, np.meshgrid(*self._axes.values(), indexing="ij"), strict=True)
        columns = dict(reversed(list(centres))) | {name: self[name] for name in self}
        return optional("pandas", "pandas").DataFrame(
            {name: cells.ravel() for name, cells in columns.items()}
        )

    def to_xarray(self) -> xarray.Dataset:
        """Return the frames as a dataset with the dimensions `time`, any `z` and `y`, and `x`."""
        shapes, axes = {"area": self.area, "bed": self.bed}, tuple(self._axes)
        coordinates = {"time": self.times} | self._axes
        dataset: xarray.Dataset = optional("xarray", "xarray").Dataset(
            {name: (("time", *axes), frames) for name, frames in self.frames.items()}
            | {name: (axes, values) for name, values in shapes.items() if values is not None},
            coords={name: (name, at, {"axis": name[0].upper()}) for name, at in coordinates.items()},
            attrs={"wavefan_version": _native.version(), "scheme": self.scheme, "case": self.case}
            | {"Conventions": "CF-1.8", "title": self.name, "source": "wavefan"},
        )
        for name, quantity in self.quantities.items():
            if name in dataset.variables:
                dataset[name].attrs.update(long_name=quantity.long_name, units=quantity.units)
        return dataset

    def plot(
        self, variable: Names = None, *, time: float | None = None, ax: Where = None, slice: Cuts = None
    ) -> Figure:
        """Draw the state along the grid, beside any exact solution, or on a mesh as colour maps.

        Args:
            variable: One or more names; by default all, and the water's surface or the duct's shape.
                On a mesh, "schlieren" is the gradient of the density, or of the first variable.
            time: Draws the frame nearest to it; by default the last.
            ax: An Axes to draw on, or one for each variable; by default, those of a new figure.
            slice: On a mesh, a plane or a line, like `{"z": 0.3}` or `{"y": 0, "z": 0}`, or a list of
                them; by default in three dimensions, the middle planes.
        """
        if self._is_mesh(slice):
            return _maps.maps(self, variable, time, ax, slice)
        return _plots.profiles(self, variable, time, ax)

    def plot_xt(self, variable: str | None = None, *, ax: Where = None, slice: Cut | None = None) -> Figure:
        """Draw the x-t diagram of a variable, by default the first, with any fronts. It needs `every`.

        On a mesh it is that of the line through the middle of `slice`, or of the mesh.
        """
        if self._is_mesh(slice):
            return _maps.diagram(self, variable, ax, slice)
        return _plots.diagram(self, variable, ax)

    def _is_mesh(self, cuts: Cuts) -> bool:
        if self.y is None and cuts is not None:
            raise ValueError("`slice` needs a run in two or three dimensions")
        return self.y is not None

    def plot_gauges(self, variable: Names = None, *, ax: Where = None) -> Figure:
        """Draw the readings of every gauge against time. The arguments are those of `plot`."""
        return _plots.traces(self.gauges, variable, ax)


def result_of(raw: dict[str, Any]) -> Result:
    """Return what the library has handed over in its public form."""
    names, centres, values = tuple(raw.pop("variables")), raw.pop("centres"), raw.pop("values", None)
    shape = tuple(along.size for along in reversed(centres))
    times, frames = zip(*(raw.pop("frames") or [(raw["time"], values)]), strict=True)
    # The last frame is the final state.
    del values
    rows = [frame[index] for index in range(len(names)) for frame in frames]
    del frames
    history = stacked(rows, shape).reshape(len(names), len(times), *shape)
    raw |= {name: raw[name].reshape(shape) for name in ("area", "bed") if raw[name] is not None}
    quantities = {name: Quantity(words, units, label) for label, name, words, units in raw.pop("quantities")}
    reference, exact, errors = raw.pop("comparison") or (None, [None] * len(names), [])
    return Result(
        variables=names,
        **dict(zip("xyz", centres, strict=False)),
        extent=tuple(raw.pop("extent") or map(_ends, centres)),
        part=tuple(slice(*ends) for ends in reversed(raw.pop("part"))),
        values=history[:, -1] if len(shape) > 1 else history[:, -1].copy(),
        times=np.array(times),
        frames=dict(zip(names, history, strict=True)),
        gauges=tuple(
            Gauge(x, at, dict(zip(names, rows, strict=False)), quantities=quantities, y=y, z=z)
            for (x, y, z), at, rows in raw.pop("gauges")
        ),
        conservation=balances(raw.pop("balances")),
        fronts=fronts_of(raw.pop("fronts")),
        materials=tuple(raw.pop("materials")),
        masses=balances(raw.pop("masses", [])),
        reference=reference,
        exact={name: row.reshape(shape) for name, row in zip(names, exact, strict=True) if row is not None},
        errors=norms(errors),
        quantities=quantities,
        **raw,
    )


def _ends(centres: Array) -> tuple[float, float]:
    half = 0.5 * (centres[-1] - centres[0]) / max(1, centres.size - 1)
    return float(centres[0] - half), float(centres[-1] + half)


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the folder of a run, finished or not, with all its frames, gauges and fronts.

    The files do not hold `conservation`, `masses`, `piston_work`, `order`, `solve_seconds`, `simd` or
    `threads`, so these are empty or zero. An exact solution is known only if the case needs no table or
    function.
    """
    return result_of(_native.load(folder) | {"balances": [], "solve_seconds": 0.0, "simd": "", "threads": 0})
