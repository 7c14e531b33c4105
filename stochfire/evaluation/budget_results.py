"""What a search for the required budget finds."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from stochfire.model.estimate import Estimate, estimate_to_json
from stochfire.theory.recurrence import BudgetBounds


class Chance(NamedTuple):
    """A share of episodes with its 95% Clopper–Pearson interval, which holds near 0 and 1 too."""

    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        digits = max(1, math.ceil(-math.log10(100 * (self.high - self.low))))
        return f"{self.mean:.{digits}%} ({self.low:.{digits}%} to {self.high:.{digits}%})"


def chance_of(successes: int, trials: int) -> Chance:
    """The chance of success in independent trials."""
    from scipy.special import betaincinv

    failures = trials - successes
    low = betaincinv(successes, failures + 1, 0.025) if successes else 0.0
    high = betaincinv(successes + 1, failures, 0.975) if failures else 1.0
    return Chance(successes / trials, float(low), float(high))


@dataclass(frozen=True)
class BudgetTrial:
    """How the outbreaks went under one budget."""

    budget: int
    infected: Estimate
    """The mean number ever infected. A budget that plainly fails has fewer `samples`."""
    within: Chance
    """The chance that an outbreak infects no more than the threshold."""
    doses: float
    """The mean doses given in a whole outbreak."""
    meets: bool
    """Whether the estimate meets the goal."""
    settled: bool
    """Whether its whole interval lies on the same side of the goal."""

    def _to_json(self) -> dict[str, Any]:
        return {
            **vars(self),
            "infected": estimate_to_json(self.infected),
            "within": self.within._asdict(),
            "episodes": self.infected.samples,
        }


@dataclass(frozen=True, repr=False)
class RequiredBudget:
    """The least budget found to meet a goal, with the evidence. See `required_budget`."""

    budget: int
    """Doses per round. The least found to meet the goal in the search and then on fresh worlds."""
    low: int
    """With `high`, a 95% interval for the true least budget, if more doses never do harm."""
    high: int | None
    """The least budget whose whole interval meets the goal; None if no budget's does."""
    confirmation: BudgetTrial
    """`budget` on the fresh worlds."""
    curve: tuple[BudgetTrial, ...]
    """Every budget that the search tried, in rising order, on common worlds."""
    larger_failures: tuple[int, ...]
    """Larger budgets that clearly fail: with some policies and stocks, more can be worse."""
    theory: BudgetBounds | None
    """The mean-field bounds, where their assumptions hold."""
    theory_note: str
    """Why the bounds, or one of them, are missing; otherwise empty."""
    threshold: float
    probability: float | None
    policy: str
    episodes: int
    seed: int

    @property
    def confirmed(self) -> bool:
        """Whether the fresh worlds show beyond sampling error that `budget` is enough."""
        return self.confirmation.settled

    @property
    def goal(self) -> str:
        """The goal in words."""
        return describe_goal(self.threshold, self.probability)

    @property
    def _interval(self) -> str:
        if self.high is None:
            return f"{self.low:,} or more"
        return (
            f"exactly {self.low:,}" if self.low == self.high else f"{self.low:,} to {self.high:,}"
        )

    def __repr__(self) -> str:
        return (
            f"RequiredBudget({self.budget:,} a round, 95% interval {self._interval}, "
            f"for {self.goal} under {self.policy})"
        )

    def summary(self) -> dict[str, Any]:
        """Everything here as plain data, fit for JSON."""
        theory = self.theory and {"kind": "mean-field", **dataclasses.asdict(self.theory)}
        return {
            **vars(self),
            "confirmed": self.confirmed,
            "confirmation": self.confirmation._to_json(),
            "curve": [trial._to_json() for trial in self.curve],
            "larger_failures": list(self.larger_failures),
            "theory": theory,
        }


def describe_goal(threshold: float, probability: float | None) -> str:
    """A goal in words."""
    how = "on average" if probability is None else f"in {100 * probability:.6g}% of outbreaks"
    return f"at most {threshold:,.15g} infected {how}"
