"""Telling a grid's title, header and totals from its rows of data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from stochfire._text import count
from stochfire.networks.readers.column_names import endpoint_pairs, is_heading, words
from stochfire.networks.readers.faults import Fault, Findings, listed, shown
from stochfire.networks.readers.grid import Grid, Row, split_line
from stochfire.networks.readers.values import is_missing, is_moment, is_number, is_total

MAX_TITLE_ROWS = 30
_MAX_COLUMNS_COMPARED = 10
_BEFORE_NAMES = re.compile(r"(?i)^[#%/\s]+(columns?:|fields:?)?\s*")


@dataclass(frozen=True)
class Table:
    """Rows of data, and the header above them if there is one."""

    body: Grid
    header: Row | None

    @property
    def names(self) -> list[str]:
        """A distinct name for each column."""
        names: dict[str, None] = {}
        for at, name in enumerate(self.header or [None] * self.body.cells.width, 1):
            name = " ".join((name or f"column{at}").split())
            names[f"{name}_{at}" if name in names else name] = None
        return list(names)


def edge_table_of(grid: Grid, header: bool | None, findings: Findings) -> Table:
    """Find where a table of edges begins."""
    at = None if header is False else _header_row(grid)
    if at is not None:
        return table_from(grid, at, True, findings)
    start = _title_rows(grid)
    if header is None and (commented := _commented_header(grid)):
        return Table(table_from(grid, start, False, findings).body, commented)
    if header is None:
        _check_first_row_is_data(grid.rows(start), findings)
    return table_from(grid, start, bool(header), findings)


def table_from(grid: Grid, start: int, has_header: bool, findings: Findings) -> Table:
    """The table that begins at this row."""
    if start:
        first = " ".join(filter(None, grid.head[0]))
        findings.tell("skipped", f"{count(start, 'title row')} skipped ({shown(first)})")
    grid = grid.rows(start).trimmed()
    if not has_header:
        return Table(_without_totals(grid, findings), None)
    is_ruled = len(grid) > 1 and all(re.fullmatch(r"[-=+:]{3,}", c) for c in filled(grid.head[1]))
    header, body = grid.head[0], grid.rows(1 + is_ruled)
    if not len(body):
        raise Fault("it has a header and no rows. Check the export.", grid.line(0))
    body = _without_repeats_of(header, _without_totals(body, findings), findings)
    named = int(grid.widths[0])
    if named == body.cells.width - 1 and _has_row_names(body):
        findings.tell("skipped", "the first column taken as R's row names")
        return Table(body, [None, *header[:-1]])
    for column in body.cells[:, named:].iter_columns() if named < len(header) else ():
        if column.null_count() < len(column):
            row = column.is_not_null().arg_true()[0]
            raise Fault(
                f"the row has {body.widths[row]} cells, and the header names {named}. "
                "Put quotation marks round a value that holds the delimiter, or name each column"
                " (in R, write with row.names = FALSE).",
                body.line(row),
            )
    return Table(body, header)


def is_row_numbers(column: pl.Series) -> bool:
    """Whether a column counts its rows, from 0 or 1."""
    numbers = column.cast(pl.Int64, strict=False)
    if numbers.null_count() or numbers[0] not in (0, 1):
        return False
    return bool((np.diff(numbers.to_numpy()) == 1).all())


def filled(row: Row) -> list[str]:
    """The cells that are not empty."""
    return [cell for cell in row if cell is not None]


def _has_row_names(body: Grid) -> bool:
    """R's `write.table` leaves the column of row names out of the header."""
    first, last = body.column(0), body.column(body.cells.width - 1)
    if last.null_count() == len(last) or first.n_unique() < len(first):
        return False
    from_r = body.delimiter in (" ", "\t")
    if not is_row_numbers(first):
        return from_r and body.opens_with_quote
    # The edges of a path, "1 2" and "2 3", also count their rows.
    is_path = body.column(1).head(-1).equals(first.tail(-1))
    if not is_number(body.head[0][1]):
        return True
    return from_r and (body.opens_with_quote or (first[0] == "1" and not is_path))


def _header_row(grid: Grid) -> int | None:
    head = grid.head
    numeric = _numeric_columns(head)
    usual = _usual_filled(head)
    found = None
    for at in range(min(len(head), MAX_TITLE_ROWS)):
        is_prose = grid.delimiter == " " and grid.widths[at] > grid.widths[len(head) - 1] + 1
        if not is_prose and _names_endpoints(head, at):
            return at
    for at, row in enumerate(head[:MAX_TITLE_ROWS]):
        cells = filled(row)
        if row[0] is None and cells == [str(n) for n in range(len(row) - 1)] and len(cells) > 1:
            return at  # What pandas writes for a frame without column names.
        if any(map(_is_quantity, cells)):
            if len(cells) >= usual and all(_is_quantity(row[column]) for column in numeric):
                break
            continue
        if len(cells) < max(2, usual - 1):
            continue
        over_numbers = [column for column in numeric if not is_missing(row[column])]
        headings = sum(map(is_heading, cells))
        if _recurs(head, at) or not (over_numbers or headings or _lacks_digits(head, at)):
            break
        if grid.delimiter != " " or grid.widths[at] <= grid.widths[len(head) - 1]:
            found = at
            if not over_numbers:
                break
    return found


def _names_endpoints(head: list[Row], at: int) -> bool:
    """Whether a row names two endpoints, and is not an edge from "node1" to "node2"."""
    row = head[at]
    for pair in endpoint_pairs(row):
        if at and any(_recurs(head, above, labels_only=True) for above in range(at + 1)):
            return False
        if len(pair.marker) > 1:
            return True
        others = [each for each in head if each != row]
        labels = (words(each[column]) for each in others for column in pair[:2])
        if not any(_is_numbered(label, pair.stem) for label in labels):
            return bool(others) or len(head) == 1
    return False


