"""Trying every plan on the same samples."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from stochfire.errors import TooLargeError, check_count
from stochfire.plans.baselines import degree
from stochfire.plans.problem import Draft, OutOfTime, Picks, Problem
from stochfire.plans.sampler import SECOND, Sampler
from stochfire.plans.useful import exposed_nodes, keep_useful

_MOST_WORK = 120 * SECOND
_WORK_PER_SURVEY = 2e5


def brute_force(problem: Problem, *, samples: int = 2000) -> Draft:
    """The plan that leaves the fewest infected in the samples."""
    sampler = Sampler(problem)
    samples = check_count("samples", samples, least=1, most=10**8)
    if log_work(sampler, samples) > math.log(_MOST_WORK):
        raise TooLargeError(
            f"brute-force cannot try every way to give {sum(problem.doses):,} doses among "
            f"{len(_choices(problem)[0]):,} nodes. Use the method 'search'."
        )
    samples = 1 if sampler.certain else samples
    nodes, doses = _choices(problem)
    best, least = degree(problem).picks, math.inf
    if not nodes:
        return Draft({})
    # A survey gives the exact saving of a dose in the last stage, for every node at once.
    last = len(doses) - 1
    with contextlib.suppress(OutOfTime):
        for picks in _assignments(nodes, [*doses[:last], doses[last] - 1]):
            survey = sampler.survey(picks, "fit", samples)
            saving = survey.saving[last, :, 0]
            saving[list(picks)] = -1
            node = nodes[int(saving[nodes].argmax())]
            if survey.infected.sum() - saving[node] < least:
                best, least = {**picks, node: last}, survey.infected.sum() - saving[node]
    draft = Draft(keep_useful(problem, best), {"samples": samples})
    if least < math.inf:
        draft.details["sample_infected"] = float(least / samples)
    return draft


def log_work(sampler: Sampler, samples: int) -> float:
    """The log of the work that brute force would take."""
    nodes, doses = _choices(sampler.problem)
    if not nodes:
        return 0.0
    doses[-1] -= 1
    groups = [*doses, len(nodes) - sum(doses)]
    log_plans = math.lgamma(len(nodes) + 1) - sum(math.lgamma(group + 1) for group in groups)
    each = (1 if sampler.certain else samples) * sampler.survey_cost({})
    return log_plans + math.log(each + _WORK_PER_SURVEY + 50 * sampler.problem.size)


def _choices(problem: Problem) -> tuple[list[int], list[int]]:
    """The nodes worth a dose, and the doses of the stages that have any left for them."""
    nodes = np.flatnonzero(problem.candidates & exposed_nodes(problem, {}))
    doses = np.diff(np.minimum(np.cumsum([0, *problem.doses]), len(nodes)))
    return nodes.tolist(), doses[doses > 0].tolist()


def _assignments(nodes: Sequence[int], doses: Sequence[int], stage: int = 0) -> Iterator[Picks]:
    if stage == len(doses):
        yield {}
        return
    for chosen in itertools.combinations(nodes, doses[stage]):
        rest = [node for node in nodes if node not in chosen] if stage + 1 < len(doses) else ()
        for later in _assignments(rest, doses, stage + 1):
            yield {**dict.fromkeys(chosen, stage), **later}
