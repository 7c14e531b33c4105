"""A start for the search that has no sampling noise: message passing, which is exact on trees.

Each arc carries the chance that its tail is infected other than through its head (Karrer and
Newman). The same equations, run backwards, give what each arc's hazard costs in the end. Near
the epidemic threshold on a large network, samples are too few to rank the nodes as well as that.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stochfire.plans.merged_graph import cascade_matrix
from stochfire.plans.problem import Picks, Problem, highest

_SWEEPS = 6
_MOST_STEPS = 60
_WORK_PER_ARC = 60
_ALMOST_CERTAIN = 1 - 1e-6


class Messages:
    """The outbreak as if the network had no cycles, and all the doses came in round 0."""

    def __init__(self, problem: Problem) -> None:
        matrix, self.size = cascade_matrix(problem, "exact"), problem.size
        self.clock = problem.clock
        self.transmits = np.minimum(matrix.data, _ALMOST_CERTAIN)
        self.tails = np.repeat(np.arange(self.size), np.diff(matrix.indptr))
        self.heads, self.sources = matrix.indices, problem.source_chances
        self.unsaved = self.sources * (not problem.saves_sources)
        """By node: its chance of infection in spite of a dose."""
        # Arcs are numbered from 1, so that entry 0 of a message stands for no reverse arc.
        numbers = sparse.csr_array(
            (np.arange(matrix.nnz) + 1, self.heads, matrix.indptr), matrix.shape
        )
        self.reverse = (
            numbers.T.multiply(numbers > 0) + numbers
        ).tocsr().sorted_indices().data - numbers.data
        self.hazard, self.harm = np.zeros((2, matrix.nnz + 1))

    def savings(self, dosed: list[int], sweeps: int) -> NDArray[np.float64]:
        """By node, about what its dose saves or would save. Goes on from the last call."""
        takes = np.ones(self.size)
        takes[dosed] = 0
        tails, heads, hazard, harm = self.tails, self.heads, self.hazard, self.harm
        exposed_tail, spared_tail = takes[tails] > 0, 1 - self.sources[tails]
        floor = self.transmits * self.unsaved[tails]
        for _ in range(sweeps):
            self.clock.check()
            total = np.bincount(heads, hazard[1:], self.size)
            spared = spared_tail * np.exp(hazard[self.reverse] - total[tails])
            passes = self.transmits * (1 - spared)
            hazard[1:] = -np.log1p(-np.where(exposed_tail, passes, floor))
        healthy = (1 - self.sources) * np.exp(-np.bincount(heads, hazard[1:], self.size))
        slope, onward = np.append(0, self.transmits * spared / (1 - passes)), harm
        for _ in range(sweeps):
            self.clock.check()
            onward = harm * slope
            by_node = healthy + np.bincount(tails, onward[1:], self.size)
            harm[1:] = np.clip(takes[heads] * (by_node[heads] - onward[self.reverse]), 0, self.size)
        beyond = np.bincount(
            tails, harm[1:] * (passes - floor) / (1 - passes * exposed_tail), self.size
        )
        savings: NDArray[np.float64] = 1 - healthy - self.unsaved + beyond
        return savings


def by_messages(problem: Problem, work: float) -> Picks:
    """Add the best nodes a few at a time, and then renew the weakest while the work lasts."""
    messages, total = Messages(problem), sum(problem.doses)
    sweep = _WORK_PER_ARC * (len(messages.heads) + problem.size) + 1e5
    steps = int(np.clip(work / sweep / _SWEEPS - 2, 1, min(_MOST_STEPS, 3 * total)))
    batch = math.ceil(1.5 * total / steps)
    dosed: list[int] = []
    messages.savings([], 2 * _SWEEPS)
    for _ in range(steps):
        savings = messages.savings(dosed, _SWEEPS) * problem.candidates
        kept = savings[dosed]
        savings[dosed] = 0
        new = highest(savings, batch)
        savings[dosed] = kept
        pool = np.append(new, dosed).astype(int)
        dosed = pool[highest(savings[pool], total)].tolist()
    return problem.fill(dosed)
