"""The working memory of one episode, and its calendar of coming events."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined
from stochfire.model.intrinsics import WORDS, highest_bit, wide
from stochfire.model.worlds import NEVER

BATCH = 256
"""Arcs are gathered in batches of this size, so that the work on them needs no branch."""
SPARE_WORDS = 2 * WORDS
"""The room that selection needs behind its keys."""
UNTOUCHED = -1

_NEAR_BITS = 7
_NEAR = 1 << _NEAR_BITS
_BUCKETS = _NEAR + 64

NODE = np.dtype(
    [
        ("pressure", np.int64),  # Summed over infectious in-neighbours, while healthy.
        ("due", np.int64),  # The round of its event, or NEVER.
        ("next", np.uint32),
        ("previous", np.uint32),
        ("frontier_slot", np.int32),  # UNTOUCHED until the episode reaches it.
    ],
    align=True,
)
_TALLY_FIELDS = (
    "world",
    "round",
    "infected",
    "doses",
    "wasted",
    "doses_left",
    "frontier_size",
    "num_touched",
    "awaiting_sources",
)
TALLY = np.dtype([(name, np.int64) for name in _TALLY_FIELDS], align=True)


class Board(NamedTuple):
    """Only the nodes listed in `touched` differ from a new board's.

    Each node has at most one event: its infection while healthy, its recovery while infectious.
    Events hang in circular lists, whose heads follow the real nodes in `nodes`: one for each round
    of the current block of `_NEAR`, and for later ones, one for each highest bit in which their
    round differs from the current. They are the episode's future, so no policy may read them.
    """

    status: NDArray[np.int8]
    nodes: NDArray[Any]
    closed: NDArray[np.int32]
    """Each node's out-neighbours that are on the frontier or not healthy; empty unless asked for.

    It changes two steps away from the infection, so it stands apart and takes little of the cache.
    """
    frontier: NDArray[np.uint32]
    touched: NDArray[np.uint32]
    tally: NDArray[Any]
    spare_nodes: NDArray[np.uint32]
    """Working memory that holds nothing between calls, as does `spare_words`."""
    spare_words: NDArray[np.int64]


def new_board(size: int, *, counts_closed: bool = False) -> Board:
    """A clear board for up to `size` nodes."""
    nodes = np.zeros(size + _BUCKETS, NODE)
    nodes["next"] = nodes["previous"] = np.arange(len(nodes), dtype=np.uint32)
    nodes["due"], nodes["frontier_slot"] = NEVER, UNTOUCHED
    tally = np.zeros(1, TALLY)
    closed = np.zeros(size if counts_closed else 0, np.int32)
    # The lists have slots to spare, which branch-free and vector code may write and not keep.
    frontier, touched, spare = (np.zeros(size + WORDS, np.uint32) for _ in range(3))
    words = np.zeros(max(size + SPARE_WORDS, 3 * BATCH), np.int64)
    return Board(np.zeros(size, np.int8), nodes, closed, frontier, touched, tally, spare, words)


@inlined
def _unlink(board: Board, node: np.uint32) -> None:
    following, previous = board.nodes[node].next, board.nodes[node].previous
    board.nodes[previous].next = following
    board.nodes[following].previous = previous


@inlined
def _bucket(board: Board, due: int, now: int) -> np.uint32:
    far = _NEAR + highest_bit((due ^ now) | 1)
    return np.uint32(len(board.status) + (due & (_NEAR - 1) if due ^ now < _NEAR else far))


@inlined
def schedule(board: Board, node: np.uint32, due: int, now: int) -> None:
    """Give `node` an event in round `due`, unless it has an earlier one."""
    record = board.nodes[node]
    record.due = min(record.due, due)
    _unlink(board, node)
    head = _bucket(board, record.due, now)
    first = board.nodes[head].next
    record.next, record.previous = first, head
    board.nodes[first].previous = node
    board.nodes[head].next = node


@inlined
def cancel(board: Board, node: np.uint32) -> None:
    """Drop the event of `node`, if it has one."""
    _unlink(board, node)
    record = board.nodes[node]
    record.due = NEVER
    record.next = record.previous = node


@inlined
def _empty_bucket(board: Board, head: np.uint32) -> int:
    """Move a bucket's nodes to `spare_nodes`, unlinked but with their rounds, and count them."""
    node, count = board.nodes[head].next, 0
    while node != head:
        board.spare_nodes[np.uint64(count)] = node
        count += 1
        record = board.nodes[node]
        following = record.next
        record.next = record.previous = node
        node = following
    board.nodes[head].next = board.nodes[head].previous = head
    return count


@inlined
def take_due(board: Board) -> int:
    """Move the nodes whose event is in this round to `spare_nodes`, and count them."""
    return _empty_bucket(board, _bucket(board, board.tally[0].round, board.tally[0].round))


@inlined
def turn_to(board: Board, later: int) -> None:
    """Make `later` the current round. No event may come before it."""
    now = board.tally[0].round
    board.tally[0].round = later
    if later ^ now >= _NEAR:
        for position in range(_empty_bucket(board, _bucket(board, later, now))):
            schedule(board, board.spare_nodes[position], wide(NEVER), later)


@inlined
def earliest_event(board: Board) -> int:
    """A round that no event comes before: the first one's if it is near, else a step towards it."""
    now: int = board.tally[0].round
    for bucket in range(now & (_NEAR - 1), _BUCKETS):
        head = len(board.status) + bucket
        if board.nodes[head].next != head:
            if bucket < _NEAR:
                return now & -_NEAR | bucket
            return (now >> (bucket - _NEAR) | 1) << (bucket - _NEAR)
    return NEVER
