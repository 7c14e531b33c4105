"""Time the planners: the default on ca-GrQc, the LP's decomposition, and a city's network."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

import stochfire as sf
from experiments import common, plan_cases
from stochfire.networks.build import build_network
from stochfire.plans.decomposition import solve_by_decomposition
from stochfire.plans.problem import Problem
from stochfire.plans.sample_lp import SampleLP
from stochfire.plans.sampler import Sampler
from stochfire.plans.suspects import add_suspects
from stochfire.plans.whole_lp import solve_whole

PORTLAND_NODES, PORTLAND_EDGES = 1_409_197, 8_307_767
_Result = TypeVar("_Result")


def timed(work: Callable[[], _Result]) -> tuple[_Result, float, float]:
    """The result, with its seconds on the clock and on the processors."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return result, time.perf_counter() - wall, time.process_time() - cpu


def city(scale: float) -> sf.Network:
    """A random graph with lognormal expected degrees, and no locality to help the cache."""
    rng, size = np.random.default_rng(1), round(PORTLAND_NODES * scale)
    weights = rng.lognormal(0, 1, size)
    stubs = rng.multinomial(2 * round(PORTLAND_EDGES * scale), weights / weights.sum())
    ends = rng.permutation(np.repeat(np.arange(size, dtype=np.int32), stubs)).reshape(2, -1)
    return build_network(range(size), *ends, name="city")


def bench_grqc(flags: argparse.Namespace) -> None:
    if not (network := plan_cases.load("ca-GrQc", flags.data)):
        return
    scenario, rows = plan_cases.saa_scenario(network, 0.2), []
    quick = {"search": {"effort": 0.02}, "saa-round": {"samples": 20, "gap": 0.2}}
    for method, options in quick.items():
        settings = {**options, "episodes": 100, "bound": False} if flags.quick else {}
        plan, wall, cpu = timed(
            partial(sf.plan, scenario, method, 50, workers=flags.workers, **settings)
        )
        episodes = 100 if flags.quick else 20_000
        infected = sf.evaluate(scenario, plan, episodes, workers=flags.workers)[plan.name].mean
        bound = f"{plan.lower_bound:.0f}" if plan.lower_bound else "-"
        rows.append([method, infected, bound, f"{wall:.1f}", f"{cpu:.1f}"])
    common.print_table(["ca-GrQc, 50 doses", "infected", "lower bound", "s", "CPU s"], rows)


def bench_lp(flags: argparse.Namespace) -> None:
    if not (network := plan_cases.load("PA1", flags.data)):
        return
    sampler = Sampler(Problem(plan_cases.saa_scenario(network, 0.2), {0: 25}))
    lp = SampleLP(sampler, "fit", 10 if flags.quick else 300)
    split, split_wall, split_cpu = timed(partial(solve_by_decomposition, lp, 0.01))
    whole, whole_wall, whole_cpu = timed(partial(solve_whole, lp))
    rows = [
        [name, f"{found.bound:.3f} to {found.value:.3f}", f"{wall:.3f}", f"{cpu:.3f}"]
        for name, found, wall, cpu in (
            ("decomposition, to a 1% gap", split, split_wall, split_cpu),
            ("HiGHS on the whole LP", whole, whole_wall, whole_cpu),
        )
    ]
    rows.append(["ratio", "", f"{whole_wall / split_wall:.0f}", f"{whole_cpu / split_cpu:.0f}"])
    common.print_table([f"PA1, {lp.samples} samples, one thread", "optimum", "s", "CPU s"], rows)


def bench_city(flags: argparse.Namespace) -> None:
    network, doses = city(0.001 if flags.quick else flags.scale), 5 if flags.quick else 100
    print(repr(network))
    # Sources that may be anywhere would spare Expect-Dom its dominator trees.
    known = sf.Scenario(network, 0.045, recovery=1, infected=range(10))
    cases = {
        "saa-round": (plan_cases.saa_scenario(network, 0.05), {"prune": 0.4}),
        "expect-max": (add_suspects(known, "uniform", 10 / network.num_nodes), {}),
    }
    rows = []
    for method, (scenario, options) in cases.items():
        if flags.quick:
            options = {**options, "episodes": 50, "bound": False} | (
                {"samples": 5} if options else {}
            )
        plan, wall, cpu = timed(
            partial(sf.plan, scenario, method, doses, workers=flags.workers, **options)
        )
        peak = common.peak_gigabytes()
        report = plan.report
        print(method, dict(report.details), *report.notes, flush=True)
        rate = report.baselines["none"].mean / network.num_nodes
        savings = report.saved["none"], report.saved["degree"]
        rows.append([method, f"{rate:.1%}", *savings, f"{wall:.0f}", f"{cpu:.0f}", f"{peak:.1f}"])
    headers = ["city", "attack rate", "saved", "beyond top degree", "s", "CPU s", "peak GB so far"]
    common.print_table(headers, rows)


PARTS = {"grqc": bench_grqc, "lp": bench_lp, "city": bench_city}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    parser.add_argument("--scale", type=float, default=1.0, help="the city's size; 1 is Portland's")
    flags = parser.parse_args(arguments)
    print(common.machine())
    small = sf.Scenario("karate", 1, recovery=1, infected=[0])
    for method in ("saa-round", "expect-max", "brute-force"):  # So that nothing timed compiles.
        sf.plan(small, method, 1, episodes=2)
    for part in flags.only:
        PARTS[part](flags)


if __name__ == "__main__":
    main()
