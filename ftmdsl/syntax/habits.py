"""Hints for what people write out of habit from Python, or from another language.

Where the parser stops often says little: in `for i in range(3):` it is at the colon. So a line
that does not parse is matched against the patterns of known habits. For that it is spelled with
one space between its tokens, `""` for every string, and `▸` where the parser stopped:

    for i in range ( 3 ) ▸:

The first pattern that matches gives the hint. Its group `at`, if it has one, is what to mark.
The habits that parse, such as `int(x)`, get their hints from the compiler.
"""

import re
from typing import NamedTuple

from ftmdsl.source import Span
from ftmdsl.syntax.layout import Line
from ftmdsl.tokens import Token

# Longer lines are tables, and matching them would be slow.
_MOST_TOKENS = 200
_STOP = "▸"

_NO_ANNOTATIONS = "only a field is given a type: leave this one out"
_ONE_A_LINE = "write one on each line"

_ANYWHERE = {
    r'^▸?(?P<at>""( ▸?"")*)': "there are no docstrings: comments start with `#`",
    r"^▸(?P<at>/ \*)": "comments start with `#`",
    r"^▸@": "there are no decorators",
    r"^▸(?P<at>\.\. \.)": "write `pass`",
    r"(?P<at>▸is not) None": "write `!= empty`",
    r"▸is None": "write `== empty`",
    r"(?P<at>▸is not)\b": "write `!=`",
    r"▸is\b": "write `==`",
    r"\bor ▸None\b|▸\| None\b": "write `or empty`",
    r"(?P<at>\blambda)\b.*▸": "name the expression with a `def`",
    r"▸\?": "a conditional is written `a if condition else b`",
    r"[\[(].* ▸for\b": "there are no comprehensions: list the values, or use a `for` statement",
    r"(?P<at>\b0 ▸[xXbBoO]\w+|\b\d+ ▸[eE]\d+)": "write the number in decimal digits",
    r'(?P<at>\b[fFrRbB] ▸"")': "a symbol is a plain string, with no prefix",
    r"(?P<at>▸(?P<sign>\*|//|%) =)": r"write `x <- x \g<sign> ...`",
    r"(?P<at>< ▸<|> ▸>)|▸~|▸[&|] [0-9=]": "there are no bit operations: use `*`, `//` and `%`",
    r"▸\^": "there is no xor, and no power: flip a bit with `1 - x`, and compare bools with `!=`",
    r"(?P<at>▸: =|: ▸=)": "updates are written `<-`",
    r"(?P<at>▸(?P<sign>[-+]) =)": r"write `x <- x \g<sign> 1`, or `x\g<sign>\g<sign>`",
    r"(?P<at>▸\* \*|\* ▸\*)": "there is no power operator",
    r"(?P<at>▸= <)(?!-)": "write `<=`",
    r"(?P<at>▸\.\. \.|\.\. ▸\.)": "a range is written `low..high`",
    r"(?P<at>else ▸if)": "write `elif`",
    r"(?P<at>▸= >)": "write `>=`",
    r"(?P<at>!= ▸=|< ▸>)": "write `!=`",
    r"\bin (?P<at>\( [^()]*▸,[^()]*\))": "a set is written in braces: `{a, b}`",
    r"(<-|=|return) \( [^()]*▸,": "there are no tuples: a list is `[1, 2]`",
    r"\w \[ [^\[\]]*▸:": "there are no slices: index one element at a time",
    r"^\w+ \. (?P<at>\w+) \( [^=]*\) ▸$": (
        "there are no methods: use `len`, `min`, `max`, `in`, or a `def`"
    ),
}
_AT_THE_MARGIN = {
    r"^import ▸(?P<name>\w+)|^▸from (?P<other>\w+)": (
        r'import a whole file by its path: `import "\g<name>\g<other>.ftr"`'
    ),
    r'^▸from ""': 'an import adds all of a file\'s names: `import "lib.ftr"`',
    r"^machine \w+ ▸:": "the line is just `machine name`, and declarations follow at the margin",
    r'^machine ▸""': "write the name without quotes",
    r"^▸(enum|class \w+ \( \w*Enum)\b|^type \w+ = \w*Enum \(": "write `type Name = {A, B}`",
    r"^▸(class|struct)\b|^record \w+ ▸\(": "write `record Name:`, over a block of fields",
    r"^▸let\b": "outside a rule, write `const`",
    r"^▸assert\b": "outside a rule, write `require`",
    r"^▸if __name__\b": "a machine runs its `rule Main`",
    r"^▸print\b": "`ftmdsl run --trace` shows each step",
    r"^▸(?P<name>\w+) : \w+ =": r"write `const \g<name> = ...`, or put a field under `state:`",
    r"^(const|param) \w+ ▸:|^(def|rule|routine) [^()]*\([^()]*▸:|^def .*\) ▸- >": _NO_ANNOTATIONS,
    r"^(const|param) \w+ ▸,": _ONE_A_LINE,
    r"^(const|param) \w+ ▸$": "give it a value, with `=`",
    r"^(const|param) .*▸\{( \}|.* :)": "there are no dicts: use a list, or a `def` with `if`",
    r"^(const|param) .*▸(\{|\.\.)": "a list is `[1, 2]`; a set or a range is named with `type`",
    r"^(def|rule|routine) [^()]*\([^()]*▸=": "a parameter has no default value",
    r"^(def|rule|routine) [^()]*\([^()]*▸\*": "name each parameter",
    r"^(?P<word>rule|routine) \w+ ▸\w": r"parameters go in parentheses: `\g<word> Go(d):`",
    r"^def [^=]* : (?!return |let )[^=]*▸": "write `def f(x) = ...`, or `return` the value",
    r"^test ▸|^test \"\" .*▸": 'write `test "ab" accepts`, `rejects`, or `gives "ba"`',
    r"^tape ▸:": "the first tape is `cell:`, and a further one has a name, as in `tape w:`",
    r"^type \w+ ▸:": "write `type Name = ...`",
}
_IN_FIELDS = {
    r"^(?P<name>\w+) ▸=": r"a field needs a type, as in `\g<name>: 0..3 = 0`",
    r"^pass ▸$": "leave out a block that has no fields",
    r"^(?P<name>\w+) ▸$": r"a field needs a type, as in `\g<name>: 0..3`",
    r"^\w+ ▸,": _ONE_A_LINE,
    r"▸,$": "no comma comes after a field",
    r": (?P<at>range \(.*\))": "a range has both ends: `range(3)` is `0..2`",
    r": (?P<at>Optional \[.*\])": "write `TYPE or empty`",
    r": (?P<at>\w+ \[.*\])|\barray \w+ ▸of": "an array is written `array 0..2 of TYPE`",
    r": \d+ (▸:|- \d+ ▸)": "a range is written `low..high`",
    r": (?P<at>\[.*\])|^[^{]*▸[,|]": "a type that lists its values is written `{A, B}`",
}
_IN_STATEMENTS = {
    r"^for \w+ in (?P<at>range \(.*\))": "a range has both ends: `range(3)` is `0..2`",
    r"^for \w+ (in (?P<at>(?:(?!\.\.)[^:])*\S) ▸?:|▸,)": (
        "a loop goes over a range, as in `for i in 0..len(List) - 1:`"
    ),
    r"^(?P<at>do|loop|repeat|until)\b.*:": "a routine repeats with `while condition:`",
    r"^(?P<at>match|switch|case|default)\b.*:": "write `if x == A:`, then `elif x == B:`",
    r"^(?P<at>elseif|elsif)\b": "write `elif`",
    r"^(?P<at>try|except|finally|raise)\b": "there are no exceptions: `assert` traps, `halt` stops",
    r"^(?P<at>global|nonlocal) ▸\w": "every rule can update every field: leave this line out",
    r"^(?P<at>del) ▸\w": "give the field another value, such as `empty`",
    r"^(?P<at>yield) ▸": "a def gives its value with `return`",
    r"^(?P<at>with) ▸": "name a value with `let x = ...`",
    r"^(?P<at>print) ▸": "`ftmdsl run --trace` shows each step",
    r"^(?P<at>goto) ▸": "the next state is an update of a field, such as `Stage <- Done`",
    r"^(?P<at>write) ▸": 'a write is an update of the cell, such as `c.Bit <- "1"`',
    r"\b(?P<word>halt|pass) (?P<at>▸\(.*\))": r"write `\g<word>` alone",
    r"\bmove \w+ (▸\d|by .*, (\w+ )?▸)": "name each head: `move c by 1, w by -1`",
    r"\bmove (▸$|▸=|\( ▸\)|[^(]*▸,)": "write `move 1` for right, or `move -1` for left",
    r"\bassert (\( )?[^()]*▸,": "`assert` takes no message: put it in a comment",
    r"^else ▸[\w(]": "write `elif` before a condition",
    r"^elif ▸:": "write `else` where there is no condition",
    r": .*▸(else|elif)\b": "`elif` and `else` start lines of their own",
    r"^(if|elif) [^:]*▸\{": "a block starts with `:`, and is indented",
    r"^let \w+ ▸,|^[\w. ]+ ▸,.*(=|<-)": f"{_ONE_A_LINE}; updates all read the old values",
    r"^let \w+ ▸:": _NO_ANNOTATIONS,
    r"^let \w+ ▸$": "give it a value, with `=`; it cannot be changed later",
    r"^(?P<name>\w+) ▸: .*=": r"write `let \g<name> = ...`, with no type",
    r"^▸(?P<at>(?P<sign>[-+]) [-+]) (?P<name>\w+)$": r"write `\g<name>\g<sign>\g<sign>`",
    r"(?P<at>▸- >)": "an update is written `field <- value`",
    r"\b(?!(if|elif|not|and|or|assert)\b)\w+ \( ([^()]*, )?\w+ ▸=": (
        "there are no keyword arguments: give the values in order"
    ),
    r"\( ▸\*": "there is no unpacking: give each value",
    r"<- .* if (?!.*else).*▸$": "a conditional is written `a if condition else b`",
}


