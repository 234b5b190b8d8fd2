"""Splitting the formats that go line by line, with each word's place kept for messages."""

import re
from collections.abc import Iterator

from ftmdsl.source import Source, Span

_WORD = re.compile(r"\S+")
_LINE = re.compile(r"\S(?:.*\S)?")


def lines(source: Source) -> Iterator[Span]:
    """Those that hold anything, without the space around them."""
    for match in _LINE.finditer(source.text):
        yield Span(source, *match.span())


def words(line: Span) -> list[Span]:
    found = _WORD.finditer(line.source.text, line.start, line.end)
    return [Span(line.source, *match.span()) for match in found]


def part(span: Span, start: int, end: int) -> Span:
    return Span(span.source, span.start + start, span.start + end)


def is_one_character(text: str) -> bool:
    """As Java and JavaScript count, to which an emoji is two."""
    return len(text) == 1 and text <= "\uffff" and not "\ud800" <= text <= "\udfff"
