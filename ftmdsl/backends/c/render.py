"""The machine in C: a program of its own, and the library that the native engine loads."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ftmdsl.backends.c.expressions import CPrinter, ascii_name, string
from ftmdsl.backends.c.optimise import factor_comparisons, split_on_repeated_tests
from ftmdsl.backends.c.statements import StatementWriter
from ftmdsl.backends.templating import Line, fill
from ftmdsl.backends.value_layout import Layout
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import Block, Model, expressions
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
    symbols, track = model.allowed_input, model.input_field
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
    return f"#define FTMDSL_BRANCHES {len(branches)}\n{text}" if branches else text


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
    if model.code:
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
    lines = StatementWriter(printer, body, branches).lines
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
    tests = ["value == EMPTY"] if field.type.nullable else []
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
