"""A machine's file and everything that it imports."""

import os
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ftmdsl import limits
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.source import Source
from ftmdsl.syntax import nodes
from ftmdsl.syntax.parser import Parsed, parse

Reader = Callable[[Path], Source]
PROOFS_FOLDER = "proofs"


class Program(NamedTuple):
    files: tuple[nodes.File, ...]  # the machine's own first
    declarations: tuple[nodes.Declaration, ...]  # with each import replaced by what it adds
    errors: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...] = ()  # from reading another tool's format


def gather(source: Source, read: Reader) -> Program:
    return _extended(Program((), (), ()), source, read)


def with_proofs(program: Program, read: Reader) -> Program:
    """Adds `folder/proofs/name.ftr` for each file `folder/name.ftr`, wherever there is one."""
    for file in program.files:
        own = Path(file.source.path)
        path = own.parent / PROOFS_FOLDER / own.name
        if os.path.isfile(path) and os.path.realpath(path) not in _real_paths(program):
            program = _extended(program, read(path), read)
    return program


def _real_paths(program: Program) -> set[str]:
    return {os.path.realpath(file.source.path) for file in program.files}


def _extended(program: Program, source: Source, read: Reader) -> Program:
    """With one more file, and those of its imports that the program lacks."""
    files = list(program.files)
    declarations = list(program.declarations)
    errors = list(program.errors)
    seen = {*_real_paths(program), os.path.realpath(source.path)}

    def add(source: Source, depth: int) -> None:
        file, syntax_errors = parse_once(source.path, source.text)
        files.append(file)
        errors.extend(syntax_errors)
        for declaration in file.declarations:
            if isinstance(declaration, nodes.Import):
                follow(declaration, depth + 1)
            elif not (depth and isinstance(declaration, nodes.Machine)):
                declarations.append(declaration)

    def follow(declaration: nodes.Import, depth: int) -> None:
        path, span = imported_path(declaration), declaration.path.span
        if depth > limits.CALL_DEPTH:
            errors.append(Diagnostic(span, f"imports nest past the limit of {limits.CALL_DEPTH}"))
        elif (identity := os.path.realpath(path)) not in seen:
            seen.add(identity)
            try:
                add(read(path), depth)
            except SourceError as error:
                errors.extend(error.diagnostics)
            except Error as error:
                errors.append(Diagnostic(span, str(error)))

    add(source, 1 if program.files else 0)
    return Program(tuple(files), tuple(declarations), tuple(errors), program.warnings)


def imported_path(declaration: nodes.Import) -> Path:
    joined = Path(declaration.span.source.path).parent / str(declaration.path.value)
    short = os.path.normpath(joined)
    # Through a symbolic link, `a/../b` is not `b`.
    return Path(short) if os.path.realpath(short) == os.path.realpath(joined) else joined


@lru_cache(maxsize=128)
def parse_once(path: str, text: str) -> Parsed:
    """Libraries are imported by many machines, and an editor asks after every key."""
    return parse(Source(path, text))
