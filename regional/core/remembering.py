"""Results that are kept while a stage is run again, so that it repeats only what has changed."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import blake2b
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from regional.core import notices

Result = TypeVar("Result")


class _Kept(NamedTuple):
    fingerprint: list[bytes]
    result: object
    said: list[str]


_results: ContextVar[dict[Hashable, _Kept] | None] = ContextVar("remembered_results", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """Let `remembered` keep results until the enclosed work ends."""
    token = _results.set({})
    try:
        yield
    finally:
        _results.reset(token)


def remembered(name: Hashable, work: Callable[[], Result], inputs: Iterable[ArrayLike] = ()) -> Result:
    """What `work` gives, or gave last under this name. The numbers in `inputs` are all that may have changed.

    Its notices are given each time.
    """
    results = _results.get()
    if results is None:
        return work()
    fingerprint = [blake2b(np.ascontiguousarray(each).data).digest() for each in inputs]
    if name not in results or results[name].fingerprint != fingerprint:
        results.pop(name, None)
        with notices.recording(mute=True) as said:
            result = work()
        results[name] = _Kept(fingerprint, result, said)
    notices.repeat(results[name].said)
    return cast(Result, results[name].result)
