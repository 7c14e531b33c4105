"""The rules of the game. Everything that plays an episode does so through these kernels.

A node infected in round t is infectious from round t + 1; sources count as infected in round -1.
Each function leaves the board's frontier equal to the healthy nodes under pressure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel, small_kernel
from stochfire.model.board import (
    BATCH,
    UNTOUCHED,
    Board,
    cancel,
    earliest_event,
    schedule,
    take_due,
    turn_to,
)
from stochfire.model.intrinsics import WORDS, fill_words, prefetch, wide
from stochfire.model.worlds import (
    HEALTHY,
    INFECTIOUS,
    NEVER,
    RECOVERED,
    VACCINATED,
    Graph,
    Start,
    arc_delay,
    draw_sources,
    infectious_period,
)

_PERIODS = 2 * BATCH
"""Where a batch keeps its tails' infectious periods in `spare_words`."""
_CACHED_NODES = 2**16
"""A network of up to about this size stays in the processor's cache."""


class Supply(NamedTuple):
    """The doses on offer: `doses[i]` in round `rounds[i]` (sorted), otherwise `constant`."""

    constant: int
    rounds: NDArray[np.int64]
    doses: NDArray[np.int64]
    stock: int


class Game(NamedTuple):
    """A scenario as kernels read it."""

    graph: Graph
    start: Start
    supply: Supply


@inlined
def _next_listed(supply: Supply, now: int) -> int:
    """The position of the first listed round that is not before `now`."""
    low, high = 0, len(supply.rounds)
    while low < high:
        middle = (low + high) >> 1
        if supply.rounds[middle] < now:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def allowance(supply: Supply, now: int, spent: int) -> int:
    """The doses allowed in round `now`, after `spent` in earlier rounds."""
    position = _next_listed(supply, now)
    listed = position < len(supply.rounds) and supply.rounds[position] == now
    return min(wide(supply.doses[position]) if listed else supply.constant, supply.stock - spent)


@inlined
def is_over(board: Board) -> bool:
    """Whether the visible state allows no more spread."""
    return bool(board.tally[0].frontier_size == 0 and not board.tally[0].awaiting_sources)


@inlined
def _touch(board: Board, node: np.uint32) -> None:
    record, tally = board.nodes[node], board.tally[0]
    board.touched[np.uint64(tally.num_touched)] = node
    tally.num_touched += record.frontier_slot == UNTOUCHED
    record.frontier_slot = max(record.frontier_slot, np.int32(0))


@inlined
def _count_closed(graph: Graph, board: Board, node: np.uint32, change: int) -> None:
    if len(board.closed):
        for arc in range(graph.in_indptr[node], graph.in_indptr[node + 1]):
            board.closed[graph.in_tails[arc]] += change


@inlined
def _leave_frontier(board: Board, node: np.uint32) -> None:
    board.tally[0].frontier_size -= 1
    last = board.frontier[np.uint64(board.tally[0].frontier_size)]
    board.frontier[np.uint32(board.nodes[node].frontier_slot)] = last
    board.nodes[last].frontier_slot = board.nodes[node].frontier_slot


@inlined
def _leave_health(graph: Graph, board: Board, node: np.uint32, status: int) -> None:
    board.status[node] = status
    if board.nodes[node].pressure:
        board.nodes[node].pressure = 0
        _leave_frontier(board, node)
    else:
        _touch(board, node)
        _count_closed(graph, board, node, wide(1))


@inlined
def _recover(graph: Graph, board: Board, node: np.uint32) -> None:
    board.status[node] = RECOVERED
    for arc in range(wide(graph.indptr[node]), wide(graph.indptr[node + 1])):
        target = graph.heads[arc]
        if board.status[target] == HEALTHY:
            board.nodes[target].pressure -= graph.pressure[arc & graph.per_arc]
            if not board.nodes[target].pressure:
                _leave_frontier(board, target)
                _count_closed(graph, board, target, wide(-1))


@inlined
def _fetch_ahead(graph: Graph, board: Board, node: np.uint32) -> None:
    """Ask for what a new frontier node will need, so that a batch waits for memory only once."""
    prefetch(board.nodes, node)
    prefetch(graph.in_tails, graph.in_indptr[node])
    prefetch(graph.in_tails, wide(graph.in_indptr[node + 1]) - 1)


