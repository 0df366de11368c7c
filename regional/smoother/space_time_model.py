"""The error model of one level through a window of time: terms that fade and drift, and stations' biases.

Heights and winds are analysed together, temperature and humidity each apart. The model is our own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from grids.arrays import Array, Values
from regional.climate.anomaly_terms import Anomalies
from regional.climate.climate_background import Climate
from regional.core.levels import at_pressures
from regional.core.observations import Observations
from regional.covariance.error_model import ErrorModel, ObservationErrors
from regional.covariance.operators import Operators
from regional.covariance.terms import CovarianceTerm
from regional.settings.model import Settings
from regional.smoother.series_statistics import SeriesStatistics, layer_of
from regional.smoother.steering_wind import steering_wind

# The quantities that are solved together, and the families of their terms.
GROUPS = {
    ("z", "wind"): ("balanced", "mass", "rotational", "divergent"),
    ("t",): ("temperature",),
    ("rh",): ("humidity",),
}
_ERROR_MODES = ("z", "wind", "t", "rh")  # and after them a wind's second component


@dataclass(frozen=True)
class _ClimateOnLevels(Climate):
    """A climate that looks the standard deviations of a mesh up once, for all `levels`."""

    levels: tuple[float, ...] = ()
    _known: dict[tuple[str, bytes, bytes], Array] = field(default_factory=dict, compare=False, repr=False)

    def std(
        self, quantity: str, latitude: Array, longitude: Array, pressure: Values = np.nan, **ground: ArrayLike
    ) -> Array:
        if np.size(pressure) != 1 or (level := float(np.ravel(pressure)[0])) not in self.levels:
            return super().std(quantity, latitude, longitude, pressure, **ground)
        key = quantity, latitude.tobytes(), longitude.tobytes()
        if key not in self._known:
            self._known[key] = super().std(
                quantity, latitude.ravel(), longitude.ravel(), np.array(self.levels)[:, None]
            )
        return self._known[key][self.levels.index(level)].reshape(np.broadcast(latitude, pressure).shape)


@dataclass(frozen=True)
class _ForecastErrors(Climate):
    """Stands in for the climate where the innovations are from a forecast: only its `std` is of use."""

    rms_innovation: Mapping[str, list[list[float]]] = field(default_factory=dict)

    def std(
        self, quantity: str, latitude: Array, longitude: Array, pressure: Values = np.nan, **_: ArrayLike
    ) -> Array:
        profile = dict(zip(*self.rms_innovation[quantity], strict=True))
        return np.broadcast_arrays(at_pressures(profile, pressure), latitude, longitude)[0]


class WindowOperators(NamedTuple):
    """What no fit changes of some data: their observation operators, and their errors before it."""

    anomalies: Anomalies
    operators: Operators  # with the mean reported wind as their steering
    report_std: Array

    @classmethod
    def of(
        cls,
        data: Observations,
        climate: Climate,
        levels: Array,
        statistics: SeriesStatistics,
        settings: Settings,
    ) -> "WindowOperators":
        if statistics.rms_innovation is None:
            unit: Climate = _ClimateOnLevels(climate.time, climate.climatology, tuple(levels.tolist()))
        else:
            unit = _ForecastErrors(climate.time, rms_innovation=statistics.rms_innovation)
        anomalies = Anomalies(unit, settings.cold_start)
        steering = steering_wind(data, climate.time, settings.smoother)
        operators = replace(anomalies.at_data(data), steering=steering[:, None])
        return cls(anomalies, operators, anomalies.observation_errors(data).std)

    def take(self, rows: Array) -> "WindowOperators":
        by_datum = {name: x[rows] for name, x in vars(self.operators).items() if np.ndim(x) > 1}
        return WindowOperators(self.anomalies, replace(self.operators, **by_datum), self.report_std[rows])

    def at_data(self, data: Observations) -> Operators:
        return self.operators

    def at_targets(self, targets: Operators) -> Operators:
        return self.anomalies.at_targets(targets)


@dataclass(frozen=True)
class LevelProcess:
    """The `data` in use of one group of quantities on one level, whose `platform` numbers their stations."""

    data: Observations
    observed: WindowOperators
    quantities: tuple[str, ...]
    pressure: float
    statistics: SeriesStatistics
    settings: Settings

    def take(self, rows: Array) -> "LevelProcess":
        return replace(self, data=self.data[rows], observed=self.observed.take(rows))

    def error_model(self, statistics: SeriesStatistics | None = None) -> ErrorModel:
        """With other weights and scales, if `statistics` are given."""
        statistics = statistics or self.statistics
        options = self.settings.smoother
        scales = statistics.scales
        weights = statistics.weights[layer_of(self.pressure, options)]
        terms = [
            CovarianceTerm(
                name,
                self.observed.anomalies.loadings(term.family, term.length_km),
                term.length_km,
                weight=weights[name],
                time_scale_hours=term.hours
                * (scales.long_factor if term.length_km > options.long_km else scales.short_factor),
                drift=term.drift,
            )
            for name, term in options.terms.items()
            if term.family in GROUPS[self.quantities]
        ]
        at = self.observed.operators
        at = replace(at, steering=scales.steering_factor * at.steering + [scales.east, scales.north])
        operator = self.observed._replace(operators=at)
        return ErrorModel(tuple(terms), lambda _: self._errors(weights), operator, np.array([self.pressure]))

    def unresolved_std(self, quantity: str) -> float:
        """The part of a sonde's noise that is weather, and not its instrument's."""
        options = self.settings.smoother
        fitted = self.statistics.weights[layer_of(self.pressure, options)][f"noise.{quantity}"]
        # A few quiet days at some stations don't show that there is less between them.
        noise = max(fitted, getattr(options.report_errors.noise, quantity))
        sonde = at_pressures(getattr(self.settings.cold_start.report_errors, quantity), self.pressure)
        return float(sonde * np.sqrt(options.unresolved_share * noise))

    def _errors(self, weights: Mapping[str, float]) -> ObservationErrors:
        """Noise, and the bias that a station's values of one kind share. A stated error is kept."""
        noise, bias = (
            np.array([weights[f"{part}.{x}"] for x in _ERROR_MODES]) for part in ("noise", "station")
        )
        mode = np.select([self.data.of(name) for name in _ERROR_MODES], range(len(_ERROR_MODES)))
        std = self.observed.report_std * np.where(
            self.data.reported_error >= 0, 1.0, np.sqrt(noise + bias)[mode]
        )
        shared = bias / (noise + bias)
        modes = np.column_stack([mode, np.full(len(mode), len(_ERROR_MODES))])
        return ObservationErrors(std, self.data.platform, modes, np.diag([*shared, shared[1]]))
