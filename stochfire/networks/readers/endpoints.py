"""Which two columns of a table hold an edge's nodes."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import polars as pl

from stochfire.networks.readers.column_names import (
    IDENTITY,
    EndpointPair,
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

    def shuns(self, other: _Column) -> bool:
        """Whether no row has the two equal, though chance would give several such rows."""
        mine, theirs = Counter(self.cells.to_list()), Counter(other.cells.to_list())
        by_chance = sum(count * theirs[value] for value, count in mine.items()) / len(self.cells)
        return by_chance > 4 and not self.loop_share(other)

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
    if (
        table.header is None
        and width == 2
        and not any(is_fraction(row[1]) for row in table.body.head)
    ):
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
    if pairs and pairs[0].marker in ("1", "a") and pairs[0].first > 0:
        _check_not_nominations(table, pairs[0])
    return pairs[0][:2] if pairs else None


def _check_not_nominations(table: Table, pair: EndpointPair) -> None:
    """In "name, friend1, friend2", the friends are not each other's."""
    names, first = table.names, words(table.names[0])
    if not IDENTITY.issuperset(pair.stem) and first and (IDENTITY | {"ego"}).issuperset(first):
        raise Fault(
            f"each row could be an edge from {shown(names[pair.first])} to "
            f"{shown(names[pair.second])}, or the neighbors of {shown(names[0])}. Say which with "
            f"--endpoints {pair.first + 1},{pair.second + 1} or --format adjacency-list."
        )


def _are_bits(columns: list[_Column]) -> bool:
    """Whether these are more likely a piece of a matrix than many edges between 0 and 1."""
    return len(columns[0].cells) > 2 and all(column.values <= {"0", "1"} for column in columns)


def _by_values(table: Table, columns: list[_Column]) -> Pair:
    start = int(has_index(table))
    names = [words(name) for name in table.header or ()]
    if names[start : start + 2] in ([("id",), ("label",)], [("id",), ("name",)]):
        raise Fault(
            f"its columns ({listed(table.names)}) are those of a table of nodes. Give the table "
            "of edges, and this one as --node-table; or name two columns with --endpoints."
        )
    if _are_bits(columns[start:]):
        raise _unsure(table)
    if all(name and name[-1].isdigit() for name in names[start:]):  # Such as V1, V2, V3.
        return _by_position(table, columns, start)
    candidates = [
        at
        for at in range(start, len(columns))
        if columns[at].may_be_nodes and not is_attribute(table.names[at])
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
        if columns[-1].may_be_nodes or columns[-2].shared(columns[-1]):
            return plain
        raise _unsure(table, plain)  # More like nodes and their values.
    first, second, third = columns[start : start + 3]
    mostly_loops = first.loop_share(second) > 0.5 and third.is_numeric
    like_a_matrix = _are_bits(columns[start:]) or (len(table.body) > 2 and mostly_loops)
    if like_a_matrix or len(columns) - start > _MAX_UNNAMED_COLUMNS:
        raise _unsure(table, plain, timed)
    if _has_classes(columns[start:]):
        return timed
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


def _has_classes(columns: list[_Column]) -> bool:
    """Whether these are SocioPatterns' `t i j Ci Cj`, which ends with the two nodes' classes."""
    if [column.is_numeric for column in columns] != [True, True, True, False, False]:
        return False
    time, first, second, *classes = columns
    apart = not (time.shared(first) or first.loop_share(second))
    return apart and second.may_be_nodes and classes[0].shared(classes[1]) > 0


def _is_timed(first: _Column, second: _Column, third: _Column) -> bool | None:
    """Whether three columns are `t i j` and not `i j w`; None if they could be either."""
    if not first.may_be_nodes or not (second.is_numeric or third.is_numeric):
        return True
    if second.loop_share(third) > 0.01:  # No one meets themselves.
        return False
    as_plain, as_timed = first.likeness(second), second.likeness(third)
    times = first.cells.cast(pl.Float64, strict=False)
    many = len(times) >= _ENOUGH_ROWS
    if many and as_timed > 0.3 and as_timed > 5 * as_plain:
        return True if len(first.values) > 1 else None  # One value may be the hub of a star.
    if not times.is_sorted():
        return None if as_timed and not as_plain and len(times) > 4 else False
    ticking = len(first.values) > 1 and bool((times % 10 == 0).all())
    # Of three numbers, the two that are never equal where chance would make them so are the nodes.
    plain_shuns, timed_shuns = first.shuns(second), second.shuns(third)
    if timed_shuns and not plain_shuns:
        return True if len(first.values) > 1 else None
    has_repeats = len(set(zip(first.cells, second.cells, strict=True))) < len(times)
    if plain_shuns and not (timed_shuns or ticking or has_repeats):
        return False
    if not as_plain and as_timed > 0.15 and len(first.values) > 1:
        return True
    latest_node = second.cells.cast(pl.Float64, strict=False).max()
    beyond = isinstance(latest_node, float) and times[-1] > 2 * latest_node + 100
    like_nodes = as_timed > 2 * as_plain or (many and 2 * as_timed >= as_plain > 0)
    plain_loops = first.loop_share(second) and as_timed and 2 * as_timed >= as_plain
    apart = many and not as_plain and len(first.values) > 1 and len(third.values) > 10
    return None if ticking or beyond or like_nodes or plain_loops or apart else False


def _unsure(table: Table, *readings: Pair) -> Fault:
    names = table.names if table.header else [str(at + 1) for at in range(len(table.names))]
    flags = [f"--endpoints {shown(f'{names[a]},{names[b]}')}" for a, b in readings]
    return Fault(
        "it is not clear which two columns hold an edge's nodes; "
        + (f"the columns are {listed(names)}. " if table.header else "there is no header. ")
        + f"Name them, as in {' or '.join(flags) or '--endpoints 1,2'}."
        + " If it is a matrix, it is not square: see --format matrix."
        * (len(names) > 2 + (not table.header)),
        None if table.header else table.body.line(0),
    )
