"""Figures of results, drawn with Matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._arrays import Array
from ._extras import optional
from ._measures import index_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from ._fronts import Fronts
    from ._results import Gauge, Result

Where: TypeAlias = "Axes | Sequence[Axes] | NDArray[Any] | None"
Names: TypeAlias = str | Sequence[str] | None

# A cell counts as dry if its water does not cover the rise of its bed. That depth is kept between these
# shares of the deepest, for films on a flat bed and sheets on a steep one.
_DRY = (1e-4, 0.02)
# A thin sheet is wet all the same if it and its neighbours carry this share of the largest discharge.
FLOWING = 0.1
SAND = "#decdac"
# The colour, style and width of each kind of front. Those that matter most come last, and so lie on top.
_FRONTS = {
    "fan-edge": ("#0072b2", "-", 0.6),
    "contact": ("0.13", "--", 1.1),
    "shock": ("#d55e00", "-", 1.1),
    "interface": ("0.13", "-", 1.1),
    "piston": ("0.13", "-", 2.3),
}


def panels(
    x_label: str,
    y_labels: Sequence[str],
    ax: Where = None,
    columns: int | None = None,
    room: tuple[float, float] = (4.0, 3.2),
) -> tuple[Figure, list[Axes]]:
    """Return a labelled panel for each of `y_labels`, or for as many as `ax` holds. `room` is in inches."""
    axes: list[Axes]
    if ax is None:
        columns = columns or {4: 2, 5: 3, 6: 3, 9: 3}.get(len(y_labels), min(len(y_labels), 4))
        rows = -(-len(y_labels) // columns)
        size = (max(room[0] * columns, 6.0), room[1] * rows + 0.3)
        figure = optional("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(len(y_labels))]
    else:
        axes = list(np.ravel(np.asarray(ax, dtype=object)))[: len(y_labels)]
        if not axes or not all(hasattr(one, "plot") for one in axes):
            raise TypeError("`ax` takes a Matplotlib Axes, or several")
    for one, y_label in zip(axes, y_labels, strict=False):
        one.set(xlabel=x_label, ylabel=y_label)
    root: Any = axes[0].figure
    return root.figure, axes


def chosen(known: Sequence[str], names: Names, default: Sequence[str], ax: Where) -> list[str]:
    """Return the variables to draw. Those asked for by name must each have a panel."""
    if names is None:
        return list(default)
    asked = [known[index_of(known, name)] for name in ([names] if isinstance(names, str) else names)]
    if not asked or (ax is not None and np.size(np.asarray(ax, dtype=object)) < len(asked)):
        raise ValueError("give at least one variable, and an Axes for each")
    return asked


def film_depth(rise: Array, deepest: Array) -> Array:
    """Return the greatest depth of a dry cell whose bed has this `rise`."""
    return np.clip(rise, _DRY[0] * deepest, _DRY[1] * deepest)


def _shown(result: Result, values: dict[str, Array]) -> dict[str, Array]:
    """Add the water level, and put NaN where there is no fluid to have a value."""
    first, shown = result._fluid, dict(values)
    if first is None or first not in values:
        return shown
    least: Array | float = 0.0
    if first == "h":
        bed = np.zeros_like(result.x) if result.bed is None else result.bed
        padded, deepest = np.pad(bed, 1, mode="edge"), values["h"].max(axis=-1, keepdims=True)
        discharge = np.abs(values["h"] * values.get("u", 0.0))
        flows = discharge > FLOWING * discharge.max(axis=-1, keepdims=True)
        cells = np.arange(bed.size)
        flows &= flows.take(cells - 1, axis=-1, mode="clip") & flows.take(cells + 1, axis=-1, mode="clip")
        rise = np.where(flows, 0.0, np.abs(padded[2:] - padded[:-2]) / 2)
        least = film_depth(rise, deepest)
        shown["level"] = values["h"] + bed
    for name in shown.keys() - {first, "p", "q", "by", "bz"}:
        shown[name] = np.where(values[first] > least, shown[name], np.nan)
    return shown


def label(result: Result, name: str) -> str:
    if name in result.quantities:
        return result.quantities[name].label
    # The water level and a duct's radius are lengths.
    return name + result.quantities["x"].label.removeprefix("x")


def frame_at(result: Result, time: float | None) -> int:
    if time is not None and not result.times[0] <= time <= result.times[-1]:
        raise ValueError(f"the frames run from t = {result.times[0]} to {result.times[-1]}, not to {time}")
    return result.times.size - 1 if time is None else int(np.abs(result.times - time).argmin())


def usual(result: Result, ax: Where) -> list[str]:
    """Return what is drawn unless the user chooses. A single Axes gets the water's surface."""
    surface = ["level"] if result.bed is not None else []
    return list(dict.fromkeys([*result.variables, *surface] if ax is None else [*surface, *result.variables]))


def title(result: Result, frame: int) -> str:
    cells = "\N{MULTIPLICATION SIGN}".join(map(str, result.shape))
    return f"{cells} cells, t = {result.times[frame]:g}"


