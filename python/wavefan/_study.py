"""Convergence studies."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._case import CaseLike, build, count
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
    """

    scheme: str
    cells: int
    steps: int
    solve_seconds: float
    errors: dict[str, Norms]
    orders: dict[str, Norms]

    def __repr__(self) -> str:
        name, error = next(iter(self.errors.items()))
        return f"<StudyRow of {self.scheme} on {self.cells} cells: L1 error {error.l1:.3e} in {name}>"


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
        schemes, cells = dict.fromkeys(row.scheme for row in self.rows), [row.cells for row in self.rows]
        return (
            f"<Study of {', '.join(schemes)} on {min(cells)} to {max(cells)} cells against {self.reference}>"
        )

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        """Show the table in a notebook."""
        printer.text(str(self))

    def __str__(self) -> str:
        name = next(iter(self.rows[0].errors))
        lines = [
            f"L1 error in {name} against {self.reference}",
            "scheme     cells      error  order    seconds",
        ]
        for row in self.rows:
            order = f"{row.orders[name].l1:.2f}" if row.orders else "-"
            lines.append(
                f"{row.scheme:8}{row.cells:8}{row.errors[name].l1:11.3e}{order:>7}{row.solve_seconds:11.3g}"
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
        figure, (by_cells, *by_time) = panels("cells", [f"L1 error in {name}"] * 2, ax)
        grids, guides = sorted({row.cells for row in self.rows}), dict[int, float]()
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


def converge(
    case: CaseLike,
    *,
    scheme: str | Sequence[str] = (),
    cells: Sequence[int] = (),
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
        cells: The grids; by default 1/2, 1, 2 and 4 times the case's.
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
    built = build(case, set, scheme_settings(None, None, limiter, cfl, track))
    with machine(threads, simd, progress) as options:
        raw = built.converge(options, schemes, [count("cells", size) for size in cells])
    rows = (
        StudyRow(name, size, steps, seconds, norms(errors), norms(orders))
        for name, size, steps, seconds, errors, orders in raw["rows"]
    )
    return Study(raw["reference"], raw["is_exact"], tuple(rows))
