"""The broad wind with which the weather of each level drifts. Our own rule."""

import numpy as np

from grids.arrays import Array
from grids.constants import RADIUS_KM
from grids.sphere import unit_vectors
from regional.climate.normals import climate_mean
from regional.core.groups import group_numbers
from regional.core.observations import Observations
from regional.observations.merging import cell_numbers
from regional.settings.smoother import SmootherSettings

_CELLS_IN_A_SCALE = 3
_CLIMATE_CELLS = 0.3  # the climate's wind counts as this many cells at the place itself
_PLACES_AT_ONCE = 4096


def steering_wind(data: Observations, time: np.datetime64, settings: SmootherSettings) -> Array:
    """At each datum, (datum, 2) in m/s: the broad wind of the steering layer, mixed with that of its level.

    If that layer has no winds, those of any level serve. Far from any report the wind is the climate's.
    """
    winds = data[data.used & data.of("wind")]
    inside = (winds.pressure <= max(settings.steering_hpa)) & (winds.pressure >= min(settings.steering_hpa))
    middle = float(np.sqrt(np.prod(settings.steering_hpa)))
    places = np.column_stack([data.latitude, data.longitude])
    steering = _broad_wind(winds[inside] if inside.any() else winds, places, middle, time, settings)
    for pressure in np.unique(winds.pressure):
        rows = data.pressure == pressure
        on_level = _broad_wind(winds[winds.pressure == pressure], places[rows], pressure, time, settings)
        steering[rows] += settings.level_share * (on_level - steering[rows])
    return steering


def _broad_wind(
    winds: Observations, places: Array, pressure: float, time: np.datetime64, settings: SmootherSettings
) -> Array:
    """A Gaussian mean of means over cells, so that a crowd of reports has no more say than a lone one."""
    from scipy.spatial.distance import cdist

    cell = group_numbers(
        cell_numbers(winds.latitude, winds.longitude, settings.steering_km / _CELLS_IN_A_SCALE)
    )
    sums = np.column_stack([np.bincount(cell, x) for x in (*winds.position.T, *winds.used_value.T)])
    cell_position, cell_wind = np.hsplit(sums / np.bincount(cell)[:, None], [3])
    _, first, spot = np.unique(group_numbers(*places.round(1).T), return_index=True, return_inverse=True)
    latitude, longitude = places[first].round(1).T
    usual = np.column_stack([climate_mean(name, latitude, longitude, pressure, time) for name in "uv"])
    position = RADIUS_KM * unit_vectors(latitude, longitude)
    mean = np.empty_like(usual)
    for start in range(0, len(position), _PLACES_AT_ONCE):
        part = slice(start, start + _PLACES_AT_ONCE)
        near = np.exp(-0.5 * cdist(position[part], cell_position, "sqeuclidean") / settings.steering_km**2)
        total = near @ cell_wind + _CLIMATE_CELLS * usual[part]
        mean[part] = total / (near.sum(axis=1, keepdims=True) + _CLIMATE_CELLS)
    return mean[spot]
