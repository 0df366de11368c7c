"""What PREPBUFR's mnemonics mean, as rows of the observation table. The codes are NCEP's local tables."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd

from grids.arrays import Array
from grids.compute import in_threads, kernel
from grids.constants import ZERO_CELSIUS
from regional.core.atmosphere import virtual_temperature
from regional.core.groups import group_numbers
from regional.reading.reports.metar import low_cloud_oktas, oktas, weather_4677
from regional.reading.reports.prepbufr_levels import Columns, Levels
from regional.reading.units import trimmed
from regional.settings.reading import ReadingSettings

# By the type of message. Those of ADPUPA are told apart by report type.
KINDS = {"ADPUPA": "sonde", "PROFLR": "pilot", "VADWND": "pilot", "AIRCFT": "aircraft", "AIRCAR": "aircraft"}
KINDS |= {"SATWND": "satellite_wind", "ADPSFC": "land", "MSONET": "land", "SFCSHP": "ship"}
COLUMNS = Columns(
    ("XOB", "YOB", "DHR", "ELV", "TYP", "T29", "TSB"),
    dict.fromkeys(("POB", "ZOB", "QOB", "TDO", "UOB", "VOB", "XDR", "YDR", "HRDR", "QIFN"), 1)
    | dict.fromkeys(("PMO", "PMQ", "PMIN", "ALSE", "TOCC", "CLAM", "CLTP", "PRWE"), 1)
    | dict.fromkeys(("PQM", "ZQM", "QQM", "WQM"), 4)
    | dict.fromkeys(("TOB", "TQM", "TPC"), 8),
)

_KIND_NAMES = list(dict.fromkeys(KINDS.values()))
_EMPTY, _GOOD, _DOUBTFUL, _BAD = range(-1, 3)
# Quality marks. Far from NCEP's first guess (8) is often only a station above or below its model's terrain.
# Marks 9, 10 and 15 say what NCEP doesn't use, and not what is wrong.
_SUSPECT, _FAR_FROM_GUESS, _LAST_UNUSED, _NOT_USED = 3, 8, 10, 15
_BY_HEIGHT, _INTERPOLATED = 4, 7  # categories of level
_PILOT = 221
_RECONNAISSANCE = (132, 232)
_DROPSONDE = 2
_FARTHEST_HOURS = 240  # from the cycle; beyond it, a time is damaged
_AIRCRAFT, _NO_TEMPERATURE = 41, -99.0  # an origin of reports, and its code for missing in old files
_METAR = 187
_NO_ELEVATION = 9999
_SHIP_SONDES = (22, 23)
_MEASURED_PRESSURE = (180, 181, 182, 187, 188)  # in other surface reports, NCEP has estimated it
_FIXED_STATIONS = (11, 12, 511, 512, 540)  # origins of reports; other platforms may share a name
_NAMING, _PLACING = ("kind", "station", "launch"), ("north", "east", "ground")  # what makes one report
_AS_LABELLED = ("time", "latitude", "longitude", "elevation", "pressure", "height")

Graded = dict[str, tuple[Array, Array]]  # values and their grades, by column


class Part(NamedTuple):
    """Rows of mass and wind reports, still apart."""

    labels: dict[str, Array]
    values: dict[str, Array]
    dropped: int  # values that NCEP rejected, from rows that have sound ones too


def part_of(levels: Levels, message_type: str, virtual_step: int, settings: ReadingSettings) -> Part:
    """A row for each level that has a value."""
    kind = _kinds(levels, message_type)
    sonde, pilot, aircraft = (kind == _KIND_NAMES.index(name) for name in ("sonde", "pilot", "aircraft"))
    surface = KINDS[message_type] in ("land", "ship")
    satellite = message_type == "SATWND"
    place_grades = _grades(levels.events("PQM"))
    graded = _winds(levels, settings)
    if not satellite:  # its temperature is that of the cloud
        graded |= _heat_and_moisture(levels, virtual_step, surface)
    if surface:
        graded |= _at_the_ground(levels, place_grades)
        place_grades = np.zeros_like(place_grades)
    # Only a sonde's mass report measures a height at a pressure. Elsewhere NCEP has made one of the other.
    measured = sonde & (levels["TYP"] < 200)
    # There, "not used" marks a pressure or a temperature that NCEP doubts.
    place_grades = np.maximum(place_grades, measured & (levels["PQM"] == _NOT_USED))
    if not satellite:
        temperature, grades = graded["temperature"]
        graded["temperature"] = temperature, np.maximum(grades, measured & (levels["TQM"] == _NOT_USED))
    graded["height"] = np.where(measured, levels["ZOB"], np.nan), _grades(levels.events("ZQM"))
    values, quality, dropped = _one_quality(graded, place_grades)
    if surface:
        values |= {name: seen for name, seen in _sky(levels).items() if not np.isnan(seen).all()}
    by_height = pilot & (levels["CAT"] == _BY_HEIGHT) & ~np.isnan(levels["ZOB"])
    drifts = ~np.isnan(levels["XDR"] + levels["YDR"])
    moving = aircraft & ~np.isnan(levels["HRDR"])
    launch = _times(levels.cycle, levels["DHR"])
    labels = {
        "kind": kind,
        "station": levels.names.view(np.int64)[levels.report],
        "launch": launch,
        "north": levels["YOB"],
        "east": levels["XOB"],
        "ground": levels["ELV"],
        "is_wind": (levels["TYP"] >= 200) & (levels["TYP"] < 300),
        "origin": levels["T29"],
        "time": np.where(moving, _times(levels.cycle, levels["HRDR"]), launch) if moving.any() else launch,
        "latitude": np.where(drifts, levels["YDR"], levels["YOB"]),
        "longitude": np.where(drifts, levels["XDR"], levels["XOB"]),
        "elevation": np.where(aircraft | satellite, np.nan, levels["ELV"]),
        "pressure": np.where(by_height | surface, np.nan, levels["POB"]),
        "height": np.where(by_height, levels["ZOB"], np.nan),
        "quality": quality,
    }
    keep = np.flatnonzero((quality != _EMPTY) & (levels["CAT"] != _INTERPOLATED) & ~np.isnat(labels["time"]))
    labels, values = ({name: column.take(keep) for name, column in each.items()} for each in (labels, values))
    return Part(labels, values, dropped)


def _one_quality(graded: Graded, place_grades: Array) -> tuple[dict[str, Array], Array, int]:
    """The values, each row's quality, and how many values were dropped.

    A row is bad if all its values are. Otherwise it loses the bad ones, and has the worst grade of the rest.
    """
    quality = np.full(len(place_grades), _EMPTY, np.int8)
    has_bad = np.zeros(len(place_grades), bool)
    values = {}
    rejected = {}
    for name, (column, grades) in graded.items():
        if (present := ~np.isnan(column)).any():
            grades = np.maximum(grades, place_grades)
            values[name] = column
            rejected[name] = present & (grades == _BAD)
            np.maximum(quality, grades, out=quality, where=present & ~rejected[name])
            has_bad |= rejected[name]
    quality[has_bad & (quality == _EMPTY)] = _BAD
    lost = {name: rows & (quality != _BAD) for name, rows in rejected.items()}
    values |= {name: np.where(rows, np.nan, values[name]) for name, rows in lost.items() if rows.any()}
    return values, quality, _count(lost)


def _count(marked: dict[str, Array]) -> int:
    """A wind and a humidity count once each."""
    return sum(int(rows.sum()) for name, rows in marked.items() if name not in ("v", "dewpoint"))


def joined(parts: Sequence[Part]) -> tuple[pd.DataFrame, int]:
    """One row for each level of a station's mass and wind reports; and how many values were dropped.

    The parts are used up, to spare memory.
    """
    sizes = [len(part.labels["kind"]) for part in parts]
    labels = _by_name(lambda name: np.concatenate([part.labels.pop(name) for part in parts]), parts[0].labels)
    report, has_namesake = _report_numbers(labels)
    first, second = _pairs(report, labels["pressure"], labels["is_wind"])
    quality = labels["quality"][first]
    other = labels["quality"][second]
    quality = np.where(
        (quality == _BAD) | (other == _BAD), np.minimum(quality, other), np.maximum(quality, other)
    )
    row = np.empty(len(report), np.intp)
    row[first] = row[second] = np.arange(len(first))
    outvoted = (labels["quality"] == _BAD) & (quality[row] != _BAD)
    rows = _by_name(lambda name: labels.pop(name).take(first), (*_AS_LABELLED, "origin", "station", "kind"))
    labels.clear()
    spans = [slice(end - size, end) for size, end in zip(sizes, accumulate(sizes), strict=True)]
    dropped = sum(part.dropped for part in parts)
    for part, span in zip(parts, spans, strict=True):
        if len(lost := np.flatnonzero(outvoted[span])):
            dropped += _count({name: ~np.isnan(values[lost]) for name, values in part.values.items()})
            for values in part.values.values():
                values[lost] = np.nan

    def gathered(name: str) -> Array:
        column = rows[name] if name in rows else np.full(len(first), np.nan)
        for part, span in zip(parts, spans, strict=True):
            if name in part.values:
                _scatter(part.values.pop(name), row[span], column)
        return column

    rows |= _by_name(gathered, dict.fromkeys(name for part in parts for name in part.values))
    origin = rows.pop("origin")
    codes, packed = pd.factorize(rows["station"])
    names = np.strings.strip(packed.view(np.uint8).astype(np.uint32).view("U8"), " \xff")  # as Latin-1
    same, stations = pd.factorize(names.astype(object))
    texts = {
        "station": pd.Categorical.from_codes(same[codes], pd.Index(stations, dtype=object)),
        "kind": pd.Categorical.from_codes(rows["kind"], _KIND_NAMES),
        "quality": pd.Categorical.from_codes(quality, ["good", "doubtful", "bad"]),
    }
    if (afloat := np.isin(origin, _SHIP_SONDES)).any():
        texts["platform"] = pd.Categorical.from_codes(afloat.astype(np.int8), ["", "ship"])
    report = report[first]
    if (ambiguous := has_namesake[report] & ~np.isin(origin, _FIXED_STATIONS)).any():
        rows["report"] = np.where(ambiguous, report, np.nan)
    return pd.DataFrame(rows | texts, copy=False), dropped


def _by_name(column: Callable[[str], Array], names: Iterable[str]) -> dict[str, Array]:
    names = list(names)
    return dict(zip(names, in_threads(column, names), strict=True))


@kernel
def _scatter(values: Array, places: Array, column: Array) -> None:
    for k in range(len(values)):
        if not np.isnan(values[k]):
            column[places[k]] = values[k]


def _report_numbers(labels: dict[str, Array]) -> tuple[Array, Array]:
    """Each row's report, mass and wind as one; and for each report, whether its name and time recur."""
    keys = {name: labels[name].view(f"i{labels[name].itemsize}") for name in (*_NAMING, *_PLACING)}
    starts = np.ones(len(labels["kind"]), bool)
    starts[1:] = np.any([key[1:] != key[:-1] for key in keys.values()], axis=0)
    first = np.flatnonzero(starts)
    named = group_numbers(*(keys[name][first] for name in _NAMING))
    # Numbered in the file's order, which the rows keep.
    numbers = pd.factorize(group_numbers(named, *(keys[name][first] for name in _PLACING)))[0]
    name_of = np.zeros(numbers.max(initial=-1) + 1, np.intp)
    name_of[numbers] = named
    return numbers[np.cumsum(starts) - 1], np.bincount(name_of)[name_of] > 1


