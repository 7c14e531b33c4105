"""Lists whose rows are not a table: adjacency lists, SIF, and NetworkX's `write_edgelist`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from stochfire.networks.readers.column_names import is_heading
from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.faults import Fault, Findings, shown
from stochfire.networks.readers.records import Records
from stochfire.networks.reading import ReadOptions

_TUPLE = r"\([^()]{0,200}\)"
_NODE = rf"({_TUPLE}|[^\s{{(,;][^\s{{,;]*)"
NETWORKX_ROW = re.compile(rf"{_NODE}[\s,;]+{_NODE}(?:[\s,;]+(\{{.*\}}))?")
_DELIMITED_ROW = re.compile(r"([^{\t,;]+)[\t,;]([^{\t,;]+)[\t,;](\{.*\})")
_NUMERIC_ITEM = re.compile(r"""['"]([^'"]{1,100})['"]: (?:np\.\w+\()?([-+.\deE]+)\)?(?=[,}])""")


def read_networkx_edges(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """Rows such as `a b {'weight': 2}`. The numbers are picked out; nothing is evaluated."""
    records = Records()
    for line, text in _rows(data, options):
        row = NETWORKX_ROW.fullmatch(text) or _DELIMITED_ROW.fullmatch(text)
        if not row:
            raise Fault(
                f"{shown(text)} is not two nodes and their attributes. If names hold spaces, "
                "save the network as GraphML or CSV.",
                line,
            )
        _connect(records, row[1], [row[2]], dict(_NUMERIC_ITEM.findall(row[3] or "")), line)
    return _draft(records, "edges", "a NetworkX edge list", findings)


def read_adjacency_list(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """Each row is a node and then its neighbors."""
    records = Records()
    rows = list(_split_rows(data, options, "\t;,"))
    may_be_header = options.header is None and len(rows) > 1 and is_heading(rows[0][1][0])
    if may_be_header and not any(set(rows[0][1]).intersection(cells) for _, cells in rows[1:]):
        findings.tell("skipped", f"line {rows.pop(0)[0]} taken as a header")
    for line, (node, *neighbors) in rows:
        if any(cell.startswith("{") for cell in neighbors):
            raise Fault("the row holds attributes, not neighbors. Save it as GraphML.", line)
        _connect(records, node.removesuffix(":"), neighbors, {}, line)
    return _draft(records, "adjacency-list", "an adjacency list", findings)


def read_sif(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """Cytoscape's format: a node, the kind of interaction, and the neighbors."""
    records = Records()
    for line, cells in _split_rows(data, options, "\t"):
        if len(cells) == 2:
            raise Fault("the row has an interaction and no second node. Add it.", line)
        _connect(records, cells[0], cells[2:], {}, line)
    return _draft(records, "sif", "Cytoscape SIF", findings)


def _rows(data: bytes, options: ReadOptions) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(data.decode().split("\n"), 1):
        if line > (options.skip_lines or 0) and text.strip() and not text.startswith(("#", "%")):
            yield line, text.strip()


def _split_rows(
    data: bytes, options: ReadOptions, delimiters: str
) -> Iterator[tuple[int, list[str]]]:
    rows = list(_rows(data, options))[bool(options.header) :]
    used = (each for each in delimiters if any(each in re.sub(_TUPLE, "", t) for _, t in rows))
    delimiter = options.delimiter or next(used, " ")
    gap = r"\s" if delimiter == " " else re.escape(delimiter)
    cell = re.compile(rf' *"([^"]*)"|({_TUPLE}(?![^{gap}])|[^{gap}]+)')
    for line, text in rows:
        text = re.sub(r"^([^\s:]+): ", lambda node: node[1] + delimiter, text)
        cells = [(quoted or bare).strip() for quoted, bare in cell.findall(text)]
        if any(cells):
            yield line, list(filter(None, cells))


def _connect(
    records: Records, node: str, neighbors: list[str], attributes: dict[str, Any], line: int
) -> None:
    for each in node, *neighbors:
        records.nodes.setdefault(each.strip(), {})
    for neighbor in neighbors:
        records.add_edge(node, neighbor, attributes, None, line)


def _draft(records: Records, format: str, description: str, findings: Findings) -> Draft:
    draft = records.draft(description, (), None, findings)
    draft.format = format
    return draft
