"""Estimates on a fine grid without the seams that show wherever the choice of data changes. Our own method.

The solver works on a mesh that suits the network, and on meshes of half the step wherever the data crowd.
Each is rid of its two-step waves, which are nothing but seams, and brought to the next by cubic splines.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from grids import Grid
from grids.arrays import Array
from grids.compute import in_threads
from grids.constants import RADIUS_KM
from grids.filters import shuman
from grids.mesh import splined
from grids.sphere import turn, unit_vectors
from regional.core.observations import Observations
from regional.solvers.feature_lattice import FeatureLattice
from regional.solvers.interface import Block, Estimate, Targets
from regional.solvers.mesh_choice import even_mesh

Estimator = Callable[[Targets], dict[str, Estimate]]
_NEARLY_ALL = 0.8  # of a mesh: solving the rest costs less than picking the points out


class MeshRules(NamedTuple):
    """The keys of `[interpolation.mesh]`."""

    spacing_share: float
    dense_share: float
    neighbour: int
    void_share: float
    width_share: float
    finest_share: float
    least_ratio: float
    fewest_points: int


def wanted_step(sites: Array, half_width_km: float, rules: MeshRules) -> Callable[[Targets], Array]:
    """From targets to the mesh step in km that the data at `sites`, (datum, 3), fill with detail there."""
    longest, finest = half_width_km * rules.width_share, half_width_km * rules.finest_share
    reach = longest / rules.spacing_share
    # Data that lie closer together than the finest step tell of one place.
    distinct = np.unique(np.round(sites / finest) @ [1.0, 1e5, 1e10], return_index=True)[1]
    tree = KDTree(sites[distinct], leafsize=32)

    def step(targets: Targets) -> Array:
        distances = np.empty((*targets.shape, 2))

        def search(block: Block) -> None:
            places = RADIUS_KM * unit_vectors(targets.latitude[block], targets.longitude[block])
            distances[block] = tree.query(places, [1, rules.neighbour], distance_upper_bound=reach)[0]

        in_threads(search, targets.blocks())
        nearest, spacing = distances[..., 0], distances[..., 1]
        # Data much closer than the correlation is wide average one another, and each draws less detail.
        share = rules.spacing_share * np.cbrt(reach / np.clip(spacing, 1e-9, reach))
        by_spacing = spacing * np.minimum(share, max(rules.dense_share, rules.spacing_share))
        # Outside a dense network its slopes are carried on, and each change of data shows many times over.
        return np.asarray(np.clip(np.maximum(by_spacing, rules.void_share * nearest), finest, longest))

    return step


def step_at_stations(grid: Grid, data: Observations, half_width_km: float, rules: MeshRules) -> float:
    """The step of one mesh for a whole network, in km; 0 if the grid is to be solved point by point."""
    if len(data) == 0 or not is_fine(grid, half_width_km, rules):
        return 0.0
    stations = Targets.scattered(data.latitude, data.longitude)
    return float(np.median(wanted_step(data.position, half_width_km, rules)(stations)))


def is_fine(grid: Grid | None, half_width_km: float, rules: MeshRules) -> bool:
    """Whether a mesh may pay: otherwise the grid is solved point by point."""
    if grid is None or not rules.spacing_share or min(grid.shape) < 3 or grid.lat.size <= rules.fewest_points:
        return False
    return half_width_km * rules.width_share >= rules.least_ratio * grid.spacing / 1000


def on_adaptive_mesh(
    estimator: Estimator, targets: Targets, sites: Array, half_width_km: float, rules: MeshRules
) -> dict[str, Estimate]:
    """What `estimator` gives on a grid of targets, for data at `sites` whose correlation is this wide."""
    grid = targets.grid
    if grid is None or not is_fine(grid, half_width_km, rules):
        return estimator(targets)
    step_at = wanted_step(sites, half_width_km, rules)
    least = rules.least_ratio * grid.spacing / 1000
    coarsest = step_at(_mesh(targets, half_width_km * rules.width_share)).max()
    if coarsest < least:
        return estimator(targets)
    # On a ladder of steps, so that levels and variables share their meshes and searches.
    step = least * 2 ** np.ceil(np.log2(coarsest / least) - 0.75)
    mesh = _mesh(targets, step)
    layout: dict[str, int] = {}  # the number of components of each quantity
    if (lattice := FeatureLattice.of(targets, mesh)) is None:
        return estimator(targets)

    def solve(where: Targets, features: list[Array | None]) -> Array:
        """(features, part, ..., y, x): each quantity's components along the axes, then its variance."""
        stacks = []
        angle = grid.rotation_at(where.latitude, where.longitude)
        turned = angle.any()
        for each in features:
            estimates = estimator(replace(where, features=each))
            layout.update({name: len(estimate.increment) for name, estimate in estimates.items()})
            parts = [
                (*(turn(x[0], x[1], angle) if len(x) == 2 and turned else x), error**2)
                for x, error in estimates.values()
            ]
            stacks.append(np.array([plane for part in parts for plane in part]))
        return np.array(stacks)

    def refined(values: Array, on: Targets, share: Array, features: list[Array | None]) -> Array:
        """The change that brings `values` to the solver's own, by a `share` at each point."""
        change = np.zeros(values.shape)
        wanted = share > 0
        if wanted.mean() > _NEARLY_ALL:
            return (solve(on, features) - values) * share
        their_features = [None if each is None else each[wanted][None] for each in features]
        solved = solve(on.where(wanted), their_features)[..., 0, :]
        change[..., wanted] = (solved - values[..., wanted]) * share[wanted]
        return change

    values = shuman(solve(mesh, lattice.nodes_on(mesh)))
    share = np.ones(mesh.shape)
    while True:
        # The finer mesh takes over smoothly, as the wanted step falls from this one's to half of it.
        within = share > 0
        wanted = step_at(Targets.scattered(mesh.latitude[within], mesh.longitude[within]))[0]
        share[within] = np.clip(2 * np.log2(step / wanted) - 0.5, 0, 1)
        finer = targets if step <= least or not share.any() else _mesh(targets, step / 2)
        assert mesh.grid is not None and finer.grid is not None
        share = splined(share, mesh.grid, finer.grid, 1)
        share = share * share * (3 - 2 * share)
        if finer is targets:
            break
        values = splined(values, mesh.grid, finer.grid, 3)
        values += shuman(refined(values, finer, share, lattice.nodes_on(finer)))
        mesh, step = finer, step / 2
    # Terrain and coast act here, at the grid's own scale.
    values = lattice.weighted_sum(splined(node, mesh.grid, grid, 3) for node in values)[None]
    if share.any():
        values += refined(values, targets, share, [targets.features])
    return _estimates(values[0], layout, grid)


def _mesh(targets: Targets, step_km: float) -> Targets:
    assert targets.grid is not None
    if step_km not in targets.meshes:
        targets.meshes[step_km] = Targets.of_grid(even_mesh(targets.grid, step_km))
    return targets.meshes[step_km]


def _estimates(values: Array, layout: dict[str, int], grid: Grid) -> dict[str, Estimate]:
    results = {}
    for name, width in layout.items():
        increment, variance, values = values[:width], values[width], values[width + 1 :]
        increment = np.array(grid.to_earth(*increment)) if width == 2 else increment
        # A spline overshoots beside a station, and must not claim a perfect analysis there.
        results[name] = Estimate(increment, np.sqrt(np.maximum(variance, 1e-4)))
    return results
