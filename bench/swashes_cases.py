"""The 1-D and pseudo-2-D cases of SWASHES 1.05, each with its solution.

The problems and their constants are those of Delestre et al. (2013), doi:10.1002/fld.3741, and of the
`swashes` program's output. That output is point values of seven digits, too rough to show a high order,
so every exact solution is worked out here.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline  # type: ignore[import-untyped]
from scipy.optimize import brentq  # type: ignore[import-untyped]
from scipy.special import j0, j1  # type: ignore[import-untyped]

Array = NDArray[np.float64]
Curve = Callable[[Any], Any]
# Tables of a case file. An array of two columns stands for a table on disk.
Keys = dict[str, Any]

G = 9.81
DRY = {"h": 0, "u": 0}
NOT_POSED = {
    "1 2 5 1, 1 2 5 2": "MacDonald's channels with diffusion need a second derivative of the velocity.",
    "1 5 1 1, 1 5 1 2": "Bedload needs a bed that moves.",
    "1 6 1 1 to 1 6 1 3": "A sluice gate needs a law of discharge inside the grid.",
    "1 8 1 1 to 1 8 1 4": "A solute needs equations for its concentrations.",
    "1.5 1 2 1, 1.5 1 2 2": "A trapezoidal channel needs a width that depends on the depth.",
}


@dataclass(frozen=True)
class Case:
    arguments: str
    name: str
    length: float
    end: float
    keys: Keys
    # Depth and discharge per unit width at the end time. None where only an approximation is known.
    exact: Callable[[Array], tuple[Array, Array]] | None = None
    # Where the solution is not smooth, so that no quadrature straddles such a place.
    breaks: Sequence[float] = ()
    width: Curve = np.ones_like
    is_steady: bool = False
    remark: str = ""


def pose(system: Keys, initial: list[Keys], left: Any, right: Any, **source: str) -> Keys:
    return {
        "system": {"name": "shallow-water", **system},
        "initial": initial,
        "boundary": {"left": left, "right": right},
    } | ({"source": source} if source else {})


def lake(level: float) -> Keys:
    return {"level": level, "q": 0}


def integrals(curve: Curve, edges: Array) -> Array:
    """Integrate between each edge and the next."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges) / 2
    return np.asarray(half * (curve(edges[:-1, None] + half[:, None] * (1 + nodes)) @ weights))


def bisect(rising: Curve, low: Array, high: Array) -> Array:
    for _ in range(56):
        middle = (low + high) / 2
        is_past = rising(middle) > 0
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return low


def bernoulli(q: float, head: Any, is_fast: Any) -> Any:
    """The subcritical or supercritical root of h + q²/(2 g h²) = head."""
    angle = np.arccos(np.clip(1 - 27 * q**2 / (4 * G * head**3), -1, 1))
    return head / 3 * (1 + 2 * np.cos((angle - 2 * np.pi * is_fast) / 3))


def incline() -> Case:
    h, q = 0.02, 0.01
    head = h + (q / h) ** 2 / (2 * G)

    def exact(x: Array) -> tuple[Array, Array]:
        return bernoulli(q, head + 0.15 * x, True), np.full_like(x, q)

    keys = pose({"bed": "2 - 0.15*x"}, [DRY], {"kind": "inflow", "h": h, "q": q}, "outflow")
    # The inflow is barely supercritical, so the depth falls within millimetres.
    breaks = list(np.geomspace(1e-4, 0.1, 11))
    return Case("1 0 1 1", "Incline, supercritical", 10, 30, keys, exact, breaks, is_steady=True)


def transient_wave(sigma: Any, lam: Any) -> tuple[Any, Any, Any, Any]:
    e, w = 0.1, 1 - 1j * lam
    a, r = 1.5 * math.sqrt(1 + 0.9 * e), 1 / np.sqrt(w**2 + sigma**2)
    u = 8 * e / a * (r**3 - 0.75 * w * r**5).imag
    level = e * (1 - 2 * (w + 0.25) * r**3 + 1.5 * w**2 * r**5).real - u**2 / 2
    h = (a * sigma / 4) ** 2
    return level - h, a * lam / 2 - u, h, u


