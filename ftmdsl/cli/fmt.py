"""`ftmdsl fmt`."""

import sys
from pathlib import Path

import click

from ftmdsl.cli.shared.calling import call


@click.command("fmt")
@click.argument(
    "paths", metavar="PATH...", nargs=-1, type=click.Path(path_type=Path, allow_dash=True)
)
@click.option("--check", is_flag=True, help="Write nothing, and exit 1 if a file would change.")
@click.option("--diff", is_flag=True, help="As --check, and print the changes as a patch.")
def command(paths: tuple[Path, ...], check: bool, diff: bool) -> None:
    """Lay out rule files in the one style. `-` is standard input.

    A file with a syntax error is left as it is.

    \b
    Examples:
      ftmdsl fmt rules/
      ftmdsl fmt --check rules/
      ftmdsl fmt --diff rules/classics/increment.ftr
      ftmdsl fmt - < draft.ftr
    """
    if not paths and (sys.stdin is None or sys.stdin.isatty()):
        raise click.UsageError("name a file or a folder, or `-` for standard input")
    from ftmdsl.api.fmt import fmt

    call(fmt, paths=paths or "-", check=check, diff=diff)
