"""The kernels of the first-order policies: score the frontier and keep the best."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.board import Board
from stochfire.model.intrinsics import draw, nanoseconds, wide
from stochfire.model.outcomes import DECISIONS, NANOSECONDS, record
from stochfire.model.rules import Game, begin, clear, is_over, play_round, skip_to_decision
from stochfire.model.worlds import HEALTHY, Graph, derive, risk_of

BY_CHANCE, BY_PRESSURE, BY_PRIORITY, BY_RISK = range(4)

_OWN_WORTH = 0.1
"""What `risk` counts for a node itself, against 1 for each neighbour that it would expose."""

CANDIDATE = np.dtype([("score", np.float64), ("tie", np.uint32), ("node", np.int32)], align=True)


class Ranker(NamedTuple):
    """How to score, and working memory for one thread."""

    kind: int
    priority: NDArray[np.float64]
    """For `BY_PRIORITY`, each node's fixed score."""
    best: NDArray[Any]
    """A heap of the candidates kept so far, the worst on top."""
    chosen: NDArray[np.int32]


def new_ranker(kind: int, priority: NDArray[np.float64], most: int) -> Ranker:
    """A ranker that can choose up to `most` nodes at a time."""
    return Ranker(kind, priority, np.empty(most + 1, CANDIDATE), np.empty(most, np.int32))


@inlined
def _score(graph: Graph, ranker: Ranker, node: int, pressure: int, closed: int) -> float:
    if ranker.kind == BY_RISK:
        exposed = wide(graph.indptr[node + 1]) - wide(graph.indptr[node]) - closed
        return risk_of(graph, pressure) * (_OWN_WORTH + exposed)
    if ranker.kind == BY_PRESSURE:
        return float(pressure)
    return float(ranker.priority[node]) if ranker.kind == BY_PRIORITY else 0.0


@inlined
def _beats(score: float, tie: int, other: Any) -> bool:
    return bool((score > other.score) | ((score == other.score) & (tie > other.tie)))


@inlined
def _replace_worst(best: NDArray[Any], size: int, score: float, tie: int, node: int) -> None:
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and _beats(best[child].score, wide(best[child].tie), best[child + 1]):
            child += 1
        if not _beats(score, tie, best[child]):
            break
        best[slot] = best[child]
        slot = child
    best[slot].score, best[slot].tie, best[slot].node = score, tie, node


@inlined
def clear_best(best: NDArray[Any], count: int) -> None:
    """Make room for `count` candidates, of which at least as many must then be offered."""
    for slot in range(count):
        best[slot].score, best[slot].tie = -np.inf, 0


@inlined
def offer(best: NDArray[Any], count: int, node: int, score: float, tie: int) -> None:
    """Keep `node` if it is among the `count` best so far. With distinct ties, order is moot."""
    if _beats(score, tie, best[0]):
        _replace_worst(best, count, score, tie, node)


@inlined
def sort_into_chosen(ranker: Ranker, count: int) -> None:
    """Empty the heap into `chosen`, best first."""
    best = ranker.best
    for last in range(count - 1, -1, -1):
        ranker.chosen[last] = best[0].node
        _replace_worst(best, last, best[last].score, wide(best[last].tie), wide(best[last].node))


@lean_kernel
def rank_board(graph: Graph, board: Board, ranker: Ranker, key: int) -> int:
    """Write the round's picks to `ranker.chosen`, best first, and count them.

    `BY_RISK` needs a board that counts closed neighbours.
    """
    size = board.tally[0].frontier_size
    count: int = min(board.tally[0].doses_left, size)
    clear_best(ranker.best, count)
    for position in range(size if count else 0):
        node = wide(np.uint32(board.frontier[position]))
        score = _score(
            graph, ranker, node, board.nodes[node].pressure, wide(board.nodes[node].closed)
        )
        offer(ranker.best, count, node, score, draw(key, node))
    sort_into_chosen(ranker, count)
    return count


@lean_kernel
def rank_snapshot(
    graph: Graph,
    status: NDArray[np.int8],
    frontier: NDArray[np.int32],
    pressure: NDArray[np.int64],
    on_frontier: NDArray[np.bool_],
    ranker: Ranker,
    key: int,
) -> None:
    """Fill `ranker.chosen` as `rank_board` would, from a visible state."""
    count = len(ranker.chosen)
    clear_best(ranker.best, count)
    for position in range(len(frontier)):
        node, closed = wide(frontier[position]), 0
        if ranker.kind == BY_RISK:
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                closed += (status[graph.heads[arc]] != HEALTHY) | on_frontier[graph.heads[arc]]
        score = _score(graph, ranker, node, pressure[position], wide(closed))
        offer(ranker.best, count, node, score, draw(key, node))
    sort_into_chosen(ranker, count)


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
        while not is_over(board):
            began = nanoseconds()
            count = rank_board(game.graph, board, ranker, derive(key, board.tally[0].round))
            outcomes[row, NANOSECONDS] += nanoseconds() - began
            outcomes[row, DECISIONS] += 1
            play_round(game, board, ranker.chosen[:count])
            skip_to_decision(game, board)
        record(board, outcomes[row])