def periodic_wave(sigma: Any, lam: Any) -> tuple[Any, Any, Any, Any]:
    u = -j1(sigma) / sigma * np.sin(lam)
    h = (sigma / 4) ** 2
    return j0(sigma) * np.cos(lam) / 4 - u**2 / 2 - h, lam / 2 - u, h, u


def swash(arguments: str, name: str, wave: Callable[[Any, Any], Any], slope: float, end: float) -> Case:
    """Carrier and Greenspan (1958). `wave` gives x, t, h and u, without units, on the hodograph plane."""
    length = 20
    speed = math.sqrt(G * slope * length)

    def state(sigma: Array, lam: Array) -> Array:
        x, t, h, u = wave(sigma, lam)
        return np.array([length * (x + 0.7), t * length / speed, h * slope * length, u * speed])

    def profile(t: float) -> Array:
        sigma = np.linspace(4.5, 1e-9, 4001)
        return state(sigma, bisect(lambda lam: state(sigma, lam)[1] - t, 0 * sigma - 1, 0 * sigma + 6))

    lam = np.linspace(-0.5, 5, 8001)
    _, t, h, u = state(bisect(lambda sigma: -state(sigma, lam)[0], 0 * lam + 1, 0 * lam + 5), lam)
    sea = {"kind": "inflow", "h": np.c_[t, h], "u": np.c_[t, u]}
    first, last = profile(0), profile(end)
    initial = [{"until": first[0, -1], "h": first[[0, 2]].T, "u": 0}, DRY]
    shore, spline = last[0, -1], CubicSpline(last[0], last[2:], axis=1)

    def exact(x: Array) -> tuple[Array, Array]:
        h, u = np.where(x < shore, spline(x), 0)
        return h, h * u

    keys = pose({"bed": f"{slope}*x"}, initial, sea, "wall")
    return Case(arguments, name, length, end, keys, exact, [shore])


def bump(choice: int, name: str, q: float, outlet: float, is_choked: bool = False) -> Case:
    def bed(x: Any) -> Any:
        return np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)

    def thrust(h: float) -> float:
        return q**2 / h + G * h**2 / 2

    # The total heads that the crest and the outlet set.
    above, below = 0.2 + 1.5 * (q**2 / G) ** (1 / 3), outlet + (q / outlet) ** 2 / (2 * G)

    def excess(x: float) -> float:
        return thrust(bernoulli(q, above - bed(x), True)) - thrust(bernoulli(q, below - bed(x), False))

    jump = 0.0 if not is_choked else 25.0 if excess(12) > 0 else brentq(excess, 11.2, 12, xtol=1e-14)

    def exact(x: Array) -> tuple[Array, Array]:
        if q == 0:
            return np.maximum(0, outlet - bed(x)), np.zeros_like(x)
        return bernoulli(q, np.where(x < jump, above, below) - bed(x), (x > 10) & (x < jump)), q + 0 * x

    ends = {"kind": "discharge", "q": q}, {"kind": "depth", "h": outlet}
    keys = pose({"bed": "max(0, 0.2 - 0.05*(x - 10)^2)"}, [lake(outlet)], *ends)
    shore = math.sqrt(max(0, 0.2 - outlet) / 0.05)
    breaks = [8, 10 - shore, 10 + shore, 12, jump]
    return Case(f"1 1 1 {choice}", name, 25, 1000 if q else 100, keys, exact, breaks, is_steady=True)


