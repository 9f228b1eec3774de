"""Runs in two and three dimensions: arrays and functions in, arrays and files out."""

import math
import pickle
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

import wavefan

BASIN = {
    "system": {"name": "shallow-water", "bed": "0.2*sin(x)*cos(2*y)"},
    "grid": {"x": [1, 4], "y": [-1, 1], "cells": [12, 10]},
    "initial": [{"where": "x + y < 2.1", "level": 1.2, "u": 0, "v": 0}, {"level": 1, "u": 0, "v": 0}],
    "solid": [{"where": "x > 3.5 and y > 0.4"}],
    "boundary": {"all": "wall"},
    "time": {"end": 0.3},
    "output": {"every": 0.1, "gauges": [[2, 0.5]], "extra": ["level"], "units": "SI"},
}


def gas(cells, end=0, **initial):
    axes = {name: [start, start + 1] for name, start, _ in zip("xyz", [0, 2, -3], cells, strict=False)}
    return {
        "system": {"name": "euler", "gamma": 1.4},
        "grid": axes | {"cells": cells},
        "initial": [dict.fromkeys("uvw"[: len(cells)], 0) | {"rho": 1, "p": 1} | initial],
        "time": {"end": end},
    }


def through_vtk(folder):
    """Return the bounds, and each frame's cell data by its time."""
    reader, frames = vtkXdmfReader(), {}
    reader.SetFileName(f"{folder}/solution.xdmf")
    reader.UpdateInformation()
    for time in reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()):
        reader.UpdateTimeStep(time)
        image = reader.GetOutputDataObject(0)
        data, shape = image.GetCellData(), [points - 1 for points in reversed(image.GetDimensions())]
        arrays = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
        frames[time] = {array.GetName(): vtk_to_numpy(array).reshape(shape).copy() for array in arrays}
    return image.GetBounds(), frames


def assert_readers_see(folder, result):
    with xarray.open_dataset(f"{folder}/solution.nc") as stored:
        xarray.testing.assert_equal(stored, result.to_xarray())
    bounds, frames = through_vtk(folder)
    assert np.allclose(bounds[:4], np.ravel(result.extent), rtol=1e-15) and list(frames) == list(result.times)
    for index, frame in enumerate(frames.values()):
        expected = {name: cells[index] for name, cells in result.frames.items()} | {"bed": result.bed}
        np.testing.assert_equal({name: cells[0] for name, cells in frame.items()}, expected)


def test_vtk_and_xarray_read_back_each_cell():
    k, j, i = np.indices((5, 6, 8))
    code = i + 10 * j + 100 * k
    case = gas([8, 6, 5]) | {"system": {"name": "burgers"}, "initial": [{"u": code}]}
    assert np.array_equal(wavefan.run(case, out="here")["u"], code)
    for engine in "netcdf4", "scipy":
        with xarray.open_dataset("here/solution.nc", engine=engine) as stored:
            assert stored["u"].dims == ("time", "z", "y", "x") and np.array_equal(stored["u"][0], code)
            assert stored["u"].sel(x=0.3125, y=2.25, z=-2.3, method="nearest").item() == 312
    bounds, frames = through_vtk("here")
    assert np.allclose(bounds, [0, 1, 2, 3, -3, -2], rtol=1e-15) and np.array_equal(frames[0]["u"], code)


def test_a_run_its_files_and_its_loaded_form_agree():
    fresh, loaded = wavefan.run(BASIN, out="here"), wavefan.load("here")
    assert fresh.shape == (12, 10) and fresh.z is None and fresh.extent == ((1, 4), (-1, 1)) == loaded.extent
    assert fresh.values.shape == (4, 10, 12) and np.shares_memory(fresh["h"], fresh.frames["h"])
    solid = (fresh.x > 3.5) & (fresh.y[:, None] > 0.4)
    assert_readers_see("here", fresh)
    with netCDF4.Dataset("here/solution.nc") as stored:
        assert np.array_equal(stored["h"][-1].mask, solid) and np.array_equal(stored["bed"][:].mask, solid)
        assert (stored["y"].axis, stored["y"].units, stored.file_format) == ("Y", "m", "NETCDF3_64BIT_OFFSET")
    for copy in loaded, pickle.loads(pickle.dumps(fresh)):
        xarray.testing.assert_identical(copy.to_xarray(), fresh.to_xarray())
    assert (
        loaded.gauges[0]
        .to_dataframe()
        .equals(pd.DataFrame(np.genfromtxt("here/gauges.csv", delimiter=",", names=True)))
    )
    row = fresh.to_dataframe().iloc[12 * 3 + 5]
    assert list(row.items())[:3] == [("x", fresh.x[5]), ("y", fresh.y[3]), ("h", fresh["h"][3, 5])]
    assert "12x10" in repr(fresh) and "y = 0.5" in repr(fresh.gauges[0])


