"""The Lark parser for grammar/ftr.lark, and its lexer."""

import io
import sys
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import lark
from lark.lark import PostLex

from ftmdsl.cache import Entry
from ftmdsl.locations import data_folder
from ftmdsl.source import Source, Span
from ftmdsl.syntax.builder import Builder
from ftmdsl.tokens import ASCII_SPELLINGS, Token


class _KeepUnparsedTokens(PostLex):
    """Lark would leave out of its lexer these tokens, which no rule of the grammar uses."""

    always_accept = ("COMMENT", "STRAY", "EMPTY_SIGN")

    def process(self, stream: Iterator[lark.Token]) -> Iterator[lark.Token]:
        return stream


@cache
def lark_parser() -> lark.Lark:
    """Its tables take longer to make than most commands take to run, so they are cached."""
    grammar = (data_folder("grammar") / "ftr.lark").read_text(encoding="utf-8")
    # The saved parser holds the options below too, so this file is part of the key.
    inputs = grammar, Path(__file__).read_bytes(), lark.__version__, sys.implementation.cache_tag
    entry = Entry("parser", inputs)
    if saved := entry.read():
        return lark.Lark.load(io.BytesIO(saved))
    parser = lark.Lark(
        grammar,
        parser="lalr",
        lexer="basic",
        postlex=_KeepUnparsedTokens(),
        transformer=Builder(),
        keep_all_tokens=True,
        maybe_placeholders=False,
    )
    parser.save(tables := io.BytesIO())
    entry.write(tables.getvalue())
    return parser


def tokenize(source: Source) -> Iterator[Token]:
    """Every token, comments and line breaks included. What fits no token has the type STRAY."""
    for found in lark_parser().lex(source.text):
        kind, text, start = found.type, found.value, found.start_pos or 0
        span = Span(source, start, start + len(text))
        if text.isascii() or kind in ("STRING", "COMMENT"):
            yield Token(kind, text, span)
        elif kind != "NAME":
            yield Token(kind.removesuffix("_SIGN"), ASCII_SPELLINGS.get(text, text), span)
        elif text.isidentifier():
            yield Token(kind, unicodedata.normalize("NFC", text), span)
        else:
            # The grammar takes any sign outside ASCII into a name, so find the first that is none.
            good = next(n for n in range(len(text)) if not (text[0] + text[n]).isidentifier())
            yield Token("STRAY", text[good], Span(source, start + good, start + good + 1))
