"""From a path to a network."""

from __future__ import annotations

import dataclasses
import gzip
from pathlib import Path

import numpy as np

from stochfire._files import PathLike
from stochfire.errors import FileError
from stochfire.networks.build import build_network
from stochfire.networks.network import Network
from stochfire.networks.reading import Reading, ReadOptions


def read_network(path: PathLike, options: ReadOptions) -> Network:
    """The network in a plain or gzipped list of numbered edges."""
    try:
        data = Path(path).read_bytes()
        text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode()
        rows = np.loadtxt(text.splitlines(), np.int64, comments=("#", "%"), ndmin=2)
    except (OSError, ValueError) as error:
        raise FileError(f"Cannot read {path}: {error}") from error
    first = 1 if rows.shape[1] > 2 else 0
    labels, ends = np.unique(rows[:, first : first + 2], return_inverse=True)
    name = Path(path).name
    network = build_network(labels.tolist(), *ends.T, directed=options.directed, name=name)
    return dataclasses.replace(network, reading=Reading("edges", f"Read {name} as an edge list."))
