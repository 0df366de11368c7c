"""The leave-one-out check of a level in a window of time. Each report is held against all the others."""

import numpy as np

from grids.arrays import Array
from regional.checks.gross import open_to_checks
from regional.core.flags import Flag
from regional.core.observations import Observations
from regional.core.robust import robust_std
from regional.settings.model import Settings
from regional.solvers.blockwise import BlockSolver

_SWEEPS = 3
_NEIGHBOURS = 6
_KM_PER_HOUR = 40.0  # in finding neighbours
_FULL_WEIGHT = 0.97  # a weight above this is 1


def check_window(solver: BlockSolver, settings: Settings) -> Observations:
    """The solver's data with their quality weights. Each sweep uses only what the last one trusted.

    The check expects more where the residuals around are large too, as at a front or in a storm.
    """
    data = solver.data
    checks = settings.checks
    tested = open_to_checks(data, checks)
    weight = data.weight.copy()
    normalised_residual = np.zeros(len(data))
    witness = data.forced | ~data.has(Flag.DOUBTFUL)
    neighbours = _neighbours(data) if tested.any() else np.empty(0)
    for _ in range(_SWEEPS if tested.any() else 0):
        trust = np.where(witness & (weight >= checks.least_weight), weight, 0.0)
        estimate, variance = solver.leave_one_out(np.arange(len(data)), trust, data.report)
        residual = (data.departure - estimate) / np.sqrt(variance)
        normalised_residual = np.fmax(*np.abs(residual.T)) / np.sqrt(
            _tolerance(data, residual, neighbours, settings)
        )
        soft = 1 / (1 + np.minimum(normalised_residual / settings.smoother.limit, 1e3) ** checks.soft_power)
        earlier = weight
        weight = np.where(tested & (soft < _FULL_WEIGHT), soft, data.weight)
        if np.abs(weight - earlier).max() < 0.1:
            break
    failed = weight < checks.least_weight
    data = data.flagged(~failed & (weight < 0.9), Flag.DOWNWEIGHTED, normalised_residual=normalised_residual)
    return data.replace(weight=weight).flagged(
        failed, Flag.INCONSISTENT, normalised_residual=normalised_residual
    )


def _tolerance(data: Observations, residual: Array, neighbours: Array, settings: Settings) -> Array:
    """The mean square of the normalised residuals: of each datum's neighbours, or of its whole quantity."""
    inflation = settings.checks.inflation
    tolerance = np.ones(len(data))
    for _, rows in data.by_quantity():
        if len(rows) > 2 * _NEIGHBOURS:
            tolerance[rows] = robust_std(residual[rows], floor=1.0) ** 2
    if not inflation.radius_km:
        return tolerance
    squares = np.append(np.minimum(np.nanmean(residual**2, axis=1), inflation.clip**2 * tolerance), 0.0)
    count = (neighbours >= 0).sum(axis=1)
    around = (squares[neighbours].sum(axis=1) + inflation.prior_weight) / (count + inflation.prior_weight)
    return np.maximum(tolerance, around)


def _neighbours(data: Observations) -> Array:
    """(datum, neighbour): the nearest data in space and time of one quantity and other stations; or −1."""
    from scipy.spatial import KDTree

    neighbours = np.full((len(data), _NEIGHBOURS), -1)
    places = np.column_stack([data.position, _KM_PER_HOUR * data.hours])
    for _, rows in data.by_quantity():
        count = min(3 * _NEIGHBOURS, len(rows))
        nearest = rows[KDTree(places[rows]).query(places[rows], np.arange(1, count + 1))[1]]
        other = data.platform[nearest] != data.platform[rows, None]
        first = np.argsort(~other, axis=1, kind="stable")[:, :_NEIGHBOURS]
        neighbours[rows, : first.shape[1]] = np.take_along_axis(np.where(other, nearest, -1), first, axis=1)
    return neighbours
