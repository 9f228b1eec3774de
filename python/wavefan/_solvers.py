"""Riemann problems and generalized ones, singly and in batches."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, floats
from ._case import CaseLike, build, count
from ._plots import Where, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

System: TypeAlias = str | Mapping[str, Any]


@dataclass(frozen=True)
class Wave:
    """A wave's `kind` (shock, contact, rarefaction, vacuum or none) and the `speeds` of its two edges.

    A shock also has the `mach` number of the gas that enters it, or the `froude` number of the water.
    """

    kind: str
    speeds: tuple[float, float]
    _: KW_ONLY
    mach: float | None = field(default=None, compare=False)
    froude: float | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        fields = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"Wave({', '.join(fields)})"


@dataclass(frozen=True)
class WaveField:
    """What was derived of one characteristic field of a custom system.

    Attributes:
        kind: contact, nonlinear or non-convex.
        speeds: Its speed in the left and in the right state. In a vacuum it may be NaN.
        formula: That speed in the variables; None if no short formula was derived.
    """

    kind: str
    speeds: tuple[float, float]
    formula: str | None


@dataclass(frozen=True, eq=False, repr=False)
class RiemannSolution:
    """An exact Riemann solution.

    Attributes:
        variables: The names of the variables.
        states: The constant states from left to right, both ends included, as (state, variable).
        waves: The waves between them.
        fields: The fields of a custom system, from the slowest. Empty for a built-in one.
    """

    variables: tuple[str, ...]
    states: Array
    waves: tuple[Wave, ...]
    _native: _native.Riemann = field(repr=False)
    _: KW_ONLY
    fields: tuple[WaveField, ...] = ()

    def __repr__(self) -> str:
        kinds = ", ".join(wave.kind for wave in self.waves if wave.kind != "none") or "no wave"
        return f"<{type(self).__name__} of {', '.join(self.variables)}: {kinds}>"

    def sample(self, xi: ArrayLike) -> Array:
        """Return the state at each value of x/t, with the variable as the first axis."""
        speeds = floats("x/t", xi)
        if np.isnan(speeds).any():
            raise ValueError("x/t must not be NaN")
        states = self._native.sample(speeds.ravel())
        return np.moveaxis(states.reshape(*speeds.shape, len(self.variables)), -1, 0)

    def plot(self, *, ax: Where = None) -> Figure:
        """Draw each variable against x/t, and then the waves in the x-t plane, as far as `ax` has room."""
        edges = np.array([wave.speeds for wave in self.waves]).ravel()
        low, high = min(edges[0], 0.0), max(edges[-1], 0.0)
        margin = 0.2 * (high - low) or 1.0
        beside = np.concatenate([edges - 1e-9 * margin, edges + 1e-9 * margin])
        xi = np.union1d(np.linspace(low - margin, high + margin, 600), beside)
        figure, axes = panels("x/t", [*self.variables, "t"], ax)
        for one, values in zip(axes, self.sample(xi), strict=False):
            one.plot(xi, values)
        if len(axes) <= len(self.variables):
            return figure
        styles = {"rarefaction": ("C0-", 9), "shock": ("C3-", 1), "contact": ("C2--", 1)}
        for wave in self.waves:
            style, rays = styles.get(wave.kind, ("", 0))
            for speed in np.linspace(*wave.speeds, rays):
                axes[-1].plot([0, speed], [0, 1], style, linewidth=0.7 if rays > 1 else 1.5)
        axes[-1].set(xlabel="x", xlim=(xi[0], xi[-1]), ylim=(0, 1))
        return figure


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """The derivatives in `space` and `time` in a region between waves, each as (order, variable)."""

    space: Array
    time: Array

    def __repr__(self) -> str:
        return f"<Region with derivatives to order {len(self.space) - 1}>"


@dataclass(frozen=True, eq=False, repr=False)
class GrpSolution(RiemannSolution):
    """A Riemann solution with the derivatives that smooth data add to it.

    Attributes:
        time_derivatives: Row k holds the k-th time derivative of the variables at the jump.
        regions: The derivatives in each of `states`. Empty for the acoustic solver or with a vacuum.
        accelerations: Those of the two edges of each wave, as (wave, edge); empty like `regions`.
    """

    time_derivatives: Array
    regions: tuple[Region, ...]
    accelerations: Array

    def at(self, t: ArrayLike) -> Array:
        """Return the Taylor polynomial of the state at the jump, with the variable as the first axis."""
        terms = [row / math.factorial(k) for k, row in enumerate(self.time_derivatives)]
        return np.asarray(np.polynomial.polynomial.polyval(floats("t", t), terms))

    def plot_axis(self, until: float, *, ax: Where = None) -> Figure:
        """Draw that polynomial from t = 0 to `until`."""
        t = np.linspace(0, until, 200)
        figure, axes = panels("t", self.variables, ax)
        for one, values in zip(axes, self.at(t), strict=False):
            one.plot(t, values)
        return figure


def _riemann_fields(case: _native.Case, solution: _native.Riemann) -> dict[str, Any]:
    waves = tuple(
        Wave(kind, speeds, **dict([shock] if shock else [])) for kind, speeds, shock in solution.waves()
    )
    return {
        "variables": tuple(case.variables()),
        "states": solution.states(),
        "waves": waves,
        "fields": tuple(WaveField(*found) for found in case.fields(solution)),
        "_native": solution,
    }


def _keys(system: System, constants: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `[system]` table."""
    return {**(system if isinstance(system, Mapping) else {"name": system}), **constants}


