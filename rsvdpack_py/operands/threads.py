"""Threads for the work that BLAS does not do, within the limits that the user set for BLAS."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from .process_setting import ProcessSetting

_T = TypeVar("_T")

MIN_WORK_PER_THREAD = 2**20  # multiplications; less does not repay handing work to a thread


def thread_limit() -> int:
    """The threads that the user allows BLAS, through threadpoolctl or the usual variables."""
    with single_threaded_blas.lock:  # or another thread's temporary limit could pass for the user's
        return single_threaded_blas.value or _current_limit()


def _current_limit() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1, *(library["num_threads"] for library in _blas().info())]
    for name in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):  # for a BLAS that cannot be asked
        if len(limits) == 1 and os.environ.get(name, "").isdigit():
            limits.append(int(os.environ[name]))
    return max(1, min(limits))


@contextmanager
def _one_blas_thread() -> Iterator[int]:
    """Yields the previous limit, which our own threads go on using."""
    threads = _current_limit()
    with _blas().limit(limits=1):
        yield threads


# For a loop that alternates BLAS with threaded sparse products. After each call, BLAS's idle
# threads spin for so long that ours would find no free core.
#
# The thread that sets the limit must restore it. With OpenMP each thread has its own limit, and
# otherwise recent versions of threadpoolctl ignore every thread but the first that set one.
single_threaded_blas = ProcessSetting(_one_blas_thread, first_restores=True)


def run(task: Callable[[Any], _T], items: Iterable[Any], threads: int) -> list[_T]:
    """Apply `task` to each item, on that many threads. A task must not call `run` itself."""
    return list(_pool(threads, os.getpid()).map(task, items) if threads > 1 else map(task, items))


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(threads, "rsvdpack")


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")
