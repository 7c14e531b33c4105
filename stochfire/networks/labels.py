"""Node labels as they are typed, and as they are stored in JSON."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable
from typing import Any

Label = Hashable


def typed_form(label: Label) -> str:
    """The text by which a user names `label`; a tuple is the same with or without spaces."""
    text = str(label_from_json(label_to_json(label)))
    return text.replace(", ", ",") if text.startswith("(") else text


def label_to_json(label: Label) -> Any:
    """Numbers and strings as they are, tuples as lists, anything else as its text."""
    if isinstance(label, str | bool):
        return label
    if isinstance(label, numbers.Integral):
        return int(label)
    if isinstance(label, float) and math.isfinite(label):
        return float(label)
    if isinstance(label, tuple):
        return [label_to_json(part) for part in label]
    return str(label)


def label_from_json(stored: Any) -> Label:
    """The inverse of `label_to_json`."""
    if isinstance(stored, list):
        return tuple(label_from_json(part) for part in stored)
    label: Label = stored
    return label
