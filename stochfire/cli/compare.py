"""`stochfire compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import (
    Json,
    NetworkName,
    ScenarioOptions,
    Seed,
    Words,
    count,
    describe,
    split_list,
)
from stochfire.cli.run_options import RunOptions

if TYPE_CHECKING:
    from stochfire.evaluation.results import Results


def compare(
    network: NetworkName,
    /,
    *,
    scenario: ScenarioOptions,
    policies: Words = None,
    episodes: int = 1000,
    seed: Seed = 0,
    output: str | None = None,
    json: Json = False,
    run: RunOptions | None = None,
    reading: NetworkOptions | None = None,
) -> None:
    """Play policies on the same outbreaks, and rank them.

    ```
    stochfire compare karate --p 0.3 --budget 1 --num-infected 1
    stochfire compare contacts.csv --p 0.05 --budget 20 --infected cases.txt \\
        --policies none,risk,my_module:my_policy --output results.json
    ```

    Parameters
    ----------
    policies
        Separated by commas: none, random, cut, tree, degree, risk, lookahead, plan:METHOD, a saved
        plan, or module:function. By default random, cut and risk.
    episodes
        The number of outbreaks that each policy meets.
    output
        Save the scenario and every episode's outcome to this JSON file.
    """
    from stochfire.evaluation.evaluate import DEFAULT_POLICIES, evaluate
    from stochfire.policies.registry import make_policies

    named = make_policies(DEFAULT_POLICIES if policies is None else split_list(policies))
    problem = scenario.build(network, reading)
    with (run or RunOptions()).open(output) as where:
        with out.progress_bar("Playing", episodes * len(named)) as advance:
            results = evaluate(problem, named, episodes, seed, **where, progress=advance)
        if output is not None:
            results.save(output)
            out.note(f"Saved {output}")
    if json:
        settings = {"scenario": results.settings, "seed": seed, "episodes": episodes}
        out.print_json({**settings, "best": results.best, "policies": results.summary()})
    else:
        out.say(describe(problem))
        out.say()
        _print_ranking(results)


def _print_ranking(results: Results) -> None:
    summary, rows = results.summary(), []
    for row in summary:
        name = row["policy"]
        gap = f"+{results.difference(name)}" + ("" if row["significant"] else " (not significant)")
        rows.append(
            [
                name,
                results[name].mean,
                *(f"{row[key]:,.0f}" for key in ("median", "percentile_95")),
                *(f"{row[key]:,.1f}" for key in ("doses", "rounds")),
                out.duration(row["seconds_per_decision"]),
                "best" if name == results.best else gap,
            ]
        )
    headers = ["policy", "infected", "median", "95th", "doses", "rounds", "decision", "vs best"]
    out.print_table(headers, rows)
    out.say()
    out.say(
        f"Means over {count(results.episodes, 'outbreak')}, the same for every policy "
        f"(seed {results.seed}); ± is a 95% interval."
    )
    for row in summary:
        if row["wasted"]:
            wasted = f"{row['wasted']:.3g} doses an outbreak"
            out.say(f"{row['policy']} wasted {wasted} on nodes that were not healthy.")
