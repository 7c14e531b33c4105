"""`stochfire solve`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import (
    Flag,
    Json,
    NetworkName,
    ScenarioOptions,
    Words,
    describe,
    split_list,
)

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from stochfire.model.scenario import Scenario
    from stochfire.networks.labels import Label
    from stochfire.optimal.optimum import Optimum


def solve(
    network: NetworkName,
    /,
    *,
    scenario: ScenarioOptions,
    policies: Words = None,
    first_order: Flag = False,
    time_limit: float = 60,
    memory_limit: float = 2,
    seed: int | None = None,
    json: Json = False,
    reading: NetworkOptions | None = None,
) -> None:
    """Find the exact optimum of a small case.

    With p = 1 the answer is a schedule, and any size will do: at the time limit you get the best
    schedule found and a bound. With p < 1, about 20 nodes are in reach.

    ```
    stochfire solve grid:4x4 --p 0.5 --budget 1 --infected "(1, 1)" --policies cut,risk
    stochfire solve grid:31x31 --p 1 --budget 2 --infected "(15, 15)"
    ```

    Parameters
    ----------
    policies
        Also give the exact value of these policies, separated by commas.
    first_order
        Allow the optimum to vaccinate only next to the infection.
    time_limit
        In seconds, for the optimum and for each policy.
    memory_limit
        In gigabytes.
    seed
        Fixes the draws of a policy that makes its own, such as lookahead.
    """
    from stochfire.networks.labels import label_to_json
    from stochfire.optimal.optimum import optimum
    from stochfire.optimal.policy_value import exact_value
    from stochfire.policies.registry import make_policies

    named = {} if policies is None else make_policies(split_list(policies))
    problem = scenario.build(network, reading)
    limits = {"time_limit": time_limit, "memory_limit": memory_limit}
    with out.progress_bar("Solving", None):
        values = {
            name: exact_value(problem, policy, seed=seed, **limits)
            for name, policy in named.items()
        }
        best = optimum(problem, first_order=first_order, **limits)
        first = _first_doses(problem, best)
    if json:
        rounds = [
            {"round": when, "nodes": [label_to_json(label) for label in labels]}
            for when, labels in (best.schedule or {}).items()
        ]
        out.print_json(
            {
                "scenario": problem._to_json(),
                "first_order": first_order,
                **{name: getattr(best, name) for name in ("value", "lower_bound", "proven")},
                "first_doses": None if first is None else [label_to_json(each) for each in first],
                "schedule": None if best.schedule is None else rounds,
                "policies": values,
            }
        )
    else:
        out.say(describe(problem))
        out.say()
        _print_optimum(best, first, "First-order optimum" if first_order else "Optimum")
        if values:
            _print_policies(values, best)


def _first_doses(scenario: Scenario, best: Optimum) -> list[Label] | None:
    """None if they depend on which sources are drawn."""
    from stochfire.model.episode import first_state

    if scenario._has_random_sources and not scenario.preemptive:
        return None
    return best.policy(first_state(scenario))


def _print_optimum(best: Optimum, first: Sequence[Label] | None, title: str) -> None:
    infected = f"{_number(best.value)} infected" + (" on average" * (best.schedule is None))
    if best.proven:
        out.say(f"{title}: {infected} (proven).")
    else:
        out.say(
            f"Best found: {infected} (not proven). No policy gets below "
            f"{_number(best.lower_bound)}; a longer --time-limit may close the gap."
        )
    if best.schedule:
        out.say()
        rows = [[when, _names(labels)] for when, labels in best.schedule.items()]
        out.print_table(["round", "vaccinate"], rows, left=2)
    elif first:
        out.say(f"Vaccinate now: {_names(first)}. Later doses depend on who is infected.")
    elif first is not None:
        out.say("Vaccinate nobody now.")


def _print_policies(values: Mapping[str, float], best: Optimum) -> None:
    rows = []
    for name, value in sorted(values.items(), key=lambda pair: pair[1]):
        gap = round(value - best.value, 6) + 0.0
        share = f" ({gap / best.value:+.1%})" if best.value else ""
        rows.append([name, f"{value:,.6f}", f"{gap:+,.6f}{share}"])
    out.say()
    out.print_table(["policy", "infected", "vs optimum" if best.proven else "vs best found"], rows)


def _names(labels: Sequence[Label]) -> str:
    return ", ".join(map(str, labels))


def _number(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".")
