"""`stochfire recommend`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from stochfire._text import count
from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import Json, NetworkName, ScenarioOptions, Seed, Workers, describe
from stochfire.errors import InputError

if TYPE_CHECKING:
    from stochfire.evaluation.recommend import Effect, Explanation
    from stochfire.model.state import State


def recommend(
    network: NetworkName,
    /,
    *,
    scenario: ScenarioOptions,
    policy: str = "lookahead",
    episodes: int | None = None,
    seed: Seed = 0,
    workers: Workers = None,
    json: Json = False,
    reading: NetworkOptions | None = None,
) -> None:
    """Given today's cases, the nodes to vaccinate now, why, and what they will achieve.

    ```
    stochfire recommend karate --p 0.3 --budget 2 --infected 16,25
    stochfire recommend contacts.csv --p 0.05 --budget 20 --infected cases.txt \\
        --vaccinated done.txt --policy "lookahead(effort=20)"
    ```

    Parameters
    ----------
    policy
        Any policy that compare takes.
    episodes
        The outbreaks behind each estimate. By default as many as a few seconds allow.
    """
    from stochfire.evaluation.recommend import explain
    from stochfire.policies.registry import make_policy

    made = make_policy(policy)
    problem = scenario.build(network, reading)
    with out.progress_bar("Estimating the effect", None) as advance:
        advice = explain(problem, made, seed, episodes=episodes, workers=workers, progress=advance)
    if not advice.state.scenario.budget:
        raise InputError(
            "The budget is 0, so there is no dose to recommend. Say how many doses a round you "
            "have, as in --budget 5."
        )
    if json:
        out.print_json(_to_json(advice, seed))
        return
    out.say(describe(advice.state.scenario))
    out.say()
    if advice.alone is None:
        out.say(_why_no_doses(advice))
    else:
        _print_reasons(advice)
        _print_effects(advice, advice.alone)


def _in_danger(state: State) -> int:
    from stochfire.policies.lookahead.situation import threats

    return len(threats(state)[0])


def _why_no_doses(advice: Explanation) -> str:
    state = advice.state
    if not _in_danger(state):
        return "No dose is needed: the infection can reach no healthy node."
    if not state.budget:
        return (
            f"No dose is on offer in this round, with {count(_in_danger(state), 'node')} at risk. "
            "A schedule counts from today, as round 0; check --budget and --stock."
        )
    return f"{advice.policy} gives no dose in this round."


def _print_reasons(advice: Explanation) -> None:
    state, reasons = advice.state, advice.reasons
    when = "before the outbreak" if state._awaits_sources else "now"
    out.say(f"Vaccinate {when}, best first ({advice.policy}):")
    out.say()
    out.print_table(
        ["node", "risk now", "risk ever", "shields"],
        [(r.node, _percent(r.risk), _percent(r.eventual_risk.mean), r.shields) for r in reasons],
    )
    out.say()
    event = "being a source" if state._awaits_sources else "infection in this round"
    out.say(f"Risk now is the chance of {event}. If nobody is vaccinated, risk ever")
    out.say("is the chance of infection, and shields the further cases that would come through it.")
    if not state._awaits_sources and not all(reason.risk for reason in reasons):
        out.say("A node at no risk now is vaccinated ahead of the infection.")
    if len(reasons) < state.budget:
        out.say(f"This leaves {count(state.budget - len(reasons), 'dose')} of the round unspent.")


def _print_effects(advice: Explanation, alone: Effect) -> None:
    from stochfire.policies.lookahead.situation import has_later_doses

    rows = {"no more doses": alone}
    if advice.continued:
        rows[f"doses by {advice.continued.later}"] = advice.continued
    out.say()
    out.say("Ever infected, the first cases included:")
    out.say()
    out.print_table(
        ["in later rounds", "without these", "with these", "saved", "outbreaks"],
        [
            (later, each.without_doses, each.with_doses, each.saved, f"{each.saved.samples:,}")
            for later, each in rows.items()
        ],
    )
    out.say()
    out.say("Means over fresh outbreaks, the same with and without; ± is a 95% interval.")
    if not advice.continued and has_later_doses(advice.state):
        out.say("Playing the later rounds is slow on this network. To see it, give --episodes 10.")
    elif not advice.continued:
        out.say("For doses that are all given at once, stochfire plan searches harder.")


def _percent(chance: float) -> str:
    """A chance that is neither 0 nor 1 is never shown as either."""
    if 0 < chance < 0.01:
        return "<1%" if chance < 0.001 else f"{chance:.1%}"
    return ">99%" if 0.99 < chance < 1 else f"{chance:.0%}"


def _to_json(advice: Explanation, seed: int) -> dict[str, Any]:
    from stochfire.model.estimate import estimate_to_json
    from stochfire.networks.labels import label_to_json

    def effect(found: Effect | None) -> dict[str, Any] | None:
        if found is None:
            return None
        names = "without_doses", "with_doses", "saved"
        estimates = {name: estimate_to_json(getattr(found, name)) for name in names}
        return {"later": found.later, "episodes": found.saved.samples, **estimates}

    return {
        "scenario": advice.state.scenario._to_json(),
        "policy": advice.policy,
        "seed": seed,
        "budget": advice.state.budget,
        "at_risk": _in_danger(advice.state),
        "nodes": [
            {
                "node": label_to_json(reason.node),
                "risk": reason.risk,
                "eventual_risk": estimate_to_json(reason.eventual_risk),
                "shields": estimate_to_json(reason.shields),
            }
            for reason in advice.reasons
        ],
        "alone": effect(advice.alone),
        "continued": effect(advice.continued),
    }
