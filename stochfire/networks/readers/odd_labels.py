"""Labels that betray a misreading: stray punctuation, gaps, lists, and near twins."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING

from stochfire.networks.labels import Label
from stochfire.networks.readers.faults import Fault, Findings, listed, shown
from stochfire.networks.readers.values import is_missing, is_number

if TYPE_CHECKING:
    from stochfire.networks.readers.grid import Grid

_MAX_LABELS_COMPARED = 50_000
_NO_NAMES = {"\\n", "unknown", "id", "name", "source", "target"}
# A note under a table, or a code such as 3-1 that a spreadsheet has made a date.
_STRAY = re.compile(
    r"(?i)(source|notes?): .*|\d{4}-\d\d-\d\d"
    r"|\d\d?-(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
)
_PUNCTUATED = {
    r"[(\[{][^)\]}]*|[^(\[{]*[)\]}]": "Remove the brackets round the rows.",
    r".*:": "If a row is a node and all its neighbors, use --format adjacency-list.",
    r".*[;,]": "Remove that mark, or give the --delimiter.",
}


def check_punctuation(body: Grid, ends: Sequence[int]) -> None:
    """Refuse a column of nodes that all carry a piece of the row's punctuation."""
    for at in ends:
        for pattern, cure in _PUNCTUATED.items():
            if all(re.fullmatch(pattern, (row[at] or "")[:200]) for row in body.head):
                raise Fault(f"the nodes are like {shown(body.head[0][at])}. {cure}", body.line(0))


def describe_odd_labels(labels: Sequence[Label], findings: Findings) -> None:
    """Labels stay as typed, so the user is shown those that may not be meant as names."""
    if not isinstance(labels[0], str):
        negative = [each for each in labels[:4] if isinstance(each, int) and each < 0]
        if 0 < len(negative) < 3 < len(labels):
            findings.tell("caution", f"negative labels are nodes too: {listed(negative)}")
        return
    half = _MAX_LABELS_COMPARED // 2  # From both ends, as words are sorted after numbers.
    texts = [str(label) for label in (*labels[:half], *labels[half:][-half:])]
    if strangers := _strangers(texts):
        findings.tell("caution", f"odd labels are nodes too: {listed(strangers[:3])}")
    if lists := _lists(texts):
        findings.tell("caution", f"{shown(lists[0])} taken as one node, not as a list of nodes")
    if twins := _twins(texts):
        alike = " and ".join(map(shown, twins))
        findings.tell("caution", f"labels that look alike are kept apart, such as {alike}")


def _strangers(texts: list[str]) -> list[str]:
    """Marks for a missing value, stray headings and dates, or else the few words among numbers."""
    gaps = [text for text in texts if is_missing(text) or text.casefold() in _NO_NAMES]
    gaps = [text for text in gaps if text not in ("Na", "Nan")]  # People's names.
    gaps += [text for text in texts if _STRAY.fullmatch(text)]
    words = [text for text in texts if not is_number(text)]
    return gaps or (words if 2 * len(words) < len(texts) else [])


def _lists(texts: list[str]) -> list[str]:
    known = set(texts)
    parted = ((text, re.split(r"[,;|]", text)) for text in texts)
    return [
        text
        for text, parts in parted
        if len(parts) > 1 and any(part.strip() in known for part in parts)
    ]


def _twins(texts: list[str]) -> tuple[str, ...]:
    seen: dict[str, str] = {}
    for text in texts:
        key = "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")
        key = key.removesuffix(".0").lstrip("0") if key[:1].isdigit() else key
        if seen.setdefault(key, text) != text:
            return seen[key], text
    return ()
