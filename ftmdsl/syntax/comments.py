"""Finds the comments that belong to a declaration or a statement. The tree holds none."""

from collections.abc import Iterator

from ftmdsl.source import Source, Span
from ftmdsl.syntax.grammar import tokenize


def comments_on(source: Source, numbers: range) -> Iterator[Span]:
    """The comments on some lines, counted from 0. No token spans lines, so each is read alone."""
    for number in numbers:
        line, start = source.lines[number], source.line_starts[number]
        for token in tokenize(Source("", line)) if "#" in line else ():
            if token.type == "COMMENT":
                yield Span(source, start + token.span.start, start + token.span.end)


def comments_above(span: Span) -> list[str]:
    """The comment lines just above the span's first line, indented as it is."""
    lines, number = span.source.lines, span.line - 1
    lead = lines[number].removesuffix(lines[number].lstrip()) + "#"
    top = number
    while top and lines[top - 1].startswith(lead):
        top -= 1
    return [_words(line) for line in lines[top:number]]


def comments_beside(span: Span) -> list[str]:
    """The comments on the span's lines, and those lined up under the last of them."""
    lines = span.source.lines
    number = span._replace(start=span.end).line
    found = list(comments_on(span.source, range(span.line - 1, number)))
    comments = [each.text for each in found]
    lead = " " * (found[-1].column - 1) + "#" if found else None
    while lead and number < len(lines) and lines[number].startswith(lead):
        comments.append(lines[number])
        number += 1
    return [_words(each) for each in comments]


def _words(comment: str) -> str:
    return comment.strip().lstrip("#").strip()
