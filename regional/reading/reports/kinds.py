"""Helpers for rows of reports: their kinds, their levels, and which of them are one ascent."""

import numpy as np
import pandas as pd

from regional.core import atmosphere
from regional.core.groups import among
from regional.core.observations import ASCENT_KINDS

HEIGHTS = ("height", "altitude", "gps_altitude", "pressure_altitude", "height_above_ground")
LONGEST_ASCENT = np.timedelta64(4, "h")
SHALLOWEST_ASCENT_M = 300.0


def column(rows: pd.DataFrame, name: str) -> np.ndarray:
    """A column's values, not to be written to; NaN throughout if the rows lack it."""
    return rows[name].to_numpy() if name in rows else np.broadcast_to(np.nan, len(rows))


def put(rows: pd.DataFrame, name: str, values: np.ndarray) -> None:
    """Set a column without the copy that pandas makes of a bare array."""
    rows[name] = pd.Series(values, index=rows.index, copy=False)


def fill(rows: pd.DataFrame, name: str, values: np.ndarray, where: np.ndarray | bool = True) -> None:
    """Put `values` into the gaps of a column, which is made if need be."""
    gaps = where & ~np.isnan(values)
    if gaps.any():
        old = column(rows, name)
        put(rows, name, np.where(gaps & np.isnan(old), values, old))


def is_kind(rows: pd.DataFrame, *kinds: str) -> np.ndarray:
    return _is_among(rows["kind"], kinds)


def is_unnamed(rows: pd.DataFrame) -> np.ndarray:
    return _is_among(rows["station"], ("",))


def _is_among(column: pd.Series, words: tuple[str, ...]) -> np.ndarray:
    texts = column.array
    if not isinstance(texts, pd.Categorical):
        return column.isin(words).to_numpy()
    is_among = np.zeros(len(texts), dtype=bool)
    for code in np.flatnonzero(among(np.asarray(texts.categories), words)).tolist():
        is_among |= texts.codes == code
    return is_among


def station_numbers(rows: pd.DataFrame) -> np.ndarray:
    """A number from 0 for each name, and so one for all the unnamed rows."""
    names = rows["station"].array
    if isinstance(names, pd.Categorical) and names.codes.min(initial=0) >= 0:
        return names.codes.astype(np.intp)
    return pd.factorize(rows["station"], use_na_sentinel=False)[0]


