"""`ftmdsl build`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ftmdsl.backends import BACKENDS, DEFAULT_BACKENDS, TABLE_FORMS
from ftmdsl.building import Options, generate_all, stale_files, write_stale
from ftmdsl.building.importers import with_importers
from ftmdsl.cli import explain
from ftmdsl.cli.shared import options
from ftmdsl.diagnostics import Error, printable


@click.command("build")
@options.paths
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(path_type=Path, file_okay=False),
    default="generated",
    show_default=True,
    help="The folder to write to.",
)
@options.source_format
@options.params
@click.option(
    "--backend",
    "backends",
    type=click.Choice(list(BACKENDS)),
    multiple=True,
    default=DEFAULT_BACKENDS,
    show_default=True,
    help="What to write. May be repeated.",
)
@click.option(
    "--table",
    "table_form",
    type=click.Choice(TABLE_FORMS),
    default="auto",
    show_default=True,
    help="List every (state, cell) pair, or write guarded rows.",
)
@click.option("--check", is_flag=True, help="Write nothing, and exit 1 if any output is stale.")
@click.option(
    "--watch", is_flag=True, help="Build again at every save, and say what changed in behaviour."
)
def command(
    paths: tuple[Path, ...],
    folder: Path,
    source_format: str | None,
    params: dict[str, Any],
    backends: tuple[str, ...],
    table_form: str,
    check: bool,
    watch: bool,
) -> None:
    """Compile machines to tables and standalone simulators.

    \b
    Examples:
      ftmdsl build rules/
      ftmdsl build rules/ --check
      ftmdsl build rules/ --watch
      ftmdsl build rules/paper/zigzag_demo.ftr --backend latex -o listings
      ftmdsl build rules/paper/zigzag_demo.ftr -D beta=2 --backend c -o out
    """
    chosen = Options(backends, table_form, params, source_format)
    sources, notes = with_importers(paths)
    for note in notes:
        click.echo(printable(f"note: {note}"), err=True)
    if watch:
        if check:
            raise click.UsageError("--watch writes the output, so it cannot go with --check")
        from ftmdsl.watch import Watcher

        # Ctrl-C is the way to stop, so it is no failure.
        with suppress(KeyboardInterrupt):
            Watcher(sources, folder, chosen, _report).run()
        return
    output = generate_all(sources, chosen)
    for warning in output.warnings:
        click.echo(warning, err=True)
    changed = (stale_files if check else write_stale)(folder, output.files)
    for path in changed:
        click.echo(f"{path} is stale" if check else f"wrote {path}", err=check)
    if check and changed:
        click.echo("run the same command without --check to bring the output up to date", err=True)
        raise SystemExit(1)
    if not changed:
        click.echo(f"{folder} is up to date")


def _report(news: str | Error) -> None:
    if isinstance(news, Error):
        click.echo(explain(news), err=True)
    else:
        click.echo("\n".join(map(printable, news.split("\n"))))
