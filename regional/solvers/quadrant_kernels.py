"""The compiled search: prune the tree once for a tile of targets, then choose for each from what is left.

A datum's *key* is small when it tells much. `_gather` keeps every datum whose best possible key,
anywhere in the tile, could beat the worst possible keys of those that are sure to be eligible.
"""

import math
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.compute import kernel
from grids.constants import RADIUS_KM
from regional.covariance.horizontal import Correlation, add_correlations, correlate
from regional.solvers.quadrant_lanes import LANES, ON_LINE, TIE_EAST, TIE_NORTH, Lanes, two_nearest
from regional.solvers.tree import MINUS_OWNER, OWNER, RADIUS, SONDE, WEIGHT, Tree

SAFETY = 1e-4  # km added to every bound, to cover the rules for ties
# Rows of the table of best keys: four quadrants, their nearest sondes, and all quadrants together.
NEAREST_SONDE, ANYWHERE = 4, 8
LONGEST_LIST, LONGEST_UNPRUNED = 256, 1000  # beyond these it pays to split the tile
UNWANTED = -2  # in place of an excluded owner: the target needs no data


class Rule(NamedTuple):
    count: int  # type: ignore[assignment]
    per_quadrant: int  # 0 takes the best from anywhere
    radius: float
    by_distance: bool  # else by weight × correlation
    sondes_first: bool
    correlation: Correlation


@kernel
def _key(rule: Rule, r2: float, weight: float) -> float:
    if rule.by_distance:
        return r2
    return 1e-18 * r2 - weight * max(correlate(rule.correlation, r2), 0.0)


@kernel
def _place(frames: Array, j: int, i: int) -> tuple[float, ...]:
    """Position, east vector (which has no third component) and north vector."""
    sin_lat, cos_lat, sin_lon, cos_lon = frames[j, i, 0], frames[j, i, 1], frames[j, i, 2], frames[j, i, 3]
    x, y, z = RADIUS_KM * cos_lat * cos_lon, RADIUS_KM * cos_lat * sin_lon, RADIUS_KM * sin_lat
    return x, y, z, -sin_lon, cos_lon, -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat


@kernel
def _offset(place: tuple[float, ...], x: float, y: float, z: float) -> tuple[float, float, float]:
    """Squared distance, and the components to the east and north, of a point from a place."""
    dx, dy, dz = x - place[0], y - place[1], z - place[2]
    north = dx * place[5] + dy * place[6] + dz * place[7]
    return dx * dx + dy * dy + dz * dz, dx * place[3] + dy * place[4], north


@kernel
def _slack(frames: Array, j0: int, j1: int, i0: int, i1: int, centre: tuple[float, ...]) -> tuple[float, ...]:
    """How far a tile's points lie from its centre: in all, east and north; and how much their axes turn."""
    r2 = east = north = turn2 = 0.0
    for j in range(j0, j1):
        for i in range(i0, i1):
            place = _place(frames, j, i)
            offset = _offset(place, centre[0], centre[1], centre[2])
            r2, east, north = max(r2, offset[0]), max(east, abs(offset[1])), max(north, abs(offset[2]))
            turn2 = max(turn2, (place[3] - centre[3]) ** 2 + (place[4] - centre[4]) ** 2)
    reach = math.sqrt(r2)
    return reach + SAFETY, east + SAFETY, north + SAFETY, math.sqrt(turn2) + reach / RADIUS_KM


@kernel
def _quadrants(east: float, north: float, east_margin: float, north_margin: float) -> int:
    """One bit for each quadrant, clockwise from the north-east, that a datum may fall in."""
    sides = (3 if east >= -east_margin else 0) | (12 if east <= east_margin else 0)
    return sides & ((9 if north >= -north_margin else 0) | (6 if north <= north_margin else 0))


