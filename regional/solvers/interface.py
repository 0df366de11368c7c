"""What every solver takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from grids import Grid
from grids.arrays import Array
from regional.core.observations import Observations

Block = tuple[slice, slice]
_BLOCK_POINTS = 16384


class Estimate(NamedTuple):
    """Both parts are in the error model's unit, such as the target's background error."""

    increment: Array  # (component, [level,] y, x)
    error: Array  # ([level,] y, x): that of one component


class Solver(Protocol):
    """A selection of data for each target, and the solve of their system. All of `data` are in use."""

    @property
    def data(self) -> Observations: ...

    def estimate(self, targets: "Targets", quantities: Sequence[str]) -> dict[str, Estimate]:
        """The analysis at the targets, on the solver's one surface or on all levels."""

    def leave_one_out(self, rows: Array, weight: Array, group: Array | None = None) -> tuple[Array, Array]:
        """The departures of `rows` as the other data estimate them, and the variance of datum − estimate.

        Both are (row, 2). The others count by `weight`, but not at all if they share the datum's `group`.
        """


@dataclass(frozen=True)
class Targets:
    """Places as (y, x) arrays: a grid, whose neighbouring points share their search, or a scattered row."""

    latitude: Array
    longitude: Array
    grid: Grid | None
    features: Array | None = None  # (y, x, feature): those of `Observations`, or the factors of the relief
    excluded: Array | None = None  # scattered places only: the platform whose data each may not use
    selections: dict[Any, Array] = field(default_factory=dict, repr=False)  # recent searches
    meshes: dict[Any, "Targets"] = field(default_factory=dict, repr=False)  # that the grid was thinned to
    part_of: "tuple[Targets, Array] | None" = None  # a grid, and the mask that picks these places from it

    @classmethod
    def of_grid(cls, grid: Grid, features: Array | None = None) -> Self:
        return cls(grid.lat, grid.lon, grid, features)

    @classmethod
    def scattered(
        cls, latitude: Array, longitude: Array, features: Array | None = None, excluded: Array | None = None
    ) -> Self:
        """Results have the shape (1, place)."""
        features, excluded = (None if values is None else values[None] for values in (features, excluded))
        return cls(latitude[None], longitude[None], None, features, excluded)

    def where(self, mask: Array) -> "Targets":
        """Some points of a grid, as scattered places with no features. They still share their search."""
        return replace(Targets.scattered(self.latitude[mask], self.longitude[mask]), part_of=(self, mask))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.latitude.shape

    def in_a_row(self, block: Block = (slice(None), slice(None))) -> tuple[Array, Array, Array | None]:
        """The latitudes, longitudes and features of a block, or of all the places."""
        features = (
            None if self.features is None else self.features[block].reshape(-1, self.features.shape[-1])
        )
        return self.latitude[block].ravel(), self.longitude[block].ravel(), features

    def blocks(self, points: int = _BLOCK_POINTS) -> list[Block]:
        """Pieces of work for the thread pool. They depend on the shape alone."""
        rows, columns = self.shape
        width = min(max(columns, 1), 256 if self.grid else min(points, _BLOCK_POINTS // 4))
        height = max(8, points // width // 8 * 8)
        return [
            (slice(j, j + height), slice(i, i + width))
            for j in range(0, rows, height)
            for i in range(0, columns, width)
        ]

    def frames(self, block: Block) -> Array:
        """Sine and cosine of latitude, then of longitude: (y, x, 4)."""
        frames = np.empty((*self.latitude[block].shape, 4))
        for column, degrees in ((0, self.latitude[block]), (2, self.longitude[block])):
            # A lat-lon grid repeats its axes by a stride of zero: take their sines once.
            angle = np.radians(degrees[tuple(slice(None if stride else 1) for stride in degrees.strides)])
            frames[..., column], frames[..., column + 1] = np.sin(angle), np.cos(angle)
        return frames
