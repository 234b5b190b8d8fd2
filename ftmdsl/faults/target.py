"""What is attacked: a machine's sources and input, as plain data and made ready to run."""

import posixpath
import threading
from collections.abc import Mapping, Sequence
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
from ftmdsl.model.portable import portable_files
from ftmdsl.source import Source
from ftmdsl.tolerant.hardened import HardenedMachine
from ftmdsl.tolerant.simulated import Configuration

_WATCHED = ("Mode", "Sw", "Rec.Sw")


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
        bare = not isinstance(machine, HardenedMachine)
        params = tuple(machine.model.params.items())
        return cls(tuple(portable_files(machine.model).items()), params, tuple(symbols), bare)

    @property
    def machine(self) -> Machine:
        return _compile(self.files, self.params, self.bare)

    @property
    def origin(self) -> Run:
        """Its run at step 0. It is shared, so advance only a copy."""
        return _origin(self)


@lru_cache(maxsize=4)
def _origin(target: Target) -> Run:
    return target.machine.start(target.symbols)


@lru_cache(maxsize=4)
def _compile(files: tuple[tuple[str, str], ...], params: tuple[Any, ...], bare: bool) -> Machine:
    texts: Mapping[str, str] = dict(files)

    def read(path: Path) -> Source:
        name = posixpath.normpath(path.as_posix())
        if name not in texts:
            raise Error(f"{name} is not among the machine's files; import it by a relative path")
        return Source(name, texts[name])

    model = compile_machine(Source(*files[0]), read, dict(params))
    return Machine(model).on_one_tape() if bare else HardenedMachine(model)


class Arena:
    """A hardened machine at its first step, ready to be judged.

    Compiled, it stops by itself at each event that the judge must see, and notes the branches that
    it takes. On the Python engine it is stopped at short intervals instead.
    """

    def __init__(
        self, machine: HardenedMachine, symbols: Sequence[Value], engine: str = "auto"
    ) -> None:
        self.machine = machine
        self.geometry = machine.geometry
        tape = {
            at: each for at, each in enumerate(machine.simulated.starting_tape(symbols)) if each
        }
        self.trajectory = Trajectory(machine.simulated, Configuration(0, 0, tape))
        # No sweep and no recovery fits between two stops that are this close.
        self.sampling_steps = self.geometry.Q // 4
        self._unwatched_because = f"the engine is {engine}"
        watching = None
        if engine in ("auto", "native"):
            try:
                watching = machine.start_watching(symbols, _WATCHED, coverage=True)
            except NoCompiler as reason:
                self._unwatched_because = f"{reason}; {REMEDY}"
        self._is_watched = watching is not None
        self._start = watching or machine.start(symbols, engine)
        self.advance_to_event = advance_to_event if watching else self._advance_to_sample
        self.watched = watched if watching else _watched_on_any_engine

    def start(self) -> Run:
        return self._start.copy()

    def check_fit_for_campaigns(self) -> None:
        if not self._is_watched:
            raise Error(
                f"a campaign is too long for the Python engine, and {self._unwatched_because}"
            )

    @property
    def program(self) -> CompiledProgram:
        """It knows the branches, and which of them were reached."""
        core = self._start.core
        assert isinstance(core, NativeCore) and isinstance(core.program, CompiledProgram)
        return core.program

    def _advance_to_sample(self, run: Run, steps: int) -> None:
        run.core.advance(min(steps, self.sampling_steps))


@lru_cache(maxsize=4)
def _arena(target: Target) -> Arena:
    assert isinstance(target.machine, HardenedMachine)
    return Arena(target.machine, target.symbols)


_compiling = threading.Lock()


def arena_for(target: Target) -> Arena:
    """The threads of a Dask worker share one."""
    with _compiling:
        return _arena(target)


def advance_to_event(run: Run, steps: int) -> None:
    """Advance a compiled arena's run. It stops once Mode, Sw or Rec.Sw changes, or it is stuck."""
    assert isinstance(run.core, NativeCore)
    run.core.advance(steps, watching=True)


def advance_past_turns(run: Run, steps: int, count: str) -> list[tuple[int, int, int]]:
    """As `advance_to_event`, but it may go on where `count` goes up and Mode stays.

    Gives the step, the head and that field after each such turn.
    """
    assert isinstance(run.core, NativeCore)
    positions = run.machine.state_positions
    return run.core.advance_counting(steps, positions[count], positions["Mode"])


def watched(run: Run) -> tuple[Any, ...]:
    """Mode, Sw and Rec.Sw of a compiled arena's run, without unpacking the rest of its state."""
    assert isinstance(run.core, NativeCore)
    return run.core.watched()


def _watched_on_any_engine(run: Run) -> tuple[Any, ...]:
    return tuple(map(run.state_view.get, _WATCHED))
