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
from stochfire.evaluation.checkpoint import scenario_settings
from stochfire.evaluation.evaluate import DEFAULT_POLICIES, MOST_EPISODES, compare_on
from stochfire.evaluation.results import Results
from stochfire.evaluation.runner import running
from stochfire.model.budgets import Budget, BudgetLike, check_budget, rule_name
from stochfire.model.scenario import KEYWORDS, Scenario
from stochfire.networks.load import NetworkLike, load_network
from stochfire.policies.first_order import FirstOrderPolicy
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
    budgets = [check_budget(each) for each in _axis("budget", budget)]
    network_axis = zip(_numbered([each.name for each in networks]), networks, strict=True)
    budget_axis = zip(_numbered([_title(each) for each in budgets]), budgets, strict=True)
    cells, scenarios = [], []
    for (name, graph), chance, (title, doses) in itertools.product(
        network_axis, _axis("p", p), budget_axis
    ):
        scenarios.append(Scenario(graph, chance, budget=doses, **keywords))
        cells.append({"network": name, "p": scenarios[-1].p, "budget": title})
    for scenario, policy in itertools.product(scenarios, named.values()):
        if isinstance(policy, FirstOrderPolicy):  # Quick to check, unlike a plan yet to be made.
            policy._prepare(scenario)

    def settings() -> dict[str, Any]:
        return {
            "scenarios": [scenario_settings(scenario) for scenario in scenarios],
            "policies": list(named),
            "episodes": episodes,
            "seed": seed,
        }

    rows = []
    with running(workers, progress, client, checkpoint, settings) as runner:
        for cell, scenario in zip(cells, scenarios, strict=True):
            results = compare_on(runner, scenario, named, episodes, seed)
            rows += _rows(cell, results)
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


def _title(budget: Budget) -> int | str:
    if isinstance(budget, Mapping):
        return ",".join(f"{when}:{doses}" for when, doses in budget.items()) or 0
    return rule_name(budget) if callable(budget) else budget


def _numbered(titles: list[Any]) -> list[Any]:
    """The titles, with their positions added to those that are not unique."""
    return [t if titles.count(t) == 1 else f"{t} #{place}" for place, t in enumerate(titles, 1)]


def _rows(cell: dict[str, Any], results: Results) -> list[dict[str, Any]]:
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
