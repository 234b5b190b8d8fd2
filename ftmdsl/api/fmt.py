"""`ftmdsl.fmt`."""

import difflib
import os
import sys
from pathlib import Path

from ftmdsl.api import arguments
from ftmdsl.api.arguments import Machines
from ftmdsl.api.result import Result, Transcript, transcript
from ftmdsl.diagnostics import Error
from ftmdsl.engine.machine import Machine
from ftmdsl.files import (
    decode_source,
    detect_encoding,
    find_rule_files,
    is_stream,
    read_bytes,
    saved_like,
    write_whole,
)
from ftmdsl.formats.detect import STANDARD_INPUT, read_standard_input
from ftmdsl.source import Source
from ftmdsl.syntax.formatter import format_source

_STDIN = Path("-")


def fmt(paths: Machines, *, check: bool = False, diff: bool = False) -> Result:
    """Lay out rule files in the one style. Of a Machine, the result's text is its source, laid out.

    With `check` or `diff` nothing is written, and the result is ok if no file would change.
    A file with a syntax error is left as it is, and spoils the result.
    """
    changed, failed = [], []
    with transcript() as out:
        for each in [paths] if isinstance(paths, Machine) else _files(paths):
            try:
                source, data = _read(each)
                text = format_source(source)
                if not (check or diff):
                    _write(out, each, saved_like(data, text), text, text != source.text)
                elif text != source.text:
                    if diff:
                        _show_patch(out, source, data, text)
                    out.found(f"{source.path} is not formatted")
                changed += [source.path] if text != source.text else []
            except Error as error:
                out.error(error)
                failed.append(str(each))
        status = bool(failed or (changed and (check or diff)))
        return out.result(status, {"changed": changed, "failed": failed})


def _files(given: Machines) -> list[Path]:
    paths = arguments.paths_of(given)
    if files := find_rule_files(paths):
        return files
    raise Error(f"no .ftr file in {', '.join(map(str, paths))}")


def _read(given: Path | Machine) -> tuple[Source, bytes]:
    if isinstance(given, Machine):
        return given.model.sources[0], given.model.sources[0].text.encode()
    if given != _STDIN:
        data = read_bytes(given)
        return decode_source(str(given), data), data
    if sys.stdin is None:
        raise Error("standard input is closed")
    data = read_standard_input()
    return decode_source(STANDARD_INPUT, data), data


def _write(out: Transcript, path: Path | Machine, data: bytes, text: str, is_changed: bool) -> None:
    if isinstance(path, Machine) or path == _STDIN or is_stream(path):
        out.emit(data, text)
    elif is_changed:
        if not os.access(path, os.W_OK):
            raise Error(f"cannot write {path}: it is read-only")
        write_whole({path: data})
        out.count_as_written(path)
        out.say(f"formatted {path}")


def _show_patch(out: Transcript, source: Source, data: bytes, text: str) -> None:
    """Of the file's own bytes, since `patch` compares line ends and encodings too."""
    old, new = data, saved_like(data, text)
    if (encoding := detect_encoding(data)).startswith(("utf-16", "utf-32")):
        out.note(f"{source.path} is {encoding}, so its patch is only to read")
        old, new = source.text.encode(), text.encode()
    # `patch` ends a name at a space, unless a tab follows the name.
    name = os.fsencode(source.path + "\t" if " " in source.path else source.path)
    patch = b"".join(difflib.diff_bytes(difflib.unified_diff, _lines(old), _lines(new), name, name))
    out.emit(patch, patch.decode(detect_encoding(old), "replace"))


def _lines(data: bytes) -> list[bytes]:
    *ended, last = data.split(b"\n")
    unended = [last + b"\n\\ No newline at end of file\n"] if last else []
    return [line + b"\n" for line in ended] + unended
