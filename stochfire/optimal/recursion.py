"""The kernels of the dynamic program: the expected further infections from each state.

A state is two sets of at most 63 nodes, the healthy and the infectious, and a clock. It is reduced:
it holds only healthy nodes that the infection can reach, and infectious nodes that can infect one.
Doses are given one at a time. With none left, the state is a toss of one coin for each node that
can change. The recursion keeps its own stack, so that it can pause at any moment.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import inlined, lean_kernel
from stochfire.model.intrinsics import count_bits, lowest_bit, wide
from stochfire.model.worlds import Graph, risk_of
from stochfire.optimal.table import UNKNOWN, Table, fetch, look_up, store
from stochfire.policies.ranking import Ranker, _score

MOST_NODES = 63
MOST_COINS = 27
BLOCK_COINS = 5
"""The outcomes of the first coins are summed as a block, with weights worked out in advance."""

BEST, BEST_ON_FRONTIER, RANKED = range(3)
"""How doses are given: optimally, optimally on the frontier, or as a first-order policy would."""
DONE, PAUSED, FULL, TOO_WIDE = range(4)

UNLIMITED = 255
"""As a clock's stock: more than could be used."""
_IDLE = 255
"""As a clock's doses left: none is given until something happens. This breaks the only cycle."""
HOLD = -1
"""The choice of keeping the round's remaining doses in stock."""

FRAME = np.dtype(
    [
        *((name, np.int64) for name in ("healthy", "infectious", "clock")),
        *((name, np.int64) for name in ("options", "certain", "outcome", "step", "choice")),
        *((name, np.float64) for name in ("value", "total")),
    ]
)
TALLY = np.dtype([("depth", np.int64), ("states", np.int64), ("answered", np.int64)])


class Model(NamedTuple):
    """A scenario on the few nodes that matter. Bit i of a set is `nodes[i]` of the network."""

    nodes: NDArray[np.int64]
    pressure: NDArray[np.int64]
    """Indexed by head, then tail."""
    heads_of: NDArray[np.int64]
    """At 256 × a byte's place in a set + its value, the nodes that those can infect."""
    tails_of: NDArray[np.int64]
    stronger_out: NDArray[np.int64]
    """For u and v, the other nodes that u infects more readily than v does."""
    stronger_in: NDArray[np.int64]
    doses: NDArray[np.int64]
    """By round. The last entry holds for ever."""


class Memory(NamedTuple):
    """The values found so far, and the recursion under way."""

    table: Table
    frames: NDArray[Any]
    chances: NDArray[np.float64]
    """For each frame, the chance of each of its coins."""
    weights: NDArray[np.float64]
    partial: NDArray[np.float64]
    """For each frame and coin, the mean over the earlier coins, with this one at tails."""
    tally: NDArray[Any]


def clock_of(round_: int, stock: int, left: int) -> int:
    """The round, the stock and the round's remaining doses in one word."""
    return round_ << 16 | stock << 8 | left


@inlined
def _union(table: NDArray[np.int64], members: int) -> int:
    found: int = table[np.uint64(members & 255)] | table[np.uint64(256 + (members >> 8 & 255))]
    members, offset = members >> 16, 512
    while members:
        found |= table[np.uint64(offset + (members & 255))]
        members, offset = members >> 8, offset + 256
    return found


@inlined
def _reachable(model: Model, healthy: int, infectious: int) -> int:
    reached = fresh = _union(model.heads_of, infectious) & healthy
    while fresh and reached != healthy:
        fresh = _union(model.heads_of, fresh) & healthy & ~reached
        reached |= fresh
    return reached


@inlined
def _fetch(model: Model, memory: Memory, healthy: int, infectious: int, clock: int) -> None:
    fetch(memory.table, healthy, infectious & _union(model.tails_of, healthy), clock)


@inlined
def _recall(model: Model, memory: Memory, healthy: int, infectious: int, clock: int) -> float:
    """A state's value if it is known. If not, `UNKNOWN`, and the state goes on the stack."""
    if not healthy:
        return 0.0
    infectious &= _union(model.tails_of, healthy)
    value = look_up(memory.table, healthy, infectious, clock)
    if value != UNKNOWN:
        return value
    frame = memory.frames[memory.tally[0].depth]
    frame.healthy, frame.infectious, frame.clock, frame.step = healthy, infectious, clock, -1
    memory.tally[0].depth += 1
    return UNKNOWN


