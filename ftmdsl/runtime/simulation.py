"""The simulator's run loop.

A machine mostly does the same thing to the same stretch of tape again and again. So the
tape is cut into blocks, and a crossing, from where the head enters a block to where it
leaves, is stepped through once. When the same state enters an equal block at the same
place, the result is replayed.
"""

from __future__ import annotations

import copy
from typing import Any

from ftmdsl.runtime.interface import Trap

BLOCK = 16
REMEMBERED_CROSSINGS = 50_000


class TapeFull(Exception):
    """The tape would pass its limit."""


class Block:
    """BLOCK cells. Equal blocks are mostly one object, which is quick to hash."""

    __slots__ = ("cells",)

    def __init__(self, cells: tuple[Any, ...]) -> None:
        self.cells = cells


class Entry:
    """A state and a place in a block, with what came of it on each block so far."""

    __slots__ = ("crossings", "offset", "state")

    def __init__(self, state: Any, offset: int) -> None:
        self.state = state
        self.offset = offset
        self.crossings: dict[Block, Any] = {}


class Simulation:
    """States and cells are tuples in field order."""

    def __init__(
        self, transition: Any, state: Any, blank: Any, cells: Any, most_cells: int
    ) -> None:
        self.steps = 0
        self._transition = transition
        self._most_blocks = most_cells // BLOCK
        self._blocks: dict[Any, Block] = {}
        self._entries: dict[Any, Entry] = {}
        self._crossings = 0
        self._blank = self._block((blank,) * BLOCK)
        padded = (*cells, *[blank] * (BLOCK - len(cells) % BLOCK))
        starts = range(0, len(padded), BLOCK)
        self._tape = [self._block(padded[start : start + BLOCK]) for start in starts]
        self._origin = self._index = 0
        self._at = self._entry(state, 0)

    @property
    def state(self) -> Any:
        return self._at.state

    @property
    def head(self) -> int:
        return (self._index - self._origin) * BLOCK + self._at.offset

    def cell(self, position: int) -> Any:
        index = position // BLOCK + self._origin
        block = self._tape[index] if 0 <= index < len(self._tape) else self._blank
        return block.cells[position % BLOCK]

    def extent(self) -> range:
        """Positions outside which the tape is blank."""
        used = [n for n, block in enumerate(self._tape) if block is not self._blank]
        first, stop = (used[0], used[-1] + 1) if used else (self._origin,) * 2
        return range((first - self._origin) * BLOCK, (stop - self._origin) * BLOCK)

    def track(self, field: int, positions: range) -> list[Any]:
        return [self.cell(position)[field] for position in positions]

    def copy(self) -> Simulation:
        twin = copy.copy(self)
        twin._tape = self._tape.copy()
        return twin

    def fault(self, state: Any, cell: Any, move: int) -> None:
        self._grow()
        cells = list(self._tape[self._index].cells)
        cells[self._at.offset] = cell
        self._tape[self._index] = self._block(tuple(cells))
        shift, offset = divmod(self._at.offset + move, BLOCK)
        self._index += shift
        self._at = self._entry(state, offset)
        self.steps += 1

    def advance(self, steps: int) -> None:
        """Stops early before a step that halts or traps."""
        goal = self.steps + steps
        while self.steps < goal:
            self._replay(goal)
            self._grow()
            if not self._cross(goal):
                return

    def _replay(self, goal: int) -> None:
        tape, index, at, left = self._tape, self._index, self._at, goal - self.steps
        size = len(tape)
        try:
            while 0 <= index < size:
                block, entry, shift, cost = at.crossings[tape[index]]
                if cost > left:
                    break
                tape[index] = block
                at = entry
                index += shift
                left -= cost
        except KeyError:
            pass
        finally:
            self._index, self._at, self.steps = index, at, goal - left

    def _cross(self, goal: int) -> bool:
        """Step until the head leaves its block. False if it stops inside."""
        before, transition = self._tape[self._index], self._transition
        cells, state, offset = list(before.cells), self._at.state, self._at.offset
        cost, most = 0, goal - self.steps
        while cost < most and 0 <= offset < BLOCK:
            try:
                result = transition(state, cells[offset])
            except Trap:
                break
            if result is None:
                break
            state, cells[offset], move = result
            offset += move
            cost += 1
        shift, offset = divmod(offset, BLOCK)
        block, entry = self._block(tuple(cells)), self._entry(state, offset)
        if shift:
            self._at.crossings[before] = block, entry, shift, cost
        self._tape[self._index], self._at = block, entry
        self._index += shift
        self.steps += cost
        self._crossings += 1
        if self._crossings % REMEMBERED_CROSSINGS == 0:
            self._forget()
        return shift != 0

    def _grow(self) -> None:
        size = len(self._tape)
        if 0 <= self._index < size:
            return
        more = [self._blank] * min(size // 2 + 1, self._most_blocks - size)
        if not more:
            limit = self._most_blocks * BLOCK
            raise TapeFull(f"the tape passes the limit of {limit:,} cells")
        if self._index < 0:
            shift = len(more)
            self._tape[:0] = more
            self._origin += shift
            self._index += shift
        else:
            self._tape += more

    def _block(self, cells: tuple[Any, ...]) -> Block:
        return self._blocks.setdefault(cells, Block(cells))

    def _entry(self, state: Any, offset: int) -> Entry:
        return self._entries.setdefault((state, offset), Entry(state, offset))

    def _forget(self) -> None:
        for entry in self._entries.values():
            entry.crossings.clear()
        self._entries = {}
        self._blocks = {self._blank.cells: self._blank}
