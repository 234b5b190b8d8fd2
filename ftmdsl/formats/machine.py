"""A machine from another tool, which takes input and reports runs in that tool's terms."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ftmdsl.compiler.compile import compile_program
from ftmdsl.engine.machine import BadInput, Input, Machine, Run
from ftmdsl.formats import FORMATS
from ftmdsl.formats.importing import Imported
from ftmdsl.formats.table import ForeignMachine, Tape
from ftmdsl.model.domain import Value
from ftmdsl.runtime.tape_text import value_text


class ImportedMachine(Machine):
    def __init__(self, imported: Imported) -> None:
        super().__init__(compile_program(imported.program(), {}))
        self.imported = imported
        self._widened: dict[tuple[str, ...], ImportedMachine] = {}

    def start(self, input: Input | None = None, engine: str = "auto") -> Run:
        """With no input, the file's own. The run's machine knows every symbol of the input."""
        tape = self.tape_of(input)
        return self._knowing(tape)._started(tape, engine)

    def for_input(self, input: Input | None) -> tuple[Machine, list[Value]]:
        tape = self.tape_of(input)
        machine = self._knowing(tape)
        if tape.head:
            machine = self._with(replace(self.imported.table, input=tape).starting_on_cell_0())
        return machine, machine._values(tape)

    def for_faults(self, input: Input | None) -> tuple[Machine, list[Value]]:
        fitted, symbols = self.for_input(input)
        return Machine(fitted.model), symbols

    def symbols_of(self, input: Input | None) -> list[Value]:
        return super().symbols_of(self._values(self.tape_of(input)))

    def report(self, run: Run) -> dict[str, Any]:
        report, table = run.report(), self.imported.table
        in_halting_state = table.states.get(report["state"]["q"], ()) is None
        report["no_rule"] = report["halted"] and not in_halting_state
        if FORMATS[table.format].reports_acceptance:
            report["accepted"] = in_halting_state
        return report

    def report_lines(self, report: dict[str, Any]) -> list[str]:
        lines = super().report_lines(report)
        if report["halted"]:
            state = value_text(report["state"]["q"])
            if report["no_rule"]:
                cause = f"no rule for state {state} on {self._scanned(report)}"
            else:
                cause = f"{state} is a {'final' if 'accepted' in report else 'halting'} state"
            verdict = {True: ", so it accepts", False: ", so it does not accept", None: ""}
            lines[0] += f": {cause}{verdict[report.get('accepted')]}"
        return lines

    def _scanned(self, report: dict[str, Any]) -> str:
        return self._symbol_at(report["head"] - report["tape_start"], report["tape"])

    def _symbol_at(self, index: int, tape: list[Value]) -> str:
        symbol = str(tape[index] if 0 <= index < len(tape) else self.imported.table.blank)
        return "' '" if symbol == " " else value_text(symbol)

    def _started(self, tape: Tape, engine: str) -> Run:
        run = Machine.start(self, self._values(tape), engine)
        return _ShiftedRun(run, tape.head) if tape.head else run

    def tape_of(self, input: Input | None) -> Tape:
        table = self.imported.table
        if input is None:
            return table.input
        if table.read_tape is None:
            return Tape(tuple(map(str, super().symbols_of(input))))
        tape = table.read_tape(input) if isinstance(input, str) else Tape(tuple(map(str, input)))
        for symbol in set(tape.symbols):
            if len(symbol) != 1 or "\ud800" <= symbol <= "\udfff":
                raise BadInput(f"the input holds {symbol!r}, which is not one character")
        return tape

    def _values(self, tape: Tape) -> list[Value]:
        table = self.imported.table
        values = {symbol: table.value(symbol) for symbol in table.alphabet}
        return [values.get(symbol, symbol) for symbol in tape.symbols]

    def _knowing(self, tape: Tape) -> ImportedMachine:
        """This machine, or the same rules over an alphabet that has the input's symbols too."""
        table = self.imported.table
        alphabet = (*table.alphabet, *sorted(set(tape.symbols).difference(table.alphabet)))
        if alphabet == table.alphabet:
            return self
        if alphabet not in self._widened:
            self._widened[alphabet] = self._with(replace(table, symbols=alphabet))
        return self._widened[alphabet]

    def _with(self, table: ForeignMachine) -> ImportedMachine:
        return type(self)(self.imported._replace(table=table))


class _ShiftedRun(Run):
    """Engines start on cell 0, so the head is carried to its place by steps that do not count."""

    def __init__(self, run: Run, head: int) -> None:
        super().__init__(run.machine, run.core)
        self._uncounted = head
        for position in range(head):
            self.core.fault(self.core.state, self.core.cell(position), 1)

    @property
    def steps(self) -> int:
        return self.core.steps - self._uncounted
