"""`ftmdsl diff`."""

import difflib
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click

from ftmdsl.api.diff import Reporter, diff
from ftmdsl.api.result import Transcript
from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.calling import call
from ftmdsl.diagnostics import Error
from ftmdsl.files import read_source
from ftmdsl.formats import How
from ftmdsl.verification import DEFAULT_TIMEOUT
from ftmdsl.verification.diff.git import LINK, Files
from ftmdsl.verification.diff.inputs import ReadOptions, match_versions
from ftmdsl.verification.diff.read_table import is_generated


@click.command("diff")
@click.argument("arguments", metavar="A B", nargs=-1)
@click.option(
    "--rev",
    "revision",
    metavar="REVISION",
    help="Take PATH... in place of A B, and compare what git has at this revision with the disk.",
)
@click.option("--git-driver", is_flag=True, help="Take git's arguments for a diff driver; exit 0.")
@click.option("--all", "shows_all", is_flag=True, help="Do not cut the report down to a screen.")
@options.source_format
@options.params
@options.timeout(DEFAULT_TIMEOUT)
@options.as_json
def command(
    arguments: tuple[str, ...],
    revision: str | None,
    git_driver: bool,
    shows_all: bool,
    source_format: How,
    params: dict[str, Any],
    timeout: float,
    as_json: bool,
) -> None:
    """Compare what two machines do, on every (state, cell) pair. Exit 0 if they are equal.

    A and B are machines in any format, generated tables, or two folders. Each may be written
    REVISION:PATH.

    \b
    Examples:
      ftmdsl diff --rev HEAD rules/
      ftmdsl diff rules/beavers/bb2.ftr generated/bb2_table.py
      ftmdsl diff HEAD~1:rules/beavers/bb2.ftr rules/beavers/bb2.ftr --json
    """
    if shows_all and as_json:
        raise click.UsageError("--json always gives everything, so it cannot go with --all")
    if not git_driver:
        compare = partial(diff, *arguments, rev=revision, all=shows_all, timeout=timeout)
        call(compare, as_json, format=source_format, params=params)
    if as_json or revision is not None:
        raise click.UsageError("--git-driver cannot go with --json or --rev")
    _drive(arguments, ReadOptions(source_format, params), timeout, shows_all)


def _drive(
    arguments: tuple[str, ...], reading: ReadOptions, timeout: float, shows_all: bool
) -> None:
    """Git stops at a driver that fails, so even a broken file is only shown."""
    out = Transcript()
    if len(arguments) == 1:
        out.say(f"{arguments[0]} is not merged")
        return
    if len(arguments) not in (7, 8, 9):
        raise click.UsageError("git gives a driver PATH OLD HASH MODE NEW HASH MODE")
    names = [Path(each) for each in (arguments[0], *arguments[7:8])]
    labels = f"a/{names[0]}", f"b/{names[-1]}"
    copies = Path(arguments[1]), Path(arguments[4])

    def version(prefix: str, name: Path, copy: Path, mode: str) -> Files:
        # Of a symbolic link, git gives a file that holds its target.
        text = name.parent / os.fsdecode(copy.read_bytes()) if mode == LINK else copy
        return Files(prefix, dict.fromkeys(names, text))

    out.say(f"ftmdsl diff {labels[0]} {labels[1]}")
    try:
        out.say(*_text_changes(copies, labels))
        old = version("a/", names[0], copies[0], arguments[3])
        new = version("b/", names[-1], copies[1], arguments[6])
        matches = match_versions(old, new, names[-1], Path(), reading)
    except Error as error:
        out.error(error)
        return
    if not matches:
        out.say("no machine imports this library")
    has_others = any(side.sources[1:] for match in matches for side in match if side)
    not_compared = ["edits to other files, which both sides read from the disk; --rev sees them"]
    reporter = Reporter(out, reading.params, timeout, shows_all)
    reporter.report(matches, not_compared if has_others else [])


def _text_changes(copies: tuple[Path, Path], labels: tuple[str, str]) -> Iterator[str]:
    """A driver's output replaces git's own, and a reviewer must still see comments and names."""
    old, new = map(read_source, copies)
    if is_generated(old) or is_generated(new):
        yield "the text of this generated file is shown by --no-ext-diff"
    else:
        before, after = (each.text.expandtabs(4).splitlines() for each in (old, new))
        yield from difflib.unified_diff(before, after, *labels, lineterm="")
        yield ""
