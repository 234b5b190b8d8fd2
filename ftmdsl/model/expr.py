"""The model's expressions, and constructors that fold constants.

Total expressions
-----------------
No expression here can trap. Wherever the source's could, the compiler puts an explicit `Trap`
statement first, and pads the expression so that it has some value anyway. So a back end may
evaluate any expression early, twice or never.
"""

from __future__ import annotations

import hashlib
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

from ftmdsl.model import domain
from ftmdsl.model.domain import Domain, Kind, Op, Value
from ftmdsl.model.field import Field
from ftmdsl.runtime.arithmetic import maj, sign

# An expression of more nodes than this gets a name before it is shared.
_NAMED_FROM_SIZE = 7
# A deeper one gets a name too, since compilers of C and JavaScript recurse on nesting.
_INLINE_DEPTH = 30


OPERATIONS: dict[Op, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "neg": operator.neg,
    "abs": abs,
    "sign": sign,
    "min": min,
    "max": max,
    "lcm": math.lcm,
    "maj": maj,
    "filled": lambda value: value or 0,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "not": operator.not_,
}
OPPOSITE: dict[Op, Op] = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


@dataclass(frozen=True)
class Label:
    """A name from the source. One that is not `unique` may label different things."""

    name: str
    unique: bool = False


@dataclass(frozen=True, eq=False)
class ConstantList:
    """A constant list, nested to a rectangle of values of one kind."""

    label: Label
    data: tuple[Any, ...]
    shape: tuple[int, ...]
    domain: Domain

    @cached_property
    def digest(self) -> str:
        return _digest(self.label.name + repr(self.data))

    @property
    def name(self) -> str:
        return _stable_name(self.label, self.digest)


class Expr:
    """An interned node: equal expressions are one object.

    op                 operands              datum
    "const"                                  the value
    "field"                                  the Field, read before the step
    "term"             the expression        a Label; only a name for its operand
    "lookup"           one index per axis    the ConstantList; the indices are always in range
    "in"               the item              a tuple of values
    "if"               condition, then, else
    "and", "or"        two or more
    "filled"           an integer or empty   (0 in place of empty)
    others             as in OPERATIONS      (a divisor is never 0; lcm takes two)
    """

    def __init__(self, op: Op, operands: tuple[Expr, ...], datum: Any, values: Domain) -> None:
        self.op = op
        self.operands = operands
        self.datum = datum
        self.domain = values
        inline = () if op == "term" else operands
        self.size: int = 1 + sum(each.size for each in inline)
        self.inline_depth: int = 1 + max((each.inline_depth for each in inline), default=0)
        self.depth: int = 1 + max((each.depth for each in operands), default=0)

    @cached_property
    def digest(self) -> str:
        datum = self.datum
        if self.op == "lookup":
            datum = datum.name
        elif self.op == "term" and datum.unique:
            return _digest(datum.name)
        own = f"{self.op} {datum!r}" if self.op == "const" else f"{self.op} {datum}"
        return _digest(" ".join([own, *(each.digest for each in self.operands)]))

    @property
    def name(self) -> str:
        """A term's name in C, which an edit elsewhere does not change."""
        return _stable_name(self.datum, self.digest)

    @property
    def is_constant(self) -> bool:
        return self.op == "const"

    def __repr__(self) -> str:
        return f"Expr({self.op}, {self.datum})"


_interned: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()


def _node(op: Op, operands: tuple[Expr, ...], datum: Any, values: Domain | None = None) -> Expr:
    key = (op, operands, datum, type(datum))
    node = _interned.get(key)
    if node is None:
        values = values or domain.of_operation(op, [each.domain for each in operands])
        node = _interned[key] = Expr(op, operands, datum, values)
    return named(Label("part"), node) if node.inline_depth > _INLINE_DEPTH else node


def const(value: Value) -> Expr:
    known = _interned.get(("const", (), value, type(value)))
    return known or _node("const", (), value, domain.of_values([value]))


TRUE, FALSE, NOTHING = const(True), const(False), const(None)


def read(field: Field) -> Expr:
    return _node("field", (), field, field.domain)


