"""A machine's flat fields as the records and arrays that hold them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from ftmdsl.compiler.operands import Array, Meaning, Record, Scalar, combine
from ftmdsl.model import expr
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.runtime.fields import nested_fields
from ftmdsl.source import Source, Span

# A field, a record as a dict from names, or an array as a dict from indices.
Shape: TypeAlias = Field | dict[Any, "Shape"]

# A record needs a part, so this stands in a state or a cell that has no fields.
NO_FIELD = Field("Nothing", False, 0, ScalarType(range(1)), 0, Source("", "").at())


def shape_of(fields: Sequence[Field]) -> dict[str, Shape]:
    return nested_fields({each.name: each for each in fields or [NO_FIELD]})


def is_array(shape: Shape) -> bool:
    return isinstance(shape, dict) and isinstance(next(iter(shape)), int)


def meaning_of(shape: Shape, scalar: Callable[[Field], Scalar]) -> Meaning:
    if isinstance(shape, Field):
        return scalar(shape)
    parts = {key: meaning_of(part, scalar) for key, part in shape.items()}
    return Array(tuple(parts.values()), min(parts)) if is_array(shape) else Record(parts)


def scalars_of(span: Span, shape: Shape, meaning: Meaning) -> Iterator[tuple[Field, Scalar]]:
    """Each field with its part of a value. A value of another shape is an error."""
    found = []

    def pair(field: Scalar, value: Scalar) -> Scalar:
        found.append((field.expr.datum, value))
        return value

    combine(span, [meaning_of(shape, lambda field: Scalar(expr.read(field))), meaning], pair)
    return iter(found)
