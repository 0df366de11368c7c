"""2 m temperature together with its lapse rate, from errors that follow the relief. The method is our own."""

from dataclasses import replace

import numpy as np

from grids.arrays import Array
from grids.constants import STANDARD_LAPSE_RATE
from regional.core.lapse import LAPSE_RATES, warming
from regional.core.notices import notify
from regional.core.observations import Observations
from regional.core.state import State
from regional.covariance.error_statistics import ErrorStatistics
from regional.covariance.matrices import Covariance
from regional.covariance.terms import with_weights
from regional.first_guess.relief_sites import Relief
from regional.first_guess.terrain import Terrain
from regional.fitting.added_weights import with_scaled_report_errors
from regional.fitting.relief_model import ReliefErrors, fit_relief_errors
from regional.observations.background_at_data import at_own_time
from regional.schemes.relief_fields import temperature_fields
from regional.schemes.steps import CheckedPlane, Fields, Plane, screen, with_statistics
from regional.settings.model import Settings
from regional.solvers.blockwise import BlockSolver
from regional.solvers.tiles import Tiling


def can_be_analysed(data: Observations, terrain: Terrain, settings: Settings) -> bool:
    """Whether the settings ask for these terms, and the temperatures in `data` can determine them."""
    options, local = settings.surface, settings.interpolation
    height = data.elevation[data.used & np.isfinite(data.elevation)]
    hilly = terrain.known and len(height) > 0 and np.ptp(height) >= options.terms.least_relief_m
    enough = data.used.sum() >= options.terms.least_stations and (hilly or options.detail_km)
    if options.lapse_rate != "analysed" or not enough:
        return False
    # These ask for a few reports at each point, or for errors of another form.
    against = {
        "surface.count": "surface.count" in settings.changed,
        "surface.bias_count": options.bias_count,
        "interpolation.radius_km": local.radius_km != "auto",
        "interpolation.cell_km": local.cell_km,
        "interpolation.lowest_weight": local.lowest_weight != "none",
        "interpolation.highest_weight": local.highest_weight != "none",
        "interpolation.shared_error_share": local.shared_error_share,
        "statistics.t2m.background_error": settings.statistics.of("t2m").background_error == "field",
    }
    if keys := [key for key, is_set in against.items() if is_set]:
        notify(f"With {' and '.join(keys)} as set, the lapse rate is not analysed: it is 6.5 K/km.")
    return not keys


def standard_rates(shape: tuple[int, ...], settings: Settings) -> Fields:
    """The fields of a lapse rate that no report has informed."""
    rates = dict.fromkeys(LAPSE_RATES, STANDARD_LAPSE_RATE)
    rates["lapse_rate_error"] = settings.surface.lapse_rate_error
    return {name: np.full(shape, value, np.float32) for name, value in rates.items()}


def check(
    first: Array, data: Observations, statistics: ErrorStatistics, terrain: Terrain, settings: Settings
) -> CheckedPlane:
    """For `t2m` and its lapse rates. `first` and `data` were moved to the terrain by the standard rate."""
    relief = Relief.of(terrain, first, settings.surface)
    data = at_own_time(data, statistics.guess.changes)
    data, statistics = with_statistics(data, ["t2m"], statistics, settings)
    errors = fit_relief_errors(data[data.used], relief, statistics, settings)
    statistics = with_scaled_report_errors(statistics, "t2m", errors.report_factor**0.5, settings)
    statistics = replace(statistics, added_terms=with_weights(statistics.added_terms, errors.model.weights))
    data = _with_errors(statistics.with_errors(data), relief, errors)

    def solver_of(data: Observations) -> BlockSolver:
        tiles = Tiling(data.position, settings.surface.terms.tile_stations)
        return BlockSolver(data, errors.model.assemble(data, ["t2m", "lapse_rate"]), tiles)

    data = screen(data, solver_of, settings)

    def analyse() -> Plane:
        fields = temperature_fields(solver_of(data[data.used]), relief, errors)
        fields |= {"t2m": first + fields["t2m"], "t2m_background": first}
        if not terrain.known:
            return Plane({name: x for name, x in fields.items() if "t2m" in name}, data)
        return Plane(fields, _moved(data, State(relief.grid, np.zeros(0), fields), relief))

    return CheckedPlane(data, statistics, analyse)


def _with_errors(data: Observations, relief: Relief, errors: ReliefErrors) -> Observations:
    """The data with the σb of the terms, and with what no neighbour shares added to their σo."""
    variance = Covariance(errors.model.terms).variances(errors.model.operator.at_data(data))[:, 0]
    unresolved = errors.unresolved @ errors.factors.unresolved(relief.at(data)) * ~(data.reported_error >= 0)
    return data.replace(
        background_error=np.sqrt(variance), added_variance=0.0, error=np.sqrt(data.error**2 + unresolved)
    )


def _moved(data: Observations, state: State, relief: Relief) -> Observations:
    """The data moved to the terrain by the analysed lapse rate in place of the standard one."""
    places = data.latitude, data.longitude
    rise = relief.at(data).height - relief.terrain.height_at(*places)
    rates = [np.nan_to_num(state.sample(name, *places)[0], nan=STANDARD_LAPSE_RATE) for name in LAPSE_RATES]
    return data.replace(
        used_value=data.used_value - (warming(rise, rates) + STANDARD_LAPSE_RATE * rise)[:, None]
    )
