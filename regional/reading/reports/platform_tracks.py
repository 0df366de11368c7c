"""How a platform moves from row to row: whether it climbs, as no station does, or outruns the wind."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from grids.constants import EARTH_RADIUS
from regional.reading.reports import kinds
from regional.settings.reading import EvidenceSettings

_WINDOW_S = 1800  # in which a climb is sought
_STEP_S = 120  # between the fixes that give a speed, so that rounded positions do no harm
_LONGEST_STEP_S = 3600
_FASTEST = 450.0  # m/s; a greater jump is from one platform to another
_DEEPEST_MINUTE_M = 1200.0  # no aircraft climbs or sinks further in a minute
_USUAL_WIND = 30.0  # m/s, allowed for where none is reported
_M_PER_HPA = 20.0  # at most, up to 5 km
_MOVED_DEGREES = 0.01
_STEEPEST_ROAD = 0.2
_WIDEST_ASCENT_M = 150_000.0
_FEWEST_UNNAMED = 6  # rows with no name that show one track
_FEWEST_UNTIMED = 50
_DENSE_STEP_M = 300.0


class Climbs(NamedTuple):
    """For each row, what its platform does at some time."""

    through_air: np.ndarray
    by_road: np.ndarray  # slowly and over a long way, as a car could


def _varying(rows: pd.DataFrame, platforms: np.ndarray, least_spans: dict[str, float]) -> np.ndarray:
    """The rows of platforms over which any of the columns varies by so much. It quickly rules most out."""
    varies = np.zeros(platforms.max(initial=-1) + 1, dtype=bool)
    for name in least_spans.keys() & set(rows):
        varies |= kinds.spans(kinds.column(rows, name), platforms) >= least_spans[name]
    return varies[platforms]


def _track(rows: pd.DataFrame, platforms: np.ndarray, among: np.ndarray) -> pd.DataFrame:
    """The chosen rows that have a level, indexed by row number. Rows with no time are all at one moment."""
    numbers = np.flatnonzero(among)
    rows = rows.iloc[numbers]
    time = rows["time"].to_numpy("datetime64[ns]")
    columns = {
        "platform": platforms[numbers],
        "is_named": ~kinds.is_unnamed(rows),
        "seconds": np.where(np.isnat(time), 0, time.astype("int64") / 1e9),
        "level": kinds.level(rows),
        "latitude": np.radians(kinds.column(rows, "latitude")),
        "longitude": np.radians(kinds.column(rows, "longitude")),
    }
    return pd.DataFrame(columns, numbers).dropna(subset="level")


def _rows_of(rows: pd.DataFrame, platforms: np.ndarray, chosen: Iterable[int]) -> np.ndarray:
    """The rows of some platforms that have a level."""
    belongs = np.isin(platforms, list(chosen))
    return belongs & ~np.isnan(kinds.level(rows)) if belongs.any() else belongs


def _step_lengths(track: pd.DataFrame) -> np.ndarray:
    """In metres, from each row to the next."""
    latitude = track["latitude"].to_numpy()
    east = (np.diff(track["longitude"]) + np.pi) % (2 * np.pi) - np.pi
    return EARTH_RADIUS * np.hypot(np.diff(latitude), east * np.cos(latitude[1:]))


def climbs(
    rows: pd.DataFrame, among: np.ndarray, settings: EvidenceSettings, shallow: bool = False
) -> Climbs:
    """Which of the chosen rows are of a platform that passes through levels within half an hour.

    A `shallow` climb counts too if heights show it, since a pressure may change that much in a storm.
    """
    if not among.any():
        return Climbs(among, among)
    platforms = kinds.station_numbers(rows)
    least = settings.shallow_climb_m if shallow else settings.climb_m
    by_height = _varying(rows, platforms, dict.fromkeys(kinds.HEIGHTS, least))
    by_pressure = _varying(rows, platforms, {"pressure": settings.climb_m / _M_PER_HPA})
    if not (changing := among & (by_height | by_pressure)).any():
        return Climbs(changing, changing)
    track = _track(rows, platforms, changing)
    needed = np.where(by_height[track.index], least, settings.climb_m)
    window = track["platform"].to_numpy() * 2**32 + (track["seconds"].to_numpy() // _WINDOW_S).astype("int64")
    levels = track["level"].groupby(window)
    is_deep = (levels.transform("max") - levels.transform("min") >= needed).to_numpy()
    is_deep = is_deep & (levels.transform("size").to_numpy() >= 3)
    in_air: set[int] = set()
    on_road: set[int] = set()
    for _, part in track[is_deep].groupby(window[is_deep]):
        platform = part["platform"].iloc[0]
        if platform not in in_air and (way := _way_up(part.sort_values(["seconds", "level"]), settings)):
            (in_air if way == "air" else on_road).add(platform)
    return Climbs(
        among & _rows_of(rows, platforms, in_air), among & _rows_of(rows, platforms, on_road - in_air)
    )


def _way_up(part: pd.DataFrame, settings: EvidenceSettings) -> str:
    """ "air", "road", or nothing if the rows are not one platform's climb."""
    levels = np.sort(part["level"].to_numpy())
    depth = levels[-1] - levels[0]
    # A wild value or two leave a gap, or most of the levels together.
    if np.diff(levels).max() > 0.75 * depth or np.ptp(np.percentile(levels, [25, 75])) < 0.2 * depth:
        return ""
    placed = part.dropna(subset="latitude")
    path = _step_lengths(placed).sum()
    if not part["is_named"].iloc[0] and path > 0:
        reach = _step_lengths(placed.iloc[[0, -1]]).sum() if len(placed) else 0
        is_timed = part["seconds"].nunique() > len(part) / 2
        # With no times, only a flight has so many rows that follow one another closely.
        is_dense = len(placed) >= _FEWEST_UNTIMED and np.median(_step_lengths(placed)) < _DENSE_STEP_M
        is_flight = (is_timed or is_dense) and len(part) >= _FEWEST_UNNAMED and path <= max(3 * reach, depth)
        # A few rows, or rows of one time, must rise straight, and more steeply than stations on a slope.
        steps = np.diff(part["level"])
        is_steep = depth > _STEEPEST_ROAD * path and path < 1.5 * reach and len(part) > 3
        if not is_flight and not (is_steep and ((steps > 0).all() or (steps < 0).all())):
            return ""
    if path > _WIDEST_ASCENT_M:
        return ""
    is_slow = depth < settings.climb_rate * np.ptp(part["seconds"].to_numpy())
    return "road" if is_slow and depth < _STEEPEST_ROAD * path else "air"


