"""The format of several universities' courses, with headers such as `#Q = {q0,q1}`.

A rule is `state reads writes moves next`, with a character for each tape in the middle three.
Its simulators disagree, and this follows most: `*` matches any symbol, the blank too, and leaves
it as it is when written; the rule with the fewest stars wins; a run stops in a state of `#F`.
"""

import re

from ftmdsl.diagnostics import error_at, nearest
from ftmdsl.formats import Reading
from ftmdsl.formats.table import (
    ANY,
    Action,
    ForeignMachine,
    Pattern,
    Rule,
    by_state,
    plain_tape,
    warning,
)
from ftmdsl.formats.words import code_lines, is_one_character, words
from ftmdsl.runtime.tape_text import counted
from ftmdsl.source import Source, Span

_WILD = "*"
_MOVES = {"l": -1, "r": 1, _WILD: 0}
_HEADER = re.compile(r"#\s*(\w+)\s*=\s*(.*)", re.DOTALL)
_KEYS = ("Q", "S", "G", "q0", "B", "F", "N", "TIME", "SPACE")
_OTHER_KEYS = {"T": "G", "q": "q0"}
# One simulator needs no header, and has these two states in place of `#q0` and `#F`.
_DEFAULT_START, _DEFAULT_FINAL = "init", "halt"
_MOST_TAPES = 32


class _Headers:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._found: dict[str, tuple[Span, str]] = {}

    def add(self, line: Span, text: str) -> None:
        header = _HEADER.fullmatch(text)
        if not header:
            raise error_at(line, "expected a header, such as `#q0 = start`", "`;` starts a comment")
        key = _OTHER_KEYS.get(header[1], header[1])
        if key == "z0":
            raise error_at(line, "this is a pushdown automaton, not a Turing machine")
        if key not in _KEYS:
            raise error_at(line, f"there is no header `#{key}`", nearest(key, _KEYS))
        if key in self._found and self._found[key][1] != header[2]:
            raise error_at(line, f"`#{key}` is here twice", f"the other is at {self.place(key)}")
        self._found[key] = line, header[2]

    def place(self, key: str) -> Span:
        return self._found[key][0] if key in self._found else self._source.at()

    def value(self, key: str) -> str | None:
        found = self.members(key)
        if found is not None and len(found) != 1:
            raise error_at(self.place(key), f"`#{key}` takes one value")
        return found[0] if found else None

    def members(self, key: str) -> list[str] | None:
        if key not in self._found:
            return None
        inside = re.sub(r"^\{(.*)\}$", r"\1", self._found[key][1])
        return list(dict.fromkeys(filter(None, (each.strip() for each in inside.split(",")))))

    def symbols(self, key: str) -> list[str] | None:
        found = self.members(key)
        for symbol in (each for each in found or () if not is_one_character(each)):
            raise error_at(self.place(key), f"a symbol is one character, not `{symbol}`")
        return found


def read(source: Source, reading: Reading) -> ForeignMachine:
    headers, rule_lines = _split(source)
    named = {word.text for parts in rule_lines for word in (parts[0], parts[4])}
    start = headers.value("q0") or _DEFAULT_START
    if start not in named and not headers.value("q0"):
        raise error_at(source.at(), "this machine needs a start state, such as `#q0 = start`")
    headers.value("B")
    (blank,) = headers.symbols("B") or ["_"]
    tapes = headers.value("N") or str(len(rule_lines[0][1].text) if rule_lines else 1)
    if tapes not in map(str, range(1, _MOST_TAPES + 1)):
        raise error_at(headers.place("N"), f"a machine has 1 to {_MOST_TAPES} tapes")
    rules = [_rule(parts, int(tapes)) for parts in rule_lines]
    finals, declared = headers.members("F"), headers.members("Q")
    if finals is None:
        finals = sorted(named & {_DEFAULT_FINAL})
    warnings = [
        warning(word, f"`{word.text}` is not in `#Q`", nearest(word.text, declared))
        for word in {x.text: x for parts in rule_lines for x in (parts[0], parts[4])}.values()
        if declared and word.text not in declared
    ]
    input_symbols = headers.symbols("S")
    symbols = [each for each in headers.symbols("G") or () if each != _WILD]
    return ForeignMachine(
        "course",
        source.at(),
        by_state(rules, [start, *(declared or ()), *finals], finals),
        start,
        (blank, *symbols),
        int(tapes),
        read_tape=plain_tape,
        input_symbols=None if input_symbols is None else tuple(input_symbols),
        finals=tuple(finals),
        overlap="error",
        extras=("comments",) if ";" in source.text else (),
        warnings=tuple(warnings),
    ).stopping_in_finals(reading)


def _split(source: Source) -> tuple[_Headers, list[list[Span]]]:
    """The headers, and the five words of each rule."""
    headers, rules = _Headers(source), []
    remaining = code_lines(source, ";")
    for line in remaining:
        if not line.text.startswith("#"):
            if len(parts := words(line)) != 5:
                raise error_at(line, "expected `state reads writes moves next`")
            rules.append(parts)
            continue
        pieces = [line.text]
        # A long set may go on over several lines.
        while re.search(r"=\s*\{", line.text) and not pieces[-1].endswith("}"):
            if (more := next(remaining, None)) is None or _HEADER.fullmatch(more.text):
                raise error_at(line, "this `{` is not closed")
            pieces.append(more.text)
        headers.add(line, " ".join(pieces))
    return headers, rules


def _rule(parts: list[Span], tapes: int) -> tuple[str, Rule]:
    state, reads, writes, moves, target = parts
    for word in (each for each in (reads, writes, moves) if len(each.text) != tapes):
        raise error_at(word, f"expected {counted(tapes, 'character')}, one a tape")
    if not set(moves.text.lower()) <= _MOVES.keys():
        raise error_at(moves, "a move is `l`, `r`, or `*` to stay")
    actions = tuple(
        Action(
            ANY if scanned == _WILD else Pattern((scanned,)),
            None if written == _WILD else written,
            _MOVES[move],
        )
        for scanned, written, move in zip(reads.text, writes.text, moves.text.lower(), strict=True)
    )
    rule = Rule(actions, target.text, rank=reads.text.count(_WILD), span=state.to(target))
    return state.text, rule
