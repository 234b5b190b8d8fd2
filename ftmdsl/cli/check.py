"""`ftmdsl check`."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftmdsl.building import name_clashes
from ftmdsl.building.importers import with_importers
from ftmdsl.cli.shared import options
from ftmdsl.diagnostics import printable
from ftmdsl.loading import programs_under
from ftmdsl.runtime.tape_text import counted
from ftmdsl.verification import DEFAULT_TIMEOUT, REPORT_FORMAT
from ftmdsl.verification.findings import evidence

# What needs Z3 is imported only when it is used, so that `--help` works without it.
if TYPE_CHECKING:
    from ftmdsl.verification.check.check import Report


def _refuse_nan(context: click.Context, option: click.Parameter, seconds: float) -> float:
    """No comparison holds of NaN, so click's range lets it through."""
    if math.isnan(seconds):
        raise click.BadParameter("nan is not a number of seconds")
    return seconds


timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    callback=_refuse_nan,
    default=DEFAULT_TIMEOUT,
    show_default=True,
    metavar="SECONDS",
    help="The time for each query, after which its answer is unknown.",
)
_CLAIMS = {
    "no_trap": {"proved": "no trap", "refuted": "can trap", "unknown": "traps unknown"},
    "never_stuck": {
        "proved": "never stuck",
        "refuted": "can get stuck",
        "unknown": "stuck unknown",
    },
}


@click.command("check", short_help="Prove that rules never trap or stick, and find dead code.")
@options.paths
@options.source_format
@options.params
@click.option(
    "--strict", is_flag=True, help="Exit 1 on any finding but advice, and on any unknown."
)
@timeout_option
@options.as_json
def command(
    paths: tuple[Path, ...],
    source_format: str | None,
    params: dict[str, Any],
    strict: bool,
    timeout: float,
    as_json: bool,
) -> None:
    """Prove that no (state, cell) pair traps or is stuck, and find dead code.

    \b
    Examples:
      ftmdsl check rules/classics/increment.ftr
      ftmdsl check --strict rules/
      ftmdsl check rules/paper/zigzag_demo.ftr -D beta=2 --json
    """
    from ftmdsl.verification.check.check import check
    from ftmdsl.verification.solver import interruptible

    if source_format not in (None, "ftr") and all(each.is_dir() for each in paths):
        raise click.UsageError("--format is for the files named; a folder gives its .ftr files")
    sources, notes = with_importers(paths)
    for note in notes:
        click.echo(printable(f"note: {note}"), err=True)
    programs, errors = programs_under(sources, params, source_format)
    with interruptible():
        report = check(programs, params, paths, timeout, errors + name_clashes(programs))
    failed = any(
        each.kind == "error" or (strict and not each.is_advice) for each in report.findings
    )
    if as_json:
        click.echo(json.dumps(_as_json(report, failed), indent=2))
    else:
        for finding in report.findings:
            click.echo(finding.diagnostic(), err=True)
        for line in _summary(report):
            click.echo(printable(line))
    if failed:
        raise SystemExit(1)


def _as_json(report: "Report", failed: bool) -> dict[str, Any]:
    return {
        "format": REPORT_FORMAT,
        "passed": not failed,
        "machines": [
            {
                "name": each.model.name,
                "file": each.model.span.source.path,
                "no_trap": each.no_trap,
                "never_stuck": each.never_stuck,
            }
            for each in report.verdicts
        ],
        "findings": [each.as_json() for each in report.findings],
        "left_out": report.left_out,
    }


def _summary(report: "Report") -> Iterator[str]:

    for verdict in report.verdicts:
        statuses = {claim: getattr(verdict, claim) for claim in _CLAIMS}
        claims = ", ".join(_CLAIMS[claim][status] for claim, status in statuses.items())
        proved = set(statuses.values()) == {"proved"}
        scope = evidence(verdict.model.pairs, by_solver=not verdict.model.is_small)
        yield (
            f"{verdict.model.name}: {scope}: {claims}"
            if proved
            else f"{verdict.model.name}: {claims}"
        )
    line = counted(len(report.findings), "finding") if report.findings else "no findings"
    if advice := sum(each.is_advice for each in report.findings):
        line += f", {advice:,} only advice, which --strict lets pass"
    if report.left_out:
        line += f" (dead or unused code at {counted(report.left_out, 'place')} in imported"
        line += " libraries is left out; name their folder to see it)"
    yield line
