"""A run of a machine, whichever engine is behind it."""

from __future__ import annotations

import copy
import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from ftmdsl.diagnostics import error_at
from ftmdsl.engine.core import Core
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, evaluator, trap_error
from ftmdsl.model.model import Halt, Trap
from ftmdsl.runtime.interface import by_name, in_field_order
from ftmdsl.runtime.simulation import TapeFull
from ftmdsl.runtime.tape_text import trim

if TYPE_CHECKING:
    from ftmdsl.engine.machine import Machine


class Run:
    """A configuration that can be advanced, copied and faulted. `Machine.start` makes one."""

    def __init__(self, machine: Machine, core: Core) -> None:
        self.machine = machine
        self.core = core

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
        return self.core.track(list(self.machine.cell_fields).index(field), range(start, stop))

    def advance(self, steps: int) -> None:
        """Make at most that many more steps. At a trap, raises Trap and stays just before it."""
        if operator.index(steps) < 0:
            raise ValueError("a run cannot go back")
        goal = self.steps + steps
        try:
            self.core.advance(steps)
        except TapeFull as full:
            message = f"{full}, after {self.steps:,} steps"
            raise error_at(self.machine.model.span, message, "set a step limit") from None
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
        track, extent = self.machine.model.input_field, self.core.extent()
        values = self.core.track(track.position, extent) if track else []
        tape, tape_start = trim(values, extent.start, track and track.initial)
        return {
            "steps": self.steps,
            "halted": self.halted,
            "state": self.state,
            "head": self.head,
            "tape": tape,
            "tape_start": tape_start,
        }

    def _next(self) -> Outcome:
        return evaluator(self.machine.model).step(self.core.state, self.core.cell(self.head))
