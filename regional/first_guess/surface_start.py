"""The first guess of surface quantities that no background gives, from the climate. Our own method."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.constants import GRAVITY
from grids.derivatives import gradient
from grids.sampling import Sampler
from grids.sphere import coriolis
from regional.climate.climate_background import Climate
from regional.core.case import Case, ClimateError
from regional.core.columns import reaches_ground
from regional.core.observations import Observations
from regional.core.remembering import remembered
from regional.first_guess.broad_surface import BroadSurface, SeaLevelField
from regional.first_guess.cold_start import area_of, climate_of
from regional.first_guess.surface_from_levels import from_levels
from regional.first_guess.terrain import Terrain, fixed_lapse_rate
from regional.reading.coast import land_fraction
from regional.settings.cold_start import Friction
from regional.settings.model import Settings

_METRES_PER_HPA = 8.3  # near sea level
_DEGREES_PER_KM = 1 / 111.2


@dataclass(frozen=True)
class SurfaceStart:
    """Of one case. `pressures` are its usable data of `pmsl`, which the wind needs."""

    case: Case
    terrain: Terrain
    pressures: Observations
    settings: Settings

    @cached_property
    def climate(self) -> Climate:
        return climate_of(self.case)

    @cached_property
    def area(self) -> Grid:
        return area_of(self.case)

    def first_guess(self, quantity: str, data: Observations, height: Array) -> "StartedField":
        """From `data` whose values stand at `height`."""
        lapse = fixed_lapse_rate(quantity, self.settings.surface)
        broad = self._broad(quantity, data.replace(used_value=data.used_value + lapse * height[:, None]))
        return StartedField(quantity, self, broad, lapse)

    def land_at(self, latitude: Array, longitude: Array) -> Array:
        """The land fraction round about some places."""
        on_grid = latitude is self.terrain.guess.gridded.grid.lat
        return self._land_on_grid if on_grid else self._land_around(latitude, longitude)

    def sources_of_isobars(self) -> list[Array]:
        """What the first guess of the wind rests on, beside the winds, that a check may change."""
        guess = self.terrain.guess
        by_heights = "z" in guess.cold and len(self.pressures) == 0
        return [guess.native["z"][0] if by_heights else self.pressures.used_value]

    def _broad(self, quantity: str, data: Observations) -> BroadSurface:
        def climate(latitude: Array, longitude: Array, land: Array) -> Array:
            return self.climate.mean(quantity, latitude, longitude, elevation=0.0, land=land)

        land = self._land_around(data.latitude, data.longitude)
        data = data.replace(features=np.column_stack([land * (quantity != "pmsl"), 0 * land]))
        mean = self._wind_of_isobars(climate) if quantity == "wind10" else climate
        return BroadSurface(quantity, data, mean, self.area, self.climate, self.settings.cold_start)

    def _wind_of_isobars(self, climate: SeaLevelField) -> SeaLevelField:
        """The wind that the sea-level pressure drives. Near the equator it gives way to the climate's."""
        area = self.area
        options = self.settings.cold_start.friction
        slopes = np.array(gradient(area, _METRES_PER_HPA * self._pressure))

        def wind(latitude: Array, longitude: Array, land: Array) -> Array:
            force = -GRAVITY * np.nan_to_num(Sampler(area, latitude, longitude).wind(*slopes))
            share = np.interp(np.abs(latitude), options.fade_latitudes, (0, 1))
            driven = wind_with_friction(force, latitude, land, options)
            return share * driven + (1 - share) * climate(latitude, longitude, land)

        return wind

    @cached_property
    def _pressure(self) -> Array:
        """On the area: the background's; else that of the reports, else that of the heights aloft."""
        native, places = self.terrain.guess.native, (self.area.lat, self.area.lon)
        pressure = np.full(self.area.shape, np.nan)
        sea = np.zeros(self.area.shape)
        if "pmsl" in native:
            pressure = Sampler(native.grid, *places, cubic=True)(native["pmsl"])
        elif reaches_ground(native, "z") and len(self.pressures) == 0:
            pressure = from_levels("pmsl", native, self.settings.surface)(*places, sea)[0]
        if np.isfinite(pressure).any():
            return pressure
        return self._broad("pmsl", self.pressures)(*places, sea)[0]

    @cached_property
    def _land_on_grid(self) -> Array:
        grid = self.terrain.guess.gridded.grid
        return remembered("land round about", partial(self._land_around, grid.lat, grid.lon))

    def _land_around(self, latitude: Array, longitude: Array) -> Array:
        """The land fraction round about, since the air does not change at once on crossing a shore."""
        gridded = self.terrain.guess.gridded
        reach = _DEGREES_PER_KM * max(self.settings.cold_start.coast_km, gridded.grid.spacing / 2000)
        across = reach / np.maximum(np.cos(np.radians(latitude)), 0.05)
        total = np.zeros(np.shape(latitude))
        # The place itself, and two rings of six.
        offsets = [
            0,
            *(radius * np.exp(1j * np.pi / 3 * (k + radius)) for radius in (0.5, 1) for k in range(6)),
        ]
        for offset in map(complex, offsets):
            place = np.clip(latitude + reach * offset.imag, -90, 90), longitude + across * offset.real
            land = Sampler(gridded.grid, *place)(gridded["lsm"]) if "lsm" in gridded else np.nan
            total += np.where(np.isnan(land), land_fraction(*place), np.clip(land, 0, 1))
        return total / len(offsets)


@dataclass(frozen=True)
class StartedField:
    """The first guess of one quantity, as a `Field`."""

    quantity: str
    start: SurfaceStart
    broad: BroadSurface
    lapse_rate: float  # K/m

    def __call__(self, latitude: Array, longitude: Array, height: Array) -> Array:
        at_sea_level = self.broad(latitude, longitude, self.start.land_at(latitude, longitude))
        return at_sea_level - self.lapse_rate * height

    def error(self) -> ClimateError:
        """On the analysis grid."""
        grid = self.start.terrain.guess.gridded.grid
        return self.broad.error(grid, self.start.land_at(grid.lat, grid.lon))


def wind_with_friction(force: Array, latitude: Array, land: Array, options: Friction) -> Array:
    """The 10 m wind (2, ...) in which friction and the Coriolis force balance the pressure's `force`, m/s².

    κ v + f k × v = force turns the wind toward low pressure by arctan(κ / f). A share of that speed is left
    at 10 m.
    """
    drag = options.sea_drag + land * (options.land_drag - options.sea_drag)
    share = options.sea_share + land * (options.land_share - options.sea_share)
    wind = share * (force[0] + 1j * force[1]) / (drag + 1j * coriolis(latitude))
    return np.array([wind.real, wind.imag])
