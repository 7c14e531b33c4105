"""Formats that list nodes by id and then edges between ids: GML, GraphML, GEXF and JSON."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stochfire.errors import did_you_mean
from stochfire.networks.convert import any_columns, numeric_columns, planar_positions
from stochfire.networks.labels import Label
from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.faults import Fault, Findings, listed, shown
from stochfire.networks.readers.text import tidy
from stochfire.networks.readers.values import number_or_text, typed_labels


@dataclass
class Records:
    """Nodes and edges with their attributes, gathered in any order."""

    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)
    ends: list[tuple[str, str, int | None]] = field(default_factory=list)
    edges: list[dict[str, Any]] = field(default_factory=list)
    one_way: list[bool | None] = field(default_factory=list)

    def add_node(self, key: object, attributes: dict[str, Any], line: int | None = None) -> None:
        if key is None:
            raise Fault(f"node number {len(self.nodes) + 1} has no id. Give it one.", line)
        if id_text(key) in self.nodes:
            raise Fault(f"two nodes have the id {shown(key)}. Give each its own.", line)
        self.nodes[id_text(key)] = attributes

    def add_edge(
        self,
        source: object,
        target: object,
        attributes: dict[str, Any],
        one_way: bool | None,
        line: int | None = None,
    ) -> None:
        if source is None or target is None:
            raise Fault(
                f"edge number {len(self.edges) + 1} lacks its source or its target. Give it both.",
                line,
            )
        self.ends.append((id_text(source), id_text(target), line))
        self.edges.append(attributes)
        self.one_way.append(one_way)

    def drop_groups(self, keys: Iterable[object]) -> None:
        """A box that is drawn round nodes is no node, unless an edge touches it."""
        touched = {end for ends in self.ends for end in ends[:2]}
        for key in set(map(id_text, keys)) - touched:
            del self.nodes[key]

    def draft(
        self, description: str, names: Sequence[str], asked: str | None, findings: Findings
    ) -> Draft:
        """The nodes are labelled by the attribute `asked`, the first fit one of `names`, or id."""
        index = {key: at for at, key in enumerate(self.nodes)}
        for source, target, line in self.ends:
            if source not in index or target not in index:
                stranger = target if source in index else source
                raise Fault(
                    f"an edge names the node {shown(stranger)}, which is not among the nodes. "
                    "Add the node, or delete the edge.",
                    line,
                )
        tails = np.array([index[source] for source, _, _ in self.ends], dtype=np.int32)
        heads = np.array([index[target] for _, target, _ in self.ends], dtype=np.int32)
        columns = any_columns(list(self.nodes.values()))
        labels = self._labels(columns, names, asked, findings)
        draft = Draft(description.lower(), description, labels, tails, heads, node_columns=columns)
        if "x" in columns and "y" in columns:
            draft.positions = planar_positions(list(zip(columns["x"], columns["y"], strict=True)))
        if any(each is not None for each in self.one_way):
            draft.one_way = np.array([bool(each) for each in self.one_way])
        self._add_edge_columns(draft)
        return draft

    def _add_edge_columns(self, draft: Draft) -> None:
        draft.columns = numeric_columns(
            [
                {
                    name: number_or_text(value.strip()) if isinstance(value, str) else value
                    for name, value in edge.items()
                    if name not in ("id", "key", "label")
                }
                for edge in self.edges
            ]
        )
        for name, values in draft.columns.items():
            for row in np.flatnonzero(np.isnan(values) & (draft.tails != draft.heads))[:1]:
                source, target, line = self.ends[row]
                edge = f"the edge from {shown(source)} to {shown(target)}"
                cause = f"{edge} has no number for {shown(name)}. Give every edge one."
                draft.column_faults[name] = Fault(cause, line)

    def _labels(
        self,
        columns: dict[str, list[Any]],
        names: Sequence[str],
        asked: str | None,
        findings: Findings,
    ) -> list[Label]:
        ids = list(self.nodes)
        if asked not in (None, "id", *columns):
            raise Fault(
                f"its nodes have no attribute {shown(asked)}.{did_you_mean(asked, columns)} "
                f"--node-label takes one of {listed(['id', *columns])}."
            )
        for name in names if asked is None else [asked]:
            if name not in columns:
                continue
            texts = ["" if value is None else id_text(value) for value in columns[name]]
            if all(texts) and len(set(texts)) == len(texts):
                if texts != ids:
                    findings.tell("labels", f"nodes named by {shown(name)} (else --node-label id)")
                    columns.setdefault("id", typed_labels(ids))
                del columns[name]
                return typed_labels(texts)
            if asked:
                raise Fault(f"{shown(name)} is missing or repeated in some nodes. Use another.")
            findings.tell("labels", f"{shown(name)} has gaps or repeats, so it names no nodes")
        return typed_labels(ids)


def id_text(key: object) -> str:
    """An id as text, so that 7, 7.0 and "7" are one node."""
    if isinstance(key, float) and key.is_integer():
        return str(int(key))
    text = str(key).strip()
    return text if text.isascii() else tidy(text).encode(errors="replace").decode()
