"""Follows a run of the paper's machine, and finds the first step at which an invariant fails.

The run is cut into *stretches* at each fault, and at each change of mode, sweep or pass. One lemma
speaks of each stretch. Its invariants are evaluated at the stretch's end. Most of them speak of all
that the stretch has written, so once false they stay so, and bisection finds the step.

The lemmas are given the true progress, which no field holds. It is known at the start, follows a
free head, and stands still from a burst or an alarm until a recovery has placed the front anew.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ftmdsl.engine.machine import Run
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.faults.fault import Fault, apply_fault
from ftmdsl.faults.invariants import passes, program, rounds
from ftmdsl.faults.invariants.content import Content, Hit, encoding_violations
from ftmdsl.faults.invariants.passes import Locate, Pass, Shape, alarm_violations
from ftmdsl.faults.invariants.progress import FIRST_SWEEP, Progress, claimed, unwritten_address
from ftmdsl.faults.invariants.rounds import Rounds
from ftmdsl.faults.invariants.sweep import ImpossibleState, Sweep
from ftmdsl.faults.invariants.terms import CORE, Invariant, Moment, Stretch, Violation
from ftmdsl.faults.naming import Naming
from ftmdsl.faults.target import Arena
from ftmdsl.faults.trajectory import Trajectory
from ftmdsl.tolerant.decoding import decode
from ftmdsl.tolerant.geometry import RELIEF_RECOVERIES
from ftmdsl.tolerant.hardened import HardenedMachine

# Of a longer calm than twice this many times V steps, only so much at each end is followed.
_ATTENTION = 4
_VERDICT_ZIGS = 10  # a forged state is found out within this many times Z steps

TOTAL = Invariant("main_theorem", "", "the machine never traps or halts")
FOUND_OUT = Invariant(
    "forged_normal", "verdict", "a forged state alarms within 10Z steps, unless it is true"
)
RELIEF = Invariant(
    "disturbed_recovery", "DisturbedSteps", "the head is free within 6K steps of a burst or alarm"
)


class Failure(NamedTuple):
    violation: Violation
    before: Moment | None  # the step from here broke it; None if it was false at the start
    after: Moment
    truth: Progress
    trajectory: Trajectory


def missing_name(machine: HardenedMachine) -> str | None:
    """A field or constant that the invariants speak of, and that edited rules have dropped."""
    delta = ("Case", "Origin", *(f"Front.{name}" for name in CORE))
    state = [
        *(f"Rec.{name}" for name in ("Lead", "Phase", "Seed", "Trail", "Exit")),
        *(f"Rec.Delta.{name}" for name in delta),
        *(f"Rec.Best[4].Claim.{name}" for name in ("Origin", "Sw", "Drift")),
        *passes.FRESH,
        *passes.NO_COUNTS,
    ]
    cell = ["Rec.Addr", *passes.PLAN]
    if machine.variant == "program":
        state += program.STATE_FIELDS
        cell += program.CELL_FIELDS
    elif machine.variant == "table":
        state += ["Current.Info", "Current.State", "Found.Left", "Found.Right"]
        state += ["Found.Pair.Info", "Found.Pair.State"]
        cell += ["Program", "Struck"]
    missing = [name for name in state if name not in machine.state_fields]
    missing += [f"c.{name}" for name in cell if name not in machine.cell_fields]
    missing += [name for name in rounds.CONSTANTS if name not in machine.model.constants]
    return missing[0] if missing else None


def event_of(run: Run) -> tuple[object, ...]:
    state = run.state
    return state["Mode"], state["Sw"], state["Rec.Sw"]


def advance_to_change(arena: Arena, run: Run, steps: int) -> None:
    """At most so many steps, and none past the first that changes the mode, sweep or pass."""
    goal, before = run.steps + steps, event_of(run)
    while run.steps < goal and event_of(run) == before:
        start = run.copy()
        arena.advance_to_event(run, goal - run.steps)
        if run.steps == start.steps:
            return
        if not isinstance(run.core, NativeCore) and event_of(run) != before:
            # The Python engine has gone past the change, and comes to it again step by step.
            run.core = start.core
            while event_of(run) == before:
                run.core.advance(1)


class Monitor:
    def __init__(self, arena: Arena, naming: Naming) -> None:
        self._arena, self._machine, self._geometry = arena, arena.machine, arena.geometry
        self._shape = Shape(arena.machine)
        self._trajectory = arena.trajectory
        self.now = Moment(arena.start(), naming)
        # While the state may be forged, the true progress is one of several.
        self._truths = [self._with_drift(Progress(arena.geometry, 0, FIRST_SWEEP, 0, 0, 0))]
        self._is_free = True
        self._disturbed_at = 0  # the last fault, or the alarm of a free head
        self._struck_at: int | None = None
        self._normal_since = 0  # without an alarm or a fault
        self._rounds: Rounds | None = None  # of a trusted recovery
        self._hits: list[Hit] = []

    @property
    def truth(self) -> Progress:
        """The true progress, or the likeliest while there is doubt."""
        return self._rounds.truth if self._rounds else self._truths[0]

    def first_failure(self, faults: Sequence[Fault], steps: int) -> Failure | None:
        """Within that many steps, or in the step after them if that traps."""
        if not self.now.steps:
            found = encoding_violations(self._geometry, self.now, self.truth, self._trajectory)
            if violation := _first(found):
                return self._failure(violation, None, self.now)
        for fault in faults:
            if fault.changes_something and fault.step < steps:
                if failure := self._follow_until(fault.step):
                    return failure
                self._strike(fault)
        if failure := self._follow_until(steps):
            return failure
        is_stuck = self.now.after(1).steps == self.now.steps
        return self._stopped() if is_stuck else None

    def _follow_until(self, goal: int) -> Failure | None:
        margin = _ATTENTION * self._geometry.V
        look_away_at = self.now.steps + margin
        while self.now.steps < goal:
            if self._is_free and look_away_at <= self.now.steps < goal - 2 * margin:
                self._leap(goal - margin)
                look_away_at = goal
            if failure := self._follow_stretch(goal - self.now.steps):
                return failure
        return None

    def _follow_stretch(self, most: int) -> Failure | None:
        start, stretch = self.now, self._stretch()
        if not (self._is_free or start.recovering):
            most = min(most, self._verdict_step - start.steps)
        run = start.run.copy()
        advance_to_change(self._arena, run, max(1, min(most, stretch.most_steps)))
        end = Moment(run, start.naming)
        if end.steps == start.steps:
            return self._stopped()
        has_alarmed = end.recovering and (
            not start.recovering
            or start.state["Rec.Sw"] != end.state["Rec.Sw"] == self._shape.stage["Approach"]
        )
        last = start.after(end.steps - start.steps - 1) if has_alarmed else end
        if last.steps > start.steps and any(stretch.violations(last)):
            return self._bisect(stretch, last)
        violation = None
        if has_alarmed:
            violation = stretch.false_alarm(last) or _first(
                alarm_violations(self._shape, last, end)
            )
        if violation:
            return self._failure(violation, last, end)
        self.now = end
        self._note(start, last, has_alarmed)
        if violation := self._overdue():
            return self._failure(violation, start.after(end.steps - start.steps - 1), end)
        return None

    def _stretch(self) -> Stretch:
        now, shape, trusted = self.now, self._shape, self._rounds
        if not now.recovering:
            claim, truth = claimed(self._geometry, now), self._truths[0]
            if not (claim.is_possible and claim.is_followed(now)):
                return ImpossibleState(now)
            if not self._is_free or truth.time < 0:
                return Sweep(self._geometry, now, None)
            content = Content(self._machine, truth, self._trajectory, self._hits)
            return Sweep(self._geometry, now, content.violations)
        if now.state["Rec.Sw"] < shape.stage["Seed"]:
            return Locate(shape, now, is_forged=now.steps == self._struck_at)
        return Pass(shape, now, trusted)

    def _bisect(self, stretch: Stretch, failed: Moment) -> Failure:
        held = stretch.start
        while failed.steps - held.steps > 1:
            middle = held.after((failed.steps - held.steps) // 2)
            held, failed = (held, middle) if any(stretch.violations(middle)) else (middle, failed)
        return self._failure(next(stretch.violations(failed)), held, failed)

    def _note(self, start: Moment, last: Moment, has_alarmed: bool) -> None:
        """Brings the true progress up to date, after a stretch that kept its invariants."""
        now, trusted = self.now, self._rounds
        if not start.recovering:
            if self._is_free:
                self._truths = [self._taken_up(self._truths[0], last)]
            elif has_alarmed:
                self._truths += self._borne_out(last)
            # A cell under a burst can give the sweep Adopt a wrong drift to end with.
            if self._is_free and (has_alarmed or not self._truths[0].is_followed(now)):
                self._is_free = False
                self._disturbed_at = self._normal_since = now.steps
            return
        ended = self._shape.name(start.state) if event_of(start.run) != event_of(now.run) else None
        if has_alarmed or ended == "Mop2":
            self._rounds = None
        if has_alarmed:
            return
        if ended == "Seed" or (ended == "Plan1" and not trusted):
            self._rounds = Rounds(self._shape, now, self._truths)
        elif ended == "Plan2" and trusted:
            # A burst in Mop leaves the tape between the two.
            self._truths = [self._with_drift(trusted.outcome(now.state)), trusted.truth]
        elif ended == "Mop2":
            self._truths = self._truths[:1] if trusted else self._truths
            self._is_free = bool(trusted) and not now.recovering
            self._normal_since = now.steps

    @property
    def _verdict_step(self) -> int:
        return self._normal_since + _VERDICT_ZIGS * self._geometry.Z

    def _overdue(self) -> Violation | None:
        now, geometry = self.now, self._geometry
        if self._is_free:
            return None
        if not now.recovering and now.steps >= self._verdict_step:
            reach = _VERDICT_ZIGS * geometry.Z
            for truth in self._truths:
                found = self._taken_up(truth, now)
                is_near = truth.may_lead_to(found) and abs(truth.advance_to(found)) <= reach
                if is_near and found.is_followed(now):
                    self._truths, self._is_free = [found], True
                    return None
            p, shown = self._truths[0], now.naming.values(now.state, CORE)
            front = f"cell {p.front:,} with {now.naming.values({'Sw': p.sweep}, ['Sw'])}"
            return Violation(FOUND_OUT, f"it sweeps on with {shown}, and the front was on {front}")
        waited = now.steps - self._disturbed_at
        if waited > (RELIEF_RECOVERIES + 1) * geometry.recovery_steps:
            return Violation(RELIEF, f"it is not free after {waited:,} steps")
        return None

    def _borne_out(self, now: Moment) -> list[Progress]:
        """What a doubtful state claims, if it could be true."""
        found = ((truth, self._taken_up(truth, now)) for truth in self._truths)
        return [q for p, q in found if p.may_lead_to(q) and q.is_possible and q.is_followed(now)][
            :1
        ]

    def _taken_up(self, truth: Progress, now: Moment) -> Progress:
        return self._with_drift(truth.taken_up(now.state["Sw"], unwritten_address(now.state)))

    def _with_drift(self, progress: Progress) -> Progress:
        """A new work period adopts M2's next move, which nothing on the tape shows yet."""
        if progress.sweep != FIRST_SWEEP or progress.time < 0:
            return progress
        return replace(progress, will=self._trajectory.drift(progress.time))

    def _strike(self, fault: Fault) -> None:
        truth, run = self._truths[0], self.now.run.copy()
        self._hits.append(Hit(run.head, truth.time, truth.sweep))
        apply_fault(run, fault)
        self.now = Moment(run, self.now.naming)
        self._is_free, self._rounds = False, None
        self._struck_at = self._disturbed_at = self._normal_since = run.steps

    def _leap(self, step: int) -> None:
        """To the first work period that starts after that step, and trusts what it finds there."""
        run, geometry = self.now.after(step - self.now.steps).run, self._geometry
        while run.steps < step + geometry.V:
            before = run.steps, run.state["Sw"]
            advance_to_change(self._arena, run, geometry.V)
            now = Moment(run.copy(), self.now.naming)
            if now.steps == before[0]:
                return
            if not now.recovering and now.state["Sw"] == FIRST_SWEEP != before[1]:
                self.now = now
                self._trajectory = Trajectory(self._machine.simulated, decode(geometry, run))
                self._truths = [self._with_drift(claimed(geometry, now))]
                self._hits = [hit._replace(time=-2) for hit in self._hits]
                return

    def _stopped(self) -> Failure:
        return self._failure(Violation(TOTAL, ""), self.now, self.now)

    def _failure(self, violation: Violation, before: Moment | None, after: Moment) -> Failure:
        return Failure(violation, before, after, self.truth, self._trajectory)


def _first(violations: Iterator[Violation]) -> Violation | None:
    return next(violations, None)
