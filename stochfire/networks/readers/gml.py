"""GML. NetworkX's reader refuses repeated edges, repeated labels and text that is not ASCII."""

from __future__ import annotations

import html
import re
from typing import Any, NamedTuple

from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.faults import Fault, Findings, check_nesting, shown
from stochfire.networks.readers.records import Records
from stochfire.networks.readers.values import number_or_text
from stochfire.networks.reading import ReadOptions

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[^\s\[\]"]+|[\[\]"\n]')
_ENTITY = re.compile(r"&#?\w{1,10};")


class _Entry(NamedTuple):
    key: str
    value: Any
    line: int


def read_gml(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """The nodes are named by their labels, if each has its own."""
    graphs = [entry for entry in _parse(data.decode()) if entry.key.lower() == "graph"]
    if len(graphs) != 1 or not isinstance(graphs[0].value, list):
        raise Fault(f"it has {len(graphs)} graph [ ... ] blocks. Save one network a file.")
    directed = _attributes(graphs[0].value).get("directed")
    one_way = None if directed is None else directed not in (0, "0", "false")
    records, groups = Records(), []
    for key, entries, line in graphs[0].value:
        if key.lower() not in ("node", "edge") or not isinstance(entries, list):
            continue
        attributes = _attributes(entries)
        if key.lower() == "edge":
            ends = attributes.pop("source", None), attributes.pop("target", None)
            records.add_edge(*ends, attributes, one_way, line)
            continue
        for graphics in (entry.value for entry in entries if entry.key == "graphics"):
            drawn = _attributes(graphics) if isinstance(graphics, list) else {}
            attributes |= {axis: drawn[axis] for axis in "xy" if axis in drawn}
        node = attributes.pop("id", None)
        records.add_node(node, attributes, line)
        groups += [node] * bool(attributes.get("isGroup"))
    records.drop_groups(groups)
    return records.draft("GML", ("label", "name"), options.node_label, findings)


def _attributes(entries: list[_Entry]) -> dict[str, Any]:
    return {key: value for key, value, _ in entries if not isinstance(value, list)}


def _parse(text: str) -> list[_Entry]:
    open_lists: list[list[_Entry]] = [[]]
    key, line = None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n" or token[0] == "#":
            pass
        elif key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"'):
            raise Fault(f"{shown(token)} is out of place in GML. Mend it, or export again.", line)
        else:
            value = _value(token)
            open_lists[-1].append(_Entry(key, value, line))
            key = None
            if isinstance(value, list):
                open_lists.append(value)
                check_nesting(len(open_lists) - 1, line)
        line += token.count("\n")
    if key is not None or len(open_lists) > 1:
        raise Fault("it ends before its last ], so it is cut short. Export it again.", line)
    return open_lists[0]


def _value(token: str) -> Any:
    if token == "[":
        return []
    if token[0] == '"':
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
    return number_or_text(token)
