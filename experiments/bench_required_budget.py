"""How often `required_budget` is right, and its interval too, when the call is close.

Each goal is set so that one budget misses it narrowly, by a far longer run on other worlds.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import stochfire as sf
from experiments import common
from stochfire.evaluation.budget_results import chance_of, describe_goal

# The network, p, the sources, the budget that is to miss, and the goal's probability.
CASES = (
    ("karate", 0.3, 1, 2, None),
    ("ba:n=1000,m=2,seed=1", 0.1, 5, 4, None),
    ("ba:n=1000,m=2,seed=1", 0.1, 5, 4, 0.95),
    ("grid:31x31", 0.5, 2, 4, None),
)
MISS = 0.05


def main(arguments: Sequence[str] | None = None) -> None:
    """Print a row for each case."""
    flags = common.parser(__doc__)
    flags.add_argument("--seeds", type=int, default=200, help="searches for each case")
    options = flags.parse_args(arguments)
    seeds, episodes = (2, 2000) if options.quick else (options.seeds, 200_000)
    rows = []
    for network, p, sources, missing, probability in CASES[: 1 if options.quick else None]:
        scenario = sf.Scenario(network, p=p, num_infected=sources)
        few, enough = (
            sf.evaluate(scenario.replace(budget=b), "risk", episodes, 0, options.workers)["risk"]
            for b in (missing, missing + 1)
        )
        levels = [
            each.infected.mean() if probability is None else np.quantile(each.infected, probability)
            for each in (few, enough)
        ]
        threshold = round(float((1 - MISS) * levels[0]), 2)
        if levels[1] > threshold:
            raise RuntimeError(f"On {network}, one more dose does not meet the goal.")
        results = [
            sf.required_budget(
                scenario, threshold, seed=seed, probability=probability, workers=options.workers
            )
            for seed in range(seeds)
        ]
        truth = missing + 1
        right = sum(result.budget == truth for result in results)
        covered = sum(r.low <= truth and (r.high is None or truth <= r.high) for r in results)
        goal = describe_goal(threshold, probability)
        rows.append([network, goal, truth, chance_of(right, seeds), chance_of(covered, seeds)])
    common.print_table(["network", "goal", "least budget", "found", "in the interval"], rows)


if __name__ == "__main__":
    main()
