"""How kernels are compiled, and the one thread pool that runs them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache, partial, update_wrapper
from typing import Any, TypeVar

from grids import kernel_cache

Item = TypeVar("Item")
Result = TypeVar("Result")

_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_in_pool: ContextVar[bool] = ContextVar("in_pool", default=False)
_waiting: list[Callable[[bool], None]] = []
_making_a_dispatcher = threading.Lock()
_cached: set[Any] = set()  # our kernels; the process may have other programs' too


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Mark a serial loop for numba to compile at its first use. It releases the GIL."""
    return partial(kernel, **options) if function is None else Kernel(function, options)


class Kernel:
    """Stands for a numba function, so that a job that runs none need not import numba."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        # Each callback wrapper costs compile time, and nothing here is called from C.
        self._options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher()(*arguments)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.dispatcher(), name)

    def dispatcher(self) -> Any:
        """numba's function, with a cache where a folder is writable."""
        if self._dispatcher is None:
            with _making_a_dispatcher:
                self._dispatcher = self._dispatcher or _jitted(self._function, self._options)
        return self._dispatcher

    def is_compiled(self) -> bool:
        """By this process or, to judge by its cache, an earlier one."""
        function = self.dispatcher()
        return bool(getattr(function, "signatures", ())) or (
            function in _cached and kernel_cache.has_files(function)
        )


def _jitted(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    import numba

    _watch_compiler()
    with suppress(RuntimeError):  # no folder is writable
        cached = numba.njit(cache=True, **options)(function)
        if cached is function or kernel_cache.is_usable(cached):  # the first, under NUMBA_DISABLE_JIT
            _cached.add(cached)
            return cached
    return numba.njit(**options)(function)


@contextmanager
def on_first_compilation(action: Callable[[bool], None]) -> Iterator[None]:
    """Call `action` once if the enclosed work has to compile a kernel, with whether that can be cached."""
    _waiting.append(action)
    try:
        yield
    finally:
        _waiting.clear()


@cache
def _watch_compiler() -> None:
    from numba.core import event
    from numba.extending import typeof_impl

    # So that one kernel can call another.
    typeof_impl.register(Kernel, lambda callee, context: typeof_impl(callee.dispatcher(), context))
    unsaved: dict[int, list[Any]] = {}  # by thread

    class Compilations(event.Listener):
        def on_start(self, started: event.Event) -> None:
            while _waiting:
                _waiting.pop()(started.data["dispatcher"].stats.cache_path is not None)

        def on_end(self, ended: event.Event) -> None:
            if ended.data["dispatcher"] in _cached:
                unsaved.setdefault(threading.get_ident(), []).append(ended.data["dispatcher"])

    class Saves(event.Listener):
        """numba saves a kernel after compiling it, and before it lets go of its lock."""

        def on_start(self, _: event.Event) -> None:
            pass

        def on_end(self, _: event.Event) -> None:
            for saved in unsaved.pop(threading.get_ident(), ()):
                kernel_cache.record(saved)

    event.register("numba:compile", Compilations())
    event.register("numba:compiler_lock", Saves())


def thread_count() -> int:
    """The count set by `use_threads`, else by REGIONAL_THREADS, else every core that we may use."""
    chosen = _threads.get()
    if chosen:
        return chosen
    from_environment = os.environ.get("REGIONAL_THREADS", "")
    if from_environment.isdigit() and int(from_environment) > 0:
        return int(from_environment)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Run the enclosed work on `count` threads; None leaves the choice as it is."""
    token = _threads.set(count or _threads.get())
    try:
        yield
    finally:
        _threads.reset(token)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[work(item) for item in items]` on the pool.

    Callers cut their work into the same items whatever the thread count, so results don't depend on it.
    Calls may nest: a thread of the pool does its own items, with the help of any that are idle.
    """
    waiting = deque(enumerate(items))
    count = thread_count()
    if count == 1 or len(waiting) < 2:
        return [work(item) for _, item in waiting]
    results: list[Any] = [None] * len(waiting)
    failures: dict[int, Exception] = {}

    def drain() -> None:
        with suppress(IndexError):  # nothing is left
            while True:
                index, item = waiting.popleft()
                try:
                    results[index] = work(item)
                except Exception as error:
                    failures[index] = error
                    waiting.clear()

    pool = _pool(count, os.getpid())
    task = [drain]
    nested = _in_pool.get()
    # A cancelled helper stays in the pool's queue, and must not keep the work's arrays alive from there.
    helpers = [pool.submit(copy_context().run, _help, task) for _ in range(min(count, len(waiting)) - nested)]
    try:
        if nested:
            drain()
        for helper in helpers:
            if not (nested and helper.cancel()):
                helper.result()
    finally:
        waiting.clear()
        task.clear()
    if failures:
        raise failures[min(failures)]
    return results


def _help(tasks: list[Callable[[], None]]) -> None:
    _in_pool.set(True)
    for task in tasks:
        task()


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(count)
