"""`ftmdsl prove`."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftmdsl.cli.shared import options
from ftmdsl.diagnostics import Error, nearest, printable
from ftmdsl.terminal import progress_bar
from ftmdsl.verification import REPORT_FORMAT
from ftmdsl.verification.lemmas import DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from ftmdsl.verification.lemmas.lower import Theory
    from ftmdsl.verification.lemmas.prove import Options, Verdict


class UnknownLemma(Error):
    exit_status = 2


@click.command("prove", short_help="Prove lemmas about whole runs.")
@options.paths
@click.option(
    "--lemma",
    "names",
    metavar="NAME",
    multiple=True,
    help="Prove only this lemma, and those that it uses. May be repeated.",
)
@options.params
@click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    default=DEFAULT_TIMEOUT,
    show_default=True,
    metavar="SECONDS",
    help="The time for each query, after which its answer is unknown.",
)
@click.option(
    "--jobs",
    type=options.Count(1, 1024),
    metavar="N",
    help="How many processes to use. By default, one for each core.",
)
@click.option("--fail-fast", is_flag=True, help="Stop at the first failure.")
@click.option(
    "--allow-unproved", is_flag=True, help="Exit 0 even if some lemmas are marked `unproved`."
)
@click.option(
    "--verbose", is_flag=True, help="Show every value of a witness, and the slowest queries."
)
@options.as_json
def command(
    paths: tuple[Path, ...],
    names: tuple[str, ...],
    params: dict[str, Any],
    timeout: float,
    jobs: int | None,
    fail_fast: bool,
    allow_unproved: bool,
    verbose: bool,
    as_json: bool,
) -> None:
    """Prove the lemmas of each machine. Exits 0 only if every one is proved.

    \b
    Examples:
      ftmdsl prove rules/classics/
      ftmdsl prove rules/classics/increment.ftr --lemma adds_one --json
    """
    from ftmdsl.compiler.compile import check_params, declared_params
    from ftmdsl.compiler.names import Names
    from ftmdsl.verification.lemmas import report
    from ftmdsl.verification.lemmas.find import programs_with_lemmas
    from ftmdsl.verification.lemmas.lower import Theory
    from ftmdsl.verification.lemmas.prove import Options

    programs = programs_with_lemmas(paths)
    check_params(params, [name for each in programs for name in declared_params(each)])
    known = [name for program in programs for name in Names(program.declarations).lemmas]
    for name in names:
        if name not in known:
            hint = nearest(name, known) or f"there is {', '.join(known)}"
            raise UnknownLemma(f"no lemma is named `{name}`; {hint}")
    theories = [Theory(program, params, names or None) for program in programs]
    chosen = Options(timeout, jobs or _cores(), fail_fast, verbose)
    accepted = {"proved", "conditional", "unproved"} if allow_unproved else {"proved"}
    results = []
    for theory in theories:
        verdicts = _prove(theory, chosen)
        if verdicts:
            results.append((theory, verdicts))
        if verdicts and not as_json:
            for diagnostic in report.diagnostics(verdicts):
                click.echo(diagnostic, err=True)
            for line in report.summary(theory, verdicts, verbose):
                click.echo(printable(line))
        if fail_fast and any(each.failures for each in verdicts):
            break
    passed = all(each.status in accepted for _, verdicts in results for each in verdicts)
    if as_json:
        machines = [report.as_json(*each) for each in results]
        whole = {"format": REPORT_FORMAT, "passed": passed, "trusted": report.TRUSTED}
        click.echo(json.dumps({**whole, "machines": machines}, indent=2))
    else:
        click.echo(f"trusted: {', '.join(report.TRUSTED)}")
    if not passed:
        raise SystemExit(1)


def _prove(theory: Theory, chosen: Options) -> list[Verdict]:
    from ftmdsl.verification.lemmas.prove import prove
    from ftmdsl.verification.solver import interruptible

    with interruptible(), ExitStack() as stack:
        bars: list[Callable[[int], None]] = []

        def show(done: int, total: int) -> None:
            if not bars:
                bars.append(stack.enter_context(progress_bar(total, "cases")))
            bars[0](done)

        return prove(theory, None, chosen, show)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
