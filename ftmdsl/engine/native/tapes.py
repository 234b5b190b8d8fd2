"""The steps of a machine with several tapes, compiled to C. engine/tapes.py keeps the tapes."""

import ctypes
from collections.abc import Sequence
from ctypes import c_char, c_int64, c_void_p
from pathlib import Path

from ftmdsl import limits
from ftmdsl.backends.c import render as c
from ftmdsl.backends.templating import fill
from ftmdsl.backends.value_layout import Layout
from ftmdsl.compiler.tracks import with_moves_in_state
from ftmdsl.engine.native.compiled import StructCodec
from ftmdsl.engine.native.toolchain import load_library
from ftmdsl.engine.tapes import Tape
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Model, Values

# In one call, so that Python soon sees Ctrl-C.
_MOST_STEPS_IN_C = 2**24


class NativeStepper:
    def __init__(self, model: Model) -> None:
        self.model = model
        step = with_moves_in_state(model)
        layout = Layout(step)
        self._states = StructCodec(layout, step.state_fields)
        self._cells = StructCodec(layout, step.cell_fields)
        self.size = self._cells.size
        moves = step.state_fields[len(model.state_fields) :]
        self._no_moves = (0,) * len(moves)
        starts = [self.column(tape.fields[0].position).start for tape in model.tapes[1:]]
        loop = fill(
            Path(__file__).parent / "c" / "tapes.c.jinja",
            starts=[0, *starts, self.size],
            moves=[self._states.column(field.position).offset for field in moves],
        )
        with limits.deep_recursion():
            self._run = load_library(c.render_library(step, (), ()) + loop).ftmdsl_run_tapes
        self._run.restype, self._run.argtypes = c_int64, [*[c_void_p] * 4, c_int64]

    def pack(self, cell: Values) -> bytearray:
        return bytearray(self._cells.pack(cell))

    def unpack(self, items: bytearray) -> Values:
        return self._cells.unpack(bytes(items))

    def column(self, field: int) -> range:
        column = self._cells.column(field)
        return range(column.offset, column.offset + column.size)

    def unpack_column(self, items: bytearray, field: int) -> list[Value]:
        return self._cells.unpack_column(bytes(items), field)

    def run(self, state: Values, tapes: Sequence[Tape], most: int) -> tuple[Values, int]:
        packed = ctypes.create_string_buffer(
            self._states.pack(state + self._no_moves), self._states.size
        )
        buffers = [(c_char * 0).from_buffer(tape.items) for tape in tapes]
        cells = (c_void_p * len(tapes))(*map(ctypes.addressof, buffers))
        counts = (c_int64 * len(tapes))(*(len(tape.stored) for tape in tapes))
        heads = (c_int64 * len(tapes))(*(tape.head - tape.stored.start for tape in tapes))
        made: int = self._run(packed, cells, counts, heads, min(most, _MOST_STEPS_IN_C))
        for tape, head in zip(tapes, heads, strict=True):
            tape.head = tape.stored.start + head
        return self._states.unpack(packed.raw)[: len(state)], made
