"""The unknowns that lemmas speak of, and putting expressions in their place.

Lemmas reuse the model's expressions. An unknown value is a field that belongs to no machine, and
an unknown function is a constant list that has no entries. The tape is one such function of the
position for each field of the cell.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeAlias

from ftmdsl import limits
from ftmdsl.model import domain, expr
from ftmdsl.model.domain import Domain, Kind, Value
from ftmdsl.model.expr import ConstantList, Expr, Label
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.source import Source

# The widest range that can be written stands for all integers. Lemmas call it `int`.
INT = ScalarType(range(-limits.LARGEST_INTEGER, limits.LARGEST_INTEGER + 1))
BOOL = ScalarType((False, True))
NOWHERE = Source("", "").at()

Body: TypeAlias = Callable[..., Expr]  # a function's value, from the expressions for its arguments


@dataclass(frozen=True, eq=False)
class Variable(Field):
    moment: str = ""  # the configuration that it is part of, for messages

    @cached_property
    def domain(self) -> Domain:
        return domain_of(self.type)


@dataclass(frozen=True, eq=False)
class Function(ConstantList):
    is_track: bool = False  # whether it gives a field of the cell at a position
    moment: str = ""

    def __call__(self, *arguments: Expr) -> Expr:
        return expr.lookup(self, arguments)

    def copy(self, moment: str) -> Function:
        return Function(self.label, (), self.shape, self.domain, self.is_track, moment)


def domain_of(values: ScalarType) -> Domain:
    if values.present == INT.present:
        return domain.INTEGERS._replace(nullable=values.nullable)
    return values.domain()


def values_of(values: Domain) -> list[Value]:
    """In order, with `empty` first."""
    present: Iterable[Any] = values.members or range(values.low, values.high + 1)
    if values.kind is Kind.BOOL:
        present = map(bool, present)
    listed: list[Value] = [] if values.kind is Kind.EMPTY else sorted(present)
    return [None, *listed] if values.nullable else listed


def variable(name: str, values: ScalarType = INT, moment: str = "") -> Expr:
    return expr.read(Variable(name, False, 0, values, values.default(), NOWHERE, moment=moment))


def copy_of(unknown: Expr, moment: str) -> Expr:
    """A new unknown like a field, a variable, or a function that is applied to its parameters."""
    if unknown.op == "lookup":
        return expr.lookup(unknown.datum.copy(moment), unknown.operands)
    field = unknown.datum
    kind = Variable if isinstance(field, Variable) else _MachineVariable
    return expr.read(
        kind(field.name, False, 0, field.type, field.initial, field.span, moment=moment)
    )


class _MachineVariable(Variable):
    """A machine's field keeps its bounds, even if they are the widest."""

    @cached_property
    def domain(self) -> Domain:
        return self.type.domain()


HEAD = variable("head")
STEPS = variable("steps")
HERE = variable("here")  # the position of the cell that `c` stands for
FAULTY = variable("faulty", BOOL)


@cache
def parameter(position: int) -> Expr:
    """All ghosts that are functions share these, so that their values can be compared."""
    return variable(f"argument {position + 1}", moment="for")


def name_of(unknown: Expr) -> str:
    return str(unknown.datum.label.name if unknown.op == "lookup" else unknown.datum.name)


class Substitution:
    """Replaces expressions and functions all at once, and folds the constants that result.

    The compiler has simplified by the types of the unknowns, so a replacement must take no value
    that is outside the type of what it replaces.
    """

    def __init__(
        self, values: Mapping[Expr, Expr], functions: Mapping[Function, Body] | None = None
    ) -> None:
        self._done = dict(values)
        self._functions = functions or {}

    def __call__(self, node: Expr) -> Expr:
        found = self._done.get(node)
        if found is None:
            found = self._done[node] = self._replace(node)
        return found

    def _replace(self, node: Expr) -> Expr:
        if node.op == "if" and (test := self(node.operands[0])).is_constant:
            return self(node.operands[1 if test.datum else 2])
        if node.op in ("and", "or"):
            decisive = expr.const(node.op == "or")
            if any(self(each) is decisive for each in node.operands):
                return decisive
        operands = tuple([self(each) for each in node.operands])
        if node.op == "lookup" and node.datum in self._functions:
            return self._functions[node.datum](*operands)
        if node.op == "in":
            return expr.member(operands[0], node.datum)
        if node.op in ("==", "!=") and operands[0] is operands[1]:
            return expr.const(node.op == "==")
        return expr.rebuilt(node, operands)


def body_of(parameters: Sequence[Expr], value: Expr) -> Body:
    return lambda *arguments: Substitution(dict(zip(parameters, arguments, strict=True)))(value)


def giving(values: Mapping[Expr, Expr], tracks: Mapping[Function, Body]) -> Substitution:
    """Gives unknowns values. A function is named by its application to its parameters."""
    plain = {each: value for each, value in values.items() if not each.operands}
    functions = {
        each.datum: body_of(each.operands, value) for each, value in values.items() if each.operands
    }
    return Substitution(plain, {**functions, **tracks})


def function(name: str, arity: int, values: Domain, is_track: bool = False) -> Function:
    return Function(Label(name), (), (0,) * arity, values, is_track)


def applications(roots: Iterable[Expr]) -> Iterator[Expr]:
    """Every use of an unknown function under the roots."""
    return (node for node in expr.subexpressions(roots) if isinstance(node.datum, Function))


def implies(condition: Expr, consequence: Expr) -> Expr:
    return expr.any_of([expr.negate(condition), consequence])


def plus(number: Expr, offset: int) -> Expr:
    return expr.apply("+", number, expr.const(offset))
