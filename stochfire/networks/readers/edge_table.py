"""Tables with an edge a row: SNAP, KONECT, Gephi, igraph, pandas and timed contact lists."""

from __future__ import annotations

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stochfire._text import count
from stochfire.networks.readers.column_names import (
    MEASURE,
    TIME,
    endpoint_pairs,
    is_attribute,
    is_duration,
    words,
)
from stochfire.networks.readers.columns import (
    holds_durations,
    holds_numbers,
    is_percentage,
    read_durations,
    read_nodes,
    read_numbers,
)
from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.endpoints import Pair, choose_endpoints, has_index
from stochfire.networks.readers.faults import Fault, Findings, listed, shown
from stochfire.networks.readers.grid import Grid
from stochfire.networks.readers.matrix import read_matrix
from stochfire.networks.readers.odd_labels import check_punctuation
from stochfire.networks.readers.table import Table, edge_table_of, filled
from stochfire.networks.readers.time_or_weight import EARLIEST_UNIX_TIME
from stochfire.networks.readers.two_mode import number_sides_apart
from stochfire.networks.readers.values import is_missing, is_moment, whole_number
from stochfire.networks.reading import ReadOptions

_KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip|bipartite|directed|undirected)\b", re.IGNORECASE)
_KONECT_KINDS = "sym", "asym", "bip"
_CYTOSCAPE_NAME = r"^(.+?) \([^()]*\) (.+)$"
_TIE = {"is", "has", "contact", "edge", "link", "linked", "connected", "tie", "met"}
_NO = "false", "no"
_CODES = ("id",), ("edge", "id"), ("key",), ("suid",), ("label",)


def read_grid(grid: Grid, name: str, options: ReadOptions, findings: Findings) -> Draft:
    """The matrix in a grid, or else its edges."""
    is_table = options.format or options.endpoints or _konect_kind(grid) in _KONECT_KINDS
    may_be_matrix = options.format == "matrix" or not is_table
    matrix = read_matrix(grid, options, findings) if may_be_matrix else None
    return matrix or _read_edges(grid, name, options, findings)


def _read_edges(grid: Grid, name: str, options: ReadOptions, findings: Findings) -> Draft:
    """The edges in a grid, with its other numeric columns."""
    kind = _konect_kind(grid)
    if options.header is None and options.skip_lines is None and not kind:
        grid = _without_size_row(grid, findings)
    table = _split_cytoscape_names(edge_table_of(grid, options.header, findings))
    asked = options.endpoints
    if table.header is None:
        _check_even(table.body)
        is_tij = "tij" in words(name) and table.body.cells.width > 2
        if options.format == "contacts" or (is_tij and not options.format):
            asked = asked or (2, 3)
        elif (kind or options.format == "edges") and table.body.cells.width > 1:
            asked = asked or (1, 2)
    ends = choose_endpoints(table, asked, findings)
    body = table.body
    if not options.delimiter:
        check_punctuation(body, ends)
    labels, tails, heads = read_nodes([body.column(at) for at in ends], body, findings)

    if table.header:
        columns = (" to " if options.directed else " and ").join(
            shown(table.names[at]) for at in ends
        )
    else:
        columns = f"columns {ends[0] + 1} and {ends[1] + 1}, no header"
    draft = Draft("edges", f"an edge table ({columns})", labels, tails, heads)
    draft.one_way = _declared_direction(grid.comments, kind)
    _read_other_columns(draft, table, ends, options, findings)
    if draft.moments is not None:
        draft.format, draft.description = "contacts", f"a timed contact list ({columns})"
    if options.bipartite or (options.bipartite is None and kind.startswith("bip")):
        number_sides_apart(draft, findings)
    elif len(tails) > 9 and not _share_a_node(tails, heads):
        findings.tell("caution", "no node is in both columns")
    _compare_with_declared_size(draft, grid.comments, findings)
    return draft


def _konect_kind(grid: Grid) -> str:
    banner = _KONECT_BANNER.match(grid.comments[0]) if grid.comments else None
    return banner[1].lower() if banner else ""


