"""`ftmdsl convert`."""

from pathlib import Path
from typing import Any

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.calling import call
from ftmdsl.formats import WRITTEN


@click.command("convert", short_help="Translate between .ftr and other tools' formats.")
@options.machine
@click.option(
    "--to",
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
def command(output: Path, **given: Any) -> None:
    """Write a machine in another tool's format, or another tool's machine as .ftr.

    Whatever has to change is said on standard error, and in the file's comments.

    \b
    Examples:
      ftmdsl convert 1RB1LB_1LA1RZ -o bb2.ftr
      ftmdsl convert rules/beavers/bb5.ftr --to bbchallenge
      ftmdsl convert rules/classics/increment.ftr --input 1011 -o increment.yaml
      ftmdsl convert rules/classics/palindrome.ftr --to dot | dot -Tsvg > palindrome.svg
    """
    from ftmdsl.api.convert import convert

    call(convert, output=None if str(output) == "-" else output, **given)
