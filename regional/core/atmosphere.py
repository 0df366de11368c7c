"""Moisture, wind and standard-atmosphere formulas. Temperatures are in K and pressures in hPa."""

import numpy as np

from grids.arrays import Array, Values
from grids.constants import EPSILON, GAS_CONSTANT, GRAVITY, KAPPA, STANDARD_LAPSE_RATE, ZERO_CELSIUS

STANDARD_LEVELS = (1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10)

# The ICAO atmosphere at the foot of each layer: height m, pressure hPa, temperature K, dT/dz K/m.
_LAYERS = np.array(
    [
        [0.0, 1013.25, 288.15, -STANDARD_LAPSE_RATE],
        [11000.0, 226.3206, 216.65, 1e-9],
        [20000.0, 54.74889, 216.65, 0.001],
        [32000.0, 8.680187, 228.65, 0.0028],
    ]
)
SCALE_HEIGHT_PER_KELVIN = GAS_CONSTANT / GRAVITY


def saturation_pressure(temperature: Values) -> Array:
    """Over water at all temperatures, as sondes report it (Bolton 1980, equation 10)."""
    celsius = np.subtract(temperature, ZERO_CELSIUS)
    with np.errstate(over="ignore", divide="ignore"):
        return 6.112 * np.exp(17.67 * celsius / (celsius + 243.5))


def dewpoint(temperature: Values, relative_humidity: Values) -> Array:
    log = np.log(saturation_pressure(temperature) * np.maximum(relative_humidity, 0.01) / 100 / 6.112)
    return ZERO_CELSIUS + 243.5 * log / (17.67 - log)


def humidity_from_dewpoint(temperature: Values, dewpoint: Values) -> Array:
    """Relative humidity in %."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 100 * saturation_pressure(dewpoint) / saturation_pressure(temperature)


def humidity_from_specific(temperature: Values, specific: Values, pressure: Values) -> Array:
    """Relative humidity in %, from specific humidity in kg/kg."""
    vapour = np.multiply(specific, pressure) / (EPSILON + np.multiply(1 - EPSILON, specific))
    return 100 * vapour / saturation_pressure(temperature)


def specific_humidity(temperature: Values, relative_humidity: Values, pressure: Values) -> Array:
    vapour = np.minimum(saturation_pressure(temperature) * relative_humidity / 100, pressure)
    return EPSILON * vapour / (pressure - (1 - EPSILON) * vapour)


def virtual_temperature(temperature: Values, specific: Values) -> Array:
    return (1 + np.multiply(1 / EPSILON - 1, specific)) * temperature


def virtual_from_humidity(temperature: Values, relative_humidity: Values, pressure: Values) -> Array:
    """The virtual temperature of air with this relative humidity, in %."""
    return virtual_temperature(temperature, specific_humidity(temperature, relative_humidity, pressure))


def potential_temperature(temperature: Values, pressure: Values) -> Array:
    return np.divide(1000.0, pressure) ** KAPPA * temperature


def thickness(temperature: Values, bottom: Values, top: Values) -> Array:
    """The hypsometric equation, R T ln(bottom / top) / g: geopotential metres from `bottom` up to `top`.

    `temperature` is the layer's mean virtual temperature in ln p. The result is negative if `top` is the
    lower of the two. The equation is linear, so an increment of temperature gives one of thickness.

    >>> round(float(thickness(266.0, 1000, 500)))
    5397
    """
    return SCALE_HEIGHT_PER_KELVIN * np.multiply(temperature, np.log(np.divide(bottom, top)))


def mean_temperature(depth: Values, bottom: Values, top: Values) -> Array:
    """The inverse of `thickness`: the mean virtual temperature of a layer that is `depth` metres thick."""
    return depth / thickness(1.0, bottom, top)


def layer_thicknesses(temperature: Array, pressure: Array, axis: int = 0) -> Array:
    """The `thickness` between each level and the next along `axis`, for temperatures linear in ln p.

    `pressure` is 1-D, or has as many axes as `temperature`. The result is one shorter along `axis`.
    """
    temperature = np.moveaxis(temperature, axis, 0)
    if pressure.ndim == 1:
        pressure = pressure.reshape(-1, *[1] * (temperature.ndim - 1))
    else:
        pressure = np.moveaxis(pressure, axis, 0)
    layers = thickness((temperature[1:] + temperature[:-1]) / 2, pressure[:-1], pressure[1:])
    return np.moveaxis(layers, 0, axis)


def wind_components(direction: Values, speed: Values) -> tuple[Array, Array]:
    """East and north components of a wind from `direction` degrees."""
    angle = np.radians(direction)
    return -np.sin(angle) * speed, -np.cos(angle) * speed


def standard_temperature(pressure: Values) -> Array:
    _, foot, temperature, slope = _layer(-_LAYERS[:, 1], np.negative(pressure))
    return temperature * (pressure / foot) ** (-slope * SCALE_HEIGHT_PER_KELVIN)


def standard_height(pressure: Values) -> Array:
    height, foot, temperature, slope = _layer(-_LAYERS[:, 1], np.negative(pressure))
    return height + temperature * ((pressure / foot) ** (-slope * SCALE_HEIGHT_PER_KELVIN) - 1) / slope


def standard_pressure(height: Values) -> Array:
    """The pressure of a pressure altitude, such as an aircraft's flight level."""
    foot, pressure, temperature, slope = _layer(_LAYERS[:, 0], height)
    return pressure * (1 + slope * (height - foot) / temperature) ** (-1 / (slope * SCALE_HEIGHT_PER_KELVIN))


def _layer(feet: Array, where: Values) -> Array:
    return _LAYERS.T.take(np.searchsorted(feet[1:], where, side="right"), axis=1)
