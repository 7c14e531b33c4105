"""From a path to a network: unpack, decode, recognize the format, and call its reader."""

from __future__ import annotations

import importlib
import os
import re
from pathlib import Path

from stochfire._files import PathLike
from stochfire.networks.network import Network
from stochfire.networks.readers.archive import Content, unpack
from stochfire.networks.readers.draft import Draft, finish
from stochfire.networks.readers.faults import Fault, Findings, blaming, shown
from stochfire.networks.readers.line_lists import NETWORKX_ROW, read_networkx_edges
from stochfire.networks.readers.text import decode
from stochfire.networks.reading import ReadOptions

_TABLE_OPTIONS = "endpoints", "header", "delimiter", "decimal", "skip_lines", "bipartite"
# By format: the module, which is imported only when needed, its reader, and the options it heeds.
_READERS = {
    "matrix-market": ("matrix_market", "read_matrix_market", ("bipartite", "delimiter")),
    "pajek": ("pajek", "read_pajek", ("node_label",)),
    "gml": ("gml", "read_gml", ("node_label",)),
    "graphml": ("graphml", "read_graphml", ("node_label",)),
    "gexf": ("gexf", "read_gexf", ("node_label",)),
    "json": ("node_link", "read_node_link", ("node_label", "endpoints")),
    "firefighter": ("firefighter", "read_firefighter", ()),
    "adjacency-list": ("line_lists", "read_adjacency_list", ("header", "delimiter", "skip_lines")),
    "sif": ("line_lists", "read_sif", ("header", "delimiter", "skip_lines")),
}
_BY_SUFFIX = {".adjlist": "adjacency-list", ".sif": "sif"}
_BY_SUFFIX |= {f".{name}": name for name in ("gml", "graphml", "gexf", "json")}
_OPENINGS = {
    "pajek": r"(?i)\*(vertices|network)\b",
    "json": r'\{\s*["}]|\[\s*[\[{\]]',
    "gml": r'(?i)((creator|version|comment)\s+("[^"]*"|[^\s"]+)\s+)*graph\s*\[',
    "firefighter": r"-?\d+ *\n(\s*\d+ *\n){2}\s*\S.*\n(\s*\d+ *\n){1,99}\s*\d+[ \t]\d",
}
_FOREIGN_OPENINGS = {
    "Graphviz DOT": r"(?i)(/\*.*\*/\s*)?(strict\s+)?(di)?graph\b[^\n{]*+\s*\{",
    "UCINET DL": r"(?i)dl[\s,]+(n|nr|nm)\s*=",
    "LEDA": r"LEDA\.GRAPH",
    "GDF": r"(?i)nodedef>",
    "DIMACS": r"(c\b.*\n)*p (edge|sp|col) \d",
    "a Git LFS pointer, not the data": r"version https://git-lfs",
}
_LIKE_EDGE_LISTS = {".graph": "METIS", ".metis": "METIS", ".lgl": "LGL", ".tgf": "TGF"}
_OPENING_BYTES = 1 << 18


def read_network(path: PathLike, options: ReadOptions) -> Network:
    """The network in a file, with the record of how it was read."""
    file, findings = os.fspath(path), Findings()
    with blaming(file):
        draft = _read_draft(unpack(path, options.member, findings), options, findings)
        return finish(draft, file, Path(file).name, options, findings)


def _read_draft(content: Content, options: ReadOptions, findings: Findings) -> Draft:
    if content.is_workbook:
        if options.format in _READERS:
            raise Fault("a workbook holds edges, contacts or a matrix. Save it as CSV first.")
        _check_heeded(options, {*_TABLE_OPTIONS, "sheet"} - {"delimiter"}, "a workbook")
        return _read_table(content, None, options, findings)
    data = decode(content.data, options.encoding, findings)
    opening = _opening(data)
    format = options.format or _recognize(data, opening, content.suffix, options)
    if format in _READERS:
        module, reader, heeded = _READERS[format]
        _check_heeded(options, set(heeded), format)
        read = getattr(importlib.import_module(f"{__package__}.{module}"), reader)
        draft: Draft = read(data, options, findings)
        return draft
    _check_heeded(options, set(_TABLE_OPTIONS), "a table of text")
    first = opening.partition("\n")[0].strip()
    from_networkx = (first.endswith("}") and re.search(r"\{['}]", first)) or (
        first.startswith("(") and first.endswith(")") and NETWORKX_ROW.fullmatch(first)
    )
    if from_networkx and not (options.endpoints or options.delimiter):
        _check_heeded(options, {"skip_lines"}, "a NetworkX edge list")
        return read_networkx_edges(data, options, findings)
    return _read_table(content, data, options, findings)


def _read_table(
    content: Content, text: bytes | None, options: ReadOptions, findings: Findings
) -> Draft:
    from stochfire.networks.readers.edge_table import read_grid
    from stochfire.networks.readers.grid import split_again, split_text

    if text is None:
        from stochfire.networks.readers.workbook import edge_sheet

        grid = edge_sheet(content, options, findings)
    else:
        grid = split_text(text, options, findings)
    return read_grid(split_again(grid, options, findings), content.name, options, findings)


def _opening(data: bytes) -> str:
    """The start of the text, without comment lines."""
    text = data[:_OPENING_BYTES].decode(errors="ignore")
    return re.sub(r"(?m)^[ \t]*(#|%|//).*\n?", "", text).lstrip()


def _recognize(data: bytes, opening: str, suffix: str, options: ReadOptions) -> str | None:
    """The format, by the content first since names mislead; None for a table."""
    if re.match(rb"(?i)\s*%+\s*matrixmarket", data):
        return "matrix-market"
    if re.match(rb"#.*\n# GMT ", data) and not options.endpoints:
        return "adjacency-list"  # The banner of NetworkX's `write_adjlist`.
    if re.match(r"(?i)<(\?xml|!--|!doctype|html|(\w+:)?(graphml|gexf|graph)\b)", opening):
        if root := re.search(r"<(?:\w+:)?(graphml|gexf)[\s>]", opening):
            return root[1]
        if suffix not in (".graphml", ".gexf") or re.search(r"(?i)<html", opening):
            raise Fault("it is a web page, or XML other than GraphML and GEXF. Save it as those.")
    for format, pattern in _OPENINGS.items():
        if re.match(pattern, opening) and options.skip_lines is None:
            return format
    for kind, pattern in _FOREIGN_OPENINGS.items():
        if re.match(pattern, opening):
            raise Fault(f"it is {kind}. Give the network as CSV or GraphML.")
    if suffix in _LIKE_EDGE_LISTS and not options.endpoints:
        raise Fault(
            f"by its name it is {_LIKE_EDGE_LISTS[suffix]}, which is not read. Save it as CSV or "
            "GraphML, or use --format edges if it lists an edge a line."
        )
    return _BY_SUFFIX.get(suffix)


def _check_heeded(options: ReadOptions, heeded: set[str], kind: str) -> None:
    for option in (*_TABLE_OPTIONS, "node_label", "sheet"):
        if option not in heeded and getattr(options, option) is not None:
            flag = f"--{option.replace('_', '-')}"
            raise Fault(f"it is read as {shown(kind)}, to which {flag} does not apply. Drop it.")
