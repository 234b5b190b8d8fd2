"""From what a user names to decoded text of a known format. Every command imports this.

Formats are told apart by their content, since extensions lie.
"""

import codecs
import os
import re
import sys
import textwrap
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple, TextIO

from ftmdsl import limits
from ftmdsl.backends import MARK, source_of
from ftmdsl.diagnostics import Error, SourceError, UsageError, error_at
from ftmdsl.files import clean_text, decode_source, detect_encoding, read_bytes
from ftmdsl.formats import COLUMNS, FORMATS, READ, How, Reading, canonical
from ftmdsl.source import Source, Span

# The paths of machines that are in no file.
ARGUMENT, STANDARD_INPUT, STRING = "<argument>", "<stdin>", "<string>"
_SPACE = r"[^\S\n]"
_COMMENTS = r"\A(?:\s|#.*+)*+"
_ENTRY = r"(?:[0-9][A-Z][A-Z_-]|---|\.\.\.)"
_MACHINE_LINE = rf"^machine{_SPACE}+[^\s#:=]+{_SPACE}*(?:#.*)?$"
_DECLARATION = r"machine|import|param|const|require|type|record|state|cell|input|encode|def|rule"


def _line(*words: str) -> str:
    return rf"^{_SPACE}*+" + f"{_SPACE}++".join(words)


_YAML_KEY = rf"""["']?(?:source code|start state)["']?{_SPACE}*+:"""
_MORPHETT_RULE = _line(r"[^\s;#][^\s;]*+", r"[^\s;]", r"[^\s;]", r"[lrLR*]", r"[^\s;]++")
_LIBRARY = rf"{_COMMENTS}(?!{_MORPHETT_RULE}{_SPACE}*+(?:[;!]|$))(?:{_DECLARATION})[ :](?! *[,;\t])"
_LINK = r"(?:https?://)?(?:www\.)?bbchallenge\.org/"
_CELL = r"""(?<![^\s,;|"])(?:[0-9][LR][A-Z]|---){2,}+(?:_(?:[0-9][LR][A-Z]|---){2,}+)++"""
_FIRST_LINES = r"\A\s*+(?:.*+\n\s*+){,4}?"
# The first that matches wins. A format's reader may still refuse what only resembles it.
_SIGNS = (
    ("jflap", r"\A\s*+<[?!A-Za-z]"),
    ("ftr", _MACHINE_LINE),
    ("automatarium", r'\A\s*+\{(?=[\s\S]*"projectType"\s*+:|[\s\S]*"isFinal"[\s\S]*"direction")'),
    ("morphett", r'\A\s*+\{(?=[\s\S]*"program"\s*+:)'),
    ("yaml", rf"^{_SPACE}*+{_YAML_KEY}|\A\s*+\{{[\s\S]*{_YAML_KEY}"),
    ("course", rf"^{_SPACE}*+#(?:[QSGTF] *+= *+\{{|(?:q0?|N|B) *+= *+\S++ *+(?:;|$))"),
    ("tursi", rf"#!{_SPACE}*+(?:start|end|break|wildcard|fill|write){_SPACE}"),
    ("tmsim", rf"(?i)^{_SPACE}*+init{_SPACE}*+:"),
    ("laconic", _line(r"\S", "->", r"[^\s;]++\s?;\s*+[LR-]\s?;")),
    ("nql", _line(r"\S++", "=", "[01]", "[LR]", r"\S++", "[01]", "[LR]", r"\S")),
    ("yaml", r"^(?:table|blank):"),
    # A library, or a machine with mistakes: the compiler has the best message for those.
    ("ftr", _LIBRARY),
    ("morphett", _MORPHETT_RULE + r"|^;.*\$(?:INITIAL_TAPE|NO_RULES)"),
    ("bbchallenge", rf"{_COMMENTS}{_ENTRY}(?:{_SPACE}*+(?:{_ENTRY}|[0-9][LR])|_|\s*+\Z)"),
    ("bbchallenge", rf"{_FIRST_LINES}.{{,200}}?(?:{_CELL}|{_LINK})"),
)
_LOOK_ALIKES = (
    (
        '"ftmdsl replay"',
        "this is a replay file, not a machine",
        "`ftmdsl replay` and `ftmdsl view` take it",
    ),
    (
        _line(r"[^\s;#][^\s;]*+", r"[^\s;]", r"[^\s;]", r"[.sSnN<>-]", r"[^\s;]++")
        + rf"{_SPACE}*+(?:;.*)?$",
        "this is a dialect of Morphett text with other signs for moves",
        "--columns state,read,write,move,next reads it, with no wildcard;"
        " --format morphett drops such lines, as that tool does",
    ),
)


def detect(source: Source) -> str:
    """The name of the source's format. Raises SourceError for one that ftmdsl does not read."""
    text = source.text
    if MARK in text.partition("\n")[0] and not source.path.lower().endswith(".ftr"):
        rules = source_of(text) or "the .ftr file"
        message = "this is the output of `ftmdsl build`, not a machine"
        raise error_at(source.at(), message, f"name the rules that it was built from: {rules}")
    # A library may have a field `init:` or a comment `#N = 3`, which are other formats' signs.
    if source.path.lower().endswith(".ftr") and re.search(_LIBRARY, text, re.MULTILINE):
        return "ftr"
    found = next((name for name, sign in _SIGNS if re.search(sign, text, re.MULTILINE)), None)
    if found not in ("morphett", None):
        return found
    if not found and source.path.lower().endswith(".ftr"):
        return "ftr"
    if not text.strip():
        raise error_at(source.at(), "this file is empty")
    from ftmdsl.formats.tools import columns

    if columns.has_header(source):
        return "columns"
    order = columns.likely_order(source)
    for sign, message, hint in _LOOK_ALIKES:
        if order in (None, COLUMNS) and (match := re.search(sign, text, re.MULTILINE)):
            raise error_at(Span(source, *match.span()), message, hint)
    if found:
        return found
    if order:
        message = f"this looks like a table with the columns {', '.join(order)}"
        raise error_at(source.at(), message, f"--columns {','.join(order)} reads it so")
    hint = f"--format takes {', '.join(READ)}"
    raise error_at(source.at(), "cannot tell what format this is", hint)


