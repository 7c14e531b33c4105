"""The hindsight bound: no policy does better in a world than a planner who knows that world."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import Progress, count_workers, run_in_pieces
from stochfire.errors import check_count, check_seed
from stochfire.model.episode import streams_of
from stochfire.model.estimate import Estimate, estimate
from stochfire.model.scenario import Scenario
from stochfire.model.worlds import NEVER, derive, draw_sources
from stochfire.networks.network import frozen
from stochfire.optimal import annealing, flow, search
from stochfire.optimal.capacity import capacity_of, check_fixed_budget
from stochfire.optimal.limits import Limits, check_limit
from stochfire.optimal.lookout import SLACK
from stochfire.optimal.optimum import is_certain
from stochfire.optimal.revealed import new_world, reveal

_MOST_EPISODES = 100_000_000
_SEARCH_WORK = 1_000_000
_FLOW_WORK = 3_000_000
_FLOW_STEPS = 20
_LEAST_FLOW_STEPS = 6
_SLICE = 10_000_000
_EFFORT_FOR_ONLY_WORLD = 200


@dataclass(frozen=True, eq=False)
class LowerBound:
    """What `lower_bound` found. Entry i of each array is for episode i of `evaluate`."""

    infected: NDArray[np.int64]
    """For each world, a number ever infected that no policy gets below."""
    exact: NDArray[np.bool_]
    """For each world, whether a planner who knew it would attain that number."""

    @property
    def estimate(self) -> Estimate:
        """The mean of the bounds, with its 95% interval."""
        return estimate(self.infected)

    @property
    def value(self) -> float:
        """The mean of the bounds."""
        return float(self.infected.mean())

    @property
    def episodes(self) -> int:
        """The number of worlds."""
        return len(self.infected)

    @property
    def solved(self) -> int:
        """The number of worlds that were solved exactly. The others' bounds are relaxations."""
        return int(self.exact.sum())

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"LowerBound({self.estimate}, {self.solved:,} of {self.episodes:,} worlds solved)"


def lower_bound(
    scenario: Scenario,
    episodes: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    *,
    effort: float = 1.0,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> LowerBound:
    """A number ever infected that no policy gets below, in each world that `evaluate` plays.

    Each world is revealed, and solved or relaxed. Foresight is worth much when p is small, so the
    bound is then far below the best policy's value.

    Args:
        scenario: The problem. Its budget must be a number or a schedule.
        episodes: The number of worlds.
        seed: The same seed gives the same worlds as in `evaluate`.
        workers: Threads; by default one for each core. They do not change the result.
        effort: Scales the work that a hard world gets. More gives a tighter bound.
        time_limit: In seconds, shared among the worlds. The bound stays valid when it is cut
            short, but then depends on the machine's speed.
        progress: Called with the number of worlds just finished.

    >>> bound = lower_bound(Scenario("karate", p=0.3, budget=1, num_infected=1), episodes=100)
    >>> bound.solved
    100
    """
    check_fixed_budget(scenario)
    episodes = check_count("episodes", episodes, least=1, most=_MOST_EPISODES)
    seed, workers = check_seed(seed), count_workers(workers)
    effort, limits = min(check_limit("effort", effort, "times the usual"), 1e9), Limits(time_limit)
    worlds = episodes
    if not scenario._has_random_sources and is_certain(scenario):
        worlds, effort = 1, effort * _EFFORT_FOR_ONLY_WORLD
    infected, exact = np.empty(worlds, np.int64), np.empty(worlds, np.bool_)
    key = streams_of(seed).worlds

    def make_worker() -> Callable[[int, int], None]:
        planner = _Planner(scenario, effort, limits)

        def work(start: int, stop: int) -> None:
            for number in range(start, stop):
                share = min(1.0, workers / (worlds - number))
                infected[number], exact[number] = planner.bound(derive(key, number), share)

        return work

    with limits.excusing_compilation():
        run_in_pieces(make_worker, worlds, workers, progress)
    if progress and worlds < episodes:
        progress(episodes - worlds)
    return LowerBound(frozen(np.resize(infected, episodes)), frozen(np.resize(exact, episodes)))


class _Planner:
    """Bounds one world after another. One thread owns it."""

    def __init__(self, scenario: Scenario, effort: float, limits: Limits) -> None:
        self._start, self._effort, self._limits = scenario._game.start, effort, limits
        self._world = new_world(scenario._graph, capacity_of(scenario))
        self._search, self._flow = search.new_search(self._world), flow.new_flow(self._world)
        self._progress = self._search.progress[0]
        self._sources = np.empty(scenario.network.num_nodes, np.int32)
        self._ends = math.inf

    def bound(self, key: int, share: float) -> tuple[int, bool]:
        """The bound for a world, in a share of the time that is left, and whether it is exact."""
        world, progress = self._world, self._progress
        self._ends = self._limits.elapsed + share * self._limits.remaining
        status = np.zeros(len(self._sources), np.int8)
        draw_sources(self._start, key, status, self._sources)
        reveal(world, key, status, self._start.preemptive)
        if not world.capacity.doses[-1]:
            player = annealing.new_annealer(world)
            annealing.play_wanted(world, player, 0, NEVER)
            return int(world.facts[0]["infected"] + player.outcomes[0]["lost"]), True
        search.begin_search(world, self._search)
        search.continue_search(world, self._search, min(10_000, int(self._effort * _SEARCH_WORK)))
        self._search_on(_SEARCH_WORK // 4)
        searched = int(progress["lower"])
        self._relax()
        # Where the relaxation is far ahead, more search would not catch up.
        if progress["lower"] < 2 * searched:
            self._search_on(_SEARCH_WORK)
        return int(progress["lower"]), bool(progress["lower"] == progress["upper"])

    def _goes_on(self) -> bool:
        if self._progress["lower"] >= self._progress["upper"]:
            return False
        return self._limits.remaining > 0 and self._limits.elapsed < self._ends

    def _search_on(self, work: int) -> None:
        left = int(work * self._effort)
        size = _SLICE if self._ends == math.inf else _SLICE // 100
        while left > 0 and self._goes_on():
            search.continue_search(self._world, self._search, min(left, size))
            left -= size

    def _relax(self) -> None:
        status, past = self._flow.status[0], int(self._world.facts[0]["infected"])
        status["steps"] = status["work"] = 0
        for step in range(int(_FLOW_STEPS * min(self._effort, 3))):
            spent = step >= _LEAST_FLOW_STEPS and status["work"] > _FLOW_WORK * self._effort
            if spent or not self._goes_on():
                return
            flow.improve_flow(self._world, self._flow, 1)
            bound = past + math.ceil(status["bound"] - SLACK)
            self._progress["lower"] = max(self._progress["lower"], bound)
