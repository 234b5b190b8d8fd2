"""`ftmdsl.diff`."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ftmdsl.api import arguments
from ftmdsl.api.arguments import MachineLike, Params
from ftmdsl.api.result import Result, Transcript, transcript
from ftmdsl.compiler.compile import check_params
from ftmdsl.compiler.known_flaws import known_flaws
from ftmdsl.diagnostics import BadOption, Diagnostic, Error
from ftmdsl.engine.machine import Machine
from ftmdsl.formats import How
from ftmdsl.runtime.tape_text import counted
from ftmdsl.verification import DEFAULT_TIMEOUT, REPORT_FORMAT
from ftmdsl.verification.diff.git import Files, Revision, locate
from ftmdsl.verification.diff.inputs import (
    Match,
    ReadOptions,
    Side,
    left_out,
    match_folders,
    match_versions,
    side_of,
)
from ftmdsl.verification.findings import place

# What needs Z3 is imported only when it is used, so that `--help` works without it.
if TYPE_CHECKING:
    from ftmdsl.verification.diff.diff import Diff

# The machines to compare, and what the comparison leaves out.
_Work: TypeAlias = tuple[list[Match], list[str]]


def diff(
    *machines: MachineLike,
    rev: str | None = None,
    all: bool = False,
    format: How = None,
    params: Params = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Result:
    """Compare what two machines or folders do, on every (state, cell) pair. Ok if they are equal.

    With `rev`, compare any number of paths as git has them at that revision with the disk.
    """
    reading = ReadOptions(format, arguments.plain_params(params))
    names = [os.fspath(each) for each in machines if not isinstance(each, Machine)]
    has_loaded = len(names) < len(machines)
    with transcript() as out:
        reporter = Reporter(out, reading.params, timeout, shows_all=all)
        if rev is not None:
            if has_loaded:
                raise BadOption("--rev compares files, so it takes paths and no Machine")
            matches, not_compared = _versions(rev, names, reading)
        elif len(machines) != 2:
            raise BadOption("give two machines, or compare with git: `--rev HEAD PATH...`")
        elif has_loaded:
            if not names:
                arguments.refuse_reloading(format, params)
            matches, not_compared = [_two_sides(*machines, reading=reading)], []
        else:
            matches, not_compared = _two_paths(names, reading)
        sides = [side for match in matches for side in match if side]
        check_params(reading.params, [name for side in sides for name in side.params])
        if format not in (None, "ftr") and not any(side.imported for side in sides):
            raise BadOption("--format does not apply to folders, .ftr files or tables")
        data = reporter.report(matches, not_compared)
        return out.result(not data["equal"], data)


def _two_sides(*machines: MachineLike, reading: ReadOptions) -> Match:
    """One of them at least is loaded already. It may have no file, or the other's file."""

    def side(machine: MachineLike, role: str) -> Side:
        if not isinstance(machine, Machine):
            return side_of(*locate(os.fspath(machine)), reading)
        program = machine.program()
        source = program.files[0].source
        return Side(Files(f"{role} "), source, program, program.imported, machine.model.params)

    return side(machines[0], "old"), side(machines[1], "new")


def _two_paths(names: Sequence[str], reading: ReadOptions) -> _Work:
    old, new = map(locate, names)
    are_folders = [any(files.under(path)) for files, path in (old, new)]
    if not any(are_folders):
        return [(side_of(*old, reading), side_of(*new, reading))], []
    if not all(are_folders):
        raise BadOption(f"{names[are_folders.index(True)]} is a folder, and the other is not")
    if matches := match_folders(*old, *new):
        return matches, list(left_out(*old, *new, matches))
    raise Error(f"no machine in {' or '.join(names)}")


def _versions(revision: str, names: Sequence[str], reading: ReadOptions) -> _Work:
    if not revision:
        raise BadOption("--rev needs a revision, such as HEAD")
    matches: dict[tuple[Path | None, ...], Match] = {}
    not_compared: list[str] = []
    for path in map(Path, names or ["."]):
        old, new = Revision(revision, path), Files()
        found = match_versions(old, new, path, Path(os.path.relpath(old.top)), reading)
        if not found:
            raise Error(f"no machine is in {path}, and none in the repository imports from it")
        for match in found:
            files = (side and Path(os.path.abspath(side.source.path)) for side in match)
            matches.setdefault(tuple(files), match)
        not_compared += left_out(old, path, new, path, found)
    return list(matches.values()), not_compared


