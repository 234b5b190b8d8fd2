"""`ftmdsl convert`."""

from pathlib import Path
from typing import Any

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.written import report_written
from ftmdsl.compiler.compile import compile_machine
from ftmdsl.diagnostics import Error, printable
from ftmdsl.engine.machine import Machine
from ftmdsl.files import read_source
from ftmdsl.formats import FORMATS, WRITTEN, How, canonical
from ftmdsl.formats.detect import Opened, open_source
from ftmdsl.formats.exporting import Converted, export_imported, export_model
from ftmdsl.formats.importing import import_all, import_one
from ftmdsl.loading import imported_machine
from ftmdsl.outputs import CONVERTED, Output


@click.command("convert", short_help="Translate between .ftr and other tools' formats.")
@options.machine
@click.option(
    "--to",
    "target",
    type=options.FormatChoice(WRITTEN),
    help="The format to write. By default, the output's extension tells, or else it is ftr.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False, allow_dash=True),
    default="-",
    help="The file to write. By default, standard output.",
)
@options.source_format
@options.input_text
@options.params
@options.force
def command(
    machine: str,
    target: str | None,
    output: Path,
    source_format: How,
    input_text: str | None,
    params: dict[str, Any],
    force: bool,
) -> None:
    """Write a machine in another tool's format, or another tool's machine as .ftr.

    Whatever has to change is said on standard error, and in the file's comments.

    \b
    Examples:
      ftmdsl convert 1RB1LB_1LA1RZ -o bb2.ftr
      ftmdsl convert rules/beavers/bb5.ftr --to bbchallenge
      ftmdsl convert rules/classics/increment.ftr --input 1011 -o increment.yaml
      ftmdsl convert rules/classics/palindrome.ftr --to dot | dot -Tsvg > palindrome.svg
    """
    if force and str(output) == "-":
        raise click.UsageError("--force is for a file, so it needs -o")
    target = target or _format_of(output)
    opened = open_source(machine, source_format)
    convert = _from_rules if opened.format == "ftr" else _from_foreign
    results = convert(opened, target, input_text, params)
    for note in dict.fromkeys(note.brief() for each in results for note in each.notes):
        click.echo(printable(f"note: {note}"), err=True)
    data = "".join(each.text for each in results).encode()
    if str(output) == "-":
        click.echo(data, nl=False)
    else:
        report_written(output, Output(output, CONVERTED, force).write(data))


def _format_of(output: Path) -> str:
    extension = output.suffix.lower().removeprefix(".")
    name = "ftr" if str(output) == "-" else canonical(extension)
    if name not in WRITTEN:
        raise click.UsageError(f"the name {output} does not tell the format; give it with --to")
    return name


def _from_rules(
    opened: Opened, target: str, input_text: str | None, params: dict[str, Any]
) -> list[Converted]:
    if target == "ftr":
        raise click.UsageError(f"{opened.source.path} is .ftr already; choose a format with --to")
    _refuse_idle_input(target, input_text)
    model = compile_machine(opened.source, read_source, params)
    if model.code and input_text:
        raise Error("this machine encodes its input, and no other format can")
    for warning in model.warnings:
        click.echo(warning, err=True)
    return [export_model(model, target, Machine(model).symbols_of(input_text))]


def _from_foreign(
    opened: Opened, target: str, input_text: str | None, params: dict[str, Any]
) -> list[Converted]:
    keeps_list = FORMATS[opened.format].holds_a_list and FORMATS[target].holds_a_list and not params
    found = import_all(opened, params) if keeps_list else [import_one(opened, params)]
    for warning in found[0].warnings:
        click.echo(warning, err=True)
    # The symbols of an input add to those that a wildcard matches.
    if not found[0].table.has_wildcards:
        _refuse_idle_input(target, input_text)
    if input_text is not None:
        found = [each.with_input(imported_machine(each).tape_of(input_text)) for each in found]
    return [export_imported(each, target) for each in found]


def _refuse_idle_input(target: str, input_text: str | None) -> None:
    """The other formats hold the input, or put it in a note."""
    if target in ("dot", "tikz") and input_text:
        raise click.UsageError("--input does nothing in a state diagram")
