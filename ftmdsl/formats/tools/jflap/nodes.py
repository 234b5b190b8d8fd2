"""XML as a tree of located elements. Entity declarations are refused, so nothing expands."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.sax import make_parser

from ftmdsl.diagnostics import error_at
from ftmdsl.source import Source, Span


@dataclass(eq=False)
class Element:
    name: str
    attributes: dict[str, str]
    span: Span
    children: list[Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def all(self, *names: str) -> list[Element]:
        return [child for child in self.children if child.name in names]

    def first(self, name: str) -> Element | None:
        return next((child for child in self.children if child.name == name), None)

    def descendants(self) -> Iterator[Element]:
        """In document order."""
        pending = self.children[::-1]
        while pending:
            yield (element := pending.pop())
            pending += reversed(element.children)


class _Builder(ContentHandler):
    def __init__(self, source: Source, parser: Any) -> None:
        super().__init__()
        self._source, self._parser = source, parser
        self.open = [Element("", {}, source.at())]

    def place(self, length: int = 1) -> Span:
        line, column = self._parser.getLineNumber(), self._parser.getColumnNumber()
        return self._source.at(line, column + 1, length)

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        element = Element(name, dict(attrs.items()), self.place(len(name) + 1))
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        self.open[-1].pieces.append(content)


def parse(source: Source) -> Element:
    parser: Any = make_parser()
    builder = _Builder(source, parser)
    parser.setContentHandler(builder)
    text = source.text
    if text.lstrip().startswith("<?xml"):
        # The text is decoded already, and a pasted file may have space before its declaration.
        end = text.find("?>") + 2
        text = "".join(ch if ch == "\n" else " " for ch in text[:end]) + text[end:]
    try:
        parser.feed(text or " ")
        parser.close()
    except SAXParseException as error:
        place = source.at(error.getLineNumber() or 1, (error.getColumnNumber() or 0) + 1)
        raise error_at(place, f"bad XML: {error.getMessage()}") from None
    except DefusedXmlException:
        message = "XML entities and external references are not read, and JFLAP writes none"
        raise error_at(builder.place(), message) from None
    return builder.open[0].children[0]
