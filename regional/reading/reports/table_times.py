"""The times of a user's table: one column, a date and a clock, or year, month, day and hour."""

import re
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.reading import times
from regional.reading.numbers import is_missing, tidy
from regional.reading.reports.cells import Cells, distinct
from regional.reading.reports.providers import remedy
from regional.settings.reading import ReadingSettings

PARTS = ("year", "month", "day", "hour", "minute", "second")
TIME_COLUMNS = ("time", "date", *PARTS, "day_of_year")
LOCAL_STANDARD = "local standard"
UNSTATED_ZONE = "unstated"
_CLOCK = re.compile(
    r"\d\d?(:\d\d){1,2}(\.\d+)?\D*([-+][\d:]+)?|\d{1,6} ?(z|utc)?|\d\d? ?[ap]m", re.IGNORECASE
)


def has_date(columns: Mapping[str, pd.Series], units: Mapping[str, str]) -> bool:
    """Whether the columns give whole dates, and not only a clock or a count from some launch."""
    if "date" in columns or _has_parts(columns):
        return True
    if "time" not in columns:
        return False
    if columns["time"].dtype.kind == "M" or re.search(r" since \D*\d", units.get("time", "")):
        return True
    texts = [text for text in _texts(columns["time"].iloc[:100])[1] if text]
    return not all(_CLOCK.fullmatch(text) or re.fullmatch(r"[-+]?\d{0,4}([.,]\d*)?", text) for text in texts)


def _has_parts(columns: Mapping[str, pd.Series]) -> bool:
    return "year" in columns and ("day_of_year" in columns or {"month", "day"} <= columns.keys())


def table_times(
    columns: Mapping[str, pd.Series], units: Mapping[str, str], cells: Cells, settings: ReadingSettings
) -> np.ndarray | None:
    """Naive UTC; None if the table has no time."""
    present = [name for name in TIME_COLUMNS if name in columns]
    has_parts = _has_parts(columns)
    if not has_parts and not {"time", "date"} & columns.keys():
        if present:
            raise InputError(
                f"{cells.place(columns[present[0]])}: this is not a whole date. "
                'Add a column "time" like 1991-08-19T12:00Z, or columns year, month, day and hour. '
                f"If they are there under other names, say so, as in {remedy('NAME', 'day')}."
            )
        return None
    time = columns.get("time")
    if time is not None and not has_date(columns, units) and time.notna().any():
        raise InputError(
            f"{cells.place(time)}: this is not a date, and none was found above the header. Add a line like "
            '"Launch time: 2024-05-01T11:00Z"; or, for a count, give its origin: '
            f"{remedy(str(time.name), 'time [seconds since 2024-05-01 11:00]')}."
        )
    if time is not None:
        if time.dtype.kind == "M":
            utc = time.dt.tz_convert(None) if time.dt.tz else time
            if utc.min().year < 1700 or utc.max().year >= 2200:
                raise InputError(f"{cells.place(time)}: a year is outside 1700 to 2199. Correct it.")
            return utc.to_numpy("datetime64[ns]", copy=True)
        if (counts := _counted_times(time, units.get("time", ""))) is not None:
            return counts
    if time is not None and not (("date" in columns or has_parts) and is_clock(time)):
        codes, texts = _texts(time)
        # Under the bare heading "time" such a number may as well be the second of the day.
        if re.search("date|valid", str(time.name).lower()) or any(
            re.fullmatch(r"\d{5}[.,]\d{5,}", text) for text in texts[:99]
        ):
            texts = [_from_serial(text) for text in texts]
        pieces = [(codes, texts)]
        lead = time
    else:
        lead = columns[next(name for name in ("date", "day", "day_of_year") if name in columns)]
        pieces = _dates(columns) + _clocks(columns)
    codes, texts = _joined(pieces)
    # A row with neither date nor clock has no time; one that lacks only its clock is refused.
    texts = ["" if text == " ?" else text for text in texts]
    zone = _zone([(columns[name], units.get(name, "")) for name in present], cells, settings)
    parse = partial(times.parse_times, texts, cells.first_place(lead, codes), settings.date_order, zone)
    first = parse()[codes]
    return first if zone == "UTC" else _in_row_order(first, parse(summer=False)[codes], columns)


