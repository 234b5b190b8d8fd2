"""A number for every state, or for every cell, without listing them."""

import math
from collections.abc import Sequence

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import NOTHING, Expr, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Values


class Numbering:
    """The initial values have the number 0. The others follow in the order of the full table."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self._fields = fields
        self._places = [
            None if isinstance(field.type.present, range) else _places(field.type.present)
            for field in fields
        ]
        self.size = math.prod(field.type.size for field in fields)
        self._initial = self._row([field.initial for field in fields])

    def number(self, values: Sequence[Value]) -> int:
        row = self._row(values)
        return 0 if row == self._initial else row + (row < self._initial)

    def values(self, number: int) -> Values:
        row = number - (number <= self._initial) if number else self._initial
        values = []
        for field in reversed(self._fields):
            row, place = divmod(row, field.type.size)
            present, nullable = field.type
            values.append(None if place < nullable else present[place - nullable])
        return tuple(reversed(values))

    def expression(self) -> Expr:
        """The number of the values that the fields hold."""
        row = const(0)
        for field in self._fields:
            row = expr.apply(
                "+", expr.apply("*", row, const(field.type.size)), place_in_type(field)
            )
        if not self._initial:
            return row
        row = expr.named(expr.Label("row"), row)
        is_initial, is_before = (expr.apply(op, row, const(self._initial)) for op in ("==", "<"))
        later = expr.choose(is_before, expr.apply("+", row, const(1)), row)
        return expr.choose(is_initial, const(0), later)

    def _row(self, values: Sequence[Value]) -> int:
        row = 0
        for field, places, value in zip(self._fields, self._places, values, strict=True):
            row *= field.type.size
            if value is not None:
                place = places[value] if places else int(value) - field.domain.low
                row += place + field.type.nullable
        return row


def place_in_type(field: Field) -> Expr:
    """Where the field's value stands among those of its type."""
    value, (present, nullable) = expr.read(field), field.type
    if isinstance(present, range):
        number = expr.apply("filled", value) if nullable else value
        place = expr.apply("-", number, const(present.start - nullable))
    else:
        place = _search(value, present, nullable)
    return expr.choose(expr.apply("==", value, NOTHING), const(0), place) if nullable else place


def _search(value: Expr, among: Sequence[Value], first: int) -> Expr:
    if len(among) == 1:
        return const(int(first))
    half = 1 if len(among) <= 8 else len(among) // 2
    early, late = _search(value, among[:half], first), _search(value, among[half:], first + half)
    return expr.choose(expr.member(value, among[:half]), early, late)


def _places(values: Sequence[Value]) -> dict[Value, int]:
    return {value: place for place, value in enumerate(values)}
