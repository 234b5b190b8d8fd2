"""A rule language and compiler for Turing machines. docs/library.md is the reference."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ftmdsl.api.attack import attack as attack
    from ftmdsl.api.build import build as build
    from ftmdsl.api.check import check as check
    from ftmdsl.api.convert import convert as convert
    from ftmdsl.api.diff import diff as diff
    from ftmdsl.api.fmt import fmt as fmt
    from ftmdsl.api.harden import harden as harden
    from ftmdsl.api.prove import prove as prove
    from ftmdsl.api.replay import replay as replay
    from ftmdsl.api.result import Result as Result
    from ftmdsl.api.run import run as run
    from ftmdsl.api.test import test as test
    from ftmdsl.api.view import view as view
    from ftmdsl.diagnostics import Error as Error
    from ftmdsl.diagnostics import NeverHalts as NeverHalts
    from ftmdsl.diagnostics import SourceError as SourceError
    from ftmdsl.diagnostics import Trap as Trap
    from ftmdsl.engine.machine import Machine as Machine
    from ftmdsl.engine.machine import Run as Run
    from ftmdsl.formats import Reading as Reading
    from ftmdsl.loading import load as load
    from ftmdsl.loading import loads as loads
    from ftmdsl.tolerant.hardened import HardenedMachine as HardenedMachine

__version__ = "0.2.0"

# Each name is imported on first use, so that a program pays only for what it needs. No module
# beside this one may have one of these names: importing it would hide the function.
_HOMES = {
    **{name: f"api.{name}" for name in ("build", "check", "diff", "prove", "test", "fmt")},
    **{name: f"api.{name}" for name in ("run", "harden", "attack", "replay", "view", "convert")},
    **dict.fromkeys(("load", "loads"), "loading"),
    **dict.fromkeys(("Machine", "Run"), "engine.machine"),
    **dict.fromkeys(("Error", "NeverHalts", "SourceError", "Trap"), "diagnostics"),
    "HardenedMachine": "tolerant.hardened",
    "Reading": "formats",
    "Result": "api.result",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
