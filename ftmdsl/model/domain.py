"""Domains: what is known at build time about the values of an expression."""

import enum
import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, TypeAlias, assert_never

from ftmdsl.runtime.arithmetic import sign

Value: TypeAlias = int | bool | str | None
# What an expression node does. `expr.Expr` explains each.
Op: TypeAlias = (
    Literal["const", "field", "term", "lookup", "if", "filled", "maj"]
    | Literal["+", "-", "*", "//", "%", "neg", "abs", "sign", "min", "max", "lcm"]
    | Literal["==", "!=", "<", "<=", ">", ">=", "in", "not", "and", "or"]
)


class Kind(enum.Enum):
    INT = "an integer"
    BOOL = "a bool"
    SYMBOL = "a symbol"
    EMPTY = "`empty`"  # of an expression that is never anything else


class Domain(NamedTuple):
    """A superset of the values. Symbols always have `members`; integers may."""

    kind: Kind
    low: int = 0
    high: int = 0
    members: frozenset[Value] | None = None
    nullable: bool = False

    @property
    def is_bounded(self) -> bool:
        return self.high - self.low < math.inf

    def admits(self, value: Value) -> bool:
        if value is None:
            return self.nullable
        if self.members is not None:
            return value in self.members
        return not isinstance(value, str) and self.low <= value <= self.high


BOOL = Domain(Kind.BOOL, 0, 1)
EMPTY = Domain(Kind.EMPTY, members=frozenset(), nullable=True)
# Only lemmas have integers without bounds, such as the position of the head.
INTEGERS = Domain(Kind.INT, -math.inf, math.inf)  # type: ignore[arg-type]


def kind_of(value: Value) -> Kind:
    if value is None:
        return Kind.EMPTY
    if isinstance(value, bool):
        return Kind.BOOL
    return Kind.INT if isinstance(value, int) else Kind.SYMBOL


def between(low: int, high: int) -> Domain:
    return Domain(Kind.INT, low, high)


def of_values(values: Iterable[Value]) -> Domain:
    """The domain of some values of one kind, `empty` aside."""
    members = set(values)
    nullable = None in members
    members.discard(None)
    if not members:
        return EMPTY
    numbers = [member for member in members if isinstance(member, int)] or [0]
    kind = kind_of(next(iter(members)))
    return Domain(kind, int(min(numbers)), int(max(numbers)), frozenset(members), nullable)


def union(domains: Sequence[Domain]) -> Domain:
    present = [each for each in domains if each.kind is not Kind.EMPTY]
    if not present:
        return EMPTY
    listed = [each.members for each in present if each.members is not None]
    return Domain(
        present[0].kind,
        min(each.low for each in present),
        max(each.high for each in present),
        listed[0].union(*listed[1:]) if len(listed) == len(present) else None,
        any(each.nullable for each in domains),
    )


def of_operation(op: Op, operands: Sequence[Domain]) -> Domain:
    """The domain of an operation's result. `expr.Expr` lists the operations."""
    if op in ("*", "//", "lcm") and not all(each.is_bounded for each in operands):
        return INTEGERS
    first, last = operands[0], operands[-1]
    match op:
        case "if":
            return union(operands[1:])
        case "maj":
            return union(operands)
        case "filled":
            if not first.nullable:
                return first
            return union([first._replace(nullable=False), of_values([0])])._replace(nullable=False)
        case "neg":
            if first.members:
                return of_values(-member for member in first.members if isinstance(member, int))
            return between(-first.high, -first.low)
        case "abs":
            return between(max(0, first.low, -first.high), _magnitude(first))
        case "sign":
            return between(sign(first.low), sign(first.high))
        case "min" | "max":
            pick = min if op == "min" else max
            return between(pick(d.low for d in operands), pick(d.high for d in operands))
        case "lcm":
            return between(0, _magnitude(first) * _magnitude(last))
        case "+":
            return between(first.low + last.low, first.high + last.high)
        case "-":
            return between(first.low - last.high, first.high - last.low)
        case "*":
            products = [a * b for a in (first.low, first.high) for b in (last.low, last.high)]
            return between(min(products), max(products))
        case "//":
            divisors = [b for b in (last.low, -1, 1, last.high) if b and last.low <= b <= last.high]
            quotients = [a // b for a in (first.low, first.high) for b in divisors or [1]]
            return between(min(quotients), max(quotients))
        case "%":
            high = max(0, last.high - 1)
            return between(min(0, last.low + 1), min(high, first.high) if first.low >= 0 else high)
        case "==" | "!=" | "<" | "<=" | ">" | ">=" | "not" | "and" | "or" | "in":
            return BOOL
        case "const" | "field" | "term" | "lookup":
            raise ValueError(f"the domain of a {op} does not follow from its operands")
    assert_never(op)


def _magnitude(domain: Domain) -> int:
    return max(abs(domain.low), abs(domain.high))
