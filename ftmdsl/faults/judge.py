"""Judges a run of the paper's machine from outside, by the conditions of the Main Theorem."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ftmdsl.diagnostics import Trap
from ftmdsl.faults.target import Arena, advance_to_event
from ftmdsl.model.field import show
from ftmdsl.runtime.simulation import TapeFull
from ftmdsl.tolerant.decoding import decode

CONDITIONS = {
    "total": "the machine never traps or halts",
    "nearby": "the head stays near the simulated head",
    "relief": "within V steps of a burst, the machine is back in normal mode",
    "trajectory": "the machine is in a configuration that it also has without faults",
    "progress": "V steps after a burst, the simulated machine is further on than before",
    "result": "once the simulated machine has halted on cell 0, f gives its result",
}
# The head is looked at this often, so a machine that runs away cannot fill the memory.
_STEPS_UNSEEN = 2**19


class Broken(Exception):
    """The first condition that a run broke."""

    def __init__(self, condition: str, step: int, detail: str) -> None:
        super().__init__(condition, step, detail)
        self.condition = condition
        self.step = step
        self.detail = detail


class Relief(NamedTuple):
    """From a burst until the head was free again: the steps, and the cells that it ranged over."""

    burst_step: int
    steps: int
    extent: int


@dataclass
class _Distress:
    burst_step: int
    low: int
    high: int
    calm_since: int | None


class Judge:
    """Every step of the run goes through here. Methods that advance it may raise Broken."""

    def __init__(self, arena: Arena) -> None:
        self.arena = arena
        self.run = arena.start()
        self.time = 0  # the simulated machine's, at the last look
        self.reliefs: list[Relief] = []
        self.due: int | None = None  # when the last burst's verdict falls
        self._looked_at = 0
        self._distress: _Distress | None = None
        geometry = arena.geometry
        # Damage that three zigs have not noticed is left behind as an island.
        self._calm_steps = 3 * geometry.steps_over(geometry.stride)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.run, twin.reliefs = self.run.copy(), self.reliefs.copy()
        twin._distress = copy.copy(self._distress)
        return twin

    @property
    def state(self) -> Mapping[str, Any]:
        return self.run.state

    @property
    def recovering(self) -> bool:
        return bool(self.state["Mode"] != "Normal")

    def wait(self, steps: int) -> None:
        goal = self.run.steps + steps
        while self.run.steps < goal:
            self.wait_for_event(goal - self.run.steps)

    def wait_for_event(self, steps: int) -> None:
        """As `wait`, but may stop early, and does when a recovery starts, turns or ends."""
        run = self.run
        before = run.steps
        steps = min(steps, _STEPS_UNSEEN, steps if self.due is None else self.due - before)
        try:
            advance_to_event(run, steps)
        except TapeFull as full:
            raise Broken("nearby", run.steps, str(full)) from None
        if run.steps == before < before + steps:
            raise self._stopped()
        self._check_nearby()
        self._follow_distress()
        if run.steps == self.due:
            self._verdict()

    def before_burst(self) -> None:
        # Within V of the last burst nothing is promised, so there is nothing to look at.
        if self.due is None:
            self.look()

    def after_burst(self, first_step: int) -> None:
        run = self.run
        self.due = run.steps + self.arena.geometry.V
        self._distress = _Distress(first_step, run.head, run.head, None)
        self._follow_distress()

    def settle(self) -> None:
        """Wait for the verdict on the last burst."""
        if self.due is not None:
            self.wait(self.due - self.run.steps)

    def look(self, must_progress: bool = False) -> None:
        run, trajectory = self.run, self.arena.trajectory
        seen = decode(self.arena.geometry, run)
        latest = self.time + self._most_periods()
        time = trajectory.find(seen, range(self.time + must_progress, latest + 1))
        if time is None:
            earlier = trajectory.find(seen, range(self.time, -1, -1))
            if earlier is not None:
                detail = f"it is at its step {earlier}, and was at its step {self.time}"
                raise Broken("progress", run.steps, detail)
            detail = f"the tape decodes to none of the simulated steps {self.time} to {latest}"
            raise Broken("trajectory", run.steps, detail)
        self.time, self._looked_at = time, run.steps

    def _verdict(self) -> None:
        run, trajectory = self.run, self.arena.trajectory
        self.due = None
        if self._distress:
            raise Broken("relief", run.steps, "it has been recovering ever since the burst")
        had_halted = trajectory.has_halted(self.time) and trajectory[self.time].head == 0
        self.look(must_progress=True)
        if had_halted:
            machine = self.arena.machine
            right = machine.simulated.track_value(trajectory[self.time].tape.get(0, 0))
            if (found := machine.result(run.cell(0))) != right:
                raise Broken("result", run.steps, f"f gives {show(found)}, not {show(right)}")

    def _most_periods(self) -> int:
        return (self.run.steps - self._looked_at) // self.arena.geometry.shortest_period + 2

    def _check_nearby(self) -> None:
        run = self.run
        away = abs(run.head // self.arena.geometry.Q - self.arena.trajectory[self.time].head)
        if away > self._most_periods() + 4:
            raise Broken("nearby", run.steps, f"it has run off to cell {run.head:,}")

    def _follow_distress(self) -> None:
        """Called at every turn of a recovery, which is where the head is furthest out."""
        distress, run = self._distress, self.run
        if distress is None:
            return
        calm_since = distress.calm_since
        if calm_since is not None and run.steps - calm_since > self._calm_steps:
            extent = distress.high - distress.low + 1
            self.reliefs.append(
                Relief(distress.burst_step, calm_since - distress.burst_step, extent)
            )
            self._distress = None
            return
        distress.low, distress.high = min(distress.low, run.head), max(distress.high, run.head)
        if self.recovering:
            distress.calm_since = None
        elif calm_since is None:
            distress.calm_since = run.steps

    def _stopped(self) -> Broken:
        try:
            self.run.advance(1)
        except Trap as trap:
            (problem,) = trap.diagnostics
            return Broken("total", self.run.steps, f"{problem.span}: {problem.message}")
        return Broken("total", self.run.steps, "it has halted")
