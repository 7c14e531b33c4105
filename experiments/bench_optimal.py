"""Measure the exact solvers and the hindsight bound.

published: the optima of Ramos, de Souza and de Rezende for p = 1, and the plane grid.
dynamic: the dynamic program on graphs of 16 nodes. bound: the hindsight bound on the suite.
"""

from __future__ import annotations

import argparse
import csv
import statistics
import time
from collections.abc import Sequence
from pathlib import Path

import networkx as nx

import stochfire as sf
from experiments import common
from stochfire._threads import count_workers, run_in_pieces
from stochfire.evaluation.suite import SUITE, suite_scenario
from stochfire.model.estimate import estimate

OPTIMA = "firefighter/results-opt-BBGRL.csv"


def published_cases(data: Path, nodes: int) -> list[tuple[sf.Scenario, int]]:
    """The instances of one size, each with its published optimum."""
    rows = csv.DictReader((data / OPTIMA).read_text().splitlines())
    chosen = [row for row in rows if int(row["n"]) == nodes]
    files = {row["instance"] for row in chosen}
    networks = {name: sf.load_network((data / OPTIMA).parent / name) for name in files}
    return [
        (sf.Scenario(networks[row["instance"]], 1, budget=int(row["D"])), int(row["result"]))
        for row in chosen
    ]


def published(options: argparse.Namespace) -> None:
    """Each schedule is played by the rules, and what happens there is compared with the optimum."""
    plane = sf.Scenario("grid:31x31", 1, budget=2, infected=[(15, 15)])
    best = sf.optimum(plane)
    print(f"Plane grid: {best.value:g} infected in {len(best.schedule)} rounds; {best.proven=}")
    if common.data_file(options.data, OPTIMA) is None:
        return
    rows = []
    for nodes in [50] if options.quick else options.nodes:
        cases = published_cases(options.data, nodes)[:: 30 if options.quick else 1]
        found = _solve_all(cases, options)
        matched, proven, seconds = zip(*found, strict=True)
        times = statistics.median(seconds), max(seconds), sum(seconds)
        rows.append([nodes, len(cases), sum(matched), sum(proven), *(f"{t:.3f}" for t in times)])
    headers = ["nodes", "cases", "matched", "proven", "median s", "longest s", "total s"]
    common.print_table(headers, rows)


def _solve_all(
    cases: list[tuple[sf.Scenario, int]], options: argparse.Namespace
) -> list[tuple[bool, bool, float]]:
    found = []

    def solve(start: int, stop: int) -> None:
        for scenario, optimum in cases[start:stop]:
            began = time.perf_counter()
            best = sf.optimum(scenario, time_limit=options.time_limit)
            seconds = time.perf_counter() - began
            played = sf.evaluate(scenario, best.policy, 1, workers=1)["optimum"].infected[0]
            if not best.lower_bound <= optimum <= played == best.value:
                raise SystemExit(f"{scenario} has the optimum {optimum}, which contradicts {best}.")
            if played != optimum:
                print(f"Missed: {scenario}, {played} against {optimum}", flush=True)
            found.append((played == optimum, best.proven, seconds))

    sf.optimum(sf.Scenario("er:n=600,m=1800,seed=1", 1, budget=3, infected=[0]), time_limit=0.2)
    run_in_pieces(lambda: solve, len(cases), count_workers(options.workers))
    return found


def dynamic(options: argparse.Namespace) -> None:
    """Dense graphs in which no node outdoes another are the hardest."""
    size = 10 if options.quick else 16
    graphs = {
        "grid": nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, size // 4)),
        **{f"random, density {q}": nx.gnp_random_graph(size, q, seed=1) for q in (0.3, 0.6, 0.85)},
        "complete": nx.complete_graph(size),
        "complete less a cycle": nx.complement(nx.cycle_graph(size)),
    }
    sf.optimum(sf.Scenario("grid:3x4", 0.3, budget=1, num_infected=1))
    rows = []
    scenarios = {name: sf.Scenario(g, 0.3, budget=1, infected=[5]) for name, g in graphs.items()}
    scenarios["random, density 0.6, a random source"] = scenarios["random, density 0.6"].replace(
        infected=[], num_infected=1
    )
    for name, scenario in scenarios.items():
        began = time.process_time()
        best = sf.optimum(scenario, time_limit=None)
        rows.append([name, f"{best.policy._solver.states:,}", f"{time.process_time() - began:.1f}"])
    common.print_table(["graph", "states", "CPU s"], rows)


def bound(options: argparse.Namespace) -> None:
    """Beside `risk` on the same worlds, and beside the true optimum on a small grid."""
    episodes, rows = 10 if options.quick else 200, []
    sf.lower_bound(suite_scenario("grid"), 2, workers=1)
    for name in list(SUITE)[:2] if options.quick else SUITE:
        scenario = suite_scenario(name, options.data)
        if scenario is None:
            print(f"Skipped: {name} is not in the data folder (--data).")
            continue
        began = time.process_time()
        least = sf.lower_bound(scenario, episodes, 0, options.workers)
        each = f"{1000 * (time.process_time() - began) / episodes:.1f}"
        risk = sf.evaluate(scenario, "risk", episodes, 0, options.workers)["risk"].infected
        rows.append([name, least.estimate, f"{least.solved / episodes:.0%}", estimate(risk), each])
    common.print_table(["scenario", "bound", "worlds solved", "`risk`", "CPU ms a world"], rows)
    rows = []
    for p in (0.1, 0.3, 0.5, 0.9, 1):
        scenario = sf.Scenario(
            f"grid:{3 if options.quick else 4}x4", p, budget=1, infected=[(1, 1)]
        )
        least = sf.lower_bound(scenario, 25 * episodes, 0, options.workers)
        rows.append([p, least.estimate, f"{sf.optimum(scenario).value:.3f}"])
    common.print_table(["p", "bound", "optimum"], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the parts that are named, or all."""
    parts = {part.__name__: part for part in (published, dynamic, bound)}
    flags = common.parser(__doc__)
    flags.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    flags.add_argument("--nodes", nargs="+", type=int, choices=(50, 100), default=[50, 100])
    flags.add_argument("--time-limit", type=float, default=10, help="seconds for each instance")
    options = flags.parse_args(arguments)
    print(common.machine())
    for name in options.only:
        parts[name](options)


if __name__ == "__main__":
    main()
