"""The name, unit and meaning of every gridded variable."""

from typing import NamedTuple


class Variable(NamedTuple):
    units: str
    long_name: str
    standard_name: str | None = None
    vertical: str | None = None  # "level", "layer", or None for a single surface


VARIABLES = {
    "z": Variable("m", "geopotential height", "geopotential_height", "level"),
    "t": Variable("K", "temperature", "air_temperature", "level"),
    "u": Variable("m s-1", "eastward wind", "eastward_wind", "level"),
    "v": Variable("m s-1", "northward wind", "northward_wind", "level"),
    "rh": Variable("%", "relative humidity", "relative_humidity", "level"),
    "q": Variable("kg kg-1", "specific humidity", "specific_humidity", "level"),
    "z_balanced": Variable("m", "height in balance with the interpolated wind", None, "level"),
    "vorticity": Variable("s-1", "relative vorticity", "atmosphere_relative_vorticity", "level"),
    "divergence": Variable("s-1", "divergence", "divergence_of_wind", "level"),
    "omega": Variable("Pa s-1", "vertical motion", "lagrangian_tendency_of_air_pressure", "level"),
    "t2m": Variable("K", "temperature at 2 m", "air_temperature"),
    "lapse_rate": Variable(
        "K m-1",
        "fall of 2 m temperature with elevation, within 150 m of the terrain",
        "air_temperature_lapse_rate",
    ),
    "lapse_rate_below": Variable(
        "K m-1", "fall of 2 m temperature with elevation, 150 to 700 m under the terrain"
    ),
    "lapse_rate_above": Variable(
        "K m-1", "fall of 2 m temperature with elevation, 150 to 1000 m over the terrain"
    ),
    "td2m": Variable("K", "dew point at 2 m", "dew_point_temperature"),
    "u10": Variable("m s-1", "eastward wind at 10 m", "eastward_wind"),
    "v10": Variable("m s-1", "northward wind at 10 m", "northward_wind"),
    "pmsl": Variable("hPa", "sea-level pressure", "air_pressure_at_mean_sea_level"),
    "ps": Variable("hPa", "surface pressure", "surface_air_pressure"),
    "orog": Variable("m", "terrain height", "surface_altitude"),
    "lsm": Variable("1", "land fraction", "land_area_fraction"),
    "tropopause_pressure": Variable("hPa", "tropopause pressure", "tropopause_air_pressure"),
    "tropopause_temperature": Variable("K", "tropopause temperature", "tropopause_air_temperature"),
    "tropopause_theta": Variable("K", "tropopause potential temperature"),
    "pressure_sigma": Variable("hPa", "pressure in the middle of the layer", None, "layer"),
    "rh_sigma": Variable("%", "layer-mean relative humidity", None, "layer"),
    "t_sigma": Variable("K", "layer-mean temperature", None, "layer"),
    "u_sigma": Variable("m s-1", "eastward wind of the layer", None, "layer"),
    "v_sigma": Variable("m s-1", "northward wind of the layer", None, "layer"),
    "below_ground": Variable("1", "1 where the level is under the terrain", None, "level"),
}

# Worked out from the others, on request
DERIVED = {
    "thickness": Variable(
        "m",
        "1000–500 hPa thickness",
        "atmosphere_layer_thickness_expressed_as_geopotential_height_difference",
    ),
    "absolute_vorticity": Variable("s-1", "absolute vorticity", "atmosphere_absolute_vorticity", "level"),
    "t_advection": Variable("K s-1", "temperature advection", None, "level"),
    "vorticity_advection": Variable("s-2", "advection of absolute vorticity", None, "level"),
    "theta": Variable("K", "potential temperature", "air_potential_temperature", "level"),
    "theta_e": Variable(
        "K", "equivalent potential temperature", "air_equivalent_potential_temperature", "level"
    ),
    "potential_vorticity": Variable(
        "K m2 kg-1 s-1", "potential vorticity", "ertel_potential_vorticity", "level"
    ),
    "omega_qg": Variable("Pa s-1", "quasi-geostrophic vertical motion", None, "level"),
}

UPPER_AIR = ("z", "wind", "t", "rh")
SURFACE = ("t2m", "td2m", "wind10", "pmsl")

# Each wind has one error field, and its components are checked and sampled together.
WINDS = {"wind": ("u", "v"), "wind10": ("u10", "v10")}
WIND_OF = {component: wind for wind, pair in WINDS.items() for component in pair}

_WIND_ERRORS = {
    "wind": Variable("m s-1", "a wind component", None, "level"),
    "wind10": Variable("m s-1", "a wind component at 10 m"),
}
_SUFFIXES = {
    "background": "first guess of {}",
    "error": "standard deviation of the analysis error of {}",
    "unbalanced": "{} before balancing",
}


def describe(name: str) -> Variable | None:
    """A variable's description; `z_background`, `z_error` and `z_unbalanced` follow from `z`."""
    if known := VARIABLES.get(name) or DERIVED.get(name):
        return known
    stem, _, suffix = name.rpartition("_")
    base = VARIABLES.get(stem) or _WIND_ERRORS.get(stem)
    if base is None or suffix not in _SUFFIXES:
        return None
    return base._replace(long_name=_SUFFIXES[suffix].format(base.long_name), standard_name=None)


def components(quantity: str) -> tuple[str, ...]:
    """The output names behind a quantity: two for a wind, else its own."""
    return WINDS.get(quantity, (quantity,))


def spelled_unit(quantity: str) -> str:
    """Its unit as a reader expects it, such as "m/s"; empty for an unknown one."""
    known = describe(components(quantity)[0])
    return known.units.replace("m s-1", "m/s") if known else ""
