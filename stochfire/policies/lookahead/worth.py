"""What each node would go on to infect, and the rule that picks a round's doses from that.

A node under pressure H counts as infected with weight H / (H + patience): the sooner, the more.
An arc is worth what it adds to that weight at its head, times the head's own worth, so a node
that is threatened from several sides is shared among them. Worth never flows back along the arc
by which it came, and it saturates, since a later dose can stop any one node.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.model.worlds import HEALTHY
from stochfire.policies.lookahead.outlook import Arcs, Outlook

SETTLED, CONCEDED, DEFENDED = 0, 1, 2
"""A node's zone: out of danger, on the infection's side of a wall, or on ours."""

# Fitted by evolution strategies on networks that are not in the suite. The optimum is flat.
_PATIENCE, _PATIENCE_PER_DOSE, _PATIENCE_PER_RECOVERY = 0.5, 1.05, 3.5
_DIRECT, _RELAYED = 3.0, 2.2
_SATURATION = 7.5
_OWN_WORTH = 0.18
_HOPS = 4

_CONTENDER = 0.5
"""After a pick, the nodes that had at least this share of its score are scored again."""


class Worth(NamedTuple):
    """A valuation and its working memory. Between rounds, `pressure` is all zeros."""

    beyond: NDArray[np.float32]
    """By arc: the worth of its head, to an infection that comes this way."""
    patience: NDArray[np.float64]
    """One number."""
    urgency: NDArray[np.float64]
    pressure: NDArray[np.float64]
    relay: NDArray[np.float64]
    """By node: the pressure that it passes on, per unit of an arc's chance."""
    score: NDArray[np.float64]


def new_worth(beyond: NDArray[np.float32], size: int) -> Worth:
    """A valuation of `size` nodes under no pressure."""
    urgency, pressure, relay, score = np.zeros((4, size))
    return Worth(beyond, np.zeros(1), urgency, pressure, relay, score)


def appraise(arcs: Arcs, outlook: Outlook, budget: int) -> tuple[Worth, NDArray[np.float64]]:
    """The valuation of an outlook, under its pressure, and what each node's infection costs."""
    size, count = len(outlook.risk), len(arcs.heads)
    worth, total = new_worth(np.zeros(count, np.float32), size), np.zeros(size)
    press(arcs, worth, outlook.nodes[: outlook.frontier_size], outlook.risk, budget)
    gain, carried = np.zeros((2, count + 1), np.float32)
    _propagate(arcs, outlook, worth, gain, carried, total)
    return worth, (total + _OWN_WORTH) * outlook.in_danger


@inlined
def _gain(pressure: float, patience: float, relay: float, chance: float) -> float:
    """What an infectious tail adds to the weight of the head's infection."""
    others = max(pressure - relay * chance, 0.0) + patience
    return chance * patience / (others * (others + chance))


@inlined
def _pass_on(arcs: Arcs, worth: Worth, node: int, share: float) -> None:
    for arc in range(arcs.indptr[node], arcs.indptr[node + 1]):
        worth.pressure[arcs.heads[arc]] += share * arcs.chance[arc]


@lean_kernel
def press(
    arcs: Arcs, worth: Worth, frontier: NDArray[np.uint32], risk: NDArray[np.float64], budget: int
) -> None:
    """Put the frontier and its neighbours under pressure."""
    growth = 1e-9
    for node in frontier:
        growth += risk[node]
    patience = arcs.mean_chance * (_PATIENCE + _PATIENCE_PER_DOSE * budget / growth)
    patience += _PATIENCE_PER_RECOVERY * arcs.recovery
    worth.patience[0] = patience
    for node in frontier:
        root = math.sqrt(risk[node])
        worth.urgency[node] = root * math.sqrt(math.sqrt(root))  # The power 5/8, quickly.
        worth.pressure[node] += _DIRECT * risk[node]
        worth.relay[node] = _RELAYED * risk[node] / (risk[node] + patience)
        _pass_on(arcs, worth, node, worth.relay[node])


