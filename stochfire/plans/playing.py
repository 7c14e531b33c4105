"""Playing a plan under the rules, with no Python between the rounds."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import lean_kernel
from stochfire.model.board import Board
from stochfire.model.intrinsics import nanoseconds, wide
from stochfire.model.outcomes import DECISIONS, NANOSECONDS, record
from stochfire.model.rules import Game, begin, clear, is_over, play_round, skip_to_decision
from stochfire.model.worlds import derive


@lean_kernel
def play_plan(
    game: Game,
    board: Board,
    nodes: NDArray[np.int32],
    worlds: int,
    first: int,
    outcomes: NDArray[np.int64],
) -> None:
    """Play episodes `first`, `first + 1`, ... The game's supply is the schedule of `nodes`."""
    for row in range(len(outcomes)):
        clear(game.graph, board)
        begin(game, board, derive(worlds, first + row))
        skip_to_decision(game, board)
        while not is_over(board):
            began, given = nanoseconds(), wide(board.tally[0].doses)
            chosen = nodes[given : given + board.tally[0].doses_left]
            outcomes[row, NANOSECONDS] += nanoseconds() - began
            outcomes[row, DECISIONS] += 1
            play_round(game, board, chosen)
            skip_to_decision(game, board)
        record(board, outcomes[row])
