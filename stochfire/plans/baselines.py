"""Methods that rank the nodes once, and give the earliest doses to the highest."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from stochfire.plans.problem import Draft, Problem

_DAMPING = 0.85


def by_score(problem: Problem, scores: NDArray[np.float64]) -> Draft:
    """The candidates with the highest scores. Ties go to the higher degree, then to the earlier."""
    nodes, count = np.flatnonzero(problem.candidates), sum(problem.doses)
    if count:
        nodes = nodes[scores[nodes] >= np.partition(scores[nodes], -count)[-count]]
    order = np.lexsort((-problem.scenario.network.degrees[nodes], -scores[nodes]))
    return Draft(problem.fill(nodes[order]))


def random(problem: Problem) -> Draft:
    """Uniformly among the nodes that may be healthy."""
    return by_score(problem, problem.rng("random").random(problem.size))


def degree(problem: Problem) -> Draft:
    """By the sum of p over a node's arcs."""
    return by_score(problem, problem.contacts.sum(axis=1))


def eigenvector(problem: Problem) -> Draft:
    """By eigenvector centrality."""
    from stochfire.plans.spectrum import leading_pair, symmetric

    matrix = symmetric(problem.contacts, problem.scenario.network.directed)
    return by_score(problem, leading_pair(matrix)[1])


def netshield(problem: Problem) -> Draft:
    """Greedy on the shield value (Tong et al., "On the Vulnerability of Large Graphs")."""
    from stochfire.plans.spectrum import leading_pair, symmetric

    matrix = symmetric(problem.contacts, problem.scenario.network.directed)
    value, vector = leading_pair(matrix)
    scores, nodes = np.where(problem.candidates, 2 * value * vector**2, -np.inf), []
    for _ in range(sum(problem.doses)):
        if problem.clock.expired():
            break
        node = int(scores.argmax())
        row = slice(*matrix.indptr[node : node + 2])
        neighbours = matrix.indices[row]
        scores[neighbours] -= 2 * vector[node] * matrix.data[row] * vector[neighbours]
        scores[node] = -np.inf
        nodes.append(node)
    return Draft(problem.fill([*nodes, *by_score(problem, scores).picks]))


def pagerank(problem: Problem) -> Draft:
    """By PageRank along the arcs, weighted by p."""
    return by_score(problem, _pagerank(problem, np.ones(problem.size)))


def personalized_pagerank(problem: Problem) -> Draft:
    """By the PageRank of a walk that restarts at the sources, each by its chance."""
    return by_score(problem, _pagerank(problem, problem.source_chances))


def acquaintance(problem: Problem) -> Draft:
    """A random contact of a random node, again and again: one of those who could infect it."""
    arcs = (problem.contacts > 0).astype(np.float64)
    chances = arcs @ (1 / np.maximum(arcs.sum(axis=0), 1))
    # The order in which exponential clocks ring is that of draws with repeats skipped.
    return by_score(problem, chances / problem.rng("acquaintance").exponential(size=problem.size))


def _pagerank(problem: Problem, restart: NDArray[np.float64]) -> NDArray[np.float64]:
    matrix, restart = problem.contacts, restart / (restart.sum() or 1)
    weights, rank = matrix.sum(axis=1), restart
    weights[weights == 0] = np.inf
    while True:
        moved = _DAMPING * (matrix.T @ (rank / weights))
        previous, rank = rank, moved + (1 - moved.sum()) * restart
        if np.abs(rank - previous).sum() < 1e-9 or problem.clock.expired():
            return np.asarray(rank).round(15)
