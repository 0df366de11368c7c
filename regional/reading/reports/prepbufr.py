"""NCEP's PREPBUFR: the world's conventional reports of six hours, with NCEP's quality marks."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from grids.compute import in_threads
from regional.core.notices import notify
from regional.core.progress import task
from regional.reading.reports import prepbufr_rows
from regional.reading.reports.bufr_framing import Damaged, split_messages
from regional.reading.reports.parsed import NotReports, Parsed, check_rows, report_damage
from regional.reading.reports.prepbufr_levels import TABLE_CATEGORY, Levels, Message, parse_message
from regional.reading.reports.prepbufr_tables import Layout, Tables
from regional.reading.sources import Source
from regional.settings.reading import ReadingSettings

_BATCH_BYTES = 500_000  # of messages that are decoded together
_BATCHES_AT_ONCE = 16  # that are shared out among the threads
_VIRTUAL_STEP = 8  # the number of NCEP's step VIRTMP, in a file whose tables don't list it


class _Batch(NamedTuple):
    name: str  # of the messages' type
    messages: dict[str, Message]  # by their places in the file
    layout: Layout
    virtual_step: int


def read(source: Source, settings: ReadingSettings) -> Parsed:
    reader = Reader(source, settings)
    with task("Reading PREPBUFR"):
        batches = reader.batches()
        while some := list(islice(batches, _BATCHES_AT_ONCE)):
            reader.decode(some)
    if not reader.read and reader.others:
        types = ", ".join(sorted(reader.others))
        if all(name.startswith("NC") for name in reader.others):
            raise NotReports(
                f"{source.name}: this is one of NCEP's BUFR dumps ({types}), which are not read. "
                'Take the PREPBUFR file of the same time, whose name has "prepbufr".'
            )
        raise NotReports(f"{source.name}: it holds only reports of type {types}, which are not read.")
    report_damage(source.name, "PREPBUFR message", reader.damaged, reader.sound)
    if not reader.parts:
        raise NotReports(f"{source.name}: it holds NCEP's BUFR tables, and no reports. Fetch it again.")
    understood = [("messages", f"{reader.sound:,} read, {len(reader.damaged):,} damaged")]
    understood.append(("reports", _tally(reader.read)))
    if reader.others:
        notify(f"PREPBUFR reports of type {', '.join(sorted(reader.others))} are not read.")
        understood.append(("left out", _tally(reader.others)))
    rows, dropped = prepbufr_rows.joined(reader.parts)
    if dropped:
        understood.append(("dropped", f"{dropped:,} values that NCEP rejected, from rows with sound ones"))
    return Parsed("NCEP PREPBUFR", rows, understood, is_drift_derived=True)


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.most_common())


class Reader:
    def __init__(self, source: Source, settings: ReadingSettings) -> None:
        self.source = source
        self.settings = settings
        self.parts: list[prepbufr_rows.Part] = []
        self.read: Counter[str] = Counter()  # reports by type
        self.others: Counter[str] = Counter()
        self.damaged: list[str] = []
        self.sound = self._rows = 0
        self._layouts: dict[tuple[Tables, int, bool], Layout] = {}

    def batches(self) -> Iterator[_Batch]:
        """Messages of one type and form. Joined files each bring new tables."""
        tables = Tables()
        in_tables = True
        waiting: dict[tuple[Tables, int, bool], dict[str, Message]] = defaultdict(dict)
        sizes: Counter[object] = Counter()
        for number, (offset, data) in enumerate(split_messages(self.source.data), 1):
            place = f"message {number}, at byte {offset:,}"
            try:
                message = parse_message(data)
                if message.category == TABLE_CATEGORY:
                    tables = tables if in_tables else Tables()
                    in_tables = True
                    tables.add(message.data if message.reports else bytes(3))
                    continue
            except Damaged as reason:
                self.damaged.append(f"{place}: {reason}")
                continue
            in_tables = False
            if message.reports:
                key = tables, message.sequence, message.compressed
                waiting[key][place] = message
                sizes[key] += len(message.data)
                if sizes[key] > _BATCH_BYTES:
                    del sizes[key]
                    yield from self._laid_out(tables, waiting.pop(key))
        for key, messages in waiting.items():
            yield from self._laid_out(key[0], messages)

    def _laid_out(self, tables: Tables, batch: dict[str, Message]) -> Iterator[_Batch]:
        """The batch, unless its type is not read or its tables are damaged."""
        places = list(batch)
        messages = list(batch.values())
        sequence = messages[0].sequence
        compressed = messages[0].compressed
        name = tables.names.get(sequence)
        if name and name not in prepbufr_rows.KINDS:
            self.others[name] += sum(message.reports for message in messages)
            return
        key = tables, sequence, compressed
        try:
            if key not in self._layouts:
                self._layouts[key] = tables.layout(sequence, prepbufr_rows.COLUMNS.of, compressed)
        except Damaged as reason:
            self.damaged += [f"{place}: {reason}" for place in places]
            return
        steps = {step: descriptor % 1000 for descriptor, step in tables.names.items()}
        yield _Batch(name or "", batch, self._layouts[key], steps.get("VIRTMP", _VIRTUAL_STEP))

    def decode(self, batches: list[_Batch]) -> None:
        for batch, (damaged, reports, part) in zip(batches, in_threads(self._decoded, batches), strict=True):
            places = list(batch.messages)
            self.damaged += [f"{places[k]}: its reports don't fit the file's tables" for k in damaged]
            self.sound += len(places) - len(damaged)
            if part:
                self.read[batch.name] += reports
                self.parts.append(part)
                self._rows += len(part.labels["kind"])
        # Mass and wind reports are yet to be joined.
        check_rows(self._rows // 2, self.source.name, self.settings.max_rows)

    def _decoded(self, batch: _Batch) -> tuple[list[int], int, prepbufr_rows.Part | None]:
        """Which messages are damaged, how many reports the others hold, and their rows."""
        levels = Levels(list(batch.messages.values()), batch.layout, prepbufr_rows.COLUMNS)
        if not batch.name or not len(levels.report):
            return levels.damaged, 0, None
        part = prepbufr_rows.part_of(levels, batch.name, batch.virtual_step, self.settings)
        return levels.damaged, 1 + int(np.count_nonzero(np.diff(levels.report))), part
