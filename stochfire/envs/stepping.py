"""The kernel that resets, steps and observes any number of environments in one call."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.typed import List
from numpy.typing import NDArray

from stochfire._jit import inlined, kernel, lean_kernel
from stochfire.model.board import Board
from stochfire.model.intrinsics import wide
from stochfire.model.rules import Game, begin, clear, is_over, spread, vaccinate
from stochfire.model.worlds import HEALTHY, VACCINATED, derive, risk_of
from stochfire.policies.selection import select_best, sort_key

STEP, RESET, OBSERVE, SKIP = range(4)
DOSE, SET, SCORES = range(3)
FEATURES = (
    "healthy",
    "infectious",
    "recovered",
    "vaccinated",
    "frontier",
    "risk",
    "degree",
    "doses_left",
)
_FRONTIER, _RISK, _DEGREE, _DOSES_LEFT, _WIDTH = range(4, 9)
_HALF_DEGREE = 4.0

REPORTED = ("infected", "frontier_size", "round", "doses", "doses_left", "illegal_actions")
"""The fields of a cursor that go into `info`."""
_CURSOR_FIELDS = (
    *REPORTED,
    "reward",
    "over",
    "steps",
    "command",
    "action",
    "worlds",
    "pool",
    "episode",
    "game",
)
CURSOR = np.dtype([(name, np.int64) for name in _CURSOR_FIELDS], align=True)
"""One row's orders from Python, and the kernel's report back."""


@kernel
def extended(items: Any, item: Any) -> Any:
    """A compiled list with `item` added; None starts one. Unlike `List.append`, it is cached."""
    if items is None:
        return List([item])
    items.append(item)
    return items


@kernel
def put(items: Any, position: int, item: Any) -> None:
    """Replace an item of a compiled list."""
    items[position] = item


@inlined
def _may_dose(board: Board, size: int, node: int, first_order: bool) -> bool:
    if node >= size or board.status[node] != HEALTHY:
        return False
    return not first_order or bool(board.nodes[node].pressure > 0)


@lean_kernel
def _act(
    game: Game,
    board: Board,
    cursor: Any,
    form: int,
    first_order: bool,
    values: NDArray[np.float64],
    chosen: NDArray[np.int32],
) -> None:
    """Give the action's doses, and let the infection spread if the round is over."""
    tally, size = board.tally[0], len(game.graph.indptr) - 1
    count = wide(0)
    if form == DOSE:
        chosen[0] = cursor.action
        count += cursor.action != len(board.status)
    elif form == SET:
        for node in range(len(values)):
            if values[node]:
                chosen[count] = node
                count += 1
    else:
        legal_nodes = wide(0)
        for node in range(size):
            board.spare_words[legal_nodes] = sort_key(values[node], size - node)
            board.spare_nodes[legal_nodes] = node
            legal_nodes += _may_dose(board, size, node, first_order)
        count = min(legal_nodes, tally.doses_left)
        select_best(board.spare_words, board.spare_nodes, legal_nodes, count, chosen)

    for position in range(count):
        node = wide(chosen[position])
        if not tally.doses_left:
            cursor.illegal_actions += 1
        elif not is_over(board):
            legal = _may_dose(board, size, node, first_order)
            cursor.illegal_actions += not legal
            vaccinate(game.graph, board, node if legal else -1)
    if form != DOSE or not count or not tally.doses_left or is_over(board):
        spread(game, board)


@lean_kernel
def _observe(
    game: Game,
    board: Board,
    first_order: bool,
    features: NDArray[np.float32],
    status: NDArray[np.int8],
    mask: NDArray[np.int8],
) -> None:
    """Fill in a row's mask, and whichever of `features` (flat) and `status` is not empty."""
    graph, tally = game.graph, board.tally[0]
    size, width = len(graph.indptr) - 1, len(board.status)
    can_dose = tally.doses_left > 0 and not is_over(board)
    mask[:] = 0
    mask[width:] = 1
    if can_dose and first_order:
        for position in range(tally.frontier_size):
            mask[board.frontier[position]] = 1
    elif can_dose:
        for node in range(size):
            mask[node] = board.status[node] == HEALTHY

    if len(status):
        for node in range(width):
            status[node] = board.status[node] if node < size else VACCINATED
    if len(features):
        features[:] = 0
        doses_left = tally.doses_left / (tally.doses_left + 1.0)
        for node in range(size):
            first = np.uint64(node * _WIDTH)
            degree = np.float32(graph.indptr[node + 1] - graph.indptr[node])
            features[first + np.uint8(board.status[node])] = 1
            features[first + np.uint8(_DEGREE)] = degree / (degree + np.float32(_HALF_DEGREE))
            features[first + np.uint8(_DOSES_LEFT)] = doses_left
        for position in range(tally.frontier_size):
            node = wide(board.frontier[position])
            features[node * _WIDTH + _FRONTIER] = 1
            features[node * _WIDTH + _RISK] = risk_of(graph, board.nodes[node].pressure)


@kernel
def run_rows(
    games: Any,
    boards: Any,
    chosen: NDArray[np.int32],
    cursors: NDArray[Any],
    pool_size: int,
    form: int,
    first_order: bool,
    values: NDArray[np.float64],
    features: NDArray[np.float32],
    status: NDArray[np.int8],
    masks: NDArray[np.int8],
) -> None:
    """Carry out each row's command, and write its report and observation.

    With a `pool_size` of 0, a row that resets keeps the game that its cursor names.
    """
    flat = features.reshape(len(features), features.shape[1] * _WIDTH)
    for row in range(len(cursors)):
        cursor = cursors[row]
        if cursor.command == SKIP:
            continue
        if cursor.command == RESET and pool_size:
            cursor.game = derive(cursor.pool, cursor.episode) % pool_size
        game, board = games[cursor.game], boards[row]
        tally = board.tally[0]
        if cursor.command == RESET:
            clear(game.graph, board)
            begin(game, board, derive(cursor.worlds, cursor.episode))
            cursor.episode += 1
            cursor.reward = cursor.steps = cursor.illegal_actions = 0
        elif cursor.command == STEP:
            if not is_over(board):
                _act(game, board, cursor, form, first_order, values[row], chosen)
            cursor.reward = cursor.infected - tally.infected
            cursor.steps += 1
        cursor.infected, cursor.frontier_size = tally.infected, tally.frontier_size
        cursor.round, cursor.doses, cursor.doses_left = tally.round, tally.doses, tally.doses_left
        cursor.over = is_over(board)
        _observe(game, board, first_order, flat[row], status[row], masks[row])
