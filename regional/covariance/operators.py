"""H, the observation operator: what each datum or target measures, and where."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from grids.arrays import Array, Values
from grids.constants import EARTH_RADIUS
from regional.core.groups import group_numbers
from regional.core.observations import Observations
from regional.core.variables import WINDS

SCALAR, EASTWARD, NORTHWARD = 0, 1, 2

# What a mode can measure. In this order the quantities that one term reaches are neighbours.
MODE_QUANTITIES = ("rh", "t", "thickness", "z", "wind")
RH, T, THICKNESS, Z, WIND = range(5)

# With more modes than this, as aircraft bring, pressures are rounded so that the tables stay small.
_MOST_MODES = 300
_FINEST_STEP = 0.01  # in ln p
_DEGREES_PER_HOUR = np.degrees(3600 / EARTH_RADIUS)  # at 1 m/s
_SHORTEST_PARALLEL = 0.2  # of the equator: nearer a pole, a drift to the east is slowed


class Modes(NamedTuple):
    """The vertical parts of operators. Covariances between them are kept in tables, (mode, mode)."""

    quantity: Array  # its place in MODE_QUANTITIES
    top: Array  # hPa
    bottom: Array  # the same as `top`, but for a thickness

    @property
    def middle(self) -> Array:
        return np.sqrt(self.top * self.bottom)

    def ends(self, half_layer: float) -> Array:
        """The top and the bottom, (2, mode), if a temperature is a layer twice `half_layer` deep in ln p."""
        ratio = np.exp(half_layer * (self.quantity == T))
        return np.array([self.top / ratio, self.bottom * ratio])

    @classmethod
    def joined(cls, parts: Iterable["Modes"]) -> "Modes":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def take(self, rows: Array) -> "Modes":
        return Modes(*(column[rows] for column in self))

    def distinct(self) -> tuple["Modes", Array]:
        """The modes that differ, and the number of each of these among them."""
        _, first, number = np.unique(group_numbers(*self), return_index=True, return_inverse=True)
        return self.take(first), number

    def few(self) -> tuple["Modes", Array]:
        """As `distinct`; but where the modes are many, close ones become one."""
        modes, number = self.distinct()
        step = _FINEST_STEP
        while len(modes.top) > _MOST_MODES:
            modes, number = self._rounded(step).distinct()
            step *= 1.5
        return modes, number

    def _rounded(self, step: float) -> "Modes":
        top = np.round(np.log(self.top) / step)
        bottom = np.maximum(np.round(np.log(self.bottom) / step), top + (self.quantity == THICKNESS))
        return Modes(self.quantity, np.exp(top * step), np.exp(bottom * step))


@dataclass(frozen=True)
class Operators:
    """Rows of H, one for each value that is observed or wanted. The arrays broadcast together."""

    latitude: Array
    longitude: Array
    component: Array | int  # SCALAR, EASTWARD or NORTHWARD
    mode: Array | int = 0  # the row of the terms' vertical tables
    quantity: Array | str = ""  # such as "z", "wind", "thickness" or "t2m"
    pressure: Values = np.nan  # hPa; of a thickness, its top
    bottom: Values = np.nan  # of a thickness
    scale: Values = 1.0  # the solvers count each value in multiples of this, such as its background error
    features: Array = field(default_factory=lambda: np.zeros(1))  # (..., feature): the ground or flow there
    hours: Values = 0.0  # after the time of the analysis
    steering: Array = field(default_factory=lambda: np.zeros(2))  # (..., 2): m/s east and north, for drift

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, (self.latitude, self.longitude, self.component, self.mode)))

    @property
    def is_wind(self) -> Array:
        return np.asarray(np.not_equal(self.component, SCALAR))

    def drifted(self, share: float) -> Self:
        """Where each lies at the time of the analysis, if it travels at this share of its steering wind."""
        degrees = -share * np.expand_dims(self.hours, -1) * self.steering * _DEGREES_PER_HOUR
        circle = np.maximum(np.cos(np.radians(self.latitude)), _SHORTEST_PARALLEL)
        latitude = np.clip(self.latitude + degrees[..., 1], -90, 90)
        return replace(self, latitude=latitude, longitude=self.longitude + degrees[..., 0] / circle)

    def take(self, index: tuple[Array | slice | int, ...] | Array | slice) -> Self:
        """The operators at an index into their `shape`."""
        columns = {}
        for name in (column.name for column in fields(self)):
            trailing = getattr(self, name).shape[-1:] if name in ("features", "steering") else ()
            columns[name] = np.broadcast_to(getattr(self, name), (*self.shape, *trailing))[index]
        return type(self)(**columns)


class ObservationOperator(Protocol):
    """How one family of terms sees data and targets: in which units, and with which features."""

    def at_data(self, data: Observations) -> Operators:
        """(datum, 2), as from `operators_of`, with their `scale` and `features`."""

    def at_targets(self, targets: Operators) -> Operators:
        """Targets of one quantity, (point, level, component), completed by their `scale` and `features`."""


def components_of(quantity: str) -> list[int]:
    return [EASTWARD, NORTHWARD] if quantity in WINDS else [SCALAR]


def operators_of(data: Observations) -> Operators:
    """(datum, 2): a wind has two components, and any other datum's second is idle."""
    return Operators(
        data.used_latitude[:, None],
        data.used_longitude[:, None],
        np.where(data.of(*WINDS)[:, None], [EASTWARD, NORTHWARD], SCALAR),
        quantity=data.quantity[:, None],
        pressure=data.pressure[:, None],
        bottom=data.pressure_bottom[:, None],
        hours=data.hours[:, None],
    )


def value_index(is_wind: Array, data: Array) -> tuple[Array, Array]:
    """An index into arrays (datum, component) of every value of the `data` with these numbers."""
    datum = np.repeat(data, 1 + is_wind[data])
    return datum, (np.diff(datum, prepend=-1) == 0).astype(int)
