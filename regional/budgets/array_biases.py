"""Each fixed station's departures from the plane of the others, and its lasting bias."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from balance.time_means import effective_count, gappy_mean, variance_of_mean
from grids.arrays import Array
from regional.budgets.members import station_named
from regional.budgets.planes import Fit, Samples
from regional.core.errors import unknown
from regional.core.notices import notify
from regional.settings.budget import BudgetSettings

QUANTITY_NAMES = {"wind": "wind", "t": "temperature", "q": "humidity", "z": "height"}
LAYERS = ((1100.0, 700.0), (700.0, 400.0), (400.0, 150.0))  # hPa: a bias is sought in the mean of each
_TIE = 0.9  # stations whose biases are within this share of the largest explain the residuals equally well


class Suspect(NamedTuple):
    station: int
    certain: bool  # false if a bias of another station would leave the same residuals


@dataclass(frozen=True)
class Biases:
    """Of one quantity, as (component, station, level), from the plane of the stations that have none."""

    mean: Array
    error: Array
    rms: Array
    inflation: Array  # by station: the residuals' standard deviation with it, over that without it
    suspects: list[Suspect]
    removed: Array  # by station


def removal_wishes(entries: Sequence[str], stations: Sequence[str]) -> dict[str, set[str]]:
    """By quantity, the stations that `budget.stations.remove_bias` names. "auto" stays as it is."""
    words = {word: name for name, spelt in QUANTITY_NAMES.items() for word in (name, spelt)} | {"rh": "q"}
    wishes: dict[str, set[str]] = {name: set() for name in QUANTITY_NAMES}
    for entry in entries:
        station, _, word = (
            entry.rpartition(":") if ":" in entry and entry not in stations else (entry, "", "")
        )
        if word and word.lower() not in words:
            raise unknown(f'quantity in "{entry}":', word, QUANTITY_NAMES)
        for name in [words[word.lower()]] if word else QUANTITY_NAMES:
            wishes[name].add(station if station == "auto" else station_named(station, stations))
    return wishes


def biases_of(
    samples: Samples,
    fit: Fit,
    prior: Array,
    levels: Array,
    stations: Sequence[str],
    wishes: set[str],
    settings: BudgetSettings,
) -> Biases:
    """Find the biased stations one by one. Those, and the stations in `wishes`, are no reference."""
    wished = np.isin(stations, list(wishes))
    if wished.any() and np.count_nonzero(~wished) < 3:
        notify("No bias is removed: it takes three other stations to tell one from a gradient.")
        wished[:] = False
    doubted = wished.copy()
    inflation = _inflation(samples, fit, prior)
    suspects = []
    while True:
        reference = samples.without(samples.known & doubted[:, None])
        fit = Fit.of(reference, settings.narrowest) if doubted.any() else fit
        if not (suspect := _most_biased(reference, fit, prior, levels, settings)):
            break
        suspects.append(suspect)
        doubted[suspect.station] = True

    outside = samples.gappy - samples.on_planes(fit.planes(reference))
    departure = np.moveaxis(np.where(doubted[:, None], outside, fit.departures(reference)), 1, 0)
    error = np.sqrt(variance_of_mean(departure))
    rms = np.sqrt(gappy_mean(departure**2))
    return Biases(
        gappy_mean(departure), error, rms, inflation, suspects, doubted if "auto" in wishes else wished
    )


def without_biases(samples: Samples, biases: Biases) -> Samples:
    return samples.holding(samples.values - np.nan_to_num(biases.mean)[:, None] * biases.removed[:, None])


def _inflation(samples: Samples, fit: Fit, prior: Array) -> Array:
    """It is 1 where too few stations are left to have residuals, or where the rest are within the `prior`."""
    telling = (samples.count > 4)[:, None]
    squares = ((fit.residuals(samples) / prior) ** 2).mean(axis=0) * telling
    degrees = (fit.freedom * telling).sum()
    due_to_it = (squares / np.maximum(fit.freedom, 1e-9)).sum(axis=(0, 2))
    degrees_left = np.maximum(degrees - ((fit.freedom > 0) & telling).sum(axis=(0, 2)), 1)
    variance_without = np.maximum((squares.sum() - due_to_it) / degrees_left, 1)
    return np.asarray(np.sqrt(np.maximum(squares.sum() / max(degrees, 1) / variance_without, 1)))


def _most_biased(
    samples: Samples, fit: Fit, prior: Array, levels: Array, settings: BudgetSettings
) -> Suspect | None:
    """The station whose bias would explain most of the mean residuals, if that is sure and large enough."""
    limits = settings.stations
    standardised = fit.departures(samples) * np.sqrt(fit.freedom) / prior
    best = None
    largest = 0.0
    for bottom, top in LAYERS:
        layer = (levels <= bottom) & (levels > top)
        if not layer.any():
            continue
        series = gappy_mean(standardised[..., layer].transpose(3, 1, 0, 2))  # (time, component, station)
        mean = gappy_mean(series)
        launches = np.isfinite(series).sum(axis=0)
        freedom = np.maximum(launches - 1, 0).sum()
        std = np.sqrt(np.nansum((series - mean) ** 2) / max(freedom, 1))
        significant = np.abs(mean) * np.sqrt(effective_count(series, pooled=True)) > limits.bias_limit * std
        significant &= (launches >= limits.fewest_launches) & (np.abs(mean) > limits.least_bias)
        strength = np.where(significant.any(axis=0), np.linalg.norm(np.nan_to_num(mean), axis=0), 0.0)
        if strength.max() > largest:
            largest = strength.max()
            rivals = np.flatnonzero(strength >= _TIE * largest)
            best = Suspect(_furthest_from_median(samples, rivals, layer), len(rivals) == 1)
    return best


def _furthest_from_median(samples: Samples, stations: Array, layer: Array) -> int:
    """Of `stations` that fit equally well, the one whose bias leaves the weakest gradient."""
    values = samples.gappy[..., layer]
    anomaly = values - gappy_mean(np.moveaxis(values, 2, 0))[:, :, None]
    usual = gappy_mean(gappy_mean(anomaly.transpose(1, 3, 0, 2)))
    distance = np.linalg.norm(usual - np.nanmedian(usual, axis=1, keepdims=True), axis=0)
    return int(stations[distance[stations].argmax()])
