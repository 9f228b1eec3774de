"""Convergence studies."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from ._case import CaseLike, Cells, build, count
from ._extras import Progress, machine, optional
from ._measures import Norms, index_of, norms
from ._plots import Where, panels
from ._run import scheme_settings

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class StudyRow:
    """One run of a study.

    Attributes:
        scheme: The scheme's name.
        cells: The number of cells.
        steps: The number of time steps.
        solve_seconds: The time spent in them.
        errors: The error of each variable.
        orders: The order in each norm, observed from the previous grid; empty on the first.
        shape: The number of cells along x, and along any y and z.
    """

    scheme: str
    cells: int
    steps: int
    solve_seconds: float
    errors: dict[str, Norms]
    orders: dict[str, Norms]
    _: KW_ONLY
    shape: tuple[int, ...] = ()

    @property
    def _grid(self) -> str:
        return "x".join(map(str, self.shape or [self.cells]))

    @property
    def _along_x(self) -> int:
        return self.shape[0] if self.shape else self.cells

    def __repr__(self) -> str:
        name, error = next(iter(self.errors.items()))
        return f"<StudyRow of {self.scheme} on {self._grid} cells: L1 error {error.l1:.3e} in {name}>"


@dataclass(frozen=True, repr=False)
class Study:
    """What `converge` returns. Printing it gives a table.

    Attributes:
        reference: What the errors are measured against, in words.
        is_exact: Whether that is an exact solution, and not a finer run.
        rows: Each scheme on each grid, from coarse to fine.
    """

    reference: str
    is_exact: bool
    rows: tuple[StudyRow, ...]

    def __repr__(self) -> str:
        schemes = ", ".join(dict.fromkeys(row.scheme for row in self.rows))
        grids = f"{self.rows[0]._grid} to {self.rows[-1]._grid}"
        return f"<Study of {schemes} on {grids} cells against {self.reference}>"

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        """Show the table in a notebook."""
        printer.text(str(self))

    def __str__(self) -> str:
        name, width = next(iter(self.rows[0].errors)), max(8, *(len(row._grid) for row in self.rows))
        lines = [
            f"L1 error in {name} against {self.reference}",
            f"scheme  {'cells':>{width}}      error  order    seconds",
        ]
        for row in self.rows:
            order = f"{row.orders[name].l1:.2f}" if row.orders else "-"
            error = row.errors[name].l1
            lines.append(
                f"{row.scheme:8}{row._grid:>{width}}{error:11.3e}{order:>7}{row.solve_seconds:11.3g}"
            )
        return "\n".join(lines)

    def to_dataframe(self) -> pandas.DataFrame:
        """Return a row for each run and variable: `l1`, `l2` and `max`, then `l1_order` and so on."""
        unknown = Norms(math.nan, math.nan, math.nan)
        return optional("pandas", "pandas").DataFrame(
            {"scheme": row.scheme, "cells": row.cells, "steps": row.steps, "solve_seconds": row.solve_seconds}
            | {"variable": name, **vars(error)}
            | {f"{norm}_order": order for norm, order in vars(row.orders.get(name, unknown)).items()}
            for row in self.rows
            for name, error in row.errors.items()
        )

    def plot(self, variable: str | None = None, *, ax: Where = None) -> Figure:
        """Draw the L1 error of a variable, by default the first, against cells and then against time."""
        names = list(self.rows[0].errors)
        name = names[0 if variable is None else index_of(names, variable)]
        figure, (by_cells, *by_time) = panels(
            "cells along x" if len(self.rows[0].shape) > 1 else "cells", [f"L1 error in {name}"] * 2, ax
        )
        grids, guides = sorted({row._along_x for row in self.rows}), dict[int, float]()
        for scheme in dict.fromkeys(row.scheme for row in self.rows):
            rows = [row for row in self.rows if row.scheme == scheme]
            errors = [row.errors[name].l1 for row in rows]
            by_cells.loglog(grids, errors, "o-", label=scheme)
            for one in by_time:
                one.loglog([row.solve_seconds for row in rows], errors, "o-")
                one.set_xlabel("seconds")
            if len(grids) > 1 and min(errors) > 0:
                order = max(1, round(math.log(errors[0] / errors[-1], grids[-1] / grids[0])))
                heights = [
                    0.6 * error * float(cells) ** order for cells, error in zip(grids, errors, strict=True)
                ]
                guides[order] = min(guides.get(order, math.inf), *heights)
        for order, height in guides.items():
            line = [height / float(cells) ** order for cells in grids]
            by_cells.loglog(grids, line, "--", color="0.5", linewidth=0.8)
            by_cells.annotate(
                f"order {order}  ", (grids[-1], line[-1]), ha="right", va="top", fontsize="small"
            )
        by_cells.set_xticks(grids, map(str, grids))
        by_cells.set_xticks([], minor=True)
        by_cells.legend()
        return figure


def _grids(
    case: CaseLike, settings: Mapping[str, Any] | None, cells: Sequence[Cells]
) -> tuple[list[int] | None, list[int]]:
    """Return the finest of the grids that are given along each axis, and the cells of all along x."""

    def shape(size: Cells, *changes: Mapping[str, Any]) -> list[int]:
        return [axis[2] for axis in build(case, settings, *changes, cells=size).axes()]

    shapes = [shape(size) for size in cells if hasattr(size, "__len__")]
    finest = max(shapes, default=None)
    for other in shapes:
        if other != finest and shape(other[0], {"grid.cells": finest}) != other:
            raise ValueError(f"the grids of a study need the same proportions, unlike {other} and {finest}")
    counts: list[Any] = [size for size in cells if not hasattr(size, "__len__")]
    return finest, [count("cells", size) for size in counts] + [other[0] for other in shapes]


def converge(
    case: CaseLike,
    *,
    scheme: str | Sequence[str] = (),
    cells: Sequence[Cells] = (),
    limiter: str | None = None,
    cfl: float | None = None,
    track: bool | None = None,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
    simd: str | None = None,
    progress: Progress = False,
) -> Study:
    """Measure errors, orders and times: against an exact solution if one is known, else a finer run.

    Args:
        case: A bundled name, a path, or a dict shaped like a case file.
        scheme: One or more schemes; by default, the case's.
        cells: The grids, by their cells along x, or as `(nx, ny)` in one proportion;
            by default 1/2, 1, 2 and 4 times the case's.
        limiter: Replaces `scheme.limiter`; each scheme must be able to use it.
        cfl: Replaces `scheme.cfl`.
        track: Replaces `scheme.track`.
        set: Any other changes, like `{"time.end": 0.5}`.
        threads: As for `run`.
        simd: As for `run`.
        progress: As for `run`.

    >>> round(converge("smooth", scheme="grp5", cells=[40, 80]).rows[1].orders["rho"].l1)
    5
    """
    schemes = [scheme] if isinstance(scheme, str) else list(scheme)
    finest, counts = _grids(case, set, cells)
    built = build(case, set, scheme_settings(None, None, limiter, cfl, track), cells=finest)
    with machine(threads, simd, progress) as options:
        raw = built.converge(options, schemes, counts)
    rows = (
        StudyRow(name, math.prod(shape), steps, seconds, norms(errors), norms(orders), shape=tuple(shape))
        for name, shape, steps, seconds, errors, orders in raw["rows"]
    )
    return Study(raw["reference"], raw["is_exact"], tuple(rows))
