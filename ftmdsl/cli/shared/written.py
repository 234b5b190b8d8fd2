"""Tells the user of a file that was written."""

from collections.abc import Iterable
from pathlib import Path

import click

from ftmdsl.diagnostics import printable
from ftmdsl.files import is_stream


def report_written(path: Path, notes: Iterable[str], remark: str = "") -> None:
    for note in notes:
        click.echo(printable(f"note: {note}"), err=True)
    # A stream may be standard output itself, where this line would spoil the content.
    click.echo(printable(f"wrote {path} {remark}".rstrip()), err=is_stream(path))
