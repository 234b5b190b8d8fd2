"""Says what is wrong where the parser stopped, in the user's words."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from textwrap import shorten

from ftmdsl.diagnostics import Diagnostic, nearest
from ftmdsl.syntax.habits import recognise
from ftmdsl.syntax.layout import Line
from ftmdsl.tokens import DECLARATION_KEYWORDS, RESERVED_WORDS, STATEMENT_KEYWORDS, Token

_LONGEST_QUOTE = 40
_HEADERS = frozenset(
    {"if", "elif", "else", "for", "while", "rule", "routine", "record", "state", "cell", "tape"}
)
_DECLARATIONS = DECLARATION_KEYWORDS | {"routine", "tape", "test"}
_PAIRS = {"(": ")", "[": "]", "{": "}"}
_STRAY_HINTS = {
    "/": "division is `//`, and comments start with `#`",
    "!": "write `not`",
    "&": "write `and`",
    "|": "write `or`",
    "\\": "lines continue inside brackets",
    **dict.fromkeys("“”‘’„", 'use straight quotes: "'),
    **dict.fromkeys("–—", "write `-`"),
}
# The first that the parser would have taken is named.
_EXPECTED = (
    ("ARRAY", "a type"),
    ("INTEGER", "an expression"),
    ("NAME", "a name"),
    ("STRING", "a string"),
    ("EQUAL", "`=`"),
    ("COLON", "`:`"),
    ("EMPTY", "`empty`"),
)


def explain(line: Line, position: int, expected: Collection[str]) -> Diagnostic:
    """`position` is that of the token which does not fit, and `expected` names those that would."""
    # A bracket that was left open makes a line look like anything.
    habit = recognise(line, position) if _is_balanced([t.text for t in line.tokens]) else None
    if habit and habit.span:
        shown = shorten(habit.span.text, _LONGEST_QUOTE, placeholder=" ...")
        first = line.tokens[0]
        if habit.span == first.span and first.type == "NAME":
            return Diagnostic(habit.span, f"`{shown}` does not start a statement", habit.hint)
        return Diagnostic(habit.span, f"unexpected `{shown}`", habit.hint)
    found = _by_grammar(line, position, expected)
    return replace(found, hint=habit.hint) if habit else found


def _by_grammar(line: Line, position: int, expected: Collection[str]) -> Diagnostic:
    token = line.tokens[position]
    if token.type == "STRAY":
        return _stray(token)
    if position == 0:
        return _bad_start(line)
    return (
        _known_slip(line, position, expected)
        or _bracket(line, position, expected)
        or _unexpected(line, position, expected)
    )


def _stray(token: Token) -> Diagnostic:
    if token.text in "\"'":
        return Diagnostic(token.span, "this string is not closed")
    shown = f"`{token.text}`"
    if not token.text.isprintable():
        shown = f"U+{ord(token.text):04X} {unicodedata.name(token.text, '')}".strip()
    return Diagnostic(token.span, f"unexpected character {shown}", _STRAY_HINTS.get(token.text))


def _bad_start(line: Line) -> Diagnostic:
    token, following = line.tokens[:2]
    if line.depth == 0:
        hint = nearest(token.text, _DECLARATIONS)
        if following.text == "=":
            hint = f"write `const {token.text} = ...`"
        elif following.text == "<-" or token.text in STATEMENT_KEYWORDS | {"if", "while"}:
            hint = "statements are indented under a rule"
        return Diagnostic(token.span, f"expected a declaration, found `{token.text}`", hint)
    if token.text in ("elif", "else"):
        return Diagnostic(token.span, f"this `{token.text}` follows no `if`")
    if token.text in RESERVED_WORDS:
        return Diagnostic(token.span, f"`{token.text}` is a reserved word")
    hint = "comments start with `#`" if token.text == "//" else None
    return Diagnostic(token.span, f"a line cannot start with `{token.text}`", hint)


def _known_slip(line: Line, position: int, expected: Collection[str]) -> Diagnostic | None:
    token, before = line.tokens[position], line.tokens[position - 1]
    earlier = [each.text for each in line.tokens[:position]]
    in_header = earlier[0] in _HEADERS and ":" not in earlier
    if token.text == "<-":
        if earlier[0] in ("const", "param", "def", "type", "let") and "=" not in earlier:
            return Diagnostic(token.span, "expected `=`", "`<-` is only for updates")
        operand = line.tokens[position + 1].text
        hint = f"to compare with a negative number, write `{before.text} < -{operand}`"
        return Diagnostic(token.span, "`<-` is an update, and cannot stand here", hint)
    if token.text == "=" and (line.depth or earlier[0] in ("rule", "routine")):
        if in_header or "<-" in earlier or earlier[0] in ("assert", "let", "return"):
            return Diagnostic(token.span, "unexpected `=`", "to compare, write `==`")
        hint = "to update a field, write `<-`"
        if position == 1 and not _is_declared_as_field(before):
            hint = f"to name a value, write `let {before.text} = ...`; {hint}"
        return Diagnostic(token.span, "unexpected `=`", hint)
    if token.type == "INTEGER" and before.text == ".":
        return Diagnostic(before.span, "unexpected `.`", "numbers are whole, and a range is `0..9`")
    if token.text == "==" and position == 1:
        return Diagnostic(token.span, "unexpected `==`", "to update a field, write `<-`")
    if token.type == "NEWLINE" and in_header and _is_balanced(earlier) and _is_operand(before):
        return Diagnostic(token.span, "missing `:`", f"`{earlier[0]}` needs a colon at the end")
    if position == 1 and line.depth and token.text not in (":", ";"):
        return _unknown_statement(before, token, expected)
    return None


def _unknown_statement(first: Token, second: Token, expected: Collection[str]) -> Diagnostic | None:
    message = f"`{first.text}` does not start a statement"
    if first.text in _DECLARATIONS:
        return Diagnostic(first.span, message, "declarations start at the left margin")
    if first.type != "NAME":
        return None
    if hint := nearest(first.text, STATEMENT_KEYWORDS | {"if", "elif", "else", "while"}):
        return Diagnostic(first.span, message, hint)
    if second.type in ("NAME", "INTEGER", "STRING") and "LPAR" in expected:
        hint = f"a call is `{first.text}({second.text})`, an update `{first.text} <- {second.text}`"
        return Diagnostic(second.span, f"unexpected `{second.text}`", hint)
    return None


def _is_declared_as_field(name: Token) -> bool:
    """As far as the text of this file shows, since names are looked up only after parsing."""
    declaration = rf"^(?:state:)?[ \t]+{re.escape(name.text)}[ \t]*:"
    return bool(re.search(declaration, name.span.source.text, re.MULTILINE))


def _is_operand(token: Token) -> bool:
    return token.type in ("NAME", "INTEGER", "STRING") or token.text in (
        *_PAIRS.values(),
        *("true", "false", "empty", "else", "state", "cell"),
    )


def _is_balanced(texts: list[str]) -> bool:
    return all(texts.count(opener) == texts.count(closer) for opener, closer in _PAIRS.items())


def _bracket(line: Line, position: int, expected: Collection[str]) -> Diagnostic | None:
    token = line.tokens[position]
    still_open: list[Token] = []
    for each in line.tokens[:position]:
        if each.text in _PAIRS:
            still_open.append(each)
        elif each.text in _PAIRS.values() and still_open:
            still_open.pop()
    if not still_open:
        closes = token.text in _PAIRS.values()
        return Diagnostic(token.span, f"this `{token.text}` closes nothing") if closes else None
    opener = still_open[-1]
    closer = _PAIRS[opener.text]
    never_closed = not _is_balanced([each.text for each in line.tokens])
    on_later_line = token.span.line > line.tokens[position - 1].span.line
    if never_closed and (token.text in ("", ":") or on_later_line):
        return Diagnostic(opener.span, f"this `{opener.text}` is never closed", f"add `{closer}`")
    if token.text != closer and token.text in _PAIRS.values() and "NAME" not in expected:
        return Diagnostic(token.span, f"expected `{closer}`, found `{token.text}`")
    return None


def _unexpected(line: Line, position: int, expected: Collection[str]) -> Diagnostic:
    token = line.tokens[position]
    found = "the end of the line" if token.type == "NEWLINE" else f"`{token.text}`"
    if token.text in RESERVED_WORDS and "NAME" in expected and "INTEGER" not in expected:
        return Diagnostic(token.span, f"`{token.text}` is a reserved word", "choose another name")
    if token.text == "if" and line.tokens[position - 1].text in (":", ";"):
        return Diagnostic(token.span, "an `if` must start its own line")
    texts = [each.text for each in line.tokens]
    unexpected = f"unexpected {found.removeprefix('the ')}"
    # An operator would fit and an operand would not, so a whole expression has just ended.
    if "PLUS" in expected and "INTEGER" not in expected:
        hint = None
        if texts[0] in _HEADERS and ":" not in texts:
            hint = "is a `:` missing before it?"
        elif token.type == "NEWLINE" and "if" in texts[1:]:
            hint = "a conditional is written `a if condition else b`"
        elif token.type == "NEWLINE" and ":" in texts:
            hint = "a type is `low..high`, `bool`, `{A, B}`, an array or a type's name"
        return Diagnostic(token.span, unexpected, hint)
    wanted = next((words for terminal, words in _EXPECTED if terminal in expected), None)
    return Diagnostic(token.span, f"expected {wanted}, found {found}" if wanted else unexpected)
