"""One sweep in normal mode, over any tape, from any state: the lemmas `coordination` and `sweep`.

They speak of the progress that the state claims, so they hold of a forged state too. The lemma's
clock fixes the state and the head at each step, and with them the step at which the head first
comes to a cell where it must alarm.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ftmdsl.faults.invariants.progress import Progress, claimed, zigging
from ftmdsl.faults.invariants.terms import ALARM, CORE, Invariant, Moment, Violation, run_of
from ftmdsl.runtime.arithmetic import maj
from ftmdsl.tolerant.geometry import Geometry

IMPOSSIBLE = Invariant(
    "coordination", "follows", "a state that no healthy configuration has alarms", "healthy_state"
)
FOLLOWS = Invariant(
    "sweep", "sweeping", "the head sweeps cell by cell, and zigs after each stride", "Simulate"
)
ALARMS = Invariant(
    "sweep", "acceptable", "the head alarms at the first cell that is not sound", "Coordinated"
)
IS_CALM = Invariant(
    "sweep", "acceptable", "the head alarms only at a cell that is not sound", "Coordinated"
)
SWEPT = Invariant(
    "sweep", "swept", "a sweep gives its Core to each cell that it passes", "Simulate"
)
VOTED = Invariant("sweep", "drift_is_voted", "Adopt takes the majority of the drifts", "Majority")
ONLY_FRONT = Invariant("sweep", "swept", "a sweep writes only at its front, and never a mark")


class ImpossibleState:
    """A state in normal mode that claims no possible progress."""

    most_steps = 1

    def __init__(self, start: Moment) -> None:
        self.start = start

    def violations(self, now: Moment) -> Iterator[Violation]:
        shown = self.start.naming.values(self.start.state, (*CORE, "ZigDepth", "ZigDir"))
        yield Violation(IMPOSSIBLE, f"it goes on from {shown}", ALARM)

    def false_alarm(self, last: Moment) -> Violation | None:
        return None


class Sweep:
    def __init__(
        self,
        geometry: Geometry,
        start: Moment,
        content: Callable[[Moment, Moment, range], Iterator[Violation]] | None,
    ) -> None:
        """`content` checks the data too, from the start, the present and the cells written."""
        self.start, self._geometry, self._content = start, geometry, content
        self._claim = claim = claimed(geometry, start)
        ends, reach = (claim.addresses[0], claim.addresses[-1]), geometry.Z
        self._cells = range(claim.base + min(ends) - reach, claim.base + max(ends) + reach + 1)
        self._unacceptable = claim.unacceptable(start, self._cells)
        self._zig_steps = 2 * (geometry.Z - 1)
        state = start.state
        depth = state["ZigDepth"]
        to_go = depth + 1 if state["ZigDir"] > 0 else self._zig_steps + 1 - depth
        self._clock = geometry.steps_over(claim.cells_done) - (to_go if zigging(state) else 0)
        self.most_steps = geometry.steps_over(len(claim.addresses)) - self._clock
        self._alarm_after = min(self._visits_to_unacceptable_cells(), default=self.most_steps)

    def violations(self, now: Moment) -> Iterator[Violation]:
        start, claim, steps = self.start, self._claim, now.steps - self.start.steps
        if steps > self._alarm_after:
            position = self._place(self._alarm_after)[2]
            yield Violation(ALARMS, f"it goes on from {self._cell_at(position)}", ALARM)
        progress, state, head = self._place(steps)
        written = run_of(claim.front, progress.cells_done - claim.cells_done, claim.heading)
        drifts = [claim.drift] * len(written)
        is_adopting = claim.sweep == self._geometry.adopt
        if is_adopting:
            held = start.rows((f"Hold[{j}].Drift" for j in (1, 2, 3)), written)
            drifts = [maj(*votes) for votes in held]
        drift = drifts[-1] if drifts else start.state["Drift"]
        if steps == self.most_steps:
            sequel = replace(claim, will=drift).sequel()
            state, head = state | {"Sw": sequel.sweep, "Addr": sequel.addr}, sequel.front
        yield from now.unless_state(VOTED if is_adopting else FOLLOWS, {"Drift": drift})
        yield from now.unless_state(FOLLOWS, state)
        yield from now.unless_head(FOLLOWS, head)
        addresses = list(range(written.start - claim.base, written.stop - claim.base))
        for name, wanted in zip(
            CORE, (addresses, [claim.sweep] * len(written), drifts), strict=True
        ):
            invariant = VOTED if is_adopting and name == "Drift" else SWEPT
            yield from now.unless_track(invariant, name, written, wanted)
        for name in now.run.machine.cell_fields:
            free = range(0) if name.startswith("Rec.") else written
            yield from now.unless_kept(ONLY_FRONT, start, name, self._cells, free)
        if self._content:
            yield from self._content(start, now, written)

    def false_alarm(self, last: Moment) -> Violation | None:
        if last.steps - self.start.steps == self._alarm_after:
            return None
        return Violation(IS_CALM, f"it alarms at cell {last.head:,}, which is sound", ALARM)

    def _place(self, steps: int) -> tuple[Progress, dict[str, Any], int]:
        """The progress, the state and the head after so many steps. It inverts `clock`."""
        geometry, heading = self._geometry, self._claim.heading
        strides, rest = divmod(self._clock + steps, geometry.stride + self._zig_steps)
        progress = self._claim.after_cells(strides * geometry.stride + min(rest, geometry.stride))
        into_zig = max(0, rest - geometry.stride + 1)
        depth = min(into_zig, self._zig_steps - into_zig)
        addr = progress.addr - (heading if into_zig else 0)
        zig = {"ZigDepth": depth, "ZigDir": 1 if into_zig >= geometry.Z else -1}
        state = {"Sw": progress.sweep, **zig, "Addr": addr}
        return progress, state, progress.base + addr - heading * depth

    def _visits_to_unacceptable_cells(self) -> Iterator[int]:
        """Each as a number of steps. Behind the front, only the next zig can find a new one."""
        claim, geometry = self._claim, self._geometry
        if not self._unacceptable:
            return
        soon = range(min(2 * (geometry.stride + self._zig_steps), self.most_steps))
        yield from (steps for steps in soon if self._place(steps)[2] in self._unacceptable)
        for position in self._unacceptable:
            ahead = (position - claim.front) * claim.heading
            if 0 <= ahead < claim.cells_to_do:
                yield geometry.steps_over(claim.cells_done + ahead) - self._clock

    def _cell_at(self, position: int) -> str:
        naming, cell = self.start.naming, self.start.run.cell(position)
        if cell["Rec.Sw"] is not None:
            return f"cell {position:,}, which is marked"
        wanted = zip(CORE, self._claim.proper(position), strict=True)
        name, value = next((name, value) for name, value in wanted if cell[name] != value)
        return f"cell {position:,}, where {naming.instead(f'c.{name}', cell[name], value)}"
