"""The last steps, which are the same for every format."""

import numpy as np
import pandas as pd

from grids.constants import EPSILON
from regional.core.atmosphere import wind_components
from regional.core.notices import notify
from regional.reading.reports.column_names import ALWAYS, ORDER, TEXTS
from regional.reading.reports.kinds import column, extremes, fill, is_unnamed, put, spans, station_numbers
from regional.reading.reports.parsed import counted
from regional.reading.reports.providers import FLAG
from regional.reading.units import trimmed
from regional.settings.reading import Provider, ReadingSettings

_SAME_PLACE_DEGREES = 0.1
_FAR_DEGREES = 5.0
_MEASURED_AS_ONE = (
    ("wind_direction", "wind_speed", "u", "v"),
    ("relative_humidity", "dewpoint", "mixing_ratio", "specific_humidity"),
)
_NAMING = ("station", "latitude", "longitude")


def derive_columns(rows: pd.DataFrame, name: str) -> None:
    """Winds become components, depressions dew points, and mixing ratios specific humidities too."""
    if "wind_to_direction" in rows:
        fill(rows, "wind_direction", (column(rows, "wind_to_direction") + 180) % 360)
    if "volume_mixing_ratio" in rows:
        share = column(rows, "volume_mixing_ratio")  # of the molecules of moist air
        fill(rows, "mixing_ratio", trimmed(EPSILON * share / np.maximum(1 - share, 1e-6)))
    if "wind_speed" in rows or "wind_direction" in rows:
        direction = column(rows, "wind_direction")
        speed = column(rows, "wind_speed")
        # As components these would pass for real winds, so no later check could find them.
        impossible = (speed < 0) | ((speed != 0) & ((direction < 0) | (direction > 360)))
        if impossible.any():
            notify(
                f"{name}: dropped {counted(int(impossible.sum()), 'wind')} with a negative speed "
                "or a direction outside 0 to 360°."
            )
        # Directions are few, so the sine of each is found once.
        codes, directions = pd.factorize(np.where(speed == 0, 0, direction), use_na_sentinel=False)
        speed = np.where(impossible, np.nan, speed)
        u, v = (trimmed(part[codes] * speed) for part in wind_components(directions, 1.0))
        if "u" in rows or "v" in rows:
            given = ~np.isnan(column(rows, "u") + column(rows, "v")) | np.isnan(u)
            u = np.where(given, column(rows, "u"), u)
            v = np.where(given, column(rows, "v"), v)
        put(rows, "u", u)
        put(rows, "v", v)
    if "dewpoint_depression" in rows:
        fill(rows, "dewpoint", trimmed(column(rows, "temperature") - column(rows, "dewpoint_depression")))
    if "mixing_ratio" in rows:
        ratio = column(rows, "mixing_ratio")
        fill(rows, "specific_humidity", trimmed(ratio / (1 + np.abs(ratio))))


def fill_along_track(rows: pd.DataFrame) -> None:
    """The sensors and the receiver report at different moments, so a wind's row may lack its pressure.

    Pressure is interpolated between its neighbours. Position is too, and is held beyond the last fix.
    """
    present = [name for name in ("latitude", "longitude", "pressure") if name in rows]
    columns = {name: rows[name].to_numpy(copy=True) for name in present}
    height = column(rows, "height" if "height" in rows else "altitude")
    moments = rows["time"].to_numpy() if "time" in rows else None
    for members in rows.groupby("report").indices.values():
        along = np.arange(len(members), dtype=float)
        if moments is not None and not np.isnat(moments[members]).any():
            seconds = (moments[members] - moments[members[0]]) / np.timedelta64(1, "s")
            along = seconds if len(np.unique(seconds)) == len(members) else along
        order = np.argsort(along)
        members = members[order]
        along = along[order]
        for name, track in columns.items():
            values = track[members]
            known = values > 0 if name == "pressure" else np.abs(values) <= 360
            if known.all() or not known.any():
                continue
            if name == "pressure":
                filled = np.exp(np.interp(along, along[known], np.log(values[known]), np.nan, np.nan))
                # With a height, an interpolated pressure would pass for a measured geopotential.
                filled[~np.isnan(height[members])] = np.nan
            else:
                filled = np.interp(along, along[known], np.unwrap(values[known], period=360))
            track[members] = np.where(known, values, trimmed(filled))
    for name, track in columns.items():
        rows[name] = track


def mark_unsettled(rows: pd.DataFrame, seconds: float) -> None:
    """At first a dropsonde has the aircraft's speed and warmth: no wind, and the rest doubtful."""
    if seconds and len(rows):
        early = rows["time"] < rows["time"].groupby(rows["report"]).transform("min") + pd.Timedelta(
            seconds=seconds
        )
        for name in (name for name in _MEASURED_AS_ONE[0] if name in rows):
            rows[name] = rows[name].mask(early)
        rows["quality"] = np.where(early, "doubtful", rows.get("quality", "good"))


def clean_elevations(rows: pd.DataFrame, name: str, settings: ReadingSettings) -> None:
    """Blank elevations that no station has. They are codes for missing, in any format."""
    if "elevation" not in rows:
        return
    elevation = column(rows, "elevation")
    low, high = settings.possible.get("elevation", (-np.inf, np.inf))
    coded = (
        (elevation < low) | (elevation > high) | np.isin(elevation, settings.never_real.get("elevation", []))
    )
    if coded.any():
        put(rows, "elevation", np.where(coded, np.nan, elevation))
        count = counted(int(coded.sum()), "row")
        notify(f"{name}: an elevation like {elevation[coded][0]:g} m was taken as missing, in {count}.")


