"""The YAML of turingmachine.io: the editor's text, or a download that wraps it."""

import re
from dataclasses import replace
from typing import NamedTuple

from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from ftmdsl.diagnostics import Diagnostic, SourceError, error_at, nearest
from ftmdsl.files import clean_text
from ftmdsl.formats import Reading
from ftmdsl.formats.table import (
    MOVES,
    ForeignMachine,
    Rule,
    Tape,
    check_size,
    plain_rule,
    plain_tape,
    warning,
)
from ftmdsl.formats.tools.yaml.nodes import Document, Entry, is_null
from ftmdsl.formats.words import is_one_character
from ftmdsl.source import Source, Span

_KEYS = ("input", "blank", "start state", "synonyms", "table")
_FORK = "this is a fork of turingmachine.io's format"
_SHAPES = "an instruction is L, R, a synonym, or a mapping such as {write: 1, R: next}"


class _Instruction(NamedTuple):
    write: str | None
    move: int
    target: str | None


def read(source: Source, reading: Reading) -> ForeignMachine:
    document = Document(Span(source, 0, len(source.text)))
    top = document.entries(document.root, "a machine")
    # Pasted into the editor with its indentation lost, a download's wrapper holds nothing.
    is_download = "source code" in top and bool(
        top["source code"].value.value or "table" not in top
    )
    table = (_unwrapped(document, top) if is_download else _Machine(document, [])).table()
    extras = {"comments": re.search(r"(?<!\S)#", source.text), "positions": "positions" in top}
    return replace(table, extras=tuple(name for name, found in extras.items() if found))


def _unwrapped(document: Document, top: dict[str, Entry]) -> "_Machine":
    node = top["source code"].value
    code, place = document.text(node, "`source code`"), document.span(node)
    warnings = []
    edited = top.get("editor contents")
    if edited and document.text(edited.value, "`editor contents`") not in ("", code):
        message = "these edits were never loaded; the machine is the one in `source code`"
        warnings.append(warning(document.span(edited.key), message))
    if place.text.startswith("|") and "\n" in place.text:
        # A literal block is YAML where it stands, so messages can point into the user's file.
        region = place._replace(start=place.start + place.text.index("\n") + 1)
    else:
        inner = Source(f"{place.source.path} (source code)", clean_text(code))
        region = Span(inner, 0, len(inner.text))
    return _Machine(Document(region), warnings)


