"""`ftmdsl run`."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from ftmdsl import limits
from ftmdsl.api.bursts import FaultRequest, refuse_tapes_with_faults
from ftmdsl.cli.shared import fault_options, options, tape_option
from ftmdsl.cli.shared.open_machine import open_machine
from ftmdsl.diagnostics import Trap, printable
from ftmdsl.engine.driving import LoopSearch, drive
from ftmdsl.engine.machine import Run
from ftmdsl.engine.reading import scanned
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.field import show
from ftmdsl.model.model import Call, Model
from ftmdsl.outputs import REPLAY, Output
from ftmdsl.runtime.tape_text import tape_line
from ftmdsl.terminal import INTERRUPTED

if TYPE_CHECKING:
    from ftmdsl.faults.judged_run import JudgedRun

_Outcome: TypeAlias = tuple[dict[str, Any], list[str]]  # a report, and the same in words


@click.command("run")
@options.machine
@click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="TEXT",
    help="The tape from cell 0: a character a cell, or symbols separated by spaces or commas."
    " If it is repeated, there is a run for each.",
)
@tape_option.tapes
@options.max_steps
@options.params
@options.source_format
@options.engine
@click.option("--trace", is_flag=True, help="Print each step, with the rules that fired.")
@click.option(
    "--fault-rate",
    type=fault_options.Rate(),
    metavar="P",
    help="Make each step a fault with this chance, and say whether the answer is right.",
)
@fault_options.faults
@fault_options.replay_path("--record", "Save the run with its bursts as a replay file.")
@options.force
@options.as_json
def command(
    machine: str,
    inputs: tuple[str, ...],
    tapes: dict[str, str],
    max_steps: int | None,
    params: dict[str, Any],
    source_format: str | None,
    engine: str,
    trace: bool,
    fault_rate: float | None,
    faults: FaultRequest,
    record: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Run a machine until it halts, traps or reaches the step limit.

    With no step limit, it also stops once it is proved to repeat itself for ever.
    A hardened machine is shown as the machine that it simulates, and stops when that has halted.
    A run with faults gets a verdict, as from `ftmdsl replay`.

    \b
    Examples:
      ftmdsl run rules/beavers/bb5.ftr
      ftmdsl run 1RB1LB_1LA1RZ --trace
      ftmdsl run rules/classics/parity.ftr --input 1011 --input 11
      ftmdsl run rules/paper/zigzag_demo.ftr --max-steps 1000 --json
      ftmdsl run rules/hardened/parity_hardened.ftr --input 1011 --fault-gap V
      ftmdsl run rules/beavers/bb4.ftr --fault-rate 0.01 --seed 3
    """
    if force and not record:
        raise click.UsageError("--force goes with --record")
    if record and inputs[1:]:
        raise click.UsageError("a replay file holds one run, so --record takes one --input")
    if fault_rate is not None and faults.wanted:
        raise click.UsageError("--fault-rate does not go with --fault-at or --fault-gap")
    is_judged = faults.wanted or fault_rate is not None or record is not None
    refuse_tapes_with_faults(tapes, is_judged)
    loaded = open_machine(machine, source_format, params)
    output = Output(record, REPLAY, force) if record else None
    if output:
        output.check()

    def prepared(text: str | None) -> Callable[[], _Outcome]:
        if not is_judged:
            return partial(
                _run_plainly, loaded.start(text, engine, tapes), max_steps, trace, as_json
            )
        tracer = partial(trace_steps, to_stderr=as_json) if trace else None
        if fault_rate is not None:
            from ftmdsl.cli.shared.noisy_run import run_under_noise
            from ftmdsl.faults.noise import Noise

            noise = Noise(fault_rate, faults.adversary, faults.length or 1, faults.seed)
            fitted = loaded.for_faults(text)
            return partial(run_under_noise, *fitted, engine, noise, max_steps, tracer, output)
        from ftmdsl.faults.judged_run import JudgedRun

        judged = JudgedRun(*loaded.for_faults(text), engine, faults.injector, tracer)
        return partial(_run_with_faults, judged, max_steps, not trace, output)

    # All are read first, so that a mistake in the last does not wait for the others to run.
    texts = inputs or (None,)
    runs = [prepared(text) for text in texts]
    has_failed = False
    for number, text in enumerate(texts):
        if inputs[1:] and not as_json:
            click.echo(("\n" if number else "") + printable(f"input: {text or '(empty)'}"))
        report, lines = runs.pop(0)()
        if inputs[1:]:
            report = {"input": text, **report}
        click.echo(_json_text(report) if as_json else "\n".join(map(printable, lines)))
        # A broken condition is a finding only where the theorem had promised that it would hold.
        is_broken = report.get("broken") or report.get("correct") is False
        if "trap" in report or (is_broken and report.get("promised", True)):
            has_failed = True
        if "interrupted" in report:
            raise SystemExit(1 if has_failed else INTERRUPTED)
    if has_failed:
        raise SystemExit(1)


