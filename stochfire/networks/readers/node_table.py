"""Tables with a node a row. The network's labels show how to split them and where they begin."""

from __future__ import annotations

import difflib
import itertools
import re
import warnings
from dataclasses import replace
from typing import NamedTuple

from stochfire._files import PathLike
from stochfire.networks.labels import label_from_json, typed_form
from stochfire.networks.network import Network
from stochfire.networks.readers.archive import Content, unpack
from stochfire.networks.readers.column_names import (
    IDENTITY,
    find_column,
    is_attribute,
    is_heading,
    words,
)
from stochfire.networks.readers.endpoints import has_index
from stochfire.networks.readers.faults import Fault, Findings, listed, shown
from stochfire.networks.readers.grid import (
    DELIMITERS,
    SAMPLE_ROWS,
    Grid,
    Row,
    grid_of,
    split_line,
    split_text,
)
from stochfire.networks.readers.node_link import parse_json
from stochfire.networks.readers.table import (
    MAX_TITLE_ROWS,
    Table,
    filled,
    is_row_numbers,
    table_from,
)
from stochfire.networks.readers.text import decode
from stochfire.networks.readers.values import is_missing, is_moment, is_number
from stochfire.networks.reading import ReadOptions

_WHOLE_LINES = "\x1f"
_SAMPLE_BYTES = 1 << 15
_UNNAMED = ("x",), ("v", "1"), ("column", "1")
_FROM_PANDAS = "0", "Unnamed: 0"
_OTHERS = {"by", "infector"}
_TITLE_WORDS = {"cases", "list", "export", "exported", "report", "table", "suspects"}


class NodeTable(NamedTuple):
    """A table, and the columns that could name its nodes, the likeliest first."""

    table: Table
    label_columns: list[int]


def read_node_table(
    path: PathLike, network: Network, column: str | None, options: ReadOptions
) -> NodeTable:
    """The table in a text file, a workbook, or a JSON list or mapping."""
    grid = _read_grid(unpack(path, None, Findings()), network, options)
    start, has_header = _find_start(grid, network)
    table = table_from(grid, start, has_header, Findings())
    if column is not None:
        return NodeTable(table, [find_column(column, table.names)])
    columns = _label_columns(table, network)
    for cell in _doubtful_headings(grid.head[:start], table.header, columns[0])[:1]:
        warnings.warn(
            f"{path}: {shown(cell)} is no node, and is taken as a heading. If it should be a "
            "node, mend it; else begin with a header that calls the column 'id'.",
            stacklevel=3,
        )
    return NodeTable(table, columns)


def _doubtful_headings(titles: list[Row], header: Row | None, column: int) -> list[str]:
    """The text above the nodes that could be a misspelt one."""
    name = header[column] if header else None
    texts = [name] if name and name not in _FROM_PANDAS and not _is_plain_heading(name) else []
    if not any(map(_is_plain_heading, filled(header or []))):
        texts += [" ".join(filled(row)) for row in titles]
    return [text for text in texts if not _TITLE_WORDS.intersection(words(text))]


def is_label(network: Network, cell: str | None) -> bool:
    """Whether a cell names a node."""
    return cell is not None and network._index_as_typed(typed_form(cell)) is not None