def named(label: Label, expr: Expr) -> Expr:
    """Name an expression that may be used many times, so that output cannot grow exponentially."""
    return expr if expr.size < _NAMED_FROM_SIZE else _node("term", (expr,), label, expr.domain)


def narrowed(label: Label, expr: Expr, values: Domain) -> Expr:
    """Name an expression that is known to take only these values."""
    return _node("term", (expr,), label, values)


def lookup(table: ConstantList, indices: Sequence[Expr]) -> Expr:
    return _node("lookup", tuple(indices), table, table.domain)


def operation(op: Op, operands: Sequence[Expr]) -> Expr:
    """Any operation that has no datum."""
    if op in ("and", "or"):
        return all_of(operands) if op == "and" else any_of(operands)
    return choose(*operands) if op == "if" else apply(op, *operands)


def rebuilt(expr: Expr, operands: tuple[Expr, ...]) -> Expr:
    """The same operation on other operands, which take no value that the old ones could not."""
    if operands == expr.operands:
        return expr
    if expr.op in ("and", "or", "if"):
        return operation(expr.op, operands)
    if expr.op == "not":
        return negate(*operands)
    if expr.op == "term":
        return named(expr.datum, *operands)
    if expr.op in OPERATIONS and all(each.is_constant for each in operands):
        return apply(expr.op, *operands)
    return _node(expr.op, operands, expr.datum, expr.domain)


def apply(op: Op, *operands: Expr) -> Expr:
    if all(each.is_constant for each in operands):
        return const(OPERATIONS[op](*(each.datum for each in operands)))
    if op in ("+", "-") and operands[1].is_constant:
        if operands[1].datum == 0:
            return operands[0]
        if operands[1].datum < 0:
            return apply("-" if op == "+" else "+", operands[0], const(-operands[1].datum))
    if op in ("//", "%") and operands[1] is const(1):
        return operands[0] if op == "//" else const(0)
    if op == "*" and const(1) in operands:
        return operands[1] if operands[0] is const(1) else operands[0]
    return _node(op, operands, None)


def negate(condition: Expr) -> Expr:
    if condition.op in OPPOSITE:
        return apply(OPPOSITE[condition.op], *condition.operands)
    return condition.operands[0] if condition.op == "not" else apply("not", condition)


def all_of(conditions: Iterable[Expr]) -> Expr:
    return _junction("and", conditions, neutral=TRUE, decisive=FALSE)


def any_of(conditions: Iterable[Expr]) -> Expr:
    return _junction("or", conditions, neutral=FALSE, decisive=TRUE)


def _junction(op: Op, conditions: Iterable[Expr], neutral: Expr, decisive: Expr) -> Expr:
    flat = (part for each in conditions for part in (each.operands if each.op == op else (each,)))
    parts = tuple(part for part in dict.fromkeys(flat) if part is not neutral)
    if decisive in parts:
        return decisive
    return _node(op, parts, None) if len(parts) > 1 else parts[0] if parts else neutral


def choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    if condition is TRUE or then is otherwise:
        return then
    if condition is FALSE:
        return otherwise
    if otherwise.domain.kind is Kind.BOOL and not otherwise.domain.nullable:
        if then is TRUE:
            return any_of([condition, otherwise])
        if then is FALSE:
            return all_of([negate(condition), otherwise])
    return _node("if", (condition, then, otherwise), None)


def member(item: Expr, values: Iterable[Value]) -> Expr:
    listed = tuple(dict.fromkeys(values))
    if item.is_constant or not listed:
        return const(item.datum in listed)
    if len(listed) == 1:
        return apply("==", item, const(listed[0]))
    return _node("in", (item,), listed)


def subexpressions(roots: Iterable[Expr]) -> Iterator[Expr]:
    """Every distinct node under the roots, operands before their users."""
    seen: set[Expr] = set()
    for root in roots:
        pending = [(root, False)]
        while pending:
            node, expanded = pending.pop()
            if expanded:
                yield node
            elif node not in seen:
                seen.add(node)
                pending.append((node, True))
                pending += [(each, False) for each in reversed(node.operands)]


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode("utf-8", "surrogatepass"), digest_size=12).hexdigest()


def _stable_name(label: Label, digest: str) -> str:
    return label.name if label.unique else f"{label.name}_{digest[:4]}"
