"""From what users pass to a case of the library."""

import json
import numbers
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arrays import Grid, row, table

CaseLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

# The keys at which a sequence holds cell values or a table; anywhere else it is a list of the case file.
_FIELD = re.compile(
    r"(initial(\.\d+|\[\d+\])?\.[a-z]+|boundary\.(left|right)\.[a-z]+|piston(\.\d+|\[\d+\])?\.u"
    r"|system\.(area|bed|width|manning|darcy|chezy|diameter|acceleration))(\.data)?",
    re.IGNORECASE,
)


def cases() -> dict[str, str]:
    """Return the text of each bundled case, by name.

    >>> "sod" in cases()
    True
    """
    return dict(_native.cases())


def build(case: CaseLike, *settings: Mapping[str, Any] | None) -> _native.Case:
    """Return the case with each of `settings` applied in turn. A value of None is left out."""

    def grid() -> tuple[float, float, int] | None:
        try:
            return _assemble(case, settings, None).grid()
        except ValueError:
            return None

    return _assemble(case, settings, grid)


def _assemble(
    case: CaseLike, settings: Sequence[Mapping[str, Any] | None], grid: Grid | None
) -> _native.Case:
    """Without a `grid`, leave out functions and arrays, since the grid decides what some of them are."""
    objects: dict[str, Any] = {}
    if isinstance(case, Mapping):
        built = _native.Case.parse("case", "\n".join(_lines(case, objects)))
    elif isinstance(case, str | os.PathLike):
        built = _native.Case.load(case)
    else:
        raise TypeError(f"a case is a name, a path or a dict, not {type(case).__name__}")
    _attach(built, objects, grid)
    for key, value in (item for changes in settings for item in (changes or {}).items()):
        if value is not None:
            built.set(key, _inline(value, key, objects))
            _attach(built, objects, grid)
    return built


def count(name: str, value: int) -> int:
    """Return `value` if it is a whole number that the library can take."""
    if not isinstance(value, numbers.Integral) or not 0 <= value < 2**63:
        raise ValueError(f"{name} must be a whole number that is not negative, but is {value!r}")
    return int(value)


def _lines(case: Mapping[str, Any], objects: dict[str, Any]) -> Iterator[str]:
    """Write one key a line, so that a message can point at it."""
    tables: list[str] = []
    for name, section in case.items():
        if isinstance(section, Mapping):
            tables += [f"[{_key(name)}]", *_pairs(section, name, objects), ""]
        elif isinstance(section, list | tuple) and section and all(isinstance(s, Mapping) for s in section):
            for index, piece in enumerate(section):
                tables += [f"[[{_key(name)}]]", *_pairs(piece, f"{name}.{index}", objects), ""]
        elif section is not None:
            yield f"{_key(name)} = {_inline(section, name, objects)}"
    yield from tables


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"\w+", str(key), re.ASCII) else json.dumps(str(key), ensure_ascii=False)


def _pairs(table: Mapping[str, Any], path: str, objects: dict[str, Any]) -> list[str]:
    given = ((key, value) for key, value in table.items() if value is not None)
    return [f"{_key(key)} = {_inline(value, f'{path}.{key}', objects)}" for key, value in given]


def _inline(value: Any, path: str, objects: dict[str, Any]) -> str:
    """Write a value as TOML. Functions and arrays go to `objects` instead."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"`{path}` has masked entries; fill them or leave them out")
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return str(value) if isinstance(value, int) else repr(float(value))
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value, path, objects)) + " }"
    if callable(value) or (hasattr(value, "__len__") and _FIELD.fullmatch(path)):
        objects[path] = value
        return '"<object>"'
    if hasattr(value, "__len__"):
        return "[" + ", ".join(_inline(item, f"{path}.{i}", objects) for i, item in enumerate(value)) + "]"
    raise ValueError(f"`{path}` cannot be {value!r}")


def _attach(case: _native.Case, objects: dict[str, Any], grid: Grid | None) -> None:
    while objects and grid:
        path, value = objects.popitem()
        if callable(value):
            case.set_function(path, _pointwise(value))
        elif columns := table(path, value, grid):
            case.set_table(path, *columns)
        else:
            case.set_cell_values(path, row(f"`{path}`", value))


def _pointwise(function: Callable[[Any], Any]) -> Callable[[float], float]:
    def at(x: float) -> float:
        try:
            value = function(x)
        except (AttributeError, IndexError, TypeError):
            # The function is written for arrays alone.
            value = function(np.array([x]))
        return float("nan") if np.ma.is_masked(value) else float(np.asarray(value).item())

    return at
