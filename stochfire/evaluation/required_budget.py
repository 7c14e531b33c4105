"""How many doses a round are enough, by simulation."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stochfire._files import PathLike
from stochfire._text import count
from stochfire._threads import Progress
from stochfire.errors import InputError, check_count, check_probability, check_seed
from stochfire.evaluation.budget_results import (
    BudgetTrial,
    RequiredBudget,
    chance_of,
    describe_goal,
)
from stochfire.evaluation.checkpoint import scenario_settings
from stochfire.evaluation.course import TRACED_EPISODES
from stochfire.evaluation.evaluate import MOST_EPISODES, compare_jobs
from stochfire.evaluation.jobs import Job
from stochfire.evaluation.results import Results
from stochfire.evaluation.runner import Runner, running
from stochfire.model.episode import Streams, streams_of
from stochfire.model.estimate import estimate
from stochfire.model.outcomes import DOSES, INFECTED
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.policies.registry import PolicyLike, make_policy
from stochfire.theory.assumptions import check_number, check_threshold
from stochfire.theory.networks import budget_bounds
from stochfire.theory.recurrence import BudgetBounds

if TYPE_CHECKING:
    from distributed import Client

Simulate = Callable[[int, Streams, range], NDArray[np.int64]]
"""Plays these episodes under a budget, and gives their outcome table."""

_DEFAULT_EPISODES = 1000, 20_000
_FAILURES_TO_SEE = 10
_FIRST_BATCH = 100
_HOPELESS = 14.0
"""A budget is dropped early if a good one would look so bad with a chance below exp(-14)."""
_POINTS_BELOW = 12


def required_budget(
    scenario: Scenario,
    threshold: float,
    policy: PolicyLike = "risk",
    seed: int = 0,
    *,
    probability: float | None = None,
    episodes: int | None = None,
    workers: int | None = None,
    client: Client | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
) -> RequiredBudget:
    """The least number of doses a round that keeps the infected at or below `threshold`.

    Budgets are compared on common worlds. The least that meets the goal is then played on fresh
    worlds, and raised if it fails there. If no budget meets the goal, an `InputError` says how
    near the best one came.

    Args:
        scenario: The problem. Its budget is set aside; its stock stays.
        threshold: The most ever infected that is acceptable, sources included.
        policy: Anything that `make_policy` takes, except a plan, which has doses of its own.
        seed: Fixes both sets of worlds, whatever `workers` is.
        probability: The share of outbreaks that must keep to the threshold. By default it is
            their mean that must.
        episodes: The worlds in each set. By default enough to see ten of the rare outbreaks that
            would break the goal, but no fewer than 1,000 and no more than 20,000.
        workers: Threads; by default one for each core.
        client: A Dask client, whose workers then play the episodes.
        checkpoint: A file that keeps finished episodes. The same call goes on from it.
        progress: Called with the number of episodes just finished.

    >>> required_budget(Scenario("karate", p=0.3, num_infected=1), threshold=5).budget
    2
    """
    check_scenario(scenario)
    threshold = check_number("threshold", threshold)
    check_threshold(threshold, _certain_infections(scenario))
    probability = _check_goal_probability(probability)
    goal = _Goal(threshold, probability, scenario.network.num_nodes)
    episodes = goal.count_episodes(episodes)
    seed, player = check_seed(seed), make_policy(policy)

    def settings() -> dict[str, Any]:
        run = {"policies": [player.name], "episodes": episodes, "seed": seed}
        return scenario_settings(scenario) | run | {"goal": [threshold, probability]}

    with running(workers, progress, client, checkpoint, settings) as runner:
        return _find_budget(runner, scenario, player, goal, episodes, seed)


def compare_with_less(scenario: Scenario, policy: Policy, found: RequiredBudget) -> Results:
    """Outbreaks under the budget that was found, one dose fewer and none, for its report."""
    streams = streams_of(found.seed)
    jobs = {
        f"{count(budget, 'dose')} a round": Job(
            _with_budget(scenario, policy, budget), policy, streams
        )
        for budget in (found.budget, max(found.budget - 1, 0), 0)
    }
    episodes = min(found.episodes, TRACED_EPISODES)
    return compare_jobs(Runner(), scenario.replace(budget=found.budget), jobs, episodes, found.seed)


def _find_budget(
    runner: Runner, scenario: Scenario, player: Policy, goal: _Goal, episodes: int, seed: int
) -> RequiredBudget:
    prepared: dict[int, Scenario] = {}

    def simulate(budget: int, streams: Streams, numbers: range) -> NDArray[np.int64]:
        if budget not in prepared:
            prepared[budget] = _with_budget(scenario, player, budget)
        return runner.play(Job(prepared[budget], player, streams), numbers)

    most = goal.nodes if scenario.stock is None else min(goal.nodes, scenario.stock)
    common, fresh = (
        _Worlds(simulate, streams_of(seed, purpose), goal, episodes, most)
        for purpose in ("budget search", "budget confirmation")
    )
    found = _search(common)
    budget = None if found is None else fresh.first(found, lambda trial: trial.meets)
    if budget is None:
        raise _out_of_reach(common if found is None else fresh, player.name)
    high = fresh.first(budget, lambda trial: trial.meets and trial.settled)
    too_few = fresh.first(budget, _clearly_fails, direction=-1)
    for larger in np.linspace(budget, min(2 * budget + 2, most), 5).round().tolist():
        common.trial(int(larger))
    failures = {t.budget for t in (*common.curve, *fresh.curve) if _clearly_fails(t)}
    theory, theory_note = _theory(scenario, goal)
    return RequiredBudget(
        budget=budget,
        low=0 if too_few is None else too_few + 1,
        high=high,
        confirmation=fresh.trial(budget),
        curve=common.curve,
        larger_failures=tuple(sorted(each for each in failures if each > budget)),
        theory=theory,
        theory_note=theory_note,
        threshold=goal.threshold,
        probability=goal.probability,
        policy=player.name,
        episodes=episodes,
        seed=seed,
    )


@dataclass(frozen=True)
class _Goal:
    threshold: float
    probability: float | None
    nodes: int

    @property
    def allowed_loss(self) -> float:
        """Either goal is that a loss from 0 to 1 has at most this mean."""
        return self.threshold / self.nodes if self.probability is None else 1 - self.probability

    def count_episodes(self, given: int | None) -> int:
        if given is None:
            least, most = _DEFAULT_EPISODES
            given = max(least, round(_FAILURES_TO_SEE / max(self.allowed_loss, 1e-9)))
            given = min(given, most)
        episodes = check_count("episodes", given, least=2, most=MOST_EPISODES)
        if self.probability is not None and self.probability**episodes > 0.025:
            needed = math.ceil(math.log(0.025) / math.log(self.probability))
            raise InputError(
                f"{episodes:,} episodes cannot show a probability of {self.probability}. "
                f"Ask for at least {needed:,} episodes, or for a lower probability."
            )
        return episodes

    def is_hopeless(self, infected: NDArray[np.int64]) -> bool:
        """The Chernoff–Hoeffding bound, which holds however the losses are distributed."""
        losses = infected / self.nodes if self.probability is None else infected > self.threshold
        seen, allowed = float(losses.mean()), self.allowed_loss
        if seen <= allowed or not allowed:
            return seen > allowed
        pairs = (seen, allowed), (1 - seen, 1 - allowed)
        return len(infected) * sum(a * math.log(a / b) for a, b in pairs if a) > _HOPELESS

    def judge(self, budget: int, table: NDArray[np.int64]) -> BudgetTrial:
        infected = estimate(table[:, INFECTED])
        within = chance_of(int((table[:, INFECTED] <= self.threshold).sum()), len(table))
        if self.probability is None:
            # Student's upper limit is too low when a few escapes carry the mean, so add one more.
            wary = estimate(np.append(table[:, INFECTED], table[:, INFECTED].max()))
            limits = infected.mean, infected.low, max(infected.high, wary.high)
            ends = [limit <= self.threshold for limit in limits]
        else:
            ends = [share >= self.probability for share in within]
        doses = float(table[:, DOSES].mean())
        return BudgetTrial(budget, infected, within, doses, ends[0], settled=ends[1] == ends[2])


@dataclass
class _Worlds:
    """One set of worlds, and the budgets from 0 to `most` that have been tried on it."""

    simulate: Simulate
    streams: Streams
    goal: _Goal
    episodes: int
    most: int
    tried: dict[int, BudgetTrial] = field(default_factory=dict)

    @property
    def curve(self) -> tuple[BudgetTrial, ...]:
        return tuple(self.tried[budget] for budget in sorted(self.tried))

    def trial(self, budget: int) -> BudgetTrial:
        """Small budgets have large, slow outbreaks, so a hopeless one stops early."""
        if budget not in self.tried:
            table = self.simulate(budget, self.streams, range(min(_FIRST_BATCH, self.episodes)))
            while len(table) < self.episodes and not self.goal.is_hopeless(table[:, INFECTED]):
                more = range(len(table), min(2 * len(table), self.episodes))
                table = np.concatenate([table, self.simulate(budget, self.streams, more)])
            self.tried[budget] = self.goal.judge(budget, table)
        return self.tried[budget]

    def first(
        self, start: int, passes: Callable[[BudgetTrial], bool], direction: int = 1
    ) -> int | None:
        """A budget that passes where the one before it does not, by doubling steps from `start`."""
        end = self.most if direction > 0 else 0
        budgets = range(start, end + direction, direction)

        def is_passed(budget: int) -> bool:
            return passes(self.trial(budget))

        failed, reach = 0, 0
        while not is_passed(budgets[reach]):
            if budgets[reach] == end:
                return None
            failed, reach = reach + 1, min(2 * reach or 1, len(budgets) - 1)
        return budgets[bisect.bisect_left(budgets, True, failed, reach, key=is_passed)]


def _search(worlds: _Worlds) -> int | None:
    """The least budget found to meet the goal. A bisection can miss a dip, so look below it too."""
    found = worlds.first(0, lambda trial: trial.meets)
    if found is None:
        spread = np.geomspace(1, worlds.most + 1, 2 * _POINTS_BELOW).astype(int) - 1
        budgets = sorted({*range(min(_POINTS_BELOW, worlds.most)), *spread.tolist()})
        found = next((budget for budget in budgets if worlds.trial(budget).meets), None)
    while found:
        spread = np.arange(_POINTS_BELOW) * found // _POINTS_BELOW
        for budget in {*spread.tolist(), *range(max(found - 3, 0), found)}:
            worlds.trial(budget)
        least = min(trial.budget for trial in worlds.curve if trial.meets)
        if least == found:
            break
        failed = worlds.first(least, lambda trial: not trial.meets, direction=-1)
        found = 0 if failed is None else failed + 1
    return found


def _clearly_fails(trial: BudgetTrial) -> bool:
    return trial.settled and not trial.meets


def _certain_infections(scenario: Scenario) -> int:
    """The number that count as infected whatever is done."""
    sources = 0 if scenario.preemptive else len(scenario.infected) + scenario.num_infected
    return sources + len(scenario.recovered)


def _check_goal_probability(probability: float | None) -> float | None:
    if probability is not None and check_probability("probability", probability) in (0, 1):
        raise InputError(
            "probability must lie between 0 and 1: every budget reaches 0, and no simulation can "
            "show 1. Give a value such as 0.95."
        )
    return None if probability is None else float(probability)


def _with_budget(scenario: Scenario, policy: Policy, budget: int) -> Scenario:
    is_plan = policy.name.startswith("plan:")
    prepared = scenario if is_plan else policy._prepare(scenario.replace(budget=budget))
    if is_plan or prepared.budget != budget:
        raise InputError(
            f"Policy {policy.name!r} fixes its own doses, so there is no budget to search for. "
            "Use a policy that spends a budget each round, such as 'risk'."
        )
    return prepared


def _out_of_reach(worlds: _Worlds, policy: str) -> InputError:
    goal = worlds.goal
    if goal.probability is None:
        best = min(worlds.curve, key=lambda trial: trial.infected.mean)
        reached = f"leaves {best.infected} infected"
    else:
        best = max(worlds.curve, key=lambda trial: trial.within.mean)
        reached = f"keeps to it in {best.within}"
    limit = "the network's size" if worlds.most == goal.nodes else "the whole stock"
    return InputError(
        f"No budget gives {describe_goal(goal.threshold, goal.probability)} under {policy!r}. Of "
        f"those tried, up to {worlds.most:,} a round ({limit}), the best is {best.budget:,}, which "
        f"{reached}. Relax the goal, or change the policy or the scenario."
    )


def _theory(scenario: Scenario, goal: _Goal) -> tuple[BudgetBounds | None, str]:
    if goal.probability is not None:
        return None, "The containment theorem speaks of the mean, and not of a probability."
    try:
        bounds = budget_bounds(scenario, goal.threshold)
    except InputError as unmet:
        return None, str(unmet)
    needs = "No lower bound's assumptions hold for this network, start and threshold."
    return bounds, needs if bounds.lower is None else ""
