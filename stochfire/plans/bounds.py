"""A lower bound on the expected infections under any plan.

The best plan for a set of samples does at least as well on them as the truly best plan, and
their LP does better still. So the LP's mean over independent sets lies below the true optimum.
"""

from __future__ import annotations

import dataclasses

from stochfire.model.estimate import Estimate, estimate
from stochfire.plans.decomposition import solve_by_decomposition
from stochfire.plans.problem import Problem
from stochfire.plans.sample_lp import SampleLP, bytes_per_sample
from stochfire.plans.sampler import SECOND, Sampler

_SETS = 8
_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 500
_ITERATIONS = 25
_WORK, _MOST_WORK = SECOND, 10 * SECOND
_WORK_PER_BYTE = 2


def bound_plans(problem: Problem) -> Estimate | None:
    """The mean of the sets' proven LP bounds over all nodes; None if they would take too long.

    All doses are moved to the first stage. That can only help, and the LP of one stage is a true
    relaxation, which that of several is not.
    """
    schedule = {int(problem.rounds[0]): sum(problem.schedule.values())}
    sampler = Sampler(dataclasses.replace(problem, schedule=schedule))
    sets, fewest = (1, 1) if sampler.certain else (_SETS, _FEWEST_SAMPLES)
    per_sample = sets * _ITERATIONS * _WORK_PER_BYTE * bytes_per_sample(sampler)
    if per_sample * fewest > _MOST_WORK:
        return None
    samples = 1 if sampler.certain else min(max(int(_WORK / per_sample), fewest), _MOST_SAMPLES)
    known = 0 if problem.saves_sources else int((problem.source_chances == 1).sum())
    bounds = []
    for number in range(sets):
        lp = SampleLP(sampler, f"bound/{number}", samples)
        work = max(_ITERATIONS * lp.cost, _WORK / sets)
        bounds.append(max(solve_by_decomposition(lp, 0.01, work).bound, known + lp.past_cases))
    return Estimate(float(bounds[0]), 0.0, 1) if sampler.certain else estimate(bounds)
