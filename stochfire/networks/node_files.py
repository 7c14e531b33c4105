"""Lists of cases, suspects' probabilities, and tables of node attributes."""

from __future__ import annotations

import dataclasses
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from stochfire._files import PathLike
from stochfire._text import count
from stochfire.errors import InputError
from stochfire.networks.labels import Label, typed_form
from stochfire.networks.network import Network
from stochfire.networks.readers.column_names import find_column, is_attribute, words
from stochfire.networks.readers.columns import holds_numbers, read_numbers
from stochfire.networks.readers.endpoints import has_index
from stochfire.networks.readers.faults import Fault, blaming, listed, shown
from stochfire.networks.readers.node_table import is_label, only_label_column, read_node_table
from stochfire.networks.readers.table import Table, filled
from stochfire.networks.readers.values import is_missing, is_moment, typed_labels
from stochfire.networks.reading import Reading, ReadOptions

_PROBABILITY_WORDS = {"p", "prob", "probability", "chance", "risk", "likelihood"}
_STATUS_WORDS = {"status", "state", "result", "test", "infected", "case", "positive", "sick", "ill"}
_STATUS_WORDS |= {"vaccinated", "recovered", "immune", "infection", "pcr", "is", "has", "current"}
_NOT_A_CASE = {"negative", "neg", "healthy", "susceptible", "uninfected", "unvaccinated"}
_NOT_A_CASE |= {"negativ", "négatif", "negativo", "negatief", "not detected", "not infected"}
_FALSE = {"no", "false", "nein", "falsch", "non", "faux", "falso"}
_FLAGS = _FALSE | {"yes", "true", "0", "1", "0.0", "1.0", "y", "n"}
_TEST_WORDS = {"infected", "positive", "test", "tested", "pcr", "result", "confirmed"}
_COUNT_WORDS = {"by", "day", "days", "week", "onset"}
_NO = _NOT_A_CASE | _FALSE | {"0", "0.0", "n", "s", "r", "-", "recovered", ""}


def read_cases(
    path: PathLike,
    network: Network,
    column: str | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
) -> list[Label]:
    """The nodes that a file lists, each once, as the network's own labels.

    The file has a node a line, or all on one line, or is a table or a JSON list. `column` names
    the table's column of nodes, where that is not clear.
    """
    with blaming(os.fspath(path)):
        found = read_node_table(path, network, column, ReadOptions(sheet=sheet, encoding=encoding))
        table, body = found.table, found.table.body
        if table.header is None and column is None and body.cells.width > 1:
            if len(body) == 1 and not any(map(is_moment, body.head[0])):
                cells = filled(body.head[0])
                return list(dict.fromkeys(_label(network, cell, body.line(0)) for cell in cells))
            if len(found.label_columns) > 1 or _is_wrapped_list(table, network):
                raise Fault(
                    "several cells of a row could be nodes. Put one node on each line, or add a "
                    "header that calls the column of nodes 'id'.",
                    body.line(0),
                )
        at = only_label_column(found)
        _check_all_are_cases(table, at)
        return list(dict.fromkeys(_label(network, *each) for each in _cells(table, at)))


