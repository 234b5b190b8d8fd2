"""The native engine for machines too large to tabulate: the rules themselves, compiled."""

import ctypes
import struct
from collections.abc import Callable, Sequence
from typing import Any

from ftmdsl import limits
from ftmdsl.backends.c import render as c
from ftmdsl.backends.value_layout import Layout
from ftmdsl.engine.native.core import Progress, address
from ftmdsl.engine.native.toolchain import load_library
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.field import Field
from ftmdsl.model.model import If, Model, Values, statements
from ftmdsl.source import Span

_FORMATS = {8: "b", 16: "h", 32: "i", 64: "q"}


class StructCodec:
    def __init__(self, layout: Layout, fields: Sequence[Field]) -> None:
        widths = [layout.width(field.domain) for field in fields]
        self._formats = "".join(_FORMATS[width] for width in widths)
        # A repeat count of 0 pads the end as C pads a struct.
        self._struct = struct.Struct(f"{self._formats}0{_FORMATS[max(widths)]}" if widths else "x")
        self.size = self._struct.size
        self._number = layout.number
        readers = {position: _reader(layout, field) for position, field in enumerate(fields)}
        self._readers = {position: reader for position, reader in readers.items() if reader}

    def pack(self, values: Values) -> bytes:
        numbers = list(values)
        for position in self._readers:
            numbers[position] = self._number(values[position])
        return self._struct.pack(*numbers)

    def unpack(self, data: bytes | bytearray) -> Values:
        values = list(self._struct.unpack(data))
        for position, reader in self._readers.items():
            values[position] = reader(values[position])
        return tuple(values)

    def column(self, data: bytes | bytearray, field: int) -> list[Value]:
        code: Any = self._formats[field]
        width = struct.calcsize(code)
        first = struct.calcsize(self._formats[: field + 1]) // width - 1
        numbers: list[Any] = memoryview(data).cast(code)[first :: self.size // width].tolist()
        if field not in self._readers:
            return numbers
        values = {number: self._readers[field](number) for number in set(numbers)}
        return list(map(values.__getitem__, numbers))


def _reader(layout: Layout, field: Field) -> Callable[[int], Value] | None:
    """None for a field whose numbers are its values."""
    if field.domain.kind is not Kind.INT:
        return {layout.number(value): value for value in field.values}.__getitem__
    return (lambda n: None if n == layout.empty else n) if field.type.nullable else None


class CompiledProgram:
    def __init__(self, model: Model, watched: Sequence[Field] = (), coverage: bool = False) -> None:
        self.model = model
        chains = [each for each in statements(model.body) if isinstance(each, If) and coverage]
        spans = (branch.span for chain in chains for branch in chain.branches)
        self.branches = [span for span in dict.fromkeys(spans) if span]
        layout = Layout(model)
        self.states = StructCodec(layout, model.state_fields)
        self.cells = StructCodec(layout, model.cell_fields)
        with limits.deep_recursion():
            self._library = load_library(c.render_library(model, watched, self.branches))

    def run(
        self, progress: Progress, state: bytearray, tape: bytearray, steps: int, watching: bool
    ) -> bool:
        size, most = ctypes.c_int64(len(tape) // self.cells.size), ctypes.c_int64(steps)
        arguments = ctypes.byref(progress), address(state), address(tape), size, most
        return bool(self._library.ftmdsl_run(*arguments, ctypes.c_int(watching)))

    def take_reached(self) -> set[Span]:
        """The branches that this process has taken since the last call."""
        if not self.branches:
            return set()
        flags = (ctypes.c_ubyte * len(self.branches)).in_dll(self._library, "ftmdsl_reached")
        reached = {span for span, flag in zip(self.branches, flags, strict=True) if flag}
        ctypes.memset(flags, 0, len(flags))
        return reached
