"""The model's expressions as Z3 terms over the unbounded integers."""

from collections.abc import Callable, Collection, Sequence
from functools import reduce
from itertools import groupby
from typing import NamedTuple

import z3

from ftmdsl.model.domain import Domain, Kind, Value
from ftmdsl.model.expr import ConstantList, Expr
from ftmdsl.verification import formulas
from ftmdsl.verification.formulas import (
    Formula,
    all_of,
    any_of,
    at_most,
    choose,
    equal,
    less,
    negate,
)

__all__ = ["Formula", "Term", "Translation"]

# An operand with at most this many values is split into cases, which keeps arithmetic linear.
_CASES = 64
_FACTORED = 10**6  # `lcm` with a constant up to this is split by the constant's factors


class Term(NamedTuple):
    """Where it is `empty`, the value is 0 or false, so that equality needs no cases."""

    value: Formula
    empty: Formula | None = None  # None if it never is


class Translation:
    """Symbols become numbers. A lookup becomes an unknown function of its indices, of which the
    caller tells Z3 as much as it needs: see "Lazy tables" in `solver`."""

    def __init__(self, context: z3.Context | None = None) -> None:
        self.context = context or z3.Context()
        self.limits: dict[Expr, Formula] = {}  # what its type says of each field and lookup
        self._terms: dict[Expr, Term] = {}
        self._symbols: dict[str, int] = {}
        self._tables: dict[ConstantList, str] = {}
        self._equations: dict[tuple[Expr, Value], Formula] = {}
        self._integers: dict[int, Formula] = {}
        self._true, self._false = (z3.BoolVal(each, self.context) for each in (True, False))

    def term(self, expr: Expr) -> Term:
        # With a stack of its own, because an expression may be deeper than Python's.
        terms, pending = self._terms, [expr]
        while pending:
            if missing := [each for each in pending[-1].operands if each not in terms]:
                pending += reversed(missing)
            elif (node := pending.pop()) not in terms:
                terms[node] = self._translate(node)
        return terms[expr]

    def equals(self, expr: Expr, value: Value) -> Formula:
        if (expr, value) not in self._equations:
            self._equations[expr, value] = _equal(self.term(expr), self._constant(value))
        return self._equations[expr, value]

    def value_in(self, solution: z3.ModelRef, expr: Expr) -> Value:
        term = self.term(expr)
        if term.empty is not None and z3.is_true(solution.eval(term.empty, True)):
            return None
        found = solution.eval(term.value, True)
        if z3.is_bool(found):
            return bool(z3.is_true(found))
        number: int = found.as_long()
        if expr.domain.kind is not Kind.SYMBOL:
            return number
        # An unknown that the query never mentioned may have any number.
        return list(self._symbols)[number % len(self._symbols)]

    def one_of(self, number: Formula, numbers: Collection[int]) -> Formula:
        runs = groupby(enumerate(sorted(numbers)), key=lambda each: each[1] - each[0])
        ends = ([value for _, value in run] for _, run in runs)
        tests = [self._between(number, run[0], run[-1]) for run in ends]
        return any_of(*tests) if tests else self._false

    def _between(self, number: Formula, low: int, high: int) -> Formula:
        if low == high:
            return equal(number, self._integer(low))
        return all_of(at_most(self._integer(low), number), at_most(number, self._integer(high)))

    def _translate(self, expr: Expr) -> Term:
        operands = [self._terms[each] for each in expr.operands]
        values = [each.value for each in operands]
        match expr.op:
            case "const":
                return self._constant(expr.datum)
            case "field":
                return self._unknown(expr, f"field {len(self.limits)}", [])
            case "lookup":
                name = self._tables.setdefault(expr.datum, f"table {len(self._tables)}")
                return self._unknown(expr, name, values)
            case "term":
                return operands[0]
            case "filled":
                return Term(values[0])
            case "if":
                return _choose(values[0], *operands[1:])
            case "maj":
                return self._majority(operands)
            case "==":
                return Term(_equal(*operands))
            case "!=":
                return Term(negate(_equal(*operands)))
            case "in":
                return Term(self._member(operands[0], expr.datum))
            case "*" | "//" | "%" | "lcm":
                return Term(self._nonlinear(expr, *values))
        return Term(_LINEAR[expr.op](*values))

    def _constant(self, value: Value) -> Term:
        if isinstance(value, bool):
            return Term(self._true if value else self._false)
        if value is None:
            return Term(self._integer(0), self._true)
        return Term(self._integer(self._number(value)))

    def _integer(self, number: int) -> Formula:
        if number not in self._integers:
            self._integers[number] = z3.IntVal(number, self.context)
        return self._integers[number]

    def _number(self, value: int | str) -> int:
        if isinstance(value, str):
            return self._symbols.setdefault(value, len(self._symbols))
        return value

    def _numbers(self, values: Collection[Value]) -> list[int]:
        # Sorted, so that symbols get the same numbers, and users the same witness, on every run.
        return [self._number(each) for each in sorted(v for v in values if v is not None)]

    def _unknown(self, expr: Expr, name: str, arguments: Sequence[Formula]) -> Term:
        values = expr.domain
        is_bool = values.kind is Kind.BOOL
        value = formulas.unknown(name, arguments, is_bool, self.context)
        if is_bool or not values.is_bounded:
            limit = self._true
        elif values.members is None:
            limit = self._between(value, values.low, values.high)
        else:
            limit = self.one_of(value, self._numbers(values.members))
        if not values.nullable:
            self.limits[expr] = limit
            return Term(value)
        empty = formulas.unknown(f"{name} is empty", arguments, True, self.context)
        is_zero = negate(value) if is_bool else equal(value, self._integer(0))
        self.limits[expr] = choose(empty, is_zero, limit)
        return Term(value, empty)

    def _member(self, item: Term, listed: Sequence[Value]) -> Formula:
        if z3.is_bool(item.value):
            return any_of(*[_equal(item, self._constant(each)) for each in listed])
        found = self.one_of(item.value, self._numbers(listed))
        if item.empty is None:
            return found
        return choose(item.empty, self._constant(None in listed).value, found)

    def _majority(self, votes: Sequence[Term]) -> Term:
        one, zero = self._integer(1), self._integer(0)
        counts = [
            formulas.add(*[choose(_equal(vote, other), one, zero) for other in votes])
            for vote in votes
        ]
        winner, most = votes[0], counts[0]
        for vote, count in zip(votes[1:], counts[1:], strict=True):
            leads = less(most, count)
            winner, most = _choose(leads, vote, winner), choose(leads, count, most)
        return winner

    def _nonlinear(self, expr: Expr, left: Formula, right: Formula) -> Formula:
        op, domains = expr.op, [each.domain for each in expr.operands]
        if op in ("*", "lcm") and _count(domains[0]) < _count(domains[1]):
            left, right, domains = right, left, domains[::-1]
        if _count(domains[1]) > _CASES:
            return _general(op, left, right, domains[1])
        listed = domains[1].members or range(domains[1].low, domains[1].high + 1)
        *others, last = [n for n in self._numbers(listed) if n or op in ("*", "lcm")] or [1]
        result = _by_constant(op, left, last)
        for number in others:
            result = choose(
                equal(right, self._integer(number)), _by_constant(op, left, number), result
            )
        return result


