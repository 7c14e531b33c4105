"""Choosing among strategies by playing them on the same sampled worlds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import checkpoint
from stochfire.model.worlds import derive
from stochfire.policies.lookahead.outlook import Arcs
from stochfire.policies.lookahead.rollouts import Bench, Position, Strategy, roll_out

LEAST_WORLDS = 3
"""Nothing is judged on fewer."""
_HEATS = (1 / 10, 1 / 4, 1 / 2, 1)
"""The share of the remaining work that each heat gets."""
_MOST_WORLDS = 1 << 14
_DROP_AT = 2.5
"""Standard errors behind the leader at which a strategy leaves the race."""
_NEGLIGIBLE = 0.003
"""A difference below this share of the infected is not worth more worlds."""


class Arena:
    """Sampled futures of one position. Each heat meets worlds that no earlier one has."""

    def __init__(self, position: Position, arcs: Arcs, bench: Bench, key: int) -> None:
        self._setting, self._key, self._heats = (position, arcs, bench), key, 0
        self.work = 0
        """The work done so far."""
        self._rollouts = 0

    def affords(self, work: float) -> float:
        """How many rollouts like those so far would fit into this much work."""
        return work * self._rollouts / self.work

    def heat(self, strategies: Sequence[Strategy], work: float) -> NDArray[np.float64]:
        """The number ever infected, by strategy and world, in one world or as many as fit."""
        key, worlds, share = derive(self._key, self._heats), _MOST_WORLDS, work / len(strategies)
        self._heats += 1
        rows: list[NDArray[np.float64]] = []
        for strategy in strategies:
            checkpoint()
            row, limit = np.empty(worlds), share * (2 if rows else 1)
            worlds, spent = roll_out(*self._setting, strategy, key, limit, row)
            rows.append(row)
            self.work += spent
            self._rollouts += worlds
        return np.array([row[:worlds] for row in rows])

    def race(self, strategies: Sequence[Strategy], work: float, evidence: float) -> Strategy:
        """The first strategy, unless another beats it by `evidence` standard errors.

        The field is halved after each heat, and the race ends once its openings all agree.
        """
        openings = [frozenset(strategy.opening.tolist()) for strategy in strategies]
        limit, alive = self.work + work, np.arange(len(strategies))
        infected = np.empty((len(alive), 0))
        for portion in _HEATS:
            if self.work >= limit or len({openings[i] for i in alive}) == 1:
                break
            share = portion * (limit - self.work)
            infected = np.hstack([infected, self.heat([strategies[int(i)] for i in alive], share)])
            if infected.shape[1] >= LEAST_WORLDS:
                kept = _survivors(infected, evidence if alive[0] == 0 else None)
                alive, infected = alive[kept], infected[kept]
        if infected.shape[1] < LEAST_WORLDS:
            return strategies[0]
        gaps, errors = _gaps(infected, 0)
        best = int(gaps.argmin())
        if alive[0] == 0 and gaps[best] + evidence * errors[best] >= 0:
            best = 0
        return strategies[int(alive[best])]


def _gaps(
    infected: NDArray[np.float64], row: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """How far each row lies above this one, and the standard error of that."""
    differences, worlds = infected - infected[row], infected.shape[1]
    gaps = differences.sum(axis=1) / worlds
    squares = ((differences - gaps[:, None]) ** 2).sum(axis=1)
    return gaps, np.sqrt(squares / (worlds * (worlds - 1)))


def _survivors(infected: NDArray[np.float64], evidence: float | None) -> NDArray[np.bool_]:
    """The rows that race on. With `evidence`, row 0 is the incumbent, and leaves only on that."""
    means = infected.mean(axis=1)
    leader = int(means.argmin())
    gaps, errors = _gaps(infected, leader)
    kept: NDArray[np.bool_] = gaps + _NEGLIGIBLE * means[leader] < _DROP_AT * errors
    kept[np.argsort(gaps, kind="stable")[max(2, (len(gaps) + 1) // 2) :]] = False
    kept[leader] = True
    if evidence is not None and gaps[0] <= evidence * errors[0]:
        kept[0] = True
    return kept
