"""From analysis files to the HTML page."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from regional.core.errors import InputError
from regional.core.version import __version__
from regional.output.files import PathLike, check_outputs
from regional.output.gathered_analyses import GatheredAnalyses, Loaded, time_labels
from regional.output.report.atlas import Atlas
from regional.output.report.doubted_stations import STATIONS_FILE, StationWatch
from regional.output.report.facts import facts_of
from regional.output.report.template import write_page
from regional.reading.delimited import read_strings

_MOST_REJECTED = 20_000  # rows; a browser takes seconds to open more
_CAMPAIGN_SUMMARY = "summary.csv"


def write_report(sources: Sequence[PathLike | Loaded], output: PathLike) -> int:
    """`sources` are files, patterns, folders or analyses in memory. Returns how many the page holds."""
    analyses = GatheredAnalyses(sources)
    folders = analyses.folders
    tables = [folder / name for folder in folders for name in (_CAMPAIGN_SUMMARY, STATIONS_FILE)]
    check_outputs([output], [*analyses.files, *tables])
    atlas = Atlas(max(len(analyses), 1))
    stations = StationWatch(folders)
    times = []
    for path, fields, feedback in analyses:
        times.append((facts_of(path, fields, feedback), atlas.add(fields, feedback), path))
        stations.add(feedback)
    facts, packed, paths_in_order = zip(*sorted(times, key=lambda time: (time[0].time, time[2])), strict=True)
    labels = time_labels([(each.time, path) for each, path in zip(facts, paths_in_order, strict=True)])
    rejected = pd.concat([each.rejected.assign(number=k) for k, each in enumerate(facts)], ignore_index=True)
    write_page(
        "report.html",
        output,
        times=facts,
        labels=labels,
        packed=packed,
        shared=atlas.shared(),
        coarsened=atlas.coarsened,
        totals=sum((Counter(each.counts) for each in facts), Counter()),
        rejected=_worst(rejected).itertuples(),
        rejected_listed=min(len(rejected), _MOST_REJECTED),
        stations=stations.section(),
        failures=[failure for folder in folders for failure in _failures(folder)],
        notices=_grouped([each.notices for each in facts], labels),
        settings=_grouped([[each.attributes.get("settings", "")] for each in facts], labels),
        version=__version__,
    )
    return len(facts)


def _worst(rejected: pd.DataFrame) -> pd.DataFrame:
    innovation_std = np.hypot(rejected["error"], rejected["background_error"])
    standardised = (rejected["departure"].abs() / innovation_std).fillna(np.inf)  # such as those out of range
    return rejected.loc[standardised.sort_values(ascending=False, kind="stable").index[:_MOST_REJECTED]]


def _grouped(texts: list[list[str]], labels: list[str]) -> dict[str, str]:
    """Each distinct text, and when it holds."""
    holders = defaultdict(list)
    for each, label in zip(texts, labels, strict=True):
        for text in each:
            holders[text].append(label)

    def spell(some: list[str]) -> str:
        if len(some) == len(labels):
            return "every time" if len(labels) > 1 else ""
        return ", ".join(some[:3]) + (f" and {len(some) - 3} more" if some[3:] else "")

    return {text: spell(some) for text, some in holders.items()}


def _failures(folder: Path) -> list[tuple[str, str]]:
    """The times that a campaign could not make. They have no file, so only its summary knows of them."""
    try:
        summary = read_strings(folder / _CAMPAIGN_SUMMARY, ("time", "status", "problem"))
        failed = summary[summary["status"] == "failed"]
        return list(zip(failed["time"], failed["problem"], strict=True))
    except (InputError, KeyError):
        return []
