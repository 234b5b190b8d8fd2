"""Makes a grid: from another tool's machine, or from a model with any fields."""

import itertools
import math
from collections.abc import Sequence

from ftmdsl import limits
from ftmdsl.diagnostics import Error, error_at
from ftmdsl.formats.grid import Entry, Grid, distinct_names
from ftmdsl.formats.table import ForeignMachine, Rule, check_size
from ftmdsl.formats.to_ftr.text import NO_RULE
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, all_values, evaluator
from ftmdsl.model.field import Field
from ftmdsl.model.model import Halt, Model, Trap, Values

# Fewer than the letters that one UTF-16 unit can hold.
_MOST_SYMBOLS = 4096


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
    track = model.input_field
    states = distinct_names(rows.transitions, lambda state: _name(state or ("start",)))
    symbols = distinct_names(rows.cells, lambda cell: _symbol(model, cell))
    grid = Grid(
        model.name,
        {
            states[state]: [
                Entry((symbols[cell],), (symbols[step.cell],), (step.move,), states[step.state])
                for cell, step in row.items()
            ]
            if row or state in rows.lacking
            else None
            for state, row in rows.transitions.items()
        },
        states[model.start],
        tuple(symbols.values()),
        tuple(symbols[_holding(model, track, value)] for value in input if track),
        head,
    )
    if len(model.state_fields) > 1:
        text = "a state is named for its fields, and those that no input leads to are left out"
        grid = grid.noting(text, [field.name for field in model.state_fields])
    if len(model.cell_fields) > 1:
        text = "a symbol is named for the fields of its cell"
        grid = grid.noting(text, [field.name for field in model.cell_fields])
    if model.code:
        grid = grid.noting("the `encode` rule is left out, so an input must be encoded already")
    if rows.traps:
        places = [f"{states[state]} on {symbols[cell]}" for state, cell in rows.traps]
        grid = grid.noting("where the machine traps, there is now no rule", places)
    return grid


class _Rows:
    """The transitions to write. Of several fields, only combinations that can arise are kept."""

    def __init__(self, model: Model) -> None:
        self._model = model
        is_listable = model.pairs <= limits.FORCED_TABLE_PAIRS
        self._most = limits.FORCED_TABLE_PAIRS if is_listable else limits.FULL_TABLE_PAIRS
        self.transitions: dict[Values, dict[Values, Transition]] = {}
        self.cells: dict[Values, None] = {}
        self.lacking: set[Values] = set()
        self.traps: list[tuple[Values, Values]] = []
        self._pending: list[tuple[Values, Values]] = []
        self._seed()
        for state, cell in self._pending:
            self._step(state, cell)

    def _seed(self) -> None:
        model, track = self._model, self._model.input_field
        if (model.code and model.pairs > self._most) or (track and track.type.size > self._most):
            raise self._too_large()
        self._add_cell(model.blank)
        for value in track.values if track else ():
            self._add_cell(_holding(model, track, value))
        for cell in all_values(model.cell_fields) if model.code else ():
            self._add_cell(cell)
        if len(model.state_fields) == 1 and model.state_fields[0].type.size <= self._most:
            for state in all_values(model.state_fields):
                self._add_state(state)
        self._add_state(model.start)

    def _step(self, state: Values, cell: Values) -> None:
        outcome, step = evaluator(self._model).trace(state, cell)
        if isinstance(outcome, Transition):
            self.transitions[state][cell] = outcome
            self._add_state(outcome.state)
            self._add_cell(outcome.cell)
        elif isinstance(outcome, Trap):
            self.traps.append((state, cell))
            self.lacking.add(state)
        elif any(rule == NO_RULE and isinstance(each, Halt) for rule, each in step.fired):
            self.lacking.add(state)

    def _add_state(self, state: Values) -> None:
        if state not in self.transitions:
            self.transitions[state] = {}
            self._add_pairs([(state, cell) for cell in self.cells])

    def _add_cell(self, cell: Values) -> None:
        if cell not in self.cells:
            self.cells[cell] = None
            self._add_pairs([(state, cell) for state in self.transitions])

    def _add_pairs(self, pairs: list[tuple[Values, Values]]) -> None:
        self._pending += pairs
        if len(self._pending) > self._most or len(self.cells) > _MOST_SYMBOLS:
            raise self._too_large()

    def _too_large(self) -> Error:
        message = (
            "this machine is too large to write as a table: it passes the limit of "
            f"{self._most:,} (state, cell) pairs, or of {_MOST_SYMBOLS:,} symbols"
        )
        return error_at(self._model.span, message, "`ftmdsl build` writes it as guarded rows")


def _holding(model: Model, track: Field | None, value: Value) -> Values:
    fields = zip(model.cell_fields, model.blank, strict=True)
    return tuple(value if field is track else blank for field, blank in fields)


def _symbol(model: Model, cell: Values) -> str:
    """A cell that an input can hold is named as the input names it."""
    track = model.input_field
    if track and cell == _holding(model, track, cell[track.position]):
        value = cell[track.position]
        return "_" if value is None else str(int(value) if isinstance(value, bool) else value)
    return _name(cell) or "_"


def _name(values: Values) -> str:
    words = ("empty" if each is None else each for each in values)
    return "_".join(str(word).lower() if isinstance(word, bool) else str(word) for word in words)
