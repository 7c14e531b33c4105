"""What a reader says about a file: faults that stop it, and findings that do not."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from stochfire.errors import FileError, TooLargeError

MAX_NESTING = 100
_MAX_SHOWN = 40
_MAX_LISTED = 12


class Fault(Exception):
    """Why a file cannot be read, and the cure. `blaming` adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line

    def within(self, file: object) -> str:
        """The whole message."""
        return f"{file}{f', line {self.line}' if self.line else ''}: {self}"


class PastLimit(Fault):
    """The file is past a stated limit."""


@contextlib.contextmanager
def blaming(file: object) -> Iterator[None]:
    """Turn a reader's faults into errors that name the file."""
    try:
        yield
    except PastLimit as fault:
        raise TooLargeError(fault.within(file)) from None
    except Fault as fault:
        raise FileError(fault.within(file)) from None


@dataclass
class Findings:
    """What the readers found and guessed, for the `Reading`."""

    details: list[tuple[str, str]] = field(default_factory=list)
    notable: list[str] = field(default_factory=list)

    def note(self, topic: str, phrase: str) -> None:
        """Record a plain fact, which only the full reading shows."""
        self.details.append((topic, phrase))

    def tell(self, topic: str, phrase: str) -> None:
        """Record what the user should check, which the one-line summary shows too."""
        self.note(topic, phrase)
        self.notable.append(phrase)


def check_nesting(depth: int, line: int | None = None) -> None:
    """Refuse elements or brackets that lie too deep in one another."""
    if depth > MAX_NESTING:
        raise PastLimit(
            f"it is nested past the limit of {MAX_NESTING} levels. Export the network again.", line
        )


def shown(value: object) -> str:
    """A piece of the user's file, quoted, escaped and cut short."""
    text = str(value)
    return repr(text if len(text) <= _MAX_SHOWN else text[:_MAX_SHOWN] + "...")


def listed(values: Iterable[object]) -> str:
    """The first few of some names."""
    names = list(values)
    return ", ".join(map(shown, names[:_MAX_LISTED])) + ", ..." * (len(names) > _MAX_LISTED)
