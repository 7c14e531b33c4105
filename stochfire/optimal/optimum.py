"""The best policy that exists."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.model.state import State
from stochfire.optimal.dynamic import Program
from stochfire.optimal.limits import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Limits
from stochfire.optimal.recursion import BEST, BEST_ON_FRONTIER


@dataclass(frozen=True)
class Optimum:
    """The least expected number ever infected, and a policy that attains it."""

    value: float
    lower_bound: float
    proven: bool
    policy: Policy


def optimum(
    scenario: Scenario,
    *,
    first_order: bool = False,
    time_limit: float | None = DEFAULT_SECONDS,
    memory_limit: float | None = DEFAULT_GIGABYTES,
) -> Optimum:
    """Solve a scenario exactly."""
    if callable(check_scenario(scenario).budget):
        raise InputError("Give the budget as a number or a schedule.")
    limits = Limits(time_limit, memory_limit)
    program = Program(scenario, limits, BEST_ON_FRONTIER if first_order else BEST)
    value = program.opening[0]
    program.limits = Limits(None, memory_limit)
    return Optimum(value, value, True, _Optimal(program))


class _Optimal(Policy):
    name = "optimum"
    _thread_safe = False

    def __init__(self, program: Program) -> None:
        self._program = program

    def _choose(self, state: State) -> NDArray[np.int32]:
        return self._program.best_doses(state)
