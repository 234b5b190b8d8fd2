"""From what a user names to decoded text of a known format. Every command imports this.

Formats are told apart by their content, since extensions lie.
"""

import codecs
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ftmdsl.backends import MARK, source_of
from ftmdsl.diagnostics import SourceError, error_at
from ftmdsl.files import clean_text, decode_source, detect_encoding, read_bytes
from ftmdsl.formats import FORMATS, READ, canonical
from ftmdsl.source import Source, Span

_SPACE = r"[^\S\n]"
_COMMENTS = r"\A(?:\s|#.*+)*+"
_ENTRY = r"(?:[0-9][A-Z][A-Z_-]|---|\.\.\.)"
_MACHINE_LINE = rf"^machine{_SPACE}+[^\s#:=]+{_SPACE}*(?:#.*)?$"
_DECLARATION = r"machine|import|param|const|require|type|record|state|cell|input|encode|def|rule"


def _line(*words: str) -> str:
    return rf"^{_SPACE}*+" + f"{_SPACE}++".join(words)


_YAML_KEY = rf"""["']?(?:source code|start state)["']?{_SPACE}*+:"""
_MORPHETT_RULE = _line(r"[^\s;#][^\s;]*+", r"[^\s;]", r"[^\s;]", r"[lrLR*]", r"[^\s;]++")
# The first that matches wins.
_SIGNS = (
    ("jflap", r"\A\s*+<[?!A-Za-z]"),
    ("ftr", _MACHINE_LINE),
    ("morphett", r'\A\s*+\{(?=[\s\S]*"program"\s*+:)'),
    ("yaml", rf"^{_SPACE}*+{_YAML_KEY}|\A\s*+\{{[\s\S]*{_YAML_KEY}"),
    ("laconic", _line(r"\S", "->", r"[^\s;]++\s?;\s*+[LR-]\s?;")),
    ("nql", _line(r"\S++", "=", "[01]", "[LR]", r"\S++", "[01]", "[LR]", r"\S")),
    ("yaml", r"^(?:table|blank):"),
    # A library, or a machine with mistakes: the compiler has the best message for those.
    ("ftr", rf"{_COMMENTS}(?!{_MORPHETT_RULE}{_SPACE}*+(?:[;!]|$))(?:{_DECLARATION})[ :]"),
    ("morphett", _MORPHETT_RULE + r"|^;.*\$(?:INITIAL_TAPE|NO_RULES)"),
    ("bbchallenge", rf"{_COMMENTS}{_ENTRY}(?:{_SPACE}*+(?:{_ENTRY}|[0-9][LR])|_|\s*+\Z)"),
)
_LOOK_ALIKES = (
    (
        '"ftmdsl replay"',
        "this is a replay file, not a machine",
        "`ftmdsl replay` and `ftmdsl view` take it",
    ),
    (
        rf"^#!{_SPACE}*(?:start|end|fill)\b",
        "this is a Tursi file, which only looks like Morphett text",
        "Morphett's comments start with `;`, its blank is `_` and its start state is `0`",
    ),
    (
        _line(r"[^\s;#][^\s;]*+", r"[^\s;]", r"[^\s;]", r"[.sSnN<>-]", r"[^\s;]++")
        + rf"{_SPACE}*+(?:;.*)?$",
        "this is a dialect of Morphett text with other signs for moves",
        "write `l`, `r`, or `*` to stay; `--format morphett` drops such lines, as that tool does",
    ),
    (
        rf"^init{_SPACE}*:",
        "this is a turingmachinesimulator.com file, which ftmdsl does not read",
        None,
    ),
)


def detect(source: Source) -> str:
    """The name of the source's format. Raises SourceError for one that ftmdsl does not read."""
    text = source.text
    if MARK in text.partition("\n")[0] and not source.path.lower().endswith(".ftr"):
        rules = source_of(text) or "the .ftr file"
        message = "this is the output of `ftmdsl build`, not a machine"
        raise error_at(source.at(), message, f"name the rules that it was built from: {rules}")
    found = next((name for name, sign in _SIGNS if re.search(sign, text, re.MULTILINE)), None)
    if found not in ("morphett", None):
        return found
    if not found and source.path.lower().endswith(".ftr"):
        return "ftr"
    for sign, message, hint in _LOOK_ALIKES:
        if match := re.search(sign, text, re.MULTILINE):
            raise error_at(Span(source, *match.span()), message, hint)
    if not text.strip():
        raise error_at(source.at(), "this file is empty")
    if not found:
        hint = f"--format takes {', '.join(READ)}"
        raise error_at(source.at(), "cannot tell what format this is", hint)
    return found


def is_bbchallenge_string(text: str) -> bool:
    """Whether an argument that names no file is meant as a machine, perhaps mistyped."""
    return bool(re.fullmatch(r"\s*(?:[0-9][LR][A-Z_-]|---|\.\.\.)(?:\.\.\.|[\w |-])*\s*", text))


# The path of a machine that is given as a string.
ARGUMENT = "<argument>"


class Opened(NamedTuple):
    source: Source
    format: str
    line: int | None = None  # of one machine in a list
    is_guessed: bool = False  # whether the text is in a code page that it does not name


def open_source(name: str, source_format: str | None = None) -> Opened:
    """`name` is a path, a list's `path:line`, or a bbchallenge string. A real path comes first."""
    source_format = source_format and canonical(source_format)
    if source_format not in (None, *READ):
        raise ValueError(f"the format must be one of {', '.join(READ)}, not {source_format!r}")
    if not os.path.lexists(name):
        path, _, line = name.rpartition(":")
        if re.fullmatch("[0-9]{1,9}", line) and os.path.exists(path):
            opened = open_source(path, source_format)
            if FORMATS[opened.format].holds_a_list:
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
