"""The error model of `full`: many Gaussian terms of fixed lengths and depths, whose weights are fitted.

Its unit is the RMS innovation, by quantity and pressure. Its R is in `multiscale_reports`.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Array
from grids.constants import GRAVITY
from grids.sphere import coriolis
from regional.core.flags import Flag
from regional.core.levels import Profile, at_pressures
from regional.core.observations import SURFACE_KINDS, Observations
from regional.covariance.error_model import Assembly, ErrorModel
from regional.covariance.flow import FEATURES, Flow
from regional.covariance.innovation_scales import modes_of, modes_of_data, rms_innovation_of
from regional.covariance.multiscale_reports import ReportErrors
from regional.covariance.operators import (
    MODE_QUANTITIES,
    RH,
    THICKNESS,
    WIND,
    Modes,
    Operators,
    T,
    Z,
    operators_of,
)
from regional.covariance.term_kernels import RATIO
from regional.covariance.terms import CovarianceTerm, Loadings, VerticalGaussian
from regional.settings.full import FullSettings

DETAIL = 3  # the last of the flow's features
GROUND, BURIED = FEATURES, FEATURES + 1  # two more features, of data alone
_DISPLACEMENT_KM = 100.0
_AMPLITUDE_DEPTH = 0.25  # in ln p: a kink in the amplitude of a height error would be a step in temperature

LoadingsAt = Callable[[Operators], Loadings]


def _balanced(length_km: float, at: Operators) -> Loadings:
    return Loadings(coriolis(at.latitude) * 1000 * length_km / GRAVITY * ~at.is_wind, stream=at.is_wind)


def _feature(number: int, factor: float, at: Operators) -> Loadings:
    return Loadings(factor * at.features[..., number])


# Terms with one way of loading and one length are merged, so each way is one object.
_LOADINGS: dict[str, list[LoadingsAt]] = {
    "stream": [lambda at: Loadings(stream=at.is_wind)],
    "potential": [lambda at: Loadings(potential=at.is_wind)],
    "scalar": [lambda at: Loadings(~at.is_wind)],
    "slope": [partial(_feature, axis, _DISPLACEMENT_KM) for axis in range(3)],  # one for each axis of space
    "detail": [partial(_feature, DETAIL, 1.0)],
    "ground": [partial(_feature, GROUND, 1.0)],
    "buried": [partial(_feature, BURIED, 1.0)],
}


@cache
def _loadings(way: str, length_km: float) -> list[LoadingsAt]:
    return [partial(_balanced, length_km)] if way == "balanced" else _LOADINGS[way]


class _Family(NamedTuple):
    way_of_loading: str
    quantities: tuple[int, ...]  # that it reaches


_MASS = (T, THICKNESS, Z)
_FAMILIES = {
    "balanced": _Family("balanced", (*_MASS, WIND)),
    "rotational": _Family("stream", (WIND,)),
    "divergent": _Family("potential", (WIND,)),
    "mass": _Family("scalar", _MASS),
    "temperature": _Family("scalar", (T,)),
    "humidity": _Family("scalar", (RH,)),
    "displacement": _Family("slope", (RH, *_MASS, WIND)),
    "wind_detail": _Family("detail", (WIND,)),
    "temperature_detail": _Family("detail", (T,)),
    "humidity_detail": _Family("detail", (RH,)),
    # These belong to R: no target loads on them.
    "barometers": _Family("ground", (Z,)),
    "reduction": _Family("buried", (Z,)),
}


def listed_weights(settings: FullSettings) -> dict[Hashable, float]:
    """The weights of `[full]`, by their family, row and column."""
    weights: dict[Hashable, float] = {
        (name, row, column): weight
        for name, family in settings.terms
        for row, by_depth in enumerate(family.weights)
        for column, weight in enumerate(by_depth)
    }
    weights |= {("shared", name, name): weight for name, weight in settings.shared}
    return weights | {("noise", kind, name): x for kind, noise in settings.noise for name, x in noise}


@dataclass(frozen=True)
class Multiscale:
    """The numbers of the model. It is also the model's observation operator."""

    settings: FullSettings
    rms_innovation: Mapping[str, Profile]
    weights: Mapping[Hashable, float]  # of the listed terms, and of added ones that were fitted
    flow: Flow
    added_terms: tuple[CovarianceTerm, ...] = ()
    error_factors: Mapping[str, Profile] = field(default_factory=dict)  # on stated errors; 1 if absent

    def error_model(self, data: Observations, levels: Array) -> ErrorModel:
        """For these `data`: it lacks the terms of R that none of them loads on."""
        ground, buried = _ground_features(data)
        idle = [way for way, feature in (("ground", ground), ("buried", buried)) if not feature.any()]
        terms = (
            *self._listed_terms(idle),
            *(term for term in self.added_terms if term.reaches(*MODE_QUANTITIES)),
        )
        model = ErrorModel(
            terms, lambda rows: self.reports(rows).errors(self.weights), self, levels, modes_of
        )
        return model.weighted(self.weights)

    def reports(self, data: Observations) -> ReportErrors:
        return ReportErrors(data, self.rms_innovation, self.settings.depths)

    def at_data(self, data: Observations) -> Operators:
        modes = modes_of_data(data)
        features = np.zeros((len(data), 2, BURIED + 1))
        for name, rows in data.by_quantity():
            places = data.used_latitude[rows], data.used_longitude[rows]
            flow = self._flow(name, *places, modes.top[rows, None], modes.bottom[rows, None])
            features[rows, :, :FEATURES] = flow[:, :, 0].swapaxes(0, 1)
        features[:, 0, GROUND], features[:, 0, BURIED] = _ground_features(data)
        scale = rms_innovation_of(self.rms_innovation, modes)[:, None]
        return replace(operators_of(data), pressure=modes.top[:, None], scale=scale, features=features)

    def at_targets(self, targets: Operators) -> Operators:
        name, levels = str(targets.quantity), np.ravel(targets.pressure)
        flow = self._flow(
            name, targets.latitude.ravel(), targets.longitude.ravel(), levels[None], levels[None]
        )
        features = np.pad(flow.transpose(1, 2, 0, 3), [(0, 0)] * 3 + [(0, 2)])
        return replace(
            targets, scale=at_pressures(self.rms_innovation[name], levels)[:, None], features=features
        )

    def error_factor(self, data: Observations) -> Array:
        """That of each datum. Heights from the ground, and thicknesses, have none."""
        factor = np.ones(len(data))
        for name, rows in data.by_quantity():
            factor[rows] = at_pressures(self.error_factors.get(name, 1.0), data.pressure[rows])
        return np.where(data.from_(*SURFACE_KINDS), 1.0, factor)

    def report_errors(self, data: Observations) -> Array:
        """σo of reports from the upper air, as it is stated."""
        error = self.reports(data).errors(self.weights).std
        return np.where(data.reported_error >= 0, error, error * self.error_factor(data))

    def as_tree(self) -> dict[str, Any]:
        """The values of `[full]` that give this model with no fit."""
        tree = self.settings.model_dump(mode="json", include={"terms", "shared", "depths", "noise"})
        key: Any
        for key in listed_weights(self.settings):
            family, row, column = key
            if family == "shared":
                tree[family][row] = self.weights[key]
            else:
                table = tree[family] if family == "noise" else tree["terms"][family]["weights"]
                table[row][column] = self.weights[key]
        profiles = {"sizes": self.rms_innovation, "error_factors": self.error_factors}
        spelled = {key: {name: _spelled(x) for name, x in table.items()} for key, table in profiles.items()}
        return {"fit": False, **spelled, **tree}

    def _listed_terms(self, idle: list[str]) -> list[CovarianceTerm]:
        """Sorted by length, since the kernels share the exponentials of neighbours of one length."""
        terms = []
        for name, family in self.settings.terms:
            way = _FAMILIES[name].way_of_loading
            for column, depth in enumerate(family.depths if way not in idle else ()):
                vertical = partial(self._vertical, name, VerticalGaussian(depth))
                terms += [
                    CovarianceTerm((name, row, column), loadings, length, vertical, fitted=self.settings.fit)
                    for row, length in enumerate(family.lengths_km)
                    for loadings in _loadings(way, length)
                ]
        return sorted(terms, key=lambda term: term.length_km)

    def _vertical(self, family: str, gaussian: VerticalGaussian, modes: Modes) -> Array:
        reached = np.isin(modes.quantity, _FAMILIES[family].quantities)
        if family not in ("balanced", "mass"):
            return gaussian(modes) * np.outer(reached, reached)
        half_layer = self.settings.temperature_layer
        log = np.log(modes.ends(half_layer))
        amplitude = self._amplitude("wind" if family == "balanced" else "z", log)
        amplitude *= reached / rms_innovation_of(self.rms_innovation, modes)
        return gaussian.of_height_profile(modes, half_layer, log, amplitude)

    def _amplitude(self, quantity: str, log: Array) -> Array:
        offsets = np.linspace(-3, 3, 25)
        around = at_pressures(
            self.rms_innovation[quantity], np.exp(log[..., None] + _AMPLITUDE_DEPTH * offsets)
        )
        return np.asarray(np.average(around, axis=-1, weights=np.exp(-0.5 * offsets**2)))

    def _flow(self, quantity: str, latitude: Array, longitude: Array, top: Array, bottom: Array) -> Array:
        """`Flow.at`, in the model's unit."""
        flow = self.flow.at("z" if quantity == "thickness" else quantity, latitude, longitude, top)
        if quantity == "thickness":
            flow -= self.flow.at("z", latitude, longitude, bottom)
        return np.asarray(
            flow / rms_innovation_of(self.rms_innovation, modes_of(quantity, top, bottom))[..., None]
        )


