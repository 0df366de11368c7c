"""Rain and fluxes over an array: from a table, or from a netCDF series such as ARM's variational analysis."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.reading.budget_tables import read_surface, surface_name
from regional.reading.reports.formats import NETCDF_MARKS
from regional.reading.reports.table_times import TIME_COLUMNS
from regional.reading.sources import PathLike
from regional.reading.units import plain
from regional.settings.reading import ReadingSettings

_STANDARD_NAMES = {
    "precipitation_flux": "rain",
    "rainfall_flux": "rain",
    "lwe_precipitation_rate": "rain",
    "surface_upward_latent_heat_flux": "latent_heat",
    "surface_upward_sensible_heat_flux": "sensible_heat",
    "surface_net_downward_radiative_flux": "net_radiation_surface",
    "toa_net_downward_radiative_flux": "net_radiation_top",
    "surface_air_pressure": "surface_pressure",
    "surface_temperature": "surface_temperature",
    "sea_surface_temperature": "surface_temperature",
    "atmosphere_mass_content_of_cloud_liquid_water": "liquid_water_path",
}
_ARM_NAMES = {"p_srf_aver": "surface_pressure"}
_ARM_TOP = "sw_net_toa", "lw_net_toa"  # net downward, and net upward


def read_fluxes(source: PathLike | pd.DataFrame | xr.Dataset, settings: ReadingSettings) -> pd.DataFrame:
    """The table of `read_surface`, from any of its forms."""
    if isinstance(source, xr.Dataset):
        return _from_series(source, "the data set", settings)
    if isinstance(source, pd.DataFrame) or not _is_netcdf(Path(source)):
        return read_surface(source, settings)
    try:
        with xr.open_dataset(source, engine="netcdf4", decode_times=False) as series:
            return _from_series(series, str(source), settings)
    except (OSError, RuntimeError):
        raise InputError(f"{source}: this netCDF file is damaged, and cannot be read.") from None


def _is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in NETCDF_MARKS
    except OSError:  # the reader of tables says why
        return False


def _from_series(series: xr.Dataset, name: str, settings: ReadingSettings) -> pd.DataFrame:
    time = _times(series, name)
    series = series.squeeze(
        [axis for axis, length in series.sizes.items() if length == 1 and axis not in time.dims]
    )
    chosen: dict[str, xr.DataArray] = {}
    # A standard name is the surest sign, and a flux in W/m² is preferred to the same as evaporation.
    for variable in sorted(series.data_vars.values(), key=_doubt):
        label = str(variable.name)
        quantity = _STANDARD_NAMES.get(variable.attrs.get("standard_name", ""))
        quantity = quantity or _ARM_NAMES.get(label.lower()) or surface_name(label)
        if not quantity or quantity in chosen or time.dims[0] not in variable.dims:
            continue
        if variable.ndim > 1:
            notify(
                f'{name}: "{label}" is not used: it has more axes than time. Give its mean over the array.'
            )
        elif variable.dtype.kind in "fiu" and quantity not in TIME_COLUMNS:
            chosen[quantity] = variable
    if "net_radiation_top" not in chosen and all(part in series for part in _ARM_TOP):
        short, long = (series[part].where(series[part] > -999) for part in _ARM_TOP)
        chosen["net_radiation_top"] = (
            (short - abs(long)).rename(" − ".join(_ARM_TOP)).assign_attrs(short.attrs)
        )
    if not chosen:
        raise InputError(f"{name}: it has no series in time of rain, heat fluxes, radiation or pressure.")

    table = pd.DataFrame({"time": time.dt.round("s").to_numpy()})
    for quantity, variable in chosen.items():
        unit = str(variable.attrs.get("units", "")).strip()
        table[f"{quantity} [{unit}]" if unit else quantity] = variable.to_numpy().astype(float)
    return read_surface(table, settings, name)


def _doubt(variable: xr.DataArray) -> tuple[bool, bool]:
    is_standard = variable.attrs.get("standard_name") in _STANDARD_NAMES
    return not is_standard, not plain(str(variable.attrs.get("units", ""))).startswith("w")


def _times(series: xr.Dataset, name: str) -> xr.DataArray:
    for label in ("time", "valid_time", "time_offset", *series.coords):
        if label not in series.variables or series[label].ndim != 1:
            continue
        time = series[label].variable
        if (
            label == "time_offset"
            and "base_time" in series
            and "since" not in time.attrs.get("units", "since")
        ):
            time = xr.Variable(time.dims, time.values + float(series["base_time"]), series["base_time"].attrs)
        try:
            decoded = xr.decode_cf(xr.Dataset({"clock": time}))["clock"]
        except (ValueError, OverflowError):
            continue
        if np.issubdtype(decoded.dtype, np.datetime64):
            return decoded
    raise InputError(f'{name}: it has no time axis with units like "hours since 2006-01-17".')
