"""A guarded table of format 2 as the model's fields and statements.

Its texts are written in the rule language, so they are turned into syntax trees and given to the
compiler. That also checks them, since the file may have been edited. A mistake of form is a
ValueError, TypeError or LookupError; the compiler's complaints are SourceErrors.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ftmdsl import limits
from ftmdsl.compiler.context import Context
from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.lower_declarations import Declarations, ScalarLayout
from ftmdsl.compiler.lower_expressions import Expressions, Scope
from ftmdsl.compiler.lower_statements import Statements
from ftmdsl.compiler.machines.calls import result_shape, without_needless_checks
from ftmdsl.compiler.machines.shapes import meaning_of, scalars_of
from ftmdsl.compiler.operands import Array, Meaning, Record, Scalar, constant_data, merge
from ftmdsl.compiler.program import Program
from ftmdsl.compiler.routines.values import Substitution, forced
from ftmdsl.model import expr
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Block, Model, Update, rewritten
from ftmdsl.model.outcome import outcome_of
from ftmdsl.runtime import row_syntax
from ftmdsl.runtime.fields import nested_fields
from ftmdsl.source import Source, Span
from ftmdsl.syntax import nodes
from ftmdsl.verification.diff.read_rows import require


class Text(NamedTuple):
    span: Span
    text: str


def record(span: Span, name: str, parts: Sequence[str]) -> nodes.Record:
    # Only the names of the parts matter to a value.
    any_type = nodes.Range(span, nodes.Literal(span, 0), nodes.Literal(span, 0))
    fields = tuple(nodes.Field(span, nodes.Name(span, part), any_type, None) for part in parts)
    return nodes.Record(span, nodes.Name(span, name), nodes.Group(span, fields))


def data(span: Span, name: str, value: Any, records: Mapping[str, Any]) -> nodes.Constant:
    def node(part: Any) -> nodes.Expression:
        if isinstance(part, tuple):
            return nodes.ListLiteral(span, tuple(map(node, part)))
        if isinstance(part, dict):
            kind = min(each for each in records if {*records[each]} == {*part})
            arguments = tuple(node(part[each]) for each in records[kind])
            return nodes.Call(span, nodes.Name(span, kind), arguments)
        require(isinstance(part, int | str | None))
        return nodes.Literal(span, part)

    return nodes.Constant(span, nodes.Name(span, name), node(value), False)


def constant(span: Span, name: str, text: str) -> nodes.Constant:
    value = _expression(span, row_syntax.parse_term(name, text)[2])
    return nodes.Constant(span, nodes.Name(span, name), value, False)


def type_alias(span: Span, name: str, text: str) -> nodes.TypeAliasDeclaration:
    written = _type(span, row_syntax.parse_type(text))
    return nodes.TypeAliasDeclaration(span, nodes.Name(span, name), written)


def definition(span: Span, head: str, text: str) -> nodes.Definition:
    name, parameters, tree = row_syntax.parse_term(head, text)
    names = tuple(nodes.Name(span, each) for each in parameters)
    return nodes.Definition(span, nodes.Name(span, name), names, _body(span, tree))


def clause(span: Span, text: str) -> tuple[Span, Any]:
    return span, row_syntax.parse_clause(text)


def effect(span: Span, text: str) -> nodes.Statement:
    return _statement(span, row_syntax.parse_effect(text))


class _TableDeclarations(Declarations):
    """A table lists its fields flat, so they are put together here and not from types."""

    fields: Mapping[str, Meaning] = {}

    def resolve(self, name: str, use: Span) -> Meaning:
        return self.fields.get(name) or super().resolve(name, use)


class _TableExpressions(Expressions):
    """`M2.step` is no term, but the step of the imported machine's own table."""

    machines: Mapping[str, Model] = {}

    def _call(self, call: nodes.Call, scope: Scope) -> Meaning:
        alias, _, member = call.name.text.partition(".")
        if member != "step" or alias not in self.machines:
            return super()._call(call, scope)
        model = self.machines[alias]
        shape = result_shape(model)
        arguments = [
            pair
            for part, written in zip(("State", "Cell"), call.arguments, strict=True)
            for pair in scalars_of(call.span, shape[part], self.meaning(written, scope))
        ]

        def step() -> Meaning:
            old = {f: expr.named(expr.Label(f.name), forced(x.expr, f)) for f, x in arguments}
            present, new = Substitution(old, {}), outcome_of(model)
            parts: list[Any] = [*model.fields, *[*shape.values()][2:]]
            values = dict(zip(parts, [*new.state, *new.cell, *new[2:]], strict=True))
            hazards = merge(*(each.hazards for _, each in arguments))

            def scalar(field: Field) -> Scalar:
                value = present.expression(values.get(field) or expr.const(field.initial))
                return Scalar(expr.named(expr.Label(field.name), value), hazards)

            return without_needless_checks(call.span, model, meaning_of(shape, scalar), True)

        return self._context.once((alias, *(each[:2] for _, each in arguments)), step)