def _without_size_row(grid: Grid, findings: Findings) -> Grid:
    """Some lists begin with their numbers of nodes and edges, which look like an edge."""
    sizes = [whole_number(cell) for cell in filled(grid.head[0])]
    if len(sizes) not in (2, 3) or len(grid) + len(sizes) < 7 or sizes[-1] != len(grid) - 1:
        return grid
    nodes, rest = sizes[0], grid.rows(1).trimmed()
    ends = pl.concat(rest.cells[:, :2].get_columns()).cast(pl.Int64, strict=False)
    if nodes is None or sizes[-2] != nodes or ends.null_count() or (ends > nodes).any():
        return grid
    if len(rest) <= nodes and len(sizes) == 2:
        raise Fault(
            f"the row could be an edge, or the numbers of nodes ({nodes}) and edges ({len(rest)}). "
            f"Use --no-header if it is an edge, and --skip-lines {grid.line(0)} if not.",
            grid.line(0),
        )
    findings.tell("skipped", f"line {grid.line(0)} taken as the numbers of nodes and edges")
    return rest


def _split_cytoscape_names(table: Table) -> Table:
    """Cytoscape's table names an edge "a (interacts with) b", and has no columns for a and b."""
    header, body = table.header, table.body
    if header is None or "interaction" not in header or "name" not in header:
        return table
    names = body.column(header.index("name"))
    if endpoint_pairs(header) or not names.str.contains(_CYTOSCAPE_NAME).all():
        return table
    ends = [names.str.extract(_CYTOSCAPE_NAME, group).alias(f"end{group}") for group in (1, 2)]
    body = Grid(body.cells.hstack(ends), body.lines, body.widths, body.delimiter)
    return Table(body, [*header, "source", "target"])


def _share_a_node(tails: NDArray[np.int32], heads: NDArray[np.int32]) -> bool:
    # The first rows nearly always settle it.
    return any(np.isin(tails[:rows], heads[:rows]).any() for rows in (10_000, None))


def _check_even(body: Grid) -> None:
    if body.widths.min() == body.widths.max():
        return
    usual = int(np.bincount(body.widths).argmax())
    row = int(np.argmax(body.widths != usual))
    cure = "If it is a title, use --skip-lines. " if row == 0 else ""
    raise Fault(
        f"the row has {count(int(body.widths[row]), 'cell')} where others have {usual}. {cure}"
        "If names hold spaces, put them in quotation marks or give the --delimiter. "
        "If a row is a node and all its neighbors, use --format adjacency-list.",
        body.line(row),
    )


def _declared_direction(comments: tuple[str, ...], konect_kind: str) -> bool | None:
    if konect_kind and not konect_kind.startswith("bip"):
        return konect_kind in ("asym", "directed")
    snap = re.match(r"(?i)#\s*(un)?directed graph", comments[0]) if comments else None
    return not snap[1] if snap else None


def _read_other_columns(
    draft: Draft, table: Table, ends: Pair, options: ReadOptions, findings: Findings
) -> None:
    body, ignored = table.body, []
    others = [at for at in range(int(has_index(table)), body.cells.width) if at not in ends]
    times = []
    for at, name in zip(others, _column_names(table, others, ends), strict=True):
        cells = body.column(at)
        is_time = words(name) in [(word,) for word in TIME] or words(name)[-1:] == ("timestamp",)
        lasts = is_duration(name) and holds_durations(cells)
        is_time = is_time or words(name) == ("contact", "time")
        if is_time or (is_moment(cells[0]) and not lasts):
            times.append(cells)
        if words(name) in (("type",), ("directed",)) and _read_direction(draft, cells):
            continue
        is_tie = bool(words(name)) and _TIE.issuperset(words(name))
        is_code = words(name) in _CODES if table.header else _describes_nodes(table, at)
        if is_code or not (lasts or holds_numbers(cells)):
            if holds_durations(cells):
                phrase = f"{shown(name)} taken as times of day (if not, call it 'duration')"
                (findings.note if is_time else findings.tell)("times", phrase)
            if is_tie and cells.str.to_lowercase().is_in(_NO).any():
                findings.tell("caution", f"rows whose {shown(name)} is false are edges too")
            ignored.append(name)
            continue
        if lasts:
            numbers = read_durations(cells, name, body)
            findings.tell("numbers", f"{shown(name)} is counted in seconds")
        else:
            numbers = read_numbers(cells, name, body, options.decimal)
        draft.columns[name] = numbers.values
        if numbers.fault:
            draft.column_faults[name] = numbers.fault
            _check_not_units(draft, table, cells, numbers.values)
        if numbers.decimal == ",":
            findings.tell("numbers", f"{shown(name)} has decimal commas")
        if is_percentage(name) and not cells.str.ends_with("%").all():
            findings.tell("numbers", f"{shown(name)} is divided by 100")
        # A matrix in long form lists every pair, and may call its one value anything.
        is_only_value = len(others) == 1 and not is_attribute(name)
        is_weight = (MEASURE - TIME).intersection(words(name)) or is_tie or is_only_value
        if is_weight and (numbers.values == 0).any():
            findings.tell("caution", f"rows whose {shown(name)} is 0 are edges too")
    if times:
        # Only equality matters, so a hash serves for any way of writing a time.
        draft.moments = pl.DataFrame(times).hash_rows().to_numpy()
    if ignored:
        findings.note("ignored", f"columns without quantities: {listed(ignored)}")


