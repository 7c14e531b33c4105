"""The kernels of the first-order policies: score the frontier and keep the best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, kernel, lean_kernel, small_kernel
from stochfire.model.board import SPARE_WORDS, Board
from stochfire.model.intrinsics import WORDS, draw, nanoseconds, wide
from stochfire.model.outcomes import DECISIONS, NANOSECONDS, record
from stochfire.model.rules import Game, begin, clear, is_over, play_round, skip_to_decision
from stochfire.model.worlds import HEALTHY, Graph, derive, risk_of
from stochfire.policies.selection import FEW, select_best, sort_key

BY_CHANCE, BY_PRESSURE, BY_PRIORITY, BY_RISK = range(4)

_OWN_WORTH = 0.1
"""What `risk` counts for a node itself, against 1 for each neighbour that it would expose."""
_ALWAYS_TIMED, _THEN_ONE_IN = 64, 8


class Ranker(NamedTuple):
    """How to score, and where the picks go."""

    kind: int
    priority: NDArray[np.float64]
    """For `BY_PRIORITY`, each node's fixed score."""
    chosen: NDArray[np.int32]


def new_ranker(kind: int, priority: NDArray[np.float64], most: int) -> Ranker:
    """A ranker that can choose up to `most` nodes at a time."""
    return Ranker(kind, priority, np.empty(max(most, FEW), np.int32))


@inlined
def _score(graph: Graph, ranker: Ranker, node: int, pressure: int, closed: int) -> float:
    """A frontier node's score. Scores that agree in single precision are a tie."""
    score = 0.0
    if ranker.kind == BY_RISK:
        exposed = wide(graph.indptr[node + 1]) - wide(graph.indptr[node]) - closed
        score = risk_of(graph, pressure) * (_OWN_WORTH + exposed)
    elif ranker.kind == BY_PRESSURE:
        score = float(pressure)
    elif ranker.kind == BY_PRIORITY:
        score = ranker.priority[node]
    return float(np.float32(score))


@inlined
def _break_ties(keys: NDArray[np.int64], nodes: NDArray[np.uint32], size: int, key: int) -> None:
    """Ties fall by a draw for each node, so the frontier's order does not matter."""
    for position in range(size):
        keys[position] |= draw(key, nodes[position])


@small_kernel
def rank_board(graph: Graph, board: Board, ranker: Ranker, key: int) -> int:
    """Write the round's picks to `ranker.chosen`, best first, and count them.

    `BY_RISK` needs a board that counts closed neighbours.
    """
    size, keys, nodes = board.tally[0].frontier_size, board.spare_words, board.spare_nodes
    if ranker.kind == BY_PRESSURE:  # Apart from the reads, this runs in vectors.
        for position in range(size):
            keys[position] = board.nodes[board.frontier[position]].pressure
        for position in range((size + WORDS - 1) // WORDS * WORDS):
            node = nodes[position] = board.frontier[position]
            keys[position] = sort_key(float(keys[position]), draw(key, node))
    else:
        for position in range(size):
            node = nodes[position] = board.frontier[position]
            closed = wide(board.closed[node] if ranker.kind == BY_RISK else 0)
            score = _score(graph, ranker, wide(node), board.nodes[node].pressure, closed)
            keys[position] = sort_key(score, wide(0))
        _break_ties(keys, nodes, size, key)
    count: int = min(board.tally[0].doses_left, size)
    select_best(keys, nodes, size, count, ranker.chosen)
    return count


@kernel
def rank_snapshot(
    graph: Graph,
    status: NDArray[np.int8],
    frontier: NDArray[np.int32],
    pressure: NDArray[np.int64],
    ranker: Ranker,
    count: int,
    key: int,
) -> None:
    """Pick `count` nodes as `rank_board` would, from a visible state."""
    size = len(frontier)
    keys, nodes = np.empty(size + SPARE_WORDS, np.int64), np.empty(size, np.uint32)
    on_frontier = np.zeros(len(status), np.bool_)
    for position in range(size):
        nodes[position], on_frontier[frontier[position]] = frontier[position], True
    for position in range(size):
        node, closed = wide(frontier[position]), 0
        if ranker.kind == BY_RISK:
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                closed += (status[graph.heads[arc]] != HEALTHY) | on_frontier[graph.heads[arc]]
        score = _score(graph, ranker, node, pressure[position], wide(closed))
        keys[position] = sort_key(score, wide(0))
    _break_ties(keys, nodes, size, key)
    select_best(keys, nodes, size, count, ranker.chosen)


@inlined
def _timing_weight(episode: int) -> int:
    """For how many episodes this one is timed: the clock costs a good part of a decision."""
    if episode < _ALWAYS_TIMED:
        return 1
    return 0 if episode % _THEN_ONE_IN else _THEN_ONE_IN


@lean_kernel
def play_ranked(
    game: Game,
    board: Board,
    ranker: Ranker,
    worlds: int,
    ties: int,
    first: int,
    outcomes: NDArray[np.int64],
) -> None:
    """Play episodes `first`, `first + 1`, ... into `outcomes`."""
    for row in range(len(outcomes)):
        clear(game.graph, board)
        begin(game, board, derive(worlds, first + row))
        key = derive(ties, first + row)
        skip_to_decision(game, board)
        weight = _timing_weight(first + row)
        while not is_over(board):
            began = nanoseconds() if weight else 0
            count = rank_board(game.graph, board, ranker, derive(key, board.tally[0].round))
            if weight:
                outcomes[row, NANOSECONDS] += weight * (nanoseconds() - began)
            outcomes[row, DECISIONS] += 1
            play_round(game, board, ranker.chosen[:count])
            skip_to_decision(game, board)
        record(board, outcomes[row])
