"""Picking the nodes with the largest keys, with few branches that depend on the keys."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import (
    WORDS,
    count_bits,
    lowest_bit,
    raise_words,
    wide,
    words_at_least,
)

FEW = 128
"""Up to this many candidates, comparing all pairs in vectors is quicker than a heap."""

_PADDING = -(2**63)
_SHARE = 12
"""The most picks that one group of lanes answers for; with more, its bar would be too low."""


@inlined
def sort_key(score: float, tie: int) -> int:
    """A word that orders by the score in single precision, then by a 32-bit tie-breaker."""
    bits = wide(np.float32(score + 0.0).view(np.int32))
    return int((bits ^ (bits >> 31 & 0x7FFFFFFF)) << 32 | tie)


@inlined
def _pad(keys: NDArray[np.int64], start: int) -> None:
    for lane in range(WORDS):
        keys[np.uint64(start + lane)] = _PADDING


@inlined
def _low_bar(keys: NDArray[np.int64], size: int, count: int) -> int:
    """A key that at least `count` of the padded keys reach, and seldom many more.

    Each group of blocks gives its lanes' largest keys, and answers for a share of `count`.
    """
    blocks, groups = (size + WORDS - 1) // WORDS, (count + _SHARE - 1) // _SHARE
    share, tops, bar = (count + groups - 1) // groups, size + WORDS, 2**63 - 1
    for group in range(groups):
        _pad(keys, tops)
        for block in range(group, blocks, groups):
            raise_words(keys, tops, block * WORDS)
        group_bar = _PADDING + 1
        for lane in range(WORDS):
            top = keys[np.uint64(tops + lane)]
            enough = count_bits(words_at_least(keys, tops, top)) >= share
            group_bar = max(group_bar, top if enough else _PADDING)
        bar = min(bar, group_bar)
    return bar


@inlined
def _keep(keys: NDArray[np.int64], nodes: NDArray[np.uint32], size: int, bar: int) -> int:
    """Move what reaches `bar` to the front, and count it."""
    kept = 0
    for start in range(0, size, 64):
        reached = 0
        for offset in range(0, min(64, size - start), WORDS):
            reached |= words_at_least(keys, start + offset, bar) << offset
        while reached:
            position = np.uint64(start + lowest_bit(reached))
            keys[np.uint64(kept)], nodes[np.uint64(kept)] = keys[position], nodes[position]
            kept += 1
            reached &= reached - 1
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

    The keys must be distinct and have `SPARE_WORDS` of room behind them, and `chosen` must be at
    least `FEW` long. The inputs are overwritten.
    """
    _pad(keys, size)
    if count and size > max(WORDS, 2 * count):
        size = _keep(keys, nodes, size, _low_bar(keys, size, count))
        _pad(keys, size)
    if size <= FEW:
        for position in range(size):
            rank = -1
            for start in range(0, size, WORDS):
                rank += count_bits(words_at_least(keys, start, keys[position]))
            chosen[np.uint64(rank)] = nodes[position]
        return
    for slot in range(size // 2 - 1, -1, -1):
        _sink(keys, nodes, size, slot)
    for rank in range(count):
        chosen[rank] = nodes[0]
        size -= 1
        keys[0], nodes[0] = keys[size], nodes[size]
        _sink(keys, nodes, size, wide(0))
