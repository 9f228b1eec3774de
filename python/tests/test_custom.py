"""Systems given as formulas, whose variables may have any names."""

import json
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import wavefan

Command = Callable[..., str]

TRAFFIC = {
    "name": "custom",
    "variables": ["rho_2"],
    "conserved": {"cars": "rho_2"},
    "flux": {"cars": "rho_2*(1 - rho_2)"},
}
GAS = {
    "name": "custom",
    "variables": ["R", "u"],
    "conserved": {"mass": "R", "momentum": "R*u"},
    "flux": {"mass": "R*u", "momentum": "R*u^2 + R"},
    "positive": ["R"],
}
# Names that mean something else in the built-in systems, in files or in a Result, with the grid's dimensions.
NAMES = [
    (1, "h"),
    (1, "h u level"),
    (1, "rho y z T E c v q"),
    (1, "values frames keys shape X id speed data"),
    (2, "h"),
    (2, "h u v level"),
    (2, "rho z Y T q"),
    (3, "h q"),
    (3, "rho Z"),
]


def drift(names: Sequence[str], dimensions: int = 1, **tables: Any) -> dict[str, Any]:
    """Return a case that carries each variable along x at unit speed. The first is 0, then negative."""
    carried = {f"total{i}": name for i, name in enumerate(names)}
    still = dict.fromkeys(carried, 0)
    fluxes = dict(zip(["flux", "flux_y", "flux_z"][:dimensions], [carried, still, still], strict=False))
    axes = {axis: [0, 1] for axis in "xyz"[:dimensions]}
    left = {name: i for i, name in enumerate(names)}
    right = {name: -1 - i for i, name in enumerate(names)}
    return {
        "system": {"name": "custom", "variables": names, "conserved": carried, **fluxes},
        "grid": axes | {"cells": [20, 4, 2][:dimensions] if dimensions > 1 else 20},
        "initial": [left | ({"where": "x < 0.5"} if dimensions > 1 else {"until": 0.5}), right],
        "time": {"end": 0.2},
        "output": {"every": 0.05, "gauges": [[0.3] * dimensions if dimensions > 1 else 0.3]},
    } | tables


def test_a_green_light_releases_a_fan() -> None:
    case = {
        "system": TRAFFIC,
        "grid": {"x": [-1, 1], "cells": 200},
        "initial": [{"until": 0, "rho_2": 1}, {"rho_2": 0}],
        "time": {"end": 0.5},
    }
    result, simulation = wavefan.run(case), wavefan.Simulation(case)
    simulation.advance()
    fan = np.clip((1 - result.x / 0.5) / 2, 0, 1)
    assert np.abs(result["rho_2"] - fan).mean() < 3e-3 and result.errors["rho_2"].l1 < 3e-3
    assert_array_equal(simulation["rho_2"], result["rho_2"])
    assert_allclose(result.conservation["cars"].total, 1, atol=1e-12)
    assert_allclose(wavefan.riemann(case).sample(result.x / 0.5)[0], fan, atol=1e-9)


def test_a_wave_converges_at_the_order_of_its_scheme() -> None:
    wave = {"initial": [{"Y1": lambda x: np.sin(2 * np.pi * x)}], "boundary": {"all": "periodic"}}
    case = drift(["Y1"], **wave, exact={"Y1": "sin(2*pi*(x - t))"})
    study = wavefan.converge(case, scheme="grp3", cells=[40, 80])
    assert study.is_exact and study.rows[1].orders["Y1"].l1 > 2.8
    assert list(study.to_dataframe()["variable"]) == ["Y1", "Y1"]


