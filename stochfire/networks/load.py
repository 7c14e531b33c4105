"""`load_network`: one door for every way of giving a network."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, Union

import numpy as np

from stochfire._files import PathLike
from stochfire.errors import FileError, InputError, did_you_mean
from stochfire.networks.build import build_network, rows_to_keep
from stochfire.networks.convert import from_networkx, from_sparse
from stochfire.networks.names import GENERATORS, REAL_NETWORKS, is_name, named_network
from stochfire.networks.network import Network
from stochfire.networks.reading import ReadOptions

if TYPE_CHECKING:
    import networkx as nx


class _SparseMatrix(Protocol):
    def tocoo(self) -> Any: ...


NetworkLike: TypeAlias = Union[Network, str, os.PathLike[str], "nx.Graph[Any]", _SparseMatrix]


def load_network(
    source: NetworkLike,
    *,
    directed: bool | None = None,
    node_table: PathLike | None = None,
    format: str | None = None,
    endpoints: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_lines: int | None = None,
    sheet: str | None = None,
    member: str | None = None,
    node_label: str | None = None,
    bipartite: bool | None = None,
    mirrored: bool | None = None,
) -> Network:
    """The network in a file, a NetworkX graph or a SciPy sparse matrix, or the one with a name.

    A network is undirected unless `directed=True` is asked for, or a `DiGraph` is passed. The
    options from `format` on override what a file's reader would guess; `Network.reading` says
    what it did guess.

    Args:
        source: A path, a graph, a matrix, or a name such as "karate", "grid:31x31", "tree:3x5"
            or "ba:n=1000,m=2,seed=1". A `Network` is returned as it is.
        directed: Whether infection passes only from an edge's first node to its second.
        node_table: A table of node attributes. Nodes that only it names are added, isolated.
        format: "edges", "contacts", "matrix", "adjacency-list", "sif", "firefighter",
            "matrix-market", "pajek", "gml", "graphml", "gexf" or "json".
        endpoints: The two columns that hold an edge's nodes, by name or by position from 1.
        header: Whether a table's first row names its columns.
        delimiter: The character between a table's cells, or "tab" or "space".
        decimal: The decimal mark, "." or ",".
        encoding: The text's encoding, such as "cp1251".
        skip_lines: The number of lines above a table to pass over.
        sheet: The sheet of a workbook.
        member: The file to read in an archive.
        node_label: The node attribute that gives the labels, in Pajek, GML, XML and JSON files.
        bipartite: Whether the two endpoints are numbered apart, so that 1 and 1 are two nodes.
        mirrored: Whether a row from b to a repeats the row from a to b, and is no new contact.

    >>> load_network("grid:3x4")
    Network('grid:3x4', 12 nodes, 17 edges)
    """
    if directed not in (None, True, False):
        raise InputError(f"directed must be True or False, not {directed!r}.")
    options = ReadOptions(
        directed=bool(directed),
        format=format,
        endpoints=tuple(endpoints.split(",") if isinstance(endpoints, str) else endpoints or ())
        or None,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        skip_lines=skip_lines,
        sheet=sheet,
        member=member,
        node_label=node_label,
        bipartite=bipartite,
        mirrored=mirrored,
    )
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _is_path(source)):
        from stochfire.networks.readers.file import read_network

        network = read_network(source, options)
    else:
        for option, value in vars(options).items():
            if option != "directed" and value is not None:
                raise InputError(f"The option {option} is for files, and this network is not one.")
        network = _from_memory(source, directed)
    if node_table is None:
        return network
    from stochfire.networks.node_files import with_node_table

    return with_node_table(network, node_table)


def _is_path(text: str) -> bool:
    if is_name(text):
        return os.path.isfile(text)
    if os.path.exists(os.path.expanduser(text)) or "." in text.partition(":")[0] or os.sep in text:
        return True
    hint = did_you_mean(text.partition(":")[0], [*REAL_NETWORKS, *GENERATORS])
    examples = ", ".join([*REAL_NETWORKS, *(example for _, example in GENERATORS.values())])
    raise FileError(f"{text!r} is neither a file nor a network's name.{hint} Names: {examples}.")


def _from_memory(source: Any, directed: bool | None) -> Network:
    if isinstance(source, str):
        source = named_network(source)
    # Whoever holds a graph or a matrix has imported its library already.
    if "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph):
        source = from_networkx(source)
    if isinstance(source, Network):
        return source if directed in (None, source.directed) else _redirected(source)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return from_sparse(source, bool(directed))
    raise InputError(
        f"Cannot make a network from a {type(source).__name__}. Give a path, a name such as "
        "'karate', a NetworkX graph, or a sparse matrix (scipy.sparse.csr_array(array))."
    )


def _redirected(network: Network) -> Network:
    """A directed network without its directions, or an undirected one with both."""
    contacts = network._contacts
    tails, heads = network._arc_tails(), network.indices
    columns = {}
    if contacts is not None:
        tails, heads = contacts.tails, contacts.heads
        if network.directed:
            rows = rows_to_keep(tails, heads, contacts.columns.values())
            tails, heads = tails[rows], heads[rows]
        else:
            rows = np.tile(np.arange(len(tails)), 2)
            tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        columns = {name: values[rows] for name, values in contacts.columns.items()}
    return build_network(
        network.labels,
        tails,
        heads,
        directed=not network.directed,
        name=network.name,
        edge_columns=columns,
        node_columns=network.node_attributes,
        positions=network._positions,
        sources=network.sources,
    )
