"""Whether three unnamed columns of whole numbers are `i j w` or `t i j`.

The ends of edges depend on each other in ways that a node and a weight, or a time and a node, do
not. Each way is scored in nats: the logarithm of how unlikely chance alone would make it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

Column = NDArray[np.int64]

EARLIEST_UNIX_TIME = 100_000_000
_CUSTOM = 2.0  # Most unnamed tables begin with their nodes.
_LOOP = 3.0
_HABIT = 6.0


def evidence_for_weight(first: Column, second: Column, third: Column) -> float:
    """Positive for `i j w` (or `i j t`), negative for `t i j`, and near 0 in doubt."""
    habit = min(_HABIT, 2 * len(first))
    evidence = _CUSTOM
    # A weight can depend on its node too, so no one clue may outweigh all the others.
    clues = {_never_equal: 12, _paired: 12, _from_one_set: 24, _mirrored: 24, _in_one_range: 8}
    for clue, most in clues.items():
        evidence += max(-most, min(most, clue(first, second) - clue(second, third)))
    evidence += habit * (bool((third == 1).all()) + _is_dated(third, second))
    if not _is_sorted(first):
        evidence += habit if _is_sorted(third) else _CUSTOM
    evidence -= habit * (2 * _is_dated(first, second) + _ticks(first, second))
    if evidence < 0 and _likeness(first, second) > _likeness(second, third) + 0.25:
        return 0.0
    if (np.diff(first) == 1).all():
        # Row numbers, or each child of a tree in turn: either keeps step with the next column.
        is_path = (np.diff(second) == 1).all()
        return min(evidence - _CUSTOM * (not is_path), _HABIT)
    return evidence


def _is_dated(times: Column, nodes: Column) -> bool:
    return bool(times.min() >= EARLIEST_UNIX_TIME > 100 * nodes.max())


def _ticks(times: Column, nodes: Column) -> bool:
    """Whether a column moves in a sensor's steps, such as 20 s, and the nodes do not."""
    step = _step(times)
    is_regular = step >= 10 and (step % 10 == 0 or len(np.unique(times)) > 3)
    return is_regular and bool(((nodes - times[0]) % math.gcd(step, 60)).any())


def _never_equal(left: Column, right: Column) -> float:
    """No one meets themselves, and many lists put the smaller node first."""
    rows, ordered = len(left), np.sort(right)
    above = 1 - np.searchsorted(ordered, left, "right").mean() / rows
    below = np.searchsorted(ordered, left, "left").mean() / rows
    loops, by_chance = int((left == right).sum()), float(rows * (1 - above - below))
    if loops:
        return _surprise(loops, by_chance) * (loops < by_chance) - _LOOP * (1 + math.log(loops))
    chance = above if (left < right).all() else below if (left > right).all() else above + below
    return -rows * math.log(chance)


def _paired(left: Column, right: Column) -> float:
    """An edge is listed just once, or else again and again."""
    rows = len(left)
    a, b = (np.unique(column, return_inverse=True)[1] for column in (left, right))
    by_chance = _equal_pairs(a) * _equal_pairs(b) / max(1, math.comb(rows, 2))
    return _surprise(_equal_pairs(a * rows + b), by_chance)


def _mirrored(left: Column, right: Column) -> float:
    """Some lists give every edge from both of its ends."""
    pairs = {(a, b) for a, b in zip(left.tolist(), right.tolist(), strict=True) if a != b}
    return len(pairs) if all((b, a) in pairs for a, b in pairs) else 0


def _from_one_set(left: Column, right: Column) -> float:
    """What is saved by describing the two columns' values as one set."""
    a, b = np.unique(left), np.unique(right)
    union = np.union1d(a, b)
    shared = len(a) + len(b) - len(union)
    sides = _log_choices(len(union), len(a)) + _log_choices(len(a), shared)
    return max(0.0, _length(a) + _length(b) - _length(union) - sides)


def _in_one_range(left: Column, right: Column) -> float:
    """A sample of a large, sparse network shows its nodes' range, but few of them twice."""
    lows, highs = sorted([left.min(), right.min()]), sorted([left.max(), right.max()])
    overlap = max(0, int(highs[0] - lows[1])) / max(1, int(highs[1] - lows[0]))
    return overlap**4 * min(8, len(left) / 50)


def _likeness(left: Column, right: Column) -> float:
    return len(np.intersect1d(left, right)) / len(np.union1d(left, right))


def _length(values: Column) -> float:
    """The nats that describe sorted, distinct values: the least, the greatest, and the others."""
    places = int(values[-1] - values[0]) // _step(values) + 1
    between = _log_choices(places - 2, len(values) - 2) if len(values) > 2 else 0
    return math.log(2 + abs(int(values[0]))) + math.log(places * _step(values)) + between


def _surprise(count: int, expected: float) -> float:
    """The deviance of a Poisson count."""
    if expected < 1e-9:
        return 0.0
    return expected - count + (count * math.log(count / expected) if count else 0)


def _equal_pairs(values: NDArray[np.intp]) -> int:
    counts = np.unique(values, return_counts=True)[1]
    return int((counts * (counts - 1) // 2).sum())


def _log_choices(total: int, chosen: int) -> float:
    factors = total - np.arange(chosen, dtype=np.float64)
    return float(np.log(factors).sum()) - math.lgamma(chosen + 1)


def _step(values: Column) -> int:
    return int(np.gcd.reduce(np.diff(values))) or 1


def _is_sorted(values: Column) -> bool:
    return bool((np.diff(values) >= 0).all())
