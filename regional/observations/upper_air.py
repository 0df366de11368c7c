"""The upper-air data in the reports."""

import numpy as np
import pandas as pd

from grids.arrays import Array
from grids.sampling import Sampler
from grids.vertical import pressure_at_height
from regional.core import atmosphere
from regional.core.case import Case
from regional.core.flags import Flag
from regional.core.observations import SOUNDING_KINDS, Observations
from regional.core.state import State
from regional.observations.analyst import apply_edits, edits_in_force
from regional.observations.reports import at_ground, column, in_order, new_data
from regional.observations.satellite_winds import with_satellite_wind_errors
from regional.observations.soundings import to_levels
from regional.observations.surface_levels import data_from_surface, turn_ship_winds
from regional.observations.verdicts import accepted_heights, reject_same_data
from regional.observations.vetting import check_range, reject_with_temperatures, vetted
from regional.settings.data import DataSettings
from regional.settings.model import Settings

_ERROR_COLUMNS = {
    "z": "height_error",
    "wind": "wind_error",
    "t": "temperature_error",
    "rh": "humidity_error",
    "thickness": "thickness_error",
}
_WEATHER_HEIGHT = 400.0  # m: how far weather can lift a level above its standard height


def upper_air_data(case: Case, settings: Settings, uses_background_levels: bool = False) -> Observations:
    """Soundings on the analysis levels, and single reports at their own pressures.

    Surface reports give data on the analysis levels, and on the background's too if the scheme uses those.
    """
    reports = case.reports
    levels = case.levels
    edits = edits_in_force(case, settings)
    aloft = with_pressures(reports[~at_ground(reports)], case.background)
    parts = list[Observations]()
    profiles = np.empty(0) if settings.data.whole_soundings else _profiles(aloft)
    rows = aloft["report"].to_numpy(), column(aloft, "pressure")
    for quantity in _ERROR_COLUMNS:
        data = samples(aloft, quantity, edits, settings)
        data = reject_with_temperatures(data, Observations.joined(parts)) if quantity == "rh" else data
        sounding = np.isin(data.report, profiles) & np.isfinite(data.pressure)
        if len(levels) and quantity != "thickness" and sounding.any():
            listed, made = to_levels(data[sounding], levels, rows, settings)
            if edits is not None:  # those that name a level; the others have already reached the samples
                made = check_range(apply_edits(made, edits.dropna(subset="pressure")), settings.checks)
            parts += [data[~sounding], listed, reject_same_data(made, case.rejected)]
        else:
            parts.append(data.flagged(len(levels) == 0, Flag.NO_LEVELS))
    if uses_background_levels and case.background is not None and len(levels):
        levels = np.union1d(levels, case.background.levels)[::-1]  # its data inform the levels above them
    for part in data_from_surface(
        reports, Observations.joined(parts), levels, case.background, settings.data
    ):
        part = reject_same_data(vetted(part, edits, settings.checks), case.rejected)
        parts.append(turn_ship_winds(part, settings.data))
    return in_order(with_satellite_wind_errors(Observations.joined(parts), settings))


def _profiles(reports: pd.DataFrame) -> Array:
    """The soundings. One that has a single, odd pressure is moved to a level like any single report."""
    pressure = reports[reports["kind"].isin(SOUNDING_KINDS)].groupby("report")["pressure"]
    top, foot = pressure.min(), pressure.max()
    return top.index[(top < foot) | (top % 25 == 0) | top.isin(atmosphere.STANDARD_LEVELS)].to_numpy()


def samples(
    reports: pd.DataFrame, quantity: str, edits: pd.DataFrame | None, settings: Settings
) -> Observations:
    """Every value of one quantity in labelled `reports`, at its own pressure and vetted."""
    values = _values(reports, quantity)
    pressure = column(reports, "pressure")
    present = np.isfinite(values.sum(axis=0))
    data = new_data(reports, quantity, values, pressure, column(reports, _ERROR_COLUMNS[quantity]))
    if quantity == "thickness":
        bottom = column(reports, "pressure_bottom")
        data = data.replace(pressure_bottom=np.where(bottom > pressure, bottom, np.nan))
        data = data.flagged(present & np.isnan(data.pressure_bottom), Flag.NO_BOTTOM)
    if quantity == "rh":
        data = data.flagged(np.isnan(column(reports, "relative_humidity")), Flag.FROM_TEMPERATURE)
    data = vetted(
        data[present].flagged(np.isnan(pressure[present]), Flag.NO_PRESSURE), edits, settings.checks
    )
    buried = len(data) > 0 and below_station(reports, settings.data)[present]
    return data.flagged(buried, Flag.EXTRAPOLATED if quantity == "z" else Flag.BELOW_GROUND)


def below_station(reports: pd.DataFrame, settings: DataSettings) -> Array:
    """Which rows are of a level under their station's ground."""
    height = accepted_heights(reports)
    highest = atmosphere.standard_height(column(reports, "pressure")) + _WEATHER_HEIGHT
    # A wild height says nothing about where its level lies.
    height = np.where(np.abs(height - highest) < 3 * _WEATHER_HEIGHT, height, highest)
    return height < column(reports, "elevation") - settings.ground_tolerance_m


def with_pressures(reports: pd.DataFrame, background: State | None) -> pd.DataFrame:
    """Place rows that have a height alone: by the background's heights, else by the standard atmosphere."""
    pressure = column(reports, "pressure").copy()
    height = column(reports, "height")
    placed = np.isnan(pressure) & (np.abs(height) < 60_000)
    if placed.any():
        pressures = atmosphere.standard_pressure(height[placed])
        if background is not None and "z" in background and len(background.levels) > 1:
            rows = reports[placed]
            columns = Sampler(background.grid, rows["latitude"], rows["longitude"])(background["z"])
            by_background = pressure_at_height(background.levels, columns, height[placed])
            pressures = np.where(np.isfinite(by_background), by_background, pressures)
        pressure[placed] = pressures
    pressure[~((pressure > 0) & (pressure < 1200))] = np.nan
    return reports.assign(pressure=pressure, height=np.where(placed, np.nan, height))


def relative_humidity(reports: pd.DataFrame, pressure: Array) -> Array:
    """From whichever measure of moisture each row has."""
    temperature = column(reports, "temperature")
    humidity = column(reports, "relative_humidity")
    with np.errstate(all="ignore"):
        from_dewpoint = atmosphere.humidity_from_dewpoint(temperature, column(reports, "dewpoint"))
        specific = column(reports, "specific_humidity")
        from_specific = atmosphere.humidity_from_specific(temperature, specific, pressure)
    return np.where(
        np.isnan(humidity), np.where(np.isnan(from_dewpoint), from_specific, from_dewpoint), humidity
    )


def _values(reports: pd.DataFrame, quantity: str) -> Array:
    if quantity == "rh":
        return relative_humidity(reports, column(reports, "pressure"))[None]
    names = {"z": ["height"], "wind": ["u", "v"], "t": ["temperature"], "thickness": ["thickness"]}
    return np.array([column(reports, name) for name in names[quantity]])
