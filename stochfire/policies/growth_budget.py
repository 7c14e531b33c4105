"""The state-dependent budget.

Algorithm 1 of Tennenholtz, Caramanis and Mannor's paper on vaccination for containment.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError, check_count, unknown_name
from stochfire.model.state import State
from stochfire.model.worlds import stream
from stochfire.policies.growth_trials import new_patch, run_trials, widest_frontier
from stochfire.theory.assumptions import check_model
from stochfire.theory.recurrence import Recurrence, dose_effect

_CHOICES = {"form": ("egr", "mgr"), "intercept": ("chord", "printed")}


@dataclass(frozen=True, repr=False)
class GrowthBudget:
    """A budget rule that gives more doses when the outbreak is about to grow faster.

    Each round it simulates short futures with no doses, and finds the size θ at which p × the
    frontier is largest. It allows the least budget under which `theory.Recurrence`, on the line
    from today's size to θ, stays within θ. If no future grows, θ is today's size. This is a
    heuristic from a lower bound: it does not promise to contain anything. It needs one p for all
    edges and no recovery.

    Args:
        form: "egr" takes the mean frontier of the futures that reach a size, "mgr" the smallest.
        trajectories: The number of futures. They are drawn apart from the episode's world and
            from the policy's randomness.
        depth: The rounds in each.
        intercept: "chord" puts the line through today's growth rate. "printed" takes that rate as
            the line's value at size 0, as the paper prints it.

    >>> import stochfire as sf
    >>> scenario = sf.Scenario("karate", p=0.3, budget=GrowthBudget("mgr"), stock=6, infected=[0])
    >>> int(sf.evaluate(scenario, "cut", episodes=20)["cut"].doses.max())
    6
    """

    form: str = "egr"
    _: dataclasses.KW_ONLY
    trajectories: int = 32
    depth: int = 3
    intercept: str = "chord"

    _thread_safe: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            given = getattr(self, name)
            if not isinstance(given, str) or given.lower() not in choices:
                raise unknown_name(f"budget {name}", given, choices)
            vars(self)[name] = given.lower()
        for name, most in (("trajectories", 10_000), ("depth", 100)):
            vars(self)[name] = check_count(name, getattr(self, name), least=1, most=most)

    def __repr__(self) -> str:
        changed = [
            f", {field.name}={getattr(self, field.name)!r}"
            for field in dataclasses.fields(self)[1:]
            if getattr(self, field.name) != field.default
        ]
        return f"GrowthBudget({self.form!r}{''.join(changed)})"

    def __call__(self, state: State) -> int:
        """The doses allowed in the round that starts in this state."""
        if not isinstance(state, State):
            raise InputError(
                f"{self!r} takes a State, not {type(state).__name__}. Give the rule to a "
                "Scenario as its budget."
            )
        if state.scenario.p == 0:
            return 0
        cure = "Give a number or a schedule as the budget."
        p = check_model(state.scenario, f"The budget rule {self.form}", cure)
        if not len(state.frontier_indices):
            return 0
        infections, frontier_sizes, largest_degree = self._simulate(state)
        order = infections.argsort(axis=None)
        ahead, widest = widest_frontier(
            infections.take(order), frontier_sizes.take(order), self.form == "egr"
        )
        infected = int(np.count_nonzero(state.status == State.INFECTIOUS))
        frontier = len(state.frontier_indices)
        # An infection takes one node off the frontier, so only rounding puts the slope below -p.
        slope = p * max((widest - frontier) / ahead, -1) if ahead else 0.0
        intercept = p * frontier - (slope * infected if self.intercept == "chord" else 0)
        line = Recurrence(slope, intercept, dose_effect(p, largest_degree), infected)
        return line._least_whole_budget(infected + ahead)

    def _simulate(self, state: State) -> tuple[NDArray[np.int64], NDArray[np.int64], int]:
        """By future and round, the new infections and the frontier; and the largest degree met."""
        graph, cuts = state.scenario._graph, state._pressure
        infections, sizes = np.empty((2, self.trajectories, self.depth), np.int64)
        key, patch = stream(state._key, "growth-budget"), new_patch(graph, int(cuts.max()))
        largest = run_trials(
            graph, state.status, state.frontier_indices, cuts, key, patch, infections, sizes
        )
        return infections, sizes, largest