def _pairs(report: Array, pressure: Array, is_wind: Array) -> tuple[Array, Array]:
    """The mass row and the wind row of each level, from the ground up. A row with no partner is both."""
    tenths = np.rint(np.clip(np.nan_to_num(pressure) * 10, 0, 2**16 - 1)).astype(np.int64)
    key = 2 * (report * 2**16 - tenths) + is_wind
    order = np.argsort(key, kind="stable")
    opens_pair = np.append((np.diff(key[order]) == 1) & ~is_wind[order[:-1]], False)[: len(order)]
    places = np.flatnonzero(~np.roll(opens_pair, 1))
    return order[places], order[places + opens_pair[places]]


def _kinds(levels: Levels, message_type: str) -> Array:
    kind = np.full(len(levels.report), _KIND_NAMES.index(KINDS[message_type]), np.int8)
    if message_type == "ADPUPA":
        kind[levels["TYP"] == _PILOT] = _KIND_NAMES.index("pilot")
        is_profile = np.bincount(levels.report)[levels.report] > 1
        dropped = np.where(np.isnan(levels["TSB"]), is_profile, levels["TSB"] == _DROPSONDE)
        kind[np.isin(levels["TYP"], _RECONNAISSANCE) & ~dropped] = _KIND_NAMES.index("aircraft")
    return kind


