"""The kernel that explores outwards from the frontier, and scores what lies behind each node.

The work is the frontier's arcs, and at most `MOST_ARCS` more, whatever the network's size.
Layers are taken whole or not at all, so no result depends on how the nodes are numbered.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.model.worlds import HEALTHY, VACCINATED, Graph, Start

MOST_ARCS = 4096
MOST_LAYERS = 16
_NEAR, _FAR = 0.5, 0.9
"""What a node counts for, against its parent, in the two measures of reach."""
_UNSEEN_SHARE = 0.5
"""The share of its onward neighbours that is credited to a node of the unexplored last layer."""
_LEAST_RISK = 1e-9

_COUNTS = (
    "node",
    "layer",  # 0 is the frontier.
    "slot",  # Its place in the view, from 1; 0 for none.
    "root",  # For union-find.
    "front",  # The root of the frontier nodes that touch it or share a child with it.
    "parents",  # Healthy neighbours in the layer before,
    "siblings",  # in its own,
    "children",  # and in the next.
    "only_children",
    "walls",  # Vaccinated neighbours.
)
_MEASURES = (
    "wait",  # Roughly, the rounds until its infection.
    "soonest",
    "inflow",
    "shares",  # Its children, each shared among its parents by how soon they would infect it.
    "grandchildren",
    "near",  # Discounted counts of the nodes behind it, shared in the same way.
    "far",
    "own",  # As `far`, with the shares squared: what few others lead to.
    "priority",
    "front_size",
    "front_growth",
    "front_far",
    "pocket_size",  # A pocket is the frontier nodes that explored healthy nodes connect.
    "pocket_far",
)
SPOT = np.dtype([(n, np.int32) for n in _COUNTS] + [(n, np.float32) for n in _MEASURES], align=True)
LINK = np.dtype(
    [("parent", np.int32), ("child", np.int32), ("rate", np.float32), ("passes", np.float32)],
    align=True,
)
_EXTENT_COUNTS = ("frontier", "next_layer", "explored", "seen", "links", "layers")
EXTENT = np.dtype([(n, np.int64) for n in _EXTENT_COUNTS] + [("p", np.float64)], align=True)


class Survey(NamedTuple):
    """Working memory: a spot for each node seen, layer by layer, and the arcs between layers."""

    place: NDArray[np.int32]
    """By node, its spot's position from 1. All zeros between surveys."""
    spots: NDArray[Any]
    links: NDArray[Any]
    extent: NDArray[Any]


def new_survey(nodes: int, arcs: int) -> Survey:
    """Memory for any network of at most this size."""
    return Survey(
        np.zeros(nodes, np.int32), np.empty(nodes, SPOT), np.empty(arcs, LINK), np.zeros(1, EXTENT)
    )


@inlined
def chance_of(graph: Graph, arc: int) -> float:
    """The p of an arc."""
    return float((graph.limit[arc & graph.per_arc] + 1.0) * 2.0**-32)


@inlined
def chance_ever(graph: Graph, p: float) -> float:
    """The chance that an arc transmits before its tail recovers."""
    return p / (p + graph.recovery - p * graph.recovery)


@inlined
def _add(survey: Survey, node: int, layer: int) -> int:
    position: int = survey.extent[0].seen
    survey.extent[0].seen = survey.place[node] = position + 1
    spot = survey.spots[position]
    spot.node, spot.layer, spot.root = node, layer, position
    spot.slot = spot.parents = spot.siblings = spot.children = spot.only_children = spot.walls = 0
    spot.inflow = spot.shares = spot.grandchildren = 0
    spot.front_size = spot.front_growth = spot.front_far = spot.pocket_size = spot.pocket_far = 0
    spot.near = spot.far = spot.own = 1
    spot.soonest = np.inf
    return position


@lean_kernel
def add_to_frontier(survey: Survey, node: int, risk: float) -> None:
    """Name a healthy node that has this chance of infection in the round, before `explore`."""
    survey.spots[_add(survey, node, wide(0))].wait = 1 / max(risk, _LEAST_RISK)


@lean_kernel
def add_suspects(survey: Survey, start: Start, status: NDArray[np.int8]) -> None:
    """Before the sources arise, the nodes that may become one stand in for the frontier."""
    for node in start.infected:
        if status[node] == HEALTHY:
            add_to_frontier(survey, wide(node), 1.0)
    anyone = start.everyone_probability + start.num_drawn / len(status)
    for position, node in enumerate(start.suspects):
        if status[node] == HEALTHY and not survey.place[node]:
            risk = min(1.0, anyone + start.suspect_probability[position])
            add_to_frontier(survey, wide(node), risk)
    for other in range(len(status) if anyone else 0):
        if status[other] == HEALTHY and not survey.place[other]:
            add_to_frontier(survey, other, min(1.0, anyone))


@lean_kernel
def forget(survey: Survey) -> None:
    """Make the memory ready for another survey."""
    for position in range(survey.extent[0].seen):
        survey.place[survey.spots[position].node] = 0
    survey.extent[0].seen = 0


@inlined
def _root(spots: NDArray[Any], position: int) -> int:
    while spots[position].root != position:
        spots[position].root = spots[spots[position].root].root
        position = wide(spots[position].root)
    return position


