"""From the arrays that users hold to those that the library takes."""

import datetime
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
# The ends and the cells of each axis of a case's grid, if it has one.
Grid: TypeAlias = Callable[[], list[tuple[float, float, int]]]


def floats(name: str, value: Any) -> Array:
    """Return contiguous, aligned doubles, and refuse what would lose its meaning as such."""
    parts = value if isinstance(value, list | tuple) else [value]
    if any(np.ma.is_masked(part) for part in parts if isinstance(part, np.ma.MaskedArray)):
        raise ValueError(f"{name} has masked entries; fill them or leave them out")
    try:
        if np.asarray(value).dtype.kind in "cMm":
            raise TypeError(f"it has the type {np.asarray(value).dtype}")
        return np.require(np.asarray(value), np.float64, ["C_CONTIGUOUS", "ALIGNED"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def row(name: str, value: Any) -> Array:
    values = floats(name, value)
    if values.ndim != 1:
        hint = "; a table is a pair (x, values) or a Series"
        raise ValueError(f"{name} must have one dimension, but has the shape {values.shape}{hint}")
    return values


def stacked(rows: list[Array], shape: tuple[int, ...]) -> Array:
    """Move the `rows` into one array, each in this `shape`. A row is let go once it is copied."""
    whole = np.empty((len(rows), *shape))
    for index in range(len(rows)):
        whole[index], rows[index] = rows[index].reshape(shape), np.empty(0)
    return whole


def on_mesh(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """Return the values of the cells with x fastest, from an array of this `shape`, whose last axis is x."""
    axes = ("z", "y", "x")[-len(shape) :]
    if set(getattr(value, "dims", ())) == set(axes):
        value = value.transpose(*axes)
    values = floats(name, value)
    if values.shape != shape:
        order = ", ".join(f"n{axis}" for axis in axes)
        hint = "; transpose it" if values.shape == shape[::-1] else ""
        raise ValueError(
            f"{name} must have the grid's shape ({order}) = {shape}, but has {values.shape}{hint}"
        )
    return values.reshape(-1)


def table(path: str, value: Any, grid: Grid) -> tuple[Array, Array] | None:
    """Return the two columns of a pair of arrays or of a Series; None if `value` holds cell values."""
    name, is_timed = f"`{path}`", path.lower().startswith(("boundary", "piston"))
    # Cell values would make no sense in these places. Directly in a piece, `data` is a custom variable.
    is_variable = re.fullmatch(r"initial(\.\d+|\[\d+\])?\.data", path, re.IGNORECASE)
    is_table = is_timed or (path.lower().endswith(".data") and not is_variable)
    if hasattr(value, "to_series") and hasattr(value, "coords") and value.ndim == 1:
        value = value.to_series()
    if isinstance(value, list | tuple) and len(value) == 2 and all(np.ndim(part) for part in value):
        return _positions(name, value[0], is_timed), row(name, value[1])
    if not (hasattr(value, "iloc") and value.ndim == 1):
        if is_table:
            raise ValueError(
                f"{name} takes a table as a pair ({'t' if is_timed else 'x'}, values) or a Series"
            )
        return None
    index = value.index
    if index.dtype.kind in "iu":
        counts_rows = index.name is None and np.array_equal(index, np.arange(len(index)))
        start, end, cells = grid()[0] if not is_table and len(grid()) == 1 else (0.0, 0.0, -1)
        is_x = index.name == "x" or (len(index) > 1 and (index[0], index[-1]) == (start, end))
        if index.name is not None and np.any(np.diff(index) != 1):
            is_x = is_x or (index.min() <= start and end <= index.max())
        if len(index) == cells and (counts_rows or not is_x):
            return None
        if counts_rows:
            raise ValueError(
                f"the index of the Series for {name} only counts its {len(index)} rows; "
                "give it a name or other values, as `set_index` does"
            )
    return _positions(name, index, is_timed), row(name, value)


def _positions(name: str, given: Any, is_timed: bool) -> Array:
    """Dates count in seconds from the earliest."""
    x = np.asarray(given)
    if is_timed and x.size and not np.ma.is_masked(given):
        if x.dtype.kind == "M":
            x = x - np.nanmin(x)
        elif isinstance(x.flat[0], datetime.date):
            earliest = x.min()
            x = np.array([date - earliest for date in x])
        if x.dtype.kind == "m" or isinstance(x.flat[0], datetime.timedelta):
            given = (x if x.dtype.kind == "m" else x.astype("timedelta64[us]")) / np.timedelta64(1, "s")
    return row(f"the first column of {name}", given)
