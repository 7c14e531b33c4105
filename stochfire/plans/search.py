"""The default method: many starts, swaps on the best of them, and a winner on fresh samples."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from stochfire.errors import InputError, TooLargeError
from stochfire.plans import baselines, udav
from stochfire.plans.brute_force import brute_force, log_work
from stochfire.plans.decomposition import solve_by_decomposition
from stochfire.plans.messages import by_messages
from stochfire.plans.problem import MOST_BYTES, Draft, OutOfTime, Picks, Problem
from stochfire.plans.race import race
from stochfire.plans.saa_round import round_within_budget
from stochfire.plans.sample_lp import SampleLP, bytes_per_sample
from stochfire.plans.sampler import SECOND, Sampler
from stochfire.plans.swaps import greedy, improve, merge
from stochfire.plans.useful import keep_useful

_LEAST_WORK, _MOST_WORK = 10 * SECOND, 40 * SECOND
_SURVEYED_WORLDS = 5000
_FINALISTS = 3
_LP_ITERATIONS = 30


def search(problem: Problem, *, effort: float = 1.0) -> Draft:
    """The best plan that this much effort finds. The work is in proportion to `effort`."""
    if isinstance(effort, bool) or not isinstance(effort, numbers.Real) or not 0 < effort <= 1000:
        raise InputError(f"effort must be a number above 0 and at most 1000, not {effort!r}.")
    sampler, clock = Sampler(problem), problem.clock
    work = effort * float(
        np.clip(_SURVEYED_WORLDS * sampler.survey_cost({}), _LEAST_WORK, _MOST_WORK)
    )
    began, seconds = clock.now(), clock.remaining()

    def allow(share: float) -> None:
        """Under a time limit, each phase leaves time for those after it."""
        clock.deadline = began + share * seconds

    allow(0.45)
    plans = {"degree": baselines.degree(problem).picks}
    for name, make in _starts(sampler, work, effort):
        if clock.expired():
            break
        with contextlib.suppress(OutOfTime, TooLargeError):
            plans[name] = make()

    allow(0.55)
    starts = race(sampler, plans, "select/starts", 0.05 * work, keep=_FINALISTS)
    allow(0.7)
    worlds, share = math.ceil(2000 * effort), 0.2 * work / len(starts)
    improved = {n: improve(sampler, plans[n], f"swaps/{n}", share, 6, worlds) for n in starts}
    allow(0.75)
    with contextlib.suppress(OutOfTime):
        merged = merge(sampler, improved.values(), 0.1 * work)
        improved["merged starts"] = improve(sampler, merged, "swaps/merged", share, 3, worlds)
    allow(0.78)
    [leader] = race(sampler, improved, "select/leader", 0.03 * work)
    allow(0.92)
    settled = improve(sampler, improved[leader], "swaps/last", 0.45 * work, 8, 10 * worlds)
    allow(1)
    finalists = {
        f"{leader}, then swaps": settled,
        **{f"{name}, then a few swaps": picks for name, picks in improved.items()},
        **{name: plans[name] for name in starts},
    }
    [winner] = race(sampler, finalists, "select/winner", 0.06 * work)
    details: dict[str, float | int | str] = {"winner": winner, "starts": len(plans)}
    return Draft(keep_useful(problem, finalists[winner]), details)


def _starts(
    sampler: Sampler, work: float, effort: float
) -> Iterator[tuple[str, Callable[[], Picks]]]:
    """The other plans to start from, the most promising first, if they are cheap enough."""
    problem = sampler.problem
    yield "greedy", partial(greedy, sampler, 0.06 * work)
    yield "messages", partial(by_messages, problem, 0.25 * work)
    yield "lp", partial(_from_lp, sampler, 0.05 * work, math.ceil(1000 * effort))
    if log_work(sampler, 1000) < math.log(0.1 * work):
        yield "brute-force", lambda: brute_force(problem, samples=1000).picks

    sweep = 10.0 * (problem.contacts.nnz + 5 * problem.size) + 1e5
    doses, sweeps = sum(problem.doses), 0.1 * work / sweep
    methods: dict[str, tuple[Callable[[Problem], Draft], float]] = {
        "personalized-pagerank": (baselines.personalized_pagerank, 20),
        "pagerank": (baselines.pagerank, 20),
        "netshield": (baselines.netshield, 20 + doses / 50),
        "eigenvector": (baselines.eigenvector, 20),
        "expect-eig": (udav.expect_eig, 8 * doses),
    }
    if (problem.source_chances == 1).any():
        methods |= {"dava-fast": (udav.dava_fast, 3), "dava": (udav.dava, doses)}
    # These rank the nodes around the cases, which says little if any node may be one.
    if (problem.source_chances == 1).any() or not problem.source_chances[~problem.immune].all():
        methods |= {
            "expect-dom": (udav.expect_dom, doses),
            "sample-cas": (udav.sample_cas, 600),
        }
    for name, (method, cost) in methods.items():
        if cost <= sweeps:
            yield name, partial(_picks_of, method, problem)


def _picks_of(method: Callable[[Problem], Draft], problem: Problem) -> Picks:
    return method(problem).picks


def _from_lp(sampler: Sampler, work: float, most_samples: int) -> Picks:
    size = bytes_per_sample(sampler)
    samples = min(int(work / _LP_ITERATIONS / (2 * size)), int(MOST_BYTES / 2 / size), most_samples)
    if samples < 1:
        raise TooLargeError("The LP is too large to be a start.")
    lp = SampleLP(sampler, "fit", 1 if sampler.certain else samples)
    solution = solve_by_decomposition(lp, 0.01, work)
    return round_within_budget(sampler, lp, solution.x, "fit", work / 10)
