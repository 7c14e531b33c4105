"""The doses that a scenario offers, added up over time."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stochfire.errors import InputError
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.optimal.revealed import Capacity


def check_fixed_budget(scenario: object) -> Scenario:
    """`scenario`, unless a rule sets its budget."""
    checked = check_scenario(scenario)
    if callable(checked.budget):
        raise InputError(
            "An optimum or a bound needs doses that are fixed in advance, since a policy could "
            "steer a budget rule. Give the budget as a number or a schedule, with a stock if the "
            "total is limited."
        )
    return checked


def capacity_of(
    scenario: Scenario, round_: int = 0, spent: int = 0, left: int | None = None
) -> Capacity:
    """From the start of a round, or from within it if the doses `left` in it are given."""
    budget, most = scenario.budget, scenario.network.num_nodes
    if isinstance(budget, Mapping):
        offers = {round_: 0} | {when: doses for when, doses in budget.items() if when >= round_}
        rounds, doses = np.array(list(offers)) - round_, np.array(list(offers.values()))
    else:
        each = budget if isinstance(budget, int) else 0
        rounds = np.arange(most // each + 2 if each else 1)
        doses = np.full(len(rounds), each)
    if left is not None:
        doses[0] = left
    if scenario.stock is not None:
        most = min(most, scenario.stock - spent)
    totals, first = np.unique(np.minimum(np.cumsum([0, *doses]), most), return_index=True)
    return Capacity(np.array([0, *rounds + 1], np.int64)[first], totals.astype(np.int64))
