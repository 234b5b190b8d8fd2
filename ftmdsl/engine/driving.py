"""Drives a run until it finishes, loops, reaches its limit or is interrupted.

A hardened machine never halts. It has finished at the first *look* that finds the simulated machine
halted, and looks fall at fixed steps, so that the result is the same on every engine and computer.
But a long run has hundreds of millions of them. So a copy of the run goes ahead by a whole stride
and is looked at there, and only if it has finished is the first such look found, by bisection.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING

from ftmdsl.diagnostics import Trap
from ftmdsl.engine.loops import AnyLoop
from ftmdsl.terminal import caught_interrupt, immediate_interrupt, is_attended, progress_bar

if TYPE_CHECKING:
    from ftmdsl.engine.machine import Run

# Strides double while they take less time than this, and otherwise shrink.
_STRIDE_SECONDS = 0.05
_FIRST_STRIDE, _LONGEST_STRIDE = 256, 2**60
# A loop is first looked for after this many steps or looks, and then at four times the age.
_FIRST_LOOP_SEARCH = 64


class LoopSearch:
    """Asks whether a run loops, at fixed steps that lie further and further apart."""

    def __init__(self, run: Run) -> None:
        self.due = _FIRST_LOOP_SEARCH * (run.machine.steps_between_looks() or 1)
        self.found: AnyLoop | None = None

    def search(self, run: Run) -> bool:
        with immediate_interrupt():  # It advances only copies.
            self.found = run.machine.find_loop(run)
        while self.due <= run.steps:
            self.due *= 4
        return self.found is not None


def drive(
    run: Run,
    limit: int | None,
    advance: Callable[[int], None] | None = None,
    show_progress: bool = True,
    may_finish: Callable[[], bool] = lambda: True,
    next_change: Callable[[], int | None] = lambda: None,
    loops: LoopSearch | None = None,
) -> bool:
    """False on Ctrl-C at the command line. May raise Trap.

    `advance` makes the steps in place of `run.advance`, to trace them or to put faults among them.
    `next_change` gives the next step at which there is a fault, or `may_finish` changes.
    """
    machine, look = run.machine, run.machine.steps_between_looks()
    stride = _FIRST_STRIDE
    with caught_interrupt() as pressed, progress_bar(limit, "steps") as show:
        while limit is None or run.steps < limit:
            before, is_free, change = run.steps, may_finish(), next_change()
            if is_free and before % (look or 1) == 0 and machine.has_finished(run):
                break
            if pressed.is_set():
                return False
            # A fault to come could end any loop, but for the simulated machine's.
            may_loop = is_free and (look or change is None)
            try:
                if loops and may_loop and before >= loops.due and loops.search(run):
                    break
                ends = limit, change, loops.due if loops else None
                steps = min([stride, *(end - before for end in ends if end and end > before)])
                started = time.monotonic()
                make_stride(run, steps, advance, look if is_free else None)
            except KeyboardInterrupt:
                if pressed.is_set() or not is_attended():
                    raise
                return False
            if run.steps == before:
                break
            if time.monotonic() - started > _STRIDE_SECONDS:
                stride = stride // 2 + 1
            else:
                stride = min(max(stride, 2 * (run.steps - before)), _LONGEST_STRIDE)
            if show_progress:
                show(run.steps)
    return True


def make_stride(
    run: Run, steps: int, advance: Callable[[int], None] | None, look: int | None
) -> None:
    """Leaps that stop paying can make one stride very long, so Ctrl-C cuts it short if it can."""
    if look:
        with immediate_interrupt():
            scout = _scouted(run, steps, look)
        if scout and not advance:
            run.core = scout.core
            return
        steps = scout.steps - run.steps if scout else min(steps, look - run.steps % look)
    with immediate_interrupt() if run.is_interruptible and not advance else nullcontext():
        (advance or run.advance)(steps)


def _scouted(run: Run, steps: int, look: int) -> Run | None:
    """A copy at the first look within those steps that finds it finished, or else at the last.

    None if there are not several looks to choose from, or the machine halts or traps before any.
    """

    def at_look(start: Run, number: int) -> Run:
        scout = start.copy()
        with suppress(Trap):
            scout.advance(number * look - start.steps)
        return scout

    def is_over(scout: Run, number: int) -> bool:
        return scout.steps < number * look or run.machine.has_finished(scout)

    low, high = run.steps // look, (run.steps + steps) // look
    if high - low < 2:
        return None
    earlier, later = run, at_look(run, high)
    if not is_over(later, high):
        return later
    while high - low > 1:
        middle = (low + high) // 2
        scout = at_look(earlier, middle)
        if is_over(scout, middle):
            high, later = middle, scout
        else:
            low, earlier = middle, scout
    return later if later.steps > run.steps else None
