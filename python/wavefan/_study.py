"""Convergence studies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._case import CaseLike, build, count
from ._extras import Progress, machine, panels
from ._measures import Norms, index_of, norms

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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

    def plot(self, variable: str | None = None) -> Figure:
        """Draw the L1 error of a variable, by default the first, against cells and against time."""
        names = list(self.rows[0].errors)
        name = names[0 if variable is None else index_of(names, variable)]
        figure, (by_cells, by_time) = panels("cells", [f"L1 error in {name}"] * 2)
        for scheme in dict.fromkeys(row.scheme for row in self.rows):
            rows = [row for row in self.rows if row.scheme == scheme]
            errors = [row.errors[name].l1 for row in rows]
            by_cells.loglog([row.cells for row in rows], errors, "o-", label=scheme)
            by_time.loglog([row.solve_seconds for row in rows], errors, "o-")
        grids = sorted({row.cells for row in self.rows})
        by_cells.set_xticks(grids, map(str, grids))
        by_cells.set_xticks([], minor=True)
        by_cells.legend()
        by_time.set_xlabel("seconds")
        return figure


def converge(
    case: CaseLike,
    *,
    scheme: str | Sequence[str] = (),
    cells: Sequence[int] = (),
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
        set: Changes to the case, like `{"scheme.cfl": 0.5}`.
        threads: As for `run`.
        simd: As for `run`.
        progress: As for `run`.

    >>> round(converge("smooth", scheme="grp5", cells=[40, 80]).rows[1].orders["rho"].l1)
    5
    """
    schemes = [scheme] if isinstance(scheme, str) else list(scheme)
    with machine(threads, simd, progress) as options:
        raw = build(case, set).converge(options, schemes, [count("cells", size) for size in cells])
    rows = (
        StudyRow(name, size, steps, seconds, norms(errors), norms(orders))
        for name, size, steps, seconds, errors, orders in raw["rows"]
    )
    return Study(raw["reference"], raw["is_exact"], tuple(rows))
