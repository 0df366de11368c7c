"""Data so close together that they become one."""

import numpy as np

from grids.arrays import Array
from grids.constants import RADIUS_KM
from grids.sphere import position_of
from regional.core.flags import Flag, bits_of
from regional.core.groups import group_numbers
from regional.core.observations import Observations
from regional.covariance.horizontal import Correlation


def superob_index_of(data: Observations, rows: Array | bool, cells: list[Array]) -> Array:
    """For each datum, the first of the used `rows` that shares its cell, quantity and level; or itself.

    What the analyst forced stays apart, and doubtful data never mix with good ones.
    """
    superob_index = np.arange(len(data))
    rows = np.flatnonzero(rows & data.used & ~data.forced)
    level = np.where(data.layer < 0, data.pressure, data.layer)
    keys = (*cells, data.quantity, level, data.pressure_bottom, data.has(Flag.DOUBTFUL))
    group = group_numbers(*(key[rows] for key in keys))
    superob_index[rows] = rows[np.unique(group, return_index=True)[1][group]]
    return superob_index


def merge(
    data: Observations, superob_index: Array, departure: Array, position: Array, error: Array
) -> Observations:
    """Let the row at each datum's `superob_index` stand for it. The other arguments say what it becomes."""
    count = np.bincount(superob_index, data.members, len(data)).astype(int)
    grown = count > data.members
    latitude, longitude = position_of(position[grown])
    value = data.background[grown] + departure[grown]
    data = data.put(
        grown, used_value=value, used_latitude=latitude, used_longitude=longitude, error=error[grown]
    )
    names = np.where(data.station[superob_index] == "", "a neighbour", data.station[superob_index])
    return data.flagged(grown, Flag.MEAN, members=count).flagged(
        count == 0, Flag.AVERAGED, superob_station=names
    )


def share_fate(data: Observations, superob_index: Array) -> Observations:
    """Merged data whose superobservation has been rejected or set aside, as if that had happened to them."""
    rows = data.has(Flag.AVERAGED) & ~data.used[superob_index]
    fate = data.flags[superob_index[rows]] & (bits_of("rejected") | bits_of("unused"))
    return data.put(
        rows,
        flags=data.flags[rows] | fate,
        weight=0.0,
        normalised_residual=data.normalised_residual[superob_index[rows]],
    )


def average(data: Observations, superob_index: Array, correlation: Correlation | None = None) -> Observations:
    """Merge by weighted means, which keep the error of a single report (Met O 11, 1976).

    Given the background errors' `correlation`, a mean has instead what is left of the reports' errors, and
    that of standing for the value at their centre (Bengtsson and Gustavsson 1972).
    """
    crowded = np.bincount(superob_index, minlength=len(data))[superob_index] > 1
    if not crowded.any():
        return data
    share = np.where(crowded, data.weight / np.maximum(data.error, 1e-6) ** 2, 1.0)
    share /= np.bincount(superob_index, share)[superob_index]

    def mean(values: Array) -> Array:
        return np.column_stack(
            [np.bincount(superob_index, share * part, len(data)) for part in np.atleast_2d(values.T)]
        )

    position = data.position
    centre = mean(position)
    variance = mean(data.error**2 * (1 if correlation is None else share))[:, 0]
    if correlation is not None:
        # Exact for two like data, and spares a crowded cell the sum over all its pairs.
        scatter = mean(((position - centre[superob_index]) ** 2).sum(axis=1))[:, 0]
        unresolved = 1.5 - 2 * correlation.at(scatter) + 0.5 * correlation.at(4 * scatter)
        variance += data.background_error**2 * np.maximum(unresolved, 0.0)
    merged = merge(data, superob_index, mean(data.departure), centre, np.sqrt(variance))
    return merged.replace(weight=np.where(crowded & merged.used, mean(data.weight)[:, 0], data.weight))


def squares(data: Observations, degrees: float, centred: bool = False) -> list[Array]:
    """Keys of the lat-lon squares that data lie in. `centred` puts round positions in their middle."""
    places = data.used_latitude, data.used_longitude % 360
    row, across = (np.floor(place / degrees + (0.5 if centred else 0.0)) for place in places)
    return [row, across % np.ceil(360 / degrees)]


def cell_numbers(latitude: Array, longitude: Array, km: float) -> Array:
    """Belts of latitude `km` wide, each cut into as many cells of that length as go round it."""
    belts = max(round(np.pi * RADIUS_KM / km), 1)
    belt = np.minimum(np.floor((latitude + 90) / 180 * belts), belts - 1)
    count = np.maximum(np.round(2 * belts * np.sin(np.pi * (belt + 0.5) / belts)), 1)
    return belt * 2 * belts + np.floor(longitude / 360 * count) % count
