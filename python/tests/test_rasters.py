"""Rasters that GDAL writes, as the bed of a run."""

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

import wavefan

# From the south, on pixels of 2 by 3 whose sizes fill no whole tiles.
HEIGHTS = np.random.default_rng(1).integers(1, 120, (21, 37)).astype(float)
HEIGHTS[:16, :16] = HEIGHTS[18, 30] = np.nan
NORTH_UP = Affine(2, 0, 500_000, 0, -3, 5_400_063)
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def write(name, values=HEIGHTS[::-1], marker=-9999, edit=None, **options):
    bands = np.nan_to_num(values, nan=marker).reshape(-1, *HEIGHTS.shape)
    usual = {"dtype": "float32", "nodata": marker, "crs": "EPSG:32633", "transform": NORTH_UP}
    with rasterio.open(name, "w", height=21, width=37, count=len(bands), **usual | options) as file:
        if edit:
            edit(file)
        file.write(bands.astype(file.dtypes[0]))
    return name


def lake(name):
    case = {
        "system": {"name": "shallow-water", "bed": {"file": name}},
        "grid": {"x": [500_000, 500_074], "y": [5_400_000, 5_400_063], "cells": [37, 21]},
        "initial": [{"level": 200, "u": 0, "v": 0}],
        "boundary": {"all": "wall"},
        "time": {"end": 0},
    }
    return wavefan.run(case)


def scaled(file):
    file.scales, file.offsets = [0.25], [-10]


VARIANTS = {
    "plain": {},
    "cloud optimised": {"driver": "COG"},
    "float predictor": {"compress": "deflate", "predictor": 3} | TILES,
    "doubles": {"dtype": "float64", "compress": "lzw", "predictor": 3, "marker": np.nan},
    "big endian": {"dtype": "int16", "compress": "lzw", "predictor": 2, "endianness": "big"} | TILES,
    "bigtiff": {"dtype": "int32", "bigtiff": "yes", "compress": "packbits"},
    "bytes": {"dtype": "uint8", "marker": 0, "blockysize": 4},
    "half floats": {"nbits": 16, "marker": np.nan},
    "undeclared integers": {"dtype": "int16", "marker": -32768, "nodata": None},
    "undeclared floats": {"marker": -3.4e38, "nodata": None},
    "no reference system": {"crs": None},
    "points": {"edit": lambda file: file.update_tags(AREA_OR_POINT="Point")},
    "scaled": {"values": 4 * (HEIGHTS[::-1] + 10), "dtype": "uint16", "marker": 1, "edit": scaled},
    "scaled above a datum": {"values": 4 * (HEIGHTS[::-1] + 10), "crs": "EPSG:32633+5773", "edit": scaled},
    "south up and sparse": {"values": HEIGHTS, "transform": Affine(2, 0, 5e5, 0, 3, 54e5), "sparse_ok": True}
    | TILES,
    "ascii": {"driver": "AAIGrid"},
}


@pytest.mark.filterwarnings("ignore:.*no data")
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_raster_gives_its_heights_and_solids_where_it_has_none(variant):
    result = lake(write("terrain.dem", **{"driver": "GTiff"} | VARIANTS[variant]))
    np.testing.assert_allclose(result["h"], 200 - HEIGHTS, rtol=1e-14)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crs": "EPSG:4326"}, "degrees"),
        ({"crs": "EPSG:4326", "driver": "AAIGrid"}, "degrees"),
        ({"transform": Affine(2, 1, 500_000, 1, -3, 5_400_063)}, "rotated"),
        ({"profile": "baseline"}, "no georeferencing"),
        ({"values": np.stack([HEIGHTS] * 3), "dtype": "uint8", "marker": 0}, "3 bands"),
        ({"compress": "zstd"}, "compression"),
        ({"marker": 0, "nodata": None, "edit": lambda file: file.write_mask(HEIGHTS > 0)}, "mask"),
    ],
)
def test_a_raster_that_holds_no_usable_terrain_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        lake(write("terrain.tif", **options))
