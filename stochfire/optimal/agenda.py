"""A priority queue of nodes by time. Entries that come in order, as at p = 1, skip the heap."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined

VISIT = np.dtype([("time", np.int64), ("node", np.int64)])
_SIZES = np.dtype([("first", np.int64), ("end", np.int64), ("heaped", np.int64)])


class Agenda(NamedTuple):
    """`line[first:end]` is sorted, and `heap[:heaped]` holds the rest."""

    line: NDArray[Any]
    heap: NDArray[Any]
    sizes: NDArray[Any]


def new_agenda(most: int) -> Agenda:
    """An agenda that takes `most` entries between one `wipe` and the next."""
    return Agenda(np.empty(most, VISIT), np.empty(most, VISIT), np.zeros(1, _SIZES))


@inlined
def wipe(agenda: Agenda) -> None:
    """Drop every entry."""
    sizes = agenda.sizes[0]
    sizes.first = sizes.end = sizes.heaped = 0


@inlined
def is_empty(agenda: Agenda) -> bool:
    """Whether nothing is left to pop."""
    sizes = agenda.sizes[0]
    return bool(sizes.first == sizes.end and not sizes.heaped)


@inlined
def push(agenda: Agenda, time: int, node: int) -> None:
    """Add an entry."""
    sizes, heap = agenda.sizes[0], agenda.heap
    if sizes.first == sizes.end or agenda.line[np.uint64(sizes.end - 1)].time <= time:
        entry = agenda.line[np.uint64(sizes.end)]
        sizes.end += 1
    else:
        slot = sizes.heaped
        sizes.heaped += 1
        while slot and heap[np.uint64((slot - 1) >> 1)].time > time:
            heap[np.uint64(slot)] = heap[np.uint64((slot - 1) >> 1)]
            slot = (slot - 1) >> 1
        entry = heap[np.uint64(slot)]
    entry.time, entry.node = time, node


@inlined
def pop(agenda: Agenda) -> tuple[int, int]:
    """Take the time and the node of an earliest entry."""
    sizes, heap = agenda.sizes[0], agenda.heap
    if sizes.first < sizes.end:
        entry = agenda.line[np.uint64(sizes.first)]
        if not sizes.heaped or entry.time <= heap[0].time:
            sizes.first += 1
            return entry.time, entry.node
    time, node = heap[0].time, heap[0].node
    sizes.heaped -= 1
    last, slot = heap[np.uint64(sizes.heaped)], 0
    while 2 * slot + 1 < sizes.heaped:
        child = 2 * slot + 1
        child += heap[np.uint64(child + 1)].time < heap[np.uint64(child)].time
        if heap[np.uint64(child)].time >= last.time:
            break
        heap[np.uint64(slot)] = heap[np.uint64(child)]
        slot = child
    heap[np.uint64(slot)] = last
    return time, node
