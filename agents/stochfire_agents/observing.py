"""The kernels that read a state, or the rows of a vector environment, for an agent."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import kernel, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.model.rules import Game
from stochfire.model.worlds import HEALTHY, risk_of
from stochfire_agents.survey import Survey, add_suspects, add_to_frontier
from stochfire_agents.view import Views, fill_view


@lean_kernel
def view_state(
    game: Game,
    status: NDArray[np.int8],
    frontier: NDArray[np.int32],
    pressure: NDArray[np.int64],
    awaits_sources: bool,
    doses_left: int,
    infected: int,
    survey: Survey,
    views: Views,
) -> None:
    """Fill the one row of `views`. Nodes of `frontier` that have had a dose are passed over."""
    if awaits_sources:
        add_suspects(survey, game.start, status)
    for position, node in enumerate(frontier):
        if status[node] == HEALTHY and not survey.place[node]:
            add_to_frontier(survey, wide(node), risk_of(game.graph, pressure[position]))
    fill_view(game, status, doses_left, infected, survey, views, wide(0))


@kernel
def view_rows(
    games: Any,
    boards: Any,
    cursors: NDArray[Any],
    rows: NDArray[np.int64],
    survey: Survey,
    views: Views,
) -> None:
    """Fill the views of these rows, from the visible part of their boards."""
    for row in rows:
        game, board = games[cursors[row].game], boards[row]
        tally, status = board.tally[0], board.status[: len(game.graph.indptr) - 1]
        if not tally.doses_left:
            continue
        if tally.awaiting_sources:
            add_suspects(survey, game.start, status)
        for position in range(tally.frontier_size):
            node = wide(board.frontier[position])
            if not survey.place[node]:
                add_to_frontier(survey, node, risk_of(game.graph, board.nodes[node].pressure))
        fill_view(game, status, tally.doses_left, tally.infected, survey, views, row)
