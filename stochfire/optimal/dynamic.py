"""The dynamic program: it runs the kernels within the limits, and averages over the starts."""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.model.worlds import HEALTHY, INFECTIOUS
from stochfire.optimal import recursion
from stochfire.optimal.compact import as_sets, compact, merges_cases
from stochfire.optimal.limits import Limits, too_large
from stochfire.optimal.recursion import BEST, HOLD, MOST_COINS, MOST_NODES, UNLIMITED
from stochfire.optimal.sources import known_status, source_sets
from stochfire.optimal.table import (
    ENTRY,
    MOST_NUMBERED,
    Table,
    hashed_table,
    move_entries,
    numbered_table,
)
from stochfire.policies.ranking import BY_CHANCE, Ranker, new_ranker

_FIRST_SLOTS = 1024
_GROWTH = 4
_NUMBER_FROM = 32
"""Give every state a place once that takes at most this many times the present room."""
_WORK_PER_CALL = 2_000_000
_MOST_OPENINGS = 100_000_000
_FORECAST_FROM, _FORECAST_STATES, _FORECAST_MARGIN = 15, 300_000, 3
_FORECAST_PAUSES = 20
"""With recovery, or a wide frontier, even few states are much work."""


class Program:
    """The values of a scenario's states, found on demand and remembered. One thread owns it."""

    def __init__(
        self, scenario: Scenario, limits: Limits, manner: int = BEST, ranker: Ranker | None = None
    ) -> None:
        self.scenario, self.limits = scenario, limits
        self.model = compact(scenario)
        self._manner, self._pauses = manner, 0
        self._ranker = ranker or new_ranker(BY_CHANCE, np.empty(0), 0)
        depth = 2 * len(self.model.doses) + 4 * len(self.model.nodes) + 4
        self._memory = recursion.Memory(
            table=hashed_table(_FIRST_SLOTS),
            frames=np.zeros(depth, recursion.FRAME),
            chances=np.zeros((depth, MOST_NODES + 1)),
            weights=np.zeros((depth, 2**recursion.BLOCK_COINS)),
            partial=np.zeros((depth, MOST_NODES + 1)),
            tally=np.zeros(1, recursion.TALLY),
        )

    @property
    def states(self) -> int:
        """The number of values that are stored."""
        return int(self._memory.tally[0]["states"])

    def clock(self, round_: int, spent: int, left: int | None = None) -> int:
        """The clock of a round, at its start unless the doses `left` in it are given."""
        doses, stock = self.model.doses, self.scenario.stock
        now = min(round_, len(doses) - 1)
        unlimited = stock is None or stock - spent >= len(self.model.nodes)
        stock = UNLIMITED if stock is None or unlimited else stock - spent
        left = int(doses[now] if left is None else min(left, doses[now]))
        return recursion.clock_of(now, stock, min(left, stock))

    def sets_of(self, status: NDArray[np.int8]) -> tuple[Any, Any]:
        """The healthy and the infectious, for one status array or for each row of several."""
        own = status[..., self.model.nodes]
        return as_sets(own == HEALTHY), as_sets(own == INFECTIOUS)

    def solve(
        self, healthy: ArrayLike, infectious: ArrayLike, clock: int
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """For each state, the expected further infections, and the best bit for its next dose."""
        asked = np.zeros(np.size(healthy), ENTRY)
        asked["healthy"], asked["infectious"], asked["clock"] = healthy, infectious, clock
        choices = np.empty(len(asked), np.int64)
        self._memory.tally["depth"] = self._memory.tally["answered"] = 0
        problem = self.scenario._graph, self.model, self._manner, self._ranker
        while True:
            halt = recursion.find_values(*problem, self._memory, asked, choices, _WORK_PER_CALL)
            if halt == recursion.DONE:
                return asked["value"], choices
            if halt == recursion.TOO_WIDE:
                raise too_large(f"one round can end in over {2**MOST_COINS:,} ways")
            self.limits.check_time(self.states)
            self._pauses += halt == recursion.PAUSED
            if halt == recursion.FULL:
                self._grow()

    @cached_property
    def opening(self) -> tuple[float, tuple[int, ...]]:
        """The scenario's value, and the bits to vaccinate before the sources arise."""
        healthy, known = self.sets_of(known_status(self.scenario))
        self._check_forecast(int(known))
        bit_of = {node: 1 << bit for bit, node in enumerate(self.model.nodes.tolist())}
        chance_of: dict[int, float] = {}
        for nodes, chance in source_sets(self.scenario):
            sources = int(known) | sum(bit_of[node] for node in nodes)
            chance_of[sources] = chance_of.get(sources, 0.0) + chance
        starts, chances = np.array(list(chance_of), np.int64), np.array(list(chance_of.values()))
        # Merged cases count once as a bit, so the rest of them are added here.
        past = len(self.scenario.recovered) + len(self.scenario.infected) - int(known).bit_count()

        def value_after(doses: tuple[int, ...]) -> float:
            self.limits.check_time(self.states)
            spared = ~sum(1 << bit for bit in doses)
            clock = self.clock(int(self.scenario.preemptive), len(doses))
            further, _ = self.solve((healthy | known) & ~starts & spared, starts & spared, clock)
            return past + float(chances @ (further + np.bitwise_count(starts & spared)))

        size, counts = len(self.model.nodes), self._opening_counts()
        if len(starts) * sum(math.comb(size, count) for count in counts) > _MOST_OPENINGS:
            raise too_large("there are too many ways to give the doses before the sources arise")
        openings = (each for n in counts for each in itertools.combinations(range(size), n))
        return min((value_after(doses), doses) for doses in openings)

    def best_doses(self, state: State) -> NDArray[np.int32]:
        """The nodes that an optimal policy vaccinates in what is left of this round."""
        nodes = self.model.nodes.astype(np.int32)
        if state._awaits_sources:
            unused = [bit for bit in self.opening[1] if state.status[nodes[bit]] == HEALTHY]
            return nodes[unused[: state.budget]]
        healthy, infectious = self.sets_of(state.status)
        chosen: list[int] = []
        for given in range(state.budget):
            clock = self.clock(state.round, state.doses + given, state.budget - given)
            bit = int(self.solve(healthy, infectious, clock)[1][0])
            if bit == HOLD:
                break
            chosen.append(bit)
            healthy &= ~(1 << bit)
        return nodes[chosen]

    def _check_forecast(self, known: int) -> None:
        """Refuse at once if ever larger parts of the network show that the whole cannot fit."""
        arcs = self.model.pressure > 0
        if len(arcs) < _FORECAST_FROM:
            return
        degrees = (arcs | arcs.T).sum(axis=0)
        sources = known or 1 << int(degrees.argmax())
        order = [bit for bit in range(len(arcs)) if sources >> bit & 1]
        for bit in order:
            order += [head for head in np.flatnonzero(arcs[:, bit]).tolist() if head not in order]
        healthy, counts = 0, [1] * 5
        while order and self.states < _FORECAST_STATES and self._pauses < _FORECAST_PAUSES:
            healthy |= 1 << order.pop(0)
            self.solve(healthy & ~sources, sources, self.clock(int(self.scenario.preemptive), 0))
            counts.append(max(1, self.states))
        # Nodes on chains and leaves multiply the states far less than the others.
        to_come = sum(1 if degrees[bit] > 2 else 0.25 for bit in order)
        forecast = counts[-1] * min(3, (counts[-1] / counts[-5]) ** (1 / 4)) ** to_come
        if forecast * ENTRY.itemsize > _FORECAST_MARGIN * self.limits.bytes:
            raise self.limits.out_of_memory(forecast, forecast=True)

    def _opening_counts(self) -> range:
        """How many doses it may be best to give before the sources arise."""
        if not self.scenario.preemptive or self._manner != BEST:
            return range(1)
        most = min(self.clock(0, 0) & 255, len(self.model.nodes))
        return range(most if self.scenario.stock is None else 0, most + 1)

    def _grow(self) -> None:
        old = self._memory.table.entries
        table = self._larger_table(len(old))
        for first in range(0, len(old), _WORK_PER_CALL):
            move_entries(old[first : first + _WORK_PER_CALL], table)
        self._memory = self._memory._replace(table=table)

    def _larger_table(self, present: int) -> Table:
        """It and the present one together keep to the limit."""
        room = int(min(self.limits.bytes / ENTRY.itemsize, 2**31))
        implied = int(merges_cases(self.scenario))
        digits, (budget, *later) = len(self.model.nodes) - implied, self.model.doses.tolist()
        if digits <= MOST_NUMBERED and not later and self.scenario.stock is None:
            as_slots = (budget + 1) * 3**digits * 8 / ENTRY.itemsize
            if as_slots <= min(_NUMBER_FROM * present, room - present):
                return numbered_table(digits, implied, budget)
        slots = room * _GROWTH // (_GROWTH + 1)
        if present >= slots:
            raise self.limits.out_of_memory(self.states)
        while slots // _GROWTH > present:
            slots //= _GROWTH
        return hashed_table(slots)
