"""Dominator trees, compiled and with no recursion.

Node u dominates v if every path from the root to v passes u, so removing u cuts off exactly its
subtree. The algorithm is Semi-NCA (Georgiadis, Tarjan and Werneck, "Finding Dominators in
Practice"). For several sources, add a root with an arc to each.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide

_UNSEEN, _BLOCKED = -1, -2


class DominatorTree(NamedTuple):
    """A tree and its working memory, reusable by one thread.

    The reached nodes have places 0, 1, ..., the root first and each node after its dominators.
    """

    node: NDArray[np.int32]
    """By place: the node."""
    dominator: NDArray[np.int32]
    """By place: the place of the immediate dominator. The root's is 0."""
    size: NDArray[np.int32]
    """By place: how many nodes it dominates, itself included."""
    place: NDArray[np.int32]
    """By node: its place, or a negative number if it was not reached."""
    semi: NDArray[np.int32]
    ancestor: NDArray[np.int32]
    cursor: NDArray[np.int32]
    last_rear: NDArray[np.int32]
    """By place: the end of a linked list of the arcs that enter it from later places."""
    rear_tail: NDArray[np.int32]
    rear_link: NDArray[np.int32]


def new_dominator_tree(nodes: int, arcs: int) -> DominatorTree:
    """Room for the tree of any graph with at most this many nodes and arcs."""
    by_node, by_arc = np.empty((8, nodes), np.int32), np.empty((2, arcs), np.int32)
    return DominatorTree(*by_node, *by_arc)


@inlined
def _enter(tree: DominatorTree, node: int, place: int, parent: int, first_arc: int) -> None:
    at = np.uint32(place)
    tree.place[np.uint32(node)] = place
    tree.node[at] = node
    tree.dominator[at] = tree.ancestor[at] = tree.semi[at] = parent
    tree.cursor[at] = first_arc
    tree.last_rear[at] = -1
    tree.size[at] = 1


@inlined
def _search(
    indptr: NDArray[np.int32], heads: NDArray[np.int32], root: int, tree: DominatorTree
) -> int:
    """Number the nodes depth first. Leaves each one's parent in `dominator` and `ancestor`."""
    _enter(tree, root, wide(0), wide(0), wide(indptr[root]))
    count, here, rears = wide(1), wide(0), wide(0)
    arc, end = wide(indptr[root]), wide(indptr[root + 1])
    while True:
        if arc == end:
            if here == 0:
                return int(count)
            here = wide(tree.dominator[np.uint32(here)])
            arc = wide(tree.cursor[np.uint32(here)])
            end = wide(indptr[np.uint32(tree.node[np.uint32(here)] + 1)])
            continue
        head = wide(heads[np.uint32(arc)])
        arc += 1
        there = wide(tree.place[np.uint32(head)])
        if there == _UNSEEN:
            tree.cursor[np.uint32(here)] = arc
            arc, end = wide(indptr[np.uint32(head)]), wide(indptr[np.uint32(head + 1)])
            _enter(tree, head, count, here, arc)
            here = count
            count += 1
        elif there > here:
            tree.semi[np.uint32(there)] = min(wide(tree.semi[np.uint32(there)]), here)
        elif there > 0:
            tree.rear_tail[np.uint32(rears)] = here
            tree.rear_link[np.uint32(rears)] = tree.last_rear[np.uint32(there)]
            tree.last_rear[np.uint32(there)] = rears
            rears += 1


@inlined
def _least_semi(tree: DominatorTree, place: int, current: int) -> int:
    """The least semi-dominator from `place` up to, but not including, places up to `current`.

    The path is compressed, and `semi` then holds that least value along it.
    """
    semi, ancestor, path = tree.semi, tree.ancestor, tree.cursor
    depth, top = wide(0), place
    while ancestor[np.uint32(top)] > current:
        path[np.uint32(depth)] = top
        depth += 1
        top = wide(ancestor[np.uint32(top)])
    least, above = semi[np.uint32(top)], ancestor[np.uint32(top)]
    while depth:
        depth -= 1
        at = np.uint32(path[np.uint32(depth)])
        least = min(least, semi[at])
        semi[at], ancestor[at] = least, above
    return int(least)


@lean_kernel
def build_dominator_tree(
    indptr: NDArray[np.int32],
    heads: NDArray[np.int32],
    root: int,
    blocked: NDArray[np.bool_],
    tree: DominatorTree,
) -> int:
    """Fill `tree` for the graph without its `blocked` nodes, and count the nodes reached.

    Node v has arcs to `heads[indptr[v]:indptr[v + 1]]`; loops and repeats are allowed. The root
    is never blocked, and is counted. The work is in proportion to `indptr` and the arcs reached.

    >>> indptr, heads = np.int32([0, 2, 3, 4, 5, 5]), np.int32([1, 2, 3, 3, 4])
    >>> tree = new_dominator_tree(5, 5)
    >>> build_dominator_tree(indptr, heads, 0, np.zeros(5, bool), tree)
    5
    >>> tree.size[tree.place].tolist()
    [5, 1, 1, 2, 1]
    """
    for node in range(len(indptr) - 1):
        tree.place[node] = _BLOCKED if blocked[node] else _UNSEEN
    count = _search(indptr, heads, root, tree)

    for place in range(count - 1, 0, -1):
        at = np.uint32(place)
        least, rear = wide(tree.semi[at]), wide(tree.last_rear[at])
        while rear >= 0 and least:
            tail = wide(tree.rear_tail[np.uint32(rear)])
            if tail != place:
                least = min(least, _least_semi(tree, tail, place))
            rear = wide(tree.rear_link[np.uint32(rear)])
        # Compression overwrites `semi`, so the true value is kept in the list's spent slot.
        tree.semi[at] = tree.last_rear[at] = least

    for place in range(1, count):
        at = np.uint32(place)
        above = tree.dominator[at]
        while above > tree.last_rear[at]:
            above = tree.dominator[np.uint32(above)]
        tree.dominator[at] = above
    for place in range(count - 1, 0, -1):
        tree.size[np.uint32(tree.dominator[np.uint32(place)])] += tree.size[np.uint32(place)]
    return count
