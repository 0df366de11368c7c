"""Cross-validation: analyse without each group of stations, and compare with what they reported."""

import numpy as np
import pandas as pd

from grids.arrays import Array
from grids.constants import STANDARD_LAPSE_RATE
from regional.core import notices, progress
from regional.core.case import Case
from regional.core.errors import InputError
from regional.core.flags import Flag
from regional.core.levels import nearest_level
from regional.core.observations import Observations, paired
from regional.core.state import State
from regional.core.variables import SURFACE, UPPER_AIR, components
from regional.diagnostics.places import at_ground
from regional.evaluation.baseline import cressman_increments
from regional.evaluation.withheld_values import Truth, names_of, station_names
from regional.first_guess.completing import on_levels
from regional.observations.background_at_data import sample_at
from regional.observations.layer_humidities import QUANTITY as LAYER_HUMIDITY
from regional.pipeline import run
from regional.schemes.steps import Outcome
from regional.settings.model import Settings

ESTIMATES = ("analysis", "background", "cressman")


def withheld_residuals(case: Case, truth: Truth, settings: Settings) -> pd.DataFrame:
    """A row for each withheld datum. Its stations take no part in the fit, the checks or a first guess.

    `analysis`, `background` and `cressman` are report minus estimate, with `_2` for a wind's second
    component. `stated_std` is what the analysis expects of that, and `residual` a wind's in speed.
    The index names the datum, and `main` says whether it is one of `Truth.main`.
    """
    places = (case.reports[name].to_numpy() for name in ("station", "latitude", "longitude"))
    report_group = station_names(*places).map(truth.group_of).to_numpy()
    raw = case.background and on_levels(case.background, case.levels).resampled(case.grid)
    sets = {True: truth.main, False: truth.others}
    groups = {main: names_of(data).map(truth.group_of).to_numpy() for main, data in sets.items()}
    parts = []
    for group in progress.track(sorted(set(truth.group_of.values())), "Withholding stations"):
        with notices.recording(mute=True), progress.shown_by(None):
            result = run(case.with_reports(case.reports[report_group != group]), settings)
            for main, data in sets.items():
                numbers = np.flatnonzero(groups[main] == group)
                for quantity, rows in data[numbers].by_quantity():
                    if _is_analysed(quantity, result.state):
                        withheld = data[numbers[rows]]
                        level = _level_of(withheld, truth.case.levels, result.state)
                        part = _compare(withheld, level, main, result, case, raw, settings)
                        parts.append(part.set_axis(_labels(withheld, numbers[rows], main, level)))
    residuals = pd.concat(parts).dropna(subset=["analysis", "background"]) if parts else pd.DataFrame()
    if residuals.empty:
        raise InputError("no withheld station lies inside the grid, so there is nothing to verify against.")
    return residuals


def _is_analysed(quantity: str, state: State) -> bool:
    if quantity == LAYER_HUMIDITY:
        return quantity in state
    return f"{_field(quantity)}_error" in state


def _labels(data: Observations, numbers: Array, main: bool, level: Array) -> list[str]:
    """Names that are the same for any settings. Layers are the same only if they have the same sigma."""
    if data.quantity[0] == LAYER_HUMIDITY:
        return [f"layer {sigma} {report}" for sigma, report in zip(level, data.report, strict=True)]
    return [f"{main} {number}" for number in numbers]


def _level_of(data: Observations, levels: Array, state: State) -> Array:
    """The nearest level in hPa, a layer's sigma, or 0 for the surface."""
    if data.quantity[0] == LAYER_HUMIDITY:
        return np.round(state.extras["layer"][1][data.layer], 3)
    return (
        np.zeros(len(data)) if data.quantity[0] in SURFACE else levels[nearest_level(levels, data.pressure)]
    )


