"""From the functions that users write to those that the library calls."""

import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._arrays import Array

_NAMES = ("x", "y", "z", "t")
_TIME = _NAMES.index("t")
# The length of a trial array, which no function will take for the components of one point.
_TRIAL = 5
# The first so many lines are checked against single points, and then one in so many.
_CHECKED = 16


def pointwise(function: Callable[..., Any]) -> Callable[..., float]:
    def at(*point: float) -> float:
        try:
            value = function(*point)
        except (AttributeError, IndexError, TypeError):
            # The function is written for arrays alone.
            value = function(*(np.array([number]) for number in point))
        return float("nan") if np.ma.is_masked(value) else float(np.asarray(value).item())

    return at


class Field:
    """The function at the key `path` of a case in two or three `dimensions`. A point is (x, y, z, t).

    One that takes arrays always gets them, so that its last digits do not depend on how points were grouped.
    """

    def __init__(self, path: str, function: Callable[..., Any], dimensions: int) -> None:
        self._function, self._at = function, pointwise(function)
        self._arguments = _arguments(path, function, dimensions)
        self._takes_arrays: bool | None = None
        self._is_elementwise, self._lines = True, 0
        self.takes = [index in self._arguments for index in range(len(_NAMES))]
        # Lines of points run along the first axis on which they differ.
        across_x = re.match(r"boundary\.(left|right)", path, re.IGNORECASE)
        self.axis = next((axis for axis in range(1 if across_x else 0, dimensions) if self.takes[axis]), 0)

    def at(self, point: Sequence[float]) -> float:
        if self._takes_arrays is None:
            self._takes_arrays = self._on_line(point, 0, np.full(_TRIAL, point[0])) is not None
        if self._takes_arrays:
            try:
                value = self._function(
                    *[point[i] if i == _TIME else np.array(point[i : i + 1]) for i in self._arguments]
                )
                if type(value) is np.ndarray:
                    return float(value.item())
            except Exception:
                pass
        return self._at(*[point[index] for index in self._arguments])

    def along(self, point: Sequence[float], axis: int, positions: Array) -> Array | None:
        """Return the values with each of `positions` in place of one coordinate; None if that fails."""
        if not (self._takes_arrays and self._is_elementwise):
            return None
        values = self._on_line(point, axis, positions.copy())
        self._lines += 1
        # A function that sums or sorts its arguments means something else by an array.
        if values is not None and (self._lines < _CHECKED or self._lines % _CHECKED == 0):
            for index in len(positions) // 3, len(positions) - 1:
                alone = self._on_line(point, axis, positions[[index]])
                self._is_elementwise &= alone is not None and alone.tobytes() == values[index].tobytes()
        return values if self._is_elementwise else None

    def _on_line(self, point: Sequence[float], axis: int, positions: Array) -> Array | None:
        def argument(index: int) -> Array | float:
            if index == _TIME:
                return point[index]
            return positions if index == axis else np.full(positions.shape, point[index])

        # A line may leave the function's domain. A real fault recurs at the point itself.
        try:
            with np.errstate(all="ignore"):
                values = self._function(*map(argument, self._arguments))
            if isinstance(values, np.ma.MaskedArray):
                values = np.ma.filled(values.astype(float), np.nan)
            if np.shape(values) == positions.shape:
                return np.asarray(values).astype(float, order="C", casting="same_kind")
        except Exception:
            pass
        return None


def _arguments(path: str, function: Callable[..., Any], dimensions: int) -> list[int]:
    """Return which of x, y, z and t the function takes: by their names, or else by their number."""
    is_timed, position = path.lower().startswith("boundary"), list(range(dimensions))
    offered = [*position, _TIME] if is_timed else position
    if isinstance(function, np.ufunc):
        names = [""] * function.nin
    else:
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            return offered
        if any(one.kind == one.VAR_POSITIONAL for one in parameters):
            return offered
        ordered = [one for one in parameters if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)]
        while ordered and ordered[-1].default is not ordered[-1].empty:
            if ordered[-1].name in [_NAMES[index] for index in offered]:
                break
            ordered.pop()
        names = [one.name for one in ordered]
    if all(name in _NAMES for name in names):
        if all(_NAMES.index(name) in offered for name in names):
            return [_NAMES.index(name) for name in names]
    elif is_timed and len(names) == 1:
        return [_TIME]
    elif len(names) in (dimensions, len(offered)):
        return offered[: len(names)]
    wanted = ", ".join(_NAMES[index] for index in offered)
    raise ValueError(
        f"the function for `{path}` must take ({wanted}), or some of these by name, "
        f"but takes ({', '.join(name or '_' for name in names)})"
    )
