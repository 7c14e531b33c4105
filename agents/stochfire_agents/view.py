"""The kernels that turn a survey into what an agent sees: a small graph of candidates.

Saved agents depend on every number here. A change needs a new `storage.FORMAT_VERSION`, and this
view must stay for the agents of the old one.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.budgets import MOST_DOSES
from stochfire.model.intrinsics import wide
from stochfire.model.rules import Game
from stochfire.model.worlds import Graph
from stochfire_agents.survey import Survey, chance_ever, chance_of, degree_of, explore, forget

NODE_FEATURES, CONTEXT_FEATURES = 26, 14
FROM_CHILD, FROM_PARENT, FROM_SIBLING, ARC_KINDS = range(4)
TARGET, SOURCE, KIND, WEIGHT, ARC_COLUMNS = range(5)
ARCS_PER_SLOT = 6
LIMIT = 4.0
"""No feature is larger than this, of either sign."""
_DEEPEST_CANDIDATE = 3


class Views(NamedTuple):
    """A view in each row. Filled slots come first, and unused entries are zero."""

    nodes: NDArray[np.float32]
    """By slot, the features of a candidate. The first is 1."""
    arcs: NDArray[np.float32]
    """The messages between candidates: target slot, source slot, kind and weight."""
    context: NDArray[np.float32]
    candidates: NDArray[np.int32]
    """By slot, the node's index; -1 if it is empty."""


def new_views(rows: int, slots: int) -> Views:
    """Empty views."""
    return Views(
        np.zeros((rows, slots, NODE_FEATURES), np.float32),
        np.zeros((rows, slots * ARCS_PER_SLOT, ARC_COLUMNS), np.float32),
        np.zeros((rows, CONTEXT_FEATURES), np.float32),
        np.full((rows, slots), -1, np.int32),
    )


@lean_kernel
def _log(value: float) -> float:
    return min(LIMIT, max(-LIMIT, 0.5 * math.log(value)))


@inlined
def _priority(spot: Any) -> float:
    """The handcrafted score that decides which nodes are in view."""
    behind = math.sqrt((spot.near - 0.8) * (spot.far - 0.8))
    return float((behind + 0.05 * spot.siblings) / spot.wait)


@lean_kernel
def _shortlist(spots: NDArray[Any], first: int, stop: int, out: NDArray[np.int32]) -> None:
    """Fill `out` with the positions of the best spots from `first` to `stop`, best first."""
    for position in range(first, stop):
        spot, slot = spots[position], min(position - first, len(out))
        spot.priority = _priority(spot)
        while slot and _outranks(spot, spots[out[slot - 1]]):
            if slot < len(out):
                out[slot] = out[slot - 1]
            slot -= 1
        if slot < len(out):
            out[slot] = position


@inlined
def _outranks(spot: Any, other: Any) -> bool:
    tie = spot.priority == other.priority
    return bool(spot.node < other.node if tie else spot.priority > other.priority)


@inlined
def _add_arc(
    arcs: NDArray[np.float32], used: int, target: int, source: int, kind: int, weight: float
) -> int:
    if used == len(arcs):
        return used
    arcs[used, TARGET], arcs[used, SOURCE] = target, source
    arcs[used, KIND], arcs[used, WEIGHT] = kind, min(1.0, weight)
    return used + 1


@inlined
def _connect(
    graph: Graph, survey: Survey, spot: Any, arcs: NDArray[np.float32], used: int
) -> tuple[int, int]:
    """List a candidate's messages. Gives the arcs now used, and its neighbours' walls."""
    slot, walls = wide(spot.slot) - 1, wide(0)
    for arc in range(wide(graph.indptr[spot.node]), wide(graph.indptr[spot.node + 1])):
        place = survey.place[graph.heads[arc]]
        if not place:
            continue
        other = survey.spots[place - 1]
        walls += other.walls
        other_slot = wide(other.slot) - 1
        if other.slot and other.layer == spot.layer:
            used = _add_arc(arcs, used, slot, other_slot, wide(FROM_SIBLING), 1 / spot.siblings)
        elif other.slot and other.layer > spot.layer:
            share = 1 / (spot.wait + 1 / chance_of(graph, arc)) / other.inflow
            used = _add_arc(arcs, used, slot, other_slot, wide(FROM_CHILD), share)
            used = _add_arc(arcs, used, other_slot, slot, wide(FROM_PARENT), share)
    return used, walls


