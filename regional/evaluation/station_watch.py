"""Monitoring a network as an operational centre does: each station's residuals, and a verdict.

A fault is named only if it is both beyond its own error and of a size that matters. The rules are our own.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from grids.arrays import Array
from regional.core.robust import robust_std
from regional.core.variables import spelled_unit
from regional.evaluation.station_residuals import KEYS
from regional.settings.smoother import StationSettings

OK, UNKNOWN = "ok", "unknown"
COLUMNS = [
    *KEYS,
    *("latitude", "longitude", "count", "rejected", "mean", "std", "bias", "bias_error"),
    *("day_minus_night", "jump", "jump_time", "verdict"),
]
_LEAST_NETWORK = 12  # stations, from whose means the size of chance can be seen
_LEAST_PART = 3  # reports on each side of a jump, or by day and by night
_CLIP = 4.0  # a single residual counts as at most this many standard deviations from its station's median
_TAILS = 1.15  # real residuals pass a far limit more often than normal ones, so limits are this much wider
_WORDS = {"t": ("warm", "cold"), "t2m": ("warm", "cold"), "rh": ("moist", "dry"), "td2m": ("moist", "dry")}
# All that is kept of a report through a long campaign, in 33 bytes.
_REPORT = np.dtype(
    [
        ("time", "datetime64[ns]"),
        *((name, np.float32) for name in ("latitude", "longitude", "residual", "square", "expected")),
        *((name, np.uint16) for name in ("values", "rejected")),
        ("day", bool),
    ]
)


class _Series(NamedTuple):
    """The statistics of one station, variable and layer. A `score` is a change over its own error."""

    count: int  # type: ignore[assignment]
    mean: float
    std: float  # of single values
    scatter: float  # of the reports' layer means, robustly
    expected: float
    standard_error: float = 0.0  # of the mean, by the station's own reports
    day_minus_night: float = np.nan
    day_score: float = 0.0
    jump: float = np.nan
    jump_time: np.datetime64 = np.datetime64("NaT", "ns")
    jump_score: float = 0.0


def watch_stations(residuals: Iterable[pd.DataFrame], settings: StationSettings) -> pd.DataFrame:
    """A row for each station, variable and layer, from the `station_residuals` of any number of times."""
    histories: dict[tuple[str, ...], bytearray] = {}
    for part in residuals:
        packed = np.rec.fromarrays([part[name] for name in _REPORT.names or ()], _REPORT)
        for key, report in zip(zip(*(part[name] for name in KEYS), strict=True), packed, strict=True):
            histories.setdefault(key, bytearray()).extend(report.tobytes())
    if not histories:
        return pd.DataFrame(columns=COLUMNS)
    table = pd.DataFrame(
        dict(zip(KEYS, key, strict=True)) | _summary(np.frombuffer(histories[key], _REPORT), settings)
        for key in sorted(histories)
    )
    tests = max(int((table["count"] >= settings.least_reports).sum()), 1)
    networks = [_judged(network, tests, settings) for _, network in table.groupby(["variable", "layer"])]
    return pd.concat(networks).sort_index()[COLUMNS]


def _summary(reports: Array, settings: StationSettings) -> dict[str, Any]:
    """Of one station, variable and layer."""
    # At a short interval one report serves several times.
    reports = reports[np.unique(reports["time"], return_index=True)[1]]
    return {
        "latitude": round(float(np.median(reports["latitude"])), 4),
        "longitude": round(float(reports["longitude"][0]), 4),
        "values": int(reports["values"].sum()),
        "rejected": int(reports["rejected"].sum()),
        **_series(reports[np.isfinite(reports["residual"])], settings)._asdict(),
    }


def _series(reports: Array, settings: StationSettings) -> _Series:
    residual, square, expected = (reports[name].astype(float) for name in ("residual", "square", "expected"))
    day = reports["day"]
    if len(residual) == 0:
        return _Series(0, np.nan, np.nan, np.nan, np.nan)
    usual = float(np.sqrt(np.mean(expected[expected > 0] ** 2))) if (expected > 0).any() else np.nan
    std = np.sqrt(max(square.mean() - residual.mean() ** 2, 0.0))
    # One gross error is no lasting fault. Of two reports, the one nearer zero is believed.
    middle = np.median(np.append(residual, 0.0) if len(residual) == 2 else residual)
    scatter = robust_std(residual - middle)
    reach = _CLIP * np.fmax(scatter * (len(residual) >= settings.least_for_changes), usual / 2)
    clipped = np.clip(residual, middle - reach, middle + reach)
    standard_error = float(clipped.std() / np.sqrt(max(len(residual) - 1, 1)))
    series = _Series(len(residual), float(clipped.mean()), float(std), scatter, usual, standard_error)
    if len(residual) < settings.least_for_changes:
        return series
    floor = np.nan_to_num(usual) / 4
    if _LEAST_PART <= day.sum() <= len(day) - _LEAST_PART:
        difference, score = _contrast(clipped[day], clipped[~day], floor)
        series = series._replace(day_minus_night=difference, day_score=score)
    # A jump is measured on the values as they are: clipping would take a late one for gross errors.
    steady = np.median([residual[:-2], residual[1:-1], residual[2:]], axis=0)
    steady = np.concatenate([steady[:1], steady, steady[-1:]])
    first_after = _likeliest_jump(steady)
    before, after = (_winsorised(part, floor) for part in (residual[:first_after], residual[first_after:]))
    jump, score = _contrast(after, before, floor)
    return series._replace(jump=jump, jump_time=reports["time"][first_after], jump_score=score)


def _likeliest_jump(values: Array) -> int:
    """The place that parts two means best, by the cumulative sum."""
    before = np.arange(_LEAST_PART, len(values) - _LEAST_PART + 1)
    sums = np.cumsum(values - values.mean())[before - 1]
    return int(before[np.argmax(sums**2 / (before * (len(values) - before)))])


def _winsorised(values: Array, floor: float) -> Array:
    middle = np.median(values)
    reach = _CLIP * robust_std(values - middle, floor)
    return np.asarray(np.clip(values, middle - reach, middle + reach))


def _contrast(first: Array, second: Array, floor: float) -> tuple[float, float]:
    """The difference of two means, and its score as a normal deviate, allowing for persistence."""
    from scipy.special import ndtri, stdtr

    left = np.concatenate([first - first.mean(), second - second.mean()])
    variance = max(left @ left / (len(left) - 2), floor**2, 1e-12)
    persistence = float(np.clip(left[1:] @ left[:-1] / (len(left) * variance), 0.2, 0.8))
    error = np.sqrt(variance * (1 / len(first) + 1 / len(second)) * (1 + persistence) / (1 - persistence))
    difference = float(first.mean() - second.mean())
    return difference, float(-ndtri(max(stdtr(len(left) - 2, -abs(difference) / error), 1e-300)))


def _judged(network: pd.DataFrame, tests: int, settings: StationSettings) -> pd.DataFrame:
    """The stations of one variable and layer, with biases and verdicts. `tests` counts all such rows."""
    from scipy.special import ndtri

    variable = network["variable"].iloc[0]
    matters = settings.matters[variable]
    count, mean = network["count"].to_numpy(), network["mean"].to_numpy()
    limit = -_TAILS * ndtri(settings.false_alarms / tests / 2)
    expected = network["expected"].fillna(network["expected"].median()).fillna(matters).to_numpy()
    error = expected * np.sqrt(1 / np.maximum(count, 1) + settings.lasting_share)
    enough = count >= settings.least_reports
    if enough.sum() >= _LEAST_NETWORK:
        error = error * robust_std((mean / error)[enough], floor=0.25)
    error = np.maximum(error, network["standard_error"].to_numpy())
    usual = (settings.usual_bias * matters) ** 2
    biased = enough & (np.abs(mean) > limit * error) & (np.abs(mean) > matters)
    # A sound station's bias is small, so most of a small mean is weather.
    share = np.where(biased, 1.0, usual / (usual + error**2))
    unit = spelled_unit(variable)
    high, low = _WORDS.get(variable, ("high", "low"))
    jumped = (network["jump_score"] > limit) & (network["jump"].abs() > matters)
    daily = (network["day_score"] > limit) & (network["day_minus_night"].abs() > matters)
    often = count >= settings.least_for_changes
    noisy = often & (network["scatter"] > np.maximum(settings.scatter_limit * expected, matters))
    refused = (
        enough
        & (network["rejected"] > settings.most_rejected * network["values"])
        & (network["rejected"] >= _LEAST_PART)
    )
    when = pd.to_datetime(network["jump_time"]).dt.strftime("%Y-%m-%d %H:%M")
    verdicts = {
        "jump": [
            f"jumped by {x:+.1f} {unit} at {time} UTC" for x, time in zip(network["jump"], when, strict=True)
        ],
        "day": [
            f"{abs(x):.1f} {unit} too {high if x > 0 else low} by day, against the night"
            for x in network["day_minus_night"]
        ],
        "bias": [f"{abs(x):.1f} {unit} too {high if x > 0 else low}" for x in mean],
        "scatter": [f"scatters {x:.1f} times as much as is expected" for x in network["scatter"] / expected],
        "rejected": [
            f"{a} of its {b} values were rejected"
            for a, b in zip(network["rejected"], network["values"], strict=True)
        ],
    }
    blind = ~enough | (limit * error > settings.blind_factor * matters)
    faults = [np.asarray(each) for each in (jumped, daily, biased, noisy, refused)]
    verdict = np.select(
        faults, [np.array(x, object) for x in verdicts.values()], np.where(blind, UNKNOWN, OK)
    )
    return network.assign(
        bias=share * mean,
        bias_error=np.where(count > 0, np.sqrt(share) * error, np.nan),
        jump=network["jump"].where(jumped),
        jump_time=network["jump_time"].where(jumped),
        verdict=verdict,
    )
