"""The page of a budget: time-height sections with their mean profiles, or curves."""

import json
import textwrap

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from grids.arrays import Array
from regional.core.errors import InputError, unknown
from regional.output.budget_summary import (
    SHOWN,
    Shown,
    describe_array,
    each_array,
    in_troposphere,
    series_axis,
)
from regional.output.maps import budget_curves as curves
from regional.output.maps.scales import GREY, INK
from regional.output.maps.time_height import Limits, colour_scale, draw_section, parse_limits

PRODUCTS = ("analysis", "error", "profiles", "balancing", "reports")
_USUAL = ("divergence", "omega", "q1", "q2")


def budget_page(
    budget: xr.Dataset,
    show: str = "analysis",
    field: str | None = None,
    truth: xr.Dataset | None = None,
    limits: Limits = None,
    array: str | None = None,
) -> Figure:
    """A budget or its composite. `field` names one variable, or several with commas.

    `limits` are the ends of the scales, and `array` picks one of several. A simulation's `truth` is drawn
    beside the budget.
    """
    if show not in PRODUCTS:
        raise unknown("--show for a budget", show, PRODUCTS)
    arrays = _chosen_arrays(budget, array, only_one=show in ("balancing", "reports"))
    key = curves.BANDS
    if show == "balancing":
        figure = curves.closure_figure(arrays[0])
    elif show == "reports":
        figure = curves.station_figure(arrays[0])
        key = f"Means over time. A bias is from the plane of the other stations. {key}"
    else:
        names = _fields(budget, field)
        ends = parse_limits(limits, names)
        if truth is not None:
            truth = truth.interp(time=budget["time"], level=budget["level"])
        axis = series_axis(budget)
        if budget.sizes["level"] == 1:
            figure = curves.series_figure(arrays, names, ends)
        elif show == "profiles" or axis == "label" or any(each.sizes[axis] == 1 for each in arrays):
            figure = curves.profile_figure(arrays, names, truth, ends)
            key = _profile_key(truth)
        else:
            figure = _sections(arrays, names, show == "error", truth, ends)
            key = "One standard deviation." if show == "error" else "Hatched: smaller than its error."
            key += " Contours are smoothed. Grey: no value." + f" {_profile_key(truth)}" * (axis == "time")
    _caption(figure, budget, arrays, key)
    return figure


def _chosen_arrays(budget: xr.Dataset, name: str | None, only_one: bool) -> list[xr.Dataset]:
    arrays = each_array(budget)
    names = [str(each["array"].item()) for each in arrays if "array" in each.coords]
    if name is not None and name not in names:
        raise unknown("array", name, names) if names else InputError("it has no named arrays.")
    if name is None and only_one and len(arrays) > 1:
        raise InputError(f"this figure is of one array. Choose {' or '.join(names)} with --array.")
    return arrays if name is None else [arrays[names.index(name)]]


def _caption(figure: Figure, budget: xr.Dataset, arrays: list[xr.Dataset], key: str) -> None:
    width = figure.get_figwidth()
    lines = [line for array in arrays for line in describe_array(array).splitlines()]
    heading = [
        str(budget.attrs.get("title", "")),
        *(textwrap.fill(line, int(12.5 * width)) for line in lines),
    ]
    figure.suptitle("\n".join(heading), x=0.01, ha="left", size=10, color=INK, parse_math=False)
    if "constraints" in budget.attrs:
        key += f" Constraints: {budget.attrs['constraints']}."
    if inputs := ", ".join(json.loads(budget.attrs.get("inputs", "[]"))):
        key += f" From {textwrap.shorten(inputs, 120, placeholder=' …')}."
    figure.supxlabel(
        textwrap.fill(key, int(15 * width)), x=0.01, ha="left", size=8, color=GREY, parse_math=False
    )


def _profile_key(truth: xr.Dataset | None) -> str:
    return "Profiles: the mean over the times, with its 95 % interval" + (
        "." if truth is None else "; dashed, the truth."
    )


def _fields(budget: xr.Dataset, field: str | None) -> list[str]:
    held = [name for name in SHOWN if f"{name}_error" in budget and budget[name].notnull().any()]
    for name in (asked := [name.strip() for name in field.split(",")] if field else []):
        if name not in held:
            raise InputError(f"it has no value of {name}.") if name in SHOWN else unknown("field", name, held)
    if not held:
        raise InputError("it holds no values to draw.")
    return list(dict.fromkeys(asked)) or [name for name in _USUAL if name in held] or held


def _sections(
    arrays: list[xr.Dataset], names: list[str], errors: bool, truth: xr.Dataset | None, limits: curves.Ends
) -> Figure:
    """A row for each field. It has a section for each array and for any truth, and then the mean profiles."""
    sections = len(arrays) + (truth is not None)
    has_profiles = series_axis(arrays[0]) == "time"
    widths = [5.0 if sections == 1 else 3.0] * sections + [1.2] * has_profiles
    inches = (
        7 + 2 * has_profiles + 2 * min(sections, 6),
        curves.ROW_INCHES * len(names) + 1 + 0.3 * len(arrays),
    )
    figure = Figure(figsize=inches, layout="constrained")
    grid = figure.subplots(len(names), len(widths), squeeze=False, sharey=True, width_ratios=widths)
    for row, name in zip(grid, names, strict=True):
        shown = _as_shown(name, errors)
        shaded = [_shaded(array, name, errors) for array in arrays]
        scale = colour_scale(_typical(arrays[0], np.concatenate(shaded)), shown, limits.get(name))
        for axes, array, values in zip(row, arrays, shaded, strict=False):
            error = None if errors else array[f"{name}_error"].to_numpy() * SHOWN[name].factor
            mesh = draw_section(axes, array, values, scale, error)
            title = shown.label[0].upper() + shown.label[1:]
            title += f": {array['array'].item()}" if len(arrays) > 1 else ""
            axes.set_title(title, loc="left", size=10, weight="bold", color=INK, parse_math=False)
        if truth is not None:
            draw_section(row[len(arrays)], arrays[0], _shaded(truth, name, False), scale)
            row[len(arrays)].set_title("The simulated truth", loc="left", size=10, color=INK)
        ticks = scale["norm"].boundaries
        bar = figure.colorbar(mesh, ax=row[:sections], pad=0.01, aspect=14, ticks=ticks, format="%g")
        bar.set_label(shown.unit, size=9)
        bar.minorticks_off()
        bar.ax.tick_params(labelsize=8, length=0)
        if has_profiles:
            curves.draw_profiles(row[-1], arrays, name, truth)
            row[-1].set_title(f"Mean, {SHOWN[name].unit}", loc="left", size=9, color=INK)
        row[0].set_ylabel("hPa", size=9)
    if has_profiles:
        curves.add_legend(grid[0, -1])
    return figure


def _as_shown(name: str, errors: bool) -> Shown:
    shown = SHOWN[name]
    unit = shown.unit.replace("°C", "K")
    if errors:
        return Shown(f"error of {shown.label}", unit, "YlOrBr", centred=False)
    return shown if shown.centred else Shown(f"{shown.label} less its mean", unit)


def _shaded(budget: xr.Dataset, name: str, errors: bool) -> Array:
    values = budget[f"{name}_error" if errors else name]
    if not (errors or SHOWN[name].centred):  # the change with height would hide the weather
        values = values - values.mean(series_axis(budget))
    return np.asarray(values.to_numpy() * SHOWN[name].factor)


def _typical(budget: xr.Dataset, values: Array) -> Array:
    """The known values that set a scale."""
    low = np.isfinite(values) & in_troposphere(budget)
    return np.asarray(values[low if low.any() else np.isfinite(values)])