class TableCompiler:
    def __init__(
        self,
        source: Source,
        declared: Sequence[nodes.Declaration],
        symbols: Iterable[str],
        machines: Mapping[str, Model],
    ) -> None:
        whole = tuple(declared)
        self.context = Context(Program((nodes.File(source, whole),), whole, ()))
        # A long chain of branches becomes as long a chain of terms.
        self.context.deepest = 5 * limits.EXPRESSION_DEPTH
        self.context.names.symbols.update(symbols)
        self._declarations = _TableDeclarations(self.context, {})
        self._declarations.expressions = expressions = _TableExpressions(
            self.context, self._declarations
        )
        expressions.machines = machines
        self._statements = Statements(self.context, self._declarations)

    def constant(self, name: nodes.Name) -> Any:
        return constant_data(self._declarations.value(name))

    def value(self, span: Span, tree: Any) -> Any:
        return constant_data(self._declarations.constant(_expression(span, tree), {}))

    def type(self, span: Span, tree: Any) -> ScalarType:
        layout = self._declarations.layout(_type(span, tree), None)
        if not isinstance(layout, ScalarLayout):
            raise ValueError
        return layout.type

    def declare(self, fields: Sequence[Field], span: Span) -> None:
        meanings: dict[str, Meaning] = {}
        for prefix, in_cell in ("", False), ("c.", True):
            flat = {each.name: each for each in fields if each.in_cell == in_cell}
            meanings |= {prefix + k: _whole(v) for k, v in nested_fields(flat).items()}
        self._declarations.fields = meanings
        for name in meanings:
            field = nodes.Field(span, nodes.Name(span, name), nodes.Group(span, ()), None)
            require(self.context.names.values.setdefault(name, field) is field)

    def row(
        self, rule: Text, clauses: list[tuple[Span, Any]], body: list[nodes.Statement]
    ) -> Block:
        is_trial = bool(clauses) and clauses[-1][1][0] in ("traps", "cannot hold")
        if is_trial:
            body = [_trial(*clauses.pop())]
        if clauses:
            span, tests = clauses[-1][0], tuple(_expression(*each) for each in clauses)
            branch = nodes.Branch(span, nodes.Logical(span, "and", tests), tuple(body))
            body = [nodes.If(span, (branch,))]
        name = nodes.Name(*rule)
        made = self._statements.rule(
            nodes.Rule(rule.span, name, (), tuple(body)), rule.span, {}, Facts()
        )
        return _traps_only(made) if is_trial else made


def _whole(parts: Any) -> Meaning:
    if isinstance(parts, Field):
        return Scalar(expr.read(parts), (), ((expr.TRUE, parts),))
    first = next(iter(parts))
    if isinstance(first, str):
        return Record({name: _whole(part) for name, part in parts.items()})
    require(list(parts) == list(range(first, first + len(parts))))
    return Array(tuple(map(_whole, parts.values())), first)


def _trial(span: Span, tree: Any) -> nodes.Statement:
    """A statement that traps just when the clause holds."""
    if tree[0] == "cannot hold":
        return _statement(span, ("<-", *tree[1:]))
    return nodes.Assert(span, _expression(span, ("or", tree[1], ("const", True))))


def _traps_only(block: Block) -> Block:
    return tuple(rewritten(each, _traps_only) for each in block if not isinstance(each, Update))


def _statement(span: Span, tree: Any) -> nodes.Statement:
    match tree:
        case ("<-", target, value):
            return nodes.Update(span, (_expression(span, target),), _expression(span, value))
        case ("move", direction):
            return nodes.Move(span, _expression(span, direction))
        case ("trap", _):
            return nodes.Assert(span, nodes.Literal(span, False))
        case ("accept",) | ("reject",):
            return nodes.Halt(span, tree[0] == "accept")
    return nodes.Halt(span)


def _body(span: Span, tree: Any) -> nodes.Block:
    statements: list[nodes.Statement] = []
    while tree[0] in ("let", "case"):
        kind, first, second, tree = tree
        if kind == "let":
            statements.append(nodes.Let(span, nodes.Name(span, first), _expression(span, second)))
        else:
            branch = nodes.Branch(span, _expression(span, first), _body(span, second))
            statements.append(nodes.If(span, (branch,)))
    return (*statements, nodes.Return(span, _expression(span, tree)))


def _type(span: Span, tree: Any) -> Any:
    """A type, or what follows `in`."""
    kind, *parts = tree
    if kind == "optional":
        return nodes.OptionalType(span, _type(span, parts[0]))
    if kind not in ("set", "range"):
        return _expression(span, tree)
    members = tuple(_expression(span, each) for each in parts)
    return nodes.Set(span, members) if kind == "set" else nodes.Range(span, *members)


def _expression(span: Span, tree: Any) -> nodes.Expression:
    def each(trees: Sequence[Any]) -> tuple[nodes.Expression, ...]:
        return tuple([_expression(span, part) for part in trees])

    match tree:
        case ("const", int() | str() | None as value):
            return nodes.Literal(span, value)
        case ("name", name):
            return nodes.Name(span, name)
        case ("call", name, *arguments):
            return nodes.Call(span, nodes.Name(span, name), each(arguments))
        case ("member", ("name", owner), name) if owner != "c":
            return nodes.Member(span, nodes.Name(span, owner), nodes.Name(span, name))
        case ("member", owner, name):
            inner = nodes.Parenthesized(span, _expression(span, owner))
            return nodes.Member(span, inner, nodes.Name(span, name))
        case ("index", *both):
            return nodes.Index(span, *each(both))
        case ("list", *items):
            return nodes.ListLiteral(span, each(items))
        case ("not" | "neg" | "pos" as op, operand):
            return nodes.Unary(span, {"neg": "-", "pos": "+"}.get(op, op), *each([operand]))
        case ("and" | "or" as op, *operands):
            return nodes.Logical(span, op, each(operands))
        case ("compare", operators, *operands):
            return nodes.Comparison(span, operators, each(operands))
        case ("in", item, collection):
            return nodes.Membership(span, _expression(span, item), False, _type(span, collection))
        case ("if", test, then, otherwise):
            return nodes.Conditional(span, *each([then, test, otherwise]))
        case ("+" | "-" | "*" | "//" | "%" as op, *both):
            return nodes.Binary(span, op, *each(both))
    raise ValueError
