"""Whole kinds of report held against their own heights and against the climate, to find a hidden unit.

Neither needs a background. A network is doubted by its median, never by its extremes. No value is changed.
"""

import numpy as np
import pandas as pd

from grids.arrays import Array
from grids.constants import GRAVITY, RADIUS_KM
from grids.sphere import unit_vectors
from regional.checks.geostrophy import USUAL_RATIO, geostrophic_ratios
from regional.checks.unit_doubts import WIND_UNIT, fitting_unit, nearest_speed_unit
from regional.climate import climate_mean, climate_std
from regional.core.notices import Rank, already_said, notify
from regional.core.observations import SURFACE_KINDS
from regional.observations.reports import column
from regional.settings.checks import NetworkDoubts

_SAMPLE_ROWS = 1000
_FEWEST_VALUES = 5
_FEWEST_PAIRS = 12
_MEDIAN_PER_RMS = 0.83  # of the speed, if the components are normal
_LEAST_USUAL_SPEED = 4.0  # m/s: where the climate is calmer, a breezy day would pass for a wrong unit
_HEIGHT_UNITS = {"dam": 10.0, "m2/s2": 1 / GRAVITY, "ft": 0.3048, "km": 1000.0}
_SPELT = {"dam": "decametres", "m2/s2": "geopotential", "ft": "feet", "km": "kilometres"}
_SPELT |= {"degF": "Fahrenheit", "0.1 degC": "tenths of a degree Celsius"}


def doubt_network(reports: pd.DataFrame, time: np.datetime64, settings: NetworkDoubts) -> None:
    """Warn of reports whose values are ordinary only in another unit, unless that has been said."""
    placed = reports[reports["latitude"].notna()]
    winds_are_vouched_for = _winds_against_heights(placed, settings)
    for kind, rows in placed.groupby("kind", observed=True):
        if kind not in SURFACE_KINDS:
            rows = rows[rows["pressure"].between(100, 1100)]
        if len(rows) < _FEWEST_VALUES:
            continue
        rows = rows.iloc[:: len(rows) // _SAMPLE_ROWS | 1]
        _temperatures(rows, str(kind), time, settings)
        if kind not in SURFACE_KINDS:
            _heights(rows, str(kind), time)
        if not (winds_are_vouched_for and kind == "sonde"):
            _winds_against_climate(rows, str(kind), time, settings)


def _doubt(message: str, cause: str) -> None:
    if not already_said(cause):
        notify(message, Rank.DOUBT, cause)


def _winds_against_heights(reports: pd.DataFrame, settings: NetworkDoubts) -> bool:
    """Warn if the soundings' winds are not geostrophic. Returns whether enough of them could be compared."""
    ratios, soundings = geostrophic_ratios(reports)
    if len(ratios) < _FEWEST_PAIRS:
        return False
    low, median, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    # A few stations may all lie in one ridge, where the wind is faster than geostrophic.
    chance = settings.few_soundings / soundings
    said = f"The winds of {soundings} soundings"
    if median > settings.geostrophic_ratio + chance and low > 0.75:
        unit, spelt = nearest_speed_unit(median / USUAL_RATIO, among=("kt", "km/h", "0.1 m/s"))
        _doubt(
            f"{said} are {median:.2f} times the geostrophic wind of their own heights. They are probably in "
            f"{spelt}, but were read as m/s. Put the unit in the header, or use "
            f"--set 'reading.units.wind={unit}'.",
            WIND_UNIT,
        )
    elif median < -0.5 - chance / 4 and high < -0.2:
        _doubt(
            f"{said} blow against the geostrophic wind of their own heights. If the direction is where the "
            "wind goes, say so: --set reading.columns.NAME=wind_to_direction.",
            WIND_UNIT,
        )
    return True


def _places(rows: pd.DataFrame, time: np.datetime64) -> tuple[Array, Array, Array, np.datetime64]:
    return column(rows, "latitude"), column(rows, "longitude"), column(rows, "pressure"), time


def _winds_against_climate(
    rows: pd.DataFrame, kind: str, time: np.datetime64, settings: NetworkDoubts
) -> None:
    speed = np.hypot(column(rows, "u"), column(rows, "v"))
    rows = rows[speed > 0]
    speed = speed[speed > 0]
    if rows["station"].nunique() < 2 * _FEWEST_VALUES:
        return
    # One storm or one jet can fill a small network.
    position = RADIUS_KM * unit_vectors(rows["latitude"], rows["longitude"])
    radius = np.median(np.linalg.norm(position - np.median(position, axis=0), axis=1))
    if radius < settings.storm_km / 2:
        return
    names = ("u10", "v10") if kind in SURFACE_KINDS else ("u", "v")
    where = _places(rows, time)
    mean_square = sum(climate_mean(name, *where) ** 2 + climate_std(name, *where) ** 2 for name in names)
    ratio = float(np.median(speed / np.maximum(_MEDIAN_PER_RMS * np.sqrt(mean_square), _LEAST_USUAL_SPEED)))
    if ratio > settings.climate_wind_ratio + settings.storm_km / radius:
        _doubt(
            f"The winds of the {kind} reports are {ratio:.1f} times as strong as the climate's. If they are "
            "in knots or km/h, put the unit in the header, or use --set reading.units.wind=kt or km/h.",
            WIND_UNIT,
        )


def _temperatures(rows: pd.DataFrame, kind: str, time: np.datetime64, settings: NetworkDoubts) -> None:
    rows = rows[np.isfinite(column(rows, "temperature"))]
    if len(rows) < _FEWEST_VALUES:
        return
    name = "t2m" if kind in SURFACE_KINDS else "t"
    where = _places(rows, time)
    read = column(rows, "temperature")
    normal = climate_mean(name, *where, elevation=column(rows, "elevation"))
    std = float(np.median(climate_std(name, *where)))
    distance = float(np.median(np.abs(read - normal)))
    if distance > max(settings.temperature_k, settings.temperature_stds * std) and (
        unit := fitting_unit(read, normal, max(1.5 * std, distance / 4), is_climate=True)
    ):
        _doubt(
            f"The temperatures of the {kind} reports are about {distance:.0f} K from the climate's. "
            f"They would fit in {_SPELT[unit]}: say so in the header, "
            f"or with --set 'reading.units.temperature={unit}'.",
            "unit of temperature",
        )


def _heights(rows: pd.DataFrame, kind: str, time: np.datetime64) -> None:
    # Nearer the ground, the weather changes a height by as large a factor as a unit does.
    rows = rows[(column(rows, "height") > 0) & (column(rows, "pressure") < 930)]
    if len(rows) < _FEWEST_VALUES:
        return
    ratio = float(np.median(climate_mean("z", *_places(rows, time)) / column(rows, "height")))
    for unit, scale in _HEIGHT_UNITS.items():
        if abs(ratio / scale - 1) < 0.3:
            _doubt(
                f"The heights of the {kind} reports are {1 / ratio:.2g} times the climate's. They would fit "
                f"as {_SPELT[unit]}: say so in the header, or with --set 'reading.units.height={unit}'.",
                "unit of height",
            )
