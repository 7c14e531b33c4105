"""Making a plan, and scoring it on fresh outbreaks."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import numbers
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numba.core import event

from stochfire._threads import count_workers
from stochfire.errors import InputError, TooLargeError, check_count, check_seed
from stochfire.model.budgets import MOST_DOSES
from stochfire.model.estimate import Estimate, estimate
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.networks.labels import Label
from stochfire.plans.baselines import degree
from stochfire.plans.methods import DEFAULT_METHOD, find_method
from stochfire.plans.plan import Plan
from stochfire.plans.problem import Clock, Draft, OutOfTime, Picks, Problem
from stochfire.plans.report import Report
from stochfire.plans.sampler import SECOND, Sampler

DosesLike = int | Mapping[int, int] | Sequence[int]

MOST_STAGES = 1000
_BOUNDED_METHODS = ("search", "saa-round", "brute-force")
_FEWEST_EPISODES, _MOST_EPISODES = 200, 10_000
_FIRST_EPISODES = 8
_METHOD_SHARE, _SCORE_SHARE = 0.8, 0.9
"""The shares of a time limit by which the method and the scoring must end. The bound is last."""


def plan(
    scenario: Scenario,
    method: str = DEFAULT_METHOD,
    doses: DosesLike | None = None,
    seed: int = 0,
    *,
    time_limit: float | None = None,
    episodes: int | None = None,
    bound: bool | None = None,
    workers: int | None = None,
    **options: Any,
) -> Plan:
    """Choose whom to vaccinate before the outbreak is seen.

    Args:
        scenario: The problem.
        method: "search", the strongest; "saa-round"; "sample-cas", "expect-dom", "expect-eig",
            "expect-max", "dava" or "dava-fast"; "random", "degree", "eigenvector", "netshield",
            "acquaintance", "pagerank" or "personalized-pagerank"; or "brute-force".
        doses: A number for round 0, or a schedule such as {0: 25, 4: 25}. By default, the
            scenario's budget.
        seed: Fixes the plan and its figures, whatever `workers` is, unless time runs out.
        time_limit: Seconds, after which the best plan so far is returned, and says so.
        episodes: The fresh outbreaks on which it is scored. By default 200 to 10,000, by size.
        bound: Whether to seek a lower bound. By default, for search, saa-round and brute-force.
        workers: Threads; by default one for each core.
        options: The method's own, such as `effort` for "search" and `prune` for "saa-round".

    >>> scenario = Scenario("karate", p=0.3, recovery=1, infected=[16, 25])
    >>> sorted(plan(scenario, "dava", doses=3).nodes)
    [23, 24, 31]
    """
    solve = find_method(method, options)
    schedule, notes = read_doses(check_scenario(scenario), doses)
    seconds = check_time_limit(time_limit)
    if episodes is not None:
        episodes = check_count("episodes", episodes, least=2, most=10**8)
    if bound not in (None, True, False):
        raise InputError(f"bound must be True or False, not {bound!r}.")

    with running_clock() as clock:
        began = clock.now()
        problem = Problem(scenario, schedule, check_seed(seed), count_workers(workers), clock)
        clock.deadline = began + _METHOD_SHARE * seconds
        draft = make_draft(problem, solve)
        clock.deadline = began + _SCORE_SHARE * seconds
        infected = _score(problem, draft, episodes)
        clock.deadline = began + seconds
        wanted = method in _BOUNDED_METHODS if bound is None else bound
        lp_bound = _bound(problem, draft) if wanted and any(problem.doses) else None

    own = infected.pop("plan")
    fitted = draft.details.get("sample_infected")
    if isinstance(fitted, float) and fitted < 0.8 * estimate(own).low:
        draft.notes.append(
            f"The plan leaves only {fitted:,.1f} infected in its own samples, so it is overfitted. "
            "Use more samples, or the method 'search'."
        )
    lower_bound, meaning = _explain_bound(lp_bound, float(own.mean()), problem)
    report = Report(
        method=method,
        seed=problem.seed,
        scenario=scenario._to_json(),
        infected=estimate(own),
        baselines={name: estimate(other) for name, other in infected.items()},
        saved={name: estimate(other - own) for name, other in infected.items()},
        lower_bound=lower_bound,
        bound_meaning=meaning,
        bound_estimate=lp_bound,
        details=draft.details,
        notes=(*notes, *draft.notes),
        stopped_early=draft.stopped_early,
    )
    return Plan._reported(to_stages(problem, draft.picks), report)


def read_doses(scenario: Scenario, doses: DosesLike | None) -> tuple[dict[int, int], list[str]]:
    """The doses of each round, earliest first, and what the user should know of their reading."""
    if doses is None:
        schedule, notes = _from_budget(scenario)
    else:
        given: Any = doses.tolist() if isinstance(doses, np.ndarray) else doses
        if isinstance(given, str) or not isinstance(given, Mapping | Sequence):
            given = [given]
        pairs = given.items() if isinstance(given, Mapping) else enumerate(given)
        schedule, notes = {}, []
        for when, count in pairs:
            when = check_count("A round of doses", when, most=2**40)
            schedule[when] = check_count("doses", count, most=MOST_DOSES)
        if scenario.stock is not None and sum(schedule.values()) > scenario.stock:
            raise InputError(
                f"{sum(schedule.values()):,} doses are more than the scenario's stock of "
                f"{scenario.stock:,}. Plan fewer, or raise the stock."
            )
    schedule = {when: count for when, count in sorted(schedule.items()) if count}
    if len(schedule) > MOST_STAGES:
        raise TooLargeError(
            f"A plan may have at most {MOST_STAGES:,} stages. Give the doses in fewer rounds, or "
            "use a policy such as 'risk'."
        )
    return schedule or {0: 0}, notes


def check_time_limit(time_limit: object) -> float:
    """The limit in seconds; infinite for None."""
    if time_limit is None:
        return math.inf
    if (
        isinstance(time_limit, bool)
        or not isinstance(time_limit, numbers.Real)
        or not float(time_limit) >= 0
    ):
        raise InputError(f"time_limit must be a number of seconds, 0 or more, not {time_limit!r}.")
    return float(time_limit)


@contextlib.contextmanager
def running_clock() -> Iterator[Clock]:
    """A clock that stands still while kernels compile, so that a first run plans like any other."""
    compiling = event.TimingListener()
    with event.install_listener("numba:compile", compiling):
        yield Clock(lambda: time.perf_counter() - (compiling.duration if compiling.done else 0))


def make_draft(problem: Problem, solve: Callable[[Problem], Draft]) -> Draft:
    """A method's answer, with notes on anything that is not as asked."""
    try:
        draft = solve(problem) if any(problem.doses) else Draft({})
    except OutOfTime:
        draft = degree(problem)
        draft.notes.append("The method had no plan yet, so this one is by degree.")
    if problem.clock.hit:
        draft.stopped_early = True
        draft.notes.insert(0, "Stopped at the time limit: this is the best plan found by then.")
    asked, given = sum(problem.schedule.values()), len(draft.picks)
    spent = problem.spent(draft.picks)
    if (spent > list(problem.schedule.values())).any():
        by_round = ", ".join(
            f"{count:,} for {allowed:,} in round {when}"
            for count, (when, allowed) in zip(spent, problem.schedule.items(), strict=True)
        )
        draft.notes.append(f"The rounding exceeds the doses: {by_round}.")
    elif given < asked:
        draft.notes.append(f"The method found a use for only {given:,} of the {asked:,} doses.")
    return draft


