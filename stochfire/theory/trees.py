"""The endless regular tree: the paper's mean-field values, and the truth.

The containment paper, Theorem 5.2.
"""

from __future__ import annotations

import bisect
import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochfire.errors import InputError, TooLargeError, check_count, check_probability
from stochfire.theory.assumptions import MOST, check_p
from stochfire.theory.recurrence import Recurrence

MOST_TRANSITIONS = 4_000_000
LEAST_RISK = 1e-12

_DENSE_WITHIN = 8
_NEGLIGIBLE = 40.0
"""A chance below exp(-40), about 4e-18, is left out."""


@dataclass(frozen=True)
class RegularTree:
    """An outbreak on a regular tree, with every dose given to the frontier. See `regular_tree`."""

    children: int
    p: float
    budget: int
    sources: int

    @cached_property
    def recurrence(self) -> Recurrence:
        """The mean-field model: z infected nodes have a growth rate of p·((d − 1)·z + 1)."""
        return Recurrence(self.p * (self.children - 1), self.p, self.p, self.sources)

    @property
    def critical_budget(self) -> float:
        """The mean-field budget above which the outbreak stops. Real outbreaks can still escape."""
        return self.recurrence.critical_budget

    @property
    def mean_field_infected(self) -> float:
        """The paper's loss under this budget. It is never above `expected_infected`."""
        return self.recurrence.final_infected(self.budget)

    def mean_field_budget(self, threshold: float = math.inf) -> float:
        """The paper's tight budget: the least that holds the mean-field loss to `threshold`."""
        return self.recurrence.least_budget(threshold)

    @cached_property
    def escape_probability(self) -> float:
        """The true chance that the outbreak never ends."""
        if self.budget >= self._sure_budget:
            return 0.0
        if self.budget == 0 or self.p == 1:
            return 1.0
        doomed, free = self._undecided_sizes()
        if not doomed < self._frontier < free:
            return float(self._frontier >= free)
        return min(max(self._solve(doomed, free, count_infections=False), 0.0), 1.0)

    @cached_property
    def expected_infected(self) -> float:
        """The true expected loss. It is infinite if there is any chance of escape."""
        if self.budget < self._sure_budget:
            return math.inf
        if self._frontier <= self.budget:
            return float(self.sources)
        return self.sources + self._solve(self.budget, self._frontier + 1, count_infections=True)

    def safe_budget(self, risk: float) -> int:
        """The least budget whose true chance of escape is at most `risk`."""
        risk = check_probability("risk", risk)
        if risk == 0:
            return self._sure_budget
        if risk < LEAST_RISK:
            raise InputError(f"A risk of {risk:g} is lost in rounding. Give 0, or {LEAST_RISK:g}.")

        def is_safe(budget: int) -> bool:
            return dataclasses.replace(self, budget=budget).escape_probability <= risk

        return bisect.bisect_left(range(self._sure_budget), True, key=is_safe)

    @property
    def _frontier(self) -> int:
        return (self.children - 1) * self.sources + 1

    @property
    def _sure_budget(self) -> int:
        """The least budget under which even the worst round leaves the frontier no larger.

        At p = 1 every round is the worst, so the frontier has to shrink.
        """
        scaled = (self.children - 1) * self._frontier
        return max(1, (scaled - (self.p < 1)) // self.children + 1)

    def _undecided_sizes(self) -> tuple[int, int]:
        """The frontier sizes at or below which the end is all but sure, and from which escape is.

        exp(λF) is a supermartingale on one side of the size `balance`, so the chance of crossing
        to the other side falls exponentially with the distance. Any λ gives a valid edge.
        """
        rates = np.geomspace(1e-12, 100, 300) / (self.children - 1)
        edges = []
        with np.errstate(over="ignore", divide="ignore"):
            for rate in (rates, -rates):
                per_node = np.log1p(self.p * np.expm1(rate * (self.children - 1)))
                balance = self.budget + self.budget * rate / per_node
                edges.append(np.minimum(balance - _NEGLIGIBLE / rate, 1e300))
        return max(self.budget, math.floor(edges[0].max())), math.ceil(edges[1].min())

    def _solve(self, low: int, high: int, *, count_infections: bool) -> float:
        """The infections until the frontier's size leaves (low, high), or its chance to go above.

        Its Markov chain is F′ = m + (d − 1)·Binomial(m, p), where m = F − b.
        """
        from scipy import sparse, stats
        from scipy.sparse.linalg import spsolve

        count, gain = high - low - 1, self.children - 1
        variance = (high - self.budget) * self.p * (1 - self.p)
        reach = _NEGLIGIBLE / 3 + math.sqrt(_NEGLIGIBLE**2 / 9 + 2 * _NEGLIGIBLE * variance)
        width = min(2 * math.ceil(reach) + 2, count // gain + 2)  # Bernstein's inequality.
        if count * width > MOST_TRANSITIONS or high > MOST:
            raise TooLargeError(
                f"This tree's frontier chain is past the limit of {MOST_TRANSITIONS:,} "
                "transitions. Use fewer sources, or the mean-field values."
            )
        exposed = np.arange(low + 1, high)[:, None] - self.budget
        fewest = np.maximum((low - exposed) // gain + 1, np.floor(exposed * self.p - reach))
        infections = np.maximum(fewest, 0).astype(np.int64) + np.arange(width)
        targets = exposed + gain * infections - (low + 1)
        rows, columns = np.nonzero((targets < count) & (infections <= exposed))
        chances = stats.binom.pmf(infections[rows, columns], exposed[rows, 0], self.p)
        moves = sparse.csc_array((chances, (rows, targets[rows, columns])), shape=(count, count))
        if count_infections:
            at_once = exposed[:, 0] * self.p
        else:
            at_once = stats.binom.sf((high - 1 - exposed[:, 0]) // gain, exposed[:, 0], self.p)
        system = sparse.eye_array(count, format="csc") - moves
        if count**2 < _DENSE_WITHIN * moves.nnz:
            values = np.linalg.solve(system.toarray(), at_once)
        else:
            values = spsolve(system, at_once)
        return float(values[self._frontier - low - 1])


def regular_tree(children: int, p: float, budget: int = 0, sources: int = 1) -> RegularTree:
    """Containment on the endless tree in which every node, the root too, has `children` children.

    Args:
        children: The paper's d.
        p: The chance of transmission per edge and round.
        budget: Doses per round.
        sources: The number infected at the start: a connected set that holds the root.

    >>> tree = regular_tree(children=4, p=0.3, budget=2)
    >>> round(tree.critical_budget, 4), round(tree.mean_field_infected, 4)
    (1.8947, 2.7754)
    >>> round(tree.escape_probability, 6), tree.safe_budget(risk=0.01)
    (0.343091, 3)
    """
    return RegularTree(
        check_count("children", children, least=1, most=10**6),
        check_p(p),
        check_count("budget", budget),
        check_count("sources", sources, least=1, most=10**12),
    )
