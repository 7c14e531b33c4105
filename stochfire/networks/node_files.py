"""Lists of cases and tables of nodes."""

from __future__ import annotations

from pathlib import Path

from stochfire._files import PathLike
from stochfire.networks.labels import Label
from stochfire.networks.network import Network


def read_cases(path: PathLike, network: Network, column: str | None = None) -> list[Label]:
    """The nodes that a file lists, as the network's own labels."""
    return network.labels_at(network.indices_of(Path(path).read_text().split()))


def read_node_values(
    path: PathLike, network: Network, column: str | None = None
) -> dict[Label, float]:
    """A number for each node that a table lists."""
    rows = [line.split(",") for line in Path(path).read_text().split()]
    return {network.labels[network.index(label)]: float(value) for label, value in rows}
