"""What a pressure, a height or an altitude means for each kind of report."""

import numpy as np
import pandas as pd

from grids.constants import EARTH_RADIUS
from regional.core import atmosphere
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.observations import SURFACE_KINDS
from regional.reading.reports.column_names import phrases_of
from regional.reading.reports.ground_clearance import ground_around
from regional.reading.reports.kinds import HEIGHTS, column, fill, is_kind, pressure_height, report_numbers
from regional.reading.reports.parsed import Parsed, counted
from regional.reading.reports.providers import remedy
from regional.reading.units import trimmed
from regional.reading.vocabulary import words
from regional.settings.reading import ReadingSettings

_MOSTLY = 0.8
_SAMPLE_ROWS = 5000
_STANDARD_MASTS_M = (2.0, 10.0)
_FITS_PRESSURE_M = 1500.0  # a level's height is this near the standard atmosphere's


def place_vertically(parsed: Parsed, name: str, settings: ReadingSettings) -> None:
    """Leave only `pressure` and `height` aloft, and `surface_pressure` and `elevation` at the surface."""
    rows = parsed.rows
    surface = is_kind(rows, *SURFACE_KINDS)
    aircraft = is_kind(rows, "aircraft")
    if "altitude" in rows:
        _place_altitude(rows, surface, aircraft)
    if "gps_altitude" in rows:
        # It places a level that has no pressure. Beside one, it would pass for a measured geopotential.
        altitude = rows.pop("gps_altitude").to_numpy()
        fill(rows, "elevation", altitude, surface)
        unplaced = ~surface & np.isnan(column(rows, "pressure")) & np.isnan(column(rows, "pressure_altitude"))
        fill(rows, "height", trimmed(altitude / (1 + altitude / EARTH_RADIUS)), unplaced)
    if "pressure_altitude" in rows:
        altitude = np.clip(rows.pop("pressure_altitude").to_numpy(), -5000, 80_000)
        fill(rows, "pressure", trimmed(atmosphere.standard_pressure(altitude)))
    _refuse_underground(parsed, ~surface & ~aircraft, name, settings)
    if "height_above_ground" in rows:
        _add_the_ground(parsed, surface, name)
    _refuse_depths(parsed, name)
    is_placed = ~np.isnan(column(rows, "pressure")) | ~np.isnan(column(rows, "height"))
    if parsed.accounts and (~surface).any() and not is_placed[~surface].any():
        notify(f"{name}: its rows aloft have neither a pressure nor a height, so they cannot be analysed.")
    if surface.any():
        if "pressure" in rows:
            fill(rows, "surface_pressure", rows["pressure"].to_numpy(), surface)
            rows["pressure"] = np.where(surface, np.nan, rows["pressure"])
        if "height" in rows:
            if _is_elevation(parsed, surface, name, settings):
                fill(rows, "elevation", rows["height"].to_numpy(), surface)
            rows["height"] = np.where(surface, np.nan, rows["height"])


def _place_altitude(rows: pd.DataFrame, surface: np.ndarray, aircraft: np.ndarray) -> None:
    altitude = rows.pop("altitude").to_numpy()
    others = ~surface & ~aircraft
    fill(rows, "pressure_altitude", altitude, aircraft)
    fill(rows, "elevation", altitude, surface)
    misfit = np.abs(pressure_height(column(rows, "pressure")) - altitude)
    misfit = misfit[others & ~np.isnan(misfit)]
    if "height" not in rows and (not len(misfit) or np.mean(misfit < _FITS_PRESSURE_M) >= _MOSTLY):
        fill(rows, "height", altitude, others)
    elif others.any():
        # It is the site's only if it stays the same all the way up.
        is_fixed = pd.Series(altitude).groupby(report_numbers(rows)).transform("nunique").to_numpy() == 1
        is_a_level = np.abs(altitude - column(rows, "height")) < 0.02 * np.abs(altitude) + 30
        if is_a_level.sum() <= _MOSTLY * np.count_nonzero(~np.isnan(altitude + column(rows, "height"))):
            fill(rows, "elevation", altitude, others & is_fixed)


def _add_the_ground(parsed: Parsed, surface: np.ndarray, name: str) -> None:
    """A height above the ground needs the elevation. At the surface it is only the sensor's."""
    rows = parsed.rows
    above = np.where(surface, np.nan, rows.pop("height_above_ground").to_numpy())
    # With both heights, each station's lowest level shows where the ground is.
    stations = pd.factorize(rows["station"])[0]
    is_lowest = above == pd.Series(above).groupby(stations).transform("min")
    ground = pd.Series(trimmed(column(rows, "height") - above)).where(is_lowest)
    fill(rows, "elevation", ground.groupby(stations).transform("min").to_numpy())
    fill(rows, "height", trimmed(above + column(rows, "elevation")))
    unplaced = ~np.isnan(above) & np.isnan(column(rows, "height")) & np.isnan(column(rows, "pressure"))
    if unplaced.any():
        header = parsed.origins["height_above_ground"].header if parsed.origins else "height"
        station = rows["station"].iloc[int(np.argmax(unplaced))] or "no name"
        problem = (
            f'{name}: "{header}" is a height above the ground, but there is no elevation to add it to in '
            f'{counted(int(unplaced.sum()), "row")} ({station}). Add a column "elevation", '
            "or give a list with elevations as --stations."
        )
        if unplaced.all():
            raise InputError(problem)
        notify(f"{problem} They cannot be analysed.")


