"""One group of quantities on one level, checked and analysed from the reports of a window of time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grids import Grid
from grids.arrays import Array
from regional.core.observations import Observations
from regional.core.variables import components
from regional.covariance.innovation_scales import modes_of_data
from regional.covariance.term_kernels import RATIO
from regional.observations.station_biases import beside_analysis_without
from regional.smoother.space_time_model import LevelProcess
from regional.smoother.window_check import check_window
from regional.solvers.blockwise import BlockSolver
from regional.solvers.interface import Targets
from regional.solvers.patches import Patches


class SolvedLevel(NamedTuple):
    process: LevelProcess
    solver: BlockSolver
    checked: Observations

    @classmethod
    def of(cls, process: LevelProcess) -> "SolvedLevel":
        data = process.data
        model = process.error_model()
        assembly = model.assemble(data, process.quantities)
        variance = assembly.covariance.variances(assembly.operators)
        data = data.replace(
            background_error=assembly.scale * np.sqrt(variance.mean(axis=1)),
            error=assembly.scale * assembly.rows[:, 0, RATIO],
        )
        most = process.settings.smoother.patch_values
        patches = Patches(np.arange(len(data)), data.position, modes_of_data(data), model.levels, most, 1.0)
        solver = BlockSolver(data, assembly, patches)
        return cls(process, solver, check_window(solver, process.settings))

    def only(self, wanted: Array) -> "SolvedLevel":
        """With no weight for the data outside a mask."""
        return self._replace(checked=self.checked.replace(weight=self.checked.weight * wanted))

    def with_stations_left_out(self, rows: Array) -> Observations:
        """The checked data; those in `rows` beside the analysis from all times of the other stations."""
        checked = self.checked
        return beside_analysis_without(
            checked, rows, *self.solver.leave_one_out(rows, checked.weight, checked.platform)
        )

    def increments(self, mesh: Grid, quantities: Sequence[str]) -> dict[str, Array]:
        """By output name, (y, x)."""
        targets = Targets.of_grid(mesh)
        fields: dict[str, Array] = {}
        for name, increment in self.solver.increments(targets, quantities, self.checked.weight).items():
            fields |= dict(zip(components(name), increment[:, 0] * self._scale(name, targets), strict=True))
        return fields

    def errors(self, mesh: Grid, quantities: Sequence[str]) -> dict[str, Array]:
        """They include the weather that is smaller than any term, which no analysis shows."""
        targets = Targets.of_grid(mesh)
        fields: dict[str, Array] = {}
        for name, error in self.solver.errors(targets, quantities, self.checked.weight).items():
            resolved = (
                self.process.statistics.error_factors.get(name, 1.0) * error[0] * self._scale(name, targets)
            )
            fields[f"{name}_error"] = np.hypot(resolved, self.process.unresolved_std(name))
        return fields

    def _scale(self, quantity: str, targets: Targets) -> Array:
        unit = self.process.observed.anomalies.climate
        return unit.std(quantity, targets.latitude, targets.longitude, self.process.pressure)
