"""A first guess for a surface quantity that the background lacks: from its levels, or from the reports."""

from collections.abc import Callable

import numpy as np

from grids.arrays import Array
from grids.constants import STANDARD_LAPSE_RATE
from grids.sphere import in_space, on_earth
from regional.core import atmosphere
from regional.core.case import FirstGuess
from regional.core.columns import pressure_above, reaches_ground
from regional.core.levels import at_pressures
from regional.core.observations import Observations
from regional.core.state import State
from regional.core.variables import WINDS
from regional.first_guess.smooth_fit import Basis, fit_scalar
from regional.reading.coast import land_fraction
from regional.settings.model import Settings
from regional.settings.surface import SurfaceSettings

# At latitudes and longitudes, values (component, ...) that stand at the heights which come third.
Field = Callable[[Array, Array, Array], Array]

_NEEDS = {"t2m": ("t",), "td2m": ("t", "rh"), "wind10": ("wind",), "pmsl": ("z",)}
_MOST_FITTED = 3000  # reports: so smooth a fit gains nothing from more
_LEEWAY = 0.15  # of its range at the reports: how far the fit may stray where there are none
_PLACES_AT_ONCE = 50_000


def can_be_derived(quantity: str, guess: FirstGuess) -> bool:
    return all(reaches_ground(guess.native, name) and name not in guess.cold for name in _NEEDS[quantity])


def from_levels(quantity: str, background: State, settings: SurfaceSettings) -> Field:
    """The background's profiles where they meet the ground."""

    def field(latitude: Array, longitude: Array, height: Array) -> Array:
        if quantity == "pmsl":
            lowest = background.levels[0]
            air = _temperature(background, latitude, longitude, np.full(height.shape, lowest))
            return pressure_above(lowest, air, -background.sample("z", latitude, longitude, lowest))
        pressure = ground_pressure(background, latitude, longitude, height)
        if quantity == "wind10":
            land = land_fraction(latitude, longitude)
            share = land * settings.land_wind_share + (1 - land) * settings.sea_wind_share
            return share * background.sample("wind", latitude, longitude, pressure)
        temperature = _temperature(background, latitude, longitude, pressure)
        if quantity == "t2m":
            return temperature
        humidity = np.clip(background.sample("rh", latitude, longitude, pressure), 1, 100)
        return atmosphere.dewpoint(temperature, humidity)

    return field


def ground_pressure(background: State, latitude: Array, longitude: Array, height: Array) -> Array:
    """The standard atmosphere's pressure at `height`, corrected by the background's heights."""
    pressure = atmosphere.standard_pressure(height)
    if not reaches_ground(background, "z"):
        return pressure
    rise = np.nan_to_num(height - background.sample("z", latitude, longitude, pressure)[0])
    return pressure_above(pressure, atmosphere.standard_temperature(pressure), rise)


def _temperature(background: State, latitude: Array, longitude: Array, pressure: Array) -> Array:
    if "t" not in background:
        return atmosphere.standard_temperature(pressure)[None]
    under_lowest = np.maximum(pressure / background.levels[0], 1.0)
    warming = under_lowest ** (STANDARD_LAPSE_RATE * atmosphere.SCALE_HEIGHT_PER_KELVIN)
    return background.sample("t", latitude, longitude, pressure) * warming


def from_reports(quantity: str, data: Observations, height: Array, lapse: float, settings: Settings) -> Field:
    """A smooth fit to `data`, whose values stand at `height`. It is made at sea level."""
    step = slice(None, None, 1 + len(data) // _MOST_FITTED)
    places = data.latitude[step], data.longitude[step]
    values = data.used_value[step].T + lapse * height[step]
    values = in_space(values, *places).T if quantity in WINDS else values[:1]
    basis = Basis.around(*places)
    typical = settings.statistics.of(quantity).typical_error
    least_residual = 0.5 * float(at_pressures(typical, 1000.0))
    coefficients = np.array([fit_scalar(basis, *places, part, least_residual) for part in values])
    at_data = coefficients @ basis.scalar_design(*places).T
    low, high = at_data.min(axis=1, keepdims=True), at_data.max(axis=1, keepdims=True)
    leeway = _LEEWAY * (high - low) + 1e-9

    def field(latitude: Array, longitude: Array, height: Array) -> Array:
        pieces = 1 + latitude.size // _PLACES_AT_ONCE
        parts = zip(*(np.array_split(axis.ravel(), pieces) for axis in (latitude, longitude)), strict=True)
        fit = np.hstack([coefficients @ basis.scalar_design(*part).T for part in parts])
        within = np.clip(fit, low, high)
        fit = (within + leeway * np.tanh((fit - within) / leeway)).reshape(len(fit), *latitude.shape)
        return on_earth(fit, latitude, longitude) if quantity in WINDS else fit - lapse * height

    return field
