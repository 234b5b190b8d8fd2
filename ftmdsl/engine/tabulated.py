"""The native engine for machines with a full table: one C loop serves them all."""

import ctypes
import struct
from collections.abc import Sequence
from functools import cache
from typing import Any

from ftmdsl.engine.native import Progress, address
from ftmdsl.engine.toolchain import load_library
from ftmdsl.locations import PACKAGE
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, all_values, tabulate
from ftmdsl.model.field import Field
from ftmdsl.model.machine import Model, Values

_TRANSITION = struct.Struct("iHh")


class NumberingCodec:
    def __init__(self, fields: Sequence[Field], code: str, stride: int = 1) -> None:
        self._struct = struct.Struct(code)
        self.size = self._struct.size
        self.numbers = {each: n * stride for n, each in enumerate(all_values(fields))}
        self._values = {number: each for each, number in self.numbers.items()}

    def pack(self, values: Values) -> bytes:
        return self._struct.pack(self.numbers[values])

    def unpack(self, data: bytes | bytearray) -> Values:
        return self._values[self._struct.unpack(data)[0]]

    def column(self, data: bytes | bytearray, field: int) -> list[Value]:
        code: Any = self._struct.format
        values = {number: each[field] for number, each in self._values.items()}
        return list(map(values.__getitem__, memoryview(data).cast(code)))


class TabulatedProgram:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._library = _library()
        self.cells = NumberingCodec(model.cell_fields, "H")
        self.states = NumberingCodec(model.state_fields, "i", len(self.cells.numbers))
        self._table = bytearray()
        for _, _, outcome in tabulate(model):
            row = (-1, 0, 0)
            if isinstance(outcome, Transition):
                state, cell, move = outcome
                row = self.states.numbers[state], self.cells.numbers[cell], move
            self._table += _TRANSITION.pack(*row)

    def watched_values(self, state: bytearray) -> Values:
        return ()

    def run(
        self, progress: Progress, state: bytearray, tape: bytearray, steps: int, watching: bool
    ) -> None:
        size, most = ctypes.c_int64(len(tape) // self.cells.size), ctypes.c_int64(steps)
        memory = address(self._table), address(state), address(tape)
        self._library.run_table(ctypes.byref(progress), *memory, size, most)


@cache
def _library() -> ctypes.CDLL:
    return load_library((PACKAGE / "engine" / "tabulated.c").read_text(encoding="utf-8"))
