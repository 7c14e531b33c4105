"""The optimal policy for p = 1: it follows a schedule, and finds a new one if events leave it."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.model.worlds import HEALTHY, INFECTIOUS, RECOVERED, VACCINATED
from stochfire.optimal.capacity import capacity_of
from stochfire.optimal.certain import Solution, solve_certain
from stochfire.optimal.limits import Limits


class Step(NamedTuple):
    """A round of a schedule: it vaccinates `nodes[first:end]`, after `nodes[:first]`."""

    round: int
    nodes: NDArray[np.int32]
    first: int
    end: int
    spent_before_schedule: int


class Timetable:
    """The schedules found so far, by the round and the set of the ever infected."""

    def __init__(self, scenario: Scenario, limits: Limits) -> None:
        self.scenario, self.limits = scenario, limits
        self._steps: defaultdict[tuple[int, int], list[Step]] = defaultdict(list)
        # A set is known by the sum of its members' random marks.
        self._marks = np.random.default_rng(0).integers(2**63, size=scenario.network.num_nodes)

    def solve(
        self, state: State, left: int | None = None, share: float = 1.0
    ) -> tuple[Solution, list[Step]]:
        """Find and remember the best schedule from a state. It gives each dose early."""
        capacity = capacity_of(self.scenario, state.round, state.doses, left)
        solution = solve_certain(state, capacity, self.limits, share)
        nodes, lost = solution.saved.astype(np.int32), solution.lost
        marks = np.cumsum(np.append(self._mark_of(state), self._marks[lost["node"]]))
        times = np.arange(lost["time"].max(initial=0) + 1)
        levels = np.searchsorted(capacity.opens, np.append(times, len(times)), "right") - 1
        given = np.minimum(capacity.doses[levels], len(nodes)).tolist()
        steps = []
        for time, mark in enumerate(marks[np.searchsorted(lost["time"], times, "right")].tolist()):
            steps.append(Step(state.round + time, nodes, given[time], given[time + 1], state.doses))
            self._steps[state.round + time, mark].append(steps[-1])
        return solution, steps

    def best_doses(self, state: State) -> NDArray[np.int32]:
        """The nodes that an optimal policy vaccinates in what is left of this round."""
        for step in self._steps.get((state.round, self._mark_of(state)), ()):
            if self._is_on_course(state, step):
                break
        else:
            step = self.solve(state, state.budget)[1][0]
        due = step.nodes[step.first : step.end]
        return np.compress(state.status[due] == HEALTHY, due)

    def _mark_of(self, state: State) -> int:
        ever = (state.status == INFECTIOUS) | (state.status == RECOVERED)
        return int(self._marks[ever].sum())

    def _is_on_course(self, state: State, step: Step) -> bool:
        done = state.status[step.nodes[: step.end]] == VACCINATED
        return bool(
            done[: step.first].all()
            and step.end - done.sum() <= state.budget
            and state.doses == step.spent_before_schedule + done.sum()
        )
