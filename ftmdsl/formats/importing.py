"""From another tool's file to its tables, and from a table to a program for the compiler."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import PurePath
from typing import Any, NamedTuple

from ftmdsl import limits
from ftmdsl.compiler.compile import check_params
from ftmdsl.compiler.program import Program, gather
from ftmdsl.diagnostics import Diagnostic, Error, error_at, nearest
from ftmdsl.files import read_source
from ftmdsl.formats import FORMATS
from ftmdsl.formats.detect import ARGUMENT, STANDARD_INPUT, STRING, Opened
from ftmdsl.formats.overlaps import first_overlap
from ftmdsl.formats.table import ForeignMachine, Tape, warning
from ftmdsl.formats.to_ftr import START_PARAM, RowWriter, Writer, machine_name, suits_rows
from ftmdsl.source import Source, Span

_STEMS = {STANDARD_INPUT: "stdin", STRING: "imported"}


class Imported(NamedTuple):
    name: str
    table: ForeignMachine

    def text(self, comments: Iterable[str] = ()) -> str:
        writer = RowWriter(self.table) if suits_rows(self.table) else Writer(self.table)
        title = f"Converted from {FORMATS[self.table.format].title}."
        return writer.text(self.name, title, comments)

    def program(self) -> Program:
        """Its places are those of the text that `ftmdsl convert` writes."""
        self.refuse_choices()
        source = Source(f"{self.table.span.source.path} (as .ftr)", self.text())
        return gather(source, read_source)._replace(warnings=self.warnings, imported=self)

    def refuse_choices(self) -> None:
        if self.table.overlap == "choice" and (found := first_overlap(self.table)):
            raise found[1].error(self.table, found[0])

    def with_input(self, tape: Tape) -> "Imported":
        """The symbols of the file's own input stay in the alphabet."""
        return self._replace(table=replace(self.table, symbols=self.table.alphabet, input=tape))

    def with_params(self, params: Mapping[str, Any], is_named: bool = True) -> "Imported":
        """The start state is the one param of a foreign machine, where its file names none.

        Unless the user has named the format, one that would stop at once is refused.
        """
        table = self.table
        if not FORMATS[table.format].start_is_param:
            return self
        start = str(params.get(START_PARAM, table.start))
        if start not in table.states:
            hint = nearest(start, table.states)
            raise Error(f"there is no state `{start}` to start in" + (f"; {hint}" if hint else ""))
        warnings = table.warnings
        first = next((name for name, rules in table.states.items() if rules), None)
        if table.states[start] == [] and first is not None:
            message = f"the start state `{start}` has no rules"
            hint = f"-D {START_PARAM}={first} starts in `{first}`"
            if not is_named and START_PARAM not in params and start not in table.idle:
                raise error_at(table.span, message, hint)
            warnings += (warning(table.span, message, hint),)
        return self._replace(table=replace(table, start=start, warnings=warnings))

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        found, most = self.table.warnings, limits.REPORTED_ERRORS
        if len(found) <= most + 1:
            return found
        return (
            *found[:most],
            warning(found[most].span, f"and {len(found) - most:,} more warnings"),
        )


def import_one(opened: Opened, params: Mapping[str, Any]) -> Imported:
    """Of a list, the machine on the chosen line, or else the first."""
    imported = _import(opened, first_only=True)[0]
    imported = imported.with_params(params, is_named=bool(opened.reading.format))
    check_params(params, params_of(opened.format))
    return imported


def params_of(source_format: str) -> list[str]:
    return [START_PARAM] if FORMATS[source_format].start_is_param else []


def import_all(opened: Opened, params: Mapping[str, Any]) -> list[Imported]:
    """Params that a machine does not have are ignored."""
    is_named = bool(opened.reading.format)
    return [each.with_params(params, is_named) for each in _import(opened, first_only=False)]


def _import(opened: Opened, first_only: bool) -> list[Imported]:
    source, source_format, reading, line, is_guessed = opened
    stem = _STEMS.get(source.path) or PurePath(source.path).stem
    reader = import_module(f"ftmdsl.formats.tools.{FORMATS[source_format].reader}")
    if not FORMATS[source_format].holds_a_list:
        table = reader.read(source, reading)
        table = replace(table, one_way=table.one_way or reading.one_way)
        return [Imported(machine_name(stem), _doubting(table) if is_guessed else table)]
    listed = reader.machine_lines(source)
    if len(listed) == 1 and line in (None, listed[0].line):
        wish = _name_for(source.text) if source.path in (ARGUMENT, STRING) else stem
        return [Imported(machine_name(wish), reader.read_line(listed[0], reading))]
    chosen = [each for each in listed if line in (None, each.line)]
    if not chosen:
        raise Error(f"{source.path} has no machine on line {line}; lines count from 1")
    warnings: tuple[Diagnostic, ...] = ()
    if first_only and line is None:
        message = f"this is the first of {len(listed):,} machines, and the one that is used"
        hint = f"{source.path}:{listed[1].line} is the one on line {listed[1].line}"
        chosen, warnings = chosen[:1], (warning(chosen[0], message, hint),)
    return [
        Imported(
            machine_name(f"{stem[:60]}_{each.line}"),
            replace(reader.read_line(each, reading), warnings=warnings),
        )
        for each in chosen
    ]


def _doubting(table: ForeignMachine) -> ForeignMachine:
    """A guessed code page matters only where it reaches a symbol or a state's name."""
    source = table.span.source
    used = set("".join([*table.alphabet, *table.states]))
    for match in re.finditer(r"[^\x00-\x7f]", source.text):
        if match[0] in used:
            message = f"this file is not Unicode, and this is taken for `{match[0]}`"
            doubt = warning(Span(source, *match.span()), message, "if not, save it as UTF-8")
            return replace(table, warnings=(doubt, *table.warnings))
    return table


def _name_for(string: str) -> str:
    name = "bb_" + re.sub(r"\s+", "_", string.strip()).replace("-", "x")
    return name if len(name) <= 60 else f"bb_{hashlib.sha256(name.encode()).hexdigest()[:12]}"
