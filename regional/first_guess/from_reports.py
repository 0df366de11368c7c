"""A first guess for quantities that no background gives: a smooth fit, with winds and heights in balance."""

from collections.abc import Collection, Sequence

import numpy as np

from grids import Grid
from grids.arrays import Array
from regional.core.atmosphere import standard_height, standard_temperature
from regional.core.groups import group_numbers, members
from regional.core.levels import at_pressures, nearest_level
from regional.core.observations import Observations
from regional.core.robust import robust_std
from regional.core.state import State
from regional.first_guess.completing import on_levels
from regional.first_guess.smooth_fit import Basis, evaluate, fit_scalar, robust_ridge
from regional.settings.model import Settings

_MOST_DATA = 3000  # of one quantity and level: so smooth a fit gains nothing from more
_MOST_RELIEF = 30.0  # m of height for each m/s of wind, where geostrophy would ask for more
_STANDARD = {"z": standard_height, "t": standard_temperature}


def fit_first_guess(
    data: Observations, quantities: Collection[str], levels: Array, grids: Sequence[Grid], settings: Settings
) -> list[State]:
    """The same fit to the upper-air `data` on each of `grids`."""
    data = data[data.of(*quantities)]
    basis = Basis.around(data.latitude, data.longitude)
    nearest = nearest_level(levels, data.pressure)
    groups = members(group_numbers(data.quantity, nearest)).values()
    scalars, winds = {}, {}
    for k, level in enumerate(levels):
        here = {
            data.quantity[rows[0]]: data[rows[:: 1 + len(rows) // _MOST_DATA]]
            for rows in groups
            if nearest[rows[0]] == k
        }
        floors = {name: _least_residual(settings, name, level) for name in ("z", "wind", "t", "rh")}
        for name in here.keys() - {"wind"}:
            scalars[name, k] = fit_scalar(basis, *_samples(here[name], name, level), floors[name])
        if "wind" in here:
            winds[k], height = _fit_wind(basis, here, level, scalars.get(("z", k)), floors)
            if "z" in here:
                scalars["z", k] = height
    return [_on_grid(basis, scalars, winds, levels, grid) for grid in grids]


def _least_residual(settings: Settings, name: str, level: float) -> float:
    return 0.5 * float(at_pressures(settings.statistics.of(name).typical_error, level))


def _samples(data: Observations, name: str, level: float) -> tuple[Array, Array, Array]:
    values = data.used_value[:, 0]
    if name in _STANDARD:
        values = values + _STANDARD[name](level) - _STANDARD[name](data.pressure)
    return data.latitude, data.longitude, values


def _fit_wind(
    basis: Basis, here: dict[str, Observations], level: float, heights: Array | None, floors: dict[str, float]
) -> tuple[Array, Array]:
    """The coefficients of the wind, whose first ones are those of the height; and the height's own."""
    wind = here["wind"].used_value.T
    balanced, free = basis.wind_designs(here["wind"].latitude, here["wind"].longitude)
    terms, speed = balanced.shape[-1], max(robust_std(part, floors["wind"]) for part in wind)
    # Each component has its own residual, or a jet would pass for outliers beside a calm cross-wind.
    designs, mean = np.concatenate([balanced, free], axis=-1), 0.0
    parts = [(design, values, floors["wind"]) for design, values in zip(designs, wind, strict=True)]
    # Heights vary at least as much as it takes to balance the winds.
    relief = speed / max(float(np.sqrt(np.mean(np.sum(balanced**2, axis=-1)))), 1 / _MOST_RELIEF)
    if heights is not None:
        latitude, longitude, values = _samples(here["z"], "z", level)
        mean = float(np.median(values))
        relief = max(relief, robust_std(values - mean, floors["z"]))
        design = np.pad(basis.scalar_design(latitude, longitude), ((0, 0), (0, free.shape[-1])))
        parts.append((design, values - mean, floors["z"]))
    coefficients = robust_ridge(parts, np.repeat([relief, speed], [terms, free.shape[-1]]))
    return coefficients, coefficients[:terms] + mean * (np.arange(terms) == 0)


def _on_grid(
    basis: Basis, scalars: dict[tuple[str, int], Array], winds: dict[int, Array], levels: Array, grid: Grid
) -> State:
    coefficients = np.array(list(scalars.values())).reshape(len(scalars), basis.size)
    values, vectors = evaluate(basis, grid, coefficients, np.array(list(winds.values())) if winds else None)
    planes = dict(zip(scalars, values, strict=True))
    planes |= {(name, k): vectors[c, n] for c, name in enumerate("uv") for n, k in enumerate(winds)}
    fields = {name: np.full((len(levels), *grid.shape), np.nan) for name, _ in sorted(planes)}
    for (name, k), plane in planes.items():
        fields[name][k] = np.clip(plane, 0, 100) if name == "rh" else plane
    return on_levels(State(grid, levels, fields), levels)
