"""Tells formats apart by their content, since extensions lie. Every command imports this."""

import re

from ftmdsl.diagnostics import error_at
from ftmdsl.formats import READ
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
