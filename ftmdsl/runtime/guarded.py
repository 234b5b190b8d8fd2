"""Runs a guarded table.

Each text is parsed once and becomes a function of `(step, scope)`. `step` holds the
fields' old values and what has been worked out so far, and `scope` the parameters and
lets. A function gives what the text stands for: a value, a Place, or a record, array
or list of such things. A part that trapped is kept as its Trap until it is read, since
what is not used may not trap.
"""

from __future__ import annotations

import math
import operator
import sys
from typing import Any

from ftmdsl.runtime.arithmetic import maj, sign
from ftmdsl.runtime.arrays import array_fields
from ftmdsl.runtime.fields import (
    FieldType,
    as_number,
    direction,
    item,
    nested_fields,
    truth,
    within,
)
from ftmdsl.runtime.imported import imported_step
from ftmdsl.runtime.interface import Trap
from ftmdsl.runtime.long_range import or_empty
from ftmdsl.runtime.row_syntax import (
    parse_array,
    parse_clause,
    parse_effect,
    parse_field,
    parse_term,
    parse_type,
)

OPERATORS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "neg": operator.neg,
    "pos": operator.pos,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
BUILT_INS: dict[str, Any] = {
    "abs": abs,
    "sign": sign,
    "min": lambda *numbers: min(numbers),
    "max": lambda *numbers: max(numbers),
    "lcm": math.lcm,
}
OLD, CALLS = 0, 1  # the keys in a step of the old values, and of its count of calls
# Past this many calls a step keeps their results, or it could take exponential time.
FREE_CALLS = 500


class Place:
    """One field."""

    def __init__(self, position: int) -> None:
        self.position = position


def read(found: Any, step: Any) -> Any:
    """As plain data: a record is a dict, and an array or a list is a list."""
    kind = type(found)
    if kind is int or kind is bool:
        return found
    if kind is Place:
        return step[OLD][found.position]
    if is_record(found):
        return {name: read(part, step) for name, part in found.items()}
    if kind is dict or kind is tuple:
        return [read(part, step) for part in parts_of(found)]
    return opened(found)


def majority(votes: list[Any], step: Any) -> Any:
    """Of records, part by part."""
    try:
        first, *_ = map(opened, votes)
        if is_record(first):
            return {k: majority([each[k] for each in votes], step) for k in first}
        if not isinstance(first, (dict, tuple)):
            return maj(*[read(each, step) for each in votes])
    except Trap as trap:
        return trap
    columns = zip(*map(parts_of, votes))  # noqa: B905 (`strict` needs Python 3.10)
    items = tuple([majority(list(each), step) for each in columns])
    return dict(enumerate(items, min(first))) if isinstance(first, dict) else items


def is_record(found: Any) -> bool:
    return type(found) is dict and isinstance(next(iter(found)), str)


def parts_of(array: Any) -> Any:
    return array.values() if isinstance(array, dict) else array


def opened(found: Any) -> Any:
    if type(found) is Trap:
        raise found
    return found


def attempt(function: Any, step: Any, scope: Any) -> Any:
    try:
        return function(step, scope)
    except Trap as trap:
        return trap


