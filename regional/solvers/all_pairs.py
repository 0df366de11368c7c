"""The search by quadrant in plain NumPy, over every pair of a target and a datum.

It chooses what `quadrant_kernels` does, and spares a small job their compilation.
"""

from dataclasses import dataclass

import numpy as np

from grids.arrays import Array, Values
from grids.constants import RADIUS_KM
from regional.covariance.horizontal import GAUSSIAN, SOAR, Correlation
from regional.solvers.interface import Block, Targets
from regional.solvers.quadrant_kernels import Rule, search_block
from regional.solvers.quadrant_lanes import ON_LINE, TIE_EAST, TIE_NORTH

# Beyond these, in one search and in all those of a process, the kernels soon repay their compilation.
MOST_PAIRS = 400_000
_MOST_IN_ALL = 50_000_000
_PAIRS_AT_ONCE = 30_000  # which fit in the processor's cache
_BARRED = np.array([0.0, np.inf])  # adding these is quicker than np.where


@dataclass
class _Tally:
    pairs: int = 0


_searched = _Tally()


def is_quicker(targets: Targets, position: Array) -> bool:
    """Whether to search here, and not by the kernels. The choice changes no result."""
    pairs = targets.latitude.size * len(position)
    if pairs > MOST_PAIRS or _searched.pairs > _MOST_IN_ALL or search_block.is_compiled():
        return False
    _searched.pairs += pairs
    # The two searches would rank the data of one place differently.
    return len(set(map(tuple, position.tolist()))) == len(position)


def search(
    targets: Targets, position: Array, rule: Rule, weight: Values, sonde: Values, owner: Values
) -> Array:
    """The data of each target, (y, x, count), padded at the end with −1."""
    whole: Block = (slice(None), slice(None))
    frames = targets.frames(whole).reshape(-1, 4)
    chosen = np.empty((len(frames), rule.count), np.int32)
    step = max(_PAIRS_AT_ONCE // len(position), 1)
    for first in range(0, len(frames), step):
        rows = slice(first, first + step)
        distance, quadrant = _seen_from(frames[rows], position, rule)
        if targets.excluded is not None:
            distance[targets.excluded.reshape(-1, 1)[rows] == np.broadcast_to(owner, len(position))] = np.inf
        key = distance if rule.by_distance else _key(distance, weight, rule.correlation)
        of_sondes = np.where(sonde, distance, np.inf) if rule.sondes_first else None
        chosen[rows] = _choose(key, quadrant, of_sondes, rule)
    return chosen.reshape(*targets.shape, rule.count)


def _seen_from(frames: Array, position: Array, rule: Rule) -> tuple[Array, Array]:
    """Each (target, datum)'s squared distance, infinite beyond the radius; and its quadrant, 0 to 3."""
    sin_lat, cos_lat, sin_lon, cos_lon = frames.T
    upward = np.column_stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])
    east = np.column_stack([-sin_lon, cos_lon]) @ position[:, :2].T
    north = np.column_stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]) @ position.T
    square = east**2 + north**2 + (upward @ position.T - RADIUS_KM) ** 2
    distance = square + TIE_EAST * east + TIE_NORTH * north
    distance[square > rule.radius**2] = np.inf
    # A datum on a line belongs to the quadrant clockwise of it; one at the place, to the first.
    right, left = east > ON_LINE, east < -ON_LINE
    up, down = north > ON_LINE, north < -ON_LINE
    quadrant = (right & ~up) + np.int8(2) * (down & ~right) + np.int8(3) * (left & ~down)
    return distance, quadrant


def _key(distance: Array, weight: Values, correlation: Correlation) -> Array:
    """Smallest for the datum that would get the largest weight alone; among equals, for the nearest."""
    beyond = np.isinf(distance)
    square = np.where(beyond, 0.0, np.maximum(distance, 0.0))
    total = sum(
        share * _shape(correlation.function, square / length**2) for length, share in correlation.parts
    )
    key = 1e-18 * square - weight * np.maximum(total, 0.0)
    key[beyond] = np.inf
    return np.asarray(key)


def _shape(function: int, s2: Array) -> Array:
    if function == GAUSSIAN:
        return np.exp(-0.5 * s2)
    if function == SOAR:
        s = np.sqrt(s2)
        return np.asarray((1 + s) * np.exp(-s))
    return np.asarray((1 - s2 / 2) / ((1 + s2) ** 2 * np.sqrt(1 + s2)))


def _choose(key: Array, quadrant: Array, sonde_distance: Array | None, rule: Rule) -> Array:
    """From each quadrant its nearest sonde and its best data; then the best of the rest, from anywhere."""
    targets = np.arange(len(key))
    picks = []
    for number in range(4 if rule.per_quadrant else 0):
        elsewhere = _BARRED.take(quadrant != number)
        inside = key + elsewhere
        for slot in range(rule.per_quadrant):
            pick = _best(inside)
            if slot == 0 and sonde_distance is not None:
                nearest_sonde = _best(sonde_distance + elsewhere)
                pick = np.where(nearest_sonde >= 0, nearest_sonde, pick)
            _strike(inside, targets, pick)
            picks.append(pick)
    left = key.copy()
    for pick in picks:
        _strike(left, targets, pick)
    missing = rule.count - sum((pick >= 0 for pick in picks), np.zeros(len(key), int))
    for slot in range(missing.max()):
        picks.append(np.where(missing > slot, _best(left), -1))
        _strike(left, targets, picks[-1])
    table = np.column_stack(picks)
    return np.take_along_axis(table, np.argsort(table < 0, axis=1, kind="stable")[:, : rule.count], axis=1)


def _best(key: Array) -> Array:
    """The column of each row's smallest key; −1 if none is finite."""
    best = key.argmin(axis=1)
    return np.where(key[np.arange(len(key)), best] < np.inf, best, -1)


def _strike(key: Array, targets: Array, pick: Array) -> None:
    key[targets[pick >= 0], pick[pick >= 0]] = np.inf
