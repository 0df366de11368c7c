"""Choosing the few data that each target uses: by quadrant (Met O 11, 1976), or the nearest."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grids.arrays import Array, Values
from grids.compute import in_threads
from regional.core.observations import ASCENT_KINDS, Observations
from regional.covariance.horizontal import Correlation
from regional.solvers import all_pairs
from regional.solvers.interface import Block, Targets
from regional.solvers.quadrant_kernels import UNWANTED, Rule, Workspace, search_block
from regional.solvers.tree import RADIUS, Tree, build_tree, one_leaf

_FEW = 100  # targets and data, which need no tree. A whole leaf must fit on the search's stack of 128
_REMEMBERED_ENTRIES = 10_000_000  # of past selections, for each set of targets
_SPARSE = 0.03  # of a grid: fewer of its points are sooner searched one by one


class Selection(NamedTuple):
    by_quadrant: bool
    count: int  # type: ignore[assignment]
    radius_km: float | None = None  # None is as far as the correlation reaches


def select(targets: Targets, data: Observations, correlation: Correlation, selection: Selection) -> Array:
    """The data of each target, (y, x, count), padded at the end with −1. Don't modify it: it is shared."""
    if len(data) == 0:
        return np.full((*targets.shape, 1), -1, np.int32)
    # Lone weight, cov(datum, target) / (σb² + σo²), but for the correlation and the target's own σb
    weight = data.background_error / (data.background_error**2 + data.error**2)
    position, sonde = data.position, data.from_(*ASCENT_KINDS)
    by_quadrant = selection.by_quadrant and selection.count < len(data)
    by_distance = not by_quadrant or bool(np.ptp(weight) <= 1e-12 * weight.max())
    rule = Rule(
        count=min(selection.count, len(data)),
        per_quadrant=selection.count // 4 if by_quadrant else 0,
        radius=float(min(selection.radius_km or correlation.reach, 13000.0)),
        by_distance=by_distance,
        sondes_first=bool(by_quadrant and sonde.any() and not (by_distance and sonde.all())),
        correlation=correlation,
    )
    # Levels and variables with the same stations share a search, unless their errors rank them differently.
    key = rule[:-1] if by_distance else (rule, weight.tobytes()), position.tobytes(), sonde.tobytes()
    if (chosen := targets.selections.get(key)) is None:
        owner = 0.0 if targets.excluded is None else data.platform
        chosen = _search(targets, position, rule, weight / weight.max(), sonde, owner)
        if (len(targets.selections) + 1) * chosen.size > _REMEMBERED_ENTRIES:
            targets.selections.clear()
        targets.selections[key] = chosen
    return chosen


def nearest(targets: Targets, position: Array, owner: Values, count: int, radius_km: float) -> Array:
    """The positions nearest to scattered targets, but for their `excluded` owner: (target, count), or −1."""
    rule = Rule(count, 0, float(radius_km), True, False, Correlation.named("gaussian", radius_km))
    return _search(targets, position, rule, 1.0, 0.0, owner)[0]


def _search(
    targets: Targets, position: Array, rule: Rule, weight: Values, sonde: Values, owner: Values
) -> Array:
    if all_pairs.is_quicker(targets, position):
        return all_pairs.search(targets, position, rule, weight, sonde, owner)
    few = max(targets.latitude.size, len(position)) <= _FEW
    tree = (one_leaf if few else build_tree)(position, weight, sonde, owner)
    if targets.part_of is None or targets.part_of[1].mean() < _SPARSE:
        return _walk(targets, tree, rule)
    grid, mask = targets.part_of
    return _walk(replace(grid, excluded=np.where(mask, -1, UNWANTED)), tree, rule)[mask][None]


def _walk(targets: Targets, tree: Tree, rule: Rule) -> Array:
    chosen = np.empty((*targets.shape, rule.count), np.int32)
    tile = _tile(targets.grid.spacing / 1000, tree) if targets.grid else 1

    def search(block: Block) -> None:
        frames = targets.frames(block)
        excluded = np.empty(frames.shape[:2], np.int64)
        excluded[...] = -1 if targets.excluded is None else targets.excluded[block]
        part = np.empty((*frames.shape[:2], rule.count), np.int32)
        work = Workspace.sized(len(tree.index), rule.count)
        search_block(tree, rule, frames, excluded, tile, work, part)
        chosen[block] = part

    in_threads(search, targets.blocks())
    return chosen


def _tile(step_km: float, tree: Tree) -> int:
    """The side of the squares of points that share a walk of the tree. It only affects the speed."""
    # By area: between tight clusters lie most of the points, and few of the leaves.
    leaf_km = np.sqrt(np.mean(tree.nodes[len(tree.nodes) // 2 :, RADIUS] ** 2))
    return 2 if leaf_km < 2 * step_km else 4 if leaf_km < 7 * step_km else 8