def channel(
    arguments: str,
    name: str,
    depths: list[Curve],
    edges: list[float],
    inflow: float,
    friction: Keys,
    rain: float = 0,
    is_pond: bool = False,
) -> Case:
    """MacDonald (1996): choose the depth between each two edges, and find the bed that keeps it steady."""
    length, has_walls = edges[-1], arguments.startswith("1.5")

    def width(x: Any) -> Any:
        return 10 - 5 * np.exp(-10 * (x / 200 - 0.5) ** 2) if has_walls else np.ones_like(x)

    def discharge(x: Any) -> Any:
        return inflow / width(x) + rain * x

    def climb(depth: Curve, x: Array) -> Array:
        """The bed above its last point. Going by the total head needs no derivative of depth or width."""

        def loss(x: Array) -> Any:
            h, u = depth(x), discharge(x) / depth(x)
            radius = width(x) * h / (width(x) + 2 * h) if has_walls else h
            drag = friction.get("darcy", 0) / (8 * G) + friction.get("manning", 0) ** 2 / np.cbrt(radius)
            # Rain brings no momentum, so the flow spends head on speeding it up.
            return drag * u**2 / radius + rain * u / (G * h)

        head = np.append(np.cumsum(integrals(loss, x)[::-1])[::-1], 0)
        z = head - depth(x) - (discharge(x) / depth(x)) ** 2 / (2 * G)
        return np.asarray(z - z[-1])

    # An inner edge gets two rows, so that the table's cubic does not round off the kink under a jump.
    bed, foot = np.empty((0, 2)), 0.0
    for depth, (start, stop) in reversed(list(zip(depths, pairwise(edges), strict=True))):
        x = np.linspace(start, stop, round(20_000 * (stop - start) / length) + 1)
        bed = np.r_[np.c_[x, foot + climb(depth, x)], bed]
        foot = bed[0, 1]

    def exact(x: Array) -> tuple[Array, Array]:
        return np.piecewise(x, [x >= start for start in edges[:-1]], depths), discharge(x)

    h, q = exact(np.array([0.0, length]))
    is_fast = q**2 > G * h**3
    feed = {"kind": "flow", "rate": inflow} if has_walls else {"kind": "discharge", "q": inflow}
    keys = pose(
        {"bed": bed, **friction} | ({"width": "10 - 5*exp(-10*(x/200 - 0.5)^2)"} if has_walls else {}),
        [lake(h[1]) if is_pond else DRY],
        {"kind": "inflow", "h": h[0], "q": q[0]} if is_fast[0] else feed,
        "outflow" if is_fast[1] else {"kind": "depth", "h": h[1]},
        **({"mass": str(rain)} if rain else {}),
    )
    name = f"{name}, {next(iter(friction)).title()}"
    return Case(arguments, name, length, 1500 + 6 * length, keys, exact, edges, width, is_steady=True)


def channels() -> list[Case]:
    hc = (4 / G) ** (1 / 3)

    def bell(base: float, height: float, sharpness: float, length: float) -> list[Curve]:
        return [lambda x: base + height * np.exp(-sharpness * (x / length - 0.5) ** 2)]

    def long_tail(x: Any) -> Any:
        decay = np.polyval([-0.55558, 0.552264, -0.348427, 0], np.exp(10 - x / 50))
        return hc * (1 + decay + 0.8 * np.exp(x / 1000 - 1))

    def narrow_tail(x: Any) -> Any:
        decay = np.exp(12 - x / 10) * np.polyval([-2.01431, -0.108189, -0.154375], (x - 120) / 80)
        return decay + 1.5 * np.exp(0.1 * (x / 200 - 1))

    slow, fast = bell(hc, hc / 2, 16, 1000), bell(hc, -hc / 5, 36, 1000)
    choke: list[Curve] = [
        lambda x: hc * (1 - np.tanh(3 * (x / 1000 - 0.5)) / 3),
        lambda x: hc * (1 - np.tanh(6 * (x / 1000 - 0.5)) / 6),
    ]
    jump: list[Curve] = [lambda x: hc * (0.9 - np.exp(-x / 250) / 6), long_tail]
    # Each long channel comes twice: with Darcy's factor, then with Manning's n.
    cases = [
        channel(f"1 2 {domain} {choice + i}", f"Long channel, {name}", depths, edges, q, friction, rain)
        for domain, choice, name, depths, q, darcy, manning, rain in [
            (1, 1, "subcritical", slow, 2.0, 0.093, 0.033, 0.0),
            (1, 3, "supercritical", fast, 2.5, 0.065, 0.04, 0.0),
            (1, 5, "transcritical", choke, 2.0, 0.042, 0.0218, 0.0),
            (1, 7, "jump", jump, 2.0, 0.0425, 0.0218, 0.0),
            (4, 1, "rain, subcritical", slow, 1.0, 0.093, 0.033, 0.001),
            (4, 3, "rain, supercritical", fast, 2.5, 0.065, 0.04, 0.001),
        ]
        for edges in [np.linspace(0, 1000, len(depths) + 1).tolist()]
        for i, friction in enumerate([{"darcy": darcy}, {"manning": manning}])
    ]

    def add(arguments: str, name: str, edges: list[float], n: float, is_pond: bool, *depths: Curve) -> None:
        inflow = 20 if arguments.startswith("1.5") else 2
        cases.append(channel(arguments, name, list(depths), edges, inflow, {"manning": n}, 0, is_pond))

    def short_head(x: Any) -> Any:
        return hc * (4 / 3 - x / 100) - 0.009 * x * (x / 100 - 2 / 3)

    def short_tail(x: Any) -> Any:
        return hc * np.polyval([0.674202, 0.674202, -21.7112, 14.492, 1.4305], x / 100 - 2 / 3)

    def short_choke(x: Any) -> Any:
        return hc * (1 - (x - 50) / 200 + (x - 50) ** 2 / 30_000)

    def narrow_choke(x: Any) -> Any:
        return 1 - 0.3 * np.tanh(4 * (x / 200 - 1 / 3))

    def narrow_head(x: Any) -> Any:
        return 0.4 + 0.3 * np.exp(x / 200)

    add("1 2 2 2", "Short channel, jump", [0, 200 / 3, 100], 0.0328, True, short_head, short_tail)
    add("1 2 2 4", "Short channel, supercritical", [0, 100], 0.03, False, *bell(hc, -hc / 4, 4, 100))
    add("1 2 2 6", "Short channel, transcritical", [0, 100], 0.0328, True, short_choke)
    add("1 2 3 2", "Undulating channel", [0, 5000], 0.03, True, lambda x: 9 / 8 + np.sin(np.pi * x / 500) / 4)
    add("1.5 1 1 1", "Narrows, subcritical", [0, 200], 0.03, True, *bell(0.9, 0.3, 20, 200))
    add("1.5 1 1 2", "Narrows, supercritical", [0, 200], 0.03, False, *bell(0.5, 0.5, 20, 200))
    add("1.5 1 1 3", "Narrows, transcritical", [0, 200], 0.03, False, narrow_choke)
    add("1.5 1 1 4", "Narrows, jump", [0, 120, 200], 0.03, True, narrow_head, narrow_tail)
    return cases


