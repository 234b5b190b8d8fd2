"""What the simulator's rules need in order to mean what the source's do."""

from __future__ import annotations

import re
from typing import Any

from ftmdsl.runtime.arithmetic import maj
from ftmdsl.runtime.fields import FieldType, as_number, nested_fields
from ftmdsl.runtime.interface import Trap
from ftmdsl.runtime.records import attribute, record

MOVE = -1


class Halt(Exception):
    """The step reached `halt`."""


class Output:
    """What a step writes: the fields of the state, those of the cell, and the move."""

    def __init__(self, state_fields: Any, cell_fields: Any) -> None:
        fields = {**state_fields, **{f"c.{k}": v for k, v in cell_fields.items()}}
        self._types = [FieldType(name, values) for name, values in fields.items()]
        self.values: list[Any] = [0] * (len(fields) + 1)

    def put(self, place: Any, value: Any) -> None:
        """Write a field, a record or an array, and trap outside its type."""
        if isinstance(place, int):
            self.values[place] = self._types[place].checked(value)
        elif isinstance(place, (tuple, dict, Trapped)):
            values = elements(value)
            for index, part in enumerate(elements(place)):
                self.put(part, values[index])
        else:
            for name in place.__slots__:
                self.put(getattr(place, name), getattr(value, name))


def places(fields: Any, first: int = 0) -> Any:
    """The fields as one record, which holds their positions counted from `first`."""

    def built(parts: Any) -> Any:
        if not isinstance(parts, dict):
            return parts
        if isinstance(next(iter(parts)), int):
            return {index: built(part) for index, part in parts.items()}
        return record(*parts)(*map(built, parts.values()))

    positions = {name: position for position, name in enumerate(fields, first)}
    return built(nested_fields(positions)) if fields else None


def filler(whole: Any, fields: Any) -> Any:
    """A function that puts a tuple of the fields' values in a record from `places`."""
    part = re.compile(r"(?<=\.)[^.\[]+")
    targets = [part.sub(lambda x: attribute(x[0]), f"whole.{name}") for name in fields]
    # Written out, since a loop here would slow every step.
    names = {"whole": whole}
    exec(f"def fill(values): [{', '.join(targets)}] = values", names)
    return names["fill"]


class Nowhere:
    """The place of something that is not a field, such as the 1 in `Pair(x, 1)`."""

    def __getattr__(self, name: Any) -> Any:
        return self

    __getitem__ = __getattr__


class Trapped:
    """Stands for a value that trapped. Arithmetic passes it on, and other uses trap."""

    def __init__(self, trap: Trap) -> None:
        self.__trap = trap

    def __getattr__(self, part: str) -> Trapped:
        return self

    def _pass_on_(self, *others: Any) -> Trapped:
        return self

    def _fail_(self, *others: Any) -> Any:
        raise self.__trap


USES = "eq ne lt le gt ge hash bool index pos abs call getitem"
ARITHMETIC = "neg add radd sub rsub mul rmul floordiv rfloordiv mod rmod"
for operations, method in (USES, Trapped._fail_), (ARITHMETIC, Trapped._pass_on_):
    for operation in operations.split():
        setattr(Trapped, f"__{operation}__", method)


def lazily(work: Any, *arguments: Any) -> Any:
    """An argument, a `let` or a part may trap only if it is used."""
    try:
        return work(*arguments)
    except (Trap, TypeError, ZeroDivisionError) as error:
        return Trapped(as_trap(error))


def as_trap(error: Exception) -> Trap:
    """The rules are well typed, so a TypeError can only come of None as a number."""
    if isinstance(error, TypeError):
        return Trap("empty is used as a number")
    return error if isinstance(error, Trap) else Trap("division by zero")


def elements(value: Any) -> list[Any]:
    """Those of a list or an array. Anything else is its own only element."""
    if isinstance(value, Trapped):
        value._fail_()
    if isinstance(value, dict):
        return list(value.values())
    return list(value) if isinstance(value, tuple) else [value]


def numbers(value: Any) -> list[Any]:
    return [as_number(each) for each in elements(value)]


def indexed(first: int, array: Any) -> Any:
    return dict(enumerate(elements(array), first))


def majority(*votes: Any) -> Any:
    """`maj` of records, which is taken part by part."""
    first = next((each for each in votes if isinstance(each, Trapped)), votes[0])
    if isinstance(first, (tuple, dict)):
        items = tuple(map(majority, *map(elements, votes)))
        return indexed(min(first), items) if isinstance(first, dict) else items
    if isinstance(first, Trapped):
        return first
    if not hasattr(first, "__slots__"):
        return maj(*votes)
    parts = ([getattr(each, name) for each in votes] for name in first.__slots__)
    return type(first)(*[majority(*each) for each in parts])


def whole(value: Any) -> Any:
    """A value as plain data, to compare. It traps if any part of it does."""
    if isinstance(value, (tuple, dict, Trapped)):
        return [whole(each) for each in elements(value)]
    parts = getattr(value, "__slots__", None)
    return {name: whole(getattr(value, name)) for name in parts} if parts else value


def recall(results: dict[Any, Any], function: Any, arguments: Any) -> Any:
    """Call the function, unless `results` has the answer."""

    def key(value: Any) -> Any:
        if isinstance(value, Trapped):
            return Trapped
        if isinstance(value, dict):
            return tuple((index, key(each)) for index, each in value.items())
        if isinstance(value, tuple):
            return tuple(map(key, value))
        parts = getattr(value, "__slots__", ())
        return key({n: getattr(value, n) for n in parts}) if parts else repr(value)

    call = function, key(arguments)
    if call not in results:
        results[call] = lazily(function, *arguments)
    return results[call]