def apply_flags(rows: pd.DataFrame, provider: Provider, name: str) -> None:
    """Drop the values that their provider flags as bad, and mark the rows that it calls doubtful."""
    dropped = 0
    for flags in [each for each in rows if each.endswith(FLAG)]:
        marks = rows.pop(flags).astype("category")
        quantity = flags.removesuffix(FLAG)
        # A wind or a humidity that is given in two ways is one measurement.
        for part in (
            part
            for part in next((each for each in _MEASURED_AS_ONE if quantity in each), [quantity])
            if part in rows
        ):
            present = rows[part].notna()
            bad, doubtful = (
                present & marks.isin(listed) for listed in (provider.bad_flags, provider.doubtful_flags)
            )
            rows[part] = rows[part].mask(bad)
            dropped = dropped + int(bad.sum())
            if doubtful.any():
                quality = rows.get("quality", pd.Series("good", rows.index)).astype(object)
                rows["quality"] = quality.mask(doubtful & (quality == "good"), "doubtful")
    if dropped:
        notify(f"{name}: dropped {counted(dropped, 'value')} that it flags as bad or as not observed.")


def clean_positions(rows: pd.DataFrame, placeholder_stations: int) -> None:
    """Bring longitudes within ±180°, and blank positions that are partial, impossible or a placeholder."""
    latitude = column(rows, "latitude")
    longitude = column(rows, "longitude")
    usable = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    origin = (latitude == 0) & (longitude == 0)
    if origin.any():
        there = rows[origin]
        named = there["station"] != ""
        levels = [name for name in ("time", "pressure", "height") if name in rows]
        unnamed = there[~named].groupby(levels, dropna=False).size().max() if not named.all() else 0
        if there["station"][named].nunique() + unnamed >= placeholder_stations:
            usable &= ~origin
        else:
            usable &= ~_awaits_a_fix(rows, origin, usable & ~origin)
    if (beyond := usable & (np.abs(longitude) > 180)).any():
        longitude = np.where(beyond, trimmed(longitude - np.copysign(360, longitude)), longitude)
    if beyond.any() or not usable.all() or not len(rows):
        put(rows, "latitude", np.where(usable, latitude, np.nan))
        put(rows, "longitude", np.where(usable, longitude, np.nan))


def _awaits_a_fix(rows: pd.DataFrame, at_origin: np.ndarray, elsewhere: np.ndarray) -> np.ndarray:
    """A receiver writes 0°N 0°E until it has a fix: its platform's other rows lie together, far away."""
    platforms = station_numbers(rows)
    distance = np.where(elsewhere, np.hypot(column(rows, "latitude"), column(rows, "longitude")), np.nan)
    nearest, farthest = extremes(distance, platforms)
    return at_origin & (np.isfinite(nearest) & (farthest < 2 * nearest) & (nearest > _FAR_DEGREES))[platforms]


def separate_platforms(rows: pd.DataFrame) -> None:
    """Where numbered reports share a name and a time but not a place, add the place to the name."""
    numbered = rows["report"].notna().to_numpy()
    reports = rows.loc[numbered, ["report", "time", *_NAMING]].groupby("report", sort=False)
    starts = reports[["station", "time", "latitude", "longitude"]].first().dropna(subset="latitude")
    namesakes = (
        starts.groupby(["station", "time"], dropna=False, sort=False, observed=True).ngroup().to_numpy()
    )
    # The parts of one sounding may round its position differently.
    extent = np.maximum(*(spans(column(starts, axis), namesakes) for axis in ("latitude", "longitude")))
    shared = starts[(extent > _SAME_PLACE_DEGREES)[namesakes] | is_unnamed(starts)]
    if len(shared):
        names = [
            f"{station} {abs(north):.2f}{'NS'[north < 0]} {abs(east):.2f}{'EW'[east < 0]}".strip()
            for station, north, east in zip(*(shared[name].tolist() for name in _NAMING), strict=True)
        ]
        codes, texts = _coded(rows["station"])
        same, texts = pd.factorize(np.array([*texts.tolist(), *names], dtype=object))
        renamed = shared.index.get_indexer(rows["report"])
        codes = np.where(renamed < 0, np.append(same, -1)[codes], same[renamed - len(names)])
        rows["station"] = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """The table as promised: its columns in order, with their types."""
    columns: dict[str, object] = {}
    for name in (name for name in ORDER if name in rows or name in (*ALWAYS, "quality")):
        if name in TEXTS:
            blank = "good" if name == "quality" else ""
            codes, texts = _coded(rows[name]) if name in rows else (np.full(len(rows), -1), [])
            columns[name] = pd.Series([*np.asarray(texts, dtype=object), blank], dtype=str).array.take(codes)
        elif name in rows:
            wanted = np.dtype("datetime64[ns]" if name == "time" else float)
            columns[name] = values if (values := rows[name]).dtype == wanted else values.astype(wanted)
        else:
            columns[name] = np.full(len(rows), np.nan)
    return pd.DataFrame(columns, copy=False).reset_index(drop=True)


def _coded(texts: pd.Series) -> tuple[np.ndarray, pd.Index]:
    return (
        (texts.cat.codes.to_numpy(), texts.cat.categories)
        if texts.dtype == "category"
        else pd.factorize(texts)
    )
