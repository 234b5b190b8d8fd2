"""What happens in a run of the paper's machine: alarms, recoveries, damage and simulated steps.

A run has millions of steps and few events, so the engine is asked to stop only when the mode, the
sweep or the pass of recovery changes, or when the head nears a damaged cell. Each stop is a *look*.

Even the sweeps are too many in a picture of thousands of work periods. There the simulated machine
is only sampled, and a copy of the run leaps ahead to find the calm stretches that can be skipped.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ftmdsl.engine.machine import Run
from ftmdsl.faults.fault import own_output
from ftmdsl.tolerant.decoding import decode
from ftmdsl.tolerant.geometry import STAGES, Geometry
from ftmdsl.tolerant.simulated import Configuration
from ftmdsl.views.damage import Damage, DamagedCell
from ftmdsl.views.playback import Playback, Player

# The paper's name for the rule that each pass belongs to.
RULE_OF_STAGE = {
    **dict.fromkeys(STAGES, "Calculate"),
    **dict.fromkeys(("Approach", "LocateVote", "LocateCount"), "Locate"),
    **dict.fromkeys(("Seed", "MarkLeft", "MarkRight"), "Mark"),
    **dict.fromkeys(("Plan1", "Plan2"), "Plan"),
    **dict.fromkeys(("Mop1", "Cross", "Mop2"), "Mop"),
}
# Broken rules can make an event of every step, so time and memory need a bound.
MOST_ENTRIES = 50_000
MOST_LOOKS = 1_000_000
_SAMPLED_SNAPSHOTS = 360
# How many colonies on each side of the head are searched for damage: at first, and after a burst.
_FIRST_REACH, _LATER_REACH = 100, 3


class Moment(NamedTuple):
    step: int
    head: int


class Stage(NamedTuple):
    rule: str
    steps: range


class Snapshot(NamedTuple):
    """The simulated machine from this step on."""

    step: int
    configuration: Configuration


@dataclass
class Recovery:
    """From leaving normal mode until the return to it, through any number of alarms."""

    steps: range
    cells: range
    stages: list[Stage] = field(default_factory=list)
    ended: bool = False


@dataclass
class EventLog:
    geometry: Geometry
    until: int = 0  # short of the last step asked for only if there were too many events
    is_sampled: bool = False  # whether the snapshots are only some of the simulated steps
    alarms: list[Moment] = field(default_factory=list)
    recoveries: list[Recovery] = field(default_factory=list)
    damage: list[DamagedCell] = field(default_factory=list)
    snapshots: list[Snapshot] = field(default_factory=list)

    @property
    def stages(self) -> list[Stage]:
        return [stage for recovery in self.recoveries for stage in recovery.stages]

    def symbols(self) -> list[int]:
        """Those of the simulated machine that the snapshots hold, with the blank first."""
        return sorted({0}.union(*(each.configuration.tape.values() for each in self.snapshots)))


def event_log(playback: Playback, steps: range, may_sample: bool = False) -> EventLog | None:
    if playback.hardened is None:
        return None
    geometry = playback.hardened.geometry
    spacing = (steps.stop - steps.start) // _SAMPLED_SNAPSHOTS
    is_sampled = may_sample and spacing > geometry.longest_period
    # Starting V steps early catches any recovery that is under way at the first step.
    player = playback.at(max(0, steps.start - geometry.V))
    return _EventFollower(geometry, player, spacing if is_sampled else None).follow(steps[-1])


class _EventFollower:
    def __init__(self, geometry: Geometry, player: Player, spacing: int | None) -> None:
        """`spacing` is the steps between two samples of the simulated machine, if it is sampled."""
        self._spacing = spacing
        self._next_sample = 0
        self._geometry = geometry
        self._player = player
        self._run = player.run
        self._found = EventLog(geometry, is_sampled=spacing is not None)
        self._damage = Damage(geometry)
        self._rules = {geometry.stage[name]: rule for name, rule in RULE_OF_STAGE.items()}
        self._state: dict[str, Any] = self._run.state | {"Mode": "Normal"}
        self._entries = 0
        # A state that a burst has forged cannot be believed until a few zigs have tested it.
        self._doubt_steps = 3 * geometry.steps_over(geometry.stride)
        self._doubted_until: int | None = None

    def follow(self, last: int) -> EventLog:
        run = self._run
        self._note_state(by_fault=True)
        self._note_snapshot()
        self._damage.search(run, _FIRST_REACH)
        for _ in range(MOST_LOOKS):
            if run.steps >= last or self._entries > MOST_ENTRIES:
                break
            is_calm = self._state["Mode"] == "Normal" and not self._doubted_until
            if not (self._spacing and is_calm and self._skip(last)):
                self._advance(last)
        if self._state["Mode"] != "Normal":
            self._extend_recovery(run.steps + 1, ended=False)
        self._found.until = run.steps
        self._found.damage = self._damage.cells(run.steps + 1)
        return self._found

    def _skip(self, last: int) -> bool:
        """Leaps to the next sample. False if it stops short, just before a fault or an event."""
        run, fault = self._run, self._player.next_fault
        wanted = min(last, self._next_sample)
        goal = min(wanted, fault.step) if fault else wanted
        steps = goal - run.steps
        while steps > 0 and run.steps < goal:
            scout = run.copy()
            scout.core.advance(min(steps, goal - run.steps))
            if scout.steps > run.steps and self._is_uneventful(scout):
                run.core = scout.core
            else:
                steps //= 2
        self._state = run.state
        self._note_snapshot()
        return run.steps >= wanted

    def _is_uneventful(self, scout: Run) -> bool:
        """Normal mode leaves `Rec` alone, so a recovery that has come and gone shows there."""
        state = scout.state
        telling = (name for name in state if name == "Mode" or name.startswith("Rec."))
        is_same = all(state[name] == self._state[name] for name in telling)
        return is_same and self._damage.is_unmended(scout)

    def _advance(self, last: int) -> None:
        run, fault = self._run, self._player.next_fault
        head, distance = run.head, self._damage.distance(run.head)
        own = own_output(run) if fault and fault.step == run.steps else None
        goal = min(last, self._doubted_until or last)
        if self._doubted_until == run.steps + self._doubt_steps:
            # An alarm straight after a fault may change no watched field.
            distance = 0
        if distance is not None:
            goal = min(goal, run.steps + max(1, distance))
        self._damage.before_step(run)
        self._player.go_to_event(goal)
        if own:
            self._damage.note_fault(run, head, own.cell)
            self._doubted_until = run.steps + self._doubt_steps
        else:
            self._damage.note_visit(run, head)
        self._note_state(by_fault=own is not None)

    def _note_state(self, by_fault: bool) -> None:
        run, old = self._run, self._state
        new = self._state = run.state
        was_normal, is_normal = old["Mode"] == "Normal", new["Mode"] == "Normal"
        if not was_normal:
            self._extend_recovery(run.steps, ended=is_normal)
        is_alarm = not by_fault and self._has_alarm_between(old, new)
        if not is_normal and (was_normal or is_alarm or new["Rec.Sw"] != old["Rec.Sw"]):
            self._start_pass(was_normal, is_alarm)
        is_tested = run.steps == self._doubted_until
        if is_tested:
            self._doubted_until = None
        if not is_normal or self._doubted_until:
            return
        if is_tested or not was_normal:
            self._damage.search(run, _LATER_REACH)
            self._note_snapshot()
        elif new["Sw"] == self._geometry.adopt != old["Sw"]:
            self._note_snapshot()

    def _has_alarm_between(self, old: dict[str, Any], new: dict[str, Any]) -> bool:
        """An alarm starts the pass Approach. Within it, only an impossible Rec.Lead sounds one."""
        approach = self._geometry.stage["Approach"]
        if new["Rec.Sw"] != approach:
            return False
        is_impossible = abs(old["Rec.Lead"]) >= self._geometry.locate_reach
        return bool(old["Mode"] == "Normal" or old["Rec.Sw"] != approach or is_impossible)

    def _start_pass(self, is_first: bool, is_alarm: bool) -> None:
        step, head, number = self._run.steps, self._run.head, self._state["Rec.Sw"]
        if is_first:
            self._found.recoveries.append(Recovery(range(step, step + 1), range(head, head + 1)))
        if is_alarm:
            self._found.alarms.append(Moment(step, head))
        stages, rule = self._found.recoveries[-1].stages, self._rules.get(number, "Calculate")
        if is_alarm or not stages or stages[-1].rule != rule:
            stages.append(Stage(rule, range(step, step + 1)))
            self._entries += 1

    def _extend_recovery(self, stop: int, ended: bool) -> None:
        recovery, head = self._found.recoveries[-1], self._run.head
        recovery.steps, recovery.ended = range(recovery.steps.start, stop), ended
        recovery.cells = range(min(recovery.cells.start, head), max(recovery.cells.stop, head + 1))
        stage = recovery.stages[-1]
        recovery.stages[-1] = stage._replace(steps=range(stage.steps.start, stop))

    def _note_snapshot(self) -> None:
        if self._spacing:
            if self._run.steps < self._next_sample:
                return
            self._next_sample = self._run.steps + self._spacing
        snapshots, seen = self._found.snapshots, decode(self._geometry, self._run)
        if not snapshots or snapshots[-1].configuration != seen:
            snapshots.append(Snapshot(self._run.steps, seen))
            self._entries += 0 if self._spacing else 1 + len(seen.tape) // 64
