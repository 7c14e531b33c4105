"""The immutable graph that everything else works on."""

from __future__ import annotations

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from stochfire._text import html_table
from stochfire.errors import FileError, InputError, did_you_mean, unknown_name
from stochfire.networks.labels import Label, label_to_json, typed_form
from stochfire.networks.reading import Reading

if TYPE_CHECKING:
    import networkx as nx

MAX_NODES = 50_000_000
MAX_EDGES = 500_000_000

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """`array`, made read-only."""
    array.flags.writeable = False
    return array


@dataclass(frozen=True)
class Contacts:
    """The rows that a network was built from, loops dropped, with their numeric columns.

    Several rows may name one edge. A missing value is NaN.
    """

    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    columns: Mapping[str, NDArray[np.float64]]
    faults: Mapping[str, str] = field(default_factory=dict)
    """By column, what in the file keeps it from being used."""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A graph with labelled nodes, which never changes. Get one from `load_network`.

    Node `i` has the label `labels[i]`, and can infect `indices[indptr[i]:indptr[i + 1]]`, which
    is sorted. An undirected edge is two such arcs. There are no loops and no repeated arcs.
    """

    labels: tuple[Label, ...]
    indptr: NDArray[np.int32]
    indices: NDArray[np.int32]
    directed: bool = False
    name: str = "network"
    sources: tuple[Label, ...] = ()
    """The first cases, where the file names them."""
    reading: Reading | None = None
    """How the file was read, if the network came from one."""
    _contacts: Contacts | None = None
    _node_columns: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    _positions: NDArray[np.float64] | None = None
    """Where to draw each node, for networks with a geometry of their own."""

    def __post_init__(self) -> None:
        frozen(self.indptr)
        frozen(self.indices)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that copies are frozen too and carry no cached values.
        return type(self), tuple(getattr(self, name) for name in self.__dataclass_fields__)

    def __deepcopy__(self, memo: dict[int, Any]) -> Network:
        return self

    def __repr__(self) -> str:
        kind = "directed " if self.directed else ""
        return f"Network({self.name!r}, {self.num_nodes:,} nodes, {self.num_edges:,} {kind}edges)"

    def _repr_html_(self) -> str:
        examples = ", ".join(map(repr, self.labels[:5])) + ", ..." * (self.num_nodes > 5)
        rows = {
            "nodes": f"{self.num_nodes:,}",
            "edges": f"{self.num_edges:,}, {'directed' if self.directed else 'undirected'}",
            "degree": f"mean {self.degrees.mean():.2f}, max {self.degrees.max():,}",
            "labels": examples,
            "edge attributes": ", ".join(self.edge_attributes),
            "node attributes": ", ".join(self.node_attributes),
            "reading": self.reading.summary if self.reading else "",
        }
        return html_table(f"Network {self.name}", [row for row in rows.items() if row[1]])

    @property
    def num_nodes(self) -> int:
        """The number of nodes, isolated ones included."""
        return len(self.labels)

    @property
    def num_edges(self) -> int:
        """The number of edges, each counted once."""
        return len(self.indices) if self.directed else len(self.indices) // 2

    @cached_property
    def degrees(self) -> NDArray[np.int32]:
        """By node index, the number of nodes that it can infect."""
        return frozen(np.diff(self.indptr))

    @property
    def edge_attributes(self) -> tuple[str, ...]:
        """The names of the numeric edge columns, which can serve as `p` or `weight`."""
        return tuple(self._contacts.columns) if self._contacts else ()

    @property
    def node_attributes(self) -> Mapping[str, tuple[Any, ...]]:
        """By attribute name, each node's value in index order; None where it has none."""
        return MappingProxyType(self._node_columns)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the labels, their order and the arcs."""
        plain = [each if type(each) in (int, str) else label_to_json(each) for each in self.labels]
        digest = hashlib.sha256(json.dumps([self.directed, plain]).encode())
        digest.update(self.indptr.astype("<i4").tobytes())
        digest.update(self.indices.astype("<i4").tobytes())
        return digest.hexdigest()

    def index(self, label: Label) -> int:
        """The index of a node. A label may be given as typed: "7" finds the node 7."""
        try:
            found = self._index_by_label.get(label)
        except TypeError:
            raise InputError(
                f"{label!r} cannot be a node's label. Use a number, a string or a tuple."
            ) from None
        if found is None:
            found = self._index_as_typed(typed_form(label))
        if found is None:
            hint = did_you_mean(label, self.labels)
            examples = ", ".join(repr(each) for each in self.labels[:3])
            raise InputError(
                f"{self.name} has no node {label!r}.{hint} Its labels look like {examples}."
            )
        return found

    def indices_of(self, labels: Iterable[Label]) -> NDArray[np.int32]:
        """The indices of these nodes, in the order given."""
        listed = list(labels)
        if listed and isinstance(listed[0], bool | np.bool_) and type(self.labels[0]) is not bool:
            raise InputError(
                "Nodes are named by their labels, not by a mask of True and False. Use "
                "network.labels_at(numpy.flatnonzero(mask))."
            )
        return np.array([self.index(label) for label in listed], dtype=np.int32)

    def labels_at(self, indices: Sequence[int] | NDArray[np.integer[Any]]) -> list[Label]:
        """The labels of these nodes, in the order given."""
        return [self.labels[index] for index in np.asarray(indices, dtype=np.int64).tolist()]

    def neighbors(self, label: Label) -> list[Label]:
        """The labels of the nodes that this node can infect."""
        node = self.index(label)
        return self.labels_at(self.indices[self.indptr[node] : self.indptr[node + 1]])

    def to_networkx(self) -> nx.Graph[Any]:
        """The nodes and edges as a new NetworkX graph, without attributes."""
        import networkx as nx

        graph: nx.Graph[Any] = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.labels)
        ends = self.labels_at(self._arc_tails()), self.labels_at(self.indices)
        graph.add_edges_from(zip(*ends, strict=True))
        return graph

    @cached_property
    def _index_by_label(self) -> dict[Label, int]:
        return dict(zip(self.labels, range(self.num_nodes), strict=True))

    @cached_property
    def _index_by_text(self) -> dict[str, int]:
        return {
            str(label) if type(label) is int else typed_form(label): index
            for index, label in enumerate(self.labels)
        }

    def _index_as_typed(self, text: str) -> int | None:
        """The node that text names, though padded, or with accents stored apart, or as "7.0"."""
        found = self._index_by_text.get(text)
        if found is None:
            text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()
            found = self._index_by_text.get(text)
        if found is None and (whole := re.fullmatch(r"(0|-?[1-9][0-9]{0,17})\.0+", text)):
            found = self._index_by_label.get(int(whole[1]))
        return found

    def _arc_tails(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(self.num_nodes, dtype=np.int32), self.degrees)

    def _contact_column(self, name: str, *, most: float) -> NDArray[np.float64]:
        """A column's value for each contact row, all checked to lie from 0 to `most`."""
        if not self.num_edges:
            return np.empty(0)
        alike = [each for each in self.edge_attributes if each.casefold() == name.casefold()]
        name = alike[0] if len(alike) == 1 else name
        if self._contacts is None or name not in self._contacts.columns:
            raise unknown_name("numeric edge attribute", name, self.edge_attributes)
        if name in self._contacts.faults:
            raise FileError(self._contacts.faults[name])
        values = self._contacts.columns[name]
        bad = np.flatnonzero(~(np.isfinite(values) & (values >= 0) & (values <= most)))
        if len(bad):
            row = bad[0]
            edge = self.labels[self._contacts.tails[row]], self.labels[self._contacts.heads[row]]
            if np.isnan(values[row]):
                raise InputError(f"Edge {edge!r} has no number for {name!r}. Give every edge one.")
            cure = (
                "A probability lies from 0 to 1; give counts or durations as the weight instead."
                if most == 1
                else "A weight must be finite, and 0 or more."
            )
            raise InputError(f"Edge {edge!r} has {name} = {values[row]:g}. {cure}")
        return values

    def _sum_by_arc(self, per_contact: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each arc, the sum of a value over the contact rows that name its edge."""
        if self._contacts is None:
            return np.zeros(len(self.indices))
        tails, heads = self._contacts.tails.astype(np.int64), self._contacts.heads.astype(np.int64)
        if not self.directed:
            tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
            per_contact = np.concatenate([per_contact, per_contact])
        arc_keys = self._arc_tails().astype(np.int64) * self.num_nodes + self.indices
        arcs = np.searchsorted(arc_keys, tails * self.num_nodes + heads)
        return np.bincount(arcs, per_contact, len(self.indices)).astype(np.float64)
