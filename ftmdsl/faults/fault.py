"""A fault, as the ways in which one step's output differs from the machine's own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ftmdsl.diagnostics import Error
from ftmdsl.engine.machine import Run
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.runtime.interface import by_name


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

    @property
    def changes_something(self) -> bool:
        return bool(self.state or self.cell or self.move is not None)


class Burst(NamedTuple):
    adversary: str
    aim: str
    faults: tuple[Fault, ...]

    @property
    def changes_something(self) -> bool:
        """An adversary may happen on the machine's own output. That is no burst to survive."""
        return any(fault.changes_something for fault in self.faults)


def own_output(run: Run) -> StepOutput:
    """What the next step would do. Where the machine halts or traps, that is nothing."""
    machine, core = run.machine, run.core
    if isinstance(core, NativeCore):
        # A step of a copy is far quicker than the evaluator on rules as large as the paper's.
        fork = core.copy()
        fork.advance(1)
        state, cell, move = fork.state, fork.cell(core.head), fork.head - core.head
    else:
        pair = core.state, core.cell(run.head)
        outcome = evaluator(machine.model).step(*pair)
        state, cell, move = outcome if isinstance(outcome, Transition) else (*pair, 0)
    return StepOutput(
        by_name(state, machine.state_fields), by_name(cell, machine.cell_fields), move
    )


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