def _count(values: Domain) -> int:
    return values.high - values.low + 1 if values.members is None else len(values.members)


def _by_constant(op: str, left: Formula, right: int) -> Formula:
    """Z3 rounds as Python does only for a positive divisor."""
    if op == "*" or right == 0:
        return left * right
    if op == "//":
        return left / right if right > 0 else -left / -right
    if op == "%":
        return left % right if right > 0 else -(-left % -right)
    if abs(right) > _FACTORED:
        return _general(op, left, z3.IntVal(right, left.ctx), Domain(Kind.INT, right, right))
    result = _abs(left) * abs(right)
    for factor in range(2, abs(right) + 1):
        if right % factor == 0:
            result = z3.If(left % factor == 0, _abs(left) * (abs(right) // factor), result)
    return result


def _general(op: str, left: Formula, right: Formula, rights: Domain) -> Formula:
    if op == "*":
        return left * right
    if op == "//":
        return z3.If(right > 0, left / right, -left / -right)
    if op == "%":
        return z3.If(right > 0, left % right, -(-left % -right))
    # Euclid's algorithm: every two rounds at least halve the second number.
    a, b = _abs(left), _abs(right)
    for _ in range(2 * max(-rights.low, rights.high).bit_length()):
        a, b = z3.If(b == 0, a, b), z3.If(b == 0, b, a % b)
    return z3.If(a == 0, 0, _abs(left * right) / a)


def _abs(number: Formula) -> Formula:
    return z3.If(number < 0, -number, number)


def _zero(like: Formula) -> Formula:
    return z3.BoolVal(False, like.ctx) if z3.is_bool(like) else z3.IntVal(0, like.ctx)


def _alike(left: Term, right: Term) -> tuple[Term, Term]:
    """A bare `empty` is an integer until it meets a bool."""
    if z3.is_bool(left.value) and not z3.is_bool(right.value):
        right = Term(_zero(left.value), right.empty)
    elif z3.is_bool(right.value) and not z3.is_bool(left.value):
        left = Term(_zero(right.value), left.empty)
    if left.empty is None and right.empty is None:
        return left, right
    never = z3.BoolVal(False, left.value.ctx)
    left, right = (Term(t.value, never if t.empty is None else t.empty) for t in (left, right))
    return left, right


def _equal(left: Term, right: Term) -> Formula:
    left, right = _alike(left, right)
    same = equal(left.value, right.value)
    return same if left.empty is None else all_of(equal(left.empty, right.empty), same)


def _choose(condition: Formula, then: Term, otherwise: Term) -> Term:
    then, otherwise = _alike(then, otherwise)
    empty = None if then.empty is None else choose(condition, then.empty, otherwise.empty)
    return Term(choose(condition, then.value, otherwise.value), empty)


_LINEAR: dict[str, Callable[..., Formula]] = {
    "and": all_of,
    "or": any_of,
    "not": negate,
    "+": formulas.add,
    "-": formulas.subtract,
    "<": less,
    "<=": at_most,
    ">": lambda left, right: less(right, left),
    ">=": lambda left, right: at_most(right, left),
    "neg": lambda number: -number,
    "abs": _abs,
    "sign": lambda number: z3.If(number > 0, 1, z3.If(number < 0, -1, _zero(number))),
    "min": lambda *numbers: reduce(lambda a, b: choose(at_most(a, b), a, b), numbers),
    "max": lambda *numbers: reduce(lambda a, b: choose(at_most(b, a), a, b), numbers),
}