def profiles(result: Result, names: Names, time: float | None, ax: Where) -> Figure:
    frame = frame_at(result, time)
    values = _shown(result, {name: frames[frame] for name, frames in result.frames.items()})
    exact = _shown(result, result.exact if frame == result.times.size - 1 else {})
    drawn = chosen(list(values), names, usual(result, ax), ax)
    has_duct = (
        names is None and result.area is not None and "angle" not in result.quantities["area"].long_name
    )
    is_water = result._fluid == "h"
    outline = "banks, ±width/2" if is_water else "duct radius, √(area/π)"
    labels = [label(result, name) for name in [*drawn, *[outline] * has_duct]]
    figure, axes = panels(label(result, "x"), labels, ax)
    for one, name in zip(axes, drawn, strict=False):
        if is_water and (name == "level" or (name == "h" and result.bed is None)):
            bed = np.zeros_like(result.x) if result.bed is None else result.bed
            floor = bed.min() - 0.05 * ((bed + values["h"]).max() - bed.min())
            one.fill_between(result.x, bed, bed + values["h"], color="#c6e2f3", linewidth=0)
            one.fill_between(result.x, floor, bed, color=SAND, linewidth=0)
            one.plot(result.x, bed, color="#806234", linewidth=1)
        if name in exact:
            one.plot(result.x, exact[name], color="0.15", linewidth=1, label="exact")
        one.plot(result.x, values[name], "." if name in exact else "-", markersize=3, label=result.scheme)
    if result.area is not None and len(axes) > len(drawn):
        radius = result.area / 2 if is_water else np.sqrt(result.area / np.pi)
        axes[-1].fill_between(result.x, -radius, radius, facecolor="0.93", edgecolor="0.45")
    axes[0].legend()
    if ax is None:
        figure.suptitle(title(result, frame))
    return figure


def diagram(result: Result, name: str | None, ax: Where) -> Figure:
    frames = _shown(result, result.frames)
    (name,) = chosen(list(frames), name, result.variables[:1], ax)
    labels, known = (label(result, "x"), label(result, name)), scaling(frames[name])
    limits = {"vmin": known.min(), "vmax": known.max()} if known.size else {}
    figure, one = over_time(result, result.x, frames[name], labels, ax, **limits)
    _draw_fronts(one, result.fronts)
    one.set_ylim(result.times[0], result.times[-1])
    return figure


def scaling(frames: Array) -> Array:
    """Return the values that set the colours. The start of a point blast would flatten all that follows."""
    whole, later = (part[np.isfinite(part)] for part in (frames, frames[1:]))
    return later if later.size and 1e-9 * np.ptp(whole) < np.ptp(later) < np.ptp(whole) / 20 else whole


def over_time(
    result: Result, places: Array, frames: Array, labels: tuple[str, str], ax: Where, **colours: Any
) -> tuple[Figure, Axes]:
    """Draw `frames` as an x-t diagram. `labels` are those of the places and of the values."""
    if result.times.size < 3:
        raise ValueError("an x-t diagram needs frames between the start and the end; run with every=...")
    figure, (one,) = panels(labels[0], [label(result, "time")], ax)
    mesh = one.pcolormesh(places, result.times, frames, shading="nearest", rasterized=True, **colours)
    one.set_facecolor(SAND)
    figure.colorbar(mesh, ax=one, label=labels[1])
    return figure, one


def _draw_fronts(one: Axes, fronts: Fronts) -> None:
    """Draw a line for each front over the whole width of `one`, with a rim that shows on any colour."""
    start, end = one.get_xlim()
    lines = []
    for kind, (colour, style, width) in _FRONTS.items():
        rows = fronts.select(kind=kind)
        order = np.argsort(rows["id"], kind="stable")
        x, t, ids = (rows[name][order] for name in ("x", "t", "id"))
        # A line ends with its front, or where that passes through a periodic end.
        gaps = 1 + np.flatnonzero((np.diff(ids) != 0) | (np.abs(np.diff(x)) > abs(end - start) / 2))
        if rows.size > gaps.size + 1:
            x, t = np.insert(x, gaps, np.nan), np.insert(t, gaps, np.nan)
            one.plot(x, t, color="white", linewidth=width + 0.8, zorder=1.9, scalex=False)
            lines += one.plot(x, t, color=colour, linestyle=style, linewidth=width, label=kind, scalex=False)
    if lines:
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": len(lines)}
        one.legend(handles=lines, frameon=False, fontsize="small", columnspacing=1, **above)


def traces(gauges: Sequence[Gauge], names: Names, ax: Where) -> Figure:
    if not gauges:
        raise ValueError("this run has no gauges; give their places in `output.gauges`")
    known, quantities = gauges[0].variables, gauges[0].quantities
    drawn = chosen(known, names, known, ax)
    labels = [quantities[name].label if quantities else name for name in ["time", *drawn]]
    figure, axes = panels(labels[0], labels[1:], ax)
    shade = optional("matplotlib", "plot").colormaps["viridis"]
    for one, name in zip(axes, drawn, strict=False):
        for i, gauge in enumerate(gauges):
            # Matplotlib's own colours repeat after ten.
            colour = shade(0.9 * i / (len(gauges) - 1)) if len(gauges) > 10 else None
            place = ", ".join(f"{axis} = {at:g}" for axis, at in gauge._place.items())
            is_listed = i % -(-len(gauges) // 10) == 0
            one.plot(gauge.times, gauge[name], color=colour, label=place if is_listed else None)
    axes[0].legend()
    return figure
