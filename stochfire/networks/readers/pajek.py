"""Pajek networks. NetworkX's reader misreads *Edgeslist and *Arcslist without an error."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from stochfire.networks.convert import planar_positions
from stochfire.networks.readers.draft import Draft, check_declared_nodes
from stochfire.networks.readers.faults import Fault, Findings, shown
from stochfire.networks.readers.values import number_or_text, typed_labels, whole_number
from stochfire.networks.reading import ReadOptions

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_EDGE_SECTIONS = "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"
_DRAWING = "ellipse", "box", "diamond", "triangle", "cross", "empty", "ic", "bc", "lc"
_OTHER_OBJECTS = "*partition", "*vector", "*permutation", "*cluster", "*hierarchy"


def read_pajek(data: bytes, options: ReadOptions, findings: Findings) -> Draft:
    """The nodes are named by their labels, if no two share one; otherwise by their numbers."""
    network = _Pajek(len(data))
    for line, text in enumerate(data.decode().split("\n"), 1):
        if '"' in text:
            parts = [quoted or bare for quoted, bare in _WORD.findall(text)]
        else:
            parts = text.split()
        if parts and not parts[0].startswith(("%", "#")):
            network.line = line
            network.read(parts, quoted='"' in text)
    return network.draft(options.node_label, findings)


@dataclass
class _Pajek:
    file_bytes: int
    line: int = 0
    section: str = ""
    size: int | None = None
    first_mode: int = 0
    names: dict[int, str] = field(default_factory=dict)
    by_name: dict[str, int] = field(default_factory=dict)
    places: dict[int, list[object]] = field(default_factory=dict)
    rows: list[tuple[int, int, bool]] = field(default_factory=list)
    weights: dict[int, float] = field(default_factory=dict)
    entries: int = 0
    has_edge_section: bool = False

    def read(self, parts: list[str], quoted: bool) -> None:
        if parts[0].startswith("*"):
            self._begin(parts[0].lower().partition(":")[0], parts[1:])
        elif self.section == "*vertices":
            self._vertex(parts, quoted)
        elif self.section == "*matrix":
            self._matrix_row(parts)
        elif self.section in ("*edgeslist", "*arcslist"):
            tail, *heads = map(self._node, parts)
            self.rows += [(tail, head, self.section == "*arcslist") for head in heads]
        elif self.section in ("*edges", "*arcs"):
            parts = parts[parts[0].endswith(":") :]  # The number of a relation.
            if len(parts) < 2:
                raise Fault("an edge needs two vertices. Add the second.", self.line)
            if len(parts) > 2 and not parts[2][:1].isalpha() and parts[2][:1] != "[":
                self.weights[len(self.rows)] = self._number(parts[2])
            self.rows.append((self._node(parts[0]), self._node(parts[1]), self.section == "*arcs"))
        elif self.section not in _OTHER_OBJECTS:
            raise Fault("a Pajek file begins with *Vertices. Check the --format.", self.line)

    def draft(self, node_label: str | None, findings: Findings) -> Draft:
        self._check_matrix_is_whole()
        if self.size is None:
            raise Fault("it has no *Vertices line. Check the --format.")
        if not self.has_edge_section:
            findings.tell("caution", "it has no *Edges or *Arcs: is it cut short?")
        if node_label not in (None, "id", "label"):
            raise Fault("for a Pajek file, --node-label is id or label.")
        tails, heads, one_way = np.array(self.rows, dtype=np.int32).reshape(-1, 3).T
        draft = Draft("pajek", "Pajek", range(1, self.size + 1), tails.copy(), heads.copy())
        draft.one_way = one_way.astype(np.bool_)
        if self.weights:
            draft.columns["weight"] = np.ones(len(tails))  # The format's default.
            draft.columns["weight"][list(self.weights)] = list(self.weights.values())
        if self.names:
            names = [self.names.get(at) or str(at + 1) for at in range(self.size)]
            if node_label != "id" and len(set(names)) == len(names):
                numbers, draft.labels = list(draft.labels), typed_labels(names)
                if draft.labels != numbers:
                    findings.tell("labels", "nodes named by 'label' (else --node-label id)")
            elif node_label == "label":
                raise Fault("some vertices share a label. Use --node-label id.")
            else:
                draft.node_columns["label"] = names
                findings.tell("labels", "nodes numbered" + ", as labels repeat" * (not node_label))
        if self.first_mode:
            second_mode = self.size - self.first_mode
            draft.node_columns["side"] = ["left"] * self.first_mode + ["right"] * second_mode
        if len(self.places) == self.size:
            draft.positions = planar_positions([self.places[at] for at in range(self.size)])
        return draft

    def _begin(self, keyword: str, rest: list[str]) -> None:
        self._check_matrix_is_whole()
        if keyword == "*vertices" and self.section in _OTHER_OBJECTS:
            return
        if keyword == "*vertices":
            if self.size is not None:
                raise Fault("a second network begins here. Save one network a file.", self.line)
            self.size = whole_number(rest[0]) if rest else None
            if self.size is None:
                raise Fault("*Vertices lacks the number of vertices. Add it.", self.line)
            check_declared_nodes(self.size, self.file_bytes, self.line)
            self.first_mode = min(self.size, whole_number("".join(rest[1:2])) or 0)
        elif keyword in _EDGE_SECTIONS:
            if self.size is None:
                raise Fault("the edges come before *Vertices. Add that line.", self.line)
            self.has_edge_section, self.entries = True, 0
        elif keyword not in (*_OTHER_OBJECTS, "*network"):
            raise Fault(
                f"the section {shown(keyword)} is not known. Save it with *Edges or *Arcs.",
                self.line,
            )
        self.section = keyword

    def _vertex(self, parts: list[str], quoted: bool) -> None:
        node = self._node(parts[0])
        if node in self.names:
            raise Fault(f"vertex {node + 1} is listed twice. Is *Edges missing?", self.line)
        name = parts[1:2]
        # Without quotation marks, a name of several words runs on to the coordinates.
        is_bare = len(parts) > 2 and not quoted and parts[2].lower() not in _DRAWING
        if is_bare and all(word[:1].isalpha() for word in parts[1:]):
            name = parts[1:]
        self.names[node] = " ".join(name).strip()
        self.by_name[self.names[node]] = node
        if len(parts) > 3:
            self.places[node] = [number_or_text(part) for part in parts[2:4]]

    def _matrix_shape(self) -> tuple[int, int]:
        size = self.size or 0
        return self.first_mode or size, size - self.first_mode

    def _matrix_row(self, parts: list[str]) -> None:
        height, width = self._matrix_shape()
        if self.entries + len(parts) > height * width:
            raise Fault("the matrix has too many entries. Check *Vertices.", self.line)
        for entry, part in enumerate(parts, self.entries):
            if part != "0" and (weight := self._number(part)):
                self.weights[len(self.rows)] = weight
                tail, head = divmod(entry, width)
                self.rows.append((tail, head + self.first_mode, not self.first_mode))
        self.entries += len(parts)

    def _check_matrix_is_whole(self) -> None:
        height, width = self._matrix_shape()
        if self.section == "*matrix" and self.entries < height * width:
            raise Fault("the matrix is cut short. Export it again.", self.line)

    def _node(self, text: str) -> int:
        number = whole_number(text)
        if number is None and text in self.by_name:
            return self.by_name[text]
        if number is None or not 1 <= number <= (self.size or 0):
            raise Fault(
                f"{shown(text)} is not a vertex from 1 to {self.size}. Mend it, or *Vertices.",
                self.line,
            )
        return number - 1

    def _number(self, text: str) -> float:
        number = number_or_text(text.lstrip("0") or "0" if text.isdigit() else text)
        if isinstance(number, str):
            raise Fault(f"the weight {shown(text)} is not a number. Mend it.", self.line)
        return float(number)
