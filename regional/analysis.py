"""A finished analysis, as the user gets it."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from regional.core import notices
from regional.core.case import Case
from regional.core.datasets import build_dataset
from regional.core.version import FORMAT_VERSION, __version__
from regional.diagnostics.derived import with_derived, with_requested
from regional.first_guess.cold_start import describe_cold_start
from regional.observations.feedback import feedback_table
from regional.output.files import PathLike, check_outputs
from regional.output.point_values import table_at
from regional.schemes.steps import Outcome
from regional.settings.loading import as_toml, as_tree, load_settings, with_statistics
from regional.settings.model import Settings
from regional.settings.output import OutputSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regional.reading.places_file import Places


@dataclass(frozen=True, repr=False)
class Analysis:
    """A finished analysis, from `analyse` or `open_analysis`.

    Attributes
    ----------
    fields
        A CF data set on (time, level, y, x): height `z` in m, temperature `t` in K, the wind `u` and `v` to
        the east and north in m/s, humidity `rh` in %, and more. `z_background` is the first guess of `z`, and
        `z_error` the standard deviation of its error.
    feedback
        A row for each datum: its value, the background and the analysis there, and what became of it.

    Examples
    --------
    >>> import regional
    >>> analysis = regional.analyse(*regional.example(), grid="gate", levels=[700])
    >>> analysis
    <Analysis 1974-09-05T12:00Z, ... points, 700 hPa: ... used, ... rejected>
    >>> analysis.at({"latitude": 8.5, "longitude": -23.5})["z"].between(3100, 3200).all()
    np.True_
    """

    fields: xr.Dataset
    feedback: pd.DataFrame
    _inputs: tuple[PathLike, ...] = ()
    _output: OutputSettings | None = None

    def __repr__(self) -> str:
        from regional.output.overview import one_line

        return f"<Analysis {one_line(self.fields, self.feedback)}>"

    def _repr_html_(self) -> str:
        from regional.output.overview import as_html

        return as_html(self.fields, self.feedback)

    def write(self, path: PathLike) -> None:
        """Write the fields and the feedback to one netCDF file.

        Parameters
        ----------
        path
            The file appears whole or not at all, and never replaces an input.
        """
        from regional.output.netcdf import write_analysis

        check_outputs([path], self._inputs)
        write_analysis(self.fields, self.feedback, path, self._output)

    def at(self, places: "Places") -> pd.DataFrame:
        """The analysis at any places, each at its own elevation or pressure.

        Parameters
        ----------
        places
            A DataFrame, a dictionary of columns or a CSV file. It has `latitude` and `longitude` in degrees,
            and perhaps `elevation` (m) and `pressure` (hPa).

        Returns
        -------
        pandas.DataFrame
            The rows of `places`, with a column for each field and each error, in the fields' names and units.
            A DataFrame's index is kept; other rows count from 0. Surface values are at a place's elevation.
            Upper-air values are at its pressure, or else its elevation. Beyond the grid or the levels, NaN.
        """
        from regional.reading.places_file import read_places

        table = read_places(places, load_settings().reading)
        if isinstance(places, str | os.PathLike):
            table = table.reset_index(drop=True)  # the reader counts the file's lines
        return table_at(self.fields, table)

    def derive(self, *names: str, settings: Mapping[str, Any] | None = None) -> "Analysis":
        """Add derived fields.

        Parameters
        ----------
        names
            Any of "thickness" (1000 to 500 hPa, m), "absolute_vorticity" (1/s), "t_advection" (K/s),
            "vorticity_advection" (1/s²), "theta" and "theta_e" (K), "potential_vorticity" (K m²/kg/s) and
            "omega_qg" (Pa/s).
        settings
            Changes by dotted key, such as {"diagnostics.omega_qg.smoothing_km": 300}.

        Returns
        -------
        A new `Analysis`, whose `fields` hold them too.

        Examples
        --------
        >>> import regional
        >>> analysis = regional.analyse(*regional.example(), levels=500)
        >>> analysis.derive("theta").fields["theta"].attrs["units"]
        'K'
        """
        options = load_settings("auto", settings).diagnostics
        return replace(self, fields=with_derived(self.fields, names, options))

    def plot(
        self, level: float | None = None, chart: str | int | None = None, ax: Any = None, **choices: Any
    ) -> "Figure":
        """Draw a standard chart, a map, a section or a sounding.

        Parameters
        ----------
        level
            The level of a plain map, hPa. The default is the nearest to 500.
        chart
            A standard chart: "surface", "850", "700", "500", "300", "250" or "thickness".
        ax
            The matplotlib axes to draw on, plain or cartopy's. The default is a new figure of pyplot's.
        choices
            The other keywords of `regional.plot`, such as `field`, `area`, `section` and `sounding`.

        Returns
        -------
        The matplotlib figure. In a new one, `axes[0]` is the map, on which you can draw.

        Examples
        --------
        >>> import regional
        >>> analysis = regional.analyse(*regional.example(), grid="gate", levels=[700])
        >>> analysis.plot(level=700, field="rh").savefig("map.png")
        """
        from regional.output.maps.plot import draw, shown_by_pyplot

        figure = draw(self.fields, self.feedback, ax, level=level, chart=chart, **choices)
        return shown_by_pyplot(figure) if ax is None else figure


def open_analysis(path: PathLike) -> Analysis:
    """Read a stored analysis, of this version or an earlier one.

    Parameters
    ----------
    path
        A file from `regional analyse`, from `Analysis.write` or of a campaign.

    Returns
    -------
    Analysis
        With its fields in memory, in single precision, and in the units of a fresh one.

    Examples
    --------
    >>> import regional
    >>> regional.analyse(*regional.example(), grid="gate", levels=[700]).write("analysis.nc")
    >>> regional.open_analysis("analysis.nc").fields["z"].attrs["units"]
    'm'
    """
    from regional.reading.analyses import read_analysis

    fields, feedback = read_analysis(path)
    return Analysis(_with_map(fields), feedback)


def _with_map(fields: xr.Dataset) -> xr.Dataset:
    """The projection as a coordinate, so that each field carries it to rioxarray and MetPy."""
    return fields.set_coords("crs") if "crs" in fields else fields


def as_analysis(result: Outcome, case: Case, settings: Settings, said: list[str]) -> Analysis:
    state = result.state
    planes = {name: values[None] for name, values in sorted(state.fields.items())}
    fields = build_dataset(state.grid, planes, state.levels, [case.time], state.extras)
    if np.isnat(case.time):
        fields = fields.drop_vars("time")  # with no time of its own, it fits any as a background
    with notices.recording() as skipped:
        fields = with_requested(fields, settings.diagnostics)
    fields.attrs = _attributes(result, case, settings, [*said, *skipped])
    return Analysis(_with_map(fields), feedback_table(result.data), _output=settings.output)


def _attributes(result: Outcome, case: Case, settings: Settings, said: list[str]) -> dict[str, Any]:
    import tomli_w

    used = result.statistics.as_tree(
        {name.removesuffix("_error") for name in result.state.fields if name.endswith("_error")}
    )
    lacking = (
        name for name in result.statistics.guess.cold if not case.background or name not in case.background
    )
    cold = sorted(lacking)
    first_guess = describe_cold_start(case, cold, settings)
    if case.background is not None:
        first_guess = f"the background, but for {', '.join(cold)} {first_guess}" if cold else "the background"
    return {
        "Conventions": "CF-1.8",
        "title": "Analysis of weather reports",
        "source": f"regional-analysis {__version__}",
        "history": f"made by regional-analysis {__version__}",
        "format_version": np.int32(FORMAT_VERSION),
        "program_version": __version__,
        "inputs": json.dumps(case.inputs, ensure_ascii=False),
        "first_guess": first_guess,
        "settings": as_toml(settings),
        "statistics": tomli_w.dumps(
            {
                "statistics": as_tree(with_statistics(settings, used))["statistics"],
                **result.statistics.scheme_tables,
            }
        ),
        "notices": "\n".join(said),
        **result.state.remarks,
    }
