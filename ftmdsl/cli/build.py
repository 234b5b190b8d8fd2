"""`ftmdsl build`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ftmdsl.api.build import build, build_options, sources_of
from ftmdsl.api.result import Transcript
from ftmdsl.backends import BACKENDS, DEFAULT_BACKENDS, TABLE_FORMS
from ftmdsl.cli import explain
from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.calling import call
from ftmdsl.diagnostics import Error, printable
from ftmdsl.formats import How


@click.command("build")
@options.paths
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder to write to.  [default: generated]",
)
@options.source_format
@options.params
@click.option(
    "--backend",
    type=click.Choice(list(BACKENDS)),
    multiple=True,
    default=DEFAULT_BACKENDS,
    show_default=True,
    help="What to write. May be repeated.",
)
@click.option(
    "--table",
    type=click.Choice(TABLE_FORMS),
    default="auto",
    show_default=True,
    help="List every (state, cell) pair, or write guarded rows.",
)
@click.option(
    "--check", is_flag=True, help="Write nothing, and exit 1 if any output is stale or orphaned."
)
@click.option(
    "--watch", is_flag=True, help="Build again at every save, and say what changed in behaviour."
)
@click.option(
    "--prune", is_flag=True, help="Remove the generated files of machines that are gone or renamed."
)
@click.option(
    "--force",
    is_flag=True,
    help="Replace files that ftmdsl did not generate, and let --prune remove doubtful orphans.",
)
def command(watch: bool, **given: Any) -> None:
    """Compile machines to tables and standalone simulators.

    \b
    Examples:
      ftmdsl build rules/
      ftmdsl build rules/ --check
      ftmdsl build rules/ --watch
      ftmdsl build rules/ --prune
      ftmdsl build rules/paper/zigzag_demo.ftr --backend latex -o listings
      ftmdsl build rules/paper/zigzag_demo.ftr -D beta=2 --backend c -o out
    """
    if not watch:
        call(build, **given)
    for name in ("check", "prune", "force"):
        if given.pop(name):
            raise click.UsageError(f"--{name} cannot go with --watch")
    # Ctrl-C is the way to stop, so it is no failure.
    with suppress(KeyboardInterrupt):
        _watch(**given)


def _watch(paths: tuple[Path, ...], source_format: How, **given: Any) -> None:
    from ftmdsl.watch import Watcher

    def report(news: str | Error) -> None:
        if isinstance(news, Error):
            click.echo(explain(news), err=True)
        else:
            click.echo("\n".join(map(printable, news.split("\n"))))

    chosen = build_options(format=source_format, **given)
    Watcher(sources_of(Transcript(), paths, source_format), chosen.folder, chosen, report).run()
