"""Chooses the form of the universal variant's p2: a table, or a straight-line program.

V grows with the cells that the longest work period sweeps. They are worked out here from the sizes,
as universal.ftr and program.ftr lay them out, since to compile the losing form may take long.
"""

from contextlib import suppress
from typing import NamedTuple

from ftmdsl.compiler.circuit.registers import BitProgram, compile_step
from ftmdsl.diagnostics import SourceError
from ftmdsl.model.model import Model
from ftmdsl.model.numbering import Numbering


class Layout(NamedTuple):
    Q: int
    crossings: int  # of a colony, in the longest work period

    @property
    def cells_swept(self) -> int:
        return self.Q * self.crossings


def quicker_form(model: Model, beta: int) -> str:
    """The one with the smaller V, and on a tie the table. The model has one tape."""
    if not model.is_small:
        return "program"
    # A program that is too long is no choice.
    with suppress(SourceError):
        with_program = program_layout(compile_step(model), beta)
        if with_program.cells_swept < table_layout(model, beta).cells_swept:
            return "program"
    return "table"


def table_layout(model: Model, beta: int) -> Layout:
    most = max(Numbering(fields).size for fields in (model.state_fields, model.cell_fields))
    bits = max(1, (most - 1).bit_length())
    return _layout(model.pairs * (4 * bits + 3) + 1, bits, 2 + 2 * bits, beta)


def program_layout(program: BitProgram, beta: int) -> Layout:
    bits = program.bits
    copies = 4 * _rounded_up(124 * beta, bits) + 2 * bits
    return _layout(max(len(program.instructions), copies), bits, 2 + 2 * program.banks, beta)


def _layout(code_cells: int, bits: int, repetition_sweeps: int, beta: int) -> Layout:
    size = _rounded_up(1452 * beta + code_cells, 1980 * beta)
    return Layout(size, 3 * repetition_sweeps + 12 * bits + 11)


def _rounded_up(number: int, unit: int) -> int:
    return number + -number % unit
