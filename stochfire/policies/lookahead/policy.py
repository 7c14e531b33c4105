"""The policy `lookahead`."""

from __future__ import annotations

import numbers
import weakref

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.policies.lookahead.outlook import Arcs, index_arcs
from stochfire.policies.lookahead.planner import Planner

_WORK = 2e6
_MOST_EFFORT = 10_000

_ARCS: weakref.WeakKeyDictionary[Scenario, Arcs] = weakref.WeakKeyDictionary()


class Lookahead(Policy):
    name = "lookahead"

    def __init__(self, effort: float = 1.0) -> None:
        is_number = isinstance(effort, numbers.Real) and not isinstance(effort, bool)
        if not is_number or not 0 <= effort <= _MOST_EFFORT:
            raise InputError(f"effort must be a number from 0 to {_MOST_EFFORT:,}, not {effort!r}.")
        self.effort = float(effort)

    def _choose(self, state: State) -> NDArray[np.int32]:
        scenario = state.scenario
        if scenario not in _ARCS:
            _ARCS[scenario] = index_arcs(scenario._graph)
        work = self.effort * _WORK if len(state.frontier_indices) > state.budget else 0
        return Planner(state, _ARCS[scenario]).decide(work)