@kernel
def _gather(
    tree: Tree,
    rule: Rule,
    centre: tuple[float, ...],
    slack: tuple[float, ...],
    excluded: int,
    limit: int,
    best: Array,
    stack: Array,
    candidates: Array,
    bounds: Array,
) -> int:
    """List in `candidates` the data that some point of the tile may choose. −1 if `limit` is passed."""
    nodes, edges, data, _ = tree
    per, leaves = rule.per_quadrant, edges.size - 1
    for row in range(ANYWHERE + 1):
        for slot in range(rule.count):
            best[row, slot] = np.inf
    # The stack holds nodes, and data as negative numbers. When it is empty, one more pass goes
    # through that list, against the final bounds.
    stack[0], depth, size, kept, reviewed = 1, 1, 0, 0, 0
    while depth > 0 or reviewed < size:
        walking = depth > 0
        if walking:
            depth -= 1
            entry = stack[depth]
            if entry > 0:
                if nodes[entry, OWNER] == excluded == -nodes[entry, MINUS_OWNER]:
                    continue
                x, y, z, radius = nodes[entry, 0], nodes[entry, 1], nodes[entry, 2], nodes[entry, RADIUS]
                weight, sonde = nodes[entry, WEIGHT], nodes[entry, SONDE] > 0
            else:
                x, y, z, radius = data[-entry, 0], data[-entry, 1], data[-entry, 2], 0.0
                weight, sonde = data[-entry, WEIGHT], data[-entry, SONDE] > 0
            r2, east, north = _offset(centre, x, y, z)
            distance = math.sqrt(r2)
            near, far = max(distance - radius - slack[0], 0.0), distance + slack[0]
            if near > rule.radius:
                continue
            margin = radius + slack[3] * distance
            quadrants = _quadrants(east, north, margin + slack[1], margin + slack[2])
            key = _key(rule, near * near, weight)
            if not (sonde and rule.sondes_first):
                near = np.nan
        else:
            key, near, quadrants = bounds[reviewed, 0], bounds[reviewed, 1], int(bounds[reviewed, 2])
            entry, far, weight = -candidates[reviewed], 0.0, 0.0
            reviewed += 1
        wanted = key <= best[ANYWHERE, rule.count - 1]
        if per > 0 and not wanted:
            for q in range(4):
                if quadrants >> q & 1 and (key <= best[q, per - 1] or near <= best[NEAREST_SONDE + q, 0]):
                    wanted = True
        if not wanted:
            continue
        if not walking:
            candidates[kept], bounds[kept, 2] = -entry, quadrants
            kept += 1
        elif entry >= leaves:
            for datum in range(edges[entry - leaves], edges[entry - leaves + 1]):
                stack[depth] = -datum
                depth += data[datum, OWNER] != excluded
        elif entry > 0:
            left = _offset(centre, nodes[2 * entry, 0], nodes[2 * entry, 1], nodes[2 * entry, 2])[0]
            right = _offset(
                centre, nodes[2 * entry + 1, 0], nodes[2 * entry + 1, 1], nodes[2 * entry + 1, 2]
            )[0]
            nearer = 2 * entry + (right < left)
            stack[depth], stack[depth + 1] = nearer ^ 1, nearer
            depth += 2
        elif size == limit:
            return -1
        else:
            candidates[size], bounds[size, 0], bounds[size, 1], bounds[size, 2] = -entry, key, near, quadrants
            size += 1
            if far <= rule.radius:
                worst = _key(rule, far * far, weight)
                _bound(best, ANYWHERE, rule.count, worst)
                for q in range(4):
                    if quadrants == 1 << q and per > 0:
                        _bound(best, q, per, worst)
                        if near >= 0 and far < best[NEAREST_SONDE + q, 0]:
                            best[NEAREST_SONDE + q, 0] = far
    return kept


@kernel
def _bound(best: Array, row: int, size: int, key: float) -> None:
    """Keep the `size` smallest keys, in order."""
    for slot in range(size):
        best[row, slot], key = min(best[row, slot], key), max(best[row, slot], key)


@kernel
def _rank(best: Array, who: Array, row: int, size: int, key: float, candidate: int) -> None:
    """`_bound` that remembers whose keys they are. An equal key goes behind."""
    slot = size - 1
    while slot > 0 and key < best[row, slot - 1]:
        best[row, slot], who[row, slot] = best[row, slot - 1], who[row, slot - 1]
        slot -= 1
    best[row, slot], who[row, slot] = key, candidate


@kernel
def _choose(
    rule: Rule, place: tuple[float, ...], pool: Array, size: int, keys: Array, best: Array, who: Array
) -> None:
    """Leave the chosen candidates of the pool in the last row of `who`, with −1 after them."""
    per = rule.per_quadrant
    for row in range(ANYWHERE):
        for slot in range(per):
            best[row, slot], who[row, slot] = np.inf, -1
    for c in range(size):
        r2, east, north = _offset(place, pool[0, c], pool[1, c], pool[2, c])
        keys[0, c] = r2 + TIE_EAST * east + TIE_NORTH * north if r2 <= rule.radius**2 else np.inf
        right, left, up, down = east > ON_LINE, east < -ON_LINE, north > ON_LINE, north < -ON_LINE
        # A datum on a line belongs to the quadrant clockwise of it; one at the place, to the first.
        keys[1, c] = (right & (not up)) + 2 * (down & (not right)) + 3 * (left & (not down))
    if not rule.by_distance:
        function, length, large_length, large_share = rule.correlation
        for c in range(size):
            keys[2, c], keys[3, c] = max(keys[0, c], 0.0) if keys[0, c] < np.inf else 0.0, 0.0
        add_correlations(function, length, 1 - large_share, keys[2, :size], keys[3, :size])
        if large_share > 0:
            add_correlations(function, large_length, large_share, keys[2, :size], keys[3, :size])
    for c in range(size):
        key, q = keys[0, c], int(keys[1, c])
        if key < np.inf and not rule.by_distance:
            keys[0, c] = 1e-18 * keys[2, c] - pool[WEIGHT, c] * max(keys[3, c], 0.0)
        if per > 0:
            if keys[0, c] < best[q, per - 1]:
                _rank(best, who, q, per, keys[0, c], c)
            if rule.sondes_first and pool[SONDE, c] > 0 and key < best[NEAREST_SONDE + q, 0]:
                best[NEAREST_SONDE + q, 0], who[NEAREST_SONDE + q, 0] = key, c
    taken = 0
    for q in range(4):
        full = taken + per
        for slot in range(-1 if per > 0 else 0, per):
            c = who[NEAREST_SONDE + q, 0] if slot < 0 else who[q, slot]
            if c >= 0 and taken < full and keys[0, c] < np.inf:
                who[ANYWHERE + 1, taken], keys[0, c] = c, np.inf
                taken += 1
    missing = rule.count - taken
    if missing > 0:
        for slot in range(missing):
            best[ANYWHERE, slot], who[ANYWHERE, slot] = np.inf, -1
        for c in range(size):
            if keys[0, c] < best[ANYWHERE, missing - 1]:
                _rank(best, who, ANYWHERE, missing, keys[0, c], c)
        for slot in range(missing):
            who[ANYWHERE + 1, taken + slot] = who[ANYWHERE, slot]


