"""Which two columns of a table hold an edge's nodes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property

import polars as pl

from stochfire.networks.readers.column_names import (
    endpoint_pairs,
    find_column,
    is_attribute,
    words,
)
from stochfire.networks.readers.faults import Fault, listed, shown
from stochfire.networks.readers.table import Table, is_row_numbers
from stochfire.networks.readers.values import is_fraction, is_moment, is_number

_SAMPLE_ROWS = 20_000
_MAX_UNNAMED_COLUMNS = 6
_MAX_COMPARED_COLUMNS = 30
_ENOUGH_ROWS = 30

Pair = tuple[int, int]


class _Column:
    """A sample of a column, spread over the whole table."""

    def __init__(self, cells: pl.Series) -> None:
        self.cells = cells.gather_every(1 + len(cells) // _SAMPLE_ROWS)
        few = self.cells.drop_nulls().gather_every(1 + len(self.cells) // 200).to_list()
        self.is_numeric = all(map(is_number, few))
        self.is_moments = bool(few) and all(map(is_moment, few))
        self.may_be_nodes = bool(few) and not self.is_moments and not any(map(is_fraction, few))

    @cached_property
    def values(self) -> set[str]:
        return set(self.cells.drop_nulls().to_list())

    def shared(self, other: _Column) -> int:
        return len(self.values & other.values)

    def likeness(self, other: _Column) -> float:
        return self.shared(other) / max(1, len(self.values | other.values))

    def loop_share(self, other: _Column) -> float:
        return int((self.cells == other.cells).sum()) / len(self.cells)


def choose_endpoints(table: Table, asked: Sequence[str | int] | None) -> Pair:
    """The columns that the user names, or else the header, or else the values."""
    if asked:
        first, second = (find_column(each, table.names) for each in asked)
        if first == second:
            raise Fault("--endpoints names one column twice. Name two.")
        return first, second
    width = table.body.cells.width
    if width < 2:
        raise Fault(
            f"it has one column ({shown(table.body.head[0][0])}), and an edge needs two. "
            "If the cells are not split rightly, give the --delimiter.",
            table.body.line(0),
        )
    if table.header is None and width == 2:
        return 0, 1
    columns = [_Column(table.body.column(at)) for at in range(min(width, _MAX_COMPARED_COLUMNS))]
    if table.header is None:
        return _by_position(table, columns, 0)
    return _by_name(table) or _by_values(table, columns)


def has_index(table: Table) -> bool:
    """Whether the first column is the row names that pandas and R write."""
    if table.header is None or len(table.header) < 3:
        return False
    name, cells = words(table.header[0]), table.body.column(0)
    if name in ((), ("unnamed", "0")):
        return cells.n_unique() == len(cells) or is_row_numbers(cells.head(2))
    numbering = ("x",), ("1",), ("id",), ("no",), ("row",), ("index",), ("edge",), ("edge", "id")
    return name in numbering and is_row_numbers(cells)


def _by_name(table: Table) -> Pair | None:
    pairs = [
        pair
        for pair in endpoint_pairs(table.header or ())
        if not is_moment(table.body.head[0][pair.first])
    ]
    if len({pair.marker for pair in pairs}) > 1:
        pairs = [pair for pair in pairs if pair.marker == "source" and not pair.stem] or pairs
    if len(pairs) > 1 and len({pair.marker for pair in pairs}) == 1:
        # Names beside ids are the same nodes twice, and ids are the surer to be distinct.
        bare = [pair for pair in pairs if not pair.stem]
        pairs = bare or [pair for pair in pairs if "id" in pair.stem] or pairs
    if len(pairs) > 1:
        raise _unsure(table, pairs[0][:2], pairs[1][:2])
    return pairs[0][:2] if pairs else None


def _by_values(table: Table, columns: list[_Column]) -> Pair:
    start = int(has_index(table))
    names = [words(name) for name in table.header or ()]
    if names[start : start + 2] in ([("id",), ("label",)], [("id",), ("name",)]):
        raise Fault(
            f"its columns ({listed(table.names)}) are those of a table of nodes. Give the table "
            "of edges, and this one as --node-table; or name two columns with --endpoints."
        )
    if all(name and name[-1].isdigit() for name in names[start:]):  # Such as V1, V2, V3.
        return _by_position(table, columns, start)
    candidates = [
        at
        for at in range(start, len(columns))
        if columns[at].may_be_nodes and not is_attribute(table.header and table.header[at])
    ]
    if len(candidates) < 2:
        if len(columns) - start == 2 and columns[start].shared(columns[start + 1]):
            return start, start + 1
        raise _unsure(table)
    ranked = sorted(
        ((columns[a].shared(columns[b]), (a, b)) for a, b in itertools.combinations(candidates, 2)),
        key=lambda scored: -scored[0],
    )
    (shared, best), *others = ranked
    if not others:
        if shared or len(columns) - start == 2 or not any(columns[at].is_numeric for at in best):
            return best
    elif shared > 2 * others[0][0] and columns[best[0]].loop_share(columns[best[1]]) < 0.2:
        return best
    raise _unsure(table, best)


def _by_position(table: Table, columns: list[_Column], start: int) -> Pair:
    """Without names: the first two columns, or the next two after a time."""
    plain, timed = (start, start + 1), (start + 1, start + 2)
    if len(columns) - start == 2:
        return plain
    first, second, third = columns[start : start + 3]
    only_bits = all(column.values <= {"0", "1"} for column in columns[start:])
    mostly_loops = first.loop_share(second) > 0.5 and third.is_numeric
    like_a_matrix = len(table.body) > 2 and (only_bits or mostly_loops)
    if like_a_matrix or len(columns) - start > _MAX_UNNAMED_COLUMNS:
        raise _unsure(table, plain, timed)
    if (first.is_numeric or first.is_moments) and second.may_be_nodes and third.may_be_nodes:
        is_timed = _is_timed(first, second, third)
        if is_timed is None:
            raise _unsure(table, plain, timed)
        if is_timed:
            return timed
    if not (first.may_be_nodes and second.may_be_nodes):
        raise _unsure(table)
    for a, b in itertools.combinations(range(start, len(columns)), 2):
        least = 5 if columns[a].is_numeric else 1
        if columns[a].shared(columns[b]) >= max(least, 2 * first.shared(second) + 1):
            raise _unsure(table, plain, (a, b))
    return plain


def _is_timed(first: _Column, second: _Column, third: _Column) -> bool | None:
    """Whether three columns are `t i j` and not `i j w`; None if they could be either."""
    if not first.may_be_nodes or not (second.is_numeric or third.is_numeric):
        return True
    as_plain, as_timed = first.likeness(second), second.likeness(third)
    times = first.cells.cast(pl.Float64, strict=False)
    in_order = times.is_sorted()
    if not as_timed:
        # Too few rows to overlap: a clock still runs far beyond the numbers of the nodes.
        clock = in_order and not as_plain and third.is_numeric and (times >= 1e8).all()
        return None if clock else False
    if second.loop_share(third) > 0.01:  # No one meets themselves.
        return False
    many = len(times) >= _ENOUGH_ROWS
    if as_timed > 2 * as_plain:
        sure = (many and as_timed > 0.3) or (not as_plain and len(first.values) > 1 and in_order)
        return True if sure else None if in_order or not as_plain else False
    if in_order and 2 * as_timed >= as_plain and (many or first.loop_share(second)):
        return None
    return False


def _unsure(table: Table, *readings: Pair) -> Fault:
    names = table.names if table.header else [str(at + 1) for at in range(len(table.names))]
    flags = [f"--endpoints {shown(f'{names[a]},{names[b]}')}" for a, b in readings]
    return Fault(
        "it is not clear which two columns hold an edge's nodes; "
        + (f"the columns are {listed(names)}. " if table.header else "there is no header. ")
        + f"Name them, as in {' or '.join(flags) or '--endpoints 1,2'}."
        + " If it is a matrix, it is not square: see --format matrix." * (len(names) > 3),
        None if table.header else table.body.line(0),
    )
