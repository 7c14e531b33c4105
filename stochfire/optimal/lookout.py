"""The bound at one node of the search: how many more must fall, whatever is done from here.

Each node that the infection would reach passes a weight of 1 back along its quickest paths, in
equal shares. A dose at time t has a price, and a node passes on no more than the price of
vaccinating it. The weight that gets back, less the price of all doses, is a Lagrangian bound.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.optimal.agenda import VISIT, is_empty, pop, push
from stochfire.optimal.revealed import World, doses_by, live_arcs

SLACK = 1e-6
"""More than the rounding error of a bound."""
_FARTHEST = 4
"""Look no further than where the nodes outnumber the doses by this many times what is needed."""

_NODE = np.dtype(
    [("arrival", np.int64), ("parents", np.int32), ("sure_parents", np.int32), ("share", float)]
)
_REACHED = np.dtype([("node", np.int64), ("links", np.int64), ("sure", np.int64), ("load", float)])
_LAYER = np.dtype([(name, np.int64) for name in ("time", "end", "doses", "spare")])
_REPORT = np.dtype([("work", np.int64), ("price", float), ("least_chosen", float)])


class Lookout(NamedTuple):
    """Working memory. Between calls, `nodes` holds only the arrivals from infected nodes."""

    nodes: NDArray[Any]
    reached: NDArray[Any]
    """In order of time, after one empty entry. `links` is where the node's links end."""
    layers: NDArray[Any]
    """The runs of `reached` that share a time, after one empty entry."""
    links: NDArray[Any]
    """The arcs that were the quickest way to their head when they were seen."""
    changed: NDArray[Any]
    largest: NDArray[np.float64]
    report: NDArray[Any]
    """For the first layer: the price of a dose, and the least load that one is given to."""


def new_lookout(size: int, arcs: int) -> Lookout:
    """Working memory for a graph of this size."""
    return Lookout(
        nodes=np.zeros(size, _NODE),
        reached=np.zeros(size + 1, _REACHED),
        layers=np.zeros(size + 1, _LAYER),
        links=np.empty(arcs, VISIT),
        changed=np.empty(size, VISIT),
        largest=np.empty(size + 1),
        report=np.zeros(1, _REPORT),
    )


@inlined
def _offer(largest: NDArray[np.float64], last: int, load: float) -> None:
    """Keep `largest[: last + 1]` the largest loads so far, in falling order."""
    if load > largest[last]:
        while last and largest[last - 1] < load:
            largest[last] = largest[last - 1]
            last -= 1
        largest[last] = load


@lean_kernel
def _weigh(lookout: Lookout, depth: int) -> float:
    """The bound from the first `depth` layers. Each price is set so that the doses just sell."""
    nodes, reached, largest = lookout.nodes, lookout.reached, lookout.largest
    report, horizon = lookout.report[0], lookout.layers[depth].time
    bound = price = 0.0
    for number in range(depth, 0, -1):
        layer, first = lookout.layers[number], lookout.layers[number - 1].end + 1
        buyers = min(layer.spare, layer.end + 1 - first)
        for rank in range(buyers + 1):
            largest[rank] = price
        for position in range(np.uint64(first), np.uint64(layer.end + 1)):
            load, links = 1.0, np.uint64(reached[position - np.uint64(1)].links)
            for index in range(links, np.uint64(reached[position].links)):
                link = lookout.links[index]
                head = nodes[np.uint64(link.node)]
                if link.time == head.arrival and link.time <= horizon:
                    load += head.share
            reached[position].load = load
            _offer(largest, buyers, load)
        price = largest[buyers]
        report.price = price
        report.least_chosen = largest[buyers - 1] if 0 < buyers == layer.spare else price
        bound -= price * layer.doses
        for position in range(np.uint64(first), np.uint64(layer.end + 1)):
            entry = reached[position]
            node, weight = nodes[np.uint64(entry.node)], min(entry.load, price)
            bound += weight if entry.sure else 0.0
            node.share = 0.0 if entry.sure else weight / node.parents
    last = lookout.layers[depth].end
    report.work += 4 * last + reached[last].links
    return bound


@lean_kernel
def look_ahead(world: World, lookout: Lookout, used: int, needed: int) -> float:
    """A bound on further infections, given the exposed nodes in the agenda and the doses used.

    It stops early on passing `needed`. Otherwise the first layer's loads match the bound.
    """
    nodes, reached, layers, agenda = lookout.nodes, lookout.reached, lookout.layers, world.agenda
    count = links = changed = depth = offered = spare = at_hand = work = 0
    best_depth, best_surplus, weighed, next_check, bound = 1, 0, 0, needed, 0.0
    while True:
        time, node = (-1, -1) if is_empty(agenda) else pop(agenda)
        if node >= 0 and nodes[np.uint64(node)].arrival != time:
            continue
        if time != layers[depth].time:
            if depth:
                layers[depth].end = count
                spare = max(0, spare - (count - layers[depth - 1].end))
                if count - offered >= best_surplus:
                    best_depth, best_surplus = depth, count - offered
                if best_depth != weighed and (best_surplus >= next_check or node < 0):
                    bound, weighed = _weigh(lookout, wide(best_depth)), best_depth
                    next_check = best_surplus * 3 // 2 + 1
                    if bound > needed - 1 + SLACK or best_surplus >= _FARTHEST * needed:
                        break
            if node < 0:
                break
            depth += 1
            fresh = doses_by(world.capacity, time) - used - offered
            at_hand, offered, spare = offered, offered + fresh, spare + fresh
            layers[depth].time, layers[depth].doses, layers[depth].spare = time, fresh, spare
        # With more sure parents than doses, a node is reached on time whatever is done.
        own = nodes[np.uint64(node)]
        sure = not own.parents or own.sure_parents > at_hand
        first, end = live_arcs(world, node)
        work += 16 + wide(end - first)
        for arc in range(first, end):
            head, then = nodes[world.heads[arc]], time + world.delays[arc]
            if then >= head.arrival + (head.parents > 0):
                continue
            if then < head.arrival:
                if not head.parents:
                    before = lookout.changed[np.uint64(changed)]
                    before.node, before.time = world.heads[arc], head.arrival
                    changed += 1
                head.arrival, head.parents, head.sure_parents = then, 0, 0
                push(agenda, then, wide(world.heads[arc]))
            head.parents += 1
            head.sure_parents += sure
            link = lookout.links[np.uint64(links)]
            link.node, link.time = world.heads[arc], then
            links += 1
        count += 1
        entry = reached[np.uint64(count)]
        entry.node, entry.links, entry.sure = node, links, sure
    for index in range(changed):
        before = lookout.changed[index]
        head = nodes[np.uint64(before.node)]
        head.arrival, head.parents = before.time, 0
    lookout.report[0].work += work
    return bound
