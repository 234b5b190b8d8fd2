"""The transition table: every pair listed, or guarded rows."""

from itertools import groupby
from pathlib import Path
from typing import assert_never

from ftmdsl import limits
from ftmdsl.backends.identifiers import Namer
from ftmdsl.backends.python import text as python_text
from ftmdsl.backends.python.infix import InfixPrinter
from ftmdsl.backends.python.text import INDENT, dictionary
from ftmdsl.backends.templating import fill, runtime
from ftmdsl.diagnostics import error_at
from ftmdsl.model import field
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, tabulate
from ftmdsl.model.expr import TRUE, Expr
from ftmdsl.model.model import Block, Call, Halt, If, Model, Move, Trap, Update, expressions
from ftmdsl.runtime.guarded import FUNCTIONS

_Row = tuple[str, tuple[str, ...], tuple[str, ...]]


def render(model: Model, form: str = "auto") -> str:
    full = form == "full" or (form == "auto" and model.is_small)
    shared = runtime("interface", *["guarded"] * (not full))
    early = ["long_range"] * python_text.needs_long_range(model.fields)
    return fill(
        Path(__file__).parent / "templates/table.py.jinja",
        model=model,
        full=full,
        imports=runtime(*early, imports=(*shared.imports.split("\n"),)),
        runtime=shared.code,
        declarations=python_text.declarations(model),
        tables=_full(model) if full else _guarded(model),
    )


def _full(model: Model) -> dict[str, str]:
    if model.pairs > limits.FORCED_TABLE_PAIRS:
        message = f"a full table would pass the limit of {limits.FORCED_TABLE_PAIRS:,} rows"
        raise error_at(model.span, message, "use `--table guarded`")
    transitions, traps = [], []
    for state, cell, outcome in tabulate(model):
        key = f"{INDENT}{python_text.literal((state, cell))}"
        if isinstance(outcome, Transition):
            transitions.append(f"{key}: {python_text.literal(tuple(outcome))},")
        elif isinstance(outcome, Trap):
            traps.append(f"{key}: {python_text.literal(outcome.message)},")
    return {
        "transitions": dictionary("TRANSITIONS", transitions),
        "traps": dictionary("TRAPS", traps),
    }


def _guarded(model: Model) -> dict[str, str]:
    literal = python_text.literal
    printer = _RowPrinter(model)
    rows = [f"{INDENT}{literal(row)}," for row in printer.rows(model.body, "", ())]
    terms, lists = {}, {}
    for expr in expressions(model.body):
        if expr.op == "term":
            terms[printer.name(expr)] = printer.text(expr.operands[0])
        elif expr.op == "lookup":
            lists[printer.name(expr)] = expr.datum.data
    term_lines = (f"{INDENT}{literal(name)}: {literal(terms[name])}," for name in sorted(terms))
    list_lines = (python_text.data(f"{literal(n)}: ", lists[n], 1, ",") for n in sorted(lists))
    return {
        "rows": "\n".join(["ROWS = [", *rows, "]"]),
        "terms": dictionary("TERMS", term_lines),
        "lists": dictionary("LISTS", list_lines),
    }


class _RowPrinter(InfixPrinter):
    def __init__(self, model: Model) -> None:
        self._namer = Namer(str, [*map(str, model.fields), *FUNCTIONS, "const", "name"])

    def literal(self, value: Value) -> str:
        return field.literal(value)

    def name(self, expr: Expr) -> str:
        if expr.op == "lookup":
            return self._namer.name(expr.datum.digest, expr.datum.name)
        return str(expr.datum) if expr.op == "field" else self._namer.name(expr, expr.name)

    def rows(self, block: Block, rule: str, guard: tuple[str, ...]) -> list[_Row]:
        rows: list[_Row] = []
        for nests, run in groupby(block, key=lambda each: isinstance(each, If | Call)):
            effects = []
            for statement in run:
                if isinstance(statement, Call):
                    rows += self.rows(statement.body, statement.rule, guard)
                elif isinstance(statement, If):
                    rows += self._branches(statement, rule, guard)
                else:
                    effects.append(self._effect(statement))
            if not nests:
                rows.append((rule, guard, tuple(effects)))
        return rows

    def _branches(self, chain: If, rule: str, guard: tuple[str, ...]) -> list[_Row]:
        rows: list[_Row] = []
        clauses: set[str] = set()
        for _, condition, body in chain.branches:
            opening = "elif" if clauses else "if"
            clause = "else" if condition is TRUE else f"{opening} {self.text(condition)}"
            # A repeated condition is never reached, and would read as part of the one before.
            if clause not in clauses:
                clauses.add(clause)
                rows += self.rows(body, rule, (*guard, clause)) or [(rule, (*guard, clause), ())]
        return rows

    def _effect(self, statement: Update | Move | Halt | Trap) -> str:
        match statement:
            case Update():
                return f"{statement.field} <- {self.text(statement.value)}"
            case Move():
                return f"move {self.text(statement.direction)}"
            case Trap():
                return f"trap {statement.message}"
            case Halt():
                return "halt"
        assert_never(statement)
