"""Choosing among plans on worlds that none of them was fitted to."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping

import numpy as np

from stochfire.model.estimate import estimate
from stochfire.plans.problem import OutOfTime, Picks
from stochfire.plans.sampler import Sampler

_FIRST_WORLDS = 32
_MOST_WORLDS = 2**15
_STANDARD_ERRORS = 3


def race(
    sampler: Sampler, plans: Mapping[str, Picks], purpose: str, work: float, keep: int = 1
) -> list[str]:
    """The names of the `keep` best plans, best first. Of equals, the earlier wins.

    The worlds double while the work lasts, and a plan leaves once it is clearly behind. If time
    is short, the order is that of the last full round.
    """
    distinct = {frozenset(picks.items()): name for name, picks in reversed(list(plans.items()))}
    infected = {name: np.empty(0, np.int64) for name in plans if name in distinct.values()}
    order, worlds = list(infected), range(1 if sampler.certain else _FIRST_WORLDS)
    limit = sampler.work + work
    with contextlib.suppress(OutOfTime):
        while len(infected) > 1:
            began = sampler.work
            infected = {
                name: np.append(past, sampler.count(plans[name], purpose, worlds))
                for name, past in infected.items()
            }
            order = sorted(infected, key=lambda name: int(infected[name].sum()))
            if sampler.certain or len(order) <= keep or worlds.stop >= _MOST_WORLDS:
                break
            each = (sampler.work - began) / len(order) / len(worlds)
            for name in order[keep:]:
                behind = estimate(infected[name] - infected[order[keep - 1]])
                if behind.mean > _STANDARD_ERRORS * behind.standard_error:
                    del infected[name]
            if len(infected) <= keep or sampler.work + each * len(infected) * worlds.stop > limit:
                break
            worlds = range(worlds.stop, 2 * worlds.stop)
    return order[:keep]
