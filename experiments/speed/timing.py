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

_FEW = 200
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
    for name in others:
        low, high = _likely_means(ours.outcomes, timings[name].outcomes)
        if not low <= timings[name].mean.mean <= high:
            raise SystemExit(f"{what}: {name} gives {timings[name].mean}, {first} {ours.mean}.")


def _likely_means(ours: list[float], theirs: list[float]) -> tuple[float, float]:
    """The range in which the mean of as many outcomes as `theirs` lies, if the work is the same."""
    pooled = np.array(ours + theirs)
    margin = _MOST_STANDARD_ERRORS * pooled.std() * math.sqrt(1 / len(ours) + 1 / len(theirs))
    low, high = np.mean(ours) - margin, np.mean(ours) + margin
    if len(theirs) < _FEW:  # One outbreak that dies out can move the mean of a few a long way.
        means = np.random.default_rng(0).choice(ours, (20_000, len(theirs))).mean(axis=1)
        low, high = min(low, means.min()), max(high, means.max())
    return float(low), float(high)


def _items_in(work: Work, seconds: float, clock: Callable[[], float]) -> int:
    def timed(count: int) -> float:
        began = clock()
        work(count)
        return clock() - began

    work(1)
    count = 1
    # Twice, since one stall would leave turns so short that they measure only the set-up.
    while (taken := min(timed(count), timed(count))) <= seconds / 4:
        count *= 4
    return max(2, round(count * seconds / taken))
