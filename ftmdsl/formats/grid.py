"""A machine with every rule spelled out: what the writers of other formats start from."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from string import ascii_letters, digits
from typing import NamedTuple, TypeVar

from ftmdsl.formats.table import unused_name
from ftmdsl.formats.words import is_one_character
from ftmdsl.tokens import quote

_Thing = TypeVar("_Thing")
_LISTED = 8


class Entry(NamedTuple):
    write: str
    move: int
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
    states: Mapping[str, Mapping[str, Entry] | None]  # a halting state has None
    start: str
    symbols: tuple[str, ...]  # the blank first; any length, until a writer renames them
    input: tuple[str, ...] = ()
    head: int = 0
    notes: tuple[Note, ...] = ()

    @property
    def blank(self) -> str:
        return self.symbols[0]

    def entries(self) -> Iterator[tuple[str, str, Entry]]:
        for state, row in self.states.items():
            for symbol, entry in (row or {}).items():
                yield state, symbol, entry

    def noting(self, text: str, items: Sequence[str] = ()) -> Grid:
        return replace(self, notes=(*self.notes, Note(text, items)))

    def comments(self) -> list[str]:
        """The lines of the file's opening comment. No name in one can end it."""
        notes = (line for note in self.notes for line in note.lines())
        return [visible(line) for line in (f"{self.name}, converted by ftmdsl.", *notes)]

    def header(self, sign: str) -> str:
        return "\n".join(f"{sign} {line}" for line in self.comments())

    def without_stays(self) -> Grid:
        """A stay becomes a move right, to a state that comes straight back."""
        states = dict(self.states)
        returns: dict[str, str] = {}
        for _, _, (_, move, target) in self.entries():
            if not move and target not in returns:
                returns[target] = unused_name(f"back_to_{target}", states)
                states[returns[target]] = {each: Entry(each, -1, target) for each in self.symbols}
        if not returns:
            return self
        for state, row in self.states.items():
            states[state] = row and {
                symbol: entry if entry.move else Entry(entry.write, 1, returns[entry.target])
                for symbol, entry in row.items()
            }
        return replace(self, states=states).noting(
            "this format has no stay move, so each goes right and back through an added state, "
            "and step counts change"
        )

    def with_state_names(self, names: Mapping[str, str]) -> Grid:
        states = {
            names[state]: row
            and {
                symbol: entry._replace(target=names[entry.target]) for symbol, entry in row.items()
            }
            for state, row in self.states.items()
        }
        renamed = replace(self, states=states, start=names[self.start])
        return renamed._noting_changes("states are renamed", names)

    def with_symbol_names(self, names: Mapping[str, str]) -> Grid:
        states = {
            state: row
            and {
                names[symbol]: entry._replace(write=names[entry.write])
                for symbol, entry in row.items()
            }
            for state, row in self.states.items()
        }
        symbols, tape = (tuple(names[each] for each in old) for old in (self.symbols, self.input))
        renamed = replace(self, states=states, symbols=symbols, input=tape)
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
