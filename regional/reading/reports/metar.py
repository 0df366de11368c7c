"""The sky and the weather of airport and automatic reports, as oktas and as WMO code 4677."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from regional.reading.reports.cells import SKY_OKTAS, distinct
from regional.reading.reports.parsed import Parsed
from regional.reading.vocabulary import words

_LOW_CLOUD_FEET = 6500
_METAR = re.compile(r"\b[A-Z][A-Z0-9]{3} \d{6}Z? (.*?)(?= (?:RMK|TEMPO|BECMG|NOSIG|INTER|FM\d)|$)")
_LAYER = re.compile(rf"\b({'|'.join(SKY_OKTAS)})(\d{{3}})?")
_WEATHER_GROUP = re.compile(r"(?<!\S)(?!RE|AUTO)[-+]?(?:[A-Z]{2}){1,4}(?!\S)")
_SAMPLE_ROWS = 20
_WEATHER = words("weather")["metar"]
_AUTOMATIC_WEATHER = dict(words("weather")["bufr"]["automatic"])


def weather_4677(code: np.ndarray) -> np.ndarray:
    """BUFR's present weather, whose codes from 100 on are those of automatic stations."""
    return np.where(code < 100, code, pd.Series(code).map(_AUTOMATIC_WEATHER).to_numpy(dtype=float))


def oktas(percent: np.ndarray) -> np.ndarray:
    """BUFR's cloud cover. Any cloud is at least 1 okta, and any gap at most 7; 113 % is an obscured sky."""
    partial = np.clip(np.rint(percent * 0.08), 1, 7)
    return np.select([percent > 100, (percent > 0) & (percent < 100)], [9, partial], percent * 0.08)


def low_cloud_oktas(percent: np.ndarray, first_amount: np.ndarray, first_type: np.ndarray) -> np.ndarray:
    """BUFR's first amount is of low cloud if the first type is 31 to 39. Type 30 says that there is none."""
    low = np.where((first_type > 30) & (first_type < 40) & (first_amount <= 8), first_amount, np.nan)
    return np.where((first_type == 30) | (percent == 0), 0, low)


def weather_code(groups: str) -> float:
    """The highest code of the groups, as an observer would choose. Weather in the vicinity is left out."""
    codes = []
    for group in groups.upper().split():
        letters = group.lstrip("+-")
        pairs = {letters[at : at + 2] for at in range(0, len(letters), 2)}
        strength = {"-": 0, "+": 2}.get(group[0], 1)
        matches = [code[strength] for needed, code in _WEATHER.items() if set(needed.split()) <= pairs]
        codes += [] if "VC" in pairs else matches[:1]
    return max(codes, default=np.nan)


def add_sky_and_weather(parsed: Parsed, columns: Mapping[str, pd.Series]) -> None:
    """Read the Iowa Mesonet's columns skyc1 to skyc4, skyl1 to skyl4 and wxcodes."""
    rows = parsed.rows
    used = {}
    total = low = np.full(len(rows), np.nan)
    for layer in (layer for layer in "1234" if f"skyc{layer}" in columns):
        codes, texts = distinct(columns[f"skyc{layer}"])
        amount = np.array([SKY_OKTAS.get(text.strip().upper(), np.nan) for text in texts])[codes]
        # Each layer's amount includes the layers under it.
        rows["cloud_cover"] = total = np.fmax(total, amount)
        used[f"skyc{layer}"] = "cloud_cover"
        if f"skyl{layer}" in columns:
            base = pd.to_numeric(columns[f"skyl{layer}"], errors="coerce").to_numpy(dtype=float)
            under = np.where(base <= _LOW_CLOUD_FEET, amount, np.nan)
            under[(amount == 0) | (base > _LOW_CLOUD_FEET)] = 0
            rows["low_cloud_cover"] = low = np.fmax(low, under)
            used[f"skyl{layer}"] = "low_cloud_cover"
    if "wxcodes" in columns:
        codes, texts = distinct(columns["wxcodes"])
        rows["present_weather"] = np.array([weather_code(text) for text in texts], dtype=float)[codes]
        used["wxcodes"] = "present_weather"
    parsed.mark_used(used)


def add_from_quoted_metars(parsed: Parsed, columns: Mapping[str, pd.Series]) -> None:
    """Where a column quotes each row's METAR, it shows which winds are variable, and the sky and weather.

    The Aviation Weather Center's tables write a variable wind as one from 0°, and a clear sky as a blank.
    """
    header = next((name for name, cells in columns.items() if _quotes_metars(cells)), None)
    if header is None:
        return
    rows = parsed.rows
    codes, texts = distinct(columns[header])
    bodies = [observed_groups(text) for text in texts]
    if "wind_direction" in rows:
        is_variable = np.array([re.search(r"\bVRB\d", body) is not None for body in bodies])[codes]
        rows["wind_direction"] = rows["wind_direction"].mask(is_variable)
    if "cloud_cover" not in rows:
        rows[["cloud_cover", "low_cloud_cover"]] = np.array([cloud_amounts(body) for body in bodies])[codes]
    if "present_weather" not in rows:
        weather = [weather_code(" ".join(_WEATHER_GROUP.findall(body))) for body in bodies]
        rows["present_weather"] = np.array(weather, dtype=float)[codes]
    parsed.mark_used(
        {header.lower(): "the METAR: variable winds, and any sky and weather that no column gives"}
    )


def observed_groups(metar: str) -> str:
    """What a METAR has between its time and its trend or remarks; empty for any other text."""
    return body[1] if (body := _METAR.search(metar)) else ""


def _quotes_metars(cells: pd.Series) -> bool:
    texts = [] if cells.dtype.kind in "fiuMb" else map(str, cells.iloc[:_SAMPLE_ROWS])
    return any(re.search(r"\dZ ", text) and observed_groups(text) for text in texts)


def cloud_amounts(body: str) -> tuple[float, float]:
    """Total and low cloud in oktas, from a METAR's layers. Each layer's amount includes those under it."""
    layers = [(SKY_OKTAS[cover], hundreds_of_feet) for cover, hundreds_of_feet in _LAYER.findall(body)]
    low = [
        oktas if oktas and 100 * int(base) <= _LOW_CLOUD_FEET else 0
        for oktas, base in layers
        if base or not oktas
    ]
    return max((oktas for oktas, _ in layers), default=np.nan), max(low, default=np.nan)
