"""The passes of a recovery: what they all keep, and the lemmas `locate`, `mark` and `mop`.

Most of this holds from any state, on any tape. The rest holds only of a recovery that is *trusted*:
one that no burst has struck since it finished its seed, or since it began its second round.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

from ftmdsl.faults.invariants.terms import (
    ALARM,
    CORE,
    ZIG,
    Invariant,
    Moment,
    Violation,
    all_but,
    overlap,
    run_of,
)
from ftmdsl.model.model import Call, statements
from ftmdsl.runtime.tape_text import counted
from ftmdsl.tolerant.geometry import STAGES, Geometry, direction
from ftmdsl.tolerant.hardened import HardenedMachine

State = Mapping[str, Any]
FRESH = {"Rec.ZigDepth": 0, "Rec.ZigDir": -1}
PLAN = tuple(f"Rec.Core.{name}" for name in CORE)
CLASSES = (1, 2, 3, 4)
NO_COUNTS = {f"Rec.Best[{each}].Count": 0 for each in CLASSES}
_RIGHTWARD = ("MarkRight", "Count1", "Plan1", "Count2", "Plan2", "Mop2")
_MARKING, _MOPPING = ("Seed", "MarkLeft", "MarkRight"), ("Mop1", "Mop2")
_LEMMAS = {
    **dict.fromkeys(_MARKING, "mark"),
    **dict.fromkeys(("Plan1", "Plan2"), "plan"),
    **dict.fromkeys((*_MOPPING, "Cross"), "mop"),
}

ALARMED = Invariant("sweep", "alarmed_from", "an alarm starts Locate toward the front", "Alarm")
LOCATED = Invariant(
    "locate", "has_located", "Locate walks to the front, and centres R within E/2 of it", "Locate"
)
IMPOSSIBLE = Invariant(
    "impossible_state", "alarmed_here", "a state that no recovery has alarms", "healthy_recovery"
)
ZIGS = Invariant(
    "forged_passes",
    "first_zig_will_fail",
    "a pass with no marks of its own behind it alarms in its first zig",
    "zig_depth_here",
)
MOP_ZIGS = Invariant(
    "mop_from_anywhere",
    "",
    "a mop with a mark behind it alarms in its first zig",
    "zig_depth_here",
)
CLEARED = Invariant(
    "mark", "counts_are_zero", "the counts and the trail start from 0 after the seed", "EndSeed"
)
SECOND_ROUND = Invariant(
    "forged_passes",
    "starts_round",
    "the second round starts from cleared counts, whatever the first has left",
    "Plan",
)
MOPPED = Invariant("mop", "", "Mop carries out the plan, and takes the marks off", "Mop")
RESUMED = Invariant(
    "mop", "has_resumed", "normal mode resumes at the front that Calculate found", "NextPass"
)
MOVED = Invariant("mop", "has_moved_R", "R moves by exactly E, to the side of Rec.Exit", "NextPass")


class Shape:
    """The shape of a recovery, as passes.ftr has it and the lemmas take it from there."""

    def __init__(self, machine: HardenedMachine) -> None:
        self.machine = machine
        self.geometry: Geometry = machine.geometry
        self.size = 2 * self.geometry.E
        self.stage = self.geometry.stage
        self._names = {number: name for name, number in self.stage.items()}
        # Version 0.1.0 finds R by a vote among the cells, and moves it by a new alarm.
        calls = (each for each in statements(machine.model.body) if isinstance(each, Call))
        self.is_first_release = any(each.rule == "VoteOnPhase" for each in calls)

    def name(self, state: State) -> str:
        return self._names[state["Rec.Sw"]]

    def direction(self, state: State) -> int:
        return 1 if self.name(state) in _RIGHTWARD else -1

    def origin(self, now: Moment) -> int:
        """The position of R's first cell, as the state claims it."""
        state = now.state
        return int(now.head + self.direction(state) * state["Rec.ZigDepth"] - state["Rec.Addr"])

    def mop_stop(self, state: State) -> int:
        front = state["Rec.Delta.Front.Addr"] - state["Rec.Delta.Origin"]
        if state["Rec.Exit"]:
            front = state["Rec.Exit"] * self.size
        return int(max(0, min(front, self.size - 1)))

    def pass_end(self, state: State) -> int:
        name = self.name(state)
        if name == "Seed":
            return int(state["Rec.Seed"] - self.geometry.rec_z + 1)
        if name in _MOPPING:
            return self.mop_stop(state) + (name == "Mop1")
        return self.size - 1 if self.direction(state) > 0 else 0

    def new_ground(self, state: State) -> range:
        """The offsets at which this pass expects no mark."""
        name, seed_end = self.name(state), state["Rec.Seed"] - self.geometry.rec_z + 1
        return range(seed_end if name == "MarkRight" else 0, self.size if name in _MARKING else 0)

    def zig_depth_here(self, state: State) -> int:
        name, offset, stride = self.name(state), state["Rec.Addr"], self.geometry.rec_stride
        is_rightward = self.direction(state) > 0
        zigs = name in _MOPPING or (offset in self.new_ground(state) and name != "Seed")
        ends_stride = offset % stride == (stride - 1 if is_rightward else 0)
        if not zigs or not (ends_stride or (name in _MOPPING and offset == self.pass_end(state))):
            return 0
        return int(min(self.geometry.rec_z - 1, offset if is_rightward else self.size - 1 - offset))

    def is_healthy(self, state: State) -> bool:
        """The rules' `healthy_recovery`, from the seed on."""
        name, offset, depth = self.name(state), state["Rec.Addr"], self.zig_depth_here(state)
        if not is_fresh(state) and (depth == 0 or state["Rec.ZigDepth"] > depth):
            return False
        seed_end = state["Rec.Seed"] - self.geometry.rec_z + 1
        if name == "Seed":
            return bool(seed_end <= offset <= state["Rec.Seed"])
        if name == "MarkLeft":
            return bool(offset < seed_end)
        if name in (*_MOPPING, "Cross"):
            return bool(offset > self.mop_stop(state)) == (name == "Mop1")
        return True