def read_node_values(
    path: PathLike,
    network: Network,
    column: str | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[Label, float]:
    """A number for each node that a table lists, such as a suspect's chance of being a source.

    The numbers are in `column`: by default the one with a name like "probability", or the only
    one that holds numbers.
    """
    options = ReadOptions(sheet=sheet, encoding=encoding, decimal=decimal)
    with blaming(os.fspath(path)):
        found = read_node_table(path, network, None, options)
        table, at = found.table, only_label_column(found)
        chosen = _value_column(table, at) if column is None else find_column(column, table.names)
        cells = table.body.column(chosen)
        numbers, fault, _ = read_numbers(cells, table.names[chosen], table.body, options.decimal)
        if fault:
            raise fault
        values: dict[Label, float] = {}
        for (cell, line), number in zip(_cells(table, at), numbers.tolist(), strict=True):
            if values.setdefault(_label(network, cell, line), number) != number:
                raise Fault(f"{shown(cell)} is listed again, with another value. Keep one.", line)
        return values


def with_node_table(network: Network, path: PathLike) -> Network:
    """`network` with a table's columns as node attributes, and the nodes that only it names."""
    with blaming(os.fspath(path)):
        found = read_node_table(path, network, None, ReadOptions())
        table, at = found.table, only_label_column(found)
        rows, added = _rows_by_node(table, at, network)
    size = network.num_nodes + len(added)
    attributes = {
        name: (*values, *[None] * len(added)) for name, values in network.node_attributes.items()
    }
    for column, name in enumerate(table.names):
        if column != at and not (column == 0 and has_index(table)):
            values = _attribute(table, column)
            attributes[name] = tuple(values[rows[i]] if i in rows else None for i in range(size))
    phrase = f"{Path(path).name} describes {count(len(rows), 'node')}"
    if added:  # A misspelt node is added too, so the user is shown some.
        phrase += f" and adds {len(added):,} without contacts, such as {listed(added[:3])}"
    old = network.reading or Reading("", f"Made {network.name}.")
    details = (*old.details, ("node table", phrase))
    return dataclasses.replace(
        network,
        labels=(*network.labels, *added),
        indptr=np.pad(network.indptr, (0, len(added)), mode="edge"),
        reading=dataclasses.replace(old, summary=f"{old.summary} {phrase}.", details=details),
        _node_columns=attributes,
        _positions=None if added else network._positions,
    )


def _cells(table: Table, column: int) -> list[tuple[str, int]]:
    cells, body = table.body.column(column), table.body
    if cells.null_count():
        line = body.line(cells.is_null().arg_true()[0])
        raise Fault("the row names no node. Fill it in, or delete the row.", line)
    return list(zip(cells.to_list(), body.lines.tolist(), strict=True))


def _label(network: Network, cell: str, line: int) -> Label:
    try:
        return network.labels[network.index(cell)]
    except InputError as error:
        header = " If the line is a header, call the column 'id'." * (line == 1)
        raise Fault(f"{error}{header}", line) from None


def _is_wrapped_list(table: Table, network: Network) -> bool:
    rows = [filled(row) for row in table.body.head]
    return any(len(row) > 1 and all(is_label(network, cell) for cell in row) for row in rows)


def _check_all_are_cases(table: Table, label_column: int) -> None:
    """A table of everyone, with a column that says who is a case, is not a list of cases."""
    for at, name in enumerate(table.names):
        values = set(table.body.column(at).fill_null("").str.to_lowercase().unique())
        is_status = _STATUS_WORDS.issuperset(words(name)) and len(values) <= 5
        if values <= _FLAGS and table.header and not _COUNT_WORDS.intersection(words(name)):
            is_alone = (at, len(table.names)) == (1, 2) and not is_attribute(name)
            is_status = is_status or is_alone or bool(_TEST_WORDS.intersection(words(name)))
        # A table's only attribute is there for a reason, whatever it is called.
        negative = _NO if is_status else _NOT_A_CASE | (_FALSE if len(table.names) == 2 else set())
        if at == label_column:
            if values <= {"0", "1"} and len(table.body) > 3:
                raise Fault("it holds only 0 and 1, like a flag a node. List the nodes themselves.")
        elif len(values) > 1 and values & negative:
            raise Fault(
                f"the column {shown(name)} has the values {listed(sorted(values))}, so not every "
                "row seems meant. Keep only the rows that are, or delete that column."
            )


def _value_column(table: Table, label_column: int) -> int:
    names = table.names
    others = [at for at in range(int(has_index(table)), len(names)) if at != label_column]
    named = [at for at in others if _PROBABILITY_WORDS.intersection(words(names[at]))]
    numeric = [at for at in others if holds_numbers(table.body.column(at))]
    found = [at for at in named if at in numeric] or named or numeric
    if len(found) > 1:
        raise Fault(
            f"the columns {listed(names[at] for at in found)} all hold numbers. "
            "Call the one you mean 'probability', and no other by such a name."
        )
    if not found:
        raise Fault("it has no column of numbers. Give each row a node and its probability.")
    return found[0]


def _rows_by_node(
    table: Table, column: int, network: Network
) -> tuple[dict[int, int], list[Label]]:
    """Each node's row, and the labels of the nodes that the network does not have."""
    rows: dict[int, int] = {}
    added: dict[str, int] = {}
    for row, (cell, line) in enumerate(_cells(table, column)):
        node = network._index_as_typed(typed_form(cell))
        if node is None:
            node = added.setdefault(cell, network.num_nodes + len(added))
        earlier = rows.setdefault(node, row)
        if earlier != row and table.body.cells.row(earlier) != table.body.cells.row(row):
            raise Fault(f"{shown(cell)} is listed again, with other values. Keep one row.", line)
    if len(added) == len(rows):
        raise Fault(
            f"it names no node of {network.name}: its labels look like {listed(list(added)[:3])}, "
            f"and the network's like {listed(network.labels[:3])}. Use the same in both."
        )
    numbered = all(isinstance(label, int) for label in network.labels)
    return rows, typed_labels(list(added)) if numbered else list(added)


def _attribute(table: Table, column: int) -> list[Any]:
    """Numbers if every value is one; codes such as 007 or 3B stay text."""
    cells = table.body.column(column)
    texts: list[Any] = cells.to_list()
    if not holds_numbers(cells) or cells.str.contains(r"^0[0-9]").any():
        return texts
    numbers = read_numbers(cells, "", table.body, None).values.tolist()
    pairs = list(zip(numbers, texts, strict=True))
    if any(not math.isfinite(number) and not is_missing(text) for number, text in pairs):
        return texts
    present = [number for number in numbers if math.isfinite(number)]
    kind = int if all(number.is_integer() for number in present) else float
    return [kind(number) if math.isfinite(number) else None for number in numbers]
