"""Networks from NetworkX graphs and SciPy matrices."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError
from stochfire.networks.build import build_network, check_size, rows_to_keep
from stochfire.networks.network import Network

if TYPE_CHECKING:
    import networkx as nx

Attributes = Mapping[Any, Any]


def from_networkx(graph: nx.Graph[Any], name: str | None = None) -> Network:
    """The graph's nodes in their order, its edges, and the attributes of both."""
    labels = list(graph)
    index = {label: position for position, label in enumerate(labels)}
    edges = list(graph.edges(data=True))
    tails = np.array([index[tail] for tail, _, _ in edges], dtype=np.int32)
    heads = np.array([index[head] for _, head, _ in edges], dtype=np.int32)
    columns = numeric_columns([attributes for _, _, attributes in edges])
    node_columns = any_columns([attributes for _, attributes in graph.nodes(data=True)])
    return build_network(
        labels,
        tails,
        heads,
        directed=graph.is_directed(),
        name=name or str(graph.name) or "the graph",
        edge_columns=columns,
        node_columns=node_columns,
        positions=planar_positions(node_columns.get("pos")),
    )


def from_sparse(matrix: Any, directed: bool) -> Network:
    """The network with an edge for each entry that is not zero; its value is the "weight"."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"An adjacency matrix must be square, and this has shape {matrix.shape}.")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"An adjacency matrix must hold real numbers, not {matrix.dtype}.")
    check_size("The matrix", matrix.shape[0], matrix.nnz)
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    rows = slice(None) if directed else rows_to_keep(entries.row, entries.col, [entries.data])
    return build_network(
        range(matrix.shape[0]),
        entries.row[rows],
        entries.col[rows],
        directed=directed,
        name="the matrix",
        edge_columns={"weight": entries.data[rows]},
    )


def any_columns(records: Sequence[Attributes]) -> dict[str, list[Any]]:
    """The records' values by attribute, None where a record has none."""
    return {str(key): [record.get(key) for record in records] for key in _keys(records)}


def numeric_columns(records: Sequence[Attributes]) -> dict[str, NDArray[np.float64]]:
    """The attributes that are a number in some record, NaN in the others."""
    columns = {
        name: np.array([_number(value) for value in values])
        for name, values in any_columns(records).items()
    }
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}


def _keys(records: Iterable[Attributes]) -> Iterable[Any]:
    return dict.fromkeys(key for record in records for key in record)


def _number(value: object) -> float:
    if not isinstance(value, numbers.Real):
        return np.nan
    try:
        return float(value)
    except OverflowError:
        return np.inf


def planar_positions(points: Sequence[Any] | None) -> NDArray[np.float64] | None:
    """The points as an array, if each is two finite numbers."""
    try:
        positions = np.array(points, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    planar = positions.ndim == 2 and positions.shape[1] == 2
    return positions if planar and np.isfinite(positions).all() else None