@inlined
def _explore_layer(
    graph: Graph, status: NDArray[np.int8], survey: Survey, first: int, stop: int
) -> None:
    """Follow the arcs of the spots from `first` to `stop`, which adds the next layer."""
    spots, extent = survey.spots, survey.extent[0]
    for position in range(first, stop):
        spot, root = spots[position], _root(spots, position)
        for arc in range(wide(graph.indptr[spot.node]), wide(graph.indptr[spot.node + 1])):
            head = wide(graph.heads[arc])
            if status[head] != HEALTHY:
                spot.walls += status[head] == VACCINATED
                continue
            other = wide(survey.place[head]) - 1
            if other < 0:
                other = _add(survey, head, spot.layer + 1)
            if other < first:
                continue
            if spots[other].root != root:
                # The smaller position wins, so that every root is on the frontier.
                other_root = _root(spots, other)
                spots[max(root, other_root)].root = root = min(root, other_root)
            if other < stop:
                spot.siblings += 1
                continue
            p, child, link = chance_of(graph, arc), spots[other], survey.links[extent.links]
            extent.links += 1
            link.parent, link.child = position, other
            link.rate, link.passes = p / (p * spot.wait + 1), chance_ever(graph, p)
            spot.children += 1
            child.parents += 1
            child.inflow += link.rate
            child.soonest = min(child.soonest, spot.wait)


@inlined
def degree_of(graph: Graph, node: int) -> int:
    """The number of arcs out of a node."""
    return int(wide(graph.indptr[node + 1]) - wide(graph.indptr[node]))


@inlined
def _credit_parents(graph: Graph, survey: Survey) -> None:
    """Pass each node's reach back to the frontier, from the last layer inwards."""
    spots, extent = survey.spots, survey.extent[0]
    for position in range(extent.explored, extent.seen):
        spot = spots[position]
        onward = max(0, degree_of(graph, spot.node) - spot.parents) * chance_ever(graph, extent.p)
        spot.near += _NEAR * _UNSEEN_SHARE * onward
        spot.far += _FAR * _UNSEEN_SHARE * onward
        spot.own += _FAR * _UNSEEN_SHARE**2 * onward
    for position in range(extent.links - 1, -1, -1):
        link = survey.links[position]
        parent, child = spots[link.parent], spots[link.child]
        share = link.rate / child.inflow
        credit = share * link.passes
        parent.shares += share
        parent.only_children += child.parents == 1
        parent.grandchildren += share * max(0, degree_of(graph, child.node) - child.parents)
        parent.near += _NEAR * credit * child.near
        parent.far += _FAR * credit * child.far
        parent.own += _FAR * credit * share * child.own


@inlined
def _total_groups(survey: Survey) -> None:
    """Give each spot the totals of its front and its pocket; past the frontier, the largest."""
    spots, extent = survey.spots, survey.extent[0]
    for position in range(extent.frontier):
        spot = spots[position]
        front, pocket = spots[spot.front], spots[_root(spots, position)]
        front.front_size += 1
        front.front_growth += 1 / spot.wait
        front.front_far += spot.far
        pocket.pocket_size += 1
        pocket.pocket_far += spot.far
    for position in range(extent.frontier):
        spot = spots[position]
        _inherit(spot, spots[spot.front], spots[_root(spots, position)])
    for position in range(extent.links):
        parent = spots[survey.links[position].parent]
        _inherit(spots[survey.links[position].child], parent, parent)


@inlined
def _inherit(spot: Any, front: Any, pocket: Any) -> None:
    spot.front_size = max(spot.front_size, front.front_size)
    spot.front_growth = max(spot.front_growth, front.front_growth)
    spot.front_far = max(spot.front_far, front.front_far)
    spot.pocket_size, spot.pocket_far = pocket.pocket_size, pocket.pocket_far


@lean_kernel
def explore(graph: Graph, status: NDArray[np.int8], survey: Survey) -> None:
    """Fill in the spots of the frontier that has been added, and of the layers behind it."""
    spots, extent = survey.spots, survey.extent[0]
    extent.frontier = extent.seen
    extent.explored = extent.links = extent.layers = 0
    total, arcs = 0.0, 0
    for position in range(extent.frontier if graph.per_arc else 0):
        node = spots[position].node
        for arc in range(wide(graph.indptr[node]), wide(graph.indptr[node + 1])):
            total += chance_of(graph, arc)
            arcs += 1
    extent.p = total / arcs if arcs else 1 / spots[0].wait if graph.per_arc else chance_of(graph, 0)

    arcs = 0
    while extent.explored < extent.seen and extent.layers < MOST_LAYERS and arcs <= MOST_ARCS:
        stop = extent.seen
        _explore_layer(graph, status, survey, extent.explored, stop)
        if not extent.layers:
            extent.next_layer = extent.seen - stop
            for position in range(stop):
                spots[position].front = _root(spots, position)
        extent.explored = stop
        extent.layers += 1
        for position in range(stop, extent.seen):
            spot = spots[position]
            spot.wait = max(1 / spot.inflow, spot.soonest + 1)
            arcs += degree_of(graph, spot.node)
    _credit_parents(graph, survey)
    _total_groups(survey)