def _times(cycle: Array, hours: Array) -> Array:
    """Older files count in thousandths of an hour, so that whole minutes come up to 2 s off."""
    seconds = hours * 3600
    minutes = 60 * np.rint(seconds / 60)
    seconds = np.where(np.abs(seconds - minutes) < 1.9, minutes, np.rint(seconds))
    seconds[np.abs(hours) > _FARTHEST_HOURS] = np.nan
    return cycle + seconds.astype("m8[s]")


def _grades(marks: Array) -> Array:
    """From quality marks (event, level), by the newest that is a verdict on the value."""
    grades = np.zeros(marks.shape[1], np.int8)
    far = np.zeros(marks.shape[1], bool)
    for mark in marks[::-1]:
        is_verdict = (mark < _FAR_FROM_GUESS) | ((mark > _LAST_UNUSED) & (mark < _NOT_USED))
        np.copyto(grades, (mark >= _SUSPECT).view(np.int8) + (mark > _SUSPECT), where=is_verdict)
        far |= mark == _FAR_FROM_GUESS
    return np.maximum(grades, far)


def _winds(levels: Levels, settings: ReadingSettings) -> Graded:
    grades = np.maximum(_grades(levels.events("WQM")), levels["QIFN"] < settings.satellite_confidence)
    return {"u": (levels["UOB"], grades), "v": (levels["VOB"], grades)}


