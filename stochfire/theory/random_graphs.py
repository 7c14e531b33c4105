"""Erdős–Rényi graphs. The containment paper, Theorem 5.4 and Proposition 5.1."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass
from functools import cached_property

from stochfire.errors import InputError, check_count
from stochfire.theory.assumptions import MOST, check_number, check_p, check_threshold
from stochfire.theory.recurrence import Recurrence, dose_effect


@dataclass(frozen=True)
class ErdosRenyi:
    """An outbreak on a random graph. See `erdos_renyi`."""

    nodes: int
    mean_degree: float
    p: float
    sources: int
    max_degree: int

    @property
    def recurrence(self) -> Recurrence:
        """The upper bound's model: z nodes are expected to have at most c·z edges out."""
        return Recurrence(self.mean_degree * self.p, 0, self.p, self.sources)

    @property
    def lower_recurrence(self) -> Recurrence:
        """The lower bound's model, up to `peak_size`: the chord of p × the expected neighbours."""
        peak = self.peak_size
        share_reached = -math.expm1(peak * math.log1p(-self.mean_degree / self.nodes))
        slope = self.p * (self.nodes - peak) * share_reached / peak
        return Recurrence(slope, 0, dose_effect(self.p, self.max_degree), self.sources)

    @cached_property
    def peak_size(self) -> int:
        """θmax: the size of the set that is expected to have the most neighbours."""
        chance = self.mean_degree / self.nodes

        def is_past_peak(size: int) -> bool:
            # g(z + 1) ≤ g(z), rearranged so that no large numbers cancel.
            missed = math.exp(size * math.log1p(-chance))
            return missed * (1 + chance * (self.nodes - size - 1)) <= 1

        return 1 + bisect.bisect_left(range(1, self.nodes), True, key=is_past_peak)

    def upper_budget(self, threshold: float = math.inf) -> float:
        """A mean-field budget above which the expected infected stay within `threshold`."""
        return self.recurrence.least_budget(threshold)

    def lower_budget(self, threshold: float = math.inf) -> float:
        """A mean-field budget below which they do not. A threshold must be at most `peak_size`.

        With no threshold, it is a budget below which the outbreak passes `peak_size`.
        """
        limit, peak = check_threshold(threshold, self.sources), self.peak_size
        if self.sources > peak or peak < limit < math.inf:
            raise InputError(
                f"The lower bound on this random graph holds only up to {peak:,} infected, where "
                "the frontier is largest. Keep the sources and the threshold to that."
            )
        return self.lower_recurrence.least_budget(limit)


def erdos_renyi(
    nodes: int, mean_degree: float, p: float, sources: int = 1, max_degree: int | None = None
) -> ErdosRenyi:
    """Containment on G(n, c / n), with sources chosen without regard to its edges.

    Args:
        nodes: The paper's n.
        mean_degree: The paper's c, above 1.
        p: The chance of transmission per edge and round.
        sources: The number infected at the start.
        max_degree: The largest degree, Δ. Giving it tightens the lower bound where Δp < 1.

    >>> graph = erdos_renyi(nodes=1000, mean_degree=4, p=0.25, sources=10)
    >>> round(graph.lower_budget(), 2), graph.upper_budget()
    (1.03, 20.0)
    """
    nodes = check_count("nodes", nodes, least=2, most=MOST)
    mean_degree = check_number("mean_degree", mean_degree)
    if not 1 < mean_degree < nodes:
        raise InputError(
            "The bounds for a random graph assume a mean degree above 1 and below the number of "
            f"nodes, not {mean_degree:g}."
        )
    largest = nodes - 1 if max_degree is None else max_degree
    return ErdosRenyi(
        nodes,
        mean_degree,
        check_p(p),
        check_count("sources", sources, least=1, most=nodes),
        check_count("max_degree", largest, least=int(mean_degree), most=nodes - 1),
    )
