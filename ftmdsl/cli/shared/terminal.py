"""Drives a long run from a terminal: a progress bar, and a clean stop on Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ftmdsl.engine.machine import Run

_QUIET_SECONDS = 1.0
_SLICE_SECONDS = 0.05


@contextmanager
def caught_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event. A second one interrupts as usual."""
    pressed = threading.Event()

    def handle(number: int, frame: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()

    usual = signal.signal(signal.SIGINT, handle)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, usual)


@contextmanager
def progress_bar(total: int | None, unit: str) -> Iterator[Callable[[int], None]]:
    """Gives a function that takes the count so far. Shows only for slow work on a terminal."""
    started = time.monotonic()
    bars: list[Any] = []
    with ExitStack() as stack:

        def show(done: int) -> None:
            if not bars and time.monotonic() - started > _QUIET_SECONDS and sys.stderr.isatty():
                from tqdm import tqdm

                bar = tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=True, leave=False)
                bars.append(stack.enter_context(bar))
            for each in bars:
                each.update(done - each.n)

        yield show


def drive(
    run: Run,
    limit: int | None,
    advance: Callable[[int], None],
    show_progress: bool = True,
    may_finish: Callable[[], bool] = lambda: True,
) -> bool:
    """Call `advance` until the machine has finished or the limit is reached. False on Ctrl-C."""
    machine = run.machine
    look = machine.steps_between_looks()
    stride = 256
    with caught_interrupt() as pressed, progress_bar(limit, "steps") as show:
        while limit is None or run.steps < limit:
            # Looking at fixed steps keeps the result the same on every engine and computer.
            if (not look or run.steps % look == 0) and may_finish() and machine.has_finished(run):
                break
            if pressed.is_set():
                return False
            steps = min(stride, look - run.steps % look) if look else stride
            before, started = run.steps, time.monotonic()
            advance(steps if limit is None else min(steps, limit - run.steps))
            if run.steps == before:
                break
            quick = time.monotonic() - started < _SLICE_SECONDS
            stride = min(stride * 2, 2**60) if quick else stride // 2 + 1
            if show_progress:
                show(run.steps)
    return True
