"""Very large networks, and the time that a command takes to start."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import stochfire as sf
from experiments.common import peak_gigabytes
from experiments.speed.timing import Table, evaluated, micro, race
from stochfire.networks.build import build_network

_EDGES_PER_NODE = 8.3 / 1.4
_COMPARE = "compare karate --p 0.3 --budget 1 --num-infected 1"


def random_network(nodes: int) -> sf.Network:
    """Uniformly random edges, which leave a cache no locality to exploit."""
    ends = np.random.default_rng(0).integers(nodes, size=(2, round(nodes * _EDGES_PER_NODE)))
    return build_network(range(nodes), *ends)


def measure_rounds(flags: argparse.Namespace, seconds: float) -> Table:
    """The cost of a round in a small outbreak, on two networks a hundredfold apart."""
    sizes = (1400, 14_000) if flags.quick else (14_000, 1_400_000)
    networks, rows = {f"{size:,}": random_network(size) for size in sizes}, []
    for title, keywords in (
        ("a new one each time", {"num_infected": 1}),
        ("the same", {"infected": [0]}),
    ):
        for policy in ("cut", "risk"):
            rivals = {
                name: evaluated(
                    sf.Scenario(each, 0.02, budget=2, recovery=0.3, **keywords), policy, 1, "rounds"
                )
                for name, each in networks.items()
            }
            small, large = (t.seconds / t.mean.mean for t in race(rivals, seconds).values())
            rows.append(
                [f"`{policy}`", title, micro(small), micro(large), f"**{large / small:.1f}**"]
            )
    headers = ["policy", "source", *(f"µs a round, {name} nodes" for name in networks), "ratio"]
    return Table("A small outbreak on a large network", headers, rows)


def measure_memory(flags: argparse.Namespace, seconds: float) -> Table:
    """The peak memory of a fresh process that builds the large network and plays `risk` on it."""
    nodes, episodes = (14_000, 100) if flags.quick else (1_400_000, 1000)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        rows = pool.submit(_play_large, nodes, episodes).result()
    headers = ["episodes", "largest outbreak", "peak GB"]
    return Table(f"`risk` on {nodes:,} nodes", headers, rows)


def _play_large(nodes: int, episodes: int) -> list[list[object]]:
    scenario = sf.Scenario(random_network(nodes), 0.05, budget=20, num_infected=6, recovery=0.3)
    rows: list[list[object]] = []
    for count in (episodes // 10, episodes):
        largest = sf.evaluate(scenario, "risk", count)["risk"].infected.max()
        rows.append([f"{count:,}", f"{largest:,}", f"{peak_gigabytes():.2f}"])
    return rows


def measure_start(flags: argparse.Namespace, seconds: float) -> Table:
    """Whole commands, from the shell's point of view."""
    runs, rows = 1 if flags.quick else 5, []
    rows.append(["`stochfire --help`", _time_command("--help", runs, {})])
    if not flags.quick:
        with tempfile.TemporaryDirectory() as cache:
            for title, count in (("the first time", 1), ("once compiled", runs)):
                taken = _time_command(_COMPARE, count, {"NUMBA_CACHE_DIR": cache})
                rows.append([f"`compare` on karate, {title}", taken])
    return Table("Starting up", ["command", "seconds"], rows)


def _time_command(line: str, runs: int, variables: dict[str, str]) -> str:
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        words = [sys.executable, "-m", "stochfire", *line.split()]
        subprocess.run(words, env=os.environ | variables, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return f"{statistics.median(times):.2f}"
