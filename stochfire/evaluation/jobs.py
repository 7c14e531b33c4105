"""One policy's episodes in one scenario, and playing them on this machine's threads."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import run_in_pieces
from stochfire.model.episode import Streams
from stochfire.model.outcomes import new_outcomes
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario

Deliver = Callable[[int, NDArray[np.int64]], None]
"""Takes the number of a first episode, and the outcomes from there on. Any thread may call it."""


class Job(NamedTuple):
    """A policy, the scenario that it has prepared, and the streams of its episodes."""

    scenario: Scenario
    policy: Policy
    streams: Streams

    @property
    def thread_safe(self) -> bool:
        """Whether episodes may share the policy and the budget rule side by side."""
        rule = self.scenario.budget
        rule_is_safe = not callable(rule) or getattr(rule, "_thread_safe", False)
        return self.policy._thread_safe and rule_is_safe

    def player(self) -> Callable[[range], NDArray[np.int64]]:
        """A function from episode numbers to their outcomes, for one thread."""
        play = self.policy._player(self.scenario)

        def outcomes_of(numbers: range) -> NDArray[np.int64]:
            table = new_outcomes(len(numbers))
            play(self.streams, numbers.start, table)
            return table

        return outcomes_of


def play_on_threads(job: Job, numbers: range, workers: int, deliver: Deliver) -> None:
    """Play these episodes, and hand over their outcomes piece by piece."""

    def make_worker() -> Callable[[int, int], None]:
        outcomes_of = job.player()
        return lambda start, stop: deliver(numbers[start], outcomes_of(numbers[start:stop]))

    threads = workers if job.thread_safe else 1
    run_in_pieces(make_worker, len(numbers), threads, keep_caller_free=job.thread_safe)
