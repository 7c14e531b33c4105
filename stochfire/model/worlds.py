"""Sampled worlds: every random draw of an episode, as a pure function of one key.

A world gives each arc a delay and each node an infectious period. Nothing is stored: a draw is
computed from the key and the arc's or node's number when it is needed.
"""

from __future__ import annotations

import hashlib
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import draw, wide

HEALTHY, INFECTIOUS, RECOVERED, VACCINATED = 0, 1, 2, 3

NEVER = 2**62
LONGEST_WAIT = 2**36
"""Waits are cut here, so that a chain through the largest network stays below `NEVER`."""

TABLE_BITS = 12

_PERIODS, _SOURCES, _SUSPECTS = 1, 2, 3


class Graph(NamedTuple):
    """The arcs that can transmit (p > 0), as kernels read them.

    `limit`, `scale` and `pressure` are indexed by `arc & per_arc`: with one p for all arcs,
    `per_arc` is 0 and they are short.
    """

    indptr: NDArray[np.uint32]
    heads: NDArray[np.uint32]
    in_indptr: NDArray[np.uint32]
    in_tails: NDArray[np.uint32]
    per_arc: int
    limit: NDArray[np.uint32]
    """The arc transmits in its first round if its draw is at most this. Padded by `LANES`."""
    scale: NDArray[np.float64]
    """1 / log(1 - p)."""
    delay_table: NDArray[np.uint8]
    """By a draw's top `TABLE_BITS`, the delay that all such draws give, or 0 to work it out."""
    pressure: NDArray[np.int64]
    """-log(1 - p) in units of `pressure_unit`: whole numbers, so that sums cancel exactly."""
    pressure_unit: float
    risk_table: NDArray[np.float64]
    """The chance of infection for each small pressure."""
    recovery: float
    recovery_limit: int
    recovery_scale: float


class Start(NamedTuple):
    """How an episode begins."""

    infected: NDArray[np.int32]
    recovered: NDArray[np.int32]
    vaccinated: NDArray[np.int32]
    num_drawn: int
    suspects: NDArray[np.int32]
    suspect_probability: NDArray[np.float64]
    everyone_probability: float
    preemptive: bool


def stream(seed: int, purpose: str) -> int:
    """The key of a random stream. Streams with different purposes are independent."""
    digest = hashlib.blake2b(f"{purpose}:{seed}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


@lean_kernel
def derive(key: int, number: int) -> int:
    """The key of child `number` of a stream, such as one episode. SplitMix64, cut to 63 bits."""
    word = np.uint64(key) + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def uniform(key: int, counter: int) -> float:
    """Draw number `counter` of a stream, strictly between 0 and 1."""
    return float((draw(key, counter) + 0.5) * 2.0**-32)


@inlined
def _geometric(drawn: int, limit: int, scale: float) -> int:
    """The number of trials up to the first success, by inversion."""
    failures = math.log(1.0 - (drawn + 0.5) * 2.0**-32) * scale
    later = 1 + int(min(max(failures, 1.0), float(LONGEST_WAIT)))
    return 1 if drawn <= limit else later


@inlined
def arc_delay(graph: Graph, world: int, arc: int) -> int:
    """The rounds from its tail's infection until this arc transmits, if the tail lasts."""
    drawn, entry = draw(world, arc), arc & graph.per_arc
    known: int = wide(graph.delay_table[drawn >> (32 - TABLE_BITS)])
    return known or _geometric(drawn, wide(graph.limit[entry]), graph.scale[entry])


@inlined
def infectious_period(graph: Graph, world: int, node: int) -> int:
    """The rounds for which this node is infectious; `NEVER` without recovery."""
    if graph.recovery == 0:
        return NEVER
    if graph.recovery == 1:
        return 1
    drawn = draw(derive(world, wide(_PERIODS)), node)
    return _geometric(drawn, graph.recovery_limit, graph.recovery_scale)


@inlined
def risk_of(graph: Graph, pressure: int) -> float:
    """The chance that a node under this pressure is infected in one round."""
    if pressure < len(graph.risk_table):
        return float(graph.risk_table[pressure])
    return -math.expm1(-pressure * graph.pressure_unit)


@lean_kernel
def draw_sources(start: Start, world: int, status: NDArray[np.int8], out: NDArray[np.int32]) -> int:
    """Write this world's sources to `out`, mark the start in `status`, and count the sources.

    `status` must mark nothing else. The work is in proportion to the marks and the suspects.
    """
    size, count = len(status), int(wide(0))
    for node in start.recovered:
        status[node] = RECOVERED
    for node in start.vaccinated:
        status[node] = VACCINATED
    for node in start.infected:
        count = _add_source(status, out, count, wide(node))

    key, wanted, attempt = derive(world, wide(_SOURCES)), count + start.num_drawn, wide(0)
    while count < wanted:
        count = _add_source(status, out, count, derive(key, attempt) % size)
        attempt += 1

    key = derive(world, wide(_SUSPECTS))
    for position, node in enumerate(start.suspects):
        if uniform(key, position) < start.suspect_probability[position]:
            count = _add_source(status, out, count, wide(node))
    if start.everyone_probability > 0:
        scale, reached, jump = 1 / math.log1p(-start.everyone_probability), wide(-1), wide(0)
        while True:
            reached += 1 + int(min(math.log(uniform(key, jump)) * scale, float(size)))
            jump += 1
            if reached >= size:
                break
            count = _add_source(status, out, count, reached)
    return count


@inlined
def _add_source(status: NDArray[np.int8], out: NDArray[np.int32], count: int, node: int) -> int:
    if status[node] != HEALTHY:
        return count
    status[node] = INFECTIOUS
    out[count] = node
    return count + 1
