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
    """Whether that verdict is beyond sampling error."""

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
    """The least budget that meets the goal beyond sampling error; None if none does."""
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

    def _findings(self) -> list[str]:
        """The answer in a sentence, and then its evidence and caveats."""
        check, doses = self.confirmation, f"{self.budget:,} dose{'s' * (self.budget != 1)}"
        lines = [
            f"For {self.goal}, {self.policy} needs {doses} a round.",
            f"With 95% confidence, the least budget is {self._interval}.",
            f"On {self.episodes:,} fresh outbreaks, that left {check.infected} infected and took "
            f"{check.doses:,.1f} doses in all.",
            f"Of those outbreaks, {check.within} infected at most {self.threshold:,.15g}.",
        ]
        searched = min(trial.budget for trial in self.curve if trial.meets)
        if searched < self.budget:
            lines.append(f"A budget of {searched:,} met the goal in the search, but not afresh.")
        if not self.confirmed:
            cure = "Run" if self.high is None else f"Give {self.high:,} to be safe, or run"
            lines.append(f"The goal is met only within sampling error. {cure} more episodes.")
        if self.larger_failures:
            failing = ", ".join(f"{each:,}" for each in self.larger_failures)
            lines.append(f"More is not always better here. These larger budgets fail: {failing}.")
        if self.probability is None:
            rarest = max(self.episodes // 3, 1)
            lines.append(f"An escape rarer than 1 in {rarest:,} may have been missed.")
        return lines

    def _theory_lines(self) -> list[str]:
        """The mean-field bounds in words, or why there are none."""
        bounds = self.theory
        if bounds is None:
            return [f"No mean-field bounds. {self.theory_note}"]
        span = f"{bounds.upper:,.2f}"
        if bounds.lower != bounds.upper:
            span = f"at most {span}" if bounds.lower is None else f"{bounds.lower:,.2f} to {span}"
        lines = [f"Theory (mean-field, no guarantee), for {bounds.basis}: {span} doses a round."]
        if self.low - 1 > bounds.upper:
            lines.append("This policy needs more: the theory lets lucky runs cancel unlucky ones.")
        return [*lines, self.theory_note] if self.theory_note else lines


def describe_goal(threshold: float, probability: float | None) -> str:
    """A goal in words."""
    how = "on average" if probability is None else f"in {100 * probability:.6g}% of outbreaks"
    return f"at most {threshold:,.15g} infected {how}"
