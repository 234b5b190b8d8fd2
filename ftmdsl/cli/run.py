"""`ftmdsl run`."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import click

from ftmdsl.cli import INTERRUPTED
from ftmdsl.cli.shared import fault_options, options
from ftmdsl.cli.shared.open_machine import open_machine
from ftmdsl.cli.shared.terminal import drive
from ftmdsl.diagnostics import Trap, printable
from ftmdsl.engine.machine import Run
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.field import show
from ftmdsl.model.model import Call


@click.command("run")
@options.machine
@options.input_text
@options.max_steps
@options.params
@options.source_format
@options.engine
@click.option("--trace", is_flag=True, help="Print each step, with the rules that fired.")
@fault_options.faults
@fault_options.replay_path(None, "Save the run with its bursts as a replay file.", "--record")
@options.as_json
def command(
    machine: str,
    input_text: str | None,
    max_steps: int | None,
    params: dict[str, Any],
    source_format: str | None,
    engine: str,
    trace: bool,
    faults: fault_options.FaultRequest,
    record: Path | None,
    as_json: bool,
) -> None:
    """Run a machine until it halts, traps or reaches the step limit.

    A hardened machine is shown as the machine that it simulates, and stops when that has halted.

    \b
    Examples:
      ftmdsl run rules/beavers/bb5.ftr
      ftmdsl run 1RB1LB_1LA1RZ --trace
      ftmdsl run rules/paper/zigzag_demo.ftr --max-steps 1000 --json
      ftmdsl run rules/hardened/parity_hardened.ftr --input 1011 --fault-gap V
    """
    loaded = open_machine(machine, source_format, params)
    if faults.wanted or record:
        fitted, symbols = loaded.for_faults(input_text)
        run = fitted.start(symbols, engine)
    else:
        run = loaded.start(input_text, engine)
    advance = partial(trace_steps, run, to_stderr=as_json) if trace else run.advance
    injector = faults.injector(run, advance) if faults.wanted or record else None
    ending: dict[str, Any] = {}
    try:
        if injector:
            completed = drive(run, max_steps, injector.advance, not trace, injector.is_quiet)
        else:
            completed = drive(run, max_steps, advance, not trace)
        ending |= {} if completed else {"interrupted": True}
    except Trap as trap:
        click.echo(trap, err=True)
        ending["trap"] = trap.diagnostics[0].message
    report = ending | run.machine.report(run)
    lines = run.machine.report_lines(report)
    if injector:
        from ftmdsl.faults.campaign.summary import burst_lines
        from ftmdsl.faults.recording import Recording, save
        from ftmdsl.faults.target import Target

        report["bursts"] = len(injector.bursts)
        lines = [*(burst_lines(injector.bursts) or ["no burst fell within the run"]), *lines]
        if record:
            save(
                Recording(Target.of(run.machine, symbols), tuple(injector.bursts), run.steps),
                record,
            )
    click.echo(json.dumps(report) if as_json else "\n".join(map(printable, lines)))
    if "trap" in report or "interrupted" in report:
        raise SystemExit(1 if "trap" in report else INTERRUPTED)


def trace_steps(run: Run, steps: int, to_stderr: bool) -> None:
    model = run.machine.model
    for _ in range(steps):
        head, state, cell = run.head, run.core.state, run.core.cell(run.head)
        outcome, step = evaluator(model).trace(state, cell)
        run.advance(1)
        if not isinstance(outcome, Transition):
            return
        rules = dict.fromkeys(each.rule for _, each in step.fired if isinstance(each, Call))
        values = zip(model.fields, state + cell, outcome.state + outcome.cell, strict=True)
        effects = [
            f"{field}: {show(old)} -> {show(new)}" for field, old, new in values if old != new
        ]
        effects += [f"move {outcome.move}"] * (outcome.move != 0)
        last = step.fired[-1][1] if step.fired else None
        place = f"  ({last.span.source.path}:{last.span.line})" if last else ""
        line = (
            f"{run.steps:>6}  at {head:<4} {' > '.join(rules)}: {', '.join(effects) or 'nothing'}"
        )
        click.echo(printable(line + place), err=to_stderr)