def _column_names(table: Table, others: list[int], ends: Pair) -> list[str]:
    """The header's names, or else "time" and "weight" by the custom of `t i j` and `i j w t`."""
    names = table.names
    if table.header is None:
        before = [at for at in others if at < min(ends)]
        after = [at for at in others if at > max(ends)]
        clocks = [at for at in after if _is_clock(table.body.column(at))]
        if _konect_kind(table.body) in _KONECT_KINDS:  # Its times may start from 0.
            clocks = clocks or after[1:2]
        for at in (before + clocks)[:1]:
            names[at] = "time"
        for at in [at for at in after if at not in clocks][:1]:
            names[at] = "weight" if holds_numbers(table.body.column(at)) else names[at]
    return [names[at] for at in others]


def _is_clock(cells: pl.Series) -> bool:
    sample = cells.head(1000).cast(pl.Float64, strict=False)
    return not sample.null_count() and bool((sample >= EARLIEST_UNIX_TIME).all())


def _describes_nodes(table: Table, at: int) -> bool:
    """Whether a column is one of the classes in `t i j Ci Cj`, which may be numbered."""
    body = table.body
    if body.cells.width != 5 or at < 3:
        return False
    sample = body.cells.head(2000)
    nodes, classes = (pl.concat(sample[:, first : first + 2].get_columns()) for first in (1, 3))
    pairs = pl.DataFrame({"node": nodes, "class": classes})
    return pairs.n_unique() == nodes.n_unique() < len(nodes)


def _read_direction(draft: Draft, cells: pl.Series) -> bool:
    """Gephi's column Type, and Cytoscape's column directed."""
    kinds = cells.str.to_lowercase().fill_null("")
    if not kinds.is_in(["directed", "undirected", "mutual", "true", "false"]).all():
        return False
    draft.one_way = kinds.is_in(["directed", "true"]).to_numpy()
    return True


def _check_not_units(
    draft: Draft, table: Table, cells: pl.Series, values: NDArray[np.float64]
) -> None:
    if len(values) < 3 or is_missing(cells[0]) or re.search(r"\d", cells[0]):
        return
    ends = draft.tails[0], draft.heads[0]
    met_again = np.isin(ends, draft.tails[1:]).any() or np.isin(ends, draft.heads[1:]).any()
    if np.isnan(values[0]) and not met_again:
        raise Fault(
            f"the row {listed(filled(table.body.head[0]))} looks like units or a second header, "
            "not an edge. Delete it.",
            table.body.line(0),
        )


def _compare_with_declared_size(
    draft: Draft, comments: tuple[str, ...], findings: Findings
) -> None:
    """SNAP and KONECT state their size, which shows up a file that was cut short."""
    for comment in comments:
        stated = re.fullmatch(
            r"#\s*Nodes:\s*(?P<nodes>\d{1,12})\s+Edges:\s*(?P<rows>\d{1,12})", comment
        ) or re.fullmatch(r"%\s*(?P<rows>\d{1,12})\s+(?P<nodes>\d{1,12})\s+\d+", comment)
        if not stated:
            continue
        rows, nodes = int(stated["rows"]), int(stated["nodes"])
        if len(draft.tails) < rows:
            findings.tell(
                "caution", f"it states {rows:,} rows and has {len(draft.tails):,}: is it cut short?"
            )
        elif len(draft.labels) < nodes:
            findings.tell("caution", f"it states {nodes:,} nodes, and names fewer")
