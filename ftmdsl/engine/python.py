"""The two engines that run the generated Python."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from ftmdsl import backends, limits
from ftmdsl.backends.python import simulator
from ftmdsl.engine.core import Starter
from ftmdsl.model.model import Model, Values
from ftmdsl.runtime import arithmetic, interface
from ftmdsl.runtime.simulation import Simulation


def python_engine(model: Model) -> Starter:
    transition = specialised(model)["transition"]
    return _starter(model, lru_cache(maxsize=None)(transition) if model.is_small else transition)


def table_engine(model: Model) -> Starter:
    module = _execute(backends.generate(model, "table"), model, {})

    def transition(state: Values, cell: Values) -> Any:
        try:
            return module["transition"](state, cell)
        except module["Trap"] as trap:
            raise interface.Trap from trap

    return _starter(model, transition)


def specialised(model: Model) -> dict[str, Any]:
    """The simulator's functions, by name."""
    names = {"Trap": interface.Trap, "lcm": math.lcm, **vars(arithmetic)}
    with limits.deep_recursion():
        return _execute(simulator.functions(model), model, names)


def _execute(code: str, model: Model, names: dict[str, Any]) -> dict[str, Any]:
    exec(compile(code, f"<{model.name}>", "exec"), names)
    return names


def _starter(model: Model, transition: Callable[..., Any]) -> Starter:
    return partial(Simulation, transition, model.start, model.blank, most_cells=model.most_cells)
