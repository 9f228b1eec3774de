"""Small records that several results share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Norms:
    """The mean absolute (`l1`), root mean square (`l2`) and largest (`max`) error over the cells."""

    l1: float
    l2: float
    max: float


@dataclass(frozen=True)
class Balance:
    """A conserved quantity's `total`, and its relative `drift`; None if a duct or bed also changes it."""

    total: float
    drift: float | None


def norms(rows: Iterable[tuple[str, float, float, float]]) -> dict[str, Norms]:
    return {name: Norms(*values) for name, *values in rows}


def balances(rows: Iterable[tuple[str, float, float | None]]) -> dict[str, Balance]:
    return {name: Balance(total, drift) for name, total, drift in rows}


def index_of(variables: Sequence[str], name: str) -> int:
    if name not in variables:
        raise KeyError(f"no variable {name!r}; there are {', '.join(variables)}")
    return variables.index(name)
