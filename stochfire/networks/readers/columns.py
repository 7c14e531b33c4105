"""Whole columns of text as numbers, or as nodes."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stochfire.networks.labels import Label
from stochfire.networks.readers.faults import Fault, Findings, shown
from stochfire.networks.readers.grid import Grid
from stochfire.networks.readers.values import is_missing, typed_labels

# "12.0" from pandas, and "1.200000000000000000e+01" from NumPy.
_WHOLE_WITH_POINT = r"^-?((0|[1-9][0-9]{0,14})\.0+|[0-9]\.[0-9]{7,}e\+(0[0-9]|1[0-4]))$"
# R writes round numbers as "1e+05", among plain ones.
_WHOLE_FROM_R = r"^(0|[1-9][0-9]{0,14}|[1-9](\.[0-9]+)?e\+(0[5-9]|1[0-4]))$"
# "1:05:30", after the "2 days " of pandas or the "2 days, " of Python.
_DURATION = r"^(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)$"
_BROKEN_LABELS = {
    r"^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NULL!|NUM!)$": (
        "is a spreadsheet error. Mend the cell or delete the row."
    ),
    r"^[1-9]([.,][0-9]+)?E\+[1-9][0-9]$": (
        "is a long number that a spreadsheet has rounded. Export the column again, as text."
    ),
}

_Integers = NDArray[np.signedinteger[Any]]


class Numbers(NamedTuple):
    """A column's numbers, NaN where it has none, and what is wrong with the first such cell."""

    values: NDArray[np.float64]
    fault: Fault | None = None
    decimal: str = "."


def read_numbers(cells: pl.Series, name: str, grid: Grid, decimal: str | None) -> Numbers:
    """The numbers in a column of `grid`, with either decimal mark, and thousands grouped or not."""
    values = cells.cast(pl.Float64, strict=False)
    if decimal == "," or grid.delimiter == ";" or values.null_count() > cells.null_count():
        text = cells.str.replace("−", "-", literal=True).str.replace(r" ?%$", "")
        decimal = decimal or _decimal_mark(text, grid.delimiter)
        if decimal is None:
            row = text.str.contains(r"^[+-]?[0-9]+[.,][0-9]{3}$").arg_true()[0]
            doubt = f"{name} is {shown(cells[row])}, which could be thousands or a fraction."
            cure = "Give the decimal mark with --decimal point or --decimal comma."
            return Numbers(np.full(len(cells), np.nan), Fault(f"{doubt} {cure}", grid.line(row)))
        values = _parse(text, decimal) / (1 + 99 * cells.str.ends_with("%").cast(pl.Float64))
    if is_percentage(name):
        values = values / (100 - 99 * cells.str.ends_with("%").cast(pl.Float64))
    numbers = values.fill_null(np.nan).to_numpy()
    gaps = np.flatnonzero(np.isnan(numbers))
    if not len(gaps):
        return Numbers(numbers, None, decimal or ".")
    cell = cells[int(gaps[0])]
    cause = "empty" if cell is None else f"{shown(cell)}, which is not a number"
    fault = Fault(f"{name} is {cause}. Give every row a number.", grid.line(int(gaps[0])))
    return Numbers(numbers, fault, decimal or ".")


def holds_durations(cells: pl.Series) -> bool:
    """Whether at least half of a column's values are written with colons, as 1:05:30 is."""
    sample = cells.drop_nulls().head(500)
    matches = sample.str.contains(r"^([0-9]+ days?,? )?[0-9]+:[0-9]{2}")
    return len(sample) > 0 and 2 * matches.sum() >= len(sample)


def read_durations(cells: pl.Series, name: str, grid: Grid) -> Numbers:
    """The seconds in a column of durations. 5:30 is not one, since its unit is open."""
    parts = cells.str.extract_groups(_DURATION).struct.unnest().get_columns()
    days, hours, minutes, seconds = (part.str.replace(",", ".").cast(pl.Float64) for part in parts)
    values = (((days.fill_null(0) * 24 + hours) * 60 + minutes) * 60 + seconds).to_numpy()
    for row in np.flatnonzero(np.isnan(values))[:1].tolist():
        cause = "empty" if cells[row] is None else shown(cells[row])
        cure = "Write every duration as hours:minutes:seconds, or all as plain numbers."
        return Numbers(values, Fault(f"{name} is {cause}. {cure}", grid.line(row)))
    return Numbers(values)


def is_percentage(name: str) -> bool:
    """Whether a column's name says that its numbers are hundredths."""
    return bool(re.search(r"(?i)%|percent(?!ile)|per cent", name))


def holds_numbers(cells: pl.Series) -> bool:
    """Whether at least half of a column's values are numbers."""
    sample = [cell for cell in cells.drop_nulls().head(500) if not is_missing(cell)]
    pattern = r"^[+−-]?([0-9]+([.,' ][0-9]{3})*([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)? ?%?$"
    return bool(sample) and 2 * pl.Series(sample).str.contains(pattern).sum() >= len(sample)


