"""A run on the native engine. Its tape is a tree in a memo, which it shares with its copies."""

import ctypes
import threading
import time
from array import array
from collections.abc import Iterable, Sequence
from ctypes import byref
from typing import Any, Self

from ftmdsl import limits
from ftmdsl.engine.native.library import Column, Marks, Status, Tuning, Written
from ftmdsl.engine.native.memo import Memo, handle_type
from ftmdsl.engine.native.program import Program
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Values
from ftmdsl.runtime.simulation import TapeFull

# C counts in 64 bits. Python carries the rest of the steps, and no head gets as far as this cell.
_MOST_STEPS_IN_C = 2**61
_FAR_CELL = 2**61 + 2**59
_WRITTEN_LEVEL = 3  # of the largest block for which one write has room
_LEAVES_PER_WRITE = 2**_WRITTEN_LEVEL
_STOPS = frozenset({Status.STOPPED.value, Status.CHANGED.value})


class NativeCore:
    def __init__(
        self, program: Program, cells: Iterable[Values], tuning: Tuning | None = None
    ) -> None:
        tuning = tuning or Tuning.usual(program.cells.size, program.description.code_cells)
        self.program = program
        self._library = program.library
        self._whole_cell = Column(0, program.cells.size)
        self._handle = handle_type(program.states.size)()
        self._memo = Memo(program, tuning, self._handle)
        self._carried_steps = 0
        self._state: Values | None = None  # unpacked when it is first asked for
        width = _LEAVES_PER_WRITE * tuning.leaf_cells
        for start, packed in program.packed(cells, width):
            self._write(start, packed)

    @property
    def steps(self) -> int:
        steps: int = self._handle.steps
        return self._carried_steps + steps

    @property
    def head(self) -> int:
        head: int = self._handle.head
        return head

    @property
    def state(self) -> Values:
        if (state := self._state) is None:
            with self._memo.lock:
                state = self._state = self.program.states.unpack(self._handle.flat_state)
        return state

    def watched(self) -> tuple[Any, ...]:
        """The part of the state that the program watches."""
        with self._memo.lock:
            return self.program.unpack_watched(self._handle.flat_state)

    def cell(self, position: int) -> Values:
        return self.program.cells.unpack(
            self._read(range(position, position + 1), self._whole_cell)
        )

    def extent(self) -> range:
        """From the first cell that is not blank to the last."""
        found = Written()
        self._memo.call(self._library.ftmdsl_extent, self._handle, byref(found))
        return range(found.start, found.stop)

    def track(self, field: int, positions: Sequence[int]) -> list[Value]:
        _check_size(positions, limits.TAPE_VALUES)
        cells = self.program.cells
        return cells.unpack_column(self._read(positions, cells.column(field)), field)

    def raw(self, positions: Sequence[int]) -> bytes:
        """The packed cells at those positions."""
        _check_size(positions, self.program.model.most_cells)
        return self._read(positions, self._whole_cell)

    def written(self, field: int) -> tuple[range, int]:
        """From the first cell whose field is not blank to the last, and how many such there are."""
        column, found = self.program.cells.column(field), Written()
        self._memo.call(self._library.ftmdsl_written, self._handle, byref(column), byref(found))
        return range(found.start, found.stop), found.count

    def repetition(self, field: int, positions: range, width: int) -> int:
        """The position up to which a field repeats its first `width` values there, at most 64.

        The positions must be within the extent.
        """
        column, stop = self.program.cells.column(field), ctypes.c_int64(positions.stop)
        arguments = byref(column), positions.start, width, byref(stop)
        self._memo.call(self._library.ftmdsl_repetition, self._handle, *arguments)
        return stop.value

    def advance(self, steps: int, watching: bool = False) -> None:
        """If `watching`, also stops after a step that changes a field which the program watches."""
        memo, handle = self._memo, self._handle
        while steps > 0:
            with memo.lock:
                memo.give_window(handle)
                self._state, before = None, handle.steps
                if before > _MOST_STEPS_IN_C:
                    self._carried_steps, handle.steps, before = self._carried_steps + before, 0, 0
                most = steps if steps < _MOST_STEPS_IN_C else _MOST_STEPS_IN_C
                status = self._library.ftmdsl_advance(memo.address, byref(handle), most, watching)
                if status in _STOPS:
                    return
                steps -= handle.steps - before
                if handle.lap:
                    self._carried_steps += steps - steps % handle.lap
                    steps %= handle.lap
                if status:
                    memo.attend(status)
            if steps and threading.active_count() > 1:
                # Locks are not fair. Without a pause, no other thread would ever get this one.
                time.sleep(1e-4)

    def advance_counting(self, steps: int, count: int, steady: int) -> list[tuple[int, int, int]]:
        """As `advance` when it is watching, but it may pass changes at which the watched field
        `count` goes up and `steady` stays. Gives the steps, the head and the count after each.

        Ctrl-C waits for it, so the steps should be no more than some millions.
        """
        memo, handle, marks = self._memo, self._handle, Marks()
        column = self.program.states.column
        fields = byref(column(count)), byref(column(steady))
        with memo.lock:
            memo.give_window(handle)
            self._state, carried, goal = None, self._carried_steps, handle.steps + steps
            call = self._library.ftmdsl_advance_counting
            if call(memo.address, byref(handle), steps, *fields, byref(marks)) not in _STOPS:
                self.advance(goal - handle.steps, watching=True)
        numbers = iter(marks.numbers[: 3 * marks.length])
        return [(carried + step, next(numbers), next(numbers)) for step in numbers]

    def fault(self, state: Values, cell: Values, move: int) -> None:
        packed = self.program.states.pack(state), self.program.cells.pack(cell)
        with self._memo.lock:
            self._state = None
            self._memo.call(self._library.ftmdsl_fault, self._handle, *packed, move)

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        with self._memo.lock:
            self._memo.close_window()
            vars(twin).update(vars(self), _handle=self._handle.copy())
            self._memo.handles.add(twin._handle)
        return twin

    def snapshot(self) -> tuple[int, int, Values, list[Any]]:
        """It lists each distinct block of the tape once, so 10^18 cells may take a few kilobytes.

        A piece is either a position with its packed cells, or a level with two leaves: the block
        at the second repeats that at the first.
        """
        pieces: list[Any] = []
        first_leaves: dict[tuple[int, int], int] = {}
        place = (ctypes.c_int64 * 3)()

        def visit(level: int, leaf: int) -> None:
            self._memo.call(self._library.ftmdsl_find_block, self._handle, level, leaf, place)
            number, start, stop = place
            if (first := first_leaves.setdefault((level, number), leaf)) != leaf:
                pieces.append((level, first, leaf))
            elif level <= _WRITTEN_LEVEL:
                pieces.append((start, self._read(range(start, stop), self._whole_cell)))
            else:
                visit(level - 1, leaf)
                visit(level - 1, leaf + 2 ** (level - 1))

        # A collection in another thread would renumber the blocks.
        with self._memo.lock:
            self._memo.close_window()
            visit(self._handle.level, -(2**self._handle.level))
            visit(self._handle.level, 0)
            return self.steps, self.head, self.state, pieces

    def restore(self, snapshot: tuple[int, int, Values, list[Any]]) -> None:
        """Onto a new core, whose tuning cuts the tape into the same leaves."""
        steps, head, state, pieces = snapshot
        for piece in pieces:
            if isinstance(piece[1], bytes):
                self._write(*piece)
            else:
                self._memo.call(self._library.ftmdsl_repeat_block, self._handle, *piece)
        self.fault(state, self.cell(0), 0)
        self._carried_steps, self._handle.steps, self._handle.head = steps, 0, head

    def _write(self, start: int, packed: bytes) -> None:
        stop = start + len(packed) // self.program.cells.size
        self._memo.call(self._library.ftmdsl_write, self._handle, start, stop, packed)

    def _read(self, positions: Sequence[int], column: Column) -> bytes:
        if not positions:
            return b""
        out = bytearray(len(positions) * column.size)
        wanted = byref(column), byref(ctypes.c_char.from_buffer(out))
        if isinstance(positions, range) and _suits_c(positions):
            arguments = positions.start, positions.stop, positions.step, *wanted
            self._memo.call(self._library.ftmdsl_read, self._handle, *arguments)
        else:
            if min(positions) < -_FAR_CELL or max(positions) > _FAR_CELL:
                positions = [max(-_FAR_CELL, min(each, _FAR_CELL)) for each in positions]
            listed = array("q", positions).tobytes()
            self._memo.call(
                self._library.ftmdsl_gather, self._handle, listed, len(positions), *wanted
            )
        return bytes(out)


def _suits_c(cells: range) -> bool:
    return cells.start >= -_FAR_CELL and cells.stop <= _FAR_CELL and 0 < cells.step <= _FAR_CELL


def _check_size(positions: Sequence[int], most: int) -> None:
    """A tape can be far longer than any list of its cells."""
    if positions[most:]:
        raise TapeFull(f"the cells to be listed pass the limit of {most:,}")
