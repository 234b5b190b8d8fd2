"""Holds machines against their cases: one machine, or a folder of submissions."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ftmdsl.compiler.program import gather
from ftmdsl.diagnostics import Diagnostic, Error
from ftmdsl.engine.machine import Machine
from ftmdsl.files import find_rule_files, read_source, visible_files
from ftmdsl.formats import How
from ftmdsl.grading.cases import Case, Result
from ftmdsl.grading.reference import Reference, all_inputs
from ftmdsl.grading.runner import Runner
from ftmdsl.loading import load

# As in JFLAP's batch mode.
_WANTED_OF_A_BARE_INPUT = Result(accepted=True)


class Failure(NamedTuple):
    case: Case
    wanted: Result
    found: Result

    @property
    def is_undecided(self) -> bool:
        """A run that was cut short is neither right nor wrong."""
        return "step limit" in (self.wanted.ending, self.found.ending)


@dataclass
class Grade:
    path: str
    cases: int = 0
    failures: list[Failure] = field(default_factory=list)
    scope: str = ""  # which inputs were tried, where no file lists them
    warnings: Sequence[Diagnostic] = ()
    error: Error | None = None  # why it could not be run
    has_file: bool = True  # or else `path` is the name of a machine that was loaded already

    @property
    def passed(self) -> int:
        return self.cases - len(self.failures)

    @property
    def undecided(self) -> int:
        return sum(each.is_undecided for each in self.failures)


@dataclass(frozen=True)
class Exam:
    """With neither cases nor a reference, each machine is held to its own `test` lines."""

    cases: Sequence[Case] = ()
    reference: Reference | None = None
    up_to: int | None = None
    symbols: Sequence[str] = ()
    step_limit: int | None = None
    source_format: How = None
    params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def has_own_cases(self) -> bool:
        return bool(self.cases or self.reference)

    def grade(self, given: str | Machine) -> Grade:
        """A machine that cannot be opened gets a grade too, so that the rest of a class does."""
        grade = Grade(given) if isinstance(given, str) else Grade(given.name, has_file=False)
        try:
            machine = self._opened(given)
            grade.warnings = machine.model.warnings
            runner = Runner(machine, self.step_limit)
            cases, grade.scope = self._cases_for(machine)
            failures = [failure for case in cases if (failure := _failure(runner, case))]
            grade.cases, grade.failures = len(cases), failures
        except Error as error:
            grade.error = error
        return grade

    def _opened(self, given: str | Machine) -> Machine:
        return load(given, self.source_format, **self.params) if isinstance(given, str) else given

    def _cases_for(self, machine: Machine) -> tuple[Sequence[Case], str]:
        if not self.has_own_cases:
            tests = machine.model.tests
            return [
                Case(x.input, Result("halted", x.accepted, x.output), x.span) for x in tests
            ], ""
        if not self.reference:
            return self.cases, ""
        if self.up_to is None:
            return self.reference.cases(self.cases), ""
        symbols = self.symbols or self.reference.input_symbols(machine)
        cases = self.reference.cases([*self.cases, *all_inputs(symbols, self.up_to)])
        return cases, f"every input of {', '.join(symbols)} up to length {self.up_to}"


def _failure(runner: Runner, case: Case) -> Failure | None:
    wanted, found = case.wanted or _WANTED_OF_A_BARE_INPUT, runner.run(case.input)
    # A machine that has no verdicts accepts by giving the right output.
    accepted = True if found.accepted is None and wanted.output is not None else found.accepted
    is_right = (
        found.ending == wanted.ending != "step limit"
        and wanted.accepted in (None, accepted)
        and (wanted.output is None or runner.same_output(wanted.output, found.output or ""))
    )
    if is_right:
        return None
    # Only what was asked for is told, so that the difference stands out.
    if wanted.output is None and wanted.accepted is not None:
        found = found._replace(output=None)
    return Failure(case, wanted, found)


def machine_files(names: Iterable[str], any_format: bool, others: Sequence[Path]) -> list[str]:
    """The files named, and the machines in the folders named, less the `others`.

    In a folder of submissions every file counts, so that one in a wrong format gets a row too.
    """
    excluded = {os.path.realpath(each) for each in others}
    found: list[str] = []
    for name in names:
        if not os.path.isdir(name):
            found.append(name)
            continue
        inside = visible_files(Path(name)) if any_format else find_rule_files([Path(name)])
        files = sorted(filter(_is_submission, inside))
        skipped = excluded | _libraries(files, only_imported=any_format)
        found += [str(each) for each in files if os.path.realpath(each) not in skipped]
    return list(dict.fromkeys(found))


def _is_submission(path: Path) -> bool:
    """macOS adds a folder of its own to an archive, and reading a pipe would wait for ever."""
    return "__MACOSX" not in path.parts and (path.is_file() or not path.exists())


def _libraries(files: Iterable[Path], only_imported: bool) -> set[str]:
    """A student's file that lacks its `machine` line is imported by none, and needs a row."""
    libraries = set()
    for path in (each for each in files if each.suffix.lower() == ".ftr"):
        try:
            program = gather(read_source(path), read_source)
        except Error:
            continue
        for file in program.files[1 if only_imported or program.errors else 0 :]:
            if not file.machine:
                libraries.add(os.path.realpath(file.source.path))
    return libraries
