"""Rows whose evidence conflicts with their kind, or leaves it in doubt. Each message names the setting."""

import numpy as np
import pandas as pd

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.observations import SURFACE_KINDS
from regional.reading.reports import platform_tracks
from regional.reading.reports.ground_clearance import clearance
from regional.reading.reports.kinds import HEIGHTS, any_height, column, one_row_each
from regional.reading.reports.parsed import Parsed, counted
from regional.reading.reports.providers import remedy
from regional.settings.reading import ReadingSettings

LEVELS = ("pressure", *HEIGHTS)
LOWEST_GROUND_HPA = 450.0
OF_THE_SURFACE = ("sea_level_pressure", "altimeter", "surface_pressure")
_SAMPLE_ROWS = 5000


def belied(rows: pd.DataFrame, at_surface: np.ndarray, settings: ReadingSettings) -> str:
    """What shows that rows are not at the surface; an empty text if nothing does."""
    if not at_surface.any() or not any(name in rows for name in LEVELS):
        return ""
    pressure = column(rows, "pressure")
    is_high = at_surface & (pressure > 120) & (pressure < LOWEST_GROUND_HPA)  # a smaller one may be in kPa
    is_high &= is_high.sum() > np.count_nonzero(at_surface & (pressure > 0)) / 2
    for rows_aloft, deed in (
        (is_high, "is at a pressure of the upper air"),
        (
            platform_tracks.outruns_the_wind(rows, at_surface, settings.evidence),
            "moves as fast as an aircraft",
        ),
        (platform_tracks.climbs(rows, at_surface, settings.evidence).through_air, "climbs through levels"),
    ):
        if rows_aloft.any():
            station = rows["station"].iloc[int(np.argmax(rows_aloft))]
            return f"{f'station {station}' if station else 'the platform'} {deed}"
    return ""


def refuse_climbing_ground(parsed: Parsed, name: str, settings: ReadingSettings) -> None:
    """A flight's levels may stand under the names of a station's elevation or pressure."""
    rows = parsed.rows
    for quantity, aloft in (("surface_pressure", "pressure"), ("elevation", "altitude")):
        if quantity in parsed.origins and quantity in rows:
            track = rows.reindex(columns=["station", "time", "latitude", "longitude"]).assign(
                **{aloft: rows[quantity]}
            )
            timed = (
                rows["time"].notna().to_numpy()
                & ~track.duplicated(["station", "time"], keep=False).to_numpy()
            )
            if platform_tracks.climbs(track, timed, settings.evidence).through_air.any():
                header = parsed.origins[quantity].header
                raise InputError(
                    f'{name}: "{header}" climbs as no station does. If it is a level in the air, say so: '
                    f"{remedy(header, aloft)}. If not, use --set reading.kind=land."
                )


def refuse_ground_in_the_sky(parsed: Parsed, name: str, settings: ReadingSettings) -> None:
    """Aircraft's levels, or feet, may stand under the name of the elevation. A code is one value."""
    rows = parsed.rows
    others = (column(rows, each) for each in (*LEVELS, *OF_THE_SURFACE) if each in rows)
    if "elevation" not in parsed.origins or any(np.isfinite(values).any() for values in others):
        return
    elevation = column(rows, "elevation")
    too_high = elevation[
        (elevation > settings.evidence.highest_station_m) & ~np.isin(elevation, settings.codes)
    ]
    if len(too_high) > 0.1 * len(rows) and np.ptp(too_high) > 0 and settings.kind not in SURFACE_KINDS:
        refuse_climbing_ground(parsed, name, settings)
        header = parsed.origins["elevation"].header
        raise InputError(
            f'{name}: "{header}" reaches {too_high.max():,.0f} m, too high for stations. If it is the '
            f"level of aircraft, say so: {remedy(header, 'pressure_altitude')}. If it is in feet, give it as "
            '"elevation [ft]" in the same way.'
        )


def refuse_too_high(parsed: Parsed, at_surface: np.ndarray, name: str, settings: ReadingSettings) -> None:
    if not at_surface.any():
        return
    rows = parsed.rows
    unplaced = np.all([np.isnan(column(rows, each)) for each in ("elevation", *OF_THE_SURFACE)], axis=0)
    height = np.where(at_surface & unplaced, any_height(rows), np.nan)
    too_high = (height > settings.evidence.highest_station_m) & ~np.isin(height, settings.codes)
    if too_high.sum() > 0.1 * np.count_nonzero(at_surface & ~np.isnan(any_height(rows))):
        raise InputError(
            f"{name}: heights like {height[too_high][0]:,.0f} m, in {counted(int(too_high.sum()), 'row')} of "
            "no kind, are too high for stations, and show no climb. Say what the rows are with "
            "--set reading.kind=aircraft, or sonde, pilot, satellite_wind or land."
        )


def refuse_clear_of_the_ground(
    parsed: Parsed, at_surface: np.ndarray, name: str, settings: ReadingSettings
) -> None:
    """Single reports from low aircraft have pressures that fit their heights, as stations do."""
    rows = parsed.rows
    least = settings.evidence.clear_of_ground_m
    quantity = next((each for each in HEIGHTS[:3] if each in parsed.origins), None)
    if quantity is None or any(each in rows for each in OF_THE_SURFACE):
        return
    height = column(rows, quantity)
    at = np.flatnonzero(at_surface & np.isnan(column(rows, "elevation")) & ~np.isnan(height))[:_SAMPLE_ROWS]
    high = at[(height[at] > least) & ~np.isin(height[at], settings.codes)]
    places = rows.iloc[high].reindex(columns=["latitude", "longitude", quantity])
    places = places[
        ~places.iloc[:, :2].round(2).duplicated(keep=False)
    ]  # what stays in one place is a station
    if len(places) <= len(at) / 2:
        return
    above = clearance(*places.to_numpy().T)
    if np.count_nonzero(above > least) > len(at) / 2:
        header = parsed.origins[quantity].header
        raise InputError(
            f'{name}: by "{header}", most rows are well above any ground near them, and no kind is given. '
            "Say what they are with --set reading.kind=aircraft, or satellite_wind or pilot. "
            "If they are stations, check the unit and the positions, or say land."
        )


def mention_doubts(rows: pd.DataFrame, by_road: np.ndarray, sondes: np.ndarray, name: str) -> None:
    if by_road.any():
        notify(
            f"{name}: a platform climbs slowly over a long way, and was taken for a vehicle on the ground. "
            "If it is in the air, say so with --set reading.kind=sonde, or aircraft."
        )
    known = column(rows, "pressure")[sondes]
    if len(known) < 3 or np.mean(known > 940) <= 0.5:
        return
    is_series = len(known) > 9 and np.ptp(known) < 80 and np.isnan(any_height(rows)).all()
    is_network = rows["station"].nunique() > 2 or np.ptp(np.nan_to_num(column(rows, "latitude"))) > 1
    if np.ptp(known) > 0 and (is_network or is_series) and one_row_each(rows):
        notify(
            f"{name}: the rows were taken as sondes, since they have a pressure that fits no elevation. "
            'If they are surface reports, name the column "surface_pressure" or "sea_level_pressure".'
        )
