"""A machine as the library offers it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ftmdsl.diagnostics import Error
from ftmdsl.engine.core import Starter
from ftmdsl.engine.run import Run
from ftmdsl.engine.selection import prepare
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, evaluator, trap_error
from ftmdsl.model.model import BlockCode, Halt, Model, Trap, Values
from ftmdsl.runtime.interface import by_name, in_field_order
from ftmdsl.runtime.tape_text import read_input, report_lines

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

    def for_input(self, input: Input | None) -> tuple["Machine", list[Value]]:
        """A machine whose model knows every symbol of the input and starts on cell 0, and them."""
        return self, self.symbols_of(input)

    def as_compiled(self) -> "Machine":
        """A machine whose runs count the model's own steps, which are those that faults fall on."""
        return self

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