def _in_row_order(first: np.ndarray, second: np.ndarray, columns: Mapping[str, pd.Series]) -> np.ndarray:
    """Where summer time ends, a station's clock times are the later of their meanings once they turn back."""
    twice = np.flatnonzero(first < second)
    if not len(twice):
        return first
    names = [name for name in ("station", "platform") if name in columns] or ["latitude", "longitude"]
    keys = [distinct(columns[name])[0] for name in names if name in columns]
    series = pd.Series(first).groupby(keys or [np.zeros(len(first))])
    newest_first = (series.transform("first") > series.transform("last")).to_numpy()
    station = series.ngroup().to_numpy()
    for _, night in pd.Series(twice).groupby([station[twice], first[twice].astype("datetime64[D]")]):
        rows = night.to_numpy()[:: -1 if newest_first[night.iloc[0]] else 1]
        later = rows[1:][np.cumsum(first[rows[1:]] < first[rows[:-1]]) > 0]
        if not len(later) and first[rows[0]] == first[rows[-1]]:
            # An hourly series only repeats a time: it then has twice as many rows as the others.
            others = pd.Series(first[(station == station[rows[0]]) & (first == second)]).value_counts()
            usual = others.median() if len(others) else not {"pressure", "height"} & columns.keys()
            later = rows[len(rows) // 2 :] if len(rows) == 2 * usual else later
        first[later] = second[later]
    return first


def from_standard_time(rows: pd.DataFrame, remarks: pd.Series | None, zone: str, name: str) -> None:
    """Turn local standard time to UTC: by the METARs in `remarks`, else by `zone`, else by longitude."""
    local = rows["time"]
    hours = pd.Series(np.nan, rows.index)
    if remarks is not None:
        clock = (
            remarks.astype(str)
            .str.extract(r" [A-Z0-9]{4} \d\d(\d\d)(\d\d)Z ")
            .astype(float)
            .set_axis(rows.index)
        )
        ahead = (local.dt.hour - clock[0] + (local.dt.minute - clock[1]) / 60 + 12) % 24 - 12
        hours = ((4 * ahead).round() / 4).groupby(rows["station"], observed=True).transform("median")
    if zone != "UTC":
        # Summer time moves the clock forward, in either hemisphere.
        days = np.array([f"{local.min().year}-01-15", f"{local.min().year}-07-15"], dtype="datetime64[ns]")
        hours = hours.fillna((days - times.to_utc(days, zone)).min() / np.timedelta64(1, "h"))
    if hours.isna().any():
        guess = (rows.get("longitude", hours) / 15).round()
        said = f"{name}: its times are in local standard time, and it does not say of which zone."
        how = 'Set reading.time_zone to a name like "America/Chicago", or to an offset like "-06:00".'
        if guess.isna().all():
            raise InputError(f"{said} {how}")
        notify(
            f"{said} By the longitude, UTC{guess.median():+.0f} was taken, which may be an hour off. {how}"
        )
        hours = hours.fillna(guess)
    rows["time"] = local - pd.to_timedelta(hours, "h")


Piece = tuple[np.ndarray, list[str]]


def _texts(column: pd.Series) -> Piece:
    codes, texts = distinct(column)
    # A column of whole numbers with a gap in it is often saved as 2024.0.
    texts = [re.sub(r"^(-?\d+)[.,]0$", r"\1", tidy(text)) for text in texts]
    return codes, ["" if is_missing(text) or text in ("-999", "-9999") else text for text in texts]


def _formatted(column: pd.Series, form: str) -> Piece:
    codes, texts = _texts(column)
    return codes, [form.format(text) if text else "" for text in texts]


def _dates(columns: Mapping[str, pd.Series]) -> list[Piece]:
    if "date" in columns:
        codes, texts = _texts(columns["date"])
        texts = [_from_serial(text) for text in texts]
        alone = not {"time", "hour"} & columns.keys()
        return [(codes, texts if alone else [re.sub(r"[ T]00:00:00$", "", text) for text in texts])]
    codes, years = _texts(columns["year"])
    years = [str(times.full_year(int(year))) if re.fullmatch(r"\d\d?", year) else year for year in years]
    if not {"month", "day"} <= columns.keys():
        codes, texts = _joined([(codes, years), _formatted(columns["day_of_year"], " day {}")])
        return [(codes, list(map(_from_day_of_year, texts)))]
    return [(codes, years), _formatted(columns["month"], "-{}"), _formatted(columns["day"], "-{}")]


def _from_day_of_year(text: str) -> str:
    """A date from "2024 day 122". With decimals, the day gives the clock too."""
    parts = re.fullmatch(r"((?:1[7-9]|2[01])\d\d) day (\d{1,3}(?:\.\d+)?)", text)
    if not parts or not 1 <= float(parts[2]) < 367:
        return text
    moment = (pd.Timestamp(parts[1]) + pd.Timedelta(days=float(parts[2]) - 1)).round("s")
    return str(moment).removesuffix(" 00:00:00")


def _from_serial(text: str) -> str:
    """A spreadsheet's date that has lost its format is a count of days, such as 43424."""
    if not re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):
        return text
    return str((pd.Timestamp("1899-12-30") + pd.Timedelta(days=float(text.replace(",", ".")))).round("s"))