@inlined
def _press(graph: Graph, board: Board, count: int, infected_in: int) -> None:
    """Open a batch of arcs to healthy nodes.

    Each word of `spare_words[:count]` holds an arc in its low half, and in its high half the place
    of its tail's period.
    """
    tally = board.tally[0]
    world, now, size, touched = tally.world, tally.round, tally.frontier_size, tally.num_touched
    words = board.spare_words
    for position in range(count if len(board.closed) > _CACHED_NODES else 0):
        _fetch_ahead(graph, board, graph.heads[np.uint32(words[position])])
    kept = 0
    for position in range(count):
        arc = wide(np.uint32(words[position]))
        target = graph.heads[arc]
        record = board.nodes[target]
        is_new = record.pressure == 0
        board.frontier[np.uint64(size)] = board.touched[np.uint64(touched)] = target
        touched += record.frontier_slot == UNTOUCHED
        record.frontier_slot += is_new * (size - record.frontier_slot)
        size += is_new
        record.pressure += graph.pressure[np.uint64(arc & graph.per_arc)]
        # Keep the arcs that bring their head's infection forward.
        delay = arc_delay(graph, world, arc)
        lasts = delay <= words[np.uint64(_PERIODS + (words[position] >> 32))]
        words[np.uint64(kept)], words[np.uint64(BATCH + kept)] = target, infected_in + delay
        kept += lasts & (infected_in + delay < record.due)
    for position in range(kept):
        schedule(board, np.uint32(words[position]), words[BATCH + position], now)
    for position in range(tally.frontier_size, size if len(board.closed) else 0):
        _count_closed(graph, board, board.frontier[position], wide(1))
    tally.frontier_size, tally.num_touched = size, touched


@inlined
def _expose_neighbours(graph: Graph, board: Board, count: int, infected_in: int) -> None:
    """Put the newly infectious `spare_nodes[:count]` to work."""
    tally, words = board.tally[0], board.spare_words
    position = arc = last = period = wide(0)
    while position < count or arc < last:
        listed = wide(0)
        while listed <= BATCH - WORDS and (arc < last or position < count):
            if arc == last:
                node = board.spare_nodes[np.uint64(position)]
                position += 1
                arc, last = wide(graph.indptr[node]), wide(graph.indptr[node + 1])
                period = infectious_period(graph, tally.world, wide(node))
                if period != NEVER:
                    schedule(board, node, infected_in + period, tally.round)
            # Writing more than is kept spares a mispredicted loop over each node's few arcs.
            fill_words(words, listed, arc + (listed << 32))
            words[np.uint64(_PERIODS + listed)] = period
            taken = min(last - arc, WORDS)
            listed, arc = listed + taken, arc + taken
        kept = wide(0)
        for each in range(listed):
            word = words[np.uint64(kept)] = words[each]
            kept += board.status[graph.heads[np.uint32(word)]] == HEALTHY
        _press(graph, board, kept, infected_in)


@lean_kernel
def clear(graph: Graph, board: Board) -> None:
    """Undo an episode that was played on `graph`, at the cost of what it touched."""
    tally = board.tally[0]
    touched_most = tally.num_touched * 16 > len(board.status)
    if touched_most:
        board.closed[:] = 0
    for position in range(tally.num_touched):
        node = board.touched[position]
        if len(board.closed) and not touched_most:
            for arc in range(graph.in_indptr[node], graph.in_indptr[node + 1]):
                board.closed[graph.in_tails[arc]] = 0
        if board.nodes[node].due != NEVER:
            cancel(board, node)
        board.status[node] = HEALTHY
        board.nodes[node].pressure, board.nodes[node].frontier_slot = 0, UNTOUCHED
    tally.round = tally.infected = tally.doses = tally.wasted = tally.doses_left = 0
    tally.frontier_size = tally.num_touched = tally.awaiting_sources = 0


