"""The weights, time scales and drift that are most probable, given some windows of a series."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from grids.arrays import Array
from grids.compute import in_threads
from regional.core.groups import group_numbers, ranks, rows_in
from regional.core.observations import Observations
from regional.core.robust import robust_std
from regional.core.variables import UPPER_AIR
from regional.covariance.operators import value_index
from regional.fitting.innovation_rms import fit_rms_profile
from regional.fitting.prior import rounded
from regional.fitting.term_weights import LikelihoodBlock, UnitTerms, WeightedMatrix, most_probable_weights
from regional.settings.model import Settings
from regional.smoother.level_smoothing import SolvedLevel
from regional.smoother.series_statistics import SeriesStatistics, TimeScales, layer_of
from regional.smoother.space_time_model import GROUPS, LevelProcess
from regional.smoother.windows import Window, WindowProcesses
from regional.solvers.inversion import log_density

Item = TypeVar("Item")
_STRIDE = 7919  # a prime, so that the blocks' centres fall all over the network
_TRUSTED = 0.5  # the least quality weight of a datum that the fit sees
_SCALE_BLOCKS = 4  # of each group of quantities, for the time scales and the drift
_SCALE_TRIALS = 30
_FIRST_DRIFTS = (-2.0, 0.0, 2.0)  # in standard deviations of the prior: the likelihood may have several peaks


def default_statistics(windows: Sequence[Window], settings: Settings) -> SeriesStatistics:
    """Those of the settings. On a background their unit, the RMS innovation, is taken from the data."""
    if not windows or windows[0].on_climate:
        return SeriesStatistics.defaults(settings.smoother)
    data = Observations.joined(window.data for window in windows)
    levels = windows[0].levels
    # Each window numbers its own reports and stations.
    number = np.repeat(np.arange(len(windows)), [len(window.data) for window in windows])
    data = data.replace(
        report=group_numbers(number, data.report), platform=group_numbers(number, data.platform)
    )
    rms = {}
    for name in UPPER_AIR:
        typical = settings.statistics.of(name).typical_error
        profile = fit_rms_profile(data[data.used & data.of(name)], typical, levels, settings.full.fitting)
        assert isinstance(profile, dict)
        rms[name] = [list(profile), list(profile.values())]
    return SeriesStatistics.defaults(settings.smoother, rms)


def fit_series(windows: Sequence[Window], prior: SeriesStatistics, settings: Settings) -> SeriesStatistics:
    """The drift comes first, since a wrong one would pass for weather that does not last."""
    blocks = [x for x in in_threads(_trusted, _sampled_blocks(windows, prior, settings)) if len(x.data)]
    few = [x for group in GROUPS for x in _longest([x for x in blocks if x.quantities == group])]
    statistics = replace(prior, scales=_best_drift(few, prior, settings))
    weights = tuple(
        _layer_weights(layer, blocks, statistics, settings) for layer in range(len(prior.weights))
    )
    statistics = replace(statistics, weights=weights)
    return replace(statistics, scales=_best_scales(few, statistics, prior.scales, settings))


def _sampled_blocks(
    windows: Sequence[Window], prior: SeriesStatistics, settings: Settings
) -> list[LevelProcess]:
    """Compact regions through whole windows, each about another station.

    The likelihood takes them as independent, so no datum is in two, though a short series' windows overlap.
    """
    options = settings.smoother
    levels = windows[0].levels
    processes = [WindowProcesses(window, prior) for window in windows]
    blocks: list[LevelProcess] = []
    for layer in range(len(prior.weights)):
        inside = evenly([p for p in levels if layer_of(p, options) == layer], options.fitting.sampled_levels)
        count = max(len(windows), len(inside)) if inside else 0
        for k, group in product(_middle_first(count), GROUPS):
            _, process = processes[k % len(windows)].on_level(group, float(inside[k % len(inside)]))
            process = _not_in(blocks, process)
            if len(data := process.data):
                centre = data.position[(len(blocks) * _STRIDE) % len(data)]
                order = np.argsort(np.linalg.norm(data.position - centre, axis=1), kind="stable")
                near = order[np.cumsum(1 + data.of("wind")[order]) <= options.fitting.block_values]
                blocks.append(process.take(np.sort(near)))
    return blocks


def _middle_first(count: int) -> list[int]:
    """The windows at the ends of a series are one-sided."""
    return sorted(range(count), key=lambda k: abs(2 * k + 1 - count))


def _not_in(blocks: Sequence[LevelProcess], process: LevelProcess) -> LevelProcess:
    def identity(data: Observations) -> list[Array]:
        return [data.time.astype(np.int64), data.quantity, data.latitude, data.longitude]

    alike = [x.data for x in blocks if (x.quantities, x.pressure) == (process.quantities, process.pressure)]
    if not alike:
        return process
    return process.take(
        np.flatnonzero(~rows_in(identity(process.data), identity(Observations.joined(alike))))
    )


def _longest(blocks: list[LevelProcess]) -> list[LevelProcess]:
    """A few of the blocks that tell most about time."""
    spans = np.array([np.ptp(x.data.hours) for x in blocks])
    long_enough = spans >= 0.5 * spans.max(initial=0)
    return evenly([x for x, wanted in zip(blocks, long_enough, strict=True) if wanted], _SCALE_BLOCKS)


def _trusted(process: LevelProcess) -> LevelProcess:
    data = SolvedLevel.of(process).checked
    # One ascent under two names would show the fit that reports have no error.
    twin = ranks(_places_and_times(data)) > 0
    return process.take(np.flatnonzero((data.weight > _TRUSTED) & ~twin & ~data.from_("bogus")))


def _places_and_times(data: Observations) -> Array:
    return group_numbers(data.quantity, np.round(data.hours), *np.round(data.position.T / 5))


def _layer_weights(
    layer: int, blocks: Sequence[LevelProcess], statistics: SeriesStatistics, settings: Settings
) -> dict[str, float]:
    weights = dict(statistics.weights[layer])
    for group in GROUPS:
        inside = [
            x for x in blocks if x.quantities == group and layer_of(x.pressure, settings.smoother) == layer
        ]
        parts = in_threads(partial(_likelihood_block, statistics=statistics), inside)
        medians: dict[Hashable, float] = {
            x.name: weights[str(x.name)] for part in parts for x in part.matrices
        }
        if medians:
            # Half of the prior's variance is common: the weather may be quieter or wilder at all scales.
            common = np.array([["." not in f"{a}{b}" for a in medians] for b in medians])
            covariance = settings.smoother.fitting.weight_std**2 * (np.eye(len(medians)) + 0.5 * common)
            weights |= {str(name): x for name, x in most_probable_weights(parts, medians, covariance).items()}
    return weights


def _likelihood_block(process: LevelProcess, statistics: SeriesStatistics) -> LikelihoodBlock:
    data = process.data
    model = process.error_model(statistics)
    at = model.operator.at_data(data)
    index = datum, component = value_index(data.of("wind"), np.arange(len(data)))
    scale = np.ravel(at.scale)[datum]
    matrices = list(UnitTerms(model.terms).matrices(at.take(index)))
    ratio = process.observed.report_std[datum] / scale
    stated = data.reported_error[datum] >= 0
    series = 2 * data.platform[datum] + component
    for name in process.quantities:
        free = ratio * (data.of(name)[datum] & ~stated)
        matrices.append(WeightedMatrix(f"noise.{name}", slice(None), np.diag(free**2)))
        matrices.append(
            WeightedMatrix(f"station.{name}", slice(None), np.outer(free, free) * (series[:, None] == series))
        )
    matrices = [each._replace(matrix=each.matrix.astype(np.float32)) for each in matrices]
    return LikelihoodBlock(data.departure[index] / scale, matrices, ratio**2 * stated)


def _best_drift(blocks: Sequence[LevelProcess], prior: SeriesStatistics, settings: Settings) -> TimeScales:
    trials = [np.array([0, 0, 0, east, north]) for east, north in product(_FIRST_DRIFTS, repeat=2)]
    best = min(trials, key=partial(_cost, blocks, prior, prior.scales, settings))
    return _scales(prior.scales, best, settings)


def _best_scales(
    blocks: Sequence[LevelProcess], statistics: SeriesStatistics, prior: TimeScales, settings: Settings
) -> TimeScales:
    from scipy.optimize import minimize

    start = np.array([0, 0, 0, statistics.scales.east, statistics.scales.north])
    start /= settings.smoother.fitting.drift_std
    options = {"maxfev": _SCALE_TRIALS, "initial_tr_radius": 0.7, "final_tr_radius": 0.05}
    best = minimize(
        partial(_cost, blocks, statistics, prior, settings), start, method="COBYQA", options=options
    ).x
    return TimeScales(*map(rounded, _scales(prior, best, settings)))


def _scales(prior: TimeScales, offsets: Array, settings: Settings) -> TimeScales:
    """The prior, moved by so many of its standard deviations."""
    options = settings.smoother.fitting
    long, short = np.exp(options.time_std * np.clip(offsets[:2], -6, 6)) * prior[:2]
    east, north = options.drift_std * offsets[3:]
    return TimeScales(long, short, prior.steering_factor + options.steering_std * offsets[2], east, north)


def _cost(
    blocks: Sequence[LevelProcess],
    statistics: SeriesStatistics,
    prior: TimeScales,
    settings: Settings,
    offsets: Array,
) -> float:
    """Minus the logarithm of likelihood times prior."""
    trial = replace(statistics, scales=_scales(prior, offsets, settings))

    def of_block(process: LevelProcess) -> float:
        assembly = process.error_model(trial).assemble(process.data)
        index = value_index(assembly.is_wind, np.arange(len(process.data)))
        return log_density(assembly.covariance.system(assembly.rows[index]), assembly.innovations[index])

    return float(0.5 * offsets @ offsets - sum(in_threads(of_block, blocks)))


def evenly(items: list[Item], most: int) -> list[Item]:
    return items if len(items) <= most else [items[int((k + 0.5) * len(items) / most)] for k in range(most)]


def error_factors(checked: Sequence[Observations], settings: Settings) -> dict[str, float]:
    """By quantity: the RMS residual from the analyses without each station, over the one that was expected.

    The likelihood sees only trusted data, and so makes the errors too small.
    """
    data = Observations.joined(checked)
    data = data[np.isfinite(data.analysis_without_error)]
    residual = (data.value - data.analysis_without) / data.analysis_without_error[:, None]
    factors = {}
    for name, rows in data.by_quantity():
        limit = settings.smoother.limit * robust_std(residual[rows])
        square = np.nanmean(np.minimum(np.abs(residual[rows]), limit) ** 2)
        reports = len(np.unique(group_numbers(data.time[rows], data.station[rows])))
        share = reports / (reports + settings.smoother.fitting.factor_reports)
        factors[name] = rounded(np.sqrt(1 + share * (square - 1)))
    return factors
