"""What is attacked: a machine's sources and input, as plain data and made ready to run."""

import os
import posixpath
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ftmdsl.compiler.compile import compile_machine
from ftmdsl.diagnostics import Error
from ftmdsl.engine.machine import Input, Machine, Run
from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.toolchain import REMEDY, NoCompiler
from ftmdsl.faults.trajectory import Trajectory
from ftmdsl.model.domain import Value
from ftmdsl.source import Source
from ftmdsl.tolerant.hardened import HardenedMachine


@dataclass(frozen=True)
class Target:
    """It needs no file, so it can go to a worker or into a recording."""

    files: tuple[tuple[str, str], ...]  # (path, text), the machine's own first
    params: tuple[tuple[str, Any], ...]
    symbols: tuple[Value, ...]
    bare: bool = False

    @classmethod
    def of(cls, machine: Machine, input: Input | None = None) -> "Target":
        machine, symbols = machine.for_input(input)
        paths = [os.path.abspath(source.path) for source in machine.model.sources]
        folder = os.path.commonpath([os.path.dirname(path) for path in paths])
        names = [Path(path).relative_to(folder).as_posix() for path in paths]
        texts = [source.text for source in machine.model.sources]
        bare = not isinstance(machine, HardenedMachine)
        params = tuple(machine.model.params.items())
        return cls(tuple(zip(names, texts, strict=True)), params, tuple(symbols), bare)

    @property
    def machine(self) -> Machine:
        return _compile(self.files, self.params, self.bare)

    def start(self, engine: str = "auto") -> Run:
        return self.machine.start(self.symbols, engine)


@lru_cache(maxsize=4)
def _compile(files: tuple[tuple[str, str], ...], params: tuple[Any, ...], bare: bool) -> Machine:
    texts: Mapping[str, str] = dict(files)

    def read(path: Path) -> Source:
        name = posixpath.normpath(path.as_posix())
        if name not in texts:
            raise Error(f"{name} is not among the machine's files; import it by a relative path")
        return Source(name, texts[name])

    model = compile_machine(Source(*files[0]), read, dict(params))
    return Machine(model) if bare else HardenedMachine(model)


class Arena:
    """A hardened target, compiled so that the judge sees its alarms and the branches it takes."""

    def __init__(self, target: Target) -> None:
        machine = target.machine
        assert isinstance(machine, HardenedMachine)
        self.target = target
        self.machine = machine
        self.geometry = machine.geometry
        numbers = machine.simulated.input_numbers()
        self.trajectory = Trajectory(machine.simulated, [numbers[each] for each in target.symbols])
        try:
            self._start = machine.start_watching(target.symbols, ("Mode", "Rec.Sw"), coverage=True)
        except NoCompiler as reason:
            message = f"a campaign is too long for the Python engine, and {reason}; {REMEDY}"
            raise Error(message) from None
        core = self._start.core
        assert isinstance(core, NativeCore) and isinstance(core.program, CompiledProgram)
        self.program = core.program

    def start(self) -> Run:
        return self._start.copy()


_arenas = lru_cache(maxsize=4)(Arena)
_compiling = threading.Lock()


def arena_for(target: Target) -> Arena:
    """The threads of a Dask worker share one."""
    with _compiling:
        return _arenas(target)


def advance_to_event(run: Run, steps: int) -> None:
    """Advance an arena's run, but stop once Mode or Rec.Sw has changed, or at a halt or trap."""
    assert isinstance(run.core, NativeCore)
    run.core.advance(steps, watching=True)
