"""From the paths that users give to machines, in any format."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftmdsl.compiler.compile import check_params, compile_machine, declared_params
from ftmdsl.compiler.program import PROOFS_FOLDER, Program, gather
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.engine.machine import Machine
from ftmdsl.files import find_rule_files, read_source
from ftmdsl.formats import How
from ftmdsl.formats.detect import Opened, open_source, open_text
from ftmdsl.model.model import Model
from ftmdsl.plain_values import plain

if TYPE_CHECKING:
    from ftmdsl.formats.importing import Imported
    from ftmdsl.formats.machine import ImportedMachine


def load(path: str | os.PathLike[str], format: How = None, /, **params: Any) -> Machine:
    """Compile the machine in a file, or in a bbchallenge string. Keywords set its params.

    The format is recognised by content unless it is given, by position: any keyword is a param.
    """
    return load_opened(open_source(os.fspath(path), format), params)


def loads(text: str, format: How = None, /, **params: Any) -> Machine:
    """As `load`, from the text of a file. Its imports are found from the current folder.

    Indentation that all lines share is dropped, so the text may be indented with the code.
    """
    if not isinstance(text, str):
        raise TypeError(f"loads takes a machine's text, not {type(text).__name__}; see `load`")
    return load_opened(open_text(text, format), params)


def load_opened(opened: Opened, params: Mapping[str, Any]) -> Machine:
    params = {name: plain(value) for name, value in params.items()}
    if opened.format == "ftr":
        return machine_for(compile_machine(opened.source, read_source, params))
    from ftmdsl.formats.importing import import_one

    return imported_machine(import_one(opened, params))


def imported_machine(imported: Imported) -> ImportedMachine:
    from ftmdsl.formats.machine import ImportedMachine
    from ftmdsl.formats.nondeterministic import NondeterministicMachine
    from ftmdsl.formats.overlaps import first_overlap

    if imported.table.overlap == "choice" and first_overlap(imported.table):
        return NondeterministicMachine(imported)
    return ImportedMachine(imported)


def machine_for(model: Model) -> Machine:
    # Only the paper's machine says which machine it simulates.
    if model.code and "HardenedFormat" in model.constants:
        from ftmdsl.tolerant.hardened import HardenedMachine

        return HardenedMachine(model)
    return Machine(model)


def programs_under(
    paths: Iterable[Path], params: Mapping[str, Any], source_format: How = None
) -> tuple[list[Program], list[Diagnostic]]:
    """The machines that parse, and the errors of every file that does not.

    A folder gives its .ftr files. The format is that of the files that are named.
    """
    paths = list(paths)
    named = set(paths)
    programs: list[Program] = []
    errors: list[Diagnostic] = []
    for path in find_rule_files(paths):
        try:
            opened = open_source(str(path), source_format if path in named else "ftr")
            is_skipped = _holds_proofs(path, opened.source.text, named)
            found = [] if is_skipped else _programs_in(opened, params)
        except SourceError as error:
            errors += error.diagnostics
            continue
        for program in found:
            errors += program.errors
            if program.files[0].machine and not program.errors:
                programs.append(program)
    if not errors:
        if not programs:
            places = ", ".join(map(str, paths))
            raise Error(f"no machine in {places}: a machine's file has a line `machine name`")
        check_params(params, [name for each in programs for name in declared_params(each)])
    return programs, errors


def _holds_proofs(path: Path, text: str, named: Iterable[Path]) -> bool:
    """Such files may be long, and only `prove` has a use for them."""
    below = (path.relative_to(each) for each in named if path.is_relative_to(each))
    in_proofs = all(PROOFS_FOLDER in each.parts for each in below)
    return in_proofs and not re.search(r"(?m)^machine\b", text)


def _programs_in(opened: Opened, params: Mapping[str, Any]) -> list[Program]:
    if opened.format == "ftr":
        return [gather(opened.source, read_source)]
    from ftmdsl.formats.importing import import_all

    return [each.program() for each in import_all(opened, params)]
