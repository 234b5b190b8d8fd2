"""`ftmdsl run`."""

import json
from functools import partial
from typing import Any

import click

from ftmdsl.cli import INTERRUPTED, options
from ftmdsl.cli.driving import drive
from ftmdsl.cli.tracing import trace_steps
from ftmdsl.diagnostics import Trap
from ftmdsl.loading import load


@click.command("run")
@options.machine
@options.input_text
@options.max_steps
@options.params
@options.engine
@click.option("--trace", is_flag=True, help="Print each step, with the rules that fired.")
@options.as_json
def command(
    machine: str,
    input_text: str | None,
    max_steps: int | None,
    params: dict[str, Any],
    engine: str,
    trace: bool,
    as_json: bool,
) -> None:
    """Run a machine until it halts, traps or reaches the step limit.

    \b
    Examples:
      ftmdsl run rules/beavers/bb5.ftr
      ftmdsl run rules/classics/increment.ftr --input 1011 --trace
      ftmdsl run rules/paper/zigzag_demo.ftr --max-steps 1000 --json
    """
    loaded = load(machine, **params)
    for warning in loaded.model.warnings:
        click.echo(warning, err=True)
    run = loaded.start(input_text, engine)
    advance = partial(trace_steps, run, to_stderr=as_json) if trace else run.advance
    ending: dict[str, Any] = {}
    try:
        if not drive(run, max_steps, advance, show_progress=not trace):
            ending["interrupted"] = True
    except Trap as trap:
        click.echo(trap, err=True)
        ending["trap"] = trap.diagnostics[0].message
    report = ending | loaded.report(run)
    click.echo(json.dumps(report) if as_json else "\n".join(loaded.report_lines(report)))
    if ending:
        raise SystemExit(1 if "trap" in ending else INTERRUPTED)
