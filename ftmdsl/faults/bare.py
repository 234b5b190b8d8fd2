"""Judges a machine that has not been hardened: after its bursts, is it back on course?

It is on course if its whole configuration is one that it also has without faults. A harmless fault
can delay a run or hasten it, so that configuration is sought among the steps around the present
one. Comparing whole tapes at each of those would be slow. Instead the search keeps the set of cells
in which the two tapes differ, and a step changes that set only under the head.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from ftmdsl.diagnostics import Trap
from ftmdsl.engine.machine import Run
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.fault import Burst
from ftmdsl.model.model import Values

# A campaign's bursts fall within this many steps of the start. A verdict waits as long again.
HORIZON = 500
# How far a burst may shift a run in time, beyond its own length, and how many such shifts add up.
_SHIFT = 4 * HORIZON
_MOST_SHIFTS = 25


class _Moment(NamedTuple):
    step: int
    state: Values
    head: int
    written: Values  # by the step that follows


def judge_bare(start: Run, run: Run, bursts: Sequence[Burst]) -> None:
    """Let the run go on after its last burst, and raise Broken unless it is back on course.

    `start` is the same run at step 0, and is never advanced.
    """
    steps = [fault.step for burst in bursts for fault in burst.faults]
    trap = None
    try:
        run.advance(max(0, max(steps, default=0) + 1 + HORIZON - run.steps))
        # A run that already stands at a trap says so only when it is asked for a step.
        run.machine.step(run.state, run.cell(run.head))
    except Trap as error:
        trap = error.diagnostics[0].message
    slack = _SHIFT * min(len(bursts), _MOST_SHIFTS) + len(steps)
    # The end is rounded up so that the trials of a campaign can share one course.
    window = range(max(0, run.steps - slack), ((run.steps + slack) // _SHIFT + 1) * _SHIFT)
    step = _latest_match(run, *_course(start, window))
    if step is None and trap:
        raise Broken("total", run.steps, trap)
    if step is None:
        raise Broken("trajectory", run.steps, "the burst has put it off course")
    if steps and step <= steps[0] and not (trap or run.halted):
        raise Broken("progress", run.steps, f"it is back at its step {step}")


def lifetime(start: Run) -> int:
    """The steps in which a campaign's burst may fall."""
    return _advanced(start.copy(), HORIZON).steps


def _latest_match(run: Run, first_tape: dict[int, Values], course: list[_Moment]) -> int | None:
    state, head, tape = run.core.state, run.head, _tape(run)
    blank = run.machine.model.blank
    differing = {position for position, _ in tape.items() ^ first_tape.items()}
    match = None
    for moment in course:
        if not differing and moment.head == head and moment.state == state:
            match = moment.step
        if moment.written == tape.get(moment.head, blank):
            differing.discard(moment.head)
        else:
            differing.add(moment.head)
    return match


@lru_cache(maxsize=4)
def _course(start: Run, window: range) -> tuple[dict[int, Values], list[_Moment]]:
    """The run without faults: its tape as the window opens, and its moments from there."""
    run = _advanced(start.copy(), window.start)
    tape, course = _tape(run), []
    for _ in window:
        step, state, head = run.steps, run.core.state, run.head
        course.append(_Moment(step, state, head, _advanced(run, 1).core.cell(head)))
        if run.steps == step:
            break
    return tape, course


def _advanced(run: Run, steps: int) -> Run:
    with suppress(Trap):
        run.advance(steps)
    return run


def _tape(run: Run) -> dict[int, Values]:
    """The cells that are not blank."""
    extent, blank = run.core.extent(), run.machine.model.blank
    tracks = [run.core.track(field, extent) for field in range(len(blank))]
    cells = zip(extent, zip(*tracks, strict=True), strict=False)
    return {position: cell for position, cell in cells if cell != blank}
