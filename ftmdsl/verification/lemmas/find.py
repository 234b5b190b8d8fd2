"""Which files hold the lemmas of a machine.

They may stand in its own file, or in one that it imports. But then every command has to parse
them, so there is a third place, which only `prove` looks at: for each file `folder/name.ftr` of
the machine, `folder/proofs/name.ftr` is read too if it exists. So m1/proofs/m1.ftr speaks of both
variants of the paper's machine, and m1/proofs/direct.ftr only of the direct one.
"""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ftmdsl.compiler.program import Program, gather, with_proofs
from ftmdsl.diagnostics import Error, SourceError, error_at
from ftmdsl.files import find_rule_files, read_source
from ftmdsl.syntax import nodes


def programs_with_lemmas(paths: Sequence[Path]) -> list[Program]:
    """A program for each machine that has lemmas, with the machine's own file first.

    Each path must lead to a lemma, and each lemma under it to a machine.
    """
    gathered = {file: gather(read_source(file), read_source) for file in find_rule_files(paths)}
    programs: dict[Path, Program] = {}
    # Machines come first, so that a file which is among a machine's proofs is not checked twice.
    for file, program in sorted(gathered.items(), key=lambda each: not each[1].files[0].machine):
        if program.errors:
            raise SourceError(*program.errors)
        is_machine = program.files[0].machine is not None
        if is_machine or (_has_lemma(program) and not _is_in(file, programs.values())):
            whole = _about_machine(program)
            if whole and _has_lemma(whole):
                programs[file] = whole
    # The copy of M2 in a hardened folder is no machine, but it keeps the lemmas of the original.
    copies = [used for each in gathered.values() for used in each.machines.values()]
    for path in paths:
        files = find_rule_files([path])
        reached = [file for file in files if _is_in(file, programs.values())]
        for file in files:
            own = gathered[file].files[0].declarations if file in gathered else ()
            lemma = next((each for each in own if isinstance(each, nodes.Lemma)), None)
            if lemma and file not in reached and not _is_in(file, copies):
                hint = "name the machine whose proofs import this file, or import a machine here"
                raise error_at(lemma.name.span, "this lemma belongs to no machine", hint)
        if not reached:
            raise _no_lemma(path)
    return list(programs.values())


def with_lemmas(program: Program) -> Program:
    """As `programs_with_lemmas`, for one machine that is read already."""
    whole = _about_machine(program)
    if not (whole and _has_lemma(whole)):
        raise _no_lemma(program.files[0].source.path)
    return whole


def _no_lemma(path: str | Path) -> Error:
    return Error(f"no lemma in {path}; docs/lemmas.md shows how to write one")


def _about_machine(program: Program) -> Program | None:
    """With the proofs added, if the file is a machine or imports one."""
    own = next((file for file in program.files if file.machine), None)
    if own is None or own.machine is None:
        return None
    if own is not program.files[0]:
        files = (own, *(file for file in program.files if file is not own))
        program = program._replace(files=files, declarations=(own.machine, *program.declarations))
    program = with_proofs(program, read_source)
    if program.errors:
        raise SourceError(*program.errors)
    return program


def _has_lemma(program: Program) -> bool:
    return any(isinstance(each, nodes.Lemma) for each in program.declarations)


def _is_in(path: Path, programs: Iterable[Program]) -> bool:
    real = os.path.realpath(path)
    return any(os.path.realpath(f.source.path) == real for each in programs for f in each.files)
