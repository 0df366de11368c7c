"""Overlapping tiles of a surface network, which are blended smoothly: a partition for `BlockSolver`."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Array
from grids.constants import RADIUS_KM
from grids.sphere import principal_axis, unit_vectors
from regional.solvers.blockwise import DataBlock, Share

_NEIGHBOURS = 8  # whose RMS distance is the local spacing of the stations
_MARGIN = 2.5  # in those spacings: how far beyond its edges a tile takes data
_MOST_TILES_WORTH = 5  # of data in one solve, where a dense network borders on a sparse one


class Cut(NamedTuple):
    """A plane through a group of stations. Each side is cut again, or is the number of a tile."""

    normal: Array
    offset: float
    std: float  # of the group's positions along the normal
    sides: tuple["Cut | int", "Cut | int"]


class Tiling:
    """Positions, in km from the earth's centre, halved until no tile has more than `size`."""

    def __init__(self, position: Array, size: int) -> None:
        self.position = position
        self.size = size
        self.cores: list[Array] = []
        self.root = self._halved(np.arange(len(position)))

    def _halved(self, rows: Array) -> Cut | int:
        if len(rows) <= self.size:
            self.cores.append(rows)
            return len(self.cores) - 1
        normal = principal_axis(self.position[rows])
        along = self.position[rows] @ normal
        order, half = np.argsort(along, kind="stable"), len(rows) // 2
        sides = self._halved(rows[order[:half]]), self._halved(rows[order[half:]])
        return Cut(normal, along[order[half - 1 : half + 1]].mean(), max(along.std(), 1e-3), sides)

    def spacing(self, position: Array) -> Array:
        if isinstance(self.root, int):
            return np.ones(len(position))
        distance = self._tree.query(position, min(_NEIGHBOURS, len(self.position)))[0]
        return np.sqrt(np.mean(distance**2, axis=1)) + 1e-3

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.position)

    @cached_property
    def blocks(self) -> list[DataBlock]:
        """Each tile solves for its core, and for a margin round it."""
        spacing = self.spacing(self.position)
        blocks = []

        def descend(node: Cut | int, rows: Array, outside: Array) -> None:
            if isinstance(node, int):
                rows = rows[np.argsort(outside, kind="stable")][: _MOST_TILES_WORTH * self.size]
                blocks.append(DataBlock(node, np.union1d(self.cores[node], rows), self.cores[node]))
                return
            along = (self.position[rows] @ node.normal - node.offset) / spacing[rows]
            for side, beyond in zip(node.sides, (along, -along), strict=True):
                beyond = np.hypot(outside, np.maximum(beyond, 0))
                descend(side, rows[beyond < _MARGIN], beyond[beyond < _MARGIN])

        descend(self.root, np.arange(len(spacing)), np.zeros(len(spacing)))
        return blocks

    def judges(self, wanted: Array) -> list[DataBlock]:
        return [block for block in self.blocks if wanted[block.judged].any()]

    def shares(self, latitude: Array, longitude: Array) -> list[Share]:
        """Tiles blend over the local spacing of the stations, so ever more gently out into a void."""
        position = RADIUS_KM * unit_vectors(latitude, longitude)
        spacing = self.spacing(position)

        def descend(node: Cut | int, rows: Array, share: Array) -> Iterator[Share]:
            if isinstance(node, int):
                yield Share(self.blocks[node], rows, np.zeros(1, int), share[:, None])
                return
            width = 1 / np.hypot(1 / spacing[rows], 1 / (3 * node.std))
            far = (
                1 + np.sin(np.pi / 2 * np.clip((position[rows] @ node.normal - node.offset) / width, -1, 1))
            ) / 2
            for side, part in zip(node.sides, (1 - far, far), strict=True):
                if (part > 0).any():
                    yield from descend(side, rows[part > 0], (share * part)[part > 0])

        return list(descend(self.root, np.arange(len(position)), np.ones(len(position))))
