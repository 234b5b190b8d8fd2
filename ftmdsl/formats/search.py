"""Runs a nondeterministic machine: a breadth-first search for a branch that accepts.

The *frontier* holds the configurations that the branches reach after the same number of steps.
One that was met before is dropped, since all that follows from it is searched already. So a
branch that runs in a circle ends, and a machine rejects when the frontier is empty.

Millions of configurations must fit in memory, whatever the length of the tape. So each side of a
head is a stack, and every distinct stack is stored once, as a symbol on top of an earlier stack.
A configuration is then a few numbers, and equal configurations have equal numbers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypeAlias

from ftmdsl.formats.table import ForeignMachine, Rule, Tape

# About 600 MB with one tape.
MOST_CONFIGURATIONS = 1_000_000
Outcome: TypeAlias = Literal["accepted", "rejected", "out of room"]
# Two stacks with nothing in them: blanks without end, and the edge of a one-way tape.
_BLANKS, _EDGE = 0, -1


class _Head(NamedTuple):
    left: int
    scanned: str
    right: int


class _Configuration(NamedTuple):
    state: str
    heads: tuple[_Head, ...]
    variables: tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Branch:
    """A configuration, and how it was first reached."""

    configuration: _Configuration
    positions: tuple[int, ...]
    steps: int
    rule: Rule | None = None
    before: Branch | None = None

    @property
    def state(self) -> str:
        return self.configuration.state

    def path(self) -> list[Branch]:
        """From the start to here."""
        found = [self]
        while before := found[-1].before:
            found.append(before)
        return found[::-1]


class Search:
    def __init__(self, machine: ForeignMachine, tapes: Sequence[Tape]) -> None:
        self._machine, self._tapes = machine, tapes
        self._stacks: list[tuple[str, int]] = [(machine.blank, _BLANKS)]
        self._numbers = {self._stacks[0]: _BLANKS}
        self._rules: dict[tuple[str, ...], list[Rule]] = {}
        first = _Configuration(machine.start, tuple(map(self._head, tapes)), machine.variables)
        # The branch that accepted, or else one of those that went furthest.
        self.shown = Branch(first, tuple(tape.head for tape in tapes), 0)
        self.outcome: Outcome | None = None
        self._seen = {first}
        self._enter([self.shown])

    @property
    def configurations(self) -> int:
        return len(self._seen)

    def advance(self, steps: int) -> None:
        goal = self.shown.steps + steps
        while self.shown.steps < goal and not self.outcome:
            reached: dict[_Configuration, Branch] = {}
            for branch in self._frontier:
                for rule in self._applying(branch.configuration):
                    after = self._after(branch, rule)
                    if after.configuration not in self._seen:
                        reached.setdefault(after.configuration, after)
                if (len(self._seen) + len(reached)) * self._machine.tapes > MOST_CONFIGURATIONS:
                    self.outcome = "out of room"
                    return
            self._seen.update(reached)
            self._enter(list(reached.values()))

    def cells(self, branch: Branch, tape: int) -> tuple[list[str], int]:
        """The symbols on a tape, and the position of the first."""
        left, scanned, right = branch.configuration.heads[tape]
        before = [*self._symbols(left)][::-1]
        return [*before, scanned, *self._symbols(right)], branch.positions[tape] - len(before)

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._seen = self._seen.copy()
        return twin

    def __getstate__(self) -> tuple[ForeignMachine, Sequence[Tape], int]:
        """The search is made again: its branches are chains too long for pickle to follow."""
        return self._machine, self._tapes, self.shown.steps + bool(self.outcome)

    def __setstate__(self, state: tuple[ForeignMachine, Sequence[Tape], int]) -> None:
        Search.__init__(self, *state[:2])
        self.advance(state[2])

    def _enter(self, frontier: list[Branch]) -> None:
        self._frontier = frontier
        stopped = [each for each in frontier if not self._applying(each.configuration)]
        accepted = next((x for x in stopped if x.state in (self._machine.finals or ())), None)
        self.shown = accepted or next(iter(frontier), self.shown)
        if accepted:
            self.outcome = "accepted"
        elif len(stopped) == len(frontier):
            self.outcome = "rejected"

    def _applying(self, configuration: _Configuration) -> list[Rule]:
        key = (configuration.state, *(head.scanned for head in configuration.heads))
        if key not in self._rules:
            self._rules[key] = self._machine.applying(key[0], key[1:])
        return self._rules[key]

    def _after(self, branch: Branch, rule: Rule) -> Branch:
        _, old_heads, values = branch.configuration
        variables = dict(zip(self._machine.variables, values, strict=True))
        if rule.store and rule.store in variables:
            variables[rule.store] = old_heads[0].scanned
        heads, positions = [], []
        for head, position, action in zip(old_heads, branch.positions, rule.actions, strict=True):
            written = head.scanned
            if action.write is not None and action.write != rule.store:
                written = variables.get(action.write, action.write)
            move = 0 if action.move < 0 and head.left == _EDGE else action.move
            heads.append(self._moved(head._replace(scanned=written), move))
            positions.append(position + move)
        after = _Configuration(rule.target, tuple(heads), tuple(variables.values()))
        return Branch(after, tuple(positions), branch.steps + 1, rule, branch)

    def _moved(self, head: _Head, move: int) -> _Head:
        if move > 0:
            return _Head(self._push(head.scanned, head.left), *self._stacks[head.right])
        if move < 0:
            scanned, left = self._stacks[head.left]
            return _Head(left, scanned, self._push(head.scanned, head.right))
        return head

    def _head(self, tape: Tape) -> _Head:
        cells = [*tape.symbols, *[self._machine.blank] * (tape.head + 1)]
        left, right = _EDGE if self._machine.one_way else _BLANKS, _BLANKS
        for symbol in cells[: tape.head]:
            left = self._push(symbol, left)
        for symbol in reversed(cells[tape.head + 1 :]):
            right = self._push(symbol, right)
        return _Head(left, cells[tape.head], right)

    def _push(self, symbol: str, stack: int) -> int:
        if (symbol, stack) not in self._numbers:
            self._numbers[symbol, stack] = len(self._stacks)
            self._stacks.append((symbol, stack))
        return self._numbers[symbol, stack]

    def _symbols(self, stack: int) -> Iterator[str]:
        """From the top down."""
        while stack not in (_BLANKS, _EDGE):
            symbol, stack = self._stacks[stack]
            yield symbol
