"""Close data joined into one that holds nothing of the background (Lorenc and others, 1977)."""

import math
from dataclasses import replace

import numpy as np

from grids.arrays import Array
from grids.compute import kernel
from grids.sphere import position_of
from regional.core.groups import group_numbers, ranks
from regional.core.observations import Observations
from regional.covariance import separable
from regional.covariance.error_statistics import ErrorStatistics
from regional.covariance.matrices import symmetric
from regional.observations.merging import merge, superob_index_of

_LARGEST_SOLVE = 24  # a larger group is joined in stages, which keeps every matrix small
_GROUPS_AT_ONCE = 2000


def with_super_observations(
    data: Observations, box: Array, distance_km: float, model: ErrorStatistics, limit: Array
) -> tuple[Observations, Array]:
    """Merge data of one box, kind, quantity and level that all lie within `distance_km` of one another.

    Also returns the row that now stands for each. A datum that its group contradicts by more than its
    `limit`, in standard deviations, stays apart for the check to judge.
    """
    cell = superob_index_of(data, distance_km > 0, [box, data.kind])
    superob_index = np.arange(len(data))
    order = np.argsort(cell, kind="stable")
    group = np.empty(len(data), np.int64)
    group[order] = _close_groups(data.position[order], cell[order], float(distance_km))
    waiting = np.arange(len(data))
    while (waiting := waiting[np.bincount(group[waiting])[group[waiting]] > 1]).size:
        run = group_numbers(group[waiting], ranks(group[waiting]) // _LARGEST_SOLVE)
        order = np.argsort(run, kind="stable")
        rows = waiting[order]
        run_length = np.bincount(run)[run[order]]
        stage = np.arange(len(data))
        outliers = []
        departure = data.departure
        position = data.position
        error = data.error.copy()
        wind = data.of("wind")[rows]
        for length, is_wind in sorted(
            set(zip(run_length[run_length > 1], wind[run_length > 1], strict=True))
        ):
            alike = rows[(run_length == length) & (wind == is_wind)].reshape(-1, length)
            for batch in np.split(alike, range(_GROUPS_AT_ONCE, len(alike), _GROUPS_AT_ONCE)):
                leading = batch[:, 0]
                departure[leading, : 1 + is_wind], position[leading], error[leading], residual = _joined(
                    data[batch.ravel()], length, model
                )
                excess = residual / limit[batch]
                sound = excess.max(axis=1) <= 1
                stage[batch[sound]] = batch[sound, :1]
                outliers += list(batch[~sound, excess[~sound].argmax(axis=1)])
        data = merge(data, stage, departure, position, error)
        superob_index = stage[superob_index]
        waiting = np.setdiff1d(waiting[stage[waiting] == waiting], outliers)
    return data, superob_index


def _joined(data: Observations, run_length: int, model: ErrorStatistics) -> tuple[Array, Array, Array, Array]:
    """Of each run of `run_length` data, all of them winds or none: its departure, position and error; and the
    residual of each member, (run, member), from its estimate by the others, in standard deviations.
    """
    assembly = separable.in_columns(model).assemble(data)
    runs = len(data) // run_length
    leading = slice(None, None, run_length)
    width = 1 + int(assembly.is_wind[0])
    centre = (data.position * data.members[:, None]).reshape(runs, run_length, 3).sum(axis=1)
    latitude, longitude = position_of(centre[:, None])
    at_centre = replace(
        assembly.operators.take(np.s_[leading, :width]), latitude=latitude, longitude=longitude
    )
    rows = assembly.rows[:, :width].reshape(runs, run_length * width, -1)
    values = assembly.innovations[:, :width].reshape(runs, -1, 1)
    reach = assembly.covariance.between(assembly.covariance.pack(at_centre), rows)
    inverse = np.linalg.inv(symmetric(assembly.covariance.system(rows)))
    residual = np.abs(inverse @ values)[..., 0] / np.sqrt(np.diagonal(inverse, axis1=1, axis2=2))
    # The ordinary weights, scaled so that they respond in full to the true value at the mean place.
    weights = reach @ inverse
    prior = assembly.covariance.variances(at_centre).mean(axis=1)
    scale = np.linalg.pinv(weights @ reach.swapaxes(1, 2)) * prior[:, None, None]
    background_std = data.background_error[leading]
    error = np.sqrt(prior * np.maximum(np.trace(scale, axis1=1, axis2=2) / width - 1, 0.0)) * background_std
    return (
        (scale @ weights @ values)[..., 0] * background_std[:, None],
        centre,
        error,
        residual.reshape(runs, run_length, width).max(axis=2),
    )


@kernel
def _apart(position: Array, i: int, j: int) -> float:
    square = 0.0
    for axis in range(3):
        square += (position[i, axis] - position[j, axis]) ** 2
    return math.sqrt(square)


@kernel
def _close_groups(position: Array, cell: Array, distance: float) -> Array:
    """Each datum enters the first group of its cell that lies wholly within reach. Cells are contiguous."""
    total = len(cell)
    group = np.empty(total, np.int64)
    earlier = np.empty(total, np.int64)
    latest = np.empty(total, np.int64)
    founder = np.empty(total, np.int64)
    radius = np.zeros(total)
    first = count = 0
    for i in range(total):
        if i > 0 and cell[i] != cell[i - 1]:
            first = count
        chosen = count
        for candidate in range(first, count):
            # The triangle inequality spares a tight crowd the walk through all its members.
            from_founder = _apart(position, i, founder[candidate])
            j = -1 if from_founder + radius[candidate] < distance else latest[candidate]
            while j >= 0 and _apart(position, i, j) < distance:
                j = earlier[j]
            if j < 0:
                radius[candidate] = max(radius[candidate], from_founder)
                chosen = candidate
                break
        if chosen == count:
            latest[count] = -1
            founder[count] = i
            count += 1
        group[i], earlier[i], latest[chosen] = chosen, latest[chosen], i
    return group
