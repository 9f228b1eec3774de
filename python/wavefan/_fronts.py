"""Tracked fronts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._extras import optional
from ._measures import ByName, index_of

if TYPE_CHECKING:
    import pandas

_KINDS = ("shock", "contact", "interface", "piston", "fan-edge")


@dataclass(frozen=True, eq=False, repr=False)
class Fronts(ByName):
    """A row for each tracked front at each time. `values` has the columns by name, also as `fronts["x"]`.

    They are those of `fronts.csv`: `t`, `id`, `kind`, `x`, `speed`, and each variable as `NAME_left` and
    `NAME_right`. The kind is shock, contact, interface, piston or fan-edge.
    """

    values: dict[str, NDArray[Any]]

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self.values)

    @property
    def size(self) -> int:
        """The number of rows."""
        return self["t"].size

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[self.variables[index_of(self.variables, name)]]

    def __repr__(self) -> str:
        return f"<Fronts: {self.size} rows of {np.unique(self['id']).size} fronts>"

    def select(self, *, id: int | None = None, kind: str | None = None) -> Fronts:
        """Return the rows of one front, or of one kind. Pistons have the first ids, in the case's order."""
        if kind is not None and kind not in _KINDS:
            raise ValueError(f"unknown kind of front `{kind}`; expected one of: {', '.join(_KINDS)}")
        rows = np.ones(self.size, dtype=bool)
        for name, wanted in (("id", id), ("kind", kind)):
            if wanted is not None:
                rows &= self[name] == wanted
        return Fronts({name: column[rows] for name, column in self.values.items()})

    def to_dataframe(self) -> pandas.DataFrame:
        """Return the rows, with the columns of `fronts.csv`."""
        return optional("pandas", "pandas").DataFrame(self.values)


NO_FRONTS = Fronts({name: np.empty(0) for name in ("t", "id", "kind", "x", "speed")})


def fronts_of(raw: dict[str, Any]) -> Fronts:
    """Return what the library has handed over in its public form."""
    names, indices = raw["kind"]
    return Fronts(raw | {"kind": np.array(names, dtype=str)[indices]})
