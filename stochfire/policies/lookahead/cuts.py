"""When the infection would arrive at each node, and the cheapest cuts that keep it away."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, kernel, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.policies.lookahead.outlook import Arcs, Outlook

_LEAST_HAZARD = 1e-12
_FATAL_EXPOSURE = 0.8
"""A node is taken to fall when its summed hazard reaches this: between the median and the mean."""

NODE_VALUE = 8
"""Flows are whole numbers; this many stand for one infection."""
_UNSEEN = -1
_MOST_WAVES = 24
_WORK_PER_VISIT = 4


class Flow(NamedTuple):
    """A preflow from the infection to the nodes in danger, each of which asks for `NODE_VALUE`.

    Node v is split into an entry 2v and an exit 2v + 1, joined by an arc whose capacity is the
    price of its dose. A minimum cut is then a wall that minimises its price plus the value of
    the nodes left to the infection.
    """

    along: NDArray[np.int64]
    """By arc."""
    through: NDArray[np.int64]
    """By node: from its entry to its exit."""
    unmet: NDArray[np.int64]
    """By half node: the demand that waits there."""
    level: NDArray[np.int32]
    """By half node: its distance from the infection over unsaturated arcs; negative for none."""
    queue: NDArray[np.uint32]


def new_flow(arcs: Arcs, outlook: Outlook) -> Flow:
    """No flow yet."""
    size = len(outlook.risk)
    unmet = np.zeros(2 * size, np.int64)
    unmet[1::2] = NODE_VALUE * outlook.in_danger
    along, through = np.zeros(len(arcs.heads), np.int64), np.zeros(size, np.int64)
    return Flow(along, through, unmet, np.empty(2 * size, np.int32), np.empty(2 * size, np.uint32))


@kernel
def time_arrivals(
    arcs: Arcs, outlook: Outlook, scratch: NDArray[np.float64], order: NDArray[np.int32]
) -> None:
    """List the nodes in danger by their typical rounds until infection, which are at least 1.

    This is fast marching: every fallen neighbour adds its hazard from the time that it fell.
    `scratch` is three rows of zeros, and the first is left holding those rounds.
    """
    arrival, hazard, lead = scratch[0], scratch[1], scratch[2]
    heap, count = [(np.inf, wide(0))], wide(0)
    for position in range(outlook.frontier_size):
        node = wide(outlook.nodes[position])
        hazard[node] = -math.log1p(-min(outlook.risk[node], 1 - 1e-9))
        heapq.heappush(heap, (max(_FATAL_EXPOSURE / max(hazard[node], _LEAST_HAZARD), 1.0), node))
    while count < len(order):
        now, node = heapq.heappop(heap)
        if arrival[node]:
            continue
        arrival[node], order[count] = now, node
        count += 1
        for arc in range(arcs.indptr[node], arcs.indptr[node + 1]):
            head = wide(arcs.heads[arc])
            if outlook.in_danger[head] and not arrival[head]:
                hazard[head] += arcs.hazard[arc]
                lead[head] += arcs.hazard[arc] * now
                due = (_FATAL_EXPOSURE + lead[head]) / max(hazard[head], _LEAST_HAZARD)
                heapq.heappush(heap, (max(due, now + 1), head))


@inlined
def _visit(flow: Flow, half: int, level: int, count: int) -> int:
    if flow.level[half] != _UNSEEN:
        return count
    flow.level[half], flow.queue[count] = level, half
    return count + 1


@inlined
def _measure(arcs: Arcs, outlook: Outlook, price: NDArray[np.int64], flow: Flow) -> int:
    """Set the levels by a breadth-first search, and count the half nodes reached."""
    for each in range(len(price)):
        flow.level[2 * each] = flow.level[2 * each + 1] = _UNSEEN - (not outlook.in_danger[each])
    count: int = wide(0)
    position = wide(0)
    for slot in range(outlook.frontier_size):
        count = _visit(flow, 2 * wide(outlook.nodes[slot]), wide(0), count)
    while position < count:
        half = wide(flow.queue[position])
        node, level = np.uint32(half >> 1), wide(flow.level[half]) + 1
        position += 1
        if half & 1:
            for arc in range(arcs.indptr[node], arcs.indptr[node + 1]):
                count = _visit(flow, 2 * wide(arcs.heads[arc]), level, count)
            if flow.through[node]:
                count = _visit(flow, half - 1, level, count)
            continue
        if flow.through[node] < price[node]:
            count = _visit(flow, half + 1, level, count)
        if flow.through[node]:
            for entry in range(arcs.in_indptr[node], arcs.in_indptr[node + 1]):
                if flow.along[arcs.in_arcs[entry]]:
                    count = _visit(flow, 2 * wide(arcs.in_tails[entry]) + 1, level, count)
    return count


@inlined
def _hand_over(flow: Flow, half: int, nearer: int, most: int) -> int:
    amount: int = max(min(wide(flow.unmet[half]), most), 0)
    flow.unmet[half] -= amount
    flow.unmet[nearer] += amount
    return amount


@inlined
def _draw_to_exit(arcs: Arcs, price: NDArray[np.int64], flow: Flow, half: int) -> None:
    node, nearer = np.uint32(half >> 1), flow.level[half] - 1
    if flow.level[half - 1] == nearer:
        flow.through[node] += _hand_over(flow, half, half - 1, price[node] - flow.through[node])
    if flow.unmet[half]:
        for arc in range(arcs.indptr[node], arcs.indptr[node + 1]):
            entry = 2 * wide(arcs.heads[arc])
            if flow.along[arc] and flow.level[entry] == nearer:
                flow.along[arc] -= _hand_over(flow, half, entry, flow.along[arc])


@inlined
def _draw_to_entry(arcs: Arcs, price: NDArray[np.int64], flow: Flow, half: int) -> None:
    """Ask each nearer neighbour for what it can pass, and the last of them for the rest."""
    node, nearer, last = np.uint32(half >> 1), flow.level[half] - 1, wide(-1)
    for entry in range(arcs.in_indptr[node], arcs.in_indptr[node + 1]):
        tail = wide(arcs.in_tails[entry])
        if flow.level[2 * tail + 1] == nearer:
            last, room = wide(entry), price[tail] - flow.through[tail] - flow.unmet[2 * tail + 1]
            flow.along[arcs.in_arcs[entry]] += _hand_over(flow, half, 2 * tail + 1, room)
            if not flow.unmet[half]:
                return
    if flow.level[half + 1] == nearer:
        flow.through[node] -= _hand_over(flow, half, half + 1, flow.through[node])
    if last >= 0:
        source = 2 * wide(arcs.in_tails[last]) + 1
        flow.along[arcs.in_arcs[last]] += _hand_over(flow, half, source, flow.unmet[half])


@lean_kernel
def saturate(
    arcs: Arcs, outlook: Outlook, price: NDArray[np.int64], flow: Flow, limit: float
) -> int:
    """Raise the flow to a maximum, unless the work passes `limit` first, and count the work.

    Afterwards the wall is the nodes whose entry has a level and whose exit has none. It is a
    true cut even if the flow was cut short. Prices may rise between calls, but must not fall.
    """
    work: int = wide(0)
    for _ in range(_MOST_WAVES):
        count, moved = _measure(arcs, outlook, price, flow), False
        work += len(price) // 4
        for position in range(count - 1, outlook.frontier_size - 1, -1):
            half = wide(flow.queue[position])
            arcs_out = wide(arcs.indptr[(half >> 1) + 1]) - wide(arcs.indptr[half >> 1])
            work += _WORK_PER_VISIT + arcs_out
            if flow.unmet[half]:
                moved = True
                if half & 1:
                    _draw_to_exit(arcs, price, flow, half)
                else:
                    _draw_to_entry(arcs, price, flow, half)
        if not moved or work > limit:
            break
    return work
