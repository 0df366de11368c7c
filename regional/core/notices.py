"""Things that the user should know and that don't stop the run. They are Python warnings.

One cause gives one notice. Those of a whole job are held back, and come in the order of their `Rank`.
"""

import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum

_MOST_NAMED = 5
_NOT_THE_CALLER = ("regional", "contextlib")
_ABOUT_FILE = re.compile(r"[^:,]*\.[A-Za-z]\w*(?=[:,] )")
_NUMBERS_AND_NAMES = re.compile(r"\d[\d,.]*|s\b|\(.*?\)")  # and the plural that follows a number
_records: ContextVar[tuple[list[str], ...]] = ContextVar("notice_records", default=())
_muted: ContextVar[bool] = ContextVar("notices_muted", default=False)
_held: ContextVar[list[str] | None] = ContextVar("notices_held", default=None)


class Notice(UserWarning):
    """The warning that something was skipped, dropped, repaired or assumed.

    Examples
    --------
    An analysis keeps its notices in its attribute `notices`, so a script may silence them:

    >>> import warnings
    >>> import regional
    >>> warnings.simplefilter("ignore", regional.Notice)
    """


class Rank(IntEnum):
    """How much a notice matters. The weightiest come last, where they are seen."""

    REMARK = 0  # how the work was done
    CHANGE = 1  # some data were dropped, repaired or assumed
    DOUBT = 2  # the result may well be wrong until the user acts


class Message(str):
    """A notice's text, with its rank and its cause."""

    rank: Rank
    cause: str

    def __new__(cls, text: str, rank: Rank = Rank.CHANGE, cause: str = "") -> "Message":
        message = super().__new__(cls, text)
        message.rank = rank
        message.cause = cause
        return message


def rank_of(message: str) -> Rank:
    return getattr(message, "rank", Rank.CHANGE)


def _cause_of(message: str) -> str:
    return getattr(message, "cause", "")


def already_said(cause: str) -> bool:
    """Whether a notice of this recording has named the cause."""
    return any(_cause_of(message) == cause for record in _records.get() for message in record)


def notify(message: str, rank: Rank | None = None, cause: str = "") -> None:
    """Give a notice, once in a recording. Call it from the main flow, not from the thread pool.

    A `cause`, such as "unit of wind", lets a later check see with `already_said` that it has no news.
    """
    text = Message(message, rank_of(message) if rank is None else rank, cause or _cause_of(message))
    records = _records.get()
    lacking = [record for record in records if text not in record]
    for record in lacking:
        record.append(text)
    if len(lacking) == len(records) and not _muted.get():
        _give(text)


def repeat(messages: Iterable[str]) -> None:
    """Give the notices of a muted recording after all."""
    for message in messages:
        notify(message)


def first_names(stations: Iterable[object]) -> str:
    """The first few of some names, each once, for a notice.

    >>> first_names("ABCDEFGA")
    'A, B, C, D, E and 2 more'
    """
    names = [name or "one with no name" for name in dict.fromkeys(map(str, stations))]
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


@contextmanager
def recording(mute: bool = False) -> Iterator[list[str]]:
    """Collect the enclosed work's notices, ranked at its end. With `mute` they go to this list alone."""
    record: list[str] = []
    records = _records.set((record,) if mute else (*_records.get(), record))
    muted = _muted.set(mute or _muted.get())
    try:
        yield record
    finally:
        _records.reset(records)
        _muted.reset(muted)
        record[:] = record if mute else _digest(record)


@contextmanager
def ranked() -> Iterator[None]:
    """Hold the enclosed work's warnings back until it ends, well or badly, and give them by rank."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
        for message in _digest(held):
            _give(message)


def _digest(messages: list[str]) -> list[str]:
    """The messages by rank. Of those that differ only in their file and their numbers, one speaks for all."""
    alike: dict[str, list[str]] = {}
    for message in sorted(messages, key=rank_of):
        about_file = _ABOUT_FILE.match(message)
        pattern = _NUMBERS_AND_NAMES.sub("", message[about_file.end() :]) if about_file else message
        alike.setdefault(pattern, []).append(message)
    digest: list[str] = []
    for first, *others in alike.values():
        if len(others) < 2:
            digest += [first, *others]
        else:
            files = first_names(match[0] for match in map(_ABOUT_FILE.match, others) if match)
            digest.append(
                Message(f"{first} The like holds for {len(others):,} more: {files}.", rank_of(first))
            )
    return digest


def _frames_to_caller() -> int:
    """The `stacklevel` at which a warning names the user's own line, and not one of ours."""
    level = 0
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame = frame.f_back
        level += 1
    return level


def _give(message: str) -> None:
    if (held := _held.get()) is None:
        warnings.warn(Notice(message), stacklevel=_frames_to_caller())
    else:
        held.append(message)
