"""The Pygments lexer for rule files, on the compiler's own tokens.

It does not parse, so that it also colours a fragment or a file with mistakes.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from pygments.lexer import Lexer
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, Punctuation, String
from pygments.token import Whitespace as Space

from ftmdsl.diagnostics import SourceError
from ftmdsl.source import Source
from ftmdsl.tokens import (
    DECLARATION_KEYWORDS,
    LONE_KEYWORDS,
    RESERVED_WORDS,
    STATEMENT_KEYWORDS,
    Token,
)

if TYPE_CHECKING:
    from pygments.token import _TokenType as Kind

_BY_TYPE = {
    "COMMENT": Comment.Single,
    "STRING": String,
    "INTEGER": Number.Integer,
    "NEWLINE": Space,
    "STRAY": Error,
}
_BY_TEXT = {
    **dict.fromkeys(RESERVED_WORDS, Keyword),
    **dict.fromkeys(("and", "or", "not", "in"), Operator.Word),
    **dict.fromkeys(("true", "false", "empty"), Keyword.Constant),
    **dict.fromkeys("()[]{},:;.", Punctuation),
}
_DECLARED = {
    "machine": Name.Namespace,
    "rule": Name.Function,
    "routine": Name.Function,
    "def": Name.Function,
    "lemma": Name.Function,
    "type": Name.Class,
    "record": Name.Class,
    "const": Name.Constant,
    "param": Name.Constant,
}
_OPERANDS = (Name, Number.Integer, String, Keyword.Constant, Keyword.Type)
_AFTER_A_FIELD = ("<-", "++", "--", ".", ":")


class FtrLexer(Lexer):
    """The rule language of ftmdsl."""

    name = "ftmdsl"
    aliases = ["ftr", "ftmdsl"]  # noqa: RUF012
    filenames = ["*.ftr"]  # noqa: RUF012
    mimetypes = ["text/x-ftr"]  # noqa: RUF012

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Kind, str]]:
        # Pygments imports every plugin whenever it looks for any lexer, so Lark waits till now.
        from ftmdsl.syntax.grammar import tokenize

        source, position = Source("", text), 0
        for token, kind in _classified(list(tokenize(source)), _late_keywords(source)):
            yield from _between(text, position, token.span.start)
            yield token.span.start, kind, token.span.text
            position = token.span.end
        yield from _between(text, position, len(text))


def _between(text: str, start: int, end: int) -> Iterator[tuple[int, Kind, str]]:
    if gap := text[start:end]:
        yield start, Space if gap.isspace() else Error, gap


def _late_keywords(source: Source) -> dict[int, Kind]:
    """By where they start. Only the layout tells these from names."""
    from ftmdsl.syntax.late_keywords import is_late_keyword
    from ftmdsl.syntax.layout import logical_lines

    found = {}
    with suppress(SourceError):
        for number, line in enumerate(logical_lines(source, [])):
            if number == 0 or line.depth == 0:
                header = line
            for position, token in enumerate(line.tokens):
                if is_late_keyword(header, line, position):
                    found[token.span.start] = Keyword if line.depth else Keyword.Declaration
    return found


def _classified(tokens: list[Token], known: Mapping[int, Kind]) -> Iterator[tuple[Token, Kind]]:
    previous, previous_kind = "\n", Space
    brackets = 0
    for position, token in enumerate(tokens, 1):
        kind = known.get(token.span.start) or _BY_TYPE.get(token.type) or _BY_TEXT.get(token.text)
        if kind is None and token.text.isidentifier():
            following = tokens[position].text if position < len(tokens) else "\n"
            kind = _word(token, previous, previous_kind, following)
        kind = kind or Operator
        yield token, kind
        if kind is Punctuation:
            brackets = max(0, brackets + (token.text in "([{") - (token.text in ")]}"))
        if kind is not Comment.Single and not (brackets and kind is Space):
            previous, previous_kind = token.text, kind


def _word(token: Token, previous: str, previous_kind: Kind, following: str) -> Kind:
    """Most keywords are ordinary names wherever the keyword could not stand."""
    from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS

    word = token.text
    if word in DECLARATION_KEYWORDS and token.span.column == 1:
        return Keyword.Namespace if word in ("machine", "import") else Keyword.Declaration
    if word == "c" and following == ".":
        return Name.Builtin.Pseudo
    if previous_kind in (Keyword.Namespace, Keyword.Declaration) and previous in _DECLARED:
        return _DECLARED[previous]
    if previous == "." or following in _AFTER_A_FIELD:
        return Name
    if word in STATEMENT_KEYWORDS and previous in ("\n", ":", ";"):
        return Keyword
    if word in LONE_KEYWORDS and previous in ("\n", ":", ";") and following[0] in "\n;#":
        return Keyword
    after_operand = previous in (")", "]", "}") or previous_kind in _OPERANDS
    if (word in ("of", "as", "cells") and after_operand) or (previous, word) == ("cells", "with"):
        return Keyword
    if word in ("bool", "array") and previous in (":", "=", "of", "encode"):
        return Keyword.Type if word == "bool" else Keyword
    if following == "(":
        return Name.Builtin if word in BUILT_IN_FUNCTIONS else Name.Function
    return Name
