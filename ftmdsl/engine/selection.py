"""Chooses and prepares an engine. Each is imported only if it is used."""

import sys
from functools import partial

from ftmdsl.engine import ENGINES
from ftmdsl.engine.core import Starter
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.tabulated import TabulatedProgram, is_worth_tabulating
from ftmdsl.engine.native.toolchain import REMEDY, NoCompiler
from ftmdsl.engine.tapes import TapesCore
from ftmdsl.model.model import Model

# The notes that this process has printed, or that the one which started it has.
said: set[str] = set()


def prepare(model: Model, engine: str) -> Starter:
    if engine not in ENGINES:
        raise ValueError(f"the engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    if engine in ("auto", "native"):
        try:
            return _native(model)
        except NoCompiler as reason:
            if engine == "native":
                raise NoCompiler(f"{reason}; {REMEDY}") from None
            say_once(f"note: {reason}, so the slower Python engine is used")
    from ftmdsl.engine.python import python_engine, table_engine

    return table_engine(model) if engine == "table" else python_engine(model)


def _native(model: Model) -> Starter:
    if len(model.tapes) > 1:
        from ftmdsl.engine.native.tapes import NativeStepper

        return partial(TapesCore, NativeStepper(model))
    if is_worth_tabulating(model):
        return partial(NativeCore, TabulatedProgram(model))
    from ftmdsl.engine.native.compiled import CompiledProgram

    return partial(NativeCore, CompiledProgram(model))


def say_once(message: str) -> None:
    if message not in said:
        said.add(message)
        print(message, file=sys.stderr)
