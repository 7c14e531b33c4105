"""`stochfire train`."""

from __future__ import annotations

import ast
import dataclasses
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import Flag, Json, ScenarioOptions, Words, describe
from stochfire.errors import InputError, check_count

if TYPE_CHECKING:
    from stochfire.model.policy import Policy
    from stochfire_agents import TrainConfig


@Parameter(name="*", group="Scenario")
@dataclasses.dataclass(frozen=True, kw_only=True)
class _OptionalScenario(ScenarioOptions):
    """The scenario's flags, all of which are left out with no network."""

    p: str = ""
    """The chance of transmission per edge and round, or the name of a column that holds it."""


def train(
    network: str | None = None,
    /,
    *,
    scenario: _OptionalScenario | None = None,
    output: str = "runs/agent",
    config: str | None = None,
    agent: str | None = None,
    steps: int | None = None,
    imitate: str | None = None,
    seed: int | None = None,
    changes: Annotated[Words, Parameter(name="--set")] = None,
    resume: Flag = False,
    episodes: int = 1000,
    json: Json = False,
    reading: NetworkOptions | None = None,
) -> None:
    """Train an agent, and compare it with the handcrafted policies.

    ```
    stochfire train karate --p 0.3 --budget 1 --num-infected 1 --output runs/karate
    stochfire train --config agents/gnn.toml --output runs/gnn --resume
    stochfire train --imitate risk --steps 200000 --set max_nodes=100 families=grid,ba
    tensorboard --logdir runs
    ```

    Parameters
    ----------
    network
        A file, or a name such as karate or grid:31x31. With none, graphs are generated.
    output
        The folder for the agent, its checkpoint, its learning curve and the TensorBoard logs.
    config
        A TOML file of settings. The flags override it.
    agent
        gnn, the graph network (the default), or mlp, its baseline.
    steps
        The doses to learn from by PPO. By default 100,000, which takes about a minute.
    imitate
        A policy to imitate first, such as risk or lookahead.
    seed
        The same seed gives the same agent. By default 0.
    changes
        Any other settings, as name=value.
    resume
        Go on from the folder's checkpoint, if it has one.
    episodes
        The outbreaks of the final comparison, which neither training nor validation has met.
    """
    import stochfire_agents
    from stochfire.evaluation.evaluate import MOST_EPISODES, evaluate
    from stochfire.policies.registry import make_policies

    settings = (
        stochfire_agents.TrainConfig.load(config) if config else stochfire_agents.TrainConfig()
    )
    flags = {"agent": agent, "steps": steps, "imitate": imitate, "seed": seed}
    given = {name: value for name, value in flags.items() if value is not None}
    settings = settings.replace(**{**_read_changes(changes or [], settings), **given})
    episodes = check_count("--episodes", episodes, least=1, most=MOST_EPISODES)
    if network is None and (scenario or reading):
        raise InputError(
            "The scenario's flags need a network. Name one first, or drop them to train on "
            "generated graphs."
        )
    if network is not None and not (scenario and scenario.p):
        raise InputError("--p is missing. Give the chance of transmission, as in --p 0.1.")
    run = stochfire_agents.train
    out.announce_compiling()
    problem = scenario.build(network, reading) if scenario and network is not None else None

    out.note(f"To watch: tensorboard --logdir {shlex.quote(output)}")
    with out.progress_bar("Training", settings.total_steps) as advance:
        best = run(problem, output, settings, resume=resume, progress=advance, report=out.note)
    path = str(Path(output, "agent.safetensors"))
    out.note(f"Saved the agent of step {best.training['steps']:,} as {path}, and curve.png.")

    named = make_policies([best, *settings.references])
    document: dict[str, Any] = {"agent": path, "training": best.training, "seed": settings.seed}
    if problem is None:
        document |= _compare_on_new_graphs(named, settings, episodes, show=not json)
    else:
        with out.progress_bar("Playing", episodes * len(named)) as advance:
            results = evaluate(problem, named, episodes, settings.seed, 1, progress=advance)
        document |= {"scenario": results.settings, "episodes": episodes}
        document |= {"best": results.best, "policies": results.summary()}
        if not json:
            out.print_ranking(describe(problem), results)
    if json:
        out.print_json(document)


def _read_changes(words: list[str], settings: TrainConfig) -> dict[str, Any]:
    from stochfire.cli.options import split_list

    changes: dict[str, Any] = {}
    for word in words:
        name, equals, text = word.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise InputError(f"Cannot read --set {word!r}. Write name=value, as in width=64.")
        if isinstance(vars(settings).get(name), tuple):
            changes[name] = split_list([text])
            continue
        try:
            changes[name] = ast.literal_eval(text)
        except (SyntaxError, TypeError, ValueError):
            changes[name] = text
    return changes


def _compare_on_new_graphs(
    named: dict[str, Policy], settings: TrainConfig, episodes: int, *, show: bool
) -> dict[str, Any]:
    import math

    from stochfire.model.estimate import estimate
    from stochfire_agents.trials import Trial, log_means

    trial, logs = Trial(None, settings, "final", episodes), {}
    with out.progress_bar("Playing", len(named)) as advance:
        for name, policy in named.items():
            logs[name] = log_means(trial.infected(policy))
            advance(1)
    rows, lines = [], []
    for name in sorted(logs, key=lambda name: logs[name].mean()):
        gap, infected = estimate(logs[name] - logs["agent"]), math.exp(logs[name].mean())
        mean, low, high = (math.exp(each) for each in (gap.mean, gap.low, gap.high))
        ratio = {"mean": mean, "low": low, "high": high if math.isfinite(high) else None}
        rows.append({"policy": name, "infected": infected, "ratio_to_agent": ratio})
        shown = "" if name == "agent" else f"{mean:.2f} ({low:.2f} to {high:.2f})"
        lines.append([name, f"{infected:,.1f}", shown])
    graphs = len(trial.scenarios)
    if show:
        out.print_table(["policy", "infected", "times the agent's"], lines)
        out.say()
        out.say(
            f"Geometric means over {graphs:,} new graphs, with {trial.episodes_each} outbreaks on "
            "each; the ranges are 95% intervals."
        )
    episodes = graphs * trial.episodes_each
    return {"graphs": graphs, "episodes": episodes, "best": rows[0]["policy"], "policies": rows}