def is_fresh(state: State) -> bool:
    return all(state[name] == value for name, value in FRESH.items())


def alarm_violations(shape: Shape, last: Moment, now: Moment) -> Iterator[Violation]:
    """Of the step that called Alarm."""
    old = last.state
    wanted = {"Rec.Sw": shape.stage["Approach"], **FRESH}
    if not shape.is_first_release:
        lead = 0 if last.recovering else direction(old["Sw"]) * old["ZigDepth"]
        wanted |= {"Rec.Lead": lead, "Rec.Phase": old["Addr"] % shape.geometry.E}
    yield from now.unless_state(ALARMED, wanted)
    yield from now.unless_head(ALARMED, last.head)
    yield from _nothing_changes(ALARMED.lemma, last, now, range(last.head, last.head + 1))


def _registers_stay(lemma: str, start: Moment, now: Moment) -> Iterator[Violation]:
    own = ("Mode", "Rec") if now.recovering else ("Mode", "Rec", *CORE, *ZIG)
    names = all_but(start.state, own)
    words = "a recovery leaves the registers of normal mode alone"
    invariant = Invariant(lemma, "same_registers", words)
    return now.unless_state(invariant, {name: start.state[name] for name in names})


def _nothing_changes(lemma: str, start: Moment, now: Moment, cells: range) -> Iterator[Violation]:
    yield from _registers_stay(lemma, start, now)
    invariant = Invariant(lemma, "same_data", "no cell changes before Mark")
    for name in now.run.machine.cell_fields:
        yield from now.unless_kept(invariant, start, name, cells)


