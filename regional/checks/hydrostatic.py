"""The hydrostatic check: each layer of a sounding must be as thick as its temperatures say.

    residual = (z_top − z_bottom) − (R / g) ∫ Tv d(−ln p)

It needs no background and no neighbour to find an error. `hydrostatic_causes` says which value is wrong.
"""

import numpy as np
import pandas as pd

from grids.arrays import Array
from regional.checks.expected_heights import HeightWitnesses
from regional.checks.hydrostatic_causes import Cause, Sounding, find_causes, plain_error
from regional.checks.sonde_layers import Sondes
from regional.core.flags import Flag
from regional.core.observations import paired
from regional.core.robust import robust_std
from regional.core.state import State
from regional.observations.reports import column
from regional.observations.verdicts import with_corrected_heights, with_rejections
from regional.settings.checks import HydrostaticSettings
from regional.settings.model import Settings

_FEWEST_LAYERS = 8  # from which the scatter of the residuals can be measured


def check_hydrostatic(
    reports: pd.DataFrame, background: State | None, edits: pd.DataFrame | None, settings: Settings
) -> pd.DataFrame:
    """Labelled `reports`, with the wrong heights and temperatures of their sondes rejected or corrected."""
    options = settings.checks.hydrostatic
    pressure = column(reports, "pressure")
    ascents = reports[(reports["kind"] == "sonde").to_numpy() & (pressure > 0) & (pressure < 1200)]
    if np.isfinite(column(ascents, "height") + column(ascents, "temperature")).sum() < 2:
        return reports
    sondes = Sondes.of(ascents, edits, settings)
    levels, samples = sondes.levels()
    if len(levels) < 2:
        return reports
    residual, residual_std = sondes.residuals(levels[:-1], levels[1:], options)
    # Some sources' heights are not summed from their temperatures, and scatter more.
    is_measurable = np.isfinite(residual).sum() >= _FEWEST_LAYERS
    scatter = robust_std(residual / residual_std, floor=1.0) if is_measurable else 1.0
    residual_std = scatter * residual_std
    report = sondes.heights.report[levels]
    suspects = np.unique(report[1:][np.abs(residual) > options.limit * residual_std])
    verdicts = _Verdicts(sondes, options)
    if len(suspects):
        witnesses = HeightWitnesses(sondes.heights, background, options)
        for suspect in suspects:
            run = np.arange(*np.searchsorted(report, [suspect, suspect + 1]))
            verdicts.judge_sounding(levels[run], samples[run], residual_std[run[:-1]], witnesses)
    verdicts.judge_other_heights(levels, scatter)
    return verdicts.written_to(reports)


