"""The standalone simulator: the transition as specialised Python, and a run loop."""

import keyword
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import assert_never

from ftmdsl.backends.block_writer import BlockWriter
from ftmdsl.backends.identifiers import Namer, flat
from ftmdsl.backends.python import text as python_text
from ftmdsl.backends.python.infix import ATOM, COMPARISON, InfixPrinter
from ftmdsl.backends.python.text import literal, tupled
from ftmdsl.backends.templating import fill, runtime
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.expr import NOTHING, TRUE, Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import Branch, Halt, Model, Move, Trap, Update, expressions, statements

_RESERVED = [*keyword.kwlist, "state", "cell", "move", "Trap"]
_RESERVED += ["abs", "min", "max", "lcm", "sign", "maj"]
# CPython nests each `elif` in the one before, and gives up at about 3,000.
_CHAINED = 400


def render(model: Model) -> str:
    parts = [model, model.code.writer] if model.code else [model]
    used = {each.op for part in parts for each in expressions(part.body)}
    modules = ["interface", "tape_text", "simulation", "script"]
    modules += ["arithmetic"] * bool(used & {"sign", "maj"})
    shared = runtime(*modules, imports=("from math import lcm",) * ("lcm" in used))
    symbols = model.input_symbols
    long_ranges = python_text.needs_long_range([*model.fields, symbols])
    return fill(
        Path(__file__).parent / "templates/simulator.py.jinja",
        model=model,
        imports=runtime(*["long_range"] * long_ranges, imports=(*shared.imports.split("\n"),)),
        runtime=shared.code,
        declarations=python_text.declarations(model),
        code_symbols=python_text.field_values("INPUT_SYMBOLS = ", symbols) if symbols else "",
        blank_symbol=literal(symbols and symbols.initial),
        functions=functions(model, pretty=True),
    )


def functions(model: Model, pretty: bool = False) -> str:
    """The source of `transition`, and of `write_cell` for a block code, with their lists."""
    namer = Namer(_spell, _RESERVED)
    parts = {"transition": model} | ({"write_cell": model.code.writer} if model.code else {})
    writers = {name: _Writer(part, namer) for name, part in parts.items()}
    bodies = {name: python_text.lay_out(each.lines, pretty) for name, each in writers.items()}
    lookups = [e for part in parts.values() for e in expressions(part.body) if e.op == "lookup"]
    tables = {writers["transition"].name(each): each.datum for each in lookups}
    lists = [python_text.data(f"{name} = ", table.data) for name, table in sorted(tables.items())]
    return fill(
        Path(__file__).parent / "templates/functions.py.jinja", lists=lists, bodies=bodies
    ).strip()


def _spell(wish: str) -> str:
    # Python reads identifiers in this normal form, so two spellings could be one variable.
    name = unicodedata.normalize("NFKC", flat(wish))
    return "field" + name if name.startswith("__") else name


class _Writer(InfixPrinter, BlockWriter):
    def __init__(self, model: Model, namer: Namer) -> None:
        super().__init__()
        self._namer = namer
        self._chained = 0
        updates = (each for each in statements(model.body) if isinstance(each, Update))
        updated = {each.field for each in updates}
        groups = {"state": model.state_fields, "cell": model.cell_fields}
        for whole, fields in groups.items():
            if fields:
                names = [self._old(field) for field in fields]
                self.line(f"{', '.join(names) if names[1:] else tupled(names)} = {whole}")
        for field in model.fields:
            if field in updated:
                self.line(f"{self._new(field)} = {self._old(field)}")
        self.line("move = 0")
        self.block(model.body)
        for whole, fields in groups.items():
            if not updated.isdisjoint(fields):
                names = [self._new(each) if each in updated else self._old(each) for each in fields]
                self.line(f"{whole} = {tupled(names)}")
        self.line("return state, cell, move")

    def _old(self, field: Field) -> str:
        return self._namer.name(field, str(field))

    def _new(self, field: Field) -> str:
        return self._namer.name(("next", field), f"next_{field}")

    def literal(self, value: Value) -> str:
        return literal(value)

    def name(self, expr: Expr) -> str:
        if expr.op == "lookup":
            return self._namer.name(expr.datum.digest, f"{expr.datum.name}_LIST")
        return self._old(expr.datum) if expr.op == "field" else self._namer.name(expr, expr.name)

    def shape(self, expr: Expr) -> tuple[str, int]:
        op, operands = expr.op, expr.operands
        if op == "lookup":
            return self.name(expr) + "".join(f"[{self.text(each)}]" for each in operands), ATOM
        if op == "filled":
            return f"{self.text(operands[0], COMPARISON)} or 0", 2
        if op == "not" and operands[0].op == "in":
            item = self.text(operands[0].operands[0], COMPARISON + 1)
            return f"{item} not{self.text(operands[0]).removeprefix(item)}", COMPARISON
        if op in ("==", "!=") and any(map(_is_singleton, operands)):
            left, right = (self.text(each, COMPARISON + 1) for each in operands)
            return f"{left} {'is' if op == '==' else 'is not'} {right}", COMPARISON
        return super().shape(expr)

    def define(self, term: Expr) -> None:
        self.line(f"{self.name(term)} = {self.text(term.operands[0])}")

    def comment(self, text: str) -> None:
        self.line(f"# {text}")

    def simple(self, statement: Update | Move | Halt | Trap) -> None:
        match statement:
            case Update(field=field, value=value):
                self.line(f"{self._new(field)} = {self.text(value)}")
            case Move(direction=direction):
                self.line(f"move = {self.text(direction)}")
            case Halt():
                self.line("return None")
            case Trap(message=message):
                self.line(f"raise Trap({literal(message)})")
            case _:
                assert_never(statement)

    def chain(self, branches: Sequence[Branch]) -> None:
        outer = self._chained
        room = max(4, _CHAINED - outer)
        progress = self._namer.name(("part", outer), "part") if len(branches) > room else ""
        if progress:
            self.line(f"{progress} = 0")
        for part, start in enumerate(range(0, len(branches), room)):
            if part:
                self.line(f"if {progress} < {part}:")
                self.nested((), "pass")
            for position, (_, condition, body) in enumerate(branches[start : start + room]):
                self._chained = outer + position + 1
                opening = "elif" if part or position else "if"
                self.line("else:" if condition is TRUE else f"{opening} {self.text(condition)}:")
                self.nested(body, None if body else "pass")
            if start + room < len(branches):
                self.line("else:")
                self.nested((), f"{progress} = {part + 1}")
        self._chained = outer


def _is_singleton(expr: Expr) -> bool:
    return expr is NOTHING or (expr.is_constant and expr.domain.kind is Kind.BOOL)
