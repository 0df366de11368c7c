"""A background with no holes, on the levels that are wanted."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from grids.arrays import Array, Values
from grids.filters import fill_holes
from grids.vertical import stencil
from regional.core.atmosphere import standard_temperature, thickness
from regional.core.columns import rise_to
from regional.core.datasets import grid_of
from regional.core.levels import spell_levels
from regional.core.notices import notify
from regional.core.state import State

_THICKNESS_ERROR = 0.01  # as a share: about 3 K in a temperature that is itself filled in
_GROUND_ERROR_M = 4.0  # a file's pressure at the ground and its heights disagree by about half a hPa
_FAR_MORE = 4.0  # standard deviations


class _Ground(NamedTuple):
    pressure: Array
    height: Array


def state_of(dataset: xr.Dataset, what: str = "background") -> State:
    """A data set of one time, with its holes filled, since a solver would spread them everywhere."""
    levels = dataset["level"].values.astype(float) if "level" in dataset.dims else np.empty(0)
    fields: dict[str, Array] = {}
    patched = []
    ground = _ground_of(dataset)
    # Temperature first: heights under the ground follow from it.
    for key, variable in sorted(dataset.data_vars.items(), key=lambda item: item[0] != "t"):
        name, values = str(key), variable.values[0] if "time" in variable.dims else variable.values
        if values.ndim < 2 or not np.isfinite(values).any():
            continue
        if not np.isfinite(values).all():
            if "level" in variable.dims:
                filled = _filled_downward(name, values, levels, fields.get("t"), ground)
            else:
                filled = np.reshape(
                    [fill_holes(plane) for plane in values.reshape(-1, *values.shape[-2:])], values.shape
                )
            patched += [name] * int(np.isfinite(filled).sum() > np.isfinite(values).sum())
            values = filled
        fields[name] = values
    if patched:
        notify(f"The {what} has holes in {', '.join(patched)}: they are filled from above and around.")
    state = State(grid_of(dataset), levels, fields)
    for name in filter(state.on_levels, fields):
        missing = levels[np.isnan(fields[name][:, 0, 0])]
        if missing.size:
            notify(
                f"The {what} has no {name} at {spell_levels(missing)} hPa: it is carried from other levels."
            )
    return on_levels(state, levels)


def _ground_of(dataset: xr.Dataset) -> _Ground | None:
    """The sea-level pressure, or else the surface pressure on the terrain, if the data set has it whole."""
    planes = {
        name: dataset[name].values.reshape(-1, *dataset[name].shape[-2:])[0]
        for name in ("ps", "orog", "pmsl")
        if name in dataset and dataset[name].ndim > 1 and not np.isnan(dataset[name].values).any()
    }
    if "pmsl" in planes:
        return _Ground(planes["pmsl"], np.zeros_like(planes["pmsl"]))
    return _Ground(planes["ps"], planes["orog"]) if "ps" in planes and "orog" in planes else None


def _filled_downward(
    name: str, values: Array, levels: Array, temperature: Array | None, ground: _Ground | None
) -> Array:
    """Each hole from the level above: by the standard lapse rate, hydrostatically, or else unchanged.

    Heights also start from the `ground`, where that is nearer than the level above.
    What that rule misses round the hole is carried into it, so that no step shows at its edge.
    """
    buried = ~np.isfinite(values)
    values = values.copy()
    above = None
    for k in np.flatnonzero(np.isfinite(values).any(axis=(1, 2)))[::-1]:
        if not np.isfinite(values[k]).all():
            rule = np.zeros(()) if above is None else values[above]
            if above is not None and name == "t":
                rule = rule + (standard_temperature(levels[k]) - standard_temperature(levels[above]))
            elif above is not None and name == "z":
                mean = standard_temperature(levels[[k, above]]).mean()
                if temperature is not None and np.isfinite(temperature[[k, above]]).all():
                    mean = temperature[[k, above]].mean(axis=0)
                rule = rule - thickness(mean, levels[k], levels[above])
            if name == "z" and ground is not None:
                air = standard_temperature(levels[k])
                if temperature is not None and np.isfinite(temperature[k]).all():
                    air = temperature[k]
                from_ground = ground.height - rise_to(ground.pressure, levels[k], air)
                if above is not None:
                    blend = _blended(from_ground, rule, thickness(air, levels[k], levels[above]))
                    nearer = np.abs(ground.pressure - levels[k]) < levels[k] - levels[above]
                    from_ground = np.where(nearer, np.where(buried[above], from_ground, blend), rule)
                rule = from_ground
            filled = rule + fill_holes(values[k] - rule)
            values[k] = np.where(
                np.isfinite(values[k]), values[k], np.clip(filled, 0, 100) if name == "rh" else filled
            )
        above = k
    return values


def _blended(from_ground: Array, from_above: Array, depth: Values) -> Array:
    """Two estimates of a height, weighed by their errors; the second comes through a layer of this `depth`.

    If they differ by far more than those, the layer is not as was assumed, and the first stands alone.
    """
    variance = _GROUND_ERROR_M**2 + (_THICKNESS_ERROR * depth) ** 2
    difference = from_above - from_ground
    plausible = 1 / (1 + (difference**2 / variance / _FAR_MORE**2) ** 4)
    return np.asarray(from_ground + plausible * _GROUND_ERROR_M**2 / variance * difference)


def on_levels(state: State, levels: Array) -> State:
    """The state on other levels. A level that a field holds as NaN counts as absent from it."""
    fields = {name: field for name, field in state.fields.items() if not state.on_levels(name)}
    # Temperature first: heights beyond their own levels follow from it.
    for name in sorted(set(state.fields) - set(fields), key=lambda name: (name != "t", name)):
        field = state[name]
        present = np.isfinite(field[:, 0, 0])
        if len(levels) == 0 or not present.any():
            continue
        if present.all() and np.array_equal(levels, state.levels):
            fields[name] = field
            continue
        known, field = (state.levels, field) if present.all() else (state.levels[present], field[present])
        terms = stencil(known, levels, 4 if name == "z" else 2)
        result = np.asarray(sum(field[index] * weight[:, None, None] for index, weight in terms))
        end = np.clip(levels, known[-1], known[0])
        if name == "t":
            result += (standard_temperature(levels) - standard_temperature(end))[:, None, None]
        if name == "z":
            _extend_heights(result, levels, end, fields.get("t"))
        fields[name] = result
    return State(state.grid, levels, fields)


def _extend_heights(heights: Array, levels: Array, end: Array, temperature: Array | None) -> None:
    """Add the hydrostatic thickness from the last known level to those beyond it."""
    for k in np.flatnonzero(end != levels):
        path = np.geomspace(end[k], levels[k], 9)[1::2]
        mean = standard_temperature(path).mean()
        if temperature is not None:
            anomaly = temperature - standard_temperature(levels)[:, None, None]
            mean = mean + sum((anomaly[i] * w[:, None, None]).mean(axis=0) for i, w in stencil(levels, path))
        heights[k] += thickness(mean, end[k], levels[k])