class Locate:
    def __init__(self, shape: Shape, start: Moment, is_forged: bool) -> None:
        self.start, self._shape, self._is_forged = start, shape, is_forged
        reach = shape.geometry.locate_reach
        self.most_steps = 3 * reach + 3
        self._cells = range(start.head - 3 * reach - 3, start.head + 3 * reach + 4)
        self._is_possible = (
            shape.name(start.state) == "Approach"
            and is_fresh(start.state)
            and abs(start.state["Rec.Lead"]) < reach
        )

    def violations(self, now: Moment) -> Iterator[Violation]:
        start, shape, steps = self.start, self._shape, now.steps - self.start.steps
        yield from _nothing_changes("locate", start, now, self._cells)
        half, phase, lead = shape.geometry.E // 2, start.state["Rec.Phase"], start.state["Rec.Lead"]
        is_seeded = now.recovering and shape.name(now.state) == "Seed"
        if self._is_possible and not shape.is_first_release:
            walked = max(-steps, min(lead, steps))
            yield from now.unless_head(LOCATED, start.head + walked)
            wanted = {"Mode": start.state["Mode"], "Rec.Lead": lead - walked, "Rec.Phase": phase}
            wanted["Rec.Sw"] = shape.stage["Approach" if steps <= abs(lead) else "Seed"]
            if steps > abs(lead):
                offset = phase + 2 * half if phase < half else phase
                wanted |= {"Rec.Addr": offset, "Rec.Seed": offset, **FRESH}
            yield from now.unless_state(LOCATED, wanted)
        elif is_seeded and not half - shape.geometry.Z <= now.state["Rec.Addr"] < 3 * half:
            yield Violation(LOCATED, f"the head is at offset {now.state['Rec.Addr']}", "Rec.Addr")
        elif steps == self.most_steps and now.state["Rec.Sw"] == start.state["Rec.Sw"]:
            yield Violation(LOCATED, f"it has not ended after {steps:,} steps")

    def false_alarm(self, last: Moment) -> Violation | None:
        evidence = f"it alarms at cell {last.head:,}"
        return None if self._is_forged else Violation(LOCATED, evidence, ALARM)


class Trusted(Protocol):
    """What more is known of a trusted recovery."""

    def violations(self, start: Moment, now: Moment, worked: range) -> Iterator[Violation]:
        """Of the pass from `start` on, which has worked on these cells."""

    def objections(self, start: Moment) -> set[int]:
        """The cells at which Plan 2 must alarm."""


