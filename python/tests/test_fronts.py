"""Materials, pistons and tracked fronts."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray

import wavefan

# ExactPack's Riemann problem 7, with the velocity and pressure between its waves.
GASES = {
    "system": {"name": "euler"},
    "materials": {"Dense": {"gamma": 2}, "thin, é": {"gamma": 1.4}},
    "grid": {"x": [0, 1], "cells": 100},
    "initial": [
        {"until": 0.5, "material": "Dense", "rho": 1, "u": 0, "p": 2},
        {"material": "thin, é", "rho": 0.125, "u": 0, "p": 0.1},
    ],
    "time": {"end": 0.2},
}
STAR = (1.27570968, 0.430331937)


def test_a_result_has_the_fronts_and_materials_of_its_files():
    fresh = wavefan.run(GASES, track=True, every=0.05, out="here")
    stored = pd.read_csv("here/fronts.csv")
    for result in (fresh, wavefan.load("here"), pickle.loads(pickle.dumps(fresh))):
        pd.testing.assert_frame_equal(result.fronts.to_dataframe(), stored)
        assert result.materials == ("Dense", "thin, é")
        assert np.array_equal(result.material, result.x > 0.5 + 0.2 * STAR[0])
        assert (result.released, result.substeps) == (fresh.released, fresh.substeps)
        interface = result.fronts.select(kind="interface")
        assert interface["x"] == pytest.approx(0.5 + STAR[0] * interface["t"], rel=1e-5)
        assert result.fronts.select(id=interface["id"][0]).size == interface.size == result.steps + 1
    assert fresh.masses["thin, é"].total == pytest.approx(0.0625, rel=1e-12)
    with xarray.open_dataset("here/solution.nc") as file:
        xarray.testing.assert_identical(file["material"], fresh.to_xarray()["material"])
    with pytest.raises(ValueError, match="fan-edge"):
        fresh.fronts.select(kind="fan")


def test_an_untracked_result_has_neither():
    result = wavefan.run("sod", track=False, every=0.5)
    assert result.material is None and result.fronts.size == result.fronts.select(kind="shock").size == 0
    assert "p_left" in result.fronts and not result.plot_xt().axes[0].lines


def test_a_simulation_has_its_present_fronts():
    simulation = wavefan.Simulation(GASES, track=True)
    simulation.advance()
    assert list(simulation.fronts["kind"]) == ["fan-edge", "fan-edge", "interface", "shock"]
    assert simulation.fronts["p_left"][-1] == pytest.approx(STAR[1], rel=1e-4)
    result = wavefan.run(GASES, track=True)
    assert np.array_equal(simulation.material, result.material) and simulation.masses == result.masses
    tracked, captured = (wavefan.converge("sod", cells=[50], track=track).rows[0] for track in (True, False))
    assert tracked.errors["rho"].l1 < 0.01 * captured.errors["rho"].l1


@pytest.mark.parametrize("u", ["t", lambda t: t, ([0, 1], [0, 1]), pd.Series([0, 1], index=[0.0, 1.0])])
def test_a_piston_takes_any_function_of_time(u):
    case = GASES | {"piston": [{"at": 0.1, "u": u}]}
    for result in (wavefan.run(case), wavefan.run(GASES, set={"piston": [{"at": 0.1}], "piston.0.u": u})):
        assert result.fronts.select(id=0)["x"][-1] == pytest.approx(0.12, rel=1e-9)
        assert result.piston_work > 0 and result.reference is None


def test_the_solvers_take_two_materials():
    states = {"left": (1, 0, 2), "right": (0.125, 0, 0.1)}
    direct = wavefan.riemann(**states, materials=({"gamma": 2}, {"gamma": 1.4}))
    for solution in (direct, wavefan.riemann(GASES), wavefan.grp(GASES), pickle.loads(pickle.dumps(direct))):
        assert solution.variables == ("rho", "u", "p") and solution.sample(1.0)[1:] == pytest.approx(STAR)
        assert solution.waves[2].mach == pytest.approx(2.0715179 / 1.12**0.5)
    with pytest.raises(ValueError, match="a pair"):
        wavefan.riemann(**states, materials={"gamma": 2})
    with pytest.raises(ValueError, match="belongs to each material"):
        wavefan.riemann(**states, materials=({}, {}), gamma=2)


def test_the_diagram_draws_each_kind_of_front():
    axes = wavefan.run(GASES, track=True, every=0.02).plot_xt().axes[0]
    assert [text.get_text() for text in axes.get_legend().texts] == ["fan-edge", "shock", "interface"]
    assert axes.get_xlim() == pytest.approx((0, 1)) and axes.get_ylim() == (0, 0.2)