def with_expected_errors(data: Observations, assembly: Assembly) -> Observations:
    """The assembly's data with their σb and σo.

    What surface reports share with their neighbours is among the terms, but is an error of the reports.
    """
    at, covariance = assembly.operators, assembly.covariance
    total = covariance.variances(at).mean(axis=1)
    background = total.copy()
    ground = np.flatnonzero(at.features[:, 0, GROUND:].any(axis=1))
    above_ground = replace(
        at.take(np.s_[ground, 0]), features=at.features[ground, 0] * (np.arange(BURIED + 1) < GROUND)
    )
    background[ground] = covariance.variances(above_ground)
    report = assembly.rows[:, 0, RATIO] ** 2 * data.weight + total - background
    return data.replace(
        background_error=np.sqrt(background) * assembly.scale, error=np.sqrt(report) * assembly.scale
    )


def _ground_features(data: Observations) -> tuple[Array, Array]:
    """Whether each datum is a height from a land station's barometer; and the km of imagined air under it."""
    height = data.of("z")
    foot = np.select(
        [data.has(Flag.FROM_SEA_LEVEL), data.has(Flag.EXTRAPOLATED)], [0.0, data.value[:, 0]], np.nan
    )
    return height & data.from_("land"), height * np.nan_to_num(data.elevation - foot).clip(0) / 1000


def _spelled(profile: Profile) -> Any:
    return {f"{p:g}": x for p, x in profile.items()} if isinstance(profile, Mapping) else profile
