"""Increments that leave the surface pressure still. The design is our own.

Most of a forecast's early noise is the external gravity wave, which only feels the mean of each column.
"""

import numpy as np

from balance import multigrid, reverse_balance, sasaki
from balance.mesh import mesh_of
from grids import Grid
from grids.arrays import Array
from grids.derivatives import divergence, gradient
from grids.vertical import at_pressure
from regional.core.atmosphere import SCALE_HEIGHT_PER_KELVIN, standard_temperature
from regional.core.state import State
from regional.settings.model_start import ModelStartSettings

Wind = tuple[Array, Array]

_PASSES = 4  # the solver's five points and the centred divergence differ on short waves; passes close the gap
_LEAST_FREEDOM = 1e-3


def with_balanced_columns(state: State, ground: Array, freedom: Array, settings: ModelStartSettings) -> State:
    """The state in which the increments of height and wind are nearer to balance, in the mean of each column.

    The imbalance is that of the analysis less that of its first guess, by the reverse balance equation.
    Sasaki's adjustment shares it out between a height and a wind that are the same on all levels, as far as
    `freedom`, (y, x), lets them change.
    """
    grid = state.grid
    depths = layer_depths(state.levels, ground, settings.top_hpa).mean(axis=(1, 2))
    zero = np.zeros(grid.shape)
    lacking = np.zeros(grid.shape)  # the height that would restore the balance
    for k in np.flatnonzero(depths):
        level = state.level(int(k))
        height = level["z"] - level["z_background"].astype(float)
        balanced = reverse_balance(grid, level["u"], level["v"], height)
        balanced -= reverse_balance(grid, level["u_background"], level["v_background"], zero)
        lacking += depths[k] / depths.sum() * (balanced - height)
    height_error, wind_error = (
        error * np.maximum(freedom, _LEAST_FREEDOM) for error in settings.column_errors
    )
    height, u, v = sasaki(grid, zero, zero, zero, lacking, height_error, wind_error, settings.balance_weight)
    fields = {"z": state["z"] + height, "u": state["u"] + freedom * u, "v": state["v"] + freedom * v}
    if "pmsl" in state:
        fields["pmsl"] = state["pmsl"] * np.exp(height / scale_height_at(state, ground))
    return state.with_fields(fields)


def without_column_divergence(
    state: State, ground: Array, freedom: Array, scale_km: float, top: float
) -> State:
    """The state whose increments bring no new tendency of the surface pressure, on scales under `scale_km`.

    That tendency is −∇·M, with M = ∫ V dp from the pressure `top` to the `ground`. The increments change M by
    their own wind, and by the air that they add at the ground. What they take off the first guess's own
    tendency is welcome, and stays.
    """
    depths = layer_depths(state.levels, ground, max(top, state.levels[-1]))
    added_air = np.zeros(state.grid.shape)
    if "z" in state:
        rise = at_pressure(state.levels, state.increment("z"), ground)
        added_air = ground * rise / scale_height_at(state, ground)
    flux_east, flux_north = (
        (depths * state.increment(name)).sum(axis=0)
        + added_air * at_pressure(state.levels, state[name], ground)
        for name in "uv"
    )
    depth = np.maximum(depths.sum(axis=0), 1.0)
    added = divergence(state.grid, flux_east, flux_north)
    before = divergence(state.grid, *((depths * state[f"{name}_background"]).sum(axis=0) for name in "uv"))
    welcome = np.clip(added, np.minimum(-before, 0), np.maximum(-before, 0))
    east, north = stilling_wind(state.grid, added - welcome, depth, scale_km, freedom)
    return state.with_fields({"u": state["u"] + east, "v": state["v"] + north})


def scale_height_at(state: State, ground: Array) -> Array:
    """In m, of the air at the pressure `ground`."""
    temperature = (
        at_pressure(state.levels, state["t"], ground) if "t" in state else standard_temperature(ground)
    )
    return SCALE_HEIGHT_PER_KELVIN * temperature


def layer_depths(levels: Array, ground: Array, top: float) -> Array:
    """The hPa between `top` and the ground that lie nearer to each level than to any other, (level, y, x)."""
    edges = np.concatenate([[np.inf], (levels[1:] + levels[:-1]) / 2, [0.0]])
    return -np.diff(np.clip(edges[:, None, None], top, np.maximum(ground, top)), axis=0)


def stilling_wind(grid: Grid, outflow: Array, depth: Array, scale_km: float, freedom: Array) -> Wind:
    """The wind w ∇χ, the same on every level, that cancels the columns' `outflow` D, in hPa/s.

        ∇·(P w ∇χ) − P χ / L² = −D,    χ = 0 on the edge

    P is the column's `depth` in hPa. L is `scale_km`: waves much longer than 2π L stay.
    w is `freedom`, (y, x): where it is zero the wind must not change.
    """
    damping = depth / (1000 * scale_km) ** 2
    conductance = depth * np.maximum(freedom, _LEAST_FREEDOM)
    mesh = mesh_of(grid)
    operator = _operator(grid, conductance, damping)
    ladder = multigrid.plan_ladder(mesh)
    potential = np.zeros(grid.shape)
    east = north = np.zeros(grid.shape)
    for _ in range(_PASSES):
        left = outflow + divergence(grid, depth * east, depth * north) - damping * potential
        forcing = np.pad((left * mesh.area())[1:-1, 1:-1], 1)
        potential += multigrid.solve(operator, ladder, forcing, conductance.max() / conductance.min())
        east, north = (freedom * part for part in gradient(grid, potential))
    return east, north


def _operator(grid: Grid, conductance: Array, damping: Array) -> multigrid.Operator:
    mesh = mesh_of(grid)
    operator = multigrid.Operator(*np.zeros((3, *grid.shape), np.float32))
    links_x, links_y = mesh.links()
    operator.links_x[:, :-1] = links_x[:, :-1] * (conductance[:, 1:] + conductance[:, :-1]) / 2
    operator.links_y[:-1] = links_y[:-1] * (conductance[1:] + conductance[:-1]) / 2
    operator.mass[:] = damping * mesh.area()
    return operator
