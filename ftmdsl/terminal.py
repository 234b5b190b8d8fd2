"""Long work on a terminal: lines as they come, a progress bar, and a clean stop on Ctrl-C.

All of it is off unless the command line is `listening`. So the same code, called from a program,
prints nothing and leaves the program's signal handlers alone.
"""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, Literal, TypeAlias

# Where a line goes:
#
#     channel   as a rule         with --json       in a result
#     report    standard output   nowhere           its text
#     aside     standard output   standard error    its text
#     finding   standard error    nowhere           its text
#     error     standard error    standard error    its text
#     warning   standard error    standard error    its warnings
Channel: TypeAlias = Literal["report", "aside", "finding", "error", "warning"]
# It hears a line without its end, or bytes to be passed on as they are.
Listener: TypeAlias = Callable[[Channel, str | bytes], None]
# What a shell reports of a program that SIGINT has ended.
INTERRUPTED = 130
_QUIET_SECONDS = 1.0
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def is_attended() -> bool:
    return _listener.get() is not None


def tell(channel: Channel, text: str | bytes) -> None:
    if listener := _listener.get():
        listener(channel, text)


@contextmanager
def caught_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event. A second one interrupts as usual."""
    pressed = threading.Event()

    def handle(number: int, frame: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()

    with _on_interrupt(handle):
        yield pressed


def immediate_interrupt() -> AbstractContextManager[None]:
    """For a part of `caught_interrupt`'s work that is safe to break off at the first Ctrl-C."""
    return _on_interrupt(signal.default_int_handler)


@contextmanager
def _on_interrupt(handler: Callable[[int, Any], object]) -> Iterator[None]:
    with ExitStack() as stack:
        if is_attended():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, handler))
        yield


@contextmanager
def progress_bar(total: int | None, unit: str) -> Iterator[Callable[[int], None]]:
    """Gives a function that takes the count so far. Shows only for slow work on a terminal."""
    started = time.monotonic()
    bars: list[Any] = []
    with ExitStack() as stack:

        def show(done: int) -> None:
            is_slow = time.monotonic() - started > _QUIET_SECONDS
            if not bars and is_slow and is_attended() and sys.stderr.isatty():
                from tqdm import tqdm

                bar = tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=True, leave=False)
                bars.append(stack.enter_context(bar))
            for each in bars:
                each.update(done - each.n)

        yield show
