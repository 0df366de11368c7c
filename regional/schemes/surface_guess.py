"""The first guess of one surface quantity, on the analysis's terrain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from grids.arrays import Array
from regional.core.observations import Observations, paired
from regional.core.variables import components
from regional.first_guess.surface_from_levels import Field, can_be_derived, from_levels, from_reports
from regional.first_guess.surface_start import StartedField, SurfaceStart
from regional.first_guess.terrain import Terrain, fixed_lapse_rate
from regional.observations.background_at_data import beside
from regional.schemes.steps import Plane
from regional.settings.model import Settings


@dataclass(frozen=True)
class SurfaceGuess:
    data: Observations  # beside it
    on_grid: Callable[[], Array]  # (component, y, x); the checks can mostly do without it
    started: StartedField | None  # if it rests on the climate

    def beside_climate(self, plane: Plane) -> Plane:
        """With the climate's part in the error, and the climate alone as its background."""
        if self.started is None:
            return plane
        quantity, start = self.started.quantity, self.started.start
        terrain, data = start.terrain, plane.data
        grid = terrain.guess.gridded.grid
        climate = start.first_guess(quantity, Observations.blank(0), np.empty(0))
        on_grid = climate(grid.lat, grid.lon, terrain.height)
        fields = {f"{name}_background": x for name, x in zip(components(quantity), on_grid, strict=True)}
        fields[f"{quantity}_error"] = self.started.error().widened(plane.fields[f"{quantity}_error"], grid)
        rows = np.isfinite(data.background[:, 0])
        places = data.latitude[rows], data.longitude[rows]
        data = data.put(
            rows,
            background=paired(climate(*places, terrain.height_at(*places))),
            background_error=start.climate.std(quantity, *places),
        )
        return Plane(plane.fields | fields, data)


def surface_guess(
    quantity: str, data: Observations, terrain: Terrain, start: SurfaceStart | None, settings: Settings
) -> SurfaceGuess:
    """The background's field; else one from its levels; else a cold start from `data`."""
    guess = terrain.guess
    lapse = fixed_lapse_rate(quantity, settings.surface)
    places = data.latitude, data.longitude
    height = terrain.height_at(*places)
    model_height = terrain.model_height_at(*places)
    field: Field | None = None
    started = None
    if quantity in guess.gridded:
        background = guess.native.sample(quantity, *places)
    else:
        if can_be_derived(quantity, guess):
            field = from_levels(quantity, guess.native, settings.surface)
        elif start is not None:
            field = started = start.first_guess(quantity, data[data.used], height[data.used])
        else:
            field = from_reports(quantity, data[data.used], height[data.used], lapse, settings)
        background = field(*places, model_height)

    def on_grid() -> Array:
        if field is None:
            first = np.array([guess.gridded[name] for name in components(quantity)])
        else:
            first = field(guess.gridded.grid.lat, guess.gridded.grid.lon, terrain.model_height)
        return first + lapse * (terrain.model_height - terrain.height) if lapse else first

    background = background + lapse * (model_height - height) if lapse else background
    return SurfaceGuess(beside(data, paired(background)), on_grid, started)
