"""What each product puts on a map."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from grids.arrays import Array
from regional.core.errors import InputError
from regional.output.maps.choices import Choices
from regional.output.maps.isolines import Isolines, fitting_interval, usual_interval
from regional.output.maps.scales import Scale, scale_of
from regional.output.maps.sheets import VECTORS, Layer, Sheet, split_stage

MASS = ("z", "pmsl", "tropopause_pressure")  # drawn as lines
_MAIN = ("z", "pmsl", "wind", "t2m", "wind10", "t", "rh", "td2m", "tropopause_pressure", "rh_sigma")
_SHADED = ("wind", "t2m", "rh_sigma", "td2m", "wind10", "t", "rh")
_NEEDS = {"background": "background", "increment": "background", "error": "error", "balancing": "unbalanced"}
_STAGE_NAMES = {"background": "first guess", "error": "error", "unbalanced": "state before balancing"}


@dataclass(frozen=True)
class Panel:
    """One map. Reports are drawn as `report_style` says: one of `REPORT_STYLES`, or as the "subject"."""

    sheet: Sheet
    title: str
    shading: Layer | None = None
    scale: Scale | None = None
    isolines: tuple[Isolines, ...] = ()
    wind: Layer | None = None
    winds: str = "barbs"  # or "streamlines", "none", or "arrows" for a change, which is too weak for barbs
    reports: pd.DataFrame | None = None
    report_style: str = "marks"
    climate_share: Array | None = None  # the analysis error over the climate's
    remark: str = ""

    @property
    def heading(self) -> str:
        return f"{self.sheet.title}: {self.title}"


def listed(words: list[str], joint: str = "and") -> str:
    """Each once, as "a, b and c"."""
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} {joint} {last}" if others else last


def title_of(layers: list[Layer | None], with_wind: bool) -> str:
    """What a map shows. Where the wind is drawn, its speed needs no mention."""
    subjects = [layer.label for layer in layers if layer]
    if with_wind:
        subjects = [subject for subject in subjects if subject != "wind speed"] + ["wind"]
    return listed(subjects)


def panels_of(sheet: Sheet, choices: Choices) -> list[Panel]:
    product = choices.show
    field = choices.field
    name, stage = split_stage(field) if field else (None, "")
    if stage and product != "analysis":
        raise InputError(f'--show {product} goes with the field "{name}", not with "{field}".')
    if product == "reports":
        return [_reports(sheet, name)]
    if product == "analysis" and stage != "error":
        return [_weather(sheet, name, stage, choices)]
    needed = stage or _NEEDS[product]
    subject = _subject(sheet, name, needed)
    if product == "background":
        return [_weather(sheet, name, needed, choices)]
    if needed == "error":
        return [_error(sheet, subject)]
    if product == "increment":
        return [_change(sheet, subject, needed, "analysis minus first guess", choices)]
    before, after = on_one_scale([_weather(sheet, name, stage, choices) for stage in (needed, "")])
    return [
        before,
        replace(after, title=f"{after.title}, after balancing"),
        _change(sheet, subject, needed, "after minus before balancing", choices),
    ]


def on_one_scale(panels: list[Panel]) -> list[Panel]:
    """The same panels, in which a field has one colour scale and one interval."""
    shadings = defaultdict(list)
    intervals = defaultdict(list)
    for panel in panels:
        if panel.shading:
            shadings[panel.shading.caption].append(panel.shading)
        for lines in panel.isolines:
            intervals[lines.layer.caption].append(lines.interval)
    scales = {
        caption: scale_of(np.concatenate([_quantiles(layer.values) for layer in layers]), layers[0].look)
        for caption, layers in shadings.items()
    }

    def shared(lines: Isolines) -> Isolines:
        return replace(lines, interval=max(intervals[lines.layer.caption]))

    return [
        replace(
            panel,
            scale=scales[panel.shading.caption] if panel.shading else None,
            isolines=tuple(map(shared, panel.isolines)),
        )
        for panel in panels
    ]


def _quantiles(values: Array) -> Array:
    """A sample that has the field's range and distribution."""
    finite = values[np.isfinite(values)]
    return np.quantile(finite, np.linspace(0, 1, 2001)) if finite.size else finite


