"""From what a user names to decoded text of a known format."""

import codecs
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ftmdsl.diagnostics import SourceError
from ftmdsl.files import clean_text, decode_source, detect_encoding, read_bytes
from ftmdsl.formats import OTHER_NAMES, READ
from ftmdsl.formats.detection import detect, is_bbchallenge_string
from ftmdsl.source import Source

# The path of a machine that is given as a string.
ARGUMENT = "<argument>"


class Opened(NamedTuple):
    source: Source
    format: str
    line: int | None = None  # of one machine in a list
    is_guessed: bool = False  # whether the text is in a code page that it does not name


def open_source(name: str, source_format: str | None = None) -> Opened:
    """`name` is a path, a list's `path:line`, or a bbchallenge string. A real path comes first."""
    source_format = source_format and OTHER_NAMES.get(source_format, source_format)
    if source_format not in (None, *READ):
        raise ValueError(f"the format must be one of {', '.join(READ)}, not {source_format!r}")
    if not os.path.lexists(name):
        path, _, line = name.rpartition(":")
        if re.fullmatch("[0-9]{1,9}", line) and os.path.exists(path):
            opened = open_source(path, source_format)
            if opened.format == "bbchallenge":
                return opened._replace(line=int(line))
        if is_bbchallenge_string(name) and source_format in (None, "bbchallenge"):
            return Opened(Source(ARGUMENT, clean_text(name)), "bbchallenge")
    return open_bytes(str(Path(name)), read_bytes(Path(name)), source_format)


def open_bytes(path: str, data: bytes, source_format: str | None = None) -> Opened:
    is_legacy = detect_encoding(data) == "cp1252"
    if is_legacy and (recoded := _by_declaration(data)):
        data, is_legacy = recoded, False
    try:
        source = decode_source(path, data)
    except SourceError:
        if not is_legacy or b"\0" in data or source_format == "ftr":
            raise
        # Other code pages use the five bytes that Windows-1252 leaves out, mostly in comments.
        source = Source(path, clean_text(data.decode("latin-1")))
        if (source_format or detect(source)) == "ftr":
            raise
    return Opened(source, source_format or detect(source), is_guessed=is_legacy)


def _by_declaration(data: bytes) -> bytes | None:
    """XML that names its code page, as UTF-8."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data)
    with suppress(LookupError, ValueError):
        if declared:
            return codecs.BOM_UTF8 + data.decode(declared[1].decode()).encode()
    return None
