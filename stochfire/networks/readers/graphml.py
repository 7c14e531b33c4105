"""GraphML, as NetworkX, igraph, Gephi, yEd and Cytoscape write it."""

from __future__ import annotations

from typing import Any

from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.faults import Fault, Findings
from stochfire.networks.readers.records import Records
from stochfire.networks.readers.xml_tree import Element, are_serial, parse_xml, typed_value
from stochfire.networks.reading import ReadOptions

_ONE_WAY = {"directed": True, "true": True, "undirected": False, "false": False}


def read_graphml(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """Nested graphs are flattened, and a group that no edge touches is not a node."""
    root = parse_xml(data)
    graph = root.only_graph()
    for hyperedge in graph.within("hyperedge"):
        raise Fault("it has a hyperedge. Save each pair of its nodes as an edge.", hyperedge.line)
    keys = {key.get("id"): key for key in root.named("key")}
    records = Records()
    defaults = _defaults(keys, "edge")
    for edge in graph.within("edge"):
        direction = edge.get("directed") or graph.get("edgedefault") or ""
        attributes = defaults | _data(edge, keys)
        ends = edge.get("source"), edge.get("target")
        records.add_edge(*ends, attributes, _ONE_WAY.get(direction), edge.line)
    defaults = _defaults(keys, "node")
    for node in graph.within("node"):
        records.add_node(node.get("id"), defaults | _data(node, keys), node.line)
    records.drop_groups(node.get("id") for node in graph.within("node") if node.named("graph"))

    names: tuple[str, ...] = ()
    if are_serial(records.nodes, "n") or any(map("SUID".__eq__, map(_name, keys.values()))):
        names = "name", "label", "Label"
    elif are_serial(records.nodes):
        names = "label", "Label"
    return records.draft("GraphML", names, options.node_label, findings)


def _name(key: Element) -> str:
    return key.get("attr.name") or key.get("id") or ""


def _defaults(keys: dict[str | None, Element], domain: str) -> dict[str, Any]:
    return {
        _name(key): typed_value(default.text, key.get("attr.type"))
        for key in keys.values()
        if key.get("for") in (domain, "all", None)
        for default in key.named("default")
        if default.text
    }


def _data(element: Element, keys: dict[str | None, Element]) -> dict[str, Any]:
    attributes: dict[str, Any] = {}
    for data in element.named("data"):
        key = keys.get(data.get("key"))
        if data.children:  # yEd keeps the label and the place in its drawing instructions.
            for label in data.within("NodeLabel"):
                attributes.setdefault("label", label.text)
            for place in data.within("Geometry"):
                attributes |= {axis: typed_value(place.get(axis) or "", "float") for axis in "xy"}
        elif key is None:
            attributes[data.get("key") or ""] = data.text
        elif data.text:
            attributes[_name(key)] = typed_value(data.text, key.get("attr.type"))
    return attributes
