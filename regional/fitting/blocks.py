"""Local blocks of stations. Treating them as independent keeps the fit's cost linear in the data."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.compute import in_threads
from grids.constants import RADIUS_KM
from grids.sphere import position_of, principal_axis
from regional.core.groups import group_numbers, members
from regional.core.observations import SOUNDING_KINDS, Observations
from regional.fitting.stable_samples import compact_samples, thin_sample
from regional.settings.statistics import FitSettings

_OWN_FAMILY = 10  # a level with this many single reports has a network of its own
_FEWEST_BLOCKS = 3
_TWIN_DISTANCE = 0.05  # of the spacing of the stations


class Pool(NamedTuple):
    """The data that a fit sees, from any number of analysis times."""

    data: Observations
    case: Array  # the number of each datum's time,
    level: Array  # and of its nearest level

    def of(self, quantity: str) -> "Pool":
        rows = self.data.of(quantity)
        return Pool(self.data[rows], self.case[rows], self.level[rows])


class Block(NamedTuple):
    """Sites whose correlations are worked out once, for all the levels that they report."""

    latitude: Array
    longitude: Array
    r2: Array  # km², between the sites
    damping: Array  # of their correlations, by terrain and coast
    members: dict[tuple[str, int], tuple[Array, Array]]  # (quantity, level) → sites, and rows of the pool


def make_blocks(pool: Pool, settings: FitSettings) -> list[Block]:
    data = pool.data
    surface = group_numbers(pool.case, pool.level)
    crowded = np.bincount(surface, ~data.from_(*SOUNDING_KINDS))[surface] >= _OWN_FAMILY

    def of_family(rows: Array) -> list[Block]:
        part, level = data[rows], pool.level[rows]
        blocks = []
        _, first, site = np.unique(part.report, return_index=True, return_inverse=True)
        position = np.column_stack([np.bincount(site, axis) for axis in part.position.T])
        # To the millimetre, so that the last bits don't depend on how many data a site has.
        position = np.round(position * RADIUS_KM / np.linalg.norm(position, axis=1, keepdims=True), 6)
        groups = {
            (part.quantity[group[0]], level[group[0]]): group
            for group in members(group_numbers(part.quantity, level)).values()
        }
        for sites in _site_groups(position, settings.block_size, most):
            sites = _without_twins(position, sites)
            number = np.full(len(position), -1)
            number[sites] = np.arange(len(sites))
            inside = {key: group[number[site[group]] >= 0] for key, group in groups.items()}
            listed = {key: (number[site[group]], rows[group]) for key, group in inside.items() if len(group)}
            damping = np.exp(-0.5 * _squared_distances(part.features[first[sites]]))
            blocks.append(
                Block(*position_of(position[sites]), _squared_distances(position[sites]), damping, listed)
            )
        return blocks

    families = members(group_numbers(pool.case, np.where(crowded, pool.level, -1))).values()
    # Levels that each have a large network of their own share the blocks out.
    large = sum(len(np.unique(data.report[rows])) > settings.block_size for rows in families)
    share = settings.most_blocks * 2 * len(np.unique(pool.case)) // max(large, 1)
    most = min(settings.most_blocks, max(share, _FEWEST_BLOCKS))
    return [block for blocks in in_threads(of_family, families) for block in blocks]


def _squared_distances(points: Array) -> Array:
    return np.asarray(sum(np.square(axis[:, None] - axis) for axis in points.T))


def _without_twins(position: Array, sites: Array) -> Array:
    """One ascent under two names would show the fit that observations have no error."""
    r2 = _squared_distances(position[sites]) + np.diag(np.full(len(sites), np.inf))
    close = r2 <= _TWIN_DISTANCE**2 * np.quantile(r2.min(axis=1), 0.75, method="lower")
    return sites[~np.tril(close, -1).any(axis=1)]


def _site_groups(position: Array, size: int, most: int) -> list[Array]:
    """Compact groups, and one thin sample of the whole network, without which the large scale is unseen."""
    sites = np.arange(len(position))
    spans = _spans(0, len(position), size)
    if len(spans) > most:
        groups = compact_samples(position, min(len(position) // most, size * 3 // 4), most)
    else:
        _sort_by_halves(position, sites, 0, len(sites), spans)
        groups = [sites[start:stop] for start, stop in spans]
    return groups if len(spans) == 1 else [*groups, thin_sample(position, size * 2 // 3)]


def _spans(start: int, stop: int, size: int) -> list[tuple[int, int]]:
    middle = (start + stop) // 2
    return (
        [(start, stop)] if stop - start <= size else _spans(start, middle, size) + _spans(middle, stop, size)
    )


def _sort_by_halves(
    position: Array, sites: Array, start: int, stop: int, wanted: list[tuple[int, int]]
) -> None:
    """Order sites[start:stop] so that each of the `wanted` spans is compact.

    Each cut is across the principal axis, which, unlike a coordinate, doesn't care where the meridians lie.
    """
    group = position[sites[start:stop]]
    along = np.round((group - group.mean(axis=0)) @ principal_axis(group), 6)
    sites[start:stop] = sites[start:stop][np.argsort(along, kind="stable")]
    if (start, stop) not in wanted:
        _sort_by_halves(position, sites, start, (start + stop) // 2, wanted)
        _sort_by_halves(position, sites, (start + stop) // 2, stop, wanted)


def station_spacing(blocks: list[Block]) -> float:
    """The median distance in km from a site to its nearest neighbour."""
    nearest = [np.sort(block.r2, axis=1)[:, 1] for block in blocks if len(block.r2) > 1]
    return float(np.sqrt(np.median(np.concatenate(nearest)))) if nearest else 0.0
