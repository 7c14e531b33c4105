"""The kernel that judges a dose: how much it gains on `risk`, in futures that both meet.

The futures are sampled afresh from the visible state. The episode's own is never read.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import kernel, lean_kernel
from stochfire.model import rules
from stochfire.model.board import Board
from stochfire.model.budgets import MOST_DOSES
from stochfire.model.intrinsics import wide
from stochfire.model.rules import Game, Supply
from stochfire.model.worlds import VACCINATED, derive
from stochfire.policies.ranking import Ranker, rank_board

_TIES = 7
"""A child of a world's key that the world itself does not use."""


@lean_kernel
def _finish(game: Game, board: Board, spare: Board, ranker: Ranker, world: int, node: int) -> int:
    """The number ever infected in one future, if `risk` takes over after a dose for `node`.

    With a `node` of -1 it takes over at once. `spare` is clear before and after.
    """
    graph, tally = game.graph, board.tally[0]
    status = board.status[: len(graph.indptr) - 1]
    if tally.awaiting_sources:
        rules.begin(game, spare, world)
        for other in range(len(status)):
            if status[other] == VACCINATED != spare.status[other]:
                rules.vaccinate(graph, spare, other)
    else:
        rules.resume(game, spare, status, tally.round, tally.doses, world)
    spare.tally[0].doses_left = tally.doses_left
    if node >= 0:
        rules.vaccinate(graph, spare, node)
    # One key for all rounds, so that two plays that differ by a dose break their ties alike.
    ties = derive(world, wide(_TIES))
    while not rules.is_over(spare):
        count = rank_board(graph, spare, ranker, ties)
        rules.play_round(game, spare, ranker.chosen[:count])
        rules.skip_to_decision(game, spare)
    infected: int = wide(spare.tally[0].infected)
    rules.clear(graph, spare)
    return infected


@kernel
def _at_mean_pace(game: Game, board: Board) -> Game:
    """A budget rule cannot be asked from here, so it is taken to go on as it has on average."""
    tally, supply = board.tally[0], game.supply
    pace = (tally.doses + tally.doses_left + tally.round) // (tally.round + 1)
    return Game(game.graph, game.start, Supply(pace, supply.rounds, supply.doses, supply.stock))


@kernel
def judge_doses(
    games: Any,
    boards: Any,
    cursors: NDArray[Any],
    nodes: NDArray[np.int32],
    futures: int,
    spare: Board,
    ranker: Ranker,
    key: int,
    gains: NDArray[np.float64],
    start: int,
    stop: int,
) -> None:
    """Write for these rows the log of the mean loss with `risk`'s dose over that with their own."""
    for row in range(start, stop):
        game, board = games[cursors[row].game], boards[row]
        if game.supply.constant == MOST_DOSES:
            game = _at_mean_pace(game, board)
        # Both start from 1, since an episode can have no source.
        theirs = ours = 1
        for future in range(futures if nodes[row] >= 0 else 0):
            world = derive(derive(key, row), future)
            theirs += _finish(game, board, spare, ranker, world, wide(-1))
            ours += _finish(game, board, spare, ranker, world, wide(nodes[row]))
        gains[row] = math.log(theirs / ours)
