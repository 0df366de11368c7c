"""`regional.tune`: a preset's error statistics, fitted to the user's innovations."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regional.core.calls import public_call
from regional.domain.choosing import GridChoice
from regional.domain.level_choice import LevelChoice
from regional.evaluation.pooled_fit import PooledFit, fit_over_times
from regional.inputs import Gridded, Observations, PathLike, input_files, read_inputs
from regional.output.files import check_outputs, whole_file
from regional.output.tuned import plot_correlations, tuned_toml
from regional.settings.loading import flattened, load_settings, presets


@dataclass(frozen=True)
class Tuning:
    """The statistics that `tune` fitted.

    Attributes
    ----------
    table
        A row for each variable: the count of `data`, the correlation's `length_km`, the `large_share` of
        the variance at large scales, and the median `background_error` and `observation_error`, which are
        standard deviations in m, m/s, K, % or hPa.
    times
        The times whose innovations were pooled.

    Examples
    --------
    >>> import regional
    >>> reports, background = regional.example()
    >>> tuned = regional.tune(reports, background, grid="gate", levels=[700])
    >>> tuned.write("tuned.toml")
    >>> analysis = regional.analyse(reports, background, config="tuned.toml", grid="gate", levels=[700])
    """

    table: pd.DataFrame
    times: pd.DatetimeIndex
    _fit: PooledFit = field(repr=False)
    _parent: str | Path = field(repr=False)  # the preset's name, or the file, that was tuned
    _overrides: dict[str, Any] = field(repr=False)
    _inputs: list[Path] = field(repr=False)

    @property
    def settings(self) -> dict[str, Any]:
        """The fitted values by dotted key, for `analyse(..., config=the_same, settings=...)`."""
        tree = tomllib.loads(tuned_toml(self._fit, "", self._overrides))
        del tree["extends"]
        return flattened(tree)

    def write(self, path: PathLike) -> None:
        """Write a commented settings file, and beside it a plot of the correlations that ends in .png.

        Parameters
        ----------
        path
            The TOML file. It extends the preset or file that was tuned, and serves as a `config`.
        """
        text_file, picture = _checked_outputs(path, self._inputs)
        parent = self._parent
        if isinstance(parent, Path):
            parent = os.path.relpath(parent, text_file.parent)
        with whole_file(text_file) as text, whole_file(picture) as image:
            text.write_text(tuned_toml(self._fit, parent, self._overrides), encoding="utf-8")
            plot_correlations(self._fit, image)


def tune(
    observations: Observations,
    background: Gridded | None = None,
    *,
    out: PathLike | None = None,
    config: PathLike = "auto",
    settings: Mapping[str, Any] | None = None,
    grid: GridChoice = None,
    time: Any = None,
    levels: LevelChoice = None,
    terrain: Gridded | None = None,
    stations: PathLike | None = None,
    threads: int | None = None,
) -> Tuning:
    """Fit a preset's background and observation errors, and its correlations, to the innovations.

    The upper air is fitted; or, where it has no data, the surface.

    Parameters
    ----------
    observations, background, config, settings, grid, levels, terrain, stations, threads
        As for `analyse`.
    out
        Where to write the result, as `Tuning.write` does. By default nothing is written.
    time
        Only this time. By default all are pooled that have reports, and a background if any is given.

    Returns
    -------
    Tuning
        The fitted `settings`, and a `table` of the chief ones. Errors are in m, m/s, K, % and hPa.

    Examples
    --------
    >>> import regional
    >>> reports, background = regional.example()
    >>> tuned = regional.tune(reports, background, grid="gate", levels=[700])
    >>> 100 < tuned.settings["statistics.wind.length_km"] < 2000
    True
    """
    chosen = load_settings(config, settings)
    files = input_files(chosen, observations, background, terrain, stations, grid, config)
    if out is not None:
        _checked_outputs(out, files)
    with public_call(threads):
        inputs = read_inputs(observations, background, chosen, terrain, stations, grid, time)
        fit = fit_over_times(inputs, chosen, grid, time, levels)
    name = os.fspath(config).strip().lower()
    parent = name if name in presets() else Path(config).absolute()
    overrides = flattened(settings or {})
    for key, value in overrides.items():
        if key.endswith("file") and value:  # the tuned file may lie in another folder
            overrides[key] = str(Path(value).resolve())
    tuning = Tuning(_chief_values(fit), pd.DatetimeIndex(fit.times), fit, parent, overrides, files)
    if out is not None:
        tuning.write(out)
    return tuning


def _checked_outputs(path: PathLike, inputs: list[Path]) -> list[Path]:
    outputs = [Path(path), Path(path).with_suffix(".png")]
    check_outputs(outputs, inputs)
    return outputs


def _chief_values(fit: PooledFit) -> pd.DataFrame:
    data = fit.data
    rows = {
        name: {
            "data": len(numbers),
            "length_km": fit.model[name].length_km,
            "large_share": fit.model[name].large_share,
            "background_error": np.median(data.background_error[numbers]),
            "observation_error": np.median(data.error[numbers]),
        }
        for name, numbers in data.by_quantity()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variable")
