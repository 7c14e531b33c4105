"""Wording for people, with users' text kept harmless wherever it is shown."""

import html
import unicodedata
from collections.abc import Iterable, Sequence

_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_MARKS = {*range(0x202A, 0x202F), *range(0x2066, 0x206A)}
_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


def plain(value: object) -> str:
    """`value` as text that cannot steer a terminal."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _UNSAFE_CATEGORIES
        or ord(character) in _DIRECTION_MARKS
        else character
        for character in str(value)
    )


def spreadsheet_cell(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_SIGNS) else text


def count(number: int, noun: str) -> str:
    """A number with its noun, singular or plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float | None) -> str:
    """A time in the unit that suits it."""
    if seconds is None:
        return "-"
    units = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((each for each in units if seconds >= each[1]), units[-1])
    return f"{seconds / size:,.{0 if seconds >= 10 * size else 1}f} {unit}"


def html_table(caption: str, rows: Iterable[Sequence[object]], headers: Sequence[str] = ()) -> str:
    """A table for a notebook."""

    def tagged(tag: str, value: object) -> str:
        return f'<{tag} style="text-align: left">{html.escape(plain(value))}</{tag}>'

    lines = ["".join(tagged("th", header) for header in headers)] if headers else []
    lines += ["".join(tagged("td", cell) for cell in row) for row in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    # The classes keep Jupyter from reading dollar signs as formulas.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}{tagged('caption', caption)}{body}</table>"
