"""The patterns that an aircraft flew: from a table, or the flight-segment YAML that campaigns publish."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from regional.core.errors import InputError
from regional.core.text import read_text
from regional.reading.budget_tables import read_circles
from regional.reading.sources import PathLike
from regional.settings.reading import ReadingSettings

_LARGEST_YAML_MB = 5
_YAML_ENDINGS = (".yaml", ".yml")


def read_patterns(
    sources: PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame], settings: ReadingSettings
) -> pd.DataFrame:
    """The columns of `read_circles`, and two tuples of sondes' names: those `listed`, and the `good` ones.

    A folder stands for its YAML files.
    """
    tables = []
    listed: Sequence[Any] = sources if isinstance(sources, list | tuple) else [sources]
    for source in listed:
        if isinstance(source, pd.DataFrame) or not (files := _yaml_files(Path(source))):
            table = read_circles(source, settings)
            tables.append(table.assign(listed=[()] * len(table), good=[()] * len(table)))
        elif flights := [table for file in files if (table := _circles_of(file, settings)) is not None]:
            tables += flights
        else:
            raise InputError(f'{source}: no segment has the kind "circle".')
    if not tables:
        raise InputError("the list of circles is empty.")
    return pd.concat(tables).drop_duplicates(ignore_index=True)


def _yaml_files(path: Path) -> list[Path]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return [file for file in files if file.suffix.lower() in _YAML_ENDINGS]


def _circles_of(path: Path, settings: ReadingSettings) -> pd.DataFrame | None:
    circles = [segment for segment in _segments(path) if "circle" in map(str.lower, _kinds(segment))]
    if not circles:
        return None
    rows = [
        {
            "name": _text(segment.get("segment_id") or segment.get("name")) or f"{path.stem} {number}",
            "start": _text(segment.get("start")),
            "end": _text(segment.get("end")),
            "latitude": _text(segment.get("clat")),
            "longitude": _text(segment.get("clon")),
            "radius [m]": _text(segment.get("radius")) if segment.get("clat") else "",
        }
        for number, segment in enumerate(circles, 1)
    ]
    table = pd.DataFrame(rows)
    unique = ~table.duplicated().to_numpy()
    try:
        patterns = read_circles(table[unique].reset_index(drop=True), settings)
    except InputError as error:
        raise InputError(str(error).replace("the DataFrame", f"{path}, among its circles")) from None
    listed = []
    good = []
    for segment in (segment for segment, kept in zip(circles, unique, strict=True) if kept):
        sondes = segment.get("dropsondes")
        by_quality = sondes if isinstance(sondes, dict) else {"GOOD": sondes}
        listed.append(tuple(name for names in by_quality.values() for name in _texts(names)))
        good.append(tuple(_texts(by_quality.get("GOOD"))))
    return patterns.assign(listed=listed, good=good)


def _segments(path: Path) -> list[dict[str, Any]]:
    """Those of one flight, or of all the flights in a file that nests them by platform and flight."""
    import yaml

    if path.is_file() and path.stat().st_size > _LARGEST_YAML_MB * 10**6:
        raise InputError(f"{path}: over {_LARGEST_YAML_MB} MB, which is too large for flight segments.")
    try:
        # This loader makes only text, lists and mappings, so times are read as in any table.
        flights = [yaml.load(read_text(path, None), yaml.BaseLoader)]
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML.") from None
    for _ in range(3):
        # An alias repeats a part without a copy, and it counts once.
        parts = list({id(part): part for part in flights if isinstance(part, dict)}.values())
        if listed := [part["segments"] for part in parts if isinstance(part.get("segments"), list)]:
            return [segment for segments in listed for segment in segments if isinstance(segment, dict)]
        flights = [inner for part in parts for inner in part.values()]
    raise InputError(f'{path}: it has no list of "segments", each with kinds, start and end.')


def _kinds(segment: dict[str, Any]) -> list[str]:
    return _texts(segment.get("kinds", segment.get("kind")))


def _text(value: Any) -> str:
    return value if isinstance(value, str) and value not in ("null", "~") else ""


def _texts(value: Any) -> list[str]:
    return list(filter(None, map(_text, value if isinstance(value, list) else [value])))
