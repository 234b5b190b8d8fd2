"""From the paths that users give to machines."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.engine.machine import Machine
from ftmdsl.files import find_rule_files, read_source
from ftmdsl.model.compile import check_params, compile_machine, declared_params
from ftmdsl.model.machine import Model
from ftmdsl.model.program import Program, gather


def load(path: str | os.PathLike[str], /, **params: Any) -> Machine:
    """Compile the machine in a file. Keywords set its params."""
    return machine_for(compile_machine(read_source(Path(path)), read_source, params))


def machine_for(model: Model) -> Machine:
    # Only the paper's machine says which machine it simulates.
    if model.code and "SimulatedName" in model.constants:
        from ftmdsl.tolerant.hardened import HardenedMachine

        return HardenedMachine(model)
    return Machine(model)


def programs_under(
    paths: Iterable[Path], params: Mapping[str, Any]
) -> tuple[list[Program], list[Diagnostic]]:
    """The machines that parse, and the errors of every file that does not."""
    paths = list(paths)
    programs: list[Program] = []
    errors: list[Diagnostic] = []
    for path in find_rule_files(paths):
        try:
            program = gather(read_source(path), read_source)
        except SourceError as error:
            errors += error.diagnostics
            continue
        errors += program.errors
        if program.files[0].machine and not program.errors:
            programs.append(program)
    if not errors:
        if not programs:
            places = ", ".join(map(str, paths))
            raise Error(f"no machine in {places}: a machine's file has a line `machine name`")
        check_params(params, [name for each in programs for name in declared_params(each)])
    return programs, errors
