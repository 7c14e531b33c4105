"""What every reader hands over, and how that becomes a `Network` with its `Reading`."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire._text import count
from stochfire.networks.build import build_network, is_mirrored, pair_keys
from stochfire.networks.labels import Label
from stochfire.networks.network import MAX_NODES, Contacts, Network, frozen
from stochfire.networks.readers.faults import Fault, Findings, PastLimit, listed, shown
from stochfire.networks.readers.odd_labels import describe_odd_labels
from stochfire.networks.reading import Reading, ReadOptions

MAX_DECLARED_NODES = 10_000_000


@dataclass
class Draft:
    """A file's nodes and rows, as the file has them."""

    format: str
    description: str
    labels: Sequence[Label]
    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    columns: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    column_faults: dict[str, Fault] = field(default_factory=dict)
    """Why a column cannot be used. That is an error only for one who uses it."""
    one_way: NDArray[np.bool_] | bool | None = None
    """Whether the file declares its rows directed: all alike, or row by row."""
    moments: NDArray[Any] | None = None
    """In a timed list, a number for each row that is equal for equal times."""
    counts_rows: bool = True
    """Whether a repeated row is another contact; a matrix has no such rows."""
    node_columns: dict[str, list[Any]] = field(default_factory=dict)
    positions: NDArray[np.float64] | None = None
    sources: Sequence[Label] = ()


def check_declared_nodes(nodes: int, file_bytes: int, line: int | None) -> None:
    """Refuse a count of nodes that would take far more memory than the file that states it."""
    limit = min(MAX_NODES, max(MAX_DECLARED_NODES, file_bytes))
    if nodes > limit:
        raise PastLimit(
            f"it declares {nodes:,} nodes, past the limit of {limit:,} for a file of its size. "
            "Check that number.",
            line,
        )


def finish(draft: Draft, file: str, name: str, options: ReadOptions, findings: Findings) -> Network:
    """Settle directions and repeated rows, and build the network."""
    if not len(draft.labels):
        raise Fault("it has no nodes. Check the export.")
    _describe_direction(draft, options.directed, findings)
    findings.note("rows", f"{len(draft.tails):,}")
    loops = draft.tails == draft.heads
    if loops.any():
        findings.tell("dropped", f"{count(int(loops.sum()), 'self-loop')} dropped")
        _keep_rows(draft, ~loops)
    all_two_way = draft.one_way is False
    if options.directed and draft.one_way is not None and not np.all(draft.one_way):
        listed_both_ways = all_two_way and is_mirrored(draft.tails, draft.heads, ())
        if not listed_both_ways:
            _add_reverse_rows(draft)
    network = build_network(
        draft.labels,
        draft.tails,
        draft.heads,
        directed=options.directed,
        name=name,
        node_columns=draft.node_columns,
        positions=draft.positions,
        sources=draft.sources,
    )
    _merge_repeats(draft, network, options.mirrored, findings)
    _describe_columns(draft, findings)
    describe_odd_labels(draft.labels, findings)

    kind = "directed" if options.directed else "undirected"
    size = f"{count(network.num_nodes, 'node')}, {count(network.num_edges, f'{kind} edge')}"
    summary = "; ".join([f"Read {name} as {draft.description}: {size}", *findings.notable])
    summary += "." * (not summary.endswith("?"))
    details = ("format", draft.description), *findings.details
    contacts = Contacts(
        frozen(draft.tails),
        frozen(draft.heads),
        {column: frozen(values) for column, values in draft.columns.items()},
        {column: fault.within(file) for column, fault in draft.column_faults.items()},
    )
    return dataclasses.replace(
        network,
        reading=Reading(draft.format, " ".join(summary.split()), details, options.encoding),
        _contacts=contacts if draft.columns else None,
    )


def _keep_rows(draft: Draft, rows: NDArray[Any]) -> None:
    draft.tails, draft.heads = draft.tails[rows], draft.heads[rows]
    draft.columns = {column: values[rows] for column, values in draft.columns.items()}
    if draft.moments is not None:
        draft.moments = draft.moments[rows]
    if isinstance(draft.one_way, np.ndarray):
        draft.one_way = draft.one_way[rows]


def _add_reverse_rows(draft: Draft) -> None:
    rows = len(draft.tails)
    two_way = np.flatnonzero(~np.broadcast_to(np.asarray(draft.one_way), rows))
    _keep_rows(draft, np.concatenate([np.arange(rows), two_way]))
    draft.tails[rows:], draft.heads[rows:] = draft.heads[two_way], draft.tails[two_way]


