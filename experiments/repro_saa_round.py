"""The experiments of "Designing Effective and Practical Interventions to Contain Epidemics".

The paper scores a plan on the samples that it was fitted to. Here that figure stands beside the
one on fresh samples.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence
from functools import partial

import numpy as np

import stochfire as sf
from experiments import common, plan_cases
from stochfire.plans.problem import Problem
from stochfire.plans.saa_round import samples_needed
from stochfire.plans.sample_lp import SampleLP
from stochfire.plans.sampler import Sampler
from stochfire.plans.whole_lp import solve_whole

ATTACK_RATES = {"low": 0.05, "medium": 0.15, "high": 0.25}
"""The paper's bands are below 10%, 10 to 20% and above 20%. It gives no p."""
SAMPLES = {"SW": 300, "PA1": 1000, "ca-GrQc": 300, "PA2": 100}


class Study:
    """The scenarios, with p calibrated to each attack rate, and one table for each question."""

    def __init__(self, flags: argparse.Namespace) -> None:
        self.flags, self.quick = flags, flags.quick
        self.scenarios: dict[tuple[str, str], sf.Scenario] = {}
        self.budgets = (5,) if self.quick else (10, 25, 50)
        for name in ("karate",) if self.quick else flags.networks:
            if network := plan_cases.load(name, flags.data):
                base = plan_cases.saa_scenario(network, 0)
                episodes = max(100, 10**6 // network.num_nodes) if not self.quick else 50
                for level, rate in ({"medium": 0.6} if self.quick else ATTACK_RATES).items():
                    p = sf.calibrate_p(base, rate, episodes=episodes, workers=flags.workers)
                    self.scenarios[name, level] = base.replace(p=round(p, 3))
        self.medium = {name: s for (name, level), s in self.scenarios.items() if level == "medium"}

    def plan(
        self,
        name: str,
        scenario: sf.Scenario,
        doses: object,
        method: str = "saa-round",
        **options: object,
    ) -> sf.Plan:
        if method == "saa-round":
            options = {
                "samples": SAMPLES.get(name, 20),
                "gap": 0.1 if name == "PA2" else 0.03,
                **options,
            }
        episodes = 200 if name == "PA2" or self.quick else 1000
        return sf.plan(
            scenario,
            method,
            doses,
            episodes=episodes,
            bound=False,
            workers=self.flags.workers,
            **options,
        )

    def budget(self) -> None:
        """Infections against the budget (Figure 5)."""
        rows, panels = [], {}
        for (name, level), scenario in self.scenarios.items():
            curves = panels[f"{name}, {level} (p = {scenario.p})"] = {}
            for doses in self.budgets[:: 2 if name == "PA2" else 1]:
                report = self.plan(name, scenario, doses).report
                fresh = {
                    "saa-round": report.infected,
                    "degree": report.baselines["degree"],
                    "eigenvector": self.plan(name, scenario, doses, "eigenvector").report.infected,
                }
                for method, infected in fresh.items():
                    curves.setdefault(method, {})[doses] = infected
                own = (
                    report.details.get(key, np.nan)
                    for key in ("lp_value", "sample_infected", "approximation_ratio")
                )
                rows.append(
                    [
                        name,
                        scenario.p,
                        doses,
                        report.baselines["none"],
                        *fresh.values(),
                        *(f"{v:.2f}" for v in own),
                    ]
                )
        headers = ["network", "p", "doses", "none", "saa-round", "degree", "eigenvector"]
        common.print_table([*headers, "LP", "on its samples", "ratio"], rows)
        plan_cases.draw(panels, ("doses", "infected"), self.flags.out / "saa_round_budget.png")

    def samples(self) -> None:
        """The samples needed (Figure 2): for a steady mean, and for a plan that holds up."""
        rows = []
        for (name, level), scenario in self.scenarios.items():
            needed = samples_needed(
                Sampler(Problem(scenario, {0: self.budgets[-1]})), 0.05, fewest=1
            )
            rows.append([name, level, round(scenario.network.num_nodes**0.5), needed])
        common.print_table(
            ["network", "attack rate", "√n", "samples for a 5% standard error"], rows
        )
        rows = []
        for name, scenario in self.medium.items():
            root = round(scenario.network.num_nodes**0.5)
            for samples in (
                (root,) if self.quick else (root, 300, 1000)[: 1 if name == "PA2" else 3]
            ):
                report = self.plan(name, scenario, self.budgets[-1], samples=samples).report
                own = f"{report.details['sample_infected']:.1f}"
                rows.append([name, samples, own, report.infected, report.baselines["degree"]])
        common.print_table(["network", "samples", "on its samples", "fresh", "degree"], rows)

    def pruning(self) -> None:
        """What pruning costs and gains (Figures 3 and 4), and how whole the LP's doses are."""
        rows = []
        for name, scenario in self.medium.items():
            for solver in ("decomposition", "whole")[: 1 + (name in ("PA1", "karate"))]:
                for prune in (0, 0.1, 0.2):
                    fewer = {"samples": 20 if self.quick else 100} if solver == "whole" else {}
                    began = time.process_time()
                    report = self.plan(
                        name, scenario, 25, prune=prune, solver=solver, **fewer
                    ).report
                    found, seconds = report.details, f"{time.process_time() - began:.1f}"
                    rows.append(
                        [
                            name,
                            solver,
                            prune,
                            found["columns"],
                            f"{found['lp_value']:.1f}",
                            report.infected,
                            seconds,
                        ]
                    )
        common.print_table(["network", "solver", "γ", "columns", "LP", "fresh", "CPU s"], rows)
        rows = []
        for name, scenario in self.medium.items():
            for doses in self.budgets if name in ("PA1", "karate") else ():
                sampler = Sampler(Problem(scenario, {0: doses}))
                x = solve_whole(SampleLP(sampler, "fit", 10 if self.quick else 50)).x
                rows.append([name, doses, int((x > 1e-6).sum()), int((x > 1 - 1e-6).sum())])
        common.print_table(["network", "doses", "nodes with x > 0", "with x = 1"], rows)

    def violation(self) -> None:
        """Doses given over doses allowed (Figure 6)."""
        rows = []
        for name, scenario in self.medium.items():
            for doses in self.budgets[-1:]:
                plan = partial(self.plan, name, scenario, doses)
                found = [plan(rounding=rounding).report.details for rounding in ("paper", "scaled")]
                rows.append([name, doses, *(f"{each['budget_violation']:.2f}" for each in found)])
        common.print_table(["network", "doses", "as printed", "scaled down"], rows)

    def stages(self) -> None:
        """The time of the second stage (Figure 7), and whom each stage picks (Figure 8)."""
        rows, half = [], self.budgets[len(self.budgets) // 2]
        for name, scenario in self.medium.items():
            network = scenario.network
            top = np.sort(network.degrees)[-half]
            for when in (1, 4) if name == "PA2" or self.quick else (1, 2, 4, 12):
                plan = self.plan(name, scenario, {0: half, when: half})
                first, second = (
                    network.degrees[network.indices_of(n)] for n in plan.stages.values()
                )
                degrees = (f"{each.mean():.1f}" if len(each) else "-" for each in (first, second))
                report = plan.report
                rows.append(
                    [
                        name,
                        when,
                        report.infected,
                        report.baselines["degree"],
                        *degrees,
                        int((second > top).sum()),
                    ]
                )
        headers = ["network", "T", "saa-round", "degree", "mean degree, first", "second"]
        common.print_table([*headers, f"top-{half} hubs left to the second"], rows)


PARTS = ("budget", "samples", "pruning", "violation", "stages")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument("--networks", choices=SAMPLES, nargs="+", default=list(SAMPLES))
    study = Study(flags := parser.parse_args(arguments))
    for part in flags.only:
        print(getattr(study, part).__doc__)
        getattr(study, part)()


if __name__ == "__main__":
    main()
