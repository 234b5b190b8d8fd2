"""Lays out one logical line: the spaces in it, and the indentation inside its brackets."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from ftmdsl.diagnostics import display_width
from ftmdsl.syntax.layout import Line
from ftmdsl.tokens import CLOSERS, LAST_OF_OPERAND, OPENERS, Token

INDENT = 4
_SIGNS = frozenset("+-")
_NOTHING_AFTER = OPENERS | {".", ".."}
_NOTHING_BEFORE = CLOSERS | {".", "..", ",", ":", ";", "++", "--"}


@dataclass(slots=True)
class Row:
    """A line of the output."""

    number: int  # of the line that it was in the input
    indent: int
    text: str  # code, or a comment that has the line to itself
    comment: str = ""  # at the end of the line
    comment_indent: int = 0  # for a comment above a row inside brackets
    opens_block: bool = False
    after_blank: bool = False

    @property
    def end(self) -> int:
        return self.indent + display_width(self.text)


class Spacing:
    """Decides where spaces go.

    A keyword may also be a name: `move -1` is a statement, and in `x <- move - 1` it is a field.
    Tokens alone cannot tell which, so `name_ends` gives the places where the parser saw a name end.
    """

    def __init__(self, name_ends: Container[int]) -> None:
        self._name_ends = name_ends

    def gaps(self, tokens: list[Token]) -> Iterator[bool]:
        """Whether a space goes before each token."""
        after_operand = False
        after_sign = False
        previous = "("
        for token in tokens:
            text = token.text
            if after_sign:
                # `--` at the end of a line would be read as a decrement.
                yield text in _SIGNS
            elif previous in _NOTHING_AFTER or text in _NOTHING_BEFORE:
                yield False
            else:
                yield not (after_operand and text in ("(", "["))
            after_sign = text in _SIGNS and not after_operand
            after_operand = self._ends_operand(token)
            previous = text

    def _ends_operand(self, token: Token) -> bool:
        return (
            token.type in ("INTEGER", "STRING")
            or token.text in LAST_OF_OPERAND
            or token.span.end in self._name_ends
        )


class _Bracket(NamedTuple):
    inside: int  # where a line inside it starts
    closing: int  # where a line that starts by closing it does


def rows_of(line: Line, spacing: Spacing) -> Iterator[Row]:
    """The author's line breaks stay. Lines hang under a bracket that ends its line, and
    otherwise line up just inside it."""
    tokens = line.tokens[:-1]
    brackets = [_Bracket(line.depth * INDENT, 0)]
    spaced = zip(tokens, spacing.gaps(tokens), strict=True)
    for number, group in groupby(spaced, key=lambda pair: pair[0].span.line):
        pairs = list(group)
        inside, closing = brackets[-1]
        indent = column = closing if pairs[0][0].text in CLOSERS else inside
        parts = []
        for position, (token, gap) in enumerate(pairs):
            parts.append(f" {token.span.text}" if gap and position else token.span.text)
            column += display_width(parts[-1])
            if token.text in CLOSERS:
                brackets.pop()
            elif token.text in OPENERS:
                hangs = position == len(pairs) - 1
                bracket = (indent + INDENT, indent) if hangs else (column, column - 1)
                brackets.append(_Bracket(*bracket))
        opens_block = pairs[-1][0].text == ":"
        yield Row(number, indent, "".join(parts), comment_indent=inside, opens_block=opens_block)
