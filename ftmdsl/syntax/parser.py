"""Parses a file, going on past each mistake to find the next.

An LALR parser stops at its first error. So a line that does not parse is replaced by a harmless
one, such as `pass`, and parsing starts again. The user sees every broken line in one go.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lark import UnexpectedToken
from lark.parsers.lalr_interactive_parser import InteractiveParser

from ftmdsl import limits
from ftmdsl.diagnostics import Diagnostic, SourceError, nearest
from ftmdsl.source import Source
from ftmdsl.syntax import nodes
from ftmdsl.syntax.grammar import lark_parser, tokenize
from ftmdsl.syntax.late_keywords import LATE_WORDS, is_late_keyword
from ftmdsl.syntax.layout import Line, logical_lines
from ftmdsl.syntax.mistakes import explain
from ftmdsl.tokens import (
    CLAUSE_KEYWORDS,
    CONNECTING_KEYWORDS,
    DECLARATION_KEYWORDS,
    STATEMENT_KEYWORDS,
    Token,
)

_SOFT_KEYWORDS = DECLARATION_KEYWORDS | STATEMENT_KEYWORDS | CONNECTING_KEYWORDS
_AFTER_A_FIELD = frozenset({"<-", "++", "--", "."})
_FIELD_OWNERS = frozenset({"state", "cell", "record", "tape"})
_BLOCK_OWNERS = _FIELD_OWNERS | {"rule", "routine", "def"}


class Parsed(NamedTuple):
    """After errors, `file` holds what could be read, with stand-ins for the broken lines."""

    file: nodes.File
    errors: tuple[Diagnostic, ...]


class _BrokenLine(Exception):
    def __init__(self, number: int, diagnostic: Diagnostic) -> None:
        self.number = number
        self.diagnostic = diagnostic


def parse(source: Source) -> Parsed:
    errors: list[Diagnostic] = []
    declarations: list[nodes.Declaration] = []
    try:
        for lines in _split_declarations(logical_lines(source, errors)):
            declarations += _parse_past_errors(lines, errors)
    except SourceError as refusal:
        errors += refusal.diagnostics
    first_on_line = {error.span.line: error for error in reversed(errors)}
    ordered = tuple(error for _, error in sorted(first_on_line.items()))
    return Parsed(nodes.File(source, tuple(declarations)), ordered[: limits.REPORTED_ERRORS])


def _split_declarations(lines: list[Line]) -> Iterator[list[Line]]:
    starts = [number for number, line in enumerate(lines) if line.depth == 0 or number == 0]
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=False):
        yield lines[start:stop]


def _parse_past_errors(lines: list[Line], errors: list[Diagnostic]) -> list[nodes.Declaration]:
    replaced = -1
    while len(errors) < limits.REPORTED_ERRORS:
        try:
            return _parse(lines)
        except _BrokenLine as broken:
            if broken.number <= replaced:
                break
            replaced = broken.number
            errors.append(broken.diagnostic)
            if not _patch(lines, broken.number):
                break
    return []


def _parse(lines: list[Line]) -> list[nodes.Declaration]:
    parser = lark_parser().parse_interactive()
    depth = 0
    for number, line in enumerate(lines):
        _indent(parser, lines, number, line.depth - depth)
        depth = line.depth
        for position, token in enumerate(line.tokens):
            if token.text in _SOFT_KEYWORDS and _is_name(parser, line, position):
                token = Token("NAME", token.text, token.span)
            elif token.text in LATE_WORDS and is_late_keyword(lines[0], line, position):
                token = line.tokens[position] = Token(token.text.upper(), token.text, token.span)
            try:
                parser.feed_token(token)  # type: ignore[arg-type]
            except UnexpectedToken as error:
                if position == 0 and error.expected == {"INDENT"}:
                    raise _missing_block(lines, number - 1) from None
                if position == 0 and line.depth == 1 and "KEEP" in error.expected:
                    raise _BrokenLine(number, _no_clause(token)) from None
                raise _BrokenLine(number, explain(line, position, error.expected)) from None
    _indent(parser, lines, len(lines), -depth)
    try:
        declarations: list[nodes.Declaration] = parser.feed_eof()  # type: ignore[no-untyped-call]
    except UnexpectedToken:
        raise _missing_block(lines, len(lines) - 1) from None
    return declarations


def _indent(parser: InteractiveParser, lines: list[Line], number: int, change: int) -> None:
    if not change:
        return
    span = (lines[number].tokens[0] if change > 0 else lines[number - 1].tokens[-1]).span
    try:
        for _ in range(abs(change)):
            token = Token("INDENT" if change > 0 else "DEDENT", "", span)
            parser.feed_token(token)  # type: ignore[arg-type]
    except UnexpectedToken:
        if change < 0:
            raise _missing_block(lines, number - 1) from None
        hint = "only a line that ends in `:` opens a block"
        raise _BrokenLine(number, Diagnostic(span, "unexpected indentation", hint)) from None


def _missing_block(lines: list[Line], number: int) -> _BrokenLine:
    colon = lines[number].tokens[-2].span
    return _BrokenLine(number, Diagnostic(colon, "an indented block must follow this line"))


def _no_clause(token: Token) -> Diagnostic:
    hint = nearest(token.text, CLAUSE_KEYWORDS) or "docs/lemmas.md lists the clauses"
    return Diagnostic(token.span, f"expected a clause of a lemma, found `{token.text}`", hint)


def _is_name(parser: InteractiveParser, line: Line, position: int) -> bool:
    token = line.tokens[position]
    if token.text in DECLARATION_KEYWORDS:
        return position > 0 or line.depth > 0
    following = line.tokens[position + 1].text
    if following in _AFTER_A_FIELD or (position == 0 and following == ":"):
        return True
    choices = parser.choices()  # type: ignore[no-untyped-call]
    return token.type not in choices and "NAME" in choices


def _patch(lines: list[Line], number: int) -> bool:
    """Put a harmless line in place of a broken one. False if nothing would be gained."""
    line = lines[number]
    first = line.tokens[0]
    opens_block = number + 1 < len(lines) and lines[number + 1].depth > line.depth
    holds_fields = lines[0].tokens[0].text in _FIELD_OWNERS
    if number == 0:
        if line.depth or not opens_block or first.text not in _BLOCK_OWNERS:
            return False
        text = "state:" if holds_fields else "rule _:"
    elif line.depth > lines[number - 1].depth and lines[number - 1].tokens[-2].text != ":":
        _outdent(lines, number)
        return True
    elif holds_fields:
        text = "_:" if opens_block else "_: bool"
    elif lines[0].tokens[0].text == "lemma":
        # Its blocks hold fields, statements or conditions, so the whole clause is replaced.
        return _patch_clause(lines, number)
    else:
        # An `if`, so that an `elif` or `else` below still has something to follow.
        text = "if true:" if opens_block else "if true: pass"
    lines[number] = _stand_in(line, text)
    return True


def _patch_clause(lines: list[Line], number: int) -> bool:
    start = max(n for n in range(number + 1) if lines[n].depth <= 1)
    stop = next((n for n in range(number + 1, len(lines)) if lines[n].depth <= 1), len(lines))
    # Line for line, because the caller tells by their numbers whether it is getting further.
    lines[start:stop] = [
        _stand_in(Line(1, line.tokens), "assume true") for line in lines[start:stop]
    ]
    return True


def _stand_in(line: Line, text: str) -> Line:
    span = line.tokens[0].span
    tokens = tokenize(Source("", text + "\n"))
    return Line(line.depth, [Token(each.type, each.text, span) for each in tokens])


def _outdent(lines: list[Line], number: int) -> None:
    depth = lines[number].depth
    for line in lines[number:]:
        if line.depth < depth:
            break
        line.depth -= 1
