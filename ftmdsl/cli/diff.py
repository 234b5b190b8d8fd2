"""`ftmdsl diff`."""

import difflib
import json
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from ftmdsl.cli import explain
from ftmdsl.cli.check import timeout_option
from ftmdsl.cli.shared import options
from ftmdsl.compiler.compile import check_params
from ftmdsl.compiler.known_flaws import known_flaws
from ftmdsl.diagnostics import Diagnostic, Error, printable
from ftmdsl.files import read_source
from ftmdsl.runtime.tape_text import counted
from ftmdsl.verification import REPORT_FORMAT
from ftmdsl.verification.diff.git import LINK, Files, Revision, locate
from ftmdsl.verification.diff.inputs import (
    Match,
    ReadOptions,
    left_out,
    match_folders,
    match_versions,
    side_of,
)
from ftmdsl.verification.diff.read_table import is_generated
from ftmdsl.verification.findings import place

# What needs Z3 is imported only when it is used, so that `--help` works without it.
if TYPE_CHECKING:
    from ftmdsl.verification.diff.diff import Diff

# The machines to compare, and what the comparison leaves out.
_Work: TypeAlias = tuple[list[Match], list[str]]


@click.command("diff")
@click.argument("arguments", metavar="A B", nargs=-1)
@click.option(
    "--rev",
    "revision",
    metavar="REVISION",
    help="Take PATH... in place of A B, and compare what git has at this revision with the disk.",
)
@click.option("--git-driver", is_flag=True, help="Take git's arguments for a diff driver; exit 0.")
@click.option("--all", "shows_all", is_flag=True, help="Do not cut the report down to a screen.")
@options.source_format
@options.params
@timeout_option
@options.as_json
def command(
    arguments: tuple[str, ...],
    revision: str | None,
    git_driver: bool,
    shows_all: bool,
    source_format: str | None,
    params: dict[str, Any],
    timeout: float,
    as_json: bool,
) -> None:
    """Compare what two machines do, on every (state, cell) pair. Exit 0 if they are equal.

    A and B are machines in any format, generated tables, or two folders. Each may be written
    REVISION:PATH.

    \b
    Examples:
      ftmdsl diff --rev HEAD rules/
      ftmdsl diff rules/beavers/bb2.ftr generated/bb2_table.py
      ftmdsl diff HEAD~1:rules/beavers/bb2.ftr rules/beavers/bb2.ftr --json
    """
    reading = ReadOptions(source_format, params)
    if shows_all and as_json:
        raise click.UsageError("--json always gives everything, so it cannot go with --all")
    reporter = _Reporter(params, timeout, "json" if as_json else "all" if shows_all else "brief")
    if git_driver:
        if as_json or revision is not None:
            raise click.UsageError("--git-driver cannot go with --json or --rev")
        _drive(arguments, reading, reporter)
        return
    matches, not_compared = (
        _two(arguments, reading) if revision is None else _versions(revision, arguments, reading)
    )
    sides = [side for match in matches for side in match if side]
    check_params(params, [name for side in sides for name in side.params])
    if source_format not in (None, "ftr") and not any(side.imported for side in sides):
        raise click.UsageError("--format does not apply to folders, .ftr files or tables")
    if not reporter.report(matches, not_compared):
        raise SystemExit(1)


def _two(arguments: tuple[str, ...], reading: ReadOptions) -> _Work:

    if len(arguments) != 2:
        raise click.UsageError("give two machines, or compare with git: `--rev HEAD PATH...`")
    old, new = map(locate, arguments)
    are_folders = [any(files.under(path)) for files, path in (old, new)]
    if not any(are_folders):
        return [(side_of(*old, reading), side_of(*new, reading))], []
    if not all(are_folders):
        raise click.UsageError(
            f"{arguments[are_folders.index(True)]} is a folder, and the other is not"
        )
    if matches := match_folders(*old, *new):
        return matches, list(left_out(*old, *new, matches))
    raise Error(f"no machine in {' or '.join(arguments)}")


def _versions(revision: str, arguments: tuple[str, ...], reading: ReadOptions) -> _Work:

    if not revision:
        raise click.UsageError("--rev needs a revision, such as HEAD")
    matches: dict[tuple[Path | None, ...], Match] = {}
    not_compared: list[str] = []
    for path in map(Path, arguments or ["."]):
        old, new = Revision(revision, path), Files()
        found = match_versions(old, new, path, Path(os.path.relpath(old.top)), reading)
        if not found:
            raise Error(f"no machine is in {path}, and none in the repository imports from it")
        for match in found:
            files = (side and Path(os.path.abspath(side.source.path)) for side in match)
            matches.setdefault(tuple(files), match)
        not_compared += left_out(old, path, new, path, found)
    return list(matches.values()), not_compared


