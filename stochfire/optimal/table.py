"""Where the dynamic program keeps the value of each state."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel

ENTRY = np.dtype(
    [("healthy", np.int64), ("infectious", np.int64), ("clock", np.int64), ("value", np.float64)]
)
"""A slot is empty if `healthy` is 0."""
MOST_NUMBERED = 16


class Table(NamedTuple):
    """A hash table or, on a small dense network, one with a slot for every possible state.

    There a state's slot is its number in base 3, which spares the collisions and most cache misses.
    """

    entries: NDArray[Any]
    stride: int
    """The slots for each number of doses left; 0 in a hash table."""
    places: NDArray[np.int64]
    """For the two bytes of a set, as 256 × place + value, the sum of the members' powers of 3."""


def hashed_table(slots: int) -> Table:
    """An empty hash table."""
    return Table(np.zeros(slots, ENTRY), 0, np.zeros(0, np.int64))


def numbered_table(size: int, implied: int, budget: int) -> Table:
    """For a constant budget and `size` nodes, of which the first `implied` never change."""
    powers = np.zeros(MOST_NUMBERED, np.int64)
    powers[implied:size] = 3 ** np.arange(size - implied)
    places = powers.reshape(2, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)
    stride = 3 ** (size - implied)
    return Table(np.zeros((budget + 1) * stride, ENTRY), stride, places.ravel())


@inlined
def _number(table: Table, members: int) -> int:
    low, high = np.uint64(members & 255), np.uint64(256 + (members >> 8))
    return table.places[low] + table.places[high]  # type: ignore[no-any-return]


@inlined
def home_of(table: Table, healthy: int, infectious: int, clock: int) -> int:
    """The first slot to try for a state."""
    if table.stride:
        number = _number(table, healthy) + 2 * _number(table, infectious)
        return (clock & 255) * table.stride + number
    mixed = (healthy * 0x1E3779B97F4A7C15 + infectious) * 0x3F58476D1CE4E5B9 + clock
    mixed = (mixed ^ (mixed >> 32)) * 0x14D049BB133111EB
    return ((mixed >> 32) & 0x7FFFFFFF) * len(table.entries) >> 31


@inlined
def slot_of(table: Table, healthy: int, infectious: int, clock: int) -> np.uint64:
    """Where a state is stored, or the empty slot that awaits it."""
    slot = home_of(table, healthy, infectious, clock)
    while not table.stride:
        entry = table.entries[np.uint64(slot)]
        same = (entry.healthy == healthy) & (entry.infectious == infectious)
        if (same & (entry.clock == clock)) | (entry.healthy == 0):
            break
        slot = slot + 1 if slot + 1 < len(table.entries) else 0
    return np.uint64(slot)


@lean_kernel
def move_entries(entries: NDArray[Any], table: Table) -> None:
    """Copy the known values into a larger table."""
    for entry in entries:
        if entry.healthy:
            table.entries[slot_of(table, entry.healthy, entry.infectious, entry.clock)] = entry
