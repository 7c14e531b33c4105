"""Every policy, or your own, on the nine scenarios of the suite."""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence

import numpy as np

import stochfire as sf
from experiments import common
from stochfire.evaluation.suite import SUITE, suite_scenario
from stochfire.model.estimate import Estimate

_QUICK_POLICIES = ("none", "random", "cut", "degree", "risk")
_YARDSTICK = "risk"


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the mean infected by scenario, and each policy's overall ratio to `risk`."""
    parser = common.parser(__doc__)
    parser.add_argument("--policies", nargs="+", help="names, paths or module:function")
    parser.add_argument("--episodes", type=int, default=100, help="karate gets ten times as many")
    parser.add_argument("--seed", type=int, default=2027)
    flags = parser.parse_args(arguments)
    policies = list(dict.fromkeys([*(flags.policies or _every_policy(flags.quick)), _YARDSTICK]))
    played = {}
    for name in list(SUITE)[: 2 if flags.quick else None]:
        if not SUITE[name].needs_data or common.data_file(flags.data, SUITE[name].network):
            episodes = (10 if flags.quick else flags.episodes) * (10 if name == "karate" else 1)
            scenario = suite_scenario(name, flags.data)
            played[name] = sf.evaluate(scenario, policies, episodes, flags.seed, flags.workers)

    ratios = {policy: _log_ratio(list(played.values()), policy) for policy in policies}
    ranked = sorted(policies, key=lambda policy: ratios[policy].mean)
    rows = [[name, *(results[p].mean for p in ranked)] for name, results in played.items()]
    rows.append([f"× `{_YARDSTICK}`, geometric mean", *(_as_factor(ratios[p]) for p in ranked)])
    common.print_table(["scenario", *(f"`{policy}`" for policy in ranked)], rows)


def _every_policy(quick: bool) -> list[str]:
    if quick:
        return list(_QUICK_POLICIES)
    if importlib.util.find_spec("torch") is None:
        print("Skipped: gnn needs the extra `agents`.")
        return [*_QUICK_POLICIES, "lookahead"]
    return [*_QUICK_POLICIES, "lookahead", "gnn"]


def _log_ratio(played: Sequence[sf.Results], policy: str) -> Estimate:
    """The mean over scenarios of log(policy / yardstick), with the delta method's paired error."""
    logs, variance = [], 0.0
    for results in played:
        ours, theirs = results[policy].infected, results[_YARDSTICK].infected
        logs.append(np.log(ours.mean() / theirs.mean()))
        variance += np.var(ours / ours.mean() - theirs / theirs.mean(), ddof=1) / len(ours)
    samples = sum(results.episodes for results in played)
    return Estimate(float(np.mean(logs)), float(np.sqrt(variance)) / len(played), samples)


def _as_factor(log: Estimate) -> str:
    interval = f" ({np.exp(log.low):.2f} to {np.exp(log.high):.2f})" if log.margin else ""
    return f"**{np.exp(log.mean):.2f}**{interval}"


if __name__ == "__main__":
    try:
        main()
    except sf.StochfireError as error:
        raise SystemExit(f"Error: {error}") from None