def _drive(arguments: tuple[str, ...], reading: ReadOptions, reporter: "_Reporter") -> None:
    """Git stops at a driver that fails, so even a broken file is only shown."""
    if len(arguments) == 1:
        _show([f"{arguments[0]} is not merged"])
        return
    if len(arguments) not in (7, 8, 9):
        raise click.UsageError("git gives a driver PATH OLD HASH MODE NEW HASH MODE")
    names = [Path(each) for each in (arguments[0], *arguments[7:8])]
    labels = f"a/{names[0]}", f"b/{names[-1]}"
    copies = Path(arguments[1]), Path(arguments[4])

    def version(prefix: str, name: Path, copy: Path, mode: str) -> Files:
        # Of a symbolic link, git gives a file that holds its target.
        text = name.parent / os.fsdecode(copy.read_bytes()) if mode == LINK else copy
        return Files(prefix, dict.fromkeys(names, text))

    _show([f"ftmdsl diff {labels[0]} {labels[1]}"])
    try:
        _show(_text_changes(copies, labels))
        old = version("a/", names[0], copies[0], arguments[3])
        new = version("b/", names[-1], copies[1], arguments[6])
        matches = match_versions(old, new, names[-1], Path(), reading)
    except Error as error:
        click.echo(explain(error), err=True)
        return
    if not matches:
        _show(["no machine imports this library"])
    has_others = any(side.sources[1:] for match in matches for side in match if side)
    not_compared = ["edits to other files, which both sides read from the disk; --rev sees them"]
    reporter.report(matches, not_compared if has_others else [])


def _text_changes(copies: tuple[Path, Path], labels: tuple[str, str]) -> Iterator[str]:
    """A driver's output replaces git's own, and a reviewer must still see comments and names."""
    old, new = map(read_source, copies)
    if is_generated(old) or is_generated(new):
        yield "the text of this generated file is shown by --no-ext-diff"
    else:
        before, after = (each.text.expandtabs(4).splitlines() for each in (old, new))
        yield from difflib.unified_diff(before, after, *labels, lineterm="")
        yield ""


class _Reporter:
    """Compares the machines in turn. Text is printed as it comes, since each may take seconds."""

    def __init__(self, params: Mapping[str, Any], timeout: float, style: str) -> None:
        """The style is "json", "all" or "brief"."""
        self._params, self._timeout, self._style = params, timeout, style
        self._told: set[Hashable] = set()  # the warnings, causes and traps shown so far

    def report(self, matches: list[Match], not_compared: list[str]) -> bool:
        """Whether all are equal. Among several machines, the equal ones are only counted."""
        reports = []
        for match in matches:
            report, lines = self._compare(match)
            reports.append(report)
            if self._style == "json" or not lines:
                continue
            if len(matches) == 1:
                _show(lines)
            elif report["verdict"] != "equal":
                _show([*lines, ""])
        equal = all(each["verdict"] in ("equal", "renamed") for each in reports)
        if self._style == "json":
            whole = {"format": REPORT_FORMAT, "equal": equal, "machines": reports}
            click.echo(json.dumps(whole | {"not_compared": not_compared}, indent=2))
            return equal
        if matches[1:]:
            unchanged = sum(each["verdict"] == "equal" for each in reports)
            renamed = sum(each["verdict"] == "renamed" for each in reports)
            total = f"{counted(len(matches), 'machine')}, {unchanged:,} unchanged"
            _show([f"{total}, {renamed:,} equal up to renaming" if renamed else total])
        of_machines = [note for each in reports for note in each.get("not_compared", ())]
        _show(f"not compared: {note}" for note in dict.fromkeys(of_machines + not_compared))
        return equal

    def _compare(self, match: Match) -> tuple[dict[str, Any], list[str]]:
        """A mistake in one machine does not hide the others."""
        from ftmdsl.verification.diff.diff import diff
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
            click.echo(explain(error), err=True)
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
            found = diff(models[0], models[1], self._timeout, imports)
        found.not_compared.extend(
            f"earlier versions of {each.path}, which is outside the repository"
            for side in sides
            for each in side.sources
            if not side.files.has_version_of(Path(each.path))
        )
        if self._style == "json":
            return report | as_json(found), []
        report |= {"verdict": found.verdict, "not_compared": found.not_compared}
        return report, self._text(found, (old.label, new.label))

    def _warn(self, warnings: Iterable[Diagnostic]) -> None:
        for warning in warnings:
            if (key := (str(warning.span), warning.message)) not in self._told:
                self._told.add(key)
                click.echo(warning, err=True)

    def _text(self, found: "Diff", labels: tuple[str, str]) -> list[str]:
        """An edit to a library is told in full once, and not for each machine that imports it."""
        from ftmdsl.verification.diff.report import Report

        report = Report(found, labels, shows_all=self._style == "all")
        if found.verdict != "different" or found.unknown or self._style == "all":
            return list(report.lines())
        causes = {(place(each.span), each.is_in_old) for each in found.causes}
        traps = [headline for headline, _ in report.traps() if headline not in self._told]
        is_told = causes and causes <= self._told
        self._told |= {*causes, *traps}
        if is_told:
            return [f"{labels[1]} also differs by the edits above; --all shows how", *traps]
        return list(report.lines())


def _show(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line))
