"""The surface analyses: each quantity on the analysis's terrain, aware of heights and coasts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from regional.core import progress
from regional.core.case import Case
from regional.core.flags import Flag
from regional.core.notices import notify
from regional.core.observations import Observations
from regional.core.remembering import remembered
from regional.core.state import State
from regional.core.variables import SURFACE
from regional.covariance.error_statistics import ErrorStatistics
from regional.first_guess.surface_from_levels import can_be_derived
from regional.first_guess.surface_start import SurfaceStart
from regional.first_guess.terrain import Terrain, fixed_lapse_rate, land_share
from regional.observations.analyst import edits_in_force
from regional.observations.station_biases import without_station_biases
from regional.observations.surface_data import surface_data, surface_reports
from regional.observations.vetting import reject_with_temperatures
from regional.schemes import keys, lapse_rate
from regional.schemes.sea_level import from_height, has_height
from regional.schemes.steps import CheckedPlane, Outcome, Plane, check_plane, interpolate_plane
from regional.schemes.surface_guess import SurfaceGuess, surface_guess
from regional.settings.model import Settings
from regional.settings.surface import SurfaceSettings
from regional.solvers.interface import Targets

_INDEPENDENT = ("t2m", "td2m"), ("wind10",), ("pmsl",)  # a dew point falls with its temperature
_NAMES = {"t2m": "temperatures", "td2m": "dew points", "wind10": "winds", "pmsl": "pressures"}


class CheckedSurface(NamedTuple):
    """The data of all surface quantities after the checks, and the step that adds their analyses."""

    data: Observations
    add_to: Callable[[Outcome], Outcome]


def reads(settings: Settings) -> list[str]:
    local = [
        key for key in keys.local(settings) if key not in ("interpolation.count", "interpolation.bias_count")
    ]
    return ["surface", *keys.statistics(settings, SURFACE), *keys.checks(settings), *local]


def check(
    case: Case, aloft: Observations, statistics: ErrorStatistics, terrain: Terrain, settings: Settings
) -> CheckedSurface:
    """For every surface quantity that the reports or the background give. The data `aloft` are checked."""
    reports = surface_reports(case.reports)
    edits = edits_in_force(case, settings)

    def data_of(quantity: str) -> Observations:
        return without_station_biases(surface_data(reports, quantity, edits, settings), case.station_biases)

    pressures = data_of("pmsl")
    start = None
    if settings.cold_start.first_guess == "climate" and len(reports):
        start = SurfaceStart(case, terrain, pressures[pressures.used], settings)
    by_height = has_height(terrain.guess.gridded) and (
        settings.surface.pmsl_from == "height" or not pressures.used.any()
    )

    def in_turn(quantities: tuple[str, ...]) -> dict[str, CheckedPlane]:
        planes = {}
        earlier = aloft
        for quantity in quantities:
            data = reject_with_temperatures(pressures if quantity == "pmsl" else data_of(quantity), earlier)
            inputs = [data.flags, data.used_value]
            if quantity == "wind10" and start is not None:  # its cold start follows the isobars
                inputs += start.sources_of_isobars()
            work = partial(_checked, quantity, data, statistics, terrain, start, settings)
            planes[quantity] = remembered(("surface", quantity), work, inputs)
            earlier = Observations.joined([aloft[aloft.rejected], planes[quantity].data])
        return planes

    groups = [group for group in _INDEPENDENT if not (by_height and "pmsl" in group)]
    with progress.task("Checking the surface", len(groups)) as advance:
        parts = progress.side_by_side(in_turn, groups, advance)
    planes = {quantity: plane for part in parts for quantity, plane in part.items()}

    def add_to(outcome: Outcome) -> Outcome:
        outcome = _analysed(outcome, planes, len(reports) > 0)
        outcome = from_height(outcome, pressures, settings) if by_height else outcome
        return _finished(outcome, terrain)

    return CheckedSurface(Observations.joined(plane.data for plane in planes.values()), add_to)


def _analysed(outcome: Outcome, planes: dict[str, CheckedPlane], reported: bool) -> Outcome:
    """`reported` says whether there are surface reports of any quantity."""
    with progress.task("Analysing the surface", len(planes)) as advance:
        analyses = progress.side_by_side(lambda plane: plane.analyse(), list(planes.values()), advance)
    statistics = outcome.statistics
    for (quantity, plane), (fields, data) in zip(planes.items(), analyses, strict=True):
        guess = replace(statistics.guess, cold=statistics.guess.cold | plane.statistics.guess.cold)
        statistics = replace(statistics.with_fit_of(plane.statistics, [quantity]), guess=guess)
        if reported and fields and not data.used.any():
            notify(f"No usable surface {_NAMES[quantity]}: {quantity} rests on the first guess.")
    fields = {name: field for plane in analyses for name, field in plane.fields.items()}
    return outcome.plus(fields, Observations.joined(plane.data for plane in analyses), statistics)


def _finished(outcome: Outcome, terrain: Terrain) -> Outcome:
    state = outcome.state
    if outcome.data.of(*SURFACE).any() and "t2m_error" in state and not terrain.known:
        notify("There is no terrain, so surface temperatures are not adjusted for height. Give --terrain.")
    ends = ("", "_background") if "t2m_background" in state and "td2m_background" in state else ()
    return outcome._replace(
        state=state.with_fields(
            {f"td2m{end}": np.minimum(state[f"td2m{end}"], state[f"t2m{end}"]) for end in ends}
        )
    )


def _checked(
    quantity: str,
    data: Observations,
    statistics: ErrorStatistics,
    terrain: Terrain,
    start: SurfaceStart | None,
    settings: Settings,
) -> CheckedPlane:
    guess, options = terrain.guess, settings.surface
    if not (data.used.any() or quantity in guess.gridded or (len(data) and can_be_derived(quantity, guess))):
        return CheckedPlane(data, statistics, partial(Plane, {}, data))
    if quantity not in guess.gridded and not can_be_derived(quantity, guess):
        cold = replace(statistics.guess, cold=statistics.guess.cold | {quantity})
        statistics = replace(statistics, guess=cold)
    first = surface_guess(quantity, on_terrain(data, terrain, options), terrain, start, settings)
    data = first.data
    features = None
    if len(data) and quantity != "pmsl":
        land = guess.gridded.with_fields({"lsm": land_share(guess.gridded)})
        features = partial(_features, terrain.height, land["lsm"], terrain, options)
        data = _with_features(data, land, terrain, options)
    if quantity == "t2m" and lapse_rate.can_be_analysed(data, terrain, settings):
        checked = lapse_rate.check(first.on_grid()[0], data, statistics, terrain, settings)
    else:
        checked = _checked_locally(quantity, first, data, features, statistics, settings)

    def analyse() -> Plane:
        fields, data = checked.analyse()
        if quantity == "t2m" and options.lapse_rate == "analysed" and terrain.known:
            fields = lapse_rate.standard_rates(guess.gridded.grid.shape, settings) | fields
        return first.beside_climate(Plane(fields, data))

    return checked._replace(analyse=analyse)


def _checked_locally(
    quantity: str,
    first: SurfaceGuess,
    data: Observations,
    features: Callable[[], Array] | None,
    statistics: ErrorStatistics,
    settings: Settings,
) -> CheckedPlane:
    """For an analysis from a few reports at each point. `features` gives those of the grid."""
    options = settings.surface
    method = {"count": options.count, "bias_count": options.bias_count if quantity == "t2m" else 0}
    local = settings.model_copy(update={"interpolation": settings.interpolation.model_copy(update=method)})
    data, statistics = check_plane(quantity, data, statistics, local)

    def analyse() -> Plane:
        targets = Targets.of_grid(statistics.guess.gridded.grid, features() if features else None)
        return Plane(interpolate_plane(quantity, first.on_grid(), data, statistics, targets, local), data)

    return CheckedPlane(data, statistics, analyse)


def on_terrain(data: Observations, terrain: Terrain, options: SurfaceSettings) -> Observations:
    """Temperatures and dew points moved from their stations to the analysis's terrain."""
    if not terrain.known or len(data) == 0 or not (lapse := fixed_lapse_rate(data.quantity[0], options)):
        return data
    lift = np.nan_to_num(terrain.height_at(data.latitude, data.longitude) - data.elevation)
    data = data.replace(used_value=data.used_value - lapse * lift[:, None])
    return data.flagged(data.used & (np.abs(lift) >= 0.5), Flag.MOVED_TO_TERRAIN, lift=lift)


def _features(height: Array, land: Array, terrain: Terrain, options: SurfaceSettings) -> Array:
    """Coordinates (..., 2) in which correlations fall as exp(−Δ²/2)."""
    scale = options.height_scale_m if options.height_scale_m != "none" and terrain.known else np.inf
    return np.stack([land * np.sqrt(-2 * np.log(options.coast_correlation)), height / scale], axis=-1)


def _with_features(
    data: Observations, land: State, terrain: Terrain, options: SurfaceSettings
) -> Observations:
    height = np.where(
        np.isnan(data.elevation), terrain.height_at(data.latitude, data.longitude), data.elevation
    )
    share = np.nan_to_num(land.sample("lsm", data.latitude, data.longitude)[0], nan=1.0)
    return data.replace(
        features=_features(height, np.where(data.kind == "ship", 0.0, share), terrain, options)
    )
