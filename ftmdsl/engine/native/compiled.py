"""A program for a machine too large to tabulate: its rules themselves, compiled to C."""

import ctypes
import struct
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from ftmdsl import limits
from ftmdsl.backends.c import render as c
from ftmdsl.backends.value_layout import Layout
from ftmdsl.engine.native.groups import first_fields, with_flags
from ftmdsl.engine.native.library import Column
from ftmdsl.engine.native.program import Program
from ftmdsl.engine.native.toolchain import load_library
from ftmdsl.engine.starting_tape import EncodedTape
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.field import Field
from ftmdsl.model.model import If, Model, Values, statements
from ftmdsl.source import Span

_FORMATS = {8: "b", 16: "h", 32: "i", 64: "q"}
_FEW_CELLS = 16  # A longer track often holds one value throughout.
_SIGN_BYTE = 0x80  # `empty` is stored as the lowest number, so a track without this byte has none.
# Libraries are loaded once for each content, so equal programs share their flags for branches.
_coverage_lock = threading.RLock()


class StructCodec:
    """Stores a state or cell as the generated C does, with room after it for one-byte flags."""

    def __init__(self, layout: Layout, fields: Sequence[Field], flags: int = 0) -> None:
        widths = [layout.width(field.domain) for field in fields]
        self._formats = "".join(_FORMATS[width] for width in widths)
        # A repeat count of 0 pads the end as C pads a struct.
        ending = f"{flags}x0{_FORMATS[max(widths)]}" if widths else "x"
        self._struct = struct.Struct(self._formats + ending)
        self.size = self._struct.size
        self.flags_offset = struct.calcsize(self._formats or "x")
        self._columns = [
            Column(struct.calcsize(self._formats[: n + 1]) - width // 8, width // 8)
            for n, width in enumerate(widths)
        ]
        self._number = layout.number
        self._only_empty = {layout.empty: None}
        # For each field whose numbers are not all its values: those that stand for something else.
        meanings = {position: _meanings(layout, field) for position, field in enumerate(fields)}
        self._meanings = {position: each for position, each in meanings.items() if each}

    def pack(self, values: Values) -> bytes:
        numbers = list(values)
        for position in self._meanings:
            numbers[position] = self._number(values[position])
        return self._struct.pack(*numbers)

    def unpack(self, data: bytes) -> Values:
        values = list(self._struct.unpack(data))
        for position, meanings in self._meanings.items():
            if values[position] in meanings:
                values[position] = meanings[values[position]]
        return tuple(values)

    def picker(self, fields: Sequence[int]) -> Callable[[bytes], Values]:
        """As `unpack`, but quicker, for a few fields that have few values."""
        stored, layout = sorted(fields), "="
        for field in stored:
            gap = self._columns[field].offset - struct.calcsize(layout)
            layout += f"{gap}x{self._formats[field]}"
        unpack = struct.Struct(layout).unpack_from

        @lru_cache(maxsize=1024)
        def values(numbers: tuple[int, ...]) -> Values:
            pairs = zip(stored, numbers, strict=True)
            found = {field: self._meanings.get(field, {}).get(n, n) for field, n in pairs}
            return tuple(found[field] for field in fields)

        return lambda data: values(unpack(data))

    def column(self, field: int) -> Column:
        return self._columns[field]

    def unpack_column(self, data: bytes, field: int) -> list[Value]:
        code: Any = self._formats[field]
        view, meanings = memoryview(data).cast(code), self._meanings.get(field, {})
        if len(view) > _FEW_CELLS and data == data[: view.itemsize] * len(view):
            return [meanings.get(view[0], view[0])] * len(view)
        numbers: list[Any] = view.tolist()
        if not meanings or (meanings == self._only_empty and _SIGN_BYTE not in data):
            return numbers
        return list(map(meanings.get, numbers, numbers))


def _meanings(layout: Layout, field: Field) -> dict[int, Value]:
    if field.domain.kind is not Kind.INT:
        return {layout.number(value): value for value in field.values}
    return {layout.empty: None} if field.type.nullable else {}


class CompiledProgram(Program):
    def __init__(self, model: Model, watched: Sequence[Field] = (), coverage: bool = False) -> None:
        """Its runs can stop when a `watched` field changes. `coverage` notes the branches taken."""
        chains = [each for each in statements(model.body) if isinstance(each, If) and coverage]
        spans = (branch.span for chain in chains for branch in chain.branches)
        self.branches = [span for span in dict.fromkeys(spans) if span]
        with limits.deep_recursion():
            flagged = with_flags(model)
            self._rules = load_library(c.render_library(flagged, watched, self.branches))
        layout, later_groups = Layout(flagged), first_fields(model)[1:]
        self._number = layout.number
        states = StructCodec(layout, model.state_fields, flags=len(later_groups))
        self.unpack_watched = states.picker([field.position for field in watched])
        starts = [0, *(states.column(field).offset for field in later_groups), states.flags_offset]
        code = {"rules": ctypes.cast(self._rules.ftmdsl_run, ctypes.c_void_p).value}
        if self.branches:
            self.lock = _coverage_lock
            flags = ctypes.c_ubyte * len(self.branches)
            self._reached = flags.in_dll(self._rules, "ftmdsl_reached")
            code |= {"reached": ctypes.addressof(self._reached), "branches": len(self.branches)}
        super().__init__(model, states, StructCodec(layout, model.cell_fields), starts, **code)

    def packed(self, cells: Iterable[Values], width: int) -> Iterator[tuple[int, bytes]]:
        if not isinstance(cells, EncodedTape):
            yield from super().packed(cells, width)
            return
        room = ctypes.create_string_buffer(width * self.cells.size)
        for block, symbol in enumerate(cells.symbols):
            for offset in range(0, cells.block_cells, width):
                count = min(width, cells.block_cells - offset)
                numbers = map(ctypes.c_int64, (self._number(symbol), block, offset, count))
                if (written := self._rules.ftmdsl_encode(room, *numbers)) < count:
                    cells.cell(block, offset + written)
                    raise AssertionError("the C trapped where the model does not")
                yield block * cells.block_cells + offset, room.raw[: count * self.cells.size]

    def take_reached(self) -> set[Span]:
        """The branches that this process has taken since the last call, in steps or in leaps."""
        if not self.branches:
            return set()
        with _coverage_lock:
            flags = bytes(self._reached)
            ctypes.memset(self._reached, 0, len(flags))
        return {span for span, flag in zip(self.branches, flags, strict=True) if flag}
