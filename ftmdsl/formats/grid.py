"""A machine with every rule spelled out: what the writers of other formats start from."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from string import ascii_letters, digits
from typing import NamedTuple, TypeVar

from ftmdsl.diagnostics import Error
from ftmdsl.formats.table import MOST_RULES, finals_by_name, unused_name
from ftmdsl.formats.words import is_one_character
from ftmdsl.tokens import quote

_Thing = TypeVar("_Thing")
_LISTED = 8


class Entry(NamedTuple):
    """One rule, with a symbol or a move for each tape."""

    read: tuple[str, ...]
    write: tuple[str, ...]
    move: tuple[int, ...]
    target: str


class Note(NamedTuple):
    """What a conversion changed. The file's comments list every item, and a message the first."""

    text: str
    items: Sequence[str] = ()

    def brief(self) -> str:
        more = len(self.items) - _LISTED
        items = ", ".join(self.items[:_LISTED]) + (f" and {more:,} more" if more > 0 else "")
        return f"{self.text}: {items}" if items else self.text

    def lines(self) -> list[str]:
        if len(self.items) <= _LISTED:
            return [self.brief()]
        return [f"{self.text}:", *(f"  {item}" for item in self.items)]


@dataclass(frozen=True)
class Grid:
    name: str
    states: Mapping[str, list[Entry] | None]  # a halting state has None
    start: str
    symbols: tuple[str, ...]  # the blank first; any length, until a writer renames them
    input: tuple[str, ...] = ()
    head: int = 0
    tapes: int = 1
    finals: tuple[str, ...] | None = None  # it accepts if it stops in one; None without verdicts
    notes: tuple[Note, ...] = ()

    @property
    def blank(self) -> str:
        return self.symbols[0]

    def entries(self) -> Iterator[tuple[str, Entry]]:
        for state, row in self.states.items():
            for entry in row or ():
                yield state, entry

    def is_ringed(self, state: str) -> bool:
        """A diagram rings the final states or, without verdicts, the halting ones."""
        return self.states[state] is None if self.finals is None else state in self.finals

    def noting(self, text: str, items: Sequence[str] = ()) -> Grid:
        return replace(self, notes=(*self.notes, Note(text, items)))

    def comments(self) -> list[str]:
        """The lines of the file's opening comment. No name in one can end it."""
        notes = (line for note in self.notes for line in note.lines())
        return [visible(line) for line in (f"{self.name}, converted by ftmdsl.", *notes)]

    def header(self, sign: str) -> str:
        return "\n".join(f"{sign} {line}" for line in self.comments())

    def without_stays(self) -> Grid:
        """A stay becomes a move right, to a state that comes straight back. For one tape."""
        states = dict(self.states)
        returns: dict[str, str] = {}
        for _, (_, _, (move,), target) in self.entries():
            if not move and target not in returns:
                returns[target] = unused_name(f"back_to_{target}", states)
                states[returns[target]] = [Entry((x,), (x,), (-1,), target) for x in self.symbols]
        if not returns:
            return self

        def moving(entry: Entry) -> Entry:
            return (
                entry
                if any(entry.move)
                else entry._replace(move=(1,), target=returns[entry.target])
            )

        added = replace(self, states=states)._with_entries(moving)
        return added.noting(
            "this format has no stay move, so each goes right and back through an added state, "
            "and step counts change"
        )

    def with_finals(self) -> Grid:
        """A machine that has no verdicts gets them from the names of the states where it stops."""
        if self.finals is not None:
            return self
        finals = finals_by_name(self.states)
        grid = replace(self, finals=finals)
        if failing := [x for x, row in self.states.items() if row is None and x not in finals]:
            return grid.noting("a final state accepts, so these halt for want of a rule", failing)
        return grid

    def stopping_in_finals(self) -> Grid:
        """A final state that has rules accepts where it has none. There it now enters a new one."""
        running = [state for state in self.finals or () if self.states[state]]
        if not running:
            return self
        states, accept = dict(self.states), unused_name("accept", self.states)
        if len(self.symbols) ** self.tapes * len(running) > MOST_RULES:
            raise Error(f"written out, this machine passes the limit of {MOST_RULES:,} rules")
        for state in running:
            row = states[state] or []
            known = {entry.read for entry in row}
            missing = [
                x for x in itertools.product(self.symbols, repeat=self.tapes) if x not in known
            ]
            states[state] = row + [Entry(x, x, (0,) * self.tapes, accept) for x in missing]
        finals = (*(state for state in self.finals or () if state not in running), accept)
        text = f"here a run ends in a final state, so these take one more step, to `{accept}`"
        return replace(self, states=states | {accept: None}, finals=finals).noting(text, running)

    def without_verdicts(self) -> Grid:
        if self.finals is None:
            return self
        text = "this format has no verdicts; a run accepts if it stops in one of"
        return replace(self, finals=None).noting(text, self.finals or ["(none)"])

    def with_state_names(self, names: Mapping[str, str]) -> Grid:
        renamed = self._with_entries(lambda entry: entry._replace(target=names[entry.target]))
        states = {names[state]: row for state, row in renamed.states.items()}
        finals = self.finals and tuple(names[state] for state in self.finals)
        renamed = replace(self, states=states, start=names[self.start], finals=finals)
        return renamed._noting_changes("states are renamed", names)

    def with_symbol_names(self, names: Mapping[str, str]) -> Grid:
        def new(symbols: Sequence[str]) -> tuple[str, ...]:
            return tuple(names[each] for each in symbols)

        renamed = self._with_entries(lambda x: x._replace(read=new(x.read), write=new(x.write)))
        renamed = replace(renamed, symbols=new(self.symbols), input=new(self.input))
        return renamed._noting_changes("symbols are renamed", names)

    def with_characters(self, blank: str, reserved: str = "") -> Grid:
        """Every symbol as one character that the format can hold, its own where possible."""
        names = {self.blank: blank}
        for symbol in self.symbols[1:]:
            if is_character(symbol) and symbol not in reserved + blank:
                names[symbol] = symbol
        taken = {*names.values(), *reserved}
        spare = (each for each in _characters() if each not in taken)
        names |= {symbol: next(spare) for symbol in self.symbols if symbol not in names}
        return self.with_symbol_names(names)

    def without_input(self) -> Grid:
        if set(self.input) <= {self.blank}:
            return self
        return self.noting("this format holds no input; it was", [quote("".join(self.input))])

    def _with_entries(self, change: Callable[[Entry], Entry]) -> Grid:
        states = {state: row and list(map(change, row)) for state, row in self.states.items()}
        return replace(self, states=states)

    def _noting_changes(self, text: str, names: Mapping[str, str]) -> Grid:
        changes = [f"{quote(old)} is {quote(new)}" for old, new in names.items() if old != new]
        return self.noting(text, changes) if changes else self


def visible(text: str) -> str:
    return "".join(each if each.isprintable() else "\ufffd" for each in text)


def is_character(symbol: str) -> bool:
    return is_one_character(symbol) and symbol.isprintable()


def distinct_names(things: Iterable[_Thing], wish: Callable[[_Thing], str]) -> dict[_Thing, str]:
    """A thing that is its own wish keeps it. Among the rest, the earlier gets its wish."""
    wishes = {thing: wish(thing) for thing in things}
    taken: set[str] = {name for thing, name in wishes.items() if thing == name}
    for thing, name in wishes.items():
        if thing != name:
            wishes[thing] = unused_name(name, taken)
            taken.add(wishes[thing])
    return wishes


def _characters() -> Iterator[str]:
    letters = (chr(code) for code in range(0xC0, 0xD800) if chr(code).isalpha())
    return itertools.chain(ascii_letters, digits, letters)
