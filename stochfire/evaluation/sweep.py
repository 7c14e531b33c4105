"""Evaluating a grid of scenarios into one tidy table."""

from __future__ import annotations

import io
import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stochfire._files import PathLike, atomic_write, check_writable
from stochfire._text import spreadsheet_cell
from stochfire._threads import Progress
from stochfire.errors import InputError, check_count, check_seed, unknown_name
from stochfire.evaluation.checkpoint import policy_settings, scenario_settings
from stochfire.evaluation.evaluate import DEFAULT_POLICIES, MOST_EPISODES, compare_on
from stochfire.evaluation.results import Results
from stochfire.evaluation.runner import running
from stochfire.model.budgets import Budget, BudgetLike, rule_name
from stochfire.model.scenario import KEYWORDS, Scenario
from stochfire.networks.load import NetworkLike, load_network
from stochfire.policies.registry import PolicyLike, make_policies

if TYPE_CHECKING:
    import polars as pl
    from distributed import Client

FORMAT_VERSION = 1
_SUFFIXES = (".csv", ".parquet")


def sweep(
    network: NetworkLike | Sequence[NetworkLike],
    p: float | str | Sequence[float | str],
    budget: Budget | Sequence[BudgetLike] = 0,
    policies: PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike] = DEFAULT_POLICIES,
    *,
    episodes: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    client: Client | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
    output: PathLike | None = None,
    **keywords: Any,
) -> pl.DataFrame:
    """Evaluate every combination of network, p, budget and policy, each one value or a list.

    Args:
        output: Also save the table, as .csv or .parquet.
        keywords: The other keywords of `Scenario`, the same for all.

    The rest are those of `evaluate`. Returns a row for each combination.

    >>> sweep("karate", p=[0.1, 0.3], budget=[1, 2], policies="risk", num_infected=1).height
    4
    """
    import polars as pl

    for name in keywords:
        if name not in KEYWORDS:
            raise unknown_name("sweep setting", name, [*KEYWORDS, "policies", "episodes", "seed"])
    if output is not None:
        if Path(output).suffix.lower() not in _SUFFIXES:
            raise InputError(f"Cannot tell the format of {output}. End it with .csv or .parquet.")
        check_writable(output)
    episodes = check_count("episodes", episodes, least=1, most=MOST_EPISODES)
    seed, named = check_seed(seed), make_policies(policies)
    networks = [load_network(each) for each in _axis("network", network)]
    names = [each.name for each in networks]
    titles = {
        each: each.name if names.count(each.name) == 1 else f"{each.name} #{position}"
        for position, each in enumerate(networks, 1)
    }
    grid = itertools.product(networks, _axis("p", p), _axis("budget", budget))
    scenarios = [Scenario(graph, chance, budget=doses, **keywords) for graph, chance, doses in grid]

    def settings() -> dict[str, Any]:
        return {
            "scenarios": [scenario_settings(scenario) for scenario in scenarios],
            "policies": policy_settings(named),
            "episodes": episodes,
            "seed": seed,
        }

    rows = []
    with running(workers, progress, client, checkpoint, settings) as runner:
        for scenario in scenarios:
            results = compare_on(runner, scenario, named, episodes, seed)
            rows += _rows(titles[scenario.network], scenario, results)
    table = pl.DataFrame(rows, infer_schema_length=None, strict=False)
    table = table.with_columns(pl.col(pl.Null).cast(pl.Float64))
    if output is not None:
        _save(table, output)
    return table


def _axis(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
    if not values:
        raise InputError(f"The sweep has no value for {name}. Give at least one.")
    return values


def _rows(title: str, scenario: Scenario, results: Results) -> list[dict[str, Any]]:
    budget: Any = scenario.budget
    if isinstance(budget, Mapping):
        budget = ",".join(f"{when}:{doses}" for when, doses in budget.items()) or 0
    elif callable(budget):
        budget = rule_name(budget)
    cell = {"network": title, "p": scenario.p, "budget": budget}
    run = {"episodes": results.episodes, "seed": results.seed}
    summary = {row["policy"]: row for row in results.summary()}
    rows = []
    for name in results:
        row = dict(cell)
        for column, value in summary[name].items():
            if isinstance(value, dict):
                row[column] = value["mean"]
                row |= {f"{column}_{end}": value[end] for end in ("low", "high")}
            else:
                row[column] = value
        rows.append(row | run | {"format_version": FORMAT_VERSION})
    return rows


def _save(table: pl.DataFrame, path: PathLike) -> None:
    import polars as pl

    # Rendered first, so that a full disk is an ordinary failure to write.
    content = io.BytesIO()
    if Path(path).suffix.lower() == ".parquet":
        table.write_parquet(content)
    else:
        safe = pl.col(pl.String).map_elements(spreadsheet_cell, pl.String)
        table.with_columns(safe).write_csv(content)
    with atomic_write(path) as file:
        file.write(content.getvalue())
