"""What one cell's text looks like."""

from __future__ import annotations

import re
from collections.abc import Sequence

from stochfire.networks.labels import Label

_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]+)*\.?|[.,][0-9]+)([eE][+-]?[0-9]+)?%?")
_MOMENT = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/]\d\d?[-/]\d{2,4}|\d\d?\.\d\d?\.\d{4}|\d\d?:\d\d(:\d\d)?"
    r"|\d\d?[ -][A-Za-z]{3,9}[ -]\d{4})([ T.].*)?"
)
_CANONICAL_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_MISSING = frozenset(["na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "?", "inf"])


def is_number(cell: str | None) -> bool:
    """Whether it is a number, with any decimal mark."""
    return cell is not None and len(cell) < 100 and bool(_NUMBER.fullmatch(cell))


def is_moment(cell: str | None) -> bool:
    """Whether it is a date or a time of day."""
    return cell is not None and bool(_MOMENT.fullmatch(cell))


def is_fraction(cell: str | None) -> bool:
    """Whether it is a number that is not whole, or a percentage."""
    if cell is not None and cell.endswith("%"):
        return is_number(cell)
    if cell is None or not re.fullmatch(r"-?[0-9]*[.,][0-9]+([eE][+-]?[0-9]+)?", cell):
        return False
    return not float(cell.replace(",", ".")).is_integer()


def is_missing(cell: str | None) -> bool:
    """Whether it stands for no value, where a number is expected."""
    return cell is None or cell.casefold() in _MISSING


def is_total(cell: str | None) -> bool:
    """Whether it heads a row or a column of sums."""
    return bool(re.fullmatch(r"(?i)(grand )?(totals?|sum|summe|gesamt):?", cell or ""))


def whole_number(text: str) -> int | None:
    """The count or position that `text` spells, if it spells one."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 100 else None


def number_or_text(text: str) -> int | float | str:
    """An attribute of unstated type. Codes such as 007 stay text."""
    if _CANONICAL_INTEGER.fullmatch(text):
        return int(text)
    plain = is_number(text) and not text.isdigit() and text.count(".") < 2
    return float(text) if plain and "," not in text and "%" not in text else text


def typed_labels(texts: Sequence[str]) -> list[Label]:
    """Integers if each text is one as Python would print it; otherwise the texts.

    >>> typed_labels(["7", "-1"]), typed_labels(["7", "007"])
    ([7, -1], ['7', '007'])
    """
    if all(map(_CANONICAL_INTEGER.fullmatch, texts)):
        return [int(text) for text in texts]
    return list(texts)
