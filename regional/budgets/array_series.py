"""One array's whole series, from the soundings to the data set."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from balance.columns import MEAN, Columns
from grids.arrays import Array
from regional.budgets import closing, gaps
from regional.budgets.array_biases import biases_of, without_biases
from regional.budgets.array_checks import checked, rejection_rows
from regional.budgets.array_columns import columns_of, ground_of
from regional.budgets.array_members import Arrays
from regional.budgets.array_soundings import Soundings
from regional.budgets.budget_errors import prior_errors
from regional.budgets.common_time import Timing, at_common_times
from regional.budgets.dataset import as_dataset, list_rejections
from regional.budgets.fields import Fitted
from regional.budgets.influence import MOST_STATIONS, influence_of
from regional.budgets.launch_schedule import HOUR
from regional.budgets.plane_fitting import PlaneFitter
from regional.budgets.planes import Fit, Samples, lateness_of, samples_of
from regional.budgets.station_table import station_values
from regional.budgets.surface_fluxes import at_times
from regional.budgets.witnesses import Witnesses
from regional.budgets.wrong_winds import without_wrong_winds
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.variables import components
from regional.diagnostics.kinematics import usual_tropopause
from regional.inputs import Inputs, background_at
from regional.settings.model import Settings

_MOST_VALUES = 20_000_000  # times × sondes × levels


def array_series(
    soundings: Soundings,
    arrays: Arrays,
    inputs: Inputs,
    fluxes: pd.DataFrame | None,
    bias_wishes: Mapping[str, set[str]],
    settings: Settings,
) -> xr.Dataset:
    """The budgets on all the levels of the `soundings`. `bias_wishes` is as from `removal_wishes`."""
    levels = soundings.levels
    options = settings.budget
    _check_size(arrays, levels)
    surface = {} if fluxes is None else at_times(fluxes, arrays)
    ground = ground_of(arrays, soundings.launches, levels, surface, options)
    longest = max(options.longest_step_hours * HOUR, 3 * arrays.half_window.max() * arrays.fixed)
    timing = Timing.of(arrays, lateness_of(soundings, arrays), longest, options)
    _tell_of_lone_arrays(timing, arrays)

    samples = samples_of(soundings, arrays)
    priors = prior_errors(samples["t"], levels, options.errors)
    samples, rejected, wind_verdicts = _quality_controlled(samples, priors, soundings, arrays, settings)

    background = _background(inputs, arrays, levels, longest, settings)
    fitter = PlaneFitter(arrays, levels, ground, timing, samples["wind"], options)
    fitted = {}
    biases = {}
    for name, measured in samples.items():
        fit = Fit.of(measured, options.narrowest)
        ready = at_common_times(measured, fit, timing, levels, options)
        if arrays.fixed:
            biases[name] = biases_of(
                ready, fit, priors[name], levels, arrays.stations, bias_wishes[name], options
            )
            ready = without_biases(ready, biases[name])
        fitted[name] = fitter.fitted(ready, fit, priors[name], background.get(name))

    times = _times_with_an_array(fitted)
    wind_std = fitted["wind"].errors.std
    terrain = None if ground.slopes is None else ground.slopes.terrain(samples["wind"], wind_std, times)
    lowest_top = _lowest_top(arrays, fluxes is not None, settings)
    columns = columns_of(arrays, times, levels, ground, terrain, lowest_top, longest, options)
    at_the_surface = None if fluxes is None else {name: column[times] for name, column in surface.items()}
    result = _budgets(columns, fitted, arrays.radius, times, at_the_surface, settings)

    by_time = result.values | {"ps": ground.pressure[times], "orog": ground.elevation[times]}
    if background:
        filled = np.any([each.field.filled[times] for each in fitted.values()], axis=0)
        by_time["filled"] = filled.astype(np.int8)
    if terrain is not None:
        by_time |= {"above_ground": terrain.cover, "omega_upslope": terrain.upslope}
    if columns.frame_velocity is not None:
        by_time["storm_u"], by_time["storm_v"] = columns.frame_velocity

    timeless: closing.Values = {}
    if arrays.fixed:
        influence = None
        if len(arrays.stations) <= MOST_STATIONS:
            debiased = np.any([bias.removed for bias in biases.values()], axis=0)
            influence = influence_of(fitted, result, times, arrays.radius, debiased, options)
            timeless = {f"{name}_lasting_error": error for name, error in influence.lasting_errors.items()}
        timeless |= station_values(arrays, times, levels, biases, influence, wind_verdicts, options.stations)

    counts = {f"{name}_sondes": each.count.astype(np.int32) for name, each in samples.items()}
    memories = {name: each.memory for name, each in fitted.items()}
    dataset = as_dataset(arrays, levels, times, by_time, counts | timeless, memories, result.constraints)
    return dataset.assign_attrs(rejections=list_rejections(rejected, soundings.launches))


def _check_size(arrays: Arrays, levels: Array) -> None:
    if arrays.members.size * len(levels) > _MOST_VALUES:
        raise InputError(
            f"{len(arrays.time):,} times of {arrays.members.shape[1]:,} sondes on {len(levels)} levels pass "
            f"the limit of {_MOST_VALUES:,} values. Take a shorter period, or fewer stations or levels."
        )


def _tell_of_lone_arrays(timing: Timing, arrays: Arrays) -> None:
    if not timing.lone.any():
        return
    which = "The sondes" if len(timing.lone) == 1 else f"At {timing.lone.sum():,} times, the sondes"
    remedy = " If they circle a moving storm, give its track with --track." * (arrays.track is None)
    notify(
        f"{which} are not simultaneous, and no array just before or after shows how the air changed "
        f"meanwhile. That change is fitted too, which makes the errors larger.{remedy}"
    )


def _quality_controlled(
    samples: dict[str, Samples],
    priors: Mapping[str, Array],
    soundings: Soundings,
    arrays: Arrays,
    settings: Settings,
) -> tuple[dict[str, Samples], list[pd.DataFrame], dict[int, str]]:
    """The samples that pass, tables of those that don't, and verdicts on the winds of whole stations."""
    reported = samples["wind"]
    verdicts: dict[int, str] = {}
    if arrays.fixed and settings.checks.enabled and "wind" not in settings.checks.range_only:
        wind, verdicts = without_wrong_winds(Witnesses(samples, priors, soundings, arrays, settings.budget))
        samples = samples | {"wind": wind}
    omitted = reported.known & ~samples["wind"].known
    samples, rejected = checked(samples, priors, soundings, arrays, settings)
    reason = "the station's winds are wrong throughout"
    return samples, [*rejected, rejection_rows(omitted, "wind", reason, arrays, soundings.levels)], verdicts


