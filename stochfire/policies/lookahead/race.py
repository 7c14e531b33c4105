"""Choosing among strategies by playing them on the same sampled worlds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import checkpoint
from stochfire.policies.lookahead.outlook import Arcs
from stochfire.policies.lookahead.rollouts import Bench, Position, Strategy, roll_out

_STAGES = 4
_LEAST_WORLDS = 3
_MOST_WORLDS = 1 << 16
_DROP_AT = 2.5
"""Standard errors behind the leader at which a strategy leaves the race."""
_NEGLIGIBLE = 0.002
"""A difference below this share of the infected is not worth more worlds."""


class Arena:
    """Sampled futures of one position. Each race meets worlds that no earlier one has."""

    def __init__(self, position: Position, arcs: Arcs, bench: Bench, key: int) -> None:
        self._setting, self._key, self._worlds_used = (position, arcs, bench), key, 0
        self.work = 0
        """The work done so far."""
        self.rollout_work = 0.0
        """The mean work of the latest rollouts."""

    def play(self, strategies: Sequence[Strategy], worlds: int) -> NDArray[np.float64]:
        """The number ever infected, with a row for each strategy and a column for each world."""
        infected, before = np.empty((len(strategies), worlds)), self.work
        for strategy, row in zip(strategies, infected, strict=True):
            checkpoint()
            self.work += roll_out(*self._setting, strategy, self._key, self._worlds_used, row)
        self._worlds_used += worlds
        self.rollout_work = (self.work - before) / infected.size
        return infected

    def race(self, strategies: Sequence[Strategy], work: float, evidence: float) -> Strategy:
        """The first strategy, unless another beats it by `evidence` standard errors.

        The field is halved at each stage, and the race ends once its openings all agree.
        """
        openings = [frozenset(strategy.opening.tolist()) for strategy in strategies]
        if len(set(openings)) == 1:
            return strategies[0]
        limit, alive = self.work + work, np.arange(len(strategies))
        infected = self.play(strategies, 1)
        for stage in range(_STAGES):
            share = (limit - self.work) / (_STAGES - stage)
            worlds = min(int(share / (self.rollout_work * len(alive))), _MOST_WORLDS)
            worlds = max(worlds, _LEAST_WORLDS - infected.shape[1], 1)
            infected = np.hstack([infected, self.play([strategies[i] for i in alive], worlds)])
            kept = _survivors(infected, evidence if alive[0] == 0 else None)
            alive, infected = alive[kept], infected[kept]
            if self.work >= limit or len({openings[i] for i in alive}) == 1:
                break
        gaps, errors = _gaps(infected, 0)
        best = int(gaps.argmin())
        if alive[0] == 0 and gaps[best] + evidence * errors[best] >= 0:
            best = 0
        return strategies[alive[best]]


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
    kept = gaps + _NEGLIGIBLE * means[leader] < _DROP_AT * errors
    kept[np.argsort(gaps, kind="stable")[max(2, (len(gaps) + 1) // 2) :]] = False
    kept[leader] = True
    if evidence is not None and gaps[0] <= evidence * errors[0]:
        kept[0] = True
    return kept
