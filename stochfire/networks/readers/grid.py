"""Delimited text as a grid of cells, before any row is given a meaning."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stochfire._text import count
from stochfire.networks.readers.column_names import endpoint_pairs
from stochfire.networks.readers.faults import Fault, Findings, PastLimit, shown
from stochfire.networks.readers.values import is_number
from stochfire.networks.reading import ReadOptions

MAX_COLUMNS = 20_000
MAX_LINE_BYTES = 16 << 20
SAMPLE_ROWS = 200
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_FIRST_CHUNK_BYTES = 1 << 13
_CHUNK_BYTES = 4 << 20
_MARKS = ("#", "%", "//")

Row = Sequence[str | None]


@dataclass(frozen=True)
class Grid:
    """Rows of trimmed text, in which an empty cell is null. No row is wholly empty."""

    cells: pl.DataFrame
    lines: NDArray[np.int32]
    """Each row's line in the file."""
    widths: NDArray[np.int32]
    """The cells that each row had in the file, empty ones included."""
    delimiter: str = ""
    comments: tuple[str, ...] = ()
    """The comment lines above the first row."""
    opens_with_quote: bool = False

    def __len__(self) -> int:
        return self.cells.height

    @cached_property
    def head(self) -> list[Row]:
        """The first rows."""
        return list(self.cells.head(SAMPLE_ROWS).rows())

    def column(self, position: int) -> pl.Series:
        return self.cells.to_series(position)

    def line(self, row: int) -> int:
        return int(self.lines[row])

    def rows(self, start: int, stop: int | None = None) -> Grid:
        """A run of rows."""
        part = slice(start, stop)
        return replace(
            self, cells=self.cells[part], lines=self.lines[part], widths=self.widths[part]
        )

    def where(self, keep: NDArray[np.bool_]) -> Grid:
        """The rows that a mask marks."""
        cells = self.cells.filter(pl.Series(keep))
        return replace(self, cells=cells, lines=self.lines[keep], widths=self.widths[keep])

    def trimmed(self) -> Grid:
        """Without the empty columns at either side."""
        used = np.flatnonzero(np.array(self.cells.null_count().row(0)) < len(self))
        if not len(used) or (used[0], used[-1] + 1) == (0, self.cells.width):
            return self
        first, stop = int(used[0]), int(used[-1]) + 1
        widths = np.minimum(self.widths, stop) - first
        return replace(self, cells=self.cells[:, first:stop], widths=widths)


def grid_of(rows: Sequence[Row], lines: Sequence[int]) -> Grid:
    """The grid of these rows, which may differ in length."""
    widths = np.array([len(row) for row in rows], dtype=np.int32)
    _check_shape(widths, np.asarray(lines))
    width = int(widths.max(initial=1))
    padded = (row if len(row) == width else [*row, *[None] * (width - len(row))] for row in rows)
    columns = list(zip(*padded, strict=True)) or [()]
    cells = pl.DataFrame([pl.Series(str(at), each, pl.String) for at, each in enumerate(columns)])
    return _without_empty_rows(Grid(_trim(cells), np.array(lines, dtype=np.int32), widths))


def split_text(data: bytes, options: ReadOptions, findings: Findings) -> Grid:
    """Split text into cells, passing over comments and blank lines."""
    start, line = 0, 1
    while line <= (options.skip_lines or 0) and start < len(data):
        start, line = _line_end(data, start, line), line + 1
    delimiter = options.delimiter
    if hint := re.compile(rb'(?i)"?sep=([\t -~])"?[,;\t]*\n').match(data, start):
        delimiter, start, line = delimiter or hint[1].decode(), hint.end(), line + 1
    comments, sample = _first_lines(data, start)
    delimiter = delimiter or _guess_delimiter(sample)
    splitter = _Splitter.fitted(delimiter, sample)

    parts = []
    size = _FIRST_CHUNK_BYTES
    while start < len(data):
        stop = _line_end(data, start + size, line)
        if data.find(b'"', start, stop) >= 0 and data.count(b'"', start, stop) % 2:
            stop = len(data)  # The cut may lie within a quoted cell.
        chunk = data[start:stop]
        newlines = chunk.count(b"\n")
        if not chunk.isspace():
            parts.append(splitter.split(chunk, line, newlines))
        start, line, size = stop, line + newlines, _CHUNK_BYTES
    if not sum(map(len, parts)):
        raise Fault("it has no rows, only comments or skipped lines. Check the export.")
    lines = np.concatenate([part.lines for part in parts])
    widths = np.concatenate([part.widths for part in parts])
    _check_shape(widths, lines)
    cells = pl.concat([part.cells for part in parts], how="diagonal")
    findings.note("delimiter", DELIMITERS.get(delimiter, shown(delimiter)))
    if splitter.comments_seen:
        record = findings.tell if splitter.comments_seen > len(comments) else findings.note
        record("skipped", f"{count(splitter.comments_seen, 'comment line')} skipped")
    quoted = any(text.startswith('"') for text in sample[:1])
    return Grid(cells, lines, widths, delimiter, tuple(comments), quoted).trimmed()


