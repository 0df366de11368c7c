"""The observation table as LITTLE_R, for WRF's OBSGRID and WRFDA."""

import unicodedata
import zlib
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from regional.core import atmosphere
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.observations import ASCENT_KINDS, SURFACE_KINDS
from regional.output.files import PathLike, whole_file
from regional.reading.reports.kinds import column, is_kind, report_numbers
from regional.reading.reports.little_r import END, FAILED, HEADER_FIELDS, IN_PASCALS, LEVEL_FIELDS, MISSING

_PLATFORMS = {
    "land": "FM-12 SYNOP",
    "ship": "FM-13 SHIP",
    "pilot": "FM-32 PILOT",
    "sonde": "FM-35 TEMP",
    "satellite_sounding": "FM-86 SATEM",
    "satellite_wind": "FM-88 SATOB",
    "aircraft": "FM-97 AIREP",
    "bogus": "FM-135 BOGUS",
}
_FROM_SHIPS = {"pilot": "FM-33 PILOT SHIP", "sonde": "FM-36 TEMP SHIP"}
_HEADER_PAIRS = 13
_NAME_WIDTH = 40


def write_little_r(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table from `read_observations`, whole or not at all, in order of time.

    The format has one position for a report, so a sonde is placed where its lowest level is.
    """
    usable = table["time"].notna() & table["latitude"].notna() & table["longitude"].notna()
    if len(table) and not usable.any():
        raise InputError(
            f"{path}: LITTLE_R needs a time and a position, and no row has both. "
            "Add a time column, or give positions with --stations."
        )
    if not usable.all():
        notify(
            f"{path}: left out {(~usable).sum():,} rows with no time or no position, which LITTLE_R needs."
        )
    names = {name: _in_ascii(name) for name in table["station"][usable].unique()}
    if changed := [(old, new) for old, new in names.items() if new != " ".join(str(old).split())]:
        notify(
            f"{path}: a name in LITTLE_R is at most {_NAME_WIDTH} ASCII characters, so {len(changed):,} were "
            f'respelt, such as "{changed[0][0]}" as "{changed[0][1]}".'
        )
    table = table.assign(station=table["station"].map(names))
    with (
        whole_file(path) as scratch,
        open(scratch, "w", encoding="ascii", errors="replace", newline="") as file,
    ):
        file.writelines(_reports(table[usable].reset_index(drop=True)))


def _in_ascii(station: str) -> str:
    """A name that fits the format. One that loses letters ends in a checksum, which keeps it distinct."""
    name = " ".join(str(station).split())
    if name.isascii() and len(name) <= _NAME_WIDTH:
        return name
    kept = " ".join(unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().split())
    return f"{kept[: _NAME_WIDTH - 9]}-{zlib.crc32(name.encode(errors='replace')):08X}".lstrip("-")


def _reports(rows: pd.DataFrame) -> Iterator[str]:
    if rows.empty:
        return
    values = _values(rows)
    # Ascents and thickness profiles gather their levels; every other row is a report of its own.
    profile = is_kind(rows, *ASCENT_KINDS, "satellite_sounding")
    keys = [report_numbers(rows), rows["kind"], values["pressure_bottom"], np.where(profile, -1, rows.index)]
    report = rows.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    order = np.lexsort((values["height"], -values["pressure"], report, rows["time"]))
    levels = np.column_stack([values[name] for name in LEVEL_FIELDS])
    heads = np.full((len(rows), _HEADER_PAIRS), np.nan)
    for name, place in HEADER_FIELDS.items():
        heads[:, place] = values[name]
    bad = (rows["quality"] == "bad").to_numpy() if "quality" in rows else np.zeros(len(rows), dtype=bool)
    facts = list(rows.reindex(columns=_FACTS).itertuples(index=False))
    ending = _pairs([END, END, *[np.nan] * 8])
    for number, members in enumerate(np.split(order, np.flatnonzero(np.diff(report[order])) + 1), 1):
        first, valid = members[0], int(np.isfinite(levels[members]).sum())
        yield _header(facts[first], valid, number, bool(bad[members].all())) + _pairs(heads[first].tolist())
        yield from (_pairs(levels[row].tolist(), FAILED if bad[row] else 0) for row in members)
        yield f"{ending}{valid:7d}{0:7d}{0:7d}\n"


_FACTS = ["station", "time", "latitude", "longitude", "elevation", "kind", "platform"]


def _values(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    values = {name: column(rows, name) for name in (*LEVEL_FIELDS, *HEADER_FIELDS)}
    surface, elevation = is_kind(rows, *SURFACE_KINDS), column(rows, "elevation")
    with np.errstate(all="ignore"):
        # An altimeter setting is the pressure that the standard atmosphere gives at sea level.
        from_altimeter = atmosphere.standard_pressure(
            atmosphere.standard_height(column(rows, "altimeter")) + elevation
        )
        ground = np.where(np.isnan(values["surface_pressure"]), from_altimeter, values["surface_pressure"])
        values["surface_pressure"] = ground
        values["pressure"] = np.where(surface, ground, values["pressure"])
        values["height"] = np.where(surface, elevation, values["height"])
        # WRF's programs place an aircraft by its height.
        flying = is_kind(rows, "aircraft") & np.isnan(values["height"])
        values["height"] = np.where(flying, atmosphere.standard_height(values["pressure"]), values["height"])
        humidity = atmosphere.humidity_from_specific(
            values["temperature"], column(rows, "specific_humidity"), values["pressure"]
        )
        lacking = np.isnan(values["relative_humidity"]) & np.isnan(values["dewpoint"])
        values["relative_humidity"] = np.where(lacking, humidity, values["relative_humidity"])
        u, v = values["u"], values["v"]
        values["wind_speed"] = speed = np.hypot(u, v)
        values["wind_direction"] = np.where(speed == 0, 0, 180 + np.degrees(np.arctan2(u + 0.0, v)))
    return values | {name: values[name] * 100 for name in IN_PASCALS}


def _header(facts: tuple, valid: int, number: int, discard: bool) -> str:
    name, time, latitude, longitude, elevation, kind, platform = facts
    code = _FROM_SHIPS.get(kind, _PLATFORMS[kind]) if platform == "ship" else _PLATFORMS[kind]
    switches = (kind not in SURFACE_KINDS, kind == "bogus", discard)
    return (
        f"{latitude:20.5f}{longitude:20.5f}{name:40}{name:40}{code:40}{'regional-analysis':40}"
        f"{_fitting(elevation):20.5f}{valid:10d}{0:10d}{0:10d}{number:10d}{0:10d}"
        + "".join(f"{'FT'[switch]:>10}" for switch in switches)
        + f"{MISSING:10d}{MISSING:10d}{time.strftime('%Y%m%d%H%M%S'):>20}"
    )


def _pairs(values: Iterable[float], flag: int = 0) -> str:
    return "".join(f"{_fitting(value):13.5f}{flag if value == value else 0:7d}" for value in values) + "\n"


def _fitting(value: float) -> float:
    """A value too wide for its field would shift all the others."""
    return value if abs(value) < -MISSING else MISSING
