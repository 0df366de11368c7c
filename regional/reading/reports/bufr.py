"""WMO BUFR: soundings, wind profiles, surface reports, aircraft and satellite winds."""

from collections import Counter

import numpy as np
import pandas as pd

from grids.constants import GRAVITY
from regional.core.notices import notify
from regional.core.progress import task
from regional.reading.reports import bufr_messages as wmo
from regional.reading.reports.bufr_framing import Damaged, frame, split_messages
from regional.reading.reports.bufr_levels import Reports
from regional.reading.reports.metar import low_cloud_oktas, oktas, weather_4677
from regional.reading.reports.parsed import (
    NotReports,
    Parsed,
    check_rows,
    counted,
    report_damage,
    with_values,
)
from regional.reading.sources import Source
from regional.reading.times import from_parts
from regional.reading.units import trimmed
from regional.settings.reading import ReadingSettings

_BATCH_ELEMENTS = 1_000_000
_MEASURED = ("temperature", "dewpoint", "relative_humidity", "specific_humidity", "mixing_ratio")
_IDENTIFIERS = (
    *("call_sign", "buoy", "registration", "flight", "wigos", "airport"),
    *("national_number", "name", "satellite"),
)
_HIGHEST_DECK_M = 60
_WIND = ("wind_direction", "wind_speed", "u", "v")
_FAILED_TESTS = 0b1100  # of flag table 0 25 034; its third bit is "inconclusive"


def read(source: Source, settings: ReadingSettings) -> Parsed:
    decoder = wmo.Decoder()
    batch: list[wmo.Message] = []
    frames = []
    damaged = []
    others: Counter[int] = Counter()
    sound = reports = waiting = rows = 0
    with decoder.quiet(), task("Reading BUFR", source.data.count(b"BUFR")) as advance:
        for number, (offset, data) in enumerate(split_messages(source.data), 1):
            advance()
            try:
                framed = frame(data)
                if framed.category not in wmo.CATEGORIES:
                    others[framed.category] += 1
                    continue
                if not framed.reports:
                    continue
                message = decoder.decode(framed)
            except Damaged as reason:
                damaged.append(f"message {number}, at byte {offset:,}: {reason}")
                continue
            sound += 1
            batch.append(message)
            waiting += len(message.values)
            if waiting > _BATCH_ELEMENTS:
                frames.append(_rows(Reports(batch), list(decoder.texts), reports, settings))
                reports += sum(len(message.sizes) for message in batch)
                batch = []
                waiting = 0
                rows = rows + len(frames[-1])
                check_rows(rows, source.name, settings.max_rows)
    if others:
        which = f"{counted(others.total(), 'message')} of data category {', '.join(map(str, sorted(others)))}"
        said = f"{source.name}: {which} cannot be used: only surface, sounding, aircraft and satellite-wind"
        if not sound:
            raise NotReports(f"{said} reports are read.")
        notify(f"{said} reports are read.")
    report_damage(source.name, "BUFR message", damaged, sound)
    frames.append(_rows(Reports(batch), list(decoder.texts), reports, settings))
    reports += sum(len(message.sizes) for message in batch)
    table = pd.concat(frames, ignore_index=True)
    if empty := reports - table["report"].nunique():
        notify(f"{source.name}: skipped {counted(empty, 'report')} with no time or no level.")
    if len(table) and with_values(table.drop(columns="report")).empty:
        notify(
            f"{source.name}: its reports hold no temperature, humidity, wind or pressure, "
            "but only other things, such as GPS delays or waves."
        )
    understood = [("messages", f"{sound:,} read, {len(damaged):,} damaged"), ("reports", f"{reports:,}")]
    return Parsed("WMO BUFR", table, understood)


