"""`ftmdsl test`."""

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from ftmdsl.cli import explain
from ftmdsl.cli.shared import options
from ftmdsl.diagnostics import Error, printable
from ftmdsl.files import read_source
from ftmdsl.formats import How, Reading
from ftmdsl.grading import COMPARISONS, DEFAULT_STEP_LIMIT
from ftmdsl.outputs import Kind, Output
from ftmdsl.terminal import progress_bar

_FILE = click.Path(path_type=Path, dir_okay=False)
_GRADES = Kind(
    "a table of grades from `ftmdsl test`",
    (rb'\xef\xbb\xbf"file","status","passed",', rb'\{\s*"format": 1,\s*"passed":.*"step_limit"'),
)


@click.command("test", short_help="Run machines on inputs whose results are known, or grade them.")
@click.argument("names", metavar="PATH...", nargs=-1, required=True)
@click.option("--cases", "cases_file", type=_FILE, help="CSV, TSV or a list of inputs, to run.")
@click.option("--against", metavar="REFERENCE", help="The machine whose results are right.")
@click.option(
    "--up-to", type=options.Count(), metavar="N", help="Compare on every input up to this length."
)
@click.option("--symbols", metavar="TEXT", help="The symbols of those inputs, such as ab.")
@click.option(
    "--compare",
    type=click.Choice(COMPARISONS),
    help="By default verdicts, or outputs if the reference rejects nothing.",
)
@click.option(
    "--max-steps",
    type=options.Count(),
    metavar="N",
    help=f"The step limit for each case.  [default: {DEFAULT_STEP_LIMIT:,}]",
)
@options.source_format
@options.params
@options.as_json
@click.option("--csv", "as_csv", is_flag=True, help="Report as CSV, a row for each machine.")
@click.option("-o", "--output", type=_FILE, help="Also write the grades to a .csv or .json file.")
@click.option("--force", is_flag=True, help="Replace that file, whatever it holds.")
def command(
    names: tuple[str, ...],
    cases_file: Path | None,
    against: str | None,
    up_to: int | None,
    symbols: str | None,
    compare: str | None,
    max_steps: int | None,
    source_format: How,
    params: dict[str, Any],
    as_json: bool,
    as_csv: bool,
    output: Path | None,
    force: bool,
) -> None:
    """Run each machine's `test` lines, or else the cases given. Exit 1 unless all pass.

    \b
    Examples:
      ftmdsl test rules/
      ftmdsl test mine.jff --cases cases.csv
      ftmdsl test mine.ftr --against solution.jff --up-to 8
      ftmdsl test submissions/ --cases cases.csv -o grades.csv
    """
    from ftmdsl.grading import report
    from ftmdsl.grading.case_files import read_cases
    from ftmdsl.grading.grade import Exam, machine_files
    from ftmdsl.grading.reference import Reference
    from ftmdsl.grading.runner import Runner
    from ftmdsl.loading import load

    _refuse_idle_options(click.get_current_context().params)
    cases = read_cases(read_source(cases_file), bool(against)) if cases_file else []
    reference = Reference(Runner(load(against), max_steps), compare) if against else None
    if not reference and (bare := [each for each in cases if each.wanted is None]):
        note = f"{bare[0].span}: note: an input with no result is taken to be accepted, as in JFLAP"
        click.echo(printable(note), err=True)
    exam = Exam(cases, reference, up_to, _symbols(symbols), max_steps, source_format, params)
    others = [Path(each) for each in (cases_file, against, output) if each]
    paths = machine_files(names, exam.has_own_cases, others)
    if output:
        Output(output, _GRADES, force).check()
    grades = []
    with progress_bar(len(paths), "machines") as show:
        for path in paths:
            grades.append(exam.grade(path))
            show(len(grades))
    # In a folder a machine may well have no test. One that is named should have.
    for each in (each for each in grades if not each.cases and not each.error):
        if each.path in names:
            each.error = Error(f"{each.path} has no `test` line; add some, or give --cases")
    grades = [each for each in grades if each.cases or each.error]
    if not grades:
        missing = "machine" if exam.has_own_cases else "`test` line"
        raise Error(f"there is no {missing} in {', '.join(names)}")

    if as_json:
        click.echo(json.dumps(report.as_json(grades), indent=2))
    elif as_csv:
        click.echo(report.as_csv(grades).encode(), nl=False)
    elif exam.has_own_cases and (len(grades) > 1 or any(map(os.path.isdir, names))):
        _echo(report.table(grades))
    else:
        for each in grades:
            for warning in each.warnings:
                click.echo(warning, err=True)
            if each.error:
                click.echo(explain(each.error), err=True)
            else:
                _echo(report.in_full(each, _run_options(source_format, params)))
    if output:
        if output.suffix.lower() == ".json":
            data = (json.dumps(report.as_json(grades), indent=2) + "\n").encode()
        else:
            # Without the byte-order mark, Excel garbles names that are not ASCII.
            data = report.as_csv(grades).encode("utf-8-sig")
        for note in Output(output, _GRADES, force).write(data):
            click.echo(printable(f"note: {note}"), err=True)
        click.echo(printable(f"wrote {output}"), err=as_json or as_csv)
    if any(report.status(each) != "passed" for each in grades):
        raise SystemExit(1)


def _refuse_idle_options(given: dict[str, Any]) -> None:
    has = {name for name, value in given.items() if value is not None and value is not False}
    for name, needed in [
        ("up_to", "against"),
        ("compare", "against"),
        ("symbols", "up_to"),
        ("force", "output"),
    ]:
        if name in has and needed not in has:
            raise click.UsageError(f"--{name} needs --{needed}".replace("_", "-"))
    if "against" in has and not has & {"up_to", "cases_file"}:
        raise click.UsageError("--against needs inputs: give --up-to N, or --cases FILE")
    if {"as_json", "as_csv"} <= has:
        raise click.UsageError("give --json or --csv, not both")
    if "output" in has and given["output"].suffix.lower() not in (".csv", ".json"):
        raise click.UsageError("the name after -o must end in .csv or .json")
    if "symbols" in has and not _symbols(given["symbols"]):
        raise click.UsageError("--symbols lists none")


def _symbols(text: str | None) -> list[str]:
    words = [each for each in re.split(r"[\s,]+", text or "") if each]
    return list(dict.fromkeys(words[0] if len(words) == 1 else words))


def _run_options(source_format: How, params: dict[str, Any]) -> list[str]:
    """Those that `ftmdsl run` needs to open the same machine."""
    reading = source_format if isinstance(source_format, Reading) else Reading(source_format)
    words = reading.flags()
    for name, value in params.items():
        words += ["-D", f"{name}={'empty' if value is None else json.dumps(value)}"]
    return words


def _echo(lines: Iterable[str]) -> None:
    click.echo("\n".join(map(printable, lines)))
