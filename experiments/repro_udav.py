"""Zhang and Prakash's experiments on vaccination under uncertain data."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Mapping, Sequence

import stochfire as sf
from experiments import common, plan_cases
from experiments.plan_cases import choose
from stochfire.model.estimate import Estimate, estimate
from stochfire.plans.problem import Picks

MODELS = ("uniform", "surveillance", "degree")
NETWORKS = ("Oregon", "Gnutella", "Brightkite")
GREEDY = (
    "sample-cas",
    "expect-dom",
    "expect-eig",
    "dava-fast",
    "personalized-pagerank",
    "pagerank",
    "degree",
    "random",
)
"""With fewer doses, each of these gives the first of the same nodes."""


def networks(flags: argparse.Namespace) -> Iterator[tuple[str, sf.Network]]:
    for name in ("karate",) if flags.quick else flags.networks:
        if network := plan_cases.load(name, flags.data):
            yield name, network


def saved(
    scenario: sf.Scenario, plans: Mapping[object, Picks], flags: argparse.Namespace
) -> dict[object, Estimate]:
    """The nodes that each plan saves, on common fresh worlds."""
    episodes = 100 if flags.quick else min(max(2 * 10**6 // scenario.network.num_nodes, 60), 20_000)
    infected = plan_cases.score(scenario, {0: 1}, {"none": {}, **plans}, episodes, flags.workers)
    return {name: estimate(infected["none"] - infected[name]) for name in plans}


def accuracy(flags: argparse.Namespace) -> None:
    """What Sample-Cas saves on karate, as a share of what brute force saves (Figure 1a)."""
    rows, network = [], sf.load_network("karate")
    budgets, seeds = ((1,), range(1)) if flags.quick else ((1, 2, 3), range(5))
    for model in MODELS:
        for doses in budgets:
            shares = []
            for seed in seeds:
                scenario = plan_cases.udav_scenario(network, model, 0.5, seed)
                found = saved(
                    scenario,
                    {m: choose(scenario, m, {0: doses}) for m in ("sample-cas", "brute-force")},
                    flags,
                )
                shares.append(100 * found["sample-cas"].mean / found["brute-force"].mean)
            rows.append(
                [model, doses, estimate(shares), f"{min(shares):.0f}", sum(s >= 90 for s in shares)]
            )
    common.print_table(
        ["model", "doses", f"% over {len(seeds)} instances", "least", "at 90% or more"], rows
    )


def crossover(flags: argparse.Namespace) -> None:
    """What Expect-Dom saves over what Expect-Eig saves, against the share of suspects (1b, 1c)."""
    rows, shares = [], (0.5,) if flags.quick else (0.0, 0.1, 0.5, 0.9)
    for name, network in networks(flags):
        for model in MODELS[:1] if name == "Brightkite" else MODELS:
            row = [name, model]
            for share in shares:
                scenario = plan_cases.udav_scenario(network, model, share)
                doses = 2 if flags.quick else 50
                dom, eig = saved(
                    scenario, {m: choose(scenario, m, {0: doses}) for m in GREEDY[1:3]}, flags
                ).values()
                row.append(f"{dom.mean / eig.mean:.2f} ({dom} / {eig})")
            rows.append(row)
    common.print_table(["network", "model", *(f"α = {share}" for share in shares)], rows)


def budget(flags: argparse.Namespace) -> None:
    """Nodes saved against the budget (Figures 2 and 3), and the time for the largest (Table 4)."""
    rows, times, panels = [], [], {}
    budgets = (1, 2) if flags.quick else (10, 25, 50, 100)
    for name, network in networks(flags):
        for model in MODELS[:1] if name == "Brightkite" or flags.quick else MODELS:
            scenario, plans, seconds = plan_cases.udav_scenario(network, model, 0.5), {}, []
            for method in GREEDY:
                began = time.process_time()
                nodes = list(choose(scenario, method, {0: budgets[-1]}))
                seconds.append(f"{time.process_time() - began:.2f}")
                plans |= {(method, doses): dict.fromkeys(nodes[:doses], 0) for doses in budgets}
            found = saved(scenario, plans, flags)
            rows += [[name, model, doses, *(found[m, doses] for m in GREEDY)] for doses in budgets]
            if model == "uniform":
                panels[name] = {m: {doses: found[m, doses] for doses in budgets} for m in GREEDY}
                began = time.process_time()
                choose(scenario, "expect-max", {0: budgets[-1]})
                times.append([name, f"{time.process_time() - began:.2f}", *seconds])
    print("Expect-Max is the better of expect-dom and expect-eig.")
    common.print_table(["network", "model", "doses", *GREEDY], rows)
    common.print_table([f"CPU s, {budgets[-1]} doses", "expect-max", *GREEDY], times)
    plan_cases.draw(panels, ("doses", "nodes saved"), flags.out / "udav_budget.png")


PARTS = {"accuracy": accuracy, "crossover": crossover, "budget": budget}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    parser.add_argument("--networks", choices=NETWORKS, nargs="+", default=NETWORKS)
    flags = parser.parse_args(arguments)
    for part in flags.only:
        print(PARTS[part].__doc__)
        PARTS[part](flags)


if __name__ == "__main__":
    main()
