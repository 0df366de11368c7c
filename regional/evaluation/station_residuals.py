"""What each station reported at one time, against the analysis without it, layer by layer."""

from itertools import pairwise

import numpy as np
import pandas as pd

from grids.arrays import Array
from regional.core.flags import Flag
from regional.core.observations import ASCENT_KINDS, SURFACE_KINDS
from regional.core.variables import SURFACE, components
from regional.settings.smoother import StationSettings

SURFACE_LAYER, WHOLE_COLUMN = "surface", "all"
KEYS = ["station", "variable", "layer"]
_AT_SURFACE = [name for quantity in SURFACE for name in components(quantity)]
_LOWEST_HPA = 1100.0


def layer_bounds(settings: StationSettings) -> dict[str, tuple[float, float]]:
    """The bottom and the top of each layer aloft, by its name."""
    edges = [_LOWEST_HPA, *sorted(settings.layers_hpa, reverse=True), 0.0]
    return {f"{bottom:g}-{top:g} hPa": (bottom, top) for bottom, top in pairwise(edges)}


def reported_residuals(feedback: pd.DataFrame) -> pd.DataFrame:
    """The values that stations really reported, and that were used or `rejected`; but no thicknesses.

    Each gains its `residual` from the analysis without its station, which is NaN where that is not known.
    """
    # A stored feedback has no flags, only their texts.
    made_up = feedback["reason"].str.contains(Flag.BETWEEN_REPORTS.text, regex=False, na=False)
    judged = feedback["status"].isin(["used", "rejected"])
    rows = feedback[judged & ~made_up & feedback["pressure_bottom"].isna()]
    rejected = rows["status"] == "rejected"
    # The analysis is itself without what was rejected. It holds where the value was moved to.
    of_rejected = (rows["used_value"].fillna(rows["value"]) - rows["analysis"]).where(rejected)
    residual = (rows["value"] - rows["analysis_without"]).fillna(of_rejected)
    return rows.assign(rejected=rejected, residual=residual)


def station_residuals(feedback: pd.DataFrame, settings: StationSettings) -> pd.DataFrame:
    """A row for each report, variable and layer of the named sounding and surface stations.

    It has the `values` and those `rejected`, their mean `residual`, its `square`, the `expected` standard
    deviation of one value's residual, and whether it was `day`.
    """
    at_surface = feedback["variable"].isin(_AT_SURFACE) & feedback["kind"].isin(SURFACE_KINDS)
    aloft = feedback["kind"].isin(ASCENT_KINDS) & feedback["pressure"].notna()
    watched = feedback["variable"].isin(list(settings.matters)) & ~feedback["station"].isin(["", "SHIP"])
    rows = reported_residuals(feedback[(at_surface | aloft) & watched])
    # A rejected value may have none of its own, and the background's would hide a large fault.
    usual = rows.groupby(["variable", "pressure"], dropna=False)["analysis_without_error"].transform("median")
    expected = rows["analysis_without_error"].fillna(usual)
    expected = expected.fillna(np.hypot(rows["error"], rows["background_error"]))
    residual = rows["residual"]
    bounds = layer_bounds(settings)
    layer = np.select([rows["pressure"] > top for _, top in bounds.values()], list(bounds), SURFACE_LAYER)
    table = pd.DataFrame(
        {
            **{name: rows[name] for name in ("station", "variable", "time", "latitude", "longitude")},
            "layer": np.where(at_surface[rows.index], SURFACE_LAYER, layer),
            "rejected": rows["rejected"],
            "residual": residual,
            "square": residual**2,
            "expected": expected.where(residual.notna()),
        }
    )
    table = pd.concat([table, table[table["layer"] != SURFACE_LAYER].assign(layer=WHOLE_COLUMN)])
    means = {name: (name, "mean") for name in ("residual", "square", "expected")}
    firsts = {name: (name, "first") for name in ("time", "latitude", "longitude")}
    reports = table.groupby(KEYS).agg(
        values=("rejected", "size"), rejected=("rejected", "sum"), **means, **firsts
    )
    day = _is_day(
        reports["time"].to_numpy("datetime64[ns]"),
        reports["latitude"].to_numpy(),
        reports["longitude"].to_numpy(),
    )
    return reports.assign(day=day).reset_index()


def _is_day(time: Array, latitude: Array, longitude: Array) -> Array:
    """Whether the sun is up, by its mean motion; that is right to a quarter of an hour."""
    days = (time - time.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365.25)
    hour_angle = 2 * np.pi * (days - 0.5) + np.radians(longitude)
    north = np.radians(latitude)
    return np.asarray(
        np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour_angle) > 0
    )
