"""The exports toward which WRF is nudged: reports in OBS_DOMAIN files, and surface analyses in wrfsfdda."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from grids import Grid
from grids.arrays import Array
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.progress import track
from regional.output.export import fdda_namelist, nudging_reports, obs_domain, wrfsfdda
from regional.output.export.domain_files import DomainFile, DomainFiles, find_files
from regional.output.export.export_plan import (
    AnalysesByTime,
    Written,
    is_folder,
    names_one_file,
    require_one_file,
    scratch_files,
)
from regional.output.export.gather import read_analysis
from regional.output.export.nests import DomainAnalyses
from regional.output.files import PathLike
from regional.reading import analyses as stored
from regional.reading.backgrounds.records import spell_time, spell_times
from regional.reading.backgrounds.wrf import is_wrf_map
from regional.settings.export import ExportSettings, NudgingSettings

_MINUTE = np.timedelta64(60, "s")
_USUAL_INTERVAL = 360  # minutes between met_em files, where only one is given


def export_obs_domain(
    sources: AnalysesByTime,
    output: PathLike,
    backgrounds: Sequence[PathLike],
    settings: ExportSettings,
    files: ExitStack,
) -> list[Written]:
    """With WRF's files as `backgrounds`, there is a file for each of their domains."""
    given = find_files(backgrounds, ["met_em", "model"], "obs_domain", files)
    scratch = scratch_files(obs_domain_paths(output, given), sources, given.given, files)
    judged = []
    grids = []
    for time in track(sorted(sources), "Exporting"):
        for source in sources[time]:
            analysis = read_analysis(source, time)
            judged.append(nudging_reports.judged_values(stored.read_analysis(source)[1], analysis, settings))
            grids.append(analysis.grid)
    table = nudging_reports.from_judged_values(judged)
    if table.empty:
        notify(
            f"{sources[min(sources)][0]}: no report that WRF can be nudged to was used, so the file is empty."
        )
    return write_obs_domain(table, scratch, given, grids[0], min(sources), settings.nudging)


def obs_domain_paths(output: PathLike, given: DomainFiles) -> list[Path]:
    """The outermost domain's comes first."""
    numbers = sorted({file.domain for file in given.states} or {1})
    if not names_one_file(output, "OBS_DOMAIN"):
        return [Path(output, f"OBS_DOMAIN{number}01") for number in numbers]
    if numbers[1:]:
        notify(f"There are {len(numbers)} domains, and {output} serves one. Name a folder to have all.")
    return [Path(output)]


def write_obs_domain(
    table: pd.DataFrame,
    scratch: dict[Path, Path],
    given: DomainFiles,
    grid: Grid,
    start: np.datetime64,
    settings: NudgingSettings,
) -> list[Written]:
    """`grid` and `start` stand in for the outer domain and the run's start if no file of WRF is `given`."""
    domains = list({file.domain: file.grid for file in given.states}.values())
    wrf_map = domains[0] if domains else grid if is_wrf_map(grid) else None
    obs_domain.write(table, wrf_map, list(scratch.values()), settings)
    start = min((file.time for file in given.states), default=start)
    last = table["time"].max().to_datetime64() if len(table) else start
    spacings = [domain.spacing / 1000 for domain in (domains or [grid])[: len(scratch)]]
    namelist = fdda_namelist.for_observations(start, last, len(table), spacings, settings)
    return [Written(path, start, namelist) for path in scratch]


def export_wrfsfdda(
    sources: AnalysesByTime,
    output: PathLike,
    backgrounds: Sequence[PathLike],
    settings: ExportSettings,
    files: ExitStack,
) -> list[Written]:
    """A file for each domain, with every time."""
    if not backgrounds:
        raise InputError("--format wrfsfdda needs the model's domains. Give the met_em files with -b.")
    given = find_files(backgrounds, ["met_em", "model"], "wrfsfdda", files)
    domains = sorted({file.domain for file in given.states})
    if not domains:
        raise InputError(f"{given.given[0]}: a wrfbdy file gives no domain. Give the met_em files with -b.")
    if names_one_file(output, "wrfsfdda"):
        require_one_file(output, len(domains))
    in_folder = is_folder(output) or domains[1:]
    paths = [Path(output, f"wrfsfdda_d{number:02d}") if in_folder else Path(output) for number in domains]
    scratch = scratch_files(paths, sources, given.given, files)
    model_times = np.unique([file.time for file in given.states if file.domain == domains[0]])
    times = _even_times(np.array(sorted(sources)), model_times)
    analyses = DomainAnalyses(sources, settings)
    for number, path in zip(domains, paths, strict=True):
        states = {file.time: file for file in given.states if file.domain == number}
        series = _surface_series(times, states, analyses, settings.nudging.surface_radius_km)
        wrfsfdda.write(series, list(times), states[min(states)], scratch[path])
    upper_interval = _step_minutes(model_times) or _USUAL_INTERVAL
    interval = _step_minutes(times) or upper_interval
    minutes = interval * max(len(times) - 1, 1)
    namelist = fdda_namelist.for_surface_analyses(
        times[0], minutes, interval, upper_interval, len(domains), settings.nudging
    )
    return [Written(path, times[0], namelist) for path in paths]


def _even_times(analysed: Array, model_times: Array) -> Array:
    """WRF takes the records in turn at a fixed interval. The model's own fields may fill a gap."""
    if len(analysed) == 1 and analysed[0] in model_times:
        analysed = model_times[model_times >= analysed[0]][:2]
    if len(analysed) == 1:
        notify(
            "There is one analysis, so WRF is nudged toward the same fields throughout. Export a campaign."
        )
        return analysed
    step = np.diff(analysed).min()
    times = np.arange(analysed[0], analysed[-1] + step, step)
    missing = np.setdiff1d(times, np.union1d(analysed, model_times))
    if step % _MINUTE or len(missing) or not np.isin(analysed, times).all():
        lacking = f" There is none for {spell_times(missing, 6)}." if len(missing) else ""
        raise InputError(f"wrfsfdda needs analyses at even intervals of whole minutes.{lacking}")
    return times


def _step_minutes(times: Array) -> int:
    return int(np.diff(times).min() / _MINUTE) if len(times) > 1 else 0


def _surface_series(
    times: Array, states: dict[np.datetime64, DomainFile], analyses: DomainAnalyses, radius_km: float
) -> Iterator[dict[str, Array]]:
    for time in track(times, "Exporting"):
        domain = states[min(states, key=lambda other: abs(other - time))]
        feedback = None
        if chain := analyses.chain(domain.grid, time):
            source, fields = chain[0], analyses.read(chain[0], time)
            with suppress(InputError):  # any gridded file will do, but only ours has reports
                feedback = stored.read_analysis(source)[1]
        elif domain.time == time:
            notify(f"Domain {domain.domain} has no analysis for {spell_time(time)}: its own fields stand in.")
            source, fields = domain.given, domain.fields()
        else:
            raise InputError(f"{domain.given}: no analysis of {spell_time(time)} reaches this domain.")
        yield wrfsfdda.surface_fields(fields, feedback, domain, radius_km, source)
