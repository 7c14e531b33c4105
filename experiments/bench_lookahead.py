"""How well `lookahead` does: on the suite, against exact optima, and in time per decision."""

from __future__ import annotations

import argparse
import csv
import time
from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

import stochfire as sf
from experiments import common
from stochfire.evaluation.suite import SUITE, suite_scenario
from stochfire.model.episode import streams_of
from stochfire.model.estimate import estimate
from stochfire.model.policy import replay
from stochfire.optimal.policy_value import exact_value

INDEX_ALONE = "lookahead(effort=0)"
EPISODES = dict.fromkeys(SUITE, 200) | {"karate": 1000, "preferential": 400}
RESAMPLES = 2000


def suite(options: argparse.Namespace) -> None:
    """Paired with `risk` and `cut`. The geometric means' intervals are by the bootstrap."""
    names = ["cut", "risk", INDEX_ALONE, "lookahead"]
    rows, means, resampled, rng = [], [], [], np.random.default_rng(options.seed)
    for name in ["karate", "geometric"] if options.quick else SUITE:
        scenario = suite_scenario(name, options.data)
        if scenario is None:
            print(f"Skipped: {name} is not in the data folder (--data).")
            continue
        episodes = 2 if options.quick else max(2, round(options.scale * EPISODES[name]))
        results = sf.evaluate(scenario, names, episodes, options.seed, options.workers)
        infected = np.array([results[policy].infected for policy in names])
        means.append(infected.mean(axis=1))
        resampled.append(infected[:, rng.integers(episodes, size=(RESAMPLES, episodes))].mean(2))
        saved, ratio = results.difference("risk", "lookahead"), means[-1][1] / means[-1][3]
        rows.append([name, episodes, *(results[n].mean for n in names), saved, f"{ratio:.2f}"])
    common.print_table(["scenario", "episodes", *names, "fewer than risk", "ratio"], rows)
    logs, resampled_logs = np.log(means).mean(axis=0), np.log(resampled).mean(axis=0)
    for worse, better in ((1, 3), (0, 3), (1, 2)):
        low, high = np.exp(
            np.percentile(resampled_logs[worse] - resampled_logs[better], [2.5, 97.5])
        )
        ratio = np.exp(logs[worse] - logs[better])
        print(f"{names[worse]} / {names[better]}: {ratio:.2f} ({low:.2f} to {high:.2f})")


def small_cases(count: int, seed: int) -> Iterator[sf.Scenario]:
    """Connected 14-node graphs of four families, whose first round cannot end the outbreak."""
    rng = np.random.default_rng(seed)
    while count:
        own = int(rng.integers(2**31))
        graph = [
            nx.gnm_random_graph(14, 18 + own % 14, seed=own),
            nx.barabasi_albert_graph(14, 2, seed=own),
            nx.watts_strogatz_graph(14, 4, 0.3, seed=own),
            nx.random_geometric_graph(14, 0.4, seed=own),
        ][count % 4]
        source, budget = int(rng.integers(14)), int(rng.choice([1, 1, 2]))
        if nx.is_connected(graph) and graph.degree[source] > budget:
            count -= 1
            p = round(rng.uniform(0.1, 0.9), 2)
            yield sf.Scenario(graph, p, budget=budget, infected=[source])


def exact(options: argparse.Namespace) -> None:
    """Each policy's exact value over the optimum, with the policy asked in every state."""
    excess: dict[str, list[float]] = {name: [] for name in ("risk", INDEX_ALONE, "lookahead")}
    for scenario in small_cases(
        1 if options.quick else max(2, round(24 * options.scale)), options.seed
    ):
        best = sf.optimum(scenario).value
        for name, gaps in excess.items():
            if name != "lookahead" or not options.quick:
                value = exact_value(scenario, name, seed=options.seed, time_limit=None)
                gaps.append(100 * (value / best - 1))
    common.print_table(
        ["policy", "cases", "above the optimum, %", "worst, %"],
        [
            (name, len(gaps), estimate(gaps), f"{max(gaps):.1f}")
            for name, gaps in excess.items()
            if gaps
        ],
    )


def published(options: argparse.Namespace) -> None:
    """Against the optima of Ramos, de Souza and de Rezende, at p = 1."""
    table = common.data_file(options.data, "firefighter/results-opt-BBGRL.csv")
    if table is None:
        return
    ratios: dict[int, list[float]] = {}
    for case in list(csv.DictReader(table.read_text().splitlines()))[
        :: 300 if options.quick else 1
    ]:
        scenario = sf.Scenario(table.parent / case["instance"], p=1, budget=int(case["D"]))
        infected = sf.evaluate(scenario, "lookahead", 1, options.seed, 1)["lookahead"].infected[0]
        ratios.setdefault(int(case["n"]), []).append(infected / int(case["result"]))
    rows = []
    for size, found in sorted(ratios.items()):
        excess = 100 * (np.array(found) - 1)
        rows.append(
            [size, len(found), (excess == 0).sum(), estimate(excess), f"{excess.max():.0f}"]
        )
    common.print_table(["nodes", "cases", "matched", "above the optimum, %", "worst, %"], rows)


def timing(options: argparse.Namespace) -> None:
    """The CPU time of each decision, in a few episodes or their first rounds."""
    scenarios = {name: suite_scenario(name) for name in list(SUITE)[1 : 2 if options.quick else 6]}
    enron = None if options.quick else common.data_file(options.data, "networks/email-Enron.txt.gz")
    if enron:
        network = sf.load_network(enron)
        for sources, budget in ((20, 10), (2000, 100)):
            scenario = sf.Scenario(network, 0.05, budget=budget, num_infected=sources)
            scenarios[f"Enron, {sources:,} sources, budget {budget}"] = scenario
    policy, rows = sf.make_policy("lookahead"), []
    sf.evaluate(sf.Scenario("karate", 0.3, budget=1, infected=[0]), policy, 1, workers=1)
    for name, scenario in scenarios.items():
        spent, small = [], scenario.network.num_nodes <= 1000
        for number in range(5 if small and not options.quick else 1):
            states = replay(scenario, policy, streams_of(options.seed), number)
            next(states)
            for _ in range(1000 if small else 12):
                began = time.process_time()
                if next(states, None) is None:
                    break
                spent.append(1000 * (time.process_time() - began))
        rows.append([name, len(spent), f"{np.mean(spent):.0f}", f"{max(spent):.0f}"])
    common.print_table(["scenario", "decisions", "mean, ms", "slowest, ms"], rows)
    print(common.machine())


PARTS = {part.__name__: part for part in (suite, exact, published, timing)}


def main(arguments: Sequence[str] | None = None) -> None:
    flags = common.parser(__doc__)
    flags.add_argument("--part", choices=PARTS, action="append", help="by default, all")
    flags.add_argument("--seed", type=int, default=0)
    flags.add_argument("--scale", type=float, default=1.0, help="multiplies episodes and cases")
    options = flags.parse_args(arguments)
    for name in options.part or PARTS:
        PARTS[name](options)


if __name__ == "__main__":
    main()