@lean_kernel
def fill_view(
    game: Game,
    status: NDArray[np.int8],
    doses_left: int,
    infected: int,
    survey: Survey,
    views: Views,
    row: int,
) -> None:
    """Explore from the survey's frontier, describe it in an empty row, and forget the survey."""
    graph, spots, extent = game.graph, survey.spots, survey.extent[0]
    if not extent.seen:
        return
    explore(graph, status, survey)
    candidates, frontier = views.candidates[row], extent.frontier

    # A third of the slots are kept for nodes behind the frontier, if there are so many.
    stop, slots = frontier, len(candidates)
    while stop < extent.explored and spots[stop].layer <= _DEEPEST_CANDIDATE:
        stop += 1
    in_front = min(frontier, slots - min(slots // 3, stop - frontier))
    filled = min(slots, in_front + stop - frontier)
    _shortlist(spots, wide(0), frontier, candidates[:in_front])
    _shortlist(spots, frontier, stop, candidates[in_front:filled])
    for slot in range(filled):
        spots[candidates[slot]].slot = slot + 1

    growth = all_far = most_far = 0.0
    for position in range(frontier):
        growth += 1 / spots[position].wait
        all_far += spots[position].far
        most_far = max(most_far, spots[position].far)
    constant = game.supply.constant
    budget = max(doses_left, constant if constant < MOST_DOSES else 0)
    best, used = spots[candidates[0]].priority, wide(0)

    for slot in range(filled):
        spot, out = spots[candidates[slot]], views.nodes[row, slot]
        candidates[slot] = spot.node
        used, nearby_walls = _connect(graph, survey, spot, views.arcs[row], used)
        healthy = spot.parents + spot.siblings + spot.children
        out[0], out[1], out[2] = 1, spot.layer == 0, 1 / spot.wait
        out[3] = _log(1 / (spot.wait * extent.p))
        out[4] = spot.layer / _DEEPEST_CANDIDATE
        out[5] = _log(0.25 + spot.children)
        out[6] = _log(1.0 + spot.siblings)
        out[7] = _log(1.0 + spot.parents)
        out[8] = _log(1.0 + spot.walls)
        out[9] = _log(1.0 + max(0, degree_of(graph, spot.node) - healthy - spot.walls))
        out[10] = _log(1.0 + nearby_walls)
        out[11] = _log(0.25 + spot.shares)
        out[12] = _log(1.0 + spot.only_children)
        out[13] = _log(1.0 + spot.grandchildren)
        out[14] = _log(spot.near - 0.75)
        out[15] = _log(spot.far / most_far)
        out[16] = _log(1.0 * spot.own / spot.far)
        out[17] = _log(spot.own - 0.75)
        out[18] = _log(1.0 * spot.priority / best)
        out[19] = _log(spot.far * frontier / all_far)
        out[20] = _log(1.0 * spot.front_size / budget)
        out[21] = _log(1.0 * spot.front_growth / budget)
        out[22] = _log(spot.front_far / spot.front_size * frontier / all_far)
        out[23] = _log(1.0 * spot.pocket_size / budget)
        out[24] = _log(spot.pocket_far / spot.pocket_size * frontier / all_far)
        out[25] = spot.pocket_far / all_far

    out = views.context[row]
    out[0], out[1], out[2] = 1 / budget, 1 / doses_left, doses_left / budget
    out[3] = _log(frontier / budget)
    out[4] = _log(growth / budget)
    out[5] = _log(4 * extent.p)
    out[6], out[7] = chance_ever(graph, extent.p), graph.recovery
    out[8] = _log((1 + extent.next_layer) / frontier)
    out[9] = _log(all_far / frontier)
    out[10] = _log(most_far * frontier / all_far)
    out[11] = extent.explored / extent.seen
    out[12] = _log(extent.layers / 4)
    out[13] = _log((1 + infected) / frontier)
    forget(survey)
