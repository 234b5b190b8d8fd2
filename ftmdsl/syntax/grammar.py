"""The Lark parser for grammar/ftr.lark, and its lexer."""

import io
import pickle
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import lark
from lark.lark import PostLex
from lark.parsers.lalr_analysis import Reduce, Shift

from ftmdsl.cache import Entry
from ftmdsl.locations import data_folder
from ftmdsl.source import Source, Span
from ftmdsl.syntax import builder
from ftmdsl.tokens import ASCII_SPELLINGS, Token


class _KeepUnparsedTokens(PostLex):
    """Lark would leave out of its lexer these tokens, which no rule of the grammar uses."""

    always_accept = ("COMMENT", "STRAY", "EMPTY_SIGN")

    def process(self, stream: Iterator[lark.Token]) -> Iterator[lark.Token]:
        return stream


# `Lark.load` takes four times as long as unpickling the whole parser. But the parser refers to a
# module, and to two objects that it tells apart by identity. These are stored by their place here.
_SINGLETONS = (re, Shift, Reduce)


class _Pickler(pickle.Pickler):
    def persistent_id(self, value: object) -> int | None:
        return next((n for n, each in enumerate(_SINGLETONS) if each is value), None)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, place: int) -> object:
        return _SINGLETONS[place]


@cache
def lark_parser() -> lark.Lark:
    """Its tables take longer to make than most commands take to run, so they are cached."""
    grammar = (data_folder("grammar") / "ftr.lark").read_text(encoding="utf-8")
    # The saved parser holds the options below and the builder's methods, so they are in the key.
    code = [Path(each).read_bytes() for each in (__file__, builder.__file__)]
    entry = Entry("parser", (grammar, code, lark.__version__, sys.implementation.cache_tag))
    if saved := entry.read():
        loaded: lark.Lark = _Unpickler(io.BytesIO(saved)).load()
        return loaded
    parser = lark.Lark(
        grammar,
        parser="lalr",
        lexer="basic",
        postlex=_KeepUnparsedTokens(),
        transformer=builder.Builder(),
        keep_all_tokens=True,
        maybe_placeholders=False,
    )
    next(_lex(parser, "\n"))  # The lexer is finished on its first use.
    with suppress(pickle.PicklingError, TypeError):  # A later Lark may hold more that cannot be.
        _Pickler(tables := io.BytesIO()).dump(parser)
        entry.write(tables.getvalue())
    return parser


def _lex(parser: lark.Lark, text: str) -> Iterator[lark.Token]:
    """By the parser's own lexer. `Lark.lex` would build a new one for each text."""
    lexer = parser.parse_interactive(text).lexer_thread
    tokens: Iterator[lark.Token] = lexer.lex(None)  # type: ignore[no-untyped-call]
    return tokens


def tokenize(source: Source) -> Iterator[Token]:
    """Every token, comments and line breaks included. What fits no token has the type STRAY."""
    for found in _lex(lark_parser(), source.text):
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
