"""Checks the arguments of the library's functions. Messages name them as the command's flags."""

import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ftmdsl.api.result import Transcript
from ftmdsl.compiler.program import Program
from ftmdsl.diagnostics import BadOption
from ftmdsl.engine.machine import Machine
from ftmdsl.files import note_input
from ftmdsl.formats import How
from ftmdsl.loading import load
from ftmdsl.plain_values import plain, whole_number

PathLike: TypeAlias = str | os.PathLike[str]
# A path, a bbchallenge string, or a machine that is loaded already.
MachineLike: TypeAlias = PathLike | Machine
Machines: TypeAlias = MachineLike | Iterable[PathLike]
Params: TypeAlias = Mapping[str, Any] | None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def count(name: str, value: float | None, least: int = 0, most: int | None = None) -> int | None:
    if value is None:
        return None
    number = whole_number(value, name)
    if number < least:
        raise BadOption(f"{flag(name)} must be at least {least}")
    if most is not None and number > most:
        raise BadOption(f"{flag(name)} must be at most {most:,}")
    return number


def several(given: object) -> tuple[Any, ...]:
    """An option that may be repeated takes one value, or a list of them."""
    given = plain(given)
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def some(given: object) -> tuple[Any, ...]:
    if found := several(given):
        return found
    raise BadOption("name at least one machine")


def paths_of(given: Machines) -> list[Path]:
    items = some(given)
    if any(isinstance(each, Machine) for each in items):
        raise TypeError("give one Machine, or any number of paths")
    return list(map(Path, items))


def plain_params(params: Params) -> dict[str, Any]:
    return {name: plain(value) for name, value in (params or {}).items()}


def seconds(timeout: float) -> float:
    # No comparison holds of NaN, so this refuses that too.
    if not timeout > 0:
        raise BadOption(f"--timeout {timeout} is not a number of seconds above 0")
    return float(timeout)


def check_choice(name: str, given: str | Iterable[str] | None, choices: Collection[str]) -> None:
    for each in several(given):
        if each not in choices:
            raise BadOption(f"{flag(name)} takes {', '.join(choices)}, not {each!r}")


def given_names(options: Mapping[str, Any]) -> set[str]:
    """Of those that are not left out, switched off or empty lists."""
    return {name for name, value in options.items() if not _is_absent(value)}


def _is_absent(value: object) -> bool:
    return value is None or value is False or (isinstance(value, tuple | dict) and not value)


def refuse_together(given: Collection[str], mode: str, ignored: Iterable[str]) -> None:
    """If the option `mode` is given, refuse those that it would ignore."""
    for other in ignored:
        if mode in given and other in given:
            raise BadOption(f"{flag(mode)} does not go with {flag(other)}")


def path_ending_in(name: str, given: PathLike, suffixes: Collection[str]) -> Path:
    if Path(given).suffix.lower() not in suffixes:
        *others, last = suffixes
        raise BadOption(f"the name after {name} must end in {', '.join(others)} or {last}")
    return Path(given)


def refuse_reloading(format: How, params: Params) -> None:
    if format or params:
        raise BadOption("this machine is loaded already; give its format and params to `load`")


def protect_files(machine: Machine) -> None:
    """They count as inputs, though they were read before this function was called."""
    for source in machine.model.sources:
        note_input(Path(source.path.removesuffix(" (as .ftr)")))


def program_of(machine: Machine, format: How, params: Params) -> tuple[Program, dict[str, Any]]:
    """For work that starts from the source: the machine's own, and its params."""
    refuse_reloading(format, params)
    protect_files(machine)
    return machine.program(), dict(machine.model.params)


def open_machine(out: Transcript, machine: MachineLike, format: How, params: Params) -> Machine:
    """Also tells what its user should be warned of."""
    if not isinstance(machine, str | os.PathLike | Machine):
        raise TypeError(f"give a path, a bbchallenge string or a Machine, not {machine!r}")
    if isinstance(machine, Machine):
        refuse_reloading(format, params)
        protect_files(machine)
    else:
        machine = load(machine, format, **(params or {}))
    out.warn(*machine.model.warnings)
    return machine