def _background(
    inputs: Inputs, arrays: Arrays, levels: Array, longest: float, settings: Settings
) -> dict[str, Array]:
    if not inputs.backgrounds:
        return {}
    state_at = partial(background_at, inputs.backgrounds, settings=settings, grid=gaps.covering_grid(arrays))
    return gaps.background_planes(state_at, inputs.background_times, arrays, levels, longest)


def _times_with_an_array(fitted: Mapping[str, Fitted]) -> Array:
    """The others are stepped over, so that their neighbours keep their tendencies."""
    known = [np.isfinite(each.field.planes[0, MEAN]).any(axis=1) for each in fitted.values()]
    times = np.flatnonzero(np.any(known, axis=0))
    if not times.size:
        raise InputError("no time has three sondes on any one level, and an array needs that many.")
    return times


def _lowest_top(arrays: Arrays, has_table: bool, settings: Settings) -> float:
    """The pressure that a column must reach for its mass to be closed."""
    tropopause = usual_tropopause(arrays.latitude, settings.diagnostics)
    limits = settings.budget.constraints
    if has_table or limits.mass_without_table is True:
        return max(limits.lowest_top_hpa, tropopause) if arrays.fixed else limits.lowest_top_hpa
    reached = tropopause + settings.budget.finest_hpa
    # An aircraft may fly under the outflow that it measures.
    return reached if arrays.fixed else min(reached, limits.lowest_top_hpa)


def _budgets(
    columns: Columns,
    fitted: Mapping[str, Fitted],
    radius: Array,
    times: Array,
    surface: Mapping[str, Array] | None,
    settings: Settings,
) -> closing.Result:
    planes = {}
    noises = {}
    for quantity, each in fitted.items():
        field = each.field.in_metres(radius, times)
        for name, plane in zip(components(quantity), field.planes, strict=True):
            planes[name] = plane
            noises[name] = field.noises
    result = closing.budgets_of(columns, planes, noises, surface, settings.budget.constraints)
    if np.isnan(result.values["divergence"]).all():
        notify("There is no divergence or omega: no level has winds of three sondes that stand out of line.")
    elif np.isnan(result.values["omega"]).all():
        notify("There is no omega: the divergence is unknown near the ground (budget.column_hole_hpa).")
    return result
