"""A machine as the native engine takes it. tabulated.py and compiled.py make the two kinds."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol

from ftmdsl.engine.native.library import Column, Description, library
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Model, Values


class Codec(Protocol):
    """Between a state or a cell, and the bytes that stand for it."""

    @property
    def size(self) -> int: ...

    def pack(self, values: Values) -> bytes: ...

    def unpack(self, data: bytes) -> Values: ...

    def column(self, field: int) -> Column:
        """Which of the bytes hold a field."""

    def unpack_column(self, data: bytes, field: int) -> list[Value]:
        """The field's values, from those bytes of many cells."""


class Program:
    """Never changed once made, so runs in any thread can share it."""

    # Set if its runs write to something that they share, and so must take turns.
    lock: "threading.RLock | None" = None

    # From a packed state to the fields at whose changes a run can stop.
    unpack_watched: Callable[[bytes], Values]

    def __init__(
        self, model: Model, states: Codec, cells: Codec, group_starts: Sequence[int], **code: Any
    ) -> None:
        """`code` gives the rest of a Description: a table, or compiled rules."""
        self.model = model
        self.states = states
        self.cells = cells
        self.library = library()
        self.description = Description(
            blank=cells.pack(model.blank),
            cell_size=cells.size,
            state_size=states.size,
            code_cells=model.code.period if model.code else 1,
            groups=len(group_starts) - 1,
            group_start=tuple(group_starts),
            **code,
        )

    def packed(self, cells: Iterable[Values], width: int) -> Iterator[tuple[int, bytes]]:
        """A starting tape in pieces of at most that many cells, each with its first position."""
        listed = list(cells)
        for start in range(0, len(listed), width):
            yield start, b"".join(map(self.cells.pack, listed[start : start + width]))
