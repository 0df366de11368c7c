"""Which of our variables a field is: a quantity on a kind of surface."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from regional.core.errors import InputError
from regional.reading.backgrounds.wps_variants import ENDING
from regional.reading.vocabulary import words

_WORDS = words("fields")
# What only a forecast model needs. Soil layers are named like soil_t_010040: top and bottom in cm.
_FOR_MODELS = ("skin_temperature", "sea_", "snow_", "soil_")
MAIN_FIELDS = ("z", "t", "u", "v", "rh", "t2m", "td2m", "u10", "v10", "pmsl")
ECMWF_SOIL_LAYERS = {1: (0, 7), 2: (7, 28), 3: (28, 100), 4: (100, 289)}


def our_name(quantity: str, surface: str) -> str | None:
    if quantity.startswith("soil_"):
        return f"{quantity}_{surface}" if surface.isdigit() else None
    return _WORDS["ours"].get(surface, {}).get(quantity)


def soil_layer(top_cm: float, bottom_cm: float) -> str:
    return f"{round(top_cm):03d}{round(bottom_cm):03d}"


def only_for_models(name: str) -> bool:
    return name.startswith(_FOR_MODELS) or name.endswith(ENDING)


# What the user says of variables, by name: "u10 [m/s]", a name or a unit alone, or "" for not used.
Legend = tuple[tuple[str, str], ...]


class Meaning(NamedTuple):
    quantity: str
    surface: str | None = None  # None leaves it to the variable's coordinates
    pressure: float | None = None  # the level of a name such as z500
    by_name: bool = True  # False if only the standard name told
    unit: str = ""  # as the user states it


def _by_name(table: Mapping[Any, str]) -> dict[str, Any]:
    return {name: meaning for meaning, names in table.items() for name in names.split()}


UNIT_KINDS: dict[str, str] = _by_name(_WORDS["unit_kinds"])
_QUANTITIES = _by_name(_WORDS["quantities"])
_ON_ONE_SURFACE = _by_name(
    {
        (quantity, on): names
        for on, each in _WORDS["on_one_surface"].items()
        for quantity, names in each.items()
    }
    | {("soil_t", soil_layer(*cm)): f"stl{number}" for number, cm in ECMWF_SOIL_LAYERS.items()}
    | {("soil_m", soil_layer(*cm)): f"swvl{number}" for number, cm in ECMWF_SOIL_LAYERS.items()}
)


def meaning_of(name: str, attributes: Mapping[str, Any]) -> Meaning | None:
    """What a netCDF variable is, from its name, or else its standard or long name."""
    standard = _slug(attributes.get("standard_name", ""))
    named = _from_name(_slug(name).removeprefix("var_"))  # NCAR's, for names that start with a digit
    if named and named.pressure and re.search(r"\d ?m(et(er|re)s?)?\b", str(attributes.get("long_name", ""))):
        return None  # u200, 200 m above the ground
    if re.search("maximum|minimum|standard_deviation|variance", str(attributes.get("cell_methods", ""))):
        return None
    stated = _lookup(standard)
    if named and (not standard or standard == "unknown" or (stated and stated.quantity == named.quantity)):
        return named if named.surface or not stated else named._replace(surface=stated.surface)
    if named and named.surface and not stated:
        return named
    if not stated and not standard:
        stated = _in_words(_slug(attributes.get("long_name", "")))
    # z_background and its like are other fields, even where they have inherited a standard name.
    if re.search(r"_(background|error|unbalanced|balanced|increment|anomaly|spread)$|^feedback_", name):
        return None
    return stated._replace(by_name=False) if stated else None


def by_legend(legend: Legend, variable: str, usual: Meaning | None) -> Meaning | None:
    """What the user says of a variable; `usual` if nothing."""
    said = next((said.strip() for key, said in legend if _slug(key) == _slug(variable)), None)
    if not said:
        return usual if said is None else None
    name, bracket, unit = (part.strip(" ])") for part in said.replace("(", "[").partition("["))
    if stated := _from_name(_slug(name)):
        return stated._replace(unit=unit)
    if usual is None or (name and bracket):
        raise InputError(
            f'reading.fields.{variable} = "{said}" names no field such as {", ".join(MAIN_FIELDS)}.'
        )
    return usual._replace(unit=unit or name)


def surface_in_remarks(quantity: str, attributes: Mapping[str, Any]) -> str | None:
    """The surface that a variable's descriptions mention, for one with no vertical coordinate."""
    text = " ".join(str(attributes.get(key, "")) for key in ("level_desc", "long_name")).lower()
    remarked = next((surface for mark, surface in _WORDS["remarks"].items() if re.search(mark, text)), None)
    if remarked == "sea_level" and quantity != "p":  # as in "height above sea level"
        remarked = None
    kind = str(attributes.get("GRIB_typeOfLevel", ""))
    return remarked or (None if kind.startswith(("isobaric", "heightAboveGround")) else kind or None)


def _slug(text: object) -> str:
    return re.sub(r"[^a-z0-9]+", "_", str(text).lower()).strip("_")


def _lookup(name: str) -> Meaning | None:
    if name in _ON_ONE_SURFACE:
        return Meaning(*_ON_ONE_SURFACE[name])
    return Meaning(_QUANTITIES[name]) if name in _QUANTITIES else None


def _in_words(name: str) -> Meaning | None:
    """A name of the tables, perhaps after its height, as in 10m_u_component_of_wind."""
    match = re.fullmatch(r"(2|10)_?m(?:et(?:er|re)s?)?_(.+)", name)
    known = _lookup(name) or (_lookup(match[2]) if match else None)
    return known._replace(surface=known.surface or f"{match[1]}m") if known and match else known


def _from_name(name: str) -> Meaning | None:
    if known := _in_words(name):
        return known
    if soil := re.fullmatch(r"(soil_[tm])_(\d{6})", name):
        return Meaning(soil[1], soil[2])
    for ending, surface in _WORDS["endings"].items():
        match = re.fullmatch(f"(.+?)(?:{ending})", name)
        if match and (known := _lookup(match[1])):
            return known._replace(surface=known.surface or surface or None)
    match = re.fullmatch(r"(.+?)_?(\d+)_?(mb|hpa)?", name)
    # u100 is a wind at 100 m, so that a bare number is a pressure only from 200 up.
    if match and match[1] in _QUANTITIES and (1 if match[3] else 200) <= int(match[2]) <= 1100:
        return Meaning(_QUANTITIES[match[1]], pressure=float(match[2]))
    return None
