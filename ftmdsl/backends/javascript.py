"""A machine's rules as JavaScript, for the page to run.

Values are the numbers of the generated C, so no text from a user's file is in this code. They
are BigInts if any could pass 32 bits. page/step.js has the names that the code uses.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, assert_never

from ftmdsl import limits
from ftmdsl.backends.value_layout import Layout
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.expr import TRUE, ConstantList, Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import (
    Block,
    Branch,
    Call,
    Halt,
    If,
    Model,
    Move,
    Statement,
    Trap,
    Update,
    as_switch,
    expressions,
)
from ftmdsl.source import Span

# Loose equality lets a bool equal the 0 or 1 that stores it.
_INFIX = {"and": "&&", "or": "||"} | {
    op: op for op in ("+", "-", "*", "==", "!=", "<", "<=", ">", ">=")
}
_PREFIX = {"neg": "-", "not": "!"}
_FUNCTIONS = {"//": "floorDivide", "%": "modulo", "min": "least", "max": "greatest"}


class Site(NamedTuple):
    """A place in the source that a step can pass through."""

    span: Span
    trap: str | None = None
    verdict: bool | None = None


class Script(NamedTuple):
    code: str  # defines `runRules`
    sites: list[Site]


def translate(model: Model, layout: Layout) -> Script:
    with limits.deep_recursion():
        return _Translator(model, layout).script()


class _Translator:
    def __init__(self, model: Model, layout: Layout) -> None:
        self._model = model
        self._layout = layout
        self._sites: dict[Site, int] = {}
        self._functions: list[str] = []
        nodes = list(expressions(model.body))
        terms = (each for each in nodes if each.op == "term")
        tables = dict.fromkeys(each.datum for each in nodes if each.op == "lookup")
        self._terms = {term: n for n, term in enumerate(terms, 1)}
        self._tables: dict[ConstantList, int] = {table: n for n, table in enumerate(tables)}
        self._labels = 0

    def script(self) -> Script:
        main = self._function(self._model.body)
        lines = [
            "const runRules = (() => {",
            # Element 0 counts steps. The others say in which step each term was worked out.
            f"const when = new Float64Array({len(self._terms) + 1});",
            *(f"const table{n} = {self._nested(each.data)};" for each, n in self._tables.items()),
            *(
                f"let value{n}; function term{n}() {{ if (when[{n}] !== when[0]) {{"
                f" when[{n}] = when[0]; value{n} = {self._expr(term.operands[0])}; }}"
                f" return value{n}; }}"
                for term, n in self._terms.items()
            ),
            *self._functions,
            f"return () => {{ when[0]++; return {main}(); }};",
            "})();",
        ]
        return Script("\n".join(lines), list(self._sites))

    def _function(self, body: Block) -> str:
        """One for each call, since browsers do not optimise a very long function."""
        lines = list(self._block(body))
        name = f"rule{len(self._functions)}"
        self._functions.append("\n".join([f"function {name}() {{", *lines, "return false; }"]))
        return name

    def _block(self, block: Block) -> Iterator[str]:
        for statement in block:
            yield from self._statement(statement)

    def _statement(self, statement: Statement) -> Iterator[str]:
        if isinstance(statement, If):
            yield from self._chain(statement)
            return
        trap = statement.message if isinstance(statement, Trap) else None
        verdict = statement.verdict if isinstance(statement, Halt) else None
        yield self._visit(Site(statement.span, trap, verdict))
        match statement:
            case Update(field=field, value=value):
                yield f"put({self._address(field)}, {self._expr(value)});"
            case Move(direction=direction, tape=tape):
                yield f"pending.moves[{tape}] = Number({self._expr(direction)});"
            case Call(body=body):
                yield f"if ({self._function(body)}()) return true;"
            case Halt() | Trap():
                yield "return true;"
            case _:
                assert_never(statement)

    def _chain(self, chain: If) -> Iterator[str]:
        """Flat, since a browser's parser recurses on `else if`."""
        self._labels += 1
        label, rest = f"chain{self._labels}", chain.branches
        yield f"{label}: {{"
        switch = as_switch(chain, least_cases=4)
        if switch and switch.subject.domain.kind is not Kind.BOOL:
            yield f"switch ({self._expr(switch.subject)}) {{"
            for values, branch in switch.cases:
                yield " ".join(f"case {self._literal(value)}:" for value in values)
                yield from self._branch(branch, label)
            yield "}"
            rest = switch.rest
        for branch in rest:
            yield "{" if branch.condition is TRUE else f"if ({self._expr(branch.condition)}) {{"
            yield from self._branch(branch, label)
            yield "}"
        yield "}"

    def _branch(self, branch: Branch, label: str) -> Iterator[str]:
        if branch.span:
            yield self._visit(Site(branch.span))
        yield from self._block(branch.body)
        yield f"break {label};"

    def _visit(self, site: Site) -> str:
        return f"if (trace) trace.push({self._sites.setdefault(site, len(self._sites))});"

    def _address(self, field: Field) -> str:
        return f"under[{field.tape}] + {field.position}" if field.in_cell else str(field.position)

    def _literal(self, value: Value) -> str:
        number = self._layout.number(value)
        text = f"{number}n" if self._layout.bits > 32 else str(number)
        return f"({text})" if number < 0 else text

    def _nested(self, data: Any) -> str:
        is_list = isinstance(data, tuple)
        return f"[{','.join(map(self._nested, data))}]" if is_list else self._literal(data)

    def _expr(self, expr: Expr) -> str:
        op = expr.op
        if op == "const":
            return self._literal(expr.datum)
        if op == "field":
            return f"memory[{self._address(expr.datum)}]"
        if op == "term":
            return f"term{self._terms[expr]}()"
        operands = list(map(self._expr, expr.operands))
        if op == "lookup":
            return f"table{self._tables[expr.datum]}" + "".join(f"[{each}]" for each in operands)
        if op == "in":
            return self._among(operands[0], expr.datum)
        if op == "if":
            return "({} ? {} : {})".format(*operands)
        if op in _INFIX:
            return "(" + f" {_INFIX[op]} ".join(operands) + ")"
        if op in _PREFIX:
            return f"({_PREFIX[op]}{operands[0]})"
        return f"{_FUNCTIONS.get(op, op)}({', '.join(operands)})"

    def _among(self, item: str, values: Iterable[Value]) -> str:
        tests = " || ".join(f"item == {self._literal(value)}" for value in values)
        return f"(item = {item}, {tests})"
