"""A configuration of a run, and what it means for an invariant to fail in one."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from ftmdsl.engine.machine import Run
from ftmdsl.faults.naming import Naming

CORE = ("Addr", "Sw", "Drift")
ZIG = ("ZigDepth", "ZigDir")


class Invariant(NamedTuple):
    lemma: str
    clause: str  # the def or `let` that states it, or "" if the lemma spells it out
    words: str
    keeper: str = ""  # the rule or def whose job it is, to point at if no line is plainly wrong


class Violation(NamedTuple):
    invariant: Invariant
    evidence: str
    # What the step got wrong: a field as the rules write it, MOVE, ALARM, or "" for no one thing.
    subject: str = ""


MOVE, ALARM = "the move", "the alarm"


class Moment:
    """One configuration. It owns its run, and reads each stretch of a track once."""

    def __init__(self, run: Run, naming: Naming) -> None:
        self.run, self.naming = run, naming
        self.steps, self.head = run.steps, run.head
        self.state: Mapping[str, Any] = run.state
        self._tracks: dict[tuple[str, range], list[Any]] = {}

    @property
    def recovering(self) -> bool:
        return bool(self.state["Mode"] != "Normal")

    def after(self, steps: int) -> Moment:
        run = self.run.copy()
        run.core.advance(steps)
        return Moment(run, self.naming)

    def track(self, name: str, cells: range) -> list[Any]:
        if (name, cells) not in self._tracks:
            self._tracks[name, cells] = self.run.track(name, cells.start, cells.stop)
        return self._tracks[name, cells]

    def rows(self, names: Iterable[str], cells: range) -> Iterator[tuple[Any, ...]]:
        """For each cell, its values of these fields."""
        return zip(*(self.track(name, cells) for name in names), strict=True)

    def unless_state(self, invariant: Invariant, wanted: Mapping[str, Any]) -> Iterator[Violation]:
        for name, value in wanted.items():
            if self.state[name] != value:
                yield Violation(invariant, self.naming.instead(name, self.state[name], value), name)

    def unless_head(self, invariant: Invariant, wanted: int) -> Iterator[Violation]:
        if self.head != wanted:
            yield Violation(invariant, f"the head is on cell {self.head:,}, not {wanted:,}", MOVE)

    def unless_track(
        self, invariant: Invariant, name: str, cells: range, wanted: Sequence[Any]
    ) -> Iterator[Violation]:
        for position, found, value in differences(cells, self.track(name, cells), wanted):
            yield self.wrong_cell(invariant, name, position, found, value)

    def wrong_cell(
        self, invariant: Invariant, name: str, position: int, found: Any, wanted: Any
    ) -> Violation:
        evidence = self.naming.instead(f"c.{name}", found, wanted)
        return Violation(invariant, f"on cell {position:,}, {evidence}", f"c.{name}")

    def unless_kept(
        self, invariant: Invariant, before: Moment, name: str, cells: range, but: range = range(0)
    ) -> Iterator[Violation]:
        """The track is as it was before on these cells, but for some in a row."""
        wanted, free = before.track(name, cells).copy(), within(cells, but)
        wanted[free] = self.track(name, cells)[free]
        return self.unless_track(invariant, name, cells, wanted)


class Stretch(Protocol):
    """The part of a run that one lemma speaks of: up to the next change of sweep, pass or mode."""

    start: Moment
    most_steps: int  # an invariant fails if it goes on for longer

    def violations(self, now: Moment) -> Iterator[Violation]:
        """In any later configuration of it, unless the last step called Alarm."""

    def false_alarm(self, last: Moment) -> Violation | None:
        """If the step from this configuration had no right to call Alarm."""


def differences(
    cells: range, found: Sequence[Any], wanted: Sequence[Any]
) -> Iterator[tuple[int, Any, Any]]:
    if found != wanted:
        yield from (each for each in zip(cells, found, wanted, strict=True) if each[1] != each[2])


def overlap(one: range, other: range) -> range:
    start = max(one.start, other.start)
    return range(start, max(start, min(one.stop, other.stop)))


def within(cells: range, part: range) -> slice:
    """Where the part is in a list of those cells."""
    shared = overlap(cells, part)
    return slice(shared.start - cells.start, shared.stop - cells.start)


def run_of(first: int, count: int, direction: int) -> range:
    """So many cells from the first on, in that direction, as a rising range."""
    return range(first, first + count) if direction > 0 else range(first - count + 1, first + 1)


def shifted(addresses: range, start: int) -> range:
    return range(addresses.start + start, addresses.stop + start)


def all_but(fields: Iterable[str], outermost: Container[str]) -> list[str]:
    """Less these fields, and the parts of these records."""
    return [name for name in fields if name.partition(".")[0] not in outermost]
