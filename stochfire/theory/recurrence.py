"""The recurrence under all containment bounds, in closed form.

The containment paper, section 5 and Theorem 5.1.
"""

from __future__ import annotations

import bisect
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass

from stochfire.errors import InputError, check_count
from stochfire.theory.assumptions import MOST, check_number, check_p, check_threshold

_ROUNDING = 1e-12
"""Growth within this relative distance of zero has stopped."""
_SERIES_BELOW = 0.5
_LARGEST_EXPONENT = 709.0


@dataclass(frozen=True)
class Recurrence:
    """X(k + 1) = X(k) + α·X(k) + β − p·b·(k + 1), from X(0) = `sources`.

    z infected nodes infect αz + β more in a round, less p for each dose given so far. This is a
    mean-field model: it lets a run that has ended go on spending doses, and so lucky runs cancel
    unlucky ones.

    >>> tree = Recurrence(alpha=1, beta=0.5, p=0.5)
    >>> tree.critical_budget, tree.rounds(budget=2), tree.final_infected(budget=2)
    (1.5, 1, 1.5)
    """

    alpha: float
    beta: float
    p: float
    """What one dose takes off the growth rate: p in an upper bound, min(Δp, 1) in a lower one."""
    sources: float = 1

    def __post_init__(self) -> None:
        vars(self).update(
            alpha=check_number("alpha", self.alpha, least=-1),
            beta=check_number("beta", self.beta),
            p=check_p(self.p),
            sources=check_number("sources", self.sources, least=1),
        )
        check_number("(alpha × sources + beta) / p", self._growth / self.p)

    @property
    def critical_budget(self) -> float:
        """b∞: X stops rising under any larger budget."""
        return self.alpha / (1 + self.alpha) * self._instant_budget if self.alpha > 0 else 0.0

    def infected(self, budget: float, rounds: int) -> float:
        """l(p, b, k): X after this many rounds. It means nothing past `self.rounds(budget)`."""
        dosed = self.p * check_number("budget", budget, least=0)
        rounds = check_count("rounds", rounds, most=10**308)
        return self.sources + _total_rise(self.alpha, self._growth - dosed, dosed, rounds)

    def rounds(self, budget: float) -> float:
        """k(b, p): the first round in which X does not rise. A whole number, or infinity."""
        return self._rounds(check_number("budget", budget, least=0))

    def final_infected(self, budget: float) -> float:
        """l(p, b, k(b, p)): X when it stops rising, or its limit if it never does."""
        return self._final_infected(check_number("budget", budget, least=0))

    def least_budget(self, threshold: float = math.inf) -> float:
        """bθ: the least budget, not rounded, under which X stays at or below `threshold`."""
        limit = check_threshold(threshold, self.sources)
        if limit == math.inf:
            return self.critical_budget
        if limit == self.sources:
            return self._instant_budget
        return least_float(lambda b: self._final_infected(b) <= limit, self._instant_budget)

    def _least_whole_budget(self, threshold: float) -> int:
        budgets = range(math.ceil(self._instant_budget))
        limit = threshold * (1 + _ROUNDING)
        return bisect.bisect_left(budgets, True, key=lambda b: self._final_infected(b) <= limit)

    @property
    def _growth(self) -> float:
        return self.alpha * self.sources + self.beta

    @property
    def _instant_budget(self) -> float:
        """The budget under which X never rises."""
        return max(self._growth / self.p, 0.0)

    # These two measure doses in units of the instant budget, since p × budget can underflow.
    def _rounds(self, budget: float) -> float:
        if budget >= self._instant_budget * (1 - _ROUNDING):
            return 0
        alpha, share = self.alpha, budget / self._instant_budget
        if alpha == -1:
            return 1
        braking = share - alpha * (1 - share)
        if not share or braking <= _ROUNDING * share:
            return math.inf
        rounds = (1 - share) / braking
        if alpha * rounds < -0.5:  # Where 1 + α × rounds would lose its digits.
            rounds = math.log(share / braking) / math.log1p(alpha)
        elif alpha:
            rounds = math.log1p(alpha * rounds) / math.log1p(alpha)
        return max(1, math.ceil(rounds * (1 - _ROUNDING))) if rounds < math.inf else rounds

    def _final_infected(self, budget: float) -> float:
        rounds = self._rounds(budget)
        if not rounds:
            return self.sources
        if rounds == math.inf:
            return -self.beta / self.alpha if self.alpha < 0 else math.inf
        share = budget / self._instant_budget
        return self.sources + self._growth * _total_rise(self.alpha, 1 - share, share, rounds)


