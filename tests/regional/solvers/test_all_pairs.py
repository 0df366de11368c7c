"""The search in NumPy chooses exactly what the compiled one does, so which of them runs changes nothing."""

import numpy as np
import pytest

from grids import LatLonGrid
from grids.constants import RADIUS_KM
from grids.sphere import unit_vectors
from regional.covariance.horizontal import FUNCTIONS, Correlation
from regional.solvers import all_pairs, quadrants
from regional.solvers.interface import Targets
from regional.solvers.quadrant_kernels import Rule


@pytest.mark.parametrize("seed", range(60))
def test_both_searches_agree_on_scattered_stations_and_on_a_lattice(seed):
    random = np.random.default_rng(seed)
    south = random.choice([-6.0, 40.0, 78.0])
    grid = LatLonGrid(south + np.arange(13), 174 + np.arange(13))
    stations = int(random.choice([1, 3, 12, 80]))
    if seed % 2:  # distances tie, and stations lie on the lines between the quadrants
        spots = random.choice(12 * 13, stations, replace=False)
        latitude, longitude = grid.lat.ravel()[spots], grid.lon.ravel()[spots]
    else:
        latitude, longitude = np.array([[south], [174]]) + random.uniform(0, 12, (2, stations))
    owner = random.integers(0, 5, stations)
    targets = Targets.of_grid(grid) if seed % 3 else Targets.scattered(latitude, longitude, excluded=owner)
    count = min(int(random.choice([3, 4, 8, 10])), stations)
    by_distance = bool(random.integers(2))
    per_quadrant = count // 4 * int(random.integers(2) or not by_distance)
    correlation = Correlation.named(random.choice(list(FUNCTIONS)), 150, 600, random.choice([0, 0.3]))
    rule = Rule(
        count, per_quadrant, random.choice([300.0, 3000.0]), by_distance, per_quadrant > 0, correlation
    )
    position = RADIUS_KM * unit_vectors(latitude, longitude)
    data = random.choice([0.5, 1.0], stations), random.random(stations) < 0.3, owner
    np.testing.assert_array_equal(
        all_pairs.search(targets, position, rule, *data), quadrants._search(targets, position, rule, *data)
    )


def test_it_serves_only_small_jobs_with_distinct_places_until_the_kernels_are_there(monkeypatch):
    monkeypatch.setattr(all_pairs, "MOST_PAIRS", 8)
    monkeypatch.setattr(all_pairs, "_searched", all_pairs._Tally())
    monkeypatch.setattr(all_pairs.search_block, "is_compiled", lambda: False)
    targets = Targets.of_grid(LatLonGrid([0, 1], [0, 1]))
    places = np.eye(3)
    assert all_pairs.is_quicker(targets, places[:2])
    assert not all_pairs.is_quicker(targets, places) and not all_pairs.is_quicker(targets, places[[0, 0]])
    monkeypatch.setattr(all_pairs.search_block, "is_compiled", lambda: True)
    assert not all_pairs.is_quicker(targets, places[:2])


@pytest.mark.parametrize("seed", range(6))
def test_a_fine_grid_and_any_part_of_it_get_the_two_nearest_of_each_quadrant(seed):
    random = np.random.default_rng(seed)
    grid = LatLonGrid(np.linspace(40, 50, 61), np.linspace(175, 185, 53))
    if seed % 2:
        spots = random.choice(grid.lat.size, 150, replace=False)
        latitude, longitude = grid.lat.ravel()[spots], grid.lon.ravel()[spots]
    else:
        latitude, longitude = np.array([[40], [175]]) + random.uniform(0, 10, (2, 150))
    position = RADIUS_KM * unit_vectors(latitude, longitude)
    rule = Rule(8, 2, random.choice([150.0, 3000.0]), True, False, Correlation.named("soar", 100))
    whole = Targets.of_grid(grid)
    for targets in (whole, whole.where(np.sin(grid.lat) * np.cos(grid.lon) > 0.2)):
        arguments = targets, position, rule, 1.0, 0.0, 0.0
        np.testing.assert_array_equal(quadrants._search(*arguments), all_pairs.search(*arguments))
