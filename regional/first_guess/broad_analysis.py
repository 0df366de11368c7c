"""The cold start aloft: the climate, plus the broad anomalies that the reports show. Our own method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.mesh import splined
from regional.climate.anomaly_terms import Anomalies
from regional.climate.climate_background import Climate
from regional.core.atmosphere import virtual_from_humidity
from regional.core.case import ClimateError
from regional.core.hydrostatic_adjustment import hydrostatic_increments
from regional.core.observations import Observations
from regional.core.state import State
from regional.core.variables import components
from regional.covariance.innovation_scales import modes_of_data
from regional.first_guess.anomaly_data import borne_out, leave_out_rules, representatives
from regional.settings.cold_start import ColdStartSettings
from regional.solvers.blockwise import BlockSolver
from regional.solvers.interface import Targets
from regional.solvers.mesh_choice import mesh_for
from regional.solvers.patches import Patches

_MESH_KM = 150.0  # the anomalies are solved this far apart, and splined
_ERROR_MESH_KM = 350.0
_MOST_MESH_POINTS = 6000
_VERTICAL_KM = 1000.0  # in cutting the data into patches, 1 in ln p counts as this far


class _Part(NamedTuple):
    """Data that share no term with the others."""

    solver: BlockSolver
    rows: Array
    quantities: list[str]


class BroadAnalysis:
    """The solve of upper-air `data` on the climate, for `quantities` on `levels`."""

    def __init__(
        self,
        data: Observations,
        quantities: Sequence[str],
        levels: Array,
        climate: Climate,
        settings: ColdStartSettings,
    ) -> None:
        self._quantities = tuple(quantities)
        self._levels = levels
        self._climate = climate
        self._settings = settings
        # Friction and shelter make a wind over land no guide to the large scales.
        data = data[~(data.of("wind") & data.from_("land"))]
        data = data.replace(background=climate.mean_at(data), background_error=climate.std_at(data))
        self._data = representatives(data, settings.most_values, settings)
        self._weight = self._data.weight.copy()
        self._parts: list[_Part] = []
        if len(self._data):
            model = Anomalies(climate, settings).error_model(self._data, levels)
            self._assembly = model.assemble(self._data, quantities)
            self._parts = self._parts_of(settings.patch_values)
        for solver, rows, _ in self._parts:
            self._weight[rows] *= borne_out(solver, rows)

    def on_grid(self, grid: Grid) -> State:
        """The climate plus the anomalies."""
        mesh = mesh_for(grid, _MESH_KM, most_points=_MOST_MESH_POINTS)
        mean = self._climate.on_grid(mesh, self._levels, self._quantities)
        fields = dict(mean.fields)
        for solver, _, quantities in self._parts:
            for name, increment in solver.increments(Targets.of_grid(mesh), quantities, self._weight).items():
                for part, anomaly in zip(components(name), increment * self._std(name, mesh), strict=True):
                    fields[part] = fields[part] + anomaly
        if "z" in fields and "t" in fields and len(self._levels) > 1:
            fields |= self._hydrostatic(State(mesh, self._levels, fields), mean)
        if "u" in fields:  # east and north turn sharply near a pole; the grid's own axes don't
            fields["u"], fields["v"] = mesh.to_grid(fields["u"], fields["v"])
        fields = {name: splined(field, mesh, grid, 3) for name, field in fields.items()}
        if "u" in fields:
            fields["u"], fields["v"] = grid.to_earth(fields["u"], fields["v"])
        if "rh" in fields:
            fields["rh"] = np.clip(fields["rh"], 1, 100)
        return State(grid, self._levels, {}).with_fields(fields)

    def errors(self, grid: Grid) -> dict[str, ClimateError]:
        """By quantity: the climate's error, and the share of its variance that the data leave."""
        mesh = mesh_for(grid, _ERROR_MESH_KM, most_points=_MOST_MESH_POINTS)
        targets = Targets.of_grid(mesh)
        left = {name: np.ones((len(self._levels), *mesh.shape)) for name in self._quantities}
        parts = self._parts_of(self._settings.error_values) if self._parts else []
        for solver, _, quantities in parts:
            for name, error in solver.errors(targets, quantities, self._weight).items():
                columns = self._assembly.targets([name], *targets.in_a_row())
                prior = self._assembly.covariance.variances(columns.at()).mean(axis=-1)
                left[name] = error**2 / prior.T.reshape(error.shape)
        return {name: ClimateError(mesh, self._std(name, mesh), left[name]) for name in self._quantities}

    def _hydrostatic(self, state: State, mean: State) -> dict[str, Array]:
        """Heights and temperatures whose anomalies agree. Humidity's anomaly counts as one of temperature."""
        virtual, usual = (_virtual_temperature(each) for each in (state, mean))
        # Heights are known far better than temperatures, for the variance that they have.
        z_error = self._settings.height_trust * self._std("z", state.grid)
        t_error = self._std("t", state.grid)
        z, adjusted = hydrostatic_increments(
            self._levels, state["z"], virtual, mean["z"], usual, z_error, t_error
        )
        return {"z": z, "t": state["t"] + adjusted - virtual}

    def _std(self, quantity: str, grid: Grid) -> Array:
        return self._climate.std(quantity, grid.lat, grid.lon, self._levels[:, None, None])

    def _parts_of(self, most_values: int) -> list[_Part]:
        data = self._data
        rules = leave_out_rules(data, self._settings)
        parts = []
        for humid in (False, True):
            rows = np.flatnonzero(data.of("rh") == humid)
            quantities = [name for name in self._quantities if (name == "rh") == humid]
            if len(rows) and quantities:
                patches = Patches(
                    rows, data.position, modes_of_data(data), self._levels, most_values, _VERTICAL_KM
                )
                parts.append(_Part(BlockSolver(data, self._assembly, patches, rules), rows, quantities))
        return parts


def _virtual_temperature(state: State) -> Array:
    if "rh" not in state:
        return state["t"]
    return virtual_from_humidity(state["t"], np.clip(state["rh"], 1, 100), state.levels[:, None, None])
