"""Playing several policies on the same worlds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stochfire._files import PathLike
from stochfire._threads import Progress
from stochfire.errors import InputError, check_count, check_seed
from stochfire.evaluation.checkpoint import scenario_settings
from stochfire.evaluation.jobs import Job
from stochfire.evaluation.results import Outcomes, Results
from stochfire.evaluation.runner import Runner, running
from stochfire.model import outcomes as columns
from stochfire.model.episode import Streams, streams_of
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.policies.registry import PolicyLike, make_policies

if TYPE_CHECKING:
    from distributed import Client

DEFAULT_POLICIES = ("random", "cut", "risk")
MOST_EPISODES = 100_000_000


def evaluate(
    scenario: Scenario,
    policies: PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike] = (
        "random",
        "cut",
        "risk",
    ),
    episodes: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    *,
    bound: bool = False,
    client: Client | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """Play every policy on the same sampled worlds.

    Args:
        scenario: The problem.
        policies: Anything that `make_policy` takes, a list of such, or a mapping from the names
            that the results should have.
        episodes: The number of worlds.
        seed: Fixes the worlds and the policies' own randomness, whatever `workers` is.
        workers: Threads; by default one for each core. Plain Python policies use one.
        bound: Also find the hindsight bound of each world, as `lower_bound` does.
        client: A Dask client, whose workers then play the episodes, with the same results.
        checkpoint: A file that keeps finished episodes. The same call goes on from it.
        progress: Called with the number of episodes just finished, over all policies and
            the bound.

    >>> scenario = Scenario("karate", p=0.3, budget=1, num_infected=1)
    >>> evaluate(scenario, ["cut", "risk"]).best
    'risk'
    """
    check_scenario(scenario)
    episodes = check_count("episodes", episodes, least=1, most=MOST_EPISODES)
    seed, named = check_seed(seed), make_policies(policies)

    def settings() -> dict[str, Any]:
        run = {"policies": list(named), "episodes": episodes, "seed": seed}
        return scenario_settings(scenario) | run

    with running(workers, progress, client, checkpoint, settings) as runner:
        if bound:
            _check_boundable(scenario, named)
        results = compare_on(runner, scenario, named, episodes, seed)
    if bound:
        from stochfire.optimal.hindsight import lower_bound

        results.bound = lower_bound(scenario, episodes, seed, workers, progress=progress).infected
    return results


def _check_boundable(scenario: Scenario, policies: Mapping[str, Policy]) -> None:
    from stochfire.optimal.capacity import check_fixed_budget

    check_fixed_budget(scenario)
    for name, policy in policies.items():
        if policy._prepare(scenario).budget != scenario.budget:
            raise InputError(
                f"{name!r} brings doses of its own, which the bound would not count. Give the "
                "scenario a budget that holds them."
            )


def compare_on(
    runner: Runner, scenario: Scenario, policies: Mapping[str, Policy], episodes: int, seed: int
) -> Results:
    """`evaluate`, for arguments that are checked and a runner that is open."""
    streams = streams_of(seed)
    jobs = {name: Job(each._prepare(scenario), each, streams) for name, each in policies.items()}
    return compare_jobs(runner, scenario, jobs, episodes, seed)


def compare_jobs(
    runner: Runner, scenario: Scenario, jobs: Mapping[str, Job], episodes: int, seed: int
) -> Results:
    """The results of jobs that share their worlds, each in a variant of `scenario`."""
    outcomes = {name: to_outcomes(runner.play(job, range(episodes))) for name, job in jobs.items()}
    return Results(outcomes, scenario._to_json(), seed, jobs)


def play(
    scenario: Scenario,
    policy: Policy,
    streams: Streams,
    numbers: range,
    workers: int,
    progress: Progress | None = None,
) -> NDArray[np.int64]:
    """The outcome table of these episodes, in a scenario that the policy has prepared."""
    return Runner(workers, progress).play(Job(scenario, policy, streams), numbers)


def to_outcomes(table: NDArray[np.int64]) -> Outcomes:
    """An outcome table under its public names."""
    decisions = int(table[:, columns.DECISIONS].sum())
    seconds = float(table[:, columns.NANOSECONDS].sum()) / 1e9
    return Outcomes(
        infected=table[:, columns.INFECTED].copy(),
        doses=table[:, columns.DOSES].copy(),
        wasted=table[:, columns.WASTED].copy(),
        rounds=table[:, columns.ROUNDS].copy(),
        seconds_per_decision=seconds / decisions if decisions else None,
    )
