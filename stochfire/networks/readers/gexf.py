"""GEXF of any version. NetworkX's reader does not know the namespace that Gephi now writes."""

from __future__ import annotations

from typing import Any

from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.faults import Fault, Findings
from stochfire.networks.readers.records import Records
from stochfire.networks.readers.xml_tree import Element, are_serial, parse_xml, typed_value
from stochfire.networks.reading import ReadOptions

_ONE_WAY = {"directed": True, "undirected": False, "mutual": False}


def read_gexf(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """A dynamic graph is read as all that it ever holds."""
    graph = parse_xml(data).only_graph()
    if graph.get("mode") == "dynamic":
        findings.tell("merged", "the graph is dynamic, and all its times are merged")
    records = Records()
    declared = _Declared(graph, "node")
    for node in graph.within("node"):
        attributes = declared.values(node)
        if node.get("label") is not None:
            attributes["label"] = node.get("label")
        for place in node.named("position"):
            attributes |= {axis: typed_value(place.get(axis) or "", "float") for axis in "xy"}
        records.add_node(node.get("id"), attributes, node.line)
    declared = _Declared(graph, "edge")
    edges = list(graph.within("edge"))
    weighted = any(edge.get("weight") for edge in edges)
    for edge in edges:
        # The format's default weight is 1, and Gephi leaves that value out.
        attributes = {"weight": edge.get("weight") or 1} if weighted else {}
        direction = edge.get("type") or graph.get("defaultedgetype") or ""
        ends = edge.get("source"), edge.get("target")
        attributes |= declared.values(edge)
        records.add_edge(*ends, attributes, _ONE_WAY.get(direction), edge.line)
    names = ("label",) if are_serial(records.nodes) else ()
    draft = records.draft("GEXF", names, options.node_label, findings)
    for name, line in declared.varying.items():
        if name in draft.columns:
            draft.column_faults[name] = Fault(
                f"an edge has several values of {name} over time. Export one value an edge.", line
            )
    return draft


class _Declared:
    """The attributes that a graph declares for its nodes, or for its edges."""

    def __init__(self, graph: Element, domain: str) -> None:
        self.by_id = {
            attribute.get("id"): attribute
            for group in graph.named("attributes")
            if group.get("class") == domain
            for attribute in group.named("attribute")
        }
        self.defaults = dict(
            self._typed(key, default.text)
            for key, attribute in self.by_id.items()
            for default in attribute.named("default")
        )
        self.varying: dict[str, int] = {}

    def values(self, element: Element) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for group in element.named("attvalues"):
            for entry in group.children:
                key = entry.get("for") or entry.get("id")
                name, value = self._typed(key, entry.get("value") or "")
                if values.setdefault(name, value) != value:
                    self.varying.setdefault(name, entry.line)
        return self.defaults | values

    def _typed(self, key: str | None, text: str) -> tuple[str, Any]:
        attribute = self.by_id.get(key)
        if attribute is None:
            return key or "", text
        return attribute.get("title") or key or "", typed_value(text, attribute.get("type"))
