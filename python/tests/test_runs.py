import json
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import xarray

import wavefan


def tube(**initial):
    return {
        "system": {"name": "euler", "gamma": 1.4},
        "grid": {"x": [0, 1], "cells": 50},
        "initial": [{"rho": 1, "u": 1, "p": 1} | initial],
        "boundary": {"left": "periodic", "right": "periodic"},
        "time": {"end": 0.25},
    }


@pytest.mark.parametrize("case", ["sod", "nozzle-shock", "thacker", "burgers", "marti-muller-1", "brio-wu"])
def test_a_run_equals_the_command_lines_bit_for_bit(case, command):
    report = json.loads(command(f"run {case} --cells 90 --out here --no-plot --json"))
    result = wavefan.run(case, cells=90)
    assert np.array_equal(
        np.loadtxt("here/final.csv", delimiter=",", skiprows=1).T, [result.x, *result.values]
    )
    assert (result.steps, result.simd) == (report["steps"], report["simd"])


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_xarray_opens_the_frames_with_the_case_as_text(engine, command):
    text = '# Düse <b> & "quotes" =1+1\n' + wavefan.cases()["sod"] + "[output]\nevery = 0.5\n"
    Path("case.toml").write_text(text, encoding="utf-8")
    command("run case.toml --out here --no-plot")
    with xarray.open_dataset("here/solution.nc", engine=engine) as stored:
        xarray.testing.assert_equal(stored, wavefan.run("case.toml").to_xarray())
        assert stored.time.values.tolist() == [0, 0.5, 1, 1.5, 2]
        assert (stored.attrs["case"], stored.attrs["wavefan_version"]) == (text, wavefan.__version__)


def test_formulas_functions_and_arrays_give_the_same_wave():
    def average(x):
        return 1 + 0.2 * np.sin(2 * np.pi * x) * np.sinc(1 / 50)

    x = (np.arange(50) + 0.5) / 50
    for rho in [
        "1 + 0.2*sin(2*pi*x)",
        lambda x: 1 + 0.2 * np.sin(2 * np.pi * x),
        average(x),
        list(average(x)),
    ]:
        assert np.abs(wavefan.run(tube(rho=rho))["rho"] - average(x - 0.25)).max() < 1e-6


def test_boundary_values_may_be_functions_of_time():
    def inflow(rho):
        return tube(u=3) | {
            "boundary": {"left": {"kind": "inflow", "rho": rho, "u": 3, "p": 1}, "right": "outflow"}
        }

    assert np.array_equal(wavefan.run(inflow(lambda t: 1 + t)).values, wavefan.run(inflow("1 + t")).values)


def test_a_river_from_functions_and_tables_reaches_its_normal_depth():
    river = {
        "system": {
            "name": "shallow-water",
            "bed": lambda x: -0.001 * x,
            "width": ([0, 1000], [10, 10]),
            "manning": np.full(20, 0.03),
        },
        "grid": {"x": [0, 1000], "cells": 20},
        "initial": [{"h": 0, "u": 0}],
        "boundary": {"left": {"kind": "flow", "rate": lambda t: min(20, 0.1 * t)}, "right": "outflow"},
        "time": {"end": 10000},
    }
    result = wavefan.run(river)
    h = result["h"]
    assert np.allclose(10 * h * (10 * h / (10 + 2 * h)) ** (2 / 3) * 0.001**0.5 / 0.03, 20, rtol=1e-3)
    assert np.allclose(result.area, 10) and result.conservation["mass"].drift < 1e-12


def test_a_batch_refuses_a_source():
    with pytest.raises(ValueError, match="no source such as `acceleration`"):
        wavefan.grp_batch([[1, 0, 1], [0, 0, 0]], [[2, 0, 1], [0, 0, 0]], acceleration=-1)


def test_a_stepped_simulation_ends_as_the_run_does():
    simulation, result = wavefan.Simulation("blast"), wavefan.run("blast")
    simulation.step()
    assert simulation.steps == 1 and 0 < simulation.time < simulation.end
    simulation.advance()
    assert np.array_equal(simulation.values, result.values) and simulation.conservation == result.conservation
    with pytest.raises(ValueError, match="go back"):
        simulation.advance(1)


def test_a_run_resumes_from_its_folder():
    wavefan.run("sod", end=1, every=0.5, out="here")
    resumed = wavefan.run("sod", every=0.5, out="here", resume=True)
    assert np.array_equal(resumed.values, wavefan.run("sod", every=0.5).values)


def test_bad_input_raises_value_error_with_the_command_lines_message(command):
    Path("case.toml").write_text(wavefan.cases()["sod"].replace("gamma", "gama"))
    with pytest.raises(ValueError) as raised:
        wavefan.run("case.toml")
    assert str(raised.value).strip() in command("run case.toml", status=2)
    for case, arguments, words in [
        (tube(rho=-1), {}, "density"),
        (tube(rho=[1, 2]), {}, "each cell"),
        (tube(rho=np.ones((50, 2))), {}, "one dimension"),
        (tube(rho=lambda x: float("nan")), {}, "finite"),
        (tube(roh=1), {}, "did you mean `rho`"),
        ("sod", {"cells": -1}, "whole number"),
        ("sod", {"threads": -1}, "threads"),
        ("sod", {"scheme": "grp4"}, "grp4"),
        ("sod", {"simd": "mmx"}, "mmx"),
    ]:
        with pytest.raises(ValueError, match=words):
            wavefan.run(case, **arguments)


def test_an_exception_in_a_callback_comes_through():
    with pytest.raises(ZeroDivisionError):
        wavefan.run(tube(rho=lambda x: 1 / 0))


def test_other_threads_run_during_a_long_call():
    begun, answered = threading.Event(), threading.Event()
    threading.Thread(target=lambda: begun.wait() and answered.set()).start()
    shares, interval = [], sys.getswitchinterval()

    def observe(share):
        shares.append((share, answered.is_set()))
        begun.set()

    # With no forced switches, the other thread runs only if the call gives up the GIL.
    sys.setswitchinterval(1000)
    try:
        wavefan.run("smooth", cells=2000, progress=observe)
    finally:
        sys.setswitchinterval(interval)
    assert shares[0] == (0, False) and shares[-1] == (1, True) and shares == sorted(shares)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "call",
    ["run('sod', cells=10**6)", "Simulation('sod', cells=10**6).advance()", "converge('sod', cells=[10**6])"],
)
def test_ctrl_c_stops_a_long_call(call):
    code = f"""
import os, signal, threading, wavefan
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
wavefan.{call}
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.returncode == -signal.SIGINT and "KeyboardInterrupt" in done.stderr


def test_plots_hold_the_results():
    result = wavefan.run("sod", every=0.1)
    assert np.array_equal(result.plot().axes[2].lines[-1].get_ydata(), result["p"])
    assert np.array_equal(result.plot_xt("u").axes[0].collections[0].get_array(), result.frames["u"])
    study = wavefan.converge("smooth", scheme=["grp2", "grp5"], cells=[20, 40])
    assert study.plot().axes[0].lines[1].get_ydata()[1] == study.rows[3].errors["rho"].l1
    with pytest.raises(ValueError, match="every"):
        wavefan.run("sod").plot_xt()
