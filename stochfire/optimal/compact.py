"""A scenario cut down to the nodes that the infection can reach, for the dynamic program."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from stochfire.model.scenario import Scenario
from stochfire.model.worlds import HEALTHY, INFECTIOUS
from stochfire.optimal.limits import too_large
from stochfire.optimal.recursion import MOST_NODES, Model
from stochfire.optimal.sources import known_status, source_chances

_LAST_ROUND = 10_000


def merges_cases(scenario: Scenario) -> bool:
    """Whether there are known cases that are infectious for ever. They become the first node."""
    return bool(scenario.infected) and not scenario.recovery and not scenario.preemptive


def compact(scenario: Scenario) -> Model:
    """The model of a scenario."""
    graph, status = scenario._graph, known_status(scenario)
    known = np.flatnonzero(status == INFECTIOUS).tolist()
    merged = known if merges_cases(scenario) else []
    suspects = status == HEALTHY if scenario.num_infected else source_chances(scenario) > 0
    nodes = [*(merged[:1] or known), *np.flatnonzero(suspects).tolist()]
    bit_of = {node: bit for bit, node in enumerate(nodes)} | dict.fromkeys(merged, 0)
    passable = (status == HEALTHY) | ((status == INFECTIOUS) & scenario.preemptive)
    pressure = np.zeros((MOST_NODES, MOST_NODES), np.int64)
    waiting = list(bit_of)
    while waiting and len(nodes) <= MOST_NODES:
        tail = waiting.pop()
        for arc in range(graph.indptr[tail], graph.indptr[tail + 1]):
            head = int(graph.heads[arc])
            if passable[head] and head not in bit_of:
                bit_of[head] = len(nodes)
                nodes.append(head)
                waiting.append(head)
            if passable[head] and len(nodes) <= MOST_NODES:
                pressure[bit_of[head], bit_of[tail]] += graph.pressure[arc & graph.per_arc]
    if len(nodes) > MOST_NODES:
        raise too_large(
            f"the infection can reach over {MOST_NODES} nodes, and the method for p < 1, for "
            "first-order policies and for sources yet to be drawn suits about 20"
        )
    pressure = pressure[: len(nodes), : len(nodes)].copy()
    return Model(
        nodes=np.array(nodes, np.int64),
        pressure=pressure,
        heads_of=_unions_by_byte(as_sets(pressure.T > 0)),
        tails_of=_unions_by_byte(as_sets(pressure > 0)),
        stronger_out=_stronger(pressure.T),
        stronger_in=_stronger(pressure),
        doses=np.minimum(_doses_by_round(scenario), MOST_NODES),
    )


def as_sets(members: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The last axis as the bits of a word."""
    sets: NDArray[np.int64] = members @ (1 << np.arange(members.shape[-1], dtype=np.int64))
    return sets


def _unions_by_byte(sets: NDArray[np.int64]) -> NDArray[np.int64]:
    by_byte = np.pad(sets, (0, -len(sets) % 16)).reshape(-1, 1, 8)
    present = np.arange(256)[:, None] >> np.arange(8) & 1
    unions: NDArray[np.int64] = np.bitwise_or.reduce(by_byte * present, axis=2)
    return unions.ravel()


def _stronger(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """For rows u and v, the columns but v in which u is greater."""
    return np.ascontiguousarray(as_sets((rows[:, None] > rows) & ~np.eye(len(rows), dtype=bool)))


def _doses_by_round(scenario: Scenario) -> NDArray[np.int64]:
    budget = scenario.budget
    if not isinstance(budget, Mapping):
        return np.array([budget if isinstance(budget, int) else 0], np.int64)
    last = max(budget, default=-1)
    if last > _LAST_ROUND:
        raise too_large(f"the schedule of doses goes past round {_LAST_ROUND:,}")
    return np.array([budget.get(when, 0) for when in range(last + 2)], np.int64)
