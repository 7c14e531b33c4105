"""Good solutions of a revealed world, by simulated annealing over sets of nodes."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.model.worlds import NEVER, derive, uniform
from stochfire.optimal.agenda import VISIT, is_empty, pop, push, wipe
from stochfire.optimal.revealed import World, doses_by, live_arcs

_FIRST_RUN = 300
_COLDEST = 0.15

_OUTCOME = np.dtype([(name, np.int64) for name in ("lost", "saved", "score")])
_STATUS = np.dtype(
    [(name, np.int64) for name in ("kept", "draws", "runs", "step", "steps", "work")]
    + [("heat", float)]
)


class Annealer(NamedTuple):
    """Three played solutions, row by row: two that take turns as the current one, and the best."""

    lost: NDArray[Any]
    """The nodes that were infected, in order of time."""
    saved: NDArray[Any]
    """The nodes that were vaccinated, in the order in which the infection reached them."""
    outcomes: NDArray[Any]
    wanted: NDArray[np.bool_]
    arrival: NDArray[np.int64]
    status: NDArray[Any]


BEST_ROW = 2


def new_annealer(world: World) -> Annealer:
    """Working memory for a revealed world. Play something into `BEST_ROW` before `anneal`."""
    size = len(world.arrival)
    rows = np.empty((3, size), VISIT), np.empty((3, size), VISIT), np.zeros(3, _OUTCOME)
    return Annealer(*rows, np.zeros(size, np.bool_), world.arrival.copy(), np.zeros(1, _STATUS))


@lean_kernel
def play_wanted(world: World, annealer: Annealer, row: int, give_up: int) -> None:
    """Vaccinate each wanted node that is reached while there is a dose, and record it in a row.

    The score counts as saved one more node for each dose that is left over in time for one.
    The play ends early if the score passes `give_up`.
    """
    arrival, agenda, outcome = annealer.arrival, world.agenda, annealer.outcomes[row]
    lost, saved = annealer.lost[row], annealer.saved[row]
    num_lost = num_saved = score = work = 0
    wipe(agenda)
    for position in range(world.facts[0].exposed):
        push(agenda, arrival[world.exposed[position]], world.exposed[position])
    while not is_empty(agenda):
        time, node = pop(agenda)
        if arrival[np.uint64(node)] != time:
            continue
        doses = doses_by(world.capacity, time)
        score = max(score, num_lost + num_saved + 1 - doses)
        if annealer.wanted[np.uint64(node)] and num_saved < doses:
            saved[np.uint64(num_saved)].time, saved[np.uint64(num_saved)].node = time, node
            num_saved += 1
            continue
        lost[np.uint64(num_lost)].time, lost[np.uint64(num_lost)].node = time, node
        num_lost += 1
        if score > give_up:
            continue
        first, end = live_arcs(world, node)
        work += 8 + wide(end - first)
        for arc in range(first, end):
            head, then = world.heads[arc], time + world.delays[arc]
            if then < arrival[head]:
                arrival[head] = then
                push(agenda, then, wide(head))
    for visits, count in ((lost, num_lost), (saved, num_saved)):
        for index in range(count):
            visited = np.uint64(visits[index].node)
            arrival[visited] = world.arrival[visited]
    outcome.lost, outcome.saved, outcome.score = num_lost, num_saved, score
    annealer.status[0].work += work + 32


@inlined
def _mark(annealer: Annealer, row: int, wanted: int) -> None:
    for index in range(annealer.outcomes[row].saved):
        annealer.wanted[annealer.saved[row, index].node] = wanted


@lean_kernel
def want_leftovers(world: World, annealer: Annealer, row: int) -> None:
    """Mark as wanted a played solution, and the nodes that its spare doses can save."""
    _mark(annealer, row, wide(1))
    spare, earlier = NEVER, annealer.outcomes[row].saved
    for index in range(annealer.outcomes[row].lost - 1, -1, -1):
        visit = annealer.lost[row, index]
        while earlier and annealer.saved[row, earlier - 1].time > visit.time:
            due = annealer.saved[row, earlier - 1].time
            spare, earlier = min(spare, doses_by(world.capacity, due) - earlier), earlier - 1
        spare = min(spare, doses_by(world.capacity, visit.time) - earlier)
        if spare > 0:
            annealer.wanted[visit.node] = True
            spare -= 1


@inlined
def _random(annealer: Annealer) -> float:
    status = annealer.status[0]
    status.draws += 1
    return uniform(derive(status.runs, wide(0)), status.draws)


@inlined
def _count_until(visits: NDArray[Any], count: int, time: int) -> int:
    """How many of the first `count` visits are no later than `time`."""
    low = 0
    while low < count:
        middle = (low + count) >> 1
        if visits[middle].time <= time:
            low = middle + 1
        else:
            count = middle
    return low


@inlined
def _propose(world: World, annealer: Annealer, row: int) -> int:
    """Want one more node, and most often drop one to make room. Gives the new node."""
    outcome, lost, saved = annealer.outcomes[row], annealer.lost[row], annealer.saved[row]
    kind = _random(annealer)
    if kind < 0.2 or not outcome.saved:
        # Early nodes are few and matter most.
        visit = lost[int(outcome.lost * _random(annealer) ** 2)]
        earlier = _count_until(saved, outcome.saved, visit.time)
        if earlier and earlier >= doses_by(world.capacity, visit.time):
            annealer.wanted[saved[int(earlier * _random(annealer))].node] = False
        return int(visit.node)
    dropped = saved[int(outcome.saved * _random(annealer))]
    annealer.wanted[dropped.node] = False
    time = dropped.time + (kind > 0.85) - (kind < 0.3)
    end = max(1, _count_until(lost, outcome.lost, time))
    first = _count_until(lost, end, lost[end - 1].time - 1)
    return int(lost[first + int((end - first) * _random(annealer))].node)


@lean_kernel
def anneal(world: World, annealer: Annealer, work: int) -> None:
    """Go on for about `work` steps. Runs grow longer, and every other one starts from the best."""
    status, outcomes = annealer.status[0], annealer.outcomes
    pause = status.work + work
    while status.work < pause:
        kept, row = status.kept, 1 - status.kept
        if status.step == status.steps or not outcomes[kept].lost:
            status.runs += 1
            status.step, status.steps = 0, status.steps + status.steps // 8 + _FIRST_RUN
            status.heat = 0.4 * (1 + outcomes[kept].lost / 50) ** _random(annealer) ** 2
            tolerated = NEVER
            _mark(annealer, wide(BEST_ROW), status.runs % 2)
            play_wanted(world, annealer, row, tolerated)
            _mark(annealer, wide(BEST_ROW), wide(0))
        else:
            status.step += 1
            heat = status.heat * (_COLDEST / status.heat) ** (status.step / status.steps)
            tolerated = outcomes[kept].score + int(-heat * math.log(_random(annealer)))
            _mark(annealer, kept, wide(1))
            added = _propose(world, annealer, kept)
            annealer.wanted[added] = True
            play_wanted(world, annealer, row, tolerated)
            annealer.wanted[added] = False
            _mark(annealer, kept, wide(0))
        if outcomes[row].score <= tolerated:
            status.kept = row
            if outcomes[row].score < outcomes[BEST_ROW].score:
                outcomes[BEST_ROW] = outcomes[row]
                for index in range(outcomes[row].lost):
                    annealer.lost[BEST_ROW, index] = annealer.lost[row, index]
                for index in range(outcomes[row].saved):
                    annealer.saved[BEST_ROW, index] = annealer.saved[row, index]