@pytest.mark.parametrize("name", ["Y1", "rho_2", "P", "level", "q", "data", "T"])
def test_functions_arrays_and_tables_give_data(name: str) -> None:
    x, t = (np.arange(20) + 0.5) / 20, np.linspace(0, 1, 5)
    for start, inflow in [(lambda x: x, lambda t: -t), (x, (t, -t)), ((t, t), pd.Series(-t, index=t))]:
        sides = {"all": "outflow", "left": {"kind": "inflow", name: inflow}}
        result = wavefan.run(drift([name], initial=[{name: start}], boundary=sides))
        assert_allclose(result.frames[name][0], x, atol=1e-12)
        # An outflow end does not continue the slope.
        assert_allclose(result[name][:14], x[:14] - 0.2, atol=2e-3)
    changed = wavefan.Simulation(drift([name]), set={f"initial.0.{name}": x, f"initial.1.{name}": x})
    assert_array_equal(changed[name], x)


@pytest.mark.parametrize("shape", [(4, 20), (2, 4, 20)])
@pytest.mark.parametrize("name", ["Y1", "q", "data"])
def test_functions_and_arrays_give_data_on_a_mesh(name: str, shape: tuple[int, ...]) -> None:
    cells = np.broadcast_to((np.arange(4)[:, None] + 0.5) / 4, shape)
    sides = {"all": "outflow", "left": {"kind": "inflow", name: lambda y, t: y}}
    for start in (lambda y: y, cells, cells.tolist()):
        result = wavefan.run(drift([name], len(shape), initial=[{name: start}], boundary=sides))
        assert_allclose(result[name], cells, atol=1e-12)


def test_lists_may_be_tuples_and_hold_numpy_values() -> None:
    sound = {
        "name": "custom",
        "variables": np.array(["p", "u"]),
        "conserved": {"pressure": np.str_("p"), "momentum": "u"},
        "flux": {"pressure": "4*u", "momentum": "p"},
        "odd": ("u",),
        "speeds": np.array([-2, 2]),
        "eigenvectors": (np.array([-2.0, 1.0]), (np.float32(2), np.int64(1))),
        "scales": {"p": np.float64(2), "u": 1},
    }
    solution = wavefan.riemann(left=np.array([1, 0]), right=(0, np.float32(0)), system=sound)
    assert_allclose(solution.states[1], [0.5, 0.25], atol=1e-12)
    assert [(one.kind, one.speeds) for one in solution.fields] == [("contact", (-2, -2)), ("contact", (2, 2))]


def test_colliding_streams_make_two_shocks() -> None:
    # An isothermal shock that raises the density from 1 to 4 stops a stream of the speed 3/2.
    left, right = (1, 1.5), (1, -1.5)
    for system in ({"system": GAS}, {"system": "custom"} | {k: v for k, v in GAS.items() if k != "name"}):
        solution = wavefan.riemann(left=left, right=right, **system)
        assert_allclose(solution.states[1], [4, 0], atol=1e-9)
        assert_allclose([wave.speeds[0] for wave in solution.waves], [-0.5, 0.5], atol=1e-9)
        assert_allclose(wavefan.riemann_batch([left, left], right, **system), [[4, 0]] * 2, atol=1e-9)
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.fields == solution.fields and np.array_equal(copy.sample(0.1), solution.sample(0.1))


def test_time_derivatives_are_those_of_the_smooth_solution() -> None:
    # The data 1/4 + x give (1/4 - t)/(1 - 2t) at x = 0.
    case = {"system": TRAFFIC, "initial": [{"until": 0, "rho_2": "0.25 + x"}, {"rho_2": 0.3}]}
    solution = wavefan.grp(case, order=2)
    assert_allclose(solution.time_derivatives[:, 0], [0.25, -0.5, -2], atol=1e-9)
    assert_allclose(solution.fields[0].speeds, [0.5, 0.4], atol=1e-12)
    batch = wavefan.grp_batch([[0.25], [1], [0]], [[0.3], [0], [0]], system=TRAFFIC)
    assert_allclose(batch[:, 0], [0.25, -0.5, -2], atol=1e-9)


