"""The machine in C: a program of its own, and the library that the native engine loads."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, assert_never

from ftmdsl.backends.block_writer import BlockWriter, Line
from ftmdsl.backends.c.expressions import CPrinter, ascii_name, string
from ftmdsl.backends.c.in_place import fields_to_save, needs_journal
from ftmdsl.backends.c.optimise import factor_comparisons, split_on_repeated_tests
from ftmdsl.backends.templating import fill
from ftmdsl.backends.value_layout import Layout
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import TRUE, Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import (
    Block,
    Branch,
    Halt,
    If,
    Model,
    Move,
    Trap,
    Update,
    as_switch,
    ends_step,
    expressions,
)
from ftmdsl.source import Span

_KINDS = {Kind.INT: "INTEGER", Kind.BOOL: "BOOLEAN", Kind.SYMBOL: "SYMBOL"}


class _Member(NamedTuple):
    type: str
    name: str
    text: str
    kind: str
    initial: str


class _Term(NamedTuple):
    name: str
    text: str
    is_inline: bool


class _Function(NamedTuple):
    name: str
    purpose: str
    state: str
    terms: list[_Term]
    lines: list[Line]


def render(model: Model) -> str:
    printer = CPrinter(Layout(model))
    symbols, track = model.input_symbols, model.input_field
    present = symbols.type.present if symbols else ()
    sample = (present[0], present[-1]) if isinstance(present, range) else present
    return _fill(
        model,
        model.body,
        printer,
        {},
        standalone=True,
        watched=(),
        most_cells=model.most_cells,
        block_cells=model.code.size if model.code else 1,
        track=track and _member(printer, track),
        input=symbols and _member(printer, symbols),
        long_symbols=int(any(len(str(value)) > 1 for value in sample)),
        admits_value=_admits(printer, symbols) if symbols else "0",
    )


def render_library(model: Model, watched: Sequence[Field], branches: Sequence[Span]) -> str:
    """`ftmdsl_reached[n]` is set when `branches[n]` is taken.

    Up to four fields can be watched, each of at most 16 bits.
    """
    printer = CPrinter(Layout(model))
    numbers = {span: number for number, span in enumerate(branches)}
    # Only here, since people read the standalone program beside its rules.
    body = factor_comparisons(split_on_repeated_tests(model.body))
    members = [printer.member(field) for field in watched]
    text = _fill(model, body, printer, numbers, standalone=False, watched=members)
    return f"#define FTMDSL_BRANCHES {len(branches)}\n" * bool(branches) + text


def _fill(
    model: Model, body: Block, printer: CPrinter, branches: Mapping[Span, int], **values: Any
) -> str:
    structs = {"State": model.state_fields, "Cell": model.cell_fields}
    parts = [
        (
            "transition",
            "One step, made in place. old_s and old_c are room for values that it overwrites.",
            "State",
            body,
        )
    ]
    if model.code and values["standalone"]:
        writer = model.code.writer
        structs["Place"] = writer.state_fields
        parts.append(("write_cell", "One cell of the starting tape.", "Place", writer.body))
    symbols = {printer.literal(symbol): string(symbol) for symbol in printer.layout.symbols}
    members = {name: [_member(printer, f) for f in fields] for name, fields in structs.items()}
    lookups = [e for *_, block in parts for e in expressions(block) if e.op == "lookup"]
    lists = {printer.name(each): each for each in lookups}
    return fill(
        Path(__file__).parent / "templates/machine.c.jinja",
        model,
        name=ascii_name(model.name),
        bits=printer.layout.bits,
        symbols=symbols,
        structs=members,
        lists=[_list(printer, lists[name]) for name in sorted(lists)],
        functions=[_function(printer, branches, *part) for part in parts],
        **values,
    )


def _function(
    printer: CPrinter,
    branches: Mapping[Span, int],
    name: str,
    purpose: str,
    state: str,
    body: Block,
) -> _Function:
    printer.begin(name)
    terms = [each for each in expressions(body) if each.op == "term"]
    texts = {term: printer.text(term.operands[0]) for term in terms if printer.is_function(term)}
    lines = _Writer(printer, body, branches).lines
    functions = [_Term(printer.name(t), text, printer.is_inline(t)) for t, text in texts.items()]
    return _Function(name, purpose, state, functions, lines)


def _member(printer: CPrinter, field: Field) -> _Member:
    return _Member(
        f"int{printer.layout.width(field.domain)}_t",
        printer.member(field),
        string(field.name),
        _KINDS[field.domain.kind],
        printer.literal(field.initial),
    )


def _admits(printer: CPrinter, field: Field) -> str:
    present = field.type.present
    tests = ["value == EMPTY"] * field.type.nullable
    if isinstance(present, range):
        tests.append(f"({present[0]} <= value && value <= {present[-1]})")
    else:
        tests += [f"value == {printer.literal(each)}" for each in present]
    return "\n        || ".join(tests)


def _list(printer: CPrinter, lookup: Expr) -> str:
    def braces(data: Any) -> str:
        if not isinstance(data, tuple):
            return printer.literal(data)
        return "{" + ", ".join(map(braces, data)) + "}"

    table = lookup.datum
    axes = "".join(f"[{size}]" for size in table.shape)
    items = textwrap.wrap(braces(table.data)[1:-1], 96, break_long_words=False)
    head = f"static const int{printer.layout.width(table.domain)}_t {printer.name(lookup)}{axes}"
    return "\n    ".join([head + " = {", *items]) + "\n};"


class _Writer(BlockWriter):
    def __init__(self, printer: CPrinter, body: Block, branches: Mapping[Span, int]) -> None:
        super().__init__()
        self._printer = printer
        self._branches = branches
        self._saved: set[Field] = set()
        self._is_journalled = False
        self.block(body)

    def block(self, block: Block) -> None:
        was_journalled = self._is_journalled
        if not was_journalled and needs_journal(block):
            self.line("remember(journal, c);")
            self._is_journalled = True
        saved_here: set[Field] = set()
        saves = fields_to_save(block, self._printer.reads)
        for statement, fields in zip(block, saves, strict=True):
            fields -= self._saved
            for place in sorted(map(self._printer.place, fields)):
                self.line(f"old_{place} = {place};")
            saved_here |= fields
            self._saved |= fields
            super().block((statement,))
        self._saved -= saved_here
        self._is_journalled = was_journalled

    def is_function(self, term: Expr) -> bool:
        return self._printer.is_function(term)

    def define(self, term: Expr) -> None:
        value = self._printer.text(term.operands[0])
        self.line(f"const Value {self._printer.name(term)} = {value};")

    def comment(self, text: str) -> None:
        self.line(f"/* {text} */")

    def simple(self, statement: Update | Move | Halt | Trap) -> None:
        match statement:
            case Update(field=field, value=value):
                self.line(f"{self._printer.place(field)} = {self._printer.text(value)};")
                self._printer.overwritten.add(field)
            case Move(direction=direction):
                self.line(f"*move = {self._printer.text(direction)};")
            case Halt():
                self.line("return HALTED;")
            case Trap(message=message):
                self.line(f"return *trap = {string(message)}, TRAPPED;")
            case _:
                assert_never(statement)

    def chain(self, branches: Sequence[Branch]) -> None:
        printer = self._printer
        before, after = printer.overwritten, set(printer.overwritten)

        def body(branch: Branch, last_line: str | None = None) -> None:
            if branch.span and branch.span in self._branches:
                self.line(f"    ftmdsl_reached[{self._branches[branch.span]}] = 1;")
            printer.overwritten = set(before)
            self.nested(branch.body, last_line)
            after.update(printer.overwritten)
            printer.overwritten = before

        if switch := as_switch(If(tuple(branches)), least_cases=4):
            self.line(f"switch ((Value)({printer.text(switch.subject)})) {{")
            for values, branch in switch.cases:
                self.line(" ".join(f"case {printer.literal(value)}:" for value in values) + " {")
                body(branch, None if any(map(ends_step, branch.body[-1:])) else "break;")
                self.line("}")
            branches = switch.rest
        for position, branch in enumerate(branches):
            opening = "" if branch.condition is TRUE else f"if ({printer.text(branch.condition)}) "
            self.line(("} else " if position else "default: " if switch else "") + opening + "{")
            body(branch)
        self.lines += [Line(self._depth, "}")] * (bool(branches) + bool(switch))
        printer.overwritten = after
