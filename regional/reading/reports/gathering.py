"""Many files and DataFrames, to one observation table."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from regional.core.errors import InputError
from regional.core.notices import notify, recording
from regional.core.progress import track
from regional.reading.reports import csv_reports, doubts, finishing, formats, kinds
from regional.reading.reports.balloon_drift import question_drift
from regional.reading.reports.column_accounts import mention_not_understood
from regional.reading.reports.column_names import squeezed, unit_apart
from regional.reading.reports.kind_conflicts import refuse_ground_in_the_sky
from regional.reading.reports.kind_evidence import settle_kinds
from regional.reading.reports.parsed import NotReports, Parsed, check_rows, counted
from regional.reading.reports.stations import load_stations, parse_stations, supply_positions
from regional.reading.reports.vertical_place import place_vertically
from regional.reading.sources import DamagedFile, PathLike, Source, expand, unpack
from regional.settings.reading import ReadingSettings

Input: TypeAlias = PathLike | pd.DataFrame
Result = tuple[Source, Parsed]

_MOST_NAMED = 5


def gather(
    inputs: Input | Iterable[Input], stations: PathLike | None, settings: ReadingSettings
) -> tuple[pd.DataFrame, list[Parsed]]:
    """The table, and what each file gave."""
    listed = None if stations is None else load_stations(stations, settings)
    parts: list[Parsed] = []
    names: list[str] = []
    count = 0
    for source, parsed in _parse_all(inputs, settings):
        count += len(parsed.rows)
        check_rows(count, source.name, settings.max_rows)
        _complete(parsed, source, listed, settings)
        if "report" in parsed.rows:
            parsed.rows["report"] += len(parts) * 2**32
        parts.append(parsed)
        names.append(source.name)
    mention_not_understood(zip(names, parts, strict=True), settings.time_zone)
    frames = [part.rows for part in parts if len(part.rows)] or [parts[0].rows]
    rows = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    if len(frames) > 1:
        finishing.clean_positions(rows, settings.placeholder_stations)
    if "report" in rows:
        finishing.separate_platforms(rows)
    table = finishing.in_order(rows)
    _mention_unplaced(table, stations)
    _mention_unmatched(parts, settings)
    return table, parts


def _parse_all(inputs: Input | Iterable[Input], settings: ReadingSettings) -> Iterator[Result]:
    single = isinstance(inputs, str | os.PathLike | pd.DataFrame | dict) or not isinstance(inputs, Iterable)
    items = list(cast("Iterable[Input]", [inputs] if single else inputs))
    if not items:
        raise InputError("no reports were given. Name at least one file, folder or DataFrame.")
    seen: set[str] = set()
    damaged: list[DamagedFile] = []
    has_reports = False
    for item in items:
        if isinstance(item, pd.DataFrame):
            results: Iterable[Result] = [
                (Source("the DataFrame", b""), csv_reports.read_frame(item, settings))
            ]
        elif isinstance(item, str | os.PathLike):
            files = [file for file in expand(item) if os.path.realpath(file) not in seen]
            seen.update(map(os.path.realpath, files))
            results = _parse_files(item, files, damaged, settings) if files else ()
        else:
            raise InputError(f"reports must be paths or pandas DataFrames, not {type(item).__name__}.")
        for result in results:
            has_reports = True
            yield result
    if not has_reports:
        raise damaged[0]
    _mention_skipped(damaged, "damaged file")


def _parse_files(
    named: PathLike, files: list[Path], damaged: list[DamagedFile], settings: ReadingSettings
) -> Iterator[Result]:
    """A folder, a pattern or an archive may hold other things beside reports; a file named alone may not."""
    others: list[NotReports] = []
    has_reports = False
    damaged_before = len(damaged)
    for file in track(files, "Reading reports") if len(files) > 1 else files:
        results: list[Result] = []
        spare: list[tuple[Source, NotReports]] = []
        try:
            for source in unpack(file, settings):
                try:
                    # The bytes are let go at once, as an archive may hold many files.
                    results.append((source._replace(data=source.data[:1]), formats.read(source, settings)))
                except NotReports as error:
                    spare.append((source, error))
                except DamagedFile as error:
                    damaged.append(error)
        except DamagedFile as error:
            damaged.append(error)
        others += [refusal for source, refusal in spare if not _places(source, results, settings)]
        has_reports |= bool(results)
        yield from results
    if not has_reports and len(damaged) == damaged_before:
        if len(others) == 1:
            raise others[0]
        raise InputError(f"{named}: no file in it holds reports. {others[0] if others else ''}".strip())
    _mention_skipped(others, "file")


def _places(source: Source, results: list[Result], settings: ReadingSettings) -> bool:
    """Whether a file is a station list that places the reports beside it, in one archive or workbook."""
    unplaced = [parsed.rows for _, parsed in results if np.isnan(kinds.column(parsed.rows, "latitude")).any()]
    try:
        with recording(mute=True):
            listed = parse_stations(source, settings) if unplaced else None
    except InputError:
        return False
    for rows in unplaced:
        supply_positions(rows, listed)
    return bool(unplaced)


def _mention_unmatched(parts: list[Parsed], settings: ReadingSettings) -> None:
    """A misspelt key of reading.columns would otherwise change nothing, without a word."""
    headers = {account.header for part in parts for account in part.accounts} if settings.columns else ()
    met = {squeezed(text) for header in headers for text in (header, unit_apart(header)[0])}
    for header in (header for header in settings.columns if squeezed(header) not in met):
        notify(f'reading.columns names "{header}", but no file has such a column or variable.')


def _mention_skipped(reasons: Sequence[InputError], thing: str) -> None:
    for reason in reasons[:_MOST_NAMED]:
        notify(f"Skipped {reason}")
    if len(reasons) > _MOST_NAMED:
        notify(f"Skipped {counted(len(reasons) - _MOST_NAMED, f'more {thing}')} with no readable reports.")


def _complete(parsed: Parsed, source: Source, listed: pd.DataFrame | None, settings: ReadingSettings) -> None:
    rows = parsed.rows
    finishing.clean_positions(rows, settings.placeholder_stations)
    refuse_ground_in_the_sky(parsed, source.name, settings)
    finishing.clean_elevations(rows, source.name, settings)
    if parsed.refusal_if_unplaced:
        if listed is None or len(listed) != 1:
            raise InputError(parsed.refusal_if_unplaced)
        listed = listed.assign(station=listed["station"].iloc[0] or source.stem)
        rows["station"] = listed["station"].iloc[0]
    if listed is not None:
        supply_positions(rows, listed)
    if parsed.usual_places is not None:
        supply_positions(rows, parsed.usual_places)
    settle_kinds(parsed, source.name, settings)
    place_vertically(parsed, source.name, settings)
    finishing.clean_elevations(rows, source.name, settings)  # an altitude may have become one
    if parsed.is_table:
        kinds.name_lone_ascent(rows, source.stem if source.data else "sonde")
    if not parsed.is_drift_derived:
        question_drift(parsed, source.name)  # while each row still has its own time
    if parsed.is_one_ascent:
        rows["time"] = rows["time"].groupby(rows["report"]).transform("min")
    elif parsed.is_table:
        kinds.join_ascents(rows, settings.ascent_gap_minutes)
        # Ships that withhold their call sign all sign as SHIP.
        if "report" not in rows and (anonymous := (rows["station"] == "SHIP").to_numpy()).any():
            rows["report"] = np.where(anonymous & kinds.is_kind(rows, "ship"), np.arange(len(rows)), np.nan)
    doubts.question(parsed, source.name, settings)
    finishing.derive_columns(rows, source.name)


def _mention_unplaced(table: pd.DataFrame, stations: PathLike | None) -> None:
    unplaced = table["station"][table["latitude"].isna()]
    if len(unplaced):
        names = sorted(set(unplaced.unique()) - {""})
        which = (
            f" ({', '.join(names[:_MOST_NAMED])}{', …' if len(names) > _MOST_NAMED else ''})" if names else ""
        )
        remedy = (
            "Add them to the list of --stations" if stations else "A list given with --stations can supply it"
        )
        notify(f"No usable position in {counted(len(unplaced), 'row')}{which}. {remedy}.")
