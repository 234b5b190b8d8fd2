"""The simulator of a machine from another tool, which takes the inputs that `ftmdsl run` takes.

Most tools let an input hold any character, and a wildcard matches those that no rule names. `run`
compiles the machine again for each new alphabet, which a simulator cannot. So its rules are
compiled with one *spare* symbol in the alphabet. No rule names the spare, so what the rules do with
it, they do with any unnamed character. The spare itself appears nowhere in the generated file.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from string import digits
from typing import TYPE_CHECKING, Any

from ftmdsl import limits
from ftmdsl.compiler.compile import compile_program
from ftmdsl.model.model import Model

if TYPE_CHECKING:
    from ftmdsl.formats.importing import Imported
    from ftmdsl.formats.table import ForeignMachine


def input_facts(table: ForeignMachine) -> dict[str, Any] | None:
    """What runtime/foreign_input.py needs. None if the input is read as a .ftr machine's is."""
    if table.read_tape is None or table.format == "bbchallenge":
        return None
    allowed = table.input_symbols
    if allowed is None and _spare(table) is None:
        allowed = table.alphabet
    return {
        "input": "".join(table.input.symbols),
        "head": table.input.head,
        "allowed": allowed,
        "marks_head": table.format == "morphett",
        "one_way": table.one_way,
    }


def simulator_text(imported: Imported, model: Model, params: Mapping[str, Any]) -> str:
    """`model` is the machine as it is imported, with no spare."""
    # Imported late, because a build with nothing to do needs neither Jinja nor black.
    from ftmdsl.backends.python import simulator

    table, facts = imported.table, input_facts(imported.table)
    with limits.deep_recursion():
        if facts and facts["allowed"] is None:
            wider = replace(table, symbols=(*table.alphabet, _spare(table) or ""))
            wide = compile_program(imported._replace(table=wider).program(), params)
            own = model.listing
            listing = wide.listing._replace(types=own.types, field_types=own.field_types)
            model = replace(wide, lister=lambda _: listing)
        return simulator.render(model, facts)


def _spare(table: ForeignMachine) -> str | None:
    """A machine whose symbols are numbers needs a digit, and may have none left."""
    candidates = digits if table.is_numeric else map(chr, count(ord("?")))
    return next((each for each in candidates if each not in table.alphabet), None)
