"""The failures that a user can mend, and helpers that word them."""

from __future__ import annotations

import difflib
import itertools
import numbers
from collections.abc import Iterable
from typing import cast

_MAX_NAMES_COMPARED = 50_000
_MAX_NAMES_LISTED = 20


class StochfireError(Exception):
    """A failure that the user can mend. Its message names the cause and the cure."""


class InputError(StochfireError, ValueError):
    """An argument has a value that cannot be used."""


class FileError(StochfireError):
    """A file cannot be read or written, or its meaning is ambiguous."""


class PolicyError(StochfireError):
    """A policy, a budget rule or an action broke the rules."""


class TooLargeError(StochfireError):
    """The work asked for is past a stated limit."""


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """A sentence, with a leading space, that gives the nearest known name; else nothing."""
    by_text = {str(each).casefold(): each for each in itertools.islice(known, _MAX_NAMES_COMPARED)}
    nearest = difflib.get_close_matches(str(name).casefold()[:200], by_text, n=1, cutoff=0.5)
    return f" Did you mean {by_text[nearest[0]]!r}?" if nearest else ""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of a short list."""
    names = list(known)
    listed = ", ".join(names[:_MAX_NAMES_LISTED]) + (", ..." * (len(names) > _MAX_NAMES_LISTED))
    choices = f"Choose from: {listed}." if names else "There are none."
    return InputError(f"Unknown {kind} {name!r}.{did_you_mean(name, names)} {choices}")


def check_probability(name: str, value: object) -> float:
    """`value` as a float in [0, 1]."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not 0 <= cast("float", value) <= 1:
        raise InputError(f"{name} must be a probability from 0 to 1, not {value!r}.")
    return float(cast("float", value))


def check_count(name: str, value: object, least: int = 0, most: int = 2**62) -> int:
    """`value` as a whole number from `least` to `most`."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    count = int(cast("float", value))
    if count < least:
        raise InputError(f"{name} must be {least} or more, not {count}.")
    if count > most:
        raise InputError(f"{name} must be at most {most:,}, not {count:,}.")
    return count


def check_seed(seed: object) -> int:
    """`seed` as a whole number, 0 or more."""
    return check_count("seed", seed, most=2**128)
