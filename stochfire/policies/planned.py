"""The policy "plan:METHOD": it plans for the scenario that it is given, and keeps to the plan."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import count_workers
from stochfire.errors import check_seed
from stochfire.model.policy import Player, Policy
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.networks.labels import Label
from stochfire.plans import planning
from stochfire.plans.methods import find_method
from stochfire.plans.plan import Plan
from stochfire.plans.problem import Problem

_REMEMBERED = 32


class Planned(Policy):
    """Plans as `stochfire.plan` does, on worlds of its own, but spends nothing on a report."""

    def __init__(
        self,
        method: str,
        *,
        doses: planning.DosesLike | None = None,
        seed: int = 0,
        time_limit: float | None = None,
        workers: int | None = None,
        **options: Any,
    ) -> None:
        self.name = f"plan:{method}"
        self._solve, self._doses = find_method(method, options), doses
        self._seed, self._workers = check_seed(seed), count_workers(workers)
        self._seconds = planning.check_time_limit(time_limit)
        self._plans: list[tuple[Scenario, Plan]] = []

    def __call__(self, state: State) -> list[Label]:
        return self._plan_for(state.scenario)(state)

    def _prepare(self, scenario: Scenario) -> Scenario:
        plan = self._plan_for(scenario)
        prepared = plan._prepare(scenario)
        if prepared is not scenario:
            self._remember(prepared, plan)
        return prepared

    def _choose(self, state: State) -> NDArray[np.int32]:
        return self._plan_for(state.scenario)._choose(state)

    def _player(self, scenario: Scenario) -> Player:
        return self._plan_for(scenario)._player(scenario)

    def _plan_for(self, scenario: Scenario) -> Plan:
        for known, plan in self._plans:
            if known is scenario:
                return plan
        schedule, notes = planning.read_doses(scenario, self._doses)
        for note in notes:  # No report carries them, and a comparison would mislead.
            warnings.warn(f"{self.name}: {note}", stacklevel=2)
        with planning.running_clock() as clock:
            clock.deadline = clock.now() + self._seconds
            problem = Problem(scenario, schedule, self._seed, self._workers, clock)
            draft = planning.make_draft(problem, self._solve)
        if draft.stopped_early:
            warnings.warn(f"{self.name}: {' '.join(draft.notes)}", stacklevel=2)
        plan = Plan(planning.to_stages(problem, draft.picks))
        self._remember(scenario, plan)
        return plan

    def _remember(self, scenario: Scenario, plan: Plan) -> None:
        self._plans = [(scenario, plan), *self._plans[: _REMEMBERED - 1]]