def test_the_xdmf_file_follows_a_resume_and_keeps_a_name_as_text(command):
    name = "a&b<\"c'>ü"
    Path(f"{name}.toml").write_text(wavefan.run(BASIN, end=0).case, encoding="utf-8")
    command(f"run {name}.toml --no-plot --out here --set time.end=0.1")
    assert_readers_see("here", wavefan.load("here"))
    with netCDF4.Dataset("here/solution.nc", "a") as stored:
        stored.history = "moves the frames " * 100
    command(f"run {name}.toml --no-plot --out here --set time.end=0.3 --resume")
    assert_readers_see("here", wavefan.run(BASIN))
    assert ElementTree.parse("here/solution.xdmf").find("Domain/Grid").get("Name") == name


def test_the_64_bit_data_format_is_read_and_written():
    wavefan.run(BASIN, out="here", end=0.1)
    first = xarray.load_dataset("here/solution.nc").assign_attrs(count=np.int64(2**40))
    with netCDF4.Dataset("here/solution.nc", "w", format="NETCDF3_64BIT_DATA") as stored:
        stored.setncatts(first.attrs)
        for name, size in first.sizes.items():
            stored.createDimension(name, None if name == "time" else size)
        for name, variable in first.variables.items():
            stored.createVariable(name, "f8", variable.dims)[:] = variable.values
    wavefan.run(BASIN, out="here", resume=True)
    with netCDF4.Dataset("here/solution.nc") as stored:
        assert stored.file_format == "NETCDF3_64BIT_DATA" and stored.getncattr("count") == 2**40
    assert_readers_see("here", wavefan.run(BASIN))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_run_and_its_resume_hold_under_160_bytes_a_cell():
    state = "{rho=1,u=0.3,v=0,w=0,p=1}"
    Path("box.toml").write_text(f"system={{name='euler',gamma=1.4}}\ninitial=[{state}]\nexact={state}")
    script = "import sys, wavefan; wavefan._native.main(sys.argv); print(open('/proc/self/status').read())"

    def peak(side, flags):
        grid = f"grid={{x=[0,1],y=[0,1],z=[0,1],cells=[{side},{side},{side}]}}"
        words = f"run box.toml --no-plot --threads 1 --scheme grp2 --set {grid} --out {side} {flags}".split()
        status = subprocess.check_output([sys.executable, "-c", script, *words], text=True)
        assert "error against" in status
        return 1024 * int(status.split("VmHWM:")[1].split()[0])

    for flags in "--set time.end=0.005", "--set time.end=0.01 --resume":
        assert 40 < (peak(96, flags) - peak(48, flags)) / (96**3 - 48**3) < 160


@pytest.mark.parametrize(
    "cells, shape", [((7, 9), (7, 9)), ("7x9", (7, 9)), (6, (6, 5)), (np.array([4, 1]), (4, 1))]
)
def test_cells_set_or_scale_the_grid(cells, shape):
    result = wavefan.run(BASIN | {"solid": None}, cells=cells, end=0.01)
    assert result.shape == shape and result["h"].shape == shape[::-1]


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: 2 + np.sin(3 * x) * y / 4,
        lambda y, x: 2 + math.sin(3 * x) * y / 4,
        lambda a, b, size=4: 2 + np.sin(3 * a) * b / size,
        # On arrays this one runs, but means something else.
        lambda x, y: 2 + np.sum([np.sin(3 * x), 0 * y]) * y / 4,
    ],
)
def test_a_function_gives_the_cell_averages(function):
    result = wavefan.run(gas([48, 40], rho=function), scheme="grp5")
    mean = np.sin(3 * result.x) * np.sinc(3 / 96 / np.pi)
    assert np.abs(result["rho"] - (2 + mean * result.y[:, None] / 4)).max() < 1e-8


@pytest.mark.parametrize("cells", [[256, 96], [128, 16, 12]])
def test_a_function_of_arrays_is_called_on_lines_and_threads_change_nothing(cells):
    calls = []

    def density(*point):
        calls.append(np.size(point[0]))
        return 2 + np.sin(sum(point)) ** 3

    one, two = (wavefan.run(gas(cells, rho=density), threads=threads) for threads in (1, 2))
    assert np.array_equal(one["rho"], two["rho"]) and sum(calls) > 5 * len(calls)


