"""The ways in which a colony holds a state or a symbol of M2.

Each is written in *digits*. A track such as `Info` is one field of M1's cell or several, and each
of those holds `Pieces` digits in turn, on neighbouring cells.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal, TypeAlias

from ftmdsl.compiler.machines.shapes import NO_FIELD
from ftmdsl.tolerant.simulated import SimulatedRules

Track: TypeAlias = Literal["Info", "State"]  # for a symbol, and for a state


class Coding(ABC):
    def parts(self, track: Track) -> Sequence[str]:
        """What follows the track's name in the name of each of its fields."""
        return [""]

    def fields(self, *tracks: Track) -> list[str]:
        """Those of M1's cell that make up these tracks."""
        return [track + part for track in tracks for part in self.parts(track)]

    @abstractmethod
    def number(self, track: Track, digits: Sequence[Any]) -> int:
        """The digits come field by field, and within a field piece by piece."""

    @abstractmethod
    def digits(self, track: Track, number: int) -> Sequence[Any]:
        """The inverse of `number`."""

    @abstractmethod
    def result(self, cell: Mapping[str, Any]) -> int:
        """The symbol that M1's cell 0 shows."""


class NumberCoding(Coding):
    """The number is the one digit. This is the direct variant of HardenedFormat 1."""

    def number(self, track: Track, digits: Sequence[Any]) -> int:
        return int(digits[0])

    def digits(self, track: Track, number: int) -> Sequence[Any]:
        return [number]

    def result(self, cell: Mapping[str, Any]) -> int:
        return int(cell["Info"])


class BinaryCoding(Coding):
    """The digits are the bits of the number, the lowest first."""

    def __init__(self, bits: int, result_bits: int) -> None:
        self._bits, self._result_bits = bits, result_bits

    def number(self, track: Track, digits: Sequence[Any]) -> int:
        return sum(bit << place for place, bit in enumerate(digits))

    def digits(self, track: Track, number: int) -> Sequence[Any]:
        return [number >> place & 1 for place in range(self._bits)]

    def result(self, cell: Mapping[str, Any]) -> int:
        places = range(self._result_bits)
        return self.number("Info", [cell[f"Result[{place}]"] for place in places])


class FieldCoding(Coding):
    """The digits are the values of M2's own fields."""

    def __init__(self, simulated: SimulatedRules) -> None:
        self.numberings = {"Info": simulated.symbols, "State": simulated.states}
        self._fields = {"Info": simulated.cell_fields, "State": simulated.state_fields}
        self._numbers = {name: lru_cache(each.number) for name, each in self.numberings.items()}
        self._parts = {
            track: [f".{name}" for name in names or [NO_FIELD.name]]
            for track, names in self._fields.items()
        }

    def parts(self, track: Track) -> Sequence[str]:
        return self._parts[track]

    def number(self, track: Track, digits: Sequence[Any]) -> int:
        return self._numbers[track](tuple(digits)) if self._fields[track] else 0

    def digits(self, track: Track, number: int) -> Sequence[Any]:
        return self.numberings[track].values(number) or [NO_FIELD.initial]

    def result(self, cell: Mapping[str, Any]) -> int:
        return self.number("Info", [cell[name] for name in self.fields("Info")])
