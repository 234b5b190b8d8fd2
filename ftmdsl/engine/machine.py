"""A machine as the library offers it, and its runs on any engine."""

from __future__ import annotations

import copy
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from ftmdsl import limits
from ftmdsl.diagnostics import Error, error_at
from ftmdsl.engine.core import Core, Starter
from ftmdsl.engine.loops import Loop, find_loop
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.reading import LongTrack
from ftmdsl.engine.selection import prepare
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition, evaluator, trap_error
from ftmdsl.model.model import BlockCode, Halt, Model, Trap, Values
from ftmdsl.runtime.interface import by_name, in_field_order
from ftmdsl.runtime.simulation import TapeFull
from ftmdsl.runtime.tape_text import read_input, report_lines, tape_report

Input = str | Iterable[Value]


class BadInput(Error, ValueError):
    """The input is not made of the machine's symbols."""


class Machine:
    """`ftmdsl.load` makes one. Subclasses may read input and report runs in their own terms."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.name = model.name
        self.state_fields = {field.name: field.values for field in model.state_fields}
        self.cell_fields = {field.name: field.values for field in model.cell_fields}
        self._starters: dict[str, Starter] = {}

    def step(
        self, state: Mapping[str, Value], cell: Mapping[str, Value]
    ) -> tuple[dict[str, Value], dict[str, Value], int] | None:
        """The next state, the cell written and the move, or None at a halt. May raise Trap."""
        pair = in_field_order(state, self.state_fields), in_field_order(cell, self.cell_fields)
        outcome = evaluator(self.model).step(*pair)
        if isinstance(outcome, Trap):
            raise trap_error(self.model, *pair)
        if isinstance(outcome, Halt):
            return None
        new_state, new_cell, move = outcome
        return by_name(new_state, self.state_fields), by_name(new_cell, self.cell_fields), move

    def start(self, input: Input | None = None, engine: str = "auto") -> Run:
        """A run with the head on cell 0, and the input, as text or as values, from cell 0."""
        cells = self.starting_tape(self.symbols_of(input))
        if engine not in self._starters:
            self._starters[engine] = prepare(self.model, engine)
        return Run(self, self._starters[engine](cells))

    def for_input(self, input: Input | None) -> tuple[Machine, list[Value]]:
        """A machine whose model knows every symbol of the input and starts on cell 0, and them."""
        return self, self.symbols_of(input)

    def for_faults(self, input: Input | None) -> tuple[Machine, list[Value]]:
        """As `for_input`, but its runs count the model's own steps, on which faults fall."""
        return self.for_input(input)

    def symbols_of(self, input: Input | None) -> list[Value]:
        field = self.model.input_symbols
        if not input:
            return []
        if field is None:
            raise BadInput("this machine has no cell field to hold an input")
        if isinstance(input, str):
            try:
                return read_input(input, field.values)
            except ValueError as error:
                raise BadInput(str(error)) from None
        symbols = list(input)
        for symbol in symbols:
            if not field.holds(symbol):
                raise BadInput(f"the input holds {symbol!r}, which is outside {field.type.brief()}")
        return symbols

    def starting_tape(self, symbols: Sequence[Value]) -> list[Values]:
        model, track = self.model, self.model.input_field
        if len(symbols) * (model.code.size if model.code else 1) > model.most_cells:
            raise BadInput(f"the input passes the limit of {model.most_cells:,} cells")
        if model.code:
            blocks = enumerate(symbols or [model.code.writer.start[0]])
            return [cell for each in blocks for cell in _encoded(model.code, *each)]
        at = track.position if track else 0
        return [(*model.blank[:at], symbol, *model.blank[at + 1 :]) for symbol in symbols]

    def has_finished(self, run: Run) -> bool:
        """Whether `ftmdsl run` stops here."""
        return run.halted

    def steps_between_looks(self) -> int | None:
        """For a machine that finishes without halting: how often to ask `has_finished`."""
        return None

    def find_loop(self, run: Run) -> Loop | None:
        """How the run repeats itself for ever, if a short search proves that it does."""
        return find_loop(run.core, run.steps)

    def report(self, run: Run) -> dict[str, Any]:
        return run.report()

    def report_lines(self, report: dict[str, Any]) -> list[str]:
        return report_lines(report)

    def __repr__(self) -> str:
        return f"<ftmdsl.{type(self).__name__} {self.name}>"


