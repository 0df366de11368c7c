"""`regional.export`: analyses and budgets as the files that forecast models read."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from regional.analysis import Analysis
from regional.core.errors import InputError, unknown
from regional.inputs import listed
from regional.output.export import FORMATS, Written, export_analyses
from regional.output.files import PathLike, check_outputs
from regional.output.netcdf import write_analysis
from regional.settings.loading import Config, load_settings

Exportable: TypeAlias = Analysis | xr.Dataset | PathLike


def export(
    analysis: Exportable | Sequence[Exportable],
    path: PathLike,
    *,
    format: str,
    background: PathLike | xr.Dataset | Sequence[PathLike | xr.Dataset] | None = None,
    background_levels: bool = False,
    config: Config = "auto",
    settings: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write analyses for a forecast model, as `regional export` does. All files appear, or none.

    Parameters
    ----------
    analysis
        An `Analysis`, a data set, a file or a campaign's folder; or a list of those. For "dephy", a budget.
    path
        The file to write, or a folder, which gets the names that the model expects. To name a folder that
        does not exist yet, end a string with a slash.
    format
        For WRF, "met_em" (real.exe reads it), "wrfinput" (wrf.exe), "wps" (metgrid), "obs_domain"
        (observation nudging) or "wrfsfdda" (surface analysis nudging). Else "grib2", "netcdf", or "dephy"
        for a single-column model.
    background
        The model's files to which the increments are added: met_em, or wrfinput or wrfout with wrfbdy.
        For "wps", "grib2" and "netcdf" it supplies what the analysis lacks, such as soil fields.
    background_levels
        For those three formats: add the increments to the background on its own levels, and write those.
    config
        A preset or a TOML file.
    settings
        Dotted keys and their values, such as ``{"export.fade_km": 200}``.

    Returns
    -------
    The files that were written.

    Examples
    --------
    >>> import tempfile
    >>> import pandas as pd
    >>> import regional
    >>> reports = pd.DataFrame({"latitude": [50, 52, 51], "longitude": [0, 1, 4], "pressure": 500})
    >>> analysis = regional.analyse(reports.assign(height=[5520, 5490, 5510], time="2024-06-03T12:00Z"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [file.name for file in regional.export(analysis, folder, format="grib2")]
    ['20240603T1200Z.grib2']
    """
    written = write_exports(analysis, path, format, background, background_levels, config, settings)
    return list(dict.fromkeys(item.path for item in written))


def write_exports(
    analysis: Any,
    path: PathLike,
    form: str,
    background: Any = None,
    background_levels: bool = False,
    config: Config = "auto",
    settings: Mapping[str, Any] | None = None,
) -> list[Written]:
    """As `export`, but with the time that went into each file. A budget's file has none."""
    form = str(form).lower().replace("-", "_")
    if form not in (*FORMATS, "dephy"):
        raise unknown("format", form, [*FORMATS, "dephy"])
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the output must be a path, not {type(path).__name__}.")
    chosen = load_settings(config, settings)
    given = listed(analysis)
    if not given:
        raise InputError("there is nothing to export. Give an analysis, or its file.")
    if not os.path.isdir(path):
        check_outputs([path], [file for item in given if isinstance(item, Analysis) for file in item._inputs])
    with tempfile.TemporaryDirectory() as folder:
        sources = _as_files(given, Path(folder), "budget" if form == "dephy" else "analysis")
        backgrounds = _as_files(listed(background), Path(folder), "background")
        try:
            if form == "dephy":
                return [_export_budget(sources, path, bool(backgrounds) or background_levels)]
            fade = chosen.export.fade if background_levels else None
            return export_analyses(sources, form, path, backgrounds, fade, chosen)
        except InputError as error:  # the user never named the temporary folder
            raise InputError(str(error).replace(folder + os.sep, "")) from None


def _export_budget(budgets: Sequence[PathLike], path: PathLike, has_background: bool) -> Written:
    from regional.output.dephy import export_dephy

    if has_background:
        raise InputError("--format dephy takes a budget alone. Leave out -b and --background-levels.")
    return Written(export_dephy(budgets, os.fspath(path)), None)


def _as_files(items: Sequence[Any], folder: Path, role: str) -> list[PathLike]:
    """Paths as they are. What is in memory is written to `folder`, with every field that it has."""
    paths: list[PathLike] = []
    for number, item in enumerate(items, 1):
        file = folder / (f"{role}-{number}.nc" if len(items) > 1 else f"{role}.nc")
        if isinstance(item, str | os.PathLike):
            paths.append(item)
            continue
        if isinstance(item, Analysis):
            write_analysis(item.fields, item.feedback, file)
        elif isinstance(item, xr.Dataset):
            item.to_netcdf(file)
        else:
            raise InputError(f"the {role} must be a path or a result of ours, not {type(item).__name__}.")
        paths.append(file)
    return paths
