"""The rows of a guarded table of format 1 as the model's statements.

That format is no longer written. Its guards have `elif` and `else`, and its expressions are the
model's own: flat fields, no constants, and terms without parameters.

The file may have been edited, so this checks what the compiler otherwise guarantees: that kinds
agree and that expressions are total. Any fault is a ValueError, TypeError or LookupError.
"""

import json
import re
from collections.abc import Sequence
from typing import Any

from ftmdsl.model import domain, expr
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import ConstantList, Expr, Label, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Block, Branch, Call, Halt, If, Move, Statement, Trap, Update
from ftmdsl.source import Span
from ftmdsl.verification.sites import shared

_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|-?[0-9]+|[-(){},]|[^\s(){},]+')
_CONSTANTS = {"true": True, "false": False, "empty": None}
_BINDING = {"if": 1, "or": 2, "and": 3, "+": 6, "-": 6, "*": 7, "//": 7, "%": 7}
_BINDING |= dict.fromkeys(("==", "!=", "<", "<=", ">", ">=", "in"), 5)
_UNARY = ("neg", "abs", "sign", "not", "filled")
_ANY_COUNT = ("and", "or", "maj", "min", "max")


class GuardedRows:
    def __init__(self, fields: Sequence[Field]) -> None:
        self._fields = {str(field): field for field in fields}
        self._known = {name: expr.read(field) for name, field in self._fields.items()}
        self._terms: dict[str, Any] = {}
        self._lists: dict[str, ConstantList] = {}
        self._rows: list[Any] = []
        self._clauses: set[str] = set()

    def add_list(self, name: str, data: tuple[Any, ...]) -> None:
        shape, level = [], [data]
        while isinstance(level[0], tuple):
            (size,) = set(map(len, level))
            shape.append(size)
            level = [item for row in level for item in row]
        values: list[Any] = level
        require(
            bool(shape)
            and {type(v) for v in values} - {type(None)} in ({int}, {str}, {bool}, set())
        )
        self._lists[name] = ConstantList(Label(name), data, tuple(shape), domain.of_values(values))

    def add_term(self, name: str, text: str) -> None:
        self._terms[name] = _parse(text)

    def add_row(
        self, span: Span, rule: str, guard: tuple[str, ...], effects: Sequence[str]
    ) -> None:
        """Each row is also read on its own, so that a fault is reported on its line."""
        require(
            isinstance(rule, str)
            and all(e.split()[0] in ("halt", "move", "trap") or " <- " in e for e in effects)
        )
        origin = span, rule
        self._block(_nested_rows([(origin, (), effects)]))
        for clause in set(guard) - self._clauses:
            self._condition(_parse(clause.partition(" ")[2] or "true"))
            self._clauses.add(clause)
        self._rows.append((origin, guard, effects))

    def block(self) -> Block:
        return self._block(_nested_rows(self._rows))

    def _block(self, block: list[Any]) -> Block:
        return tuple(self._statement(*each) for each in block)

    def _statement(self, kind: str, *parts: Any) -> Statement:
        if kind == "if":
            return If(tuple(Branch(None, self._condition(c), self._block(b)) for c, b in parts[0]))
        (span, rule), *rest = parts
        effect: Statement = Halt(span)
        if kind == "set":
            effect = Update(span, self._fields[rest[0]], self._expression(rest[1]))
            _one_kind([expr.read(effect.field), effect.value])
        elif kind == "move":
            effect = Move(span, self._expression(rest[0]))
            _one_kind([const(0), effect.direction])
        elif kind == "trap":
            effect = Trap(span, "assert", rest[0])
        return Call(span, rule, (effect,))

    def _condition(self, tree: Any) -> Expr:
        condition = self._expression(tree)
        require(_is_always(Kind.BOOL, condition))
        return condition

    def _expression(self, tree: Any) -> Expr:
        op, *parts = tree
        if op == "const":
            require(isinstance(parts[0], int | str | None))
            return const(parts[0])
        if op == "name":
            if parts[0] not in self._known:
                # Taken out first, so that a term which needs itself is an unknown name.
                self._known[parts[0]] = shared(self._expression(self._terms.pop(parts[0])))
            return self._known[parts[0]]
        operands = [self._expression(each) for each in parts]
        if op in self._lists:
            table = self._lists[op]
            for index, size in zip(operands, table.shape, strict=True):
                require(
                    _is_always(Kind.INT, index)
                    and 0 <= index.domain.low <= index.domain.high < size
                )
            return expr.lookup(table, operands)
        if op == "in":
            _one_kind(operands)
            require(all(each.is_constant for each in operands[1:]))
            return expr.member(operands[0], [each.datum for each in operands[1:]])
        _check_operands(op, operands)
        return expr.operation(op, operands)


