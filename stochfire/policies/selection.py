"""Picking the nodes with the largest keys, with few branches that depend on the keys."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide

FEW = 128
"""Up to this many candidates, comparing all pairs in vectors is quicker than a heap."""


@inlined
def sort_key(score: float, tie: int) -> int:
    """A word that orders by the score in single precision, then by a 32-bit tie-breaker."""
    bits = wide(np.float32(score + 0.0).view(np.int32))
    return int((bits ^ (bits >> 31 & 0x7FFFFFFF)) << 32 | tie)


@inlined
def _drop_most(keys: NDArray[np.int64], nodes: NDArray[np.uint32], size: int, count: int) -> int:
    """Keep what reaches the least of `count` groups' largest keys, which `count` or more do."""
    threshold, width = 2**63 - 1, size // count
    for group in range(count):
        largest = -(2**63)
        for offset in range(width):
            largest = max(largest, keys[np.uint64(group * width + offset)])
        threshold = min(threshold, largest)
    kept = 0
    for position in range(size):
        key = keys[position]
        keys[np.uint64(kept)], nodes[np.uint64(kept)] = key, nodes[position]
        kept += key >= threshold
    return kept


@inlined
def _sink(keys: NDArray[np.int64], nodes: NDArray[np.uint32], size: int, slot: int) -> None:
    key, node = keys[slot], nodes[slot]
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += child + 1 < size and keys[child + 1] > keys[child]
        if keys[child] < key:
            break
        keys[slot], nodes[slot] = keys[child], nodes[child]
        slot = child
    keys[slot], nodes[slot] = key, node


@lean_kernel
def select_best(
    keys: NDArray[np.int64],
    nodes: NDArray[np.uint32],
    size: int,
    count: int,
    chosen: NDArray[np.int32],
) -> None:
    """Write to `chosen` the `count` of `size` nodes with the largest keys, largest first.

    The keys must be distinct, and `chosen` at least `FEW` long. The inputs are overwritten.
    """
    if count and size > 4 * count:
        size = _drop_most(keys, nodes, size, count)
    if size <= FEW:
        for position in range(size):
            rank = 0
            for other in range(size):
                rank += keys[other] > keys[position]
            chosen[np.uint64(rank)] = nodes[position]
        return
    for slot in range(size // 2 - 1, -1, -1):
        _sink(keys, nodes, size, slot)
    for rank in range(count):
        chosen[rank] = nodes[0]
        size -= 1
        keys[0], nodes[0] = keys[size], nodes[size]
        _sink(keys, nodes, size, wide(0))
