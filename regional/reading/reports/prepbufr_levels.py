"""From NCEP's BUFR messages to arrays of values by mnemonic, with a row for each level of each report."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.compute import kernel
from regional.reading.reports.bufr_framing import Damaged, sections
from regional.reading.reports.prepbufr_tables import AGAIN, DEEPEST, NUMBER, REPEAT, SKIP, Layout

TABLE_CATEGORY = 11
_BYTE_COUNT = 63_000  # the descriptor of the length that opens each report
_REPORT, _NAME, _CATEGORY = 0, 1, 2  # the columns that every table of levels starts with
_BROKEN, _FULL = -1, -2
# In bytes. They size the table so that it seldom has to grow.
_BYTES_PER_ROW, _LONGEST_SINGLE_LEVEL = 16, 200
# Compression lets a few bytes claim any number of levels. Real messages stay under a tenth of this.
_MOST_ROWS_PER_BYTE = 4


class Message(NamedTuple):
    category: int
    cycle: np.datetime64  # NaT in a table message
    sequence: int  # the descriptor of its reports
    reports: int
    counted: bool  # each report opens with its length
    compressed: bool
    data: bytes


def parse_message(message: bytes | None) -> Message:
    if message is None:
        raise Damaged("cut short or overwritten")
    is_new = message[7] == 4
    # NCEP's old heads have one more byte, for the century.
    head, *_, description, data = (message[span] for span in sections(message, shortest_old_head=18))
    pairs = zip(description[7:11:2], description[8:11:2], strict=False)
    descriptors = [(fx >> 6) * 100_000 + (fx & 63) * 1000 + y for fx, y in pairs]
    counted = descriptors[0] == _BYTE_COUNT
    category = head[10 if is_new else 8]
    reports = int.from_bytes(description[4:6])
    cycle = np.datetime64("NaT", "s") if category == TABLE_CATEGORY else _cycle(head, is_new)
    sequence = descriptors[-1 if counted else 0]
    return Message(category, cycle, sequence, reports, counted, bool(description[6] & 0x40), data[4:])


@lru_cache(64)  # the messages of a type all open alike
def _cycle(head: bytes, is_new: bool) -> np.datetime64:
    if is_new:
        year = int.from_bytes(head[15:17])
        month, day, hour, minute = head[17:21]
    else:
        year, month, day, hour, minute, century = head[12:18]
        if 19 <= century <= 21:
            year += 100 * (century - 1)
        else:  # NCEP's library reads a year with no century as one from 1941 to 2040
            year = year % 100 + (1900 if year % 100 > 40 else 2000)
    try:
        if 1800 <= year <= 2200:
            return np.datetime64(datetime(year, month, day, hour, minute), "s")
    except ValueError:
        pass
    raise Damaged("its date is impossible")


class Columns:
    """Which values are kept. A report's `header` holds for all its levels; CAT opens each level.

    `depths` says how many values of each mnemonic a level has room for: its events, newest first.
    """

    def __init__(self, header: Sequence[str], depths: Mapping[str, int]) -> None:
        sizes = {"report": 1, "SID": 1, "CAT": 1} | dict.fromkeys(header, 1) | dict(depths)
        self.of = {
            name: range(end - size, end)
            for (name, size), end in zip(sizes.items(), accumulate(sizes.values()), strict=True)
        }
        self.shared = _CATEGORY + 1 + len(header)
        self.count = sum(sizes.values())


class Levels:
    """The levels of some messages of one type. Missing values are NaN."""

    def __init__(self, messages: Sequence[Message], layout: Layout, columns: Columns) -> None:
        self.damaged: list[int] = []  # positions in `messages`
        self._columns = columns.of
        reports = [message.reports for message in messages]
        size = sum(len(message.data) for message in messages)
        capacity = size // _BYTES_PER_ROW if size > _LONGEST_SINGLE_LEVEL * sum(reports) else sum(reports)
        # Most columns stay empty, and their memory is never touched.
        table = np.empty((columns.count, capacity + 1))
        self._used = np.zeros(columns.count, bool)
        names = np.full((sum(reports), 8), ord(" "), np.uint8)
        words, index = _laid_end_to_end(messages)
        given = words, index, messages[0].compressed, *layout, columns.shared
        number = row = 0
        while True:
            number, row, fault = _unpack_all(*given, table, self._used, names, number, row)
            if number == len(messages):
                break
            if fault == _FULL and table.shape[1] - row < _MOST_ROWS_PER_BYTE * len(messages[number].data):
                smaller = table
                table = np.empty((columns.count, 2 * table.shape[1]))
                for column in np.flatnonzero(self._used):
                    table[column, :row] = smaller[column, :row]
                    table[column, row:] = np.nan
                table[_REPORT, :row] = smaller[_REPORT, :row]
            else:
                self.damaged.append(number)
                table[self._used, row:] = np.nan
                number += 1
        self._table = table[:, :row]
        self._nothing = np.full((1, row), np.nan)
        self.report = self._table[_REPORT].astype(np.intp)
        self.names = names.view("S8")[:, 0]  # by report
        self.cycle = np.repeat([message.cycle for message in messages], reports)[self.report]

    def events(self, mnemonic: str) -> Array:
        """(event, level), newest first; at least one event."""
        columns = self._columns[mnemonic]
        depth = np.count_nonzero(self._used[columns.start : columns.stop])
        return self._table[columns.start : columns.start + depth] if depth else self._nothing

    def __getitem__(self, mnemonic: str) -> Array:
        """The newest value at each level."""
        return self.events(mnemonic)[0]


def _laid_end_to_end(messages: Sequence[Message]) -> tuple[Array, Array]:
    """Their data as words; and of each, its first word, bits, reports, `counted`, and first report."""
    pieces = []
    index = []
    start = 0
    first = 0
    for message in messages:
        size = len(message.data)
        pieces += [message.data, bytes(16 + -size % 8)]
        index.append((start, 8 * size, message.reports, message.counted, first))
        start = start + (size + 7) // 8 + 2
        first = first + message.reports
    return np.frombuffer(b"".join(pieces), ">u8").astype(np.uint64), np.array(index, np.int64)


@kernel
def _unpack_all(
    words: Array,
    index: Array,
    compressed: bool,
    steps: Array,
    divisors: Array,
    shared: int,
    table: Array,
    used: Array,
    names: Array,
    number: int,
    row: int,
) -> tuple[int, int, int]:
    """Unpack from message `number` until one fails. Returns that one, the next free row and the fault."""
    while number < len(index):
        start, end, reports, counted, first = index[number]
        message = words[start:], end, reports, counted != 0, compressed
        next_row = _unpack(*message, steps, divisors, shared, table, used, row, names, first)
        if next_row < 0:
            return number, row, next_row
        number = number + 1
        row = next_row
    return number, row, 0


@kernel(forceinline=True)
def _bits(words: Array, position: int, width: int) -> np.int64:
    """The unsigned number of under 64 bits that starts at a bit position."""
    index = np.uint64(position >> 6)
    offset = np.uint64(position & 63)
    one = np.uint64(1)
    window = words[index] << offset | words[index + one] >> one >> (np.uint64(63) - offset)
    return np.int64(window >> one >> np.uint64(63 - width))


@kernel
def _unpack(
    words: Array,
    end: int,
    reports: int,
    counted: bool,
    compressed: bool,
    steps: Array,
    divisors: Array,
    shared: int,
    table: Array,
    used: Array,
    row: int,
    names: Array,
    first: int,
) -> int:
    """Write a message's levels into `table` from `row` on, and its stations into `names` from `first` on.

    `words` hold `end` bits, and two words of padding.
    `table` is (column, row); `used` marks the columns that hold anything. Returns the next free row, or
    _BROKEN, or _FULL.
    """
    counts = np.empty(DEEPEST, np.int64)
    filled = np.empty(len(used), np.uint8)  # how many values of each mnemonic the level has so far
    position = 0
    allowance = 1000 * end  # of steps, which bounds the time that a damaged message can take
    for report in range(reports):
        stop = end
        if compressed:
            position = 0
        elif counted:
            stop = position + 8 * _bits(words, position, 16)
            position += 16
        if stop > end:
            return _BROKEN
        if row == table.shape[1]:
            return _FULL
        for column in range(len(filled)):
            filled[column] = 0
        table[_REPORT, row] = first + report
        at = depth = 0
        while at < len(steps):
            here, start = np.uint64(at), position  # unsigned, to spare the test for a negative index
            step, width, argument, room = steps[here, 0], steps[here, 1], steps[here, 2], steps[here, 3]
            at += 1
            allowance -= 1
            position += width
            if position > stop or allowance < 0:
                return _BROKEN
            if step == SKIP:
                continue
            if step == AGAIN:
                counts[depth - 1] -= 1
                if counts[depth - 1]:
                    at = argument
                else:
                    depth -= 1
                continue
            is_text = step != NUMBER and step != REPEAT
            value = 0 if is_text else _bits(words, start, width)
            missing = value == (1 << min(width, 62)) - 1
            if compressed and width:
                # The least value of all reports is followed by the width of what each adds to it.
                extra = _bits(words, position, 6) * (8 if is_text else 1)
                increment_at = position + 6 + report * extra
                position += 6 + reports * extra
                if position > stop or extra > width:
                    return _BROKEN
                if extra and is_text:
                    start = increment_at
                    width = extra
                elif extra:
                    increment = _bits(words, increment_at, extra)
                    value = value + increment
                    missing = increment == (1 << extra) - 1
            if step == REPEAT:
                counts[depth] = value + room
                if counts[depth]:
                    depth += 1
                else:
                    at = argument
            elif is_text:
                for k in range(min(width // 8, 8) if argument == _NAME else 0):
                    names[first + report, k] = _bits(words, start + 8 * k, 8)
            else:
                if argument == _CATEGORY and filled[_CATEGORY]:
                    row += 1
                    if row == table.shape[1]:
                        return _FULL
                    for column in range(shared):
                        table[column, row] = table[column, row - 1]
                    filled[_CATEGORY] = 0
                    for column in range(shared, len(filled)):
                        filled[column] = 0
                if filled[argument] < room:
                    column = argument + filled[argument]
                    filled[argument] += 1
                    if not used[column]:
                        used[column] = True
                        for other in range(table.shape[1]):
                            table[column, other] = np.nan
                    table[column, row] = np.nan if missing else (value + steps[here, 4]) / divisors[here]
        row += 1
        if counted and not compressed:
            # The report ends with a count of the bits that pad it to a whole byte.
            if position + 8 > stop or position + 8 + _bits(words, position, 8) != stop:
                return _BROKEN
            position = stop
    return row
