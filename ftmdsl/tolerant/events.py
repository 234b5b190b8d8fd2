"""Native runs of the paper's machine that can stop when some of its state fields change."""

from collections.abc import Collection, Sequence

from ftmdsl.engine.machine import Run
from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.model.domain import Value
from ftmdsl.tolerant.hardened import HardenedMachine


class Watcher:
    """Making one may raise NoCompiler."""

    def __init__(
        self, machine: HardenedMachine, names: Collection[str], coverage: bool = False
    ) -> None:
        self._machine = machine
        watched = [field for field in machine.model.state_fields if field.name in names]
        self.program = CompiledProgram(machine.model, watched, coverage)

    def start(self, symbols: Sequence[Value]) -> Run:
        cells = self._machine.starting_tape(self._machine.symbols_of(symbols))
        return Run(self._machine, NativeCore(self.program, cells))
