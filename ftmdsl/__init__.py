"""A rule language and compiler for Turing machines. docs/library.md is the reference."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ftmdsl.api.attack import attack
    from ftmdsl.api.result import Result
    from ftmdsl.diagnostics import Error, SourceError, Trap
    from ftmdsl.engine.machine import Machine, Run
    from ftmdsl.loading import load
    from ftmdsl.tolerant.hardened import HardenedMachine, harden

__version__ = "0.2.0"
__all__ = [
    "Error",
    "HardenedMachine",
    "Machine",
    "Result",
    "Run",
    "SourceError",
    "Trap",
    "attack",
    "harden",
    "load",
]

# Imported on first use, so that each command pays only for what it needs.
_HOMES = {
    "Error": "diagnostics",
    "SourceError": "diagnostics",
    "Trap": "diagnostics",
    "Machine": "engine.machine",
    "Run": "engine.machine",
    "load": "loading",
    "attack": "api.attack",
    "Result": "api.result",
    "HardenedMachine": "tolerant.hardened",
    "harden": "tolerant.hardened",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