def _subject(sheet: Sheet, name: str | None, stage: str) -> str:
    """The field asked for, or else the main one that the file holds at this stage."""
    able = [other for other in dict.fromkeys([*_MAIN, *map(str, sheet.fields)]) if sheet.has(other, stage)]
    if able and name in (None, *able):
        return name or able[0]
    remedy = f"It has one of: {', '.join(able)}." if able else "Choose another --show."
    raise InputError(f"{sheet.title} has no {_STAGE_NAMES[stage]}{f' of {name}' if name else ''}. {remedy}")


def _weather(sheet: Sheet, name: str | None, stage: str, choices: Choices) -> Panel:
    winds = choices.winds or "barbs"

    def staged(*names: str) -> str | None:
        return next((other for other in names if sheet.has(other, stage)), None)

    mass, wind = staged(*MASS), staged(*VECTORS) if winds != "none" else None
    if wind and winds == "streamlines":  # two sets of lines cannot be told apart
        mass = None
    shaded = name or staged(*_SHADED, *MASS, *map(str, sheet.fields))
    assert shaded is not None
    shading = sheet.layer(shaded, stage)
    contours = sheet.layer(mass, stage) if mass else None
    if shaded == "z_balanced":
        contours = shading
    title = title_of([contours, shading], with_wind=bool(wind))
    title += {"": "", "background": ", first guess", "unbalanced": ", before balancing"}[stage]
    scale = scale_of(shading.values, shading.look)
    isolines: tuple[Isolines, ...] = ()
    if contours and contours.label == shading.label:  # lines that ran through the bands would mislead
        isolines = (Isolines(contours, choices.interval or float(np.diff(scale.edges).min())),)
    elif contours and mass:
        usual = usual_interval(mass, sheet.level, choices.settings.charts)
        interval = choices.interval or fitting_interval(contours.values, usual, choices.settings.charts)
        isolines = (Isolines(contours, interval, None if choices.interval else usual),)
    blowing = sheet.layer(wind, stage) if wind else None
    return Panel(sheet, title, shading, scale, isolines, blowing, winds, sheet.reports)


def _change(sheet: Sheet, name: str, since: str, words: str, choices: Choices) -> Panel:
    change = sheet.layer(name, minus=since)
    wind = next((wind for wind in VECTORS if sheet.has(wind, since)), None)
    with_wind = wind and (name in MASS or name == wind)
    return Panel(
        sheet,
        f"{change.label}, {words}",
        replace(change, label=f"change of {change.label}"),
        scale_of(change.values, change.look),
        wind=sheet.layer(wind, minus=since) if wind and with_wind else None,
        winds=choices.winds if choices.winds in ("streamlines", "none") else "arrows",
        reports=sheet.reports_of(name),
    )


def _error(sheet: Sheet, name: str) -> Panel:
    error = sheet.layer(name, "error")
    return Panel(
        sheet,
        f"analysis error of {error.label}",
        replace(error, label="standard deviation"),
        scale_of(error.values, error.look),
        reports=sheet.reports_of(name),
    )


def _reports(sheet: Sheet, name: str | None) -> Panel:
    title = f"reports of {sheet.layer(name).label.removesuffix(' speed')}" if name else "reports"
    reports = sheet.reports_of(name) if name else sheet.reports
    return Panel(sheet, title, reports=reports, report_style="subject")


def places_of(reports: pd.DataFrame) -> pd.DataFrame:
    """One row a report, with a `fate`: rejected if any of its values is, else used if any is, else unused."""
    rank = np.select([reports["status"] == "rejected", reports["status"] != "unused"], [0, 1], 2)
    ranked = reports.assign(fate=np.array(["rejected", "used", "unused"])[rank]).iloc[
        np.argsort(rank, kind="stable")
    ]
    return ranked.drop_duplicates(["station", "kind", "latitude", "longitude"])
