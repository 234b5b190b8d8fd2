"""`ftmdsl new`."""

import shlex
from pathlib import Path

import click


@click.command("new", short_help="Start a project with a working machine.")
@click.argument("folder", metavar="NAME", type=click.Path(path_type=Path, file_okay=False))
def command(folder: Path) -> None:
    """Start a project in the folder NAME, with a machine that runs and its generated files.

    \b
    Examples:
      ftmdsl new flipper
      ftmdsl new ~/machines/unary-adder
    """
    from ftmdsl.starter import create_project

    machine = create_project(folder).relative_to(folder)
    click.echo(f"created {folder}; to try it:")
    click.echo(f"  cd {shlex.quote(str(folder))}")
    click.echo(f"  ftmdsl run {machine.as_posix()} --input 1011")