def outruns_the_wind(rows: pd.DataFrame, among: np.ndarray, settings: EvidenceSettings) -> np.ndarray:
    """Which of the chosen rows are of a platform that is mostly much faster than the wind it reports."""
    if not among.any():
        return among
    moments = kinds.moments(rows)
    if not (np.diff(moments) <= np.timedelta64(_LONGEST_STEP_S, "s")).any():
        return np.zeros(len(rows), dtype=bool)
    platforms = kinds.station_numbers(rows)
    moves = _varying(rows, platforms, {"latitude": _MOVED_DEGREES, "longitude": _MOVED_DEGREES})
    if not moves.any():
        return moves
    track = _track(rows, platforms, among & moves & rows["time"].notna().to_numpy())
    wind = np.fmax(
        kinds.column(rows, "wind_speed"), np.hypot(kinds.column(rows, "u"), kinds.column(rows, "v"))
    )
    track = track.assign(wind=wind[track.index]).dropna(subset="latitude")
    # A whole profile at one time is a sounding, though it may bear the name of the aircraft that dropped it.
    levels = track.groupby(["platform", "seconds"])["level"]
    track = track[~(levels.transform("max") - levels.transform("min") > _DEEPEST_MINUTE_M)]
    # Unnamed reports of many places share their times, as the rows of one track don't.
    unnamed = track["seconds"][~track["is_named"]]
    if unnamed.nunique() < max(0.9 * len(unnamed), _FEWEST_UNNAMED):
        track = track[track["is_named"]]
    slots = track["platform"] * 2**32 + (track["seconds"] // _STEP_S).astype("int64")
    is_last = ~track["platform"].duplicated(keep="last") & (track["seconds"].diff() > 0)
    fixes = track[~slots.duplicated() | is_last].sort_values(["platform", "seconds"])
    seconds = np.diff(fixes["seconds"])
    platform = fixes["platform"].to_numpy()
    is_step = (np.diff(platform) == 0) & (seconds >= _STEP_S / 8) & (seconds <= _LONGEST_STEP_S)
    speed = _step_lengths(fixes)[is_step] / seconds[is_step]
    wind = np.nan_to_num(fixes["wind"].to_numpy()[1:][is_step], nan=_USUAL_WIND)
    # What rises or falls as a sonde does needs stronger evidence, since its wind may simply be wrong.
    climb = np.abs(np.diff(fixes["level"])[is_step]) / seconds[is_step]
    least = wind + settings.airspeed * np.where(climb > settings.climb_rate, 2, 1)
    least[climb > _DEEPEST_MINUTE_M / 60] = np.inf
    is_fast = pd.Series((speed > least) & (speed < _FASTEST)).groupby(platform[1:][is_step])
    shares = is_fast.mean()
    flying = shares.index[(shares > 0.6) & (is_fast.sum() >= 2)]
    return among & _rows_of(rows, platforms, flying)
