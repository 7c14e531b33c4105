"""`stochfire recommend`."""

from __future__ import annotations

from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import Json, NetworkName, ScenarioOptions, Seed, describe


def recommend(
    network: NetworkName,
    /,
    *,
    scenario: ScenarioOptions,
    policy: str = "risk",
    seed: Seed = 0,
    json: Json = False,
    reading: NetworkOptions | None = None,
) -> None:
    """Given today's cases, the nodes to vaccinate now.

    ```
    stochfire recommend karate --p 0.3 --budget 2 --infected 16,25
    stochfire recommend contacts.csv --p 0.05 --budget 20 --infected cases.txt
    ```

    Parameters
    ----------
    policy
        Any policy that compare takes.
    """
    from stochfire.evaluation.recommend import todays_state
    from stochfire.networks.labels import label_to_json
    from stochfire.policies.registry import make_policy

    made = make_policy(policy)
    state = todays_state(made._prepare(scenario.build(network, reading)), seed)
    rows = [(node, state.risks.get(node, 0.0)) for node in made(state)]
    if json:
        out.print_json({"nodes": [{"node": label_to_json(n), "risk": r} for n, r in rows]})
    else:
        out.say(describe(state.scenario))
        out.print_table(["node", "risk"], [(node, f"{risk:.0%}") for node, risk in rows])
