"""Starts a run of the simulated machine from a configuration that was decoded."""

from ftmdsl.engine.machine import Machine, Run
from ftmdsl.model.model import Values
from ftmdsl.tolerant.simulated import Configuration, Simulated


def resumed(machine: Machine, m2: Simulated, configuration: Configuration, engine: str) -> Run:
    """`machine` is the one that `m2` describes. The run's count of steps means nothing."""
    state, head, tape = configuration

    def cell(position: int) -> Values:
        return m2.symbol_values(tape.get(position, 0))

    # A run starts on cell 0, with no cells to its left. Faults write those, and carry the head.
    core = machine.core_on(engine, [cell(at) for at in range(max(tape, default=-1) + 1)])
    values = m2.state_values(state)
    for _ in range(-min([head, *tape])):
        core.fault(values, cell(core.head), -1)
    while core.head < head:
        core.fault(values, cell(core.head), 1)
    core.fault(values, cell(head), 0)
    return machine.run_class(machine, core)
