"""Local search over whole schedules, for when every arc is certain and there is one world.

With the future known, a dose may be saved up and given just as the infection arrives: the same
node could have had it earlier. So a schedule is only a set of wanted nodes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import draw, wide
from stochfire.model.worlds import NEVER, uniform
from stochfire.policies.lookahead.outlook import Arcs, Outlook

_HOTTEST, _COLDEST = 0.7, 0.15
_WORK_PER_TRIAL = 60
_DRAWS_PER_TRIAL = 8
_SURPLUS_LOSS = 2
_FAILED = 1 << 40


class Schedules(NamedTuple):
    """Working memory. Rows 0, 1 and 2 of the tables are the trial, the current and the best."""

    supplied: NDArray[np.int64]
    """By round: the doses on offer up to and including it."""
    wanted: NDArray[np.bool_]
    unreached: NDArray[np.bool_]
    queue: NDArray[np.uint32]
    dosed: NDArray[np.uint32]
    """In the order in which the infection comes to them, which is the order of their doses."""
    burnt: NDArray[np.uint32]
    counts: NDArray[np.int64]
    """The lengths of `dosed` and `burnt`, and the loss."""


_TRIAL, _CURRENT, BEST = 0, 1, 2


def new_schedules(size: int, supplied: NDArray[np.int64]) -> Schedules:
    """Room for a search on `size` nodes."""
    wanted, unreached = np.zeros((2, size), np.bool_)
    dosed, burnt = np.zeros((2, 3, size), np.uint32)
    queue, counts = np.empty(size + 1, np.uint32), np.zeros((3, 3), np.int64)
    return Schedules(supplied, wanted, unreached, queue, dosed, burnt, counts)


@inlined
def _try(arcs: Arcs, outlook: Outlook, search: Schedules, horizon: int, most: int) -> int:
    """Play the wanted nodes into the trial's row, giving up past `most` burnt. Counts the work."""
    queue, unreached, end = search.queue, search.unreached, wide(outlook.frontier_size)
    for position in range(len(unreached)):
        unreached[position] = outlook.in_danger[position]
    for position in range(end):
        queue[position], unreached[outlook.nodes[position]] = outlook.nodes[position], False
    start = dosed = burnt = now = work = surplus = wide(0)
    while start < end and burnt <= most:
        supplied, stop = search.supplied[now], end
        contained = stop - start <= supplied - dosed
        if now == horizon and not contained:
            surplus = stop - start - supplied + dosed
            break
        for node in queue[start:stop]:
            if contained or (search.wanted[node] and dosed < supplied):
                search.dosed[_TRIAL, dosed] = node
                dosed += 1
                continue
            search.burnt[_TRIAL, burnt] = node
            burnt += 1
            for arc in range(arcs.indptr[node], arcs.indptr[node + 1]):
                head = arcs.heads[arc]
                queue[np.uint32(end)] = head
                end += unreached[head]
                unreached[head] = False
            work += 4 + wide(arcs.indptr[node + 1]) - wide(arcs.indptr[node])
        start, now = stop, now + 1
    search.counts[_TRIAL, 0], search.counts[_TRIAL, 1] = dosed, burnt
    search.counts[_TRIAL, 2] = burnt + _SURPLUS_LOSS * surplus
    return _WORK_PER_TRIAL + int(work + len(unreached) // 8) // 3


@inlined
def _keep_trial(search: Schedules, row: int) -> None:
    for column in range(3):
        search.counts[row, column] = search.counts[_TRIAL, column]
    for position in range(search.counts[row, 0]):
        search.dosed[row, position] = search.dosed[_TRIAL, position]
    for position in range(search.counts[row, 1]):
        search.burnt[row, position] = search.burnt[_TRIAL, position]


@inlined
def _vary(arcs: Arcs, search: Schedules, key: int, counter: int) -> None:
    """Want the current doses, less or more one, or with one moved to another node."""
    wanted, doses, burnt = search.wanted, search.counts[_CURRENT, 0], search.counts[_CURRENT, 1]
    for position in range(len(wanted)):
        wanted[position] = False
    for position in range(doses):
        wanted[search.dosed[_CURRENT, position]] = True
    move = draw(key, counter) % 8
    if move < 6 and doses:
        dropped = search.dosed[_CURRENT, draw(key, counter + 1) % doses]
        wanted[dropped] = False
        first, last = wide(arcs.indptr[dropped]), wide(arcs.indptr[dropped + 1])
        if move in (0, 3):  # Fall back: defend whatever the dropped node leads to.
            for arc in range(first, last):
                wanted[arcs.heads[arc]] = True
            for position in range(burnt):
                wanted[search.burnt[_CURRENT, position]] = False
        elif move == 1 and first < last:
            wanted[arcs.heads[first + draw(key, counter + 2) % (last - first)]] = True
    if move > 2:
        # The first to burn decide the most, so they are drawn the most.
        early = uniform(key, counter + 3) ** (1 + move % 3)
        wanted[search.burnt[_CURRENT, int(early * burnt)]] = True


@lean_kernel
def anneal(
    arcs: Arcs, outlook: Outlook, search: Schedules, horizon: int, key: int, limit: float
) -> None:
    """Improve on `search.wanted` for this much work, and leave the result in the row `BEST`.

    Play stops at round `horizon`, and each node that its doses cannot cover then adds to the loss.
    That leads to early containment, which among whole outbreaks is a needle in a haystack.
    """
    work, counter, most = wide(0), wide(0), wide(_FAILED)
    search.counts[BEST, 2] = _FAILED
    while True:
        work += _try(arcs, outlook, search, horizon, most)
        if search.counts[_TRIAL, 2] <= most:
            _keep_trial(search, wide(_CURRENT))
        if search.counts[_TRIAL, 2] < search.counts[BEST, 2]:
            _keep_trial(search, wide(BEST))
        if work >= limit or not search.counts[BEST, 1]:
            return
        counter += _DRAWS_PER_TRIAL
        _vary(arcs, search, key, counter)
        heat = _HOTTEST + (_COLDEST - _HOTTEST) * work / limit
        heat *= 1 if horizon == NEVER else 2 * _SURPLUS_LOSS
        most = search.counts[_CURRENT, 2] + int(-heat * math.log(uniform(key, counter + 4)))
