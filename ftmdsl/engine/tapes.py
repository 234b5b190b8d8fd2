"""Runs a machine with several tapes, one step at a time, with each tape kept apart.

Laid out as tracks of one tape, a step would cost a walk from head to head. Here it costs the same
wherever the heads are. The engine gives only the step itself, as a `Stepper`.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, Protocol, Self

from ftmdsl.model.domain import Value
from ftmdsl.model.model import Model, Values
from ftmdsl.runtime.interface import Trap
from ftmdsl.runtime.simulation import TapeFull

_MARGIN = 64  # blank cells on each side of a new tape
_CELLS_COMPARED_AT_ONCE = 4096


class Stepper(Protocol):
    """Makes steps, and says how cells are stored: as bytes, or as a flat list of their values.

    Either way, the scanned cells of all the tapes, joined in order, are one stored cell.
    """

    model: Model
    size: int  # of that stored cell, in items

    def pack(self, cell: Values) -> Any: ...

    def unpack(self, items: Any) -> Values: ...

    def column(self, field: int) -> range:
        """Which of a stored cell's items hold a field."""

    def unpack_column(self, items: Any, field: int) -> list[Value]:
        """The field's values, from those items of many cells."""

    def run(self, state: Values, tapes: Sequence[Tape], most: int) -> tuple[Values, int]:
        """The new state and the number of steps made, which is 0 only at a halt or a trap.

        It stops once a head has left the cells that its tape stores.
        """


class Tape:
    """A stretch of cells around the head, each `width` items long. All the rest are blank."""

    def __init__(self, blank: Any, cells: Sequence[Any]) -> None:
        self.blank = blank
        self.width = len(blank)
        self.items = _joined([blank * _MARGIN, *cells, blank * _MARGIN])
        self.stored = range(-_MARGIN, len(cells) + _MARGIN)
        self.head = 0

    def read(self, positions: range) -> Any:
        """The items of those consecutive cells."""
        start = min(max(positions.start, self.stored.start), positions.stop)
        stop = max(min(positions.stop, self.stored.stop), start)
        inside = self.items[self.index(start) : self.index(stop)]
        return (
            self.blank * (start - positions.start) + inside + self.blank * (positions.stop - stop)
        )

    def index(self, position: int) -> int:
        return (position - self.stored.start) * self.width

    def reach(self, position: int, most_cells: int) -> None:
        """Makes sure that the cell is stored."""
        while position not in self.stored:
            start, stop = self.stored.start, self.stored.stop
            more = min(len(self.stored), most_cells - len(self.stored))
            if more <= 0:
                raise TapeFull(f"a tape passes the limit of {most_cells:,} cells")
            if position < start:
                self.items, self.stored = self.blank * more + self.items, range(start - more, stop)
            else:
                self.items, self.stored = self.items + self.blank * more, range(start, stop + more)

    def written(self) -> range:
        """From the first cell that is not blank to the last."""
        cells, size = self.stored, _CELLS_COMPARED_AT_ONCE
        while size:
            blanks = self.blank * size
            while len(cells) >= size and self.read(cells[:size]) == blanks:
                cells = cells[size:]
            while len(cells) >= size and self.read(cells[-size:]) == blanks:
                cells = cells[:-size]
            size //= 2
        return cells

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.items = self.items.copy()
        return twin


