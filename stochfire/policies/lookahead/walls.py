"""Walls worth trying: sets of nodes that cut the infection off from a large part of the network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire.model.rules import Supply
from stochfire.policies.lookahead.cuts import NODE_VALUE, new_flow, saturate, time_arrivals
from stochfire.policies.lookahead.outlook import Arcs, Outlook
from stochfire.policies.lookahead.situation import supplied

_FIRST_PRICE = 3.0
"""Of a dose, in infections."""
_PRICE_STEP = 0.6
_STEEPNESS = 3
_EASY_LOAD, _HOPELESS_LOAD = 0.6, 2.5
_MOST_STEPS = 24


class Wall(NamedTuple):
    """A cut, with what it protects and how hard it is to finish."""

    nodes: NDArray[np.int32]
    """Soonest threatened first."""
    defended: NDArray[np.bool_]
    """The wall and the nodes in danger behind it."""
    load: float
    """At the worst deadline, the doses due over the doses supplied. Up to 1 is in time."""


def find_walls(arcs: Arcs, outlook: Outlook, supply: Supply, work: float) -> list[Wall]:
    """Walls from the tightest outward, until one is easily finished or the work is spent.

    Each is a minimum cut. Doses that are due before the deadline which the last wall missed by
    most are made dearer, so the next one lies where there is more time or less to build.
    """
    size = len(outlook.risk)
    scratch, order = np.zeros((3, size)), np.empty(len(outlook.nodes), np.int32)
    time_arrivals(arcs, outlook, scratch, order)
    doses = np.ones(size)
    doses[order] = supplied(supply, scratch[0, order])
    flow, price = new_flow(arcs, outlook), np.full(size, _FIRST_PRICE * NODE_VALUE)
    walls: list[Wall] = []
    for _ in range(_MOST_STEPS):
        work -= saturate(arcs, outlook, price.astype(np.int64), flow, work)
        defended = outlook.in_danger & (flow.level[1::2] < 0)
        nodes = order[(defended & (flow.level[::2] >= 0))[order]]
        if not len(nodes):
            break
        loads = np.arange(1, len(nodes) + 1) / doses[nodes]
        worst = int(loads.argmax())
        if not walls or not np.array_equal(nodes, walls[-1].nodes):
            walls.append(Wall(nodes, defended, float(loads[worst])))
        if loads[worst] <= _EASY_LOAD or work < 0:
            break
        price += _PRICE_STEP * price.max() / (1 + (doses / doses[nodes[worst]]) ** _STEEPNESS)
    return walls


def shortlist(walls: list[Wall], most: int) -> list[Wall]:
    """The tightest wall, and an even spread of those that might be finished in time."""
    hopeful = walls[:1] + [wall for wall in walls[1:] if wall.load <= _HOPELESS_LOAD]
    places = np.linspace(0, len(hopeful) - 1, min(most, len(hopeful)))
    return [hopeful[round(place)] for place in places.tolist()]
