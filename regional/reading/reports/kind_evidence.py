"""The kind of each report, from what its file says and what its rows show.

A column `kind` comes first, then the provider, then `reading.kind`, then the rows. Rows that are said to be
at the surface but climb or fly are refused, since one of the two must be wrong.
"""

import numpy as np
import pandas as pd

from regional.core import atmosphere
from regional.core.errors import InputError
from regional.core.observations import SURFACE_KINDS
from regional.reading.reports import kind_conflicts, platform_tracks
from regional.reading.reports.cells import one_text
from regional.reading.reports.column_names import phrases_of, squeezed
from regional.reading.reports.ground_clearance import ground_around
from regional.reading.reports.kind_conflicts import LEVELS, LOWEST_GROUND_HPA, OF_THE_SURFACE
from regional.reading.reports.kinds import (
    LONGEST_ASCENT,
    any_height,
    column,
    is_kind,
    kind_of_ascent,
    one_row_each,
    pressure_height,
    report_numbers,
)
from regional.reading.reports.parsed import Parsed
from regional.reading.reports.providers import remedy
from regional.reading.vocabulary import words
from regional.settings.reading import ReadingSettings

_KINDS = ("land", "sonde", "pilot", "aircraft", "ship")
_LAND, _SONDE, _PILOT, _AIRCRAFT, _SHIP = range(5)
_LOWLAND_HPA = 850.0
_STEADY_LOWLAND_HPA = 880.0  # with no elevation, a steady pressure under this may be aloft
_CREEP_HPA = 1.5
_MOSTLY = 0.8
_AT_SEA = "a place at sea, and a column of ships"
AT_A_STATION = "station"  # as a presumed kind: land, unless the rows show otherwise


def settle_kinds(parsed: Parsed, name: str, settings: ReadingSettings) -> None:
    """Give every row a kind."""
    rows = parsed.rows
    unsaid = is_kind(rows, "")
    if parsed.is_table and settings.kind not in SURFACE_KINDS:
        stated = is_kind(rows, *SURFACE_KINDS)
        if conflict := kind_conflicts.belied(rows, stated, settings):
            header = next(
                (each.header for each in parsed.accounts if each.detail.startswith("kind;")), "kind"
            )
            raise InputError(
                f"{name}: {conflict}, but its kind is given as one at the surface. Correct the kind, or let "
                f"the rows decide with {remedy(header, '')}. If it is right, set reading.kind to it."
            )
    if not unsaid.any():
        return
    told = "" if settings.kind == "auto" else settings.kind
    kind = parsed.presumed_kind.replace(AT_A_STATION, "")
    evidence = "the provider"
    if kind in SURFACE_KINDS and (conflict := kind_conflicts.belied(rows, unsaid, settings)):
        if not told:
            raise InputError(
                f"{name}: {conflict}, but the reports of {parsed.format} are made at the surface. "
                "Say what they are with --set reading.kind=sonde, or pilot, aircraft or land."
            )
        kind = ""
    if not kind and told:
        kind = told
        evidence = "reading.kind"
    if kind:
        kinds = one_text(kind, len(rows))
    else:
        if parsed.is_table and not any(level in rows for level in LEVELS):
            kind_conflicts.refuse_climbing_ground(parsed, name, settings)
        codes, evidence = _by_evidence(parsed, unsaid, name, settings)
        kinds = pd.Categorical.from_codes(codes, list(_KINDS))
    rows["kind"] = kinds if unsaid.all() else pd.Categorical(np.where(unsaid, kinds, rows["kind"]))
    parsed.understood.append(("kinds by", evidence))