class Expressions:
    def __init__(self, known: Any, records: Any, fields: Any) -> None:
        """`known` has the values of names, and `fields` the flat names in order."""
        places = {name: Place(position) for position, name in enumerate(fields)}
        cell = {k[2:]: place for k, place in places.items() if k.startswith("c.")}
        state = {k: place for k, place in places.items() if not k.startswith("c.")}
        self.known = {**known, **nested_fields(state)}
        self.known.update({f"c.{k}": each for k, each in nested_fields(cell).items()})
        self._records = records
        self._terms: dict[str, list[Any]] = {}
        # Only with imports:
        self.steps: dict[str, Any] = {}

    def define(self, terms: dict[str, str]) -> None:
        parsed = [parse_term(head, text) for head, text in terms.items()]
        # All are known before any is translated, since they may use each other.
        self._terms.update({name: [parameters] for name, parameters, _ in parsed})
        for name, _, tree in parsed:
            self._terms[name].append(self.finder(tree))

    def knows(self, term: str) -> bool:
        return term in self._terms

    def reader(self, tree: Any) -> Any:
        """A function that gives the tree's value."""
        op, *operands = tree
        if op in ("and", "or", "not"):
            return self._logic(op, [self.reader(each) for each in operands])
        if op == "compare":
            return self._compare(operands[0], list(map(self.reader, operands[1:])))
        if op == "in":
            return self._membership(self.reader(operands[0]), operands[1])
        if op in OPERATORS:
            return self._arithmetic(OPERATORS[op], list(map(self.reader, operands)))
        find = self.finder(tree)
        if op == "const":
            return find
        fixed = self.known.get(operands[0]) if op == "name" else None
        if isinstance(fixed, Place):
            return lambda step, scope: step[OLD][fixed.position]
        if isinstance(fixed, (int, str)):
            return find
        if op == "name" and not (operands[0] in self.known or self.knows(operands[0])):
            return lambda step, scope: read(scope[operands[0]], step)
        return lambda step, scope: read(find(step, scope), step)

    def finder(self, tree: Any) -> Any:
        """A function that gives what the tree stands for, which may be fields."""
        if tree[0] == "list":
            items = list(map(self.finder, tree[1:]))
            return lambda step, scope: tuple([attempt(x, step, scope) for x in items])
        op, first, *rest = tree
        if op == "const" or (op == "name" and first in self.known):
            value = first if op == "const" else self.known[first]
            return lambda step, scope: value
        if op == "name" and first not in self._terms:
            return lambda step, scope: scope[first]
        if op in ("name", "call"):
            return self._call(first, list(map(self.finder, rest)))
        if (
            op == "member"
            and first[0] == "name"
            and self.knows(f"{first[1]}.{rest[0]}")
        ):
            return self._call(f"{first[1]}.{rest[0]}", [])
        if op == "member":
            owner = self.finder(first)
            return lambda step, scope: opened(owner(step, scope))[rest[0]]
        if op == "index":
            owner, at = self.finder(first), self.reader(rest[0])
            return lambda step, scope: item(opened(owner(step, scope)), at(step, scope))
        if op == "let":
            named, body = map(self.finder, rest)
            return lambda step, scope: body(
                step, {**scope, first: attempt(named, step, scope)}
            )
        if op in ("if", "case"):
            test, then, otherwise = self.reader(first), *map(self.finder, rest)
            return lambda step, scope: (
                then if truth(test(step, scope)) else otherwise
            )(step, scope)
        return self.reader(tree)

    def _call(self, name: str, arguments: list[Any]) -> Any:
        term: Any = self._terms.get(name)
        bindings = [
            (each, arguments[n]) for n, each in enumerate(term[0] if term else ())
        ]

        def use_value(step: Any, scope: Any) -> Any:
            if name not in step:
                step[name] = attempt(term[1], step, {})
            return step[name]

        def use_term(step: Any, scope: Any) -> Any:
            inner = {}
            for parameter, argument in bindings:
                inner[parameter] = attempt(argument, step, scope)
            step[CALLS] += 1
            if step[CALLS] <= FREE_CALLS:
                return term[1](step, inner)
            key = name, repr(inner)
            if key not in step:
                step[key] = attempt(term[1], step, inner)
            return step[key]

        def make_record(step: Any, scope: Any) -> Any:
            given = [attempt(each, step, scope) for each in arguments]
            return {part: given[n] for n, part in enumerate(self._records[name])}

        def use_built_in(step: Any, scope: Any) -> Any:
            if name == "len":
                return len(opened(arguments[0](step, scope)))
            given = [opened(each(step, scope)) for each in arguments]
            if name == "indexed":
                return dict(enumerate(parts_of(given[1]), read(given[0], step)))
            if isinstance(given[0], (dict, tuple)) and not is_record(given[0]):
                given = list(parts_of(given[0]))
            if name == "maj":
                return majority(given, step)
            return BUILT_INS[name](*[as_number(read(each, step)) for each in given])

        # Only with imports:
        if name in self.steps:
            return lambda step, scope: self.steps[name](
                *[read(each(step, scope), step) for each in arguments]
            )
        if term:
            return use_term if arguments else use_value
        return make_record if name in self._records else use_built_in

    def _logic(self, op: str, tests: list[Any]) -> Any:
        decisive = op == "or"

        def junction(step: Any, scope: Any) -> bool:
            for test in tests:
                if truth(test(step, scope)) is decisive:
                    return decisive
            return not decisive

        return (
            (lambda step, scope: not junction(step, scope)) if op == "not" else junction
        )

    def _compare(self, operators: Any, operands: list[Any]) -> Any:
        links = [
            (OPERATORS[op], op in ("==", "!="), operands[position])
            for position, op in enumerate(operators, 1)
        ]

        def compare(step: Any, scope: Any) -> bool:
            left = operands[0](step, scope)
            for holds, takes_empty, operand in links:
                right = operand(step, scope)
                if (left is None or right is None) and not takes_empty:
                    as_number(None)
                if not holds(left, right):
                    return False
                left = right
            return True

        return compare

    def _membership(self, value: Any, collection: Any) -> Any:
        kind, *parts = collection
        members = self.reader(
            ("list", *parts) if kind in ("set", "range") else collection
        )
        if kind == "range":
            return lambda step, scope: within(value(step, scope), *members(step, scope))
        return lambda step, scope: value(step, scope) in members(step, scope)

    def _arithmetic(self, function: Any, operands: list[Any]) -> Any:
        first, last = operands[0], operands[-1]

        def calculate(step: Any, scope: Any) -> Any:
            left, right = first(step, scope), last(step, scope)
            if left is None or right is None:
                as_number(None)  # traps
            try:
                return function(left, right)
            except ZeroDivisionError:
                raise Trap("division by zero") from None

        if len(operands) == 2:
            return calculate
        return lambda step, scope: function(as_number(first(step, scope)))


