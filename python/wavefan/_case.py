"""From what users pass to a case of the library."""

import functools
import json
import numbers
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arrays import Grid, on_mesh, row, table
from ._functions import Field, pointwise

CaseLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
Cells: TypeAlias = int | Sequence[int] | str

# The keys at which a sequence holds cell values or a table; anywhere else it is a list of the case file.
_FIELD = re.compile(
    r"(initial(\.\d+|\[\d+\])?\.[a-z]\w*|boundary\.[a-z]+(\.\d+|\[\d+\])?\.[a-z]\w*|piston(\.\d+|\[\d+\])?\.u"
    r"|solid(\.\d+|\[\d+\])?\.where|initial(\.\d+|\[\d+\])?\.q(\.\d+|\[\d+\])"
    r"|system\.(area|bed|width|manning|darcy|chezy|diameter|acceleration(\.\d+|\[\d+\])?))(\.data)?",
    re.IGNORECASE,
)


def cases() -> dict[str, str]:
    """Return the text of each bundled case, by name.

    >>> "sod" in cases()
    True
    """
    return dict(_native.cases())


def build(case: CaseLike, *settings: Mapping[str, Any] | None, cells: Cells | None = None) -> _native.Case:
    """Return the case with each of `settings` applied in turn, and then `cells`. None is left out."""
    changes = [item for some in settings for item in (some or {}).items() if item[1] is not None]

    @functools.cache
    def grid() -> list[tuple[float, float, int]]:
        of_grid = [item for item in changes if re.match(r"\W*(grid|constants)", item[0], re.IGNORECASE)]
        try:
            return _assemble(case, of_grid, cells, None).axes()
        except ValueError:
            return []

    return _assemble(case, changes, cells, grid)


def _assemble(
    case: CaseLike, changes: Sequence[tuple[str, Any]], cells: Cells | None, grid: Grid | None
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
    for key, value in changes:
        built.set(key, _inline(value, key, objects))
        _attach(built, objects, grid)
    if cells is not None:
        counts = np.atleast_1d(np.asarray(cells, dtype=object))
        built.set_cells(
            cells if isinstance(cells, str) else "x".join(_inline(n, "cells", {}) for n in counts)
        )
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
        return _list(value, path, objects)
    raise ValueError(f"`{path}` cannot be {value!r}")


def _list(items: Any, path: str, objects: dict[str, Any]) -> str:
    return "[" + ", ".join(_inline(item, f"{path}.{i}", objects) for i, item in enumerate(items)) + "]"


def _attach(case: _native.Case, objects: dict[str, Any], grid: Grid | None) -> None:
    while objects and grid:
        path, value = objects.popitem()
        shape = tuple(cells for _, _, cells in reversed(grid()))
        if len(shape) > 1:
            _attach_on_mesh(case, path, value, shape, objects, grid)
        elif callable(value):
            case.set_function(path, pointwise(value))
        elif columns := table(path, value, grid):
            case.set_table(path, *columns)
        else:
            case.set_cell_values(path, row(f"`{path}`", value))


def _attach_on_mesh(
    case: _native.Case, path: str, value: Any, shape: tuple[int, ...], objects: dict[str, Any], grid: Grid
) -> None:
    if callable(value):
        field = Field(path, value, len(shape))
        case.set_field(path, field, field.takes, field.axis)
    elif _is_vector(path, value, len(shape)):
        case.set(path, _list(value, path, objects))
    elif not _is_rows(path, value, shape) and (columns := table(path, value, grid)):
        case.set_table(path, *columns)
    else:
        case.set_cell_values(path, on_mesh(f"`{path}`", value, shape))


def _is_vector(path: str, value: Any, dimensions: int) -> bool:
    """Whether a sequence has an entry for each axis. A `q` that is a pair of rows is a table."""
    if path.lower().endswith(".q") and isinstance(value, list | tuple):
        return len(value) == dimensions == 2 and any(np.ndim(part) != 1 for part in value)
    return path.lower() == "system.acceleration"


def _is_rows(path: str, value: Any, shape: tuple[int, ...]) -> bool:
    """Whether a list holds the grid's rows. Two of them look like a table, which is then given as a tuple."""
    fits = isinstance(value, list) and [np.shape(part) for part in value] == [shape[1:]] * shape[0]
    return fits and not path.lower().startswith("boundary")