def test_functions_and_arrays_stand_for_formulas_everywhere():
    formulas = BASIN | {
        "boundary": {"all": "wall", "left": [{"where": "y > 0", "kind": "level"}, {"kind": "wall"}]}
    }
    expected = wavefan.run(formulas, set={"boundary.left.0.level": "1.2 + t*y"})
    x, y = np.meshgrid(expected.x, expected.y)
    settings = {
        "system.bed": lambda x, y: 0.2 * np.sin(x) * np.cos(2 * y),
        "initial.0.where": lambda x, y: x + y < 2.1,
        "solid.0.where": xarray.DataArray(((x > 3.5) & (y > 0.4)).T, dims=("x", "y")),
        "boundary.left.0.where": lambda y: y > 0,
    }
    for level in lambda y, t: 1.2 + t * y, lambda a, b, c: 1.2 + c * b:
        result = wavefan.run(formulas, set=settings | {"boundary.left.0.level": level})
        np.testing.assert_allclose(result.values, expected.values, atol=1e-3)
    levels = "1.2 + t", lambda time: 1.2 + time, ([0, 1], [1.2, 2.2])
    first, *others = (wavefan.run(formulas, set={"boundary.left.0.level": level})["h"] for level in levels)
    np.testing.assert_allclose(others, [first, first], atol=1e-9)


def test_a_result_serves_as_initial_data():
    first = wavefan.run(BASIN)
    state = {name: first[name] for name in ("h", "u", "v")}
    with pytest.warns(UserWarning, match="no data"):
        second = wavefan.run(
            BASIN | {"initial": [state], "solid": None}, set={"system.bed": first.bed}, end=0
        )
    np.testing.assert_allclose(second.values, first.values, atol=1e-14)


def test_a_discharge_has_an_entry_for_each_axis_or_is_a_table():
    flat = BASIN | {"system": {"name": "shallow-water"}, "solid": None}
    for q, v in [
        ([1, 3], 1.5),
        (("1 + 0*x", 3), 1.5),
        ((lambda x, y: 1 + 0 * x, np.full((10, 12), 3)), 1.5),
        (([1, 4], [1, 1]), 0),
    ]:
        result = wavefan.run(flat | {"initial": [{"h": 2, "q": q}]}, end=0)
        assert np.allclose(result["u"], 0.5) and np.allclose(result["v"], v)
    river = flat | {"initial": [{"h": 2, "q": [1, 3]}]}
    result = wavefan.run(river | {"boundary": {"all": {"kind": "inflow", "h": 2, "q": [1, lambda t: 3]}}})
    assert np.allclose(result["u"], 0.5) and np.allclose(result["v"], 1.5)


def test_gravity_is_a_list():
    case = gas([4, 4], end=0.1) | {"boundary": {"all": "periodic"}}
    case["system"]["acceleration"] = (0.5, -1)
    for settings, v in ({}, -0.1), ({"system.acceleration.1": -2}, -0.2):
        result = wavefan.run(case, set=settings)
        assert np.allclose(result["u"], 0.05) and np.allclose(result["v"], v)


@pytest.mark.parametrize(
    "value, error, words",
    [
        (np.ones((8, 6)), ValueError, r"initial.0.rho.*\(6, 8\).*transpose"),
        (np.ones(48), ValueError, r"\(ny, nx\)"),
        (lambda r: r, ValueError, r"must take \(x, y\)"),
        (lambda x, y, t: x, ValueError, r"must take \(x, y\)"),
        (lambda x, y: x - 0.5, ValueError, "rho"),
        (lambda x, y: {}["mine"], KeyError, "mine"),
    ],
)
def test_bad_data_are_named(value, error, words):
    with pytest.raises(error, match=words):
        wavefan.run(gas([8, 6], rho=value))


def test_stepping_equals_a_run_and_looking_changes_nothing():
    settings = {
        "boundary.all": "outflow",
        "boundary.left": {"kind": "inflow", "rho": 1, "u": lambda y, t: y * t, "v": 0, "w": 0, "p": 1},
    }
    case = gas([28, 26, 24], end=0.02, p="1 + x*y*z*z/20")
    simulation, result = wavefan.Simulation(case, set=settings), wavefan.run(case, set=settings)
    while simulation.time < simulation.end:
        assert simulation["p"].shape == (24, 26, 28)
        simulation.step()
    assert np.array_equal(simulation.values, result.values) and np.array_equal(simulation.z, result.z)
    assert simulation.shape == result.shape and simulation.conservation == result.conservation
    assert not len(simulation.fronts["x"]) and not simulation.masses


def test_a_study_scales_the_grid():
    case = gas([16, 8], end=0.1, rho=lambda x, y: 2 + np.sin(2 * np.pi * (x + y)), u=1, v=1)
    case |= {"boundary": {"all": "periodic"}, "exact": {"rho": "2 + sin(2*pi*(x + y - 2*t))"}}
    study = wavefan.converge(case, scheme="grp5", cells=[32, 64])
    assert [row.shape for row in study.rows] == [(32, 16), (64, 32)] and study.rows[1].cells == 2048
    assert study.rows[1].orders["rho"].l1 > 3.8 and "64x32" in str(study)
    assert study.plot().axes[0].get_xticks().tolist() == [32, 64]
    assert [row.shape for row in wavefan.converge(case, cells=[(4, 6), "8x12"]).rows] == [(4, 6), (8, 12)]
    with pytest.raises(ValueError, match="proportions"):
        wavefan.converge(case, cells=[(4, 6), (8, 8)])
