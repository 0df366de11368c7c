"""A row for each sounding of a budget: its station, its launch, and the pressure at its ground."""

import numpy as np
import pandas as pd

from grids.arrays import Array
from grids.constants import RADIUS_KM, STANDARD_LAPSE_RATE
from grids.sphere import unit_vectors
from regional.core import atmosphere
from regional.core.notices import notify
from regional.core.robust import median_along
from regional.observations.reports import column

_SAME_SITE_KM = 3.0
_DEEPEST_LOW = 60.0  # hPa under the standard atmosphere: a sonde that starts higher has missed its ground
_WITNESSES = 3  # of a sounding's lowest heights, each of which implies a pressure at the ground
_AGREEMENT = 3.0  # hPa, besides a share of the depth through which a pressure is carried down
_AGREEMENT_SHARE = 0.04
_WILDEST_TEMPERATURE = 60.0  # K from the standard atmosphere


def launch_table(rows: pd.DataFrame) -> pd.DataFrame:
    """The launches of `rows`, which are sorted by `report` and by rising pressure.

    The columns are `station`, `time`, `latitude`, `longitude` and `elevation` (m); the pressures (hPa) at
    the `top`, the `foot` and the `ground`; and `grounded`, false where the ground is only a guess.
    The heights place the ground, so any that were rejected must be NaN.
    """
    lengths = np.bincount(rows["report"])
    ends = np.cumsum(lengths)
    feet = rows.iloc[ends - 1].reset_index(drop=True)
    foot = feet["pressure"].to_numpy()
    elevation = column(feet, "elevation")

    by_heights = _ground_by_heights(rows[rows["height"].notna()], elevation)
    standard = atmosphere.standard_pressure(np.nan_to_num(elevation, nan=1e4))
    by_foot = np.where(standard - foot > _DEEPEST_LOW, standard, foot)
    ground = np.where(np.isnan(by_heights), by_foot, by_heights)
    reported = column(feet, "surface_pressure")
    # A barometer is believed unless the sounding itself contradicts it.
    tolerance = np.where(np.isnan(by_heights), 2 * _DEEPEST_LOW, 3 * _AGREEMENT)
    believed = (np.abs(reported - ground) <= tolerance) | (np.isnan(elevation) & (reported >= foot))
    believed &= reported < atmosphere.standard_pressure(-700.0)
    if np.isnan([elevation, reported]).all() and (usual := np.median(foot)) < 1013 - _DEEPEST_LOW:
        notify(
            f"The soundings have no elevation, so omega starts from zero at their foot, near {usual:.0f} hPa."
        )
    launches = feet[["station", "latitude", "longitude"]].assign(
        time=np.minimum.reduceat(rows["time"].to_numpy(), ends - lengths),
        elevation=elevation,
        top=rows["pressure"].to_numpy()[ends - lengths],
        foot=foot,
        ground=np.where(believed, reported, ground),
        # A sounding that starts on a round pressure was cut to set levels, and its ground lies lower.
        grounded=believed | np.isfinite(by_heights) | (ground % 25 != 0),
    )
    return launches.assign(station=_station_names(launches))


def _ground_by_heights(rows: pd.DataFrame, elevation: Array) -> Array:
    """Each launch's pressure at its `elevation`, from the lowest height that the next ones bear out."""
    report = rows["report"].to_numpy()
    rank = np.searchsorted(report, report, "right") - 1 - np.arange(len(report))
    lowest = rows[rank < _WITNESSES]
    launch = lowest["report"].to_numpy()
    pressure = lowest["pressure"].to_numpy()
    lift = np.clip(column(lowest, "height") - elevation[launch], 0, 2e4)
    standard = atmosphere.standard_temperature(pressure)
    measured = column(lowest, "temperature")
    temperature = np.where(np.abs(measured - standard) < _WILDEST_TEMPERATURE, measured, standard)
    scale_height = atmosphere.SCALE_HEIGHT_PER_KELVIN * (temperature + STANDARD_LAPSE_RATE * lift / 2)

    implied, start = np.full((2, len(elevation), _WITNESSES), np.nan)
    implied[launch, rank[rank < _WITNESSES]] = pressure * np.exp(lift / scale_height)
    start[launch, rank[rank < _WITNESSES]] = pressure
    middle = median_along(implied, 1)[:, None]
    depth = middle - np.fmin.reduce(start, axis=1, keepdims=True)
    borne_out = np.abs(implied - middle) <= _AGREEMENT + _AGREEMENT_SHARE * depth
    chosen = implied[np.arange(len(implied)), borne_out.argmax(axis=1)]
    return np.where(borne_out.any(axis=1), chosen, np.nan)


def _station_names(launches: pd.DataFrame) -> pd.Series:
    """Where sondes have no name, or each its own, those that start from one site are a station."""
    names = launches["station"]
    if (names != "").all() and names.duplicated().mean() > 0.5:
        return names
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    spots, spot = np.unique(launches[["latitude", "longitude"]].round(2), axis=0, return_inverse=True)
    tree = KDTree(RADIUS_KM * unit_vectors(*spots.T))
    near = tree.sparse_distance_matrix(tree, _SAME_SITE_KM)
    site = pd.Series(connected_components(near, directed=False)[1][spot.ravel()])
    first = launches[["latitude", "longitude"]].groupby(site).transform("first")
    places = pd.Series(
        [f"{abs(y):.2f}{'NS'[y < 0]} {abs(x):.2f}{'EW'[x < 0]}" for y, x in first.to_numpy().tolist()]
    )
    sites_recur = site.duplicated(keep=False).mean() > 0.8 and site.nunique() < names.nunique()
    return places.where(sites_recur | (names == ""), names)
