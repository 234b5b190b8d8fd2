"""Pickles machines and runs, which hold compiled code and so cannot be pickled as they are.

A machine travels as the arguments that it was made from, with a model as its sources and params,
and is compiled again where it arrives. A run travels as its machine and a snapshot of its core.
"""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import ftmdsl
from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.program import gather_again
from ftmdsl.diagnostics import Error
from ftmdsl.engine.core import Core
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.python import PythonCore
from ftmdsl.engine.tapes import TapesCore
from ftmdsl.model.model import Model
from ftmdsl.source import Source

_Reduced = tuple[Callable[..., Any], tuple[Any, ...]]


def reduced_machine(kind: type, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> _Reduced:
    """What `__reduce__` returns."""
    portable = [_PortableModel(each) if isinstance(each, Model) else each for each in arguments]
    return _machine, (ftmdsl.__version__, pickle.dumps((kind, portable, keywords)))


@lru_cache(maxsize=16)
def _machine(version: str, recipe: bytes) -> Any:
    """A worker gets the machine anew with each task, and should compile it only once."""
    if version != ftmdsl.__version__:
        raise Error(f"this was pickled by ftmdsl {version}, and only that version can load it")
    kind, arguments, keywords = pickle.loads(recipe)
    return kind(*arguments, **keywords)


class _PortableModel:
    """It is unpickled as the model itself."""

    def __init__(self, model: Model) -> None:
        self._model = model.original or model

    def __reduce__(self) -> _Reduced:
        model = self._model
        files = [(source.path, source.text) for source in model.sources]
        return _model, (files, dict(model.params), len(model.tapes))


def _model(files: Sequence[tuple[str, str]], params: Mapping[str, Any], tapes: int) -> Model:
    model = compile_program(gather_again([Source(*each) for each in files]), params)
    # It may have been the layout of several tapes on one.
    return replace(model, original=None) if model.original and tapes == 1 else model


def snapshot(core: Core) -> tuple[str, Any]:
    """The name of its engine, and its configuration as plain data."""
    assert isinstance(core, NativeCore | PythonCore | TapesCore)
    is_native = core.is_native if isinstance(core, TapesCore) else isinstance(core, NativeCore)
    return "native" if is_native else "python", core.snapshot()


def restored(start: Callable[[str], Core], engine: str, configuration: Any) -> Core:
    """`start` gives a core of that engine, on a blank tape."""
    core = start(engine)
    assert isinstance(core, NativeCore | PythonCore | TapesCore)
    core.restore(configuration)
    return core
