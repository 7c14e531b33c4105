"""The kernels of DAVA: the likeliest path to each node, and sums of it over dominator subtrees."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.plans.dominators import DominatorTree
from stochfire.plans.heap import Heap, pop, push

COVERED = -1.0


class Paths(NamedTuple):
    """A tree of likeliest paths from a root that lies outside the graph."""

    chance: NDArray[np.float64]
    """By node: the probability of its likeliest path."""
    parent: NDArray[np.int32]
    """By node: the one before it on that path, or -1."""
    stale: NDArray[np.bool_]
    """By node: whether its path has yet to be found."""


@lean_kernel
def mark_stale(
    indptr: NDArray[np.int32],
    heads: NDArray[np.int32],
    paths: Paths,
    top: int,
    stack: NDArray[np.int32],
) -> None:
    """Mark `top`, and every node whose likeliest path passes it."""
    stack[0], depth = top, wide(1)
    while depth:
        depth -= 1
        node = stack[depth]
        paths.stale[node] = True
        for arc in range(indptr[node], indptr[node + 1]):
            if paths.parent[heads[arc]] == node:
                stack[depth] = heads[arc]
                depth += 1


@lean_kernel
def find_likeliest(
    indptr: NDArray[np.int32],
    heads: NDArray[np.int32],
    transmits: NDArray[np.float64],
    direct: NDArray[np.float64],
    blocked: NDArray[np.bool_],
    paths: Paths,
    heap: Heap,
) -> None:
    """Find the paths of the stale nodes. `direct` is the probability of the root's own arc."""
    chance, parent, stale = paths
    size, waiting = len(direct), wide(0)
    for node in range(size):
        if stale[node]:
            stale[node] = not blocked[node]
            chance[node], parent[node] = direct[node] * stale[node], -1
    for tail in range(size):
        if chance[tail] and not stale[tail]:
            for arc in range(indptr[tail], indptr[tail + 1]):
                head = np.uint32(heads[np.uint32(arc)])
                if stale[head] and chance[tail] * transmits[arc] > chance[head]:
                    chance[head], parent[head] = chance[tail] * transmits[arc], tail
    for node in range(size):
        if stale[node] and chance[node]:
            waiting = push(heap, waiting, -chance[node], node)
    while waiting:
        _, tail, waiting = pop(heap, waiting)
        if stale[tail]:
            stale[tail] = False
            for arc in range(indptr[tail], indptr[tail + 1]):
                head = np.uint32(heads[np.uint32(arc)])
                if stale[head] and chance[tail] * transmits[arc] > chance[head]:
                    chance[head], parent[head] = chance[tail] * transmits[arc], tail
                    waiting = push(heap, waiting, -chance[head], wide(head))
    for node in range(size):
        stale[node] = False


@lean_kernel
def build_undirected_tree(
    indptr: NDArray[np.int32],
    heads: NDArray[np.int32],
    direct: NDArray[np.float64],
    blocked: NDArray[np.bool_],
    tree: DominatorTree,
) -> int:
    """A faster `build_dominator_tree`, without sizes, if each arc but the root's has its reverse.

    The root is the last node. Dominators are then cut vertices, found from Tarjan's low points.
    """
    root, low, parent = len(direct), tree.semi, tree.dominator
    for node in range(root):
        tree.place[node] = root + 1 if blocked[node] else -1
    tree.place[root], tree.node[0], parent[0], low[0], tree.cursor[0] = 0, root, 0, 0, indptr[root]
    count, here = wide(1), wide(0)
    while True:
        arc, end, least = wide(tree.cursor[here]), wide(indptr[tree.node[here] + 1]), low[here]
        while arc < end and tree.place[np.uint32(heads[np.uint32(arc)])] >= 0:
            least = min(least, tree.place[np.uint32(heads[np.uint32(arc)])])
            arc += 1
        low[here], tree.cursor[here] = least, arc + 1
        if arc < end:
            head = heads[arc]
            tree.place[head], tree.node[count], tree.cursor[count] = count, head, indptr[head]
            parent[count], low[count] = here, 0 if direct[head] else here
            here, count = count, count + 1
        elif here:
            here = wide(parent[here])
            low[here] = min(low[here], least)
        else:
            break
    for node in range(root):
        if blocked[node]:
            tree.place[node] = -1
    for place in range(1, count):
        if low[place] < parent[place]:
            parent[place] = parent[parent[place]]
    return int(count)


@lean_kernel
def sum_subtrees(dominator: NDArray[np.int32], values: NDArray[np.float64]) -> None:
    """Turn each place's value into the sum over its subtree."""
    for place in range(len(values) - 1, 0, -1):
        values[np.uint32(dominator[place])] += values[place]


@lean_kernel
def cut_subtree(
    nodes: NDArray[np.int32],
    dominator: NDArray[np.int32],
    benefit: NDArray[np.float64],
    top: int,
    total: NDArray[np.float64],
) -> None:
    """Take the subtree at place `top` out of a tree's benefits, and of their `total` by node."""
    if benefit[top] == COVERED:
        return
    above = dominator[top]
    while above:
        benefit[above] -= benefit[top]
        total[nodes[above]] -= benefit[top]
        above = dominator[above]
    for place in range(top, len(nodes)):
        inside = place == top or benefit[np.uint32(dominator[place])] == COVERED
        if inside and benefit[place] != COVERED:
            total[nodes[place]] -= benefit[place]
            benefit[place] = COVERED
