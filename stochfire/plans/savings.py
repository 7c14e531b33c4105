"""What one more dose would save, and what each planned dose saves, summed over worlds.

In one world a dose saves its node's dominator subtree (Xie, Zhang, Wang, Lin and Zhang,
"Minimizing the Influence of Misinformation via Vertex Blocking"). Taking a dose back opens a
region that only its node leads to, and a second tree on that region says who could stand in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.model.worlds import Graph, Start, derive
from stochfire.plans.dominators import DominatorTree, build_dominator_tree
from stochfire.plans.heap import Heap
from stochfire.plans.outbreaks import Doses, Outbreak, explore, forget, is_saved, spread

SKIP, TOTAL_ONLY = -2, -1
"""In place of a row: leave a planned dose's saving out, or seek no stand-in for it."""


class Tallies(NamedTuple):
    """Sums over worlds. The last axis holds the sum and the sum of squares."""

    saving: NDArray[np.int64]
    """By (stages missed, node): what the node's dose saves or would save."""
    stand_in: NDArray[np.int64]
    """By (row, node): what the node would save besides, were that row's dose taken back."""


@inlined
def _add(table: NDArray[np.int64], row: int, node: int, before: int, more: int) -> None:
    """Raise one world's term from `before` by `more`."""
    table[np.uint32(row), np.uint32(node), 0] += more
    table[np.uint32(row), np.uint32(node), 1] += more * (2 * before + more)


@lean_kernel
def _weigh(
    doses: Doses,
    outbreak: Outbreak,
    root: int,
    places: int,
    nothing: NDArray[np.bool_],
    tree: DominatorTree,
) -> None:
    """Build the tree of the graph in `outbreak`, with nodes for places and only infected sizes."""
    build_dominator_tree(outbreak.indptr[: places + 1], outbreak.heads, wide(0), nothing, tree)
    for position in range(1, places):
        at = np.uint32(position)
        node = outbreak.node[np.uint32(root + tree.node[at])]
        tree.node[at] = node
        tree.size[at] = not is_saved(doses, outbreak, wide(node))
    for position in range(places - 1, 0, -1):
        at = np.uint32(position)
        tree.size[np.uint32(tree.dominator[at])] += tree.size[at]


@lean_kernel
def tally_savings(
    graph: Graph,
    start: Start,
    doses: Doses,
    outbreak: Outbreak,
    heap: Heap,
    nothing: NDArray[np.bool_],
    tree: DominatorTree,
    region_tree: DominatorTree,
    rows: NDArray[np.int32],
    tallies: Tallies,
    worlds: int,
    first: int,
    infected: NDArray[np.int64],
) -> int:
    """Add worlds `first`, `first + 1`, ... to `tallies`, and count the places visited.

    `rows` gives each planned node's row of `stand_in`. `nothing` is all false.
    """
    visited = wide(0)
    for number in range(len(infected)):
        world = derive(worlds, first + number)
        places, infected[number] = explore(graph, start, world, doses, outbreak, heap)
        _weigh(doses, outbreak, wide(0), places, nothing, tree)
        visited += places
        for position in range(1, places):
            node, saving = wide(tree.node[position]), wide(tree.size[position])
            if not saving and rows[node] != SKIP:
                row = wide(rows[node])
                outbreak.node[places], outbreak.indptr[0] = node, 0
                end, saved = spread(graph, world, doses, outbreak, places, places, places + 1)
                saving = end - places - saved
                visited += end - places
                if row >= 0:
                    _weigh(doses, outbreak, places, end - places, nothing, region_tree)
                    for inner in range(1, end - places):
                        below = wide(region_tree.node[inner])
                        _add(tallies.stand_in, row, below, wide(0), wide(region_tree.size[inner]))
                    above = tree.dominator[position]
                    while above:
                        gate = wide(tree.node[above])
                        if outbreak.missed[gate] < doses.lead[node]:
                            _add(tallies.stand_in, row, gate, wide(tree.size[above]), saving)
                        above = tree.dominator[above]
                forget(outbreak, places + 1, end)
            _add(tallies.saving, wide(outbreak.missed[np.uint32(node)]), node, wide(0), saving)
        forget(outbreak, wide(1), places)
    return int(visited)
