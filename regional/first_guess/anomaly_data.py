"""The data from which broad anomalies are analysed: few, spread evenly, and free of gross errors."""

import numpy as np

from grids.arrays import Array
from regional.climate.anomaly_terms import error_factors
from regional.core.groups import group_numbers, ranks
from regional.core.observations import Observations
from regional.core.variables import WINDS
from regional.observations.merging import cell_numbers
from regional.settings.cold_start import ColdStartSettings
from regional.solvers.blockwise import BlockSolver, LeaveOutRules

_GROWTH = 1.2  # of the cells, until the data are few enough
_DEEPEST_CELL = 0.5  # in ln p
_WIDEST_CELL_KM = 20_000.0


def representatives(data: Observations, most_values: int, settings: ColdStartSettings) -> Observations:
    """One datum for each quantity and cell: of its best kind of report, the one with the median departure.

    The data carry the climate as their background, and its standard deviation. Land and sea have cells
    apart, by the data's first feature. The cells grow until there are at most `most_values` values.
    """
    data = data[np.fmax(*np.abs(data.departure.T)) < settings.wild_limit * data.background_error]
    factor = error_factors(data.kind, settings.report_errors)
    km = settings.cell_km
    depth = settings.cell_depth
    while len(data):
        layer = np.round(np.nan_to_num(np.log(data.pressure / 1000)) / depth)
        square = cell_numbers(data.latitude, data.longitude, km)
        cell = group_numbers(data.quantity, layer, square, data.features[:, 0] > 0.5)
        least = np.full(cell.max() + 1, np.inf)
        np.minimum.at(least, cell, factor)
        rows = np.flatnonzero(factor == least[cell])
        middle = (np.bincount(cell[rows])[cell[rows]] - 1) // 2
        rows = rows[ranks(cell[rows], np.nansum(data.departure[rows], axis=1)) == middle]
        if len(rows) + data.of(*WINDS)[rows].sum() <= most_values or km > _WIDEST_CELL_KM:
            return data[rows]
        km *= _GROWTH
        depth = min(depth * _GROWTH, _DEEPEST_CELL)
    return data


def leave_out_rules(data: Observations, settings: ColdStartSettings) -> LeaveOutRules:
    """For `borne_out`. A storm is harder to interpolate than the terms say, so large anomalies get leeway."""
    slack = settings.anomaly_leeway**2 * np.nansum(data.departure**2, axis=1)
    return LeaveOutRules(np.where(data.forced, np.inf, settings.limit), slack, whole_report=True)


def borne_out(solver: BlockSolver, rows: Array) -> Array:
    """Which of the solver's `rows` lie within its limit of the others' estimate."""
    data = solver.data
    estimate, variance = solver.leave_one_out(rows, data.weight)
    normalised_residual = np.abs(data.departure[rows] - estimate) / np.sqrt(variance)
    assert solver.rules.limit is not None
    return np.fmax(*normalised_residual.T) <= solver.rules.limit[rows]