class _Machine:
    def __init__(self, document: Document, warnings: list[Diagnostic]) -> None:
        self._document = document
        self._warnings = warnings
        self._top = document.entries(document.root, "a machine")
        self._span = document.span(document.root)
        self._rows: dict[str, Entry] = {}
        self._synonyms = {name: _Instruction(None, move, None) for name, move in MOVES.items()}

    def table(self) -> ForeignMachine:
        self._check_keys()
        blank = self._symbol(self._required("blank"), "the blank")
        self._rows = self._document.entries(self._required("table"), "the table")
        start = self._state(self._required("start state"))
        self._read_synonyms()
        states: dict[str, list[Rule] | None] = {}
        size = 0
        for state, (key, row) in self._rows.items():
            states[state] = None if is_null(row) else self._rules(state, row)
            size += len(states[state] or ())
            check_size(self._document.span(key), size)
        tape = self._input()
        warnings = tuple(dict.fromkeys(self._warnings))
        return ForeignMachine(
            "yaml",
            self._span,
            states,
            start,
            (blank,),
            input=tape,
            read_tape=plain_tape,
            warnings=warnings,
        )

    def _check_keys(self) -> None:
        for name, (key, value) in self._top.items():
            if name == "tapes" and value.value != "1":
                raise self._error(key, f"{_FORK}, with several tapes")
            # A key of one's own is the usual place for an anchor.
            if name not in (*_KEYS, "name", "source code", "positions") and not value.anchor:
                self._warn(key, f"the key `{name}` is ignored", nearest(name, _KEYS))

    def _required(self, name: str) -> Node:
        if name not in self._top or is_null(self._top[name].value):
            place = self._top[name].key if name in self._top else self._document.root
            near = nearest(name, self._top.keys() - _KEYS)
            raise self._error(place, f"a machine needs a `{name}`", near and "check the spelling")
        return self._top[name].value

    def _input(self) -> Tape:
        if "input" not in self._top or is_null(node := self._top["input"].value):
            return Tape()
        text = self._document.text(node, "the input")
        if _is_mangled(self._document.span(node).text):
            message = "turingmachine.io would take this for a number and change it"
            self._warn(node, message, "ftmdsl reads it as written; quote it, and both will")
        return plain_tape(text)

    def _read_synonyms(self) -> None:
        if "synonyms" not in self._top or is_null(node := self._top["synonyms"].value):
            return
        found = {}
        for name, (key, value) in self._document.entries(node, "`synonyms`").items():
            if name in MOVES:
                self._warn(key, f"this synonym is ignored: `{name}` is always a move")
            else:
                found[name] = self._instruction(value)
        self._synonyms |= found

    def _rules(self, state: str, row: Node) -> list[Rule]:
        entries = self._document.entries(row, f"the state `{state}`")
        chosen: dict[str, tuple[_Instruction, Node]] = {}
        # JavaScript lists the keys that look like integers first, and the last key wins.
        for name in sorted(entries, key=lambda name: not re.fullmatch("[0-9]", name)):
            key, value = entries[name]
            if is_null(value):
                raise self._error(key, "this symbol has no instruction", _SHAPES)
            instruction = self._instruction(value)
            for symbol in _split(name):
                if not is_one_character(symbol):
                    hint = "a symbol is one character: write a list as [0, 1], and quote '~'"
                    self._warn(key, f"`{symbol}` never matches a symbol", hint)
                    continue
                if symbol in chosen and chosen[symbol][0] != instruction:
                    line = self._document.span(key).line
                    self._warn(chosen[symbol][1], f"for `{symbol}`, line {line} overrides this")
                chosen[symbol] = instruction, key
            self._document.visit(key, len(name))
        return [
            plain_rule(symbol, write, move, state if target is None else target)
            for symbol, ((write, move, target), _) in chosen.items()
        ]

    def _instruction(self, node: Node) -> _Instruction:
        if isinstance(node, ScalarNode):
            if node.value in self._synonyms:
                return self._synonyms[node.value]
            if re.fullmatch(r"\S +\S+", node.value):
                raise self._error(node, f"{_FORK}, with quadruples", _SHAPES)
            raise self._error(node, f"`{node.value}` is neither a move nor a synonym", _SHAPES)
        if not isinstance(node, MappingNode):
            raise self._error(node, "a list is not an instruction", _SHAPES)
        entries = self._document.entries(node, "an instruction")
        for name, (key, _) in entries.items():
            if name not in ("write", *MOVES):
                hint = "put a space after the colon" if ":" in name else _SHAPES
                raise self._error(key, f"`{name}` is not `write`, `L` or `R`", hint)
        moves = [name for name in entries if name in MOVES]
        if len(moves) != 1:
            raise self._error(node, "an instruction needs exactly one move, L or R", _SHAPES)
        write, target = entries.get("write"), entries[moves[0]].value
        return _Instruction(
            self._symbol(write.value, "what is written") if write else None,
            MOVES[moves[0]],
            None if is_null(target) else self._state(target),
        )

    def _symbol(self, node: Node, what: str) -> str:
        symbol = self._document.text(node, what)
        if is_null(node) or not is_one_character(symbol):
            hint = "quote a sign, as in ' ' or '~'; an emoji counts as two characters"
            raise self._error(node, f"{what} must be one character", hint)
        return symbol

    def _state(self, node: Node) -> str:
        name = self._document.text(node, "a state")
        if name not in self._rows:
            hint = nearest(name, self._rows) or f"a line `{name}:` there makes it a halting state"
            raise self._error(node, f"the table has no state `{name}`", hint)
        return name

    def _warn(self, node: Node, message: str, hint: str | None = None) -> None:
        self._warnings.append(warning(self._document.span(node), message, hint))

    def _error(self, node: Node, message: str, hint: str | None = None) -> SourceError:
        return error_at(self._document.span(node), message, hint)


def _split(key: str) -> list[str]:
    """At commas, where two empty pieces in a row are the comma itself."""
    symbols: list[str] = []
    for piece in key.split(","):
        if not piece and symbols and not symbols[-1]:
            symbols[-1] = ","
        else:
            symbols.append(piece)
    return symbols


def _is_mangled(plain: str) -> bool:
    """Whether a trip through a JavaScript number changes the text."""
    octal, other_base = r"0[0-7_]*", r"0b[01_]+|0x[0-9a-fA-F_]+"
    separated, too_long = r"[1-9][0-9]*[_:][0-9_:]*", r"[1-9][0-9]{16,}"
    signed, fraction = r"\+[0-9]+", r"0[0-9]+\.[0-9]*|[0-9]+\.(?:[0-9]*0)?"
    forms = (octal, other_base, separated, too_long, signed, fraction)
    return any(re.fullmatch(form, plain) for form in forms)
