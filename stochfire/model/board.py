"""The working memory of one episode, and its queue of coming events."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined
from stochfire.model.intrinsics import wide

NODE = np.dtype(
    [
        ("pressure", np.int64),  # Summed over infectious in-neighbours, while healthy.
        ("event_slot", np.int32),  # Its place in the queue, from 1; 0 for none.
        ("frontier_slot", np.int32),
        ("closed", np.int32),  # Out-neighbours that are on the frontier or not healthy.
        ("touched", np.int32),
    ],
    align=True,
)
EVENT = np.dtype([("round", np.int64), ("node", np.int64)], align=True)
TALLY = np.dtype(
    [
        (name, np.int64)
        for name in (
            "world",
            "round",
            "infected",
            "doses",
            "wasted",
            "doses_left",
            "frontier_size",
            "num_events",
            "num_touched",
            "awaiting_sources",
            "counts_closed",
        )
    ],
    align=True,
)


class Board(NamedTuple):
    """All zeros is a healthy network. Only nodes listed in `touched` differ from that.

    Each node has at most one event: its infection while healthy, its recovery while infectious.
    `events` is a binary heap from slot 1, earliest round first. It holds the episode's future,
    so no policy may read it.
    """

    status: NDArray[np.int8]
    nodes: NDArray[Any]
    events: NDArray[Any]
    frontier: NDArray[np.int32]
    touched: NDArray[np.int32]
    tally: NDArray[Any]


def new_board(size: int, *rows: int, counts_closed: bool = False) -> Board:
    """A board for `size` nodes, or with `rows` that many stacked along a first axis."""
    board = Board(
        status=np.zeros((*rows, size), np.int8),
        nodes=np.zeros((*rows, size), NODE),
        events=np.zeros((*rows, size + 2), EVENT),
        frontier=np.zeros((*rows, size), np.int32),
        touched=np.zeros((*rows, size), np.int32),
        tally=np.zeros((*rows, 1), TALLY),
    )
    board.tally["counts_closed"] = counts_closed
    return board


@inlined
def _place(board: Board, slot: int, node: int, due: int) -> None:
    board.events[slot].round = due
    board.events[slot].node = node
    board.nodes[node].event_slot = slot


@inlined
def _rise(board: Board, slot: int, node: int, due: int) -> None:
    events = board.events
    while slot > 1 and events[slot >> 1].round > due:
        _place(board, slot, events[slot >> 1].node, events[slot >> 1].round)
        slot >>= 1
    _place(board, slot, node, due)


@inlined
def schedule(board: Board, node: int, due: int) -> None:
    """Give `node` an event in round `due`, unless it has one no later."""
    slot = wide(board.nodes[node].event_slot)
    if slot == 0:
        board.tally[0].num_events += 1
        slot = board.tally[0].num_events
    elif board.events[slot].round <= due:
        return
    _rise(board, slot, node, due)


@inlined
def cancel(board: Board, node: int) -> None:
    """Drop the event of `node`, if it has one."""
    slot = wide(board.nodes[node].event_slot)
    if slot == 0:
        return
    board.nodes[node].event_slot = 0
    events, last = board.events, board.tally[0].num_events
    board.tally[0].num_events = last - 1
    if slot == last:
        return
    moved, due = events[last].node, events[last].round
    while 2 * slot < last:
        child = 2 * slot
        child += events[child + 1].round < events[child].round
        if events[child].round >= due:
            break
        _place(board, slot, events[child].node, events[child].round)
        slot = child
    _rise(board, slot, moved, due)
