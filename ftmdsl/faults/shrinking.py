"""Cuts a failure down until no burst, fault or changed field can be spared."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.faults.judge import Broken, Judge
from ftmdsl.faults.recording import Recording, play, rejudge
from ftmdsl.faults.target import arena_for

_PLACE = ("Mode", "Addr", "Sw", "Drift", "ZigDepth", "ZigDir")
_PLACE_IN_RECOVERY = ("Rec.Sw", "Rec.Addr", "Rec.ZigDepth", "Rec.ZigDir")


def shrink(recording: Recording, stop: Callable[[], bool] = lambda: False) -> Recording:
    """The result breaks some condition, not always the same one."""
    while True:
        for candidate in _smaller(recording):
            if stop():
                return recording
            if broken := rejudge(candidate):
                bursts = tuple(b for b in candidate.bursts if b.faults[0].step < broken.step)
                recording = replace(
                    candidate, bursts=bursts, steps=broken.step, broke=broken.condition
                )
                break
        else:
            return recording


def _smaller(recording: Recording) -> Iterator[Recording]:
    bursts = recording.bursts
    for number in range(len(bursts)):
        yield _without_burst(recording, number)
    # The last burst first, since a change to it leaves the timing of the others alone.
    for number, burst in reversed(list(enumerate(bursts))):
        for faults in _smaller_faults(burst.faults):
            changed = (*bursts[:number], burst._replace(faults=faults), *bursts[number + 1 :])
            yield replace(recording, bursts=changed)


def _smaller_faults(faults: tuple[Fault, ...]) -> Iterator[tuple[Fault, ...]]:
    for number in range(len(faults) if faults[1:] else 0):
        yield faults[:number] + faults[number + 1 :]
    for number, fault in enumerate(faults):
        simpler = [fault._replace(move=None)] if fault.move is not None else []
        simpler += [fault._replace(state=each) for each in _subsets(dict(fault.state))]
        simpler += [fault._replace(cell=each) for each in _subsets(dict(fault.cell))]
        for each in simpler:
            yield (*faults[:number], each, *faults[number + 1 :])


def _subsets(changes: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Without all of them, then without each half, each quarter, and at last each one."""
    names, size = list(changes), len(changes)
    while size:
        for start in range(0, len(names), size):
            yield {name: changes[name] for name in names[:start] + names[start + size :]}
        size //= 2


def _without_burst(recording: Recording, number: int) -> Recording:
    """The later bursts move up by the time that this one cost, to keep their places in the run."""
    earlier, later = recording.bursts[:number], recording.bursts[number + 1 :]
    saved = 0
    if later and not recording.target.bare:
        with suppress(Broken):
            saved = _time_saved(recording, number)
    moved = tuple(
        burst._replace(faults=tuple(each._replace(step=each.step - saved) for each in burst.faults))
        for burst in later
    )
    return replace(recording, bursts=earlier + moved, steps=recording.steps - saved)


def _time_saved(recording: Recording, number: int) -> int:
    bursts: Sequence[Burst] = recording.bursts
    without = play(Judge(arena_for(recording.target)), bursts[:number])
    start, goal = bursts[number].faults[0].step, bursts[number + 1].faults[0].step
    without.wait(start - without.run.steps)
    with_it = play(without.copy(), bursts[number : number + 1])
    # Time in normal mode is what moves the simulation on, give or take a few strides.
    normal_steps, recovering_steps = _spend(with_it, goal)
    wanted, geometry = _place(with_it), without.arena.geometry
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
