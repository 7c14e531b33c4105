"""Keeping a plan to the doses that can matter."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from stochfire.plans.problem import Picks, Problem, highest


def exposed_nodes(problem: Problem, picks: Picks) -> NDArray[np.bool_]:
    """By node: whether the infection can get to it at all, past the doses of round 0."""
    sources = problem.source_chances > 0
    if (sources | problem.immune).all() or not sources.any():
        return sources
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra

    passes = np.ones(problem.size)
    passes[[node for node, stage in picks.items() if problem.rounds[stage] == 0]] = 0
    if not problem.saves_sources:
        passes[sources] = 1
    arcs = sparse.diags_array(passes) @ problem.contacts
    hops = dijkstra(arcs, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    exposed: NDArray[np.bool_] = np.isfinite(hops)
    return exposed


def keep_useful(problem: Problem, picks: Picks) -> Picks:
    """`picks` without doses that the infection cannot reach, and spare ones spent by degree."""
    exposed = exposed_nodes(problem, picks)
    picks = {node: stage for node, stage in picks.items() if exposed[node]}
    if not problem.open_stages(picks):
        return picks
    scores = (exposed & problem.candidates) * (1 + problem.contacts.sum(axis=1))
    picks = problem.fill(highest(scores, sum(problem.doses)), picks)
    exposed = exposed_nodes(problem, picks)
    return {node: stage for node, stage in picks.items() if exposed[node]}