class Reporter:
    """Compares the machines in turn. Each is told of as it comes, since each may take seconds."""

    def __init__(
        self, out: Transcript, params: Mapping[str, Any], timeout: float, shows_all: bool
    ) -> None:
        self._out, self._params, self._shows_all = out, params, shows_all
        self._timeout = arguments.seconds(timeout)
        self._told: set[Hashable] = set()  # the warnings, causes and traps shown so far

    def report(self, matches: list[Match], not_compared: list[str]) -> dict[str, Any]:
        """Gives the JSON. In the text, the equal ones among several machines are only counted."""
        reports = []
        for match in matches:
            report, lines = self._compare(match)
            reports.append(report)
            if len(matches) == 1:
                self._out.say(*lines)
            elif lines and report["verdict"] != "equal":
                self._out.say(*lines, "")
        unchanged = sum(each["verdict"] == "equal" for each in reports)
        renamed = sum(each["verdict"] == "renamed" for each in reports)
        if matches[1:]:
            total = f"{counted(len(matches), 'machine')}, {unchanged:,} unchanged"
            self._out.say(f"{total}, {renamed:,} equal up to renaming" if renamed else total)
        notes = [note for each in reports for note in each.get("not_compared", ())] + not_compared
        self._out.say(*(f"not compared: {note}" for note in dict.fromkeys(notes)))
        whole = {"format": REPORT_FORMAT, "equal": unchanged + renamed == len(reports)}
        return whole | {"machines": reports, "not_compared": not_compared}

    def _compare(self, match: Match) -> tuple[dict[str, Any], list[str]]:
        """A mistake in one machine does not hide the others."""
        from ftmdsl.verification.diff.diff import diff as diff_models
        from ftmdsl.verification.diff.report_json import as_json
        from ftmdsl.verification.solver import interruptible

        old, new = match
        sides = [side for side in match if side]
        report: dict[str, Any] = {"name": sides[-1].name}
        report |= {"old": old and old.label, "new": new and new.label}
        self._warn(each for side in sides if side.imported for each in side.imported.warnings)
        try:
            models = [side.model(self._params) for side in sides]
        except Error as error:
            self._out.error(error)
            return report | {"verdict": "error", "error": str(error)}, []
        # The new side first, since a flaw that both have is told once.
        for side, model in reversed(list(zip(sides, models, strict=True))):
            self._warn(map(side.noted, known_flaws(model)))
        if not (old and new):
            verdict = "removed" if old else "added"
            line = f"{verdict} machine {models[0].name}: {sides[0].label}"
            return report | {"verdict": verdict}, [line]
        imports = old.imported and old.imported.table, new.imported and new.imported.table
        with interruptible():
            found = diff_models(models[0], models[1], self._timeout, imports)
        found.not_compared.extend(
            f"earlier versions of {each.path}, which is outside the repository"
            for side in sides
            for each in side.sources
            if not side.files.has_version_of(Path(each.path))
        )
        return report | as_json(found), self._text(found, (old.label, new.label))

    def _warn(self, warnings: Iterable[Diagnostic]) -> None:
        for warning in warnings:
            if (key := (str(warning.span), warning.message)) not in self._told:
                self._told.add(key)
                self._out.warn(warning)

    def _text(self, found: Diff, labels: tuple[str, str]) -> list[str]:
        """An edit to a library is told in full once, and not for each machine that imports it."""
        from ftmdsl.verification.diff.report import Report

        report = Report(found, labels, shows_all=self._shows_all)
        if found.verdict != "different" or found.unknown or self._shows_all:
            return list(report.lines())
        causes = {(place(each.span), each.is_in_old) for each in found.causes}
        traps = [headline for headline, _ in report.traps() if headline not in self._told]
        is_told = causes and causes <= self._told
        self._told |= {*causes, *traps}
        if is_told:
            return [f"{labels[1]} also differs by the edits above; --all shows how", *traps]
        return list(report.lines())