def deeply(work: Any, *arguments: Any) -> Any:
    """An expression may be a few thousand deep."""
    usual_depth = sys.getrecursionlimit()
    sys.setrecursionlimit(usual_depth + 20_000)
    try:
        return work(*arguments)
    finally:
        sys.setrecursionlimit(usual_depth)


class GuardedTable:
    def __init__(self, module: dict[str, Any], prefix: str = "") -> None:
        """`module` has ROWS, TERMS and the rest, by their names with the prefix."""
        table = {k[len(prefix) :]: v for k, v in module.items() if k.startswith(prefix)}
        deeply(self._load, table, module)

    def _load(self, table: dict[str, Any], module: dict[str, Any]) -> None:
        def constant(tree: Any) -> Any:
            return constants.finder(tree)({}, {})

        def values(tree: Any) -> Any:
            kind, *parts = tree
            if kind == "name":
                alias = table["TYPES"].get(parts[0])
                return values(parse_type(alias)) if alias else (False, True)
            if kind == "optional":
                return or_empty(values(parts[0]))
            members = tuple(map(constant, parts))
            return members if kind == "set" else range(members[0], members[1] + 1)

        def flat(declared: Any) -> Any:
            """The trees of each field's type and initial value, by flat name."""
            if isinstance(declared, str):
                return parse_field(declared)
            fields = {}
            for key, inner in declared.items():
                if array := parse_array(key):
                    fields.update(array_fields(array[0], values(array[1]), flat(inner)))
                else:
                    fields[key] = flat(inner)
            return fields

        symbols = {name: name for name in table["SYMBOLS"]}
        known = {**symbols, **table.get("PARAMS", {}), **table["LISTS"]}
        constants = Expressions(known, table["RECORDS"], ())
        for name, text in table["CONSTANTS"].items():
            constants.known[name] = constant(parse_term(name, text)[2])
        both = flat(table["STATE_TYPES"]), flat(table["CELL_TYPES"])
        self.state_fields, self.cell_fields = (
            {name: values(trees[0]) for name, trees in each.items()} for each in both
        )
        self.start, self.blank = (
            {name: constant(trees[1]) for name, trees in each.items()} for each in both
        )
        fields = {**self.state_fields}
        fields.update({f"c.{name}": each for name, each in self.cell_fields.items()})
        self._types = [FieldType(name, each) for name, each in fields.items()]
        self._expressions = Expressions(constants.known, table["RECORDS"], fields)
        # Only with imports:
        for alias, prefix in table.get("MACHINES", {}).items():
            inner = GuardedTable(module, prefix)
            own = inner.state_fields, inner.cell_fields
            self._expressions.steps[f"{alias}.step"] = imported_step(inner._run, own)
        self._expressions.define(table["TERMS"])
        clauses = {clause for _, guard, _ in table["ROWS"] for clause in guard}
        tests = {clause: self._clause(parse_clause(clause)) for clause in clauses}
        self._rows = [
            ([tests[each] for each in guard], [self._effect(each) for each in effects])
            for _, guard, effects in table["ROWS"]
        ]

    def _clause(self, tree: Any) -> Any:
        if tree[0] not in ("traps", "cannot hold"):
            return self._expressions.reader(tree)
        find, value = self._expressions.finder(tree[1]), self._expressions.reader(
            tree[-1]
        )

        def trial(step: Any, scope: Any) -> bool:
            """If the clause holds then this traps, and can say more than the row."""
            given = value(step, scope)
            if tree[0] == "cannot hold":
                self._write(find(step, scope), given, list(step[OLD]))
            return False

        return trial

    def _effect(self, text: str) -> Any:
        kind, *parts = parse_effect(text)
        if kind == "<-":
            parts = [
                self._expressions.finder(parts[0]),
                self._expressions.reader(parts[1]),
            ]
        elif kind == "move":
            parts = [self._expressions.reader(parts[0])]
        return kind, parts

    def _write(self, target: Any, value: Any, after: list[Any]) -> None:
        if isinstance(opened(target), Place):
            after[target.position] = self._types[target.position].checked(value)
        elif isinstance(value, dict):
            for name, part in target.items():
                self._write(part, value[name], after)
        else:
            for position, part in enumerate(parts_of(target)):
                self._write(part, value[position], after)

    def transition(self, state: Any, cell: Any) -> Any:
        after = deeply(self._run, (*state, *cell))
        if after is None:
            return None
        # Only with verdicts:
        if after in (["accept"], ["reject"]):
            return None
        return tuple(after[: len(state)]), tuple(after[len(state) : -1]), after[-1]

    # Only with verdicts:
    def verdict(self, state: Any, cell: Any) -> bool | None:
        after = deeply(self._run, (*state, *cell))
        return after == ["accept"] if after in (["accept"], ["reject"]) else None

    def _run(self, before: tuple[Any, ...]) -> list[Any] | None:
        step: dict[Any, Any] = {OLD: before, CALLS: 0}
        after = [*before, 0]
        for guard, effects in self._rows:
            for test in guard:
                holds = step.get(test)
                if holds is None:
                    holds = step[test] = truth(test(step, {}))
                if not holds:
                    break
            else:
                for kind, parts in effects:
                    # Only with verdicts:
                    if kind in ("accept", "reject"):
                        return [kind]
                    if kind == "<-":
                        value = parts[1](step, {})
                        self._write(parts[0](step, {}), value, after)
                    elif kind == "move":
                        after[-1] = direction(parts[0](step, {}))
                    elif kind == "trap":
                        raise Trap(parts[0])
                    else:
                        return None
        return after