def test_fields_are_those_of_the_command(command: Command) -> None:
    for name in ("solute", "buckley-leverett"):
        told = json.loads(command(f"riemann {name} --no-plot --json"))["fields"]
        fields = [wavefan.WaveField(one["kind"], tuple(one["speeds"]), one["formula"]) for one in told]
        assert fields and list(wavefan.riemann(name).fields) == fields
    assert wavefan.riemann("sod").fields == wavefan.grp("paper-dp-10").fields == ()


def test_a_function_cannot_be_a_flux() -> None:
    with pytest.raises(ValueError, match="expected a formula"):
        wavefan.riemann(left=[1], right=[0], system=TRAFFIC | {"flux": {"cars": lambda rho: rho}})


@pytest.mark.parametrize(("dimensions", "words"), NAMES)
def test_files_keep_any_name(dimensions: int, words: str) -> None:
    names = words.split()
    case = drift(names, dimensions)
    whole = wavefan.run(case)
    wavefan.run(case, end=0.1, out="run")
    wavefan.run(case, out="run", resume=True)
    stored = wavefan.load("run")
    assert stored.variables == tuple(names) and stored.shape == whole.shape
    assert list(stored.to_dataframe()) == [*"xyz"[:dimensions], *names]
    assert list(pd.read_csv("run/gauges.csv")) == list(stored.gauges[0].to_dataframe())
    with xr.open_dataset("run/solution.nc") as file:
        for name in names:
            assert_array_equal(stored.gauges[0][name], whole.gauges[0][name])
            for frames in (stored.frames[name], file[name], stored.to_xarray()[name]):
                assert_array_equal(frames, whole.frames[name])
            assert file[name].attrs == {"long_name": name, "units": "1"}
            assert dimensions == 1 or f'<Attribute Name="{name}"' in Path("run/solution.xdmf").read_text()


@pytest.mark.parametrize(("dimensions", "words"), NAMES)
def test_figures_show_every_value(dimensions: int, words: str) -> None:
    names = words.split()
    result = wavefan.run(drift(names, dimensions))
    for name in names:
        panel, diagram, traces = plt.figure().subplots(3)
        result.plot(name, time=0, ax=panel)
        result.plot_xt(name, ax=diagram)
        result.plot_gauges(name, ax=traces)
        (drawn,) = [line.get_ydata() for line in panel.lines] + [image.get_array() for image in panel.images]
        start = result.frames[name][0]
        assert_array_equal(np.ma.filled(drawn, np.nan), start[1] if dimensions == 3 else start)
        assert not panel.collections and np.ma.count_masked(diagram.collections[0].get_array()) == 0
        assert_array_equal(traces.lines[0].get_ydata(), result.gauges[0][name])


def plots(command: Command, names: list[str], dimensions: int) -> list[np.ndarray]:
    """Return the colours that cover some area in each plot of the command, which leaves out the letters."""
    wavefan.run(drift(names, dimensions), out="run", force=True)
    with netCDF4.Dataset("run/solution.nc", "a") as file:
        file[names[0]].long_name = "described by its user"
    found = []
    for path in command("plot run --time 0 --xt --gauges").split():
        pixels = (255 * plt.imread(path)[..., :3]).round().astype(int) @ [65536, 256, 1]
        is_grey = pixels // 65536 - pixels % 256 == 0
        found.append(np.where(is_grey, 0, pixels))
    return found


@pytest.mark.parametrize(("dimensions", "words"), [(1, "h"), (1, "rho u"), (2, "h u"), (2, "rho u")])
def test_the_command_draws_the_same_whatever_the_names(command: Command, dimensions: int, words: str) -> None:
    names = words.split()
    neutral = plots(command, ["a", "b"][: len(names)], dimensions)
    for one, other in zip(plots(command, names, dimensions), neutral, strict=True):
        assert one.any() and np.array_equal(one, other)
    assert wavefan.load("run").plot().axes[0].get_ylabel() == (names[0] if dimensions == 1 else "y")
