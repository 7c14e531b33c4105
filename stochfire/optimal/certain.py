"""The optimum when every contact transmits at once: a schedule, found by methods taking turns."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stochfire.model.episode import Episode, streams_of
from stochfire.model.state import State
from stochfire.model.worlds import HEALTHY, INFECTIOUS, NEVER, VACCINATED
from stochfire.optimal import annealing, flow, integer_program, search
from stochfire.optimal.annealing import BEST_ROW
from stochfire.optimal.limits import Limits
from stochfire.optimal.lookout import SLACK
from stochfire.optimal.revealed import Capacity, new_world, reveal
from stochfire.policies.first_order import Cut, Degree, Risk

_TURN = 4_000_000
"""Steps of work: about 10 ms."""
_TURNS_BEFORE_HELP = 3
_FLOW_STEPS = 30
_SPARSE, _TIMES_PER_NODE = 3.0, 4
"""The integer program is tried only up to this mean degree, and where a node can be reached at
about this few times. Anywhere else the search is faster."""
_MOST_ENTRIES = 500_000
"""Keeps HiGHS quick to stop."""
_BYTES_PER_ARC, _BYTES_PER_NODE, _BYTES_PER_ENTRY = 110, 800, 1000


class Solution(NamedTuple):
    """The ever infected under the best doses found, and a bound on those under any."""

    infected: int
    lower_bound: int
    lost: NDArray[Any]
    """Who is infected and at what time, in order."""
    saved: NDArray[np.int64]
    """The nodes to vaccinate, the most urgent first."""


def solve_certain(state: State, capacity: Capacity, limits: Limits, share: float = 1.0) -> Solution:
    """The best doses from a state, in a share of the time that is left."""
    graph = state.scenario._graph
    limits.check_memory(_BYTES_PER_ARC * len(graph.heads) + _BYTES_PER_NODE * len(state.status))
    return _Solver(state, capacity, limits, share).solve()


class _Solver:
    """One search raises the bound. Another, and annealing, lower the best solution."""

    def __init__(self, state: State, capacity: Capacity, limits: Limits, share: float) -> None:
        self._state, self._limits = state, limits
        self._ends = limits.elapsed + share * limits.remaining
        self._world = world = new_world(state.scenario._graph, capacity)
        status = state.status.copy()
        if state._awaits_sources:
            sources = state.scenario._game.start.infected
            status[sources[status[sources] == HEALTHY]] = INFECTIOUS
        reveal(world, 0, status, state._awaits_sources)
        self._past = self._lower = int(world.facts[0]["infected"])
        self._annealer = annealing.new_annealer(world)
        self._play(BEST_ROW)
        self._unchecked = self._visits()[0].copy()
        if not capacity.doses[-1]:
            self._lower = self._upper

    def solve(self) -> Solution:
        rising, falling = (search.new_search(self._world) for _ in range(2))
        for each in (rising, falling):
            search.begin_search(self._world, each)
        search.aim_at_upper(falling)
        self._search(rising, _TURN // 4)
        turns = 0
        while self._goes_on():
            turns += 1
            self._search(falling, 2 * _TURN)
            self._search(rising, _TURN)
            if self._goes_on():
                annealing.anneal(self._world, self._annealer, _TURN)
            if turns == 1:
                self._try_policies()
            if turns == _TURNS_BEFORE_HELP:
                self._relax()
                self._spend_leftovers()
                self._try_integer_program()
        self._spend_leftovers()
        lost, saved = self._visits()
        return Solution(self._past + len(lost), self._lower, lost.copy(), saved["node"].copy())

    def _spend_leftovers(self) -> None:
        """Give the spare doses that the score counts on. Chase any more only if there is time."""
        promised, best = self._upper, self._annealer.outcomes[BEST_ROW]
        while self._past + best["lost"] > (self._upper if self._seconds else promised):
            annealing.want_leftovers(self._world, self._annealer, BEST_ROW)
            self._play(BEST_ROW)

    @property
    def _upper(self) -> int:
        return self._past + int(self._annealer.outcomes[BEST_ROW]["score"])

    @property
    def _seconds(self) -> float:
        return min(self._limits.remaining, max(0.0, self._ends - self._limits.elapsed))

    def _goes_on(self) -> bool:
        return self._lower < self._upper and self._seconds > 0

    def _visits(self) -> tuple[NDArray[Any], NDArray[Any]]:
        annealer = self._annealer
        outcome = annealer.outcomes[BEST_ROW]
        lost, saved = annealer.lost[BEST_ROW], annealer.saved[BEST_ROW]
        return lost[: outcome["lost"]], saved[: outcome["saved"]]

    def _play(self, row: int) -> None:
        annealing.play_wanted(self._world, self._annealer, row, NEVER)
        self._annealer.wanted[:] = False

    def _offer(self, nodes: ArrayLike) -> None:
        """Keep these doses if they are the best so far."""
        annealer, spare_row = self._annealer, 1 - int(self._annealer.status[0]["kept"])
        for row in (spare_row, BEST_ROW):
            annealer.wanted[np.asarray(nodes)] = True
            self._play(row)
            if self._past + annealer.outcomes[row]["score"] >= self._upper:
                return

    def _search(self, which: search.Search, work: int) -> None:
        if self._lower < self._upper:
            progress = which.progress[0]
            progress["lower"], progress["upper"] = self._lower, self._upper
            search.continue_search(self._world, which, work)
            self._lower = int(progress["lower"])
            if progress["upper"] < self._upper:
                self._offer(which.best[: progress["chosen"]])

    def _try_policies(self) -> None:
        """On a large network the simple policies are a better start than a short search."""
        episode = Episode(self._state.scenario)
        for policy in (Risk(), Degree(), Cut()):
            if self._goes_on():
                episode.resume(self._state, streams_of(0), 0)
                while not episode.over and self._seconds:
                    episode.play_round(policy._decide(episode.state()))
                self._offer(episode.state().status == VACCINATED)

    def _relax(self) -> None:
        relaxation = flow.new_flow(self._world)
        for _ in range(_FLOW_STEPS):
            if self._goes_on():
                flow.improve_flow(self._world, relaxation, 1)
                bound = self._past + math.ceil(relaxation.status[0]["bound"] - SLACK)
                self._lower = max(self._lower, bound)

    def _try_integer_program(self) -> None:
        """With up to half the time, and a longer horizon for as long as it proves too short."""
        world, reached = self._world, self._unchecked["node"]
        most = min(_MOST_ENTRIES, self._limits.bytes / _BYTES_PER_ENTRY)
        if len(reached) > most / 8 or np.diff(world.graph.indptr)[reached].mean() > _SPARSE:
            return
        horizon, reserve = 0, self._seconds / 2 if math.isfinite(self._seconds) else 0.0
        while self._goes_on() and self._seconds > reserve:
            horizon = max(horizon * 3 // 2, int(self._visits()[0]["time"][-1]) + 1)
            program = integer_program.Program(world, self._unchecked, horizon)
            if program.entries > most or program.count > _TIMES_PER_NODE * len(reached):
                return
            answer = program.solve(self._visits(), max(0.0, self._seconds - reserve))
            self._offer(answer.nodes)
            self._lower = max(self._lower, self._past + answer.bound)
            if not answer.finished:
                return
