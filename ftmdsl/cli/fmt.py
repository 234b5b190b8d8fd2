"""`ftmdsl fmt`."""

import difflib
import os
import sys
from pathlib import Path

import click

from ftmdsl import limits
from ftmdsl.cli import explain
from ftmdsl.diagnostics import Error
from ftmdsl.files import (
    decode_source,
    detect_encoding,
    find_rule_files,
    is_stream,
    read_bytes,
    saved_like,
    write_whole,
)
from ftmdsl.source import Source
from ftmdsl.syntax.formatter import format_source

_STDIN = Path("-")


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
    files = find_rule_files(paths or [_STDIN])
    if not files:
        raise Error(f"no .ftr file in {', '.join(map(str, paths))}")
    failed = False
    for path in files:
        try:
            data = _read(path)
            source = decode_source("<stdin>" if path == _STDIN else str(path), data)
            text = format_source(source)
            if not (check or diff):
                _write(path, saved_like(data, text), is_changed=text != source.text)
            elif text != source.text:
                if diff:
                    click.echo(_patch(source, data, text), nl=False)
                click.echo(f"{source.path} is not formatted", err=True)
                failed = True
        except Error as error:
            click.echo(explain(error), err=True)
            failed = True
    if failed:
        raise SystemExit(1)


def _write(path: Path, data: bytes, is_changed: bool) -> None:
    if path == _STDIN or is_stream(path):
        click.echo(data, nl=False)
    elif is_changed:
        if not os.access(path, os.W_OK):
            raise Error(f"cannot write {path}: it is read-only")
        write_whole({path: data})
        click.echo(f"formatted {path}")


def _read(path: Path) -> bytes:
    if path != _STDIN:
        return read_bytes(path)
    if sys.stdin is None:
        raise Error("standard input is closed")
    data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
    if len(data) > limits.FILE_BYTES:
        raise Error(f"standard input is over the limit of {limits.FILE_BYTES >> 20} MiB")
    return data


def _patch(source: Source, data: bytes, text: str) -> bytes:
    """Of the file's own bytes, since `patch` compares line ends and encodings too."""
    old, new = data, saved_like(data, text)
    if (encoding := detect_encoding(data)).startswith(("utf-16", "utf-32")):
        click.echo(f"note: {source.path} is {encoding}, so its patch is only to read", err=True)
        old, new = source.text.encode(), text.encode()
    # `patch` ends a name at a space, unless a tab follows the name.
    name = os.fsencode(source.path + "\t" if " " in source.path else source.path)
    return b"".join(difflib.diff_bytes(difflib.unified_diff, _lines(old), _lines(new), name, name))


def _lines(data: bytes) -> list[bytes]:
    *ended, last = data.split(b"\n")
    unended = [last + b"\n\\ No newline at end of file\n"] if last else []
    return [line + b"\n" for line in ended] + unended
