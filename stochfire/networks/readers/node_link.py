"""Node-link JSON, as NetworkX, D3, Cytoscape, vis.js and Graphology write it."""

from __future__ import annotations

import functools
import json
from collections import Counter
from dataclasses import replace
from typing import Any

from stochfire.networks.labels import label_from_json
from stochfire.networks.readers.column_names import endpoint_pairs
from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.faults import (
    MAX_NESTING,
    Fault,
    Findings,
    check_nesting,
    listed,
    shown,
)
from stochfire.networks.readers.records import Records, id_text
from stochfire.networks.reading import ReadOptions

_ID_KEYS = "id", "key", "Id", "ID", "name", "label"

Record = dict[str, Any]


def parse_json(data: bytes) -> Any:
    """The document, refused if it is damaged or nested too deeply."""
    try:
        document = _values(data.decode())
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged at column {error.colno} ({error.msg})."
        raise Fault(f"{cause} Mend it, or export it again.", error.lineno) from None
    except ValueError:
        raise Fault("it holds a number with thousands of digits. Export it again.") from None
    except RecursionError:
        check_nesting(MAX_NESTING + 1)
    level, depth = [document], 0
    while level := [each for each in level if isinstance(each, list | dict)]:
        depth += 1
        check_nesting(depth)
        level = [v for each in level for v in (each.values() if isinstance(each, dict) else each)]
    return document


def _values(text: str) -> Any:
    """The one value, or the list of the objects that stand one on a line."""
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        lines = text.strip().split("\n")
        if error.msg != "Extra data" or not all(line[:1] + line[-1:] == "{}" for line in lines):
            raise
    return json.loads("[" + ",\n".join(lines) + "]", object_pairs_hook=_object)


def _object(pairs: list[tuple[str, Any]]) -> Record:
    if len(record := dict(pairs)) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise Fault(f"an object in the JSON has the key {shown(repeated)} twice. Keep one.")
    return record


