"""Tursi's text: `state read write move next`, with commands such as `#! start q0`."""

import re
from collections.abc import Iterator

from ftmdsl.diagnostics import Diagnostic, error_at, nearest
from ftmdsl.formats import Reading
from ftmdsl.formats.table import (
    ANY,
    Action,
    ForeignMachine,
    Pattern,
    Rule,
    Tape,
    by_state,
    check_size,
    plain_tape,
    warning,
)
from ftmdsl.formats.words import is_one_character, lines, part, words
from ftmdsl.source import Source, Span

_MOVES = dict.fromkeys("lL<", -1) | dict.fromkeys("rR>", 1) | dict.fromkeys("nNsS=", 0)
_COMMANDS = ("start", "end", "break", "wildcard", "fill", "write")
_DEFAULT_BLANK = "*"
_NUMBER = r"[-+]?[0-9]{1,5}"


def read(source: Source, reading: Reading) -> ForeignMachine:
    return _Program(source).table()


def _text(word: Span) -> str:
    return word.text.replace("##", "#")


def _sections(line: Span) -> Iterator[list[Span]]:
    """The words of the line's rule, then those of each command. `##` is a plain `#`."""
    start = 0
    for sign in re.finditer(r"##|#!|#|$", line.text):
        if sign[0] != "##":
            yield words(part(line, start, sign.start()))
            start = sign.end()
        if sign[0] in ("#", ""):
            return


class _Program:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._rules: list[list[Span]] = []
        self._commands: dict[str, list[list[Span]]] = {name: [] for name in _COMMANDS}
        self._warnings: list[Diagnostic] = []
        for line in lines(source):
            rule, *commands = _sections(line)
            if rule:
                self._rules.append(rule)
            for name, *arguments in filter(None, commands):
                if name.text not in _COMMANDS:
                    hint = nearest(name.text, _COMMANDS)
                    raise error_at(name, f"there is no command `{name.text}`", hint)
                if not arguments:
                    raise error_at(name, f"`{name.text}` needs a value")
                self._commands[name.text].append(arguments)

    def table(self) -> ForeignMachine:
        if not self._rules:
            raise error_at(self._source.at(), "this file holds no rule")
        blank = self._character("fill") or _DEFAULT_BLANK
        rules = list(self._read_rules(self._character("wildcard")))
        start = self._start(rules)
        ends = [_text(word) for arguments in self._commands["end"] for word in arguments]
        states = by_state(rules, [start])
        ends = ends or [name for name, own in states.items() if not own]
        return ForeignMachine(
            "tursi",
            self._source.at(),
            states | dict.fromkeys(ends),
            start,
            (blank,),
            input=self._input(blank),
            read_tape=plain_tape,
            extras=("breakpoints",) if self._commands["break"] else (),
            warnings=tuple(self._warnings),
        )

    def _character(self, command: str) -> str | None:
        if not self._commands[command]:
            return None
        word, *others = self._commands[command][-1]
        if others or len(set(_text(word))) != 1:
            raise error_at(word, f"ftmdsl takes one character for `{command}`")
        return _text(word)[0]

    def _read_rules(self, wildcard: str | None) -> Iterator[tuple[str, Rule]]:
        seen: dict[tuple[str, str], Span] = {}
        jumps: set[str] = set()
        for parts in self._rules:
            whole = parts[0].to(parts[-1])
            if len(parts) != 5:
                raise error_at(whole, "expected `state read write move next`")
            state, scanned, written, _, target = map(_text, parts)
            for word in (each for each in parts[1:3] if not is_one_character(_text(each))):
                raise error_at(word, "a symbol is one character")
            if (other := seen.setdefault((state, scanned), whole)) is not whole:
                message = f"`{state}` has two moves on `{scanned}`"
                raise error_at(whole, message, f"the other is at {other}")
            distance = self._distance(parts[3])
            move = (distance > 0) - (distance < 0)
            # A jump becomes a walk through added states, which jumps of all lengths share.
            for left in range(1, abs(distance)):
                walker = f"{_text(parts[4])} in {left * move:+}"
                if walker not in jumps:
                    jumps.add(walker)
                    check_size(whole, len(jumps))
                    yield walker, Rule((Action(ANY, None, move),), target)
                target = walker
            pattern = ANY if scanned == wildcard else Pattern((scanned,))
            action = Action(pattern, None if written == wildcard else written, move)
            yield state, Rule((action,), target, rank=int(pattern == ANY), span=whole)

    def _distance(self, word: Span) -> int:
        if word.text in _MOVES:
            return _MOVES[word.text]
        if not re.fullmatch(_NUMBER, word.text):
            raise error_at(word, "a move is L, R, N, or a number of cells")
        if abs(int(word.text)) > 1:
            self._warnings.append(warning(word, "this jump counts a step a cell, and one in Tursi"))
        return int(word.text)

    def _start(self, rules: list[tuple[str, Rule]]) -> str:
        if self._commands["start"]:
            return _text(self._commands["start"][-1][0])
        entered = {rule.target for _, rule in rules}
        first = _text(self._rules[0][0])
        start, *others = dict.fromkeys(state for state, _ in rules if state not in entered) or [
            first
        ]
        if others:
            message = f"Tursi could start this in `{start}` or in `{others[0]}`"
            raise error_at(self._source.at(), message, f"add the line `#! start {start}`")
        message = f"there is no `#! start`, so this starts in `{start}`"
        self._warnings.append(warning(self._rules[0][0], message))
        return start

    def _input(self, blank: str) -> Tape:
        """`write word`, or `write position word...`, where `3<` puts the word's end on cell 3."""
        cells: dict[int, str] = {}
        for arguments in self._commands["write"]:
            if len(arguments) == 1:
                cells |= dict(enumerate(_text(arguments[0])))
                continue
            for at in range(0, len(arguments), 2):
                position = re.fullmatch(f"({_NUMBER})([<>]?)", arguments[at].text)
                if not position or at + 1 == len(arguments):
                    raise error_at(arguments[at], "expected a position and then a word")
                word = _text(arguments[at + 1])
                first = int(position[1]) - (len(word) - 1 if position[2] == "<" else 0)
                cells |= dict(enumerate(word, first))
        used = range(min([0, *cells]), max(cells, default=-1) + 1)
        return Tape(tuple(cells.get(each, blank) for each in used), -used.start)