def _total_rise(alpha: float, first: float, dosed: float, rounds: float) -> float:
    """The sum of `rounds` terms of D(k + 1) = (1 + α)·D(k) − `dosed`, from D(0) = `first`.

    The paper's form of this divides by α², and so loses every digit as α nears 0.
    """
    change = alpha * first - dosed
    if rounds <= 1 or not change:
        return rounds * first
    if abs(alpha) * rounds < _SERIES_BELOW:
        bend, term, order = 0.0, (rounds - 1) / 2, 2
        while bend + term != bend:
            bend += term
            term *= alpha * (rounds - order) / (order + 1)
            order += 1
    else:
        exponent = rounds * math.log1p(alpha) if alpha > -1 else -math.inf
        if exponent > _LARGEST_EXPONENT:
            return math.copysign(math.inf, change)
        bend = (math.expm1(exponent) / (alpha * rounds) - 1) / alpha
    return rounds * (first + change * bend)


def least_float(is_enough: Callable[[float], bool], most: float) -> float:
    """The least number from 0 to `most` that is enough, in 64 trials whatever its scale."""

    def from_bits(bits: int) -> float:
        return float(struct.unpack("d", struct.pack("q", bits))[0])

    # Floats that are not negative sort as their bit patterns do.
    patterns = range(struct.unpack("q", struct.pack("d", abs(most)))[0])
    return from_bits(bisect.bisect_left(patterns, True, key=lambda b: is_enough(from_bits(b))))


def dose_effect(p: float, max_degree: float) -> float:
    """p̃ = min(Δp, 1): the most that one dose can take off the growth rate."""
    return min(max(max_degree, 1) * p, 1.0)


@dataclass(frozen=True)
class BudgetBounds:
    """Mean-field bounds on the doses a round that keep the expected infected within a threshold.

    They are not rounded, and they are no guarantee.
    """

    lower: float | None
    """None where no lower bound's assumptions hold."""
    upper: float
    basis: str
    """What they rest on, in words."""


def containment_budgets(
    *,
    upper: tuple[float, float],
    lower: tuple[float, float],
    p: float,
    max_degree: int,
    sources: int = 1,
    threshold: float = math.inf,
) -> BudgetBounds:
    """The budgets of Theorem 5.1 and its corollary, from two lines around the growth rate.

    Args:
        upper: (α, β), where αz + β is at least the maximal, or else the expected, growth rate of
            z infected nodes, for z from `sources` to `threshold`.
        lower: (γ, δ), where γz + δ is at most the minimal, or else the expected, growth rate.
        p: The chance of transmission per edge and round.
        max_degree: The network's largest degree, Δ.
        sources: The number infected at the start.
        threshold: The most infected that is acceptable, θ; infinity asks only that it be finite.

    >>> bounds = containment_budgets(upper=(1, 1), lower=(0.5, 1), p=0.5, max_degree=4)
    >>> bounds.lower, bounds.upper
    (0.5, 2.0)
    """
    p = check_p(p)
    sources = check_count("sources", sources, least=1, most=MOST)
    threshold = check_threshold(threshold, sources)
    effect = dose_effect(p, check_count("max_degree", max_degree, least=1, most=MOST))
    above = Recurrence(*_check_line("upper", upper), p, sources)
    below = Recurrence(*_check_line("lower", lower), effect, sources)
    overshoot = below._growth - above._growth
    if below.alpha > above.alpha:
        overshoot += (below.alpha - above.alpha) * (threshold - sources)
    if overshoot > _ROUNDING * abs(above._growth):
        raise InputError(
            f"The lower line {lower} passes above the upper line {upper} between the sources and "
            "the threshold. Check both, and their order."
        )
    return BudgetBounds(
        below.least_budget(threshold), above.least_budget(threshold), "the two lines given"
    )


def _check_line(name: str, line: object) -> tuple[float, float]:
    if not isinstance(line, tuple | list) or len(line) != 2:
        raise InputError(f"{name} must be a pair (slope, intercept), not {line!r}.")
    slope = check_number(f"The slope of {name}", line[0], least=0)
    return slope, check_number(f"The intercept of {name}", line[1])
