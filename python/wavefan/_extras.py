"""Progress on the terminal, and the optional packages."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

from ._case import count

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Progress: TypeAlias = bool | Callable[[float], object]
Machine: TypeAlias = tuple[int | None, str | None, Callable[[float], object] | None]


@contextmanager
def machine(threads: int | None, simd: str | None, progress: Progress) -> Iterator[Machine]:
    """Yield the options of a long call, and finish its progress line."""

    def show(share: float) -> None:
        print(f"\r[{'#' * int(40 * share):40}] {share:4.0%}", end="", file=sys.stderr, flush=True)

    observer = progress if callable(progress) else show if progress else None
    try:
        yield None if threads is None else count("threads", threads), simd, observer
        if observer:
            observer(1.0)
    finally:
        if observer is show:
            print(file=sys.stderr)


def optional(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module.split('.')[0]}: pip install 'wavefan[{extra}]'") from error


def panels(x_label: str, y_labels: Sequence[str]) -> tuple[Figure, list[Axes]]:
    """Return a new figure with one labelled panel for each of `y_labels`."""
    columns = 2 if len(y_labels) == 4 else min(len(y_labels), 4)
    rows = -(-len(y_labels) // columns)
    size = (max(4.0 * columns, 6.0), 3.2 * rows + 0.3)
    figure: Figure = optional("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
    axes = [
        figure.add_subplot(rows, columns, i + 1, xlabel=x_label, ylabel=y) for i, y in enumerate(y_labels)
    ]
    return figure, axes
