"""A fault, as the ways in which one step's output differs from the machine's own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ftmdsl.diagnostics import Error, Trap
from ftmdsl.engine.machine import Run
from ftmdsl.model.domain import Value


class StepOutput(NamedTuple):
    """The whole output of a step."""

    state: dict[str, Any]
    cell: dict[str, Any]
    move: int


class Fault(NamedTuple):
    step: int  # how many steps the run has made before this one
    state: Mapping[str, Value]
    cell: Mapping[str, Value]
    move: int | None  # None for the machine's own move


class Burst(NamedTuple):
    adversary: str
    aim: str
    faults: tuple[Fault, ...]


def own_output(run: Run) -> StepOutput:
    """What the next step would do. Where the machine halts or traps, that is nothing."""
    state, cell = run.state, run.cell(run.head)
    try:
        return StepOutput(*(run.machine.step(state, cell) or (state, cell, 0)))
    except Trap:
        return StepOutput(state, cell, 0)


def strike(run: Run, output: StepOutput, own: StepOutput) -> Fault:
    """Make one step with that output, and say how it differs from the machine's own."""
    fault = Fault(
        run.steps,
        {name: value for name, value in output.state.items() if value != own.state[name]},
        {name: value for name, value in output.cell.items() if value != own.cell[name]},
        None if output.move == own.move else output.move,
    )
    run.fault(*output)
    return fault


def apply_fault(run: Run, fault: Fault) -> None:
    """Make the faulty step now. The caller has brought the run to `fault.step`."""
    own = own_output(run)
    move = own.move if fault.move is None else fault.move
    try:
        run.fault({**own.state, **fault.state}, {**own.cell, **fault.cell}, move)
    except ValueError as error:
        raise Error(
            f"the fault at step {fault.step:,} does not fit this machine: {error}"
        ) from None