def _refuse_underground(parsed: Parsed, aloft: np.ndarray, name: str, settings: ReadingSettings) -> None:
    """Profiles that have only heights, and mostly start under the ground, are counted from the ground."""
    rows = parsed.rows
    origin = parsed.origins.get("height") or parsed.origins.get("altitude")
    if origin is None or "elevation" not in rows or "pressure" in rows or not aloft.any():
        return
    if any(each.header == origin.header and "by reading.columns" in each.detail for each in parsed.accounts):
        return
    clearance = pd.Series(column(rows, "height") - column(rows, "elevation"))[aloft]
    lowest = clearance.groupby(pd.factorize(rows["station"])[0][aloft]).min().dropna()
    if len(lowest) and (lowest < -settings.evidence.mast_m).mean() > 0.5:
        raise InputError(
            f'{name}: "{origin.header}" starts {-lowest.median():,.0f} m under the elevation. If it is '
            f"counted from the ground, say so: {remedy(origin.header, 'height_above_ground')}. "
            "If it is counted from the sea, give it as height in the same way."
        )


def _refuse_depths(parsed: Parsed, name: str) -> None:
    """A profile of the sea has the same names as one of the air, but its pressure grows along its `z`."""
    rows = parsed.rows.iloc[:_SAMPLE_ROWS]
    of_sondes = is_kind(rows, "sonde") & ~np.isnan(column(rows, "pressure"))
    if "pressure" not in parsed.origins or not of_sondes.any():
        return
    marks = set(words("names")["of_the_sea"].split())
    for account in parsed.accounts:
        if marks.intersection(phrases_of(account.header)) and "reading.columns" not in account.detail:
            raise InputError(
                f'{name}: with "{account.header}", these seem to be profiles of the sea. If they are of the '
                f"air, leave that out with {remedy(account.header, '')}."
            )
    steps = np.diff(column(rows, "pressure")) * np.diff(column(rows, "height"))
    if np.count_nonzero(steps > 0) <= np.count_nonzero(steps < 0):
        return
    steps = steps[(np.diff(report_numbers(rows)) == 0) & of_sondes[1:]]
    if np.count_nonzero(steps > 0) > max(_MOSTLY * np.count_nonzero(np.abs(steps) > 0), 4):
        header = next(parsed.origins[each].header for each in HEIGHTS if each in parsed.origins)
        raise InputError(
            f'{name}: the pressure grows with "{header}", as it does with depth and never with height. If '
            f"the rows are of the air, leave that out with {remedy(header, '')}."
        )


def _is_elevation(parsed: Parsed, surface: np.ndarray, name: str, settings: ReadingSettings) -> bool:
    """Whether the height of surface reports is the ground's, and not a sensor's or a standard level's."""
    rows = parsed.rows
    wanted = surface & np.isnan(column(rows, "elevation")) & rows["height"].notna().to_numpy()
    if "height" not in parsed.origins or not wanted.any():
        return True
    height = rows["height"].to_numpy()[wanted]
    header = parsed.origins["height"].header
    misfit = np.abs(pressure_height(column(rows, "surface_pressure")[wanted]) - height)
    is_low = 0 < height.min() <= height.max() <= settings.evidence.mast_m and is_kind(rows, "land").all()
    apart = np.abs(column(rows, "height") - column(rows, "elevation"))[surface]
    if np.count_nonzero(apart > settings.evidence.mast_m) > np.count_nonzero(apart >= 0) / 2:
        why = "is not the elevation in the rows that have both"
    elif np.mean(misfit > settings.surface_fit_m) > 0.5:
        why = "does not fit the stations' pressures"
    elif is_low and not _is_low_ground(rows[wanted][:_SAMPLE_ROWS], settings):
        why = f"is at most {height.max():g} m, as a sensor's would be"
    else:
        if is_low and np.ptp(height) == 0:
            notify(
                f'{name}: "{header}", {height[0]:g} m, was taken as the elevation. If it is the height of a '
                f"sensor, say so: {remedy(header, 'height_above_ground')}."
            )
        return True
    how = remedy(header, "elevation")
    notify(f'{name}: "{header}" {why}, and is not used. If it is the elevation, say so: {how}.')
    return False


def _is_low_ground(rows: pd.DataFrame, settings: ReadingSettings) -> bool:
    """Whether heights of a few metres may be the ground's, by the built-in terrain."""
    height = column(rows, "height")
    places = rows.reindex(columns=["station", "latitude"]).nunique().max()
    if np.ptp(height) == 0 and (height[0] in _STANDARD_MASTS_M or places > 1):
        return False
    lowest = ground_around(column(rows, "latitude"), column(rows, "longitude"))[0]
    return bool(np.mean(lowest <= height + settings.evidence.mast_m) > 0.5)
