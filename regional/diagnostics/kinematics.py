"""Specific humidity, vorticity, divergence and vertical motion."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from grids.arrays import Array
from grids.compute import in_threads
from grids.derivatives import divergence, vorticity
from regional.core.atmosphere import specific_humidity
from regional.core.columns import in_strips, reaches_ground
from regional.core.levels import nearest_level
from regional.core.memory import precision_for
from regional.core.notices import notify
from regional.core.state import State
from regional.diagnostics.ground import ground_of
from regional.first_guess.terrain import Terrain
from regional.settings.products import DiagnosticSettings

_PASCALS = 100.0


def diagnostics(state: State) -> dict[str, Array]:
    """`q`, `vorticity` and `divergence`, as far as the state's fields allow."""
    fields = {}
    if "t" in state and "rh" in state:
        fields["q"] = _on_each_level(specific_humidity, state["t"], state["rh"], state.levels)
    if "wind" not in state or min(state.grid.shape) < 2:
        return fields
    return fields | {"vorticity": _of_winds(vorticity, state), "divergence": _of_winds(divergence, state)}


def with_vertical_motion(
    state: State, winds: State, terrain: Terrain, wind_top: float, settings: DiagnosticSettings
) -> State:
    """The state with `omega`, from `winds` on its levels or on more. Wind data reach up to `wind_top` hPa."""
    if "divergence" not in state or len(state.levels) < 2 or not reaches_ground(state, "wind"):
        return state
    if settings.obrien_top_hpa == "auto":
        top = max(wind_top, state.levels[-1])
        corrected = top <= settings.tropopause_margin * _tropopause(state, settings)
    else:
        top = state.levels[-1]
        corrected = state.levels[-1] <= settings.obrien_top_hpa
    if not corrected and (settings.circle or settings.polygon):
        notify(
            f"The winds end at {min(top, state.levels[0]):g} hPa, too low for O'Brien's correction of omega."
        )
    spreading = state["divergence"] if winds is state else _of_winds(divergence, winds)
    lid = int(nearest_level(winds.levels, np.array(top))) if corrected else None
    columns = partial(vertical_motion, winds.levels, lid=lid)
    omega = in_strips(columns, spreading, ground_of(state, terrain))
    omega = omega if winds is state else omega[np.isin(winds.levels, state.levels)]
    remark = "not applied" if lid is None else f"applied at {winds.levels[lid]:g} hPa"
    return replace(
        state.with_fields({"omega": omega}), remarks={**state.remarks, "obrien_correction": remark}
    )


def _of_winds(operator: Callable[..., Array], state: State) -> Array:
    return _on_each_level(partial(operator, state.grid), state["u"], state["v"])


def _on_each_level(work: Callable[..., Array], *fields: Array) -> Array:
    result = np.empty(fields[0].shape, precision_for(fields[0].size))
    in_threads(lambda k: np.copyto(result[k], work(*(field[k] for field in fields))), range(len(result)))
    return result


def _tropopause(state: State, settings: DiagnosticSettings) -> float:
    """A typical pressure for the whole grid: a correction that stopped at a line would leave a step."""
    if "tropopause_pressure" in state:
        return float(np.median(state["tropopause_pressure"]))
    return usual_tropopause(state.grid.lat, settings)


def usual_tropopause(latitudes: Array, settings: DiagnosticSettings) -> float:
    """Its pressure in hPa, at the median distance of these latitudes from the equator."""
    known, pressures = np.transpose(sorted(settings.tropopause_by_latitude.items()))
    return float(np.interp(np.nanmedian(np.abs(latitudes)), known, pressures))


def vertical_motion(levels: Array, divergence: Array, ground: Array, lid: int | None) -> Array:
    """ω in Pa/s, from zero at the pressure `ground`. The first level above it stands for the air beneath.

    O'Brien's (1970) correction takes the error of the divergence to grow linearly with height in pressure,
    and removes as much as makes ω vanish on the level numbered `lid`. None leaves it out.
    """
    omega = np.zeros(divergence.shape)
    for k, level in enumerate(levels):
        omega[k] = divergence[k] * np.maximum(ground - level, 0.0)
        if k:
            through = omega[k - 1] + (divergence[k - 1] + divergence[k]) / 2 * (levels[k - 1] - level)
            omega[k] = np.where(levels[k - 1] <= ground, through, omega[k])
    if lid is not None:
        excess = omega[lid] / np.maximum(ground - levels[lid], 1e-6) ** 2
        for k, level in enumerate(levels):
            omega[k] -= excess * np.maximum(ground - max(level, levels[lid]), 0.0) ** 2
    omega *= _PASCALS
    return omega