def _clocks(columns: Mapping[str, pd.Series]) -> list[Piece]:
    clock = columns.get("time", columns.get("hour"))
    if (
        clock is None
        or clock.isna().all()
        or ("date" in columns and _texts(columns["date"].iloc[:1])[1][0].count(":") == 1)
    ):
        return []
    codes, texts = _texts(clock)
    # A spreadsheet drops the zeros of 0030.
    width = max((len(text) + len(text) % 2 for text in texts if text.isdigit()), default=2)
    pieces = [
        (codes, [f" {text.zfill(width) if text.isdigit() else text}" if text else " ?" for text in texts])
    ]
    if "time" not in columns and "minute" in columns:
        pieces += [_formatted(columns[part], ":{:0>2}") for part in ("minute", "second") if part in columns]
    return pieces


def _joined(pieces: list[Piece]) -> Piece:
    codes, texts = pieces[0]
    for more_codes, more in pieces[1:]:
        codes, pairs = pd.factorize(codes * len(more) + more_codes)
        texts = [texts[pair // len(more)] + more[pair % len(more)] for pair in pairs]
    return codes, texts


def is_clock(column: pd.Series) -> bool:
    if column.dtype.kind == "M":
        return False
    return all(_CLOCK.fullmatch(text) for text in _texts(column.iloc[:100])[1] if text)


def _counted_times(column: pd.Series, unit: str) -> np.ndarray | None:
    """Times given as a count from an origin: the header's, or else that of Unix."""
    if " since " not in unit:
        head = [text for text in _texts(column.iloc[:100])[1] if text]
        # No Unix time before 2027 can be taken for YYYYMMDDHH after 1800; later ones have no valid month.
        unix = re.compile(r"(\d{9}|1[0-7]\d{8}|1[89]\d\d(00|1[3-9]|[2-9]\d)\d{4})(\.\d+)?")
        if unit.lower() not in ("unix", "epoch") and not (head and all(map(unix.fullmatch, head))):
            return None
        unit = "seconds since 1970-01-01"
    counts = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    moments = times.from_counts(counts, unit)
    return None if moments is None or any(_texts(column[np.isnat(moments)])[1]) else moments


def _zone(headers: list[tuple[pd.Series, str]], cells: Cells, settings: ReadingSettings) -> str:
    """The zone in a header wins. Other words there, such as "yyyy-mm-dd", only describe the spelling."""
    for column, unit in headers:
        if unit and times.find_zone(unit):
            return unit
        local = re.search(r"local|\b(lt|[a-z]{1,2}[sd]t)\b", unit.lower())
        if local and settings.time_zone == "UTC":
            raise InputError(
                f'{cells.place(column)}: "{unit}" does not settle the time zone. '
                'Set reading.time_zone to a name like "America/Chicago", or to an offset like "-06:00".'
            )
    return settings.time_zone