class _Verdicts:
    """What becomes of each height and temperature. A value with a reason and no correction is rejected."""

    def __init__(self, sondes: Sondes, settings: HydrostaticSettings) -> None:
        self.sondes = sondes
        self.settings = settings
        self.temperature_reason = np.full(len(sondes.temperatures), "", object)
        self.height_reason = np.full(len(sondes.heights), "", object)
        self.correction = np.zeros(len(sondes.heights))

    def judge_sounding(
        self, levels: Array, samples: Array, residual_std: Array, witnesses: HeightWitnesses
    ) -> None:
        """Judge one sonde, whose layers lie between these heights and between these temperatures."""
        heights = self.sondes.heights
        report = heights.report[levels[0]]
        span = np.arange(samples[0], samples[-1] + 1)
        sounding = Sounding(
            pressure=self.sondes.temperatures.pressure[span],
            temperature=self.sondes.virtual[span],
            bounds=samples - samples[0],
            height=heights.used_value[levels, 0],
            residual_std=residual_std,
            expected=witnesses.expected(report, heights.pressure[levels]),
        )
        causes = find_causes(sounding, self.settings)
        shifts = [cause for cause in causes if cause.kind != "temperature"]
        # Two slips may cancel, and leave the heights above them right.
        total = sum(cause.error * cause.members for cause in shifts)
        total_std = np.sqrt(sum(cause.error_std**2 * cause.members for cause in shifts))
        overlaps = sum(cause.members.astype(int) for cause in shifts) > np.ones(len(levels))
        cancelled = overlaps & (np.abs(total) < self.settings.limit * total_std)
        for cause in causes:
            for each in (cause, *cause.rivals):
                reason = _reason(each, sounding, undecided=bool(cause.rivals))
                if each.kind == "temperature":
                    self.temperature_reason[span[each.members]] = reason
                else:
                    self.height_reason[levels[each.members & ~cancelled]] = reason
        for cause in shifts:
            if not (overlaps & cause.members).any():
                self._correct(sounding, cause, levels[cause.members])
        if any(cause.kind == "slip" for cause in shifts):
            beyond = slice(levels[-1], np.searchsorted(heights.report, report, "right"))
            self.height_reason[beyond] = self.height_reason[levels[-1]]
            self.correction[beyond] = self.correction[levels[-1]]

    def _correct(self, sounding: Sounding, cause: Cause, wrong: Array) -> None:
        error = plain_error(sounding, cause, self.settings)
        if np.isnan(error) or self.sondes.heights.has(Flag.CORRECTED)[wrong].any():
            return
        what = "a wrong digit"
        if cause.kind == "slip":
            what = f"a slip in the thickness of {_layer_name(cause, sounding)}"
            wrong = np.arange(wrong[0], wrong[-1] + 1)
        self.correction[wrong] = -error
        self.height_reason[wrong] = f"hydrostatic check: corrected by {-error:+.0f} m for {what}"

    def judge_other_heights(self, levels: Array, scatter: float) -> None:
        """A height that bounds no layer must agree with a sound level below it, or with one above it."""
        settings = self.settings
        sondes = self.sondes
        standing = (self.height_reason == "") | (self.correction != 0)
        others = np.delete(np.arange(len(standing)), levels)
        others = others[standing[others]]
        sound = levels[standing[levels]]
        kept = self.temperature_reason == ""
        if not (len(others) and len(sound) and kept.any()):
            return
        corrected = sondes.heights.replace(used_value=sondes.heights.used_value + paired(self.correction))
        sondes = Sondes(corrected, sondes.temperatures[kept], sondes.virtual[kept])
        after = np.searchsorted(sound, others)
        around = sound[np.clip([after - 1, after], 0, len(sound) - 1)]
        residual, residual_std = sondes.residuals(around, others, settings)
        allowed = np.maximum(settings.limit * scatter * residual_std, settings.least_error_m)
        failed = np.fmin(*(np.abs(residual) / allowed)) > 1
        errors = np.where(np.isnan(residual[0]), residual[1], residual[0])[failed]
        self.correction[others[failed]] = 0.0
        self.height_reason[others[failed]] = [
            f"hydrostatic check: this height is {x:+.0f} m off" for x in errors
        ]

    def written_to(self, reports: pd.DataFrame) -> pd.DataFrame:
        heights = self.sondes.heights
        temperatures = self.sondes.temperatures
        failed = (self.temperature_reason != "") & ~temperatures.forced
        reports = with_rejections(reports, temperatures[failed], self.temperature_reason[failed])
        failed = (self.height_reason != "") & (self.correction == 0) & ~heights.forced
        reports = with_rejections(reports, heights[failed], self.height_reason[failed])
        mended = (self.correction != 0) & ~heights.forced
        return with_corrected_heights(
            reports, heights[mended], self.correction[mended], self.height_reason[mended]
        )


def _layer_name(cause: Cause, sounding: Sounding) -> str:
    layer = int(np.diff(cause.members).argmax())
    return f"the layer from {sounding.levels[layer]:g} to {sounding.levels[layer + 1]:g} hPa"


def _reason(cause: Cause, sounding: Sounding, undecided: bool) -> str:
    verb = "may be" if undecided else "is"
    if cause.kind == "temperature":
        return f"hydrostatic check: this temperature {verb} {cause.error:+.0f} K off"
    if cause.kind == "height":
        return f"hydrostatic check: this height {verb} {cause.error:+.0f} m off"
    side = "above" if cause.kind == "slip" else "below"
    heights = f"every height {side} {_layer_name(cause, sounding)}"
    return f"hydrostatic check: {heights} {verb} {cause.error:+.0f} m off"