class Habit(NamedTuple):
    hint: str
    span: Span | None  # what to mark, if not the token at which the parser stopped


def recognise(line: Line, position: int) -> Habit | None:
    if len(line.tokens) > _MOST_TOKENS:
        return None
    words = ['""' if each.type == "STRING" else each.text for each in line.tokens]
    words[position] = _STOP + words[position]
    spelled = " ".join(words).rstrip()
    for pattern, hint in _habits_for(line).items():
        if match := re.search(pattern, spelled):
            return Habit(match.expand(hint), _marked(match, line.tokens))
    return None


def _habits_for(line: Line) -> dict[str, str]:
    declaration = _enclosing_keyword(line.tokens[0].span)
    if declaration in ("state", "cell", "record", "tape") and line.depth:
        return _ANYWHERE | _IN_FIELDS
    if declaration in ("rule", "routine", "def") and line.depth:
        return _ANYWHERE | _IN_STATEMENTS
    return _ANYWHERE if line.depth else _ANYWHERE | _AT_THE_MARGIN


def _enclosing_keyword(start: Span) -> str:
    """The first word of the nearest line at the margin, from this one upwards."""
    above = reversed(start.source.lines[: start.line])
    return next((word[0] for line in above if (word := re.match(r"\w+", line))), "")


def _marked(match: re.Match[str], tokens: list[Token]) -> Span | None:
    if not match.groupdict().get("at"):
        return None
    first, last = (match.string.count(" ", 0, offset) for offset in match.span("at"))
    return tokens[first].span.to(tokens[last].span)