def to_stages(problem: Problem, picks: Picks) -> dict[int, list[Label]]:
    """`picks` in the user's labels and rounds."""
    stages: dict[int, list[Label]] = {when: [] for when in problem.schedule}
    for node, stage in picks.items():
        stages[int(problem.rounds[stage])].append(problem.scenario.network.labels[node])
    return stages


def _from_budget(scenario: Scenario) -> tuple[dict[int, int], list[str]]:
    budget, left = scenario.budget, scenario.stock
    if callable(budget) or not budget:
        raise InputError(
            "A plan needs its doses in advance, and the scenario has "
            f"{'a budget rule' if budget else 'no budget'}. Give doses, as a number or a schedule."
        )
    if isinstance(budget, int):
        if left is None:
            note = f"The budget of {budget:,} a round is planned for round 0 alone."
            return {0: budget}, [f"{note} For more stages, give doses or a stock."]
        budget = dict.fromkeys(range(min(math.ceil(left / budget), MOST_STAGES + 1)), budget)
    schedule = {}
    for when, count in budget.items():
        schedule[when] = count if left is None else min(count, left)
        left = None if left is None else left - schedule[when]
    return schedule, []


def _score(problem: Problem, draft: Draft, episodes: int | None) -> dict[str, Any]:
    """The number infected in each fresh world, under the plan and under the baselines."""
    most = np.maximum(problem.spent(draft.picks), list(problem.schedule.values()))
    as_many = dict(zip(problem.schedule, most.tolist(), strict=True))
    by_degree = degree(dataclasses.replace(problem, schedule=as_many)).picks
    plans, sampler = {"plan": draft.picks, "none": {}, "degree": by_degree}, Sampler(problem)
    if episodes is None:
        episodes = max(2, sampler.affordable(SECOND / 2, {}, _FEWEST_EPISODES, _MOST_EPISODES))
    worlds = range(min(episodes, _FIRST_EPISODES))
    infected = {
        name: sampler.count(picks, "score", worlds, timed=False) for name, picks in plans.items()
    }
    try:
        while worlds := range(worlds.stop, min(episodes, 2 * worlds.stop)):
            infected = {
                name: np.append(infected[name], sampler.count(picks, "score", worlds))
                for name, picks in plans.items()
            }
    except OutOfTime:
        draft.notes.append(f"The time limit left only {worlds.start:,} outbreaks for scoring.")
    return infected


def _bound(problem: Problem, draft: Draft) -> Estimate | None:
    from stochfire.plans.bounds import bound_plans

    try:
        problem.clock.check()
        found = bound_plans(problem)
    except OutOfTime:
        draft.notes.append("The time limit left no time for a lower bound.")
        return None
    except TooLargeError:
        found = None
    if found is None:
        draft.notes.append("The outbreaks are too large for a lower bound.")
    return found


def _explain_bound(
    found: Estimate | None, infected: float, problem: Problem
) -> tuple[float | None, str | None]:
    if found is None:
        return None, None
    doses = sum(problem.schedule.values())
    meaning = (
        f"No plan that is fixed in advance, with at most {doses:,} doses from round "
        f"{problem.rounds[0]} on, leaves fewer infected on average. "
    )
    meaning += (
        "This is proven by an LP."
        if found.samples == 1
        else f"This holds with 97.5% confidence, from the LPs of {found.samples} sets of samples."
    )
    # Chance can put the bound above the plan's own estimate, and a lower one is no less true.
    lowest = max(min(float(found.low), infected), 0.0)
    return lowest, f"{meaning} A policy that watches the outbreak may do better."
