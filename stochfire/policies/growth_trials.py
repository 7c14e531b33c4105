"""The kernels of the state-dependent budget: short futures of a state, with no doses.

`LANES` trajectories run at once, as the bits of a word. They need one p and no recovery, and
touch only the frontier and what lies just beyond it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import LANES, draws_at_most, wide
from stochfire.model.worlds import HEALTHY, INFECTIOUS, Graph, derive, risk_of


class Patch(NamedTuple):
    """The healthy nodes that some trajectory has exposed, in slots from 1, the frontier first."""

    slot_of: NDArray[np.uint32]
    """By node; 0 for none."""
    node: NDArray[np.uint32]
    ill: NDArray[np.uint32]
    """By slot, a bit for each trajectory in which the node is infected."""
    hit: NDArray[np.uint32]
    """Likewise, in which it will be when this round ends."""
    exposed: NDArray[np.uint32]
    """Likewise, in which a node infected since the state is its neighbour."""
    is_linked: NDArray[np.bool_]
    """Whether its arcs to healthy nodes are listed, as pairs of slots, in `tails` and `heads`."""
    tails: NDArray[np.uint32]
    heads: NDArray[np.uint32]
    limits: NDArray[np.uint32]
    """For each cut, `LANES` copies of the largest draw at which that many cases infect a node."""


def new_patch(graph: Graph, largest_cut: int) -> Patch:
    """Working memory for one call of `run_trials`."""
    room = len(graph.indptr) + 1
    node, ill, hit, exposed = np.empty((4, room), np.uint32)
    tails, heads = np.empty((2, len(graph.heads) + 1), np.uint32)
    limits = np.empty((largest_cut + 1) * LANES, np.uint32)
    slot_of, is_linked = np.zeros(room, np.uint32), np.zeros(room, np.bool_)
    return Patch(slot_of, node, ill, hit, exposed, is_linked, tails, heads, limits)


@inlined
def _degree(graph: Graph, node: int) -> int:
    """The number of nodes that can infect this one."""
    return int(wide(graph.in_indptr[np.uint64(node + 1)] - graph.in_indptr[np.uint64(node)]))


@inlined
def _link(
    graph: Graph, status: NDArray[np.int8], patch: Patch, slot: int, slots: int, links: int
) -> tuple[int, int]:
    """List a node's arcs, and give its healthy neighbours slots. Returns both new totals.

    Entries are always written, and kept by counting them, so that no branch depends on a node.
    """
    node = wide(patch.node[np.uint64(slot)])
    for arc in range(graph.indptr[np.uint64(node)], graph.indptr[np.uint64(node + 1)]):
        target = graph.heads[np.uint64(arc)]
        is_healthy = status[target] == HEALTHY
        is_new = is_healthy & (patch.slot_of[target] == 0)
        head = wide(patch.slot_of[target]) + slots * is_new
        patch.slot_of[target], patch.node[np.uint64(slots)] = head, target
        patch.tails[np.uint64(links)], patch.heads[np.uint64(links)] = slot, head
        slots += is_new
        links += is_healthy
    return slots, links


@inlined
def _draw_hits(graph: Graph, patch: Patch, cuts: NDArray[np.int64], links: int, key: int) -> None:
    """One round's transmissions. The state's own cases act through one draw for each node."""
    for position in range(len(cuts)):
        hits = draws_at_most(key, position * LANES, patch.limits, cuts[position] * LANES)
        patch.hit[np.uint64(position + 1)] |= hits
    for link in range(links):
        hits = draws_at_most(key, (len(cuts) + link) * LANES, graph.limit, wide(0))
        patch.hit[patch.heads[link]] |= hits & patch.ill[patch.tails[link]]


@inlined
def _clear(patch: Patch, first: int, end: int) -> None:
    for slot in range(first, end):
        patch.ill[np.uint64(slot)] = patch.hit[np.uint64(slot)] = 0
        patch.exposed[np.uint64(slot)] = 0


@inlined
def _count_lane(words: NDArray[np.uint32], first: int, end: int, lane: int) -> int:
    count, bit = np.uint32(0), np.uint32(1 << lane)
    for slot in range(first, end):
        count = np.uint32(count + np.uint32(np.uint32(words[np.uint64(slot)] & bit) != 0))
    return int(wide(count))


@lean_kernel
def run_trials(
    graph: Graph,
    status: NDArray[np.int8],
    frontier: NDArray[np.int32],
    cuts: NDArray[np.int64],
    key: int,
    patch: Patch,
    infections: NDArray[np.int64],
    frontier_sizes: NDArray[np.int64],
) -> int:
    """Write, by trajectory and round, the infections since the state and the frontier's size.

    Returns the largest degree on the state's frontier or among the infected of any trajectory;
    past 1 / p, where it no longer matters, any degree that is past 1 / p.
    """
    beyond, links, largest = len(frontier) + 1, wide(0), 0
    for entry in range(len(patch.limits)):
        patch.limits[entry] = max(int(risk_of(graph, entry // LANES) * 2.0**32) - 1, 0)
    for position in range(len(frontier)):
        node = wide(np.uint32(frontier[position]))
        patch.slot_of[node], patch.node[position + 1] = position + 1, node
        largest = max(largest, _degree(graph, node))
    for node in range(len(status)):
        if _degree(graph, node) > largest and status[node] == INFECTIOUS:
            largest = _degree(graph, node)
            if largest * risk_of(graph, wide(1)) > 1:
                break

    slots, (trajectories, depth) = beyond, infections.shape
    for first in range(0, trajectories, LANES):
        lanes = min(trajectories - first, LANES)
        _clear(patch, wide(0), slots)
        for step in range(depth):
            _draw_hits(graph, patch, cuts, links, derive(key, first * depth + step))
            known = slots
            for slot in range(1, known):
                patch.ill[slot] = patch.hit[slot] & ((1 << lanes) - 1)
                if patch.ill[slot] and not patch.is_linked[slot]:
                    patch.is_linked[slot] = True
                    largest = max(largest, _degree(graph, wide(patch.node[slot])))
                    slots, links = _link(graph, status, patch, slot, slots, links)
            _clear(patch, known, slots)
            for link in range(links):
                patch.exposed[patch.heads[link]] |= patch.ill[patch.tails[link]]
            for lane in range(lanes):
                ill = _count_lane(patch.ill, wide(1), known, lane)
                exposed = len(frontier) + _count_lane(patch.exposed, beyond, slots, lane)
                infections[first + lane, step] = ill
                frontier_sizes[first + lane, step] = exposed - ill
    return largest


@lean_kernel
def widest_frontier(
    infections: NDArray[np.int64], frontier_sizes: NDArray[np.int64], by_mean: bool
) -> tuple[int, float]:
    """The positive number of infections whose mean, or least, frontier is largest, and that size.

    `infections` is sorted. The first of equals wins, and (0, -1) says that nothing grew.
    """
    best, widest, first = 0, -1.0, 0
    while first < len(infections):
        end, total, least = first, 0, frontier_sizes[first]
        while end < len(infections) and infections[end] == infections[first]:
            total, least = total + frontier_sizes[end], min(least, frontier_sizes[end])
            end += 1
        size = total / (end - first) if by_mean else float(least)
        if infections[first] and size > widest:
            best, widest = infections[first], size
        first = end
    return best, widest
