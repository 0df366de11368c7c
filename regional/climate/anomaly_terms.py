"""The error model of the climate as a background: how the weather's anomalies go together, at several scales.

Its unit is the climate's standard deviation of each quantity, at each place. The model is our own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from grids.arrays import Array
from grids.constants import EARTH_RADIUS, GRAVITY
from grids.sphere import coriolis
from regional.climate.climate_background import Climate
from regional.core.atmosphere import thickness
from regional.core.levels import Profile, at_pressures
from regional.core.observations import Observations
from regional.covariance.error_model import ErrorModel, ObservationErrors
from regional.covariance.innovation_scales import modes_of
from regional.covariance.operators import EASTWARD, RH, THICKNESS, WIND, Modes, Operators, T, Z, operators_of
from regional.covariance.terms import CovarianceTerm, Loadings, VerticalGaussian
from regional.settings.cold_start import AnomalyReportErrors, ColdStartSettings

# The features of an operator: the standard deviation of height there, and its slope to the north, per metre.
HEIGHT_STD, HEIGHT_STD_SLOPE = range(2)
_SLOPE_DEGREES = 2.5  # that slope is taken this far to each side
_TEMPERATURE_LAYER = 0.12  # a temperature is the thickness from this far in ln p below it to as far above
_PROFILE_LEVELS = np.geomspace(1100, 5, 40)
_REACHED = {
    "balanced": (T, THICKNESS, Z, WIND),
    "mass": (T, THICKNESS, Z),
    "rotational": (WIND,),
    "divergent": (WIND,),
    "temperature": (T,),
    "humidity": (RH,),
}


@dataclass(frozen=True)
class Anomalies:
    """The terms of B for departures from a climate, and their observation operator."""

    climate: Climate
    settings: ColdStartSettings

    def error_model(self, data: Observations, levels: Array) -> ErrorModel:
        """For upper-air `data` whose background is the climate's mean."""
        return ErrorModel(self.terms(data), self.observation_errors, self, levels, modes_of)

    def terms(self, data: Observations) -> tuple[CovarianceTerm, ...]:
        """Named (family, row, column), as in `[cold_start.terms]`. The `data` say which latitudes matter."""
        few = slice(None, None, 1 + len(data) // 200)
        std = self.climate.std("z", data.latitude[few], data.longitude[few], _PROFILE_LEVELS[:, None])
        profile = dict(zip(_PROFILE_LEVELS, np.sqrt(np.mean(std**2, axis=1)), strict=True))
        terms = []
        for name, family in self.settings.terms:
            verticals = [partial(self._vertical, name, VerticalGaussian(x), profile) for x in family.depths]
            for row, length in enumerate(family.lengths_km):
                loadings = self.loadings(name, length)
                terms += [
                    CovarianceTerm((name, row, column), loadings, length, vertical, weight=weight)
                    for column, (vertical, weight) in enumerate(
                        zip(verticals, family.weights[row], strict=True)
                    )
                    if weight
                ]
        # The kernels share the exponentials of neighbours of one length.
        return tuple(sorted(terms, key=lambda term: term.length_km))

    def observation_errors(self, data: Observations) -> ObservationErrors:
        """The instrument's error, and the weather that is smaller than any term."""
        errors, std = self.settings.report_errors, self.climate.std_at(data)
        sonde = np.zeros(len(data))
        for name, rows in data.by_quantity():
            if name == "thickness":
                top = data.pressure[rows]
                sonde[rows] = thickness(at_pressures(errors.t, top), data.pressure_bottom[rows], top)
            else:
                sonde[rows] = at_pressures(getattr(errors, name), data.pressure[rows])
        instrument = np.where(
            data.reported_error >= 0, data.reported_error, error_factors(data.kind, errors) * sonde
        )
        # Only the heights of one sounding share their errors: theirs is mode 1.
        correlation = np.diag([0.0, errors.shared_height_share])
        error = np.hypot(instrument, errors.unresolved_share * std)
        return ObservationErrors(error, data.report, data.of("z")[:, None].astype(int), correlation)

    def at_data(self, data: Observations) -> Operators:
        middle = np.where(data.of("thickness"), np.sqrt(data.pressure * data.pressure_bottom), data.pressure)
        features = self._features(data.latitude, data.longitude, middle)[:, None]
        return replace(operators_of(data), scale=self.climate.std_at(data)[:, None], features=features)

    def at_targets(self, targets: Operators) -> Operators:
        place = targets.latitude, targets.longitude, np.asarray(targets.pressure)
        scale = self.climate.std(str(targets.quantity), *place)
        return replace(targets, scale=scale, features=self._features(*place))

    def _features(self, latitude: Array, longitude: Array, pressure: Array) -> Array:
        south, here, north = (
            self.climate.std("z", np.clip(latitude + step, -90, 90), longitude, pressure)
            for step in (-_SLOPE_DEGREES, 0, _SLOPE_DEGREES)
        )
        # It fades at a pole, where north has no direction.
        slope = (north - south) / np.radians(2 * _SLOPE_DEGREES * EARTH_RADIUS) * (1 - (latitude / 90) ** 16)
        return np.stack([here, slope], axis=-1)

    def loadings(self, family: str, length_km: float) -> Callable[[Operators], Loadings]:
        """How operators load on the term of one family and length."""
        loadings: dict[str, Callable[[Operators], Loadings]] = {
            "balanced": partial(self._balanced, length_km),
            "mass": lambda at: Loadings(at.features[..., HEIGHT_STD] / at.scale * ~at.is_wind),
            "rotational": lambda at: Loadings(stream=self._free_wind(at)),
            "divergent": lambda at: Loadings(potential=self._free_wind(at)),
        }
        return loadings.get(family, lambda at: Loadings(~at.is_wind))

    def _balanced(self, length_km: float, at: Operators) -> Loadings:
        """A height σ χ and its geostrophic wind, which has parts from the slopes of both χ and σ."""
        f = coriolis(at.latitude)
        per_slope = GRAVITY * f**3 / (f**4 + coriolis(self.settings.geostrophic_latitude) ** 4) / at.scale
        std, slope = at.features[..., HEIGHT_STD], at.features[..., HEIGHT_STD_SLOPE]
        value = np.where(at.is_wind, -per_slope * slope * np.equal(at.component, EASTWARD), std / at.scale)
        return Loadings(value, stream=per_slope * std / (1000 * length_km) * at.is_wind)

    def _free_wind(self, at: Operators) -> Array:
        """Where geostrophy fades, the wind that has no heights takes its place."""
        tropical = np.exp(-((at.latitude / (2 * self.settings.geostrophic_latitude)) ** 2))
        return np.sqrt(1 + (self.settings.tropical_wind_factor - 1) * tropical) * at.is_wind

    def _vertical(self, family: str, gaussian: VerticalGaussian, height_std: Profile, modes: Modes) -> Array:
        reached = np.isin(modes.quantity, _REACHED[family])
        if family not in ("balanced", "mass"):
            return gaussian(modes) * np.outer(reached, reached)
        pressure = modes.ends(_TEMPERATURE_LAYER)
        amplitude = at_pressures(height_std, pressure) / at_pressures(height_std, modes.middle) * reached
        # Levels part company faster near the ground than in the stratosphere.
        log = np.log(pressure) + self.settings.low_level_stretch * pressure / 1000
        return gaussian.of_height_profile(modes, _TEMPERATURE_LAYER, log, amplitude)


def error_factors(kinds: Array, errors: AnomalyReportErrors) -> Array:
    """The error of each of these kinds of report, over a sonde's."""
    factor = np.ones(len(kinds))
    for kind, ratio in errors.kind_factor.items():
        factor[kinds == kind] = ratio
    return factor