def is_bbchallenge_string(text: str) -> bool:
    """Whether an argument that names no file is meant as a machine, perhaps mistyped."""
    machine = r"(?:[0-9][LR][A-Z_-]|---|\.\.\.)(?:\.\.\.|[\w |-])*"
    return bool(re.fullmatch(rf"\s*(?:{machine}|{_LINK}\S*)\s*", text))


class Opened(NamedTuple):
    source: Source
    format: str
    reading: Reading = Reading()
    line: int | None = None  # of one machine in a list
    is_guessed: bool = False  # whether the text is in a code page that it does not name


def open_source(name: str, how: How = None) -> Opened:
    """`name` is a path, a list's `path:line`, a bbchallenge string, or `-` for standard input.

    A real path comes first.
    """
    reading = _checked(how)
    if name == "-":
        return open_bytes(STANDARD_INPUT, read_standard_input(), reading)
    if not os.path.lexists(name):
        path, _, line = name.rpartition(":")
        if re.fullmatch("[0-9]{1,9}", line) and os.path.exists(path):
            opened = open_source(path, reading)
            if FORMATS[opened.format].holds_a_list:
                return opened._replace(line=int(line))
        if is_bbchallenge_string(name) and reading.format in (None, "bbchallenge"):
            return _opened(Source(ARGUMENT, clean_text(name)), "bbchallenge", reading)
        if "\n" in name:
            raise Error("no file has this name of several lines; `ftmdsl.loads` takes text")
    return open_bytes(str(Path(name)), read_bytes(Path(name)), reading)


def open_text(text: str, how: How = None) -> Opened:
    data = textwrap.dedent(clean_text(text)).encode(errors="replace")
    if len(data) > limits.FILE_BYTES:
        raise Error(f"the text is over the limit of {limits.FILE_BYTES >> 20} MiB")
    try:
        # With the mark, no other encoding is guessed.
        return open_bytes(STRING, codecs.BOM_UTF8 + data, how)
    except SourceError:
        if "\n" not in text and os.path.isfile(text):
            raise Error(f"{text} is the name of a file, which `load` takes") from None
        raise


def open_bytes(path: str, data: bytes, how: How = None) -> Opened:
    reading = _checked(how)
    named = reading.format or ("columns" if reading.columns else None)
    is_legacy = detect_encoding(data) == "cp1252"
    if is_legacy and (recoded := _by_declaration(data)):
        data, is_legacy = recoded, False
    try:
        source = decode_source(path, data)
    except SourceError:
        if not is_legacy or b"\0" in data or named == "ftr":
            raise
        # Other code pages use the five bytes that Windows-1252 leaves out, mostly in comments.
        source = Source(path, clean_text(data.decode("latin-1")))
        if (named or detect(source)) == "ftr":
            raise
    return _opened(source, named or detect(source), reading)._replace(is_guessed=is_legacy)


def read_standard_input() -> bytes:
    return _read_once(sys.stdin) if sys.stdin else b""


@cache
def _read_once(stream: TextIO) -> bytes:
    """It can be read only once, and some commands open a machine twice."""
    data = stream.buffer.read(limits.FILE_BYTES + 1)
    if len(data) > limits.FILE_BYTES:
        raise Error(f"standard input is over the limit of {limits.FILE_BYTES >> 20} MiB")
    return data


def _checked(how: How) -> Reading:
    reading = how if isinstance(how, Reading) else Reading(how)
    name = reading.format and canonical(reading.format)
    if name not in (None, *READ):
        raise ValueError(f"the format must be one of {', '.join(READ)}, not {name!r}")
    if reading.columns and sorted(reading.columns) != sorted(COLUMNS):
        raise ValueError(f"the columns must be a list of {', '.join(COLUMNS)}, in the file's order")
    return reading._replace(format=name, columns=tuple(reading.columns))


def _opened(source: Source, name: str, reading: Reading) -> Opened:
    """Refuses an option that would do nothing for this format."""
    found = FORMATS[name]
    for flag, is_given, applies in [
        ("--columns", reading.columns, name == "columns"),
        ("--blank", reading.blank, name == "columns"),
        ("--one-way", reading.one_way, name != "ftr"),
        ("--run-through-finals", reading.through_finals, found.reports_acceptance),
        ("--choices", reading.choices, name in ("morphett", "columns") or found.holds_choices),
    ]:
        if is_given and not applies:
            raise UsageError(f"{flag} is not for {source.path}, whose format is {found.title}")
    return Opened(source, name, reading)


def _by_declaration(data: bytes) -> bytes | None:
    """XML that names its code page, as UTF-8."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data)
    with suppress(LookupError, ValueError):
        if declared:
            return codecs.BOM_UTF8 + data.decode(declared[1].decode()).encode()
    return None
