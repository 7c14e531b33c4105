"""Playing a strategy to the end, in worlds that the planner samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.board import Board, new_board
from stochfire.model.intrinsics import wide
from stochfire.model.rules import Game, begin, clear, resume, skip_to_decision, spread, vaccinate
from stochfire.model.worlds import HEALTHY, Graph, derive, risk_of
from stochfire.policies.lookahead.outlook import Arcs
from stochfire.policies.lookahead.worth import Worth, choose, new_worth, press, release

# The unit of work is about the cost of scoring one arc.
_WORK_PER_ROLLOUT, _WORK_PER_FRONTIER_NODE, _WORK_PER_NODE, _WORK_PER_ARC = 60, 5, 12, 2
_RESCORINGS = 4
_BACKLOG = 16
"""For each so many rounds of doses that the frontier would take, one more is chosen at once."""


class Strategy(NamedTuple):
    """This round's doses, and the zones and the wall by which `choose` picks the later ones."""

    opening: NDArray[np.int32]
    wall: NDArray[np.int32]
    zone: NDArray[np.int8]


class Position(NamedTuple):
    """The visible state from which rollouts start. The game's supply counts rounds from here."""

    game: Game
    status: NDArray[np.int8]
    awaits_sources: bool


class Bench(NamedTuple):
    """Working memory for rollouts."""

    board: Board
    worth: Worth
    zone: NDArray[np.int8]
    risk: NDArray[np.float64]
    queue: NDArray[np.int32]


def new_bench(beyond: NDArray[np.float32], size: int) -> Bench:
    """A bench whose rollouts value arcs by `beyond`."""
    board, zone, queue = new_board(size), np.empty(size, np.int8), np.empty(size, np.int32)
    return Bench(board, new_worth(beyond, size), zone, np.empty(size), queue)


@inlined
def _enter(position: Position, board: Board, world: int) -> None:
    game = position.game
    clear(game.graph, board)
    if not position.awaits_sources:
        resume(game, board, position.status, wide(0), wide(0), world)
        return
    begin(game, board, world)
    for node in range(len(position.status)):
        if position.status[node] != board.status[node]:
            vaccinate(game.graph, board, node)


@inlined
def _queue_doses(
    graph: Graph, arcs: Arcs, bench: Bench, wall: NDArray[np.int32]
) -> tuple[int, int]:
    """Fill `bench.queue` for this round, or for several if the frontier dwarfs the budget.

    Gives the number of nodes queued, and the work.
    """
    board, worth = bench.board, bench.worth
    frontier, budget = board.frontier[: board.tally[0].frontier_size], board.tally[0].doses_left
    for node in frontier:
        bench.risk[node] = risk_of(graph, board.nodes[node].pressure)
    press(arcs, worth, frontier, bench.risk, budget)
    queue = bench.queue[: budget * (1 + len(frontier) // (_BACKLOG * budget))]
    batch = 1 + (len(queue) - 1) // _RESCORINGS
    count = choose(arcs, worth, board.status, bench.zone, frontier, wall, queue, batch)
    return count, release(arcs, worth, frontier) + _WORK_PER_FRONTIER_NODE * len(frontier)


@lean_kernel
def roll_out(
    position: Position,
    arcs: Arcs,
    bench: Bench,
    strategy: Strategy,
    key: int,
    limit: float,
    infected: NDArray[np.float64],
) -> tuple[int, int]:
    """Write the number ever infected in each world of `key`, until the work passes `limit`.

    Gives the number of worlds played, and the work. The board is left as the last one ended,
    short of any final round whose doses would cover the whole frontier.
    """
    game, board, indptr, work = position.game, bench.board, arcs.indptr, wide(0)
    tally = board.tally[0]
    for world in range(len(infected)):
        _enter(position, board, derive(key, world))
        for node in range(len(bench.zone)):
            bench.zone[node] = strategy.zone[node]
        for dose in strategy.opening:
            vaccinate(game.graph, board, wide(dose))
        given = queued = wide(0)
        tally.doses_left = 0
        while tally.frontier_size > tally.doses_left or tally.awaiting_sources:
            if not tally.doses_left:
                spread(game, board)
                skip_to_decision(game, board)
                continue
            if given == queued:
                queued, effort = _queue_doses(game.graph, arcs, bench, strategy.wall)
                given, work = wide(0), work + effort
            if board.status[bench.queue[given]] == HEALTHY:
                vaccinate(game.graph, board, wide(bench.queue[given]))
            given += 1
        infected[world] = tally.infected
        work += _WORK_PER_ROLLOUT + len(indptr) // 4
        for node in board.touched[: tally.num_touched]:
            work += _WORK_PER_NODE + _WORK_PER_ARC * (wide(indptr[node + 1]) - wide(indptr[node]))
        if work > limit:
            return world + 1, work
    return len(infected), work
