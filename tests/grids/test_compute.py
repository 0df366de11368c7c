import importlib
import subprocess
import sys
import threading

import numba
import pytest

from grids.compute import in_threads, kernel, on_first_compilation, use_threads
from tests.full_disk import full_disk


def test_nested_work_keeps_its_order_and_does_not_wait_for_itself():
    with use_threads(2):
        result = in_threads(lambda i: in_threads(lambda j: 10 * i + j, range(2)), range(3))
    assert result == [[0, 1], [10, 11], [20, 21]]


def test_one_thread_means_the_calling_one():
    with use_threads(1):
        assert set(in_threads(lambda _: threading.get_ident(), range(8))) == {threading.get_ident()}


def test_a_kernel_with_nowhere_to_cache_still_runs():
    namespace = {}
    exec("def double(x):\n    return 2 * x", namespace)
    assert kernel(namespace["double"])(21) == 42


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports a module with one kernel anew, as a new process would, and says whether the cache served."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "doubling", raising=False)

    def from_cache():
        double = kernel(importlib.import_module("doubling").double)
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return from_cache


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["emptied", "cut", "zeroed"])
def test_a_damaged_cache_is_made_again(fresh, tmp_path, suffix, damage):
    assert (fresh(), fresh()) == (False, True)
    file = next(tmp_path.rglob(f"*.{suffix}"))
    content = file.read_bytes()
    kept = content[: len(content) // 4]
    file.write_bytes(
        {"emptied": b"", "cut": kept, "zeroed": kept + bytes(len(kept)) + content[2 * len(kept) :]}[damage]
    )
    assert (fresh(), fresh()) == (False, True)


def test_a_full_cache_does_not_stop_the_run(fresh):
    with full_disk(1000):
        assert not fresh()
    assert (fresh(), fresh()) == (False, True)


def test_of_several_failures_the_first_is_raised():
    def work(item):
        if item >= 3:
            raise IndexError(item)

    with use_threads(3), pytest.raises(IndexError, match=r"^3$"):
        in_threads(lambda _: in_threads(work, range(9)), range(4))


def test_compiling_is_announced_once_with_whether_it_is_kept(fresh):
    told = []
    with on_first_compilation(told.append), full_disk(1000):
        fresh()
    for _ in range(2):
        with on_first_compilation(told.append):
            fresh()
    assert told == [False, True]


def test_numba_is_imported_only_when_a_kernel_runs():
    program = "import sys, grids.regridding, balance.sor; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
