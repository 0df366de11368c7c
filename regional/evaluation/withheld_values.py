"""The reports that an analysis is scored against. No setting of a scheme has a say in which they are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from grids.arrays import Array
from grids.sampling import Sampler
from regional.core.case import Case, FirstGuess
from regional.core.errors import InputError
from regional.core.flags import Flag
from regional.core.groups import firsts, rows_in
from regional.core.levels import ON_LEVEL
from regional.core.observations import ASCENT_KINDS, SOUNDING_KINDS, SURFACE_KINDS, Observations
from regional.core.state import State
from regional.core.variables import SURFACE, UPPER_AIR
from regional.evaluation.baseline import is_evidence
from regional.first_guess.sigma_layers import STANDARD_TROPOPAUSE, interfaces
from regional.observations.ascents import ascents_of
from regional.observations.background_at_data import with_background
from regional.observations.layer_humidities import QUANTITY, from_sondes
from regional.observations.reports import at_ground, label_reports
from regional.observations.surface_data import surface_data, surface_reports
from regional.observations.upper_air import samples, upper_air_data, with_pressures
from regional.schemes.registry import scheme_of
from regional.settings.evaluation import VerifySettings
from regional.settings.loading import load_settings
from regional.settings.model import Settings

_PLACED_AT_HPA = 700.0


class Truth(NamedTuple):
    """Data as they were reported, before any scheme checked, moved or merged them."""

    case: Case  # with its reports labelled, and the levels at which data are scored
    main: Observations  # one for each station and quantity, at the surface and on each scored level
    others: Observations  # the rest of the upper air, each at its own pressure
    group_of: dict[str, int]  # the stations that are withheld together

    def with_layers(self, state: State, settings: Settings) -> "Truth":
        """With each sonde's mean humidity over the sigma layers of an analysis."""
        if QUANTITY not in state:
            return self
        top = state.fields.get("tropopause_pressure", np.array(STANDARD_TROPOPAUSE))
        edges = interfaces(state["ps"], top, settings.sigma)[: len(state[QUANTITY]) + 1]
        plain = load_settings()
        ascents = ascents_of(self.case, Observations.blank(0), "rh", _PLACED_AT_HPA, plain)
        ascents = replace(ascents, sites=ascents.sites[state.grid.covers(*_places(ascents.sites))])
        sampler = Sampler(state.grid, *_places(ascents.sites))
        data = from_sondes(ascents, lambda *_: (sampler(edges), sampler(state[QUANTITY])), plain.humidity)
        data = data[data.used]
        data = _nearest_in_time(data.replace(reported_pressure=1.0 * data.layer), settings.verify.late_hours)
        return self._replace(main=Observations.joined([self.main, data]))


def find_truth(case: Case, guess: FirstGuess, options: VerifySettings) -> Truth:
    """`guess` only says how far the background reaches. The data are prepared by the default settings."""
    plain = load_settings()
    case = replace(case, reports=label_reports(case.reports, case.time), edits=None)
    aloft = _on_levels(case, guess, options, plain)
    parts = [aloft[rows] for _, rows in aloft.by_quantity()] + _at_surface(case, guess, plain)
    main = Observations.joined(_nearest_in_time(part, options.late_hours) for part in parts)
    others = _between_levels(case, guess, options, plain)
    keys = ("quantity", "report", "pressure")
    main_keys, other_keys = ([getattr(data, key) for key in keys] for data in (main, others))
    others = others[
        ~rows_in([*other_keys[:2], others.pressure.round()], [*main_keys[:2], main.pressure.round()])
    ]
    group_of = _groups(main, others, options.groups)
    if len(group_of) < 2:
        raise InputError(
            "verifying needs at least two stations or aircraft that report at the surface, "
            "or within reach of the analysed levels."
        )
    return Truth(case, main, others, group_of)


def station_names(station: Array, latitude: Array, longitude: Array) -> pd.Series:
    """A station with no name goes by its place."""
    names = np.array(station, object)
    unnamed = station == ""
    names[unnamed] = [
        f"{lat:.2f} {lon % 360:.2f}" for lat, lon in zip(latitude[unnamed], longitude[unnamed], strict=True)
    ]
    return pd.Series(names)


