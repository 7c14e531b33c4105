"""A state, restated as a problem that begins now."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from stochfire.model.budgets import encode_supply
from stochfire.model.rules import Supply
from stochfire.model.state import State
from stochfire.model.worlds import HEALTHY
from stochfire.plans.problem import Problem


def threats(state: State) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """The nodes that this round can infect, and their chances. Sources may be yet to arise."""
    if not state._awaits_sources:
        return state.frontier_indices, state._risks()
    chances = Problem(state.scenario, {}).source_chances * (state.status == HEALTHY)
    return np.flatnonzero(chances).astype(np.int32), chances[chances > 0]


def supply_ahead(state: State) -> Supply:
    """The supply with this round as round 0. A rule is taken to go on as it answers now."""
    budget, stock = state.scenario.budget, state.scenario.stock
    constant, schedule = state.budget if callable(budget) else budget, {0: state.budget}
    if isinstance(constant, Mapping):
        later = {when - state.round: n for when, n in constant.items() if when > state.round}
        constant, schedule = 0, schedule | later
    left = None if stock is None else stock - state.doses
    return encode_supply(schedule, left)._replace(constant=constant)


def supplied(supply: Supply, rounds: NDArray[np.float64] | float) -> NDArray[np.float64]:
    """The doses on offer in the first so many rounds."""
    extra = np.append(0, np.cumsum(supply.doses - supply.constant))
    total = supply.constant * rounds + extra[np.searchsorted(supply.rounds, rounds)]
    return np.asarray(np.minimum(total, supply.stock), np.float64)


def has_later_doses(state: State) -> bool:
    """Whether any round after this one may bring a dose."""
    supply = supply_ahead(state)
    offered = supply.constant or callable(state.scenario.budget) or supply.rounds.any()
    return bool(offered and supply.stock > state.budget)


def plan_once(state: State, work: float) -> NDArray[np.int32]:
    """This round's doses as if no more were to come: greedy on sampled dominator trees."""
    from stochfire.plans.sampler import Sampler
    from stochfire.plans.swaps import greedy

    scenario = state.scenario
    if not state._awaits_sources:
        scenario = scenario.replace(
            infected=state.infected,
            vaccinated=state.vaccinated,
            recovered=state.recovered,
            num_infected=0,
            source_probability=None,
            preemptive=False,
        )
    picks = greedy(Sampler(Problem(scenario, {0: state.budget}, state._key)), work)
    return np.array([node for node in picks if state.status[node] == HEALTHY], np.int32)
