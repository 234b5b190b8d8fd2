"""Lets programs go on using `Info`, `State[1]` and the like as fields that hold a number.

In version 0.1.0 those were fields of the direct variant. Now each is a record of M2's own fields,
such as `Info.Bit`. The old name still reads, and a fault still writes, the number of that record.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ftmdsl.engine.machine import Run
from ftmdsl.model.domain import Value
from ftmdsl.plain_values import plain
from ftmdsl.tolerant.coding import FieldCoding

_OLD_NAME = re.compile(r"(?:Hold\[[1-3]\]\.)?(Info|State)(?:\[[0-9]+\])?")


class NumberedFields:
    def __init__(self, coding: FieldCoding, names: Iterable[str]) -> None:
        """`names` are the fields of the state, or of the cell."""
        self._coding = coding
        self._records: dict[str, tuple[Any, list[str]]] = {}
        for name in names:
            if found := _OLD_NAME.match(name):
                self._records.setdefault(found[0], (found[1], []))[1].append(name)

    def __contains__(self, name: str) -> bool:
        return name in self._records

    def fields_of(self, name: str) -> list[str]:
        return self._records[name][1]

    def number(self, name: str, digits: Iterable[Value]) -> int:
        return self._coding.number(self._records[name][0], list(digits))

    def types(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        def numbers(name: str) -> range:
            return range(self._coding.numberings[self._records[name][0]].size)

        return _WithOldNames(fields, numbers)

    def values(self, fields: Mapping[str, Value]) -> dict[str, Value]:
        return _WithOldNames(
            fields, lambda name: self.number(name, map(fields.get, self.fields_of(name)))
        )

    def spelled_out(self, given: Mapping[str, Value]) -> Mapping[str, Value]:
        """With each number replaced by the fields that it stands for."""
        if given.keys().isdisjoint(self._records):
            return given
        fields = {name: value for name, value in given.items() if name not in self._records}
        for name in self._records.keys() & given.keys():
            (track, names), number = self._records[name], plain(given[name])
            numbering = self._coding.numberings[track]
            if type(number) is not int or not 0 <= number < numbering.size:
                raise ValueError(f"{name} cannot hold {number!r}")
            fields.update(zip(names, numbering.values(number) or [0], strict=True))
        return fields


class _WithOldNames(dict[str, Any]):
    """An old name is no key, but can be looked up."""

    def __init__(self, fields: Mapping[str, Any], old: Callable[[str], Any]) -> None:
        super().__init__(fields)
        self._old = old

    def __missing__(self, name: str) -> Any:
        return self._old(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class RunWithOldNames(Run):
    @property
    def _numbered(self) -> tuple[NumberedFields, NumberedFields]:
        """Of the state and of the cell."""
        machine: Any = self.machine
        found: tuple[NumberedFields, NumberedFields] = machine.numbered_fields
        return found

    @property
    def state(self) -> dict[str, Value]:
        return self._numbered[0].values(super().state)

    def cell(self, position: int) -> dict[str, Value]:
        return self._numbered[1].values(super().cell(position))

    def track(self, field: str, start: int, stop: int) -> list[Value]:
        numbered = self._numbered[1]
        if field not in numbered:
            return super().track(field, start, stop)
        columns = [self.track(each, start, stop) for each in numbered.fields_of(field)]
        return [numbered.number(field, digits) for digits in zip(*columns, strict=True)]

    def fault(self, state: Mapping[str, Value], cell: Mapping[str, Value], move: int) -> None:
        of_state, of_cell = self._numbered
        super().fault(of_state.spelled_out(state), of_cell.spelled_out(cell), move)
