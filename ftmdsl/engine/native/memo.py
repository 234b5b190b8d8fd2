"""The memory that a run and its copies share: their tapes, and what their leaps have learned.

C works on it without the interpreter's lock, so it has a lock of its own. Runs that were started
apart have a memo each, and advance in parallel.
"""

import ctypes
import os
import threading
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from typing import Self

from ftmdsl.diagnostics import Error
from ftmdsl.engine.native.library import Configuration, Status, Tuning
from ftmdsl.engine.native.program import Program
from ftmdsl.runtime.simulation import TapeFull


class OutOfMemory(Error, MemoryError):
    """The system refused memory. The run is at a true configuration, and can go on."""


class Handle(Configuration):
    """A configuration that its memo can list, since a collection moves what it refers to."""

    __hash__ = object.__hash__

    def copy(self) -> Self:
        return type(self).from_buffer_copy(self)


@cache
def handle_type(state_size: int) -> type[Handle]:
    return type("Handle", (Handle,), {"_fields_": [("flat_state", ctypes.c_ubyte * state_size)]})


class Memo:
    def __init__(self, program: Program, tuning: Tuning, first: Handle) -> None:
        """Makes `first` the starting configuration on a blank tape."""
        self.lock = program.lock or threading.RLock()
        self.handles = weakref.WeakSet([first])
        self._last_advanced = first  # the only run that may have the window
        self._library = program.library
        self._tuning = tuning
        self.address = self._library.ftmdsl_open(
            ctypes.byref(program.description),
            (ctypes.c_int64 * len(tuning))(*tuning),
            program.states.pack(program.model.start),
            ctypes.byref(first),
        )
        if not self.address:
            raise self._error(Status.NO_MEMORY)
        # At exit, another thread may still be using it.
        weakref.finalize(self, self._library.ftmdsl_close, self.address).atexit = False
        with _registry_lock:
            _memos.add(self)

    def call(self, function: Callable[..., int], handle: Handle, *arguments: object) -> None:
        """Calls a function of the library until it has had the room that it needs."""
        with self.lock:
            self.close_window()
            while status := function(self.address, ctypes.byref(handle), *arguments):
                self.attend(status)

    def give_window(self, handle: Handle) -> None:
        """Before that run is advanced. Needs the lock."""
        if self._last_advanced is not handle:
            self.close_window()
            self._last_advanced = handle

    def close_window(self) -> None:
        """Makes every run's tree hold all of its tape. Needs the lock."""
        if self._last_advanced.has_window:
            self._library.ftmdsl_close_window(self.address, ctypes.byref(self._last_advanced))

    def attend(self, status: int) -> None:
        """Raises if a call has failed. If it asked for room, works on that for one slice of time.

        Needs the lock.
        """
        if status == Status.NEEDS_ROOM:
            handles = list(self.handles)
            addresses = (ctypes.c_void_p * len(handles))(*map(ctypes.addressof, handles))
            status = self._library.ftmdsl_make_room(self.address, addresses, len(handles))
        if status >= Status.TOO_FAR:
            raise self._error(status)

    def _error(self, status: int) -> Exception:
        if status == Status.TOO_FAR:
            return TapeFull("the head passes the limit of 2^60 cells from cell 0")
        if status == Status.HEAP_FULL:
            limit = self._tuning.most_bytes / 2**20
            return TapeFull(f"the tape, even compressed, passes the limit of {limit:g} MiB")
        return OutOfMemory("the system has no more memory for the tape")


# A child process has only the thread that forked. If another was in the middle of a leap, the
# child would get a half-changed memo that is locked for ever. So a fork waits for all the locks.
_memos: weakref.WeakSet[Memo] = weakref.WeakSet()
_registry_lock = threading.RLock()
_held_for_fork = ExitStack()


def _lock_every_memo() -> None:
    _registry_lock.acquire()
    for memo in list(_memos):
        _held_for_fork.enter_context(memo.lock)


def _unlock_every_memo() -> None:
    _held_for_fork.close()
    _registry_lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock_every_memo,
        after_in_parent=_unlock_every_memo,
        after_in_child=_unlock_every_memo,
    )