@inlined
def _next_round(model: Model, clock: int) -> int:
    now, stock = min((clock >> 16) + 1, len(model.doses) - 1), clock >> 8 & 255
    return int(now << 16 | stock << 8 | min(model.doses[now], stock))


@inlined
def _pressure_on(model: Model, node: int, infectious: int) -> int:
    total = 0
    while infectious:
        total += model.pressure[node, lowest_bit(infectious)]
        infectious &= infectious - 1
    return total


@inlined
def _undominated(model: Model, healthy: int, infectious: int) -> int:
    """Leave out each node whose every contact another matches: that one is the better to remove."""
    kept = waiting = healthy
    while waiting:
        node = lowest_bit(waiting)
        waiting &= waiting - 1
        rivals, matched = kept & ~(1 << node), 0
        while rivals:
            pair = np.uint64(node), np.uint64(lowest_bit(rivals))
            rivals &= rivals - 1
            onward, inward = model.stronger_out[pair], model.stronger_in[pair]
            matched |= (onward & healthy | inward & (healthy | infectious)) == 0
        kept &= ~(matched << node)
    return kept


@inlined
def _top_ranked(graph: Graph, model: Model, ranker: Ranker, frame: Any, frontier: int) -> int:
    top, tied, waiting = -np.inf, 0, frontier
    while waiting:
        bit = lowest_bit(waiting)
        waiting &= waiting - 1
        node = model.nodes[bit]
        exposed = count_bits(_union(model.heads_of, 1 << bit) & frame.healthy & ~frontier)
        closed = wide(graph.indptr[node + 1]) - wide(graph.indptr[node]) - exposed
        score = _score(graph, ranker, node, _pressure_on(model, bit, frame.infectious), closed)
        if score > top:
            top, tied = score, 0
        if score == top:
            tied |= 1 << bit
    return tied


@inlined
def _decide(
    graph: Graph, model: Model, manner: int, ranker: Ranker, memory: Memory, frame: Any
) -> bool:
    """Go on through the choices for one dose. True once `frame.value` is final."""
    healthy, infectious, clock = frame.healthy, frame.infectious, frame.clock
    limited = clock >> 8 & 255 != UNLIMITED
    if frame.step < 0:
        frontier = _union(model.heads_of, infectious) & healthy
        frame.step, frame.value, frame.choice = 0, 0.0, lowest_bit(frontier)
        if count_bits(frontier) <= clock & 255:
            return True
        if manner == RANKED:
            frame.options = _top_ranked(graph, model, ranker, frame, frontier)
        else:
            frame.options = _undominated(model, healthy, infectious) if manner == BEST else frontier
            frame.value = np.inf
        waiting = frame.options
        while waiting:
            rest = healthy & ~(waiting & -waiting)
            _fetch(model, memory, rest, infectious, clock - 1 - 256 * limited)
            waiting &= waiting - 1
    while frame.options:
        node = lowest_bit(frame.options)
        rest = _reachable(model, healthy & ~(1 << node), infectious)
        value = _recall(model, memory, rest, infectious, clock - 1 - 256 * limited)
        if value == UNKNOWN:
            return False
        if manner == RANKED:
            frame.step += 1
            frame.value += (value - frame.value) / frame.step
        elif value < frame.value:
            frame.value, frame.choice = value, node
        frame.options &= rest  # A node that this one cuts off cannot be the better choice.
    if limited and manner != RANKED:
        held = clock | _IDLE if _next_round(model, clock) == clock else clock & ~255
        value = _recall(model, memory, healthy, infectious, held)
        if value == UNKNOWN:
            return False
        if value < frame.value:
            frame.value, frame.choice = value, HOLD
    return True


@inlined
def _lay_out_coins(graph: Graph, model: Model, frame: Any, chances: NDArray[np.float64]) -> None:
    """Find the nodes that may change in this round, and the infections to expect in it."""
    waiting = _union(model.heads_of, frame.infectious) & frame.healthy
    waiting |= frame.infectious if graph.recovery else 0
    frame.options = frame.certain = frame.outcome = frame.step = 0
    frame.value = frame.total = 0.0
    while waiting:
        node = lowest_bit(waiting)
        waiting &= waiting - 1
        chance = graph.recovery
        if frame.healthy >> node & 1:
            chance = risk_of(graph, _pressure_on(model, node, frame.infectious))
            frame.value += chance
        if chance == 1:
            frame.certain |= 1 << node
        else:
            chances[count_bits(frame.options)] = chance
            frame.options |= 1 << node


