"""Finding the p that gives a wanted attack rate."""

from __future__ import annotations

import functools

from stochfire._threads import count_workers
from stochfire.errors import InputError, check_count, check_probability, check_seed
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.plans.problem import Problem
from stochfire.plans.sampler import Sampler

_FIRST_P = 2.0**-8
_INFECTIONS = 2e7


def calibrate_p(
    scenario: Scenario,
    attack_rate: float,
    *,
    episodes: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> float:
    """The p at which this share of the nodes is ever infected, on average, with no doses.

    The scenario's own p and budget are not used. Every p meets the same `episodes` worlds: by
    default 100 to 10,000, by size. Where the rate jumps past the target, the p is that of the jump.

    >>> scenario = Scenario("karate", p=0, recovery=1, num_infected=1)
    >>> round(calibrate_p(scenario, 0.25), 2)
    0.26
    """
    from scipy.optimize import brentq

    size = check_scenario(scenario).network.num_nodes
    target = check_probability("attack_rate", attack_rate)
    seed, workers = check_seed(seed), count_workers(workers)
    if episodes is None:
        episodes = min(max(int(_INFECTIONS / max(target * size, 1)), 100), 10_000)
    worlds = range(check_count("episodes", episodes, least=1, most=10**8))
    if isinstance(scenario.p, str):
        raise InputError(
            f"p comes from the edge attribute {scenario.p!r}, so there is no one p to find. "
            "Give p as a number, and the attribute as the weight."
        )
    if scenario.recovery == 0:
        raise InputError(
            "With no recovery, every p above 0 infects all that can be reached in the end. "
            "Set recovery above 0; 1 is the independent cascade."
        )

    @functools.cache
    def rate(p: float) -> float:
        sampler = Sampler(Problem(scenario.replace(p=p), {0: 0}, seed, workers))
        return float(sampler.count({}, "calibrate", worlds).mean()) / size

    if rate(0.0) > target:
        raise InputError(
            f"The sources alone are {rate(0.0):.3g} of the nodes, which is above an attack rate of "
            f"{target:g}. Ask for more, or use fewer sources."
        )
    low, high = 0.0, _FIRST_P  # From below, since large outbreaks are the slow ones.
    while rate(high) < target:
        if high == 1:
            raise InputError(
                f"Even p = 1 infects only {rate(1.0):.3g} of the nodes, short of an attack rate of "
                f"{target:g}. Ask for less, or use more sources."
            )
        low, high = high, 2 * high
    return float(brentq(lambda p: rate(p) - target, low, high, xtol=1e-12, rtol=1e-3))
