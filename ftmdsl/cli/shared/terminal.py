"""Long work on a terminal: a progress bar, and a clean stop on Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_QUIET_SECONDS = 1.0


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
def immediate_interrupt() -> Iterator[None]:
    """For a part of `caught_interrupt`'s work that is safe to break off at the first Ctrl-C."""
    patient = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, patient)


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
