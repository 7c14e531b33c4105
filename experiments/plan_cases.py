"""The scenarios that the experiments on plans share, set up as their papers describe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import stochfire as sf
from experiments import common
from stochfire._threads import count_workers
from stochfire.model.estimate import Estimate
from stochfire.networks.build import build_network
from stochfire.plans.methods import find_method
from stochfire.plans.problem import Picks, Problem
from stochfire.plans.sampler import Sampler
from stochfire.plans.suspects import add_suspects

NETWORKS = {
    "SW": "networks/smallworld.txt",
    "PA1": "networks/prefattach.txt",
    "PA2": "ba:n=100000,m=2,seed=1",
    "ca-GrQc": "networks/ca-GrQc.txt.gz",
    "karate": "karate",
    "Oregon": "networks/as-oregon1.txt.gz",
    "Gnutella": "networks/p2p-Gnutella08.txt.gz",
    "Brightkite": "networks/out.loc-brightkite_edges.gz",
}
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")

Curves = Mapping[str, Mapping[float, Estimate]]


def load(name: str, data: Path | None) -> sf.Network | None:
    """One of `NETWORKS`; None, with a line that says so, if its file is not there."""
    source = NETWORKS[name]
    if not source.startswith("networks/"):
        return sf.load_network(source)
    path = common.data_file(data, source)
    return path and sf.load_network(path)


def saa_scenario(network: sf.Network, p: float) -> sf.Scenario:
    """An independent cascade from 10 expected sources, which the first doses precede."""
    chance = 10 / network.num_nodes
    return sf.Scenario(network, p, recovery=1, preemptive=True, source_probability=chance)


def udav_scenario(network: sf.Network, model: str, share: float, seed: int = 0) -> sf.Scenario:
    """An independent cascade with 5% known cases, and a `share` of the rest as suspects.

    The paper's edge probabilities are random, but their values are lost from its text. Here each
    is 0.1, 0.5 or 0.9.
    """
    rng, tails = np.random.default_rng(seed), network._arc_tails()
    once = tails < network.indices
    columns = {"p": rng.choice([0.1, 0.5, 0.9], int(once.sum()))}
    weighted = build_network(
        network.labels, tails[once], network.indices[once], name=network.name, edge_columns=columns
    )
    cases = rng.choice(network.num_nodes, round(0.05 * network.num_nodes), replace=False)
    scenario = sf.Scenario(weighted, "p", recovery=1, infected=network.labels_at(cases))
    return add_suspects(scenario, model, share, seed)


def choose(
    scenario: sf.Scenario,
    method: str,
    schedule: dict[int, int],
    workers: int | None = 1,
    **options: object,
) -> Picks:
    """A method's answer, with no time spent on a report."""
    return find_method(method, options)(
        Problem(scenario, schedule, 0, count_workers(workers))
    ).picks


def score(
    scenario: sf.Scenario,
    schedule: dict[int, int],
    plans: Mapping[object, Picks],
    episodes: int,
    workers: int | None,
) -> dict[object, NDArray[np.int64]]:
    """The number that each plan leaves infected in each of the same fresh worlds."""
    sampler = Sampler(Problem(scenario, schedule, 0, count_workers(workers)))
    return {name: sampler.count(picks, "score", range(episodes)) for name, picks in plans.items()}


def draw(panels: Mapping[str, Curves], axes: Sequence[str], path: Path, columns: int = 3) -> None:
    """Save a panel of curves, with their 95% intervals, for each title."""
    from matplotlib.figure import Figure

    if not panels:
        return
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(max(3.6 * columns, 7), 2.7 * rows + 0.7), layout="constrained")
    for position, (title, curves) in enumerate(panels.items(), 1):
        plot = figure.add_subplot(
            rows, columns, position, title=title, xlabel=axes[0], ylabel=axes[1]
        )
        for (name, points), colour, marker in zip(
            curves.items(), COLOURS, "os^vD<>x", strict=False
        ):
            means, margins = zip(*((y.mean, y.margin) for y in points.values()), strict=True)
            plot.errorbar(
                list(points), means, margins, label=name, color=colour, marker=marker, ms=4
            )
        plot.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *plot.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)
    print(f"Saved {path}")
