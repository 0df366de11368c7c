"""The outside of BUFR messages: where each lies in a file, and what its first sections say."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

_START = re.compile(rb"BUFR(...)[\x02-\x04]", re.DOTALL)
# The operators 2-22 to 2-32 open a block of confidences or statistics about the values before them.
_APPENDICES = {bytes([0x80 | operator, 0]) for operator in (22, 23, 24, 25, 32)}
_COUNTS = 31  # the class of descriptors that say how often to repeat


class Damaged(Exception):
    """A message that cannot be decoded, and why."""


class Frame(NamedTuple):
    data: bytes
    category: int
    reports: int
    compressed: bool
    tables: bytes  # the centre and the versions of its tables
    description: slice  # section 3

    @property
    def descriptors(self) -> bytes:
        return self.data[self.description][7:]


def split_messages(data: bytes) -> Iterator[tuple[int, bytes | None]]:
    """Each message's offset and bytes; None if it is not whole. Bulletin headings are passed over."""
    at = 0
    was_whole = True
    while True:
        start = _START.search(data, at)
        # An end mark between messages belongs to one that lost its start.
        gap = data[at : start.start() if start else None]
        if was_whole and b"7777" in gap and b"\0" in gap:
            yield at, None
        if start is None:
            return
        end = start.start() + int.from_bytes(start[1])
        was_whole = end > start.end() + 20 and data[end - 4 : end] == b"7777"
        yield start.start(), data[start.start() : end] if was_whole else None
        at = end if was_whole else start.end()


def sections(data: bytes, shortest_old_head: int = 17) -> list[slice]:
    """Where sections 1 to 4 lie; section 2 may be absent. They must fit, which ecCodes takes on trust."""
    is_new = data[7] == 4
    has_local_section = data[17 if is_new else 15] & 0x80
    starts = [8]
    for shortest in (22 if is_new else shortest_old_head, *[4] * bool(has_local_section), 9, 4):
        length = int.from_bytes(data[starts[-1] : starts[-1] + 3])
        if length < shortest or starts[-1] + length > len(data) - 4:
            raise Damaged("its sections don't fit its length")
        starts.append(starts[-1] + length)
    return [slice(start, stop) for start, stop in pairwise(starts)]


def frame(data: bytes | None) -> Frame:
    """What the first sections say, once they are known to be sound."""
    if data is None:
        raise Damaged("cut short or overwritten")
    is_new = data[7] == 4
    description = sections(data)[-2]
    section = data[description]
    _check_replications(section[7:])
    tables = data[11:16] + data[21:23] if is_new else data[11:14] + data[18:20]
    category = data[18 if is_new else 16]
    return Frame(data, category, int.from_bytes(section[4:6]), bool(section[6] & 0x40), tables, description)


def _check_replications(descriptors: bytes) -> None:
    """A replication of more descriptors than follow it, or than the one round it holds, crashes ecCodes."""
    ends = [len(descriptors) // 2]
    for at in range(ends[0]):
        ends = [end for end in ends if end > at]
        kind, span = divmod(descriptors[2 * at], 64)
        if kind == 1:
            is_delayed = descriptors[2 * at + 1] == 0
            ends.append(at + 1 + is_delayed + span)
            if not span or ends[-1] > ends[-2] or (is_delayed and descriptors[2 * at + 2] != _COUNTS):
                raise Damaged("its description is inconsistent")


def without_appendices(message: Frame) -> Frame:
    """The message with its description ended before any confidences, which take most of the time to decode.

    They come last, unless reports follow one another uncompressed.
    """
    descriptors = message.descriptors
    end = next((at for at in range(2, len(descriptors), 2) if descriptors[at : at + 2] in _APPENDICES), None)
    if end is None or (message.reports > 1 and not message.compressed):
        return message
    data = message.data
    old = message.description
    section = (end + 8).to_bytes(3) + data[old.start + 3 : old.start + 7 + end] + b"\0"
    rest = data[7 : old.start] + section + data[old.stop :]
    return frame(b"BUFR" + (len(rest) + 7).to_bytes(3) + rest)
