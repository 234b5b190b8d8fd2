"""Fields and values of the paper's machine under the names that its rules give them.

The fields hold numbers, such as 14 for `Plan2`, and a flat name has a number for an index.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ftmdsl.engine.machine import Machine
from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.model.field import show
from ftmdsl.runtime.tape_text import counted
from ftmdsl.tolerant.hardened import HardenedMachine

_SWEEPS = ("Adopt", "Settle", "TfSt", "ExtendLeft", "Carry", "Arrive", "LastLeft", "LastRight")
_SHOWN = 8  # fields of one fault
_CLASSES = ("LeftOuter", "OddWork", "EvenWork", "RightOuter")


class Naming:
    """Fields are written as in the rules: `Rec.Sw` of the state, and `c.Rec.Sw` of the cell."""

    def __init__(self, machine: Machine) -> None:
        constants = machine.model.constants

        def by_number(names: Iterable[str]) -> dict[int, str]:
            return {constants[name]: name for name in names if isinstance(constants.get(name), int)}

        is_hardened = isinstance(machine, HardenedMachine)
        self._passes = by_number(
            machine.geometry.stage if isinstance(machine, HardenedMachine) else ()
        )
        self._sweeps = by_number(_SWEEPS if is_hardened else ())
        self._classes = by_number(_CLASSES if is_hardened else ())

    def names_of_values(self, field: str) -> Mapping[int, str]:
        if field in ("Rec.Sw", "c.Rec.Sw"):
            return self._passes
        return self._sweeps if field.rpartition(".")[2] == "Sw" else {}

    def field(self, name: str) -> str:
        def named(index: re.Match[str]) -> str:
            return self._classes.get(int(index[0]), index[0])

        return re.sub(r"(?<=^Rec\.Best\[)[0-9]{1,9}", named, name)

    def value(self, field: str, value: Any) -> str:
        return self.names_of_values(field).get(value) or show(value)

    def values(self, values: Mapping[str, Any], fields: Iterable[str]) -> str:
        return ", ".join(
            f"{self.field(each)} = {self.value(each, values[each])}" for each in fields
        )

    def instead(self, field: str, found: Any, wanted: Any) -> str:
        return f"{self.field(field)} = {self.value(field, found)}, not {self.value(field, wanted)}"

    def fault_line(self, adversary: str, fault: Fault, most_fields: int = _SHOWN) -> str:
        fields = {**fault.state, **{f"c.{name}": value for name, value in fault.cell.items()}}
        changes = [f"{self.field(name)} <- {self.value(name, new)}" for name, new in fields.items()]
        if len(changes) > most_fields:
            changes[most_fields:] = [counted(len(changes) - most_fields, "more field")]
        if fault.move is not None:
            changes.append(f"move {fault.move}")
        effect = "; ".join(changes) or "no change"
        return f"fault after {counted(fault.step, 'step')} ({adversary}): {effect}"

    def burst_lines(self, bursts: Iterable[Burst]) -> list[str]:
        return [self.fault_line(each.adversary, fault) for each in bursts for fault in each.faults]
