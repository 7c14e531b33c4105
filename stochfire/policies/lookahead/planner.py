"""One decision of `lookahead`: propose strategies, race them, and refine the winner's doses."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from stochfire.model.budgets import encode_supply
from stochfire.model.rules import Supply
from stochfire.model.state import State
from stochfire.policies.lookahead.outlook import Arcs, survey
from stochfire.policies.lookahead.race import Arena
from stochfire.policies.lookahead.rollouts import Position, Strategy, new_bench
from stochfire.policies.lookahead.walls import Wall, find_walls
from stochfire.policies.lookahead.worth import appraise, choose

_MOST_WALLS = 6
_HOPELESS_LOAD = 2.5
_WALL_EVIDENCE, _SWAP_EVIDENCE = 0.5, 1.5
_ALTERNATIVES = 6
_LEAST_SWAP_WORLDS = 16
_NO_NODES = np.empty(0, np.int32)


class Planner:
    """What is worked out once about a state."""

    def __init__(self, state: State, arcs: Arcs) -> None:
        self._state, self._arcs, self._budget = state, arcs, state.budget
        self._outlook = outlook = survey(arcs, state.status, *threats(state))
        self._frontier = outlook.nodes[: outlook.frontier_size]
        self._worth, self._cost = appraise(arcs, outlook, state.budget)
        self._supply = _supply_ahead(state)

    def decide(self, work: float) -> NDArray[np.int32]:
        state, outlook = self._state, self._outlook
        best = self._defend(_NO_NODES, outlook.in_danger)
        if not work:
            return best.opening
        game = state.scenario._game._replace(supply=self._supply)
        position = Position(game, state.status, state._awaits_sources)
        bench = new_bench(self._worth.beyond, len(state.status))
        arena = Arena(position, self._arcs, bench, state._key)
        walls = find_walls(self._arcs, outlook, self._supply, work) if _MOST_WALLS else []
        strategies = [
            best,
            *(self._defend(wall.nodes, wall.defended) for wall in _shortlist(walls)),
        ]
        best = arena.race(strategies, work, _WALL_EVIDENCE)
        if _ALTERNATIVES:
            best = self._refine(arena, best, work - arena.work)
        return best.opening

    def _defend(self, wall: NDArray[np.int32], defended: NDArray[np.bool_]) -> Strategy:
        zone = self._outlook.in_danger.astype(np.int8) + defended
        worth = self._worth._replace(pressure=self._worth.pressure.copy())
        chosen = np.empty(min(self._budget, len(zone)), np.int32)
        status = self._state.status
        count = choose(self._arcs, worth, status.copy(), zone.copy(), self._frontier, wall, chosen)
        return Strategy(chosen[:count], wall, zone)

    def _refine(self, arena: Arena, best: Strategy, work: float) -> Strategy:
        if not arena.rollout_work:
            arena.play([best], 2)
        needed = _LEAST_SWAP_WORLDS * (1 + _ALTERNATIVES) * arena.rollout_work
        slots = min(len(best.opening), int(work / needed))
        if slots < 1:
            return best
        worth = self._worth
        score = (worth.urgency + worth.pressure / (worth.pressure + worth.patience)) * self._cost
        ranked = np.argsort(-score, kind="stable")[: self._budget + _ALTERNATIVES]
        ranked = ranked[score[ranked] > 0].tolist()
        for slot in range(-1, -1 - slots, -1):
            taken = set(best.opening.tolist())
            field = [best]
            for node in [node for node in ranked if node not in taken][:_ALTERNATIVES]:
                opening = best.opening.copy()
                opening[slot] = node
                field.append(best._replace(opening=opening))
            best = arena.race(field, work / slots, _SWAP_EVIDENCE)
        return best


def threats(state: State) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    return state.frontier_indices, state._risks()


def _supply_ahead(state: State) -> Supply:
    """The supply with this round as round 0. A rule is taken to go on as it answers now."""
    budget, stock = state.scenario.budget, state.scenario.stock
    constant, schedule = state.budget if callable(budget) else budget, {0: state.budget}
    if isinstance(constant, Mapping):
        later = {when - state.round: n for when, n in constant.items() if when > state.round}
        constant, schedule = 0, schedule | later
    left = None if stock is None else stock - state.doses
    return encode_supply(schedule, left)._replace(constant=constant)


def _shortlist(walls: list[Wall]) -> list[Wall]:
    hopeful = [wall for wall in walls[1:] if wall.load <= _HOPELESS_LOAD]
    if len(hopeful) >= _MOST_WALLS:
        hopeful = [
            hopeful[i]
            for i in np.linspace(0, len(hopeful) - 1, _MOST_WALLS - 1).round().astype(int)
        ]
    return walls[:1] + hopeful
