"""A budget as a CF data set."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from grids.arrays import Array
from regional.budgets.array_biases import QUANTITY_NAMES
from regional.budgets.array_members import Arrays
from regional.budgets.budget_errors import Memory
from regional.core.notices import notify
from regional.core.variables import VARIABLES, Variable
from regional.core.version import FORMAT_VERSION, __version__
from regional.settings.loading import as_toml
from regional.settings.model import Settings

_FLUX = "W m-2"
_RAIN = "mm day-1"
_PER_DAY = ("K day-1", _RAIN)
_MOST_REJECTIONS = 2000
_NAMES = QUANTITY_NAMES | {"rh": "humidity"}
_VARIABLES = VARIABLES | {
    "t_advection": Variable("K s-1", "horizontal advection of temperature, as a tendency"),
    "q_advection": Variable("s-1", "horizontal advection of specific humidity, as a tendency"),
    "q1": Variable("K day-1", "apparent heat source over cp"),
    "q2": Variable("K day-1", "apparent moisture sink over cp"),
    "q1_column": Variable(_FLUX, "apparent heat source of the column"),
    "q2_column": Variable(_FLUX, "apparent moisture sink of the column"),
    "area": Variable("km2", "area of the array"),
    "filled": Variable("1", "1 where a background filled a gap"),
    "above_ground": Variable("1", "share of the area in which the level is above the ground"),
    "omega_upslope": Variable("Pa s-1", "part of omega that is flow along the sloping ground"),
    "storm_u": Variable("m s-1", "eastward velocity of the frame"),
    "storm_v": Variable("m s-1", "northward velocity of the frame"),
    "share": Variable("1", "share of the times at which the station served"),
    "latitude": Variable("degrees_north", "latitude of the station's post", "latitude"),
    "longitude": Variable("degrees_east", "longitude of the station's post", "longitude"),
    "verdict": Variable("1", "what is wrong with the station: ok, unknown, or in words"),
    "rain": Variable(_RAIN, "measured rain", "lwe_precipitation_rate"),
    "rain_implied": Variable(_RAIN, "rain that the water budget implies"),
    "rain_implied_by_heat": Variable(_RAIN, "rain that the heat budget implies"),
    "latent_heat": Variable(_FLUX, "latent heat flux", "surface_upward_latent_heat_flux"),
    "sensible_heat": Variable(_FLUX, "sensible heat flux", "surface_upward_sensible_heat_flux"),
    "net_radiation_surface": Variable(
        _FLUX, "net downward radiation at the surface", "surface_net_downward_radiative_flux"
    ),
    "net_radiation_top": Variable(_FLUX, "net downward radiation at the top"),
    "surface_temperature": Variable("K", "surface temperature", "surface_temperature"),
}
_VARIABLES |= {
    f"{name}_sondes": Variable("1", f"number of sondes with {word}") for name, word in _NAMES.items()
}
_VARIABLES |= {
    f"{name}_adjustment": Variable(
        "1", f"RMS adjustment of the sondes' {VARIABLES[name].long_name} over its error"
    )
    for name in "uvtq"
}
for _budget, _units in (("mass", "Pa s-1"), ("heat", _FLUX), ("water", _FLUX)):
    _VARIABLES[f"{_budget}_constrained"] = Variable("1", f"1 where the {_budget} budget was a constraint")
    _VARIABLES |= {
        f"{_budget}_residual_{when}": Variable(
            _units, f"residual of the {_budget} budget {when} the adjustment"
        )
        for when in ("before", "after")
    }
_SUFFIXES = {
    "_lasting_error": "part of the error of {} that no mean over time removes",
    "_error": "standard deviation of the error of {}",
    "_unconstrained": "{}, before the constraints",
    "_correction": "what the constraints added to {}",
    "_bias": "mean departure of the station's {} from the plane of the others",
    "_departure": "RMS departure of the station's {} from the plane of the others",
    "_change": "mean change of {} if the station is left out",
    "_change_rms": "RMS change of {} if the station is left out",
}


def as_dataset(
    arrays: Arrays,
    levels: Array,
    times: Array,
    values: Mapping[str, Array],
    others: Mapping[str, Array],
    memories: Mapping[str, Memory],
    constraints: Sequence[str] | None,
) -> xr.Dataset:
    """All are in SI units. `values` are at the `times` that have an array; `others` are whole already."""
    whole = {"area": arrays.square_metres / 1e6, **others}
    for name, part in values.items():
        whole[name] = np.full(
            (len(arrays.time), *part.shape[1:]), np.nan if part.dtype.kind == "f" else 0, part.dtype
        )
        whole[name][times] = part
    variables = {}
    for name in sorted(whole):
        known = described(name.removeprefix("station_"))
        data = whole[name]
        dimensions = ("time", "level")[: data.ndim]
        if name.startswith("station_"):
            dimensions = ("station", "level")[: data.ndim]
        elif name.endswith("_lasting_error"):
            dimensions = ("level",)[: data.ndim]
        attributes: dict[str, Any] = {"long_name": known.long_name, "units": known.units}
        if known.standard_name:
            attributes["standard_name"] = known.standard_name
        if f"{name}_error" in whole:
            attributes["ancillary_variables"] = f"{name}_error"
        if (stem := name.removesuffix("_error")) != name and "time" in dimensions:
            data = np.where(np.isnan(whole[stem]), np.nan, data)
            memory = memories.get(stem.removesuffix("_advection"), memories["wind"])
            attributes["correlated_times"] = round(memory.correlated_times, 2)
            attributes["memory_hours"] = round(memory.hours, 2)
        variables[name] = dimensions, data * 86400 if known.units in _PER_DAY else data, attributes

    level = {
        "standard_name": "air_pressure",
        "long_name": "pressure",
        "units": "hPa",
        "positive": "down",
        "axis": "Z",
    }
    coordinates: dict[str, Any] = {
        "time": ("time", arrays.time, {"standard_name": "time", "long_name": "time", "axis": "T"}),
        "level": ("level", levels, level),
    }
    for key, name, units in (("lat", "latitude", "degrees_north"), ("lon", "longitude", "degrees_east")):
        attributes = {"standard_name": name, "long_name": f"{name} of the array's centre", "units": units}
        coordinates[key] = ("time", getattr(arrays, name), attributes)
    if arrays.names is not None:
        coordinates["name"] = ("time", arrays.names, {"long_name": "name of the flown pattern"})
    else:
        coordinates["station"] = ("station", np.array(arrays.stations, str), {"long_name": "station"})
        # As a coordinate, the words stay out of the way of arithmetic on the data set.
        coordinates["station_verdict"] = variables.pop("station_verdict")
    closed = {} if constraints is None else {"constraints": ", ".join(constraints) or "none"}
    return xr.Dataset(variables, coordinates, closed)


def described(name: str) -> Variable:
    """The unit and names of a budget's variable."""
    for suffix, words in _SUFFIXES.items():
        if name.endswith(suffix):
            base = described(name.removesuffix(suffix))
            standard = (
                f"{base.standard_name} standard_error" if base.standard_name and suffix == "_error" else None
            )
            return Variable(base.units, words.format(base.long_name), standard)
    return _VARIABLES[name]


