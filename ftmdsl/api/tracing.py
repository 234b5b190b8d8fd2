"""The lines of `run --trace`: each step, with the rules that fired."""

from ftmdsl.api.result import Transcript
from ftmdsl.engine.machine import Run
from ftmdsl.engine.reading import scanned
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.field import show
from ftmdsl.model.model import Call, Model


def trace_steps(out: Transcript, run: Run, steps: int) -> None:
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
        out.trace(line + place)


def _move_text(model: Model, moves: list[int]) -> str:
    """As the rules write it."""
    if len(moves) == 1:
        return f"move {moves[0]}"
    heads = zip(model.tapes, moves, strict=True)
    return "move " + ", ".join(f"{tape.name} by {move}" for tape, move in heads if move)
