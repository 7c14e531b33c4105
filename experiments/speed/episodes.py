"""Whole episodes under a policy, in the evaluator and in the environments."""

from __future__ import annotations

import argparse
import itertools
from typing import Any

import gymnasium as gym

import stochfire as sf
from experiments.common import data_file, geometric_mean
from experiments.speed import peers
from experiments.speed.timing import Table, Work, check_agreement, evaluated, micro, race
from stochfire.evaluation.suite import SUITE, suite_scenario

_ID = "stochfire/Firefighter-v0"
_SCENARIOS = ("grid", "preferential", "erdos-renyi", "small-world", "geometric", "ca-GrQc")


def measure_policies(flags: argparse.Namespace, seconds: float) -> Table:
    """`cut` and `risk` beside a NumPy and SciPy loop."""
    rows, ratios = [], []
    for name in _SCENARIOS[: 1 if flags.quick else None]:
        if SUITE[name].needs_data and not data_file(flags.data, SUITE[name].network):
            continue
        scenario, row = suite_scenario(name, flags.data), [name]
        ratios.append([])
        for policy in ("cut", "risk"):
            rivals = {
                "ours": evaluated(scenario, policy),
                "loop": peers.numpy_loop(scenario, policy),
            }
            timings = race(rivals, seconds)
            check_agreement(f"{name}, {policy}", timings)
            ratios[-1].append(timings["loop"].seconds / timings["ours"].seconds)
            row += [micro(timings["ours"].seconds), f"{ratios[-1][-1]:.1f}"]
        rows.append(row)
    cut, risk = (f"**{geometric_mean(column):.1f}**" for column in zip(*ratios, strict=True))
    rows.append(["geometric mean", "", cut, "", risk])
    headers = [
        "scenario",
        "`cut`, µs an episode",
        "× the loop",
        "`risk`, µs an episode",
        "× the loop",
    ]
    return Table("Episodes under a policy", headers, rows)


def measure_environments(flags: argparse.Namespace, seconds: float) -> Table:
    """A step beside CartPole's, and the native vector environment beside Gymnasium's."""
    large = suite_scenario("preferential")
    small = sf.Scenario("ba:n=100,m=2,seed=1", 0.1, budget=2, num_infected=3)
    single = {"ours": gym.make(_ID, scenario=large), "CartPole-v1": gym.make("CartPole-v1")}
    vector = {
        "ours": gym.make_vec(_ID, 256, scenario=small),
        "our `SyncVectorEnv`": gym.make_vec(_ID, 256, "sync", scenario=small),
    }
    rows = []
    for title, envs in (("`step`, 1,000 nodes", single), ("256 rows of 100 nodes", vector)):
        timings = race({name: _stepped(env) for name, env in envs.items()}, seconds)
        (_, ours), (rival, theirs) = timings.items()
        times = micro(ours.seconds), rival, micro(theirs.seconds)
        rows.append([title, *times, f"**{theirs.seconds / ours.seconds:.1f}**"])
    return Table("Environments", ["work", "µs a step", "beside", "its µs", "× as fast"], rows)


def _stepped(env: Any) -> Work:
    """Random actions, drawn beforehand. Resets are part of the time."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = itertools.cycle([env.action_space.sample() for _ in range(997)])
    resets_itself = isinstance(env, gym.vector.VectorEnv)

    def work(count: int) -> list[float]:
        for action in itertools.islice(actions, count):
            _, _, terminated, truncated, _ = env.step(action)
            if not resets_itself and (terminated or truncated):
                env.reset()
        return []

    return work