def _compare(
    rows: Observations,
    level: Array,
    main: bool,
    result: Outcome,
    case: Case,
    raw: State | None,
    settings: Settings,
) -> pd.DataFrame:
    quantity = rows.quantity[0]
    data = result.data
    native = None
    if quantity in SURFACE:
        analysis, background, error = _at_surface(rows, result.state, settings)
        data = _moved_by_fixed_rate(data[data.of(quantity)], settings)
    else:
        is_raw = raw is not None and quantity in (*UPPER_AIR, "thickness") and _field(quantity) in raw
        analysis, background, error = _aloft(rows, result, raw if is_raw else None)
        native = case.background if is_raw and main else None
    wanted = rows
    if not main:  # the baseline works level by level
        wanted = rows.replace(pressure=level)
        data = data[data.of(quantity) & np.isfinite(data.pressure)]
        levels = np.union1d(level, case.levels)[::-1]
        data = data.replace(pressure=levels[nearest_level(levels, data.pressure)])
    baseline = background + paired(cressman_increments(data, wanted, native, settings.verify))
    if quantity == LAYER_HUMIDITY:
        report_error = np.array(settings.humidity.sonde_error_ratio * settings.humidity.background_error)
    elif result.statistics.scheme_report_errors and quantity not in SURFACE:
        report_error = result.statistics.scheme_report_errors(rows)
    else:
        report_error = result.statistics.with_errors(rows).error
    differences = {
        name: rows.value - x for name, x in zip(ESTIMATES, (analysis, background, baseline), strict=True)
    }
    speeds = np.hypot(*rows.value.T) - np.hypot(*analysis.T)
    return pd.DataFrame(
        {
            "station": names_of(rows).to_numpy(),
            "kind": rows.kind,
            "variable": quantity,
            "level": level,
            "main": main,
            **{name + end: x[:, k] for name, x in differences.items() for k, end in enumerate(("", "_2"))},
            "residual": speeds if len(components(quantity)) > 1 else differences["analysis"][:, 0],
            "stated_std": np.maximum(np.hypot(report_error, error), 1e-6),
        }
    )


def _field(quantity: str) -> str:
    return "z" if quantity == "thickness" else quantity


def _at_surface(rows: Observations, state: State, settings: Settings) -> tuple[Array, Array, Array]:
    """The analysis and its first guess, (datum, 2), and its error, at the stations' own elevations."""
    quantity = rows.quantity[0]
    values = at_ground(state, rows.latitude, rows.longitude, rows.elevation, settings.surface)
    analysis, background = (
        paired(np.array([values[name + end] for name in components(quantity)])) for end in ("", "_background")
    )
    return analysis, background, values[f"{quantity}_error"]


def _moved_by_fixed_rate(data: Observations, settings: Settings) -> Observations:
    """The baseline has no help from an analysed lapse rate."""
    rows = data.has(Flag.MOVED_TO_TERRAIN) & data.of("t2m") & (settings.surface.lapse_rate == "analysed")
    moved = data.value - STANDARD_LAPSE_RATE * data.lift[:, None]
    return data.put(rows, used_value=moved[rows])


def _aloft(rows: Observations, result: Outcome, raw: State | None) -> tuple[Array, Array, Array]:
    """As `_at_surface`. `raw` is the background as it came, before any smoothing or blending."""
    quantity = rows.quantity[0]
    state = result.state
    names = components(_field(quantity))
    first = raw or State(state.grid, state.levels, {name: state[f"{name}_background"] for name in names})
    analysis = sample_at(state, rows)
    background = sample_at(first, rows)
    if quantity in ("wind", "t", "rh"):  # beyond the last level, both follow the background's profile
        native = result.statistics.guess.native
        last = np.clip(rows.pressure, state.levels[-1], state.levels[0])
        change = np.nan_to_num(sample_at(native, rows) - sample_at(native, rows, last))
        analysis = analysis + change
        background = background + change
    if f"{quantity}_error" not in state:
        return analysis, background, np.full(len(rows), np.nan)
    place = rows.latitude, rows.longitude, rows.pressure, rows.layer
    return analysis, background, state.sample(f"{quantity}_error", *place)[0]
