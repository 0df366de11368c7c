"""NOAA's Integrated Global Radiosonde Archive, version 2."""

import numpy as np
import pandas as pd

from grids.constants import ZERO_CELSIUS
from regional.core.notices import notify
from regional.core.text import decode
from regional.reading.reports.fixed_width import Lines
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

# First and last column, and the divisor to our unit.
_LEVEL = {
    "type": (1, 2, 1),
    "pressure": (10, 15, 100),
    "height": (17, 21, 1),
    "temperature": (23, 27, 10),
    "relative_humidity": (29, 33, 10),
    "dewpoint_depression": (35, 39, 10),
    "wind_direction": (41, 45, 1),
    "wind_speed": (47, 51, 10),
}
_DERIVED_WIDTH = 150  # of a header in IGRA's files of derived parameters
_MISSING = (-9999, -8888)


def read(source: Source, settings: ReadingSettings) -> Parsed:
    lines = Lines(decode(source.data, source.name, settings.encoding))
    check_rows(len(lines), source.name, settings.max_rows)
    marked = np.flatnonzero(lines.starting_with("#"))
    headers = marked[np.isfinite(lines.numbers(marked, 14, 17)) | np.isfinite(lines.numbers(marked, 33, 36))]
    if len(headers) and np.median(lines.lengths[headers]) > _DERIVED_WIDTH:
        raise NotReports(f"{source.name}: these are IGRA's derived parameters. Use the station's -data file.")
    is_level = lines.lengths > 0
    is_level[marked] = False
    is_level[: headers[0] if len(headers) else len(lines)] = False
    at = np.flatnonzero(is_level)
    fields = {name: lines.numbers(at, first, last) for name, (first, last, _) in _LEVEL.items()}
    blank = np.isnan(list(fields.values())).all(axis=0)
    readable = np.isfinite(list(fields.values())).all(axis=0)
    sounding = np.searchsorted(headers, at) - 1

    time = _times(lines, headers)
    latitude = lines.numbers(headers, 56, 62) / 1e4
    longitude = lines.numbers(headers, 64, 71) / 1e4
    announced = lines.numbers(headers, 33, 36)
    level_counts = np.bincount(sounding[~blank], minlength=len(headers))
    good = np.bincount(sounding[readable], minlength=len(headers))
    # Extra levels are those of a sounding whose header is lost; too few are still this one's own.
    sound = ~np.isnat(time) & np.isfinite(latitude + longitude) & (good > 0) & (good <= announced)
    damaged = [f"line {headers[at] + 1}: {good[at]} readable levels" for at in np.flatnonzero(~sound)]
    report_damage(source.name, "sounding", damaged, int(sound.sum()))
    if (partial := sound & (good < np.maximum(announced, level_counts))).any():
        notify(
            f"{source.name}: levels are missing or damaged in {counted(int(partial.sum()), 'sounding')} "
            f"(first: line {headers[partial][0] + 1}). The other levels were read."
        )

    keep = readable & sound[sounding]
    sounding = sounding[keep]
    levels = {
        name: np.where(np.isin(values[keep], _MISSING), np.nan, values[keep] / _LEVEL[name][2])
        for name, values in fields.items()
    }
    levels["temperature"] = trimmed(levels["temperature"] + ZERO_CELSIUS)
    elevation = np.full(len(headers), np.nan)
    at_ground = levels.pop("type") % 10 == 1
    elevation[sounding[at_ground]] = levels["height"][at_ground]
    has_temperature = np.bincount(sounding, ~np.isnan(levels["temperature"]), len(headers)) > 0
    names = pd.Categorical([lines[line][1:12].strip() for line in headers])
    rows = pd.DataFrame(
        {
            "station": names[sounding],
            "time": time[sounding],
            "latitude": latitude[sounding],
            "longitude": longitude[sounding],
            "elevation": elevation[sounding],
            "kind": pd.Categorical.from_codes(has_temperature[sounding].astype(int), ["pilot", "sonde"]),
            **levels,
        }
    )
    # The third letter of an identifier is its network; V is for ships.
    if ships := [name for name in names.categories if name[2:3] == "V"]:
        rows["platform"] = np.where(rows["station"].isin(ships), "ship", "")
    understood = [("soundings", f"{sound.sum():,} read, {len(damaged):,} damaged")]
    return Parsed("IGRA 2", with_values(rows), understood)


def _times(lines: Lines, headers: np.ndarray) -> np.ndarray:
    """The nominal hour or, where that is missing, the time of release."""
    year, month, day, hour, release_hour, release_minute = (
        lines.numbers(headers, first, last)
        for first, last in ((14, 17), (19, 20), (22, 23), (25, 26), (28, 29), (30, 31))
    )
    minute = np.where((hour == 99) & (release_minute != 99), release_minute, 0)
    return from_parts(year, month, day, np.where(hour == 99, release_hour, hour), minute)
