"""A machine's file and everything that it imports."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ftmdsl import limits
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.locations import data_folder
from ftmdsl.model.model import Model
from ftmdsl.source import Link, Source
from ftmdsl.syntax import nodes
from ftmdsl.syntax.parser import Parsed, parse

Reader = Callable[[Path], Source]
Resolver = Callable[[Path], str | Path]
PROOFS_FOLDER = "proofs"
INSTALLED = "ftmdsl:"  # begins the path of one of the rules that come with ftmdsl
# A hardened machine of the first format gives its M2 as constants, which today's `direct.ftr` does
# not read. Such a machine gets `direct.format1.ftr` in its place, and so on for any file of m1/
# or of its proofs.
FORMAT_1 = ".format1.ftr"


class Program(NamedTuple):
    files: tuple[nodes.File, ...]  # the machine's own first
    declarations: tuple[nodes.Declaration, ...]  # with each import replaced by what it adds
    errors: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...] = ()  # from reading another tool's format
    imported: Any = None  # the `formats.importing.Imported` that it was translated from, if any
    machines: Mapping[str, "Program"] = {}  # those of `import ... as`, by their names here
    models: Mapping[str, Model] = {}  # the same, once `with_machines` has compiled them
    links: tuple[Link, ...] = ()  # the imports of all the files, the machines' too

    @property
    def sources(self) -> tuple[Source, ...]:
        """Every file that it is made from, once: its own, and then its machines'."""
        found = {file.source.path: file.source for file in self.files}
        for source in (each for machine in self.machines.values() for each in machine.sources):
            found.setdefault(source.path, source)
        return tuple(found.values())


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
                proofs = _library(path, program.files[0], read)
                program = _extended(program, proofs, read, os.path.realpath)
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


def _extended(
    program: Program, source: Source, read: Reader, resolve: Resolver, users: tuple[Any, ...] = ()
) -> Program:
    """With one more file and its imports, but for those that the program has.

    `users` are the machines whose `import ... as` led here.
    """
    files, declarations = list(program.files), list(program.declarations)
    errors, links, machines = list(program.errors), list(program.links), dict(program.machines)
    seen = {resolve(Path(file.source.path)): file.source.path for file in files}
    if (own := resolve(Path(source.path))) in seen:
        return program
    seen[own] = source.path

    def add(source: Source, depth: int) -> None:
        file, syntax_errors = parse_once(source.path, source.text)
        files.append(file)
        errors.extend(syntax_errors)
        for declaration in file.declarations:
            if isinstance(declaration, nodes.Import | nodes.MachineImport):
                follow(declaration, depth + 1)
            elif not (depth and isinstance(declaration, nodes.Machine)):
                declarations.append(declaration)

    def follow(declaration: nodes.Import | nodes.MachineImport, depth: int) -> None:
        span = declaration.path.span
        try:
            if depth + len(users) > limits.CALL_DEPTH:
                raise Error(f"imports nest past the limit of {limits.CALL_DEPTH}")
            path = imported_path(declaration, resolve)
            if isinstance(declaration, nodes.MachineImport):
                declarations.append(declaration)
                links.append(Link(span, use(declaration, path)))
                return
            if (identity := resolve(path)) not in seen:
                seen[identity] = str(path)
                library = _library(path, files[0], read)
                seen[identity] = library.path
                add(library, depth)
            links.append(Link(span, seen[identity]))
        except SourceError as error:
            errors.extend(error.diagnostics)
        except Error as error:
            errors.append(Diagnostic(span, str(error)))

    def use(declaration: nodes.MachineImport, path: Path) -> str:
        if resolve(path) in (*users, own):
            raise Error("a machine cannot use itself, or a machine that uses it")
        used = _extended(Program((), (), ()), read(path), read, resolve, (*users, own))
        if used.errors and path.suffix != ".ftr":
            raise Error("only rules can be imported; `ftmdsl convert` makes them of other formats")
        machines[declaration.name.text] = used
        errors.extend(used.errors)
        links.extend(used.links)
        return used.files[0].source.path

    add(source, 1 if program.files else 0)
    return program._replace(
        files=tuple(files),
        declarations=tuple(declarations),
        errors=tuple(errors),
        machines=machines,
        links=tuple(links),
    )


def _library(path: Path, main: nodes.File, read: Reader) -> Source:
    if "m1" in path.parts[-3:-1] and hardened_format(main) == 1:
        with suppress(Error):
            return read(path.with_suffix(FORMAT_1))
    return read(path)


def hardened_format(main: nodes.File) -> object:
    """What the file's own `const HardenedFormat` says, if it has one."""
    for each in main.declarations:
        match each:
            case nodes.Constant(_, nodes.Name(text="HardenedFormat"), nodes.Literal(value=value)):
                return value
    return None


def imported_path(
    declaration: nodes.Import | nodes.MachineImport, resolve: Resolver = os.path.realpath
) -> Path:
    written = str(declaration.path.value)
    if written.startswith(INSTALLED):
        return data_folder("rules") / os.path.normpath(
            f"/{written.removeprefix(INSTALLED)}"
        ).lstrip("/\\")
    joined = Path(declaration.span.source.path).parent / written
    short = os.path.normpath(joined)
    # Through a symbolic link, `a/../b` is not `b`.
    return Path(short) if resolve(Path(short)) == resolve(joined) else joined


@lru_cache(maxsize=128)
def parse_once(path: str, text: str) -> Parsed:
    """Libraries are imported by many machines, and an editor asks after every key."""
    return parse(Source(path, text))