def _by_evidence(
    parsed: Parsed, unsaid: np.ndarray, name: str, settings: ReadingSettings
) -> tuple[np.ndarray, str]:
    """Each row's place in `_KINDS`, and the evidence in words. Later evidence outranks earlier."""
    rows = parsed.rows
    codes = np.zeros(len(rows), dtype=np.int8)
    at_sea = unsaid & _at_sea(parsed)
    if not any(level in rows for level in LEVELS):
        codes[at_sea] = _SHIP
        return codes, "; ".join(["the lack of a level", *[_AT_SEA] * bool(at_sea.any())])
    has_pressure = unsaid & ~np.isnan(column(rows, "pressure"))
    by_height = unsaid & ~has_pressure & ~np.isnan(any_height(rows))
    on_ground = has_pressure & _pressure_at_the_ground(parsed, at_sea, settings)
    on_ground &= ~(column(rows, "height_above_ground") > settings.evidence.mast_m)
    flying = platform_tracks.outruns_the_wind(rows, unsaid, settings.evidence)
    of_aircraft, of_flights = _aircraft_headers(parsed)
    unsettled = by_height | (has_pressure if of_flights or "height_above_ground" in rows else on_ground)
    climbs = platform_tracks.climbs(rows, unsettled, settings.evidence, shallow=True)
    named_as_aircraft = (has_pressure | by_height) & (of_aircraft | (of_flights & ~climbs.through_air))
    with_sondes, in_profile = _levels_by_height(rows, by_height, has_pressure & ~on_ground, settings)
    climber = _KINDS.index(kind_of_ascent(rows))
    if 2 * np.count_nonzero(in_profile) < np.count_nonzero(climbs.through_air):
        in_profile = in_profile & ~climbs.through_air  # a few levels of an untimed flight share a position
    evidence = {
        _AT_SEA: (at_sea, _SHIP),
        "a pressure aloft": (has_pressure & ~on_ground, _SONDE),
        "a height above the ground": (by_height & _above_the_ground(rows, settings), _PILOT),
        "a climb": (climbs.through_air, climber),
        "several heights at one time": (in_profile, _PILOT),
        "levels of a sounding": (with_sondes, _SONDE),
        "a flight level": (unsaid & ~np.isnan(column(rows, "pressure_altitude")), _AIRCRAFT),
        "an aircraft's columns": (named_as_aircraft, _AIRCRAFT),
        "the speed of the platform": (flying, _AIRCRAFT),
    }
    for shown, code in evidence.values():
        codes[shown] = code
    at_surface = unsaid & (codes == _LAND)
    kind_conflicts.refuse_too_high(parsed, at_surface, name, settings)
    if not parsed.presumed_kind:
        kind_conflicts.refuse_clear_of_the_ground(parsed, at_surface & ~climbs.by_road, name, settings)
    kind_conflicts.mention_doubts(rows, climbs.by_road & at_surface, has_pressure & (codes == _SONDE), name)
    used = [words for words, (shown, code) in evidence.items() if (codes[shown] == code).any()]
    return codes, "; ".join(used + ["no sign of being aloft"] * bool(at_surface.any()))


def _at_sea(parsed: Parsed) -> np.ndarray:
    """The rows that lie on the open sea, in a file with a column that only ships and buoys have."""
    rows = parsed.rows
    marks = set(words("names")["of_ships"].split())
    if not any(marks.intersection(phrases_of(each.header)) for each in parsed.accounts):
        return np.zeros(len(rows), dtype=bool)
    codes, places = pd.factorize(
        column(rows, "longitude") + 1j * column(rows, "latitude"), use_na_sentinel=False
    )
    lowest, highest = (ground[codes] for ground in ground_around(places.imag, places.real, cells=1))
    elevation = column(rows, "elevation")
    # Where most are on the open sea, so are those by a coast. Among stations, one at 0 m is in a delta.
    if np.mean((highest == 0) & ~(elevation > 0)) > 0.5:
        return (lowest == 0) & ~(elevation > 0)
    return (highest == 0) & np.isnan(elevation)


def _pressure_at_the_ground(parsed: Parsed, at_sea: np.ndarray, settings: ReadingSettings) -> np.ndarray:
    """Which rows' pressures are those at their stations."""
    rows = parsed.rows
    pressure = column(rows, "pressure")
    known = pressure[~np.isnan(pressure)]
    nowhere = np.zeros(len(rows), dtype=bool)
    is_low = pressure > LOWEST_GROUND_HPA
    if parsed.presumed_kind == AT_A_STATION and is_low.sum() >= _MOSTLY * len(known):
        return ~nowhere
    is_mostly_low = is_low.sum() >= _MOSTLY * len(known)
    if not is_low.any() or not (is_mostly_low or any(name in rows for name in OF_THE_SURFACE)):
        return nowhere
    elevation = column(rows, "elevation")
    ground = np.where(np.isnan(elevation), column(rows, "altitude"), elevation)
    ground = np.where(at_sea & np.isnan(ground), 0, ground)
    misfit = np.abs(pressure_height(pressure) - ground)
    is_varied = len(known) <= 2 or np.ptp(known) > 0
    if is_mostly_low and is_varied and one_row_each(rows):
        compared = misfit[~np.isnan(misfit)]
        if len(compared) and np.mean(compared < settings.surface_fit_m) >= _MOSTLY:
            return ~nowhere
        # A pressure too high for the ground is no level in the air: it has been reduced to sea level.
        if not (pressure_height(pressure) > ground).any() and _is_steady(rows):
            return ~nowhere
    # A lone level beside a pressure of the surface, or among such rows, is the station's too.
    of_surface = np.any([~np.isnan(column(rows, name)) for name in OF_THE_SURFACE], axis=0)
    if not of_surface.any():
        return nowhere
    reports = report_numbers(rows)
    is_lone = pd.Series(pressure).groupby(reports).transform("nunique").to_numpy() == 1
    is_possible = is_low & ~(misfit >= settings.surface_fit_m)
    is_possible &= ~(np.abs(pressure - column(rows, "surface_pressure")) > 10)
    is_possible &= ~np.isin(pressure, atmosphere.STANDARD_LEVELS) | (of_surface & (pressure >= 1000))
    is_surface_table = of_surface.mean() > 0.5 and is_lone[~np.isnan(pressure)].mean() >= _MOSTLY
    is_likely = (pressure > _LOWLAND_HPA) | (misfit < settings.surface_fit_m)
    return is_lone & is_possible & (of_surface | (is_surface_table & is_likely))


