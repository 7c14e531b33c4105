"""A binary heap in two arrays, least key first, for the shortest-path kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined
from stochfire.model.intrinsics import wide


class Heap(NamedTuple):
    """The caller keeps the number of entries. The least is at position 0."""

    keys: NDArray[np.float64]
    items: NDArray[np.int32]


def new_heap(capacity: int) -> Heap:
    """Room for this many entries."""
    return Heap(np.empty(capacity + 1), np.empty(capacity + 1, np.int32))


@inlined
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an entry, and give the new size."""
    keys, items = heap
    slot = np.uint32(size)
    while slot and keys[np.uint32((slot - 1) >> 1)] > key:
        parent = np.uint32((slot - 1) >> 1)
        keys[slot], items[slot] = keys[parent], items[parent]
        slot = parent
    keys[slot], items[slot] = key, item
    return size + 1


@inlined
def pop(heap: Heap, size: int) -> tuple[float, int, int]:
    """Remove the least entry, and give its key, its item and the new size."""
    keys, items = heap
    least, item, last = keys[0], wide(items[0]), np.uint32(size - 1)
    slot = np.uint32(0)
    while 2 * slot + 1 < last:
        child = np.uint32(2 * slot + 1)
        child = np.uint32(child + (keys[np.uint32(child + 1)] < keys[child]))
        if keys[child] >= keys[last]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot = child
    keys[slot], items[slot] = keys[last], items[last]
    return least, item, size - 1
