import numpy as np
import pytest

import regional
from grids import LatLonGrid
from regional.core.atmosphere import standard_height, standard_pressure, standard_temperature
from regional.core.datasets import build_dataset
from regional.first_guess.completing import state_of
from tests.product_cases import GRID, LEVELS, analysed, background, quiet_sonde, stations

ALPS = "latlon:43,49,4,14,0.25"
MILAN = stations(45.45, 9.28, elevation=103.0, temperature=290.0)


def test_the_built_in_terrain_and_mask_serve_where_there_is_no_other():
    fields, _ = analysed(MILAN, grid=ALPS)
    assert "built in" in fields.attrs["terrain"] and "built in" in fields.attrs["land_mask"]
    valais, po, sea = (fields.sel(lat=y, lon=x) for y, x in ((46, 7.75), (45, 11), (43.25, 8.5)))
    assert valais["orog"] > 2300 and po["orog"] < 50 and sea["orog"] == 0
    assert (valais["lsm"], sea["lsm"]) == (1, 0)
    assert po["t2m"] - valais["t2m"] > 13


@pytest.mark.parametrize(
    "grid", ["latlon:-90,-70,0,350,10", "latlon:-20,-14,175,185,0.5", "stereo:90,0,9,9,400"]
)
def test_it_reaches_the_poles_and_crosses_the_date_line(grid):
    place = {"latlon:-90": (-80, 0), "latlon:-20": (-17, 178), "stereo:90,": (85, 0)}[grid[:10]]
    fields, _ = analysed(stations(*place, temperature=260.0 if abs(place[0]) > 60 else 299.0), grid=grid)
    assert np.isfinite(fields["orog"]).all() and 100 < fields["orog"].max() < 4500


def test_the_users_terrain_comes_first_then_the_backgrounds():
    hill = build_dataset(GRID, {"orog": np.full(GRID.shape, 321.0)})
    given, _ = analysed(quiet_sonde(), background(), terrain=hill)
    assert given.attrs["terrain"] == "the terrain file" and given.attrs["land_mask"] == "the background"
    np.testing.assert_allclose(given["orog"], 321)
    plain, _ = analysed(quiet_sonde(), background())
    assert plain.attrs["terrain"] == "the background" and not plain["orog"].any()


def test_a_file_with_a_mask_alone_gets_the_built_in_terrain():
    fields, _ = analysed(
        quiet_sonde(), background(orog=None), terrain=build_dataset(GRID, {"lsm": 1 + 0 * GRID.lat})
    )
    assert fields["orog"].max() > 800 and fields["lsm"].sel(lat=40, lon=-20) == 1


def test_a_background_with_no_terrain_comes_back_on_its_own_grid():
    fields, _ = analysed(quiet_sonde(), background(orog=None, t2m=283.0), grid="background")
    assert fields["orog"].max() > 800
    np.testing.assert_allclose(fields["t2m"], 283)


@pytest.mark.parametrize("levels", [LEVELS, LEVELS[:0]])
def test_surface_pressure_is_right_at_the_foot_of_a_plateau_that_the_background_hardly_resolves(levels):
    coarse, fine = (LatLonGrid(np.arange(30, 50.1, step), np.arange(-30, 0.1, step)) for step in (2.5, 0.25))
    plateau = 4500.0 * (coarse.lat > 41)
    ground = {"orog": plateau, "ps": standard_pressure(plateau), "pmsl": 1013.25}
    ground["t2m"] = standard_temperature(ground["ps"])
    aloft = {} if len(levels) else dict.fromkeys(("z", "t", "u", "v", "rh"))
    fields, _ = analysed(
        stations(35.0, -15.0, elevation=0.0, sea_level_pressure=1013.25),
        background(coarse, levels, **ground, **aloft),
        terrain=build_dataset(fine, {"orog": 4500.0 * (fine.lat > 42)}),
        grid="latlon:36,46,-20,-10,0.25",
    )
    np.testing.assert_allclose(fields["ps"], standard_pressure(fields["orog"].to_numpy()), atol=0.5)


@pytest.mark.parametrize("known", [["pmsl"], ["ps"]])
def test_heights_under_the_ground_are_filled_from_its_pressure(known):
    # A shallow low, which the level above does not show.
    fall = 260 * np.exp(-((GRID.lat - 40) ** 2 + (GRID.lon + 15) ** 2) / 18)
    whole = standard_height(LEVELS)[:, None, None] - fall * (LEVELS == 1000)[:, None, None]
    masked = np.where(whole < 0, np.nan, whole)
    first = background(z=masked, **dict.fromkeys(known, standard_pressure(fall)))
    assert np.isnan(masked).sum() > 20
    np.testing.assert_allclose(state_of(first)["z"], whole, atol=2)


def test_a_surface_pressure_that_is_a_little_off_is_tempered_by_the_level_above(real_data):
    masked = regional.read_background(real_data / "faults/underground-holes/masked.nc").drop_vars("pmsl")
    whole = regional.read_background(real_data / "bob-1991/background.nc", time="1991-08-19T12:00Z")
    at_sea = np.abs(masked["orog"].to_numpy().squeeze()) < 20
    error = state_of(masked)["z"][0] - whole["z"].sel(level=1000).to_numpy().squeeze()
    assert np.abs(error[at_sea]).max() < 15
