"""Indexing arrays and constant lists by expressions.

The model has no arrays. `Hold[j]` becomes a choice among the elements, by the value of `j`. A
constant list becomes a look-up in a rectangular table, padded if its rows differ in length.
Either way an index out of range is a hazard, and the expression is given some value all the same.
"""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

from ftmdsl import limits
from ftmdsl.compiler.operands import (
    Array,
    Hazard,
    Hazards,
    Meaning,
    Scalar,
    TableRow,
    combine,
    constant_data,
    is_constant,
    merge,
    only_when,
    row_at,
)
from ftmdsl.model import domain, expr
from ftmdsl.model.expr import FALSE, TRUE, ConstantList, Expr, Label, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Trap
from ftmdsl.source import Span

_tables: WeakKeyDictionary[Array, TableRow | None] = WeakKeyDictionary()


def index(span: Span, owner: Array | TableRow, position: Scalar) -> Meaning:
    """The position has passed `operators.number`, and an array is not empty."""
    at = expr.named(Label("index"), position.expr)
    if isinstance(owner, Array):
        if at.is_constant and not position.hazards:
            offset: int = at.datum - owner.first
            if 0 <= offset < len(owner.items):
                return owner.items[offset]
        if owner not in _tables:
            _tables[owner] = _as_table(owner)
        owner = _tables[owner] or owner
    if isinstance(owner, TableRow):
        return _index_table(span, owner, at, position.hazards)
    last = owner.first + len(owner.items) - 1
    hazards = merge(position.hazards, _outside(span, at, owner.first, const(last)))
    return combine(span, owner.items, lambda *items: _select(at, owner.first, items, hazards))


def _outside(span: Span, at: Expr, first: int, last: Expr) -> Hazards:
    tests = []
    if at.domain.low < first:
        tests.append(expr.apply("<", at, const(first)))
    if at.domain.high > last.domain.low:
        tests.append(expr.apply(">", at, last))
    bounds = f"{first}..{last.datum}" if last.is_constant else "the list"
    return (Hazard(expr.any_of(tests), Trap(span, "index", f"an index is outside {bounds}", at)),)


def _select(at: Expr, first: int, items: Sequence[Scalar], hazards: Hazards) -> Scalar:
    numbered = list(enumerate(items, first))
    possible = [(n, item) for n, item in numbered if at.domain.admits(n)] or numbered[:1]
    tests = [expr.apply("==", at, const(n)) for n, _ in possible]
    hazards = merge(
        hazards,
        *(only_when(test, item.hazards) for test, (_, item) in zip(tests, possible, strict=True)),
    )
    places: tuple[tuple[Expr, Field], ...] = ()
    if all(item.places for item in items):
        places = tuple(
            (expr.all_of([test, when]), field)
            for test, (_, item) in zip([*tests[:-1], TRUE], possible, strict=True)
            for when, field in item.places
        )
    return Scalar(_bisect(at, possible), hazards, places)


def _bisect(at: Expr, items: Sequence[tuple[int, Scalar]]) -> Expr:
    if len(items) == 1:
        return items[0][1].expr
    # A short chain reads better than a tree; a long one would be too deep.
    middle = 1 if len(items) <= 8 else len(items) // 2
    test = expr.apply("==" if middle == 1 else "<=", at, const(items[middle - 1][0]))
    return expr.choose(test, _bisect(at, items[:middle]), _bisect(at, items[middle:]))


def _index_table(span: Span, row: TableRow, at: Expr, hazards: Hazards) -> Meaning:
    size = row.table.shape[len(row.indices)]
    last = const(size - 1)
    if row.indices and (lengths := row.lengths[len(row.indices) - 1]).domain.low < size:
        last = expr.apply("-", expr.lookup(lengths, row.indices), const(1))
    (outside,) = _outside(span, at, 0, last)
    if outside.condition is not FALSE:
        at = expr.named(Label("index"), _clamp(at, size - 1))
    hazards = merge(row.hazards, hazards, (outside,))
    return row_at(row.table, row.lengths, (*row.indices, at), hazards)


def _clamp(at: Expr, last: int) -> Expr:
    if at.domain.high > last:
        at = expr.apply("min", at, const(last))
    return expr.apply("max", at, const(0)) if at.domain.low < 0 else at


def _as_table(array: Array) -> TableRow | None:
    """A table, if the array is constant and all its scalars are of one kind and depth."""
    if array.first or not is_constant(array):
        return None
    data = constant_data(array)
    shape: list[int] = []
    level, padded_size = [data], 1
    while level and all(isinstance(row, tuple) for row in level):
        shape.append(max(map(len, level)))
        padded_size *= shape[-1]
        level = [item for row in level for item in row]
    if not level or any(isinstance(item, tuple | dict) for item in level):
        return None
    kinds = {domain.kind_of(item) for item in level if item is not None}
    if len(kinds) > 1 or padded_size > len(level) + limits.UNROLLED_SIZE:
        return None
    table = ConstantList(
        array.label, _padded(data, shape, level[0]), tuple(shape), domain.of_values(level)
    )
    lengths = tuple(_lengths(array.label, data, shape[:axes]) for axes in range(1, len(shape)))
    return TableRow(table, lengths, (), ())


def _padded(rows: tuple[Any, ...], shape: Sequence[int], filler: domain.Value) -> tuple[Any, ...]:
    missing = shape[0] - len(rows)
    if len(shape) == 1:
        return rows + (filler,) * missing
    return tuple(_padded(row, shape[1:], filler) for row in rows + ((),) * missing)


def _lengths(label: Label, data: tuple[Any, ...], shape: Sequence[int]) -> ConstantList:
    seen: list[int] = []

    def measure(rows: tuple[Any, ...], axes: int) -> Any:
        if axes:
            return tuple(measure(row, axes - 1) for row in rows)
        seen.append(len(rows))
        return len(rows)

    measured = measure(data, len(shape))
    padded = _padded(measured, shape, seen[0])
    return ConstantList(
        Label(f"{label.name}_lengths"), padded, tuple(shape), domain.of_values(seen)
    )