@lean_kernel
def _activate(game: Game, board: Board) -> None:
    """Bring a board on which only `status` and `touched` are set into line with them."""
    tally, count = board.tally[0], wide(0)
    for position in range(tally.num_touched):
        node = board.touched[position]
        if board.status[node] != HEALTHY:
            _count_closed(game.graph, board, node, wide(1))
            tally.infected += board.status[node] != VACCINATED
            board.spare_nodes[count] = node
            count += board.status[node] == INFECTIOUS
    _expose_neighbours(game.graph, board, count, tally.round - 1)
    tally.doses_left = allowance(game.supply, tally.round, tally.doses)


@lean_kernel
def begin(game: Game, board: Board, world: int) -> None:
    """Start an episode in `world`, on a clear board."""
    tally, start = board.tally[0], game.start
    tally.world, tally.awaiting_sources = world, start.preemptive
    status, sources = board.status[: len(game.graph.indptr) - 1], board.spare_nodes.view(np.int32)
    for position in range(draw_sources(start, world, status, sources)):
        node = board.spare_nodes[position]
        _touch(board, node)
        if start.preemptive:
            board.status[node] = HEALTHY
            schedule(board, node, tally.round, tally.round)
    for immune in (start.recovered, start.vaccinated):
        for listed in immune:
            _touch(board, np.uint32(listed))
    _activate(game, board)


@lean_kernel
def resume(
    game: Game, board: Board, status: NDArray[np.int8], now: int, spent: int, world: int
) -> None:
    """Continue in `world` from a visible state whose sources have arisen, on a clear board.

    Waits are memoryless, so this samples the state's true future.
    """
    tally = board.tally[0]
    tally.world, tally.round, tally.doses = world, now, spent
    for node in range(len(status)):
        if status[node] != HEALTHY:
            board.status[node] = status[node]
            _touch(board, np.uint32(node))
    _activate(game, board)


@small_kernel
def vaccinate(graph: Graph, board: Board, node: int) -> bool:
    """Spend one of the round's doses. It is wasted unless `node` is healthy; -1 is no node."""
    tally = board.tally[0]
    tally.doses += 1
    tally.doses_left -= 1
    if node < 0 or board.status[node] != HEALTHY:
        tally.wasted += 1
        return False
    cancel(board, np.uint32(node))
    _leave_health(graph, board, np.uint32(node), wide(VACCINATED))
    return True


@lean_kernel
def spread(game: Game, board: Board) -> None:
    """Finish the round: infect, recover, and open the next one."""
    graph, tally, count = game.graph, board.tally[0], wide(0)
    for position in range(take_due(board)):
        node = board.spare_nodes[position]
        board.nodes[node].due = NEVER
        if board.status[node] == HEALTHY:
            _leave_health(graph, board, node, wide(INFECTIOUS))
            board.spare_nodes[np.uint64(count)] = node
            count += 1
        else:
            _recover(graph, board, node)
    _expose_neighbours(graph, board, count, tally.round)
    turn_to(board, tally.round + 1)
    tally.infected += count
    tally.awaiting_sources = 0
    tally.doses_left = allowance(game.supply, tally.round, tally.doses)


@small_kernel
def skip_to_decision(game: Game, board: Board) -> None:
    """Play on until there is a dose to give or the episode ends, jumping over idle rounds."""
    supply, tally = game.supply, board.tally[0]
    while not tally.doses_left and not is_over(board):
        if not tally.awaiting_sources:
            # A frontier always has an event coming: an infection, or else a recovery.
            next_supply = _next_supply(supply, tally.round, tally.doses)
            turn_to(board, min(earliest_event(board), next_supply))
            tally.doses_left = allowance(supply, tally.round, tally.doses)
        if not tally.doses_left:
            spread(game, board)


@inlined
def _next_supply(supply: Supply, now: int, spent: int) -> int:
    position = _next_listed(supply, now)
    if spent < supply.stock and position < len(supply.rounds):
        return int(supply.rounds[position])
    return NEVER


@small_kernel
def play_round(game: Game, board: Board, nodes: NDArray[np.int32]) -> None:
    """Give doses to `nodes` in order, until the frontier is empty, and finish the round."""
    for node in nodes:
        if not is_over(board):
            vaccinate(game.graph, board, wide(node))
    spread(game, board)
