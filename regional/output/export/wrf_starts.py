"""The exports from which WRF starts: met_em files for real.exe, and wrfinput with wrfbdy for wrf.exe."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.progress import track
from regional.output.export import met_em, wrfbdy, wrfinput
from regional.output.export.domain_files import DomainFile, find_files
from regional.output.export.export_plan import (
    AnalysesByTime,
    Written,
    is_folder,
    names_one_file,
    require_one_file,
    scratch_files,
)
from regional.output.export.nests import DomainAnalyses
from regional.output.files import PathLike
from regional.reading.backgrounds.records import spell_times
from regional.settings.export import ExportSettings


def export_met_em(
    sources: AnalysesByTime,
    output: PathLike,
    backgrounds: Sequence[PathLike],
    settings: ExportSettings,
    files: ExitStack,
) -> list[Written]:
    """Every met_em file, of all times and domains, with its increments or else as it is."""
    if not backgrounds:
        raise InputError(
            "--format met_em adds the analysis to metgrid's files. Give them, or their folder, with -b."
        )
    given = find_files(backgrounds, ["met_em"], "met_em", files)
    analyses = DomainAnalyses(sources, settings)
    analysed = _with_analyses(given.states, sources, analyses, "met_em")
    if names_one_file(output):
        require_one_file(output, len(analysed))
        targets = {analysed[0]: Path(output)}
    else:
        targets = {file: Path(output, file.met_em_name) for file in given.states}
    scratch = scratch_files(targets.values(), sources, given.given, files)
    for file in track(sorted(targets, key=lambda file: file.time), "Exporting"):
        met_em.write(file, analyses if file in analysed else None, scratch[targets[file]])
    if copied := [file.met_em_name for file in targets if file not in analysed]:
        more = f" and {len(copied) - 1} more" if copied[1:] else ""
        notify(f"There is no analysis for {copied[0]}{more}: copied unchanged, for real.exe.")
    if idle := sorted(set(sources) - {file.time for file in given.states}):
        notify(f"There is no met_em file for {spell_times(np.array(idle))}: those analyses are left out.")
    return [Written(path, file.time) for file, path in targets.items()]


def export_wrfinput(
    sources: AnalysesByTime,
    output: PathLike,
    backgrounds: Sequence[PathLike],
    settings: ExportSettings,
    files: ExitStack,
) -> list[Written]:
    """A start for every domain at the analysis's time, and the boundary file if that is given."""
    if not backgrounds:
        raise InputError(
            "--format wrfinput adds the analysis to the model's state. Give wrfinput or wrfout files with -b."
        )
    given = find_files(backgrounds, ["model"], "wrfinput", files)
    if not given.states:
        raise InputError(
            f"{given.given[0]}: a wrfbdy file needs its wrfinput or wrfout file. Add that as -b."
        )
    if given.boundaries[1:]:
        raise InputError(
            f"{given.boundaries[0].given} and {given.boundaries[1].given}: give one wrfbdy file."
        )
    analyses = DomainAnalyses(sources, settings)
    analysed = _with_analyses(given.states, sources, analyses, "WRF")
    if len(times := np.unique([file.time for file in analysed])) > 1:
        raise InputError(f"a run has one start, and these analyses are for {spell_times(times)}. Give one.")
    starts = [file for file in given.states if file.time == times[0]]
    if names_one_file(output, "wrfinput") or not (is_folder(output) or starts[1:] or given.boundaries):
        require_one_file(output, len(starts))
        targets = [Path(output)]
    else:
        targets = [Path(output, f"wrfinput_d{file.domain:02d}") for file in starts]
    targets += [targets[0].with_name(f"wrfbdy_d{starts[0].domain:02d}") for _ in given.boundaries]
    scratch = scratch_files(targets, sources, given.given, files)
    for file, target in track(list(zip(starts, targets, strict=False)), "Exporting"):
        if file not in analysed:
            notify(f"No analysis reaches domain {file.domain}, so its state stays as it is.")
        edge_changed = wrfinput.write(file, analyses if file in analysed else None, scratch[target])
        if edge_changed and file.domain == 1 and not given.boundaries:
            notify(
                "The increments reach the domain's edge. Add -b wrfbdy_d01, or the boundaries won't match."
            )
    for boundary in given.boundaries:
        wrfbdy.write(boundary, scratch[targets[0]], times[0], scratch[targets[-1]])
    return [Written(path, times[0]) for path in targets]


def _with_analyses(
    states: Sequence[DomainFile], sources: AnalysesByTime, analyses: DomainAnalyses, kind: str
) -> list[DomainFile]:
    """The files that an analysis of their time reaches. There must be one."""
    if not any(file.time in sources for file in states):
        raise InputError(
            f"the analysis is for {spell_times(np.array(sorted(sources)))}, and the {kind} files are for "
            f"{spell_times(np.unique([file.time for file in states]))}. Give files of the same time."
        )
    analysed = [file for file in states if analyses.chain(file.grid, file.time)]
    if not analysed:
        raise InputError(f"{states[0].given}: it lies wholly outside the analysis. Give files of one region.")
    return analysed
