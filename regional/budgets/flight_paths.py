"""When and where each sonde passed each level, also where its file gives only the launch."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from grids.arrays import Array
from regional.budgets.areas import offsets, place_at
from regional.core import atmosphere
from regional.core.notices import notify
from regional.observations.soundings import REPORT_STRIDE
from regional.settings.budget import BudgetSettings

_NOMINAL_SHARE = 0.9  # of the soundings: if so many are stamped on the whole hour, that is not their launch
_STILL_DEGREES = 1e-3  # a sonde that moves less has been given its station's position


class FlightPaths(NamedTuple):
    """All are (launch, level)."""

    latitude: Array
    longitude: Array
    elapsed: Array  # seconds from the time of the launch to that at which the level counts
    drift: Array  # (2, launch, level), m/s: the sonde's own motion, if its file gives positions; else NaN


def flight_paths(
    rows: pd.DataFrame,
    launches: pd.DataFrame,
    levels: Array,
    position: tuple[Array, Array],
    profiles: dict[str, Array],
    flown: bool,
    settings: BudgetSettings,
) -> FlightPaths:
    """`position` is the reported latitude and longitude on the levels, and `profiles` has "wind" and "z".

    The sondes of `flown` patterns are taken to fall, and others to rise, unless their rows' times tell.
    """
    reported = _reported_elapsed(rows, launches, levels)
    timed = np.ptp(reported, axis=1, keepdims=True) > 0
    assumed = _assumed_elapsed(launches, levels, profiles["z"][0], flown, settings)
    clock = np.where(timed, reported, assumed)
    counts_later = not flown and _stamped_at_launch(launches["time"][~timed[:, 0]], settings)

    latitude, longitude = position
    start = launches["latitude"].to_numpy()[:, None], launches["longitude"].to_numpy()[:, None]
    moved = np.abs(latitude - start[0]) + np.abs(longitude - start[1]) > _STILL_DEGREES
    tracked = moved.any(axis=1)
    drift = np.full((2, *clock.shape), np.nan)
    if tracked.any() and len(levels) > 1:
        path = offsets(start[0][tracked], start[1][tracked], latitude[tracked], longitude[tracked])
        step = np.gradient(clock[tracked], axis=1)
        drift[:, tracked] = np.gradient(path, axis=2) / np.where(step != 0, step, np.nan)

    standing = ~tracked & np.isfinite(profiles["wind"][0]).any(axis=1)
    if standing.any() and (settings.drift == "always" or (settings.drift == "auto" and tracked.any())):
        notify(
            f"{standing.sum():,} of {len(standing):,} soundings have no positions aloft, so their drift is "
            "worked out from their winds (budget.drift)."
        )
        path = _carried(profiles["wind"][:, standing], clock[standing])
        latitude, longitude = latitude.copy(), longitude.copy()
        latitude[standing], longitude[standing] = place_at(start[0][standing], start[1][standing], *path)
    return FlightPaths(latitude, longitude, clock if counts_later else reported, drift)


def _reported_elapsed(rows: pd.DataFrame, launches: pd.DataFrame, levels: Array) -> Array:
    """Seconds since the launch by the rows' own times; zero where a sounding has only one."""
    report = rows["report"].to_numpy()
    seconds = (rows["time"].to_numpy() - launches["time"].to_numpy()[report]) / np.timedelta64(1, "s")
    if not seconds.any():
        return np.zeros((len(launches), len(levels)))
    within = np.clip(levels, launches[["top"]].to_numpy(), launches[["foot"]].to_numpy())
    wanted = np.arange(len(launches))[:, None] * REPORT_STRIDE + np.log(within)
    axis = report * REPORT_STRIDE + np.log(rows["pressure"].to_numpy())
    return np.asarray(np.interp(wanted, axis, seconds).round(3))


def _assumed_elapsed(
    launches: pd.DataFrame, levels: Array, height: Array, flown: bool, settings: BudgetSettings
) -> Array:
    """Seconds since the launch at a steady rate of rise or fall."""
    standard = atmosphere.standard_height(levels)
    anomaly = np.nan_to_num(bridged(height - standard))
    if flown:
        release = atmosphere.standard_height(launches["top"].to_numpy()) + anomaly[:, -1]
        return np.asarray(np.maximum(release[:, None] - standard - anomaly, 0) / settings.fall_rate)
    ground = atmosphere.standard_height(launches["ground"].to_numpy()) + anomaly[:, 0]
    return np.asarray(np.maximum(standard + anomaly - ground[:, None], 0) / settings.ascent_rate)


def _stamped_at_launch(times: pd.Series, settings: BudgetSettings) -> bool:
    if settings.stamps != "auto":
        return settings.stamps == "launch"
    return bool((times == times.dt.floor("h")).mean() < _NOMINAL_SHARE)


def _carried(wind: Array, clock: Array) -> Array:
    """Metres east and north of the launch, (2, launch, level), for a sonde that goes with its `wind`."""
    wind = np.array([bridged(component) for component in wind])
    steps = (wind[..., 1:] + wind[..., :-1]) / 2 * np.diff(clock, axis=1)
    path = np.pad(steps.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    first = clock.argmin(axis=1)[None, :, None]
    # The path starts where the clock reads zero, which may lie beyond the first level.
    return np.asarray(path - np.take_along_axis(path - wind * clock, first, axis=2))


def bridged(rows: Array, axis: Array | None = None) -> Array:
    """Each row with its gaps interpolated along `axis`, or in even steps, and its ends held."""
    axis = np.arange(rows.shape[1]) if axis is None else axis
    known = np.isfinite(rows)
    whole = rows.copy()
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        whole[row] = np.interp(axis, axis[known[row]], rows[row, known[row]])
    return whole
