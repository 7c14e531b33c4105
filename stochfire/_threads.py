"""Running numbered work on several threads, in pieces short enough for Ctrl-C to answer."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from stochfire.errors import check_count

Progress = Callable[[int], None]
"""Told how many more items are finished."""

_Result = TypeVar("_Result")
_PIECE_SECONDS = 0.05
_stopping = threading.local()


class _Stopped(BaseException):
    """Unwinds a worker whose result nobody awaits."""


def count_workers(workers: int | None) -> int:
    """`workers`, checked; for None, the cores that this process may use."""
    if workers is not None:
        return check_count("workers", workers, least=1, most=4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def checkpoint() -> None:
    """Call between the steps of a slow item, so that an interrupted run ends soon."""
    stop = getattr(_stopping, "event", None)
    if stop is not None and stop.is_set():
        raise _Stopped


def run_interruptibly(call: Callable[[], _Result]) -> _Result:
    """Run one long call off the main thread, which alone can answer Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        return call()
    results: list[_Result] = []

    def worker(start: int, stop: int) -> None:
        results.append(call())

    run_in_pieces(lambda: worker, 1, 1, keep_caller_free=True)
    return results[0]


def run_in_pieces(
    make_worker: Callable[[], Callable[[int, int], object]],
    total: int,
    workers: int,
    progress: Progress | None = None,
    *,
    keep_caller_free: bool = False,
) -> None:
    """Cover `range(total)` by calls of `worker(start, stop)`, with one worker for each thread.

    The pieces depend on timing, so an item's result must depend on its number alone.
    One worker runs on the calling thread, unless that must stay free to answer Ctrl-C.
    """
    workers = min(workers, total)
    lock, stop = threading.Lock(), threading.Event()
    failures: list[BaseException] = []
    taken = 0

    def work() -> None:
        nonlocal taken
        worker, size = make_worker(), 1
        while not stop.is_set():
            with lock:
                start = taken
                fair_share = max(1, (total - start) // (2 * workers - 1))
                end = taken = min(total, start + min(size, fair_share))
            if start == end:
                return
            began = time.perf_counter()
            worker(start, end)
            pace = _PIECE_SECONDS / max(time.perf_counter() - began, 1e-9)
            size = max(1, int((end - start) * min(8.0, pace)))
            if progress:
                with lock:
                    progress(end - start)

    def work_in_background() -> None:
        _stopping.event = stop
        try:
            work()
        except BaseException as failure:
            failures.append(failure)
            stop.set()

    if workers <= 1 and not keep_caller_free:
        work()
        return
    threads = [threading.Thread(target=work_in_background, daemon=True) for _ in range(workers)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)
    finally:
        stop.set()
    if failures:
        raise failures[0]