def _parse(text: str) -> Any:
    """A tree of ("const", value), ("name", name) and (operator, *operands)."""
    return _expression(["", *reversed(_WORD.findall(text))], 0)


def _expression(words: list[str], tighter_than: int) -> Any:
    tree = _operand(words)
    while _BINDING.get(words[-1], 0) > tighter_than:
        op = words.pop()
        if op == "if":
            condition = _expression(words, 1)
            words.pop()
            tree = (op, condition, tree, _expression(words, 0))
        elif op == "in":
            tree = (op, tree, *_listed(words))
        else:
            operands = [tree, _expression(words, _BINDING[op])]
            while op in ("and", "or") and words[-1] == op:
                operands.append(_expression(words, _BINDING[words.pop()]))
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
    if word in _CONSTANTS:
        return ("const", _CONSTANTS[word])
    if word[0] in '"-0123456789':
        return ("const", json.loads(word))
    return (word, *_listed(words)) if words[-1] == "(" else ("name", word)


def _listed(words: list[str]) -> list[Any]:
    trees = []
    while words.pop() not in (")", "}"):
        trees.append(_expression(words, 0))
    return trees


def _nested_rows(rows: Any) -> list[Any]:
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
            blocks[-1][-1][1].append((_parse(condition or "true"), body))
            blocks.append(body)
        entered = guard
        blocks[-1] += [_effect(rule, text) for text in effects]
    return blocks[0]


def _effect(rule: str, text: str) -> Any:
    word, _, rest = text.partition(" ")
    if rest.startswith("<- "):
        return ("set", rule, word, _parse(rest[3:]))
    if word == "move":
        return ("move", rule, _parse(rest))
    return ("trap", rule, rest) if word == "trap" else ("halt", rule)


def _check_operands(op: str, operands: Sequence[Expr]) -> None:
    require(op in _ANY_COUNT or len(operands) == (3 if op == "if" else 1 if op in _UNARY else 2))
    if op in ("==", "!=", "maj"):
        _one_kind(operands)
    elif op == "if":
        require(_is_always(Kind.BOOL, operands[0]))
        _one_kind(operands[1:])
    elif op == "filled":
        _one_kind([const(0), *operands])
    else:
        kind = Kind.BOOL if op in ("and", "or", "not") else Kind.INT
        require(op in expr.OPERATIONS or kind is Kind.BOOL)
        require(all(_is_always(kind, each) for each in operands))
    if op in ("//", "%"):
        require(_is_never_zero(operands[1]))


def _is_never_zero(divisor: Expr) -> bool:
    """By its domain, or because it is `1 if d == 0 else d`."""
    if divisor.op == "term":
        return _is_never_zero(divisor.operands[0])
    if divisor.op == "if" and divisor.operands[1] is const(1):
        test, _, value = divisor.operands
        if (test.operands[0] if test.op == "term" else test) is expr.apply("==", value, const(0)):
            return True
    return not divisor.domain.admits(0)


def _is_always(kind: Kind, value: Expr) -> bool:
    return value.domain.kind is kind and not value.domain.nullable


def _one_kind(values: Sequence[Expr]) -> None:
    require(len({each.domain.kind for each in values} - {Kind.EMPTY}) <= 1)


def require(condition: bool) -> None:
    if not condition:
        raise ValueError
