"""A machine from another tool, which takes input and reports runs in that tool's terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.program import Program
from ftmdsl.diagnostics import Trap
from ftmdsl.engine.core import Core
from ftmdsl.engine.machine import Input, Machine, Run, Tapes
from ftmdsl.engine.starting_tape import BadInput
from ftmdsl.formats.importing import Imported
from ftmdsl.formats.overlaps import overlaps
from ftmdsl.formats.table import NO_INPUT, ForeignMachine, Pattern, Tape
from ftmdsl.formats.to_ftr import BEGUN, EDGE
from ftmdsl.model.domain import Value
from ftmdsl.runtime.tape_text import value_text

_MOST_VARIANTS = 64


class ImportedMachine(Machine):
    def __init__(self, imported: Imported) -> None:
        super().__init__(compile_program(imported.program(), {}))
        self.imported = imported
        table = imported.table
        self._value_of = {symbol: table.value(symbol) for symbol in table.alphabet}
        # Many inputs share a few alphabets, and each variant has to be compiled.
        self._variant = lru_cache(maxsize=_MOST_VARIANTS)(self._with_alphabet)

    def start(
        self, input: Input | None = None, engine: str = "auto", tapes: Tapes | None = None
    ) -> Run:
        """With no input, the file's own. The run's machine knows every symbol of every tape."""
        filled = [self.tape_of(input), *[NO_INPUT] * (self.imported.table.tapes - 1)]
        for number, each in self.numbered_tapes(tapes).items():
            filled[number - 1] = Tape(tuple(map(str, self.symbols_on(number, each))))
        return self._knowing(*filled)._started(filled, engine)

    def program(self) -> Program:
        return self.imported.program()

    def for_input(self, input: Input | None) -> tuple[Machine, list[Value]]:
        tape = self.tape_of(input)
        machine = self._knowing(tape)
        if tape.head:
            machine = self._with(replace(self.imported.table, input=tape).starting_on_cell_0())
        return machine, machine._values(tape)

    def for_faults(self, input: Input | None) -> tuple[Machine, list[Value]]:
        fitted, symbols = self.for_input(input)
        return Machine(fitted.model).on_one_tape(), symbols

    def symbols_of(self, input: Input | None) -> list[Value]:
        return super().symbols_of(self._values(self.tape_of(input)))

    def symbols_on(self, tape: int, input: Input) -> list[Value]:
        if self.imported.table.read_tape is None:
            return super().symbols_on(tape, input)
        return self._values(_of_characters(Tape(tuple(map(str, input)))))

    def report(self, run: Run) -> dict[str, Any]:
        report, table = run.report(), self.imported.table
        report["state"].pop(BEGUN, None)
        state = report["state"]["q"]
        report["no_rule"] = report["halted"] and table.states.get(state, ()) is not None
        if table.finals is not None:
            report.setdefault("accepted", False)  # the model has no verdicts if it cannot stop
        return report

    def report_lines(self, report: dict[str, Any]) -> list[str]:
        # The verdict is put in words below, with its cause.
        lines = super().report_lines({key: report[key] for key in report if key != "accepted"})
        if report["halted"]:
            state, accepted = value_text(report["state"]["q"]), report.get("accepted")
            if report["no_rule"]:
                scanned = ("' '" if x == " " else value_text(x) for x in self.scanned(report))
                cause = f"no rule for state {state} on {', '.join(scanned)}"
                cause += ", and it is final" if accepted else ""
            else:
                cause = f"{state} is a {'final' if accepted else 'halting'} state"
            verdict = {True: ", so it accepts", False: ", so it does not accept", None: ""}
            lines[0] += f": {cause}{verdict[accepted]}"
        return lines

    def scanned(self, report: dict[str, Any]) -> list[str]:
        """The symbol under each head."""
        one_tape = [report["tape"]], [report["tape_start"]], [report["head"]]
        tapes = [report[key] for key in ("tapes", "tape_starts", "heads") if key in report]
        return [
            str(tape[head - start] if 0 <= head - start < len(tape) else self.imported.table.blank)
            for tape, start, head in zip(*(tapes or one_tape), strict=True)
        ]

    def _started(self, tapes: Sequence[Tape], engine: str) -> Run:
        first, *further = map(self._values, tapes)
        core = self.start_core(first, engine, dict(enumerate(further, 2)))
        return ImportedRun(self, core, tapes[0].head)

    def tape_of(self, input: Input | None) -> Tape:
        table = self.imported.table
        if input is None:
            return table.input
        if table.read_tape is None:
            return Tape(tuple(map(str, super().symbols_of(input))))
        tape = table.read_tape(input) if isinstance(input, str) else Tape(tuple(map(str, input)))
        if tape.state is not None and tape.state not in table.states:
            raise BadInput(f"the input starts in {tape.state}, and there is no such state")
        for symbol in dict.fromkeys(_of_characters(tape).symbols):
            if table.input_symbols is not None and symbol not in table.input_symbols:
                allowed = ", ".join(table.input_symbols)
                raise BadInput(f"the input holds {symbol!r}, not one of {allowed}")
        return tape

    def _values(self, tape: Tape) -> list[Value]:
        return [self._value_of.get(symbol, symbol) for symbol in tape.symbols]

    def _knowing(self, tape: Tape, *further: Tape) -> ImportedMachine:
        """This machine, or the same rules with the input's other symbols and its start state."""
        table = self.imported.table
        used = {symbol for each in (tape, *further) for symbol in each.symbols}
        alphabet = (*table.alphabet, *sorted(used.difference(table.alphabet)))
        start = tape.state or table.start
        if (alphabet, start) == (table.alphabet, table.start):
            return self
        return self._variant(alphabet, start)

    def _with_alphabet(self, alphabet: tuple[str, ...], start: str) -> ImportedMachine:
        return self._with(replace(self.imported.table, symbols=alphabet, start=start))

    def _with(self, table: ForeignMachine) -> ImportedMachine:
        return type(self)(self.imported._replace(table=table))


def _of_characters(tape: Tape) -> Tape:
    for symbol in dict.fromkeys(tape.symbols):
        if len(symbol) != 1 or "\ud800" <= symbol <= "\udfff":
            raise BadInput(f"the input holds {symbol!r}, which is not one character")
    return tape


class ImportedRun(Run):
    machine: ImportedMachine

    def __init__(self, machine: ImportedMachine, core: Core, head: int = 0) -> None:
        """Engines start on cell 0, so the head is carried to its place by uncounted steps."""
        super().__init__(machine, core)
        self._uncounted = head
        for position in range(head):
            state, cell = self.state, self.cell(position)
            if machine.imported.table.one_way:
                state[BEGUN], cell[EDGE] = True, position == 0
            self.fault(state, cell, 1)

    @property
    def steps(self) -> int:
        return self.core.steps - self._uncounted

    def _make_steps(self, steps: int) -> None:
        """A tie between two rules is the only trap, and is told of in the user's own file."""
        try:
            super()._make_steps(steps)
        except Trap:
            table, state = self.machine.imported.table, str(self.state["q"])
            scanned = self.machine.scanned(self.machine.report(self))
            tie = next(overlaps(table.applying(state, scanned)))
            met = tie._replace(common=tuple(Pattern((each,)) for each in scanned))
            raise Trap(*met.error(table, state).diagnostics) from None
