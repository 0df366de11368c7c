"""What a file says above its table: the station, its place, and the launch from which rows are timed."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.reading.layout import is_data, split_line
from regional.reading.numbers import is_missing, tidy
from regional.reading.reports import finishing, kinds
from regional.reading.reports.cells import Cells, one_text, value_of
from regional.reading.reports.column_names import QUANTITIES, interpret
from regional.reading.reports.table_times import TIME_COLUMNS, has_date, table_times
from regional.reading.times import find_zone
from regional.reading.units import find_unit, standard_unit
from regional.reading.vocabulary import words
from regional.settings.reading import Provider, ReadingSettings

Facts = dict[str, tuple[str, str]]  # each quantity's text and unit
PLACE = ("latitude", "longitude", "elevation")

# A label, perhaps with its unit in brackets; a sign or a gap; and a value.
_LINE = re.compile(
    r'^[#%!" ]*([^\W\d](?:[\w ./-]|[\[(][^\])\n]{0,30}[\])]){0,60}?)"? ?(?:[:=,;\t]| {2})'
    r'[:=,;\t "]{0,200}([^\s:=,;"].{0,80})',
    re.MULTILINE,
)
_ZONE = re.compile(
    r'(?:time.?zone|utc.?offset)"?[ :=,;\t"]+([^\n,;\t"]{1,40})'
    r"|\b(?:times?|dates?)\b[^\n,;]{0,30}\b(local)\b",
    re.IGNORECASE,
)
_ASIDES = re.compile(
    r"(?<![a-z])(balloon|launch|release|point|start|drop|(site|station)(?=[ _.][lahe])|utc(?= )|and|of"
    r"|(from|above) .*level)(?![a-z])",
    re.IGNORECASE,
)
_TRACK_DEGREES = 0.5
_DROP_M = 600.0
_DAY = np.timedelta64(24, "h")
_COUNTERS = ("elapsed", "time", "hour", "minute", "second")


def read_facts(text: str, provider: Provider) -> Facts:
    """From the provider's patterns, and then from lines like "Launch latitude: 40.59 N"."""
    text = text if provider.title else _one_fact_a_line(text)
    patterns = (*provider.facts, *words("names")["facts"])
    matches = (re.search(pattern, text, re.MULTILINE) for pattern in patterns)
    pairs = [pair for match in matches if match for pair in match.groupdict().items() if pair[1]]
    pairs += [(label, re.split(r'[\t;"]|,(?!\d)|  +\w+:', value)[0]) for label, value in _LINE.findall(text)]
    facts: Facts = {}
    if zone := _ZONE.search(text):
        facts["zone"] = (tidy(zone[1] or zone[2]), "")
    for label, value in pairs:
        meaning = interpret(label) or interpret(" ".join(_ASIDES.sub("", label).split()))
        if meaning and meaning.quantity == "date" and "day" in facts:  # a provider's pattern has read it
            continue
        if meaning and not is_missing(tidy(value)) and label.lower() != "height":  # which may be a sensor's
            quantity = "elevation" if meaning.quantity in ("altitude", "height") else meaning.quantity
            facts.setdefault(quantity, (tidy(value), meaning.unit))
    return facts


def _one_fact_a_line(text: str) -> str:
    """A row of labels over a row of values, as lines like "Latitude: 40.5"."""
    rows = [split_line(line, ",") for line in text.strip().split("\n")]
    if len(rows) == 2 and min(map(len, rows)) > 2 and not is_data(rows[0]) and is_data(rows[1]):
        return "\n".join(f"{label}: {value}" for label, value in zip(*rows, strict=False))
    return text


def stated_zone(facts: Facts, setting: str, name: str) -> str:
    """The zone of a table's clock: the user's setting, or else the one that is named above the header."""
    written = facts.get("zone", ("",))[0]
    if setting != "UTC" or not written:
        return setting
    if re.fullmatch(r"[-+]?\d\d?(\.\d+)?", written):  # hours
        minutes = round(abs(float(written)) * 60)
        written = f"{'-' if written[0] == '-' else '+'}{minutes // 60:02}:{minutes % 60:02}"
    if find_zone(written):
        return written
    if not re.search(r"\b(UTC|GMT)\b(?! ?[-+])", written, re.IGNORECASE):
        notify(
            f'{name}: its times are given as "{written}", which settles no zone, so they were taken as UTC. '
            'Set reading.time_zone to a name like "America/Chicago", or to an offset like "-06:00".'
        )
    return setting


def place_of(facts: Facts, name: str) -> float:
    """A latitude, longitude or elevation in our units; NaN if it is not given, or is no number."""
    text, written = facts.get(name, ("", ""))
    dimension = str(QUANTITIES[name][0])
    value, unit = value_of(text, dimension, "." if name == "elevation" else None)
    unit = unit or find_unit(dimension, written) or standard_unit(dimension)
    return float(unit.convert(np.array(value if -500 < value < 30_000 else np.nan)))


