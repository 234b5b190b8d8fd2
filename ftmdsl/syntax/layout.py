"""Groups tokens into logical lines, and finds how deep each is indented.

As in Python, a logical line goes on over line breaks for as long as a bracket is open.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ftmdsl import limits
from ftmdsl.diagnostics import Diagnostic, error_at
from ftmdsl.source import Source, Span
from ftmdsl.syntax.grammar import tokenize
from ftmdsl.tokens import CLOSERS, DECLARATION_KEYWORDS, LATE_DECLARATION_KEYWORDS, OPENERS, Token


@dataclass(slots=True)
class Line:
    """A logical line without its comments. Its last token is a NEWLINE."""

    depth: int
    tokens: list[Token]


def logical_lines(source: Source, errors: list[Diagnostic]) -> list[Line]:
    lines = []
    margins = [""]
    for tokens in _join_brackets(source):
        first = tokens[0].span
        margin = _margin(first)
        if margin in margins:
            del margins[margins.index(margin) + 1 :]
        elif margin.startswith(margins[-1]):
            margins.append(margin)
            if len(margins) > limits.BLOCK_DEPTH:
                raise error_at(first, f"blocks nest deeper than the limit of {limits.BLOCK_DEPTH}")
        else:
            mixed = len(set(margin + margins[-1])) > 1
            hint = "it mixes tabs and spaces differently from the lines above" if mixed else None
            errors.append(Diagnostic(first, "this indentation matches no enclosing block", hint))
        lines.append(Line(len(margins) - 1, tokens))
    return lines


def _margin(first: Span) -> str:
    text = first.source.text
    margin = text[text.rfind("\n", 0, first.start) + 1 : first.start]
    return margin.replace("\xa0", " ").replace("\f", "")


def _join_brackets(source: Source) -> Iterator[list[Token]]:
    line: list[Token] = []
    brackets = 0
    after_break = False
    for token in tokenize(source):
        if token.type == "NEWLINE":
            after_break = True
        elif token.type != "COMMENT":
            if after_break and line and (not brackets or _cannot_continue(token, line)):
                yield _ended(line)
                line, brackets = [], 0
            after_break = False
            line.append(token)
            if token.text in OPENERS:
                brackets += 1
                if brackets > limits.BRACKET_DEPTH:
                    message = f"brackets nest deeper than the limit of {limits.BRACKET_DEPTH}"
                    raise error_at(token.span, message)
            elif token.text in CLOSERS:
                brackets = max(0, brackets - 1)
    if line:
        yield _ended(line)


def _cannot_continue(token: Token, line: list[Token]) -> bool:
    """Keeps a bracket that was never closed from swallowing the rest of the file."""
    last = line[-1]
    if last.text == ":":
        return True
    ends_operand = last.type in ("NAME", "INTEGER", "STRING") or last.text in CLOSERS
    declares = token.text in DECLARATION_KEYWORDS or token.text in LATE_DECLARATION_KEYWORDS
    return ends_operand and declares and not _margin(token.span)


def _ended(line: list[Token]) -> list[Token]:
    last = line[-1].span
    return [*line, Token("NEWLINE", "", Span(last.source, last.end, last.end))]
