"""The policy `lookahead`."""

from __future__ import annotations

import numbers
import weakref

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import run_interruptibly
from stochfire.errors import InputError
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.policies.lookahead.outlook import Arcs, index_arcs
from stochfire.policies.lookahead.planner import Planner

_WORK, _WORK_PER_ARC = 2e6, 45
_MOST_EFFORT = 1_000
_LONG_WORK = 3e7
"""Up to about a second."""

_ARCS: weakref.WeakKeyDictionary[Scenario, Arcs] = weakref.WeakKeyDictionary()


class Lookahead(Policy):
    """Plans each round on futures that it samples itself, and may vaccinate beyond the frontier.

    An index of what each node would go on to infect proposes the doses. Walls found by minimum
    cuts, and swaps of single doses, replace them if they do better in the sampled futures.

    Args:
        effort: Scales the work of a decision, which is counted in steps, never by the clock.
            0 is the index alone, which is far quicker than the default.

    >>> from stochfire import Scenario, recommend
    >>> recommend(Scenario("karate", p=0.3, budget=1, infected=[4]), Lookahead(effort=2))
    [0]
    """

    name = "lookahead"

    def __init__(self, effort: float = 1.0) -> None:
        is_number = isinstance(effort, numbers.Real) and not isinstance(effort, bool)
        if not is_number or not 0 <= effort <= _MOST_EFFORT:
            raise InputError(f"effort must be a number from 0 to {_MOST_EFFORT:,}, not {effort!r}.")
        self.effort = float(effort)

    def _choose(self, state: State) -> NDArray[np.int32]:
        arcs = _ARCS.get(state.scenario)
        if arcs is None:
            arcs = _ARCS[state.scenario] = index_arcs(state.scenario._graph)
        work = self.effort * (_WORK + _WORK_PER_ARC * len(arcs.heads))
        planner = Planner(state, arcs, work)
        return planner.decide() if work < _LONG_WORK else run_interruptibly(planner.decide)
