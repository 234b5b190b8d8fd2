"""Lets a statement of a routine see the updates before it in the same step.

A step reads only old values. So after `x <- x + 1`, the test `x == 3` becomes `x + 1 == 3`.

That needs care, since a back end may evaluate any expression early. With `x: 0..2`, the compiler
knows that `List[x]` is in range, but `List[x + 1]` is not, even though the update would have
trapped first. So what is put in is forced into the field's type: `List[min(x + 1, 2)]`. The forcing
changes the value only in steps that trap or that go another way.
"""

from collections.abc import Mapping
from typing import TypeVar, assert_never

from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.lower_statements import outside_type
from ftmdsl.compiler.operators import shared
from ftmdsl.compiler.origins import Origin, Present, origin
from ftmdsl.model import expr
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import FALSE, NOTHING, TRUE, Expr, Label, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Block, Branch, Call, Halt, If, Move, Statement, Trap, Update
from ftmdsl.source import Span

_Span = TypeVar("_Span", bound=Span | None)


class Substitution:
    """Puts in the present value of each field that has changed since the step began."""

    def __init__(self, values: Mapping[Field, Expr], origins: Mapping[Field, Origin]) -> None:
        self._values = dict(values)
        self._present = Present(self._values, dict(origins))
        self._done: dict[Expr, Expr] = {}
        self._spans: dict[int, Origin] = {}

    def span(self, old: _Span) -> _Span | Origin:
        """An origin learns the present values, to word its statement with."""
        if not isinstance(old, Origin) or not self._values:
            return old
        if id(old) not in self._spans:
            self._spans[id(old)] = origin(old, old.syntax, old.scope, self._present)
        return self._spans[id(old)]

    def expression(self, old: Expr) -> Expr:
        if old.op == "field":
            return self._values.get(old.datum, old)
        if old not in self._done:
            operands = tuple([self.expression(each) for each in old.operands])
            self._done[old] = old if operands == old.operands else _rebuilt(old, operands)
        return self._done[old]

    def block(self, block: Block, facts: Facts) -> Block:
        """Without the checks that the facts rule out."""
        made = (self._statement(each, facts) for each in block)
        return tuple(each for each in made if not isinstance(each, If) or each.branches)

    def _statement(self, statement: Statement, facts: Facts) -> Statement:
        match statement:
            case Update(span, field, value):
                return Update(self.span(span), field, self.expression(value))
            case Move(span, direction, tape):
                return Move(self.span(span), self.expression(direction), tape)
            case Trap(culprit=culprit, site=site):
                culprit = culprit and self.expression(culprit)
                return statement._replace(culprit=culprit, site=self.span(site))
            case Call(span, rule, body):
                return Call(self.span(span), rule, self.block(body, facts))
            case Halt():
                return statement
            case If(branches):
                kept = []
                for heading, written, body in branches:
                    condition = facts.simplify(self.expression(written))
                    if condition is not FALSE:
                        inner = self.block(body, facts.assuming(condition))
                        kept.append(Branch(self.span(heading), condition, inner))
                    elif heading:
                        kept.append(Branch(heading, FALSE, ()))
                    facts = facts.assuming(condition, False)
                return If(tuple(kept))
        assert_never(statement)


def _rebuilt(old: Expr, operands: tuple[Expr, ...]) -> Expr:
    if old.op == "term":
        # It no longer stands for the one thing that a unique name does.
        return expr.named(Label(old.datum.name), *operands)
    if old.op == "lookup":
        return expr.lookup(old.datum, operands)
    if old.op == "in":
        return expr.member(operands[0], old.datum)
    if old.op == "not":
        return expr.negate(*operands)
    if old.op == "filled" and not operands[0].domain.nullable:
        return operands[0]
    return expr.operation(old.op, operands)


def note_updates(block: Block, values: dict[Field, Expr], guard: Expr = TRUE) -> None:
    """Enters what one statement writes. Its block has been through a `Substitution`."""
    for statement in block:
        if isinstance(statement, Update):
            field = statement.field
            before = values.get(field) or expr.read(field)
            new = expr.choose(guard, forced(statement.value, field), before)
            values[field] = expr.named(Label(field.name), new)
        elif isinstance(statement, If):
            untaken = guard
            for _, condition, body in statement.branches:
                if not (body and isinstance(body[0], Trap)):
                    note_updates(body, values, shared(expr.all_of([untaken, condition])))
                    untaken = shared(expr.all_of([untaken, expr.negate(condition)]))


def forced(value: Expr, field: Field) -> Expr:
    """The value if the field can hold it, and otherwise some value that it can."""
    allowed = field.domain
    if outside_type(value, value.domain, allowed, field) is FALSE:
        return value
    value = shared(value)
    if allowed.kind is Kind.BOOL:
        return expr.apply("==", value, TRUE)
    inside = value
    if allowed.kind is Kind.INT:
        inside = expr.apply("filled", value) if value.domain.nullable else value
        if inside.domain.low < allowed.low:
            inside = expr.apply("max", inside, const(allowed.low))
        if inside.domain.high > allowed.high:
            inside = expr.apply("min", inside, const(allowed.high))
    if allowed.members is not None:
        inside, listed = shared(inside), field.type.present
        inside = expr.choose(expr.member(inside, listed), inside, const(listed[0]))
    if allowed.nullable and value.domain.nullable:
        return expr.choose(expr.apply("==", value, NOTHING), NOTHING, inside)
    return inside


def halting_condition(block: Block, otherwise: Expr = FALSE) -> Expr:
    """That the block reaches a `halt` before any trap. `otherwise` is for reaching neither."""
    for statement in reversed(block):
        if isinstance(statement, Halt | Trap):
            otherwise = const(isinstance(statement, Halt))
        elif isinstance(statement, Call):
            otherwise = halting_condition(statement.body, otherwise)
        elif isinstance(statement, If):
            after = otherwise
            for _, condition, body in reversed(statement.branches):
                chosen = expr.choose(condition, halting_condition(body, after), otherwise)
                otherwise = expr.named(Label("halts"), chosen)
    return otherwise