def _run_plainly(run: Run, max_steps: int | None, trace: bool, as_json: bool) -> _Outcome:
    if trace:
        report = _trace_and_report(run, max_steps, to_stderr=as_json)
    else:
        report = _run_and_report(run, max_steps)
    return report, run.machine.report_lines(report)


def _run_and_report(run: Run, max_steps: int | None, **driving: Any) -> dict[str, Any]:
    loops = LoopSearch(run) if max_steps is None else None
    ending: dict[str, Any] = {}
    try:
        if not drive(run, max_steps, loops=loops, **driving):
            ending = {"interrupted": True}
        elif loops and loops.found:
            ending = {"never_halts": True, **loops.found._asdict()}
    except Trap as trap:
        click.echo(trap, err=True)
        ending = {"trap": trap.diagnostics[0].message}
    # Only JSON needs a long tape as a list.
    run.most_listed_cells = limits.LISTED_CELLS
    return ending | run.machine.report(run)


def _trace_and_report(run: Run, max_steps: int | None, to_stderr: bool) -> dict[str, Any]:
    from ftmdsl.formats.nondeterministic import SearchRun

    if not isinstance(run, SearchRun):
        advance = partial(trace_steps, run, to_stderr=to_stderr)
        return _run_and_report(run, max_steps, advance=advance, show_progress=False)
    # Which branch to show is known only when the search is over.
    report = _run_and_report(run, max_steps)
    for line in run.trace_lines():
        click.echo(printable(line), err=to_stderr)
    return report


def _json_text(report: dict[str, Any]) -> str:
    tape = report["tape"]
    if tape is None:
        return json.dumps(report)
    if len(tape) > limits.TAPE_VALUES:
        return json.dumps(report | {"tape": None, "tape_text": tape_line(tape)})
    return json.dumps(report | {"tape": tape[:]})


def _run_with_faults(
    judged: "JudgedRun", max_steps: int | None, show_progress: bool, record: Output | None
) -> _Outcome:
    from ftmdsl.faults.conditions import verdict_line
    from ftmdsl.faults.naming import Naming
    from ftmdsl.faults.recording import Recording, encode_recording
    from ftmdsl.faults.target import Target

    run, injector = judged.run, judged.injector
    report = _run_and_report(
        run,
        max_steps,
        advance=judged.advance,
        show_progress=show_progress,
        may_finish=lambda: injector.is_quiet() and not judged.broken,
        next_change=injector.next_change,
    )
    if judged.broken and "trap" not in report:
        report["broken"] = judged.broken.as_json()
    # The verdict may need further steps, which are no part of the run that is reported.
    steps, ending = run.steps, run.machine.report_lines(report)
    lines = Naming(run.machine).burst_lines(injector.bursts) or ["no burst fell within the run"]
    for step in injector.steps_to_come() if injector.bursts else ():
        lines.append(f"no burst fell after {step:,} steps, since the run had ended")
    report["bursts"] = sum(burst.changes_something for burst in injector.bursts)
    broken = None
    if (injector.bursts or judged.broken) and "interrupted" not in report:
        broken = judged.verdict()
        report |= {"broken": broken and broken.as_json(), "promised": injector.keeps_promise}
        lines.append(f"verdict: {verdict_line(broken)}")
        if judged.looked_away_at:
            lines[-1] += f" (from step {judged.looked_away_at:,}, judged only after each burst)"
    if record:
        target, bursts = Target.of(run.machine, judged.symbols), tuple(injector.bursts)
        recording = Recording(target, bursts, steps, broken.condition if broken else None)
        for note in record.write(encode_recording(recording)):
            click.echo(printable(f"note: {note}"), err=True)
    return report, lines + ending


def trace_steps(run: Run, steps: int, to_stderr: bool) -> None:
    model = run.machine.model
    for _ in range(steps):
        heads, state, cell = ",".join(map(str, run.heads)), run.core.state, scanned(run.core)
        outcome, step = evaluator(model).trace(state, cell)
        run.advance(1)
        if not isinstance(outcome, Transition):
            return
        rules = dict.fromkeys(each.rule for _, each in step.fired if isinstance(each, Call))
        values = zip(model.fields, state + cell, outcome.state + outcome.cell, strict=True)
        effects = [
            f"{field}: {show(old)} -> {show(new)}" for field, old, new in values if old != new
        ]
        if any(step.moves):
            effects.append(_move_text(model, step.moves))
        last = step.fired[-1][1] if step.fired else None
        place = f"  ({last.span.source.path}:{last.span.line})" if last else ""
        where = f"{run.steps:>6}  at {heads:<{4 * len(model.tapes)}}"
        line = f"{where} {' > '.join(rules)}: {', '.join(effects) or 'nothing'}"
        click.echo(printable(line + place), err=to_stderr)


def _move_text(model: Model, moves: list[int]) -> str:
    """As the rules write it."""
    if len(moves) == 1:
        return f"move {moves[0]}"
    heads = zip(model.tapes, moves, strict=True)
    return "move " + ", ".join(f"{tape.name} by {move}" for tape, move in heads if move)
