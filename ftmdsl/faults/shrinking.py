"""Cuts a failure down until no burst, fault or changed field can be spared.

A failing trial has up to six bursts that each change dozens of fields, and nearly all of that is
beside the point. So parts are left out, first in halves and at last singly, and each smaller run
that still fails is kept. A burst costs the run some recoveries, so leaving one out would shift the
later ones to other moments of the computation. They are moved up by the time that was saved.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.recording import Recording, play, rejudge
from ftmdsl.faults.target import arena_for

# What `shrink_in_place` may spend: so many runs, and so many steps in them all.
_MOST_TRIES, _MOST_STEPS = 400, 10**9
_PLACE = ("Mode", "Addr", "Sw", "Drift", "ZigDepth", "ZigDir")
_PLACE_IN_RECOVERY = ("Rec.Sw", "Rec.Addr", "Rec.ZigDepth", "Rec.ZigDir")


def shrink(recording: Recording, stop: Callable[[], bool] = lambda: False) -> Recording:
    """The result breaks some condition, not always the same one."""
    shrinker, before = _Shrinker(recording, stop), None
    while shrinker.best != before:
        before = shrinker.best
        shrinker.drop_bursts()
        # The last burst first, since a change to it leaves the timing of the others alone.
        for number in reversed(range(len(shrinker.best.bursts))):
            shrinker.simplify_burst(number)
    return shrinker.best


def shrink_in_place(
    recording: Recording, numbers: Iterable[int], is_alike: Callable[[Recording, Broken], bool]
) -> dict[int, Burst | None]:
    """What is needed of the bursts with these numbers, if no burst may move to another step.

    A smaller run is kept only if it breaks alike. The work is bounded, so it may leave too much.
    """
    most_tries = min(_MOST_TRIES, _MOST_STEPS // max(1, recording.steps))
    shrinker = _Shrinker(recording, lambda: shrinker.tries >= most_tries, is_alike)
    needed: dict[int, Burst | None] = {}
    for number in sorted(numbers, reverse=True):
        needed[number] = shrinker.needed_of_burst(number)
    return needed


class _Shrinker:
    def __init__(
        self,
        recording: Recording,
        stop: Callable[[], bool],
        is_alike: Callable[[Recording, Broken], bool] = lambda recording, broken: True,
    ) -> None:
        self.best = recording
        self.tries = 0
        self._stop, self._is_alike = stop, is_alike

    def needed_of_burst(self, number: int) -> Burst | None:
        bursts = self.best.bursts
        if self._accepts(replace(self.best, bursts=bursts[:number] + bursts[number + 1 :])):
            return None
        self.simplify_burst(number)
        return next(iter(self.best.bursts[number:]), None)

    def drop_bursts(self) -> None:
        size = len(self.best.bursts)
        while size and not self._stop():
            number = 0
            while number < len(self.best.bursts) and not self._stop():
                if not self._accepts(_without(self.best, number, size)):
                    number += size
            size //= 2

    def simplify_burst(self, number: int) -> None:
        if number >= len(self.best.bursts) or self._stop():
            return
        burst, start = self.best.bursts[number], self._run_up_to(number)
        parts = _parts(burst)
        # Try without each half of the parts, then each quarter, and at last each one.
        size = len(parts)
        while size := size // 2:
            position = 0
            while position < len(parts):
                fewer = parts[:position] + parts[position + size :]
                bursts = list(self.best.bursts)
                bursts[number : number + 1] = [_made_of(burst, fewer)]
                if fewer and self._accepts(replace(self.best, bursts=tuple(bursts)), start):
                    parts = fewer
                else:
                    position += size

    def _run_up_to(self, number: int) -> Judge | None:
        if self.best.target.bare:
            return None
        judge = Judge(arena_for(self.best.target), may_look_away=True)
        play(judge, self.best.bursts[:number])
        judge.wait(self.best.bursts[number].faults[0].step - judge.run.steps)
        return judge

    def _accepts(self, candidate: Recording, start: Judge | None = None) -> bool:
        broken = None if self._stop() else rejudge(candidate, start and start.copy())
        self.tries += 1
        if not (broken and self._is_alike(candidate, broken)):
            return False
        bursts = tuple(each for each in candidate.bursts if each.faults[0].step < broken.step)
        self.best = replace(candidate, bursts=bursts, steps=broken.step, broke=broken.condition)
        return True


class _Part(NamedTuple):
    """One changed field of one fault, or its move."""

    step: int
    side: str
    name: str
    value: Any


def _parts(burst: Burst) -> list[_Part]:
    return [
        _Part(step, side, name, value)
        for step, state, cell, move in burst.faults
        for side, changes in [("state", state), ("cell", cell), ("move", {"move": move})]
        for name, value in changes.items()
        if side != "move" or move is not None
    ]


def _made_of(burst: Burst, parts: list[_Part]) -> Burst:
    faults = []
    for step, group in groupby(parts, key=lambda part: part.step):
        sides: dict[str, dict[str, Any]] = {"state": {}, "cell": {}, "move": {}}
        for part in group:
            sides[part.side][part.name] = part.value
        faults.append(Fault(step, sides["state"], sides["cell"], sides["move"].get("move")))
    return burst._replace(faults=tuple(faults))


def _without(recording: Recording, number: int, count: int) -> Recording:
    """Later bursts move up by the time that a lone one cost, to keep their places in the run."""
    earlier, later = recording.bursts[:number], recording.bursts[number + count :]
    saved = 0
    if later and count == 1 and _is_lone(recording, number):
        with suppress(Broken):
            saved = _time_saved(recording, number)
    moved = tuple(
        burst._replace(faults=tuple(each._replace(step=each.step - saved) for each in burst.faults))
        for burst in later
    )
    return replace(recording, bursts=earlier + moved, steps=recording.steps - saved)


def _is_lone(recording: Recording, number: int) -> bool:
    first, second = (each.faults[0].step for each in recording.bursts[number : number + 2])
    return not recording.target.bare and second - first > arena_for(recording.target).geometry.V


def _time_saved(recording: Recording, number: int) -> int:
    """How much sooner the run without that burst comes to where the next one fell. 0 if never."""
    bursts = recording.bursts
    without = play(Judge(arena_for(recording.target)), bursts[:number])
    start, goal = bursts[number].faults[0].step, bursts[number + 1].faults[0].step
    without.wait(start - without.run.steps)
    with_it = play(without.copy(), bursts[number : number + 1])
    # Time in normal mode is what moves the simulation on, give or take a few strides.
    normal_steps, recovering_steps = _spend(with_it, goal)
    wanted, geometry = _place(with_it), without.geometry
    slack = geometry.steps_over(6 * geometry.stride)
    _spend(without, goal, normal_steps - slack)
    for _ in range(2 * slack + (geometry.recovery_steps if recovering_steps else 0)):
        if _place(without) == wanted:
            return goal - without.run.steps
        without.wait(1)
    return 0


def _spend(judge: Judge, goal: int, most_normal: int | None = None) -> tuple[int, int]:
    """Advance. Gives the steps made in normal mode, and those of the recovery under way."""
    normal = recovering = 0
    while judge.run.steps < goal and (most_normal is None or normal < most_normal):
        before, was_recovering = judge.run.steps, judge.recovering
        unbounded = most_normal is None or was_recovering
        judge.wait_for_event(goal - before if unbounded else (most_normal or 0) - normal)
        made = judge.run.steps - before
        normal, recovering = (normal, recovering + made) if was_recovering else (normal + made, 0)
    return normal, recovering


def _place(judge: Judge) -> list[Any]:
    state = judge.state
    names = _PLACE if state["Mode"] == "Normal" else _PLACE + _PLACE_IN_RECOVERY
    return [judge.run.head, *(state.get(name) for name in names)]
