"""`ftmdsl.convert`."""

import os
from collections.abc import Sequence
from pathlib import Path

from ftmdsl.api import arguments
from ftmdsl.api.arguments import MachineLike, Params, PathLike
from ftmdsl.api.result import Result, Transcript, transcript
from ftmdsl.compiler.compile import compile_machine, compile_program
from ftmdsl.diagnostics import BadOption, Error
from ftmdsl.engine.machine import Input, Machine
from ftmdsl.files import read_source
from ftmdsl.formats import FORMATS, WRITTEN, How, canonical
from ftmdsl.formats.detect import open_source
from ftmdsl.formats.exporting import Converted, export_imported, export_model
from ftmdsl.formats.importing import Imported, import_all, import_one
from ftmdsl.formats.machine import ImportedMachine
from ftmdsl.loading import imported_machine
from ftmdsl.model.model import Model
from ftmdsl.outputs import CONVERTED, Output
from ftmdsl.plain_values import plain


def convert(
    machine: MachineLike,
    output: PathLike | None = None,
    *,
    to: str | None = None,
    input: Input | None = None,
    format: How = None,
    params: Params = None,
    force: bool = False,
) -> Result:
    """Write a machine in another tool's format, or another tool's machine as .ftr.

    The format is `to`, or else the output's extension tells it, or else it is .ftr. The result's
    `data["text"]` holds the translation, and its warnings say whatever had to change.
    """
    if force and output is None:
        raise BadOption("--force is for a file, so it needs -o")
    target = canonical(to.lower()) if to else _format_of(output)
    arguments.check_choice("to", target, WRITTEN)
    with transcript() as out:
        found = _opened(machine, target, format, params)
        if isinstance(found, Model):
            results = [_from_rules(out, found, target, plain(input))]
        else:
            results = _from_foreign(out, found, target, plain(input))
        out.note(*dict.fromkeys(note.brief() for each in results for note in each.notes))
        text = "".join(each.text for each in results)
        if output is None:
            out.emit(text.encode(), text)
        else:
            out.wrote(Path(output), Output(Path(output), CONVERTED, force).write(text.encode()))
        return out.result(0, {"to": target, "text": text})


def _format_of(output: PathLike | None) -> str:
    name = "ftr" if output is None else canonical(Path(output).suffix.lower().removeprefix("."))
    if name not in WRITTEN:
        raise BadOption(f"the name {output} does not tell the format; give it with --to")
    return name


def _opened(
    machine: MachineLike, target: str, format: How, params: Params
) -> Model | list[Imported]:
    if isinstance(machine, Machine):
        arguments.refuse_reloading(format, params)
        arguments.protect_files(machine)
        if isinstance(machine, ImportedMachine):
            return [machine.imported]
        _refuse_ftr(machine.name, target)
        # The machine's own model has lost the layout of its tapes on one, which exports need.
        return compile_program(machine.program(), machine.model.params)
    opened, params = open_source(os.fspath(machine), format), arguments.plain_params(params)
    if opened.format == "ftr":
        _refuse_ftr(opened.source.path, target)
        return compile_machine(opened.source, read_source, params)
    keeps_list = FORMATS[opened.format].holds_a_list and FORMATS[target].holds_a_list and not params
    return import_all(opened, params) if keeps_list else [import_one(opened, params)]


def _refuse_ftr(name: str, target: str) -> None:
    if target == "ftr":
        raise BadOption(f"{name} is .ftr already; choose a format with --to")


def _from_rules(out: Transcript, model: Model, target: str, input: Input | None) -> Converted:
    _refuse_idle_input(target, input)
    if model.code and input:
        raise Error("this machine encodes its input, and no other format can")
    out.warn(*model.warnings)
    return export_model(model, target, Machine(model).symbols_of(input))


def _from_foreign(
    out: Transcript, found: Sequence[Imported], target: str, input: Input | None
) -> list[Converted]:
    out.warn(*found[0].warnings)
    # The symbols of an input add to those that a wildcard matches.
    if not found[0].table.has_wildcards:
        _refuse_idle_input(target, input)
    if input is not None:
        found = [each.with_input(imported_machine(each).tape_of(input)) for each in found]
    return [export_imported(each, target) for each in found]


def _refuse_idle_input(target: str, input: Input | None) -> None:
    """The other formats hold the input, or put it in a note."""
    if target in ("dot", "tikz") and input:
        raise BadOption("--input does nothing in a state diagram")
