"""Gives a statement of a routine, or of a machine with several tapes, its source's own words.

Arguments are put in for parameters, and constants and defs keep their names. In a routine a
statement sees the updates before it, so after `n++` the test `n == Top` reads `n + 1 == Top`. A def
that reads `n` would see the old value, so there its body is put in.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from ftmdsl.compiler.listings.from_source import SourceLister
from ftmdsl.compiler.operands import Scalar
from ftmdsl.compiler.origins import Origin, Origins, Present
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import OPPOSITE, Expr
from ftmdsl.model.field import Field
from ftmdsl.model.listing import Definition, Node, as_expression, substituted, within
from ftmdsl.syntax import nodes

# Putting arguments in can double an expression at each call. The model's own never does.
_LARGEST = 2_000
_CHOSEN = ("member", "index")


class Unworded(Exception):
    """The source has no words for this, as for an array of which one element has changed."""


class Wording:
    def __init__(
        self,
        source: SourceLister,
        origins: Origins,
        plain: Callable[[Expr], Node],
        named: Callable[[str, Node], Node],
    ) -> None:
        """`plain` words an expression of the model, and `named` makes a def of a node."""
        self._source = source
        self._origins = origins
        self.plain = plain
        self._named = named
        self._definitions: dict[str, Definition] = {}
        self._reads: dict[str, set[str]] = {}
        self._values: dict[tuple[int, Field], Node] = {}

    def definition(self, name: str) -> Definition:
        if name not in self._definitions:
            self._definitions[name] = self._source.definition(name)
        return self._definitions[name]

    def value(self, origin: Origin, syntax: Any = None) -> Node:
        """Of the origin's own expression, or of a part of its statement."""
        return _Reader(self, origin.present).value(self._closed(origin, syntax or origin.syntax))

    def updates(self, origin: Origin) -> list[tuple[Node, Node]]:
        """Each target, with its value."""
        statement, reader = origin.syntax, _Reader(self, origin.present)
        if isinstance(statement, nodes.Increment):
            old, one = self._closed(origin, statement.target), Node("literal", (), 1)
            return [
                (reader.place(old), Node("binary", (reader.value(old), one), statement.operator))
            ]
        value = self.value(origin, statement.value)
        return [(reader.place(self._closed(origin, each)), value) for each in statement.targets]

    def _closed(self, origin: Origin, syntax: nodes.Expression) -> Node:
        """With its locals put in. What the model alone knows is a node with the op "model"."""
        node = self._source.expression(syntax, origin.scope)
        names = dict.fromkeys(each.datum for each in within(node) if each.op == "local")
        closed = substituted(node, {name: self._local(origin, name) for name in names})
        if names and any(islice(within(closed), _LARGEST, None)):
            raise Unworded
        return closed

    def _local(self, origin: Origin, name: str) -> Node:
        meaning = origin.scope[name]
        given = self._origins.of_local(meaning)
        if given is None:  # a loop's variable, or a routine's `let`
            if not isinstance(meaning, Scalar):
                raise Unworded
            return Node("model", (), meaning.expr, may_be_empty=meaning.expr.domain.nullable)
        node = self._closed(given, given.syntax)
        is_long = isinstance(meaning, Scalar) and meaning.expr.op == "term"
        return node._replace(op="named", operands=(node,), datum=name) if is_long else node

    def present_value(self, field: Field, present: Present) -> Node:
        if field not in present.values:
            raise Unworded  # a `let` that no longer matters, so that the state has not kept it
        value, given = present.values[field], present.origins.get(field)
        if value.domain.kind is Kind.EMPTY:
            raise Unworded  # `empty + 1` traps, but is no expression of the language
        if given is None:
            return self.plain(value)._replace(may_be_empty=value.domain.nullable)
        if (id(given), field) not in self._values:
            is_let = not isinstance(given.syntax, nodes.Update | nodes.Increment)
            node = self.value(given) if is_let else self.updates(given)[0][1]
            name = field.name if is_let else f"new_{field}"
            self._values[id(given), field] = self.named(name, node) if value.op == "term" else node
        return self._values[id(given), field]

    def named(self, name: str, node: Node) -> Node:
        return node if node.op == "def" or not node.operands else self._named(name, node)

    def reads(self, name: str) -> set[str]:
        """The fields, records and arrays that a def reads, other than through its parameters."""
        if name not in self._reads:
            self._reads[name] = set(self._paths(self.definition(name).body))
        return self._reads[name]

    def _paths(self, node: Node) -> Iterable[str]:
        if path := self.path(node):
            return [path]
        inner = [path for each in node.operands for path in self._paths(each)]
        return [*inner, *self.reads(node.datum)] if node.op == "def" else inner

    def path(self, node: Node) -> str | None:
        """The flat name of the field, record or array that the node always stands for."""
        if node.op == "field":
            return str(node.datum)
        if node.op not in _CHOSEN or not (owner := self.path(node.operands[0])):
            return None
        if node.op == "member":
            return f"{owner}.{node.datum}"
        index = self._source.known_value(node.operands[1])
        return None if index is None else f"{owner}[{index}]"


