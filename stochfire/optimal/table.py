"""Where the dynamic program keeps the value of each state."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import prefetch

ENTRY = np.dtype(
    [("healthy", np.int64), ("infectious", np.int64), ("clock", np.int64), ("value", np.float64)]
)
MOST_NUMBERED = 16
UNKNOWN = -1.0


class Table(NamedTuple):
    """A hash table or, on a small dense network, an array with a place for every possible state.

    There a state's place is its number in base 3, which spares the keys and most cache misses.
    """

    entries: NDArray[Any]
    """The hash table. A slot is empty if `healthy` is 0."""
    negated: NDArray[np.float64]
    """The array. Its sign bit says that a value is known."""
    stride: int
    """The array's places for each number of doses left; 0 for a hash table."""
    implied: int
    """How many of the first nodes never change, and so need no digit."""
    powers: NDArray[np.int64]
    """For the two bytes of a set, at 256 × place + value, the sum of the members' powers of 3."""


def hashed_table(slots: int) -> Table:
    """An empty hash table."""
    return Table(np.zeros(slots, ENTRY), np.zeros(0), 0, 0, np.zeros(0, np.int64))


def numbered_table(digits: int, implied: int, budget: int) -> Table:
    """An empty array, for a constant budget with no stock."""
    powers = 3 ** np.arange(16).reshape(2, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)
    places = np.zeros((budget + 1) * 3**digits)
    return Table(np.zeros(0, ENTRY), places, 3**digits, implied, powers.ravel())


@inlined
def _place(table: Table, healthy: int, infectious: int, clock: int) -> np.uint64:
    healthy, infectious, powers = (
        healthy >> table.implied,
        infectious >> table.implied,
        table.powers,
    )
    ones = powers[np.uint64(healthy & 255)] + powers[np.uint64(256 + (healthy >> 8))]
    twos = powers[np.uint64(infectious & 255)] + powers[np.uint64(256 + (infectious >> 8))]
    return np.uint64((clock & 255) * table.stride + ones + 2 * twos)


@inlined
def _first_slot(table: Table, healthy: int, infectious: int, clock: int) -> int:
    mixed = (healthy * 0x1E3779B97F4A7C15 + infectious) * 0x3F58476D1CE4E5B9 + clock
    mixed = (mixed ^ (mixed >> 32)) * 0x14D049BB133111EB
    return ((mixed >> 32) & 0x7FFFFFFF) * len(table.entries) >> 31


@inlined
def _entry(table: Table, healthy: int, infectious: int, clock: int) -> Any:
    """A state's entry, or the empty one that awaits it."""
    slot = _first_slot(table, healthy, infectious, clock)
    while True:
        entry = table.entries[np.uint64(slot)]
        same = (entry.healthy == healthy) & (entry.infectious == infectious)
        if (same & (entry.clock == clock)) | (entry.healthy == 0):
            return entry
        slot = slot + 1 if slot + 1 < len(table.entries) else 0


@inlined
def fetch(table: Table, healthy: int, infectious: int, clock: int) -> None:
    """Ask early for a state's memory, since waiting for it is most of the work."""
    if table.stride:
        prefetch(table.negated, _place(table, healthy, infectious, clock))
    else:
        prefetch(table.entries, _first_slot(table, healthy, infectious, clock))


@inlined
def look_up(table: Table, healthy: int, infectious: int, clock: int) -> float:
    """A state's value, or `UNKNOWN`."""
    if table.stride:
        negated = float(table.negated[_place(table, healthy, infectious, clock)])
        return -negated if math.copysign(1.0, negated) < 0 else UNKNOWN
    entry = _entry(table, healthy, infectious, clock)
    return float(entry.value) if entry.healthy else UNKNOWN


@inlined
def store(table: Table, state: Any) -> None:
    """Keep the value of a record that has the fields of `ENTRY`."""
    healthy, infectious, clock = state.healthy, state.infectious, state.clock
    if table.stride:
        table.negated[_place(table, healthy, infectious, clock)] = math.copysign(state.value, -1.0)
    else:
        entry = _entry(table, healthy, infectious, clock)
        entry.healthy, entry.infectious = healthy, infectious
        entry.clock, entry.value = clock, state.value


@lean_kernel
def move_entries(entries: NDArray[Any], table: Table) -> None:
    """Copy the known values into a larger table."""
    for entry in entries:
        if entry.healthy:
            store(table, entry)