def times_from_launch(
    columns: Mapping[str, pd.Series],
    units: Mapping[str, str],
    facts: Facts,
    cells: Cells,
    settings: ReadingSettings,
) -> tuple[np.ndarray, np.datetime64] | None:
    """Each row's time, and the launch; None if the table has dates of its own, or none stands above it."""
    given = {
        name: pd.Series([facts[name][0]], ["above the header"], name=name)
        for name in TIME_COLUMNS
        if name in facts
    }
    if not given or not columns or has_date(columns, units) or not has_date(given, {}):
        return None
    has_clock = bool({"hour", "time"} & given.keys()) or ":" in facts["date" if "date" in facts else "day"][0]
    counter = next((name for name in _COUNTERS if name in columns), None)
    launches = None
    # A remark such as "Date: see the log" need not stop a table that has no use for it.
    with suppress(*([] if counter else [InputError])):
        launches = table_times(given, {name: facts[name][1] for name in given}, cells, settings)
    if launches is None or not (counter or has_clock):
        return None
    launch = launches[0]
    count = len(next(iter(columns.values())))
    if counter is None or not count:
        return np.full(count, launch), launch
    column = columns[counter]
    first = str(columns[counter].iloc[0])
    unit = find_unit("duration", units.get(counter, "min" * (counter == "minute")).partition(" ")[0])
    # With no unit, a count starts near zero at a known moment; other numbers are a clock's, like 1102.
    is_count = ":" not in first and (unit or (has_clock and not re.match(r"\s*0*[1-9]\d{3}", first)))
    if counter == "hour" or (counter == "time" and not is_count):
        date = facts["date"][0] if "date" in facts and not has_clock else str(launch)[:10]
        times = table_times({**columns, "date": pd.Series(date, column.index)}, units, cells, settings)
        assert times is not None
        if "station" not in columns or columns["station"].nunique() == 1:  # the clock may pass midnight
            times = times + _DAY * np.cumsum(np.diff(times, prepend=times[0]) < -_DAY / 2)
        times = times - _DAY * np.nan_to_num(np.rint((times[0] - launch) / _DAY)).astype(int) * has_clock
    else:
        seconds = (unit or standard_unit("duration")).convert(cells.numbers(column, "elapsed")[0])
        times = launch + pd.to_timedelta(seconds, "s").to_numpy("timedelta64[ns]")
    return times, launch if has_clock else pd.Series(times).min().to_datetime64()


def _is_one_platform(rows: pd.DataFrame, is_launched: bool) -> bool:
    """Whether the rows are of one station, or follow one track in time."""
    if "latitude" not in rows or "longitude" not in rows or not is_launched:
        return "latitude" not in rows and rows["station"].nunique() <= 1
    places = rows[["latitude", "longitude"]].dropna()[:1000]
    step = ((places.diff() + 180) % 360 - 180).abs().max(axis=None)
    jumps = step > (_TRACK_DEGREES if rows["time"].nunique() > 1 else 0)
    return rows["station"].nunique() <= 1 and not jumps


def complete(
    rows: pd.DataFrame, facts: Facts, launch: np.datetime64 | None, station: str, provider: Provider
) -> None:
    """Give the rows of one station what stands above them. A deep profile with a launch is one ascent."""
    one_ascent = provider.one_ascent
    if not one_ascent and not provider.facts and not _is_one_platform(rows, launch is not None):
        facts, station = {}, station * (launch is None)  # what stands above the rows is only a title
    elif launch is not None and not provider.kind and kinds.is_kind(rows, "").all() and len(rows):
        levels = pd.Series(kinds.level(rows))
        times = rows["time"]
        is_brief = not times.max() - times.min() > kinds.LONGEST_ASCENT
        one_ascent |= is_brief and levels.max() - levels.min() >= kinds.SHALLOWEST_ASCENT_M
    if one_ascent:
        rows["report"] = pd.factorize(rows["station"])[0]
        finishing.mark_unsettled(rows, provider.settling_seconds)
        rows["kind"] = one_text(kinds.kind_of_ascent(rows), len(rows))
        finishing.fill_along_track(rows)
        rows["time"] = rows["time"] if launch is None else launch
    if (name := facts.get("station", (station, ""))[0]) and kinds.is_unnamed(rows).all():
        rows["station"] = one_text(name, len(rows))
    place = {name: place_of(facts, name) for name in PLACE}
    if (
        one_ascent
        and "height_above_ground" not in rows
        and place["elevation"] > pd.Series(kinds.level(rows)).min() + _DROP_M
    ):
        del place["elevation"]  # a dropsonde's launch is on board
    for name, value in place.items():
        if not np.isnan(value):
            kinds.fill(rows, name, np.full(len(rows), value))
