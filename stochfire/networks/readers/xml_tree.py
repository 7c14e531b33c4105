"""XML as a light tree with line numbers, read without entities or outside references."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from stochfire.networks.readers.faults import Fault, check_nesting
from stochfire.networks.readers.values import number_or_text

_NUMERIC_TYPES = ("int", "integer", "long", "short", "float", "double", "bigdecimal", "biginteger")


@dataclass(slots=True)
class Element:
    """An element, whose tag has no namespace: each version of a format has its own."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    text: str = ""

    def get(self, name: str) -> str | None:
        return self.attributes.get(name)

    def named(self, tag: str) -> list[Element]:
        """The children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def within(self, tag: str) -> Iterator[Element]:
        """The descendants with this tag, in order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            if child.children:
                yield from child.within(tag)

    def only_graph(self) -> Element:
        """The one child that is a graph."""
        graphs = self.named("graph")
        if len(graphs) != 1:
            raise Fault(f"it has {len(graphs)} <graph> elements. Save one network a file.")
        return graphs[0]


def parse_xml(data: bytes) -> Element:
    """The root element of UTF-8 text."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    body = data.lstrip()
    skipped = data.count(b"\n", 0, len(data) - len(body))
    path = [Element("", {}, 0)]
    texts: list[list[str]] = [[]]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        check_nesting(len(path), element.line)
        path[-1].children.append(element)
        path.append(element)
        texts.append([])

    def end(_: str) -> None:
        path.pop().text = "".join(texts.pop()).strip()

    def refuse(*_: object) -> None:
        raise Fault(
            "it declares or uses XML entities, which are never expanded. Export it without them.",
            parser.CurrentLineNumber + skipped,
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: texts[-1].append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})."
        raise Fault(f"{cause} Export it again.", error.lineno + skipped) from None
    return path[0].children[0]


def typed_value(text: str, declared_type: str | None) -> Any:
    """An attribute's value, by the type that its declaration gives."""
    if declared_type == "boolean":
        return text.lower() in ("true", "1")
    return number_or_text(text) if declared_type in _NUMERIC_TYPES else text


def are_serial(ids: Iterable[str], prefix: str = "n?") -> bool:
    """Whether ids were made up by the program that wrote them, as "n0" and "n1::n0" are."""
    pattern = re.compile(rf"{prefix}\d+(\.0)?(::n\d+)*")
    return all(map(pattern.fullmatch, ids))
