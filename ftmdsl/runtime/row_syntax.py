"""Parses the text in a guarded table. docs/generated.md in ftmdsl describes it.

A tree is a tuple of an operator and its operands: `a + 1` is
("+", ("name", "a"), ("const", 1)).
"""

from __future__ import annotations

import json
import re
from typing import Any

NAME = r'[^\s(){}\[\],.:;"+*/%<>=!-]+'
WORD = re.compile(
    rf'"(?:[^"\\]|\\.)*"|c\.{NAME}|{NAME}(?::{NAME})?|<-|\.\.|//|[<>=!]=|\S'
)
LITERALS = {"true": True, "false": False, "empty": None}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
BINDING = {"if": 1, "or": 2, "and": 3, "in": 5, "not": 5, "+": 6, "-": 6}
BINDING.update({**dict.fromkeys(COMPARISONS, 5), "*": 7, "//": 7, "%": 7})


class Words:
    """The rest of a text. A mistake in it raises ValueError."""

    def __init__(self, text: str) -> None:
        self._words = ["", "", "", *reversed(WORD.findall(text))]

    def ahead(self, distance: int = 0) -> str:
        return self._words[-1 - distance]

    def take(self, wanted: str | None = None) -> str:
        if not self.ahead() or wanted not in (None, self.ahead()):
            raise ValueError(f"unexpected {self.ahead()!r}")
        return self._words.pop()

    def skip(self, word: str) -> bool:
        return self.ahead() == word and bool(self.take())

    def ending(self, tree: Any) -> Any:
        if self.ahead():
            raise ValueError(f"unexpected {self.ahead()!r}")
        return tree

    def body(self) -> Any:
        """An expression, after any `let name = value;` and `if condition: result;`."""
        if self.ahead() == "let" and self.ahead(2) == "=":
            _, name, _ = self.take(), self.take(), self.take()
            value, _ = self.expression(), self.take(";")
            return ("let", name, value, self.body())
        if self.skip("if"):
            condition, _ = self.expression(), self.take(":")
            result, _ = self.expression(), self.take(";")
            return ("case", condition, result, self.body())
        return self.expression()

    def expression(self, tighter_than: int = 0) -> Any:
        tree = self._operand()
        while BINDING.get(self.ahead(), 0) > tighter_than:
            op = self.take()
            if op == "if":
                condition, _ = self.expression(1), self.take("else")
                tree = (op, condition, tree, self.expression())
            elif op == "in":
                tree = (op, tree, self.collection())
            elif op == "not":
                tree = (op, (self.take("in"), tree, self.collection()))
            elif op in COMPARISONS:
                operators, operands = [op], [tree, self.expression(5)]
                while self.ahead() in COMPARISONS:
                    operators.append(self.take())
                    operands.append(self.expression(5))
                tree = ("compare", tuple(operators), *operands)
            else:
                operands = [tree, self.expression(BINDING[op])]
                while op in ("and", "or") and self.skip(op):
                    operands.append(self.expression(BINDING[op]))
                tree = (op, *operands)
        return tree

    def collection(self) -> Any:
        if self.skip("{"):
            return ("set", *self._listed("}"))
        low = self.expression(5)
        return ("range", low, self.expression(5)) if self.skip("..") else low

    def type(self) -> Any:
        """("name", name), ("range", low, high), ("set", *members) or ("optional", type)."""
        tree = self.collection()
        while self.skip("or"):
            tree, _ = ("optional", tree), self.take("empty")
        return tree

    def _operand(self) -> Any:
        word = self.take()
        if word == "not":
            return (word, self.expression(4))
        if word in ("-", "+"):
            return ("neg" if word == "-" else "pos", self._operand())
        tree = self._atom(word)
        while self.ahead() in (".", "["):
            if self.take() == "[":
                tree, _ = ("index", tree, self.expression()), self.take("]")
                continue
            # In `x.c.y`, the `c.y` has been taken for one word.
            for part in self.take().split("."):
                tree, word = ("member", tree, part), f"{word}.{part}"
            # Only a def or a record of an imported machine is called so: `M2.step(q, a)`.
            if self.skip("("):
                tree = ("call", word, *self._listed(")"))
        return tree

    def _atom(self, word: str) -> Any:
        if word == "(":
            tree, _ = self.body(), self.take(")")
            return tree
        if word == "[":
            return ("list", *self._listed("]"))
        if word in LITERALS:
            return ("const", LITERALS[word])
        if word[0] in '"0123456789':
            return ("const", json.loads(word))
        return ("call", word, *self._listed(")")) if self.skip("(") else ("name", word)

    def _listed(self, closer: str) -> list[Any]:
        trees = []
        while not self.skip(closer):
            trees.append(self.expression())
            if self.ahead() != closer:
                self.take(",")
        return trees


def parse_term(head: str, text: str) -> tuple[str, list[str], Any]:
    """The name, the parameters and the tree of an entry such as "dir(sweep)": "..."."""
    name, *parameters = re.findall(r"[^\s(),]+", head)
    words = Words(text)
    return name, parameters, words.ending(words.body())


def parse_type(text: str) -> Any:
    words = Words(text)
    return words.ending(words.type())


def parse_field(text: str) -> Any:
    """The type and the initial value of a text such as "0..9 = 1"."""
    words = Words(text)
    written, _ = words.type(), words.take("=")
    return written, words.ending(words.expression())


def parse_array(key: str) -> Any:
    """The name and the bounds of a key such as "Hold[1..3]". None if it is no array's."""
    found = re.fullmatch(r"((?:[^\[]|\[-?[0-9]+\])*)\[(.*\.\..*)\]", key, re.DOTALL)
    return found and (found[1], parse_type(found[2]))


def parse_clause(text: str) -> Any:
    """A condition, ("traps", value) or ("cannot hold", target, value)."""
    words = Words(text)
    _, tree = words.take("if"), words.expression()
    if words.skip("traps"):
        tree = ("traps", tree)
    elif words.skip("cannot"):
        _, tree = words.take("hold"), ("cannot hold", tree, words.expression())
    return words.ending(tree)


def parse_effect(text: str) -> Any:
    """("<-", target, value), ("move", direction), ("halt",) or ("trap", message)."""
    trap = re.match(r"trap \w+: ", text)
    if trap:
        return ("trap", text[trap.end() :])
    words = Words(text)
    if "<-" in WORD.findall(text):
        target, arrow = words.expression(), words.take("<-")
        return words.ending((arrow, target, words.expression()))
    if words.skip("move"):
        return words.ending(("move", words.expression()))
    # Only with verdicts:
    if words.ahead() in ("accept", "reject"):
        return words.ending((words.take(),))
    return words.ending((words.take("halt"),))
