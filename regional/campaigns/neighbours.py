"""Which times of a campaign are smoothed, and which other times each one draws on."""

import numpy as np
import pandas as pd

from grids import Grid
from grids.arrays import Array
from regional.core.clock import HOUR
from regional.core.observations import SURFACE_KINDS
from regional.observations.window import within_window
from regional.settings.model import Settings
from regional.smoother.windows import within_reach

_MOST_OF_THE_NETWORK = 0.8


def is_smoothed(settings: Settings, has_background: bool) -> bool:
    options = settings.campaign
    if options.smoother == "auto":
        return not has_background and options.without_background == "series"
    return options.smoother


def station_counts(reports: pd.DataFrame, times: Array, grid: Grid, settings: Settings) -> Array:
    """How many stations or vehicles near the grid report at each time: from aloft, unless none ever does."""
    unnamed = reports["station"] == ""
    spots = [reports[name].round(1).where(unnamed, 0.0) for name in ("latitude", "longitude")]
    places = reports[["kind", "time", "latitude", "longitude"]]
    places = places.assign(station=reports.groupby(["station", *spots], dropna=False).ngroup())
    places = places.drop_duplicates(["station", "kind", "time"])
    latitude, longitude = (places[name].to_numpy(float) for name in ("latitude", "longitude"))
    places = places[within_reach(grid, latitude, longitude, settings.smoother.reach_km)]
    aloft = ~places["kind"].isin(SURFACE_KINDS)
    sounding = places["kind"].isin(("sonde", "pilot"))
    places = places[sounding if sounding.any() else aloft if aloft.any() else ~aloft]
    return np.array(
        [within_window(places, time, settings.window_hours)["station"].nunique() for time in times]
    )


def neighbours_of(index: int, times: Array, counts: Array, usable: Array, settings: Settings) -> list[int]:
    """The numbers of the `usable` times that time `index` draws on, the nearest first."""
    options = settings.smoother
    hours = (times - times[index]) / HOUR
    near = usable & (np.abs(hours) <= options.reach_hours)
    chosen: list[int] = []
    for side in (-1,) if settings.campaign.past_only else (-1, 1):
        rows = np.flatnonzero(near & (side * hours > 0))[::side][: options.side_times]
        enough = max(options.side_soundings, _MOST_OF_THE_NETWORK * counts[rows].max(initial=0))
        chosen += rows[np.cumsum(counts[rows]) - counts[rows] < enough].tolist()
    return sorted(chosen, key=lambda k: abs(hours[k]))


def has_few_reports(index: int, times: Array, counts: Array, settings: Settings) -> bool:
    """Beside the fullest time within the smoother's reach."""
    near = np.abs((times - times[index]) / HOUR) <= settings.smoother.reach_hours
    if settings.campaign.past_only:
        near[index + 1 :] = False
    return bool(counts[index] == 0 or counts[index] < settings.smoother.few_reports * counts[near].max())
