"""Writes a machine in a chosen format, and says what that changed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ftmdsl.compiler.compile import compile_program
from ftmdsl.formats.flattening import flatten
from ftmdsl.formats.grid import Note
from ftmdsl.formats.importing import Imported
from ftmdsl.formats.jflap_writer import write_jflap
from ftmdsl.formats.table import Table
from ftmdsl.formats.text_writers import write_bbchallenge, write_dot, write_morphett, write_yaml
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Model
from ftmdsl.tokens import quote

_WRITERS = {
    "bbchallenge": write_bbchallenge,
    "yaml": write_yaml,
    "morphett": write_morphett,
    "jflap": write_jflap,
    "dot": write_dot,
}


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
    text, written = _WRITERS[target](replace(grid, notes=(*notes, *grid.notes)))
    return Converted(text, written.notes)


def export_imported(imported: Imported, target: str) -> Converted:
    table = imported.table
    notes = _reading_notes(table)
    if table.input.head and target not in ("morphett", "dot"):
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


def _reading_notes(table: Table) -> list[Note]:
    notes = [Note("not carried over", table.extras)] if table.extras else []
    if table.tapes > 1:
        text = f"the {table.tapes} tapes become tracks of one tape, and step counts change"
        notes.append(Note(text))
    if table.has_wildcards:
        text = "wildcards now match only these symbols, to which --input can add"
        notes.append(Note(text, [quote(symbol) for symbol in table.alphabet]))
    return notes
