"""The charts of the textbook: each a panel with its usual fields, intervals and colours."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from regional.core.datasets import grid_of
from regional.core.errors import InputError
from regional.core.levels import spell_levels
from regional.core.notices import notify
from regional.diagnostics.derived import with_derived
from regional.output.maps import scales
from regional.output.maps.choices import Choices
from regional.output.maps.isolines import Isolines, fitting_interval, usual_interval
from regional.output.maps.panels import Panel, listed, title_of
from regional.output.maps.sheets import Layer, Sheet, choose_sheet, sheets_of, split_stage
from regional.output.maps.station_values import LOWEST_IN_DECAMETRES

_RAIN_OR_SNOW = 540.0  # dam of 1000–500 hPa thickness
_METRES_IN_DECAMETRE = 10.0
_DERIVED = {"850": "t_advection", "500": "absolute_vorticity", "thickness": "thickness"}
_TROPICAL_SHARE = 2 / 3  # of the grid's points


def standard_chart(fields: xr.Dataset, feedback: pd.DataFrame, choices: Choices) -> Panel:
    """What the analysis has of `choices.chart`. What it lacks is named on the chart, and in a notice."""
    chart = _Chart(fields, feedback, choices)
    recipes = {"surface": _surface, "850": _850, "700": _700, "500": _500, "thickness": _thickness}
    panel = recipes.get(chart.name, _jet)(chart)
    if not (panel.shading or panel.isolines or panel.wind):
        raise InputError(f"the {chart.name} chart cannot be drawn: the analysis has no {chart.lacks('or')}.")
    if chart.lacking:
        notify(f"The {chart.name} chart lacks {chart.lacks('and')}, which the analysis doesn't have.")
    layers = [*(lines.layer for lines in panel.isolines), panel.shading]
    return replace(
        panel,
        title=title_of(layers, with_wind=bool(panel.wind)),
        scale=scales.scale_of(panel.shading.values, panel.shading.look) if panel.shading else None,
        winds=choices.winds or ("streamlines" if chart.tropical else "barbs"),
        reports=chart.sheet.reports,
        remark=f"Not in this analysis: {chart.lacks('and')}." if chart.lacking else "",
    )


class _Chart:
    """Hands out the parts of one chart, and keeps a list of those that the analysis lacks."""

    def __init__(self, fields: xr.Dataset, feedback: pd.DataFrame, choices: Choices) -> None:
        self.name = str(choices.chart)
        self.choices = choices
        self.settings = choices.settings.charts
        self.lacking: list[str] = []
        self.latitude = grid_of(fields).lat
        in_tropics = np.abs(self.latitude) < self.settings.tropics_latitude
        self.tropical = bool(in_tropics.mean() > _TROPICAL_SHARE)
        level = float(self.name) if self.name.isdigit() else None
        levels = fields["level"].to_numpy() if "level" in fields.dims else np.empty(0)
        if level and not np.isclose(levels, level).any():
            has = f"Its levels: {spell_levels(levels)}." if len(levels) else "It has only: --chart surface."
            raise InputError(f"the {self.name} chart needs the level {self.name} hPa, which it lacks. {has}")
        if level:
            fields = fields.isel(level=np.isclose(levels, level))
        if self.name in _DERIVED and _DERIVED[self.name] not in fields:
            with suppress(InputError):  # it is named as lacking when it is asked for
                fields = with_derived(fields, [_DERIVED[self.name]], choices.settings.diagnostics)
        if level:
            feedback = feedback[~((feedback["pressure"] / level - 1).abs() > 0.03)]
        self.sheets = sheets_of(fields, feedback)
        home = ("level", float(fields["level"][0])) if level else ("surface", 0.0)
        empty = Sheet(f"{level:g} hPa" if level else "Surface", xr.Dataset(), feedback.iloc[:0])
        self.sheet = self.sheets.get(home, empty)
        self.level = level

    def lacks(self, joint: str) -> str:
        return listed(self.lacking, joint)

    def layer(self, name: str, words: str) -> Layer | None:
        if self.sheet.has(name):
            return self.sheet.layer(name)
        self.lacking.append(words)
        return None

    def shading(self, name: str | None, words: str, look: scales.Look | None = None) -> Layer | None:
        """The user's field if there is one, else the chart's own in its fixed `look`."""
        if field := self.choices.field:
            return self._chosen_field(*split_stage(field))
        layer = self.layer(name, words) if name else None
        return layer.shown_as(look) if layer and look else layer

    def _chosen_field(self, name: str, stage: str) -> Layer:
        """Its label says so if it is of another level than the chart, or is not the analysis."""
        sheet = self.sheet
        if not sheet.has(name, stage):
            sheet = choose_sheet(self.sheets, self.choices.field, None, None)
        layer = sheet.layer(name, stage)
        where = sheet.title if sheet is not self.sheet and sheet.level else ""
        return replace(layer, label=" ".join(filter(None, (stage and f"{stage} of", where, layer.label))))

    def isolines(self, layer: Layer | None, usual: float | None, **style: object) -> tuple[Isolines, ...]:
        if layer is None:
            return ()
        interval = fitting_interval(layer.values, usual, self.settings)
        return (Isolines(layer, interval, usual, **style),)  # type: ignore[arg-type]

    def mass(self, has_centres: bool = False) -> tuple[Isolines, ...]:
        """The contours of height, or of sea-level pressure, for which the 1000 hPa height may stand."""
        name, level = ("z", self.level) if self.level else ("pmsl", None)
        layer = self.layer(name, "height" if self.level else "sea-level pressure")
        lowest = self.sheets.get(("level", 1000.0))
        if layer is None and level is None and lowest and lowest.has("z"):
            name, level = "z", 1000.0
            layer = replace(lowest.layer("z"), label="1000 hPa height")
        elif layer and level:
            layer = replace(layer, label="height")
        if layer is None:
            return ()
        usual = usual_interval(name, level, self.settings)
        assert usual is not None
        unit = 1.0
        if level and level <= LOWEST_IN_DECAMETRES:
            unit = _METRES_IN_DECAMETRE
            layer = layer.shown_as(scales.DECAMETRES)
        (lines,) = self.isolines(layer, usual / unit, has_centres=has_centres)
        asked = self.choices.interval
        return (replace(lines, interval=asked / unit, usual_interval=None) if asked else lines,)

    def aloft(self, shading: Layer | None, isolines: tuple[Isolines, ...]) -> Panel:
        wind = self.layer("wind", "wind") if self.choices.winds != "none" else None
        return Panel(self.sheet, "", shading, isolines=isolines, wind=wind, report_style="models")


def _surface(chart: _Chart) -> Panel:
    isobars = chart.mass(has_centres=True)
    shading = chart.shading("t2m", "2 m temperature", scales.temperature_look(chart.settings))
    # The stations' own barbs show the wind, unless the user or the tropics call for the analysed one.
    analysed = chart.choices.winds or chart.tropical or chart.sheet.reports.empty or not (isobars or shading)
    wind = chart.layer("wind10", "10 m wind") if analysed and chart.choices.winds != "none" else None
    return Panel(chart.sheet, "", shading, isolines=isobars, wind=wind, report_style="models")


def _850(chart: _Chart) -> Panel:
    heights = chart.mass(has_centres=True)
    isotherms = chart.isolines(chart.layer("t", "temperature"), chart.settings.isotherm_interval, divide=0.0)
    advection = chart.shading("t_advection", "temperature advection", scales.ADVECTION)
    return chart.aloft(advection, heights + isotherms)


def _700(chart: _Chart) -> Panel:
    heights = chart.mass(has_centres=True)
    return chart.aloft(chart.shading("rh", "relative humidity", scales.moist_look(chart.settings)), heights)


def _500(chart: _Chart) -> Panel:
    heights = chart.mass(has_centres=True)
    vorticity = chart.shading("absolute_vorticity", "vorticity", scales.vorticity_look(chart.tropical))
    if vorticity and not chart.choices.field and (chart.latitude < 0).any():
        cyclonic = np.where(chart.latitude < 0, -vorticity.values, vorticity.values)
        vorticity = replace(vorticity, values=cyclonic, label="cyclonic absolute vorticity")
    return chart.aloft(vorticity, heights)


def _jet(chart: _Chart) -> Panel:
    heights = chart.mass(has_centres=True)
    isotachs = chart.shading("wind", "wind", scales.isotach_look(chart.settings, chart.tropical))
    return chart.aloft(isotachs, heights)


def _thickness(chart: _Chart) -> Panel:
    isobars = chart.mass(has_centres=True)
    layer = chart.layer("thickness", "1000–500 hPa thickness")
    usual = chart.settings.thickness_interval_m / _METRES_IN_DECAMETRE
    thickness = chart.isolines(layer and layer.shown_as(scales.DECAMETRES), usual, divide=_RAIN_OR_SNOW)
    wind = chart.layer("wind10", "10 m wind") if chart.choices.winds not in (None, "none") else None
    shading = chart.shading(None, "")
    return Panel(chart.sheet, "", shading, isolines=isobars + thickness, wind=wind, report_style="rejected")
