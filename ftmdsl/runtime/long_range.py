"""The values of a type that are too many to list."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


class RangeOrEmpty(Sequence[Any]):
    """None, and then the numbers."""

    def __init__(self, numbers: range) -> None:
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers) + 1

    def __getitem__(self, position: Any) -> Any:
        found = range(self.numbers.stop - self.numbers.start + 1)[position]
        if isinstance(found, range):
            return [self[each] for each in found]
        return self.numbers[found - 1] if found else None

    def index(self, value: Any, *bounds: int) -> int:
        return 0 if value is None else self.numbers.index(value) + 1

    def __contains__(self, value: object) -> bool:
        return value is None or (isinstance(value, int) and value in self.numbers)
