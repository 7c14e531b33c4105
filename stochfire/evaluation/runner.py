"""Where episodes are played, and what is kept of them on the way."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stochfire._files import PathLike
from stochfire._threads import Progress, count_workers
from stochfire.evaluation.checkpoint import Checkpoint
from stochfire.evaluation.cluster import Cluster
from stochfire.evaluation.jobs import Job, play_on_threads
from stochfire.model.outcomes import new_outcomes

if TYPE_CHECKING:
    from distributed import Client


class Runner:
    """Plays jobs on threads or a cluster, leaving out the episodes that a checkpoint holds."""

    def __init__(
        self,
        workers: int | None = None,
        progress: Progress | None = None,
        cluster: Cluster | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._workers, self._progress = count_workers(workers), progress
        self._cluster, self._checkpoint = cluster, checkpoint

    def play(self, job: Job, numbers: range) -> NDArray[np.int64]:
        """The outcome table of these episodes."""
        table, done = new_outcomes(len(numbers)), np.zeros(len(numbers), np.bool_)
        lock = threading.Lock()
        stored = self._checkpoint.next_job(job) if self._checkpoint else None

        def fill(first: int, rows: NDArray[np.int64]) -> None:
            place = slice(first - numbers.start, first - numbers.start + len(rows))
            table[place], done[place] = rows, True
            if self._progress:
                self._progress(len(rows))

        def deliver(first: int, rows: NDArray[np.int64]) -> None:
            with lock:
                if stored:
                    stored.save(first, rows)
                fill(first, rows)

        for first, rows in stored.pieces if stored else ():
            fill(first, rows)
        edges = np.flatnonzero(np.diff(done, prepend=True, append=True)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            if self._cluster:
                self._cluster.play(job, numbers[start:stop], deliver)
            else:
                play_on_threads(job, numbers[start:stop], self._workers, deliver)
        return table


@contextlib.contextmanager
def running(
    workers: int | None,
    progress: Progress | None,
    client: Client | None,
    checkpoint: PathLike | None,
    settings: Callable[[], Mapping[str, Any]],
) -> Iterator[Runner]:
    """A runner for one run, whose `settings` a checkpoint must match."""
    with contextlib.ExitStack() as stack:
        count_workers(workers)
        cluster = store = None
        if client is not None:
            cluster = stack.enter_context(contextlib.closing(Cluster(client)))
        if checkpoint is not None:
            store = stack.enter_context(contextlib.closing(Checkpoint(checkpoint, settings())))
        yield Runner(workers, progress, cluster, store)