def _encoded(code: BlockCode, block: int, symbol: Value) -> Iterable[Values]:
    writer = code.writer
    for offset in range(code.size):
        outcome = evaluator(writer).step((symbol, block, offset), writer.blank)
        if isinstance(outcome, Trap):
            raise trap_error(writer, (symbol, block, offset), writer.blank)
        yield outcome.cell if isinstance(outcome, Transition) else writer.blank


class Run:
    """A configuration that can be advanced, copied and faulted. `Machine.start` makes one."""

    # In a report, a longer tape is a sequence that is read on demand, and not a list.
    most_listed_cells = limits.TAPE_VALUES
    # Whether Ctrl-C in the middle of `advance` leaves a true configuration.
    is_interruptible = False

    def __init__(self, machine: Machine, core: Core) -> None:
        self.machine = machine
        self.core = core
        self.is_interruptible = isinstance(core, NativeCore)

    @property
    def steps(self) -> int:
        return self.core.steps

    @property
    def head(self) -> int:
        return self.core.head

    @property
    def state(self) -> dict[str, Value]:
        return by_name(self.core.state, self.machine.state_fields)

    @property
    def halted(self) -> bool:
        """Whether the machine has no transition from here."""
        return isinstance(self._next(), Halt)

    def cell(self, position: int) -> dict[str, Value]:
        return by_name(self.core.cell(position), self.machine.cell_fields)

    def track(self, field: str, start: int, stop: int) -> list[Value]:
        """One field of the cells from `start` up to `stop`."""
        if field not in self.machine.cell_fields:
            raise ValueError(f"the cell has no field {field!r}")
        return self._values(list(self.machine.cell_fields).index(field), range(start, stop))

    def advance(self, steps: int) -> None:
        """Make at most that many more steps. At a trap, raises Trap and stays just before it."""
        if operator.index(steps) < 0:
            raise ValueError("a run cannot go back")
        goal = self.steps + steps
        try:
            self.core.advance(steps)
        except TapeFull as full:
            raise self._located(full) from None
        if self.steps < goal and isinstance(self._next(), Trap):
            raise trap_error(self.machine.model, self.core.state, self.core.cell(self.head))

    def fault(self, state: Mapping[str, Value], cell: Mapping[str, Value], move: int) -> None:
        """One step whose whole output is replaced."""
        if move not in (-1, 0, 1):
            raise ValueError(f"a move is -1, 0 or 1, not {move!r}")
        self.core.fault(
            in_field_order(state, self.machine.state_fields),
            in_field_order(cell, self.machine.cell_fields),
            int(move),
        )

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.core = self.core.copy()
        return twin

    def report(self) -> dict[str, Any]:
        """The configuration, as `ftmdsl run --json` prints it."""
        configuration = {"state": self.state, "head": self.head, **self._tape_report()}
        return {"steps": self.steps, "halted": self.halted, **configuration}

    def _tape_report(self) -> dict[str, Any]:
        core, field = self.core, self.machine.model.input_field
        if field is None:
            return tape_report([], 0, None)
        if not isinstance(core, NativeCore):
            extent = core.extent()
            return tape_report(self._values(field.position, extent), extent.start, field.initial)
        cells, count = core.written(field.position)
        track = LongTrack(core, field.position, cells)
        tape = track if len(cells) > self.most_listed_cells else track[:]
        return {"tape": tape, "tape_start": cells.start, "nonblank": count}

    def _values(self, field: int, positions: range) -> list[Value]:
        try:
            return self.core.track(field, positions)
        except TapeFull as full:
            raise self._located(full) from None

    def _located(self, full: TapeFull) -> Error:
        message = f"{full}, after {self.steps:,} steps"
        return error_at(self.machine.model.span, message, "set a lower step limit")

    def _next(self) -> Outcome:
        return evaluator(self.machine.model).step(self.core.state, self.core.cell(self.head))
