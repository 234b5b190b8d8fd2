"""A run that can be played again and again, with the same faults."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from ftmdsl.backends.value_layout import Layout
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.toolchain import NoCompiler
from ftmdsl.faults.explanation import Entry
from ftmdsl.faults.fault import Burst, Fault, apply_fault
from ftmdsl.model.domain import Value
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.runtime.tape_text import value_text
from ftmdsl.tolerant.hardened import HardenedMachine

# The fields of the paper's machine whose changes are events: sweeps, alarms and passes.
_WATCHED = ("Mode", "Sw", "Rec.Sw")
_UNWATCHED_STEPS = 32


@dataclass(frozen=True)
class Playback:
    start: Run  # never advanced
    bursts: tuple[Burst, ...]
    steps: int
    ending: str  # as in "halted after 8 steps"
    why: tuple[Entry, ...] = ()  # the explanation, if it is a replay that breaks

    @property
    def model(self) -> Model:
        return self.start.machine.model

    @property
    def hardened(self) -> HardenedMachine | None:
        machine = self.start.machine
        return machine if isinstance(machine, HardenedMachine) else None

    @property
    def title(self) -> str:
        return f"{value_text(self.model.name)}: {self.ending}"

    @property
    def cause(self) -> Entry | None:
        return next((entry for entry in self.why if entry.kind == "cause"), None)

    @cached_property
    def layout(self) -> Layout:
        """Views work on the numbers that the generated C uses for values."""
        return Layout(self.model)

    def at(self, step: int) -> Player:
        return Player(self.start.copy(), self.bursts).go_to(step)


class Request(NamedTuple):
    """The part of a playback to show."""

    steps: range  # a configuration for each
    cells: range | None = None  # by default, those in use
    fields: tuple[Field, ...] = ()
    close_up: Burst | None = None


class Player:
    """Advances a run, and makes each fault at its step."""

    def __init__(self, run: Run, bursts: Sequence[Burst]) -> None:
        self.run = run
        self._faults = [fault for burst in bursts for fault in burst.faults]
        self._made = 0

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.run = self.run.copy()
        return twin

    @property
    def next_fault(self) -> Fault | None:
        return self._faults[self._made] if self._made < len(self._faults) else None

    def go_to(self, step: int) -> Self:
        """Stops early at a halt. May raise Trap."""
        run = self.run
        while (now := run.steps) < step:
            fault = self.next_fault
            if fault and fault.step == now:
                apply_fault(run, fault)
                self._made += 1
                continue
            goal = min(step, fault.step) if fault else step
            run.advance(goal - now)
            if run.steps < goal:
                break
        return self

    def go_to_event(self, step: int) -> None:
        """For a hardened run: as `go_to`, but stops before and after a fault, and at an event."""
        run, fault = self.run, self.next_fault
        if fault and fault.step == run.steps:
            self.go_to(run.steps + 1)
            return
        steps = (min(step, fault.step) if fault else step) - run.steps
        if isinstance(run.core, NativeCore):
            run.core.advance(steps, watching=True)
        else:
            _advance_to_event_slowly(run, steps)


def begin(machine: Machine, symbols: Sequence[Value]) -> Run:
    """A run that, if the machine is hardened, can stop at events."""
    if isinstance(machine, HardenedMachine):
        with suppress(NoCompiler):
            return machine.start_watching(symbols, _WATCHED)
    return machine.start(symbols)


def _advance_to_event_slowly(run: Run, steps: int) -> None:
    """The Python engine cannot watch. In normal mode, a copy first tries some steps at once."""

    def watched(each: Run) -> list[Value]:
        state = each.state
        return [state[name] for name in _WATCHED]

    before = watched(run)
    for made in range(0, steps, _UNWATCHED_STEPS):
        count = min(steps - made, _UNWATCHED_STEPS)
        if run.state["Mode"] == "Normal":
            scout = run.copy()
            scout.advance(count)
            if watched(scout) == before:
                run.core = scout.core
                continue
        for _ in range(count):
            run.advance(1)
            if watched(run) != before:
                return
