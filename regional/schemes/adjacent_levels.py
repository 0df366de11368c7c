"""Increments that draw on those of the adjacent levels. The method is our own.

A background's errors are deeper than a sounding's, so the next level tells something that a level's own data
do not. To first order in that difference of depth, an analysis in three dimensions adds to each level a share
of the others' increments, in proportion to the error variance that its own data leave.
"""

from collections.abc import Sequence

import numpy as np

from regional.core.variables import components
from regional.covariance.error_statistics import ErrorStatistics
from regional.covariance.terms import VerticalGaussian
from regional.schemes.steps import Fields
from regional.settings.schemes import OrderSettings

_NEGLIGIBLE = 0.02  # of closeness


class AdjacentLevels:
    """Given the increments and errors of each level alone, those of any level among the others."""

    def __init__(
        self, levels: Sequence[Fields], statistics: ErrorStatistics, settings: OrderSettings
    ) -> None:
        self._levels = levels
        self._statistics = statistics
        self._settings = settings.adjacent
        log_pressure = np.log(statistics.guess.gridded.levels)
        closeness = VerticalGaussian(self._settings.depth).between(log_pressure, log_pressure)
        np.fill_diagonal(closeness, 0.0)
        closeness[closeness < _NEGLIGIBLE] = 0.0
        # Many close levels repeat one another, so together they count as one.
        self._weights = (
            self._settings.weight * closeness / np.maximum(closeness.sum(axis=1, keepdims=True), 1)
        )

    def __getitem__(self, index: int) -> Fields:
        first = self._statistics.guess.gridded
        fields = dict(self._levels[index])
        others = [(self._levels[k], float(weight)) for k, weight in enumerate(self._weights[index]) if weight]
        expected = self._settings.expected_share * float(self._weights[index].sum())
        shares = {"z": 1.0, "wind": 1.0, "t": self._settings.temperature_share}
        for quantity in (name for name in shares if name in first and others):
            places = first.grid.lat, first.grid.lon, first.levels[index]
            background_std = np.maximum(self._statistics.background_error(quantity, *places), 1e-12)
            left = np.minimum(fields[f"{quantity}_error"] / background_std, 1.0) ** 2
            names = components(quantity)
            here = np.array([fields[name] for name in names])
            around = sum(weight * np.array([level[name] for name in names]) for level, weight in others)
            # No more is expected than is there, or a shallow feature would be weakened for being shallow.
            repeated = np.sum(around * here) / max(np.sum(here * here), 1e-30)
            news = around - np.clip(repeated, 0.0, expected) * here
            fields |= dict(zip(names, here + shares[quantity] * left * news, strict=True))
        return fields
