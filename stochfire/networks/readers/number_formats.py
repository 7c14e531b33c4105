"""The number formats of a workbook that change a cell's meaning, which calamine does not report."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath

from stochfire.networks.readers.xml_tree import Element, parse_xml

_LITERAL = r'"[^"]*"|\\.|[- ]'
_PADDED = re.compile(rf"(({_LITERAL})*0){{2,}}")
_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*)>")
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,7})["']""")
_STYLE = re.compile(rb"""\bs=["'](\d{1,9})["']""")


def formatted_cells(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row and column, from 1, and the format of each cell shown as a code or a percentage."""
    formats = _telling_formats(archive)
    for cell in _CELL.finditer(_sheet_xml(archive, sheet)) if formats else ():
        style = _STYLE.search(cell[1])
        if style and int(style[1]) in formats and (place := _PLACE.search(cell[1])):
            yield int(place[2]), column_number(place[1]), formats[int(style[1])]


def as_shown(value: float, format: str) -> str | float:
    """A number in one of those formats, though never rounded.

    >>> as_shown(7.0, "000"), as_shown(1234.0, '"P"0-00'), as_shown(0.0725, "0%")
    ('007', 'P12-34', '7.25%')
    """
    if not _PADDED.fullmatch(format):
        return f"{100 * value:.15g}%"
    if not (0 <= value < 1e15 and value % 1 == 0):
        return value
    parts = re.findall(rf"{_LITERAL}|0", format)
    digits = str(int(value)).zfill(parts.count("0"))
    first = len(digits) - parts.count("0") + 1  # The first place takes any digits to spare.
    places = iter([digits[:first], *digits[first:]])
    return "".join(next(places) if part == "0" else part.strip('"\\') for part in parts)


def column_number(letters: bytes) -> int:
    """The position from 1 of a column such as AB."""
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters)))


def _telling_formats(archive: zipfile.ZipFile) -> dict[int, str]:
    """By the number of the style that uses it, each format like 000 or 0.0%."""
    styles = _part(archive, "xl/styles.xml")
    codes: dict[str | None, str] = {"9": "0%", "10": "0.00%"}  # Built into every spreadsheet.
    for group in styles.named("numFmts"):
        codes |= {each.get("numFmtId"): each.get("formatCode") or "" for each in group.children}
    used = (style for group in styles.named("cellXfs") for style in group.named("xf"))
    for_positives = (codes.get(style.get("numFmtId"), "")[:255].split(";")[0] for style in used)
    return {
        at: code
        for at, code in enumerate(for_positives)
        if _PADDED.fullmatch(code) or "%" in re.sub(rf"{_LITERAL}|[_*].", "", code)
    }


def _sheet_xml(archive: zipfile.ZipFile, name: str) -> bytes:
    links = {
        link
        for sheet in _part(archive, "xl/workbook.xml").within("sheet")
        for key, link in sheet.attributes.items()
        if sheet.get("name") == name and key.endswith(":id")
    }
    for relation in _part(archive, "xl/_rels/workbook.xml.rels").children:
        path = str(PurePosixPath("/xl", relation.get("Target") or ""))[1:]
        if relation.get("Id") in links and path in archive.namelist():
            return archive.read(path)
    return b""


def _part(archive: zipfile.ZipFile, path: str) -> Element:
    return parse_xml(archive.read(path)) if path in archive.namelist() else Element("", {}, 0)