def _rows(reports: Reports, texts: list[str], before: int, settings: ReadingSettings) -> pd.DataFrame:
    of_row = reports.of_row
    elevation = _either(reports.first("elevation"), reports.first("barometer_height"))
    kind, from_ship = _kinds(reports, elevation)
    year, month, day, hour = map(reports.first, ("year", "month", "day", "hour"))
    second = np.nan_to_num(reports.first("second"))
    minute = np.nan_to_num(reports.first("minute"))
    time = from_parts(year, month, day, hour, minute, second)
    rows = {"report": of_row + before, "station": _names(reports, texts)[of_row], "time": time[of_row]}
    rows |= {"kind": kind[of_row], "elevation": elevation[of_row]}
    surface, ascent, aircraft, satellite = (
        np.isin(kind, names)[of_row]
        for names in (("land", "ship"), ("sonde", "pilot"), ("aircraft",), ("satellite_wind",))
    )
    for axis, drift in (("latitude", "drift_north"), ("longitude", "drift_east")):
        start = reports.first(axis)[of_row]
        drifted = trimmed(start + np.nan_to_num(reports.on_row(drift)))
        rows[axis] = np.where(aircraft, _either(reports.on_row(axis), start), drifted)
    rows |= _vertical(reports, rows["elevation"], surface, ascent, aircraft)
    # A satellite wind's temperature is that of the cloud, from which its pressure was found.
    rows |= {name: np.where(satellite, np.nan, reports.on_row(name)) for name in _MEASURED}
    rows |= {name: reports.on_row(name) for name in _WIND}
    rows["wind_direction"][surface & (rows["wind_direction"] == 0)] = np.nan  # calm or variable; north is 360
    rows |= {name: np.where(surface, values[of_row], np.nan) for name, values in _surface(reports).items()}
    for name, (quantity, unit) in wmo.OTHER_UNITS.items():
        rows[quantity] = _either(rows[quantity], unit.convert(reports.on_row(name)))
    doubtful = reports.anywhere_on_row("suspect", (1, 2, 3))
    doubtful |= reports.anywhere_on_row("associated_flag", (1, 2))
    doubtful |= np.nan_to_num(reports.on_row("profiler_tests")).astype(int) & _FAILED_TESTS > 0
    doubtful |= satellite & (reports.on_row("confidence") < settings.satellite_confidence)
    rows["quality"] = pd.Categorical.from_codes(doubtful.astype(int), ["good", "doubtful"])
    if (afloat := ascent & from_ship[of_row]).any():
        rows["platform"] = np.where(afloat, "ship", "").astype(object)
    # A report with no time would be taken to fit any.
    keep = (reports.is_level | ~ascent) & ~np.isnat(rows["time"])
    return with_values(pd.DataFrame(rows)[keep])


def _either(preferred: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(preferred), other, preferred)


def _kinds(reports: Reports, elevation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each report's kind, and whether it comes from the sea. Ships and buoys may be filed as land."""
    category = reports.category
    no_number = np.isnan(reports.first("number"))
    # Mobile land stations have call signs too, but seldom stand as low as a deck.
    ship = no_number & ~np.isnan(reports.first("call_sign")) & ~(elevation > _HIGHEST_DECK_M)
    at_sea = np.isin(category, (wmo.SEA, wmo.OCEAN)) | ship | (no_number & ~np.isnan(reports.first("buoy")))
    profile = np.isin(category, (wmo.SOUNDING, wmo.RADAR))
    # A profiler may give one temperature, that of the ground, above its many levels of wind.
    levels = np.bincount(reports.of_row, reports.is_level, minlength=len(category))
    cases = {
        "sonde": profile & (reports.occurrences("temperature") > (levels > 1)),
        "pilot": profile,
        "aircraft": category == wmo.AIRCRAFT,
        "satellite_wind": category == wmo.SATELLITE_WIND,
        "ship": at_sea,
    }
    return np.select(list(cases.values()), list(cases), "land").astype(object), at_sea


def _names(reports: Reports, texts: list[str]) -> np.ndarray:
    names = np.full(reports.count, "", dtype=object)
    wmo_number = 1000 * reports.first("block") + reports.first("number")
    sources = {"wmo": np.where(wmo_number > 0, wmo_number, np.nan)}
    sources |= {name: reports.first(name) for name in _IDENTIFIERS}
    for source, values in sources.items():
        wanting = (names == "") & ~np.isnan(values)
        codes, numbers = pd.factorize(values[wanting].astype(int))
        if source in ("wmo", "buoy", "national_number", "satellite"):
            spelled = [f"{number:05d}" if source == "wmo" else str(number) for number in numbers]
        else:
            spelled = [texts[number] for number in numbers]
        names[wanting] = np.array(spelled, dtype=object)[codes]
    return names


def _vertical(
    reports: Reports, elevation: np.ndarray, surface: np.ndarray, ascent: np.ndarray, aircraft: np.ndarray
) -> dict[str, np.ndarray]:
    on_row = reports.on_row
    pressure = trimmed(_either(on_row("pressure"), on_row("measured_pressure")) / 100)
    height = _either(on_row("geopotential_height"), trimmed(on_row("geopotential") / GRAVITY))
    height = _either(height, _either(on_row("height"), on_row("height_above_station") + elevation))
    return {
        "pressure": np.where(surface, np.nan, pressure),
        "height": np.where(ascent, height, np.nan),
        "pressure_altitude": np.where(aircraft, _either(on_row("flight_level"), height), np.nan),
    }


def _surface(reports: Reports) -> dict[str, np.ndarray]:
    percent, amount, low_type = map(reports.first, ("cloud_cover", "cloud_amount", "cloud_type"))
    return {
        "surface_pressure": trimmed(reports.first("measured_pressure") / 100),
        "sea_level_pressure": trimmed(reports.first("sea_level_pressure") / 100),
        "altimeter": trimmed(reports.first("altimeter") / 100),
        "cloud_cover": oktas(percent),
        "low_cloud_cover": low_cloud_oktas(percent, amount, low_type),
        "present_weather": weather_4677(reports.first("present_weather")),
    }
