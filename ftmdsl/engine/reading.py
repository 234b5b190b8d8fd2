"""Reads a tape on any engine, by the native engine's quicker ways where there are some."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, overload

from ftmdsl.engine.core import Core
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.tapes import Tape, TapesCore
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Values


def contents(core: Core, positions: range) -> bytes | tuple[Values, ...]:
    """Something that is equal for two stretches of tape only if their cells are."""
    if isinstance(core, NativeCore):
        return core.raw(positions)
    return tuple(map(core.cell, positions))


def written_cells(core: Core) -> range:
    """From the first cell that is not blank to the last."""
    cells = core.extent()
    if isinstance(core, NativeCore | TapesCore):
        return cells
    blank: Values = core.cell(cells.stop)
    while cells and core.cell(cells[0]) == blank:
        cells = cells[1:]
    while cells and core.cell(cells[-1]) == blank:
        cells = cells[:-1]
    return cells


def scanned(core: Core) -> Values:
    """The cell under the head or, as one, the cells under the heads."""
    return core.scanned() if isinstance(core, TapesCore) else core.cell(core.head)


class OnlyTape:
    """The tape of a machine that has one, to be read as a `Tape` is."""

    def __init__(self, core: Core) -> None:
        self._core = core

    @property
    def head(self) -> int:
        return self._core.head

    def read(self, positions: range) -> bytes | tuple[Values, ...]:
        return contents(self._core, positions)

    def written(self) -> range:
        return written_cells(self._core)


def tapes_of(core: Core) -> Sequence[Tape | OnlyTape]:
    return core.tapes if isinstance(core, TapesCore) else [OnlyTape(core)]


class LongTrack(Sequence[Value]):
    """One field of some cells, read only where it is asked for, since there may be 10^18."""

    def __init__(self, run: Any, field: int, positions: range) -> None:
        """It keeps a native `Run` of its own, since that can be pickled and a core cannot."""
        self._run = run.copy()
        self._field = field
        self._positions = positions

    @property
    def _core(self) -> NativeCore:
        core: NativeCore = self._run.core
        return core

    def __len__(self) -> int:
        return len(self._positions)

    @overload
    def __getitem__(self, index: int) -> Value: ...

    @overload
    def __getitem__(self, index: slice) -> list[Value]: ...

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self._core.track(self._field, self._positions[index])
        return self._core.cell(self._positions[index])[self._field]

    def repeats_until(self, start: int, width: int) -> int:
        """As the function of this name in runtime/tape_text.py."""
        stop = self._core.repetition(self._field, self._positions[start:], width)
        return stop - self._positions.start


class ByName(Mapping[str, Any]):
    """A state or a cell by its fields' names. It is far quicker to make than a dict of them all."""

    __slots__ = ("_positions", "_values")

    def __init__(self, values: Values, positions: Mapping[str, int]) -> None:
        self._values = values
        self._positions = positions

    def __getitem__(self, name: str) -> Any:
        return self._values[self._positions[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)