def _system(keys: Mapping[str, Any], materials: Sequence[Mapping[str, Any]] | None = None) -> _native.Case:
    case = {"system": keys, "initial": [{"until": 0}, {}]}
    if materials is None:
        return build(case)
    if not isinstance(materials, list | tuple) or len(materials) != 2:
        raise ValueError("`materials` takes a pair of dicts: that of the left state, and that of the right")
    sides = {"initial.0.material": "left", "initial.1.material": "right"}
    return build(case | {"materials": dict(zip(sides.values(), materials, strict=True))}, sides)


def riemann(
    case: CaseLike | None = None,
    *,
    left: Sequence[float] | Array | None = None,
    right: Sequence[float] | Array | None = None,
    system: System | None = None,
    materials: Sequence[Mapping[str, Any]] | None = None,
    **constants: Any,
) -> RiemannSolution:
    """Solve a Riemann problem exactly: that at the first break of `case`, or between two states.

    Args:
        case: A bundled name, a path, or a dict shaped like a case file.
        left: The variables on the left, in the system's order.
        right: Those on the right.
        system: The system of these states, as a name or a dict of `[system]`; by default, euler.
        materials: The equations of state of `left` and of `right`, like `({"gamma": 2}, {"gamma": 1.4})`.
        **constants: Keys of the `[system]` table, such as `gamma`.

    >>> rho, u, p = riemann(left=(1, 0, 1), right=(0.125, 0, 0.1), gamma=1.4).sample([0.0, 2.0])
    >>> p.round(4).tolist()
    [0.3031, 0.1]
    """
    if case is not None and left is None and right is None and system is None and materials is None:
        built = build(case, {f"system.{key}": value for key, value in constants.items()})
    elif case is None and left is not None and right is not None:
        built = _system(_keys(system or "euler", constants), materials)
        names = built.variables()
        for piece, state in enumerate(np.atleast_1d(floats("a state", s)) for s in (left, right)):
            if state.shape != (len(names),):
                raise ValueError(f"a state has {len(names)} values ({', '.join(names)}), not {state.size}")
            for name, value in zip(names, state.tolist(), strict=True):
                built.set(f"initial.{piece}.{name}", repr(value))
    else:
        raise ValueError("give either a case, or both `left` and `right`")
    return RiemannSolution(**_riemann_fields(built, built.riemann()))


