"""Runs a machine with a full table by leaps while they pay, and by plain steps otherwise.

leaping.c makes the leaps. Either way the configuration is the same, so only speed is decided here.
"""

import ctypes
from collections.abc import Sequence
from typing import NamedTuple, Self

from ftmdsl.engine.native.core import MOST_COUNTED_STEPS, STEPS_PER_CALL, NativeCore, address
from ftmdsl.engine.native.tabulated import TabulatedProgram
from ftmdsl.model.model import Values

_LEAF_BYTES = 8
_CROSSING_BYTES = 24
# The time of Python's part in one leap, and of clearing one slot of a memo, in plain steps.
_CALL_WORK = 2_000
_SLOT_WORK = 5


class Tuning(NamedTuple):
    """Work is counted in the time of one plain step. Tests shrink these, to leap early."""

    level: int = 6  # of the largest blocks
    least_steps: int = 2**13  # that are worth a leap
    least_stake: int = 2**13  # the work that a first try at leaping may lose
    patience: int = 16  # plain steps before a try, for each unit of work that it may lose
    least_slots: int = 2**11  # eight times the leaves of a largest block, or more
    most_slots: int = 2**19


_USUAL = Tuning()


class Memo(ctypes.Structure):
    """As in memo.c."""

    _fields_ = (
        ("contents", ctypes.c_void_p),
        ("crossings", ctypes.c_void_p),
        ("slots", ctypes.c_uint32),
        ("contents_used", ctypes.c_uint32),
        ("crossings_used", ctypes.c_uint32),
        ("is_full", ctypes.c_bool),
    )

    def __init__(self, slots: int) -> None:
        self._tables = bytearray(slots * _LEAF_BYTES), bytearray(slots * _CROSSING_BYTES)
        super().__init__(*map(address, self._tables), slots)
        # Work takes this many times longer once the tables outgrow the processor's cache.
        self.slowness = min(4, 1 + slots // 2**16)


class LeapingCore(NativeCore):
    """Leaps spend credit on their work and earn it back with their steps.

    When it runs out the run rests, with plain steps, and then tries again with twice the stake.
    """

    program: TabulatedProgram

    def __init__(
        self, program: TabulatedProgram, cells: Sequence[Values], tuning: Tuning = _USUAL
    ) -> None:
        super().__init__(program, cells)
        self._tuning = tuning
        self._width = (_LEAF_BYTES << tuning.level) // self._size
        self._grid = 0  # a position where a largest block starts
        self._rest(tuning.least_stake)

    def copy(self) -> Self:
        twin = super().copy()
        twin._memo = None
        return twin

    def _rest(self, stake: int) -> None:
        self._credit = self._stake = min(stake, STEPS_PER_CALL)
        self._plain_steps = 1 + self._stake * self._tuning.patience
        self._memo: Memo | None = None

    def _run_once(self, steps: int, watching: bool) -> bool:
        if self._plain_steps > 0:
            before = self._progress.steps
            may_go_on = super()._run_once(min(steps, self._plain_steps), watching)
            self._plain_steps -= self._progress.steps - before
            return may_go_on
        if steps < self._tuning.least_steps:
            return super()._run_once(steps, watching)
        self._leap(min(steps, MOST_COUNTED_STEPS))
        return True

    def _leap(self, most: int) -> None:
        self._make_room()
        memo, progress = self._memo_with_room(), self._progress
        origin = (self._grid + self._origin) % self._width
        count = max(0, (len(self._tape) // self._size - origin) // self._width)
        blocks = bytearray(4 * count + 1)
        before = progress.steps
        work = self.program.library.ftmdsl_leap(
            *(self.program.table, progress, address(self._state), address(self._tape)),
            *(origin, address(blocks), count, self._tuning.level),
            *(ctypes.byref(memo), most, max(self._credit, self._stake) // memo.slowness),
        )
        steps = progress.steps - before
        self._credit += steps - work * memo.slowness - _CALL_WORK
        # A leap makes no step at a halt, a trap or the tape's limit. Plain steps tell which.
        if self._credit <= 0 or not steps:
            self._rest(2 * self._stake)
        elif self._credit > STEPS_PER_CALL:
            self._credit, self._stake = STEPS_PER_CALL, self._tuning.least_stake

    def _make_room(self) -> None:
        """Leaps need the head's whole block. Near the limit, only cells in use are added."""
        size = len(self._tape) // self._size
        if size + 2 * self._width < self.program.model.most_cells // 4:
            if self._progress.head < self._width:
                self._grow(leftward=True, least=self._width)
            if self.head + self._width > self.extent().stop:
                self._grow(leftward=False, least=self._width)

    def _memo_with_room(self) -> Memo:
        if self._memo is not None and not self._memo.is_full:
            return self._memo
        slots = self._tuning.least_slots if self._memo is None else 4 * self._memo.slots
        self._memo = None  # frees the old one first
        self._memo = Memo(min(slots, self._tuning.most_slots))
        self._credit -= _SLOT_WORK * self._memo.slots
        # A head that lingers should not straddle a border. A third is far from them at every level.
        self._grid = self.head - self._width // 3
        return self._memo
