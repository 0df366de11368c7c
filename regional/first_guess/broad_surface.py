"""The cold start at the surface: the climate of land and of sea, plus the broad anomalies of the reports."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.constants import RADIUS_KM
from grids.mesh import splined
from grids.sampling import Sampler
from grids.sphere import unit_vectors
from regional.climate.climate_background import Climate
from regional.climate.surface_terms import SurfaceAnomalies
from regional.core.case import ClimateError
from regional.core.observations import Observations, paired
from regional.first_guess.anomaly_data import borne_out, leave_out_rules, representatives
from regional.settings.cold_start import ColdStartSettings
from regional.solvers.blockwise import BlockSolver, DataBlock, Share
from regional.solvers.interface import Targets
from regional.solvers.mesh_choice import even_mesh, mesh_for

# At latitudes, longitudes and land fractions: values (component, ...) at sea level.
SeaLevelField = Callable[[Array, Array, Array], Array]

_MESH_LENGTHS = 0.55  # the step of the mesh, in the shortest length of the anomalies
_ERROR_MESH_LENGTHS = 0.9
_MOST_MESH_POINTS = 8000


class BroadSurface:
    """The solve of the `data` of one surface quantity, whose values stand at sea level.

    Their first feature is their land fraction. They depart from `mean`, which is the climate's, or for the
    wind that of the isobars. `area` is a grid that holds them and every place that will be asked for.
    """

    def __init__(
        self,
        quantity: str,
        data: Observations,
        mean: SeaLevelField,
        area: Grid,
        climate: Climate,
        settings: ColdStartSettings,
    ) -> None:
        self._quantity = quantity
        self._mean = mean
        self._area = area
        self._climate = climate
        self._terms = getattr(settings.surface, quantity)
        self._positions = data.position
        land = data.features[:, 0]
        data = data.replace(
            background=paired(mean(data.latitude, data.longitude, land)),
            background_error=climate.std(quantity, data.latitude, data.longitude, land=land),
        )
        data = representatives(data, settings.surface_values, settings)
        self._solver: BlockSolver | None = None
        if len(data):
            model = SurfaceAnomalies(climate, self._terms).error_model()
            rules = leave_out_rules(data, settings)._replace(whole_report=False)
            self._solver = BlockSolver(data, model.assemble(data, [quantity]), _OneBlock(len(data)), rules)
            self._weight = data.weight * borne_out(self._solver, np.arange(len(data)))

    def __call__(self, latitude: Array, longitude: Array, land: Array) -> Array:
        """The first guess at sea level, (component, ...)."""
        at_sea, on_land = Sampler(self._area, latitude, longitude, cubic=True)(self._over_sea_and_land)
        return np.asarray(at_sea + land * (on_land - at_sea))

    def error(self, grid: Grid, land: Array) -> ClimateError:
        """On a grid with these land fractions. What the data leave at their own places is not counted.

        That part is local, and the scheme, which sees all the reports, states it better.
        """
        mesh = self._mesh(grid, _ERROR_MESH_LENGTHS)
        std = self._for_sea_and_land(mesh, self._std)
        left = np.ones(std.shape)
        if self._solver is not None:
            data = self._solver.data
            local = np.median(
                self._share_left(Targets.scattered(data.latitude, data.longitude, data.features[:, :1]))
            )
            left = np.clip((self._for_sea_and_land(mesh, self._share_left) - local) / (1 - local), 0, 1)
            left = np.minimum(left, self._left_by_nearest(mesh))
        at_sea, on_land = splined(np.stack([std, left], axis=1), mesh, grid, 1)
        return ClimateError(grid, *(at_sea + land * (on_land - at_sea)))

    @cached_property
    def _over_sea_and_land(self) -> Array:
        """(2, component, y, x) on the area."""
        mesh = self._mesh(self._area, _MESH_LENGTHS)
        return splined(self._for_sea_and_land(mesh, self._analysed), mesh, self._area, 3)

    def _mesh(self, grid: Grid, lengths: float) -> Grid:
        return mesh_for(even_mesh(grid, lengths * min(self._terms.lengths_km)), most_points=_MOST_MESH_POINTS)

    def _left_by_nearest(self, mesh: Grid) -> Array:
        """The share of the variance that the nearest report leaves, whether or not it is a representative."""
        from scipy.spatial import KDTree

        distance = KDTree(self._positions).query(RADIUS_KM * unit_vectors(mesh.lat, mesh.lon))[0]
        correlations = np.exp(-0.5 * (distance[..., None] / np.array(self._terms.lengths_km)) ** 2)
        return np.asarray(1 - np.average(correlations, axis=-1, weights=self._terms.weights) ** 2)

    def _for_sea_and_land(self, mesh: Grid, function: Callable[[Targets], Array]) -> Array:
        at_sea = function(Targets.of_grid(mesh, np.zeros((*mesh.shape, 1))))
        if self._quantity == "pmsl":
            return np.array([at_sea, at_sea])
        return np.array([at_sea, function(Targets.of_grid(mesh, np.ones((*mesh.shape, 1))))])

    def _analysed(self, targets: Targets) -> Array:
        mean = self._mean(targets.latitude, targets.longitude, _land_of(targets))
        if self._solver is None:
            return mean
        anomaly = self._solver.increments(targets, [self._quantity], self._weight)[self._quantity][:, 0]
        return mean + anomaly * self._std(targets)

    def _std(self, targets: Targets) -> Array:
        return self._climate.std(self._quantity, targets.latitude, targets.longitude, land=_land_of(targets))

    def _share_left(self, targets: Targets) -> Array:
        assert self._solver is not None
        prior = sum({term.name: term.weight for term in self._solver.assembly.model.terms}.values())
        return self._solver.errors(targets, [self._quantity], self._weight)[self._quantity][0] ** 2 / prior


class _OneBlock:
    """The partition that solves all data together."""

    def __init__(self, count: int) -> None:
        self._block = DataBlock(0, np.arange(count), np.arange(count))

    def judges(self, wanted: Array) -> list[DataBlock]:
        return [self._block]

    def shares(self, latitude: Array, longitude: Array) -> list[Share]:
        return [Share(self._block, np.arange(len(latitude)), np.zeros(1, int), np.ones((len(latitude), 1)))]


def _land_of(targets: Targets) -> Array:
    assert targets.features is not None
    return targets.features[..., 0]
