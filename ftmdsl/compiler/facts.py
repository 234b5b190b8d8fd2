"""What the enclosing conditions say about values, so that impossible traps need no check.

With `x: 0..9`, the update `x <- x + 1` may leave its range, but not under `if x < 9`. So each
condition narrows the domains of what it compares, and a check that they rule out is dropped.
"""

from __future__ import annotations

from collections.abc import Mapping

from ftmdsl.model import domain
from ftmdsl.model.domain import Domain, Kind
from ftmdsl.model.expr import FALSE, OPPOSITE, TRUE, Expr, all_of, const

_MIRRORED = {"==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
# Forgetting is always safe, and these keep a chain of thousands of branches linear.
_REMEMBERED = 200
_NARROWED_MEMBERS = 64


class Facts:
    def __init__(self, known: Mapping[Expr, Domain] | None = None) -> None:
        self._known = known or {}
        self._derived: dict[Expr, Domain] = {}

    def assuming(self, condition: Expr, truth: bool = True) -> Facts:
        if len(self._known) > _REMEMBERED:
            return self
        known = dict(self._known)
        _assume(known, condition, truth, set())
        return Facts(known)

    def simplify(self, condition: Expr) -> Expr:
        """A conjunction without its known parts, or FALSE if it cannot hold here."""
        facts, kept = self, []
        for part in condition.operands if condition.op == "and" else (condition,):
            truth = facts._decide(part)
            if truth is False:
                return FALSE
            if truth is None:
                kept.append(part)
                facts = facts.assuming(part)
        return all_of(kept)

    def domain(self, expr: Expr) -> Domain:
        if not self._known or not expr.operands:
            return self._known.get(expr, expr.domain)
        if expr not in self._derived:
            self._derived[expr] = self._known.get(expr) or self._derive(expr)
        return self._derived[expr]

    def _derive(self, expr: Expr) -> Domain:
        if expr.op == "term":
            return self.domain(expr.operands[0])
        if expr.op == "lookup" or expr.domain.kind is Kind.BOOL:
            return expr.domain
        return domain.of_operation(expr.op, [self.domain(each) for each in expr.operands])

    def _decide(self, condition: Expr) -> bool | None:
        if condition.op == "not":
            truth = self._decide(condition.operands[0])
            return None if truth is None else not truth
        if condition.op in ("and", "or"):
            decisive = condition.op == "or"
            truths = {self._decide(each) for each in condition.operands}
            return decisive if decisive in truths else None if None in truths else not decisive
        if condition.op == "in":
            return _is_among(self.domain(condition.operands[0]), frozenset(condition.datum))
        if condition.op in OPPOSITE:
            return _compare(condition.op, *map(self.domain, condition.operands))
        values = self.domain(condition)
        return bool(values.low) if values.low == values.high else None


def _is_among(values: Domain, listed: frozenset[domain.Value]) -> bool | None:
    members = values.members
    if members is None and values.high - values.low < len(listed):
        members = frozenset(range(values.low, values.high + 1))
    if members is not None and members <= listed and (None in listed or not values.nullable):
        return True
    return None if any(map(values.admits, listed)) else False


def _compare(op: str, left: Domain, right: Domain) -> bool | None:
    if op in ("==", "!="):
        only = _only_value(right)
        equal = None if only is None else _is_among(left, only)
        return None if equal is None else equal == (op == "==")
    if op in (">", ">="):
        return _compare(_MIRRORED[op], right, left)
    slack = 1 if op == "<=" else 0
    if left.high < right.low + slack:
        return True
    return False if left.low >= right.high + slack else None


def _only_value(values: Domain) -> frozenset[domain.Value] | None:
    if values.kind is Kind.EMPTY:
        return frozenset([None])
    single = values.members is not None and len(values.members) == 1 and not values.nullable
    return values.members if single else None


def _assume(known: dict[Expr, Domain], condition: Expr, truth: bool, seen: set[Expr]) -> None:
    op = condition.op
    if op == "const" or condition in seen or len(seen) > _REMEMBERED:
        return
    seen.add(condition)
    if op == "not":
        _assume(known, condition.operands[0], not truth, seen)
    elif op == ("and" if truth else "or"):
        for part in condition.operands:
            _assume(known, part, truth, seen)
    elif op in OPPOSITE:
        left, right = condition.operands
        op = op if truth else OPPOSITE[op]
        _narrow(known, left, op, known.get(right, right.domain))
        _narrow(known, right, _MIRRORED[op], known.get(left, left.domain))
    elif op == "in" and not truth:
        for value in condition.datum[:_NARROWED_MEMBERS]:
            _narrow(known, condition.operands[0], "!=", const(value).domain)
    elif op == "in":
        _narrow(known, condition.operands[0], "==", domain.of_values(condition.datum))
    elif op in ("term", "field"):
        known[condition] = (TRUE if truth else FALSE).domain
        if op == "term":
            _assume(known, condition.operands[0], truth, seen)


def _narrow(known: dict[Expr, Domain], subject: Expr, op: str, other: Domain) -> None:
    if subject.is_constant:
        return
    values = known.get(subject, subject.domain)
    low, high, members, nullable = values[1:]
    if op == "!=":
        only = _only_value(other)
        if only is None:
            return
        nullable = nullable and None not in only
        low, high = low + (low in only), high - (high in only)
        if members is not None and len(members) <= _NARROWED_MEMBERS:
            members -= only
    elif op == "==":
        nullable = nullable and other.nullable
        low, high = max(low, other.low), min(high, other.high)
        if other.members is not None:
            members = other.members if members is None else members & other.members
    elif op in ("<", "<="):
        high = min(high, other.high - 1 if op == "<" else other.high)
    else:
        low = max(low, other.low + 1 if op == ">" else other.low)
    # A contradiction means that the branch is never taken; keeping the old facts is still true.
    if low <= high:
        known[subject] = Domain(values.kind, low, high, members, nullable)
