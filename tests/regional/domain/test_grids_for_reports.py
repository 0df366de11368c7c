import numpy as np
import pyproj
import pytest

from grids import LatLonGrid
from regional import InputError, Notice
from regional.domain.naming import named_grid
from regional.domain.round_reports import grid_round_reports
from regional.settings.loading import load_settings

SETTINGS = load_settings()


def scattered(south, north, west, east, count=80):
    random = np.random.default_rng(0)
    return random.uniform(south, north, count), random.uniform(west, east, count)


@pytest.mark.parametrize("text", ["lambert:40,-97,41,31,50", "Lambert: -35,179,41,31,50,-25,-45"])
def test_a_lambert_grid_is_centred_on_its_place_with_north_up(text):
    latitude, longitude, *rest = (float(number) for number in text.partition(":")[2].split(","))
    first, second = rest[3:] or (latitude, latitude)
    grid = named_grid(text, SETTINGS)
    cone = pyproj.Proj(proj="lcc", lat_1=first, lat_2=second, lat_0=latitude, lon_0=longitude, R=6371200)
    expected = np.meshgrid(5e4 * np.arange(-20, 21), 5e4 * np.arange(-15, 16))
    np.testing.assert_allclose(cone(grid.lon, grid.lat), expected, atol=0.01)
    np.testing.assert_allclose(grid.lon[:, 20], longitude)
    assert (np.diff(grid.lat[:, 20]) > 0).all()


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        ("0,10,40,40,50", "Use latlon: on the equator"),
        ("10,10,40,40,50,-20,30", "one hemisphere"),
        ("80,10,100,100,50", "reaches the pole"),
        ("40,10,40,40,50,30", "5 or 7 numbers"),
    ],
)
def test_an_impossible_lambert_grid_is_refused(numbers, words):
    with pytest.raises(InputError, match=words):
        named_grid(f"lambert:{numbers}", SETTINGS)


@pytest.mark.parametrize(
    "box",
    [(25, 50, -125, -70), (-30, 70, 0, 40), (25, 75, -135, -55), (-72, -25, 150, 215), (60, 89, -60, 120)],
)
def test_the_default_grid_is_a_lat_lon_box_that_fits_the_reports(box):
    latitude, longitude = scattered(*box)
    grid = grid_round_reports(latitude, longitude, SETTINGS.default_grid)
    assert type(grid) is LatLonGrid  # programs select by lat and lon
    for index, size in zip(grid.locate(latitude, longitude), grid.shape, strict=True):
        assert 0 < index.min() < 0.2 * size and 0.8 * size < index.max() < size - 1


def test_a_stray_report_does_not_stretch_the_default_grid():
    latitude, longitude = scattered(35, 45, -100, -85)
    with pytest.warns(Notice, match="1 of 81 places.*latitude 40, longitude 90"):
        grid = grid_round_reports(np.append(latitude, 40), np.append(longitude, 90), SETTINGS.default_grid)
    assert grid.same_as(grid_round_reports(latitude, longitude, SETTINGS.default_grid))