def _heat_and_moisture(levels: Levels, virtual_step: int, surface: bool) -> Graded:
    """From the step VIRTMP on, the events of a temperature are virtual. The one before it is sensible."""
    events = levels.events("TOB")
    marks = levels.events("TQM").copy()
    specific = levels["QOB"] / 1e6
    temperature = events[0] + ZERO_CELSIUS
    was_virtual = np.zeros(len(specific), bool)
    for depth, is_virtual in enumerate(levels.events("TPC")[: len(events)] == virtual_step):
        if is_virtual.any():
            older = events[depth + 1] + ZERO_CELSIUS if depth + 1 < len(events) else np.nan
            temperature = np.where(is_virtual, older, temperature)
            was_virtual |= is_virtual
            # That step's own mark follows the humidity's.
            marks[depth : depth + 1, is_virtual & ~np.isnan(older)] = np.nan
    # Some archives keep the newest event alone.
    alone = np.flatnonzero(was_virtual & np.isnan(temperature))
    factor = virtual_temperature(1.0, np.nan_to_num(specific[alone]))
    temperature[alone] = np.round((events[0, alone] + ZERO_CELSIUS) / factor - ZERO_CELSIUS, 1) + ZERO_CELSIUS
    temperature[(levels["T29"] == _AIRCRAFT) & (events[0] == _NO_TEMPERATURE)] = np.nan
    moisture = _grades(levels.events("QQM"))
    if surface:  # a humidity is called suspect where NCEP has estimated the pressure that goes with it
        moisture[(moisture == _DOUBTFUL) & ~np.isin(levels["TYP"], _MEASURED_PRESSURE)] = _GOOD
    return {
        "temperature": (trimmed(temperature), _grades(marks)),
        "dewpoint": (trimmed(levels["TDO"] + ZERO_CELSIUS), moisture),
        "specific_humidity": (specific, moisture),
    }


def _at_the_ground(levels: Levels, pressure_grades: Array) -> Graded:
    def grades_of(marks: Array, usual: Array) -> Array:
        """NCEP marks a pressure that doesn't fit the elevation as not to be used."""
        return np.where((marks == _NOT_USED).any(axis=0), np.int8(_BAD), usual)

    is_mass = levels["TYP"] < 200
    # NCEP makes an airport's pressure from its altimeter setting, even with the code for no elevation.
    is_made_up = (levels["TYP"] == _METAR) & (levels["ELV"] == _NO_ELEVATION)
    is_measured = np.isin(levels["TYP"], _MEASURED_PRESSURE) & ~is_made_up
    station = np.where(is_measured, levels["POB"], np.nan)
    station_grades = grades_of(levels.events("PQM"), pressure_grades)
    sea_level = np.where(levels["PMIN"] == 1, np.nan, levels["PMO"])  # 1: derived by NCEP
    sea_level_grades = grades_of(levels.events("PMQ"), _grades(levels.events("PMQ")))
    at_sea_level = np.isnan(sea_level) & (levels["ELV"] == 0)
    return {
        "surface_pressure": (station, station_grades),
        "sea_level_pressure": (
            np.where(at_sea_level, station, sea_level),
            np.where(at_sea_level, station_grades, sea_level_grades),
        ),
        "altimeter": (np.where(is_mass, trimmed(levels["ALSE"] / 100), np.nan), station_grades),
    }


def _sky(levels: Levels) -> dict[str, Array]:
    """Cloud and weather, which have no quality marks."""
    total = levels["TOCC"]
    weather = levels["PRWE"]
    return {
        "cloud_cover": oktas(total),
        "low_cloud_cover": low_cloud_oktas(total, levels["CLAM"], levels["CLTP"]),
        "present_weather": weather_4677(weather) if (weather >= 100).any() else weather,
    }
