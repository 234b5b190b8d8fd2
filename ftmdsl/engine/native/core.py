"""A run whose state and tape are bytes that compiled code works on."""

import copy
import ctypes
import threading
from collections.abc import Sequence
from typing import Protocol, Self

from ftmdsl.model.domain import Value
from ftmdsl.model.model import Model, Values
from ftmdsl.runtime.simulation import TapeFull

# Python sees Ctrl-C only between calls into C.
STEPS_PER_CALL = 2**23
# C counts steps in 64 bits, and an accelerated run can make more.
MOST_COUNTED_STEPS = 2**61


class Progress(ctypes.Structure):
    _fields_ = (("steps", ctypes.c_int64), ("head", ctypes.c_int64))


class Codec(Protocol):
    """Between a state or cell, and the bytes that stand for it."""

    @property
    def size(self) -> int: ...

    def pack(self, values: Values) -> bytes: ...

    def unpack(self, data: bytes | bytearray) -> Values: ...

    def column(self, data: bytes | bytearray, field: int) -> list[Value]:
        """One field of each of many packed cells."""


class NativeCode(Protocol):
    model: Model

    @property
    def states(self) -> Codec: ...

    @property
    def cells(self) -> Codec: ...

    def run(
        self, progress: Progress, state: bytearray, tape: bytearray, steps: int, watching: bool
    ) -> bool:
        """As `ftmdsl_run` in the generated C: true if a watched field has changed."""


def address(data: bytearray) -> ctypes.c_void_p:
    return ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(data)))


class NativeCore:
    """C runs without the interpreter's lock, so a lock of its own keeps the tape from moving."""

    def __init__(self, program: NativeCode, cells: Sequence[Values]) -> None:
        self.program = program
        self._size = program.cells.size
        self._blank = program.cells.pack(program.model.blank)
        self._state = bytearray(program.states.pack(program.model.start))
        self._tape = bytearray().join(map(program.cells.pack, cells)) + self._blank
        self._origin = 0
        self._progress = Progress()
        self._carried_steps = 0
        self._lock = threading.RLock()

    @property
    def steps(self) -> int:
        return self._carried_steps + int(self._progress.steps)

    @property
    def head(self) -> int:
        return int(self._progress.head) - self._origin

    @property
    def state(self) -> Values:
        return self.program.states.unpack(self._state)

    def cell(self, position: int) -> Values:
        return self.program.cells.unpack(self.raw(range(position, position + 1)))

    def extent(self) -> range:
        return range(-self._origin, len(self._tape) // self._size - self._origin)

    def track(self, field: int, positions: range) -> list[Value]:
        return self.program.cells.column(self.raw(positions), field)

    def raw(self, positions: range) -> bytearray:
        """The packed cells at consecutive positions."""
        with self._lock:
            extent, origin = self.extent(), self._origin
            first, stop = max(positions.start, extent.start), min(positions.stop, extent.stop)
            if first >= stop:
                return bytearray(self._blank * len(positions))
            data = self._tape[(first + origin) * self._size : (stop + origin) * self._size]
        data[:0] = self._blank * (first - positions.start)
        data += self._blank * (positions.stop - stop)
        return data

    def advance(self, steps: int, watching: bool = False) -> None:
        """If `watching`, also stops after a step that changes a field which the program watches."""
        progress = self._progress
        with self._lock:
            while steps > 0:
                if progress.steps > MOST_COUNTED_STEPS:
                    self._carried_steps, progress.steps = self._carried_steps + progress.steps, 0
                self._reach_head()
                before = progress.steps
                if not self._run_once(steps, watching):
                    return
                steps -= progress.steps - before

    def fault(self, state: Values, cell: Values, move: int) -> None:
        packed_state, packed_cell = self.program.states.pack(state), self.program.cells.pack(cell)
        with self._lock:
            self._reach_head()
            start = self._progress.head * self._size
            self._state[:] = packed_state
            self._tape[start : start + self._size] = packed_cell
            self._progress.head += move
            self._progress.steps += 1

    def copy(self) -> Self:
        with self._lock:
            twin = copy.copy(self)
            twin._state, twin._tape = self._state.copy(), self._tape.copy()
            twin._progress = Progress(self._progress.steps, self._progress.head)
        twin._lock = threading.RLock()
        return twin

    def _run_once(self, steps: int, watching: bool) -> bool:
        """One call into C, for at most that many steps. False if `advance` must stop there."""
        program, progress = self.program, self._progress
        before, most = progress.steps, min(steps, STEPS_PER_CALL)
        if program.run(progress, self._state, self._tape, most, watching):
            return False
        return progress.steps - before == most or not self._holds_head()

    def _holds_head(self) -> bool:
        return bool(0 <= self._progress.head * self._size < len(self._tape))

    def _reach_head(self) -> None:
        if not self._holds_head():
            self._grow(leftward=self._progress.head < 0)

    def _grow(self, leftward: bool, least: int = 256) -> None:
        size, limit = len(self._tape) // self._size, self.program.model.most_cells
        more = min(size // 2 + least, limit - size)
        if more <= 0:
            raise TapeFull(f"the tape passes the limit of {limit:,} cells")
        if leftward:
            self._tape[:0] = self._blank * more
            self._origin += more
            self._progress.head += more
        else:
            self._tape += self._blank * more
