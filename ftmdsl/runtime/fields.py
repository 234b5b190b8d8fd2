"""Flat fields as the records and arrays that the rules see, and what traps in them."""

from __future__ import annotations

import json
import operator
import re
from typing import Any

from ftmdsl.runtime.interface import Trap


def nested_fields(leaves: dict[str, Any]) -> dict[Any, Any]:
    """{"Hold[1].Info": x} as {"Hold": {1: {"Info": x}}}."""
    root: dict[Any, Any] = {}
    for name, leaf in leaves.items():
        steps = re.findall(r"\[(-?[0-9]+)\]|([^.\[]+)", name)
        *path, last = [part or int(index) for index, part in steps]
        whole = root
        for key in path:
            whole = whole.setdefault(key, {})
        whole[last] = leaf
    return root


def item(array: Any, index: Any) -> Any:
    """An element of a list, which is a tuple, or of an array, which is a dict."""
    indices = range(len(array)) if isinstance(array, tuple) else array.keys()
    if operator.index(as_number(index)) not in indices:
        raise Trap(f"an index is outside {min(indices)}..{max(indices)}")
    return array[index]


def as_number(value: Any) -> Any:
    if value is None:
        raise Trap("empty is used as a number")
    return +value


def truth(value: Any) -> bool:
    if value is None:
        raise Trap("empty is used as a condition")
    return bool(value)


def within(value: Any, low: Any, high: Any) -> bool:
    low, high = as_number(low), as_number(high)
    return value is not None and low <= value <= high


def direction(value: Any) -> Any:
    if as_number(value) not in (-1, 0, 1):
        raise Trap("the move is not -1, 0 or 1")
    return value


class FieldType:
    """The values that one field can hold."""

    def __init__(self, name: str, values: Any) -> None:
        self._name = name
        self._optional = values[0] is None
        self._values = getattr(values, "numbers", values)
        if isinstance(self._values, tuple):
            self._values = dict.fromkeys(each for each in values if each is not None)
            last = values[-1]
            # A range `or empty` comes as a tuple, like a set.
            if self._optional and type(last) is int:
                numbers = range(last + 1 - len(self._values), last + 1)
                self._values = numbers if (*numbers,) == values[1:] else self._values

    def checked(self, value: Any) -> Any:
        if value is None:
            fits = self._optional
        elif isinstance(self._values, range):
            fits = self._values.start <= value < self._values.stop
        else:
            fits = value in self._values
        if not fits:
            raise Trap(f"{self._name} is set outside {self._text()}")
        return value

    def _text(self) -> str:
        first, last = next(iter(self._values)), next(reversed(self._values))
        if isinstance(first, bool):
            text = "bool"
        elif isinstance(self._values, range):
            text = f"{first}..{last}"
        else:
            text = "{" + ", ".join(map(self._shown, self._values)) + "}"
        text += " or empty" if self._optional else ""
        return text if len(text) <= 50 else "its type"

    def _shown(self, value: Any) -> str:
        is_name = isinstance(value, str) and value.isidentifier()
        return value if is_name else json.dumps(value, ensure_ascii=False)
