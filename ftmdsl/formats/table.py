"""A machine as other tools see it: named states, and rules over one-character symbols."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ftmdsl.diagnostics import Diagnostic, error_at
from ftmdsl.source import Span

# Aliases, wildcards and building blocks let a short file stand for any number of rules.
MOST_RULES = 250_000
MOVES = {"L": -1, "R": 1}
MOVE_LETTERS = {-1: "L", 0: "S", 1: "R"}
_AROUND_A_VERDICT = r"(?i)(halt|q|state)?[\W_]*({})([\W_]*(state|[0-9]+))?"


class Pattern(NamedTuple):
    """The symbols listed or, if negated, all the others."""

    symbols: tuple[str, ...]
    negated: bool = False

    def matches(self, symbol: str) -> bool:
        return (symbol in self.symbols) != self.negated

    def overlaps(self, other: Pattern) -> bool:
        if self.negated:
            return other.negated or other.overlaps(self)
        return any(map(other.matches, self.symbols))


ANY = Pattern((), negated=True)


class Action(NamedTuple):
    """A rule's dealings with one tape. `write` is a symbol, a variable, or None for no change."""

    read: Pattern
    write: str | None
    move: int


class Rule(NamedTuple):
    actions: tuple[Action, ...]  # one for each tape
    target: str
    store: str | None = None  # the variable that takes the scanned symbol


def plain_rule(read: str, write: str | None, move: int, target: str) -> Rule:
    return Rule((Action(Pattern((read,)), write, move),), target)


class Tape(NamedTuple):
    """An input from cell 0, and the cell where the head starts."""

    symbols: tuple[str, ...] = ()
    head: int = 0


NO_INPUT = Tape()


def plain_tape(text: str) -> Tape:
    return Tape(tuple(text))


@dataclass(frozen=True)
class ForeignMachine:
    format: str
    span: Span
    # The first rule that matches applies. A halting state has None.
    states: Mapping[str, Sequence[Rule] | None]
    start: str
    symbols: tuple[str, ...]  # the blank first; those that only rules name may be left out
    tapes: int = 1
    variables: tuple[str, ...] = ()
    input: Tape = NO_INPUT
    # Where the tool lets an input hold any symbol: how it reads one.
    read_tape: Callable[[str], Tape] | None = None
    extras: tuple[str, ...] = ()  # what else the file holds, such as comments
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def blank(self) -> str:
        return self.symbols[0]

    @cached_property
    def alphabet(self) -> tuple[str, ...]:
        named = {*self.symbols, *self.input.symbols}
        for action in self._actions():
            named.update(action.read.symbols, action.write or ())
        return (self.blank, *sorted(named - {self.blank}))

    @cached_property
    def is_numeric(self) -> bool:
        """Digits become integers, so that a beaver is one machine whatever its format."""
        return all("0" <= symbol <= "9" for symbol in self.alphabet)

    @property
    def has_wildcards(self) -> bool:
        return any(action.read.negated for action in self._actions())

    def value(self, symbol: str) -> int | str:
        return int(symbol) if self.is_numeric else symbol

    def starting_on_cell_0(self) -> ForeignMachine:
        """The same machine after a walk to where its input puts the head, a step a cell."""
        states, start = dict(self.states), self.start
        for cell in range(self.input.head, 0, -1):
            walker = unused_name(f"to_cell_{cell}", states)
            states[walker] = [Rule((Action(ANY, None, 1),), start)]
            start = walker
        return replace(self, states=states, start=start, input=Tape(self.input.symbols))

    def _actions(self) -> Iterator[Action]:
        for rules in self.states.values():
            for rule in rules or ():
                yield from rule.actions


def says_yes(state: str) -> bool:
    """Whether the name is one that people give an accepting state, such as `halt-accept`."""
    return bool(re.fullmatch(_AROUND_A_VERDICT.format("acc(ept(ed|ing|s)?)?|yes|true"), state))


def unused_name(wish: str, taken: Collection[str]) -> str:
    name, number = wish, 1
    while name in taken:
        # Counting all the way up would be quadratic in the things that share a wish.
        number = number + 1 if number < 9 else max(number + 1, len(taken))
        name = f"{wish}_{number}"
    return name


def check_size(span: Span, rules: int) -> None:
    if rules > MOST_RULES:
        raise error_at(span, f"written out, this machine passes the limit of {MOST_RULES:,} rules")


def warning(span: Span, message: str, hint: str | None = None) -> Diagnostic:
    return Diagnostic(span, message, hint, "warning")