@inlined
def _weigh_block(chances: NDArray[np.float64], coins: int, weights: NDArray[np.float64]) -> None:
    weights[0] = 1.0
    for coin in range(min(coins, BLOCK_COINS)):
        for tails in range(1 << coin):
            weights[tails + (1 << coin)] = weights[tails] * chances[coin]
            weights[tails] *= 1 - chances[coin]


@inlined
def _chance_of_change(chances: NDArray[np.float64], coins: int) -> float:
    calm = 0.0
    for coin in range(coins):
        calm += math.log1p(-chances[coin])
    return -math.expm1(calm)


@inlined
def _toss(graph: Graph, model: Model, memory: Memory, level: int, last_step: int) -> bool:
    """Go on through the outcomes of the coins, in counting order. True once the value is final."""
    frame, chances, partial = memory.frames[level], memory.chances[level], memory.partial[level]
    healthy, infectious, coins = frame.healthy, frame.infectious, frame.options
    clock, weights = _next_round(model, frame.clock), memory.weights[level]
    idle = not frame.certain and (clock == frame.clock or frame.clock & 255 == _IDLE)
    in_block = min(count_bits(coins), BLOCK_COINS)
    outcome, step, total, last = frame.outcome, frame.step, frame.total, (1 << in_block) - 1
    while step < last_step:
        if not step & last and not graph.recovery:
            ahead = outcome
            for _ in range(last + 1):
                changed = ahead | frame.certain
                _fetch(model, memory, healthy & ~changed, infectious | changed, clock)
                ahead = (ahead - coins) & coins
        if step or not idle:
            changed = outcome | frame.certain
            rest = healthy & ~changed
            if changed & infectious:
                rest = _reachable(model, rest, infectious ^ changed)
            value = _recall(model, memory, rest, infectious ^ changed, clock)
            if value == UNKNOWN:
                break
            total += weights[np.uint64(step & last)] * value
        if step & last == last:
            coin = in_block
            while step >> coin & 1:
                total = partial[coin] + chances[coin] * (total - partial[coin])
                coin += 1
            if outcome == coins:
                frame.value, frame.step = frame.value + total, step
                if idle:
                    frame.value /= _chance_of_change(chances, coin)
                return True
            partial[coin], total = total, 0.0
        outcome, step = (outcome - coins) & coins, step + 1
    frame.outcome, frame.step, frame.total = outcome, step, total
    return False


@lean_kernel
def find_values(
    graph: Graph,
    model: Model,
    manner: int,
    ranker: Ranker,
    memory: Memory,
    asked: NDArray[Any],
    choices: NDArray[np.int64],
    work: int,
) -> int:
    """Fill in the values of the states `asked`, and the best choice for their next dose.

    Call again with the same arguments after `PAUSED`, or with a larger table after `FULL`.
    """
    tally, table = memory.tally[0], memory.table
    while tally.answered < len(asked):
        question = asked[tally.answered]
        if work < 0:
            return PAUSED
        if not table.stride and 3 * tally.states >= 2 * len(table.entries):
            return FULL
        work -= 8
        if not tally.depth:
            frame = memory.frames[0]
            frame.healthy = _reachable(model, question.healthy, question.infectious)
            frame.infectious = question.infectious & _union(model.tails_of, frame.healthy)
            frame.clock, frame.step, frame.choice = question.clock, -1, HOLD
            question.value, choices[tally.answered] = 0.0, HOLD
            tally.depth = frame.healthy != 0
            tally.answered += frame.healthy == 0
            continue
        level = tally.depth - 1
        frame = memory.frames[level]
        if 0 < frame.clock & 255 < _IDLE:
            finished = _decide(graph, model, manner, ranker, memory, frame)
        else:
            if frame.step < 0:
                _lay_out_coins(graph, model, frame, memory.chances[level])
                coins = count_bits(frame.options)
                if coins > MOST_COINS:
                    return TOO_WIDE
                _weigh_block(memory.chances[level], coins, memory.weights[level])
            work += frame.step
            finished = _toss(graph, model, memory, level, frame.step + 65536)
            work -= frame.step
        if finished:
            tally.states += look_up(table, frame.healthy, frame.infectious, frame.clock) == UNKNOWN
            store(table, frame)
            tally.depth = level
            if not level:
                question.value, choices[tally.answered] = frame.value, frame.choice
                tally.answered += 1
    return DONE
