"""Writes a machine in a chosen format, and says what that changed."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

from ftmdsl.compiler.compile import compile_program
from ftmdsl.formats import FORMATS
from ftmdsl.formats.flattening import flatten
from ftmdsl.formats.grid import Note
from ftmdsl.formats.importing import Imported
from ftmdsl.formats.table import ForeignMachine
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Model
from ftmdsl.tokens import quote


class Converted(NamedTuple):
    text: str
    notes: Sequence[Note]


def export_model(
    model: Model,
    target: str,
    input: Sequence[Value] = (),
    head: int = 0,
    notes: Sequence[Note] = (),
) -> Converted:
    """To any format but .ftr."""
    grid = flatten(model, input, head)
    writer = import_module(f"ftmdsl.formats.tools.{FORMATS[target].writer}")
    text, written = writer.write(replace(grid, notes=(*notes, *grid.notes)))
    return Converted(text, written.notes)


def export_imported(imported: Imported, target: str) -> Converted:
    table = imported.table
    notes = _reading_notes(table)
    if table.input.head and not FORMATS[target].holds_head_position:
        text = (
            f"the head starts on cell 0 here, so added states walk it to cell {table.input.head}, "
            "and step counts change"
        )
        notes.append(Note(text))
        table = table.starting_on_cell_0()
        imported = imported._replace(table=table)
    if target != "ftr":
        model = compile_program(imported.program(), {})
        input = [table.value(symbol) for symbol in table.input.symbols]
        return export_model(model, target, input, table.input.head, notes)
    if set(table.input.symbols) - {table.blank}:
        tape = quote("".join(table.input.symbols))
        notes.append(Note("a .ftr file holds no input, so give it with --input", [tape]))
    return Converted(imported.text(line for note in notes for line in note.lines()), notes)


def _reading_notes(table: ForeignMachine) -> list[Note]:
    notes = [Note("not carried over", table.extras)] if table.extras else []
    if table.tapes > 1:
        text = f"the {table.tapes} tapes become tracks of one tape, and step counts change"
        notes.append(Note(text))
    if table.has_wildcards:
        text = "wildcards now match only these symbols, to which --input can add"
        notes.append(Note(text, [quote(symbol) for symbol in table.alphabet]))
    return notes