@inlined
def release(arcs: Arcs, worth: Worth, frontier: NDArray[np.uint32]) -> int:
    """Undo `press`, and count the arcs that leave the frontier."""
    count: int = wide(0)
    for node in frontier:
        worth.pressure[node] = 0
        for arc in range(arcs.indptr[node], arcs.indptr[node + 1]):
            worth.pressure[arcs.heads[arc]] = 0
            count += 1
    return count


@lean_kernel
def _propagate(
    arcs: Arcs,
    outlook: Outlook,
    worth: Worth,
    gain: NDArray[np.float32],
    carried: NDArray[np.float32],
    total: NDArray[np.float64],
) -> None:
    indptr, heads, beyond, patience = arcs.indptr, arcs.heads, worth.beyond, worth.patience[0]
    for node in outlook.nodes:
        for arc in range(indptr[node], indptr[node + 1]):
            added = _gain(worth.pressure[heads[arc]], patience, worth.relay[node], arcs.chance[arc])
            gain[arc] = outlook.in_danger[heads[arc]] * added
    for _ in range(_HOPS):
        for node in outlook.nodes:
            for arc in range(indptr[node], indptr[node + 1]):
                reach = 1 + total[heads[arc]] - carried[arcs.reverse[arc]]
                beyond[arc] = reach * _SATURATION / (reach + _SATURATION)
        for node in outlook.nodes:
            summed = 0.0
            for arc in range(indptr[node], indptr[node + 1]):
                carried[arc] = gain[arc] * beyond[arc]
                summed += carried[arc]
            total[node] = summed


@inlined
def _score(
    arcs: Arcs, worth: Worth, status: NDArray[np.int8], zone: NDArray[np.int8], node: int
) -> float:
    value, patience, relay, side = _OWN_WORTH, worth.patience[0], worth.relay[node], zone[node]
    for arc in range(arcs.indptr[node], arcs.indptr[node + 1]):
        head = arcs.heads[arc]
        counts = (status[head] == HEALTHY) & (zone[head] >= side)
        gain = _gain(worth.pressure[head], patience, relay, arcs.chance[arc])
        value += counts * gain * worth.beyond[arc]
    return float(worth.urgency[node] * value)


@inlined
def _insert(best: NDArray[np.int32], filled: int, score: NDArray[np.float64], node: int) -> int:
    """Keep `best` the highest scorers so far, in order, and give how many it holds."""
    slot = filled
    while slot and score[best[slot - 1]] < score[node]:
        if slot < len(best):
            best[slot] = best[slot - 1]
        slot -= 1
    if slot < len(best):
        best[slot] = node
    return min(filled + 1, len(best))


@lean_kernel
def choose(
    arcs: Arcs,
    worth: Worth,
    status: NDArray[np.int8],
    zone: NDArray[np.int8],
    candidates: NDArray[np.uint32],
    wall: NDArray[np.int32],
    chosen: NDArray[np.int32],
    batch: int,
) -> int:
    """Fill `chosen` as far as possible, best first, and count the picks, which become settled.

    Defended candidates come first, then the wall in its order, then conceded candidates.
    They are scored again after every `batch` picks.
    """
    count: int = wide(0)
    for side in range(DEFENDED, SETTLED, -1):
        bar = -np.inf
        while count < len(chosen):
            best, filled = chosen[count : count + batch], wide(0)
            for node in candidates:
                if zone[node] == side and worth.score[node] >= bar:
                    worth.score[node] = _score(arcs, worth, status, zone, node)
                if zone[node] == side:
                    filled = _insert(best, filled, worth.score, node)
            if not filled:
                break
            count += filled
            for pick in best[:filled]:
                zone[pick], bar = SETTLED, _CONTENDER * worth.score[pick]
                _pass_on(arcs, worth, wide(pick), -worth.relay[pick])
        for brick in wall:
            if count < len(chosen) and zone[brick] and status[brick] == HEALTHY:
                chosen[count], zone[brick] = brick, SETTLED
                count += 1
    return count
