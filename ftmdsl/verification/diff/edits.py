"""Lines up two compiled machines, so that one rule's edits can be made or undone alone.

This serves tables and imported machines, which have no source for `causes` to read. Statements are
matched as the lines of a text diff are. Each that differs is an `Edit`, and `blend` builds a body
that takes the new version of the chosen edits, and the old version of the rest.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import NamedTuple, TypeAlias, TypeVar, assert_never

from ftmdsl.model.expr import FALSE
from ftmdsl.model.model import (
    Block,
    Branch,
    Call,
    Halt,
    If,
    Move,
    Statement,
    Trap,
    Update,
    statements,
)
from ftmdsl.source import Span

_Thing = TypeVar("_Thing")


class Edit(NamedTuple):
    rule: str
    span: Span


Choice: TypeAlias = Callable[[Edit], bool]  # whether to take the new version
_Blend: TypeAlias = Callable[[Choice], Block]


class _Item(NamedTuple):
    statement: Statement
    rule: str  # "" for an `if` of a guarded table, whose rows name only the rules of their effects


class Edits:
    """A table has its calls flattened, so to be compared with one a source needs `flat` too."""

    def __init__(self, old: Block, new: Block, flat: bool) -> None:
        self.found: dict[Edit, None] = {}
        self._flat = flat
        self._numbers: dict[Hashable, int] = {}
        self._keys: dict[int, int] = {}
        self.blend = self._blocks(old, new, ("", ""))

    def _blocks(self, old: Block, new: Block, rules: tuple[str, str]) -> _Blend:
        items = list(self._items(old, rules[0])), list(self._items(new, rules[1]))
        keys = [lambda item: self._key(item.statement), lambda item: _head(item.statement)]
        parts = [self._pair(*each) for each in line_up(*items, keys)]
        return lambda choice: tuple(each for part in parts for each in part(choice))

    def _items(self, block: Block, rule: str) -> Iterator[_Item]:
        for statement in block:
            if self._flat and isinstance(statement, Call):
                yield from self._items(statement.body, statement.rule)
            else:
                yield _Item(statement, rule)

    def _pair(self, old: _Item | None, new: _Item | None) -> _Blend:
        before, after = ((each.statement,) if each else () for each in (old, new))
        if old and new:
            a, b = old.statement, new.statement
            if self._key(a) == self._key(b):
                return lambda choice: after
            if isinstance(a, If) and isinstance(b, If):
                return self._chains(a, b, (old.rule, new.rule))
            if isinstance(a, Call) and isinstance(b, Call) and _head(a) == _head(b):
                return self._blocks(a.body, b.body, (a.rule, b.rule))
        rule = next((each.rule for each in (new, old) if each and each.rule), "")
        edit = self._edit(rule, None, after + before)
        return lambda choice: after if edit and choice(edit) else before

    def _chains(self, old: If, new: If, rules: tuple[str, str]) -> _Blend:
        """A branch that one side lacks is there too, with the condition FALSE."""

        def blend(a: Branch | None, b: Branch | None) -> Callable[[Choice], Branch]:
            either = b or a
            assert either
            a, b = (each or either._replace(condition=FALSE) for each in (a, b))
            body = self._blocks(a.body, b.body, rules)
            edit = None
            if a.condition is not b.condition:
                edit = self._edit(rules[1] or rules[0], b.span or a.span, (*either.body, new, old))
            return lambda choice: Branch(
                either.span, (b if edit and choice(edit) else a).condition, body(choice)
            )

        keys = [lambda branch: branch.condition, lambda branch: self._block_key(branch.body)]
        parts = [blend(*each) for each in line_up(old.branches, new.branches, keys)]
        return lambda choice: (If(tuple(part(choice) for part in parts)),)

    def _edit(self, rule: str, span: Span | None, inside: Block) -> Edit | None:
        """A missing rule or span is taken from `inside`. None if that has only empty branches."""
        for each in statements(inside):
            span = span or (each.branches[0].span if isinstance(each, If) else each.span)
            rule = rule or (each.rule if isinstance(each, Call) else "")
            if span and rule:
                self.found[Edit(rule, span)] = None
                return Edit(rule, span)
        return None

    def _key(self, statement: Statement) -> int:
        """Equal for statements that are the same but for where they stand."""
        if id(statement) not in self._keys:
            key: Hashable
            match statement:
                case If(branches):
                    key = "if", *((each.condition, self._block_key(each.body)) for each in branches)
                case Call(body=body):
                    key = self._block_key(body)
                case Update(value=value) | Move(direction=value):
                    key = _head(statement), value
                case Halt(verdict=verdict):
                    key = _head(statement), verdict
                case Trap():
                    key = _head(statement)
                case _:
                    assert_never(statement)
            self._keys[id(statement)] = self._numbers.setdefault(key, len(self._numbers))
        return self._keys[id(statement)]

    def _block_key(self, block: Block) -> Hashable:
        return tuple(self._key(item.statement) for item in self._items(block, ""))


def _head(statement: Statement) -> Hashable:
    """A changed argument is an edit of the caller, so a call is known by its whole text."""
    if isinstance(statement, Call):
        return statement.rule, "".join(statement.span.text.split())
    return statement.field if isinstance(statement, Update) else type(statement).__name__


def line_up(
    old: Sequence[_Thing], new: Sequence[_Thing], keys: Sequence[Callable[[_Thing], Hashable]]
) -> Iterator[tuple[_Thing | None, _Thing | None]]:
    """Matches by the first key, what is left by the next, and the rest by position."""
    if not (keys and old and new):
        yield from zip_longest(old, new)
        return
    matcher = SequenceMatcher(None, list(map(keys[0], old)), list(map(keys[0], new)))
    for tag, old_from, old_to, new_from, new_to in matcher.get_opcodes():
        rest = () if tag == "equal" else keys[1:]
        yield from line_up(old[old_from:old_to], new[new_from:new_to], rest)