class _Reader:
    """Puts present values in for the fields of one statement."""

    def __init__(self, wording: Wording, present: Present) -> None:
        self._wording = wording
        self._present = present
        self._changed = {str(each): each for each in present.values if each.position >= 0}
        self._room = _LARGEST

    def value(self, node: Node) -> Node:
        wording = self._wording
        if node.op == "model":
            if node.datum.op == "field" and node.datum.datum.position < 0:  # a routine's `let`
                return self._spent(wording.present_value(node.datum.datum, self._present))
            return wording.plain(node.datum)._replace(may_be_empty=node.may_be_empty)
        if node.op == "named":
            return wording.named(node.datum, self.value(node.operands[0]))
        if node.op == "def":
            return self._call(node)
        if node.op == "index":
            # Only with its value put in may the index tell which element is meant.
            node = node._replace(operands=(node.operands[0], self.value(node.operands[1])))
        if path := wording.path(node):
            if path in self._changed:
                return self._spent(wording.present_value(self._changed[path], self._present))
            if self._has_changed(path):
                raise Unworded
            return node
        if node.op == "index":
            return node._replace(operands=(self.value(node.operands[0]), node.operands[1]))
        operands = tuple([self.value(each) for each in node.operands])
        if node.op == "not" and operands[0].op == "compare" and len(operands[0].datum) == 1:
            return operands[0]._replace(datum=(OPPOSITE[operands[0].datum[0]],))
        if node.op == "not" and operands[0].op == "in":
            return operands[0]._replace(datum="not in" if operands[0].datum == "in" else "in")
        return node._replace(operands=operands)

    def place(self, node: Node) -> Node:
        """A target: its fields stay, and only what chooses among them is read."""
        if node.op == "named":
            return self.place(node.operands[0])
        if node.op == "def":
            has_changed = any(map(self._has_changed, self._wording.reads(node.datum)))
            is_plain = not node.operands and not has_changed
            return node if is_plain else self.place(self._opened(node))
        if node.op in _CHOSEN:
            owner, *index = node.operands
            return node._replace(operands=(self.place(owner), *map(self.value, index)))
        if node.op == "if":
            test, *options = node.operands
            return node._replace(operands=(self.value(test), *map(self.place, options)))
        if node.op in ("record", "list"):
            return node._replace(operands=tuple(map(self.place, node.operands)))
        return node if node.op == "field" else self.value(node)

    def _call(self, call: Node) -> Node:
        if not any(map(self._has_changed, self._wording.reads(call.datum))):
            with suppress(Unworded):  # the body may use only those parts that have words
                return call._replace(operands=tuple([self.value(each) for each in call.operands]))
        return self.value(self._opened(call))

    def _opened(self, call: Node) -> Node:
        parameters, body = self._wording.definition(call.datum)
        opened = self._spent(as_expression(body, dict(zip(parameters, call.operands, strict=True))))
        return opened._replace(may_be_empty=call.may_be_empty, form=call.form)

    def _spent(self, node: Node) -> Node:
        self._room -= sum(1 for _ in islice(within(node), _LARGEST + 1))
        if self._room < 0:
            raise Unworded
        return node

    def _has_changed(self, path: str) -> bool:
        inside = (f"{path}.", f"{path}[")
        return path in self._changed or any(each.startswith(inside) for each in self._changed)
