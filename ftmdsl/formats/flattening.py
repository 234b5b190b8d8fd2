"""Makes a grid: from another tool's machine, or from a model with any fields."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from typing import TypeAlias

from ftmdsl import limits
from ftmdsl.diagnostics import Error, error_at
from ftmdsl.formats.grid import Entry, Grid, distinct_names
from ftmdsl.formats.table import ForeignMachine, Rule, check_size, unused_name
from ftmdsl.formats.to_ftr import NO_RULE
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, all_values, evaluator
from ftmdsl.model.field import Field
from ftmdsl.model.model import Halt, Model, Trap, Values

# Fewer than the letters that one UTF-16 unit can hold.
_MOST_SYMBOLS = 4096
_Cells: TypeAlias = tuple[Values, ...]  # one for each tape


def spelled_out(name: str, machine: ForeignMachine) -> Grid:
    """Another tool's machine, with a rule for each symbol that a wildcard matches."""
    symbols = [machine.symbols_on(tape) for tape in range(machine.tapes)]
    states: dict[str, list[Entry] | None] = {}
    ties, size = [], 0
    for state, rules in machine.states.items():
        choices: dict[tuple[str, ...], list[Rule]] = {}
        for rule in rules or ():
            matched = [
                [*filter(x.read.matches, own)] for x, own in zip(rule.actions, symbols, strict=True)
            ]
            size += math.prod(map(len, matched))
            check_size(machine.span, size)
            for scanned in itertools.product(*matched):
                found = choices.setdefault(scanned, [])
                if not found or found[0].rank == rule.rank:
                    found.append(rule)
        row = []
        for scanned in sorted(choices, key=lambda each: [(x != machine.blank, x) for x in each]):
            entries = list(dict.fromkeys(_entry(scanned, rule) for rule in choices[scanned]))
            if len(entries) > 1 and machine.overlap != "choice":
                ties.append(f"{state} on {','.join(scanned)}")
            else:
                row += entries
        states[state] = None if rules is None else row
    tape = machine.input
    grid = Grid(
        name,
        states,
        tape.state or machine.start,
        machine.alphabet,
        tape.symbols,
        tape.head,
        machine.tapes,
        machine.finals,
    )
    return grid.noting("where two rules tie, there is now no rule", ties) if ties else grid


def _entry(scanned: tuple[str, ...], rule: Rule) -> Entry:
    pairs = zip(rule.actions, scanned, strict=True)
    written = tuple(symbol if action.write is None else action.write for action, symbol in pairs)
    return Entry(scanned, written, tuple(action.move for action in rule.actions), rule.target)


def flatten(model: Model, input: Sequence[Value] = (), head: int = 0) -> Grid:
    rows = _Rows(model)
    states = distinct_names(rows.transitions, lambda state: _name(state or ("start",)))
    symbols = _symbol_names(model, rows.cells)

    def named(cells: Sequence[Values]) -> tuple[str, ...]:
        return tuple(names[cell] for names, cell in zip(symbols, cells, strict=True))

    table: dict[str, list[Entry] | None] = {}
    finals, detours = [], []
    accept = unused_name("accept", states.values())
    for state, row in rows.transitions.items():
        entries = [
            Entry(named(read), named(write), moves, states[target])
            for read, (target, write, moves) in row.items()
        ]
        accepting = rows.accepting[state]
        if accepting and state in rows.refusing:
            # A final state accepts on every symbol for which it has no rule, and this one does not.
            entries += [Entry(named(x), named(x), (0,) * len(symbols), accept) for x in accepting]
            detours.append(states[state])
        elif accepting:
            finals.append(states[state])
        table[states[state]] = entries if entries or state in rows.lacking else None
    if detours:
        table[accept] = None
        finals.append(accept)
    grid = Grid(
        model.name,
        table,
        states[model.start],
        tuple(dict.fromkeys(name for names in symbols for name in names.values())),
        tuple(symbols[0][_holding(model, 0, value)] for value in input),
        head,
        len(model.tapes),
        tuple(finals) if model.has_verdicts else None,
    )
    if len(model.state_fields) > 1:
        text = "a state is named for its fields, and those that no input leads to are left out"
        grid = grid.noting(text, [field.name for field in model.state_fields])
    if len(model.cell_fields) > len(model.tapes):
        text = "a symbol is named for the fields of its cell"
        grid = grid.noting(text, [field.name for field in model.cell_fields])
    if detours:
        grid = grid.noting(f"where these accept, they take one more step, to `{accept}`", detours)
    if model.code:
        grid = grid.noting("the `encode` rule is left out, so an input must be encoded already")
    if rows.traps:
        places = [f"{states[state]} on {','.join(named(cells))}" for state, cells in rows.traps]
        grid = grid.noting("where the machine traps, there is now no rule", places)
    return grid


