"""One quantity's planes over the whole series, with their errors."""

from dataclasses import dataclass

import numpy as np

from balance.column_errors import Noise
from grids.arrays import Array
from regional.budgets.budget_errors import Errors, Memory
from regional.budgets.planes import Fit, Samples


@dataclass(frozen=True)
class Field:
    planes: Array  # (component, 3, time, level), with slopes per radius of the array
    noises: tuple[Noise, ...]  # the sondes' come first
    filled: Array  # (time, level): whether a background took part

    def in_metres(self, radius: Array, times: Array) -> "Field":
        """With slopes per metre, at some of the times."""
        scale = per_metre(radius[times])
        noises = (noise._replace(gain=noise.gain[:, times] * scale[..., None]) for noise in self.noises)
        return Field(self.planes[:, :, times] * scale, tuple(noises), self.filled[times])


@dataclass(frozen=True)
class Fitted:
    """A field, and what its planes were made of."""

    field: Field
    samples: Samples  # at the array's times, with any biases taken off
    measured_planes: Array  # of those alone, with no background
    freedom: Array  # as in `Fit`
    roughness: Array  # (time, level): the share of the line integral in the slopes
    errors: Errors
    memory: Memory


def per_metre(radius: Array) -> Array:
    """(3, time, 1): the factors that turn a plane's slopes per `radius` into slopes per metre."""
    return np.array([np.ones(len(radius)), 1 / radius, 1 / radius])[:, :, None]


def sonde_noise(fit: Fit, errors: Errors) -> Noise:
    return Noise(fit.weights * (errors.std * fit.solved)[:, :, None], errors.correlation)
