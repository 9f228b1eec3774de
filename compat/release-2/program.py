"""A program written against the second release. It uses all the Python names, flags and keys that it added.

Never edit it: if it fails, the package has broken a promise.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import wavefan

LEFT, RIGHT, PRESSURE, SHOCK = (1, 0, 1), (0.125, 0, 0.1), 0.303130, 1.752156
GAS, WATER = {"rho": 1, "u": 0, "p": 1}, {"h": 1, "u": 0}
LINE, PLANE = {"x": [0, 1], "cells": 10}, {"x": [0, 2], "y": [0, 1], "cells": [8, 4]}


def near(value, wanted, tolerance):
    assert np.all(np.abs(np.asarray(value) - wanted) <= tolerance), (value, wanted)


def fails(error, call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except error:
        return
    raise AssertionError(f"no {error.__name__}")


def has(mapping, keys):
    assert set(keys.split()) <= set(mapping), (keys, mapping)


def draws(plot, *arguments, **keywords):
    figure = Figure()
    ax = figure.subplots()
    assert plot(*arguments, ax=ax, **keywords) is figure and ax.has_data()


def case(system, state, grid=LINE, sides="periodic", end=0.1, **tables):
    sides = {"all": sides} if isinstance(sides, str) else sides
    pieces = state if isinstance(state, list) else [state]
    return {
        "system": system,
        "grid": grid,
        "initial": pieces,
        "boundary": sides,
        "time": {"end": end},
    } | tables


def results():
    settings = {"output.gauges": [0.5], "output.units": "SI", "output.extra": ["c", "mach", "e", "T"]}
    shares = []
    result = wavefan.run(
        "sod",
        cells=50,
        scheme="grp5",
        every=0.5,
        set=settings | {"system.gas_constant": 2},
        out="line",
        progress=shares.append,
        mpi=False,
    )
    assert shares[-1] == 1 and result.name == "sod" and result.order == 5 and result.ranks == 1
    assert result.shape == (50,) and result.y is result.z is result.area is result.bed is None
    assert result.extent[0][0] < result.x[0] and result["p"][result.part].shape == (50,)
    assert list(result) == list(result.keys()) == ["rho", "u", "p", "c", "mach", "e", "T"] and "T" in result
    near([result[name][0] for name in ("c", "mach", "e", "T")], [1.4**0.5, 0, 2.5, 0.5], 1e-6)
    density = result.quantities["rho"]
    assert density == wavefan.Quantity(long_name="density", units="kg m-3", label=density.label)
    assert list(result.to_dataframe())[:2] == ["x", "rho"] and "kg" in density.label
    gauge = result.gauges[0]
    assert gauge.variables == result.variables and gauge.quantities["rho"] == density
    assert gauge.y is gauge.z is None and np.array_equal(gauge.to_dataframe()["p"], gauge["p"])

    stored = wavefan.load(folder=Path("line"))
    assert isinstance(stored, wavefan.Result) and np.array_equal(stored.frames["T"], result.frames["T"])
    assert np.array_equal(stored.gauges[0].times, gauge.times) and stored.steps == result.steps
    draws(stored.plot, variable="p", time=0.5)
    draws(stored.plot_xt, "p")
    draws(stored.plot_gauges, variable="p")
    draws(gauge.plot, variable="p")
    assert len(result.plot(["rho", "mach"]).axes) >= 2
    fails(MemoryError, wavefan.run, "sedov-3d", cells=1200, every=1e-4)


def solvers():
    exact = wavefan.riemann(left=LEFT, right=RIGHT, materials=({"gamma": 1.4}, {"gamma": 1.4}))
    near([exact.states[1, 2], exact.waves[2].mach], [PRESSURE, SHOCK / 1.12**0.5], 1e-6)
    bore = wavefan.riemann(left=(2, 0), right=(1, 0), system="shallow-water", gravity=1).waves[1]
    near(bore.froude, bore.speeds[0], 1e-9)
    assert bore.mach is None and wavefan.Wave("shock", (1, 1), mach=2, froude=None).mach == 2
    draws(exact.plot)
    draws(wavefan.grp("paper-dp-10").plot_axis, 0.01)

    study = wavefan.converge("vortex", scheme="grp2", cells=[(16, 16), (32, 32)], limiter="mc", cfl=0.5)
    assert (study.rows[1].shape, study.rows[1].cells) == ((32, 32), 1024)
    has(
        study.to_dataframe(),
        "scheme cells steps solve_seconds variable l1 l2 max l1_order l2_order max_order",
    )
    draws(study.plot)
    assert wavefan.converge("sod", cells=[100, 200], track=True).rows[1].errors["rho"].l1 < 1e-4


def fronts():
    tracked = wavefan.run("sod", cells=50, track=True)
    rows = tracked.fronts
    assert isinstance(rows, wavefan.Fronts) and rows.size == len(rows.to_dataframe()) == rows.values["t"].size
    has(rows.variables, "t id kind x speed rho_left rho_right u_left u_right p_left p_right")
    assert {"shock", "contact", "fan-edge"} == set(rows["kind"]) and tracked.released == 0
    shock = rows.select(kind="shock")
    near(rows.select(id=shock["id"][-1])["speed"][-1], SHOCK, 1e-4)
    assert tracked.materials == () and tracked.material is None

    gun = case(
        {"name": "euler"},
        [{"until": 0.5, "material": "helium", "T": 1, "u": 0, "p": 2}, {"material": "air", **GAS}],
        {"x": [0, 1], "cells": 40},
        "wall",
        materials={"helium": {"gamma": "5/3", "gas_constant": 2}, "air": {"gamma": 1.4}},
        piston=[{"at": 0.1, "u": lambda t: 2 * t}, {"at": 0.5, "burst": 0.5}, {"at": 0.9, "mass": 1}],
        scheme={"track": False},
    )
    result, run = wavefan.run(gun), wavefan.Simulation(gun, track=False)
    run.advance()
    for one in (result, run):
        assert one.materials == ("helium", "air") and list(one.material[[0, -1]]) == [0, 1]
        assert (
            one.piston_work > 0
            and one.substeps < 1000 * one.steps
            and one.released == 0
            and "material" in one
        )
        assert one.fronts.select(kind="interface").size > 0 and one.masses["air"].drift < 1e-9
        near([one.masses["helium"].total, one.fronts.select(id=0)["x"][-1]], [0.5, 0.11], 1e-6)


def sources():
    """Each case stays uniform, so one value is known at t = 0.1."""
    gas, water = {"name": "euler"}, {"name": "shallow-water", "gravity": 1}
    wind, stream = {**GAS, "u": 1}, {"h": 1, "q": 1}
    plasma = {**GAS, "v": 0, "w": 0, "by": 0, "bz": 0}
    constants = {"H": 2, "E": "H*hypot(3, 4) + atan2(0, 1)"}
    for system, state, tables, name, wanted in [
        (gas | {"acceleration": 2}, GAS, {}, "u", 0.2),
        (gas | {"darcy": 2, "diameter": 1}, wind, {}, "u", 1 / 1.1),
        (water | {"manning": 1}, stream, {}, "u", 1 / 1.1),
        (water | {"chezy": 1}, stream, {}, "u", 1 / 1.1),
        (water | {"darcy": 4, "width": 2}, stream, {}, "u", 1 / 1.1),
        (gas, GAS, {"source": {"mass": "E", "momentum": 0, "energy": 0}, "constants": constants}, "rho", 2),
        (gas | {"gas_constant": 1}, GAS, {"source": {"energy": "-2.5*T"}}, "p", np.exp(-0.1)),
        (water, WATER, {"source": {"mass": "20*t + 0*x*level*q"}}, "h", 1.1),
        ({"name": "burgers"}, {"u": 1}, {"source": {"u": "-u"}}, "u", np.exp(-0.1)),
        ({"name": "mhd", "gamma": 2, "bx": 1, "acceleration": 1, "gas_constant": 1}, plasma, {}, "u", 0.1),
        (
            {"name": "mhd", "gamma": 2, "bx": 1},
            plasma,
            {"source": {"by": 1, "bz": 1, "momentum_z": 1}},
            "w",
            0.1,
        ),
        (
            {"name": "relativistic", "gamma": 1.5, "gas_constant": 1},
            GAS,
            {"source": {"momentum_y": 0.4}},
            "v",
            0.01,
        ),
    ]:
        near(wavefan.run(case(system, state, **tables))[name], wanted, 1e-3)
    for system, state, tables, name, wanted in [
        (gas | {"acceleration": [0, 2]}, GAS, {}, "v", 0.2),
        (water, WATER, {"source": {"momentum_x": 0, "momentum_y": 2}}, "v", 0.2),
        (water, {"h": 1, "q": [1, 2]}, {"source": {"momentum": [0, "2 + 0*y"]}}, "v", 2.2),
    ]:
        near(wavefan.run(case(system, state, PLANE, **tables))[name], wanted, 1e-3)


def boundaries_and_tables():
    """Each case holds a steady flow."""
    sides = {"left": {"kind": "flow", "rate": 0.2, "T": 0.5}, "right": {"kind": "pressure", "p": 1}}
    pipe = wavefan.run(case({"name": "euler", "gas_constant": 2, "area": 2}, {**GAS, "u": 0.1}, LINE, sides))
    near([pipe["rho"], 10 * pipe["u"], pipe.area / 2], 1, 1e-9)

    Path("survey.csv").write_text("s;a;b\n0;7;1,5\n100;7;1,5\n")
    Path("station.csv").write_text("Time,Discharge (m3/s)\n2024-03-01T06:00:00,2\n2024-03-01T06:00:01,2\n")
    survey = {"file": "survey.csv", "x": "s", "column": "b", "x_scale": 0.01, "scale": 2, "decimal": ","}
    seconds = pd.date_range("2024-03-01", periods=2, freq="s")
    for bed, rate in [
        (survey | {"join": "cubic"}, {"file": "station.csv", "join": "step"}),
        (([0, 1], [3, 3]), pd.Series([2, 2], index=seconds)),
        ({"data": ([0, 1], [3, 3]), "join": "linear"}, "2 + 0*t"),
    ]:
        sides = {"left": {"kind": "flow", "rate": rate}, "right": {"kind": "level", "level": 4}}
        system = {"name": "shallow-water", "gravity": 1, "width": 4, "bed": bed}
        output = {"extra": ["level", "q", "froude"]}
        river = wavefan.run(case(system, {"level": 4, "q": 0.5}, LINE, sides, output=output))
        near([river.bed / 3, river["level"] / 4, 2 * river["q"], 2 * river["froude"]], 1, 1e-9)


def meshes():
    Path("dem.asc").write_text("ncols 4\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3 4\n5 6 7 8\n")
    lake = case(
        {"name": "shallow-water", "bed": {"file": "dem.asc", "scale": 0.1}},
        {"level": 1, "u": 0, "v": 0},
        sides={
            "all": "wall",
            "top": [{"where": "x < 2", "kind": "level", "level": lambda x, t: 1 + 0 * x}, {"kind": "wall"}],
        },
        solid=[{"where": lambda x, y: (x > 3) & (y > 1)}],
        output={"gauges": [[0.5, 0.5]], "every": 0.05},
    )
    del lake["grid"]
    result = wavefan.run(lake, out="lake", mpi=True, gather=True)
    assert result.shape == (4, 2) and result.extent == ((0, 4), (0, 2)) and list(result.y) == [0.5, 1.5]
    assert result.frames["h"].shape == (3, 2, 4) and np.isnan(result["h"][1, 3]) and result.gauges[0].y == 0.5
    near([result["h"][0], 1 - wavefan.load("lake").bed[0]], [0.5, 0.4, 0.3, 0.2], 1e-9)
    has(os.listdir("lake"), "solution.nc solution.xdmf gauges.csv restart.bin")
    draws(result.plot, "h")

    pieces = [{"where": "z < 0.5", **GAS, "v": 0, "w": 0}, {"rho": 0.125, "u": 0, "p": 0.1}]
    sides = dict.fromkeys(["left", "right", "bottom", "top"], "wall") | {
        "back": "outflow",
        "front": "outflow",
    }
    tube = case({"name": "euler"}, pieces, PLANE | {"z": [0, 1], "cells": [2, 2, 2]}, sides, 0.2)
    result, run = wavefan.run(tube, cells=(4, 2, 50), every=0.1), wavefan.Simulation(tube, cells="4x2x50")
    run.advance()
    for one in (result, run):
        assert one.shape == (4, 2, 50) and one.y.size == 2 and one.z.size == 50
        near(one["p"][30], PRESSURE, 1e-2)
    assert result.to_xarray()["w"].dims == ("time", "z", "y", "x") and result.order >= 2
    draws(result.plot, "schlieren", slice={"y": 0.3})
    draws(result.plot_xt, "p", slice={"x": 0.3, "y": 0.3})

    ring = case({"name": "euler", "geometry": "cylindrical"}, {**GAS, "rho": np.ones((4, 8))}, PLANE, "wall")
    result = wavefan.run(ring | {"exact": {"p": "1 + 0*x*y*t"}})
    near([result.conservation["mass"].total, result.errors["p"].max], [4 * np.pi, 0], 1e-9)
    names = (
        "fanno atmosphere helium-tube charge light-gas-gun cadam vortex explosion quadrants double-mach"
        " forward-step rayleigh-taylor sedov-3d circular-dam-break thacker-bowl flood"
    )
    has(wavefan.cases(), names)


def command(line, **variables):
    words = [sys.executable, "-m", "wavefan", *line.split()]
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | variables)
    assert done.returncode == 0, (line, done.stderr)
    return json.loads(done.stdout) if "--json" in line else done.stdout


def commands():
    report = command(
        "run helium-tube --cells 45 --track --set output.every=0.004 --no-plot --out tube --json"
    )
    has(report, "shape order ranks warnings fronts released substeps masses piston_work")
    has(report["masses"]["helium"], "total drift")
    assert Path("tube/fronts.csv").read_text().startswith("t,id,kind,x,speed,")
    report = command("plot tube --time 0.005 --xt --gauges --animate --variable p --out figures --json")
    assert report["time"] == 0.004 and report["frames"] == 4 and len(report["files"]) == 4
    has(os.listdir("figures"), "plot.png xt.png gauges.png animation.png")

    # The first two are what a launcher sets. With MPI off, no library is looked for.
    alone = {"PMI_SIZE": "2", "PMI_RANK": "1", "WAVEFAN_MPI": "off", "WAVEFAN_MPI_LIBRARY": "missing.so"}
    report = command("run sedov-3d --cells 8x6x4 --set time.end=0.01 --no-plot --out box --json", **alone)
    assert (report["cells"], report["shape"], report["ranks"]) == (192, [8, 6, 4], 1)
    assert command("plot box --schlieren --slice z=0.3 --json")["files"] and Path("box/plot.png").exists()

    report = command("run sod --dry-run --out dry --json")
    has(
        report,
        "dry_run steps seconds memory_bytes disk_bytes ranks cells shape scheme time frames out warnings",
    )
    assert report["steps"] > 0 and not Path("dry").exists()
    report = command("riemann helium-tube --no-plot --json")
    assert report["materials"] == ["helium", "helium", "air", "air"] and report["waves"][2]["mach"] > 3
    assert command("riemann dam-break --no-plot --json")["waves"][1]["froude"] > 1
    report = command("converge sod --cells 50,100 --limiter weno --cfl 0.5 --track --no-plot --json")
    assert report["rows"][1]["shape"] == [100]
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"]:
        assert "dry-run" in command(f"completions {shell}")


def custom_systems():
    gas = {
        "name": "custom",
        "variables": ["R", "u"],
        "conserved": {"mass": "R", "momentum": "R*u"},
        "flux": {"mass": "R*u", "momentum": "R*u^2 + R"},
        "positive": ["R"],
        "odd": ["u"],
        "speeds": ["u - 1", "u + 1"],
        "eigenvectors": [["R", -1], ["R", 1]],
        "scales": {"u": 1},
    }
    result = wavefan.run(case(gas, {"R": 1, "u": 0}, sides="wall", source={"mass": 2}))
    near([*result["R"], result.conservation["mass"].total], 1.2, 1e-9)
    assert result.quantities["u"].long_name == "u"
    slow, fast = wavefan.riemann(left=(2, 0), right=(1, 0.5), system=gas).fields
    assert isinstance(slow, wavefan.WaveField) and slow.kind == "nonlinear"
    assert wavefan.riemann("solute").fields[1].formula == "u"
    near([*slow.speeds, *fast.speeds], [-1, -0.5, 1, 1.5], 1e-12)
    assert wavefan.riemann("sod").fields == ()

    drift = {"name": "custom", "variables": ["c"], "conserved": {"dye": "c"}, "flux": {"dye": "c"}}
    near(wavefan.riemann_batch([[2]], [[1]], system=drift), 2, 1e-12)
    near(wavefan.grp_batch([[2], [1]], [[1], [0]], system=drift).ravel(), [2, -1], 1e-9)
    drift |= {"flux_y": {"dye": "2*c"}, "flux_z": {"dye": "3*c"}}
    box = {"x": [0, 1], "y": [0, 1], "z": [0, 1], "cells": [4, 4, 4]}
    near(wavefan.run(case(drift, {"c": 3}, box))["c"], 3, 1e-12)

    has(wavefan.cases(), "traffic buckley-leverett acoustics isothermal artery solute detonation")
    fields = command("riemann solute --no-plot --json")["fields"]
    assert [field["kind"] for field in fields] == ["nonlinear", "contact", "nonlinear"]
    assert fields[1]["speeds"] == [0, 0] and fields[1]["formula"] == "u"
    assert command("riemann buckley-leverett --no-plot --json")["fields"][0]["kind"] == "non-convex"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        start = Path.cwd()
        os.chdir(folder)
        for part in [results, solvers, fronts, sources, boundaries_and_tables, meshes, commands]:
            part()
        custom_systems()
        os.chdir(start)