def read_node_link(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """Links name their nodes by id or, as in older D3, by position in the list of nodes."""
    document = parse_json(data)
    if _is_table(document):
        return _read_rows(document, options, findings)
    document = _graph(document)
    links = [_link(each, options) for each in _list(document, "links", "edges")]
    if "nodes" in document:
        nodes = [_flat(e) if isinstance(e, dict) else {"id": e} for e in _list(document, "nodes")]
    else:
        ends = {id_text(end): end for link in links for end in link[:2] if end is not None}
        nodes = [{"id": end} for end in ends.values()]
    key = next((key for key in _ID_KEYS if any(key in node for node in nodes)), "id")
    ids = [node.get(key) for node in nodes]
    by_position = _links_use_positions(links, ids, key)

    records = Records()
    for position, node in enumerate(nodes):
        if not by_position:
            node.pop(key, None)
        records.add_node(position if by_position else ids[position], node)
    directed = document.get("directed")
    for source, target, attributes in links:
        records.add_edge(source, target, attributes, directed if type(directed) is bool else None)
    names = [key] if by_position else ["name"] * any("SUID" in node for node in nodes)
    if by_position:
        findings.tell("labels", "links give positions in the list of nodes")
    draft = records.draft("node-link JSON", names, options.node_label, findings)
    draft.format = "json"
    if options.node_label is None and all(_is_tuple(each) for each in ids) and not by_position:
        tuples = [label_from_json(each) for each in ids]
        draft.labels = tuples if len(set(tuples)) == len(tuples) else draft.labels
    return draft


def _is_table(document: Any) -> bool:
    rows = document if isinstance(document, list) and document else [None]
    return all(
        isinstance(row, list) and row and all(type(cell) in (int, float, str) for cell in row)
        for row in rows
    )


def _read_rows(rows: list[list[Any]], options: ReadOptions, findings: Findings) -> Draft:
    """A list of lists is a table: of edges, with or without a header, or a matrix."""
    from stochfire.networks.readers.edge_table import read_grid
    from stochfire.networks.readers.grid import grid_of

    cells = [list(map(id_text, row)) for row in rows]
    header = any(len(pair.marker) > 1 for pair in endpoint_pairs(cells[0]))
    grid = grid_of(cells, [0] * len(cells))
    if not len(grid):
        raise Fault("the JSON names no nodes. Check the export.")
    draft = read_grid(grid, "", replace(options, format=None, header=header), findings)
    draft.format, draft.description = "json", f"{draft.description} in JSON"
    return draft


def _graph(document: Any) -> Record:
    """The object that holds the nodes and the links, wherever the writer put it."""
    if isinstance(document, list):
        return _from_elements(document)
    if not isinstance(document, dict):
        raise Fault("the JSON holds a single value. Give an object with nodes and links.")
    lowered = {key.lower(): value for key, value in document.items()}
    if "links" in lowered or "edges" in lowered:
        return lowered
    for wrapper in "elements", "graph":
        inner = document.get(wrapper)
        if isinstance(inner, dict) and ("links" in inner or "edges" in inner):
            return {"directed": document.get("directed"), **inner}
    if isinstance(document.get("elements"), list):
        return _from_elements(document["elements"])
    if _end_keys(tuple(document)) and (links := _from_columns(document)):
        return {"links": links}
    raise Fault(
        f"the JSON has no list called 'links' or 'edges'; its keys are {listed(document)}. "
        "Save it in node-link form, as networkx.node_link_data does."
    )


def _from_elements(elements: list[Any]) -> Record:
    """A list of links, among which Cytoscape.js puts the nodes."""
    nodes: list[Any] = []
    links: list[Any] = []
    for each in elements:
        inner = each.get("data") if isinstance(each, dict) else None
        is_node = isinstance(inner, dict) and not _end_keys(tuple(_flat(each)))
        (nodes if is_node and not {"source", "target"} & set(each["data"]) else links).append(each)
    return {"nodes": nodes, "links": links} if nodes else {"links": links}


def _from_columns(columns: Record) -> list[Record] | None:
    """The rows of a data frame that pandas or R saved column by column."""
    if not all(isinstance(column, list | dict) for column in columns.values()):
        return None
    rows: dict[object, Record] = {}
    for name, column in columns.items():
        for row, value in column.items() if isinstance(column, dict) else enumerate(column):
            rows.setdefault(row, {})[name] = value
    return list(rows.values())


def _list(document: Record, *keys: str) -> list[Any]:
    present = [key for key in keys if key in document]
    used = [key for key in present if document[key]] or present
    if len(used) > 1:
        raise Fault(f"the JSON has both {listed(used)}. Keep one.")
    entries = document[used[0]]
    if isinstance(entries, dict) and all(isinstance(each, dict) for each in entries.values()):
        return [{"id": key, **each} for key, each in entries.items()]
    if isinstance(entries, dict) and all(isinstance(each, list) for each in entries.values()):
        entries = _from_columns(entries) if set(entries) & {*_ID_KEYS, "source"} else entries
    if not isinstance(entries, list):
        raise Fault(f"{listed(used)} is not a list. Save the network in node-link form.")
    return entries


def _flat(record: Record) -> Record:
    """The record, with the attributes that some writers keep in an inner object."""
    flat = dict(record)
    for wrapper in "data", "attributes", "metadata", "position":
        if isinstance(flat.get(wrapper), dict):
            flat = flat.pop(wrapper) | flat
    return flat


def _link(entry: Any, options: ReadOptions) -> tuple[Any, Any, Record]:
    if isinstance(entry, list) and len(entry) in (2, 3):
        extra = entry[2] if len(entry) == 3 else {}
        return entry[0], entry[1], extra if isinstance(extra, dict) else {"weight": extra}
    if not isinstance(entry, dict):
        raise Fault(f"the link {listed([entry])} is neither an object nor a pair. Mend it.")
    link = _flat(entry)
    keys = tuple(map(str, options.endpoints)) if options.endpoints else _end_keys(tuple(link))
    if not keys or not set(keys) <= set(link):
        raise Fault(
            f"a link has the keys {listed(link)}, and no {listed(keys or ('source', 'target'))}. "
            "Give it both ends, or name their keys with --endpoints."
        )
    source, target = (_end(link.pop(key, None)) for key in keys)
    return source, target, link


@functools.lru_cache(maxsize=64)
def _end_keys(keys: tuple[str, ...]) -> tuple[str, ...]:
    """The keys of a link's two ends, if its keys leave no doubt."""
    if "source" in keys and "target" in keys:
        return "source", "target"
    pairs = endpoint_pairs(keys)
    pairs = [pair for pair in pairs if not pair.stem] or pairs
    return (keys[pairs[0].first], keys[pairs[0].second]) if len(pairs) == 1 else ()


def _end(end: Any) -> Any:
    """A running D3 simulation replaces each end by its node."""
    return next((end[key] for key in _ID_KEYS if key in end), None) if type(end) is dict else end


def _links_use_positions(links: list[tuple[Any, Any, Record]], ids: list[Any], key: str) -> bool:
    ends = [end for link in links for end in link[:2]]
    if not all(type(end) in (int, float) and end % 1 == 0 for end in ends):
        return False
    if not ends:
        return None in ids
    in_range = all(0 <= end < len(ids) for end in ends)
    known = {id_text(each) for each in ids}
    matches = [id_text(end) in known for end in ends]
    if key in ("name", "label"):
        return in_range or not any(matches)
    if all(matches) or not in_range:
        return False
    # Ids from 1 and positions from 0 overlap, and only a 0 tells them apart.
    return not any(matches) or known == {str(at + 1) for at in range(len(ids))}


def _is_tuple(key: Any) -> bool:
    return isinstance(key, list) and all(
        type(part) in (int, str) or _is_tuple(part) for part in key
    )
