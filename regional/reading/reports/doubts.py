"""A file's values, held against each other and the elevation, to find a unit or a code that it hides."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from regional.core import atmosphere
from regional.core.notices import Rank, notify
from regional.core.observations import SURFACE_KINDS
from regional.reading.reports import kinds
from regional.reading.reports.column_names import QUANTITIES
from regional.reading.reports.parsed import Origin, Parsed
from regional.reading.reports.providers import remedy
from regional.reading.units import Unit, named_unit
from regional.settings.reading import DoubtSettings, ReadingSettings

_SAMPLE_ROWS = 3000
_FEWEST = 3
_LIGHT_WIND = 1.0  # m/s
_RIVAL_SHARE = 0.35  # of the speed: more than two ways of averaging a wind differ by
_COMPARED = ("temperature", "dewpoint", "relative_humidity", "wind_direction")
_HEIGHTS = ("height", "elevation")
_METAR_WIND = re.compile(r"\d{6}Z (?:[A-Z]+ )?(?:\d{3}|VRB)(\d{2,3})(?:G\d+)?(KT|MPS)\b")
_OTHER_UNITS = {
    "temperature": ("degC", "K", "degF", "0.1 degC", "0.1 K", "0.01 degC"),
    "pressure": ("hPa", "Pa", "0.1 hPa", "kPa", "inHg", "mmHg"),
    "speed": ("m/s", "0.1 m/s", "cm/s"),
    "relative humidity": ("%", "0.1 %"),
    "height": ("m", "ft", "dam", "km", "m2/s2"),
}
_IN_TENTHS = {"temperature": "0.1 degC", "dewpoint": "0.1 degC", "wind_speed": "0.1 m/s"}
Doubt = tuple[str, str, str]  # the quantity, what is odd about it, and the entry that would mend it


def without_codes(
    raw: np.ndarray, unit: Unit, quantity: str, settings: ReadingSettings
) -> tuple[np.ndarray, int]:
    """Values in our unit, with NaN for a number like 999 where it cannot be real; and the count of those."""
    values = unit.convert(raw)
    dimension = str(QUANTITIES[quantity][0])
    low, high = settings.possible.get(quantity) or settings.possible.get(dimension, (-np.inf, np.inf))
    outside = (values < low) | (values > high)
    if quantity in settings.never_real and unit.scale > 0.1:  # in tenths, -99 is an ordinary frost
        outside |= np.isin(raw, settings.never_real[quantity])
    if not outside.any():
        return values, 0
    coded = outside.copy()
    coded[outside] = np.isin(raw[outside].round(2), [*settings.codes, *settings.never_real.get(quantity, ())])
    # A jet reaches 99 m/s, but not without other winds nearly as strong.
    if dimension == "speed" and (np.abs(np.abs(values[~coded]) / high - 1.15) < 0.3).any():
        coded &= np.abs(values) > 1.45 * high
    return np.where(coded, np.nan, values), int(coded.sum())


def mention_impossible(
    values: np.ndarray, unit: Unit, quantity: str, header: str, place: str, settings: ReadingSettings
) -> None:
    """A place has no later check, as a measured value has: warn if most of a column's are impossible."""
    if quantity not in ("pressure", *kinds.HEIGHTS):
        return
    low, high = settings.possible.get(str(QUANTITIES[quantity][0]), (-np.inf, np.inf))
    sample = values[:: len(values) // _SAMPLE_ROWS + 1]
    odd = sample[(sample < low) | (sample > high)]
    if len(odd) > np.count_nonzero(~np.isnan(sample)) / 2:
        notify(
            f"{place}: most values, such as {odd[0] / unit.scale:g} {unit.name}, cannot be the {quantity}. "
            f"Say what they are, as in {remedy(header, f'{quantity} [UNIT]')}.",
            Rank.DOUBT,
        )


def unit_by_metar(speeds: np.ndarray, cells: pd.DataFrame, place: str) -> Unit | None:
    """The unit in which a table's speeds are those of the METARs that another of its columns quotes."""
    for _, texts in cells.iloc[:200].items():
        groups = [] if texts.dtype.kind in "fiu" else [_METAR_WIND.search(str(text)) for text in texts]
        quoted = np.array(
            [named_unit("speed", one[2], "").scale * int(one[1]) if one else 0 for one in groups]
        )
        known = (quoted > 0) & ~np.isnan(speeds[: len(quoted)])
        for unit in (named_unit("speed", name, "") for name in ("m/s", "kt", "mph", "km/h") if known.any()):
            if abs(np.median(speeds[: len(quoted)][known] * unit.scale / quoted[known]) - 1) < 0.07:
                notify(f"{place}: read as {unit.name}, which is what the METARs in the table show.")
                return unit
    return None


def question(parsed: Parsed, name: str, settings: ReadingSettings) -> None:
    """Warn of each column whose values would be ordinary only in another unit, or as another quantity."""
    if not parsed.origins:
        return
    _mention_half_winds(parsed.rows, name)
    rows = parsed.rows.iloc[:: len(parsed.rows) // _SAMPLE_ROWS | 1]
    _mention_rival_winds(rows, parsed, name)
    at_ground = kinds.is_kind(rows, *SURFACE_KINDS)
    tests = _Tests(parsed, settings.doubt)
    doubts: list[Doubt] = []
    for test, chosen in ((tests.at_ground, at_ground), (tests.aloft, ~at_ground)):
        doubts += test(rows if chosen.all() else rows[chosen]) if chosen.any() else ()
    said = set()
    for quantity, oddity, entry in (*doubts, *tests.together(rows)):
        header = tests.origin(quantity)[0]
        if header and header not in said:
            said.add(header)
            advice = f"If it holds {entry}, say so: {remedy(header, entry)}."
            notify(f'{name}, "{header}": {oddity}. {advice}', Rank.DOUBT, f"unit of {quantity}")


def _mention_half_winds(rows: pd.DataFrame, name: str) -> None:
    pairs = (("u", "v"), ("wind_direction", "wind_speed"), ("wind_to_direction", "wind_speed"))
    held = {part for pair in pairs for part in pair if not np.isnan(kinds.column(rows, part)).all()}
    if any(held >= set(pair) for pair in pairs) or (held == {"wind_speed"} and not rows["wind_speed"].any()):
        return  # a calm needs no direction
    for pair in pairs[:2]:
        for given, absent in (pair, pair[::-1]):
            if given in held:
                notify(
                    f"{name}: there is a column for {given} but none for {absent}, so no wind is read."
                    if absent not in rows
                    else f"{name}: its {absent} is empty, so no wind is read."
                )


def _mention_rival_winds(rows: pd.DataFrame, parsed: Parsed, name: str) -> None:
    """Components may follow an instrument's axes, or be in another unit than the speed beside them."""
    if not {"u", "v", "wind_speed", "wind_direction"} <= parsed.origins.keys():
        return
    u, v, speed, direction = (kinds.column(rows, each) for each in ("u", "v", "wind_speed", "wind_direction"))
    east, north = atmosphere.wind_components(direction, speed)
    misfit = (np.hypot(u - east, v - north) / np.maximum(speed, _LIGHT_WIND))[speed > _LIGHT_WIND]
    if np.count_nonzero(misfit > _RIVAL_SHARE) > np.count_nonzero(misfit >= 0) / 2:
        components = [parsed.origins[each].header for each in ("u", "v")]
        how = " ".join(remedy(header, "") for header in components)
        notify(
            f'{name}: "{components[0]}" and "{components[1]}" were taken as the wind, but disagree with '
            f"its speed and direction. If those are right, leave the components out: {how}.",
            Rank.DOUBT,
        )


class _Tests:
    def __init__(self, parsed: Parsed, settings: DoubtSettings) -> None:
        self.origins = parsed.origins
        self.settings = settings

    def origin(self, quantity: str) -> Origin:
        """A column may have been named as the quantity that its kind of report turned into this one."""
        other = "pressure" if quantity == "surface_pressure" else "altitude" * (quantity in _HEIGHTS)
        return self.origins.get(quantity) or self.origins.get(other, Origin("", Unit(""), True))

    def mostly(self, holds: np.ndarray, *values: np.ndarray, fewest: int = _FEWEST) -> bool:
        """Whether something holds of most of the rows that have all of `values`."""
        known = ~np.isnan(sum(values))
        return bool(known.sum() >= fewest and holds[known].mean() >= self.settings.agreement)

    def readings(self, values: np.ndarray, quantity: str) -> Iterator[tuple[str, np.ndarray]]:
        """The entry and the values for each unit that the column may really be in."""
        dimension = str(QUANTITIES[quantity][0])
        _, scale, offset = self.origin(quantity)[1]
        for unit in _OTHER_UNITS.get(dimension, ()):
            yield f"{quantity} [{unit}]", named_unit(dimension, unit, "").convert((values - offset) / scale)

    def at_ground(self, rows: pd.DataFrame) -> Iterator[Doubt]:
        for quantity, (low, high) in self.settings.usual.items():
            values = kinds.column(rows, quantity)
            unit = self.origin(quantity)[1]
            if len(known := values[~np.isnan(values)]) >= _FEWEST and not low <= np.median(known) <= high:
                typical = f"{(np.median(known) - unit.offset) / unit.scale:g} {unit.name}"
                fits = [
                    each for each, other in self.readings(known, quantity) if low <= np.median(other) <= high
                ]
                # In French, "alti" is the station's altitude.
                for entry in (
                    ["elevation"] if quantity == "altimeter" and "elevation" not in rows else fits[:1]
                ):
                    yield quantity, f"values like {typical} cannot be the {quantity} at the surface", entry
        temperature = kinds.column(rows, "temperature")
        _, unit, is_stated = self.origin("temperature")
        known = temperature[~np.isnan(temperature)]
        if unit.name == "K" and not is_stated and len(set(known)) >= _FEWEST and not (known % 1).any():
            yield "temperature", "whole numbers are seldom kelvins", "temperature [0.1 degC]"
        elevation = kinds.column(rows, "elevation")
        high_up = np.where(elevation > self.settings.high_ground_m, elevation, np.nan)
        for quantity in ("surface_pressure", "sea_level_pressure"):
            # The share of the elevation that the pressure shows: 1 at the station, and 0 at sea level.
            share = kinds.pressure_height(kinds.column(rows, quantity)) / high_up
            if quantity == "sea_level_pressure":
                if self.mostly(np.abs(share - 1) < 0.25, share):
                    yield quantity, "these pressures fall with the elevation", "surface_pressure"
            elif self.mostly(np.abs(share - 0.3048) < 0.06, share) and np.nanmedian(high_up) > 2000:
                yield "elevation", "the pressures fit these elevations only as feet", "elevation [ft]"
            elif self.mostly(share < 0.25, share, fewest=1):
                yield quantity, "these pressures are as at sea level, on high ground", "sea_level_pressure"

    def aloft(self, rows: pd.DataFrame) -> Iterator[Doubt]:
        pressure = kinds.column(rows, "pressure")
        pressure = np.where((pressure > 5) & (pressure < 750), pressure, np.nan)
        heights = self.settings.height_share * atmosphere.standard_height(pressure)
        for quantity, standard, tolerance in (
            ("height", atmosphere.standard_height, heights),
            ("temperature", atmosphere.standard_temperature, self.settings.standard_temperature_k),
        ):
            values = kinds.column(rows, quantity)
            expected = standard(pressure)
            if self.mostly(np.abs(values - expected) > tolerance, values, expected):
                fits = [
                    (quantity, entry, other - expected) for entry, other in self.readings(values, quantity)
                ]
                if self.origin("pressure")[1].name == "Pa":
                    fits.insert(0, ("pressure", "pressure [0.1 hPa]", values - standard(10 * pressure)))
                for culprit, entry, misfit in fits:
                    if self.mostly(np.abs(misfit) < 0.7 * tolerance, misfit):
                        yield culprit, f"the {quantity}s do not fit the pressures", entry
                        return

    def together(self, rows: pd.DataFrame) -> Iterator[Doubt]:
        air, dew, humidity, direction = (kinds.column(rows, name) for name in _COMPARED)
        if self.mostly(dew > air + 1, air, dew):
            is_depression = np.nanmin(dew) >= self.origin("dewpoint")[1].offset and np.nanmin(air) < 263
            entry = "dewpoint_depression" if is_depression else "dewpoint [degF]"
            yield "dewpoint", "most dew points are above their temperatures", entry
        _, unit, is_stated = self.origin("temperature")
        if unit.name == "°C" and not is_stated:
            others = (named_unit("temperature", "F", "").convert(each - unit.offset) for each in (air, dew))
            misfit = np.abs(atmosphere.humidity_from_dewpoint(air, dew) - humidity)
            other_misfit = np.abs(atmosphere.humidity_from_dewpoint(*others) - humidity)
            if self.mostly(misfit > 2 + 2 * other_misfit, misfit) and np.nanmedian(other_misfit) < 2:
                for name in _COMPARED[:2]:
                    yield name, "temperature, dew point and humidity agree only in °F", f"{name} [degF]"
        if any(each.unit.name.startswith("0.1 ") and not each.is_stated for each in self.origins.values()):
            for name, tenths in _IN_TENTHS.items():
                values = kinds.column(rows, name) - self.origin(name).unit.offset
                if not self.origin(name).is_stated and not (np.abs(values - np.rint(values)) > 0.01).any():
                    yield (
                        name,
                        "they are whole numbers with no unit, beside pressures in tenths",
                        f"{name} [{tenths}]",
                    )
        if unit.name == "°F" and not self.origin("wind_speed").is_stated:
            oddity = "it has no unit and was read as m/s, but beside °F it is more often mph, or kt"
            yield "wind_speed", oddity, "wind_speed [mph]"
        points = (
            set() if ((direction > 36) & (direction != 99)).any() else set(direction[direction > 0].tolist())
        )
        if len(points) > 12 and points <= {*range(37), 99} and np.ptp(list(points - {99})) > 24:
            yield "wind_direction", "no direction is over 36°", "wind_direction [10 deg]"
