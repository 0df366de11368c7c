"""From sigma or hybrid levels to pressure levels, with extrapolation below the ground."""

from collections.abc import Mapping

import numpy as np

from grids.arrays import Array
from grids.constants import STANDARD_LAPSE_RATE
from grids.vertical import interpolate_columns
from regional.core.atmosphere import (
    SCALE_HEIGHT_PER_KELVIN,
    STANDARD_LEVELS,
    layer_thicknesses,
    virtual_from_humidity,
)
from regional.reading.backgrounds.records import REFERENCE_PRESSURE, Levels

# Every 25 hPa keeps most of a model's detail; above 100 hPa, the standard levels.
TARGET_LEVELS = tuple(sorted({*range(1000, 99, -25), *STANDARD_LEVELS}, reverse=True))
_EXPONENT = STANDARD_LAPSE_RATE * SCALE_HEIGHT_PER_KELVIN  # T ∝ p^this under the standard lapse rate
# The top level stands for a layer, so that it may serve pressures down to this share of its own.
_TOP_REACH = 0.75


def pressures(levels: Levels, surface_pressure: Array) -> Array:
    """The pressure of every point, (level, y, x)."""
    sigma = np.zeros(1) if levels.sigma is None else levels.sigma
    return levels.pressure[:, None, None] + sigma[:, None, None] * (surface_pressure - REFERENCE_PRESSURE)


def to_pressure_levels(
    fields: Mapping[str, Array],
    levels: Levels,
    surface_pressure: Array,
    terrain: Array | None,
    targets: Array,
) -> dict[str, Array]:
    """`fields` are (level, y, x) from the ground up. Heights that are not given follow from temperatures.

    Below the lowest level temperature rises by 6.5 K/km, heights follow it, and the rest stay as they are.
    """
    fields = dict(fields)
    pressure = pressures(levels, surface_pressure)
    if "z" not in fields and terrain is not None and (virtual := _virtual(fields, pressure)) is not None:
        layers = layer_thicknesses(virtual, pressure)
        lowest = terrain + _depth(virtual[0], surface_pressure / pressure[0])
        fields["z"] = np.cumsum(np.concatenate([lowest[None], layers]), axis=0)
    return columns_to_pressure_levels(
        fields, pressure, np.where(within_reach(levels, targets), targets, np.nan)
    )


def columns_to_pressure_levels(
    fields: Mapping[str, Array], pressure: Array, targets: Array
) -> dict[str, Array]:
    """`fields` and `pressure` are (level, y, x) from the ground up. A target of NaN gives a level of NaN."""
    log_p = np.log(pressure)
    virtual = _virtual(fields, pressure)

    def at(name: str, target: float) -> Array:
        values = fields[name]
        log = np.log(target)
        ratio = target / pressure[0]
        if name == "z" and virtual is not None:
            inside = _height_between(log_p, values, virtual, log)
            return np.where(ratio > 1, values[0] - _depth(virtual[0], ratio), inside)
        inside = interpolate_columns(log_p, values, log, "extend" if name == "z" else "hold")
        return np.where(ratio > 1, values[0] * ratio**_EXPONENT, inside) if name == "t" else inside

    result = {}
    for name, values in fields.items():
        result[name] = np.full((len(targets), *values.shape[1:]), np.nan, np.float32)
        for k in np.flatnonzero(np.isfinite(targets)):
            result[name][k] = at(name, targets[k])
    return result


def _virtual(fields: Mapping[str, Array], pressure: Array) -> Array | None:
    if "t" not in fields:
        return None
    return virtual_from_humidity(fields["t"], np.nan_to_num(fields.get("rh", 0.0)), pressure)


def within_reach(levels: Levels, targets: Array) -> Array:
    return targets >= _TOP_REACH * levels.pressure.min()


def _depth(temperature: Array, ratio: Array) -> Array:
    """How far below a level the pressure is `ratio` times its own."""
    return temperature / STANDARD_LAPSE_RATE * (ratio**_EXPONENT - 1)


def _height_between(log_p: Array, height: Array, temperature: Array, log: float) -> Array:
    """Linear in ln p, plus the bend that the layer's lapse rate gives the profile."""
    lower = np.clip((log_p >= log).sum(axis=0) - 1, 0, len(height) - 2)[None]
    (x0, x1), (z0, z1), (t0, t1) = (
        [np.take_along_axis(array, lower + step, axis=0)[0] for step in (0, 1)]
        for array in (log_p, height, temperature)
    )
    share = (log - x0) / (x1 - x0)
    return z0 + share * (z1 - z0) + SCALE_HEIGHT_PER_KELVIN * (t0 - t1) * (x0 - x1) * share * (1 - share) / 2
