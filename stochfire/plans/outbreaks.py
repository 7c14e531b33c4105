"""One world's outbreak under a plan, as a small graph of the arcs that transmit.

A plan needs no round-by-round play: once it is known which doses come in time, the infected are
the nodes that live arcs reach. The worlds and the outcomes are those of `model.rules`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.cascade import CascadeScratch, run_cascade
from stochfire.model.intrinsics import LANES, draws_at_most, lowest_bit, wide
from stochfire.model.worlds import (
    HEALTHY,
    NEVER,
    VACCINATED,
    Graph,
    Start,
    arc_delay,
    derive,
    draw_sources,
    infectious_period,
)
from stochfire.plans.heap import Heap, new_heap, pop, push


class Doses(NamedTuple):
    """A plan as kernels read it. Stages are numbered from the last, which is 1, to the first."""

    rounds: NDArray[np.int64]
    """The rounds of the stages, earliest first."""
    lead: NDArray[np.int16]
    """By node: the number of its stage, or 0 for no dose. The dose works if `lead > missed`."""


class Outbreak(NamedTuple):
    """Working memory for one thread. Place 0 is a root, with an arc to each source.

    The other places hold the infected, and the nodes at which a dose stops the infection.
    """

    node: NDArray[np.int32]
    """By place: the node."""
    indptr: NDArray[np.int32]
    heads: NDArray[np.int32]
    """The live arcs, from place to place. An arc to an immune node leads to the root."""
    place: NDArray[np.int32]
    """By node: its place, 0 if it has none, or -1 if it is immune from the start."""
    missed: NDArray[np.int16]
    """By node: how many of the last stages come after the infection does."""
    status: NDArray[np.int8]
    limits: NDArray[np.uint32]


def new_outbreak(graph: Graph, start: Start) -> tuple[Outbreak, Heap]:
    """Room for any outbreak of a scenario. Pages that no outbreak touches cost nothing."""
    size, arcs = len(graph.indptr) - 1, len(graph.heads)
    place = np.zeros(size, np.int32)
    place[start.recovered] = place[start.vaccinated] = -1
    outbreak = Outbreak(
        node=np.zeros(size + 3, np.int32),
        indptr=np.empty(size + 3, np.int32),
        heads=np.empty(size + arcs, np.int32),
        place=place,
        missed=np.zeros(size, np.int16),
        status=np.zeros(size, np.int8),
        limits=np.empty(LANES, np.uint32),
    )
    return outbreak, new_heap(size + arcs)


@inlined
def is_saved(doses: Doses, outbreak: Outbreak, node: int) -> bool:
    """Whether this node's dose comes before the infection."""
    return bool(doses.lead[np.uint32(node)] > outbreak.missed[np.uint32(node)])


@inlined
def _set_limits(graph: Graph, period: int, limits: NDArray[np.uint32]) -> None:
    """With one p for all arcs, the largest draw whose delay is within `period`."""
    chance = -math.expm1(period / graph.scale[0])
    limit = max(math.ceil(chance * 2.0**32 - 0.5) - 1, wide(graph.limit[0]))
    for lane in range(LANES):
        limits[lane] = limit


@inlined
def _live_arcs(
    graph: Graph, world: int, period: int, first: int, width: int, limits: NDArray[np.uint32]
) -> int:
    """A bit for each of `width` arcs from `first` on: whether it transmits within `period`."""
    if period == 1:
        live = draws_at_most(world, first, graph.limit, first & graph.per_arc)
    elif period == NEVER:
        live = -1
    elif not graph.per_arc:
        live = draws_at_most(world, first, limits, 0)
    else:
        live = 0
        for lane in range(width):
            live |= wide(arc_delay(graph, world, first + lane) <= period) << lane
    return int(live & ((1 << width) - 1))


@lean_kernel
def spread(
    graph: Graph, world: int, doses: Doses, outbreak: Outbreak, root: int, first: int, end: int
) -> tuple[int, int]:
    """Follow the live arcs from places `first` to `end` on. Gives the new end, and those saved.

    The graph is written with its places counted from `root`, and arcs to earlier places lead to
    the root. The root itself passes the infection on, whatever its dose.
    """
    nodes, indptr, heads, place = outbreak.node, outbreak.indptr, outbreak.heads, outbreak.place
    arcs, saved, position = wide(indptr[first - root]), wide(0), first
    while position < end:
        node = wide(nodes[np.uint32(position)])
        arc, last = wide(graph.indptr[np.uint32(node)]), wide(graph.indptr[np.uint32(node + 1)])
        if position != root and is_saved(doses, outbreak, node):
            saved += 1
            last = arc
        period = infectious_period(graph, world, node)
        if 1 < period < NEVER and not graph.per_arc:
            _set_limits(graph, period, outbreak.limits)
        while arc < last:
            live = _live_arcs(graph, world, period, arc, min(last - arc, LANES), outbreak.limits)
            while live:  # No branch here depends on whether the head is new.
                head = graph.heads[np.uint32(arc + lowest_bit(live))]
                known = wide(place[head])
                new = wide(known == 0)
                known += end * new
                place[head] = known
                nodes[np.uint32(end)] = head
                end += new
                heads[np.uint32(arcs)] = max(known - root, 0)
                arcs += 1
                live &= live - 1
            arc += LANES
        position += 1
        indptr[np.uint32(position - root)] = arcs
    return end, saved


