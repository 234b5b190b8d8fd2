"""`ftmdsl diff`."""

import difflib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from ftmdsl.cli import explain
from ftmdsl.cli.check import timeout_option
from ftmdsl.cli.shared import options
from ftmdsl.diagnostics import Error, printable
from ftmdsl.prove import REPORT_FORMAT

if TYPE_CHECKING:
    from ftmdsl.prove.diff.inputs import Match, Reading

_SAME = ("equal", "renamed")
# The machines to compare, and what the comparison leaves out.
_Work: TypeAlias = tuple[list["Match"], list[str]]


@click.command("diff")
@click.argument("arguments", metavar="A B", nargs=-1)
@click.option(
    "--rev",
    "revision",
    metavar="REVISION",
    help="Take PATH... in place of A B, and compare what git has at this revision with the disk.",
)
@click.option("--git-driver", is_flag=True, help="Take git's arguments for a diff driver; exit 0.")
@options.source_format
@options.params
@timeout_option
@options.as_json
def command(
    arguments: tuple[str, ...],
    revision: str | None,
    git_driver: bool,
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
    from ftmdsl.compiler.compile import check_params
    from ftmdsl.prove.diff.inputs import Reading

    reading = Reading(source_format, params)
    if git_driver:
        if as_json or revision is not None:
            raise click.UsageError("--git-driver cannot go with --json or --rev")
        _drive(arguments, reading, timeout)
        return
    matches, not_compared = (
        _two(arguments, reading) if revision is None else _versions(revision, arguments, reading)
    )
    sides = [side for match in matches for side in match if side]
    check_params(params, [name for side in sides for name in side.params])
    if source_format not in (None, "ftr") and not any(side.imported for side in sides):
        raise click.UsageError("--format does not apply to folders, .ftr files or tables")
    reports = _reports(matches, not_compared, params, timeout, as_json)
    equal = all(each["verdict"] in _SAME for each in reports)
    if as_json:
        whole = {"format": REPORT_FORMAT, "equal": equal, "machines": reports}
        click.echo(json.dumps(whole | {"not_compared": not_compared}, indent=2))
    if not equal:
        raise SystemExit(1)


def _two(arguments: tuple[str, ...], reading: "Reading") -> _Work:
    from ftmdsl.prove.diff.git import locate
    from ftmdsl.prove.diff.inputs import left_out, match_folders, side_of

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


def _versions(revision: str, arguments: tuple[str, ...], reading: "Reading") -> _Work:
    from ftmdsl.prove.diff.git import Files, Revision
    from ftmdsl.prove.diff.inputs import left_out, match_versions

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


def _drive(arguments: tuple[str, ...], reading: "Reading", timeout: float) -> None:
    """Git stops at a driver that fails, so even a broken file is only shown."""
    from ftmdsl.prove.diff.git import LINK, Files
    from ftmdsl.prove.diff.inputs import match_versions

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
    _reports(matches, not_compared if has_others else [], reading.params, timeout, as_json=False)


def _text_changes(copies: tuple[Path, Path], labels: tuple[str, str]) -> Iterator[str]:
    """A driver's output replaces git's own, and a reviewer must still see comments and names."""
    from ftmdsl.files import read_source
    from ftmdsl.prove.diff.read_table import is_generated

    old, new = map(read_source, copies)
    if is_generated(old) or is_generated(new):
        yield "the text of this generated file is shown by --no-ext-diff"
    else:
        lines = (each.text.expandtabs(4).splitlines() for each in (old, new))
        yield from difflib.unified_diff(next(lines), next(lines), *labels, lineterm="")
        yield ""


def _reports(
    matches: list["Match"],
    not_compared: list[str],
    params: Mapping[str, Any],
    timeout: float,
    as_json: bool,
) -> list[dict[str, Any]]:
    """Prints the text as it goes. Among several machines, the equal ones are only counted."""
    from ftmdsl.prove.findings import counted

    reports = []
    for match in matches:
        report, lines = _report(match, params, timeout, as_json)
        reports.append(report)
        if lines and not as_json and (report["verdict"] != "equal" or len(matches) == 1):
            _show([*lines, ""] if matches[1:] else lines)
    if as_json:
        return reports
    if matches[1:]:
        equal = sum(each["verdict"] == "equal" for each in reports)
        _show([f"{counted(len(matches), 'machine')}, {equal:,} unchanged"])
    of_machines = [note for each in reports for note in each.get("not_compared", ())]
    _show(f"not compared: {note}" for note in dict.fromkeys(of_machines + not_compared))
    return reports


def _report(
    match: "Match", params: Mapping[str, Any], timeout: float, as_json: bool
) -> tuple[dict[str, Any], list[str]]:
    """A mistake in one machine does not hide the others."""
    from ftmdsl.compiler.known_flaws import known_flaws
    from ftmdsl.prove.diff import report as diff_report
    from ftmdsl.prove.diff.diff import diff
    from ftmdsl.prove.solver import interruptible

    old, new = match
    sides = [side for side in match if side]
    report: dict[str, Any] = {"name": sides[-1].name}
    report |= {"old": old and old.label, "new": new and new.label}
    warnings = (each for side in sides if side.imported for each in side.imported.warnings)
    for warning in dict.fromkeys(map(str, warnings)):
        click.echo(warning, err=True)
    try:
        models = [side.model(params) for side in sides]
    except Error as error:
        click.echo(explain(error), err=True)
        return report | {"verdict": "error", "error": str(error)}, []
    for warning in dict.fromkeys(str(each) for model in models for each in known_flaws(model)):
        click.echo(warning, err=True)
    if not (old and new):
        verdict = "removed" if old else "added"
        return report | {"verdict": verdict}, [
            f"{verdict} machine {models[0].name}: {sides[0].label}"
        ]
    imports = old.imported and old.imported.table, new.imported and new.imported.table
    with interruptible():
        found = diff(models[0], models[1], timeout, imports)
    if as_json:
        return report | diff_report.as_json(found), []
    lines = diff_report.as_text(found, (old.label, new.label))
    return report | {"verdict": found.verdict, "not_compared": found.not_compared}, list(lines)


def _show(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line))