def dam(
    arguments: str, name: str, length: float, end: float, left: float, right: float, step: float = 0
) -> Case:
    """A rarefaction, then a step that keeps discharge and head, then a bore."""
    middle, c = length / 2, math.sqrt(G * left)

    def plateaus(after: float) -> tuple[float, float]:
        """The depth before the step and the discharge, from the depth behind the bore."""
        u = (after - right) * math.sqrt(G / 2 * (1 / after + 1 / right))
        return bernoulli(after * u, after + step + u**2 / (2 * G), False) if step else after, after * u

    def mismatch(after: float) -> float:
        before, q = plateaus(after)
        return q / before - 2 * (c - math.sqrt(G * before))

    before, after, q, tail, bore = 0.0, 0.0, 0.0, 2 * c, 2 * c
    if right:
        after = brentq(mismatch, right, left - step, xtol=1e-17)
        before, q = plateaus(after)
        tail, bore = q / before - math.sqrt(G * before), q / (after - right)

    def exact(x: Array) -> tuple[Array, Array]:
        s = np.maximum((x - middle) / end, -c)
        fan, regions = (2 * c - s) ** 2 / (9 * G), [s < tail, s < 0, s < bore]
        h = np.select(regions, [fan, before, after], right)
        return h, np.select(regions, [fan * 2 / 3 * (c + s), q, q], 0.0)

    initial = [{"until": middle, "h": left, "u": 0}, {"h": right, "u": 0}]
    keys = pose({"bed": f"if(x < {middle}, 0, {step})"} if step else {}, initial, "outflow", "outflow")
    breaks = [middle + s * end for s in (-c, tail, 0, bore)]
    # The equations alone do not say what happens at a step.
    remark = "the reference loses no head at the step" if step else ""
    return Case(arguments, name, length, end, keys, exact, breaks, remark=remark)


