"""`ftmdsl diff`."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftmdsl.cli import explain
from ftmdsl.cli.check import timeout_option
from ftmdsl.cli.shared import options
from ftmdsl.diagnostics import Error, printable
from ftmdsl.prove import REPORT_FORMAT

if TYPE_CHECKING:
    from ftmdsl.prove.diff.inputs import Match, Reading

_SAME = ("equal", "renamed")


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
        _drive(arguments, reading, timeout)
        return
    matches = (
        _two(arguments, reading) if revision is None else _versions(revision, arguments, reading)
    )
    check_params(params, [n for match in matches for side in match if side for n in side.params])
    reports = _reports(matches, params, timeout, as_json)
    equal = all(each["verdict"] in _SAME for each in reports)
    if as_json:
        whole = {"format": REPORT_FORMAT, "equal": equal, "machines": reports}
        click.echo(json.dumps(whole, indent=2))
    if not equal:
        raise SystemExit(1)


def _two(arguments: tuple[str, ...], reading: "Reading") -> list["Match"]:
    from ftmdsl.prove.diff.git import locate
    from ftmdsl.prove.diff.inputs import match_folders, side_of

    if len(arguments) != 2:
        raise click.UsageError("give two machines, or compare with git: --rev HEAD PATH...")
    old, new = map(locate, arguments)
    are_folders = [any(files.under(path)) for files, path in (old, new)]
    if not any(are_folders):
        return [(side_of(*old, reading), side_of(*new, reading))]
    if not all(are_folders):
        raise click.UsageError(
            f"{arguments[are_folders.index(True)]} is a folder, and the other is not"
        )
    if matches := match_folders(*old, *new):
        return matches
    raise Error(f"no machine in {' or '.join(arguments)}")


def _versions(revision: str, arguments: tuple[str, ...], reading: "Reading") -> list["Match"]:
    from ftmdsl.prove.diff.git import Files, Revision
    from ftmdsl.prove.diff.inputs import match_versions

    matches: dict[tuple[str | None, ...], Match] = {}
    for path in map(Path, arguments or ["."]):
        found = match_versions(Revision(revision, path), Files(), path, reading)
        if not found:
            raise Error(
                f"no machine is in {path}, and none under the current folder imports from it"
            )
        matches |= {tuple(side and side.label for side in match): match for match in found}
    return list(matches.values())


def _drive(arguments: tuple[str, ...], reading: "Reading", timeout: float) -> None:
    """Git stops at a driver that fails, so even a broken file is only shown."""
    from ftmdsl.prove.diff.git import Files
    from ftmdsl.prove.diff.inputs import match_versions

    if len(arguments) == 1:
        _show([f"{arguments[0]} is not merged"])
        return
    if len(arguments) not in (7, 8, 9):
        raise click.UsageError("git gives a driver PATH OLD HASH MODE NEW HASH MODE")
    names = [Path(each) for each in (arguments[0], *arguments[7:8])]
    old = Files("a/", dict.fromkeys(names, Path(arguments[1])))
    new = Files("b/", dict.fromkeys(names, Path(arguments[4])))
    _show([f"ftmdsl diff a/{names[0]} b/{names[-1]}"])
    try:
        matches = match_versions(old, new, names[-1], reading)
    except Error as error:
        click.echo(explain(error), err=True)
        return
    if not matches:
        _show(["no machine imports this library"])
    _reports(matches, reading.params, timeout, as_json=False)


def _reports(
    matches: list["Match"], params: Mapping[str, Any], timeout: float, as_json: bool
) -> list[dict[str, Any]]:
    """Prints the text as it goes. Among several machines, the equal ones are only counted."""
    from ftmdsl.prove.findings import counted

    reports = []
    for match in matches:
        report, lines = _report(match, params, timeout, as_json)
        reports.append(report)
        if lines and not as_json and (report["verdict"] != "equal" or len(matches) == 1):
            _show([*lines, ""] if matches[1:] else lines)
    if matches[1:] and not as_json:
        equal = sum(each["verdict"] == "equal" for each in reports)
        _show([f"{counted(len(matches), 'machine')}, {equal:,} unchanged"])
    return reports


def _report(
    match: "Match", params: Mapping[str, Any], timeout: float, as_json: bool
) -> tuple[dict[str, Any], list[str]]:
    """A mistake in one machine does not hide the others."""
    from ftmdsl.prove.diff import report as diff_report
    from ftmdsl.prove.diff.diff import diff
    from ftmdsl.prove.solver import interruptible

    old, new = match
    sides = [side for side in match if side]
    report: dict[str, Any] = {"name": sides[-1].name}
    report |= {"old": old and old.label, "new": new and new.label}
    for warning in dict.fromkeys(str(each) for side in sides for each in side.warnings):
        click.echo(warning, err=True)
    try:
        models = [side.model(params) for side in sides]
    except Error as error:
        click.echo(explain(error), err=True)
        return report | {"verdict": "error", "error": str(error)}, []
    if not (old and new):
        verdict = "removed" if old else "added"
        return report | {"verdict": verdict}, [
            f"{verdict} machine {models[0].name}: {sides[0].label}"
        ]
    with interruptible():
        found = diff(models[0], models[1], timeout)
    if as_json:
        return report | diff_report.as_json(found), []
    lines = diff_report.as_text(found, (old.label, new.label))
    return report | {"verdict": found.verdict}, list(lines)


def _show(lines: Iterable[str]) -> None:
    click.echo("\n".join(map(printable, lines)))
