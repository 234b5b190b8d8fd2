"""The values of a type that are too many to list."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


class RangeOrEmpty(Sequence[Any]):
    """None, and then the numbers.

    As with a range, `len` fails past sys.maxsize. `size` always works.
    """

    def __init__(self, numbers: range) -> None:
        self.numbers = numbers
        self.size = numbers.stop - numbers.start + 1

    def __len__(self) -> int:
        return self.size

    def __eq__(self, other: object) -> bool:
        # Each generated module has its own copy of this class, so its type is no test.
        return bool(self.numbers == getattr(other, "numbers", None))

    def __hash__(self) -> int:
        return hash(self.numbers)

    def __repr__(self) -> str:
        return f"RangeOrEmpty({self.numbers!r})"

    def __getitem__(self, position: Any) -> Any:
        found = range(self.size)[position]
        if isinstance(found, range):
            return [self[each] for each in found]
        return self.numbers[found - 1] if found else None

    def index(self, value: Any, *bounds: int) -> int:
        return 0 if value is None else self.numbers.index(value) + 1

    def __contains__(self, value: object) -> bool:
        return value is None or (isinstance(value, int) and value in self.numbers)


def or_empty(values: Sequence[Any]) -> Sequence[Any]:
    """The values of `TYPE or empty`, given those of the type."""
    if values[0] is None:
        return values
    if isinstance(values, range) and values.stop - values.start >= 2**16:
        return RangeOrEmpty(values)
    return (None, *values)