class _Rows:
    """The transitions to write. Of several fields, only combinations that can arise are kept."""

    def __init__(self, model: Model) -> None:
        self._model = model
        is_listable = model.pairs <= limits.FORCED_TABLE_PAIRS
        self._most = limits.FORCED_TABLE_PAIRS if is_listable else limits.FULL_TABLE_PAIRS
        self.transitions: dict[Values, dict[_Cells, tuple[Values, _Cells, tuple[int, ...]]]] = {}
        self.cells: list[dict[Values, None]] = [{} for _ in model.tapes]
        self.accepting: defaultdict[Values, list[_Cells]] = defaultdict(list)
        self.refusing: set[Values] = set()  # those that stop somewhere without accepting
        self.lacking: set[Values] = set()  # those that stop somewhere for want of a rule
        self.traps: list[tuple[Values, _Cells]] = []
        self._pending: list[tuple[Values, _Cells]] = []
        self._seed()
        for state, cells in self._pending:
            self._step(state, cells)

    def _seed(self) -> None:
        model = self._model
        if model.code and model.pairs > self._most:
            raise self._too_large()
        for number, tape in enumerate(model.tapes):
            track = _track(model, number)
            if track and track.type.size > self._most:
                raise self._too_large()
            self._add_cell(number, tuple(field.initial for field in tape.fields))
            for value in track.values if track else ():
                self._add_cell(number, _holding(model, number, value))
        for cell in all_values(model.tapes[0].fields) if model.code else ():
            self._add_cell(0, cell)
        if len(model.state_fields) == 1 and model.state_fields[0].type.size <= self._most:
            for state in all_values(model.state_fields):
                self._add_state(state)
        self._add_state(model.start)

    def _step(self, state: Values, cells: _Cells) -> None:
        tapes = self._model.tapes
        values = {
            field.position: value
            for tape, cell in zip(tapes, cells, strict=True)
            for field, value in zip(tape.fields, cell, strict=True)
        }
        scanned = tuple(values[position] for position in sorted(values))
        outcome, step = evaluator(self._model).trace(state, scanned)
        if isinstance(outcome, Transition):
            written = tuple(tuple(outcome.cell[x.position] for x in tape.fields) for tape in tapes)
            self.transitions[state][cells] = outcome.state, written, tuple(step.moves)
            self._add_state(outcome.state)
            for number, cell in enumerate(written):
                self._add_cell(number, cell)
            return
        if isinstance(outcome, Halt) and outcome.verdict:
            self.accepting[state].append(cells)
            return
        self.refusing.add(state)
        if isinstance(outcome, Trap):
            self.traps.append((state, cells))
        if isinstance(outcome, Trap) or step.fired[-1][0] == NO_RULE:
            self.lacking.add(state)

    def _add_state(self, state: Values) -> None:
        if state not in self.transitions:
            self.transitions[state] = {}
            self._add_pairs([state], self.cells)

    def _add_cell(self, tape: int, cell: Values) -> None:
        if cell not in self.cells[tape]:
            self.cells[tape][cell] = None
            others = [[cell] if n == tape else known for n, known in enumerate(self.cells)]
            self._add_pairs(self.transitions, others)

    def _add_pairs(self, states: Collection[Values], cells: Sequence[Collection[Values]]) -> None:
        size = len(self._pending) + len(states) * math.prod(map(len, cells))
        if size > self._most or sum(map(len, self.cells)) > _MOST_SYMBOLS:
            raise self._too_large()
        self._pending += [(state, each) for state in states for each in itertools.product(*cells)]

    def _too_large(self) -> Error:
        message = (
            "this machine is too large to write as a table: it passes the limit of "
            f"{self._most:,} (state, cell) pairs, or of {_MOST_SYMBOLS:,} symbols"
        )
        return error_at(self._model.span, message, "`ftmdsl build` writes it as guarded rows")


def _track(model: Model, tape: int) -> Field | None:
    """The field that an input goes on."""
    return model.tapes[tape].fields[0] if tape else model.input_field


def _holding(model: Model, tape: int, value: Value) -> Values:
    track = _track(model, tape)
    return tuple(value if field is track else field.initial for field in model.tapes[tape].fields)


def _symbol_names(model: Model, cells: Sequence[Collection[Values]]) -> list[dict[Values, str]]:
    """For each tape. Its blank comes first, and gets the name that the first tape's has."""
    first = distinct_names(cells[0], partial(_symbol, model, 0))
    blank, names = next(iter(first.values())), [first]
    for tape, (own_blank, *others) in enumerate(cells[1:], 1):
        names.append({own_blank: blank})
        for cell in others:
            names[-1][cell] = unused_name(_symbol(model, tape, cell), names[-1].values())
    return names


def _symbol(model: Model, tape: int, cell: Values) -> str:
    """A cell that an input can hold is named as the input names it."""
    track = _track(model, tape)
    if track:
        value = cell[model.tapes[tape].fields.index(track)]
        if cell == _holding(model, tape, value):
            return "_" if value is None else str(int(value) if isinstance(value, bool) else value)
    return _name(cell) or "_"


def _name(values: Values) -> str:
    words = ("empty" if each is None else each for each in values)
    return "_".join(str(word).lower() if isinstance(word, bool) else str(word) for word in words)
