"""What a source expression stands for once its names are resolved: a scalar, or many."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from ftmdsl.diagnostics import error_at
from ftmdsl.model import expr
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import FALSE, TRUE, Expr, Label
from ftmdsl.model.field import Field
from ftmdsl.model.model import Trap
from ftmdsl.source import Span


class AlreadyReported(Exception):
    """Abandons work that depends on a mistake which the user has been told about."""


class Hazard(NamedTuple):
    """Evaluating the expression traps when the condition holds."""

    condition: Expr
    trap: Trap


Hazards: TypeAlias = tuple[Hazard, ...]


class Scalar(NamedTuple):
    """`places` is what an update would write: the first field whose condition holds."""

    expr: Expr
    hazards: Hazards = ()
    places: tuple[tuple[Expr, Field], ...] = ()


@dataclass(frozen=True, eq=False)
class Record:
    parts: dict[str, Meaning]


@dataclass(frozen=True, eq=False)
class Array:
    items: tuple[Meaning, ...]
    first: int = 0
    label: Label = Label("list")  # noqa: RUF009


class TableRow(NamedTuple):
    """A nested constant list under fewer indices than it has axes."""

    table: expr.ConstantList
    lengths: tuple[expr.ConstantList, ...]  # of the rows along each later axis, which may be ragged
    indices: tuple[Expr, ...]
    hazards: Hazards


Meaning: TypeAlias = Scalar | Record | Array | TableRow


def merge(*groups: Hazards) -> Hazards:
    if not any(groups):
        return ()
    first: dict[Expr, Hazard] = {}
    for hazard in (hazard for group in groups for hazard in group):
        first.setdefault(hazard.condition, hazard)
    first.pop(FALSE, None)
    return tuple(first.values())


def only_when(condition: Expr, hazards: Hazards) -> Hazards:
    if not hazards or condition is TRUE:
        return hazards
    guard = expr.named(Label("reached"), condition)
    return merge(tuple(Hazard(expr.all_of([guard, when]), trap) for when, trap in hazards))


def describe(meaning: Meaning) -> str:
    if isinstance(meaning, Scalar):
        return meaning.expr.domain.kind.value
    if isinstance(meaning, Record):
        return f"a record of {', '.join(meaning.parts)}"
    return f"an array of {len(meaning.items)}" if isinstance(meaning, Array) else "a list"


def leaves(meaning: Meaning) -> Iterator[Scalar]:
    if isinstance(meaning, Scalar):
        yield meaning
    elif not isinstance(meaning, TableRow):
        for part in meaning.parts.values() if isinstance(meaning, Record) else meaning.items:
            yield from leaves(part)


def combine(span: Span, meanings: Sequence[Meaning], join: Callable[..., Scalar]) -> Meaning:
    """Join values of one shape, scalar by scalar."""
    first, *others = meanings = [_spread(span, each) for each in meanings]
    for other in others:
        if _shape(other) != _shape(first):
            raise error_at(span, f"{describe(first)} and {describe(other)} do not mix")
    wholes: Any = meanings
    if isinstance(first, Record):
        columns = {name: [each.parts[name] for each in wholes] for name in first.parts}
        return Record({name: combine(span, parts, join) for name, parts in columns.items()})
    if isinstance(first, Array):
        rows = zip(*(each.items for each in wholes), strict=True)
        return Array(tuple(combine(span, row, join) for row in rows), first.first)
    check_kinds(span, [each.expr for each in wholes])
    return join(*meanings)


def check_kinds(span: Span, operands: Sequence[Expr]) -> None:
    kinds = list(dict.fromkeys(each.domain.kind for each in operands))
    if Kind.EMPTY in kinds:
        kinds.remove(Kind.EMPTY)
    if len(kinds) > 1:
        hint = '`"1"` is a symbol and `1` an integer' if Kind.BOOL not in kinds else None
        raise error_at(span, f"{kinds[0].value} and {kinds[1].value} do not mix", hint)


def labelled(label: Label, meaning: Meaning) -> Meaning:
    """Name the parts of a value that is about to be shared."""
    if isinstance(meaning, Scalar):
        return Scalar(expr.named(label, meaning.expr), meaning.hazards, meaning.places)
    if isinstance(meaning, Record):
        return Record(
            {
                name: labelled(Label(f"{label.name}.{name}", label.unique), part)
                for name, part in meaning.parts.items()
            }
        )
    return meaning


def constant_data(meaning: Meaning) -> Any:
    """A constant as plain data: lists become tuples, and records dicts."""
    if isinstance(meaning, Record):
        return {name: constant_data(part) for name, part in meaning.parts.items()}
    if isinstance(meaning, Array):
        return tuple(map(constant_data, meaning.items))
    assert isinstance(meaning, Scalar)
    return meaning.expr.datum


def is_constant(meaning: Meaning) -> bool:
    if isinstance(meaning, TableRow):
        return False
    return all(leaf.expr.is_constant and not leaf.hazards for leaf in leaves(meaning))


def _shape(meaning: Meaning) -> object:
    if isinstance(meaning, Record):
        return frozenset(meaning.parts)
    return len(meaning.items) if isinstance(meaning, Array) else None


def _spread(span: Span, meaning: Meaning) -> Meaning:
    """A row of a constant table as an array of its items."""
    if not isinstance(meaning, TableRow):
        return meaning
    table, lengths, indices, hazards = meaning
    length = lengths[len(indices) - 1].domain
    if length.low != length.high:
        raise error_at(span, "the rows of this list differ in length, so one cannot be used whole")
    return Array(
        tuple(row_at(table, lengths, (*indices, expr.const(n)), hazards) for n in range(length.low))
    )


def row_at(
    table: expr.ConstantList,
    lengths: tuple[expr.ConstantList, ...],
    indices: tuple[Expr, ...],
    hazards: Hazards,
) -> Meaning:
    if len(indices) == len(table.shape):
        return Scalar(expr.lookup(table, indices), hazards)
    return TableRow(table, lengths, indices, hazards)
