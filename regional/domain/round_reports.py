"""The grid of an analysis that has only its reports to go by."""

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.constants import RADIUS_KM
from grids.enclosing import box_around
from grids.sphere import unit_vectors
from regional.core.notices import notify
from regional.settings.default_grid import DefaultGridSettings


def grid_round_reports(latitude: Array, longitude: Array, settings: DefaultGridSettings) -> Grid:
    """A lat-lon box round all but the stray stations."""
    places = np.round(latitude + 1j * longitude, 2)
    stations, station_of = np.unique(places, return_inverse=True)
    strays = _strays(unit_vectors(stations.real, stations.imag), settings)
    if strays.any():
        first = stations[strays][0]
        notify(
            f"The grid leaves out {strays.sum()} of {len(stations)} places, which lie far from all the rest, "
            f"as at latitude {first.real:g}, longitude {first.imag:g}. If they are right, give --grid."
        )
        kept = ~strays[station_of]
        latitude, longitude, stations = latitude[kept], longitude[kept], stations[~strays]
    points = int(np.clip(settings.points_per_station * np.sqrt(len(stations)), *settings.points_across))
    return box_around(latitude, longitude, points)


def _strays(stations: Array, settings: DefaultGridSettings) -> Array:
    """Which of the stations' unit vectors are among the few that lie far outside the network."""
    most = int(np.ceil(settings.stray_share * len(stations)))
    if len(stations) < settings.fewest_for_strays or most == 0:
        return np.zeros(len(stations), bool)
    km = RADIUS_KM * np.linalg.norm(stations - np.median(stations, axis=0), axis=1)
    radius = np.sort(km)[-1 - most]
    return km > max(settings.stray_radii * radius, settings.least_stray_km)