def list_rejections(tables: Sequence[pd.DataFrame], launches: pd.DataFrame) -> str:
    """JSON with a row for each sonde, quantity and reason, from tables of those and `pressure`."""
    if not (tables := [rows for rows in tables if len(rows)]):
        return "[]"
    rows = pd.concat(tables).groupby(["launch", "quantity", "reason"])["pressure"]
    rows = (
        rows.agg(values="size", bottom="max", top="min")
        .reset_index()
        .join(launches[["station", "time"]], "launch")
    )
    notify(
        f"Rejected {rows['values'].sum():,} values of {rows['launch'].nunique():,} soundings. "
        "`regional report` lists them."
    )
    rows = rows.nlargest(_MOST_REJECTIONS, "values").sort_index()
    rows = rows.assign(time=rows["time"].dt.strftime("%Y-%m-%d %H:%M"), quantity=rows["quantity"].map(_NAMES))
    columns = ["station", "time", "quantity", "values", "bottom", "top", "reason"]
    return str(rows[columns].to_json(orient="records", force_ascii=False, double_precision=1))


def provenance(inputs: Sequence[str], settings: Settings, said: Sequence[str]) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.8",
        "title": "Means and budgets over a sounding array",
        "product": "budget",
        "source": f"regional-analysis {__version__}",
        "history": f"made by regional-analysis {__version__}",
        "format_version": np.int32(FORMAT_VERSION),
        "program_version": __version__,
        "inputs": json.dumps(inputs, ensure_ascii=False),
        "settings": as_toml(settings),
        "notices": "\n".join(said),
    }
