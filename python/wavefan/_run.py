"""Whole runs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._case import Array, CaseLike, build
from ._extras import Progress, machine, optional, panels
from ._measures import Balance, Norms, balances, index_of, norms

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Gauge:
    """The readings at `x`: their `times`, and the `values` of each variable by name."""

    x: float
    times: Array
    values: dict[str, Array]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `run` returns. `result["rho"]` holds a variable's final value in each cell.

    Attributes:
        variables: The names of the variables.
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

    def __getitem__(self, name: str) -> Array:
        values: Array = self.values[index_of(self.variables, name)]
        return values

    def __repr__(self) -> str:
        names = ", ".join(self.variables)
        return f"<Result of {self.scheme}: {names} on {self.x.size} cells at t = {self.time:g}>"

    def to_xarray(self) -> xarray.Dataset:
        """Return the frames as a dataset with the dimensions `time` and `x`, as in `solution.nc`."""
        dataset: xarray.Dataset = optional("xarray", "xarray").Dataset(
            {name: (("time", "x"), frames) for name, frames in self.frames.items()},
            coords={"time": self.times, "x": self.x},
            attrs={"wavefan_version": _native.version(), "scheme": self.scheme, "case": self.case},
        )
        return dataset

    def plot(self) -> Figure:
        """Draw each variable at the end time, beside the exact solution if that is known."""
        figure, axes = panels("x", self.variables)
        for ax, name in zip(axes, self.variables, strict=True):
            if name in self.exact:
                ax.plot(self.x, self.exact[name], color="0.15", linewidth=1, label="exact")
            ax.plot(self.x, self[name], "." if name in self.exact else "-", markersize=3, label=self.scheme)
        axes[0].legend()
        figure.suptitle(f"{self.x.size} cells, t = {self.time:g}")
        return figure

    def plot_xt(self, variable: str | None = None) -> Figure:
        """Draw the x-t diagram of a variable, by default the first. Set `every` for enough frames."""
        name = self.variables[0 if variable is None else index_of(self.variables, variable)]
        if self.times.size < 3:
            raise ValueError("an x-t diagram needs frames between the start and the end; run with every=...")
        figure, (ax,) = panels("x", ["t"])
        mesh = ax.pcolormesh(self.x, self.times, self.frames[name], shading="nearest", rasterized=True)
        ax.set_ylim(self.times[0], self.times[-1])
        figure.colorbar(mesh, label=name)
        return figure


def run(
    case: CaseLike,
    *,
    cells: int | None = None,
    scheme: str | None = None,
    solver: str | None = None,
    limiter: str | None = None,
    cfl: float | None = None,
    end: float | None = None,
    every: float | None = None,
    set: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    threads: int | None = None,
    simd: str | None = None,
    progress: Progress = False,
) -> Result:
    """Run a case to its end time. The GIL is released meanwhile, and Ctrl-C stops it.

    Args:
        case: A bundled name, a path, or a dict shaped like a case file.
        cells: Replaces `grid.cells`.
        scheme: Replaces `scheme.name`: godunov, grp2, grp3 or grp5.
        solver: Replaces `scheme.solver`: auto, exact or acoustic.
        limiter: Replaces `scheme.limiter`.
        cfl: Replaces `scheme.cfl`.
        end: Replaces `time.end`.
        every: Replaces `output.every`, the time between frames.
        set: Any other changes, like `{"initial.0.p": 2}`.
        out: A folder for the command line's data files. By default none are written.
        resume: Continue from the restart file in `out`.
        force: Replace the results of a different run in `out`.
        threads: The most threads to use; by default, every core.
        simd: The instruction set; by default, the fastest available.
        progress: True for a bar on standard error, or a function that is told the share done.

    >>> run("sod", cells=400).errors["rho"].l1 < 1e-3
    True
    """
    changes = {"grid.cells": cells, "time.end": end, "output.every": every}
    built = build(case, set, changes, scheme_settings(scheme, solver, limiter, cfl))
    with machine(threads, simd, progress) as options:
        raw = built.run(options, out, resume, force)
    names = tuple(raw.pop("variables"))
    times, frames = zip(*(raw.pop("frames") or [(raw["time"], raw["values"])]), strict=True)
    reference, exact, errors = raw.pop("comparison") or (None, [None] * len(names), [])
    return Result(
        variables=names,
        times=np.array(times),
        frames=dict(zip(names, np.stack(frames, axis=1), strict=True)),
        gauges=tuple(Gauge(x, at, dict(zip(names, rows, strict=True))) for x, at, rows in raw.pop("gauges")),
        conservation=balances(raw.pop("balances")),
        reference=reference,
        exact={name: row for name, row in zip(names, exact, strict=True) if row is not None},
        errors=norms(errors),
        case=built.text(),
        **raw,
    )


def scheme_settings(
    name: str | None, solver: str | None, limiter: str | None, cfl: float | None
) -> dict[str, Any]:
    return {"scheme.name": name, "scheme.solver": solver, "scheme.limiter": limiter, "scheme.cfl": cfl}
