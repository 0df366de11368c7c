"""The data of one time and of the times around it, as one set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.enclosing import box_around
from regional.climate.climate_background import Climate
from regional.core.case import Case, FirstGuess
from regional.core.clock import HOUR
from regional.core.flags import Flag
from regional.core.groups import among, group_numbers, ranks
from regional.core.observations import SOUNDING_KINDS, Observations
from regional.core.state import State
from regional.core.variables import UPPER_AIR
from regional.first_guess.cold_start import climate_of
from regional.first_guess.preparing import prepare_guess
from regional.first_guess.terrain import terrain_on
from regional.observations.merging import cell_numbers
from regional.observations.reports import column
from regional.observations.station_biases import without_station_biases
from regional.pipeline import Departures, departures_of, screened
from regional.settings.model import Settings
from regional.smoother.series_statistics import SeriesStatistics
from regional.smoother.space_time_model import LevelProcess, WindowOperators
from regional.smoother.surface_gaps import BETWEEN_REPORTS
from regional.solvers.mesh_choice import mesh_for

_AREA_POINTS = 45  # across the reports: the climate is so smooth that a cubic is then within a metre
_CLIMATE_MESH_KM = 150.0


@dataclass(frozen=True)
class Window:
    """`data` start with all those of the time itself. Their `platform` numbers the stations of all times."""

    data: Observations
    own_count: int
    fullness: float  # the time's own data in use over those of the fullest time, from 0 to 1
    guess: FirstGuess
    climate: Climate
    on_climate: bool  # whether the innovations are from the climate, and not from a background
    settings: Settings

    @classmethod
    def of(cls, case: Case, others: Sequence[Observations], settings: Settings) -> "Window":
        """From a `screened` case, and the `witnesses` of other times, the nearest first."""
        _, guess, data = _on_levels(case, settings, _climate)
        data = data[data.platform_type != BETWEEN_REPORTS]
        parts = [data, *(part.replace(hours=(part.time - case.time) / HOUR) for part in others)]
        slot = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        joined = Observations.joined(parts)
        joined = joined.replace(report=group_numbers(slot, joined.report), platform=_stations(joined, slot))
        # At a short interval a report lies in the windows of several times.
        identity = (
            joined.station,
            joined.time,
            joined.quantity,
            joined.pressure,
            joined.latitude,
            joined.value[:, 0],
        )
        fresh = (slot == 0) | (ranks(group_numbers(~joined.used, *identity)) == 0)
        counts = [int(part.used.sum()) for part in parts]
        fullness = counts[0] / max(*counts, 1)
        return cls(
            joined[fresh], len(data), fullness, guess, climate_of(case), case.background is None, settings
        )

    @property
    def levels(self) -> Array:
        return self.guess.gridded.levels


class WindowProcesses:
    """A window's data, less their stations' biases, as a process on each level."""

    def __init__(self, window: Window, statistics: SeriesStatistics) -> None:
        self.window = window
        self.data = without_station_biases(window.data, statistics.biases)
        self._statistics = statistics
        self._used = np.flatnonzero(
            self.data.used & np.isin(self.data.pressure, window.levels) & self.data.of(*UPPER_AIR)
        )
        self._observed = WindowOperators.of(
            self.data[self._used], window.climate, window.levels, statistics, window.settings
        )

    def on_level(self, quantities: tuple[str, ...], pressure: float) -> tuple[Array, LevelProcess]:
        """The numbers of the data that are still in use there, and their process."""
        data = self.data
        rows = np.flatnonzero(data.used & (data.pressure == pressure))
        rows = rows[among(data.quantity[rows], quantities)]
        observed = self._observed.take(np.searchsorted(self._used, rows))
        return rows, LevelProcess(
            data[rows], observed, quantities, pressure, self._statistics, self.window.settings
        )


def witnesses(case: Case, settings: Settings) -> Observations:
    """What a time gives to the times around it: its soundings, and a sample of its single reports."""
    data = _on_levels(screened(case, settings), settings, _climate_at_reports).data
    data = data[data.used & ~np.isnat(data.time)]
    single = ~data.from_(*SOUNDING_KINDS, "bogus")
    square = cell_numbers(data.latitude, data.longitude, settings.smoother.cell_km)
    cell = group_numbers(np.where(single, -1, np.arange(len(data))), square, data.quantity, data.pressure)
    # The median of a cell is no gross error.
    return data[ranks(cell, np.nansum(data.departure, axis=1)) == (np.bincount(cell)[cell] - 1) // 2]


def within_reach(grid: Grid, latitude: Array, longitude: Array, reach_km: float) -> Array:
    near = grid.covers(latitude, longitude)
    outside = ~near & np.isfinite(latitude + longitude)
    near[outside] = grid.nearest_edge(latitude[outside], longitude[outside])[0] <= reach_km
    return near


def _on_levels(
    case: Case, settings: Settings, climate: Callable[[Case, Observations, Settings], FirstGuess]
) -> Departures:
    """The data of every sounding in the case, brought to the levels, beside the background or the climate."""
    level_by_level = settings.model_copy(
        update={
            "scheme": "levels",
            "order": settings.order.model_copy(update={"height_only": ()}),
            # Friction and shelter make them a poor guide to the air above.
            "data": settings.data.model_copy(update={"land_winds": False}),
        }
    )
    case, guess, data = departures_of(case, level_by_level, prepare_guess if case.background else climate)
    far = ~within_reach(case.grid, data.latitude, data.longitude, settings.smoother.reach_km)
    return Departures(case, guess, data.flagged(far, Flag.OUTSIDE_BACKGROUND))


def _climate_at_reports(case: Case, data: Observations, settings: Settings) -> FirstGuess:
    """With no fields on the analysis grid."""
    latitude, longitude = (column(case.reports, name) for name in ("latitude", "longitude"))
    near = within_reach(case.grid, latitude, longitude, settings.smoother.reach_km)
    mesh = mesh_for(case.grid, _CLIMATE_MESH_KM)
    places = np.append(latitude[near], mesh.lat), np.append(longitude[near], mesh.lon)
    area: Grid = box_around(*places, _AREA_POINTS)
    if case.climatology is None:
        area = mesh_for(area, _CLIMATE_MESH_KM)
    native = replace(climate_of(case).on_grid(area, case.levels, UPPER_AIR), cubic=True)
    return FirstGuess(native, State(case.grid, case.levels, {}))


def _climate(case: Case, data: Observations, settings: Settings) -> FirstGuess:
    guess = _climate_at_reports(case, data, settings)
    gridded = guess.native.resampled(case.grid)
    terrain = terrain_on(case.grid, case.terrain, gridded.fields) if case.terrain is not None else {}
    return replace(guess, gridded=State(case.grid, case.levels, {**gridded.fields, **terrain}))


def _stations(data: Observations, slot: Array) -> Array:
    """A number for each named station or vehicle; a report with no name stands alone."""
    named = (data.station != "") & (data.station != "SHIP") & ~data.from_("satellite_wind", "bogus")
    return group_numbers(data.station, data.kind, np.where(named, -1, slot), np.where(named, -1, data.report))
