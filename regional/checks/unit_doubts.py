"""Reports held against the background as a whole, to find a unit that a file left unsaid.

The other checks judge one value at a time, and would let half of a network's winds in knots pass.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from grids.arrays import Array
from grids.constants import STANDARD_LAPSE_RATE, ZERO_CELSIUS
from regional.core.atmosphere import standard_pressure
from regional.core.notices import Rank, already_said, first_names, notify
from regional.core.robust import robust_std
from regional.core.state import State
from regional.settings.reading import DoubtSettings

WIND_UNIT = "unit of wind"  # the cause of a notice
_SAMPLE_ROWS = 20_000
_ABOVE_GROUND_M = 100.0
_AT_GROUND = ("land", "ship")
# How many of each unit make a metre a second.
SPEEDS = {"kt": 3600 / 1852, "mph": 1 / 0.44704, "km/h": 3.6, "0.1 m/s": 10.0, "cm/s": 100.0}
# Other readings of a temperature: the unit, the zero of the unit that it was read in, and the conversion.
_TEMPERATURES = (
    ("degF", ZERO_CELSIUS, 5 / 9, ZERO_CELSIUS - 32 * 5 / 9),
    ("0.1 degC", ZERO_CELSIUS, 0.1, ZERO_CELSIUS),
    ("0.1 degC", 0.0, 0.1, ZERO_CELSIUS),
)
_SCALE_HEIGHT_M = 8400.0


def doubt_units(reports: pd.DataFrame, background: State, settings: DoubtSettings) -> None:
    """Warn of each kind of report whose values fit the background only in another unit."""
    doubts = {WIND_UNIT: _winds, "unit of temperature": _temperatures, "kind of pressure": _pressures}
    doubts = {cause: doubt for cause, doubt in doubts.items() if not already_said(cause)}
    # By cause and remedy: the first message, and the kinds of report that it holds for
    findings: dict[tuple[str, str], tuple[str, list[str]]] = {}
    placed = reports[reports["latitude"].notna()]
    for kind, rows in placed.groupby("kind", observed=True):
        rows = rows.iloc[:: len(rows) // _SAMPLE_ROWS | 1]
        if kind in _AT_GROUND:
            # A background with no fields of the surface is sampled just above it.
            above = np.nan_to_num(_column(rows, "elevation")).clip(0, 9000) + _ABOVE_GROUND_M
            rows = rows.assign(pressure=standard_pressure(above))
        else:
            rows = rows[rows["pressure"].between(background.levels.min(initial=2000), 1100)]
        for cause, doubt in doubts.items() if len(rows) >= settings.least_values else ():
            for message in doubt(rows, str(kind), background, settings):
                remedy = message.partition("--set")[2] or message
                findings.setdefault((cause, remedy), (message, []))[1].append(str(kind))
    for (cause, _), (message, kinds) in findings.items():
        others = f" The like holds for the {' and '.join(kinds[1:])} reports." if kinds[1:] else ""
        notify(message + others, Rank.DOUBT, cause)


def _column(rows: pd.DataFrame, name: str) -> Array:
    return rows[name].to_numpy(dtype=float) if name in rows else np.full(len(rows), np.nan)


def _expected(rows: pd.DataFrame, name: str, background: State) -> Array:
    """The background at the rows, as (component, row); NaN if it lacks the field."""
    if name not in background:
        return np.full((2, len(rows)), np.nan)
    return background.sample(name, *(_column(rows, each) for each in ("latitude", "longitude", "pressure")))


def _mostly(holds: Array, known: Array, settings: DoubtSettings) -> bool:
    return bool(known.sum() >= settings.least_values and holds[known].mean() >= settings.agreement)


def _winds(rows: pd.DataFrame, kind: str, background: State, settings: DoubtSettings) -> Iterator[str]:
    has_10m_wind = kind in _AT_GROUND and "wind10" in background
    expected = _expected(rows, "wind10" if has_10m_wind else "wind", background)
    expected = expected * (1 if has_10m_wind else settings.surface_wind_share.get(kind, 1))
    u, v = _column(rows, "u"), _column(rows, "v")
    speed = np.hypot(u, v)
    guess = np.hypot(*expected)
    # Choosing by the background alone keeps the ratio fair; calms say nothing of a unit.
    known = (guess >= settings.least_wind) & (speed > 0)
    if known.sum() < settings.least_values:
        return
    ratios = speed / np.where(known, guess, np.nan)
    ratio = float(np.median(ratios[known]))
    along = u * expected[0] + v * expected[1]
    # A background's errors make it faster than light winds, but add nothing along their direction.
    is_scaled = np.nanmedian(along[speed > 0] / speed[speed > 0] ** 2) > np.sqrt(settings.wind_ratio)
    if ratio > settings.wind_ratio and _mostly(ratios > 1, known, settings):
        # Over land that share changes twofold from night to day, which hides which unit it is.
        yield _too_fast(f"the {kind} reports", ratio, is_vague=kind == "land" and not has_10m_wind)
    elif ratio < 1 / settings.wind_ratio and is_scaled and kind not in _AT_GROUND:  # masts may be sheltered
        yield (
            f"The winds of the {kind} reports are only {ratio:.2f} times the background's. "
            "If they are in m/s but labelled otherwise, say so: --set reading.columns.NAME=m/s."
        )
    elif _mostly(along < -0.5 * speed * guess, known, settings):
        yield (
            f"The winds of the {kind} reports blow against the background's. If the direction is where the "
            "wind goes, say so: --set reading.columns.NAME=wind_to_direction."
        )
    elif kind in ("sonde", "pilot"):
        # One provider among several. Strong winds only: a weak one is easily wrong by a factor of two.
        strong = known & (guess >= 3 * settings.least_wind)
        ascents = pd.Series(ratios[strong]).groupby(rows["station"].to_numpy()[strong])
        low = ascents.quantile(1 - settings.agreement)[ascents.size() >= settings.least_values / 2]
        if len(names := low.index[low > settings.station_wind_ratio]):
            ratio = float(ascents.median()[names].median())
            yield _too_fast(first_names(names), ratio)


def nearest_speed_unit(ratio: float, among: Iterable[str] = SPEEDS) -> tuple[str, str]:
    """The unit of speeds that are `ratio` times too large when read as m/s: as a setting, and in words."""
    unit = min(among, key=lambda name: abs(np.log(SPEEDS[name] / ratio)))
    return unit, "kt (knots)" if unit == "kt" else unit


def _too_fast(whose: str, ratio: float, is_vague: bool = False) -> str:
    said = f"The winds of {whose} are {ratio:.2f} times the background's."
    if is_vague:
        return f"{said} If they are in knots, mph or km/h, say so, as in --set reading.units.wind=kt."
    unit, spelt = nearest_speed_unit(ratio)
    other, _ = nearest_speed_unit(ratio, among=set(SPEEDS) - {unit})
    # A background's own bias can be as large as the 15 % between knots and miles an hour.
    rival = f" (or {other}, which gives {SPEEDS[other]:.2f})" if {unit, other} == {"kt", "mph"} else ""
    return (
        f"{said} They are probably in {spelt}, which gives {SPEEDS[unit]:.2f}{rival}, but were read as m/s. "
        f"Put the unit in the header, or use --set 'reading.units.wind={unit}'. "
        "If the file is BUFR, whose units are fixed, doubt the background instead."
    )


def _temperatures(rows: pd.DataFrame, kind: str, background: State, settings: DoubtSettings) -> Iterator[str]:
    at_ground = kind in _AT_GROUND and "t2m" in background
    fields = {"temperature": "t2m", "dewpoint": "td2m"} if at_ground else {"temperature": "t"}
    for quantity, name in fields.items():
        read = _column(rows, quantity)
        expected = _expected(rows, name, background)[0]
        if at_ground:
            rise = _column(rows, "elevation") - _expected(rows, "orog", background)[0]
            expected = expected - STANDARD_LAPSE_RATE * np.nan_to_num(rise)
        known = ~np.isnan(read + expected)
        distance = np.median(np.abs(read - expected)[known]) if known.sum() >= settings.least_values else 0
        if distance > settings.temperature_k:
            unit = fitting_unit(read[known], expected[known], distance / 2)
            spelt = "degF (Fahrenheit)" if unit == "degF" else unit
            advice = f"They would fit in {spelt}: say so in the header, or with "
            advice += f"--set 'reading.units.{quantity}={unit}'."
            said = f"The {quantity}s of the {kind} reports are about {distance:.0f} K from the background's. "
            yield said + (advice if unit else "Check their unit and their time.")


def fitting_unit(read: Array, expected: Array, nearest: float, is_climate: bool = False) -> str:
    """The unit that brings temperatures closest to those expected, and within `nearest` K; "" if none."""

    def scatter(departures: Array) -> float:
        return robust_std(departures - np.median(departures))

    widest = 1.1 * scatter(read - expected) + 0.15
    best = ""
    for unit, zero, scale, offset in _TEMPERATURES:
        departures = (read - zero) * scale + offset - expected
        distance = np.median(np.abs(departures))
        # Any temperatures in tenths fit a background near freezing, but only true ones keep its pattern.
        # The climate lacks the day's pattern, and only tenths fit it by chance.
        if distance < nearest and (scatter(departures) < widest or (is_climate and unit == "degF")):
            nearest = distance
            best = unit
    return best


def _pressures(rows: pd.DataFrame, kind: str, background: State, settings: DoubtSettings) -> Iterator[str]:
    """A station's pressure and that of sea level can be told apart on high ground."""
    if kind != "land":
        return
    sea_level = _expected(rows, "pmsl", background)[0]
    elevation = _column(rows, "elevation")
    elevation = np.where(np.isnan(elevation), _expected(rows, "orog", background)[0], elevation)
    fall = (
        np.where(elevation > settings.high_ground_m / 2, 1 - np.exp(-elevation / _SCALE_HEIGHT_M), np.nan)
        * sea_level
    )
    for quantity, other, share in (
        ("surface_pressure", "sea_level_pressure", 0),
        ("sea_level_pressure", "surface_pressure", 1),
    ):
        shown = (sea_level - _column(rows, quantity)) / fall
        if _mostly(np.abs(shown - share) < 0.3, ~np.isnan(shown), settings):
            yield (
                f"On high ground, the {quantity} of the land reports is the background's {other}. "
                f"If that is what the column holds, say so: --set reading.columns.NAME={other}."
            )
