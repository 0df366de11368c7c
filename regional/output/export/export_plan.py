"""What every export does first: find the analyses' times, and reserve the outputs."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from regional.core.errors import InputError
from regional.output.files import PathLike, check_outputs, whole_file
from regional.reading.backgrounds import background_times, gridded_format
from regional.reading.backgrounds.reader import read_fields
from regional.reading.backgrounds.sources import expand
from regional.reading.budgets import is_budget

AnalysesByTime = dict[np.datetime64, list[Path]]
_MODEL_FILES = ("met_em.", "wrfinput_", "wrfbdy_", "wrfsfdda_")


class Written(NamedTuple):
    path: Path
    time: np.datetime64 | None  # the first that went into it
    namelist: str = ""  # the lines of namelist.input with which WRF reads it


def analyses_by_time(analyses: Sequence[PathLike]) -> AnalysesByTime:
    sources: AnalysesByTime = defaultdict(list)
    for given in analyses:
        paths = paths_of([given])
        if os.path.isdir(given):  # earlier exports may lie beside a campaign's analyses, or in a sub-folder
            paths = [p for p in paths if p.parent == Path(given) and gridded_format(p) == "netCDF"] or paths
            paths = [p for p in paths if not p.name.startswith(_MODEL_FILES)] or paths
        for path in paths:
            if is_budget(path):
                raise InputError(f"{path}: this is a budget file. Use --format dephy.")
            times = background_times(path)
            if not len(times):
                read_fields(path)  # which says so, if the file is no analysis at all
                raise InputError(
                    f"{path}: it has no time, and a model's input needs one. Analyse with --time."
                )
            for time in times:
                if not any(path.samefile(other) for other in sources[time]):
                    sources[time].append(path)
    return dict(sources)


def scratch_files(
    outputs: Iterable[Path], sources: AnalysesByTime, backgrounds: Sequence[Path], files: ExitStack
) -> dict[Path, Path]:
    """Where each output is written, until `files` closes with no error."""
    targets = dict.fromkeys(outputs)
    check_outputs(targets, [*(path for paths in sources.values() for path in paths), *backgrounds])
    return {path: files.enter_context(whole_file(path)) for path in targets}


def is_folder(output: PathLike) -> bool:
    """Whether it is one already, or the user has ended its name with a slash."""
    return os.path.isdir(output) or os.fspath(output).endswith(("/", os.sep))


def names_one_file(output: PathLike, stem: str = "") -> bool:
    """Whether an output is no folder, and ends in .nc or starts as the model's name for such a file does."""
    name = os.path.basename(output)
    return not is_folder(output) and (name.lower().endswith(".nc") or bool(stem and name.startswith(stem)))


def require_one_file(output: PathLike, count: int) -> None:
    """Refuse a file's name where `count` files are to be written."""
    if count > 1:
        raise InputError(f"{output}: this is one file, and there are {count} to write. Name a folder.")


def paths_of(given: Sequence[PathLike]) -> list[Path]:
    return [item for item in expand(given) if isinstance(item, Path)]


def attributes_of(path: Path) -> dict[str, Any]:
    if gridded_format(path) != "netCDF":
        return {}
    with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as dataset:
        return dict(dataset.attrs)
