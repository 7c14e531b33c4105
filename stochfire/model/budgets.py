"""The forms that a budget can take."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from stochfire.errors import InputError, check_count
from stochfire.model.rules import Supply
from stochfire.model.worlds import NEVER
from stochfire.networks.network import frozen

if TYPE_CHECKING:
    from stochfire.model.state import State

BudgetRule: TypeAlias = Callable[["State"], int]
"""Given the state at the start of a round, the doses allowed in it."""
Budget: TypeAlias = "int | Mapping[int, int] | BudgetRule"
BudgetLike: TypeAlias = "Budget | Sequence[int]"

MOST_DOSES = 2**31 - 1


def check_budget(budget: object) -> Budget:
    """A number, a rule, or a schedule as a read-only mapping from round to doses."""
    if callable(budget):
        rule: BudgetRule = budget
        return rule
    if isinstance(budget, str):
        raise InputError(
            f"budget must be a number, a schedule or a rule, not the text {budget!r}. "
            "For a state-dependent budget, pass stochfire.GrowthBudget('egr')."
        )
    if isinstance(budget, Sequence) or (isinstance(budget, np.ndarray) and budget.ndim):
        budget = dict(enumerate(budget))
    if not isinstance(budget, Mapping):
        return check_count("budget", budget, most=MOST_DOSES)
    schedule = {
        check_count("A round of the budget", when, most=2**40): check_count(
            f"The budget of round {when}", doses, most=MOST_DOSES
        )
        for when, doses in budget.items()
    }
    return MappingProxyType({when: doses for when, doses in sorted(schedule.items()) if doses})


def encode_supply(budget: Budget, stock: int | None) -> Supply:
    """The budget as kernels read it. A rule is asked each round, so here it allows all."""
    schedule = budget if isinstance(budget, Mapping) else {}
    return Supply(
        constant=MOST_DOSES if callable(budget) else budget if isinstance(budget, int) else 0,
        rounds=frozen(np.array(list(schedule), np.int64)),
        doses=frozen(np.array(list(schedule.values()), np.int64)),
        stock=NEVER if stock is None else stock,
    )


def ask_rule(rule: BudgetRule, state: State) -> int:
    """The doses that `rule` allows in this round, within what the stock has left."""
    return min(check_count("A budget rule's answer", rule(state)), state.budget)


def rule_name(rule: BudgetRule) -> str:
    """A name that is the same in every process."""
    has_address = " at 0x" in repr(rule)
    return getattr(rule, "__name__", type(rule).__name__) if has_address else repr(rule)


def budget_to_json(budget: Budget) -> Any:
    """A number, {"schedule": [[round, doses], ...]} or {"rule": its name}."""
    if isinstance(budget, Mapping):
        return {"schedule": [list(entry) for entry in budget.items()]}
    if callable(budget):
        return {"rule": rule_name(budget)}
    return budget
