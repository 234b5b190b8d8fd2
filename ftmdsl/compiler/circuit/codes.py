"""How a state or a cell is written in bits.

Each field has bits of its own, the first field the lowest. They spell the *rank* of its value: the
place in its type, from 0, with `empty` last. Those bits that are 1 in the rank of the initial value
are inverted, so that the start state and the blank are all zeros, as a blank track is.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import Expr, const
from ftmdsl.model.field import Field, count_of
from ftmdsl.model.model import Values
from ftmdsl.model.numbering import place_in_type


class FieldCode(NamedTuple):
    field: Field
    first: int  # the position of its lowest bit
    width: int
    inverted: int  # the rank of its initial value


class BitCode:
    """For some fields. A row of bits is given as the number that it spells."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self._parts: list[FieldCode] = []
        self.width = 0
        for field in fields:
            width = (field.type.size - 1).bit_length()
            self._parts.append(FieldCode(field, self.width, width, rank(field, field.initial)))
            self.width += width
        self.size: int = 2**self.width

    def __iter__(self) -> Iterator[FieldCode]:
        return iter(self._parts)

    def number(self, values: Sequence[Value]) -> int:
        return sum(
            (rank(part.field, value) ^ part.inverted) << part.first
            for part, value in zip(self._parts, values, strict=True)
        )

    def expressions(self) -> list[Expr]:
        """Each bit of the values that the fields hold, as 0 or 1."""
        bits = []
        for field, _, width, inverted in self._parts:
            number = expr.named(expr.Label("rank"), _rank_expression(field))
            for place in range(width):
                bit = expr.apply("%", expr.apply("//", number, const(2**place)), const(2))
                bits.append(expr.apply("-", const(1), bit) if inverted >> place & 1 else bit)
        return bits

    def values(self, number: int) -> Values:
        """Bits that a burst has spoiled may spell no value of a field. They get one anyway."""
        return tuple(
            _with_rank(field, (number >> first) % 2**width ^ inverted)
            for field, first, width, inverted in self._parts
        )


def rank(field: Field, value: Value) -> int:
    present = field.type.present
    return count_of(present) if value is None else present.index(value)  # type: ignore[arg-type]


def _rank_expression(field: Field) -> Expr:
    place = place_in_type(field)
    if not field.type.nullable:
        return place
    # There `empty` comes first.
    return expr.apply("%", expr.apply("-", place, const(1)), const(field.type.size))


def _with_rank(field: Field, place: int) -> Value:
    place %= field.type.size
    return field.type.present[place] if place < count_of(field.type.present) else None
