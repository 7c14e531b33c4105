"""Playing a strategy to the end, in worlds that the planner samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.board import Board, new_board
from stochfire.model.intrinsics import wide
from stochfire.model.rules import Game, begin, clear, resume, skip_to_decision, spread, vaccinate
from stochfire.model.worlds import derive, risk_of
from stochfire.policies.lookahead.outlook import Arcs
from stochfire.policies.lookahead.worth import Worth, choose, new_worth, press, release

# The unit of work is about the cost of scoring one arc.
_WORK_PER_ROLLOUT, _WORK_PER_FRONTIER_NODE, _WORK_PER_NODE, _WORK_PER_ARC = 60, 5, 12, 2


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
    chosen: NDArray[np.int32]


def new_bench(beyond: NDArray[np.float32], size: int) -> Bench:
    """A bench whose rollouts value arcs by `beyond`."""
    board, zone, chosen = new_board(size), np.empty(size, np.int8), np.empty(size, np.int32)
    return Bench(board, new_worth(beyond, size), zone, np.empty(size), chosen)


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


@lean_kernel
def roll_out(
    position: Position,
    arcs: Arcs,
    bench: Bench,
    strategy: Strategy,
    key: int,
    first: int,
    infected: NDArray[np.float64],
) -> int:
    """Write the number ever infected in worlds `first`, `first + 1`, ..., and count the work."""
    game, board, indptr, work = position.game, bench.board, arcs.indptr, wide(0)
    tally = board.tally[0]
    for row in range(len(infected)):
        _enter(position, board, derive(key, first + row))
        for node in range(len(bench.zone)):
            bench.zone[node] = strategy.zone[node]
        doses = strategy.opening
        while True:
            for dose in doses:
                vaccinate(game.graph, board, wide(dose))
            spread(game, board)
            skip_to_decision(game, board)
            if tally.frontier_size <= tally.doses_left:
                break
            frontier, doses = (
                board.frontier[: tally.frontier_size],
                bench.chosen[: tally.doses_left],
            )
            for node in frontier:
                bench.risk[node] = risk_of(game.graph, board.nodes[node].pressure)
            press(arcs, bench.worth, frontier, bench.risk, tally.doses_left)
            count = choose(
                arcs, bench.worth, board.status, bench.zone, frontier, strategy.wall, doses
            )
            doses = doses[:count]
            work += release(arcs, bench.worth, frontier) + _WORK_PER_FRONTIER_NODE * len(frontier)
        infected[row] = tally.infected
        work += _WORK_PER_ROLLOUT + len(indptr) // 4
        for node in board.touched[: tally.num_touched]:
            work += _WORK_PER_NODE + _WORK_PER_ARC * (wide(indptr[node + 1]) - wide(indptr[node]))
    return work
