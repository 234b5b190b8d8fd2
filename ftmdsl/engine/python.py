"""The two engines that run the generated Python."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, Self, TypeAlias, cast

from ftmdsl import backends, limits
from ftmdsl.backends.python import simulator
from ftmdsl.compiler.tracks import with_moves_in_state
from ftmdsl.engine.core import Starter
from ftmdsl.engine.tapes import PythonStepper, TapesCore
from ftmdsl.model.model import Model, Values
from ftmdsl.runtime import arithmetic, interface
from ftmdsl.runtime.simulation import Simulation

_Transition: TypeAlias = Callable[..., Any]


class PythonCore(Simulation):
    """With what only the library needs, and so is kept out of generated simulators."""

    def copy(self) -> Self:
        return cast(Self, super().copy())

    def snapshot(self) -> tuple[Any, ...]:
        blocks = [block.cells for block in self._tape]
        return self.steps, self.state, self._at.offset, self._origin, self._index, blocks

    def restore(self, snapshot: tuple[Any, ...]) -> None:
        self.steps, state, offset, self._origin, self._index, blocks = snapshot
        self._at, self._tape = self._entry(state, offset), list(map(self._block, blocks))


def python_engine(model: Model) -> Starter:
    return _starter(model, _from_simulator)


def table_engine(model: Model) -> Starter:
    return _starter(model, _from_table)


def _from_simulator(model: Model) -> _Transition:
    transition: _Transition = specialised(model)["transition"]
    return lru_cache(maxsize=None)(transition) if model.is_small else transition


def _from_table(model: Model) -> _Transition:
    module = _execute(backends.generate(model, "table"), model, {})

    def transition(state: Values, cell: Values) -> Any:
        try:
            return module["transition"](state, cell)
        except module["Trap"] as trap:
            raise interface.Trap from trap

    return transition


def specialised(model: Model) -> dict[str, Any]:
    """The simulator's functions, by name."""
    names = {"Trap": interface.Trap, "lcm": math.lcm, **vars(arithmetic)}
    with limits.deep_recursion():
        return _execute(simulator.functions(model), model, names)


def _execute(code: str, model: Model, names: dict[str, Any]) -> dict[str, Any]:
    exec(compile(code, f"<{model.name}>", "exec"), names)
    return names


def _starter(model: Model, transition_of: Callable[[Model], _Transition]) -> Starter:
    if len(model.tapes) > 1:
        return partial(TapesCore, PythonStepper(model, transition_of(with_moves_in_state(model))))
    transition = transition_of(model)
    return partial(PythonCore, transition, model.start, model.blank, most_cells=model.most_cells)
