"""A machine as other tools see it: named states, and rules over one-character symbols."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from string import digits
from typing import Literal, NamedTuple

from ftmdsl.diagnostics import Diagnostic, error_at
from ftmdsl.formats import FORMATS, Reading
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

    def common(self, other: Pattern) -> Pattern | None:
        """What both match, if anything."""
        if self.negated and other.negated:
            return Pattern(tuple(dict.fromkeys(self.symbols + other.symbols)), negated=True)
        listed, rest = (other, self) if self.negated else (self, other)
        symbols = tuple(filter(rest.matches, listed.symbols))
        return Pattern(symbols) if symbols else None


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
    rank: int = 0  # of the rules that match, only those of the least rank apply
    span: Span | None = None

    def matches(self, scanned: Sequence[str]) -> bool:
        pairs = zip(self.actions, scanned, strict=True)
        return all(action.read.matches(symbol) for action, symbol in pairs)


def plain_rule(
    read: str, write: str | None, move: int, target: str, span: Span | None = None
) -> Rule:
    return Rule((Action(Pattern((read,)), write, move),), target, span=span)


class Tape(NamedTuple):
    """An input from cell 0, and the cell where the head starts."""

    symbols: tuple[str, ...] = ()
    head: int = 0
    state: str | None = None  # the state to start in, if the input names one


NO_INPUT = Tape()


def plain_tape(text: str) -> Tape:
    return Tape(tuple(text))


@dataclass(frozen=True)
class ForeignMachine:
    format: str
    span: Span
    # Each state's rules, in order of rank. A halting state has None.
    states: Mapping[str, Sequence[Rule] | None]
    start: str
    symbols: tuple[str, ...]  # the blank first; those that only rules name may be left out
    tapes: int = 1
    variables: tuple[str, ...] = ()
    input: Tape = NO_INPUT
    # Where the tool lets an input hold any symbol: how it reads one.
    read_tape: Callable[[str], Tape] | None = None
    input_symbols: tuple[str, ...] | None = None  # where the file lists those of an input
    finals: tuple[str, ...] | None = None  # it accepts if it stops in one; None without verdicts
    # What it means when two rules of one rank apply. Readers that leave no such pair say "never".
    overlap: Literal["never", "error", "choice"] = "never"
    one_way: bool = False
    idle: tuple[str, ...] = ()  # states that the file says have no rules on purpose
    extras: tuple[str, ...] = ()  # what else the file holds, such as comments
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def blank(self) -> str:
        return self.symbols[0]

    @cached_property
    def alphabet(self) -> tuple[str, ...]:
        named = {*self.symbols, *self.input.symbols, *(self.input_symbols or ())}
        for action in self._actions():
            named.update(action.read.symbols)
            if action.write is not None:
                named.add(action.write)
        return (self.blank, *sorted(named - {self.blank}))

    @cached_property
    def is_numeric(self) -> bool:
        """Digits become integers, so that a beaver is one machine whatever its format."""
        return all(len(symbol) == 1 and symbol in digits for symbol in self.alphabet)

    @property
    def has_wildcards(self) -> bool:
        return any(action.read.negated for action in self._actions())

    def symbols_on(self, tape: int) -> Sequence[str]:
        """The input may put any symbol on tape 0. Another has those that rules name for it."""
        named = {self.blank}
        for rules in self.states.values():
            for read, write, _ in (rule.actions[tape] for rule in rules or ()):
                named.update(read.symbols, [write] if write else [])
        return [each for each in self.alphabet if each in named or tape == 0]

    def value(self, symbol: str) -> int | str:
        return int(symbol) if self.is_numeric else symbol

    def applying(self, state: str, scanned: Sequence[str]) -> list[Rule]:
        """The rules that match, of the least rank."""
        matching = [rule for rule in self.states[state] or () if rule.matches(scanned)]
        return [rule for rule in matching if rule.rank == matching[0].rank]

    def stopping_in_finals(self, reading: Reading) -> ForeignMachine:
        """For the tools in which a run ends as soon as it enters a final state."""
        if reading.through_finals:
            return self
        states, warnings = dict(self.states), list(self.warnings)
        for name in self.finals or ():
            if (rules := states[name]) and rules[0].span:
                tool = FORMATS[self.format].title
                message = f"this never runs: {tool} stops in the final state `{name}`"
                warnings.append(warning(rules[0].span, message, "--run-through-finals goes on"))
            states[name] = None
        return replace(self, states=states, warnings=tuple(warnings))

    def starting_on_cell_0(self) -> ForeignMachine:
        """The same machine after a walk to where its input puts the head, a step a cell."""
        states, start = dict(self.states), self.input.state or self.start
        for cell in range(self.input.head, 0, -1):
            walker = unused_name(f"to_cell_{cell}", states)
            states[walker] = [Rule((Action(ANY, None, 1),), start)]
            start = walker
        return replace(self, states=states, start=start, input=Tape(self.input.symbols))

    def _actions(self) -> Iterator[Action]:
        for rules in self.states.values():
            for rule in rules or ():
                yield from rule.actions


def by_state(
    rules: Iterable[tuple[str, Rule]], named: Iterable[str], ends: Collection[str] = ()
) -> dict[str, list[Rule] | None]:
    """Each rule under its state. States that are only named, or only entered, get no rules."""
    states: dict[str, list[Rule]] = {name: [] for name in named}
    for size, (state, rule) in enumerate(rules, 1):
        if rule.span:
            check_size(rule.span, size)
        states.setdefault(state, []).append(rule)
        states.setdefault(rule.target, [])
    return {
        name: sorted(own, key=lambda rule: rule.rank) if own or name not in ends else None
        for name, own in states.items()
    }


def finals_by_name(states: Mapping[str, Sequence[object] | None]) -> tuple[str, ...]:
    """For a format without verdicts: the states named like `accept`, or else most halting ones."""
    stops = {name: rules for name, rules in states.items() if not rules}
    halting = [name for name, rules in stops.items() if rules is None and not says_no(name)]
    return tuple([*filter(says_yes, stops)] or halting)


def says_no(state: str) -> bool:
    """Whether the name is one that people give a rejecting state, such as `qreject` or `no`."""
    short = re.fullmatch(_AROUND_A_VERDICT.format("rej|no|false|err"), state)
    return bool(short or re.search(r"(?i)reject|error|fail|invalid|(not?|non)[\W_]*accept", state))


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