def _is_steady(rows: pd.DataFrame) -> bool:
    """Whether each station keeps its place, with a pressure that only wanders as the weather makes it."""
    stations = rows.groupby("station", observed=True)
    names = [name for name in ("pressure", "latitude", "longitude", "time") if name in rows]
    spans = (stations[names].max() - stations[names].min()).reindex(
        columns=["pressure", "latitude", "longitude", "time"]
    )
    moves = spans[["latitude", "longitude"]].max(axis=None) > 0.01
    minutes = np.where(spans["pressure"] < 1, 1, 5)  # in which a sonde would show its climb
    is_series = (spans["time"] >= pd.to_timedelta(minutes, "min")) & (stations["pressure"].count() >= 3)
    # On high ground it must also creep from row to row for hours, as no level of a sounding does.
    creeps = (
        stations["pressure"].diff().abs().dropna().median() < _CREEP_HPA
        and spans["time"].median() > LONGEST_ASCENT
    )
    is_calm = (spans["pressure"] < 80).all() and (
        creeps or stations["pressure"].median().min() > _STEADY_LOWLAND_HPA
    )
    return bool(not moves and is_calm and is_series.mean() >= _MOSTLY)


def _levels_by_height(
    rows: pd.DataFrame, by_height: np.ndarray, of_sondes: np.ndarray, settings: ReadingSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows with only a height: those that belong to a sounding, and those that are a wind profile."""
    if not by_height.any():
        return by_height, by_height
    reports = report_numbers(rows)
    in_sounding = np.bincount(reports, of_sondes)[reports] > 0
    heights = pd.Series(any_height(rows)).groupby(reports)
    in_profile = by_height & ~in_sounding & (heights.transform("nunique").to_numpy() > 1)
    on_mast = pd.Series(column(rows, "height_above_ground")).groupby(reports).transform("max")
    in_profile &= ~(on_mast.to_numpy() <= settings.evidence.mast_m)
    # A level that is timed by itself, and whose pressure is missing, has only its station's name to show.
    sondes = rows["station"][of_sondes].unique()
    is_namesake = (rows["station"].isin(sondes) & (rows["station"] != "")).to_numpy()
    return by_height & (in_sounding | (is_namesake & ~in_profile)), in_profile


def _above_the_ground(rows: pd.DataFrame, settings: ReadingSettings) -> np.ndarray:
    """Rows whose height is well above their station. A report with a surface pressure is not among them."""
    is_high = column(rows, "height_above_ground") > settings.evidence.mast_m
    is_high |= any_height(rows) - column(rows, "elevation") > max(
        settings.evidence.climb_m, settings.evidence.mast_m
    )
    return is_high & np.all([np.isnan(column(rows, name)) for name in OF_THE_SURFACE], axis=0)


def _aircraft_headers(parsed: Parsed) -> tuple[bool, bool]:
    """Whether a header is one that only aircraft have; and whether one names a flight, of any sort."""
    taken = {origin.header for origin in parsed.origins.values()}
    headers = [each.header for each in parsed.accounts if each.header not in taken]
    marks = set(words("names")["of_aircraft"].split())
    of_aircraft = any(marks.intersection(phrases_of(header)) for header in headers)
    of_flights = not set(words("names")["of_flights"].split()).isdisjoint(map(squeezed, headers))
    if (of_aircraft or of_flights) and len(parsed.rows) < 1.5 * len(np.unique(report_numbers(parsed.rows))):
        return of_aircraft, of_flights
    return False, False
