"""Playing several policies on the same worlds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import Progress, count_workers, run_in_pieces
from stochfire.errors import check_count, check_seed
from stochfire.evaluation.results import Outcomes, Results
from stochfire.model import outcomes as columns
from stochfire.model.episode import Streams, streams_of
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.policies.registry import PolicyLike, make_policies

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
        progress: Called with the number of episodes just finished, counted over all policies.

    >>> scenario = Scenario("karate", p=0.3, budget=1, num_infected=1)
    >>> evaluate(scenario, ["cut", "risk"]).best
    'risk'
    """
    check_scenario(scenario)
    episodes = check_count("episodes", episodes, least=1, most=MOST_EPISODES)
    seed, workers = check_seed(seed), count_workers(workers)
    named = make_policies(policies)
    prepared = {name: policy._prepare(scenario) for name, policy in named.items()}
    streams = streams_of(seed)
    outcomes = {
        name: to_outcomes(play(prepared[name], policy, streams, range(episodes), workers, progress))
        for name, policy in named.items()
    }
    return Results(outcomes, scenario._to_json(), seed)


def play(
    scenario: Scenario,
    policy: Policy,
    streams: Streams,
    numbers: range,
    workers: int,
    progress: Progress | None = None,
) -> NDArray[np.int64]:
    """The outcome table of these episodes, in a scenario that the policy has prepared."""
    table = columns.new_outcomes(len(numbers))

    def make_worker() -> Callable[[int, int], None]:
        player = policy._player(scenario)
        return lambda start, stop: player(streams, numbers[start], table[start:stop])

    rule = scenario.budget
    rule_is_safe = not callable(rule) or getattr(rule, "_thread_safe", False)
    threads = workers if policy._thread_safe and rule_is_safe else 1
    run_in_pieces(make_worker, len(numbers), threads, progress)
    return table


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
