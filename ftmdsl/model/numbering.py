"""A number for every state, or for every cell, without listing them."""

import math
from collections.abc import Sequence

from ftmdsl.model.domain import Value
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

    def _row(self, values: Sequence[Value]) -> int:
        row = 0
        for field, places, value in zip(self._fields, self._places, values, strict=True):
            row *= field.type.size
            if value is not None:
                place = places[value] if places else int(value) - field.domain.low
                row += place + field.type.nullable
        return row


def _places(values: Sequence[Value]) -> dict[Value, int]:
    return {value: place for place, value in enumerate(values)}
