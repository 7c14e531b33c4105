"""Through whom the infection would travel, if nobody were vaccinated."""

from __future__ import annotations

import heapq

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import kernel
from stochfire.model.intrinsics import draw, wide
from stochfire.model.worlds import (
    HEALTHY,
    INFECTIOUS,
    Graph,
    Start,
    arc_delay,
    derive,
    draw_sources,
    infectious_period,
)

_TIES = 9
"""A child of the world's stream that the world itself does not use."""


@kernel
def count_descendants(graph: Graph, start: Start, world: int, counts: NDArray[np.int64]) -> None:
    """Write for each node how many infections pass through it in this world, its own included.

    Among neighbours that would infect a node in the same round, one is credited at random.
    """
    size, ties = len(counts), derive(world, wide(_TIES))
    status, order = np.zeros(size, np.int8), np.empty(size, np.int32)
    parent, due, reached = np.empty(size, np.int64), np.empty(size, np.int64), wide(0)
    counts[:], due[:] = 0, np.iinfo(np.int64).max
    heap = [(wide(0), wide(0), wide(0), wide(0)) for _ in range(0)]
    for position in range(draw_sources(start, world, status, order)):
        source = wide(order[position])
        status[source] = HEALTHY
        heapq.heappush(heap, (wide(0), wide(0), source, wide(-1)))
    while heap:
        now, _, node, infector = heapq.heappop(heap)
        if status[node] != HEALTHY:
            continue
        status[node], parent[node], order[reached] = INFECTIOUS, infector, node
        reached += 1
        period = infectious_period(graph, world, node)
        for arc in range(wide(graph.indptr[node]), wide(graph.indptr[node + 1])):
            head = wide(graph.heads[arc])
            if status[head] == HEALTHY:
                delay = arc_delay(graph, world, arc)
                if delay <= period and now + delay <= due[head]:
                    due[head] = now + delay
                    heapq.heappush(heap, (now + delay, draw(ties, arc), head, node))
    for position in range(reached - 1, -1, -1):
        node = wide(order[position])
        counts[node] += 1
        if parent[node] >= 0:
            counts[parent[node]] += counts[node]
