import cartopy.crs as ccrs
import numpy as np
import pytest

from grids import LatLonGrid
from grids.sphere import chord, unit_vectors
from regional.output.maps.frame import Frame
from regional.output.maps.outlines import outlines_of
from tests.drawable import GRIDS, spinning

every_grid = pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)


@every_grid
def test_places_lie_where_cartopy_puts_them(grid):
    frame = Frame(grid, 20)
    latitude, longitude = frame.lat[1:-1, 1:-1], frame.lon[1:-1, 1:-1]
    expected = np.meshgrid(frame.x[1:-1], frame.y[1:-1])
    theirs = frame.crs.transform_points(ccrs.PlateCarree(), longitude, latitude)
    tolerance = 1e-6 * np.ptp(frame.x)
    np.testing.assert_allclose(frame.project(latitude, longitude), expected, atol=tolerance)
    np.testing.assert_allclose(theirs[..., 1], expected[1], atol=tolerance)
    assert np.mean(np.abs(theirs[..., 0] - expected[0]) < tolerance) > 0.6  # a Mercator map repeats past 180°


@every_grid
def test_fields_keep_their_values_and_winds_follow_their_contours_on_paper(grid):
    frame = Frame(grid, 150)
    z, u, v = spinning(grid.lat, grid.lon)
    true, true_u, true_v = spinning(frame.lat, frame.lon)
    speed = np.hypot(true_u, true_v)
    judged = frame.inside & (speed > 8) & (np.abs(frame.lat) < (70 if grid is GRIDS["global"] else 91))
    judged[[0, -1]] = judged[:, [0, -1]] = False
    assert np.abs(frame.scalar(z) - true)[judged].max() < 0.005 * np.ptp(z)

    right, up = frame.wind(u, v)
    upward, rightward = np.gradient(true, frame.y * frame.aspect, frame.x)
    off_course = np.angle((right + 1j * up) / (-upward + 1j * rightward), deg=True)
    assert np.abs(off_course[judged]).max() < 1
    np.testing.assert_allclose(np.hypot(right, up)[judged], speed[judged], rtol=0.01)


def test_a_hole_stays_small():
    grid = GRIDS["europe"]
    values = np.ones(grid.shape)
    values[5, 5] = np.nan
    assert 0 < np.isnan(Frame(grid).scalar(values)).mean() < 0.03


def test_a_map_across_180_has_its_islands_and_its_labels():
    frame = Frame(GRIDS["across 180"])
    outlines = outlines_of(frame)
    assert {"170°E": -10, "180°": 0, "170°W": 10}.items() <= {
        name: round(x) for x, name in outlines.bottom
    }.items()
    points = np.concatenate(outlines.coasts)
    for latitude, longitude in ((-41.3, 174.8), (-13.8, -171.8)):  # Wellington and Apia
        assert np.hypot(*(points - frame.project(latitude, longitude)).T).min() < 0.3


@pytest.mark.parametrize("name", ["global", "northern cap", "mercator across 180"])
def test_no_coast_is_drawn_across_the_map(name):
    frame = Frame(GRIDS[name])
    longest = max(np.abs(np.diff(line, axis=0)).max() for line in outlines_of(frame).coasts)
    assert longest < 0.05 * np.ptp(frame.x)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_box_that_reaches_high_latitudes_is_drawn_with_true_shapes_and_north_up(sign):
    frame = Frame(LatLonGrid(sign * np.arange(20.0, 86), np.arange(150.0, 241)))
    places = unit_vectors(frame.lat, frame.lon)
    along_x = chord(places[:-1, 1:], places[:-1, :-1]) / np.diff(frame.x)[0]
    along_y = chord(places[1:, :-1], places[:-1, :-1]) / np.diff(frame.y)[0]
    np.testing.assert_allclose((along_x / along_y)[frame.inside[:-1, :-1]], frame.aspect, rtol=0.02)
    assert (np.diff(frame.lat[:, len(frame.x) // 2]) > 0).all()
