"""Every way in which the sources can arise, with its chance."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.model.worlds import HEALTHY, INFECTIOUS, RECOVERED, VACCINATED
from stochfire.optimal.limits import too_large

MOST_STARTS = 1_100_000


def known_status(scenario: Scenario) -> NDArray[np.int8]:
    """Each node's status before any random source is drawn."""
    start = scenario._game.start
    status = np.zeros(scenario.network.num_nodes, np.int8)
    status[start.infected] = INFECTIOUS
    status[start.recovered] = RECOVERED
    status[start.vaccinated] = VACCINATED
    return status


def opening_status(scenario: Scenario) -> NDArray[np.int8]:
    """`known_status` as round 0 shows it: sources that a dose can pre-empt have not arisen."""
    status = known_status(scenario)
    if scenario.preemptive:
        status[scenario._game.start.infected] = HEALTHY
    return status


def bare_state(scenario: Scenario, status: NDArray[np.int8], round_: int, spent: int) -> State:
    """Enough of a state for `Episode.resume`, which works out the rest."""
    return State(
        scenario, status, round_, 0, spent, np.empty(0, np.int32), np.empty(0, np.int64), 0
    )


def source_chances(scenario: Scenario) -> NDArray[np.float64]:
    """Each healthy node's own chance of being a source, apart from the uniform draw."""
    start = scenario._game.start
    chances = np.full(scenario.network.num_nodes, start.everyone_probability)
    chances[start.suspects] = start.suspect_probability
    return np.where(known_status(scenario) == HEALTHY, chances, 0.0)


def source_sets(scenario: Scenario) -> Iterator[tuple[list[int], float]]:
    """The random sources of each start, with its chance. A set may come more than once."""
    free = np.flatnonzero(known_status(scenario) == HEALTHY).tolist()
    chances = source_chances(scenario)
    certain = np.flatnonzero(chances == 1).tolist()
    unsure = np.flatnonzero((chances > 0) & (chances < 1)).tolist()
    drawn = scenario.num_infected
    if len(unsure) > 20 or min(drawn, len(free) - drawn) > 20:
        ways = MOST_STARTS + 1
    else:
        ways = math.comb(len(free), drawn)
    if ways << min(len(unsure), 20) > MOST_STARTS:
        raise too_large(f"the random sources can arise in over {MOST_STARTS:,} ways")
    coins = [((None, 1 - float(chances[node])), (node, float(chances[node]))) for node in unsure]
    for tosses in itertools.product(*coins):
        risen = [node for node, _ in tosses if node is not None]
        chance = math.prod(each for _, each in tosses) / ways
        for picked in itertools.combinations(free, drawn):
            yield sorted({*certain, *risen, *picked}), chance
