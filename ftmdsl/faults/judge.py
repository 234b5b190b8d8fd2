"""Judges a run of the paper's machine from outside, by the conditions of the Main Theorem.

The judge stops the run whenever its mode, sweep or pass of recovery changes, and keeps two clocks.
A burst starts the first: V steps later the *verdict* falls, and the tape must decode to a later
configuration of M2. The second is always running: M1 must complete a work period in any V steps
without a fault. That catches a machine which dies after a calm moment, or after M2 has halted.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ftmdsl.diagnostics import Trap
from ftmdsl.engine.machine import Run
from ftmdsl.engine.native.library import MOST_MARKS
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.periods import PeriodCounter
from ftmdsl.faults.target import Arena, advance_past_turns, advance_to_event
from ftmdsl.faults.trajectory import Trajectory
from ftmdsl.model.field import show
from ftmdsl.runtime.simulation import TapeFull
from ftmdsl.tolerant.decoding import base_colony, decode

# A single run can be far too long to follow sweep by sweep. After this many times V steps, it is
# followed only from each burst to the verdict on it.
ATTENTION = 200
# The head is looked at this often, so a machine that runs away cannot fill the memory.
_STEPS_UNSEEN = 2**19
# A machine that changes its sweep at every step would take seconds to follow for V steps.
_MOST_TURNS = 5_000
# The head may be this many colonies further from the simulated head than the periods account for.
_NEARBY = 4


class Relief(NamedTuple):
    """From a burst until the head was free again: the steps, and the cells that it ranged over."""

    burst_step: int
    steps: int
    extent: int


@dataclass
class _Distress:
    """The time from a burst until relief."""

    burst_step: int
    low: int
    high: int
    calm_since: int | None


class Judge:
    """Every step of the run goes through here. Methods that advance it may raise Broken."""

    def __init__(self, arena: Arena, may_look_away: bool = False) -> None:
        self.arena = arena
        self.geometry = geometry = arena.geometry
        self.run = arena.start()
        self.advance_to_event = arena.advance_to_event
        self.trajectory = arena.trajectory
        self.time = 0  # M2's place in the trajectory, at the last look
        self.reliefs: list[Relief] = []
        self.due: int | None = None  # when the last burst's verdict falls
        self.looked_away_at: int | None = None
        self._attention = ATTENTION * geometry.V if may_look_away else None
        self._is_away = False
        self._colonies: range | None = None  # the part of the tape that is judged, if not all
        self._looked_at = self._completed_at_look = self._head_at_look = 0
        self._distress: _Distress | None = None
        self._periods = PeriodCounter(arena.machine)
        self._period_due = geometry.V
        # Damage that three zigs have not noticed is left behind as an island.
        self._calm_steps = 3 * geometry.steps_over(geometry.stride)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.run, twin.reliefs = self.run.copy(), self.reliefs.copy()
        twin._distress, twin._periods = copy.copy(self._distress), copy.copy(self._periods)
        return twin

    @property
    def state(self) -> Mapping[str, Any]:
        return self.run.state_view

    @property
    def recovering(self) -> bool:
        return bool(self.arena.watched(self.run)[0] != "Normal")

    def wait(self, steps: int) -> None:
        now = self.run.steps
        goal = now + steps
        while now < goal:
            if self._attention is not None and now >= self._attention and self.due is None:
                now = self._look_away(now, goal)
            else:
                now = self._to_event(now, goal, may_pass=True)

    def wait_for_event(self, steps: int, may_pass_turns: bool = False) -> None:
        """As `wait`, but may stop early, and does when a sweep or a pass of recovery ends.

        With `may_pass_turns`, it is sure to stop only where Mode changes or a period ends.
        """
        now = self.run.steps
        self._to_event(now, now + steps, may_pass_turns)

    def _to_event(self, now: int, goal: int, may_pass: bool) -> int:
        """Gives the step that it came to."""
        run, distress = self.run, self._distress
        deadline = self._period_due if self.due is None else self.due
        if distress and distress.calm_since is not None:
            deadline = min(deadline, distress.calm_since + self._calm_steps)
        steps = min(goal - now, _STEPS_UNSEEN, deadline - now if deadline > now else 1)
        passes = may_pass and self.advance_to_event is advance_to_event
        now = self._move(self._pass_turns if passes else self.advance_to_event, now, steps)
        mode, sweep, _ = self.arena.watched(run)
        recovering, head = mode != "Normal", run.core.head
        self._check_nearby(now, head)
        if distress:
            self._follow_distress(distress, recovering, now, head)
        is_free = not (recovering or self._distress)
        if is_free and self._periods.observe(run, sweep, head):
            self._period_due = now + self.geometry.V
            # Not while a verdict is due, which asks for progress since the look before the burst.
            if self._colonies and self.due is None:
                self.look()
                self._start_afresh()
        if self.due is not None and now >= self.due:
            self._verdict()
        if now >= self._period_due or self._periods.turns > _MOST_TURNS:
            raise self._stalled()
        return now

    def _pass_turns(self, run: Run, steps: int) -> None:
        """As `advance_to_event`, but on through the turns to a later sweep or pass of recovery.

        Those are most events. They move no deadline and need no look at the tape, so they are
        judged afterwards, from the engine's list.
        """
        distress, periods = self._distress, self._periods
        mode, sweep, _ = self.arena.watched(run)
        if mode != "Normal":
            for now, head, _ in advance_past_turns(run, steps, "Rec.Sw"):
                self._check_nearby(now, head)
                if distress:
                    self._follow_distress(distress, True, now, head)
        elif not distress and periods.knows_of(sweep) and periods.turns + MOST_MARKS < _MOST_TURNS:
            for now, head, sweep in advance_past_turns(run, steps, "Sw"):
                self._check_nearby(now, head)
                periods.observe(run, sweep, head)
        else:
            advance_to_event(run, steps)

    def before_burst(self) -> None:
        if self._is_away:
            self._is_away = False
            self._start_afresh()
        elif self.due is None:
            # Within V of the last burst nothing is promised, so there is nothing to look at.
            self.look()

    def after_burst(self, first_step: int) -> None:
        run = self.run
        self.due = self._period_due = run.steps + self.geometry.V
        self._periods.interrupt()
        self._distress = _Distress(first_step, run.head, run.head, None)
        self._follow_distress(self._distress, self.recovering, run.steps, run.head)

    def settle(self) -> None:
        """Wait for the verdict on the last burst."""
        if self.due is not None:
            self.wait(max(1, self.due - self.run.steps))

    def finish(self) -> None:
        """Settle, and see one more period completed: the machine may have died just now."""
        self.settle()
        if self._is_away:
            return
        self.look()
        completed = self._periods.completed
        while self._periods.completed == completed:
            self.wait_for_event(self.geometry.V, may_pass_turns=True)

    def look(self, must_progress: bool = False) -> None:
        """Decode the tape, and find M2's place in its trajectory."""
        run, trajectory = self.run, self.trajectory
        if run.steps == self._looked_at > 0 and not must_progress:
            return  # Nothing has changed, since a fault too is a step.
        seen = decode(self.geometry, run, self._colonies)
        earliest = self.time + 1 if must_progress else self.time
        latest = self.time + self._most_periods(run.steps)
        time = trajectory.find(seen, range(earliest, latest + 1))
        if time is None:
            earlier = trajectory.find(seen, range(self.time, -1, -1))
            if earlier is not None:
                detail = f"the simulated machine is at its step {earlier}, and was at {self.time}"
                raise Broken("progress", run.steps, detail)
            detail = f"the tape decodes to none of the simulated steps {self.time} to {latest}"
            raise Broken("trajectory", run.steps, detail)
        self._mark_time(time)

    def _mark_time(self, time: int) -> None:
        self.time, self._looked_at = time, self.run.steps
        self._completed_at_look = self._periods.completed
        self._head_at_look = self.trajectory[time].head

    def _move(self, advance: Callable[[Run, int], None], before: int, steps: int) -> int:
        try:
            advance(self.run, steps)
        except TapeFull as full:
            raise Broken("nearby", self.run.steps, str(full)) from None
        now = self.run.core.steps
        if steps > 0 and now == before:
            raise self._stopped()
        return now

    def _look_away(self, now: int, goal: int) -> int:
        if not self._is_away:
            self.look()
            self._is_away = True
            self.looked_away_at = self.looked_away_at or self.run.steps
        return self._move(lambda run, most: run.core.advance(most), now, goal - now)

    def _start_afresh(self) -> None:
        """Trust the present configuration, as far as the head can get before the next look."""
        run, geometry = self.run, self.geometry
        base = base_colony(geometry, run.state_view, run.head)
        # No period can be quicker than its sweeps without their zigs.
        reach = 2 * geometry.V // (geometry.settle * geometry.Q) + 8
        self._colonies = range(base - reach, base + reach + 1)
        start = decode(geometry, run, self._colonies)
        self.trajectory = Trajectory(self.arena.machine.simulated, start)
        self._mark_time(0)

    def _verdict(self) -> None:
        run, trajectory = self.run, self.trajectory
        self.due = None
        if self._distress:
            raise Broken("relief", run.steps, "it has been recovering ever since the burst")
        had_halted = trajectory.has_halted(self.time) and trajectory[self.time].head == 0
        self.look(must_progress=True)
        if had_halted and run.steps < self._period_due:
            machine = self.arena.machine
            right = machine.simulated.track_value(trajectory[self.time].tape.get(0, 0))
            if (found := machine.result(run.cell(0))) != right:
                raise Broken("result", run.steps, f"f gives {show(found)}, not {show(right)}")

    def _stalled(self) -> Broken:
        run = self.run
        since = f"since step {self._period_due - self.geometry.V:,}"
        if self.recovering and self.reliefs:
            detail = f"it is recovering again, and has completed no work period {since}"
            return Broken("relief", run.steps, detail)
        # A wrong tape says more than a missing period does.
        self.look()
        return Broken("progress", run.steps, f"it has completed no work period {since}")

    def _most_periods(self, now: int) -> int:
        """Since the last look. Edited rules may be quicker than ours, so those seen count too."""
        by_time = (now - self._looked_at) // self.geometry.shortest_period
        return max(by_time, self._periods.completed - self._completed_at_look) + 2

    def _check_nearby(self, now: int, head: int) -> None:
        colonies_away = abs(head // self.geometry.Q - self._head_at_look)
        if colonies_away > _NEARBY and colonies_away > _NEARBY + self._most_periods(now):
            raise Broken("nearby", now, f"it has run off to cell {head:,}")

    def _follow_distress(self, distress: _Distress, recovering: bool, now: int, head: int) -> None:
        """Called at every turn of a recovery, which is where the head is furthest out."""
        calm_since = distress.calm_since
        if not recovering and calm_since is not None and now - calm_since >= self._calm_steps:
            extent = distress.high - distress.low + 1
            self.reliefs.append(
                Relief(distress.burst_step, calm_since - distress.burst_step, extent)
            )
            self._distress = None
            return
        distress.low, distress.high = min(distress.low, head), max(distress.high, head)
        if recovering:
            distress.calm_since = None
        elif calm_since is None:
            distress.calm_since = now

    def _stopped(self) -> Broken:
        try:
            self.run.advance(1)
        except Trap as trap:
            (problem,) = trap.diagnostics
            return Broken("total", self.run.steps, f"{problem.span}: {problem.message}")
        return Broken("total", self.run.steps, "it has halted")