def extremes(values: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value of each numbered group; infinite for one that has none."""
    if (gaps := np.isnan(values)).any():
        count = groups.max() + 1
        values = values[~gaps]
        groups = groups[~gaps]
    else:
        count = groups.max(initial=-1) + 1
    least = np.full(count, np.inf)
    greatest = np.full(count, -np.inf)
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest


def spans(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """How far the values of each numbered group range; -inf for one that has none."""
    least, greatest = extremes(values, groups)
    return greatest - least


def report_numbers(rows: pd.DataFrame) -> np.ndarray:
    """One number for the rows of a station and time; unnamed rows go by position."""
    keys = [rows["time"].to_numpy("datetime64[ns]").view(np.int64)]
    if (unnamed := is_unnamed(rows)).any():
        keys += [np.where(unnamed, column(rows, name), 0) for name in ("latitude", "longitude")]
    numbers = station_numbers(rows)
    for key in keys:
        codes, values = pd.factorize(key, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(values) + codes)[0]
    return numbers


def moments(rows: pd.DataFrame) -> np.ndarray:
    """The distinct times, in order."""
    time = rows["time"].to_numpy("datetime64[ns]")
    changes = np.flatnonzero(np.diff(time.view(np.int64))) + 1  # most rows repeat the time before them
    return np.unique(np.concatenate([time[:1], time[changes]]))


def one_row_each(rows: pd.DataFrame) -> bool:
    """Whether stations have one pressure at a time, and not the same standard level for all."""
    pressure = column(rows, "pressure")
    known = ~np.isnan(pressure)
    if not known.any() or np.isin(pressure[known], atmosphere.STANDARD_LEVELS).all():
        return False
    reports = report_numbers(rows)[known]
    most = 1.02 * np.count_nonzero(np.bincount(reports))
    return bool(len(reports) <= most or pd.Series(pressure[known]).groupby(reports).nunique().sum() <= most)


def kind_of_ascent(rows: pd.DataFrame) -> str:
    return "sonde" if "pressure" in rows or "temperature" in rows else "pilot"


def name_lone_ascent(rows: pd.DataFrame, name: str) -> None:
    """Name an unnamed table that is one drifting sonde, whose rows would else be separate reports."""
    if not 10 <= len(rows) <= 100_000 or not (is_unnamed(rows) & is_kind(rows, *ASCENT_KINDS)).all():
        return
    track = np.column_stack([level(rows), rows["latitude"], rows["longitude"]])
    time = rows["time"].to_numpy()[is_placed := ~np.isnan(track).any(axis=1)]
    track = track[is_placed]
    track[:, 2] = np.unwrap(track[:, 2], period=360)
    is_timed = len(np.unique(time)) > len(rows) / 2
    # One that is followed on its way down too is a single line only in the order of time.
    for order in (track[:, 0], time)[: 1 + is_timed]:
        steps = np.abs(np.diff(track[np.argsort(order)], axis=0))
        if len(steps) < 9 or np.mean(steps[:, 0] > 0) < 0.6 or steps[:, 1:].max() > 0.5:
            continue
        extent = np.ptp(track[:, 1:], axis=0).sum()
        if steps[:, 1:].sum() <= 3 * extent and (extent > 0 or is_timed):
            rows["station"] = name


def join_ascents(rows: pd.DataFrame, gap_minutes: float) -> None:
    """Give levels that are timed one by one the time of their launch."""
    of_ascents = is_kind(rows, *ASCENT_KINDS)
    if not of_ascents.any():
        return
    time = rows["time"].to_numpy()
    gap = np.timedelta64(int(min(gap_minutes, 1e6) * 60), "s")
    if not (np.diff(moments(rows)) <= gap).any():
        return
    chosen = np.flatnonzero(of_ascents & ~is_unnamed(rows) & ~np.isnat(time))
    if not len(chosen):
        return
    part = rows.iloc[chosen]
    groups = pd.Series(level(part)).groupby([pd.factorize(part["station"])[0], time[chosen]])
    layers = groups.agg(["min", "max"])
    station, when = (layers.index.get_level_values(level).to_numpy() for level in (0, 1))
    low, high = layers.to_numpy().T
    # Whole profiles in quick succession, as from a profiler, overlap; the pieces of one ascent don't.
    overlap = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1]) > SHALLOWEST_ASCENT_M / 3
    starts = np.r_[True, (np.diff(station) != 0) | (np.diff(when) > gap) | overlap]
    first = np.flatnonzero(starts)
    chain = np.cumsum(starts) - 1
    deep = np.fmax.reduceat(high, first) - np.fmin.reduceat(low, first) >= SHALLOWEST_ASCENT_M
    brief = np.maximum.reduceat(when, first) - when[first] <= LONGEST_ASCENT
    joined = time.copy()
    joined[chosen] = np.where((deep & brief)[chain], when[first][chain], when)[groups.ngroup().to_numpy()]
    rows["time"] = joined


def level(rows: pd.DataFrame, at: np.ndarray | slice = slice(None)) -> np.ndarray:
    """The height of each row, or of some, by the standard atmosphere where it has a pressure."""
    by_pressure = pressure_height(column(rows, "pressure")[at])
    return np.where(np.isnan(by_pressure), any_height(rows)[at], by_pressure)


def pressure_height(pressure: np.ndarray) -> np.ndarray:
    """Heights in the standard atmosphere, of pressures that may be wild. Tables repeat theirs."""
    codes, distinct = pd.factorize(pressure, use_na_sentinel=False)
    return atmosphere.standard_height(np.clip(distinct, 0.01, 2000))[codes]


def any_height(rows: pd.DataFrame) -> np.ndarray:
    """The first column of heights that the rows have, whatever it is counted from."""
    return column(rows, next((name for name in HEIGHTS if name in rows), "height"))
