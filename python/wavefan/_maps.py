"""Figures of results in two and three dimensions: colour maps of slices, and curves along lines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from . import _plots
from ._arrays import Array
from ._extras import optional
from ._plots import Names, Where

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._results import Result

Cut: TypeAlias = Mapping[str, float]
Cuts: TypeAlias = Cut | Sequence[Cut] | None

_SCHLIEREN = "schlieren"
# A schlieren picture shows gradients down to this share of the steepest, which is above the schemes' ripples.
_FAINTEST = 3e-3
# A difference of this share of a value is round-off, which such a picture must not magnify.
_ROUND_OFF = 1e-11
# A quantity is signed if it goes this share as far from zero on one side as on the other.
_SIGNED = 0.05
# A map is stretched to this ratio of its sides if its own is more than twice that.
_THINNEST = 25
_SOLID, _UPLAND = "#8c93a0", "#a07c54"


@dataclass(frozen=True)
class _Slice:
    """A plane or a line through a result. `cuts` has the cell at which each of the other axes is cut."""

    result: Result
    cuts: dict[int, int]

    @property
    def axes(self) -> list[int]:
        """Those that it runs along. An axis of one cell does not count, unless there is no other."""
        uncut = [axis for axis in range(len(self.result.shape)) if axis not in self.cuts]
        return [axis for axis in uncut if self.result.shape[axis] > 1] or uncut[:1]

    def centres(self, axis: int) -> Array:
        return np.asarray(getattr(self.result, "xyz"[axis]))

    def label(self, axis: int) -> str:
        is_cylinder = self.result.quantities["x"].long_name == "radius"
        return (("radius ", "axis ")[axis] if is_cylinder else "") + _plots.label(self.result, "xyz"[axis])

    @property
    def places(self) -> list[str]:
        return [f"{'xyz'[axis]} = {self.centres(axis)[cell]:g}" for axis, cell in sorted(self.cuts.items())]

    def halved(self, *axes: int) -> _Slice:
        return _Slice(self.result, self.cuts | {axis: self.result.shape[axis] // 2 for axis in axes})

    def of(self, cells: Array) -> Array:
        """Return its part of an array, which may have frames in front."""
        every = reversed(range(len(self.result.shape)))
        return cells[(..., *(slice(None) if axis in self.axes else self.cuts.get(axis, 0) for axis in every))]

    def ground(self) -> Array:
        """Return the bed, or else zero; NaN in solids."""
        first = self.of(self.result.values[0])
        return np.where(np.isnan(first), np.nan, 0.0 if self.result.bed is None else self.of(self.result.bed))

    def steps(self, values: Array) -> list[Array]:
        """Return the change over each cell along each axis: central, or to the side that has a value."""
        steps = []
        for direction in range(1, len(self.axes) + 1):
            sides = [
                np.diff(values, 1, -direction, prepend=np.nan),
                np.diff(values, 1, -direction, append=np.nan),
            ]
            step = np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)
            steps.append(np.where(np.abs(step) <= _ROUND_OFF * np.abs(values), 0.0, step) + 0 * values)
        return steps

    def shown(self, frames: int | slice, wanted: Sequence[str]) -> dict[str, Array]:
        """Return each variable and the level, with NaN where there is no fluid, and any schlieren."""
        values = {name: self.of(cells[frames]) for name, cells in self.result.frames.items()}
        fluid, first = self.result._fluid, next(iter(values.values()))
        if fluid == "h":
            within = tuple(range(-len(self.axes), 0))
            discharge = np.nan_to_num(first * np.hypot(values["u"], values["v"]))
            deepest = np.nan_to_num(first).max(axis=within, keepdims=True)
            flows = discharge > _plots.FLOWING * discharge.max(axis=within, keepdims=True)
            rise = np.abs(self.steps(self.ground())).sum(axis=0)
            is_wet = first > _plots.film_depth(np.where(flows, 0.0, rise), deepest)
            values["level"] = first + self.ground()
            values = {key: np.where(is_wet, cells, np.nan) for key, cells in values.items()}
        elif fluid == "rho" and (first == 0).any():
            values |= {key: np.where(first > 0, values[key], np.nan) for key in values.keys() - {"rho", "p"}}
        if _SCHLIEREN in wanted:
            widths = [np.ptp(self.result.extent[axis]) / self.result.shape[axis] for axis in self.axes]
            steps = self.steps(values[_refracting(self.result)])
            values[_SCHLIEREN] = np.sqrt(
                sum((s / width) ** 2 for s, width in zip(steps, widths, strict=True))
            )
        return values


def _slices(result: Result, cuts: Cuts) -> list[_Slice]:
    whole, names = _Slice(result, {}), list("xyz"[: len(result.shape)])
    if cuts is None:
        return [whole.halved(axis) for axis in (2, 1, 0)] if len(whole.axes) == 3 else [whole]

    def cell(axis: int, place: float) -> int:
        (start, end), count = result.extent[axis], result.shape[axis]
        if not start <= place <= end:
            raise ValueError(f"`slice` needs {names[axis]} from {start:g} to {end:g}, not {place}")
        return min(int((place - start) / (end - start) * count), count - 1)

    each = list(cuts) if isinstance(cuts, Sequence) else [cuts]
    if not each or not all(isinstance(cut, Mapping) and set() < set(cut) < set(names) for cut in each):
        raise ValueError(
            f'`slice` takes places on some of {", ".join(names)}, like {{"y": 0.3}}, not {cuts!r}'
        )
    axes = {name: axis for axis, name in enumerate(names)}
    return [_Slice(result, {axes[name]: cell(axes[name], cut[name]) for name in cut}) for cut in each]


def _refracting(result: Result) -> str:
    """Return the quantity whose gradient a schlieren picture shows."""
    return result.variables[0] if result.bed is None else "level"


def _names(result: Result, names: Names, default: Sequence[str], ax: Where) -> list[str]:
    known = [*result.variables, *["level"] * (result._fluid == "h"), _SCHLIEREN]
    return _plots.chosen(list(dict.fromkeys(known)), names, default, ax)


def _label(result: Result, name: str) -> str:
    return f"|∇{_refracting(result)}|" if name == _SCHLIEREN else _plots.label(result, name)


def _colours(result: Result, name: str, parts: Sequence[Array]) -> dict[str, Any]:
    """Return the colour map and norm for a quantity with the values in `parts`."""
    library, colors = optional("matplotlib", "plot"), optional("matplotlib.colors", "plot")
    known = np.concatenate([part[np.isfinite(part)] for part in parts])
    low, high = (known.min(), known.max()) if known.size else (0.0, 0.0)
    size = max(high, -low)
    if name == _SCHLIEREN:
        norm = colors.LogNorm(_FAINTEST * (size or 1), size or 1, clip=True)
        return {"cmap": "Greys", "norm": norm}
    if min(high, -low) > _SIGNED * size:
        return {"cmap": "RdBu_r", "norm": colors.Normalize(-size, size)}
    # Round-off in a constant is not blown up to fill the range.
    pad = 0 if high - low > 1e-9 * size else 0.1 * size or 1
    blues = colors.ListedColormap(library.colormaps["Blues"](np.linspace(0.2, 1, 256)))
    is_depth = name == result._fluid == "h"
    return {"cmap": blues if is_depth else "viridis", "norm": colors.Normalize(low - pad, high + pad)}


def _backdrop(view: _Slice) -> Array:
    """Return the colours of solids, and of dry land lit from the north-west."""
    colors, ground = optional("matplotlib.colors", "plot"), view.ground()
    across, *up = view.steps(ground)
    facing, share = np.nan_to_num(across - sum(up)), np.zeros_like(ground)
    if facing.any():
        facing = 0.22 * np.tanh(0.4 * facing / np.abs(facing[facing != 0]).mean())
        share = (ground - np.nanmin(ground)) / (np.nanmax(ground) - np.nanmin(ground))
    tint = colors.LinearSegmentedColormap.from_list("land", [_plots.SAND, _UPLAND])(share)[..., :3]
    lit = np.minimum(tint * (1 + facing[..., None]), 1)
    return np.asarray(np.where(np.isnan(ground)[..., None], colors.to_rgb(_SOLID), lit))


def _draw_map(one: Axes, view: _Slice, values: Array, colours: dict[str, Any], label: str) -> None:
    (left, right), (bottom, top) = (view.result.extent[axis] for axis in view.axes)
    ratio, words = (right - left) / (top - bottom), view.places
    stretch = max(ratio, 1 / ratio) / _THINNEST if max(ratio, 1 / ratio) > 2 * _THINNEST else 1.0
    if stretch > 1:
        words.append(f"{'xyz'[view.axes[int(ratio > 1)]]} stretched {float(f'{stretch:.2g}'):g} times")
    placing: dict[str, Any] = {"origin": "lower", "extent": (left, right, bottom, top)}
    placing["aspect"] = stretch if ratio > 1 else 1 / stretch
    if np.isnan(values).any():
        one.imshow(_backdrop(view), **placing)
    image = one.imshow(values, **placing, **colours)
    one.set(ylabel=view.label(view.axes[1]), title=", ".join(words))
    one.figure.colorbar(image, ax=one, label=label, location="bottom" if ratio > 3 else "right", aspect=30)


def _grid(views: Sequence[_Slice], count: int) -> dict[str, Any]:
    """Return the columns of a figure, and the inches for each panel. Several slices have a row each."""
    lengths = [np.ptp(views[0].result.extent[axis]) for axis in views[0].axes]
    if len(views) > 1 or len(lengths) == 1:
        return {
            "columns": (count if count > 1 else len(views)) if len(views) > 1 else None,
            "room": (4.4, 3.6),
        }
    ratio = float(np.clip(lengths[0] / lengths[1], 1 / _THINNEST, _THINNEST))
    width = min((6.0 if count == 1 else 3.4) * ratio**0.5, 10, 7 * ratio)
    room = (width + 0.8, width / ratio + 1.5) if ratio > 3 else (width + 1.9, width / ratio + 0.7)
    return {
        "columns": 1 if ratio > 6 else min(count, 2) if ratio > 2 else count if ratio < 0.5 else None,
        "room": room,
    }


def maps(result: Result, names: Names, time: float | None, ax: Where, cuts: Cuts) -> Figure:
    frame, views = _plots.frame_at(result, time), _slices(result, cuts)
    drawn = _names(result, names, _plots.usual(result, ax), ax)
    labels, shown = [_label(result, name) for name in drawn], [view.shown(frame, drawn) for view in views]
    colours = {name: _colours(result, name, [values[name] for values in shown]) for name in drawn}
    figure, axes = _plots.panels("", labels * len(views), ax, **_grid(views, len(drawn)))
    for index, one in enumerate(axes):
        row, column = divmod(index, len(drawn))
        view, name = views[row], drawn[column]
        one.set_xlabel(view.label(view.axes[0]))
        if len(view.axes) == 2:
            _draw_map(one, view, shown[row][name], colours[name], labels[column])
        else:
            one.plot(view.centres(view.axes[0]), shown[row][name], label=result.scheme)
            one.set_title(", ".join(view.places))
    if ax is None:
        figure.set_layout_engine("compressed")
        figure.suptitle(_plots.title(result, frame))
    return figure


def diagram(result: Result, name: str | None, ax: Where, cut: Cut | None) -> Figure:
    view = _slices(result, cut)[0]
    line, (name,) = view.halved(*view.axes[1:]), _names(result, name, result.variables[:1], ax)
    (axis,), values = line.axes, line.shown(slice(None), [name])[name]
    labels = (line.label(axis), _label(result, name))
    colours = _colours(result, name, [_plots.scaling(values)])
    figure, one = _plots.over_time(result, line.centres(axis), values, labels, ax, **colours)
    extent = (*result.extent[axis], result.times[0], result.times[-1])
    one.imshow(_backdrop(line)[None], extent=extent, aspect="auto", interpolation="nearest")
    one.set_title(", ".join(line.places))
    return figure
