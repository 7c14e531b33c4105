"""The sheets of an xlsx workbook, as grids."""

from __future__ import annotations

import functools
import io
import re
import zipfile
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from stochfire.errors import did_you_mean
from stochfire.networks.readers.archive import Content, check_unpacked_size, read_within
from stochfire.networks.readers.column_names import endpoint_pairs
from stochfire.networks.readers.faults import Fault, Findings, PastLimit, listed, shown
from stochfire.networks.readers.grid import Grid, grid_of
from stochfire.networks.readers.number_formats import as_shown, column_number, formatted_cells
from stochfire.networks.readers.table import MAX_TITLE_ROWS, filled
from stochfire.networks.readers.text import tidy
from stochfire.networks.reading import ReadOptions

MAX_CELLS = 30_000_000
_CELL_NAME = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})""")
FILTERED = "rows that a sheet's filter hides are read too"
_UNSEEN = {
    rb"<filterColumn\b": FILTERED,
    rb'</f><v( ?/>|></v>)|\bt="e"': "cells with errors or uncomputed formulas are read as empty",
}
_STATED_COUNT = re.compile(rb"""[cC]ount\s*=\s*["'](\d{1,30})""")


def read_sheets(content: Content, options: ReadOptions, findings: Findings) -> dict[str, Grid]:
    """The sheet that is asked for, or else each visible one that is not empty."""
    try:
        _look_over(content, findings)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content.data))
        names = _wanted(workbook, options.sheet)
        values = {name: _values(workbook.get_sheet_by_name(name), content) for name in names}
    except (Fault, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is not an Exception.
        raise Fault(f"the workbook is damaged ({error}). Save it again from Excel.") from None
    grids = {}
    for name, rows in values.items():
        skipped = options.skip_lines or 0
        cells = [[_text(value) for value in row] for row in rows[skipped:]]
        grid = grid_of(cells, range(skipped + 1, skipped + 1 + len(cells)))
        if len(grid):
            grids[name] = grid.trimmed()
    if not grids:
        raise Fault("the workbook has no cells to read. Check the export.")
    return grids


def edge_sheet(content: Content, options: ReadOptions, findings: Findings) -> Grid:
    """The one sheet that can hold the edges."""
    sheets = read_sheets(content, options, findings)
    tables = [name for name, grid in sheets.items() if sum(len(filled(r)) > 1 for r in grid.head)]
    named = [n for n in tables if any(map(endpoint_pairs, sheets[n].head[:MAX_TITLE_ROWS]))]
    titled = [name for name in tables if name.casefold() in ("edges", "links", "connections")]
    found = named or titled or tables or list(sheets)
    if len(found) > 1:
        raise Fault(f"the sheets {listed(found)} could each hold the edges. Name one with --sheet.")
    findings.tell("sheet", f"sheet {shown(found[0])}")
    return sheets[found[0]]


def _wanted(workbook: CalamineWorkbook, sheet: str | None) -> list[str]:
    if sheet is None:
        return [
            each.name
            for each in workbook.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible
        ]
    names = workbook.sheet_names
    found = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    if not found:
        hint = did_you_mean(sheet, names)
        raise Fault(f"it has no sheet {shown(sheet)}.{hint} Its sheets are {listed(names)}.")
    return found[:1]


def _values(sheet: CalamineSheet, content: Content) -> list[list[Any]]:
    """The cells from A1 on. Codes such as 007 and percentages are as the sheet shows them."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        for row, column, format in formatted_cells(archive, sheet.name):
            cells = rows[row - 1] if 0 < row <= len(rows) else []
            if column <= len(cells) and type(cells[column - 1]) in (int, float):
                cells[column - 1] = as_shown(cells[column - 1], format)
    return rows


def _look_over(content: Content, findings: Findings) -> None:
    """Check the size before calamine sees it, and note what calamine will not report."""
    with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        check_unpacked_size(sum(part.file_size for part in archive.infolist()), content.limit)
        for part in archive.infolist():
            opener = functools.partial(archive.open, part)
            xml = read_within(opener, len(content.data), content.limit)
            if b"<!ENTITY" in xml:
                raise Fault("it declares XML entities, which are never expanded. Save it again.")
            for pattern, caution in _UNSEEN.items() if b"sheetData" in xml else ():
                if caution not in findings.notable and re.search(pattern, xml):
                    findings.tell("caution", caution)
            # Calamine allocates the whole rectangle round a sheet's cells, however few they are.
            letters, rows = set(), 0
            for cell in _CELL_NAME.finditer(xml) if b"sheetData" in xml else ():
                if cell[1]:
                    letters.add(cell[1].upper())
                    rows = max(rows, int(cell[2]))
            cells = rows * max(map(column_number, letters), default=0)
            if max([cells, *map(int, _STATED_COUNT.findall(xml, 0, 2000))]) > MAX_CELLS:
                raise PastLimit(
                    f"a sheet spans more than the limit of {MAX_CELLS:,} cells. "
                    "Delete the cells that lie far from the table, or save it as CSV."
                )


def _text(value: object) -> str:
    if isinstance(value, float):
        if abs(value) >= 1e15:  # A spreadsheet keeps 15 digits.
            return f"{value:.14E}"
        return str(int(value)) if value.is_integer() else repr(value)
    return tidy(str(value))
