"""A world with nothing hidden: the deterministic game that searches and relaxations work on.

Time t means the spread of round t - 1, so sources have time 0. A dose need only be given by the
time at which the infection arrives at its node. So a solution is just a set of nodes, and it is
feasible if, for each t, those reached by time t are no more than the doses offered before it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.model.worlds import (
    HEALTHY,
    INFECTIOUS,
    NEVER,
    VACCINATED,
    Graph,
    arc_delay,
    infectious_period,
)
from stochfire.optimal.agenda import Agenda, new_agenda

CLOSED = 0
"""As a time of arrival: the node is not healthy."""

_FACTS = np.dtype([(name, np.int64) for name in ("key", "infected", "exposed")])


class Capacity(NamedTuple):
    """From time `opens[i]` on, `doses[i]` doses have been offered in all. Both rise from 0."""

    opens: NDArray[np.int64]
    doses: NDArray[np.int64]


class World(NamedTuple):
    """One world, whose arcs are drawn when they are first needed. One thread owns it."""

    graph: Graph
    capacity: Capacity
    ends: NDArray[np.int64]
    """A node's live arcs run from `graph.indptr[node]` to here; -1 until they are drawn."""
    heads: NDArray[np.uint32]
    delays: NDArray[np.int64]
    arrival: NDArray[np.int64]
    """When the sources themselves reach each node: a time, `NEVER` or `CLOSED`."""
    exposed: NDArray[np.int64]
    """The nodes that they do reach."""
    facts: NDArray[Any]
    agenda: Agenda


def new_world(graph: Graph, capacity: Capacity) -> World:
    """Room for the worlds of a graph."""
    size, arcs = len(graph.indptr) - 1, len(graph.heads)
    return World(
        graph,
        capacity,
        ends=np.empty(size, np.int64),
        heads=np.empty(arcs, np.uint32),
        delays=np.empty(arcs, np.int64),
        arrival=np.empty(size, np.int64),
        exposed=np.empty(size, np.int64),
        facts=np.zeros(1, _FACTS),
        agenda=new_agenda(size + arcs + 1),
    )


@inlined
def level_at(capacity: Capacity, time: int) -> int:
    """The entry of `capacity` that holds at this time."""
    low, high = 0, min(time, len(capacity.opens) - 1)
    if capacity.opens[np.uint64(high)] <= time:  # Always so with doses in every round.
        return high
    while high - low > 1:
        middle = (low + high) >> 1
        if capacity.opens[middle] <= time:
            low = middle
        else:
            high = middle
    return low


@inlined
def doses_by(capacity: Capacity, time: int) -> int:
    """The doses that come soon enough for a node that is reached at this time."""
    doses: int = capacity.doses[np.uint64(level_at(capacity, time))]
    return doses


@lean_kernel
def _draw_arcs(world: World, node: int) -> None:
    graph, key = world.graph, world.facts[0].key
    period, end = infectious_period(graph, key, node), wide(graph.indptr[node])
    for arc in range(end, wide(graph.indptr[node + 1])):
        if world.arrival[graph.heads[arc]] != CLOSED:
            delay = arc_delay(graph, key, arc)
            world.heads[end], world.delays[end] = graph.heads[arc], delay
            end += delay <= period
    world.ends[node] = end


@inlined
def live_arcs(world: World, node: int) -> tuple[np.uint64, np.uint64]:
    """The range of `heads` and `delays` that holds the arcs over which this node transmits."""
    if world.ends[np.uint64(node)] < 0:
        _draw_arcs(world, node)
    return np.uint64(world.graph.indptr[np.uint64(node)]), np.uint64(world.ends[np.uint64(node)])


@inlined
def _expose(world: World, node: int, time: int) -> None:
    if world.arrival[node] == NEVER:
        world.exposed[world.facts[0].exposed] = node
        world.facts[0].exposed += 1
    world.arrival[node] = min(world.arrival[node], time)


@lean_kernel
def reveal(world: World, key: int, status: NDArray[np.int8], pending: bool) -> None:
    """Make this the world `key`. If `pending`, the infectious are sources yet to arise."""
    facts = world.facts[0]
    facts.key, facts.infected, facts.exposed = key, 0, 0
    for node in range(len(status)):
        healthy = status[node] == HEALTHY or (pending and status[node] == INFECTIOUS)
        world.arrival[node], world.ends[node] = NEVER if healthy else CLOSED, -1
        facts.infected += not healthy and status[node] != VACCINATED
    for node in range(len(status)):
        if status[node] == INFECTIOUS and pending:
            _expose(world, node, wide(1))
        elif status[node] == INFECTIOUS:
            first, end = live_arcs(world, node)
            for arc in range(first, end):
                _expose(world, wide(world.heads[arc]), world.delays[arc])