def names_of(data: Observations) -> pd.Series:
    return station_names(data.station, data.latitude, data.longitude)


def _places(data: Observations) -> tuple[Array, Array]:
    return data.latitude, data.longitude


def _on_levels(case: Case, guess: FirstGuess, options: VerifySettings, plain: Settings) -> Observations:
    levels = case.levels[np.isin(case.levels, options.levels)]
    data = with_background(upper_air_data(case, plain, scheme_of(plain).uses_background_levels), guess.native)
    wanted = data.of(*UPPER_AIR) & np.isin(data.reported_pressure, levels if levels.size else case.levels)
    data = data[
        wanted & np.isfinite(data.background[:, 0]) & is_evidence(data) & ~data.from_("bogus", *SURFACE_KINDS)
    ]
    # What was interpolated between levels is no report, unless that is all that the soundings have.
    reported = np.isnan(data.below) | ~data.from_(*SOUNDING_KINDS)
    return Observations.joined(
        data[rows if reported[rows].mean() < 0.5 else rows[reported[rows]]] for _, rows in data.by_quantity()
    )


def _at_surface(case: Case, guess: FirstGuess, plain: Settings) -> list[Observations]:
    reports = surface_reports(case.reports)
    parts = [surface_data(reports, quantity, None, plain) for quantity in SURFACE]
    return [data[_sound(data, guess)] for data in parts]


def _between_levels(case: Case, guess: FirstGuess, options: VerifySettings, plain: Settings) -> Observations:
    if len(case.levels) == 0:
        return Observations.blank(0)
    reports = with_pressures(case.reports[~at_ground(case.reports)], case.background)
    data = Observations.joined(samples(reports, name, None, plain) for name in (*UPPER_AIR, "thickness"))
    beyond = np.fmax(
        np.fmax(data.pressure, data.pressure_bottom) - case.levels[0], case.levels[-1] - data.pressure
    )
    # A sounding goes on far beyond the levels, but an aircraft just beyond them was moved to the last.
    reach = np.where(data.from_(*SOUNDING_KINDS), ON_LEVEL, options.beyond_levels_hpa)
    return data[_sound(data, guess) & (beyond <= reach) & ~data.has(Flag.EXTRAPOLATED)]


def _sound(data: Observations, guess: FirstGuess) -> Array:
    """One impossible value, such as a sea-level pressure of 160 hPa, would be the whole score."""
    real = (data.used | data.rejected) & ~data.has(Flag.IMPOSSIBLE) & ~data.from_("bogus")
    return real & guess.native.grid.covers(*_places(data))


def _nearest_in_time(data: Observations, late_hours: float) -> Observations:
    """Each station's nearest report. A fixed station that missed the network's own hour is not scored."""
    data = data[np.argsort(np.abs(data.hours), kind="stable")]
    data = data[np.sort(firsts(names_of(data).to_numpy(object), data.reported_pressure))]
    fixed = data.from_(*ASCENT_KINDS, *SURFACE_KINDS)
    off = np.abs(data.hours)
    return data[~fixed | (off <= np.median(off[fixed]) + late_hours)] if fixed.any() else data


def _groups(main: Observations, others: Observations, count: int) -> dict[str, int]:
    """The k-th station by name goes into group k mod `count`; those of the upper air are dealt apart.

    Platforms with nothing on a scored level get further groups, so that the others are scored as if
    they were the only ones withheld. A few stray soundings are not worth those analyses.
    """
    names = names_of(main)
    aloft = main.of(*UPPER_AIR)
    groups: dict[str, int] = {}
    for part in (names[~aloft], names[aloft]):
        groups |= {name: k % count for k, name in enumerate(sorted(set(part)))}
    stray = others.from_(*ASCENT_KINDS) & main.from_(*ASCENT_KINDS).any()
    further = sorted(set(names_of(others[~stray])) - set(groups))
    return groups | {name: count + k % count for k, name in enumerate(further)}
