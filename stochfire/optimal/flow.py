"""A bound for worlds that are too large to search: the dual of the linear program over paths.

Send up to one unit from the sources to each node. A dose that is due at time t stops only flow
that passes its node at t or later. So if no node carries more than `price[t]` from t on, then the
flow, less the price of all doses, is a bound on the infections. Any prices and any flow will do:
the flow is greedy, and the prices rise where more nodes are full than there are doses.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import draw, wide
from stochfire.model.worlds import NEVER
from stochfire.optimal.agenda import is_empty, pop, push, wipe
from stochfire.optimal.revealed import World, level_at, live_arcs

_FULL = 1e-2
_MOST_WAVES = 12
_SETTLED = 0.005

_NODE = np.dtype(
    [("arrival", np.int64), ("parent", np.int64), ("ties", np.int64)]
    + [(name, float) for name in ("room", "demand", "asked", "granted")]
)
_LEVEL = np.dtype([(name, float) for name in ("premium", "price", "full", "kept", "trend")])
_STATUS = np.dtype(
    [("steps", np.int64), ("work", np.int64), ("bound", float), ("stride", float), ("bias", float)]
)


class Flow(NamedTuple):
    """Working memory. `status.bound` is the best bound so far on the further infections."""

    nodes: NDArray[Any]
    order: NDArray[np.int64]
    levels: NDArray[Any]
    """By entry of the capacity. A price is the sum of the premiums from its level on."""
    status: NDArray[Any]


def new_flow(world: World) -> Flow:
    """Working memory for the worlds of one graph. Zero `status` for each new world."""
    size = len(world.arrival)
    levels = np.zeros(len(world.capacity.doses), _LEVEL)
    return Flow(np.zeros(size, _NODE), np.empty(size, np.int64), levels, np.zeros(1, _STATUS))


@inlined
def _grow_tree(world: World, flow: Flow, wave: int) -> int:
    """List in order the nodes that quickest paths reach or end at, passing no full node."""
    nodes, agenda, count = flow.nodes, world.agenda, 0
    wipe(agenda)
    for position in range(world.facts[0].exposed):
        node = world.exposed[position]
        nodes[node].parent = -1
        push(agenda, nodes[node].arrival, node)
    while not is_empty(agenda):
        time, node = pop(agenda)
        own = nodes[np.uint64(node)]
        if own.arrival != time:
            continue
        flow.order[np.uint64(count)] = node
        count += 1
        # A node is reached no sooner than in the waves before, so its room can only shrink.
        own.room, own.asked = min(own.room, flow.levels[level_at(world.capacity, time)].price), 0.0
        if own.room < _FULL:
            continue
        first, end = live_arcs(world, node)
        flow.status[0].work += 32 + wide(end - first)
        for arc in range(first, end):
            head, then = nodes[world.heads[arc]], time + world.delays[arc]
            if then < head.arrival:
                head.arrival, head.parent, head.ties = then, node, 1
                push(agenda, then, wide(world.heads[arc]))
            elif then == head.arrival and head.parent >= 0:  # Share the load among equal paths.
                head.ties += 1
                if draw(wave, wide(arc)) * head.ties < 2**32:
                    head.parent = node
    return count


@inlined
def _fill_tree(flow: Flow, count: int) -> float:
    """Send as much as the tree can carry, and give the amount."""
    nodes, sent = flow.nodes, 0.0
    for position in range(count - 1, -1, -1):
        own = nodes[np.uint64(flow.order[position])]
        own.granted = min(own.room, own.demand + own.asked)
        if own.parent >= 0:
            nodes[np.uint64(own.parent)].asked += own.granted
    for position in range(count):
        own = nodes[np.uint64(flow.order[position])]
        amount = own.granted * (nodes[np.uint64(own.parent)].granted if own.parent >= 0 else 1.0)
        kept = min(amount, own.demand)
        own.room, own.demand, sent = own.room - amount, own.demand - kept, sent + kept
        own.granted = (amount - kept) / own.asked if own.asked else 0.0  # Now a share.
    return sent


@lean_kernel
def _send(world: World, flow: Flow) -> float:
    """Send flow in waves, and count by level the nodes that hold the last wave back."""
    nodes, levels, total = flow.nodes, flow.levels, 0.0
    for node in range(len(nodes)):
        nodes[node].arrival, nodes[node].room, nodes[node].demand = world.arrival[node], np.inf, 1.0
    flow.status[0].work += len(nodes) + len(levels)
    for wave in range(_MOST_WAVES):
        count = _grow_tree(world, flow, wave)
        sent = _fill_tree(flow, count)
        total += sent
        last = sent <= _SETTLED * total or wave == _MOST_WAVES - 1
        for position in range(count):
            node = flow.order[position]
            if last and nodes[node].room < _FULL:
                levels[level_at(world.capacity, nodes[node].arrival)].full += 1
            nodes[node].arrival = world.arrival[node]
        if last:
            break
    return total


@lean_kernel
def improve_flow(world: World, flow: Flow, steps: int) -> None:
    """Try `steps` more sets of prices, each a step away from the best so far."""
    status, levels, doses = flow.status[0], flow.levels, world.capacity.doses
    if not status.steps:
        status.bound, status.stride, status.bias = -np.inf, 1.0, 0.0
        premium = 0.1 * math.sqrt(len(flow.nodes))
        for level in range(1, len(levels)):
            premium *= 0.75
            levels[level].kept, levels[level].trend = premium + 1e-4 / level**2, 0.0
    for _ in range(steps):
        status.steps += 1
        price = cost = 0.0
        for level in range(len(levels) - 1, 0, -1):
            entry = levels[level]
            entry.premium = entry.kept * math.exp(status.stride * (entry.trend - status.bias))
            price += entry.premium
            cost += entry.premium * doses[level]
            entry.price, entry.full = price, 0.0
        levels[0].price = NEVER
        bound = _send(world, flow) - cost
        if bound <= status.bound:
            # A greedy flow fills more nodes than a least cut holds, which pushes prices too high.
            status.stride, status.bias = 0.7 * status.stride, status.bias + 0.2
            continue
        status.bound, status.stride = bound, min(1.0, 1.2 * status.stride)
        status.bias *= 0.7
        full = 0.0
        for level in range(1, len(levels)):
            entry = levels[level]
            full += entry.full
            entry.kept = max(entry.premium, 1e-12)
            entry.trend = max(-1.0, min(1.0, 2 * math.log((full + 0.5) / (doses[level] + 0.5))))
