"""Which two columns of a table hold an edge's nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stochfire.networks.readers.column_names import (
    IDENTITY,
    EndpointPair,
    endpoint_pairs,
    find_column,
    is_attribute,
    words,
)
from stochfire.networks.readers.faults import Fault, Findings, listed, shown
from stochfire.networks.readers.table import Table, is_row_numbers
from stochfire.networks.readers.time_or_weight import evidence_for_weight
from stochfire.networks.readers.values import is_fraction, is_moment, is_number

_SAMPLE_ROWS = 20_000
_MAX_UNNAMED_COLUMNS = 6
_MAX_COMPARED_COLUMNS = 30
# Evidence, in nats: below the first `t i j` is read, above the second `i j w`, and past the third
# either way no caution is given.
_FOR_TIME, _FOR_WEIGHT, _BEYOND_DOUBT = -5.0, 1.0, 9.0
_AXES = [("x",), ("y",)], [("start",), ("end",)]
_INFECTOR = {"infector", "by", "source", "donor"}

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

    @cached_property
    def integers(self) -> NDArray[np.int64] | None:
        """The cells as numbers, if all are whole."""
        numbers = self.cells.cast(pl.Float64, strict=False).to_numpy()
        is_whole = (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()
        return numbers.astype(np.int64) if is_whole else None

    def shared(self, other: _Column) -> int:
        return len(self.values & other.values)

    def loop_share(self, other: _Column) -> float:
        return int((self.cells == other.cells).sum()) / len(self.cells)


def choose_endpoints(table: Table, asked: Sequence[str | int] | None, findings: Findings) -> Pair:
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
        return _by_position(table, columns, 0, findings)
    return _by_name(table) or _by_values(table, columns, findings)


def has_index(table: Table) -> bool:
    """Whether the first column is the row names that pandas and R write."""
    if table.header is None or len(table.header) < 3:
        return False
    name, cells = words(table.header[0]), table.body.column(0)
    if name in ((), ("unnamed", "0")):
        return cells.n_unique() == len(cells) or is_row_numbers(cells.head(2))
    numbering = "x", "1", "id", "no", "nr", "row", "index", "edge", "edge id"
    return " ".join(name) in numbering and is_row_numbers(cells)


def _by_name(table: Table) -> Pair | None:
    pairs = [
        pair
        for pair in endpoint_pairs(table.header or ())
        if not is_moment(table.body.head[0][pair.first])
    ]
    pairs = [pair for pair in pairs if pair.marker not in ("row", "start")] or pairs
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


def _by_values(table: Table, columns: list[_Column], findings: Findings) -> Pair:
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
        return _by_position(table, columns, start, findings)
    candidates = [
        at
        for at in range(start, len(columns))
        if columns[at].may_be_nodes and not is_attribute(table.names[at])
    ]
    if len(candidates) == 1 and start and names[0] == ("id",):
        candidates.insert(0, 0)  # People numbered in order, each with the one who infected them.
    if len(candidates) < 2:
        first, second = columns[start : start + 2]
        are_names = len(columns) - start == 2 and not first.is_numeric
        if (are_names or names[start : start + 2] in _AXES) and first.shared(second):
            return start, start + 1
        raise _unsure(table)
    ranked = sorted(
        ((columns[a].shared(columns[b]), (a, b)) for a, b in itertools.combinations(candidates, 2)),
        key=lambda scored: -scored[0],
    )
    (shared, best), *others = ranked
    if _INFECTOR.intersection(names[best[1]]) and not _INFECTOR.intersection(names[best[0]]):
        best = best[1], best[0]
    if not others:
        if shared or len(columns) - start == 2 or not any(columns[at].is_numeric for at in best):
            return best
    elif shared > 2 * others[0][0] and columns[best[0]].loop_share(columns[best[1]]) < 0.2:
        return best
    raise _unsure(table, best)


def _by_position(table: Table, columns: list[_Column], start: int, findings: Findings) -> Pair:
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
    if not second.is_numeric and len(second.values) == 1 and _is_link(min(second.values)):
        return start, start + 2
    evidence = _evidence_for_weight(first, second, third)
    if _FOR_TIME < evidence < _FOR_WEIGHT:
        raise _unsure(table, plain, timed)
    ends, other = (plain, timed) if evidence > 0 else (timed, plain)
    if not all(columns[at].may_be_nodes for at in ends):
        raise _unsure(table)
    # Among whole numbers, the evidence has weighed what the first three columns share.
    weighed = all(column.integers is not None for column in (first, second, third))
    _check_no_rival(table, columns, ends, start + 3 * weighed, start)
    spare = third if ends == plain else first
    if not weighed and spare.may_be_nodes and not columns[ends[0]].shared(columns[ends[1]]):
        if not (second.is_numeric or third.is_numeric) and len(second.values) < len(third.values):
            raise _unsure(table, ends, (start, start + 2))  # Such as "ann knows bob".
        evidence = 0
    if abs(evidence) < _BEYOND_DOUBT:
        findings.tell(
            "caution",
            f"the nodes' columns are a guess (else --endpoints {other[0] + 1},{other[1] + 1})",
        )
    return ends


def _check_no_rival(
    table: Table, columns: list[_Column], ends: Pair, settled: int, start: int
) -> None:
    """Refuse if two columns, not both before `settled`, share far more values than `ends` do."""
    shared = columns[ends[0]].shared(columns[ends[1]])
    for a, b in itertools.combinations(range(start, len(columns)), 2):
        are_classes = ends[0] > start and a > ends[1]
        least = max(5 if columns[a].is_numeric else 1, 2 * shared + 1)
        if b >= settled and not are_classes and columns[a].shared(columns[b]) >= least:
            raise _unsure(table, ends, (a, b))


def _is_link(cell: str) -> bool:
    return set(cell) <= set("-=<>→")


def _has_classes(columns: list[_Column]) -> bool:
    """Whether these are SocioPatterns' `t i j Ci Cj`, which ends with the two nodes' classes."""
    if [column.is_numeric for column in columns] != [True, True, True, False, False]:
        return False
    time, first, second, *classes = columns
    apart = not (time.shared(first) or first.loop_share(second))
    return apart and second.may_be_nodes and classes[0].shared(classes[1]) > 0


def _evidence_for_weight(first: _Column, second: _Column, third: _Column) -> float:
    """Positive if three columns are `i j w`, negative if they are `t i j`."""
    if first.integers is not None and second.integers is not None and third.integers is not None:
        return evidence_for_weight(first.integers, second.integers, third.integers)
    if not (second.may_be_nodes and third.may_be_nodes):
        return math.inf
    if not (first.is_numeric or first.is_moments):
        is_marker = len(first.values) == 1 and second.is_numeric and third.is_numeric
        return 0 if is_marker else math.inf  # Such as "e 1 2".
    if not first.may_be_nodes or not (second.is_numeric or third.is_numeric):
        return -math.inf
    return math.inf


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
