"""The native engine for machines with a full table: one C loop serves them all."""

import ctypes
import math
import struct
from collections.abc import Sequence
from functools import cache
from typing import Any

from ftmdsl.engine.native.core import Progress, address
from ftmdsl.engine.native.toolchain import load_library
from ftmdsl.locations import PACKAGE
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition, all_values, tabulate
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model, Values, statements

_C_FILES = ("tabulated.c", "memo.c", "leaping.c")
_TRANSITION = struct.Struct("iHh")
# What memo.c's Crossing and tabulated.c's Transition can hold.
_MOST_PAIRS = 2**20
_MOST_CELL_VALUES = 2**16
# Compiling a statement takes longer than tabulating this many pairs.
_PAIRS_PER_STATEMENT = 16


def is_worth_tabulating(model: Model) -> bool:
    """Small machines are, and larger ones whose rules are little more than a table written out."""
    if model.is_small:
        return True
    fits = model.pairs <= _MOST_PAIRS and _cell_values(model) <= _MOST_CELL_VALUES
    return fits and model.pairs <= _PAIRS_PER_STATEMENT * sum(1 for _ in statements(model.body))


def _cell_values(model: Model) -> int:
    return math.prod(field.type.size for field in model.cell_fields)


class NumberingCodec:
    def __init__(self, fields: Sequence[Field], code: str, stride: int = 1) -> None:
        self._struct = struct.Struct(code)
        self.size = self._struct.size
        self.numbers = {each: n * stride for n, each in enumerate(all_values(fields))}
        self._values = {number: each for each, number in self.numbers.items()}
        self._columns: dict[int, dict[int, Value]] = {}

    def pack(self, values: Values) -> bytes:
        return self._struct.pack(self.numbers[values])

    def unpack(self, data: bytes | bytearray) -> Values:
        return self._values[self._struct.unpack(data)[0]]

    def column(self, data: bytes | bytearray, field: int) -> list[Value]:
        code: Any = self._struct.format
        if field not in self._columns:
            self._columns[field] = {number: each[field] for number, each in self._values.items()}
        return list(map(self._columns[field].__getitem__, memoryview(data).cast(code)))


class TabulatedProgram:
    """Never changed once made, so runs in any thread can share it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        cell_values = _cell_values(model)
        self.cells = NumberingCodec(model.cell_fields, "B" if cell_values <= 256 else "H")
        self.states = NumberingCodec(model.state_fields, "i", cell_values)
        self.library = _library(self.cells.size)
        self.table = b"".join(self._packed(outcome) for _, _, outcome in tabulate(model))

    def run(
        self, progress: Progress, state: bytearray, tape: bytearray, steps: int, watching: bool
    ) -> bool:
        size = len(tape) // self.cells.size
        self.library.ftmdsl_step(self.table, progress, address(state), address(tape), size, steps)
        return False

    def _packed(self, outcome: Outcome) -> bytes:
        if not isinstance(outcome, Transition):
            return _TRANSITION.pack(-1, 0, 0)
        state, cell, move = outcome
        return _TRANSITION.pack(self.states.numbers[state], self.cells.numbers[cell], move)


def c_source(cell_bytes: int) -> str:
    parts = [
        (PACKAGE / "engine" / "native" / name).read_text(encoding="utf-8") for name in _C_FILES
    ]
    return "\n".join([f"#include <stdint.h>\ntypedef uint{8 * cell_bytes}_t Cell;", *parts])


@cache
def _library(cell_bytes: int) -> ctypes.CDLL:
    library = load_library(c_source(cell_bytes))
    pointer, number = ctypes.c_void_p, ctypes.c_int64
    run = pointer, ctypes.POINTER(Progress), pointer, pointer
    library.ftmdsl_step.argtypes = *run, number, number
    library.ftmdsl_step.restype = None
    library.ftmdsl_leap.argtypes = (
        *run,
        number,
        pointer,
        number,
        ctypes.c_int,
        pointer,
        number,
        number,
    )
    library.ftmdsl_leap.restype = number
    return library
