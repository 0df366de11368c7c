"""What the nearest reports of other platforms say of a datum, with no statistics."""

from collections.abc import Iterator

import numpy as np

from grids.arrays import Array
from grids.constants import RADIUS_KM
from grids.sphere import unit_vectors
from regional.core.flags import Flag
from regional.core.groups import firsts, group_numbers
from regional.core.observations import Observations
from regional.settings.checks import BuddySettings, CheckSettings
from regional.solvers.interface import Targets
from regional.solvers.quadrants import nearest

_FEW_PAIRS = 20_000  # whose distances cost less than a search tree


def has_buddies(data: Observations, rows: Array, settings: BuddySettings) -> Array:
    """Which of `rows` (a mask) pass the buddy check: enough other platforms nearby depart as they do.

    A large departure must be shared, by `settings.share`. A datum that agrees with the background, as a calm
    station beside a storm does, must be matched within the reports' errors.
    """
    result = np.zeros(len(data), bool)
    if not rows.any():
        return result
    departure = np.nan_to_num(data.departure)
    magnitude = np.hypot(*departure.T)
    large = magnitude > settings.large * data.background_error
    for asking, members in _surfaces(
        data, rows & (large | (magnitude < data.innovation_std)) & (settings.count > 0)
    ):
        others = _nearest(data, asking, members, settings.neighbours, settings.radius_km)
        tested = departure[asking, None]
        shared = (departure[others] * tested).sum(axis=2) >= settings.share * magnitude[asking, None] ** 2
        matched = ((departure[others] - tested) ** 2).sum(axis=2) < data.error[others] ** 2 + data.error[
            asking, None
        ] ** 2
        agree = (others >= 0) & np.where(large[asking, None], shared, matched)
        platforms = np.sort(np.where(agree, data.platform[others], -1), axis=1)
        result[asking] = (np.diff(platforms, axis=1, prepend=-1) > 0).sum(axis=1) >= settings.count
    return result


def alone(data: Observations, rows: Array, settings: CheckSettings) -> Array:
    """Which of `rows` (a mask) have no other platform near enough to check them."""
    result = rows.copy()
    # Two platforms in one cube of half that width are near enough, which settles nearly all without a search.
    position = data.position
    cube = np.floor(position / (settings.neighbour_km / 2)) @ [1.0, 1e5, 1e10]
    for asking, members in _surfaces(data, rows):
        cubes, counts = np.unique(
            cube[members[firsts(cube[members], data.platform[members])]], return_counts=True
        )
        result[asking] = ~np.isin(cube[asking], cubes[counts > 1])
        asking = asking[result[asking]]
        if asking.size * members.size > _FEW_PAIRS:
            result[asking] = _nearest(data, asking, members, 1, settings.neighbour_km)[:, 0] < 0
        else:
            near = (
                np.square(position[asking, None] - position[members]).sum(axis=2) <= settings.neighbour_km**2
            )
            result[asking] = ~(near & (data.platform[asking, None] != data.platform[members])).any(axis=1)
    return result


def _surfaces(data: Observations, rows: Array) -> Iterator[tuple[Array, Array]]:
    """For each quantity and level: the numbers of the `rows` on it, and of the data that may test them."""
    if not rows.any():
        return
    # Data between the levels of a 3-D scheme count as level with those within about a tenth in pressure.
    surface = group_numbers(data.quantity, np.round(np.log(data.pressure) * 10))
    witness = data.used & (data.forced | ~data.has(Flag.DOUBTFUL))
    for number in np.unique(surface[rows]):
        yield np.flatnonzero(rows & (surface == number)), np.flatnonzero(witness & (surface == number))


def _nearest(data: Observations, asking: Array, members: Array, count: int, radius_km: float) -> Array:
    if asking.size == 0 or members.size == 0:
        return np.full((asking.size, 1), -1)
    places = (data.used_latitude[asking], data.used_longitude[asking])
    position = RADIUS_KM * unit_vectors(data.used_latitude[members], data.used_longitude[members])
    targets = Targets.scattered(*places, excluded=data.platform[asking])
    return np.append(members, -1)[nearest(targets, position, data.platform[members], count, radius_km)]
