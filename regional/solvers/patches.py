"""Overlapping patches that follow the density of the data, and the weights that blend them.

A place has four coordinates in km: three in space, and one for ln p.
"""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.compute import in_threads
from grids.constants import RADIUS_KM
from grids.sphere import principal_axis, unit_vectors
from regional.core.groups import firsts
from regional.covariance.operators import WIND, Modes
from regional.solvers.blockwise import DataBlock, Share

_INSIDE_SHARE = 0.45  # at most, of a patch's values; the rest lie around it
_CELLS_KM = (50.0, 100.0, 200.0, 400.0)
_BLEND = 0.35  # half the width of a blend, over the distance from the patch's middle
_LEAST_RADIUS_KM = 100.0


class Patch(NamedTuple):
    rows: Array  # its data, in rising order
    judged: Array  # those inside its walls
    walls: Array  # (wall, 5): outward normal and offset. Each is either upright or level
    centre: Array
    radius: float

    def weights(self, points: Array, heights: Array, blended: bool) -> tuple[Array, Array, Array]:
        """The numbers of the points and of the levels that it reaches, and its weight there, (point, level).

        Weights fall across each wall with no kink in slope or curvature, more slowly far from the data.
        They don't yet sum to 1. If not `blended`, the patch ends at its walls.
        """
        near = np.arange(len(points))
        across, up = np.ones(len(points)), np.ones(len(heights))
        for wall in self.walls:
            if wall[3]:
                up *= _inside((wall[4] - heights * wall[3]) / (_BLEND * self.radius), blended)
                continue
            reach = np.sqrt(self.radius**2 + np.square(points - self.centre).sum(axis=1)) if blended else 1.0
            across = across * _inside((wall[4] - points @ wall[:3]) / (_BLEND * reach), blended)
            near, points, across = near[across > 0], points[across > 0], across[across > 0]
        return near, np.flatnonzero(up), np.outer(across, up[up > 0])


class Patches:
    """A partition for `BlockSolver`, of the data with the numbers `rows`. `position` and `modes` are of all.

    A patch takes at most `most` values, a wind being two. A step of 1 in ln p counts as
    `vertical_km`. Unless they are `blended`, the patches meet at their walls.
    """

    def __init__(
        self,
        rows: Array,
        position: Array,
        modes: Modes,
        levels: Array,
        most: int,
        vertical_km: float,
        blended: bool = True,
    ) -> None:
        places = np.column_stack([position, vertical_km * np.log(modes.middle)])[rows]
        quantity = modes.quantity[rows]
        self._patches = make_patches(places, 1 + (quantity == WIND), quantity, most) if len(rows) else []
        self.blocks = [DataBlock(k, rows[x.rows], rows[x.judged]) for k, x in enumerate(self._patches)]
        self._heights = vertical_km * np.log(levels)
        self._blended = blended

    def judges(self, wanted: Array) -> list[DataBlock]:
        return [block for block in self.blocks if wanted[block.judged].any()]

    def shares(self, latitude: Array, longitude: Array) -> list[Share]:
        points = RADIUS_KM * unit_vectors(latitude, longitude)
        reaches = in_threads(lambda patch: patch.weights(points, self._heights, self._blended), self._patches)
        shares = [
            Share(block, *reach) for block, reach in zip(self.blocks, reaches, strict=True) if reach[2].size
        ]
        total = np.zeros((len(points), len(self._heights)))
        for share in shares:
            total[np.ix_(share.points, share.levels)] += share.weight
        for share in shares:
            share.weight[...] /= np.maximum(total[np.ix_(share.points, share.levels)], 1e-300)
        return shares


def _inside(depth: Array, blended: bool) -> Array:
    if not blended:
        return (depth >= 0).astype(float)
    t = np.clip(0.5 + 0.5 * depth, 0, 1)
    return t**3 * (10 - 15 * t + 6 * t * t)


def halves(position: Array) -> tuple[Array, Array]:
    """The principal axis of positions, and how far along it each lies."""
    axis = principal_axis(position)
    return axis, np.round(position @ axis, 6)


def make_patches(places: Array, width: Array, variable: Array, most: int) -> list[Patch]:
    """Cut the data in halves until each part, with those around it, has at most `most` values.

    `width` counts each datum's values. Around a part all the nearest data are taken, and further out only
    those that stand for ever larger cells, so that a crowd on one side can't hide a lone sonde on the other.
    """
    everything = np.arange(len(places))
    patches = []
    stands_for = _cell_sizes(places, variable) if width.sum() > most else np.ones(len(places))
    waiting = [(everything, everything, np.zeros(len(places)), np.zeros((0, 5)))]
    while waiting:
        judged, rows, distance, walls = waiting.pop()
        room = max(most, width[judged].sum() / _INSIDE_SHARE)
        order = np.lexsort([~np.isin(rows, judged), distance / stands_for[rows]])
        kept = np.sort(order[np.cumsum(width[rows[order]]) <= room])
        rows, distance = rows[kept], distance[kept]
        if width[rows].sum() <= most:
            centre = places[judged, :3].mean(axis=0)
            radius = max(float(np.sqrt(places[judged].var(axis=0).sum())), _LEAST_RADIUS_KM)
            patches.append(Patch(rows, judged, walls, centre, radius))
            continue
        axis, along = halves(places[judged, :3])
        normal = np.append(axis, 0.0)
        if places[judged, 3].var() > along.var():
            normal, along = np.eye(4)[3], places[judged, 3]
        steps = np.unique(along)
        if len(steps) > 1:
            k = np.clip(np.searchsorted(steps, np.median(along)), 1, len(steps) - 1)
            offset = (steps[k - 1] + steps[k]) / 2
            lower = along < offset
        else:  # all in one spot
            offset, lower = steps[0], np.arange(len(judged)) % 2 == 0
        for sign, side in ((1, lower), (-1, ~lower)):
            beyond = np.where(np.isin(rows, judged[side]), 0.0, sign * (places[rows] @ normal - offset))
            wall = sign * np.append(normal, offset)
            waiting.append(
                (judged[side], rows, np.maximum(distance, np.round(beyond, 5)), np.vstack([walls, wall]))
            )
    return patches


def _cell_sizes(places: Array, variable: Array) -> Array:
    """The width of the largest cell in which each datum is the first of its variable and level."""
    size = np.full(len(places), _CELLS_KM[0] / 2)
    rows = np.arange(len(places))
    for km in _CELLS_KM:
        cells = np.floor(places[rows] / [km, km, km, _CELLS_KM[0]])
        rows = np.sort(rows[firsts(variable[rows], *cells.T)])
        size[rows] = km
    return size
