"""What the stations reported on one surface, coded as station models show it."""

import numpy as np
import pandas as pd

from grids.constants import ZERO_CELSIUS
from regional.core.atmosphere import dewpoint
from regional.core.observations import ASCENT_KINDS

SLOTS = ("upper_left", "lower_left", "upper_right")
_SURFACE = {"t2m": "upper_left", "td2m": "lower_left", "pmsl": "upper_right", "u10": "u", "v10": "v"}
_ALOFT = {"t": "upper_left", "rh": "lower_left", "z": "upper_right", "u": "u", "v": "v"}
_STATION = ["station", "kind", "latitude", "longitude"]
LOWEST_IN_DECAMETRES = 500.0  # hPa: for the stations' heights and the contours alike
_SAME_LEVEL = 1.0  # hPa


def station_key(level: float | None) -> str:
    """A sentence for the legend."""
    if level is None:
        right = "pressure (tenths of a hPa, last three digits)"
        return f"Stations: temperature over dew point (°C) at the left, {right} at the right."
    right = f"height ({'dam' if level <= LOWEST_IN_DECAMETRES else 'm'}, last three digits)"
    return f"Stations: temperature over dew-point depression (°C) at the left, {right} at the right."


def station_table(reports: pd.DataFrame, level: float | None) -> pd.DataFrame:
    """A row for each station in the feedback of a `level`, or of the surface; the most telling come first.

    It has the place, the text of each of `SLOTS`, `u` and `v` in m/s, and `<name>_rejected` for each.
    """
    slots = _SURFACE if level is None else _ALOFT
    rows = reports[reports["variable"].isin(slots) & (reports["status"] != "unused")]
    if level is not None:
        # The report itself where it was made on this level; else as it was moved there.
        moved = (rows["reported_pressure"] - level).abs() > _SAME_LEVEL
        adjusted = (moved | rows["reason"].str.contains("corrected")) & (rows["status"] != "rejected")
        rows = rows.assign(value=rows["value"].mask(adjusted, rows["used_value"]))
        rows = rows[rows["pressure_bottom"].isna()]  # a thickness is no height
    rows = rows.assign(slot=rows["variable"].map(slots), rejected=rows["status"] == "rejected")
    rows = rows.dropna(subset=["latitude", "longitude"]).sort_values("rejected", kind="stable")
    rows = rows.drop_duplicates([*_STATION, "slot"], keep="last").set_index([*_STATION, "slot"])
    values = rows["value"].unstack().reindex(columns=list(slots.values())).astype(float)
    rejected = rows["rejected"].astype(float).unstack().reindex(columns=values.columns) == 1
    table = pd.concat([values[["u", "v"]], _coded(values, rejected, level)], axis="columns")
    table = table.join(rejected.add_suffix("_rejected")).assign(rejected=rejected.any(axis="columns"))
    table = table.assign(values=values.notna().sum(axis="columns")).reset_index()
    table["ascent"] = table["kind"].isin(ASCENT_KINDS)
    return table.sort_values(["rejected", "ascent", "values"], ascending=False, kind="stable")


def _coded(values: pd.DataFrame, rejected: pd.DataFrame, level: float | None) -> pd.DataFrame:
    temperature, moisture, mass = (values[slot] for slot in SLOTS)
    if level is None:
        moisture = moisture - ZERO_CELSIUS
        code = 10 * mass
    else:
        moisture = (temperature - dewpoint(temperature, moisture)).clip(lower=0)
        code = mass / 10 if level <= LOWEST_IN_DECAMETRES else mass
    # Three digits could hide what is wrong with a rejected value, so that is written in full.
    in_full = _spelled(mass, "{:.1f}" if level is None else "{:.0f}")
    texts = (
        _spelled(np.round(temperature - ZERO_CELSIUS) + 0.0, "{:.0f}"),
        _spelled(np.round(moisture) + 0.0, "{:.0f}"),
        _spelled(np.round(code) % 1000, "{:03.0f}").mask(rejected["upper_right"], in_full),
    )
    return pd.DataFrame(dict(zip(SLOTS, texts, strict=True)))


def _spelled(numbers: pd.Series, form: str) -> pd.Series:
    texts = [form.format(number)[:7] if np.isfinite(number) else "" for number in numbers]
    return pd.Series(texts, numbers.index, dtype=object)
