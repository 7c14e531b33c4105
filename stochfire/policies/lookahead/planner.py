"""One decision of `lookahead`: propose strategies, race them, and refine the winner's doses."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import checkpoint
from stochfire.model.rules import Supply
from stochfire.model.state import State
from stochfire.model.worlds import NEVER, VACCINATED, derive
from stochfire.plans.problem import highest
from stochfire.policies.lookahead.annealing import BEST, anneal, new_schedules
from stochfire.policies.lookahead.outlook import Arcs, survey
from stochfire.policies.lookahead.race import LEAST_WORLDS, Arena
from stochfire.policies.lookahead.rollouts import Position, Strategy, new_bench
from stochfire.policies.lookahead.situation import (
    has_later_doses,
    plan_once,
    supplied,
    supply_ahead,
    threats,
)
from stochfire.policies.lookahead.walls import find_walls, shortlist
from stochfire.policies.lookahead.worth import appraise, choose

_RESCORINGS = 16
_MOST_WALLS = 6
_ALTERNATIVES = 6
_LEAST_SWAP_WORLDS = 100
_WALL_EVIDENCE, _SWAP_EVIDENCE = 0.5, 1.5
"""The standard errors by which a challenger must win."""
_PROBE = 0.03
"""The share of the work that goes on learning what a rollout costs."""
_PLAN_WORK = 6
"""Plans count work in smaller units."""
_HORIZONS = (1, 2, 3)
_PHASE = 0.7
"""The share of the work for each of the three phases of annealing."""
_NO_NODES = np.empty(0, np.int32)


class Planner:
    """The search for one state's doses. `work` is about the number of arcs that it may score."""

    def __init__(self, state: State, arcs: Arcs, work: float) -> None:
        self._state, self._arcs, self._work = state, arcs, work
        self._outlook = survey(arcs, state.status, *threats(state))
        self._frontier = self._outlook.nodes[: self._outlook.frontier_size]
        self._budget = min(state.budget, len(self._outlook.nodes))
        self._worth, self._cost = appraise(arcs, self._outlook, self._budget)

    def decide(self) -> NDArray[np.int32]:
        """The nodes to vaccinate, best first."""
        state, work = self._state, self._work
        base = self._defend(_NO_NODES, self._outlook.in_danger)
        if not work or len(self._frontier) <= self._budget:
            return base.opening
        supply = supply_ahead(state)
        game = state.scenario._game._replace(supply=supply)
        bench = new_bench(self._worth.beyond, len(state.status))
        position = Position(game, state.status, state._awaits_sources)
        arena = Arena(position, self._arcs, bench, derive(state._key, 0))
        if self._arcs.chance.min() == 1 and not state._awaits_sources:
            # There is one future, and the doses of a rollout in it are a schedule to start from.
            starts = []
            for strategy in [base, *self._walls(supply, _MOST_WALLS)]:
                arena.heat([strategy], 0)
                starts.append(np.flatnonzero(bench.board.status == VACCINATED).tolist())
            return self._search_schedules(supply, starts, base.opening)

        arena.heat([base], _PROBE * work)
        room = int(arena.affords(work) / (LEAST_WORLDS + 1)) - 1
        if room < 1:
            return base.opening
        early = [base._replace(opening=nodes) for nodes in self._anticipations(supply, base.zone)]
        field = [base, *early, *self._walls(supply, min(room, _MOST_WALLS))]
        best = arena.race(field[: 1 + room], work, _WALL_EVIDENCE)
        return self._refine(arena, best).opening

    def _defend(self, wall: NDArray[np.int32], defended: NDArray[np.bool_]) -> Strategy:
        zone = self._outlook.in_danger.astype(np.int8) + defended
        return Strategy(self._open(zone, self._frontier, wall, self._worth.urgency), wall, zone)

    def _open(
        self,
        zone: NDArray[np.int8],
        candidates: NDArray[np.uint32],
        wall: NDArray[np.int32],
        urgency: NDArray[np.float64],
    ) -> NDArray[np.int32]:
        worth = self._worth._replace(pressure=self._worth.pressure.copy(), urgency=urgency)
        chosen, batch = np.empty(self._budget, np.int32), -(-self._budget // _RESCORINGS)
        status = self._state.status.copy()  # Writable, as in rollouts, to compile only once.
        count = choose(self._arcs, worth, status, zone.copy(), candidates, wall, chosen, batch)
        return chosen[:count]

    def _walls(self, supply: Supply, most: int) -> list[Strategy]:
        walls = find_walls(self._arcs, self._outlook, supply, self._work / 2)
        return [self._defend(wall.nodes, wall.defended) for wall in shortlist(walls, most)]

    def _danger_soon(self) -> NDArray[np.float64]:
        """By node: the weight of its infection in the coming rounds."""
        pressure = self._worth.pressure * self._outlook.in_danger
        return pressure / (pressure + self._worth.patience)

    def _anticipations(self, supply: Supply, zone: NDArray[np.int8]) -> list[NDArray[np.int32]]:
        """If doses are about to grow scarce, openings that look past this round's risk."""
        state, openings = self._state, []
        if state.scenario.recovery and (state._awaits_sources or not has_later_doses(state)):
            openings.append(plan_once(state, _PLAN_WORK * self._work))
        if state._awaits_sources or supplied(supply, 2.0) < 2 * self._budget:
            # In the long run the infection comes to a node in proportion to its contacts.
            at_last = np.diff(self._arcs.in_indptr).astype(np.float64)
            for urgency in (self._danger_soon(), at_last):
                openings.append(self._open(zone, self._outlook.nodes, _NO_NODES, urgency))
        return openings

    def _refine(self, arena: Arena, best: Strategy) -> Strategy:
        """Race each dose, the last first, against other nodes, as far as the work goes."""
        work = self._work - arena.work
        races = arena.affords(work) / (_LEAST_SWAP_WORLDS * (1 + _ALTERNATIVES))
        slots = min(len(best.opening), int(races))
        if slots < 1:
            return best
        promise = (self._worth.urgency + self._danger_soon()) * self._cost
        ranked = highest(promise, self._budget + _ALTERNATIVES).tolist()
        for slot in range(len(best.opening))[::-1][:slots]:
            taken, field = set(best.opening.tolist()), [best]
            for node in [node for node in ranked if node not in taken][:_ALTERNATIVES]:
                field.append(best._replace(opening=best.opening.copy()))
                field[-1].opening[slot] = node
            if self._state.scenario.stock is not None:
                field.append(best._replace(opening=np.delete(best.opening, slot)))
            best = arena.race(field, work / slots, _SWAP_EVIDENCE)
        return best

    def _search_schedules(
        self, supply: Supply, starts: list[list[int]], spares: NDArray[np.int32]
    ) -> NDArray[np.int32]:
        """The first doses of the best schedule that annealing finds from these sets of nodes."""
        size = len(self._state.status)
        rounds = np.arange(1.0, len(self._outlook.nodes) + 2)
        search = new_schedules(size, np.minimum(supplied(supply, rounds), size).astype(np.int64))
        keys = (derive(self._state._key, number) for number in itertools.count(1))

        def improve(start: list[int], share: float, horizon: int = NEVER) -> tuple[int, list[int]]:
            checkpoint()
            search.wanted[:] = False
            search.wanted[start] = True
            anneal(self._arcs, self._outlook, search, horizon, next(keys), share * self._work)
            doses, _, loss = search.counts[BEST]
            return int(loss), search.dosed[BEST, :doses].tolist()

        # Seek early containment, then try each start, then settle the best of them.
        early = starts[:1]
        for horizon in _HORIZONS:
            early.append(improve(early[-1], _PHASE / len(_HORIZONS), horizon)[1])
        starts = starts + early[2:]
        found = [improve(start, _PHASE / len(starts)) for start in starts]
        doses = improve(min(found)[1], _PHASE)[1]
        if self._state.scenario.stock is None:
            doses = list(dict.fromkeys([*doses, *spares.tolist()]))
        return np.array(doses[: self._budget], np.int32)
