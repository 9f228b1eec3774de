"""Figures of results in two and three dimensions."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import wavefan

GAS = {"system": {"name": "euler"}, "boundary": {"all": "wall"}, "time": {"end": 0}}


def test_slices_show_their_cells_on_one_scale():
    grid = {"x": [0, 8], "y": [0, 6], "z": [0, 5], "cells": [8, 6, 5]}
    state = {"rho": "1 + floor(x) + 10*floor(y) + 100*floor(z)", "u": 0, "v": 0, "w": 0, "p": 1}
    result, (k, j, i) = wavefan.run(GAS | {"grid": grid, "initial": [state]}), np.indices((5, 6, 8))
    truth = 1 + i + 10 * j + 100 * k
    images = [one.images[0] for one in result.plot("rho").axes if one.images]
    for image, plane in zip(images, [truth[2], truth[:, 3], truth[:, :, 4]], strict=True):
        np.testing.assert_allclose(image.get_array(), plane)
        assert image.origin == "lower" and image.get_clim() == pytest.approx((5, 455))
    assert [image.axes.get_xlabel() + image.axes.get_ylabel() for image in images] == ["xy", "xz", "yz"]
    line = result.plot("rho", slice={"x": 8, "z": 0.2}).axes[0].lines[0]
    np.testing.assert_allclose(line.get_ydata(), truth[0, :, 7])
    for cuts in [{"z": 6}, {"r": 1}, {"x": 1, "y": 1, "z": 1}, "z=1", []]:
        with pytest.raises(ValueError, match="`slice`"):
            result.plot(slice=cuts)
    with pytest.raises(ValueError, match="two or three dimensions"):
        wavefan.run("sod").plot(slice={"y": 0})


def test_schlieren_is_the_gradient_right_up_to_a_solid_and_a_signed_variable_is_centred():
    grid, state = {"x": [0, 2], "y": [0, 1], "cells": [8, 8]}, {"rho": "1 + 3*x + 4*y", "u": 0, "p": 1}
    pieces = [state | {"where": "x < 1", "v": -1}, state | {"v": 2}]
    result = wavefan.run(GAS | {"grid": grid, "initial": pieces, "solid": [{"where": "x > 1 and y < 0.5"}]})
    _, (left, right) = plt.subplots(1, 2)
    result.plot(["schlieren", "v"], ax=[left, right])
    gradient = left.images[-1].get_array()
    assert gradient.mask.sum() == gradient.mask[:4, 4:].size == gradient.mask[:4, 4:].sum()
    np.testing.assert_allclose(gradient.compressed(), 5)
    assert right.images[-1].get_clim() == pytest.approx((-2, 2)) and right.get_aspect() == 1


def test_dry_land_has_no_level_in_a_map_or_a_diagram():
    case = GAS | {
        "system": {"name": "shallow-water", "bed": "x"},
        "grid": {"x": [0, 2], "y": [0, 1], "cells": [10, 4]},
        "initial": [{"level": 1, "u": 0, "v": 0}],
        "output": {"every": 0.01, "gauges": [[0.5, 0.25]]},
    }
    result = wavefan.run(case, end=0.03)
    terrain, level = (image.get_array() for image in result.plot("level").axes[0].images)
    assert (level.mask == (result.x > 1)).all() and terrain[0, 6].sum() > terrain[0, 9].sum()
    np.testing.assert_allclose(level.compressed(), 1)
    diagram = result.plot_xt("h", slice={"y": 0.1}).axes[0].collections[0].get_array()
    np.testing.assert_allclose(diagram[:, :5], np.tile(1 - result.x[:5], (4, 1)))
    assert result.plot_gauges().axes[0].get_legend().get_texts()[0].get_text() == "x = 0.5, y = 0.25"
