"""The options that override a reader's guesses, and the record of how a file was read."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled about a file; None leaves the matter to the reader."""

    directed: bool = False
    format: str | None = None
    endpoints: tuple[str | int, ...] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_lines: int | None = None
    sheet: str | None = None
    member: str | None = None
    node_label: str | None = None
    bipartite: bool | None = None
    mirrored: bool | None = None


@dataclass(frozen=True)
class Reading:
    """How a file was read."""

    format: str
    """The name by which the option `format` would ask for this reader."""
    summary: str
    """The reading in one line."""
    details: tuple[tuple[str, str], ...] = ()
    """Each finding, as a topic and a phrase."""
