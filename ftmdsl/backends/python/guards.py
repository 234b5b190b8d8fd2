"""Turns the branches of an `if` into guards that stand alone.

A branch is taken if its condition holds and no earlier one does, so `if a` / `elif b` / `else`
gives the guards (a), (not a, b) and (not a, not b). Two things keep that short. An earlier
condition is left out if the branch's own rules it out, as `q == B` does `q == A`. And once there
are many, they get a name, which the next branch builds on: otherwise a table would be quadratic.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from ftmdsl.backends.python.infix import InfixPrinter
from ftmdsl.model.domain import Op, Value
from ftmdsl.model.expr import OPPOSITE
from ftmdsl.model.listing import Node

Guard: TypeAlias = tuple[Node, ...]
# For some fields, the only values that a condition allows.
_Pins: TypeAlias = dict[str, frozenset[Value]]

_MOST_NEGATIONS = 6
_SPELLED = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "-": "minus"}


class Chain:
    """The branches of one `if`, met in order."""

    def __init__(
        self, constants: Mapping[str, object], name: Callable[[str, Sequence[Node]], Node]
    ) -> None:
        """`name` makes a term of some conditions that all hold."""
        self._constants = constants
        self._name = name
        self._earlier: list[tuple[Node, _Pins]] = []
        # The earlier branches by the value that they allow the first one's first field.
        self._subject: str | None = None
        self._allowing: dict[Value, list[int]] = defaultdict(list)
        self._unpinned: list[int] = []
        self._named: Guard = ()
        self._named_count = 0

    def reached(self) -> Guard:
        """That no branch so far is taken."""
        if len(self._earlier) <= _MOST_NEGATIONS:
            return tuple(negated(condition) for condition, _ in self._earlier)
        if since := [negated(condition) for condition, _ in self._earlier[self._named_count :]]:
            name = f"past_{_as_name(self._earlier[-1][0])}"
            self._named = (self._name(name, [*self._named, *since]),)
            self._named_count = len(self._earlier)
        return self._named

    def branch(self, written: Node, condition: Node) -> Guard:
        """That the next branch is taken. Its condition is `written`, or a name for that."""
        pins = self._pins(written)
        rivals = self._rivals(pins)
        guard = self.reached() if rivals is None else tuple(map(negated, rivals))
        self._subject = self._subject or next(iter(pins), None)
        if self._subject in pins:
            for value in pins[self._subject]:
                self._allowing[value].append(len(self._earlier))
        else:
            self._unpinned.append(len(self._earlier))
        self._earlier.append((condition, pins))
        return (*guard, condition)

    def _rivals(self, pins: _Pins) -> list[Node] | None:
        """The earlier conditions that may hold along with these pins, unless they are many."""
        if self._subject not in pins or len(self._unpinned) > _MOST_NEGATIONS:
            return None
        sharing = {n for value in pins[self._subject] for n in self._allowing[value]}
        rivals = [
            condition
            for condition, others in (self._earlier[n] for n in sorted({*sharing, *self._unpinned}))
            if all(pins[field] & others[field] for field in pins.keys() & others.keys())
        ]
        return rivals if len(rivals) <= _MOST_NEGATIONS else None

    def _pins(self, condition: Node) -> _Pins:
        """Only leading tests count. Then what follows them cannot trap for an earlier branch."""
        pins: _Pins = {}
        for test in condition.operands if condition.op == "and" else (condition,):
            if test.op == "compare" and test.datum == ("==",):
                members = test.operands[1:]
            elif test.op == "in" and test.datum == "in" and test.operands[1].op == "set":
                members = test.operands[1].operands
            else:
                break
            values = [self._value(each) for each in members]
            if not _is_field(test.operands[0]) or not all(values):
                break
            pins[InfixPrinter().text(test.operands[0])] = frozenset(each[0] for each in values)
        return pins

    def _value(self, node: Node) -> tuple[Value, ...]:
        """The value of a plain scalar constant, in a tuple, or else an empty tuple."""
        if node.op == "unary" and node.datum == "-" and node.operands[0].op == "literal":
            return (-node.operands[0].datum,) if node.operands[0].datum is not None else ()
        value = self._constants[node.datum] if node.op == "constant" else node.datum
        is_known = node.op in ("literal", "symbol", "constant")
        return (value,) if is_known and isinstance(value, int | str | None) else ()


def _is_field(node: Node) -> bool:
    return node.op == "field" or (node.op == "member" and _is_field(node.operands[0]))


def negated(condition: Node) -> Node:
    if condition.op == "not":
        return condition.operands[0]
    if condition.op == "compare" and len(condition.datum) == 1:
        sign: Op = condition.datum[0]
        return condition._replace(datum=(OPPOSITE[sign],))
    if condition.op == "if":
        test, *results = condition.operands
        return condition._replace(operands=(test, *map(negated, results)))
    if condition.op == "in":
        return condition._replace(datum="not in" if condition.datum == "in" else "in")
    return Node("not", (condition,))


def without_else(condition: Node) -> Node:
    """`a if p else b` as `p and a or not p and b`, so that no guard seems to have an `else`."""
    if condition.op != "if":
        return condition
    test, then, otherwise = condition.operands
    cases = (test, without_else(then)), (negated(test), without_else(otherwise))
    return Node("or", tuple(Node("and", each) for each in cases))


def _as_name(condition: Node) -> str:
    """`q < 5` as `q_lt_5`."""
    words = re.findall(r"\w+|[<>=!]=|[<>-]", InfixPrinter().text(condition))
    return "_".join(_SPELLED.get(word, word) for word in words)[:50]
