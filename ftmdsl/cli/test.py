"""`ftmdsl test`."""

from pathlib import Path
from typing import Any

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.calling import as_keywords, call, printing
from ftmdsl.grading import COMPARISONS, DEFAULT_STEP_LIMIT

_FILE = click.Path(path_type=Path, dir_okay=False)


@click.command("test", short_help="Run machines on inputs whose results are known, or grade them.")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--cases", type=_FILE, help="CSV, TSV or a list of inputs, to run.")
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
def command(as_csv: bool, **given: Any) -> None:
    """Run each machine's `test` lines, or else the cases given. Exit 1 unless all pass.

    \b
    Examples:
      ftmdsl test rules/
      ftmdsl test mine.jff --cases cases.csv
      ftmdsl test mine.ftr --against solution.jff --up-to 8
      ftmdsl test submissions/ --cases cases.csv -o grades.csv
    """
    from ftmdsl.api.test import test
    from ftmdsl.grading import report

    if not as_csv:
        call(test, **given)
    if given.pop("as_json"):
        raise click.UsageError("give --json or --csv, not both")
    with printing(is_brief=True):
        result = test(**as_keywords(given))
    click.echo(report.as_csv(result.data).encode(), nl=False)
    raise SystemExit(result.exit_status)
