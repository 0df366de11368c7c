"""The terrain of the analysis, and that of its background."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.constants import STANDARD_LAPSE_RATE
from grids.sampling import Sampler
from grids.vertical import at_pressure
from regional.core.case import FirstGuess
from regional.core.columns import reaches_ground
from regional.core.errors import InputError
from regional.core.remembering import remembered
from regional.core.state import State
from regional.settings.surface import SurfaceSettings


@dataclass(frozen=True)
class Terrain:
    """The analysis's terrain and the background's, which differ if the user gave a file. Zero if unknown."""

    guess: FirstGuess
    file: State | None
    model_lengths: float  # the blur of a background's unknown terrain, in its own grid lengths

    @property
    def known(self) -> bool:
        return "orog" in self.guess.gridded

    @cached_property
    def height(self) -> Array:
        return self.guess.gridded["orog"] if self.known else np.zeros(self.guess.gridded.grid.shape)

    @cached_property
    def model_height(self) -> Array:
        """The background's terrain, brought to the analysis grid in the same way as its temperature."""
        native, grid = self.guess.native, self.guess.gridded.grid
        if self.file is None or "orog" not in self.file:
            return self.height
        if "orog" in native:
            return State(native.grid, native.levels, {"orog": native["orog"]}).resampled(grid)["orog"]
        return self.model_height_at(grid.lat, grid.lon)

    def height_at(self, latitude: Array, longitude: Array) -> Array:
        return _first_given([self.guess.gridded, self.file, self.guess.native], latitude, longitude)

    def model_height_at(self, latitude: Array, longitude: Array) -> Array:
        native = self.guess.native
        sources = [native, self.guess.gridded] if "orog" in native else [self._smoothed_file]
        return _first_given(sources, latitude, longitude)

    @cached_property
    def _smoothed_file(self) -> State | None:
        if self.file is None or "orog" not in self.file:
            return None
        from scipy.ndimage import gaussian_filter

        grid = self.file.grid
        width = self.model_lengths * self.guess.native.grid.spacing / max(grid.spacing, 1.0)
        mode = ("nearest", "wrap" if grid.periodic else "nearest")
        blur = partial(gaussian_filter, self.file["orog"], width, mode=mode)
        return self.file.with_fields({"orog": remembered("blurred terrain", blur, [width])})


def _first_given(sources: Sequence[State | None], latitude: Array, longitude: Array) -> Array:
    height = np.full(np.shape(latitude), np.nan)
    for source in sources:
        if source is not None and "orog" in source and (missing := np.isnan(height)).any():
            height[missing] = Sampler(source.grid, latitude[missing], longitude[missing])(source["orog"])
    return np.nan_to_num(height)


def implies_terrain(background: State) -> bool:
    """A background with surface pressure and heights has a terrain, even if it doesn't come with it."""
    if "ps" not in background or not reaches_ground(background, "z"):
        return False
    return len(background.levels) > 1 and background.levels[-1] <= background["ps"].min()


def with_implied_terrain(guess: FirstGuess) -> FirstGuess:
    """The guess with the terrain on which its background's heights meet its surface pressure."""
    native = guess.native
    if "orog" in native or "z" in guess.cold or not implies_terrain(native):
        return guess
    height = at_pressure(native.levels, native["z"], native["ps"], "extend")
    implied = State(native.grid, native.levels, {"orog": height})
    gridded = guess.gridded
    if "orog" not in gridded:
        gridded = gridded.with_fields(implied.regridded(gridded.grid).fields)
    return replace(guess, native=native.with_fields(implied.fields), gridded=gridded)


def fixed_lapse_rate(quantity: str, options: SurfaceSettings) -> float:
    """The K/m that move a quantity between two heights. An analysed rate starts from the standard one."""
    rate = STANDARD_LAPSE_RATE if options.lapse_rate == "analysed" else options.lapse_rate
    return {"t2m": rate, "td2m": options.dewpoint_lapse_rate}.get(quantity, 0.0)


def terrain_on(grid: Grid, terrain: State, fallback: Mapping[str, Array]) -> dict[str, Array]:
    """Averaged over a grid length first, so that single peaks don't stand for whole cells."""
    from scipy.ndimage import uniform_filter

    sampler = Sampler(terrain.grid, grid.lat, grid.lon)
    width = 1 + 2 * int(grid.spacing / max(terrain.grid.spacing, 1.0) / 2)
    mode = ("nearest", "wrap" if terrain.grid.periodic else "nearest")
    fields = {}
    for name in terrain.fields:
        values = sampler(uniform_filter(terrain[name].astype(float), width, mode=mode))
        fields[name] = np.where(sampler.inside, values.round(6), fallback.get(name, np.nan))
        if np.isnan(fields[name]).any():
            raise InputError(
                "the terrain file does not cover the analysis grid. Give one that does, or a smaller --grid."
            )
    return fields


def land_share(state: State) -> Array:
    """The land fraction on a state's grid: its own mask, else the built-in one."""
    if "lsm" in state:
        return np.clip(state["lsm"], 0, 1)
    from regional.reading.coast import land_fraction

    return land_fraction(state.grid.lat, state.grid.lon)
