"""Adjacency matrices, with labels on both sides, on one, or on none."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stochfire.networks.build import is_mirrored
from stochfire.networks.readers.column_names import endpoint_pairs, is_attribute
from stochfire.networks.readers.columns import read_numbers
from stochfire.networks.readers.draft import Draft
from stochfire.networks.readers.endpoints import has_index
from stochfire.networks.readers.faults import Fault, Findings, shown
from stochfire.networks.readers.grid import Grid, Row
from stochfire.networks.readers.table import MAX_TITLE_ROWS, Table, filled, is_row_numbers
from stochfire.networks.readers.two_mode import name_sides
from stochfire.networks.readers.values import (
    is_missing,
    is_number,
    is_total,
    typed_labels,
    whole_number,
)
from stochfire.networks.reading import ReadOptions

_WIDEST_EDGE_TABLE = 5
_TICKS = {"true": "1", "false": "0", "x": "1", "yes": "1", "no": "0", "-": "0"}


class _Layout(NamedTuple):
    """Where the entries lie, and the labels beside and above them."""

    entries: Grid
    rows: list[str] | None
    columns: list[str] | None


def read_matrix(grid: Grid, options: ReadOptions, findings: Findings) -> Draft | None:
    """The matrix in a grid; None if it holds none and none was asked for."""
    asked = options.format == "matrix"
    start = next(
        (at for at, row in enumerate(grid.head[:MAX_TITLE_ROWS]) if len(filled(row)) > 1), 0
    )
    if any(is_number(filled(row)[0]) for row in grid.head[:start]):
        start = 0
    grid, skipped = grid.rows(start).trimmed(), ["the title"] * bool(start)
    if len(grid) > 2 and is_total(grid.head[0][-1]) and is_total(grid.column(0)[-1]):
        grid = replace(grid, cells=grid.cells[:, :-1], widths=grid.widths - 1).rows(0, -1)
        skipped.append("the totals")
    if asked and options.bipartite:
        return _read_two_mode(grid, options, findings)
    layout = _square_layout(grid, options.header, asked)
    if not (layout and layout.rows and layout.columns) and options.header is not False:
        _check_not_cross_table(grid, layout)
    if layout is None:
        if asked:
            raise Fault(
                f"it has {len(grid):,} rows and {grid.cells.width:,} columns, which make no square "
                "matrix with the same labels on both sides. If the rows and the columns are "
                "different nodes, add --bipartite."
            )
        return None
    entries, rows, columns = layout
    size = len(entries)
    sure = asked or bool(rows and columns)
    if not sure and not _looks_like_a_matrix(layout):
        return None
    if not (rows and columns) and entries.widths.min() < size:
        short = entries.line(int(entries.widths.argmin()))
        raise Fault(f"the row has fewer than the matrix's {size} entries. Fill it in.", short)
    order = np.arange(size, dtype=np.int32)
    if rows and columns:
        position = {label: at for at, label in enumerate(rows)}
        order = np.array([position[label] for label in columns], dtype=np.int32)
    tails, heads, weights = _entries(entries, order, options)
    names = rows or columns
    if columns and not rows:
        if (
            size > _WIDEST_EDGE_TABLE
            and (tails == heads).any()
            and (tails + heads != size - 1).all()
        ):
            raise Fault("the rows seem to run in the reverse order of the columns. Label the rows.")
        findings.note("labels", "the rows have none, and are taken in the order of the columns")
    if skipped:
        findings.tell("skipped", f"{' and '.join(skipped)} skipped")
    if (weights < 0).any():
        findings.tell("caution", "negative entries are edges too")
    if not names:
        findings.tell("labels", "nodes numbered from 0")
    draft = _draft(tails, heads, weights)
    draft.labels = typed_labels(names) if names else range(size)
    # One filled triangle is a common way to write an undirected network.
    if (tails < heads).any() and (tails > heads).any():
        draft.one_way = None if is_mirrored(tails, heads, [weights]) else True
    return draft


def _square_layout(grid: Grid, header: bool | None, asked: bool) -> _Layout | None:
    height, width = len(grid), grid.cells.width
    if abs(height - width) > 1 or width < 2:
        return None
    top, side = list(grid.head[0]), grid.column(0).to_list()
    below = grid.rows(1)
    if height == width and header is not False:
        # R leaves the corner out, so that its header is one cell short.
        above = top[:-1] if top[-1] is None else top[1:]
        matched = _matched_labels(side[1:], above)
        cornered = top[0] is None or top[-1] is None
        entries = _after_first_column(below)
        # The edges "a b" and "b c" also begin a row with the label that ends the first.
        big_enough = width > (3 if is_number(top[0]) else 2)
        labelled = cornered or asked or (big_enough and _are_entries(entries.head[:1]))
        if matched and labelled and (header or _frames_entries(grid, entries)):
            return _Layout(entries, side[1:], matched)
    indexed = height == width and top[0] is None and is_row_numbers(below.column(0))
    if indexed and header is not False and _are_labels(top[1:]):
        return _Layout(_after_first_column(below), None, filled(top))
    if height == width and not header and all(is_number(c) or is_missing(c) for c in top[1:]):
        return _Layout(grid, None, None) if is_number(top[0]) or is_missing(top[0]) else None
    if height == width + 1 and header is not False and _are_labels(top):
        return _Layout(below, None, filled(top))
    if height == width - 1 and not header and _are_labels(side):
        return _Layout(_after_first_column(grid), side, None)
    return None


def _frames_entries(grid: Grid, entries: Grid) -> bool:
    """Whether the first row holds labels: any symmetric matrix has it equal to its first column."""
    top = grid.head[0]
    if top[-1] is None or not all(is_number(cell) or is_missing(cell) for cell in top):
        return True
    if top[0] is None or {cell for row in entries.head for cell in row} <= {"0", "1", None}:
        return True
    labels = [whole_number(cell or "") for cell in top[1:]]
    if None in labels:
        return False
    raise Fault(
        "the first row and column could be the matrix's labels or its entries. Use --format "
        "matrix, with --header if they are labels and --no-header if not.",
        grid.line(0),
    )


def _check_not_cross_table(grid: Grid, layout: _Layout | None) -> None:
    """A cross table of edges has other nodes on each side, whose numbers can pass for entries."""
    top = grid.head[0]
    is_short = top[-1] is None  # R leaves the corner out.
    above = filled(top[:-1] if is_short else top[1:])
    side = [row[0] for row in grid.head[1:]]
    if (is_number(top[0]) and not is_short) or min(len(above), len(side)) < 2:
        return
    numbered = all(cell and cell.isdigit() for cell in (*above, *side))
    named = not any(map(is_number, above)) and not set(above).isdisjoint(side)
    if not (numbered or named) or not _are_entries([row[1:] for row in grid.head[1:20]]):
        return
    if layout is None and (is_short or has_index(Table(grid.rows(1), top))):
        return  # Edges under the column numbers of pandas.
    if layout and layout.columns and layout.entries.cells.width < grid.cells.width:
        block = np.array(layout.entries.head, dtype=object)[:, : len(layout.entries.head)]
        if (block == block.T).all():  # The side only counts the rows.
            return
    if _are_labels([*above]) and _are_labels(side):
        raise Fault(
            "it looks like a cross table, with other nodes in its first row than in its first "
            "column. Put every node on both sides, or give the list of edges. If the rows and the "
            "columns are different kinds of node, use --format matrix --bipartite; if each row is "
            "an edge, --format edges.",
            grid.line(0),
        )


def _are_entries(rows: list[Row]) -> bool:
    cells = (cell for row in rows for cell in row)
    return all(is_number(cell) or is_missing(cell) or str(cell).lower() in _TICKS for cell in cells)


def _are_labels(cells: list[str | None]) -> bool:
    return None not in cells and len(set(cells)) == len(cells)


def _matched_labels(side: list[str], above: list[str | None]) -> list[str] | None:
    """The labels above, spelt as those beside, if they are the same. R makes "1 a" "X1.a"."""
    if not _are_labels(list(side)) or not _are_labels(above):
        return None
    if set(side) == set(above):
        return filled(above)
    numbered = [f"V{at}" for at in range(1, len(side) + 1)]
    if above == numbered or [c.casefold() for c in filled(above)] == [c.casefold() for c in side]:
        return side
    mangled = [re.sub(r"^[XV](?=[\d_])", "", re.sub(r"\W", ".", cell)) for cell in filled(above)]
    return side if mangled == [re.sub(r"\W", ".", label) for label in side] else None


def _after_first_column(grid: Grid) -> Grid:
    return Grid(grid.cells[:, 1:], grid.lines, grid.widths - 1, grid.delimiter)


def _looks_like_a_matrix(layout: _Layout) -> bool:
    """Tell a matrix from an edge table that happens to be as long as it is wide."""
    entries, rows, columns = layout
    if not _are_entries(entries.head[:20]):
        return False
    if columns and (
        endpoint_pairs(columns) or any(len(c) > 1 and is_attribute(c) for c in columns)
    ):
        return False
    size = len(entries)
    if size > _WIDEST_EDGE_TABLE:
        return True
    text = np.array([[(cell or "0").replace(",", ".") for cell in row] for row in entries.head])
    values = pl.Series(text.ravel()).cast(pl.Float64, strict=False).fill_null(0).to_numpy()
    values = values.reshape(size, size)
    names = rows or columns or []
    numbered = all(map(is_number, names))
    counting = names in ([str(at + first) for at in range(size)] for first in (0, 1))
    if size > 2 and np.isin(values, (0, 1)).all():
        return True
    if numbered and (size < 3 or (names and not counting)):
        return False
    if not values.diagonal().any():
        return True
    if size > 2 and ((values == values.T).all() or np.mean(values == 0) > 0.4):
        raise Fault(
            "it could be an adjacency matrix or a list of edges. "
            "Say which with --format matrix or --format edges."
        )
    return False


def _entries(
    grid: Grid, order: NDArray[np.int32], options: ReadOptions
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    """Each entry that is not zero or empty. The columns stand for the nodes in `order`."""
    cells = pl.concat(grid.cells.get_columns())
    spots = (cells != "0").arg_true()
    cells = cells.gather(spots).str.to_lowercase().replace(_TICKS)
    columns, tails = np.divmod(spots.to_numpy().astype(np.int64), len(grid))
    heads = order[columns]
    # The diagonal often holds a dash or NA.
    said = ~((tails == heads) & ~cells.str.contains(r"\d").to_numpy())
    tails, heads, cells = tails[said].astype(np.int32), heads[said], cells.filter(pl.Series(said))
    spread = Grid(cells.to_frame(), grid.lines[tails], grid.widths[tails], grid.delimiter)
    weights, fault, _ = read_numbers(cells, "an entry", spread, options.decimal)
    if fault:
        raise fault
    for at in np.flatnonzero(np.isinf(weights))[:1]:
        raise Fault("an entry is infinite. Write 0 where there is no edge.", spread.line(at))
    edges = weights != 0
    return tails[edges], heads[edges], weights[edges]


def _draft(
    tails: NDArray[np.int32], heads: NDArray[np.int32], weights: NDArray[np.float64]
) -> Draft:
    columns = {"weight": weights}
    return Draft("matrix", "an adjacency matrix", (), tails, heads, columns, counts_rows=False)


def _read_two_mode(grid: Grid, options: ReadOptions, findings: Findings) -> Draft:
    top = grid.head[0]
    has_header = not all(map(is_number, top[1:])) or top[0] is None
    has_header = has_header if options.header is None else options.header
    entries = grid.rows(int(has_header))
    if not len(entries) or grid.cells.width < 2:
        raise Fault("the matrix has no entries. Check the export.")
    left = [str(at) for at in range(len(entries))]
    right = [str(at) for at in range(grid.cells.width)]
    if top[0] is None or not is_number(entries.head[0][0]):
        left, entries, top = entries.column(0).to_list(), _after_first_column(entries), top[1:]
    right = [cell or "" for cell in top] if has_header else right[: entries.cells.width]
    for labels in left, right:
        if not _are_labels([label or None for label in labels]):
            raise Fault(f"the labels from {shown(labels[0])} on have a gap or a repeat. Mend them.")
    order = np.arange(len(right), dtype=np.int32) + len(left)
    draft = _draft(*_entries(entries, order, options))
    labels_of_both = typed_labels(left + right)
    name_sides(draft, [*labels_of_both[: len(left)]], [*labels_of_both[len(left) :]], findings)
    return draft