def _is_numbered(label: tuple[str, ...], stem: tuple[str, ...]) -> bool:
    rest = list((Counter(label) - Counter(stem)).elements())
    if len(rest) != 1 or len(label) != len(stem) + 1:
        return False
    return bool(stem) if rest[0].isdigit() else len(rest[0]) == 1


def _recurs(head: list[Row], at: int, labels_only: bool = False) -> bool:
    """Whether a row shares a cell with another below it, as edges do and headers do not."""
    cells = set(filled(head[at]))
    if labels_only:  # A title may hold a date or a count that the data holds too.
        cells = {cell for cell in cells if not _is_quantity(cell)}
    below = head[at + 1 :]
    if labels_only:
        below = [row for row in below if not endpoint_pairs(row)] if cells else []
    return any(cells.intersection(row) for row in below if row != head[at])


def _lacks_digits(head: list[Row], at: int) -> bool:
    """Whether a row has no digit, over two columns of codes such as "P017"."""
    below = [cell or "0" for row in head[at + 1 :] for cell in row[:2]]
    coded = len(below) > 2 and all(re.search(r"\d", cell) for cell in below)
    return coded and not re.search(r"\d", "".join(filled(head[at])))


def _is_quantity(cell: str | None) -> bool:
    return is_number(cell) or is_moment(cell)


def _numeric_columns(head: list[Row]) -> list[int]:
    lower = head[len(head) // 2 :]
    columns = (filled(cells) for cells in zip(*lower, strict=True))
    return [
        at
        for at, cells in enumerate(columns)
        if cells and sum(map(_is_quantity, cells)) >= 0.8 * len(cells)
    ]


def _usual_filled(head: list[Row]) -> int:
    return Counter(len(filled(row)) for row in reversed(head)).most_common(1)[0][0]


def _title_rows(grid: Grid) -> int:
    """The number of rows of prose above a table that has no header."""
    head = grid.head
    usual = _usual_filled(head)
    all_numbers = all(map(is_number, filled(head[-1])))
    for at, row in enumerate(head[:MAX_TITLE_ROWS]):
        cells = filled(row)
        prose = (len(cells) == 1 and " " in cells[0]) or (all_numbers and len(cells) != usual)
        if not prose or usual < 2 or is_number(cells[0]) or _recurs(head, at, labels_only=True):
            return at
    return 0


def _commented_header(grid: Grid) -> Row | None:
    for comment in reversed(grid.comments[-5:]):
        for delimiter in grid.delimiter, " ":
            names = split_line(_BEFORE_NAMES.sub("", comment), delimiter)
            if len(names) == grid.cells.width and endpoint_pairs(names):
                return names
    return None


def _check_first_row_is_data(grid: Grid, findings: Findings) -> None:
    """Ask about a first row that no other row mentions; only caution, if many rows are so."""
    first = grid.head[0]
    ends = filled(first)[:2]
    shapes_below = {_shape(cell) for row in grid.head[1:] for cell in filled(row)[:2]}
    like_the_rest = shapes_below.intersection(map(_shape, ends)) - {"word"}
    # What pandas writes above columns that have no names, or come from an index.
    from_pandas = first[:2] == ("level_0", "level_1") or (
        grid.delimiter == "," and list(first) == [str(at) for at in range(len(first))]
    )
    if len(grid) < 2 or grid.cells.width < 2:
        return
    if not from_pandas and any(map(_is_quantity, first[2:])):
        return
    if not from_pandas and like_the_rest and not endpoint_pairs(first):
        return
    columns = grid.cells.get_columns()[: 2 if from_pandas else _MAX_COLUMNS_COMPARED]
    if any(_count_of(cell, columns) > 1 for cell in ends):
        return
    met_once = pl.concat(columns).is_unique().to_numpy().reshape(len(columns), -1)
    if np.mean(met_once[:, 1:].all(axis=0)) < 0.25:
        raise Fault(
            f"the row {listed(filled(first))} could be a header or an edge. "
            "Say which with --header or --no-header.",
            grid.line(0),
        )
    findings.tell("caution", f"the row {listed(ends)} taken as an edge (else --header)")


def _shape(cell: str) -> str:
    if _is_quantity(cell):
        return "quantity"
    return "letter" if len(cell) == 1 else "code" if re.search(r"\d", cell) else "word"


def _without_totals(body: Grid, findings: Findings) -> Grid:
    last = filled(body.cells.row(-1))
    if len(body) < 2 or not is_total(last[0]):
        return body
    if not all(map(is_number, last[1:])) or _count_of(last[0], body.cells.get_columns()) > 1:
        return body
    findings.tell("skipped", f"the totals on line {body.line(-1)} skipped")
    return body.rows(0, len(body) - 1)


def _count_of(cell: str, columns: Sequence[pl.Series]) -> int:
    return sum(int((column == cell).sum()) for column in columns)


def _without_repeats_of(header: Row, body: Grid, findings: Findings) -> Grid:
    """Files that were joined end to end repeat their header."""
    named = [(at, name) for at, name in enumerate(header) if name and not is_number(name)][:3]
    if len(named) < 2:
        return body
    repeats = np.logical_and.reduce([body.column(at).eq_missing(name) for at, name in named])
    if not repeats.any() or repeats.all():
        return body
    findings.tell("skipped", f"{count(int(repeats.sum()), 'repeat')} of the header skipped")
    return body.where(~repeats)
