"""What commands print. Results go to standard output, all else to standard error."""

from __future__ import annotations

import contextlib
import functools
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from stochfire._text import plain

if TYPE_CHECKING:
    from stochfire.evaluation.results import Results


def say(text: str = "") -> None:
    """Print a line of the result."""
    encoding = sys.stdout.encoding or "utf-8"
    print(plain(text).encode(encoding, "backslashreplace").decode(encoding))


def note(text: str) -> None:
    """Print a line that is not part of the result."""
    print(plain(text), file=sys.stderr, flush=True)


def fail(message: str) -> None:
    """Print an error."""
    note(f"Error: {' '.join(message.splitlines())}")


def print_json(document: object) -> None:
    """Print the result for a program."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Print a table that is never cut or wrapped. The first `left` columns align left."""
    from rich.cells import cell_len

    cells = [[plain(cell) for cell in row] for row in (headers, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [c + gaps[i] if i < left else gaps[i] + c for i, c in enumerate(row)]
        say("  ".join(padded).rstrip())


def print_ranking(title: str, results: Results) -> None:
    """Print the policies' table, with the notes that explain it."""
    say(title)
    say()
    print_table(*results._table())
    say()
    for line in results._notes():
        say(line)


@contextlib.contextmanager
def progress_bar(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A function that advances a bar, which shows only at a terminal. None is an unknown total."""
    if not sys.stderr.isatty():
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps: bar.advance(task, steps)


@functools.cache
def announce_compiling() -> None:
    """Arrange for one line to explain the wait, if a kernel has to be compiled."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, compilation: Any) -> None:
            if not self.announced:
                self.announced = True
                note("Compiling for this machine. This happens once, and later runs start quickly.")

        def on_end(self, compilation: Any) -> None:
            """Nothing more to say."""

    event.register("numba:compile", Announcer())
