"""Timing rivals side by side, and checking that they did the same work."""

from __future__ import annotations

import itertools
import math
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import stochfire as sf
from stochfire.model.estimate import Estimate, estimate

Work = Callable[[int], Sequence[float]]
"""Does that many items of fresh work, and gives an outcome for each."""

_TURNS = 5
_MOST_STANDARD_ERRORS = 4.0


class Table(NamedTuple):
    """What one part of the benchmark found."""

    title: str
    headers: list[str]
    rows: list[list[object]]
    remark: str = ""


@dataclass
class Timing:
    """The seconds for one item in each turn, and every item's outcome."""

    turns: list[float] = field(default_factory=list)
    outcomes: list[float] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        """The median turn."""
        return statistics.median(self.turns)

    @property
    def mean(self) -> Estimate:
        """The mean outcome."""
        return estimate(self.outcomes)


def evaluated(
    scenario: sf.Scenario, policy: str, workers: int = 1, outcome: str = "infected"
) -> Work:
    """Episodes through `evaluate`, on new worlds in every call."""
    seeds = itertools.count(workers * 1_000_000)
    return lambda count: getattr(
        sf.evaluate(scenario, policy, count, next(seeds), workers)[policy], outcome
    )


def micro(seconds: float) -> str:
    """A time in microseconds, to about three digits."""
    return f"{seconds * 1e6:,.{(seconds < 1e-4) + (seconds < 1e-5)}f}"


def race(
    rivals: Mapping[str, Work], seconds: float, clock: Callable[[], float] = time.perf_counter
) -> dict[str, Timing]:
    """Give the rivals alternating turns of about `seconds`, after a warm-up that is not timed."""
    counts = {name: _items_in(work, seconds, clock) for name, work in rivals.items()}
    timings = {name: Timing() for name in rivals}
    for _ in range(_TURNS):
        for name, work in rivals.items():
            began = clock()
            outcomes = work(counts[name])
            timings[name].turns.append((clock() - began) / counts[name])
            timings[name].outcomes.extend(np.asarray(outcomes).tolist())
    return timings


def check_agreement(what: str, timings: Mapping[str, Timing]) -> None:
    """Stop unless every rival's mean outbreak is that of the first, within sampling error."""
    first, *others = timings
    ours = timings[first]
    # The first has by far the most samples, so its spread stands for all.
    spread = float(np.std(ours.outcomes))
    for name in others:
        error = spread * math.sqrt(1 / len(ours.outcomes) + 1 / len(timings[name].outcomes))
        if abs(timings[name].mean.mean - ours.mean.mean) > _MOST_STANDARD_ERRORS * error:
            raise SystemExit(f"{what}: {name} gives {timings[name].mean}, {first} {ours.mean}.")


def _items_in(work: Work, seconds: float, clock: Callable[[], float]) -> int:
    work(1)
    count = 1
    while True:
        began = clock()
        work(count)
        taken = clock() - began
        if taken > seconds / 4:
            return max(2, round(count * seconds / taken))
        count *= 4