class TapesCore:
    """A `Core` whose `head` is the first one. Its cell n is made of cell n of every tape."""

    def __init__(self, stepper: Stepper, cells: Iterable[Values]) -> None:
        cells = list(cells)
        model = stepper.model
        self.steps = 0
        self.state = model.start
        self._stepper = stepper
        starts = [stepper.column(tape.fields[0].position).start for tape in model.tapes[1:]]
        self._parts = [slice(*ends) for ends in pairwise([0, *starts, stepper.size])]
        blank, packed = stepper.pack(model.blank), list(map(stepper.pack, cells))
        self.tapes = [Tape(blank[part], [cell[part] for cell in packed]) for part in self._parts]

    @property
    def head(self) -> int:
        return self.tapes[0].head

    def cell(self, position: int) -> Values:
        return self._cell_of([position] * len(self.tapes))

    def scanned(self) -> Values:
        """The cells under the heads, as one."""
        return self._cell_of([tape.head for tape in self.tapes])

    def extent(self) -> range:
        used = [cells for tape in self.tapes if (cells := tape.written())] or [range(0)]
        return range(min(each.start for each in used), max(each.stop for each in used))

    def track(self, field: int, positions: Sequence[int]) -> list[Value]:
        if not isinstance(positions, range) or positions.step != 1:
            return [self.cell(position)[field] for position in positions]
        if positions[self._stepper.model.most_cells :]:
            limit = self._stepper.model.most_cells
            raise TapeFull(f"the cells to be listed pass the limit of {limit:,}")
        number = self._stepper.model.cell_fields[field].tape
        tape, column = self.tapes[number], self._stepper.column(field)
        items = tape.read(positions)
        wanted = items[: len(positions) * len(column)]
        for offset, item in enumerate(column):
            wanted[offset :: len(column)] = items[item - self._parts[number].start :: tape.width]
        return self._stepper.unpack_column(wanted, field)

    def advance(self, steps: int) -> None:
        goal, made = self.steps + steps, None
        while self.steps < goal and made != 0:
            for tape in self.tapes:
                tape.reach(tape.head, self._stepper.model.most_cells)
            self.state, made = self._stepper.run(self.state, self.tapes, goal - self.steps)
            self.steps += made

    def fault(self, state: Values, cell: Values, move: int) -> None:
        """Writes `cell(head)`, and moves only the first head."""
        packed, head = self._stepper.pack(cell), self.head
        for tape, part in zip(self.tapes, self._parts, strict=True):
            tape.reach(head, self._stepper.model.most_cells)
            tape.items[tape.index(head) : tape.index(head + 1)] = packed[part]
        self.tapes[0].head += move
        self.state = state
        self.steps += 1

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.tapes = [tape.copy() for tape in self.tapes]
        return twin

    @property
    def is_native(self) -> bool:
        return not isinstance(self._stepper, PythonStepper)

    def snapshot(self) -> tuple[int, Values, list[Tape]]:
        return self.steps, self.state, self.tapes

    def restore(self, snapshot: tuple[int, Values, list[Tape]]) -> None:
        self.steps, self.state, self.tapes = snapshot

    def _cell_of(self, positions: Sequence[int]) -> Values:
        pairs = zip(self.tapes, positions, strict=True)
        parts = [tape.read(range(position, position + 1)) for tape, position in pairs]
        return self._stepper.unpack(_joined(parts))


def _joined(parts: Sequence[Any]) -> Any:
    whole = parts[0].copy()
    for part in parts[1:]:
        whole += part
    return whole


class PythonStepper:
    """`transition` is that of `with_moves_in_state(model)`."""

    def __init__(self, model: Model, transition: Callable[..., Any]) -> None:
        self.model = model
        self.size = len(model.cell_fields)
        self._transition = transition

    def pack(self, cell: Values) -> list[Value]:
        return list(cell)

    def unpack(self, items: list[Value]) -> Values:
        return tuple(items)

    def column(self, field: int) -> range:
        return range(field, field + 1)

    def unpack_column(self, items: list[Value], field: int) -> list[Value]:
        return items

    def run(self, state: Values, tapes: Sequence[Tape], most: int) -> tuple[Values, int]:
        own, no_moves = len(state), (0,) * (len(tapes) - 1)
        # No head can leave its stored cells in fewer steps than these.
        for tape in tapes:
            most = min(most, tape.head - tape.stored.start + 1, tape.stored.stop - tape.head)
        for made in range(most):
            scanned: list[Value] = []
            for tape in tapes:
                at = (tape.head - tape.stored.start) * tape.width
                scanned += tape.items[at : at + tape.width]
            try:
                result = self._transition(state + no_moves, tuple(scanned))
            except Trap:
                result = None
            if result is None:
                return state, made
            with_moves, cell, first_move = result
            state, written = with_moves[:own], 0
            for tape, move in zip(tapes, (first_move, *with_moves[own:]), strict=True):
                at = (tape.head - tape.stored.start) * tape.width
                tape.items[at : at + tape.width] = cell[written : written + tape.width]
                written += tape.width
                tape.head += move
        return state, most
