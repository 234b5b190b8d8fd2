"""Runs a machine with several tapes on one, and counts the steps of the original.

One step of the original takes many on one tape (see "Several tapes on one" in to_ftr/tracks.py).
To stop after exactly n of the original's, the compiled machine gets one more field, its *fuel*,
which starts at n, falls by one at each of them, and halts the machine at 0.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

from ftmdsl.compiler.compile import compile_program
from ftmdsl.engine.core import Core
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.formats.machine import ImportedMachine, ImportedRun
from ftmdsl.formats.table import Tape
from ftmdsl.formats.to_ftr.tracks import MOST_FUEL
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Values
from ftmdsl.runtime.tape_text import tape_line, trim


class MultiTapeMachine(ImportedMachine):
    def report(self, run: Run) -> dict[str, Any]:
        report, table, extent = super().report(run), self.imported.table, run.core.extent()
        tapes = []
        for number in range(1, table.tapes + 1):
            symbols = run.track(f"Sym[{number}]", extent.start, extent.stop)
            marks = run.track(f"Mark[{number}]", extent.start, extent.stop)
            head = extent.start + marks.index(True) if True in marks else 0
            tapes.append((*trim(symbols, extent.start, table.blank), head))
        contents, starts, heads = map(list, zip(*tapes, strict=True))
        state = {"q": report["state"]["q"]}
        return report | {"state": state, "tapes": contents, "tape_starts": starts, "heads": heads}

    def report_lines(self, report: dict[str, Any]) -> list[str]:
        lines = super().report_lines(report)[:2]
        for number, (tape, start, head) in enumerate(_tapes(report), 1):
            contents = f"{tape_line(tape)}  (from cell {start}," if tape else "(blank,"
            lines.append(f"tape {number}: {contents} head on {head})")
        return lines

    def _started(self, tapes: Sequence[Tape], engine: str) -> Run:
        core = self._metered.start(self._values(tapes[0]), engine).core
        return ImportedRun(self, _MeteredCore(core))

    @cached_property
    def _metered(self) -> Machine:
        return Machine(compile_program(self.imported.program(metered=True), {}))


def _tapes(report: dict[str, Any]) -> list[tuple[list[Value], int, int]]:
    return list(zip(report["tapes"], report["tape_starts"], report["heads"], strict=True))


class _MeteredCore:
    """Hides the last field of the state, which is fuel: a unit for each step of the original."""

    def __init__(self, inner: Core) -> None:
        self._inner = inner
        self.steps = 0

    @property
    def head(self) -> int:
        return self._inner.head

    @property
    def state(self) -> Values:
        return self._inner.state[:-1]

    def cell(self, position: int) -> Values:
        return self._inner.cell(position)

    def extent(self) -> range:
        return self._inner.extent()

    def track(self, field: int, positions: range) -> list[Value]:
        return self._inner.track(field, positions)

    def advance(self, steps: int) -> None:
        fuel = min(steps, MOST_FUEL)
        self._inner.fault((*self.state, fuel), self.cell(self.head), 0)
        try:
            self._inner.advance(MOST_FUEL)
        finally:
            left = self._inner.state[-1]
            assert isinstance(left, int)
            self.steps += fuel - left

    def fault(self, state: Values, cell: Values, move: int) -> None:
        self._inner.fault((*state, 0), cell, move)
        self.steps += 1

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._inner = self._inner.copy()
        return twin
