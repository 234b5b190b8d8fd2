"""Remembers how the source words each statement of a model that is listed from its statements.

The model of `Go(Left)`, with `rule Go(d): move d`, is a move by -1. To print `move Left` again, the
listing needs the syntax, and what `d` stood for in that call. An `Origin` holds both. It is a span,
and equal to the plain one, so every later pass carries it along without knowing of it.
"""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

from ftmdsl.compiler.operands import Meaning
from ftmdsl.model.expr import Expr
from ftmdsl.model.field import Field
from ftmdsl.source import Span


class Present(NamedTuple):
    """The fields that a routine has changed since the step began, and its lets."""

    values: Mapping[Field, Expr]
    origins: Mapping[Field, Origin]  # of those values that one statement gave


class Origin(Span):
    """All the model's statements that come of one in the source share one of these objects."""

    syntax: Any  # a statement; or the expression of a move, a branch, an argument or a `let`
    scope: Mapping[str, Meaning | None]
    present: Present

    def __reduce__(self) -> tuple[Any, ...]:
        return Span, tuple(self)


_UNCHANGED = Present({}, {})


def origin(
    span: Span, syntax: Any, scope: Mapping[str, Meaning | None], present: Present = _UNCHANGED
) -> Origin:
    made = Origin(*span)
    made.syntax, made.scope, made.present = syntax, scope, present
    return made


class Origins:
    """Only a machine with routines or several tapes keeps any. Others are listed from source."""

    def __init__(self, are_kept: bool) -> None:
        self.are_kept = are_kept
        self._locals: dict[int, tuple[Meaning, Origin]] = {}

    def of(self, span: Span, syntax: Any, scope: Mapping[str, Meaning | None]) -> Span:
        return origin(span, syntax, scope) if self.are_kept and syntax else span

    def local(self, value: Meaning, syntax: Any, scope: Mapping[str, Meaning | None]) -> Meaning:
        """The value of an argument or a `let`, as an object of its own that `of_local` knows."""
        if not self.are_kept:
            return value
        own = copy(value)
        self._locals[id(own)] = own, origin(syntax.span, syntax, scope)
        return own

    def of_local(self, value: Meaning | None) -> Origin | None:
        return self._locals[id(value)][1] if id(value) in self._locals else None