def split_again(grid: Grid, options: ReadOptions, findings: Findings) -> Grid:
    """A spreadsheet that expects another delimiter puts each whole row in one cell."""
    if grid.cells.width > 1 or options.delimiter or not re.search(r"[,;\t ]", grid.column(0)[-1]):
        return grid
    gaps = np.diff(grid.lines, prepend=1).tolist()
    rows = ("\n" * gap + cell for gap, cell in zip(gaps, grid.column(0), strict=True))
    return split_text("".join(rows).encode(), replace(options, skip_lines=None), findings)


def split_line(line: str, delimiter: str) -> list[str]:
    """One line's cells, for guessing from; none if it cannot be split."""
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


@dataclass
class _Splitter:
    delimiter: str
    width: int
    marked_label: str
    """The pattern of a row that begins with # and is no comment."""
    comments_seen: int = 0

    @classmethod
    def fitted(cls, delimiter: str, sample: list[str]) -> _Splitter:
        rows = [row for line in sample if (row := split_line(line, delimiter))]
        numbered = [is_number(row[0]) for row in rows if not row[0].startswith("#")]
        marked_label = "(?!)"
        if delimiter != " " and not all(numbered):
            marked_label = r"#([^\W\d]|[,;\t])" if any(numbered) else r"#[\w,;\t]"
        if any(re.match(r"#\w", cell) for row in rows for cell in row[1:2]):
            marked_label = r"#\w"
        return cls(delimiter, _usual_width(rows)[0], marked_label)

    def split(self, chunk: bytes, line: int, newlines: int) -> Grid:
        """Polars splits a chunk of plain, even rows; the csv module splits any other."""
        marks = (mark.encode() for mark in _MARKS)
        commented = any(mark[:1] in chunk and _begins_a_line(mark, chunk) for mark in marks)
        if not commented and b'"' not in chunk:
            if not chunk.endswith(b"\n"):
                chunk, newlines = chunk + b"\n", newlines + 1
            even = self._split_even(chunk, line, newlines)
            if even is None and self.delimiter == " ":
                even = self._split_even(_single_spaced(chunk), line, newlines)
            if even is not None:
                return even
        return self._split_any(chunk.decode(), line)

    def _split_even(self, chunk: bytes, line: int, rows: int) -> Grid | None:
        separator, spaced = self.delimiter.encode(), self.delimiter == " "
        if not 2 <= self.width <= MAX_COLUMNS or chunk.count(separator) != (self.width - 1) * rows:
            return None
        padded = any(space in chunk for space in (b" ", b"\t") if space != separator)
        try:
            cells = pl.read_csv(
                chunk,
                has_header=False,
                separator=self.delimiter,
                quote_char=None,
                schema={str(position): pl.String for position in range(self.width)},
            )
        except pl.exceptions.PolarsError:
            return None
        if cells.height != rows or (spaced and (padded or any(cells.null_count().row(0)))):
            return None
        lines = np.arange(line, line + rows, dtype=np.int32)
        widths = np.full(rows, self.width, dtype=np.int32)
        return _without_empty_rows(Grid(_trim(cells) if padded else cells, lines, widths))

    def _split_any(self, text: str, first_line: int) -> Grid:
        rows: list[Row] = []
        lines: list[int] = []
        done = 0

        def uncommented() -> Iterator[str]:
            for number, line in enumerate(io.StringIO(text)):
                if number == done and self._is_comment(line):  # Never within a quoted cell.
                    self.comments_seen += 1
                    yield ""
                elif self.delimiter == " ":
                    line = line if '"' in line else line.partition(" # ")[0]
                    yield line.replace("\t", " ").strip() + "\n"
                else:
                    yield padding.sub('"', line) if '" ' in line else line

        padding = re.compile(rf'" +(?={re.escape(self.delimiter)}|$)')
        reader = csv.reader(
            uncommented(), delimiter=self.delimiter, skipinitialspace=True, strict=True
        )
        try:
            for row in reader:
                if row:
                    rows.append(row)
                    lines.append(first_line + done)
                done = reader.line_num
        except csv.Error as error:
            raise Fault(
                f"the row cannot be split into cells ({error}). Look for a stray quotation mark, "
                "or give the --delimiter.",
                first_line + done,
            ) from None
        return grid_of(rows, lines)

    def _is_comment(self, line: str) -> bool:
        if not line.lstrip(" ").startswith(_MARKS):
            return False
        is_label = re.match(self.marked_label, line)
        return not (is_label and len(split_line(line, self.delimiter)) == self.width)


