"""The fields of 2 m temperature and its lapse rates, from a solve whose errors follow the relief."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from grids import Grid
from grids.arrays import Array
from grids.constants import RADIUS_KM, STANDARD_LAPSE_RATE
from grids.mesh import splined
from grids.sphere import unit_vectors
from regional.core.lapse import EDGES, LAPSE_RATES
from regional.covariance.matrices import Covariance, values_of
from regional.covariance.operators import SCALAR, Operators
from regional.covariance.relief_terms import LONG, MIDDLE, SHORT
from regional.covariance.target_columns import TargetColumns
from regional.first_guess.relief_sites import Relief
from regional.fitting.relief_model import ReliefErrors
from regional.schemes.steps import Fields
from regional.solvers.block_values import ensemble_amplitudes
from regional.solvers.blockwise import BlockSolver
from regional.solvers.dense import DenseSystem
from regional.solvers.interface import Targets
from regional.solvers.mesh_choice import even_mesh, finest_detail_km, mesh_for

_MESH_LENGTHS = 0.5  # the mesh's step, in the shortest length
_LEAST_THINNING = 1.2  # a mesh whose step is fewer grid lengths saves too little
_FADING_LENGTHS = (
    3.0,
    5.0,
)  # shortest ones from the nearest station: between these the wider mesh takes over
_PLACES_AT_ONCE = 256  # so that their correlations stay in the cache


class _OnMesh(NamedTuple):
    amplitudes: Array  # (factor, y, x): the smooth fields that the factors multiply
    added: Array  # the increment of the added terms,
    added_variance: Array  # and their variance in the background
    left: Array  # the share of the background's error variance that the data leave


def temperature_fields(solver: BlockSolver, relief: Relief, errors: ReliefErrors) -> Fields:
    """The increment `t2m`, the lapse rates, and their errors.

    The smooth fields are solved on a mesh. The factors, with the terrain's detail, multiply after that.
    """
    grid, ground, factors = relief.grid, relief.gridded, errors.factors
    mesh = _mesh(grid, errors, SHORT)
    by_slot = _loadings_of_factors(solver.assembly.covariance, len(factors.families))
    solved = _on_mesh(solver, mesh, relief, errors, by_slot)
    rises = np.array([0.0, *EDGES])[:, None, None]
    sites = ground._replace(height=(ground.height + rises).astype(np.float32))
    profile = np.zeros((len(rises), *grid.shape), np.float32)
    variance, variance_across = np.zeros((2, *grid.shape), np.float32)
    weights = np.square(by_slot).sum(axis=1)
    for amplitude, weight, (_, factor) in zip(solved.amplitudes, weights, factors.each(sites), strict=True):
        factor = np.broadcast_to(factor, profile.shape)
        profile += splined(amplitude, mesh, grid, 3).astype(np.float32) * factor
        variance += weight * factor[0] ** 2
        variance_across += weight * (factor[3] - factor[2]) ** 2
    if solved.added_variance.any():
        profile += splined(solved.added, mesh, grid, 3).astype(np.float32)
        variance += splined(solved.added_variance, mesh, grid, 1).astype(np.float32)
    rates = STANDARD_LAPSE_RATE - np.diff(profile[1:], axis=0) / np.diff(rises[1:], axis=0)
    unresolved = np.tensordot(errors.unresolved, factors.unresolved(ground), 1)
    return dict(zip(LAPSE_RATES, rates, strict=True)) | {
        "t2m": profile[0],
        "t2m_error": np.sqrt(_share_on(grid, mesh, solved.left) * variance + unresolved),
        "lapse_rate_error": _rate_error(solver, relief, errors, variance_across),
    }


def _loadings_of_factors(covariance: Covariance, count: int) -> Array:
    """(factor, slot): how a unit of each factor loads on the members of the terms."""
    rows = covariance.pack(Operators(np.zeros(count), np.zeros(count), SCALAR, features=np.eye(count)))
    return values_of(rows, slice(0, len(covariance.tables.shapes)))


def _on_mesh(
    solver: BlockSolver, mesh: Grid, relief: Relief, errors: ReliefErrors, by_slot: Array
) -> _OnMesh:
    """Far from the stations the shortest terms are spent, so a wider mesh serves there."""
    factors = errors.factors.at(relief.on(mesh))
    wide = _mesh(mesh, errors, MIDDLE)
    distance = KDTree(solver.data.position).query(RADIUS_KM * unit_vectors(mesh.lat, mesh.lon))[0]
    share = np.interp(distance / errors.lengths[SHORT], _FADING_LENGTHS, (1, 0))
    near = share > 0
    if near.sum() + wide.lat.size >= mesh.lat.size:
        planes = _solved(solver, mesh.lat, mesh.lon, factors, by_slot)
    else:
        on_wide = _solved(solver, wide.lat, wide.lon, errors.factors.at(relief.on(wide)), by_slot)
        planes = splined(on_wide, wide, mesh, 3)
        if near.any():
            exact = _solved(solver, mesh.lat[near], mesh.lon[near], factors[near.ravel()], by_slot)
            planes[:, near] += share[near] * (exact - planes[:, near])
    return _OnMesh(planes[:-3], planes[-3], np.maximum(planes[-2], 0), np.clip(planes[-1], 0, 1))


def _mesh(grid: Grid, errors: ReliefErrors, length: int) -> Grid:
    """The mesh that shows the terms of this length and more."""
    step_km = min(_MESH_LENGTHS * errors.lengths[length], finest_detail_km(errors.model.terms))
    return even_mesh(grid, step_km) if 1000 * step_km > _LEAST_THINNING * grid.spacing else grid


def _solved(solver: BlockSolver, latitude: Array, longitude: Array, factors: Array, by_slot: Array) -> Array:
    """The parts of `_OnMesh` at some places, stacked along a first axis."""
    covariance, count = solver.assembly.covariance, len(by_slot)
    columns = solver.assembly.targets(["t2m"], latitude.ravel(), longitude.ravel(), factors)

    def evaluate(system: DenseSystem, columns: TargetColumns, points: Array, levels: Array) -> Array:
        parts = []
        for at in columns.in_parts(points, levels, _PLACES_AT_ONCE):
            amplitudes, toward = ensemble_amplitudes(system, covariance.pack(at)[:, 0, 0])
            parts.append(
                np.column_stack(
                    [amplitudes @ by_slot.T, toward @ system.solved, system.explained_variance(toward)]
                )
            )
        return np.concatenate(parts)[:, None]

    values = solver.blend(columns, evaluate, value_shape=(count + 2,))[:, 0]
    amplitudes, increment, explained = values[:, :count], values[:, count], values[:, count + 1]
    added = increment - (amplitudes * factors).sum(axis=1)
    added_variance = covariance.variances(replace(columns.at(), features=np.zeros(count))).ravel()
    prior = np.square(factors) @ np.square(by_slot).sum(axis=1) + added_variance
    left = np.clip(1 - explained / np.maximum(prior, 1e-30), 0, 1)
    return np.vstack([amplitudes.T, added, added_variance, left]).reshape(count + 3, *latitude.shape)


def _rate_error(solver: BlockSolver, relief: Relief, errors: ReliefErrors, variance: Array) -> Array:
    """The error of `lapse_rate`. `variance` is the first guess's, of the difference across that layer."""
    mesh = mesh_for(relief.grid, errors.lengths[LONG])
    sites = relief.on(mesh)
    depth = EDGES[2] - EDGES[1]
    foot, top = (errors.factors.at(sites._replace(height=sites.height + rise)) for rise in EDGES[1:3])
    across = Targets.of_grid(mesh, (top - foot).reshape(*mesh.shape, -1))
    error = solver.errors(across, ["lapse_rate"])["lapse_rate"][0]
    prior = solver.assembly.covariance.variances(
        solver.assembly.targets(["lapse_rate"], *across.in_a_row()).at()
    )
    left = _share_on(
        relief.grid, mesh, np.minimum(error**2 / np.maximum(prior.reshape(mesh.shape), 1e-30), 1)
    )
    exposed = errors.factors.unresolved(sites._replace(height=sites.model_height + depth))[1].mean()
    return np.asarray(np.sqrt(left * variance + errors.unresolved[1] * exposed) / depth)


def _share_on(grid: Grid, mesh: Grid, share: Array) -> Array:
    """A spline overshoots beside a station, and must not claim a perfect analysis there."""
    return np.clip(splined(share, mesh, grid, 3), share.min(), 1)
