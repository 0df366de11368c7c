"""The atmosphere on one grid at one time, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from grids import Grid
from grids.arrays import Array, Values
from grids.regridding import Regridder
from grids.sampling import Sampler
from grids.vertical import stencil
from regional.core.atmosphere import standard_temperature, thickness
from regional.core.memory import stored
from regional.core.variables import WINDS, components, describe

# The others have edges, as at a coast or at saturation, where a cubic would overshoot.
_SMOOTH = ("z", "t", "u", "v", "wind", "pmsl")


@dataclass(frozen=True)
class State:
    """Fields by their output names, shaped (level, y, x), (layer, y, x) or (y, x). Never modified."""

    grid: Grid
    levels: Array  # hPa, falling
    fields: Mapping[str, Array]
    # What is not on the grid, such as mean profiles: (dimensions, values, attributes) by name.
    extras: Mapping[str, tuple[tuple[str, ...], Array, dict[str, Any]]] = field(default_factory=dict)
    remarks: Mapping[str, str] = field(default_factory=dict)  # attributes of the output
    cubic: bool = False  # whether `sample` follows `resampled`

    def __getitem__(self, name: str) -> Array:
        return self.fields[name]

    def __contains__(self, name: str) -> bool:
        """Whether a field, or both components of "wind" or "wind10", are held."""
        return all(part in self.fields for part in components(name))

    def with_fields(self, fields: Mapping[str, Array]) -> Self:
        return replace(self, fields={**self.fields, **{name: stored(x) for name, x in fields.items()}})

    def increment(self, name: str) -> Array:
        """A field of an analysis less its first guess."""
        return self[name] - self[f"{name}_background"]

    def on_levels(self, name: str) -> bool:
        known = describe(name)
        return self.fields[name].ndim == 3 and not (known and known.vertical == "layer")

    def level(self, index: int) -> dict[str, Array]:
        """The 2-D fields of one pressure level."""
        return {name: values[index] for name, values in self.fields.items() if self.on_levels(name)}

    def sample(
        self, name: str, latitude: Array, longitude: Array, pressure: Values = np.nan, layer: Array | int = 0
    ) -> Array:
        """A field or a wind at places and their `pressure` or `layer`, as (component, place); NaN outside.

        Bilinear unless `cubic`, and linear in ln p with the end levels held. Height is cubic in ln p, as its
        profile is far from straight, and hydrostatic beyond the ends.
        """
        sampler = Sampler(self.grid, latitude, longitude, self.cubic and name in _SMOOTH)
        parts = [self.fields[part] for part in components(name)]

        def at(level: object) -> Array:
            if name in WINDS:
                return np.array(sampler.wind(parts[0], parts[1], level))
            return sampler(parts[0], level)[None]

        if not self.on_levels(components(name)[0]):
            return at(... if parts[0].ndim == 2 else layer)
        pressure = np.broadcast_to(pressure, np.shape(latitude))
        terms = stencil(self.levels, pressure, 4 if name == "z" else 2)
        values = np.asarray(sum(at(level) * weight for level, weight in terms))
        if name == "z":
            values += self.height_beyond_levels(latitude, longitude, pressure)
        return values

    def height_beyond_levels(self, latitude: Array, longitude: Array, pressure: Array) -> Array:
        """Metres from the nearest end of the levels up to each place's `pressure`; 0 between the ends."""
        end = np.clip(pressure, self.levels[-1], self.levels[0])
        beyond = end != pressure
        rise = np.zeros(end.shape)
        if beyond.any():
            end = end[beyond]
            pressure = pressure[beyond]
            temperature = standard_temperature(np.sqrt(end * pressure))
            if "t" in self:
                places = np.asarray(latitude)[beyond], np.asarray(longitude)[beyond]
                temperature += self.sample("t", *places, end)[0] - standard_temperature(end)
            rise[beyond] = thickness(temperature, end, pressure)
        return rise

    def resampled(self, grid: Grid) -> "State":
        """Every field on another grid: with smooth slopes on a finer one, and filtered for a coarser one."""
        if grid.same_as(self.grid):
            return State(grid, self.levels, self.fields)
        regridder = Regridder(self.grid, grid)
        fields = {}
        for wind, (u, v) in WINDS.items():
            if wind in self:
                fields[u], fields[v] = map(stored, regridder.wind(self[u], self[v], wind not in _SMOOTH))
        fields |= {
            name: stored(regridder(x, name not in _SMOOTH))
            for name, x in self.fields.items()
            if name not in fields
        }
        return State(grid, self.levels, fields)

    def regridded(self, grid: Grid) -> "State":
        """Every field sampled bilinearly on another grid, which this one must cover."""
        if grid.same_as(self.grid):
            return State(grid, self.levels, self.fields)
        sampler = Sampler(self.grid, grid.lat, grid.lon)
        fields = {}
        for wind, (u, v) in WINDS.items():
            if wind in self:
                fields[u], fields[v] = sampler.wind(self[u], self[v])
        fields |= {name: sampler(values) for name, values in self.fields.items() if name not in fields}
        return State(grid, self.levels, fields)
