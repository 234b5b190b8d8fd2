"""Fields, flattened to scalars, and the values that each can hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ftmdsl.model import domain
from ftmdsl.model.domain import Domain, Value
from ftmdsl.runtime.long_range import RangeOrEmpty, or_empty
from ftmdsl.source import Span
from ftmdsl.tokens import is_plain_name, quote


class ScalarType(NamedTuple):
    present: range | tuple[Value, ...]
    nullable: bool = False

    @property
    def size(self) -> int:
        return count_of(self.present) + self.nullable

    def values(self) -> Sequence[Value]:
        """In declaration order, with `empty` first."""
        return or_empty(self.present) if self.nullable else self.present

    def domain(self) -> Domain:
        if isinstance(self.present, range):
            return domain.between(self.present[0], self.present[-1])._replace(
                nullable=self.nullable
            )
        return domain.of_values(self.present)._replace(nullable=self.nullable)

    def default(self) -> Value:
        if self.nullable:
            return None
        return 0 if isinstance(self.present, range) and 0 in self.present else self.present[0]

    def __str__(self) -> str:
        """As source text."""
        if isinstance(self.present, range):
            text = f"{self.present[0]}..{self.present[-1]}"
        elif isinstance(self.present[0], bool):
            text = "bool"
        else:
            text = "{" + ", ".join(map(show, self.present)) + "}"
        return f"{text} or empty" if self.nullable else text

    def brief(self) -> str:
        text = str(self)
        return text if len(text) <= 50 else "its type"


@dataclass(frozen=True, eq=False)
class Field:
    name: str  # flat, such as "Hold[1].Info"
    in_cell: bool
    position: int  # among the state's fields, or among the cell's
    type: ScalarType
    initial: Value
    span: Span
    block: int = 0  # which `state:` block, or which `cell:` block, declares it
    tape: int = 0  # of a cell's field; on a further tape, the name begins with the tape's

    @cached_property
    def values(self) -> Sequence[Value]:
        return self.type.values()

    @cached_property
    def domain(self) -> Domain:
        return self.type.domain()

    def holds(self, value: object) -> bool:
        if not isinstance(value, int | str | None):
            return False
        right_kind = value is None or domain.kind_of(value) is self.domain.kind
        return right_kind and self.domain.admits(value)

    def narrowed(self, values: Sequence[Value]) -> "Field":
        """A field like this one, which holds only those values."""
        present = tuple(each for each in values if each is not None)
        return replace(self, type=ScalarType(present, None in values))

    def __str__(self) -> str:
        """As the rules write it."""
        return f"c.{self.name}" if self.in_cell and not self.tape else self.name


def count_of(values: Sequence[Value]) -> int:
    """How many values a field has. `len` fails past sys.maxsize, which a type may pass."""
    if isinstance(values, range):
        return values.stop - values.start
    return values.size if isinstance(values, RangeOrEmpty) else len(values)


def show(value: Value) -> str:
    """A value as a user would type it."""
    if isinstance(value, str):
        return value if is_plain_name(value) else quote(value)
    return literal(value)


def literal(value: Value) -> str:
    """Source text for a value, which no declared name can capture."""
    if value is None:
        return "empty"
    return quote(value) if isinstance(value, str) else str(value).lower()
