"""The best policy that exists."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError, TooLargeError
from stochfire.model.encoding import arc_probabilities
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.model.worlds import INFECTIOUS
from stochfire.networks.labels import Label
from stochfire.optimal.capacity import check_fixed_budget
from stochfire.optimal.limits import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Limits, too_large
from stochfire.optimal.sources import bare_state, opening_status, source_sets

if TYPE_CHECKING:
    from stochfire.optimal.dynamic import Program
    from stochfire.optimal.scheduled import Timetable

_MOST_SEARCHES = 10_000
_GRACE_SECONDS = 1.0
"""Past the time limit, for the starts that have had no search yet."""


@dataclass(frozen=True)
class Optimum:
    """What `optimum` found. The true optimum lies from `lower_bound` to `value`."""

    value: float
    """The expected number ever infected under `policy`."""
    lower_bound: float
    proven: bool
    """Whether the two are equal, so that no policy does better."""
    policy: Policy
    schedule: Mapping[int, tuple[Label, ...]] | None = None
    """The policy's doses by round, for a search from known sources."""

    def __float__(self) -> float:
        return self.value


def optimum(
    scenario: Scenario,
    *,
    first_order: bool = False,
    time_limit: float | None = DEFAULT_SECONDS,
    memory_limit: float | None = DEFAULT_GIGABYTES,
) -> Optimum:
    """The least expected number ever infected that any policy attains, and that policy.

    With p = 1 it searches, on a network of any size, and a search that the time limit stops gives
    its best schedule and a bound. With p < 1 or `first_order` it is a dynamic program that suits
    about 20 nodes, and raises `TooLargeError` at either limit.

    Args:
        scenario: The problem. Its budget must be a number or a schedule.
        first_order: Allow only policies that vaccinate on the frontier.
        time_limit: In seconds, compilation apart; None for no limit.
        memory_limit: In gigabytes; None for no limit.

    >>> best = optimum(Scenario("karate", p=1, budget=2, infected=[33]))
    >>> best.value, best.proven
    (19.0, True)
    """
    check_fixed_budget(scenario)
    if not isinstance(first_order, bool | np.bool_):
        raise InputError(f"first_order must be True or False, not {first_order!r}.")
    limits = Limits(time_limit, memory_limit)
    hidden_sources = scenario.preemptive and scenario._has_random_sources
    with limits.excusing_compilation():
        if is_certain(scenario) and not first_order and not hidden_sources:
            return _by_search(scenario, limits)
        return _by_dynamic_program(scenario, limits, first_order)


def is_certain(scenario: Scenario) -> bool:
    """Whether every arc that can transmit does so at once."""
    return bool((arc_probabilities(scenario._graph) == 1).all())


def _by_dynamic_program(scenario: Scenario, limits: Limits, first_order: bool) -> Optimum:
    from stochfire.optimal.dynamic import Program
    from stochfire.optimal.recursion import BEST, BEST_ON_FRONTIER

    program = Program(scenario, limits, BEST_ON_FRONTIER if first_order else BEST)
    value = program.opening[0]
    return Optimum(value, value, True, _Optimal(program))


def _by_search(scenario: Scenario, limits: Limits) -> Optimum:
    from stochfire.optimal.scheduled import Timetable

    starts: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for drawn, chance in source_sets(scenario):
        starts[tuple(drawn)] += chance
        if len(starts) > _MOST_SEARCHES:
            raise too_large(f"the random sources can arise in over {_MOST_SEARCHES:,} ways")
    timetable, value, bound, proven = Timetable(scenario, limits), 0.0, 0.0, True
    for done, (sources, chance) in enumerate(starts.items()):
        if limits.elapsed > limits.seconds + _GRACE_SECONDS:
            raise TooLargeError(
                f"The time limit of {limits.seconds:g} s ran out after {done:,} of the "
                f"{len(starts):,} ways in which the random sources can arise. Raise the time "
                "limit, or name the sources with infected."
            )
        status = opening_status(scenario)
        status[list(sources)] = INFECTIOUS
        state = bare_state(scenario, status, 0, 0)
        solution, steps = timetable.solve(state, share=1 / (len(starts) - done))
        value += chance * solution.infected
        bound += chance * solution.lower_bound
        proven &= solution.infected == solution.lower_bound
    schedule = {
        step.round: tuple(scenario.network.labels_at(step.nodes[step.first : step.end]))
        for step in steps
        if step.first < step.end
    }
    return Optimum(
        value, bound, proven, _Optimal(timetable), schedule if len(starts) == 1 else None
    )


class _Optimal(Policy):
    """Asks the solver, which works out any state that it has not met."""

    name = "optimum"
    _thread_safe = False

    def __init__(self, solver: Program | Timetable) -> None:
        self._solver = solver
        self._accepted = solver.scenario

    def _prepare(self, scenario: Scenario) -> Scenario:
        if scenario is not self._accepted:
            own = self._solver.scenario
            if scenario._to_json() != own._to_json() or not np.array_equal(
                scenario._arc_chances(), own._arc_chances()
            ):
                raise InputError(
                    f"This policy is the optimum of {own!r}, and of no other scenario. Call "
                    "optimum on the one that you want to play."
                )
            self._accepted = scenario
        return scenario

    def _choose(self, state: State) -> NDArray[np.int32]:
        self._prepare(state.scenario)
        self._solver.limits.restart()
        return self._solver.best_doses(state)
