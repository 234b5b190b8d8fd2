"""Reads the rows of a guarded table."""

from __future__ import annotations

import json
import math
import operator
import re
import sys
from typing import Any

from ftmdsl.runtime.interface import Trap

WORD = re.compile(r'"(?:[^"\\]|\\.)*"|-?[0-9]+|[-(){},]|[^\s(){},]+')
CONSTANTS = {"true": True, "false": False, "empty": None}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=", "in")
BINDING = {"if": 1, "or": 2, "and": 3, **dict.fromkeys(COMPARISONS, 5)}
BINDING.update({"+": 6, "-": 6, "*": 7, "//": 7, "%": 7})
FUNCTIONS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "in": lambda item, *members: item in members,
    "not": operator.not_,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "lcm": lambda a, b: abs(a * b) // (math.gcd(a, b) or 1),
    "sign": lambda number: max(-1, min(1, number)),
    "maj": lambda *votes: max(votes, key=votes.count),
    "filled": lambda number: 0 if number is None else number,
}


def parse_expression(text: str) -> Any:
    """A tree of ("const", value), ("name", name) and (operator, *operands)."""
    return _expression(["", *reversed(WORD.findall(text))], 0)


def _expression(words: list[str], tighter_than: int) -> Any:
    tree = _operand(words)
    while BINDING.get(words[-1], 0) > tighter_than:
        op = words.pop()
        if op == "if":
            condition = _expression(words, 1)
            words.pop()
            tree = (op, condition, tree, _expression(words, 0))
        elif op == "in":
            tree = (op, tree, *_listed(words))
        else:
            operands = [tree, _expression(words, BINDING[op])]
            while op in ("and", "or") and words[-1] == op:
                operands.append(_expression(words, BINDING[words.pop()]))
            tree = (op, *operands)
    return tree


def _operand(words: list[str]) -> Any:
    if words[-1] == "(":
        return _listed(words)[0]
    word = words.pop()
    if word == "not":
        return ("not", _expression(words, 4))
    if word == "-":
        return ("neg", _operand(words))
    if word in CONSTANTS:
        return ("const", CONSTANTS[word])
    if word[0] in '"-0123456789':
        return ("const", json.loads(word))
    return (word, *_listed(words)) if words[-1] == "(" else ("name", word)


def _listed(words: list[str]) -> list[Any]:
    trees = []
    while words.pop() not in (")", "}"):
        trees.append(_expression(words, 0))
    return trees


def parse_rows(rows: Any) -> list[Any]:
    """Nest the rows into a block, a list of statements:

    ("if", [(condition, block), ...]), ("set", rule, field, value),
    ("move", rule, direction), ("halt", rule) or ("trap", rule, message).
    """
    blocks: list[list[Any]] = [[]]
    entered: tuple[str, ...] = ()
    for rule, guard, effects in rows:
        depth = 0
        while depth < len(guard) and entered[depth : depth + 1] == (guard[depth],):
            depth += 1
        del blocks[depth + 1 :]
        for clause in guard[depth:]:
            keyword, _, condition = clause.partition(" ")
            if keyword == "if":
                blocks[-1].append(("if", []))
            body: list[Any] = []
            blocks[-1][-1][1].append((parse_expression(condition or "true"), body))
            blocks.append(body)
        entered = guard
        blocks[-1] += [_effect(rule, text) for text in effects]
    return blocks[0]


def _effect(rule: str, text: str) -> Any:
    word, _, rest = text.partition(" ")
    if rest.startswith("<- "):
        return ("set", rule, word, parse_expression(rest[3:]))
    if word == "move":
        return ("move", rule, parse_expression(rest))
    return ("trap", rule, rest) if word == "trap" else ("halt", rule)


class GuardedTable:
    def __init__(
        self, rows: Any, terms: Any, lists: Any, state_fields: Any, cell_fields: Any
    ) -> None:
        self._block = parse_rows(rows)
        self._terms = {name: parse_expression(text) for name, text in terms.items()}
        self._lists = lists
        self._names = [*state_fields, *(f"c.{name}" for name in cell_fields)]
        self._positions = {name: position for position, name in enumerate(self._names)}

    def transition(self, state: Any, cell: Any) -> Any:
        before = (*state, *cell)
        known = {name: before[position] for name, position in self._positions.items()}
        after = [*before, 0]
        # Terms may be built on terms a few thousand deep.
        usual_depth = sys.getrecursionlimit()
        sys.setrecursionlimit(usual_depth + 10_000)
        try:
            if not self._run(self._block, known, after):
                return None
        finally:
            sys.setrecursionlimit(usual_depth)
        return tuple(after[: len(state)]), tuple(after[len(state) : -1]), after[-1]

    def _run(self, block: list[Any], known: Any, after: list[Any]) -> bool:
        """False at a halt."""
        for kind, *parts in block:
            if kind == "if":
                for condition, body in parts[0]:
                    if self._value(condition, known):
                        if not self._run(body, known, after):
                            return False
                        break
            elif kind == "set":
                after[self._positions[parts[1]]] = self._value(parts[2], known)
            elif kind == "move":
                after[-1] = self._value(parts[1], known)
            elif kind == "trap":
                raise Trap(parts[1])
            else:
                return False
        return True

    def _value(self, tree: Any, known: Any) -> Any:
        op, first = tree[:2]
        if op == "const":
            return first
        if op == "name":
            if first not in known:
                known[first] = self._value(self._terms[first], known)
            return known[first]
        if op == "if":
            return self._value(tree[2 if self._value(first, known) else 3], known)
        if op in ("and", "or"):
            for operand in tree[1:]:
                if self._value(operand, known) == (op == "or"):
                    return op == "or"
            return op == "and"
        values = [self._value(operand, known) for operand in tree[1:]]
        if op in FUNCTIONS:
            return FUNCTIONS[op](*values)
        found = self._lists[op]
        for index in values:
            found = found[index]
        return found
