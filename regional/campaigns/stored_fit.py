"""The smoother's statistics and the stations' biases: fitted once, and kept in the campaign's folder."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from regional.campaigns.fingerprints import fingerprint
from regional.campaigns.folder import SMOOTHER
from regional.campaigns.smoothed_time import SmoothedTime
from regional.campaigns.time_cases import Job, Shared
from regional.core import notices, progress
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.observations import Observations
from regional.core.station_bias import StationBias
from regional.evaluation.station_residuals import SURFACE_LAYER, WHOLE_COLUMN, layer_bounds, station_residuals
from regional.evaluation.station_watch import watch_stations
from regional.fitting.prior import rounded
from regional.observations.feedback import feedback_table
from regional.observations.reports import at_ground
from regional.output.files import whole_file
from regional.pipeline import run
from regional.settings.loading import for_checks_alone
from regional.settings.model import Settings
from regional.smoother.series_fit import default_statistics, error_factors, evenly, fit_series
from regional.smoother.series_statistics import SeriesStatistics
from regional.smoother.smoothing import checked_data
from regional.solvers.mesh_choice import mesh_for

_TRIAL_POINTS = 2500  # of the grid on which the surface is analysed for the biases alone
_LEAST_BIAS = 0.05  # of the one that matters: a smaller bias is not worth a remark in the feedback


def series_statistics(
    shared: Shared, name: str, times: Sequence[int], job_of: Callable[[int], Job], soundings: int
) -> SeriesStatistics:
    """Of the `times`, by number, which hold so many `soundings` in all. They are stored under `name`."""
    settings = shared.settings
    file = shared.folder.path / SMOOTHER
    stored = _read(shared)
    key = fingerprint(
        *(section.model_dump_json() for section in (settings.smoother, settings.stations)),
        shared.grid,
        shared.levels,
    )
    if not settings.campaign.refit and stored.get(name, {}).get("key") == key:
        with suppress(KeyError, TypeError, ValueError):
            statistics = SeriesStatistics.from_tree(stored[name])
            if len(times) > 2 * statistics.times:
                notify(
                    f"{SMOOTHER} was fitted to {statistics.times} of these {len(times)} times. "
                    "--set campaign.refit=true fits it anew."
                )
            return statistics
    enough = (
        settings.smoother.fit and len(times) > 1 and soundings >= settings.smoother.fitting.least_soundings
    )
    if settings.smoother.fit and not enough and not settings.campaign.past_only:
        notify(
            "The series is too short to fit the smoother's time scales and weights: it keeps its defaults."
        )
    with (
        threadpool_limits(1, user_api="blas"),
        notices.recording(mute=True),
        progress.task("Fitting the series"),
        progress.shown_by(None),
    ):
        statistics = _fitted(shared, times, job_of, enough)
    if not enough:
        return statistics
    tree = json.loads(json.dumps({"key": key, **statistics.as_tree()}))
    with whole_file(file) as scratch:
        scratch.write_text(json.dumps(stored | {name: tree}, ensure_ascii=False, indent=1), encoding="utf-8")
    return SeriesStatistics.from_tree(tree)  # as a later run will read it


def _read(shared: Shared) -> dict[str, dict]:
    """A file that is damaged is fitted anew."""
    with suppress(OSError, ValueError):
        stored = json.loads((shared.folder.path / SMOOTHER).read_text(encoding="utf-8-sig"))
        if isinstance(stored, dict) and all(isinstance(each, dict) for each in stored.values()):
            return stored
    return {}


def _fitted(
    shared: Shared, times: Sequence[int], job_of: Callable[[int], Job], enough: bool
) -> SeriesStatistics:
    settings = shared.settings
    options = shared.settings.smoother.fitting

    def sampled(count: int) -> Iterator[SmoothedTime]:
        """A time whose input is bad tells of that when its own turn comes."""
        for index in evenly(list(times), count):
            with suppress(InputError):
                yield SmoothedTime.of(shared, job_of(index))

    windows = [time.window() for time in sampled(options.sampled_times)] if len(shared.levels) else []
    statistics = default_statistics(windows, settings)
    if not enough:
        return statistics
    statistics = fit_series(windows, statistics, settings) if windows else statistics
    aloft = []
    residuals = []
    for time in sampled(options.bias_times):
        aloft.append(checked_data(time.window(), statistics) if windows else Observations.blank(0))
        data = Observations.joined([aloft[-1], _surface_data(time)])
        residuals.append(station_residuals(feedback_table(data), settings.stations))
    stations = watch_stations(residuals, settings.stations)
    if statistics.rms_innovation is not None:
        # A scheme would fit its errors to the false agreement that a bias from a few reports leaves.
        known = stations["count"] >= options.forecast_bias_reports
        stations = stations[known | (stations["layer"] == SURFACE_LAYER)]
    biases = _biases(stations, settings)
    return replace(statistics, biases=biases, error_factors=error_factors(aloft, settings), times=len(times))


def _surface_data(time: SmoothedTime) -> Observations:
    """The checked surface data of one time, with no bias removed yet."""
    case = time.case
    settings = time.settings
    if settings.surface.enabled and (ground := at_ground(case.reports)).any():
        grid = mesh_for(case.grid, most_points=_TRIAL_POINTS)
        with suppress(InputError):
            surface = replace(case, reports=case.reports[ground], grid=grid, levels=np.empty(0))
            return run(surface, for_checks_alone(settings)).data
    return Observations.blank(0)


def _biases(stations: pd.DataFrame, settings: Settings) -> tuple[StationBias, ...]:
    """Of the variables that are corrected; a station that jumped has no one bias."""
    options = settings.stations
    bounds = layer_bounds(options) | {SURFACE_LAYER: (0.0, 0.0)}
    jumped = stations["jump"].notna().groupby([stations["station"], stations["variable"]]).transform("any")
    doubted = stations["bias"] == stations["mean"]
    wanted = stations["variable"].isin(options.corrected) | (
        doubted & stations["variable"].isin(("t2m", "td2m"))
    )
    # A fault that shows only over the whole column is the best guess for each of its layers.
    whole = stations[doubted & (stations["layer"] == WHOLE_COLUMN)].set_index(["station", "variable"])["bias"]
    biases = []
    for row in stations[wanted & ~jumped & (stations["layer"] != WHOLE_COLUMN)].itertuples():
        bias = row.bias if doubted[row.Index] else whole.get((row.station, row.variable), row.bias)
        if abs(bias) >= _LEAST_BIAS * options.matters[row.variable]:
            biases.append(StationBias(row.station, row.variable, *bounds[row.layer], rounded(bias)))
    return tuple(biases)
