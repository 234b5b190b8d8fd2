"""`ftmdsl build --watch`: builds each machine again when a file of it is saved."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from ftmdsl.building import Options, generate_one, name_clashes, write_stale
from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.program import Program, gather
from ftmdsl.diagnostics import Error, SourceError
from ftmdsl.files import find_rule_files, read_source
from ftmdsl.loading import programs_under
from ftmdsl.model.model import Model
from ftmdsl.source import Source
from ftmdsl.syntax.layout import logical_lines
from ftmdsl.verification.diff.causes import Causes

# Polled, which also works on network drives and for an import that does not exist yet.
_POLL_SECONDS = 0.1

Stamp = tuple[int, ...] | None


class Watcher:
    """`report` is given each line of news, and each error."""

    def __init__(
        self,
        paths: Sequence[Path],
        folder: Path,
        options: Options,
        report: Callable[[str | Error], None],
    ) -> None:
        self._paths = paths
        self._folder = folder
        self._options = options
        self._report = report
        self._failed = False
        self._stamps: dict[Path, Stamp] = {}
        self._built: dict[str, Program] = {}  # the last good build of each machine's file

    def run(self) -> NoReturn:
        while True:
            self._failed = False
            self._build()
            outcome = "there are errors" if self._failed else f"{self._folder} is up to date"
            self._report(f"{outcome}; watching for changes")
            before = self._stamps
            # An editor may save in several steps, so two looks in a row must agree.
            while (now := self._look()) == self._stamps or now != before:
                before = now
                time.sleep(_POLL_SECONDS)

    def _build(self) -> None:
        """A mistake in one machine holds back no other, and leaves its last output in place."""
        self._note_files()
        options = self._options
        try:
            programs, mistakes = programs_under(self._paths, options.params, options.source_format)
        except Error as error:
            if error.exit_status != 1 and not self._built:
                raise
            self._fail(error)
            return
        clashes = name_clashes(programs)
        mistakes += clashes
        clashing = {each.span.source for each in clashes}
        before = dict(self._built)
        for program in programs:
            try:
                if program.files[0].source not in clashing:
                    self._rebuild(program)
            except SourceError as error:
                mistakes += error.diagnostics
            except Error as error:
                self._fail(error)
        if mistakes:
            self._fail(SourceError(*{str(each): each for each in mistakes}.values()))
        # Last, because the solver may take seconds.
        for path, old in before.items():
            if (new := self._built[path]) is not old:
                models = (compile_program(each, options.params) for each in (old, new))
                for line in describe_change(*models):
                    self._report(line)

    def _rebuild(self, program: Program) -> None:
        """A machine whose files are as they were comes from the build's cache."""
        output = generate_one(program, self._options)
        for written in write_stale(self._folder, output.files):
            self._report(f"wrote {written}")
        path = program.files[0].source.path
        if path not in self._built or _texts(self._built[path]) != _texts(program):
            self._built[path] = program
            for warning in output.warnings:
                self._report(warning)

    def _fail(self, error: Error) -> None:
        self._failed = True
        self._report(error)

    def _note_files(self) -> None:
        """Before the build reads them, so that a save during it is not missed."""
        self._stamps = {}

        def read(path: Path) -> Source:
            self._stamps.setdefault(path, _stamp(path))
            return read_source(path)

        for path in find_rule_files(self._paths):
            with suppress(Error):
                gather(read(path), read)

    def _look(self) -> dict[Path, Stamp]:
        return {path: _stamp(path) for path in [*self._stamps, *find_rule_files(self._paths)]}


def _stamp(path: Path) -> Stamp:
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino


def _texts(program: Program) -> list[str]:
    return [source.text for source in program.sources]


_QUERY_SECONDS = 2.0
_VERDICTS = {
    "equal": "no change in behaviour",
    "renamed": "only names changed",
    "different": "behaviour changed",
    "unknown": "behaviour may have changed; `ftmdsl diff` can give the solver more time",
}


def describe_change(old: Model, new: Model) -> Iterator[str]:
    if list(_lines(old)) == list(_lines(new)):
        yield f"{new.name}: no change in behaviour (only comments or layout changed)"
        return
    try:
        from ftmdsl.verification.diff.diff import diff
        from ftmdsl.verification.diff.report import Report
        from ftmdsl.verification.solver import interruptible
    except ModuleNotFoundError as error:
        if error.name != "z3":
            raise
        edited = dict.fromkeys(each.title for each in Causes(old, new).found)
        yield f"{new.name}: edited {', '.join(edited) or 'nothing that a step depends on'}"
        yield "  with the `prove` extra installed, this would say what changed in behaviour"
        return
    with interruptible():
        found = diff(old, new, _QUERY_SECONDS)
    yield f"{new.name}: {_VERDICTS[found.verdict]}"
    lines = Report(found, ("the old rules", "the new")).lines()
    yield from (f"  {line}" for line in lines if line and not line.startswith(("--- ", "+++ ")))


def _lines(model: Model) -> Iterator[tuple[int, list[str]]]:
    for source in model.sources:
        for line in logical_lines(source, []):
            yield line.depth, [token.text for token in line.tokens]
