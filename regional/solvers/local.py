"""One surface, point by point, from the few data that each point selects (Met O 11, 1976)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from grids.arrays import Array
from grids.compute import in_threads
from grids.sphere import in_space, on_earth
from regional.core.observations import Observations
from regional.core.variables import components
from regional.covariance import separable
from regional.covariance.error_model import ObservationErrors
from regional.covariance.error_statistics import ErrorStatistics
from regional.solvers.abreast import MOST_VALUES, solve_abreast
from regional.solvers.interface import Block, Estimate, Targets
from regional.solvers.quadrants import Selection, select
from regional.solvers.scalar import ScalarRules, solve_scalar, solve_sum_of_terms
from regional.solvers.small import solve_small

_BLOCK_POINTS = 2048  # small, so that a coarse grid still occupies every thread
_FEW_POINTS = 3000  # they share few systems, and would not repay the compilation of `solve_abreast`


@dataclass(frozen=True)
class LocalSolver:
    data: Observations
    statistics: ErrorStatistics
    selection: Selection
    rules: ScalarRules
    coupled: bool = False  # whether heights and vector winds are solved as one system
    pressure: float = np.nan  # of the surface, if it is a level

    def estimate(self, targets: Targets, quantities: Sequence[str]) -> dict[str, Estimate]:
        joint = [name for name in ("z", "wind") if name in quantities and self.statistics.vector_wind]
        results = {name: self._alone(targets, name) for name in quantities if name not in joint}
        for group in [joint] if self.coupled and joint else [[name] for name in joint]:
            results |= self._together(targets, group)
        return results

    def leave_one_out(self, rows: Array, weight: Array, group: Array | None = None) -> tuple[Array, Array]:
        """Each quantity is estimated from its own kind alone."""
        data = self.data.replace(weight=weight, platform=np.arange(len(weight)) if group is None else group)
        others = replace(self, data=data[weight > 0])
        tested = data[rows]
        estimate, variance = np.full((2, len(rows), 2), np.nan)
        for name, numbers in tested.by_quantity():
            part = tested[numbers]
            features = part.features if data.features.any() else None
            targets = Targets.scattered(part.used_latitude, part.used_longitude, features, part.platform)
            increment, error = others.estimate(targets, [name])[name]
            estimate[numbers, : len(increment)] = (increment[:, 0] * part.background_error).T
            variance[numbers] = (part.error**2 + (error[0] * part.background_error) ** 2)[:, None]
        return estimate, variance

    def _alone(self, targets: Targets, name: str) -> Estimate:
        data = self.data[self.data.of(name)]
        if len(data) == 0:
            return self._with_no_data(targets, name)
        correlation = self.statistics[name].horizontal
        chosen = select(targets, data, correlation, self.selection)
        if self.statistics.added_to(name):
            model = separable.on_one_surface(self.statistics, [name], self.pressure)
            assembly = replace(model, observation_errors=self._with_small_waves).assemble(data, [name])
            return solve_sum_of_terms(targets, chosen, assembly, name, self.rules)
        innovation = data.departure[:, : len(components(name))]
        if name != "wind10":
            return solve_scalar(targets, chosen, data, innovation, correlation, self.rules)
        vectors = in_space(innovation.T, data.used_latitude, data.used_longitude)
        increment, error = solve_scalar(targets, chosen, data, vectors, correlation, self.rules)
        return Estimate(on_earth(increment, targets.latitude, targets.longitude), error)

    def _with_small_waves(self, data: Observations) -> ObservationErrors:
        share, length = self.rules.small_waves
        sharer = np.arange(len(data)) if share else -1
        return ObservationErrors(
            data.error, sharer, correlation=np.full((1, 1), share), decay=0.5 / length**2
        )

    def _with_no_data(self, targets: Targets, name: str) -> Estimate:
        error = np.ones(targets.shape)
        if self.statistics.added_to(name):
            model = separable.on_one_surface(self.statistics, [name], self.pressure)
            assembly = model.assemble(Observations.blank(0), [name])
            at = assembly.targets([name], *targets.in_a_row()).at()
            error = np.sqrt(assembly.covariance.variances(at).mean(axis=-1)).reshape(targets.shape)
        return Estimate(np.zeros((len(components(name)), *targets.shape)), error)

    def _together(self, targets: Targets, names: list[str]) -> dict[str, Estimate]:
        """Each quantity selects its own data, and one system then holds them all."""
        parts = {name: part for name in names if len(part := self.data[self.data.of(name)])}
        if not parts:
            return {name: self._with_no_data(targets, name) for name in names}
        choices = [
            select(targets, parts[name], self.statistics[name].horizontal, self.selection) for name in parts
        ]
        starts = np.cumsum([0, *map(len, parts.values())])
        model = separable.on_one_surface(self.statistics, names, self.pressure)
        assembly = model.assemble(Observations.joined(parts.values()), names)
        covariance, added = assembly.covariance, self.statistics.added_to(*names)
        quantity = np.array([name for name in names for _ in components(name)])
        increment, variance = np.empty((2, len(quantity), *targets.shape))
        widths = [
            len(components(name)) for name, x in zip(parts, choices, strict=True) for _ in range(x.shape[-1])
        ]
        is_abreast = sum(widths) <= MOST_VALUES and targets.latitude.size > _FEW_POINTS
        systems = partial(solve_abreast, widths=widths) if is_abreast else solve_small

        def solve(block: Block) -> None:
            at = assembly.targets(names, *targets.in_a_row(block)).at()
            picks = [
                np.where(x[block] < 0, -1, x[block] + start)
                for x, start in zip(choices, starts, strict=False)
            ]
            chosen = np.concatenate(picks, axis=-1).reshape(at.shape[0], -1)
            prior = covariance.variances(at)[:, 0] if added else 1.0
            change, left = systems(covariance.pack(at)[:, 0], chosen, assembly, prior)
            shape = len(quantity), *targets.latitude[block].shape
            increment[:, *block] = change.T.reshape(shape)
            variance[:, *block] = left.T.reshape(shape)

        in_threads(solve, targets.blocks(_BLOCK_POINTS))
        return {
            name: Estimate(increment[quantity == name], np.sqrt(variance[quantity == name].mean(axis=0)))
            for name in names
        }
