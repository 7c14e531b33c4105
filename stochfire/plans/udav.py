"""Zhang and Prakash's methods for known cases (DAVA) and for uncertain ones (UDAV)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stochfire.errors import InputError, check_count
from stochfire.model.worlds import INFECTIOUS, derive, draw_sources
from stochfire.plans.likeliest import cut_subtree
from stochfire.plans.merged_graph import MergedGraph
from stochfire.plans.problem import Draft, Problem, check_memory, highest
from stochfire.plans.race import race
from stochfire.plans.sampler import SECOND, Sampler
from stochfire.plans.spectrum import leading_pair, symmetric

_Tree = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]
"""By place: the node, its dominator and its benefit."""

_DIGITS = 10
"""Scores are rounded, so that equal ones tie whatever the order of their sums. The later wins."""


def dava(problem: Problem, *, conversion: str = "exact") -> Draft:
    """The best child of the root, with the dominator tree built anew after each pick."""
    return _by_dominators(problem, _known_cases(problem), conversion)


def dava_fast(problem: Problem, *, conversion: str = "exact") -> Draft:
    """The best children of the root in one dominator tree."""
    graph = MergedGraph(problem, conversion)
    graph.merge(_known_cases(problem))
    benefit = graph.benefits()
    children = np.flatnonzero(graph.tree.dominator[1 : len(benefit)] == 0) + 1
    scores = np.zeros(problem.size)
    scores[graph.tree.node[children]] = benefit[children]
    from_the_end = highest(_rounded(scores)[::-1], sum(problem.doses))
    return Draft(problem.fill(problem.size - 1 - from_the_end))


def expect_dom(problem: Problem, *, conversion: str = "exact") -> Draft:
    """DAVA on the expected graph, with each node weighed by its chance of being healthy."""
    return _by_dominators(problem, problem.source_chances, conversion)


def expect_eig(problem: Problem, *, conversion: str = "exact") -> Draft:
    """Greedy on the drop in the expected graph's largest eigenvalue, weighed likewise."""
    graph = MergedGraph(problem, conversion)
    graph.merge(problem.source_chances)
    root = sparse.csr_array(graph.direct[None])
    inner = symmetric(graph.matrix, problem.scenario.network.directed)
    blocks = [[inner, root.T.tocsr()], [root, sparse.csr_array((1, 1))]]
    matrix, kept = sparse.block_array(blocks, format="csr"), ~graph.blocked
    healthy, vector = _chance_healthy(problem, problem.source_chances), None
    nodes: list[int] = []
    for _ in range(sum(problem.doses)):
        if nodes and problem.clock.expired():
            break
        value, vector = leading_pair(matrix, kept, vector, tolerance=1e-3)
        scores = _rounded(healthy * kept[:-1] * 2 * value * vector[:-1] ** 2)
        if scores.max() <= 0:
            break
        nodes.append(_best(scores))
        kept[nodes[-1]] = False
    return _finish(problem, nodes, scores if nodes else None)


def expect_max(problem: Problem, *, conversion: str = "exact") -> Draft:
    """Whichever of Expect-Dom and Expect-Eig does better when both are simulated."""
    clock, deadline = problem.clock, problem.clock.deadline
    clock.deadline = min(deadline, clock.now() + clock.remaining() / 2)
    plans = {"expect-dom": expect_dom(problem, conversion=conversion).picks}
    clock.deadline = min(deadline, clock.now() + 0.8 * (deadline - clock.now()))
    plans["expect-eig"] = expect_eig(problem, conversion=conversion).picks
    clock.deadline = deadline
    [winner] = race(Sampler(problem), plans, "select", 10 * SECOND)
    return Draft(plans[winner], {"winner": winner})


def sample_cas(problem: Problem, *, samples: int = 200, conversion: str = "exact") -> Draft:
    """Greedy on the mean benefit in the dominator trees of samples of who is infected."""
    samples = check_count("samples", samples, least=1)
    if np.isin(problem.source_chances, (0, 1)).all():
        samples = 1
    cure = "Use fewer samples, or the method 'expect-max'."
    check_memory(
        f"sample-cas with {samples:,} samples", samples * (20.0 * problem.size + 500), cure
    )
    graph, total = MergedGraph(problem, conversion), np.zeros(problem.size + 1)
    trees: list[tuple[NDArray[np.int32], _Tree]] = []
    start, key = problem.scenario._game.start, problem.key("fit")
    for number in range(samples):
        if trees and problem.clock.expired():
            break
        status = np.zeros(problem.size, np.int8)
        draw_sources(start, derive(key, number), status, np.empty(problem.size, np.int32))
        graph.merge((status == INFECTIOUS).astype(np.float64))
        benefit, tree = graph.benefits(), graph.tree
        places = slice(len(benefit))
        total[tree.node[places]] += benefit
        shape = tree.node[places].copy(), tree.dominator[places].copy(), benefit
        trees.append((tree.place.copy(), shape))

    nodes: list[int] = []
    scores, floor = total[:-1], 1e-12 * total.max()
    while len(nodes) < sum(problem.doses) and not problem.clock.expired():
        node = _best(_rounded(scores))
        if scores[node] <= floor:
            break
        for place, shape in trees:
            if place[node] > 0:
                cut_subtree(*shape, int(place[node]), total)
        scores[node] = 0
        nodes.append(node)
    draft = _finish(problem, nodes, scores)
    draft.details["samples"] = len(trees)
    return draft


def _by_dominators(problem: Problem, chances: NDArray[np.float64], conversion: str) -> Draft:
    graph, healthy = MergedGraph(problem, conversion), _chance_healthy(problem, chances)
    graph.merge(chances)
    nodes: list[int] = []
    scores = np.zeros(problem.size)
    while len(nodes) < sum(problem.doses) and not (nodes and problem.clock.expired()):
        benefit = graph.benefits()
        scores[:] = 0
        scores[graph.tree.node[1 : len(benefit)]] = benefit[1:]
        scores = _rounded(scores * healthy)
        if not scores.any():
            break
        nodes.append(_best(scores))
        graph.remove(nodes[-1])
    return _finish(problem, nodes, scores)


def _finish(problem: Problem, nodes: list[int], scores: NDArray[np.float64] | None) -> Draft:
    """The picks. If time cut them short, the rest follow the last scores."""
    rest = highest(scores, sum(problem.doses)) if problem.clock.hit and scores is not None else ()
    return Draft(problem.fill([*nodes, *rest]))


def _known_cases(problem: Problem) -> NDArray[np.float64]:
    known: NDArray[np.bool_] = problem.source_chances == 1
    if not known.any():
        raise InputError(
            "DAVA needs known cases, and this scenario has only random sources. Give infected, "
            "or use the method 'expect-dom'."
        )
    return known.astype(np.float64)


def _chance_healthy(problem: Problem, chances: NDArray[np.float64]) -> NDArray[np.float64]:
    healthy: NDArray[np.float64] = 1 - chances * (not problem.saves_sources)
    healthy[~problem.candidates] = 0
    return healthy


def _best(scores: NDArray[np.float64]) -> int:
    return len(scores) - 1 - int(scores[::-1].argmax())


def _rounded(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    top = float(scores.max())
    rounded: NDArray[np.float64] = (scores / top).round(_DIGITS) if top > 0 else 0 * scores
    return rounded
