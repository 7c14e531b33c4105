"""Matrix Market files, also as Network Repository writes them, which SciPy refuses."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stochfire._text import count
from stochfire.networks.readers.columns import read_numbers
from stochfire.networks.readers.draft import Draft, check_declared_nodes
from stochfire.networks.readers.faults import Fault, Findings, shown
from stochfire.networks.readers.grid import Grid, split_text
from stochfire.networks.readers.table import filled
from stochfire.networks.readers.two_mode import name_sides
from stochfire.networks.readers.values import whole_number
from stochfire.networks.reading import ReadOptions

Entries = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64] | None]


def read_matrix_market(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """The nodes are numbered from 1, as in the file."""
    banner = re.match(rb"(?i)\s*%+\s*matrixmarket(.*)", data)
    kinds = banner[1].decode().lower().split() if banner else []
    if "complex" in kinds:
        raise Fault("the matrix is complex, and a contact has a real weight. Save its modulus.", 1)
    symmetric = any(kind.endswith("symmetric") for kind in kinds)
    grid = split_text(data, replace(options, delimiter=options.delimiter or " "), Findings())
    dense = "array" in kinds
    (height, width), body = (_array_size if dense else _coordinate_size)(grid)
    two_mode = height != width or bool(options.bipartite)
    check_declared_nodes(height + width * two_mode, len(data), grid.line(0))
    if dense:
        tails, heads, weights = _array(body, height, width, symmetric, "skew-symmetric" in kinds)
    else:
        tails, heads, weights = _coordinates(body, height, width)

    draft = Draft("matrix-market", "Matrix Market", range(1, height + 1), tails, heads)
    if weights is not None:
        edges = weights != 0
        if not dense and not edges.all():
            findings.tell("dropped", f"{count(int((~edges).sum()), 'zero')} dropped")
        draft.tails, draft.heads = tails[edges], heads[edges]
        draft.columns["weight"] = weights[edges]
    draft.one_way = False if symmetric else None
    draft.counts_rows = False
    if two_mode:
        draft.heads = draft.heads + height
        name_sides(draft, [*range(1, height + 1)], [*range(1, width + 1)], findings)
    return draft


def _whole_numbers(cells: list[str], expected: int) -> list[int] | None:
    numbers = [number for cell in cells if (number := whole_number(cell)) is not None]
    return numbers if len(numbers) == len(cells) == expected else None


def _coordinate_size(grid: Grid) -> tuple[list[int], Grid]:
    stated = _whole_numbers(filled(grid.head[0]), 3)
    commented = _whole_numbers(grid.comments[-1].lstrip("%").split(), 3) if grid.comments else None
    if commented and commented[2] == len(grid):
        return commented[:2], grid
    if stated and stated[2] == len(grid) - 1:
        return stated[:2], grid.rows(1).trimmed()
    if size := commented or stated:
        cause = f"it states {size[2]:,} entries and has {len(grid) - (not commented):,}."
    else:
        cause = "the line that gives the rows, columns and entries is missing."
    raise Fault(
        f"{cause} If it is cut short, fetch it again. To read its rows as they are, use "
        f"--format edges --skip-lines {grid.line(0) - (not stated or bool(commented))}.",
        grid.line(0),
    )


def _array_size(grid: Grid) -> tuple[list[int], Grid]:
    size = _whole_numbers(filled(grid.head[0]), 2)
    if not size:
        raise Fault("the numbers of rows and columns should be here. Add them.", grid.line(0))
    return size, grid.rows(1).trimmed()


def _coordinates(body: Grid, height: int, width: int) -> Entries:
    if not len(body):
        return np.empty(0, np.int32), np.empty(0, np.int32), None
    uneven = np.flatnonzero((body.widths != body.widths[0]) | (body.widths < 2) | (body.widths > 3))
    if len(uneven):
        raise Fault(
            "an entry is a row and a column, and in all entries or none a value. Mend this one.",
            body.line(uneven[0]),
        )
    weights = _values(body, 2) if body.cells.width > 2 else None
    return _positions(body, 0, height), _positions(body, 1, width), weights


def _positions(body: Grid, column: int, size: int) -> NDArray[np.int32]:
    numbers = body.column(column).cast(pl.Int64, strict=False).fill_null(0).to_numpy()
    outside = np.flatnonzero((numbers < 1) | (numbers > size))
    if len(outside):
        cell = body.column(column)[int(outside[0])]
        raise Fault(
            f"{shown(cell)} is not a position from 1 to {size:,}. Mend it, or the stated size.",
            body.line(outside[0]),
        )
    return np.asarray(numbers - 1, dtype=np.int32)


def _values(body: Grid, column: int) -> NDArray[np.float64]:
    values, fault, _ = read_numbers(body.column(column), "the value", body, None)
    if fault:
        raise fault
    return values


def _array(body: Grid, height: int, width: int, symmetric: bool, skew: bool) -> Entries:
    expected = height * (height + 1 - 2 * skew) // 2 if symmetric else height * width
    if len(body) != expected or not expected or body.cells.width > 1:
        raise Fault(f"it should list {expected:,} values, one a line. Export it again.")
    if symmetric:
        if height != width:
            raise Fault("a symmetric matrix must be square. Mend the stated size.")
        heads, tails = np.triu_indices(height, int(skew))
    else:
        heads, tails = np.divmod(np.arange(expected), height)
    return tails.astype(np.int32), heads.astype(np.int32), _values(body, 0)
