"""The first guess of a case, on its own grid and on the analysis grid."""

from dataclasses import replace
from functools import partial

import numpy as np

from grids.filters import smooth
from regional.core.case import Case, ClimateError, FirstGuess
from regional.core.errors import InputError
from regional.core.memory import precision_for
from regional.core.observations import Observations
from regional.core.remembering import remembered
from regional.core.state import State
from regional.core.variables import UPPER_AIR, components
from regional.first_guess.cold_start import area_of, cold_start
from regional.first_guess.completing import on_levels
from regional.first_guess.earlier import with_earlier_detail
from regional.first_guess.gradient_wind import blend_gradient_wind
from regional.first_guess.terrain import terrain_on
from regional.settings.model import Settings

_FINER = 0.75  # of the background's grid length
_BILINEAR_SMOOTHING = 1 / 6  # the strength of the filter that does what bilinear sampling does on average


def prepare_guess(case: Case, data: Observations, settings: Settings) -> FirstGuess:
    """The background, with a cold start from the upper-air `data` for each quantity that it lacks."""
    data = data[data.used & data.of(*UPPER_AIR, "thickness")]
    background = case.background
    lacking = [name for name in UPPER_AIR if (background is None or name not in background)]
    cold = [name for name in lacking if data.of(name).any()]
    if background is None:
        background = State(area_of(case), case.levels, {})
        gridded = State(case.grid, case.levels, {})
    else:
        background = _smoothed(background, ("z", "t", "wind"), settings.background.smoothing_passes)
        background = _with_climatology(background, case, settings)
        background = blend_gradient_wind(background, settings.background.gradient_wind_share)
        if case.grid.spacing < _FINER * background.grid.spacing:
            # Their shortest waves are mostly wrong, and a cubic would draw them in full.
            background = _smoothed(background, ("t", "rh", "wind"), 1, _BILINEAR_SMOOTHING)
        prepared = background
        gridded = remembered("background", lambda: on_levels(prepared, case.levels).resampled(case.grid))
    carried = [
        name for name in UPPER_AIR if case.background_age and name not in lacking and data.of(name).any()
    ]
    errors: dict[str, ClimateError] = {}
    if cold or carried:
        grids, levels = [background.grid, case.grid], np.union1d(background.levels, case.levels)[::-1]
        (native, regular), errors = cold_start(case, data, cold + carried, grids, settings)
        if carried:
            regular = with_earlier_detail(regular, gridded, data[data.of(*carried)], case, settings)
            native = regular.regridded(background.grid)
        background = on_levels(background, levels).with_fields(on_levels(native, levels).fields)
        gridded = gridded.with_fields(regular.fields)
    # Departures must be from the field that the increments are added to.
    background = replace(background, cubic=case.grid.spacing < _FINER * background.grid.spacing)
    fields = {name: np.asarray(field, precision_for(field.size)) for name, field in gridded.fields.items()}
    if case.terrain is not None:
        fields |= remembered("terrain", partial(terrain_on, case.grid, case.terrain, fields))
    return FirstGuess(
        background, State(case.grid, case.levels, fields), frozenset(cold + carried), case.changes, errors
    )


def _smoothed(background: State, quantities: tuple[str, ...], passes: int, strength: float = 0.5) -> State:
    grid, quantities = background.grid, tuple(name for name in quantities if name in background and passes)
    fields = {name: background[name].astype(float) for each in quantities for name in components(each)}
    if "wind" in quantities:
        fields["u"], fields["v"] = grid.to_grid(fields["u"], fields["v"])
    fields = {name: smooth(field, passes, grid.periodic, strength) for name, field in fields.items()}
    if "wind" in quantities:
        fields["u"], fields["v"] = grid.to_earth(fields["u"], fields["v"])
    return background.with_fields(fields)


def _with_climatology(background: State, case: Case, settings: Settings) -> State:
    shares = {p: share for p, share in settings.background.climatology_share.items() if p in case.levels}
    if case.climatology is None or not shares:
        return background
    for pressure in shares.keys() - set(case.climatology.levels):
        raise InputError(
            f"the climatology has no {pressure:g} hPa, which background.climatology_share names."
        )
    background = on_levels(background, np.union1d(background.levels, list(shares))[::-1])
    climate = on_levels(case.climatology, background.levels).resampled(background.grid)
    share = np.array([shares.get(pressure, 0.0) for pressure in background.levels])[:, None, None]
    names = [name for quantity in UPPER_AIR for name in components(quantity) if name in climate]
    changes = {name: np.nan_to_num(climate[name] - background[name]) for name in names if name in background}
    return background.with_fields(
        {name: background[name] + share * change for name, change in changes.items()}
    )
