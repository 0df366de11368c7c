"""The data of an analysis: a fixed schema, with a row for each datum."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from grids.arrays import Array
from grids.compute import in_threads
from grids.constants import RADIUS_KM
from grids.sphere import unit_vectors
from regional.core.flags import Flag, bits_of
from regional.core.groups import among

SURFACE_KINDS = ("land", "ship")
ASCENT_KINDS = ("sonde", "pilot")
SOUNDING_KINDS = (*ASCENT_KINDS, "satellite_sounding")
# What a check by analysis writes.
VERDICT_COLUMNS = (
    "flags",
    "weight",
    "normalised_residual",
    "verdict",
    "analysis_without",
    "analysis_without_error",
)
_MANY_ROWS = 50_000  # from which it pays to copy columns in threads
_STATUS_BITS = {status: bits_of(status) for status in ("rejected", "unused", "merged")}
# What a column holds until a stage fills it, where that is not NaN.
_BLANK: dict[str, Any] = {
    "flags": 0,
    "row": -1,
    "layer": -1,
    "members": 1,
    "added_variance": 0.0,
    "weight": 1.0,
    "tolerance": 1.0,
    "features": np.zeros(2),
}
_BLANK |= dict.fromkeys(
    ("value", "used_value", "background", "analysis", "analysis_without"), np.full(2, np.nan)
)
_BLANK |= dict.fromkeys(("quantity", "note", "superob_station", "sky", "verdict"), np.array("", object))


@dataclass(frozen=True, eq=False, slots=True)
class Observations:
    """Columns of equal length, which are never modified. No stage drops a row: it sets a flag.

    A wind is one datum, so values are (datum, 2); the second is NaN for any other quantity.
    """

    station: Array
    kind: Array
    platform_type: Array  # as reported, such as "ship" for a sonde
    platform: Array  # a number for each instrument: the reports of one aircraft or ship share it
    report: Array  # a number for each ascent or single report
    row: Array  # of the table of reports; for a level between samples, that of the nearer one
    time: Array
    hours: Array  # after the analysis time
    latitude: Array
    longitude: Array
    elevation: Array
    used_latitude: Array  # after merging
    used_longitude: Array
    features: Array  # (datum, 2): land and height, scaled to damp a correlation by exp(−Δ²/2)

    # The vertical operator: a level; for "thickness", a layer; for "t", a slope of the height.
    quantity: Array  # z, t, wind, rh, thickness, or a quantity of one surface such as t2m
    pressure: Array  # where the datum is used
    reported_pressure: Array
    pressure_bottom: Array  # of a thickness
    layer: Array  # the number of a sigma layer
    below: Array  # the pressures of the samples that a sounding's datum was made of
    above: Array

    value: Array  # as reported
    used_value: Array  # after moves, corrections and merging
    background: Array
    analysis: Array
    analysis_without: Array  # the analysis from the other stations, where a check has made it,
    analysis_without_error: Array  # and the expected standard deviation of the value's difference from it
    reported_error: Array
    error: Array  # σo
    background_error: Array  # σb
    added_variance: Array  # of the background's errors by added terms, which a separable σb leaves out
    weight: Array  # the quality weight from the checks, which divides σo²
    tolerance: Array  # multiplies the variance that the checks expect

    flags: Array
    # These only complete the flags' texts.
    normalised_residual: Array  # in a check, in standard deviations
    bias: Array
    bias_level: Array
    lift: Array
    members: Array
    superob_station: Array
    sky: Array
    note: Array
    verdict: Array

    @classmethod
    def blank(cls, size: int, **columns: Any) -> Self:
        """`size` rows, in which the columns that are not given are empty."""
        columns = {name: _BLANK.get(name, np.nan) for name in cls.__slots__} | columns
        return cls(**{name: _column(name, values, size) for name, values in columns.items()})

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        parts = list(parts) or [cls.blank(0)]
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        return cls(*(_joined([getattr(part, name) for part in parts]) for name in cls.__slots__))

    def __len__(self) -> int:
        return len(self.flags)

    def __getitem__(self, rows: Array) -> Self:
        """The rows of a mask, or of an array of row numbers."""
        if rows.dtype == bool and rows.all():
            return self
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        rows = rows.astype(np.intp, copy=False)

        def picked(name: str) -> Array:
            # A column of one value has a stride of zero, and takes no memory.
            x = getattr(self, name)
            return x.take(rows, axis=0) if x.strides[0] or len(rows) > len(x) else x[: len(rows)]

        return type(self)(*(in_threads if len(rows) > _MANY_ROWS else map)(picked, self.__slots__))

    def replace(self, **columns: Any) -> Self:
        """A copy with other columns, each an array or one value for all. An unknown column is an error."""
        return replace(self, **{name: _column(name, values, len(self)) for name, values in columns.items()})

    def put(self, rows: Array, **columns: Any) -> Self:
        """A copy in which `rows` take new values, given for those rows alone."""
        changed = {name: getattr(self, name).copy() for name in columns}
        for name, values in columns.items():
            changed[name][rows] = values
        return replace(self, **changed)

    def flagged(self, rows: Array | bool, flag: Flag, **details: Any) -> Self:
        """Set a flag on a mask of rows, with `details` for its text, given for all rows.

        A flag that takes data out of use passes over those that are out already: the first cause stands.
        """
        rows = np.broadcast_to(rows, len(self)) & (flag.status == "used" or self.used)
        if not rows.any():
            return self
        details = {name: _column(name, values, len(self))[rows] for name, values in details.items()}
        if flag.status in ("rejected", "unused"):
            details["weight"] = 0.0
        return self.put(rows, flags=self.flags[rows] | flag.bit, **details)

    def has(self, *flags: Flag) -> Array:
        return self.flags & sum(flag.bit for flag in flags) != 0

    def of(self, *quantities: str) -> Array:
        return among(self.quantity, quantities)

    def from_(self, *kinds: str) -> Array:
        return among(self.kind, kinds)

    def by_quantity(self) -> Iterator[tuple[str, Array]]:
        """Each quantity that is present, and its row numbers."""
        return ((name, np.flatnonzero(self.quantity == name)) for name in sorted(set(self.quantity)))

    @property
    def used(self) -> Array:
        return self.flags & sum(_STATUS_BITS.values()) == 0

    @property
    def rejected(self) -> Array:
        return self.flags & _STATUS_BITS["rejected"] != 0

    @property
    def status(self) -> Array:
        which = np.select(
            [self.flags & bits != 0 for bits in _STATUS_BITS.values()], range(len(_STATUS_BITS)), -1
        )
        return np.array([*_STATUS_BITS, "used"], object)[which]

    @property
    def forced(self) -> Array:
        """Whether the analyst accepts a datum, or has invented it, whatever the checks say."""
        return self.has(Flag.ACCEPTED) | (self.kind == "bogus")

    @property
    def departure(self) -> Array:
        return self.used_value - self.background

    @property
    def innovation_std(self) -> Array:
        """The standard deviation that the error model expects of the departure."""
        return np.sqrt(self.background_error**2 + self.added_variance + self.error**2)

    @property
    def position(self) -> Array:
        """(datum, 3), in km from the earth's centre."""
        return RADIUS_KM * unit_vectors(self.used_latitude, self.used_longitude)


def paired(values: Array) -> Array:
    """Values shaped (datum,) or (component, datum), as the (datum, 2) of `Observations`."""
    values = np.atleast_2d(values)
    return np.column_stack([values[0], values[1] if len(values) == 2 else np.full(values.shape[1], np.nan)])


def _joined(parts: list[Array]) -> Array:
    """Columns of one and the same value still take no memory."""
    first = parts[0][:1]
    if all(not x.strides[0] and x.dtype == first.dtype and x[:1].tobytes() == first.tobytes() for x in parts):
        return np.broadcast_to(first[0, ...], (sum(map(len, parts)), *first.shape[1:]))
    return np.concatenate(parts)


def _column(name: str, values: Any, size: int) -> Array:
    values = np.asarray(values, object if isinstance(values, str) else None)
    shape = (size, *np.shape(_BLANK.get(name, 0)))
    return values if values.shape == shape else np.broadcast_to(values, shape)
