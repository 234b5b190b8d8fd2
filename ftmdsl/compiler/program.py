"""A machine's file and everything that it imports."""

import os
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ftmdsl import limits
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.source import Source
from ftmdsl.syntax import nodes
from ftmdsl.syntax.parser import Parsed, parse

Reader = Callable[[Path], Source]
Resolver = Callable[[Path], str | Path]
PROOFS_FOLDER = "proofs"


class Program(NamedTuple):
    files: tuple[nodes.File, ...]  # the machine's own first
    declarations: tuple[nodes.Declaration, ...]  # with each import replaced by what it adds
    errors: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...] = ()  # from reading another tool's format
    imported: Any = None  # the `formats.importing.Imported` that it was translated from, if any


def gather(source: Source, read: Reader, resolve: Resolver = os.path.realpath) -> Program:
    """`resolve` follows symbolic links, in the place that `read` reads from."""
    return _extended(Program((), (), ()), source, read, resolve)


def gather_again(sources: Sequence[Source]) -> Program:
    """From the sources of a model, whatever has become of their files."""
    by_path = {os.path.realpath(each.path): each for each in sources}

    def read(path: Path) -> Source:
        if found := by_path.get(os.path.realpath(path)):
            return found
        raise Error(f"{path} is not among the machine's files")

    return gather(sources[0], read)


def proofs_path(path: str | Path) -> Path:
    """Where the lemmas about a file stand, if they are to cost other commands nothing."""
    return Path(path).parent / PROOFS_FOLDER / Path(path).name


def with_proofs(program: Program, read: Reader) -> Program:
    """Adds `folder/proofs/name.ftr` for each file `folder/name.ftr`, wherever there is one."""
    for file in program.files:
        path = proofs_path(file.source.path)
        if os.path.lexists(path):
            try:
                program = _extended(program, read(path), read, os.path.realpath)
            except SourceError as error:
                program = program._replace(errors=(*program.errors, *error.diagnostics))
            except Error as error:
                unread = Diagnostic(file.source.at(), str(error))
                program = program._replace(errors=(*program.errors, unread))
    return program


def proof_sources(sources: Sequence[Source], read: Reader) -> list[Source]:
    """The files that `with_proofs` would add to those of a machine."""
    files = tuple(parse_once(each.path, each.text).file for each in sources)
    whole = with_proofs(Program(files, (), ()), read)
    return [file.source for file in whole.files[len(files) :]]


def _extended(program: Program, source: Source, read: Reader, resolve: Resolver) -> Program:
    """With one more file and its imports, but for those that the program has."""
    files = list(program.files)
    declarations = list(program.declarations)
    errors = list(program.errors)
    seen = {resolve(Path(file.source.path)) for file in files}
    if (own := resolve(Path(source.path))) in seen:
        return program
    seen.add(own)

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
        path, span = imported_path(declaration, resolve), declaration.path.span
        if depth > limits.CALL_DEPTH:
            errors.append(Diagnostic(span, f"imports nest past the limit of {limits.CALL_DEPTH}"))
        elif (identity := resolve(path)) not in seen:
            seen.add(identity)
            try:
                add(read(path), depth)
            except SourceError as error:
                errors.extend(error.diagnostics)
            except Error as error:
                errors.append(Diagnostic(span, str(error)))

    add(source, 1 if program.files else 0)
    return Program(tuple(files), tuple(declarations), tuple(errors), program.warnings)


def imported_path(declaration: nodes.Import, resolve: Resolver = os.path.realpath) -> Path:
    joined = Path(declaration.span.source.path).parent / str(declaration.path.value)
    short = os.path.normpath(joined)
    # Through a symbolic link, `a/../b` is not `b`.
    return Path(short) if resolve(Path(short)) == resolve(joined) else joined


@lru_cache(maxsize=128)
def parse_once(path: str, text: str) -> Parsed:
    """Libraries are imported by many machines, and an editor asks after every key."""
    return parse(Source(path, text))
