"""Judges a machine that has not been hardened, by the same standard as one that has."""

from functools import lru_cache
from typing import Any

from ftmdsl.diagnostics import Trap
from ftmdsl.engine.machine import Run
from ftmdsl.faults.judge import Broken
from ftmdsl.faults.target import Target
from ftmdsl.runtime.tape_text import trim

# Bursts fall within this many steps of the start, and the verdict as many steps later.
HORIZON = 500


def configuration(run: Run) -> tuple[Any, ...]:
    cells = [run.core.cell(position) for position in run.core.extent()]
    tape, start = trim(cells, run.core.extent().start, run.machine.model.blank)
    return run.core.state, run.head, start, *tape


@lru_cache(maxsize=4)
def trajectory(target: Target) -> dict[tuple[Any, ...], int]:
    """The last step, up to well past the horizon, at which each configuration is met."""
    run = target.start()
    steps = {configuration(run): 0}
    while run.steps < 4 * HORIZON and not run.halted:
        run.advance(1)
        steps[configuration(run)] = run.steps
    return steps


def judge_bare(target: Target, run: Run, burst_step: int) -> None:
    """Let the run go on after a burst, and raise Broken unless it is back on course."""
    try:
        run.advance(HORIZON)
    except Trap as trap:
        raise Broken("total", run.steps, trap.diagnostics[0].message) from None
    step = trajectory(target).get(configuration(run))
    if step is None:
        raise Broken("trajectory", run.steps, "the burst has put it off course")
    if step <= burst_step and not run.halted:
        raise Broken("progress", run.steps, f"it is back at its step {step}")
