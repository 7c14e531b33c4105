"""The learned agents: `gnn` on the suite, its speed, and what each way of training adds.

The ablation trains nine agents into --out, and resumes those that are there.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import stochfire as sf
import stochfire_agents as agents
from experiments import common
from stochfire.evaluation.suite import SUITE, suite_scenario
from stochfire.model.episode import streams_of
from stochfire.model.estimate import Estimate, estimate
from stochfire.model.policy import replay
from stochfire_agents.trials import Trial, log_means

EXAMPLES = Path(__file__).parent.parent / "agents"
MORE_EPISODES = {"karate": 10, "preferential": 3, "workplace": 3}
"""Their episodes are short, and their outcomes close."""
BY_PRIORITY = {1: 10.0, 18: 1.0}
"""Weights by feature: on the frontier first, and then by the handcrafted priority."""
WAYS = {"reinforcement": "PPO alone", "imitation": "imitation alone", "mlp": "MLP, by PPO"}


def scenarios(options: argparse.Namespace) -> Iterator[tuple[str, sf.Scenario]]:
    """The suite, as far as the data goes."""
    for name in ["karate"] if options.quick else SUITE:
        if not SUITE[name].needs_data or common.data_file(options.data, SUITE[name].network):
            yield name, suite_scenario(name, options.data)


def ratio(pairs: Sequence[tuple[NDArray, NDArray]]) -> str:
    """The geometric mean of ratios of paired means, with its interval by the delta method."""
    logs = [math.log(ours.mean() / theirs.mean()) for ours, theirs in pairs]
    errors = [estimate(a / a.mean() - b / b.mean()).standard_error for a, b in pairs]
    episodes = sum(len(ours) for ours, _ in pairs)
    return factor(Estimate(float(np.mean(logs)), math.hypot(*errors) / len(pairs), episodes))


def factor(log: Estimate) -> str:
    """A ratio and its interval, from those of its logarithm."""
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.exp([log.mean, log.low, log.high]))


def unlearnt(name: str, direct: dict[int, float]) -> agents.Agent:
    """An agent whose only weights are these, straight from a feature to the score."""
    gnn = sf.make_policy("gnn")
    weights = {key: np.zeros_like(values) for key, values in gnn._weights.items()}
    weights["direct.weight"][0, list(direct)] = list(direct.values())
    return agents.Agent(gnn._shape, weights, name)


def versus(options: argparse.Namespace, others: list[object], episodes: int) -> None:
    """`gnn` and its rivals on the same worlds."""
    rivals = [sf.make_policy(other).name for other in others]
    rows, pairs = [], {rival: [] for rival in rivals}
    for name, scenario in scenarios(options):
        count = 4 if options.quick else (options.episodes or episodes) * MORE_EPISODES.get(name, 1)
        results = sf.evaluate(scenario, [*others, "gnn"], count, options.seed, options.workers)
        gaps = [results.difference("gnn", rival) for rival in rivals]
        rows.append([name, f"{count:,}", *(each.mean for each in results.values()), *gaps])
        for rival in rivals:
            pairs[rival].append((results["gnn"].infected, results[rival].infected))
    headers = ["scenario", "episodes", *rivals, "gnn", *(f"gnn − {rival}" for rival in rivals)]
    common.print_table(headers, rows)
    for rival in rivals:
        print(f"gnn / {rival}, geometric mean: {ratio(pairs[rival])}")


def timing(options: argparse.Namespace) -> None:
    """The CPU time of a round's decision, on the same states."""
    cases = dict(scenarios(options))
    enron = None if options.quick else common.data_file(options.data, "networks/email-Enron.txt.gz")
    if enron:
        cases["Enron, 20 sources, budget 10"] = sf.Scenario(enron, 0.05, budget=10, num_infected=20)
    policies = [sf.make_policy(name) for name in ("gnn", "lookahead")]
    rows, ratios = [], []
    for name, scenario in cases.items():
        states = []
        for number in range(1 if options.quick else 5):
            played = list(replay(scenario, policies[0], streams_of(options.seed), number))[:-1]
            states += played[:: max(1, len(played) // 10)]
        seconds = []
        for policy in policies:
            policy(states[0])
            began = time.process_time()
            for state in states:
                policy(state)
            seconds.append((time.process_time() - began) / len(states))
        ratios.append(seconds[1] / seconds[0])
        rows.append([name, *(f"{1000 * each:.2f}" for each in seconds), f"{ratios[-1]:.1f}"])
    common.print_table(["scenario", "gnn, ms", "lookahead, ms", "ratio"], rows)
    print(f"Geometric mean of the ratios: {common.geometric_mean(ratios):.1f}. {common.machine()}")


def trained(options: argparse.Namespace) -> Iterator[tuple[str, object, agents.Agent]]:
    """Each way of training with each seed, between two that learn nothing and the packaged one."""
    gnn = sf.make_policy("gnn")
    yield "untrained: any candidate", "", unlearnt("untrained", {})
    yield "no learning: the priority alone", "", unlearnt("priority", BY_PRIORITY)
    for way, title in {} if options.quick else WAYS.items():
        config = agents.TrainConfig.load(EXAMPLES / f"{way}.toml").replace(references=[])
        for seed in (1, 2, 3):
            folder = options.out / f"{way}-{seed}"
            yield title, seed, agents.train(None, folder, config, resume=True, seed=seed)
    yield "`gnn`", gnn.training["settings"]["seed"], gnn


def ablation(options: argparse.Namespace) -> None:
    """Infected as a share of `risk`'s, on new generated graphs and on the suite."""
    trial = Trial(
        None, agents.TrainConfig(seed=options.seed), "final", 8 if options.quick else 1200
    )
    by_risk, suite = log_means(trial.infected(sf.make_policy("risk"))), dict(scenarios(options))
    rows = []
    for title, seed, agent in trained(options):
        pairs = []
        for name, scenario in suite.items():
            count = 4 if options.quick else (options.episodes or 20) * MORE_EPISODES.get(name, 1)
            results = sf.evaluate(scenario, [agent, "risk"], count, options.seed, options.workers)
            pairs.append(tuple(each.infected for each in results.values()))
        generated = factor(estimate(log_means(trial.infected(agent)) - by_risk))
        spent = agent.training.get("cpu_seconds", {"total": 0})
        share = f"{spent['environment'] / spent['total']:.1%}" if "environment" in spent else ""
        rows.append([title, seed, generated, ratio(pairs), f"{spent['total']:,.0f}", share])
        print(*rows[-1], flush=True)
    headers = ["agent", "seed", "generated graphs", "suite", "CPU, s", "environment"]
    common.print_table(headers, rows)


PARTS = {
    "suite": lambda options: versus(options, ["cut", "risk"], 200),
    "priority": lambda options: versus(options, [unlearnt("priority", BY_PRIORITY)], 200),
    "lookahead": lambda options: versus(options, ["lookahead"], 30),
    "timing": timing,
    "ablation": ablation,
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the tables of the parts asked for."""
    flags = common.parser(__doc__)
    flags.add_argument("--part", choices=PARTS, action="append", help="default: all of them")
    flags.add_argument("--episodes", type=int, help="for each scenario, instead of the part's own")
    flags.add_argument("--seed", type=int, default=0)
    options = flags.parse_args(arguments)
    for part in options.part or PARTS:
        PARTS[part](options)


if __name__ == "__main__":
    main()