def _describe_direction(draft: Draft, directed: bool, findings: Findings) -> None:
    if isinstance(draft.one_way, np.ndarray) and draft.one_way.all() == draft.one_way.any():
        draft.one_way = bool(draft.one_way.any())
    some = "some of its" if isinstance(draft.one_way, np.ndarray) else "its"
    if draft.one_way is None:
        findings.note("direction", "the file does not say")
    elif np.any(draft.one_way) and not directed:
        findings.tell("direction", f"the file has {some} edges directed (--directed keeps that)")
    elif not np.all(draft.one_way) and directed:
        findings.tell("direction", f"the file has {some} edges undirected, and those go both ways")
    else:
        findings.note("direction", f"the file has its edges {'un' * (not directed)}directed")


def _merge_repeats(
    draft: Draft, network: Network, mirrored: bool | None, findings: Findings
) -> None:
    """Repeated rows add up, unless they only state each edge once from each of its ends."""
    repeats = len(draft.tails) - network.num_edges
    times = [] if draft.moments is None else [draft.moments]
    may_mirror = bool(repeats) and not network.directed and mirrored is not False
    twinned = may_mirror and (mirrored or is_mirrored(draft.tails, draft.heads, times))
    once = [
        column
        for column, values in draft.columns.items()
        if twinned and (mirrored or is_mirrored(draft.tails, draft.heads, [*times, values]))
    ]
    differing = [column for column in draft.columns if column not in once]
    twinned = twinned and (bool(once) or not differing)
    if may_mirror and not twinned and not times and not np.any(draft.one_way):
        _doubt_partly_mirrored(draft)

    only_twins = twinned and repeats == network.num_edges
    if draft.counts_rows and (times or (repeats and not only_twins)):
        tally = "rows" if "contacts" in map(str.casefold, draft.columns) else "contacts"
        draft.columns[tally] = np.ones(len(draft.tails))
        once += [tally] * twinned
    for column in once:
        draft.columns[column] = _larger_direction(draft, draft.columns[column])
    if twinned:
        but = f", but {listed(differing)} differs by direction and adds up" if differing else ""
        findings.tell("merged", f"edges listed in both directions count once{but}")
    elif repeats:
        what = count(repeats, "repeated row") if draft.counts_rows else "opposite entries"
        findings.tell("merged", f"{what} merged, adding up if a weight is used")


def _larger_direction(draft: Draft, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """`values`, with 0 in each edge's lesser direction: as a weight or a chance, 0 adds nothing."""
    _, edge = np.unique(pair_keys(draft.tails, draft.heads), return_inverse=True)
    up = draft.tails < draft.heads
    sound = np.isfinite(values) & (values >= 0)
    sizes = np.where(sound, values, 0)
    up_is_larger = np.bincount(edge, sizes * up) >= np.bincount(edge, sizes * ~up)
    return np.where((up == up_is_larger[edge]) | ~sound, values, 0.0)


def _doubt_partly_mirrored(draft: Draft) -> None:
    """Where only some rows have a reverse, and it always has their value, either may be meant."""
    if not draft.columns:
        return
    keys = pair_keys(draft.tails, draft.heads)
    order = np.argsort(keys, kind="stable")
    again = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[again], order[again + 1]
    if (draft.tails[first] == draft.tails[second]).any() or (np.diff(again) == 1).any():
        return
    a, b = (shown(draft.labels[ends[first[0]]]) for ends in (draft.tails, draft.heads))
    for column, values in draft.columns.items():
        if np.array_equal(values[first], values[second]):
            doubt = Fault(
                f"some edges, such as {a} to {b}, are listed in both directions with the same "
                f"{column}. Use --mirrored to count those once, or --no-mirrored to add them up."
            )
            draft.column_faults.setdefault(column, doubt)


def _describe_columns(draft: Draft, findings: Findings) -> None:
    if draft.columns:
        findings.notable.append(f"numeric columns: {listed(draft.columns)}")
    for column, fault in draft.column_faults.items():
        where = f" (line {fault.line})" if fault.line else ""
        findings.note("caution", f"{shown(column)} cannot be used{where}: {fault}")
        findings.notable.append(f"{shown(column)} cannot be used as it is{where}")