def _decimal_mark(text: pl.Series, delimiter: str) -> str | None:
    def count(pattern: str) -> int:
        return int(text.str.contains(f"^[+-]?{pattern}$").sum())

    either, sure = {}, {}
    for mark, other in ".,", ",.":
        either[mark] = count(rf"[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}")
        fractions = count(rf"[0-9{other}' ]*[{mark}][0-9]+([eE][+-]?[0-9]+)?") - either[mark]
        sure[mark] = fractions + count(rf"[0-9]{{1,3}}([{other}][0-9]{{3}}){{2,}}")
    if any(sure.values()):
        return "," if sure[","] > sure["."] else "."
    # Semicolons are how a spreadsheet separates cells where the comma is the decimal mark.
    if delimiter == ";":
        return None if either["."] else "," if either[","] else "."
    return None if either[","] else "."


def _parse(text: pl.Series, decimal: str) -> pl.Series:
    group = "[,' ]" if decimal == "." else "[.' ]"
    grouped = text.str.contains(
        rf"^[+-]?[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+([{decimal}][0-9]*)?$"
    )
    text = text.str.replace_all(group, "").zip_with(grouped.fill_null(False), text)
    if decimal == ",":
        text = text.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    return text.cast(pl.Float64, strict=False)


def read_nodes(
    ends: list[pl.Series], grid: Grid, findings: Findings
) -> tuple[list[Label], NDArray[np.int32], NDArray[np.int32]]:
    """The sorted labels in two columns, and each column as indices into them."""
    for cells in ends:
        if cells.null_count():
            raise Fault(
                "the row lacks one of an edge's two nodes. Fill it in or delete the row; "
                "nodes without contacts go in a --node-table.",
                grid.line(cells.is_null().arg_true()[0]),
            )
    integers = [_plain_integers(cells) for cells in ends]
    if any(each is None for each in integers):
        pairs = zip(integers, ends, strict=True)
        whole = [_whole_numbers(cells) if each is None else each for each, cells in pairs]
        if all(each is not None for each in whole):
            findings.tell("labels", "labels such as 12.0 or 1e+05 taken as whole numbers")
            integers = whole
    tails, heads = integers
    if tails is not None and heads is not None:
        return _index_integers(tails, heads)
    return _index_texts(ends, grid)


def _plain_integers(cells: pl.Series) -> _Integers | None:
    """The column as numbers, if none has a sign or a leading zero."""
    if not cells[0].isdigit():
        return None
    lengths = cells.str.len_bytes()
    parsed = cells.cast(pl.Int64 if (lengths > 9).any() else pl.Int32, strict=False)
    if parsed.null_count():
        return None
    numbers: _Integers = parsed.to_numpy()
    # Any other spelling of a number is longer, so that comparing the total lengths is enough.
    powers = (10**exponent for exponent in range(1, len(str(numbers.max()))))
    digits = len(numbers) + sum(np.count_nonzero(numbers >= power) for power in powers)
    return numbers if digits == lengths.to_numpy().sum(dtype=np.int64) else None


def _whole_numbers(cells: pl.Series) -> _Integers | None:
    spelling = _WHOLE_WITH_POINT if re.match(_WHOLE_WITH_POINT, cells[0]) else _WHOLE_FROM_R
    if not re.match(spelling, cells[0]) or not cells.str.contains(spelling).all():
        return None
    numbers = cells.cast(pl.Float64).to_numpy()
    return numbers.astype(np.int64) if (numbers % 1 == 0).all() else None


def _index_integers(
    tails: _Integers, heads: _Integers
) -> tuple[list[Label], NDArray[np.int32], NDArray[np.int32]]:
    top = int(max(tails.max(), heads.max()))
    if min(tails.min(), heads.min()) < 0 or top > 8 * len(tails) + 1_000_000:
        labels, indices = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        first, second = indices.astype(np.int32).reshape(2, -1)
        return labels.tolist(), first, second
    used = np.zeros(top + 1, dtype=np.bool_)
    used[tails] = used[heads] = True
    index = np.cumsum(used, dtype=np.int32) - 1
    present: list[Any] = np.flatnonzero(used).tolist()
    return present, index[tails], index[heads]


def _index_texts(
    ends: list[pl.Series], grid: Grid
) -> tuple[list[Label], NDArray[np.int32], NDArray[np.int32]]:
    both = pl.concat(ends)
    texts = both.unique().sort()
    indices = both.cast(pl.Enum(texts)).to_physical().to_numpy().astype(np.int32)
    for pattern, cause in _BROKEN_LABELS.items():
        for broken in texts.str.contains(pattern).arg_true().head(1):
            row = int(np.argmax(indices == broken)) % len(grid)
            raise Fault(f"the node {shown(texts[broken])} {cause}", grid.line(row))
    labels = typed_labels(texts.to_list())
    if isinstance(labels[0], int):
        order = np.argsort(np.array(labels, dtype=object))
        labels = [labels[at] for at in order]
        indices = np.argsort(order).astype(np.int32)[indices]
    return labels, indices[: len(grid)], indices[len(grid) :]