def _read_grid(content: Content, network: Network, options: ReadOptions) -> Grid:
    if content.is_workbook:
        from stochfire.networks.readers.workbook import FILTERED, read_sheets

        findings = Findings()
        sheets = read_sheets(content, options, findings)
        if FILTERED in findings.notable:
            raise Fault(
                "a sheet has a filter, and its hidden rows may not be meant. "
                "Clear the filter, or copy the rows you mean to a new workbook."
            )
        found = [name for name, grid in sheets.items() if _rows_with_labels(grid.head, network)]
        if len(found) > 1:
            raise Fault(f"the sheets {listed(found)} each name nodes. Save the one you mean alone.")
        return sheets[(found or list(sheets))[0]]
    shared = network.reading.encoding if network.reading else None
    data = decode(content.data, options.encoding, Findings(), fallback=shared)
    if content.suffix == ".json" or re.match(rb'\s*(\[\s*["\d\[{]|\{\s*")', data):
        return _json_grid(data, network)
    lines = [
        line
        for line in data[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")
        if line.strip() and not line.startswith(("# ", "%"))
    ][:SAMPLE_ROWS]
    marks = [_WHOLE_LINES, *DELIMITERS]
    if _has_spaced_labels(network) and not any(re.search(r'"| [\d.]', line) for line in lines):
        marks.remove(" ")  # Else the unknown "Ann Smith" would be taken for "Ann".
    delimiter = max(marks, key=lambda each: _most_labels_in_a_column(lines, each, network))
    if " " in marks and not _most_labels_in_a_column(lines, delimiter, network):
        return split_text(data, options, Findings())
    return split_text(data, replace(options, delimiter=delimiter), Findings())


def _has_spaced_labels(network: Network) -> bool:
    return any(isinstance(label, str) and " " in label for label in network.labels[:10_000])


def _most_labels_in_a_column(lines: list[str], delimiter: str, network: Network) -> int:
    columns = itertools.zip_longest(*(split_line(line, delimiter)[:100] for line in lines))
    return max((sum(is_label(network, cell) for cell in cells) for cells in columns), default=0)


def _rows_with_labels(rows: list[Row], network: Network) -> int:
    return sum(any(is_label(network, cell) for cell in row) for row in rows)


def _json_grid(data: bytes, network: Network) -> Grid:
    document = parse_json(data)
    if isinstance(document, dict) and len(document) == 1:
        (inner,) = document.values()
        document = inner if isinstance(inner, list | dict) else document
    rows: list[list[object]]
    if not document or not isinstance(document, list | dict):
        raise Fault("the JSON is neither a list of nodes nor a mapping from them. Make it one.")
    if isinstance(document, dict):
        rows = [["id", "value"], *map(list, document.items())]
    elif all(isinstance(record, dict) for record in document):
        keys = list(dict.fromkeys(key for record in document for key in record))
        rows = [keys, *([record.get(key) for key in keys] for record in document)]
    elif all(isinstance(each, list) and len(each) == 2 for each in document) and not any(
        isinstance(label, tuple) for label in network.labels[:10_000]
    ):
        rows = [["id", "value"], *document]
    else:
        rows = [["id"], *([label] for label in document)]
    cells = [[_json_text(value) for value in row] for row in rows]
    grid = grid_of(cells, [0] * len(cells))
    if not len(grid):
        raise Fault("the JSON names no nodes. Check the export.")
    return grid


def _json_text(value: object) -> str | None:
    text = typed_form(label_from_json(value)).encode(errors="replace").decode()
    return None if value is None else text


def _find_start(grid: Grid, network: Network) -> tuple[int, bool]:
    """The first row of the table, and whether it is a header. A misspelt case is no header."""
    head = grid.head[:MAX_TITLE_ROWS]
    top = head[0]
    if top[0] is None and len(head) > 1 and (top[1] == "0" or not is_label(network, top[1])):
        return 0, True  # Above the index that pandas and R write.
    known = (at for at, row in enumerate(head) if _rows_with_labels([row], network))
    first_known = next(known, None)
    if first_known is None:
        return 0, _is_header(head[0], head[-1:], network)
    rows = head[first_known:]
    headers = [at for at in range(first_known) if _is_header(head[at], rows, network)]
    # Under a full row of headings, text over numbers is a case that the network lacks.
    full = [at for at in headers if len(filled(head[at])) >= len(filled(rows[0]))]
    headed = [at for at in full if _is_plain_heading(filled(head[at])[0])]
    if headers:
        return (headed or headers)[-1], True
    spaced = _has_spaced_labels(network)
    for at, row in enumerate(head[:first_known]):
        cells = filled(row)
        prose = " ".join(cells) if grid.delimiter == " " or len(cells) == 1 else ""
        is_prose = " " in prose and not spaced and not is_number(cells[0])
        if not (is_prose or _TITLE_WORDS.intersection(words(prose))):
            return at, False
    return first_known, False


def _is_header(row: Row, rows_below: list[Row], network: Network) -> bool:
    cells, data_row = filled(row), rows_below[0]
    if any(map(is_number, cells)) or len(cells) < len(filled(data_row)) - 1:
        return False
    if not is_heading(cells[0]) and _is_like_the_rest(row, rows_below):
        return False
    if any(is_number(below) and not is_missing(c) for c, below in zip(row, data_row, strict=True)):
        return len(cells) > 1 or not re.search(r"\d", cells[0]) or words(cells[0]) in _UNNAMED
    if _is_plain_heading(cells[0]):
        return True
    labels = [str(label) for label in network.labels[:10_000]]
    misspelt = difflib.get_close_matches(cells[0][:100], labels, n=1, cutoff=0.8)
    # "ward A" or "student" is a value, not a heading, over others of its kind.
    columns = zip(row, *rows_below, strict=True)
    headed = any(is_heading(top) and not any(map(is_heading, below)) for top, *below in columns)
    return headed and not misspelt


def _is_plain_heading(cell: str) -> bool:
    return words(cell) in _UNNAMED or all(is_heading(word) for word in words(cell) or [""])


def _is_like_the_rest(row: Row, rows_below: list[Row]) -> bool:
    """Whether a cell is a date over dates, or a value that recurs in its column."""
    return any(
        top is not None and (top in below or (is_moment(top) and is_moment(below[0])))
        for top, *below in zip(row, *rows_below, strict=True)
    )


def _label_columns(table: Table, network: Network) -> list[int]:
    """The columns that hold the most labels, if they differ; a name such as "id" goes first."""
    body = table.body
    columns = list(zip(*body.head, strict=True))
    counts = [sum(is_label(network, cell) for cell in cells) for cells in columns]
    candidates = list(range(len(columns)))
    if table.header is None:
        # Ages and days are labels too where nodes are numbered, so a sound first column wins.
        if 2 * counts[0] > len(body.head) and counts[0] < max(counts):
            return [0]
    else:
        names = [words(name) for name in table.header]
        unnamed_index = names[0] in ((), ("unnamed", "0")) and len(names) > 1
        others = [at for at in candidates[1:] if not is_attribute(table.header[at])]
        if (unnamed_index or has_index(table)) and names[0] != ("id",):
            holds_labels = [at for at in others if 2 * counts[at] > len(body.head)]
            if not holds_labels and len(names) == 2 and names[1] == ("x",):
                holds_labels = [1] * (2 * counts[1] > len(body.head))
            candidates = holds_labels or [0]
        else:
            candidates = [0] * (not is_attribute(table.header[0])) + others or candidates
        # Cases that are numbered 1, 2, 3 may be named by another column.
        counted = len(body) > 1 and is_row_numbers(body.column(0)) and "case" in names[0]
        identity = IDENTITY if counted else IDENTITY | {"case", "cases"}
        # Who infected a case is another node, even where the cases themselves are misspelt.
        candidates = [at for at in candidates if not _OTHERS.intersection(names[at])] or candidates
        named = [at for at in candidates if identity.intersection(names[at]) and counts[at]]
        candidates = named or candidates
    most = max(counts[at] for at in candidates)
    # Under a header, one misspelt node must not hand the choice to another column.
    enough = most / 2 if table.header else most
    best = {columns[at]: at for at in reversed(candidates) if counts[at] >= enough}
    return sorted(best.values())[: None if most else 1]


def only_label_column(found: NodeTable) -> int:
    """The column of nodes, which is the first where there is no header."""
    table, columns = found
    if len(columns) > 1 and table.header is not None:
        names = [table.names[at] for at in columns]
        raise Fault(
            f"the columns {listed(names)} could each name the nodes. Keep only the one that does."
        )
    return columns[0]
