"""The files that an editor works on, saved or not, and the programs that they make up."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path

from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.names import Names
from ftmdsl.compiler.program import (
    Program,
    gather,
    imported_path,
    parse_once,
    proofs_path,
    with_proofs,
)
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.files import clean_text, detect_encoding, find_rule_files, read_bytes, read_source
from ftmdsl.lsp.index import Index
from ftmdsl.source import Source
from ftmdsl.syntax import nodes
from ftmdsl.verification.lemmas.lower import Theory

# Where else a library's machine is looked for, from the folder above the library's own.
_NEARBY = ("*.ftr", "*/*.ftr")


def identity(path: str | Path) -> str:
    """The same for every way of naming one file."""
    return os.path.realpath(path)


class Analysis:
    """What is known of one file together with its imports. Each part is worked out on demand."""

    def __init__(self, program: Program, checked: Program) -> None:
        self.program = program  # with its proofs
        self.checked = checked  # with them only if one is open, since they are slow to compile
        self.root = identity(program.files[0].source.path)

    @cached_property
    def index(self) -> Index:
        return Index(self.program)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        if not self.program.files[0].machine:
            # A library may use its importer's names, so alone it has no unknown ones.
            return (*self.program.errors, *Names(self.program.declarations).errors)
        try:
            if any(isinstance(each, nodes.Lemma) for each in self.checked.declarations):
                return Theory(self.checked, {}).model.warnings
            return compile_program(self.checked, {}).warnings
        except SourceError as error:
            return error.diagnostics

    def source_of(self, path: str) -> Source:
        wanted = identity(path)
        sources = (file.source for file in self.program.files)
        return next(source for source in sources if identity(source.path) == wanted)


class Project:
    def __init__(self) -> None:
        self.buffers: dict[str, Source] = {}  # by identity
        self._marks: dict[str, str] = {}  # by identity
        self._known: list[Path] = []
        self._analyses: dict[str, Analysis] = {}

    def edit(self, path: str, text: str) -> None:
        self._marks[identity(path)] = text[: len(text) - len(text.lstrip("\ufeff"))]
        # A NUL is refused in a saved file, and in an import no file system could look it up.
        self.buffers[identity(path)] = Source(path, _in_clients_lines(text).replace("\0", "\ufffd"))

    def mark_of(self, source: Source) -> str:
        """The byte order mark that the client sent before the text, and counts in its columns."""
        return self._marks.get(identity(source.path), "")

    def close(self, path: str) -> None:
        self.buffers.pop(identity(path), None)
        self._marks.pop(identity(path), None)

    def survey(self, folders: Iterable[Path]) -> None:
        """Find the rule files in the editor's folders, and near the open files outside them."""
        folders = [Path(identity(folder)) for folder in folders if folder.is_dir()]
        nearby: list[Path] = []
        for file in map(Path, self.buffers):
            if not any(map(file.is_relative_to, folders)):
                with suppress(OSError):
                    nearby += sorted(p for each in _NEARBY for p in file.parent.parent.glob(each))
        self._known = find_rule_files([*folders, *nearby])

    def with_texts(self, texts: Mapping[str, str]) -> "Project":
        """A copy in which some files, given by path, read differently."""
        copy = Project()
        copy.buffers, copy._known = dict(self.buffers), self._known
        for path, text in texts.items():
            copy.edit(path, text)
        return copy

    def read(self, path: Path) -> Source:
        if buffer := self.buffers.get(identity(path)):
            return Source(str(path), buffer.text)
        try:
            stat = path.stat()
        except OSError:
            return read_source(path)
        return _read_once(path, stat.st_mtime_ns, stat.st_size)

    def analysis(self, root: str) -> Analysis:
        alone = gather(self.read(Path(root)), self.read)
        program = with_proofs(alone, self.read)
        proofs = (identity(file.source.path) for file in program.files[len(alone.files) :])
        new = Analysis(program, alone if self.buffers.keys().isdisjoint(proofs) else program)
        last = self._analyses.get(root)
        if last is None or _contents(last) != _contents(new):
            last = self._analyses[root] = new
        return last

    def roots(self, path: str) -> list[str]:
        """The main file of each program that a file is part of: itself, open files, then the rest.

        A library cannot be compiled alone, so it is checked through the machines that import it.
        If there is none, the outermost library that imports it stands in, or else the file itself.
        """
        own = self.read(Path(path))
        wanted = identity(path)
        others = {identity(each.path): each for each in self._importers()}
        others.pop(wanted, None)
        reach = {each: self._reach(each) for each in [own, *others.values()]}
        users = [each for each, reached in reach.items() if wanted in reached]
        chosen = [each for each in users if _head(each.path, each.text)[0]]
        for library in sorted(users, key=lambda each: -len(reach[each])):
            if not any(identity(library.path) in reach[each] for each in chosen):
                chosen.append(library)
        return [each.path for each in chosen]

    def analyses(self, path: str) -> Iterator[Analysis]:
        return map(self.analysis, self.roots(path))

    def _importers(self) -> Iterator[Source]:
        for path in [*(Path(each.path) for each in self.buffers.values()), *self._known]:
            with suppress(Error):
                source = self.read(path)
                # Spares parsing the large tables that are converted from other formats.
                if "import" in source.text or os.path.isfile(proofs_path(path)):
                    yield source

    def _reach(self, root: Source) -> set[str]:
        reached, pending = {identity(root.path)}, [root]
        while pending:
            source = pending.pop()
            for path, key in _head(source.path, source.text)[1]:
                if key not in reached:
                    reached.add(key)
                    with suppress(Error):
                        pending.append(self.read(path))
        return reached


def _contents(analysis: Analysis) -> object:
    program = analysis.program
    return program.sources, [each.message for each in program.errors], len(analysis.checked.files)


@lru_cache(maxsize=1024)
def _read_once(path: Path, *version: int) -> Source:
    """`version` is only for the memo, so that a file which has changed is read again."""
    read_source(path)  # refuses what is not text
    data = read_bytes(path)
    return Source(str(path), _in_clients_lines(data.decode(detect_encoding(data))))


def _in_clients_lines(text: str) -> str:
    """To the compiler CR CR LF is one spoiled line end. The protocol counts two."""
    return clean_text(text.replace("\r\n", "\n").replace("\r", "\n"))


@lru_cache(maxsize=1024)
def _head(path: str, text: str) -> tuple[bool, list[tuple[Path, str]]]:
    """Whether a file is a machine, and the path and identity of each file that it imports."""
    file = parse_once(path, text).file
    # Not the machines that it uses: each of those is checked on its own.
    paths = [imported_path(each) for each in file.declarations if isinstance(each, nodes.Import)]
    paths.append(proofs_path(path))
    return file.machine is not None, [(each, identity(each)) for each in paths]
