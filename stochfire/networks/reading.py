"""The options that override a reader's guesses, and the record of how a file was read."""

from __future__ import annotations

from dataclasses import dataclass

from stochfire.errors import InputError, check_count, unknown_name

FORMATS = (
    *("edges", "contacts", "matrix", "adjacency-list", "sif", "firefighter"),
    *("matrix-market", "pajek", "gml", "graphml", "gexf", "json"),
)
_MARKS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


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

    def __post_init__(self) -> None:
        for option in "format", "delimiter", "decimal", "encoding", "sheet", "member", "node_label":
            if not isinstance(value := getattr(self, option), str | None):
                raise InputError(f"{option} must be text, not {value!r}.")
        for option in "header", "bipartite", "mirrored":
            if not isinstance(value := getattr(self, option), bool | None):
                raise InputError(f"{option} must be True or False, not {value!r}.")
        for option in "delimiter", "decimal":
            value = getattr(self, option)
            object.__setattr__(self, option, _MARKS.get(value, value))
        if self.format not in (None, *FORMATS):
            raise unknown_name("format", self.format, FORMATS)
        if self.endpoints is not None and len(self.endpoints) != 2:
            raise InputError(f"endpoints must be two columns, as in from,to; not {self.endpoints}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be point or comma, not {self.decimal!r}.")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(f"delimiter must be one character, or tab or space; not {mark!r}.")
        if self.skip_lines is not None:
            check_count("skip_lines", self.skip_lines)


@dataclass(frozen=True)
class Reading:
    """How a file was read."""

    format: str
    """The name by which the option `format` would ask for this reader."""
    summary: str
    """The reading in one line."""
    details: tuple[tuple[str, str], ...] = ()
    """Each finding, as a topic and a phrase."""
    encoding: str | None = None
    """The encoding that the user gave, which files of cases and nodes may share."""
