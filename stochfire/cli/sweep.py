"""`stochfire sweep`."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from stochfire.cli import output as out
from stochfire.cli.options import (
    Json,
    check_apart,
    read_budget,
    read_nodes,
    read_suspects,
    split_list,
)
from stochfire.cli.run_options import RunOptions
from stochfire.errors import FileError, InputError, unknown_name


def sweep(
    grid: str, /, *, output: str | None = None, json: Json = False, run: RunOptions | None = None
) -> None:
    """Compare policies over a grid of networks, p and budgets.

    ```
    stochfire sweep grid.toml --output table.csv
    ```

    where grid.toml holds, for example:

    ```
    network = ["karate", "contacts.csv"]
    p = [0.1, 0.2]
    budget = [1, 2, 5]
    policies = ["cut", "risk"]
    num_infected = 2
    ```

    Parameters
    ----------
    grid
        A TOML file of the scenario's keywords, policies, episodes and seed.
    output
        Save the table to this .csv or .parquet file.
    """
    from stochfire.evaluation.sweep import sweep as run_sweep

    out.announce_compiling()
    settings = _read_grid(grid, output)
    with (run or RunOptions()).open(output) as where, out.progress_bar("Playing", None) as advance:
        table = run_sweep(**settings, **where, progress=advance, output=output)
    if output is not None:
        out.note(f"Saved {output}")
    if json:
        out.print_json(table.to_dicts())
        return
    rows = []
    for row in table.iter_rows(named=True):
        margin = (
            "?" if row["infected_low"] is None else f"{row['infected'] - row['infected_low']:,.1f}"
        )
        cell = [row[name] for name in ("network", "p", "budget", "policy")]
        rows.append([*cell, f"{row['infected']:,.1f} ± {margin}", f"{row['doses']:,.1f}"])
    out.print_table(["network", "p", "budget", "policy", "infected", "doses"], rows, left=4)


def _read_grid(path: str, output: str | None) -> dict[str, Any]:
    """The file's settings, with its texts read as the flags of the same names are."""
    from stochfire.model.scenario import KEYWORDS
    from stochfire.networks.labels import label_from_json

    try:
        settings = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not valid TOML in UTF-8: {error}.") from error
    known = [*KEYWORDS, "policies", "episodes", "seed"]
    for name in settings:
        if name not in known:
            raise unknown_name("sweep setting", name, known)
    for name in ("network", "p"):
        if name not in settings:
            raise InputError(f"{path} does not set {name}. See stochfire sweep --help.")

    folder = Path(path).parent
    entries = _listed(settings["network"])
    sources = [each.get("source") if isinstance(each, dict) else each for each in entries]
    texts = [*sources, *settings.values(), *_listed(settings.get("policies"))]
    check_apart(output, [_beside(folder, text) for text in texts if isinstance(text, str)])
    networks = [_load(folder, entry) for entry in entries]
    budgets = _listed(settings.get("budget", 0))
    settings["network"] = networks
    settings["budget"] = [_read_budget(each) for each in budgets]
    if "policies" in settings:
        named = split_list(map(str, _listed(settings["policies"])))
        for name in named:
            if re.match(r"(?!plan:)[\w.]+:[\w.]+\(", name):
                raise InputError(
                    f"{path} would call {name}. A file may name module:function, but give it no "
                    "arguments; put those in a function of your own."
                )
        settings["policies"] = {name: _beside(folder, name) for name in named}
    for name in ("infected", "vaccinated", "recovered", "source_probability"):
        if networks and isinstance(settings.get(name), str):
            text = _beside(folder, settings[name])
            is_table = name == "source_probability"
            settings[name] = (
                read_suspects(networks[0], text) if is_table else read_nodes(networks[0], [text])
            )
        elif isinstance(settings.get(name), list):
            settings[name] = [label_from_json(label) for label in settings[name]]
    return settings


def _read_budget(given: Any) -> Any:
    if isinstance(given, dict):  # TOML's keys are text.
        given = ",".join(f"{when}:{doses}" for when, doses in given.items())
    return read_budget(given) if isinstance(given, str) else given


def _load(folder: Path, entry: Any) -> Any:
    """A network from its name, or from a table of `source` and reading options."""
    from stochfire.cli.network_options import NetworkOptions
    from stochfire.policies.registry import construct

    options = dict(entry) if isinstance(entry, dict) else {"source": entry}
    source = options.pop("source", None)
    if not isinstance(source, str):
        raise InputError(
            f'Cannot read the network {entry!r}. Write "name" or {{ source = "name", ... }}.'
        )
    network = construct(NetworkOptions, source, options).load(_beside(folder, source))
    if network.reading:
        out.note(network.reading.summary)
    return network


def _beside(folder: Path, name: str) -> str:
    """A path in a TOML file starts from that file's folder."""
    return str(folder / name) if os.path.exists(folder / name) else name


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
