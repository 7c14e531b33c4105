"""What people call their columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from stochfire.errors import did_you_mean
from stochfire.networks.readers.faults import Fault, listed, shown
from stochfire.networks.readers.values import whole_number


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


_OPPOSITES = {
    "source": _vocabulary("target destination dest sink cible"),
    "from": _vocabulary("to"),
    "src": _vocabulary("dst dest tgt trg target"),
    "origin": _vocabulary("destination dest"),
    "sender": _vocabulary("receiver recipient"),
    "ego": _vocabulary("alter"),
    "infector": _vocabulary("infectee infected"),
    "caller": _vocabulary("callee"),
    "parent": _vocabulary("child"),
    "tail": _vocabulary("head"),
    "case": _vocabulary("contact"),
    "von": _vocabulary("nach zu"),
    "quelle": _vocabulary("ziel"),
    "origen": _vocabulary("destino"),
    "origem": _vocabulary("destino"),
    "de": _vocabulary("à vers para"),
    "van": _vocabulary("naar"),
    "источник": _vocabulary("цель"),
    "源": _vocabulary("目标"),
    "orig": _vocabulary("resp"),
    "donor": _vocabulary("recipient"),
    "row": _vocabulary("col column"),
    "start": _vocabulary("end"),
    "u": _vocabulary("v"),
    "i": _vocabulary("j"),
    "a": _vocabulary("b"),
    "1": _vocabulary("2"),
}
IDENTITY = _vocabulary(
    "id ids node nodes nodeid vertex name names label person individual user patient participant "
    "subject actor agent member student employee animal author character host ip address addr pid"
)
TIME = _vocabulary("t time times timestamp ts date datetime day week month year start end when")
MEASURE = TIME | _vocabulary(
    "weight weights w value count counts n freq frequency duration minutes seconds hours p prob "
    "probability risk strength score distance rating amount contacts width"
)
_DURATION = _vocabulary(
    "duration dur length elapsed spent total weight minutes seconds hours dauer durée duración"
)
_ATTRIBUTE = MEASURE | _vocabulary(
    "type kind class group age sex gender port role status ward department room location place "
    "note notes comment category relation interaction color colour key index x y lat lon degree"
)
_HEADINGS = IDENTITY | _ATTRIBUTE | frozenset(_OPPOSITES).union(*_OPPOSITES.values())
_HEADINGS |= _vocabulary("cases suspect suspects first second other friend neighbor partner of")
_HEADINGS |= _vocabulary("fall fälle nom cas caso casos nombre nome naam paciente")


class EndpointPair(NamedTuple):
    """Two columns whose names differ as "from" and "to", or "1" and "2", do."""

    first: int
    second: int
    marker: str
    """The word that marks the first."""
    stem: tuple[str, ...]
    """The words that they share."""


def words(name: str | None) -> tuple[str, ...]:
    """The words of a name, however they are joined.

    >>> words("FromNodeId"), words("node_1 ")
    (('from', 'node', 'id'), ('node', '1'))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", (name or "")[:100]).casefold()
    spaced = re.sub(r"\b(from|to|source|target)(?=node|id\b)", r"\1 ", spaced)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced))


def is_heading(cell: str | None) -> bool:
    """Whether a cell is made of the words that columns are called by."""
    parts = words(cell)
    known = [part in _HEADINGS for part in parts if len(part) > 1]
    return any(known) and 2 * sum(known) >= len(known) and not any(map(str.isdigit, parts))


def is_attribute(name: str | None) -> bool:
    """Whether a column's name says that it holds something other than nodes."""
    parts = words(name)
    if len(parts) == 2 and parts[0] == "x" and parts[1].isdigit():
        return False  # R's name for a column called by a number.
    return bool(_ATTRIBUTE.intersection(parts)) and parts[-1] not in IDENTITY


def is_duration(name: str | None) -> bool:
    """Whether a column's name says that its 1:05:30 is a length of time, not a time of day."""
    parts = set(words(name))
    return bool(parts & _DURATION) and not parts & {"start", "end"}


def endpoint_pairs(names: Sequence[str | None]) -> list[EndpointPair]:
    """The pairs of columns that may, by their names, hold an edge's nodes; the likeliest only."""
    position = {words(name): at for at, name in reversed(list(enumerate(names[:100])))}
    pairs = []
    for parts, first in position.items():
        for at, marker in enumerate(parts):
            before, after = parts[:at], parts[at + 1 :]
            stem = before + after
            in_a_series = marker == "1" and any((*before, n, *after) in position for n in "03")
            if in_a_series or (marker in ("1", "a", "start") and not stem):
                continue
            if marker == "start" and not IDENTITY.issuperset(stem):
                continue
            if _ATTRIBUTE.intersection(stem) - {"n", "p", "x"}:
                continue
            for opposite in _OPPOSITES.get(marker, ()):
                if (second := position.get((*before, opposite, *after))) is not None:
                    pairs.append(EndpointPair(first, second, marker, stem))
    return sorted([pair for pair in pairs if IDENTITY.issuperset(pair.stem)] or pairs)


def find_column(wanted: str | int, names: Sequence[str]) -> int:
    """The column that the user names, in any case, or counts from 1."""
    text = str(wanted).strip()
    for same in str, str.casefold:
        if isinstance(wanted, str) and same(text) in (spelt := [same(name) for name in names]):
            return spelt.index(same(text))
    position = whole_number(text)
    if position is None or not 1 <= position <= len(names):
        raise Fault(
            f"it has no column {shown(text)}.{did_you_mean(text, names)} "
            f"Its columns are {listed(names)}; give a name, or a position from 1."
        )
    return position - 1
