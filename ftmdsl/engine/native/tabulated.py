"""A program whose transitions are listed in a table. It is data, so it needs no compiling."""

import math
import struct
from array import array
from collections.abc import Sequence
from functools import cache
from typing import Any

from ftmdsl.engine.native.library import Column
from ftmdsl.engine.native.program import Program
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, all_values, tabulate
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model, Values, statements

# `Transition` in machine.c, and the most values of a cell that it can write.
_TRANSITION = struct.Struct("iHh")
_MOST_CELL_VALUES = 2**16
_MOST_PAIRS = 2**20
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
    """Stores a whole state or cell as one number: its place among all of them, times `stride`."""

    def __init__(self, fields: Sequence[Field], code: str, stride: int = 1) -> None:
        self._struct = struct.Struct(code)
        self.size = self._struct.size
        self.numbers = {each: n * stride for n, each in enumerate(all_values(fields))}
        self._values = {number: each for each, number in self.numbers.items()}
        self._field_values = cache(self._list_field)
        self._columns = cache(self._number_field)

    def pack(self, values: Values) -> bytes:
        return self._struct.pack(self.numbers[values])

    def unpack(self, data: bytes) -> Values:
        return self._values[self._struct.unpack(data)[0]]

    def column(self, field: int) -> Column:
        return self._columns(field)

    def unpack_column(self, data: bytes, field: int) -> list[Value]:
        code: Any = self._struct.format
        return list(map(self._field_values(field).__getitem__, memoryview(data).cast(code)))

    def _list_field(self, field: int) -> list[Value]:
        return [each[field] for each in self.numbers]

    def _number_field(self, field: int) -> Column:
        values = self._field_values(field)
        numbers = {value: n for n, value in enumerate(values)}
        return Column(0, self.size, array("H", map(numbers.__getitem__, values)).tobytes())


class TabulatedProgram(Program):
    def __init__(self, model: Model) -> None:
        cell_values = _cell_values(model)
        cells = NumberingCodec(model.cell_fields, "B" if cell_values <= 256 else "H")
        states = NumberingCodec(model.state_fields, "i", cell_values)
        table = b"".join(
            _TRANSITION.pack(states.numbers[each.state], cells.numbers[each.cell], each.move)
            if isinstance(each, Transition)
            else _TRANSITION.pack(-1, 0, 0)
            for _, _, each in tabulate(model)
        )
        super().__init__(model, states, cells, [0, states.size], table=table)
