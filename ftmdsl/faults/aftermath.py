"""What followed from a failed invariant, up to the step at which the judge saw the run break."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ftmdsl.faults.fault import Fault, apply_fault
from ftmdsl.faults.invariants.monitor import Failure, advance_to_change
from ftmdsl.faults.invariants.progress import FIRST_SWEEP
from ftmdsl.faults.invariants.terms import Moment
from ftmdsl.faults.target import Arena
from ftmdsl.model.domain import Value
from ftmdsl.model.field import show
from ftmdsl.runtime.tape_text import counted
from ftmdsl.tolerant.decoding import Decoded, decode
from ftmdsl.tolerant.simulated import Configuration

# A machine that has gone wild may change its sweep at every step.
_MOST_CHANGES = 5_000


class Consequence(NamedTuple):
    step: int
    text: str


def aftermath(
    arena: Arena, failure: Failure, faults: Sequence[Fault], end: int
) -> list[Consequence]:
    """The first harm to the Cores, the first to the computation, and the alarms."""
    now, truth, geometry = failure.after, failure.truth, arena.geometry
    to_come = [fault for fault in faults if fault.step >= now.steps]
    found: list[Consequence] = []
    awaits_mop, is_on_course, time = now.recovering, True, max(0, truth.time)
    alarms: list[int] = []
    normal_until = now.steps
    for _ in range(_MOST_CHANGES):
        before, run = now, now.run.copy()
        is_fault = bool(to_come) and to_come[0].step == run.steps
        if is_fault:
            apply_fault(run, to_come.pop(0))
            awaits_mop = False
        else:
            advance_to_change(arena, run, min([end, *(each.step for each in to_come)]) - run.steps)
        now = Moment(run, now.naming)
        if now.steps == before.steps or now.steps > end:
            break
        normal_until = normal_until if before.recovering else now.steps
        was, stage = (each.state["Rec.Sw"] if each.recovering else None for each in (before, now))
        if is_fault:
            continue
        if was != stage == geometry.stage["Approach"]:
            alarms.append(now.steps)
        if awaits_mop and was == geometry.stage["Mop2"] != stage:
            awaits_mop = False
            found += _harm_to_cores(failure, now)
        is_new_period = before.state["Sw"] >= geometry.settle and now.state["Sw"] == FIRST_SWEEP
        if is_on_course and is_new_period and not before.recovering:
            seen = decode(geometry, run)
            # A recovery may take the machine back into the period before, or on into the next.
            known = failure.trajectory.find(seen, range(time + 1, time + 3))
            known = failure.trajectory.find(seen, range(time, time + 1)) if known is None else known
            is_on_course = known is not None
            if known is None:
                text = _off_course(arena, seen, failure.trajectory[time + 1])
                found.append(Consequence(now.steps, f"a work period ends with {text}"))
            time = known or time
    if alarms:
        text = f"the first of {len(alarms):,} alarms" if alarms[1:] else "an alarm"
        found.append(Consequence(alarms[0], f"{text} sounds"))
    has_left = normal_until > failure.after.steps
    if has_left and now.recovering and now.steps - normal_until > 2 * geometry.recovery_steps:
        text = "normal mode is left for good"
        found.append(Consequence(normal_until, text))
    return sorted(found)


def _harm_to_cores(failure: Failure, now: Moment) -> list[Consequence]:
    reach = 2 * failure.truth.geometry.E
    cells = range(now.head - reach, now.head + reach)
    before, after = (len(failure.truth.wrong_cores(each, cells)) for each in (failure.after, now))
    if not after:
        return []
    text = (
        f"Mop ends, and leaves {counted(after, 'cell')} with a wrong Core where it found {before:,}"
    )
    return [Consequence(now.steps, text)]


def _off_course(arena: Arena, seen: Configuration, right: Configuration) -> str:
    """The first respect in which M2's configurations differ."""
    if seen.head != right.head:
        return f"M2's head on its cell {seen.head:,}, not {right.head:,}"
    found, wanted = (Decoded(arena.machine.simulated, each) for each in (seen, right))
    place, pair = "M2 in a state with", (found.state, wanted.state)
    if seen.state == right.state:
        position = min(position for position, _ in seen.tape.items() ^ right.tape.items())
        place, pair = (
            f"M2's cell {position:,} holding",
            (found.cell(position), wanted.cell(position)),
        )
    return f"{place} {_listed(pair[0])}, not {_listed(pair[1])}"


def _listed(values: Mapping[str, Value]) -> str:
    return " and ".join(f"{name} = {show(value)}" for name, value in values.items())
