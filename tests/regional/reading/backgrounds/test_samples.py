"""Real files, against values that were read from them with other programs."""

import numpy as np
import pytest
import xarray as xr

from grids.sampling import Sampler
from regional.core.datasets import grid_of
from regional.reading.backgrounds import (
    background_times,
    describe_background,
    read_background,
    read_climatology,
)
from tests.gridded import read_grib

G = 9.80665
# file, time, level, latitude, longitude, values
POINTS = [
    (
        "grib/ecmwf_latlon_10deg_pl.grib1",
        "2024-06-03T00",
        500,
        -10,
        200,
        {"z": 57581.746 / G, "t": 268.794, "u": 5.431, "v": -8.473},
    ),
    ("grib/ecmwf_latlon_1deg_tz.grib1", "2007-01-01T12", 500, 80, 20, {"z": 48985.109 / G, "t": 239.811}),
    (
        "grib/gfs_latlon_2p5_2011011012_f120.grib2",
        "2011-01-15T12",
        500,
        65,
        50,
        {"z": 5281.47, "t": 238.6, "u": 10.62, "v": 17.5},
    ),
    ("netcdf/ecmwf_packed_global_1deg.nc", "2007-01-01T12", 500, 90, 0, {"z": 48127.116 / G, "t": 228.046}),
    (
        "netcdf/era5_new_cds_portugal.nc",
        "2025-10-12T15",
        500,
        42,
        -10,
        {"z": 56478.902 / G, "t": 258.705, "u": -2.559, "v": 3.593},
    ),
    (
        "netcdf/era5_old_packed_switzerland.nc",
        "2020-02-22T00",
        600,
        48,
        8,
        {"z": 42476.308 / G, "t": 262.848, "u": 6.594, "v": -11.79},
    ),
    ("netcdf/ncep_r1_uwnd_ltm_200hPa.nc", "1970-01-01T00", 200, 90, 0, {"u": -1.735}),
]


@pytest.mark.parametrize(
    ("name", "time", "level", "lat", "lon", "values"), POINTS, ids=[p[0] for p in POINTS]
)
def test_listed_values(real_data, name, time, level, lat, lon, values):
    point = read_background(real_data / "formats" / name, time=time).sel(level=level, lat=lat, lon=lon)
    assert {key: point[key].item() for key in values} == pytest.approx(values, abs=2e-3)


def test_lambert_winds_are_turned_to_east_and_north(real_data):
    fields = read_background(real_data / "formats/grib/nam_lambert211_2018091700.grib2")
    point = fields.sel(level=500).isel(time=0, y=10, x=20)
    values = [point[name].item() for name in ("lat", "lon", "z", "t")]
    assert values == pytest.approx([22.618, 239.536 - 360, 5880.608, 269.19], abs=1e-3)
    wind = (-2.611 + 2.973j) * np.exp(-1j * np.sin(np.radians(25)) * np.radians(239.536 - 265))
    assert point.u.item() + 1j * point.v.item() == pytest.approx(wind, abs=2e-3)


def test_stereographic_files(real_data):
    point = read_background(real_data / "formats/grib/ngm_polarstereo_sfc.grib2").isel(time=0, y=10, x=20)
    values = [point[name].item() for name in ("lat", "lon", "ps", "orog")]
    assert values == pytest.approx([26.698, 246.027 - 360, 1005.2, 75], abs=1e-3)
    fields = read_background(real_data / "formats/netcdf/thredds_gfs_polarstereo_isobaric.nc")
    assert fields.t.sel(time="2009-07-29T12", level=500)[0, 0] == 269.5
    # The first point of NCEP's grid 205
    assert (fields.lat[0, 0], fields.lon[0, 0]) == pytest.approx((0.616, -84.904), abs=2e-3)


def test_grib_and_its_netcdf_twin_agree(real_data):
    grib = read_background(real_data / "formats/grib/ecmwf_latlon_1deg_tz.grib1")
    xr.testing.assert_allclose(
        grib, read_background(real_data / "formats/netcdf/ecmwf_packed_global_1deg.nc"), atol=0.05
    )


def test_reduced_gaussian_grid_keeps_its_values(real_data):
    (message,) = read_grib(real_data / "europe-2018/t2m.grib")
    fields = read_background(real_data / "europe-2018/t2m.grib")
    back = Sampler(grid_of(fields), message["latitudes"], message["longitudes"])(fields.t2m.values[0])
    assert grid_of(fields).periodic
    assert np.sqrt(np.mean((back - message["values"]) ** 2)) < 0.3


def test_a_whole_gfs_file(real_data):
    fields = read_background(real_data / "gfs-2011.grib2")
    surface = {"t2m", "td2m", "u10", "v10", "pmsl", "ps", "orog", "lsm"}
    assert set(fields) == {
        "z",
        "t",
        "u",
        "v",
        "rh",
        "tropopause_pressure",
        "tropopause_temperature",
        *surface,
    }
    assert fields.sizes["level"] == 26
    assert np.isnan(fields.rh.sel(level=20)).all()
    usual = next(m for m in read_grib(real_data / "gfs-2011.grib2") if m["shortName"] == "prmsl")
    np.testing.assert_allclose(fields.pmsl.values.ravel(), usual["values"] / 100, atol=1e-3)


def test_bob_as_a_file_and_as_a_data_set(real_data):
    path = real_data / "bob-1991/background.nc"
    fields = read_background(path)
    with xr.open_dataset(path) as stored:
        xr.testing.assert_identical(read_background(stored), fields)
        wind = (stored.u + 1j * stored.v) * np.exp(-1j * np.radians(stored.lon + 105))
    np.testing.assert_allclose(fields.u + 1j * fields.v, wind, atol=1e-4)
    assert len(background_times(path)) == 4
    assert "53 × 45" in dict(describe_background(path))["grid"]


def test_terrain_and_climatology(real_data):
    terrain = read_background(real_data / "terrain.nc", time="1991-08-19T12")
    assert terrain.orog.dims == ("lat", "lon")
    assert terrain.orog.sel(lat=33, lon=88, method="nearest") > 4500
    path = real_data / "formats/netcdf/ncep_r1_uwnd_ltm_200hPa.nc"
    assert read_climatology(path, "2022-01-28").u[0, 0, 0] == pytest.approx(-1.735, abs=1e-3)
