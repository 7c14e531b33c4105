"""How fast a large edge list loads, against `networkx.read_edgelist`.

Each load runs in a new process, and its time includes importing the reader's libraries.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from experiments import common

NODES, EDGES = 1_400_000, 8_300_000


def write_edge_list(path: str, nodes: int, edges: int, prefix: str = "") -> None:
    """Random rows in no order, which is the hard case for a reader that sorts."""
    import polars as pl

    rng = np.random.default_rng(0)
    tails = rng.permutation(edges) % nodes
    heads = (tails + rng.integers(1, nodes, edges)) % nodes
    rows = pl.DataFrame({"tail": tails, "head": heads})
    rows = rows.select(pl.format(prefix + "{}", end).alias(end) for end in rows.columns)
    rows.write_csv(path, separator="\t", include_header=False)


def load_here(reader: str, path: str) -> None:
    """Load the file, and print what that took."""
    wall, cpu = time.perf_counter(), time.process_time()
    if reader == "networkx":
        import networkx as nx

        graph = nx.read_edgelist(path)
    else:
        import stochfire as sf

        network = sf.load_network(path)
    taken = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    peak = common.peak_gigabytes()
    edges = graph.number_of_edges() if reader == "networkx" else network.num_edges
    print(json.dumps({**taken, "peak": peak, "edges": edges}), flush=True)


def in_new_process(call: str) -> str:
    """Run a function of this module in a new process, so that its peak memory is its own."""
    code = f"import os, experiments.bench_loading as bench; bench.{call}; os._exit(0)"
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def main(arguments: Sequence[str] | None = None) -> None:
    flags = common.parser(__doc__)
    flags.add_argument("--no-networkx", action="store_true", help="leave out the slow reader")
    options = flags.parse_args(arguments)
    shrink = 1000 if options.quick else 1
    runs = [("stochfire", 10, ""), ("stochfire", 1, ""), ("stochfire", 1, "n"), ("networkx", 1, "")]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for reader, part, prefix in runs[: 3 if options.no_networkx else 4]:
            path = str(Path(folder) / f"{prefix}{part}.txt")
            size = NODES // (part * shrink), EDGES // (part * shrink)
            if not Path(path).exists():
                in_new_process(f"write_edge_list({path!r}, *{size}, {prefix!r})")
            results.append(json.loads(in_new_process(f"load_here({reader!r}, {path!r})")))

    print(common.machine())
    common.print_table(
        ["reader", "labels", "edges", "wall (s)", "CPU (s)", "peak (GB)"],
        [
            [reader, "text" if prefix else "numbers", f"{result['edges']:,}"]
            + [f"{result[key]:.2f}" for key in ("wall", "cpu")]
            + [f"{result['peak']:.2f}"]
            for (reader, _, prefix), result in zip(runs, results, strict=False)
        ],
    )
    tenth, whole = results[:2]
    for clock, name in ("wall", "wall"), ("cpu", "CPU"):
        growth = whole[clock] / tenth[clock]
        line = f"In {name} time, ten times the edges take {growth:.1f} times as long"
        if not options.no_networkx:
            line += f", and NetworkX takes {results[3][clock] / whole[clock]:.1f} times as long"
        print(f"{line}.")
    if not options.no_networkx and results[3]["edges"] != whole["edges"]:
        raise SystemExit("The two readers disagree on the number of edges.")


if __name__ == "__main__":
    main()
