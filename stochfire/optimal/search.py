"""Branch and bound on a revealed world: as the infection arrives at a node, vaccinate it or not.

Each pass looks only for solutions below a cutoff, which rises from pass to pass. So a search that
is cut short has still proved a bound, and a small outbreak is solved without a look at the rest.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.model.worlds import NEVER
from stochfire.optimal.agenda import VISIT, push, wipe
from stochfire.optimal.lookout import SLACK, Lookout, look_ahead, new_lookout
from stochfire.optimal.revealed import CLOSED, World, doses_by, level_at, live_arcs

_CHEAP_PASS = 2000

_POSITION = np.dtype(
    [(name, np.int64) for name in ("infected", "used", "exposed", "trail", "last_loss", "branch")]
)
_PROGRESS = np.dtype(
    [(name, np.int64) for name in ("lower", "upper", "chosen", "cutoff", "stride", "depth")]
    + [(name, np.int64) for name in ("pass_began", "last_pass", "too_dear")]
)


class Search(NamedTuple):
    """A search that can pause. The optimum lies from `progress.lower` to `progress.upper`."""

    progress: NDArray[Any]
    best: NDArray[np.int64]
    """The first `progress.chosen` are the nodes of the solution that attains `upper`."""
    positions: NDArray[Any]
    """The start, and then a position for each open branch; `progress.depth` is the present one."""
    exposed: NDArray[np.int64]
    vaccinated: NDArray[np.int64]
    trail: NDArray[Any]
    """The arrivals that were overwritten."""
    counts: NDArray[np.int64]
    lookout: Lookout


def new_search(world: World) -> Search:
    """Working memory for the worlds of one graph."""
    size, arcs = len(world.arrival), len(world.heads)
    return Search(
        progress=np.zeros(1, _PROGRESS),
        best=np.empty(size, np.int64),
        positions=np.zeros(size + 2, _POSITION),
        exposed=np.empty(size, np.int64),
        vaccinated=np.empty(size, np.int64),
        trail=np.empty(size + arcs, VISIT),
        counts=np.zeros(len(world.capacity.doses), np.int64),
        lookout=new_lookout(size, arcs),
    )


@lean_kernel
def begin_search(world: World, search: Search) -> None:
    """Start on a newly revealed world, with no solution known."""
    facts, progress, start = world.facts[0], search.progress[0], search.positions[0]
    for node in range(len(world.arrival)):
        search.lookout.nodes[node].arrival = world.arrival[node]
    for position in range(facts.exposed):
        search.exposed[position] = world.exposed[position]
    start.infected, start.exposed = facts.infected, facts.exposed
    progress.lower, progress.upper, progress.chosen = facts.infected, NEVER, 0
    progress.cutoff, progress.stride, progress.depth = facts.infected + 1, 1, 1
    progress.pass_began = progress.too_dear = search.lookout.report[0].work = 0
    progress.last_pass = _CHEAP_PASS
    search.positions[1] = start


def aim_at_upper(search: Search) -> None:
    """Make a search that has just begun one single pass, with the best solution as its cutoff."""
    search.progress["cutoff"] = search.progress["last_pass"] = NEVER // 16


@inlined
def _set_arrival(search: Search, here: Any, node: int, time: int) -> None:
    record, entry = search.lookout.nodes[np.uint64(node)], search.trail[np.uint64(here.trail)]
    entry.node, entry.time, record.arrival = node, record.arrival, time
    here.trail += 1


@inlined
def _undo(search: Search, here: Any, back_to: Any) -> None:
    for index in range(here.trail - 1, back_to.trail - 1, -1):
        entry = search.trail[np.uint64(index)]
        search.lookout.nodes[np.uint64(entry.node)].arrival = entry.time


@inlined
def _vaccinate(search: Search, here: Any, node: int) -> None:
    _set_arrival(search, here, node, wide(CLOSED))
    search.vaccinated[here.used] = node
    here.used += 1


@inlined
def _give_up(world: World, search: Search, here: Any, node: int) -> None:
    """Let a node be infected."""
    nodes = search.lookout.nodes
    here.last_loss = now = nodes[node].arrival
    here.infected += 1
    _set_arrival(search, here, node, wide(CLOSED))
    first, end = live_arcs(world, node)
    search.lookout.report[0].work += 4 + wide(end - first)
    for arc in range(first, end):
        head, then = world.heads[arc], now + world.delays[arc]
        if then < nodes[head].arrival:
            if nodes[head].arrival == NEVER:
                search.exposed[here.exposed] = head
                here.exposed += 1
            _set_arrival(search, here, wide(head), then)


@inlined
def _is_dead_end(world: World, search: Search, node: int) -> bool:
    """Whether this node's infection would bring no other's forward."""
    nodes = search.lookout.nodes
    first, end = live_arcs(world, node)
    for arc in range(first, end):
        if nodes[node].arrival + world.delays[arc] < nodes[world.heads[arc]].arrival:
            return False
    return True


@inlined
def _shortfall(world: World, search: Search, here: Any) -> tuple[int, int]:
    """The most by which the exposed ever outnumber the doses, and the next time of arrival."""
    now, waiting, doses = NEVER, 0, world.capacity.doses
    for position in range(here.exposed):
        time = search.lookout.nodes[np.uint64(search.exposed[position])].arrival
        if time != CLOSED:
            now, waiting = min(now, time), waiting + 1
            search.counts[np.uint64(level_at(world.capacity, time))] += 1
    shortfall, due, level = 0, here.used, level_at(world.capacity, now)
    while level < len(doses) and doses[level] < here.used + waiting:
        due += search.counts[level]
        shortfall = max(shortfall, due - doses[level])
        level += 1
    for position in range(here.exposed):
        time = search.lookout.nodes[np.uint64(search.exposed[position])].arrival
        search.counts[np.uint64(level_at(world.capacity, time))] = 0
    search.lookout.report[0].work += 16 + 3 * here.exposed
    return shortfall, now


@inlined
def _keep_solution(search: Search, here: Any) -> None:
    """Record the solution that vaccinates every exposed node."""
    progress = search.progress[0]
    progress.upper = progress.cutoff = here.infected
    progress.chosen = here.used
    for index in range(here.used):
        search.best[index] = search.vaccinated[index]
    for position in range(here.exposed):
        if search.lookout.nodes[search.exposed[position]].arrival != CLOSED:
            search.best[progress.chosen] = search.exposed[position]
            progress.chosen += 1


@inlined
def _descend(world: World, search: Search) -> bool:
    """Settle at least one node. False if nothing below the cutoff can come of this position."""
    progress, lookout = search.progress[0], search.lookout
    here = search.positions[progress.depth]
    needed = progress.cutoff - here.infected
    shortfall, now = _shortfall(world, search, here)
    if shortfall >= needed:
        return False
    if not shortfall:
        _keep_solution(search, here)
        return False
    has_dose = doses_by(world.capacity, now) > here.used
    wipe(world.agenda)
    for position in range(here.exposed):
        node = search.exposed[position]
        time = lookout.nodes[np.uint64(node)].arrival
        if has_dose and time != CLOSED:
            push(world.agenda, time, node)
        elif time == now:
            _give_up(world, search, here, node)
    if not has_dose:
        return True
    margin = needed - 1 + SLACK - look_ahead(world, lookout, here.used, needed)
    if margin < 0:
        return False

    report, heaviest, most = lookout.report[0], -1, 0.0
    for position in range(1, lookout.layers[1].end + 1):
        node, load = lookout.reached[position].node, lookout.reached[position].load
        # A dose for a dead end would do as well on a node that was just given up.
        if report.least_chosen - load > margin or (
            here.last_loss == now and load == 1 and _is_dead_end(world, search, node)
        ):
            _give_up(world, search, here, node)
        elif load > most:
            heaviest, most = node, load
    if heaviest >= 0:
        if most - report.price <= margin:
            here.branch = heaviest
            progress.depth += 1
            search.positions[progress.depth] = here
        _vaccinate(search, search.positions[progress.depth], heaviest)
    return True


@inlined
def _next_pass(search: Search, completed: bool) -> None:
    """Raise the cutoff quickly while passes are cheap, and bisect below one that was too dear."""
    progress, work = search.progress[0], search.lookout.report[0].work
    if completed:
        cost = max(work - progress.pass_began, _CHEAP_PASS)
        if cost < 2 * progress.last_pass:
            progress.stride *= 2
        progress.lower, progress.last_pass = max(progress.lower, progress.cutoff), cost
    else:
        progress.too_dear = progress.cutoff
    if progress.too_dear > progress.lower:
        progress.stride = min(progress.stride, max(1, (progress.too_dear - progress.lower) // 2))
    progress.cutoff, progress.pass_began = progress.lower + progress.stride, work
    _undo(search, search.positions[progress.depth], search.positions[0])
    search.positions[1], progress.depth = search.positions[0], 1


@lean_kernel
def continue_search(world: World, search: Search, work: int) -> None:
    """Search until the bounds meet, or for about `work` steps. Others may tighten them between."""
    progress, report = search.progress[0], search.lookout.report[0]
    pause = report.work + work
    while progress.lower < progress.upper and report.work < pause:
        progress.cutoff = min(progress.cutoff, progress.upper)
        patience = progress.pass_began * 3 // 2 + 8 * progress.last_pass
        too_dear = report.work > patience and progress.cutoff > progress.lower + 1
        completed = progress.cutoff <= progress.lower
        if not (completed or too_dear):
            if _descend(world, search):
                continue
            completed = progress.depth == 1
        if completed or too_dear:
            _next_pass(search, completed)
        else:
            progress.depth -= 1
            here = search.positions[progress.depth]
            _undo(search, search.positions[progress.depth + 1], here)
            _give_up(world, search, here, here.branch)
