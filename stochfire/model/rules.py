"""The rules of the game. Everything that plays an episode does so through these kernels.

A node infected in round t is infectious from round t + 1; sources count as infected in round -1.
Each function leaves the board's frontier equal to the healthy nodes under pressure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.board import Board, cancel, schedule
from stochfire.model.intrinsics import wide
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
def _touch(board: Board, node: int) -> None:
    if not board.nodes[node].touched:
        board.nodes[node].touched = 1
        board.touched[board.tally[0].num_touched] = node
        board.tally[0].num_touched += 1


@inlined
def _count_closed(graph: Graph, board: Board, node: int, change: int) -> None:
    if board.tally[0].counts_closed:
        for arc in range(graph.in_indptr[node], graph.in_indptr[node + 1]):
            board.nodes[graph.in_tails[arc]].closed += change


@inlined
def _leave_frontier(board: Board, node: int) -> None:
    board.tally[0].frontier_size -= 1
    last, slot = board.frontier[board.tally[0].frontier_size], board.nodes[node].frontier_slot
    board.frontier[slot] = last
    board.nodes[last].frontier_slot = slot


@inlined
def _leave_health(graph: Graph, board: Board, node: int, status: int) -> None:
    board.status[node] = status
    cancel(board, node)
    if board.nodes[node].pressure:
        board.nodes[node].pressure = 0
        _leave_frontier(board, node)
    else:
        _touch(board, node)
        _count_closed(graph, board, node, wide(1))


@inlined
def _expose_neighbours(graph: Graph, board: Board, node: int, now: int) -> None:
    """Put a node that was infected in round `now` to work."""
    tally = board.tally[0]
    period = infectious_period(graph, tally.world, node)
    if period != NEVER:
        schedule(board, node, now + period)
    for arc in range(wide(graph.indptr[node]), wide(graph.indptr[node + 1])):
        target = wide(graph.heads[arc])
        if board.status[target] != HEALTHY:
            continue
        if not board.nodes[target].pressure:
            board.nodes[target].frontier_slot = tally.frontier_size
            board.frontier[tally.frontier_size] = target
            tally.frontier_size += 1
            _touch(board, target)
            _count_closed(graph, board, target, wide(1))
        board.nodes[target].pressure += graph.pressure[arc & graph.per_arc]
        delay = arc_delay(graph, tally.world, arc)
        if delay <= period:
            schedule(board, target, now + delay)


@inlined
def _recover(graph: Graph, board: Board, node: int) -> None:
    board.status[node] = RECOVERED
    cancel(board, node)
    for arc in range(wide(graph.indptr[node]), wide(graph.indptr[node + 1])):
        target = wide(graph.heads[arc])
        if board.status[target] == HEALTHY:
            board.nodes[target].pressure -= graph.pressure[arc & graph.per_arc]
            if not board.nodes[target].pressure:
                _leave_frontier(board, target)
                _count_closed(graph, board, target, wide(-1))


@lean_kernel
def clear(graph: Graph, board: Board) -> None:
    """Undo an episode that was played on `graph`, at the cost of what it touched."""
    tally = board.tally[0]
    for position in range(tally.num_touched):
        node = board.touched[position]
        if tally.counts_closed:
            for arc in range(graph.in_indptr[node], graph.in_indptr[node + 1]):
                board.nodes[graph.in_tails[arc]].closed = 0
        board.status[node] = HEALTHY
        record = board.nodes[node]
        record.pressure = record.event_slot = record.touched = 0
    tally.round = tally.infected = tally.doses = tally.wasted = tally.doses_left = 0
    tally.frontier_size = tally.num_events = tally.num_touched = tally.awaiting_sources = 0


@lean_kernel
def _activate(graph: Graph, board: Board) -> None:
    """Bring a board on which only `status` and `touched` are set into line with them."""
    tally = board.tally[0]
    for position in range(tally.num_touched):
        node = wide(board.touched[position])
        _count_closed(graph, board, node, wide(1))
        tally.infected += board.status[node] != VACCINATED
        if board.status[node] == INFECTIOUS:
            _expose_neighbours(graph, board, node, tally.round - 1)


@lean_kernel
def begin(game: Game, board: Board, world: int) -> None:
    """Start an episode in `world`, on a clear board."""
    tally, start = board.tally[0], game.start
    tally.world = world
    size = len(game.graph.indptr) - 1
    # The frontier is still empty, so its array can hold the sources for a moment.
    for position in range(draw_sources(start, world, board.status[:size], board.frontier)):
        node = wide(board.frontier[position])
        if start.preemptive:
            board.status[node] = HEALTHY
            schedule(board, node, tally.round)
        else:
            _touch(board, node)
    for immune in (start.recovered, start.vaccinated):
        for listed in immune:
            _touch(board, wide(listed))
    _activate(game.graph, board)
    for slot in range(1, tally.num_events + 1 if start.preemptive else 0):
        _touch(board, board.events[slot].node)
    tally.awaiting_sources = start.preemptive
    tally.doses_left = allowance(game.supply, tally.round, tally.doses)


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
            _touch(board, node)
    _activate(game.graph, board)
    tally.doses_left = allowance(game.supply, now, spent)


@lean_kernel
def vaccinate(graph: Graph, board: Board, node: int) -> bool:
    """Spend one of the round's doses. It is wasted unless `node` is healthy; -1 is no node."""
    tally = board.tally[0]
    tally.doses += 1
    tally.doses_left -= 1
    if node < 0 or board.status[node] != HEALTHY:
        tally.wasted += 1
        return False
    _leave_health(graph, board, node, wide(VACCINATED))
    return True


@lean_kernel
def spread(game: Game, board: Board) -> None:
    """Finish the round: infect, recover, and open the next one."""
    graph, tally = game.graph, board.tally[0]
    while tally.num_events and board.events[1].round == tally.round:
        node = board.events[1].node
        if board.status[node] == HEALTHY:
            tally.infected += 1
            _leave_health(graph, board, node, wide(INFECTIOUS))
            _expose_neighbours(graph, board, node, tally.round)
        else:
            _recover(graph, board, node)
    tally.round += 1
    tally.awaiting_sources = 0
    tally.doses_left = allowance(game.supply, tally.round, tally.doses)


@lean_kernel
def skip_to_decision(game: Game, board: Board) -> None:
    """Play on until there is a dose to give or the episode ends, jumping over idle rounds."""
    supply, tally = game.supply, board.tally[0]
    while not tally.doses_left and not is_over(board):
        if not tally.awaiting_sources:
            # A frontier always has an event coming: an infection, or else a recovery.
            tally.round = min(board.events[1].round, _next_supply(supply, tally.round, tally.doses))
            tally.doses_left = allowance(supply, tally.round, tally.doses)
        if not tally.doses_left:
            spread(game, board)


@inlined
def _next_supply(supply: Supply, now: int, spent: int) -> int:
    position = _next_listed(supply, now)
    if spent < supply.stock and position < len(supply.rounds):
        return wide(supply.rounds[position])
    return NEVER


@lean_kernel
def play_round(game: Game, board: Board, nodes: NDArray[np.int32]) -> None:
    """Give doses to `nodes` in order, until the frontier is empty, and finish the round."""
    for node in nodes:
        if not is_over(board):
            vaccinate(game.graph, board, wide(node))
    spread(game, board)
