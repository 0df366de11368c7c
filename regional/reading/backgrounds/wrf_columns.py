"""From the variables of WRF and metgrid, on their own levels, to ours on pressure levels."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.constants import KAPPA, STANDARD_LAPSE_RATE
from regional.core.atmosphere import (
    SCALE_HEIGHT_PER_KELVIN,
    humidity_from_specific,
    specific_humidity,
    virtual_temperature,
)
from regional.reading.backgrounds.model_levels import TARGET_LEVELS, columns_to_pressure_levels

WRF_GRAVITY = 9.81
_BASE_THETA = 300.0  # K: WRF stores potential temperature less this
_LEAST_MOISTURE = -0.01  # kg/kg: metgrid's overshoots lie above this, and its fill of −1 below
_TOP_SLACK = 0.97  # so that a model top of 50 hPa, found to a per cent or two, gives that level


class Columns(NamedTuple):
    pressure: Array  # hPa, (level, y, x) from the ground up
    fields: dict[str, Array]  # z, t, u, v and rh, as far as they are known


def of_model(
    pressure: Array, theta: Array, geopotential: Array, u: Array, v: Array, vapour: Array | None
) -> Columns:
    """`theta` is WRF's T, `geopotential` is on the layers' edges, and `vapour` is the mixing ratio.

    A layer's pressure is the mean of its edges', so that it lies below the mean of their heights: by
    H ln cosh(Δz / 2H), with H the scale height. That is 17 m in a layer 1 km deep.
    """
    temperature = _temperature(theta, pressure)
    fields = {"t": temperature, "u": u, "v": v}
    specific = np.zeros(1, np.float32) if vapour is None else vapour / (1 + vapour)
    if vapour is not None:
        fields["rh"] = np.clip(humidity_from_specific(temperature, specific, pressure), 0, 100)
    edges = geopotential / WRF_GRAVITY
    scale = SCALE_HEIGHT_PER_KELVIN * virtual_temperature(temperature, specific)
    fields["z"] = (edges[1:] + edges[:-1]) / 2 - scale * np.log(np.cosh(np.diff(edges, axis=0) / 2 / scale))
    return Columns(pressure, fields)


def model_top(pressure: Array, theta: Array, geopotential: Array) -> float:
    """The highest pressure, hPa, on the upper edge of a layer (y, x). `geopotential` is on both edges."""
    with np.errstate(all="ignore"):
        scale = SCALE_HEIGHT_PER_KELVIN * _temperature(theta, pressure)
        depth = (geopotential[1] - geopotential[0]) / WRF_GRAVITY / scale
        return float(np.max(2 * pressure / (1 + np.exp(depth))))


def of_metgrid(pressure: Array, fields: dict[str, Array], ground: Array, terrain: Array | None) -> Columns:
    """Moisture may be `rh`, `q` or `mixing_ratio`. Heights left at zero follow from temperatures."""
    fields = dict(fields)
    if (ratio := fields.pop("mixing_ratio", None)) is not None:
        fields["q"] = ratio / (1 + np.maximum(ratio, 0))
    if "q" in fields:
        specific = fields.pop("q")
        specific = np.where(specific < _LEAST_MOISTURE, np.nan, specific)
        fields["rh"] = humidity_from_specific(fields["t"], specific, pressure)
    if "rh" in fields:
        fields["rh"] = np.clip(fields["rh"], 0, 100)
    if terrain is not None and not ("z" in fields and (fields["z"][-1] > 1).any()):
        moisture = specific_humidity(fields["t"], fields["rh"], pressure) if "rh" in fields else 0.0
        scale = SCALE_HEIGHT_PER_KELVIN * virtual_temperature(fields["t"], np.nan_to_num(moisture))
        layers = (scale[1:] + scale[:-1]) / 2 * -np.diff(np.log(pressure), axis=0)
        first = scale[0] * np.log(ground / pressure[0])
        fields["z"] = terrain + np.cumsum(np.concatenate([first[None], layers]), axis=0)
    return Columns(pressure, fields)


def levels_up_to(top: float) -> Array:
    """The pressure levels, hPa, to which columns that end at `top` are brought."""
    return np.array([level for level in TARGET_LEVELS if level >= _TOP_SLACK * top], float)


def on_pressure_levels(columns: Columns, levels: Array) -> dict[str, Array]:
    """The fields at `levels`, and `pmsl`, which is where their heights meet sea level."""
    pressure, fields = columns
    result = columns_to_pressure_levels(fields, pressure, levels)
    if "z" in fields:
        lowest = fields["t"][0]
        if "rh" in fields:
            lowest = virtual_temperature(
                lowest, np.nan_to_num(specific_humidity(lowest, fields["rh"][0], pressure[0]))
            )
        warming = 1 + STANDARD_LAPSE_RATE * fields["z"][0] / lowest
        result["pmsl"] = pressure[0] * warming ** (1 / (STANDARD_LAPSE_RATE * SCALE_HEIGHT_PER_KELVIN))
    return {name: values.astype(np.float32, copy=False) for name, values in result.items()}


def _temperature(theta: Array, pressure: Array) -> Array:
    return (theta + _BASE_THETA) * (pressure / 1000) ** KAPPA