def bowl(
    arguments: str, name: str, length: float, end: float, a: float, depth: float, peak: float, tau: float
) -> Case:
    """A lens of half-width `a` slides as one body, like an oscillator damped at the rate `tau`."""
    square = 2 * G * depth / a**2
    s = math.sqrt(square - tau**2 / 4)
    start, amplitude = length / 2 - peak * s / square, peak * math.exp(-tau * end / 2)
    centre = length / 2 - amplitude * (s * math.cos(s * end) + tau / 2 * math.sin(s * end)) / square

    def exact(x: Array) -> tuple[Array, Array]:
        h = depth * np.maximum(0, 1 - ((x - centre) / a) ** 2)
        return h, h * amplitude * math.sin(s * end)

    # SWASHES counts heights from the still surface without friction, and from the bottom with it.
    system = {"bed": f"{depth}*((x - {length / 2})/{a})^2 - {0 if tau else depth}"}
    initial = [{"h": f"{depth}*max(0, 1 - ((x - {start})/{a})^2)", "u": 0}]
    keys = pose(system, initial, "wall", "wall", **({"momentum": f"-{tau}*h*u"} if tau else {}))
    return Case(arguments, name, length, end, keys, exact, [centre - a, centre + a])


def approximate() -> list[Case]:
    keys = pose({"chezy": 40}, [{"until": 1000, "h": 6, "u": 0}, DRY], "outflow", "outflow")
    cases = [Case("1 3 1 3", "Dressler's dam break", 2000, 40, keys, remark="first order in friction")]
    for choice, name, bed, start, stop, h, end, remark in [
        (1, "flat", "0", 7.5, 12.5, 0.4, 30, "self-similar diffusive wave"),
        (2, "inclined", "3 - 0.1*x", 2.0, 12.0, 0.1, 100, "self-similar kinematic wave"),
    ]:
        initial: list[Keys] = [{"until": start, **DRY}, {"until": stop, "h": h, "u": 0}, {**DRY}]
        keys = pose({"bed": bed}, initial, "wall", "wall", momentum="-0.3*u/h")
        cases.append(Case(f"1 3 2 {choice}", f"Laminar dam break, {name}", 20, end, keys, remark=remark))
    for choice, name, speed in [(1, "as fast as", 8), (2, "slower than", 1.6), (3, "faster than", 10.4)]:
        phase, flow = f"(x - 2250 - {speed}*t)/3600", {"h": 0.25, "q": 2}
        rain = f"if(abs({phase} - 0.5) < 0.5, 5e-5*sin(pi*t/1000)*sin(pi*{phase})^2, 0)"
        # The friction slope is 0.01125 u, which balances the bed's at 8 m/s.
        source = {"mass": rain, "momentum": f"-{G}*0.01125*h*u"}
        keys = pose({"bed": "-0.09*x"}, [flow], {"kind": "inflow", **flow}, "outflow", **source)
        name = f"Storm {name} the flow"
        cases.append(
            Case(f"1 9 1 {choice}", name, 18_000, 1000, keys, remark="kinematic, without roll waves")
        )
    return cases


def all_cases() -> list[Case]:
    cases = [
        incline(),
        swash("1 0 2 1", "Swash, transient", transient_wave, 1 / 50, 15),
        swash("1 0 2 2", "Swash, periodic", periodic_wave, 1 / 30, 12.28),
        bump(1, "Bump, subcritical", 4.42, 2),
        bump(2, "Bump, transcritical", 1.53, 0.66, is_choked=True),
        bump(3, "Bump, jump", 0.18, 0.33, is_choked=True),
        bump(4, "Lake over a bump", 0, 0.5),
        bump(5, "Lake with an island", 0, 0.1),
        *channels(),
        dam("1 3 1 1", "Stoker's dam break", 10, 6, 0.005, 0.001),
        dam("1 3 1 2", "Ritter's dam break", 10, 6, 0.005, 0),
        dam("1 7 1 1", "Dam break at a step", 20, 1, 4, 1, step=1),
        bowl("1 4 1 1", "Thacker's bowl", 4, 10 * math.pi / math.sqrt(G), 1, 0.5, math.sqrt(G) / 2, 0),
        bowl("1 4 2 1", "Sampson's bowl", 10_000, 6000, 3000, 10, 5, 0.001),
        *approximate(),
    ]
    return sorted(cases, key=lambda case: case.arguments)
