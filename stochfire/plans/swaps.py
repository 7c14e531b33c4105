"""Building a plan greedily on sampled dominator trees, and improving one by swaps.

Every step meets new worlds, so nothing is fitted to one set of them. The early steps use few, and
their noise shakes the plan out of poor corners; the later ones use ever more, and settle it.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire.model.estimate import estimate
from stochfire.plans.problem import OutOfTime, Picks, highest
from stochfire.plans.sampler import Sampler, Survey

Move = dict[int, int | None]
"""The new stage of each node that changes; None takes its dose away."""

_FEWEST_WORLDS = 16
_GREEDY_WORLDS = 2000
_MERGE_STEPS = 12
_GROWTH = 1.3
_TABLE_CELLS = 2**20
_TRIES_PER_NODE = 2
_CHECKS = 24
_MOST_EXCHANGES = 500


def greedy(sampler: Sampler, work: float) -> Picks:
    """Add the doses that save most, a few at a time if the work does not allow one by one."""
    problem, limit = sampler.problem, sampler.work + work
    picks: Picks = {}
    cost, fewest = sampler.survey_cost({}), 1 if sampler.certain else _FEWEST_WORLDS
    for step in itertools.count():
        left, spare = len(problem.open_stages(picks)), max(limit - sampler.work, 0)
        if not left:
            break
        steps = int(np.clip(spare / (4 * fewest * cost + 50 * problem.size), 1, left))
        worlds = (
            1 if sampler.certain else int(np.clip(spare / steps / cost, fewest, _GREEDY_WORLDS))
        )
        began = sampler.work
        survey = sampler.survey(picks, f"greedy/{step}", worlds)
        cost = (sampler.work - began) / worlds
        grown = _add_best(sampler, picks, survey, math.ceil(left / steps))
        if len(grown) == len(picks):
            break
        picks = grown
    return picks


def merge(sampler: Sampler, plans: Iterable[Picks], work: float) -> Picks:
    """All the plans' doses, less the weakest, a few at a time, until they fit the budget.

    Doses that help only together survive this, where no single swap would bring them in.
    """
    problem, limit = sampler.problem, sampler.work + work
    picks = dict(sorted((p for plan in plans for p in plan.items()), key=lambda pick: -pick[1]))
    cost = 3 * sampler.survey_cost(picks)
    for step in range(_MERGE_STEPS):
        excess, left = problem.spent(picks) - problem.doses, _MERGE_STEPS - step
        if excess.max() <= 0:
            break
        began, left = sampler.work, min(left, int(excess.max()))
        worlds = int(np.clip((limit - began) / left / cost, _FEWEST_WORLDS, _GREEDY_WORLDS))
        survey = sampler.survey(picks, f"merge/{step}", 1 if sampler.certain else worlds, [])
        cost = (sampler.work - began) / worlds
        for stage in np.flatnonzero(excess > 0).tolist():
            weakest = _weakest(picks, stage, survey.saving[stage, :, 0])
            for node in weakest[: math.ceil(excess[stage] / left)]:
                del picks[node]
    return picks


def improve(
    sampler: Sampler, picks: Picks, purpose: str, work: float, steps: int, most_worlds: int
) -> Picks:
    """The plan after `steps` rounds of swaps, or as many as the work and the time allow."""
    problem, limit = sampler.problem, sampler.work + work
    shares = _GROWTH ** np.arange(1 - steps, 1.0)
    rows = max(1, _TABLE_CELLS // problem.size)
    with contextlib.suppress(OutOfTime):
        cost = 4 * sampler.survey_cost(picks)
        for step, share in enumerate(shares):
            allowed = (limit - sampler.work) * share / shares[step:].sum()
            worlds = max(int(min(allowed / cost, share * most_worlds)), _FEWEST_WORLDS)
            worlds, began = 1 if sampler.certain else worlds, sampler.work
            if began + worlds * cost > limit + allowed:
                break
            name, before = f"{purpose}/{step}", picks
            replace = problem.rng(f"{name}/rows").permutation(list(picks))[:rows].tolist()
            survey = sampler.survey(picks, name, worlds, replace)
            moves = _moves(picks, survey, replace)
            picks = _add_best(sampler, picks, survey, sum(problem.doses))
            for better in _check(sampler, picks, moves, f"{name}/check", worlds):
                picks = better
            cost = (sampler.work - began) / worlds
            worth = survey.worth(survey.saving)
            picks = dict(sorted(picks.items(), key=lambda pick: -worth[pick[1], pick[0]]))
            if sampler.certain and picks == before:
                break
    return picks


def _add_best(sampler: Sampler, picks: Picks, survey: Survey, count: int) -> Picks:
    """`picks` with up to `count` of its unspent doses given, the earliest first."""
    picks = dict(picks)
    for stage, doses in Counter(sampler.problem.open_stages(picks)).items():
        sums = survey.saving[stage]
        scores = survey.worth(sums) + 1e-9 * sums[:, 0]
        scores[list(picks)] = 0
        chosen = highest(scores, min(doses, count)).tolist()
        picks.update(dict.fromkeys(chosen, stage))
        count -= len(chosen)
    return picks


def _weakest(picks: Picks, stage: int, worth: NDArray[Any]) -> list[int]:
    """A stage's nodes, the least worth first."""
    return sorted((node for node in picks if picks[node] == stage), key=worth.__getitem__)


