"""Today's doses, given today's cases."""

from __future__ import annotations

from stochfire.errors import InputError, check_seed
from stochfire.model.episode import first_state
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.model.state import State
from stochfire.networks.labels import Label
from stochfire.policies.registry import PolicyLike, make_policy

DEFAULT_POLICY = "risk"


def recommend(
    scenario: Scenario, policy: PolicyLike = DEFAULT_POLICY, seed: int = 0
) -> list[Label]:
    """The labels to vaccinate now, best first, given the cases in `scenario.infected`.

    >>> recommend(Scenario("karate", p=0.3, budget=1, infected=[16]), "degree", seed=1)[0] in (5, 6)
    True
    """
    made = make_policy(policy)
    return made(todays_state(made._prepare(check_scenario(scenario)), seed))


def todays_state(scenario: Scenario, seed: int) -> State:
    """The first state of a scenario whose cases are known."""
    if scenario._has_random_sources and not scenario.preemptive:
        raise InputError(
            "A recommendation needs the known cases, and this scenario draws its sources at "
            "random. Give infected alone, or use plan for suspects."
        )
    if not scenario.budget:
        raise InputError("The budget is 0, so there is no dose to give. Set a budget of 1 or more.")
    return first_state(scenario, check_seed(seed))
