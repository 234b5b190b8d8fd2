"""One line for each step of a run, with the rules that fired."""

import click

from ftmdsl.diagnostics import printable
from ftmdsl.engine.machine import Run
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.field import show
from ftmdsl.model.model import Call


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
