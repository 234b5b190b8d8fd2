"""Tokens, and the values that literals stand for."""

import json
import re
from dataclasses import dataclass

from ftmdsl.source import Span

ASCII_SPELLINGS = {"←": "<-", "≠": "!=", "≤": "<=", "≥": ">=", "−": "-", "−−": "--", "∅": "empty"}
OPENERS = frozenset("([{")
CLOSERS = frozenset(")]}")
LAST_OF_OPERAND = CLOSERS | {"true", "false", "empty"}
DECLARATION_KEYWORDS = frozenset(
    {"machine", "import", "param", "const", "require", "type", "record", "state", "cell"}
    | {"input", "encode", "def", "rule"}
)
STATEMENT_KEYWORDS = frozenset({"move", "let", "assert", "halt", "pass", "for", "return"})
CONNECTING_KEYWORDS = frozenset({"array", "of", "as", "cells", "with"})
RESERVED_WORDS = frozenset(
    {"if", "elif", "else", "and", "or", "not", "in", "true", "false", "empty"}
)
KEYWORDS = DECLARATION_KEYWORDS | STATEMENT_KEYWORDS | CONNECTING_KEYWORDS | RESERVED_WORDS

# The words below came after the first release, and are not among KEYWORDS: outside their own forms
# they are plain names, and need no quotes as symbols.
LATE_DECLARATION_KEYWORDS = frozenset({"routine", "tape", "test", "lemma", "unknown"})
EXPECTATION_KEYWORDS = frozenset({"accepts", "rejects", "gives"})
# Each is a whole statement, unless the program has a rule of that name.
LONE_KEYWORDS = frozenset({"accept", "reject", "break", "continue"})
CLAUSE_KEYWORDS = frozenset(
    {"given", "count", "fold", "ghost", "step", "assume", "from", "keep", "show", "until"}
    | {"rank", "cases", "points", "fault", "use", "unproved"}
)
CLAUSE_CONNECTIVES = frozenset({"each", "by", "when", "throughout"})

_ESCAPE = re.compile(r"""\\(u(?![dD][89a-fA-F])[0-9a-fA-F]{4}|[\\"'ntrbf])""")
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"}


@dataclass(slots=True)
class Token:
    """`type` is the grammar's terminal, and `text` the ASCII spelling of an operator."""

    type: str
    text: str
    span: Span


def unquote(literal: str) -> str:
    """The symbol that a string literal stands for. A backslash that escapes nothing stays."""

    def unescape(match: re.Match[str]) -> str:
        code = match[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, code)

    return _ESCAPE.sub(unescape, literal[1:-1])


def quote(symbol: str) -> str:
    """A string literal for any symbol."""
    # An opening `"\"` would be read as the backslash.
    text = json.dumps(symbol, ensure_ascii=False)
    if symbol.startswith('"'):
        text = '"\\u0022' + text[3:]
    return "".join(ch if ch.isprintable() or ch > "\uffff" else f"\\u{ord(ch):04x}" for ch in text)


def is_plain_name(text: str) -> bool:
    return text.isidentifier() and text not in KEYWORDS