class Pass:
    """One from Seed to Mop2."""

    def __init__(self, shape: Shape, start: Moment, trusted: Trusted | None) -> None:
        self.start, self._shape, self._trusted = start, shape, trusted
        state = start.state
        self.name = name = shape.name(state)
        self.origin = origin = shape.origin(start)
        self.cells = range(origin, origin + shape.size)
        self._direction = shape.direction(state)
        self._first = origin + state["Rec.Addr"] + (0 if is_fresh(state) else self._direction)
        self._length = max(0, (origin + shape.pass_end(state) - self._first) * self._direction + 1)
        self._steps_for = self._schedule()
        self.most_steps = self._steps_for[-1] + 1
        self._lemma = _LEMMAS.get(name, "calculate")
        self._objections = trusted.objections(start) if trusted and name == "Plan2" else set()
        self._unmarked = self._lacking_marks()

    def violations(self, now: Moment) -> Iterator[Violation]:
        start, shape = self.start, self._shape
        if not shape.is_healthy(start.state):
            names = ("Rec.Sw", "Rec.Addr", *(["Rec.Seed"] if self.name in _MARKING else []), *FRESH)
            shown = start.naming.values(start.state, names)
            yield Violation(IMPOSSIBLE, f"it goes on from {shown}", ALARM)
        has_ended = not now.recovering or now.state["Rec.Sw"] != start.state["Rec.Sw"]
        count = self._length if has_ended else self._cells_worked(now)
        worked = run_of(self._first, count, self._direction)
        yield from self._missed_alarms(worked, has_ended)
        yield from _registers_stay(self._lemma, start, now)
        yield from self._ending(now) if has_ended else self._walk(now, count)
        yield from self._tape(now, worked)
        if self._trusted:
            yield from self._trusted.violations(self.start, now, worked)

    def false_alarm(self, last: Moment) -> Violation | None:
        is_due = is_fresh(last.state) and last.head in self._unmarked | self._objections
        moves_on = self._shape.is_first_release and self.name == "Mop2" and last.state["Rec.Exit"]
        if not self._trusted or is_due or moves_on or self._is_exposed(last):
            return None
        words = "an undisturbed pass alarms only at a wrong mark or a wrong plan"
        invariant = Invariant(self._lemma, "working_on_R", words, "RecoveryCoordinated")
        return Violation(invariant, f"{self.name} alarms at cell {last.head:,}", ALARM)

    def _schedule(self) -> list[int]:
        """For each number of cells, the steps within which the pass is done with so many.

        This stands for the lemmas' ranks, which also count a step for each cell, and the zigs.
        """
        state, shape = dict(self.start.state), self._shape
        depth, steps = state["Rec.ZigDepth"], [0]
        if not is_fresh(state):
            steps[0] = 1 + (
                depth if state["Rec.ZigDir"] > 0 else 2 * shape.zig_depth_here(state) - depth
            )
        has_zigs = self.name in _MARKING + _MOPPING
        for count in range(self._length):
            state["Rec.Addr"] = self._first + count * self._direction - self.origin
            steps.append(steps[-1] + 1 + (2 * shape.zig_depth_here(state) if has_zigs else 0))
        return steps

    def _cells_worked(self, now: Moment) -> int:
        front = self.origin + now.state["Rec.Addr"]
        return int(max(0, (front - self._first) * self._direction + (not is_fresh(now.state))))

    def _lacking_marks(self) -> set[int]:
        """The cells at which the pass expects the mark of the pass before, and will not find it."""
        shape, state = self._shape, self.start.state
        before = shape.stage["Plan2"] if self.name == "Cross" else state["Rec.Sw"] - 1
        marks = enumerate(self.start.rows(("Rec.Sw", "Rec.Addr"), self.cells))
        unchecked = shape.new_ground(state)
        return {
            self.origin + offset
            for offset, mark in marks
            if mark != (before, offset) and offset not in unchecked
        }

    def _is_exposed(self, now: Moment) -> bool:
        """Whether a zig is on a cell that shows the pass to be forged, as after a half seed."""
        return not is_fresh(now.state) and not self._suits_zig(now, now.head)

    def _suits_zig(self, now: Moment, position: int) -> bool:
        cell = now.run.cell(position)
        if self.name in _MOPPING:
            return cell["Rec.Sw"] is None
        return (cell["Rec.Sw"], cell["Rec.Addr"]) == (now.state["Rec.Sw"], position - self.origin)

    def _missed_alarms(self, worked: range, has_ended: bool) -> Iterator[Violation]:
        geometry, name = self._shape.geometry, self.name
        for position in sorted(x for x in self._unmarked if x in worked):
            words = "a pass gets past a cell only if the pass before has marked it"
            invariant = Invariant(self._lemma, "marked_by", words, "RangeCheck")
            yield Violation(invariant, f"{name} goes on from cell {position:,}", ALARM)
        for position in sorted(x for x in self._objections if x in worked):
            words = "Plan 2 alarms at the first cell whose plan is wrong"
            invariant = Invariant("plan", "is_planned", words, "plan_confirmed")
            yield Violation(invariant, f"it goes on from cell {position:,}", ALARM)
        zigs = name in ("MarkLeft", *_MOPPING) or (
            name == "MarkRight"
            and self._first - self.origin in self._shape.new_ground(self.start.state)
        )
        if zigs and (
            len(worked) > geometry.rec_stride or (has_ended and worked and name in _MOPPING)
        ):
            lookback, back = geometry.rec_z - geometry.rec_stride, -self._direction
            for position in overlap(self.cells, run_of(self._first + back, lookback, back)):
                if not self._suits_zig(self.start, position):
                    evidence = f"{name} has not found out cell {position:,}"
                    yield Violation(MOP_ZIGS if name in _MOPPING else ZIGS, evidence, ALARM)

    def _walk(self, now: Moment, count: int) -> Iterator[Violation]:
        state, steps = now.state, now.steps - self.start.steps
        words = "a pass goes over R cell by cell, and the head stays with it"
        invariant = Invariant(self._lemma, "working_on_R", words, "Pass")
        head = self.origin + state["Rec.Addr"] - self._direction * state["Rec.ZigDepth"]
        evidence = f"{self.name} is at offset {state['Rec.Addr']:,} after {counted(steps, 'step')}"
        goes_on = invariant._replace(keeper="NextCell" if self.name == "Seed" else "NextPass")
        if count > steps:
            yield Violation(invariant, evidence, "Rec.Addr")
        elif count + is_fresh(state) > self._length:
            yield Violation(goes_on, f"{evidence}, which is past its end", "Rec.Sw")
        elif steps > self._steps_for[count]:
            has_just_come = is_fresh(state) and steps == self._steps_for[count] + 1
            if has_just_come and self._shape.zig_depth_here(state):
                yield Violation(invariant, f"{evidence}, and does not zig", "Rec.ZigDepth")
            elif count + is_fresh(state) == self._length:
                yield Violation(goes_on, f"{evidence}, and does not end", "Rec.Sw")
            else:
                subject = "Rec.Addr" if is_fresh(state) else "Rec.ZigDepth"
                yield Violation(invariant, f"{evidence}, which is late", subject)
        yield from now.unless_head(invariant, head)
        if not self._shape.is_healthy(state):
            shown = now.naming.values(state, ("Rec.Sw", "Rec.Addr", *FRESH))
            changed = "Rec.Addr" if is_fresh(state) else "Rec.ZigDepth"
            yield Violation(invariant, f"no recovery has {shown}", changed)

    def _ending(self, now: Moment) -> Iterator[Violation]:
        shape, old, name = self._shape, self.start.state, self.name
        end = shape.pass_end(old)
        if name == "Mop2" and not old["Rec.Exit"]:
            core = {each: old[f"Rec.Delta.Front.{each}"] for each in CORE}
            wanted = {"Mode": "Normal", **core, "ZigDepth": 0, "ZigDir": -1}
            yield from now.unless_state(RESUMED, wanted)
            yield from now.unless_head(RESUMED, self.origin + end)
            return
        words = "each pass ends at its end of R, and the next starts there"
        invariant = Invariant(self._lemma, "starts_pass", words, "NextPass")
        end -= name in ("Seed", "Mop1")  # the two that move on as they end
        offset, sequel = end, "Seed"
        if name == "Mop2":
            invariant, offset = MOVED, end - old["Rec.Exit"] * shape.geometry.E
        elif name == "Plan2" and shape.mop_stop(old) == shape.size - 1:
            sequel = "Cross"
        else:
            sequel = STAGES[STAGES.index(name) + 1]
        if name == "Seed":
            invariant = invariant._replace(keeper="NextCell")
        wanted = {"Mode": old["Mode"], "Rec.Sw": shape.stage[sequel], "Rec.Addr": offset, **FRESH}
        yield from now.unless_state(
            invariant, wanted | ({"Rec.Seed": offset} if name == "Mop2" else {})
        )
        yield from now.unless_head(invariant, self.origin + end)
        if name == "Seed":
            yield from now.unless_state(CLEARED, NO_COUNTS | {"Rec.Trail": 0})
        elif name == "Plan1":
            yield from now.unless_state(SECOND_ROUND, NO_COUNTS)

    def _tape(self, now: Moment, worked: range) -> Iterator[Violation]:
        start, name, count = self.start, self.name, len(worked)
        own: list[str] = ["Rec.Sw", "Rec.Addr"]
        if name in _MOPPING:
            for core, plan in zip(CORE, PLAN, strict=True):
                yield from now.unless_track(MOPPED, core, worked, start.track(plan, worked))
            yield from now.unless_track(MOPPED, "Rec.Sw", worked, [None] * count)
            own += [*CORE, *PLAN]
        else:
            words = "a pass leaves its mark on each cell"
            marks = Invariant(
                self._lemma, "marked_by", words, "Mark" if name in _MARKING else "Work"
            )
            number = self._shape.stage["MarkLeft" if name == "Seed" else name]
            offsets = list(range(worked.start - self.origin, worked.stop - self.origin))
            yield from now.unless_track(marks, "Rec.Sw", worked, [number] * count)
            yield from now.unless_track(marks, "Rec.Addr", worked, offsets)
            own += PLAN if name in (*_MARKING, "Plan1") else ()
        words = "a pass changes nothing on the tape but its own marks, or in Mop the Cores"
        invariant = Invariant(self._lemma, "same_data", words)
        around = range(
            self.cells.start - self._shape.geometry.Z, self.cells.stop + self._shape.geometry.Z
        )
        for field in now.run.machine.cell_fields:
            yield from now.unless_kept(
                invariant, start, field, around, worked if field in own else range(0)
            )
