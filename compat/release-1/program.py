"""A program written against the first release. It uses all of its Python names, flags and keys.

Never edit it: if it fails, the package has broken a promise.
"""

import dataclasses
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import wavefan

LEFT, RIGHT, PRESSURE = (1, 0, 1), (0.125, 0, 0.1), 0.303130
SCHEME = {"scheme": "grp3", "solver": "auto", "limiter": "weno", "cfl": 0.8}
MACHINE = {"threads": 1, "simd": "scalar"}


def near(value, wanted, tolerance):
    assert np.all(np.abs(np.asarray(value) - wanted) <= tolerance), (value, wanted)


def fails(error, call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except error:
        return
    raise AssertionError(f"no {error.__name__}")


def runs():
    assert isinstance(wavefan.__version__, str) and "[system]" in wavefan.cases()["sod"]
    settings = {"cells": 100, "end": 1.0, "every": 0.5, "set": {"output.gauges": [0.5]}, **SCHEME, **MACHINE}
    result = wavefan.run(case="sod", out=Path("out"), resume=False, force=True, progress=False, **settings)
    assert isinstance(result, wavefan.Result) and dataclasses.is_dataclass(result) and repr(result)
    assert result.variables == ("rho", "u", "p") and result.x.shape == (100,) and result.time == 1
    assert np.array_equal(result.values[2], result["p"]) and result.values.shape == (3, 100)
    assert list(result.times) == [0, 0.5, 1] and result.frames["rho"].shape == (3, 100)
    assert (result.scheme, result.simd, result.threads) == ("grp3", "scalar", 1) and "[grid]" in result.case
    assert result.steps > result.retries >= 0 and result.fallbacks >= 0 and result.solve_seconds > 0
    assert isinstance(result.reference, str) and result.exact["rho"].shape == (100,)
    gauge, mass, norms = result.gauges[0], result.conservation["mass"], result.errors["rho"]
    assert (
        isinstance(gauge, wavefan.Gauge) and gauge.x == 0.5 and gauge.times.shape == gauge.values["p"].shape
    )
    assert isinstance(mass, wavefan.Balance) and mass.total > 0 and mass.drift < 1e-12
    assert isinstance(norms, wavefan.Norms) and norms.l1 < 0.01 and norms.l1 <= norms.l2 <= norms.max
    near(gauge.values["p"][-1], PRESSURE, 3e-3)
    assert result.to_xarray()["p"].dims == ("time", "x")
    for figure in [result.plot(), result.plot_xt(), result.plot_xt("p"), result.plot_xt(variable="u")]:
        assert isinstance(figure, Figure)
    assert wavefan.run("sod", out="out", resume=True, **{**settings, "end": 1.5}).time == 1.5
    assert {"final.csv", "solution.nc", "gauges.csv", "restart.bin"} <= set(os.listdir("out"))
    fails(ValueError, wavefan.run, "sod", set={"initial.0.p": -1})
    fails(RuntimeError, wavefan.riemann, "brio-wu")

    run = wavefan.Simulation(case="sod", cells=100, end=1.0, set={}, **SCHEME, **MACHINE)
    run.step()
    run.step(until=0.5)
    run.advance(until=0.5)
    run.advance()
    assert run.time == run.end == 1 and run.variables == result.variables and repr(run)
    assert np.array_equal(run.x, result.x) and np.array_equal(run.values[0], run["rho"])
    assert run.steps > run.retries >= 0 and run.fallbacks >= 0 and run.conservation["energy"].drift < 1e-12
    near(np.abs(run["rho"] - result["rho"]).mean(), 0, 1e-3)
    fails(ValueError, run.step)


def records():
    assert wavefan.Norms(1, 2, 3) == wavefan.Norms(l1=1, l2=2, max=3)
    assert wavefan.Balance(1, None) == wavefan.Balance(total=1, drift=None)
    assert wavefan.Wave("shock", (1, 1)) == wavefan.Wave(kind="shock", speeds=(1, 1))
    row = wavefan.StudyRow(scheme="grp2", cells=1, steps=1, solve_seconds=1, errors={}, orders={})
    assert wavefan.Study(reference="none", is_exact=False, rows=(row,)).rows == (row,)
    ones = np.ones(2)
    assert (
        wavefan.Gauge(x=1, times=ones, values={"u": ones}).times is wavefan.Region(space=ones, time=ones).time
    )


def solvers():
    for exact in [
        wavefan.riemann(case="sod"),
        wavefan.riemann(left=LEFT, right=RIGHT, system="euler", gamma=1.4),
    ]:
        assert isinstance(exact, wavefan.RiemannSolution) and exact.variables == ("rho", "u", "p")
        assert exact.states.shape == (4, 3) and isinstance(exact.waves[0], wavefan.Wave)
        assert [wave.kind for wave in exact.waves] == ["rarefaction", "contact", "shock"]
        near(exact.waves[2].speeds, 1.752156, 1e-6)
        near(exact.sample(xi=[0, 0.5])[2], PRESSURE, 1e-6)
    assert isinstance(exact.plot(), Figure)

    # u = 2 + x runs over the axis: u(0, t) = 2/(1 + t).
    ramp = {"system": {"name": "burgers"}, "initial": [{"until": 0, "u": "2 + x"}, {"u": 0}]}
    grp = wavefan.grp(case=ramp, order=3, solver="exact", set={"initial.1.u": 1})
    assert isinstance(grp, wavefan.GrpSolution) and isinstance(grp, wavefan.RiemannSolution)
    near(grp.time_derivatives[:, 0], [2, -2, 4, -12], 1e-12)
    near(grp.at(t=0.01)[0], 2 / 1.01, 1e-7)
    assert isinstance(grp.regions[0], wavefan.Region) and grp.accelerations.shape == (1, 2)
    near([grp.regions[0].space[1, 0], grp.regions[0].time[1, 0]], [1, -2], 1e-12)
    assert isinstance(grp.plot_axis(until=0.1), Figure) and wavefan.grp(ramp, 1).time_derivatives.shape == (
        2,
        1,
    )

    near(wavefan.riemann_batch(left=[LEFT] * 2, right=RIGHT, system="euler", gamma=1.4)[:, 2], PRESSURE, 1e-6)
    flow, level = [[1, 0.5, 1], [0, 0, 0]], [[1, 0], [0, 0]]
    near(wavefan.grp_batch(left=flow, right=flow, area=[1, 1], gamma=1.4)[1, 0], -0.5, 1e-12)
    near(wavefan.grp_batch(level, level, bed=[0, 1], system="shallow-water", gravity=2)[1, 1], -2, 1e-12)


def studies():
    study = wavefan.converge(
        case="smooth", scheme=["grp3"], cells=[40, 80], set={}, progress=False, **MACHINE
    )
    row = study.rows[1]
    assert isinstance(study, wavefan.Study) and study.is_exact and study.reference and "grp3" in str(study)
    assert isinstance(row, wavefan.StudyRow) and (row.scheme, row.cells) == ("grp3", 80)
    assert (
        row.steps > 0 and row.solve_seconds > 0 and row.errors["rho"].l1 < 1e-4 and row.orders["rho"].l1 > 2.7
    )
    assert isinstance(study.plot(), Figure) and isinstance(study.plot(variable="rho"), Figure)


def case_keys():
    """Each case holds a state that must stay as it is."""
    Path("flat.csv").write_text("x,value\n0,1\n1,1\n")
    formula = (
        "sqrt(1)*cbrt(1)*exp(0) + log(1) + ln(1) + log2(1) + log10(1) + abs(0) + sign(0) + floor(0) + ceil(0)"
        " + sin(0) + tan(0) + asin(0) + acos(1) + atan(0) + sinh(0) + tanh(0) + asinh(0) + acosh(1)"
        " + atanh(0) + cos(0) - cosh(0) + min(0, pi) + max(0, -e) + pow(0, 2) + mod(2, 2) + 0^2 + 0**2/1"
        " + if((x < 2 && x <= 2 and x > -1) || (x >= 5 or x == 7), 0, 1) + (1 != 1)"
    )
    gas, water = {"rho": 1, "u": 0, "p": 1}, {"h": 1, "u": 0}
    jwl = {"a": 8.545, "b": 0.205, "r1": 4.6, "r2": 1.35, "rho0": 1.84, "omega": 0.25}
    pressure = {"kind": "pressure", "p": lambda t: 1.0}
    for system, state, left, right in [
        (
            {"name": "euler", "area": {"file": "flat.csv"}},
            gas,
            {"kind": "reservoir", "rho": 1, "p": 1},
            pressure,
        ),
        ({"name": "euler", "gamma": "5/3", "p_inf": 1, "covolume": 0.1}, gas, "periodic", "periodic"),
        ({"name": "euler", "jwl": jwl, "geometry": "planar"}, gas, {"kind": "inflow", **gas}, "outflow"),
        ({"name": "euler", "geometry": "cylindrical"}, {**gas, "rho": formula}, "wall", "wall"),
        ({"name": "euler", "geometry": "spherical"}, {**gas, "rho": np.ones(10)}, "wall", "wall"),
        (
            {"name": "shallow-water", "gravity": 1, "bed": lambda x: 0 * x},
            water,
            {"kind": "discharge", "q": "0*t"},
            {"kind": "depth", "h": 1},
        ),
        ({"name": "burgers"}, {"u": 1}, "outflow", "outflow"),
        ({"name": "relativistic", "gamma": 1.5}, {**gas, "v": 0}, "wall", pressure),
        ({"name": "mhd", "gamma": 2, "bx": 1}, {**gas, "v": 0, "w": 0, "by": 1, "bz": 0}, "wall", "outflow"),
    ]:
        case = {
            "system": system,
            "grid": {"x": [0, 1], "cells": 10},
            "initial": [state],
            "boundary": {"left": left, "right": right},
            "time": {"end": 0.2},
            "scheme": {"name": "grp2", "solver": "acoustic", "limiter": "van-leer", "cfl": 0.5},
            "output": {"times": [0.1], "gauges": [0.5]},
            "exact": {next(iter(state)): "1 + 0*x*t"},
        }
        result = wavefan.run(case)
        near(result.errors[result.variables[0]].max, 0, 1e-9)
    names = (
        "sod 123 blast shu-osher nozzle-smooth nozzle-shock smooth duct-wave noh sedov paper-dp-10"
        " paper-sonic liquid gun jwl burgers dam-break dam-break-dry bump thacker marti-muller-1"
        " marti-muller-2 brio-wu ryu-jones-2a"
    )
    assert set(names.split()) <= set(wavefan.cases())


def command(line, status=0):
    done = subprocess.run([sys.executable, "-m", "wavefan", *line.split()], capture_output=True, text=True)
    assert done.returncode == status, (line, done.stderr)
    return json.loads(done.stdout) if "--json" in line else done.stdout


def has(mapping, keys):
    assert set(keys.split()) <= set(mapping), (keys, mapping)


def commands():
    common, machine = "--set time.end=1 --out cli --json", "--threads 1 --simd scalar"
    line = f"run sod --scheme grp2 --solver exact --limiter mc --cells 50 --cfl 0.5 {machine} {common}"
    for flag in ["--force", "--overwrite", "--resume --no-plot"]:
        report = command(f"{line} {flag}")
        has(report, "cells steps time scheme solver limiter cfl simd threads out solve_seconds fallbacks")
        has(report, "cell_steps_per_second retries exact_solves conservation reference errors")
        has(report["conservation"]["mass"], "total drift")
        has(report["errors"]["rho"], "l1 l2 max")
    has(os.listdir("cli"), "final.csv plot.png solution.nc restart.bin")
    for line in [
        f"riemann sod {common}",
        "riemann --system euler --left 1,0,1 --right 0.125,0,0.1 --gamma 1.4",
    ]:
        report = command(f"{line} --no-plot" + " --json" * ("--json" not in line))
        has(report, "variables states waves")
        has(report["waves"][0], "kind speeds")
        near(report["states"][1][2], PRESSURE, 1e-6)
    report = command(f"grp sod --order 1 --solver acoustic --no-plot {common}")
    near(report["time_derivatives"], np.array([[0.426319, 0.927453, PRESSURE], [0, 0, 0]]), 1e-6)
    report = command(
        f"converge smooth --scheme grp2 --cells 20,40 --variable rho {machine} --no-plot {common}"
    )
    has(report, "reference exact rows")
    has(report["rows"][1], "scheme cells steps solve_seconds errors orders")
    has(command("cases --json")["cases"][0], "name summary")
    has(command("cases sod --json"), "name text")
    assert wavefan.__version__ in command("--version") and "run" in command("--help")
    assert all(flag in command("paper --help") for flag in ["--out", "--quick"])
    command("run sod --cells 0", 2)
    command("riemann brio-wu --no-plot", 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        start = Path.cwd()
        os.chdir(folder)
        for part in [runs, records, solvers, studies, case_keys, commands]:
            part()
        os.chdir(start)