class Workspace(NamedTuple):
    best: Array
    who: Array
    stack: Array
    tiles: Array
    candidates: Array
    bounds: Array
    pool: Array
    keys: Array
    lanes: Lanes

    @classmethod
    def sized(cls, data: int, count: int) -> "Workspace":
        return cls(
            best=np.empty((ANYWHERE + 1, count)),
            who=np.empty((ANYWHERE + 2, count), np.int64),
            stack=np.empty(128, np.int64),
            tiles=np.empty((32, 3), np.int64),
            candidates=np.empty(data, np.int64),
            bounds=np.empty((data, 3)),
            pool=np.empty((5, data)),
            keys=np.empty((4, data)),
            lanes=Lanes.blank(),
        )


@kernel
def _choose_for_tile(
    rule: Rule, frames: Array, tile: tuple[int, ...], size: int, work: Workspace, chosen: Array
) -> None:
    """Choose from the pool. The usual rule takes several points at once, unless a quadrant is short."""
    best, who, _, _, candidates, bounds, pool, keys, lanes = work
    j0, j1, i0, i1 = tile
    width, points = i1 - i0, (j1 - j0) * (i1 - i0)
    is_usual = rule.count == 8 and rule.per_quadrant == 2 and rule.by_distance and not rule.sondes_first
    abreast = is_usual and points > LANES // 4
    for first in range(0, points, LANES):
        count = min(LANES, points - first)
        if abreast:
            for n in range(count):
                place = _place(frames, j0 + (first + n) // width, i0 + (first + n) % width)
                for part in range(len(place)):
                    lanes.strip[part * LANES + n] = place[part]
            two_nearest(pool, bounds, size, rule.radius**2, lanes)
        for n in range(count):
            j, i = j0 + (first + n) // width, i0 + (first + n) % width
            settled = abreast and lanes.is_full[n]
            if not settled:
                _choose(rule, _place(frames, j, i), pool, size, keys, best, who)
            for slot in range(rule.count):
                c = lanes.picks[slot, n] if settled else who[ANYWHERE + 1, slot]
                chosen[j, i, slot] = candidates[c] if c >= 0 else -1


@kernel
def search_block(
    tree: Tree, rule: Rule, frames: Array, excluded: Array, tile: int, work: Workspace, chosen: Array
) -> None:
    """Fill `chosen` (y, x, count) with the caller's numbers of the data, and −1 where there are too few."""
    best, _, stack, tiles, candidates, bounds, pool, _, _ = work
    rows, columns = frames.shape[0], frames.shape[1]
    for top in range(0, rows, tile):
        for left in range(0, columns, tile):
            tiles[0, 0], tiles[0, 1], tiles[0, 2], pending = top, left, tile, 1
            while pending > 0:
                pending -= 1
                j0, i0, side = tiles[pending, 0], tiles[pending, 1], tiles[pending, 2]
                j1, i1 = min(j0 + side, rows), min(i0 + side, columns)
                wanted = False
                for j in range(j0, j1):
                    for i in range(i0, i1):
                        wanted |= excluded[j, i] != UNWANTED
                if not wanted:
                    continue
                centre = _place(frames, (j0 + j1) // 2, (i0 + i1) // 2)
                slack = _slack(frames, j0, j1, i0, i1, centre)
                limit = LONGEST_UNPRUNED if side > 1 else candidates.size
                size = _gather(
                    tree, rule, centre, slack, excluded[j0, i0], limit, best, stack, candidates, bounds
                )
                if side > 1 and not 0 <= size <= LONGEST_LIST:
                    for part in range(4):
                        tiles[pending, 0] = j0 + part // 2 * (side // 2)
                        tiles[pending, 1], tiles[pending, 2] = i0 + part % 2 * (side // 2), side // 2
                        pending += 1
                    continue
                for c in range(size):
                    for column in range(5):
                        pool[column, c] = tree.data[candidates[c], column]
                    candidates[c] = tree.index[candidates[c]]
                _choose_for_tile(rule, frames, (j0, j1, i0, i1), size, work, chosen)
