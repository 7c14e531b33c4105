"""What every method is given, and what it gives back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import checkpoint
from stochfire.errors import TooLargeError
from stochfire.model.encoding import arc_probabilities
from stochfire.model.scenario import Scenario
from stochfire.model.worlds import stream

MOST_BYTES = 2 * 2**30
"""The most that a method may spend on its samples or tables."""

Picks = dict[int, int]
"""From node index to the index of its stage, best first."""


class OutOfTime(Exception):
    """The time limit has passed. A method catches this, and returns the best that it has."""


@dataclass
class Clock:
    """A deadline, which remembers whether it ever cut work short."""

    now: Callable[[], float] = time.perf_counter
    deadline: float = math.inf
    hit: bool = False

    def remaining(self) -> float:
        """The seconds left."""
        return max(self.deadline - self.now(), 0.0)

    def expired(self) -> bool:
        """Whether the caller must stop. Ask only when there is work left to skip."""
        checkpoint()
        late = not self.remaining()
        self.hit |= late
        return late

    def check(self) -> None:
        """Raise `OutOfTime` if the deadline has passed."""
        if self.expired():
            raise OutOfTime


@dataclass
class Draft:
    """A method's answer, before it is scored."""

    picks: Picks
    details: dict[str, float | int | str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    stopped_early: bool = False


@dataclass(frozen=True)
class Problem:
    """A scenario with its stages: `schedule` maps each round to its doses, earliest first."""

    scenario: Scenario
    schedule: Mapping[int, int]
    seed: int = 0
    workers: int = 1
    clock: Clock = field(default_factory=Clock)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.scenario.network.num_nodes

    @cached_property
    def rounds(self) -> NDArray[np.int64]:
        """Each stage's round."""
        return np.array(list(self.schedule), np.int64)

    @cached_property
    def doses(self) -> list[int]:
        """Each stage's doses, cut so that there are no more in all than candidates."""
        spent = np.minimum(np.cumsum([0, *self.schedule.values()]), self.candidates.sum())
        return [int(doses) for doses in np.diff(spent)]

    @cached_property
    def immune(self) -> NDArray[np.bool_]:
        """By node: whether it is vaccinated or recovered from the start."""
        start, immune = self.scenario._game.start, np.zeros(self.size, bool)
        immune[start.recovered] = immune[start.vaccinated] = True
        return immune

    @cached_property
    def source_chances(self) -> NDArray[np.float64]:
        """By node: its chance of being a source."""
        start = self.scenario._game.start
        free = self.size - int(self.immune.sum()) - len(start.infected)
        spared = (1 - start.num_drawn / max(free, 1)) * (1 - start.everyone_probability)
        chances = np.full(self.size, 1 - spared)
        chances[start.suspects] = 1 - spared * (1 - start.suspect_probability)
        chances[start.infected] = 1
        chances[self.immune] = 0
        return chances

    @cached_property
    def contacts(self) -> Any:
        """A SciPy matrix of each arc's p, from row to column, without the immune nodes."""
        from scipy import sparse

        graph = self.scenario._graph
        arrays = arc_probabilities(graph), graph.heads.view(np.int32), graph.indptr.view(np.int32)
        matrix = sparse.csr_array(arrays, shape=(self.size, self.size))
        if self.immune.any():
            susceptible = sparse.diags_array(1.0 - self.immune)
            matrix = susceptible @ matrix @ susceptible
            matrix.sort_indices()
        return matrix

    @property
    def saves_sources(self) -> bool:
        """Whether the first stage comes before the sources arise."""
        return self.scenario.preemptive and 0 in self.schedule

    @cached_property
    def candidates(self) -> NDArray[np.bool_]:
        """By node: whether it can still be healthy when the first doses are given."""
        return ~self.immune & (self.saves_sources | (self.source_chances < 1))

    def key(self, purpose: str) -> int:
        """A stream of worlds, apart from all others and from those of evaluation."""
        return stream(self.seed, f"plan/{purpose}")

    def rng(self, purpose: str) -> np.random.Generator:
        """Randomness for a method's own use."""
        return np.random.default_rng(self.key(purpose))

    def spent(self, picks: Picks) -> NDArray[np.intp]:
        """The doses that `picks` gives in each stage."""
        return np.bincount(list(picks.values()), minlength=len(self.rounds))

    def open_stages(self, picks: Picks) -> list[int]:
        """The stage of each dose that `picks` leaves unspent, earliest first."""
        left = np.maximum(self.doses - self.spent(picks), 0)
        stages: list[int] = np.repeat(range(len(left)), left).tolist()
        return stages

    def fill(self, ranking: Iterable[int], picks: Picks | None = None) -> Picks:
        """`picks`, with its unspent doses given to the first new candidates of `ranking`."""
        picks = dict(picks or {})
        stages = self.open_stages(picks)[::-1]
        for node in ranking if stages else ():
            if self.candidates[node] and node not in picks:
                picks[int(node)] = stages.pop()
                if not stages:
                    break
        return picks


def highest(scores: NDArray[np.floating] | NDArray[np.integer], count: int) -> NDArray[np.intp]:
    """The positions of the `count` highest positive scores: highest first, ties in order."""
    kept = np.flatnonzero(scores > 0)
    if 0 < count < len(kept):
        kept = kept[scores[kept] >= np.partition(scores[kept], -count)[-count]]
    return kept[np.argsort(-scores[kept], kind="stable")[:count]]


def check_memory(what: str, needed: float, cure: str) -> None:
    """Refuse work that would need more than `MOST_BYTES`, before any of it is spent."""
    if needed > MOST_BYTES:
        raise TooLargeError(
            f"{what} would need about {needed / 2**30:,.1f} GB, and the limit is "
            f"{MOST_BYTES / 2**30:g} GB. {cure}"
        )
