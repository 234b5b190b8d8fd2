"""`ftmdsl build`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ftmdsl.backends import BACKENDS, DEFAULT_BACKENDS, TABLE_FORMS
from ftmdsl.building import Options, generate_all, stale_files, write_stale
from ftmdsl.building.importers import with_importers
from ftmdsl.building.origins import Orphan, find_orphans
from ftmdsl.cli import explain
from ftmdsl.cli.shared import options
from ftmdsl.diagnostics import Error, printable
from ftmdsl.formats import How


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
def command(
    paths: tuple[Path, ...],
    folder: Path,
    source_format: How,
    params: dict[str, Any],
    backends: tuple[str, ...],
    table_form: str,
    check: bool,
    watch: bool,
    prune: bool,
    force: bool,
) -> None:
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
    modes = {"--check": check, "--watch": watch, "--prune": prune, "--force": force}
    given = [name for name, is_given in modes.items() if is_given]
    if (check or watch) and len(given) > 1:
        raise click.UsageError(f"{given[1]} cannot go with {given[0]}")
    if table_form != "auto" and "table" not in backends:
        raise click.UsageError("--table does nothing without --backend table")
    if source_format not in (None, "ftr") and all(map(os.path.isdir, paths)):
        raise click.UsageError(
            "--format is for files that are named: a folder gives only .ftr files"
        )
    chosen = Options(backends, table_form, params, source_format, folder)
    sources, notes = with_importers(paths)
    for note in notes:
        _warn(f"note: {note}")
    if watch:
        from ftmdsl.watch import Watcher

        # Ctrl-C is the way to stop, so it is no failure.
        with suppress(KeyboardInterrupt):
            Watcher(sources, folder, chosen, _report).run()
        return
    output = generate_all(sources, chosen)
    for warning in output.warnings:
        click.echo(warning, err=True)
    _point_to_output_above(folder, output.files)
    orphans = find_orphans(sources, folder, output.files)
    if check:
        _check(folder, output.files, orphans)
    else:
        _write(folder, output.files, orphans, prune, force)


def _check(folder: Path, files: Mapping[str, str], orphans: Sequence[Orphan]) -> None:
    stale = stale_files(folder, files)
    for path, reason in stale.items():
        _warn(f"{path} is stale: {reason}" if reason else f"{path} is stale")
    if stale:
        _warn("run the same command without --check to bring the output up to date")
    _report_orphans(orphans)
    if stale or orphans:
        raise SystemExit(1)
    _report(f"{folder} is up to date")


def _write(
    folder: Path, files: Mapping[str, str], orphans: Sequence[Orphan], prune: bool, force: bool
) -> None:
    written = write_stale(folder, files, force)
    for path in written:
        _report(f"wrote {path}")
    kept = []
    for orphan in orphans:
        if prune and (orphan.is_certain or force):
            orphan.path.unlink()
            _report(f"removed {orphan.path}")
        else:
            kept.append(orphan)
    _report_orphans(kept)
    if not written and not orphans:
        _report(f"{folder} is up to date")


def _report_orphans(orphans: Sequence[Orphan]) -> None:
    for orphan in orphans:
        verb = "is" if orphan.is_certain else "seems to be"
        _warn(f"{orphan.path} {verb} an orphan: {orphan.reason}")
    if any(each.is_certain for each in orphans):
        _warn("build with --prune to remove the orphans")
    if not all(each.is_certain for each in orphans):
        _warn("if no other rules share the output folder, build with --prune --force")


def _point_to_output_above(folder: Path, files: Mapping[str, str]) -> None:
    """For `cd rules; ftmdsl build .`, which leaves the project's own output as it was."""
    if click.get_current_context().get_parameter_source("folder") is ParameterSource.DEFAULT:
        for above in Path.cwd().parents:
            if any(os.path.exists(above / folder / name) for name in files):
                other = os.path.relpath(above / folder)
                _warn(
                    f"note: this uses ./{folder}, but {other} has these files; -o {other} uses that"
                )
                return


def _warn(line: str) -> None:
    click.echo(printable(line), err=True)


def _report(news: str | Error) -> None:
    if isinstance(news, Error):
        click.echo(explain(news), err=True)
    else:
        click.echo("\n".join(map(printable, news.split("\n"))))