@inlined
def _mark_missed(
    graph: Graph, world: int, doses: Doses, outbreak: Outbreak, heap: Heap, waiting: int
) -> None:
    """Follow the infection in order of time, from the sources in `heap` up to the last stage."""
    stages, past = len(doses.rounds), wide(0)
    horizon = doses.rounds[stages - 1]
    while waiting:
        now, node, waiting = pop(heap, waiting)
        if outbreak.missed[node]:
            continue
        while doses.rounds[past] <= now:
            past += 1
        outbreak.missed[node] = stages - past
        if now + 1 >= horizon or is_saved(doses, outbreak, node):
            continue
        period = infectious_period(graph, world, node)
        for arc in range(wide(graph.indptr[node]), wide(graph.indptr[node + 1])):
            head = wide(graph.heads[arc])
            if not (outbreak.missed[head] or outbreak.place[head]):
                delay = arc_delay(graph, world, arc)
                if delay <= period and now + delay < horizon:
                    waiting = push(heap, waiting, now + delay, head)


@lean_kernel
def explore(
    graph: Graph, start: Start, world: int, doses: Doses, outbreak: Outbreak, heap: Heap
) -> tuple[int, int]:
    """Fill a clear `outbreak` for this world. Gives the number of places, and of the infected."""
    sources = draw_sources(start, world, outbreak.status, outbreak.heads)
    arrival, waiting = 0.0 if start.preemptive else -1.0, wide(0)
    for position in range(sources):
        node = wide(outbreak.heads[position])
        outbreak.status[node] = HEALTHY
        outbreak.node[position + 1] = node
        outbreak.heads[position] = outbreak.place[node] = position + 1
        if arrival < doses.rounds[len(doses.rounds) - 1]:
            waiting = push(heap, waiting, arrival, node)
    _mark_missed(graph, world, doses, outbreak, heap, waiting)
    outbreak.indptr[0], outbreak.indptr[1] = 0, sources
    places, saved = spread(graph, world, doses, outbreak, wide(0), wide(1), sources + 1)
    return places, places - 1 - saved + len(start.recovered)


@inlined
def forget(outbreak: Outbreak, first: int, end: int) -> None:
    """Clear these places."""
    for position in range(first, end):
        node = np.uint32(outbreak.node[np.uint32(position)])
        outbreak.place[node] = outbreak.missed[node] = 0


@lean_kernel
def count_infected(
    graph: Graph,
    start: Start,
    doses: Doses,
    outbreak: Outbreak,
    heap: Heap,
    worlds: int,
    first: int,
    infected: NDArray[np.int64],
) -> None:
    """Write the number ever infected in worlds `first`, `first + 1`, ... of a stream."""
    for row in range(len(infected)):
        world = derive(worlds, first + row)
        places, infected[row] = explore(graph, start, world, doses, outbreak, heap)
        forget(outbreak, wide(1), places)


@lean_kernel
def count_cascades(
    graph: Graph,
    start: Start,
    dosed: NDArray[np.int32],
    scratch: CascadeScratch,
    worlds: int,
    first: int,
    infected: NDArray[np.int64],
) -> None:
    """A faster `count_infected` for recovery 1, where all the doses are given in round 0."""
    status, queue = scratch.status, scratch.queue
    for row in range(len(infected)):
        world = derive(worlds, first + row)
        drawn, sources = draw_sources(start, world, status, queue), wide(0)
        for node in dosed:
            if start.preemptive or status[node] == HEALTHY:
                status[node] = VACCINATED
        for position in range(drawn):
            queue[sources] = queue[position]
            sources += status[queue[position]] != VACCINATED
        reached, _ = run_cascade(graph, world, scratch, sources)
        infected[row] = reached + len(start.recovered)
        for position in range(reached):
            status[np.uint32(queue[position])] = HEALTHY
        for node in dosed:
            status[node] = HEALTHY