def grp(
    case: CaseLike, order: int = 2, *, solver: str = "exact", set: Mapping[str, Any] | None = None
) -> GrpSolution:
    """Solve the generalized Riemann problem at the first break of a case.

    Args:
        case: A bundled name, a path, or a dict shaped like a case file. Its data must be numbers,
            formulas or tables, since functions cannot be differentiated.
        order: The highest time derivative, at most 6.
        solver: exact or acoustic.
        set: Changes to the case, like `{"initial.0.p": "2 + x"}`.

    >>> round(float(grp("paper-dp-10", order=2).time_derivatives[1, 1]), 2)
    -0.25
    """
    built = build(case, set)
    raw = built.grp(count("the order", order), solver)
    return GrpSolution(
        **_riemann_fields(built, raw["riemann"]),
        time_derivatives=raw["time_derivatives"],
        regions=tuple(Region(*region) for region in raw["regions"]),
        accelerations=np.array(raw["accelerations"]).reshape(-1, 2),
    )


def grp_batch(
    left: ArrayLike,
    right: ArrayLike,
    *,
    area: ArrayLike | None = None,
    bed: ArrayLike | None = None,
    system: System = "euler",
    **constants: Any,
) -> Array:
    """Solve many generalized Riemann problems of order 0, 1 or 2 at once. Arguments broadcast.

    Args:
        left: Taylor coefficients in x on the left, as (..., order + 1, variable).
        right: Those on the right.
        area: Those of the duct's area or the channel's width, as (..., order + 1).
        bed: Those of the bed's height.
        system: The system's name, or a dict of `[system]`.
        **constants: Keys of the `[system]` table, such as `gamma`.

    Returns:
        The time derivatives at each jump, as (..., order + 1, variable).

    >>> grp_batch([[[2], [1]]], [[[1], [0]]], system="burgers").tolist()
    [[[2.0], [-2.0]]]
    """
    keys = _keys(system, constants)
    for key in map(str.lower, keys):
        if key in ("geometry", "width"):
            raise ValueError(f"a batch has no positions; give the coefficients of `area` in place of `{key}`")
        if key in ("manning", "darcy", "chezy", "diameter", "acceleration"):
            raise ValueError(f"a batch takes no source such as `{key}`; `grp` solves a problem with one")
    built = _system(keys)
    names = built.variables()
    sides = [floats("a side", side) for side in (left, right)]
    terms = sides[0].shape[-2] if sides[0].ndim > 1 else 0
    if not 1 <= terms <= 3 or any(side.shape[-2:] != (terms, len(names)) for side in sides):
        raise ValueError(f"each side needs the same 1 to 3 rows of {len(names)} values ({', '.join(names)})")
    shapes = [None if shape is None else floats("an area or bed", shape) for shape in (area, bed)]
    if any(shape is not None and shape.shape[-1:] != (terms,) for shape in shapes):
        raise ValueError(f"an area or bed needs {terms} coefficients for each problem")
    given = [side.shape[:-1] for side in sides] + [shape.shape for shape in shapes if shape is not None]
    rows = np.broadcast_shapes(*given)
    flat = [np.broadcast_to(side, (*rows, len(names))).ravel() for side in sides]
    flat += [np.empty(0) if shape is None else np.broadcast_to(shape, rows).ravel() for shape in shapes]
    return built.batch(terms - 1, flat).reshape(*rows, len(names))


def riemann_batch(left: ArrayLike, right: ArrayLike, *, system: System = "euler", **constants: Any) -> Array:
    """Solve many Riemann problems at once, and return the state at x/t = 0 of each.

    `left`, `right` and the result are arrays of (..., variable); the rest is as for `grp_batch`.

    >>> riemann_batch([[1, 0, 1], [1, 0, 2]], [0.125, 0, 0.1], gamma=1.4).shape
    (2, 3)
    """
    sides = [np.atleast_1d(floats("a side", side))[..., np.newaxis, :] for side in (left, right)]
    return grp_batch(*sides, system=system, **constants)[..., 0, :]
