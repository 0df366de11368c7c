"""The tropopause: found in the soundings and in the first guess, and their departures interpolated."""

import numpy as np

from grids.arrays import Array
from grids.sampling import Sampler
from regional.core.atmosphere import potential_temperature
from regional.core.case import Case, FirstGuess
from regional.core.notices import recording
from regional.core.observations import Observations, paired
from regional.core.state import State
from regional.core.tropopause_rule import Rule, find_tropopause, in_columns
from regional.observations.ascents import ascents_of
from regional.observations.background_at_data import beside
from regional.observations.reports import holding, in_order
from regional.observations.verdicts import reject_same_data
from regional.observations.vetting import check_range
from regional.schemes import keys
from regional.schemes.steps import Outcome, check_plane, interpolate_plane, rules_of
from regional.settings.model import Settings
from regional.solvers.interface import Targets

QUANTITIES = ("tropopause_pressure", "tropopause_temperature")
_STEP = 0.02  # in ln p, about 130 m: soundings are read this finely
_TYPICAL_HPA = 200.0


def reads(settings: Settings) -> list[str]:
    return [
        "tropopause",
        *keys.statistics(settings, QUANTITIES),
        *keys.checks(settings),
        *keys.local(settings),
    ]


def analyse(case: Case, outcome: Outcome, settings: Settings) -> Outcome:
    guess, rule = outcome.statistics.guess, rules_of(Rule, settings.tropopause)
    levels = case.levels[case.levels <= rule.lowest_hpa]
    if "t" not in guess.gridded or len(levels) < 3 or levels[-1] > settings.tropopause.needed_top_hpa:
        return outcome
    first, targets = _first_guess(guess, rule), Targets.of_grid(case.grid)
    sites, tropopause = _in_soundings(case, outcome.data, rule, settings)
    background, fields = _first_guess_at(first, guess, sites.latitude, sites.longitude, rule), {}
    for k, quantity in enumerate(QUANTITIES):
        data = in_order(
            beside(
                check_range(holding(sites, quantity, tropopause[k]), settings.checks), paired(background[k])
            )
        )
        data = reject_same_data(data, case.rejected)
        with recording(mute=True):  # the fit's remarks on too few stations have been made of the temperatures
            data, statistics = check_plane(quantity, data, outcome.statistics, settings)
        plane = interpolate_plane(quantity, first[k : k + 1], data, statistics, targets, settings)
        outcome = outcome.plus(plane, data, statistics)
        low, high = getattr(settings.checks.range, quantity)
        fields[quantity] = np.clip(
            outcome.state[quantity], np.minimum(low, first[k]), np.maximum(high, first[k])
        )
    fields["tropopause_theta"] = potential_temperature(fields[QUANTITIES[1]], fields[QUANTITIES[0]])
    return outcome._replace(state=outcome.state.with_fields(fields))


def _in_soundings(
    case: Case, checked: Observations, rule: Rule, settings: Settings
) -> tuple[Observations, Array]:
    ascents = ascents_of(case, checked, "t", _TYPICAL_HPA, settings)
    highest = settings.checks.range.tropopause_pressure[0] / 1.4
    levels = np.exp(np.arange(np.log(rule.lowest_hpa), np.log(max(highest, 1.0)), -_STEP))
    temperature = ascents.at(levels[:, None])
    tropopause = find_tropopause(levels, temperature, rule, smooth=False)
    # Just above a gap, or at the foot of the search, the true one may well lie lower.
    seen_below = (np.isfinite(temperature[:-1]) & (levels[1:, None] == tropopause[0])).any(axis=0)
    return ascents.sites[seen_below], tropopause[:, seen_below]


def _first_guess(guess: FirstGuess, rule: Rule) -> Array:
    """The background's own tropopause, else that of its columns, on whichever grid is the smaller."""
    native, grid = guess.native, guess.gridded.grid
    if all(name in guess.gridded for name in QUANTITIES):
        return np.array([guess.gridded[name] for name in QUANTITIES])
    source = State(native.grid, native.levels, {"t": native["t"]})
    if np.prod(native.grid.shape) > np.prod(grid.shape):
        source = source.regridded(grid)
    tropopause = in_columns(source.levels, source["t"], rule)
    return State(source.grid, source.levels, {"tropopause": tropopause}).regridded(grid)["tropopause"]


def _first_guess_at(first: Array, guess: FirstGuess, latitude: Array, longitude: Array, rule: Rule) -> Array:
    native, sampler = guess.native, Sampler(guess.native.grid, latitude, longitude)
    if len(latitude) == 0:
        return np.empty((2, 0))
    if all(name in native for name in QUANTITIES):
        beyond = np.array([sampler(native[name]) for name in QUANTITIES])
    else:
        beyond = np.where(sampler.inside, in_columns(native.levels, sampler(native["t"]), rule), np.nan)
    on_grid = Sampler(guess.gridded.grid, latitude, longitude)
    return np.where(on_grid.inside, on_grid(first), beyond)
