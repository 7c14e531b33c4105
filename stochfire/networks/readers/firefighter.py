"""The benchmark instances of the firefighter problem, which name their sources.

The lines are: the generator's seed, the numbers of nodes and of edges, how the sources were
chosen, their number, the sources, and then one edge a line. Nodes are numbered from 0.
"""

from __future__ import annotations

import numpy as np

from stochfire._text import count
from stochfire.networks.readers.draft import Draft, check_declared_nodes
from stochfire.networks.readers.faults import Fault, Findings, shown
from stochfire.networks.readers.values import whole_number
from stochfire.networks.reading import ReadOptions


def read_firefighter(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """The edges run to the end of the file, since some sets misstate their number."""
    lines = enumerate(data.decode().split("\n"), 1)
    rows = [(line, text.split()) for line, text in lines if text.strip()]
    if len(rows) < 5:
        raise Fault("a firefighter instance has five lines before its sources. Check the --format.")
    size, stated_edges, source_count = (_number(*rows[at]) for at in (1, 2, 4))
    check_declared_nodes(size, len(data), rows[1][0])
    sources: list[int] = []
    at = 5
    while len(sources) < source_count and at < len(rows):
        sources += _nodes(*rows[at], size)
        at += 1
    if len(sources) != source_count:
        cause = f"it states {count(source_count, 'source')} and lists {len(sources)}."
        raise Fault(f"{cause} Mend one or the other.", rows[at - 1][0])
    for line, parts in rows[at:]:
        if len(parts) != 2:
            raise Fault(f"an edge is two nodes, and this line has {len(parts)}. Mend it.", line)
    edges = np.array([_nodes(*row, size) for row in rows[at:]], dtype=np.int32).reshape(-1, 2)
    if len(edges) != stated_edges:
        findings.tell("caution", f"it states {stated_edges:,} edges and lists {len(edges):,}")
    findings.tell("sources", count(source_count, "source"))
    tails, heads = edges.T.copy()
    draft = Draft("firefighter", "a firefighter instance", range(size), tails, heads)
    draft.one_way, draft.sources = False, list(dict.fromkeys(sources))
    return draft


def _number(line: int, parts: list[str]) -> int:
    number = whole_number(" ".join(parts))
    if number is None:
        raise Fault(f"{shown(' '.join(parts))} should be one whole number. Mend it.", line)
    return number


def _nodes(line: int, parts: list[str], size: int) -> list[int]:
    nodes = [_number(line, [part]) for part in parts]
    if max(nodes) >= size:
        raise Fault(f"{max(nodes)} is not a node from 0 to {size - 1}. Mend it.", line)
    return nodes
