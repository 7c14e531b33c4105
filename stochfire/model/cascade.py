"""The fast path for recovery 1 with no doses: a search over the arcs whose delay is 1.

It meets the same worlds as `rules`, and gives the same outcomes. Its inner loops have no branch
that depends on a draw.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import LANES, draws_at_most, lowest_bit, wide
from stochfire.model.outcomes import INFECTED, ROUNDS
from stochfire.model.worlds import HEALTHY, INFECTIOUS, Graph, Start, derive, draw_sources


class CascadeScratch(NamedTuple):
    """Working memory for one scenario. Between episodes, `status` marks only the immune."""

    status: NDArray[np.int8]
    queue: NDArray[np.int32]
    blocks: NDArray[np.int64]
    """Runs of `LANES` arcs: the first arc in the high half, a bit for each live arc in the low."""


def new_cascade_scratch(graph: Graph) -> CascadeScratch:
    """Working memory for one thread."""
    size = len(graph.indptr) - 1
    blocks = np.empty(size + len(graph.heads) // LANES + 1, np.int64)
    return CascadeScratch(np.zeros(size, np.int8), np.empty(size + 1, np.int32), blocks)


@inlined
def _infect_next(graph: Graph, world: int, scratch: CascadeScratch, first: int, end: int) -> int:
    """Append to the queue whom `queue[first:end]` infect, and return its new length."""
    status, queue, blocks = scratch
    count = 0
    for position in range(first, end):
        node = np.uint32(queue[np.uint64(position)])
        arc, last = wide(graph.indptr[node]), wide(graph.indptr[node + np.uint32(1)])
        while True:
            live = draws_at_most(world, arc, graph.limit, arc & graph.per_arc)
            live &= (1 << min(last - arc, LANES)) - 1
            blocks[np.uint64(count)] = arc << 32 | live
            count += live != 0
            arc += LANES
            if arc >= last:
                break
    while count:  # Each pass takes one live arc from every block.
        kept = 0
        for position in range(count):
            block = blocks[np.uint64(position)]
            target = graph.heads[np.uint64((block >> 32) + lowest_bit(block))]
            queue[np.uint64(end)] = target
            end += status[target] == HEALTHY
            status[target] |= INFECTIOUS
            block &= block - 1
            blocks[np.uint64(kept)] = block
            kept += (block & 0xFFFFFFFF) != 0
        count = kept
    return end


@lean_kernel
def run_cascade(graph: Graph, world: int, scratch: CascadeScratch, sources: int) -> tuple[int, int]:
    """Spread from `queue[:sources]`, past no node that is marked in `status`.

    Returns the number reached, who are then listed in the queue and marked, and the rounds.
    """
    first, end, rounds = wide(0), sources, 0
    while True:
        reached = _infect_next(graph, world, scratch, first, end)
        if reached == end:
            break
        first, end, rounds = end, reached, rounds + 1
    for position in range(first, end):  # A last, fruitless round is played if there is a frontier.
        node = scratch.queue[position]
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            if scratch.status[graph.heads[arc]] == HEALTHY:
                return end, rounds + 1
    return end, rounds


@lean_kernel
def play_cascades(
    graph: Graph,
    start: Start,
    scratch: CascadeScratch,
    worlds: int,
    first: int,
    outcomes: NDArray[np.int64],
) -> None:
    """Play episodes `first`, `first + 1`, ... of the stream `worlds` into `outcomes`."""
    for row in range(len(outcomes)):
        world = derive(worlds, first + row)
        sources = draw_sources(start, world, scratch.status, scratch.queue)
        reached, rounds = run_cascade(graph, world, scratch, sources)
        outcomes[row, INFECTED] = reached + len(start.recovered)
        outcomes[row, ROUNDS] = rounds + start.preemptive
        for position in range(reached):
            scratch.status[np.uint32(scratch.queue[position])] = HEALTHY