def _moves(picks: Picks, survey: Survey, replace: list[int]) -> list[Move]:
    """The changes that the survey expects to help, the most promising first."""
    worth, planned = survey.worth(survey.saving), list(picks)
    found: dict[tuple[int, int], tuple[float, Move]] = {}

    def propose(old: int, new: int, gain: float) -> None:
        if gain > 0:
            found[old, new] = gain, {old: picks.get(new), new: picks[old]}

    for stage in set(picks.values()):
        weakest = _weakest(picks, stage, worth[stage])
        outside = worth[stage].copy()
        outside[planned] = 0
        for old, new in zip(weakest, highest(outside, len(weakest)).tolist(), strict=False):
            propose(old, new, worth[stage, new] - worth[stage, old])
    for row, old in enumerate(replace):
        near = np.flatnonzero(survey.stand_in[row, :, 0])
        near = near[~np.isin(near, planned)]
        sums = survey.saving[picks[old], near] + survey.stand_in[row, near]
        gains = survey.worth(sums) - worth[picks[old], old]
        for position in highest(gains, _TRIES_PER_NODE):
            propose(old, int(near[position]), gains[position])
    if len(worth) > 1:  # Two nodes may also exchange their stages.
        nodes = planned[:_MOST_EXCHANGES]
        at_stage = worth[np.ix_([picks[node] for node in nodes], nodes)]
        change = at_stage - at_stage.diagonal()
        for one, gains in enumerate(np.triu(change + change.T)):
            for other in highest(gains, _TRIES_PER_NODE):
                propose(nodes[one], nodes[other], gains[other])
    return [move for _, move in sorted(found.values(), key=lambda entry: -entry[0])]


def _check(
    sampler: Sampler, picks: Picks, moves: list[Move], purpose: str, worlds: int
) -> Iterator[Picks]:
    """Each better plan that the moves lead to, judged on worlds that did not suggest them."""
    if not moves:
        return
    infected, tries = sampler.count(picks, purpose, range(worlds)), Counter[int]()
    together, glance, waiting = 1 + len(picks) // 100, worlds // 4, iter(moves)
    for _ in range(_CHECKS):
        changes: Move = {}
        for move in waiting:
            if all(tries[node] < _TRIES_PER_NODE and node not in changes for node in move):
                changes |= move
                if len(changes) == 2 * together:
                    break
        if not changes:
            return
        tries.update(changes.keys())
        trial = {node: stage for node, stage in {**picks, **changes}.items() if stage is not None}
        first = sampler.count(trial, purpose, range(glance))
        if glance >= _FEWEST_WORLDS and estimate(first - infected[:glance]).low > 0:
            continue
        outcome = np.append(first, sampler.count(trial, purpose, range(glance, worlds)))
        if outcome.sum() < infected.sum():
            picks, infected = trial, outcome
            tries.update(dict.fromkeys(changes, _TRIES_PER_NODE))
            yield picks
