"""The fit of one quantity: which parameters it can determine, and what they mean as settings."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from grids.arrays import Array
from regional.core.groups import firsts
from regional.core.levels import at_pressures
from regional.core.notices import Rank, notify
from regional.core.variables import components
from regional.covariance.error_statistics import ErrorStatistics
from regional.fitting import parameters as prior
from regional.fitting import samples as sampling
from regional.fitting.blocks import Block, Pool, station_spacing
from regional.fitting.optimise import Problem, most_probable, shape_at
from regional.fitting.prior import rounded, scaled
from regional.settings.model import Settings

_SHAPE_KEYS = ("length_km", "large_length_km", "large_share")
_ERROR_KEYS = ("background_error", "observation_error")
_SHORTEST_LENGTH = 0.3  # of the spacing of the stations


def left_to_fit(settings: Settings, quantity: str) -> list[str]:
    asked = settings.statistics.of(quantity)
    names = [key for key in (*_ERROR_KEYS, *_SHAPE_KEYS) if getattr(asked, key) == "fit"]
    names = [name for name in names if asked.large_share or name != "large_length_km"]
    shared = {"wind": "divergent_share", "z": "coupling"}.get(quantity)
    return (
        [*names, shared]
        if shared and settings.interpolation.vector_wind and getattr(settings.statistics, shared) == "fit"
        else names
    )


@dataclass
class Fit:
    settings: Settings
    statistics: ErrorStatistics  # the prior, which is replaced quantity by quantity
    pool: Pool
    blocks: list[Block]
    winds: tuple[dict[Any, Any], tuple[Array, Array]] | None = None  # their samples, σb and σo
    # Quantities by the notice that they share, which has a {} for their names.
    undetermined: dict[str, list[str]] = field(default_factory=dict)

    def run(self, quantity: str, fixed: tuple[str, ...] = ()) -> None:
        pool = self.pool.of(quantity)
        data = pool.data
        asked = self.settings.statistics.of(quantity)
        free = [name for name in left_to_fit(self.settings, quantity) if name not in fixed]
        if len(data) == 0:
            return
        values, relative_rms = sampling.clipped_departures(
            pool, self.settings.fit, quantity in self.statistics.guess.cold
        )
        values = sampling.with_buddy_checked(pool, values, self.settings.checks.buddies)[
            : len(components(quantity))
        ]
        vector = quantity == "wind" and self.statistics.vector_wind
        number = np.cumsum(self.pool.data.of(quantity)) - 1
        samples = sampling.gather_samples(self.blocks, quantity, number, values, vector)
        kinds = sorted(set(data.kind))
        share = sampling.effective_share(pool, values)
        parameters = self._parameters(quantity, free, pool, relative_rms, share)
        if parameters.size == 0 or not samples:
            return
        kind = np.searchsorted(np.array(kinds, object), data.kind)
        background_design = parameters.design(pool.level, kind, -1) * ("background_error" in free)
        observation_design = parameters.design(pool.level, kind, 1) * ("observation_error" in free)
        observation_design = background_design if asked.observation_error == "ratio" else observation_design
        designs = (
            background_design,
            observation_design * ~((data.reported_error >= 0) | data.from_(*asked.kind_error))[:, None],
        )
        correlation, listed, shape = self._correlations(quantity, samples, vector)
        problem = Problem(
            listed, correlation, parameters, shape, data.background_error, data.error, *designs, share
        )
        start = np.zeros(parameters.size)
        if "size" in parameters.slices:
            start[parameters.slices["size"]] = np.clip(np.log(relative_rms), -prior.BOUND, prior.BOUND)
        offsets = most_probable(problem, start, quantity)
        shortest = min(_SHORTEST_LENGTH * station_spacing(self.blocks), shape["length_km"] / 3)
        if shape_at(problem, offsets)["length_km"] < shortest:
            # Errors that no two stations share cannot be told from those of the observations.
            self._note(quantity, "The stations are too far apart to determine the length of {}")
            return self.run(quantity, fixed=("length_km",))
        stations = len(firsts(pool.case, data.report))
        limits = self.settings.fit
        if "ratio" in parameters.slices and stations < limits.stations_for_shape:
            # Too much weight for the reports costs more than too little.
            offsets[parameters.slices["ratio"]] += np.log(limits.small_network_caution) / 2
        self._record(quantity, free, problem, offsets, kinds)
        if vector:
            factors = [np.exp(design @ offsets) for design in designs]
            self.winds = samples, (data.background_error * factors[0], data.error * factors[1])

    def say_what_is_undetermined(self) -> None:
        for cause, quantities in self.undetermined.items():
            notify(f"{cause.format(', '.join(quantities))}: the fit keeps its defaults.", Rank.REMARK)

    def _note(self, quantity: str, cause: str) -> None:
        self.undetermined.setdefault(cause, []).append(quantity)

    def _parameters(
        self, quantity: str, free: list[str], pool: Pool, relative_rms: float, share: float
    ) -> prior.Parameters:
        """As many as the data can determine. What they cannot is said."""
        parameters, limits, levels = (
            prior.Parameters(),
            self.settings.fit,
            self.statistics.guess.gridded.levels,
        )
        stations = len(firsts(pool.case, pool.data.report))
        errors = [name for name in _ERROR_KEYS if name in free]
        if relative_rms < 1e-3 and stations >= limits.stations_for_size:
            self._note(quantity, "The innovations are too near zero to determine the statistics of {}")
            return parameters
        if errors and stations >= limits.stations_for_size:
            parameters.add("size", prior.SIZE)
            if np.ptp(pool.level) > 0:
                # What sets one level apart is not repeated by the others, so it counts in full.
                parameters.add("level_size", prior.LEVEL_SIZE / np.sqrt(share), prior.between_levels(levels))
        # The levels of a few soundings, pooled, tell as much as more stations on one level.
        evidence = len(pool.data) * share if stations >= limits.stations_for_size else 0
        if stations < limits.stations_for_shape and evidence < limits.data_for_shape:
            what = "lengths and error ratios" if parameters.size else "statistics"
            self._note(quantity, f"Too few stations ({stations}) to determine the {what} of {{}}")
            return parameters
        if len(errors) == 2:
            parameters.add("ratio", prior.RATIO)
            if "level_size" in parameters.slices:
                parameters.add("level_ratio", prior.LEVEL_RATIO, prior.between_levels(levels))
        if "observation_error" in free and (kinds := len(set(pool.data.kind))) > 1:
            parameters.add("kind", prior.KIND / np.sqrt(share), np.eye(kinds))
        for name in free:
            if name in prior.SHAPE and (name != "coupling" or self.winds is not None):
                parameters.add(name, prior.SHAPE[name])
        return parameters

    def _correlations(
        self, quantity: str, samples: dict[Any, Any], vector: bool
    ) -> tuple[Any, list[Any], dict[str, float]]:
        statistics, function, listed = (
            self.statistics,
            self.statistics[quantity].correlation,
            list(samples.values()),
        )
        shape = dict(zip(_SHAPE_KEYS, statistics[quantity].horizontal[1:], strict=True))
        if vector:
            return (
                sampling.vector_correlation(self.blocks, function),
                listed,
                shape | {"divergent_share": statistics.divergent_share},
            )
        if quantity != "z" or not statistics.vector_wind or not statistics.coupling:
            return sampling.scalar_correlation(self.blocks, function), listed, shape
        if self.winds is not None:
            listed = sampling.given_winds(samples, *self.winds, self.blocks, statistics)
        return (
            sampling.height_correlation(self.blocks, statistics),
            listed,
            shape | {"coupling": statistics.coupling},
        )

    def _record(
        self, quantity: str, free: list[str], problem: Problem, offsets: Array, kinds: list[str]
    ) -> None:
        parameters = problem.parameters
        prior_values = self.statistics[quantity]
        levels = self.statistics.guess.gridded.levels
        for name, part in parameters.slices.items():
            if np.abs(offsets[part]).max() > 0.9 * prior.BOUND:
                what = name if name in prior.SHAPE else f"error {name.replace('_', ' ')}"
                notify(
                    f"The fitted {what} of {quantity} sits on a bound, "
                    "a factor of about 20 from its default.",
                    Rank.DOUBT,
                )
        on_levels = "level_size" in parameters.slices

        def moved(profile: Any, sign: int, kind: str) -> Any:
            level = np.arange(len(levels) if on_levels else 1)
            factor = np.exp(parameters.design(level, np.full(len(level), kinds.index(kind)), sign) @ offsets)
            if not on_levels:
                return scaled(profile, factor[0])
            values = at_pressures(profile, levels) * factor
            return {float(p): rounded(value) for p, value in zip(levels, values, strict=True)}

        shape: dict[str, Any] = {
            name: rounded(value) for name, value in shape_at(problem, offsets).items() if name in free
        }
        values: dict[str, Any] = {name: shape.pop(name) for name in _SHAPE_KEYS if name in shape}
        if "background_error" in free:
            values["background_error"] = moved(prior_values.background_error, -1, kinds[0])
        if "observation_error" in free:
            given = self.settings.statistics.of(quantity).kind_error
            main = next((kind for kind in kinds if kind not in prior_values.kind_error), kinds[0])
            values["observation_error"] = moved(prior_values.observation_error, 1, main)
            values["kind_error"] = {
                k: v if k in given else moved(v, 1, k) for k, v in prior_values.kind_error.items()
            }
        self.statistics = replace(self.statistics.changed(quantity, **values), **shape)
