"""Writes a machine in a chosen format, and says what that changed."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.tracks import on_one_tape
from ftmdsl.formats import FORMATS
from ftmdsl.formats.flattening import flatten, spelled_out
from ftmdsl.formats.grid import Grid, Note
from ftmdsl.formats.importing import Imported
from ftmdsl.formats.table import ForeignMachine
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Model
from ftmdsl.tokens import quote


class Converted(NamedTuple):
    text: str
    notes: Sequence[Note]


def export_model(model: Model, target: str, input: Sequence[Value] = ()) -> Converted:
    """To any format but .ftr."""
    return _from_model(model, target, input, 0, [])


def _from_model(
    model: Model, target: str, input: Sequence[Value], head: int, notes: list[Note]
) -> Converted:
    model = model.original or model
    if (tapes := len(model.tapes)) > FORMATS[target].most_tapes:
        model = on_one_tape(model)
        notes = [
            Note(f"the {tapes} tapes become tracks of one tape, and step counts change"),
            *notes,
        ]
    return _written(flatten(model, input, head), target, notes)


def export_imported(imported: Imported, target: str) -> Converted:
    table, holds = imported.table, FORMATS[target]
    if not holds.holds_choices or table.variables or table.one_way:
        imported.refuse_choices()
    notes = _reading_notes(table)
    if table.input.head and (table.one_way or not holds.holds_head_position):
        text = (
            f"the head starts on cell 0 here, so added states walk it to cell {table.input.head}, "
            "and step counts change"
        )
        notes.append(Note(text))
        table = table.starting_on_cell_0()
    elif table.input.state:
        table = replace(table, start=table.input.state)
    imported = imported._replace(table=table)
    if target == "ftr":
        if set(table.input.symbols) - {table.blank}:
            tape = quote("".join(table.input.symbols))
            notes.append(Note("a .ftr file holds no input, so give it with --input", [tape]))
        return Converted(imported.text(line for note in notes for line in note.lines()), notes)
    if table.tapes <= holds.most_tapes and not table.variables and not table.one_way:
        return _written(spelled_out(imported.name, table), target, notes)
    # Only the compiler knows how to turn tapes into tracks, and variables or an edge into states.
    model = compile_program(imported.program(), {})
    input = [table.value(symbol) for symbol in table.input.symbols]
    return _from_model(model, target, input, table.input.head, notes)


def _written(grid: Grid, target: str, notes: Sequence[Note]) -> Converted:
    writer = import_module(f"ftmdsl.formats.tools.{FORMATS[target].writer}")
    text, written = writer.write(replace(grid, notes=(*notes, *grid.notes)))
    return Converted(text, written.notes)


def _reading_notes(table: ForeignMachine) -> list[Note]:
    notes = [Note("not carried over", table.extras)] if table.extras else []
    if table.has_wildcards:
        text = "wildcards now match only these symbols, to which --input can add"
        notes.append(Note(text, [quote(symbol) for symbol in table.alphabet]))
    return notes