def _first_lines(data: bytes, start: int) -> tuple[list[str], list[str]]:
    """The comments at the top, and a sample of the lines that may be rows."""
    comments: list[str] = []
    sample: list[str] = []
    tagged: list[str] = []
    for match in re.compile(rb"[^\n]{1,1000000}").finditer(data, start, start + MAX_LINE_BYTES):
        line = match[0].decode(errors="ignore")
        if line.lstrip(" ").startswith(_MARKS):
            if not sample:
                comments.append(line.strip())
            if re.match(r"#\w", line) and len(tagged) < SAMPLE_ROWS:
                tagged.append(line)
        elif line.strip(" \t,;"):
            sample.append(line)
            if len(sample) == SAMPLE_ROWS or (len(sample) > 5 and match.end() - start > 1 << 18):
                break
    return comments, sample or tagged


def _guess_delimiter(sample: list[str]) -> str:
    split = {each: [split_line(line, each) for line in sample] for each in DELIMITERS}
    usual = {each: _usual_width(rows) for each, rows in split.items()}
    share = {each: share if width > 1 else 0.0 for each, (width, share) in usual.items()}
    marked = max("\t;|,", key=share.__getitem__)
    for each in marked, *DELIMITERS:
        rows = split[each][:30]
        if each == " ":  # A title such as "Contacts from May to June" is no header.
            rows = [row for row in rows if len(row) <= usual[each][0] + 1]
            rows = [row for row in rows if not re.search("[,;|]", "".join(row))]
        if any(len(row) >= usual[each][0] - 1 and endpoint_pairs(row) for row in rows):
            return each
    if share[marked] < 0.5:
        return " " if share[" "] or not share[marked] else marked
    words = [word for row in split[" "] for word in row]
    if marked == "," and usual[" "][0] > 2 and share[" "] >= share[","]:
        only_decimal_commas = all(re.fullmatch(r"-?\d+,\d+", w) for w in words if "," in w)
        return " " if only_decimal_commas else ","
    if marked == "\t" and share[" "] == 1:
        # Tabs and spaces are mixed, as in KONECT's files and in those edited by hand.
        mixed = any(" " in line for line in sample) and all(map(is_number, words))
        if mixed or any("\t" not in line for line in sample[1:]):
            return " "
    return marked


def _usual_width(rows: Sequence[Row]) -> tuple[int, float]:
    """The commonest number of cells, the later if several tie, and its share of the rows."""
    if not rows:
        return 1, 0.0
    width, times = Counter(map(len, reversed(rows))).most_common(1)[0]
    return width, times / len(rows)


def _line_end(data: bytes, start: int, line: int) -> int:
    stop = data.find(b"\n", start) + 1 or len(data)
    if stop - start > MAX_LINE_BYTES:
        raise PastLimit(
            f"a line here or below is past the limit of {MAX_LINE_BYTES >> 20} MB. "
            "Check that the file is a table.",
            line,
        )
    return stop


def _begins_a_line(mark: bytes, chunk: bytes) -> bool:
    return chunk.startswith(mark) or b"\n" + mark in chunk or b" " + mark in chunk


def _single_spaced(chunk: bytes) -> bytes:
    chunk = chunk.replace(b"\t", b" ")
    while b"  " in chunk:
        chunk = chunk.replace(b"  ", b" ")
    return chunk.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" ")


def _trim(cells: pl.DataFrame) -> pl.DataFrame:
    trimmed = pl.all().str.strip_chars()
    return cells.select(pl.when(trimmed != "").then(trimmed))


def _without_empty_rows(grid: Grid) -> Grid:
    if not all(grid.cells.null_count().row(0)):
        return grid
    filled = grid.cells.select(pl.any_horizontal(pl.all().is_not_null()))
    return grid.where(filled.to_series().to_numpy())


def _check_shape(widths: NDArray[np.int32], lines: NDArray[np.int32]) -> None:
    widest = int(widths.max(initial=0))
    if widest > MAX_COLUMNS or widest * len(widths) > 10 * int(widths.sum()) + 1_000_000:
        raise PastLimit(
            f"the row has {widest:,} cells: past the limit of {MAX_COLUMNS:,}, or far more than "
            "the others. If a row is a node and all its neighbors, use --format adjacency-list.",
            int(lines[widths.argmax()]),
        )
