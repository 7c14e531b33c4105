"""Cascades with no doses, beside other simulators and beside merely reading the arcs."""

from __future__ import annotations

import argparse
import importlib.util
import re
from typing import Any

import numba
import numpy as np

import stochfire as sf
from experiments.common import data_file, geometric_mean
from experiments.speed import peers
from experiments.speed.timing import Table, Work, check_agreement, evaluated, micro, race
from stochfire.model import cascade
from stochfire.model.worlds import draw_sources

_CASES = {
    "ca-GrQc": ("networks/ca-GrQc.txt.gz", 0.2),
    "Enron": ("networks/email-Enron.txt.gz", 0.05),
    "Facebook": ("networks/facebook_combined.txt.gz", 0.02),
    "preferential, 100,000": ("ba:n=100000,m=2,seed=1", 0.2),
}
_QUICK_CASES = {"preferential, 1,000": ("ba:n=1000,m=2,seed=1", 0.2)}
_PEERS = {
    "CyNetDiff": ("cynetdiff", peers.cynetdiff),
    "EoN": ("EoN", peers.eon),
    "NDlib": ("ndlib", peers.ndlib),
}


def measure(flags: argparse.Namespace, seconds: float) -> Table:
    """A row for each network, and the geometric means."""
    present = {name: make for name, (module, make) in _PEERS.items() if _is_installed(module)}
    rows, ratios = [], []
    for title, (source, p) in (_QUICK_CASES if flags.quick else _CASES).items():
        path = data_file(flags.data, source) if source.startswith("networks/") else source
        if path is None:
            continue
        network = sf.load_network(path)
        sources = np.random.default_rng(0).choice(network.num_nodes, 10, replace=False).tolist()
        scenario = sf.Scenario(network, p, recovery=1, infected=network.labels_at(sources))
        rivals = {"ours": evaluated(scenario, "none"), "two": evaluated(scenario, "none", 2)}
        rivals |= {name: make(network, p, sources) for name, make in present.items()}
        timings = race({**rivals, "floor": _floor(scenario)}, seconds)
        floor, ours = timings.pop("floor"), timings["ours"]
        check_agreement(title, timings)
        ratio = [timings[name].seconds / ours.seconds for name in present]
        ratios.append([*ratio, ours.seconds / timings["two"].seconds])
        times = micro(ours.seconds), micro(floor.seconds)
        rows.append([title, p, ours.mean, *times, *(f"{each:,.1f}" for each in ratios[-1])])
    means = (f"**{geometric_mean(column):,.1f}**" for column in zip(*ratios, strict=True))
    rows.append(["geometric mean", "", "", "", "", *means])
    headers = ["network", "p", "infected", "µs a cascade", "µs to touch its arcs"]
    headers += [f"× {name}" for name in present] + ["two workers, × one"]
    return Table("Cascades", headers, rows, "" if flags.quick else _vector_width())


def _is_installed(module: str) -> bool:
    if importlib.util.find_spec(module) is None:
        print(f'Skipped: {module} is not installed (pip install ".[bench]").')
        return False
    return True


@numba.njit
def _touch_arcs(indptr: Any, heads: Any, status: Any, nodes: Any) -> int:
    total = 0
    for node in nodes:
        for arc in range(indptr[node], indptr[node + 1]):
            total += status[heads[arc]]
    return total


def _floor(scenario: sf.Scenario) -> Work:
    """Reads the status behind every arc of a recorded cascade, and does nothing else."""
    graph, start, _ = scenario._game
    scratch, recorded = cascade.new_cascade_scratch(graph), []
    for world in np.random.default_rng(0).integers(2**63, size=200).tolist():
        scratch.status[:] = 0
        sources = draw_sources(start, world, scratch.status, scratch.queue)
        reached, _ = cascade.run_cascade(graph, world, scratch, sources)
        recorded.append(scratch.queue[:reached].astype(np.uint32))
    arrays = graph.indptr, graph.heads, scratch.status
    return lambda count: [_touch_arcs(*arrays, recorded[i % len(recorded)]) for i in range(count)]


def _vector_width() -> str:
    """What the machine code of the cascade really multiplies with. Cached code cannot be read."""
    graph = sf.Scenario("karate", 0.5, recovery=1, infected=[0])._graph
    fresh = numba.njit(cascade.run_cascade.py_func)
    fresh(graph, 0, cascade.new_cascade_scratch(graph), 0)
    code = fresh.inspect_asm(fresh.signatures[0])
    patterns = {512: r"pmulld.*%zmm", 256: r"pmulld.*%ymm", 128: r"pmulld.*%xmm|mul.*\.4s"}
    for bits, pattern in patterns.items():
        if re.search(pattern, code):
            return f"The compiled loop hashes arcs in {bits}-bit vectors on this machine."
    return "The compiled loop uses no vector multiplication on this machine."
