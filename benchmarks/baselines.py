"""What the project is measured against. Each runs from a blank tape for at most some steps."""

import ctypes
import itertools
import struct
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from benchmarks.harness import timed
from benchmarks.tables import CHAMPION, CHAMPION_STEPS, Table, machine_of, table_of
from ftmdsl.engine.native.toolchain import load_library
from ftmdsl.model.evaluate import Transition, all_values, tabulate
from ftmdsl.model.model import Model


class Ending(NamedTuple):
    steps: int
    head: int


Simulator: TypeAlias = Callable[[int], Ending]


def c_loop(model: Model) -> Simulator:
    """Compiled as the engine is, at -O2. For up to 256 symbols."""
    library = load_library(Path(__file__).with_name("baseline.c").read_text(encoding="utf-8"))
    cells = list(all_values(model.cell_fields))
    first = cells.index(model.blank)
    symbols = {cell: (n - first) % len(cells) for n, cell in enumerate(cells)}
    rows = {state: n * len(cells) for n, state in enumerate(all_values(model.state_fields))}
    entries = {
        rows[state] + symbols[cell]: (rows[outcome.state], symbols[outcome.cell], outcome.move)
        for state, cell, outcome in tabulate(model)
        if isinstance(outcome, Transition)
    }
    table = b"".join(struct.pack("iBb0i", *entries.get(n, (-1, 0, 0))) for n in range(model.pairs))

    def simulate(most: int) -> Ending:
        result = (ctypes.c_int64 * 2)()
        library.run(table, rows[model.start], ctypes.c_int64(most), result)
        return Ending(*result)

    return simulate


def c_steps_a_second() -> float:
    """Of CPU time, on the champion, just now. The machine's speed varies from minute to minute."""
    simulate = c_loop(machine_of(table_of(CHAMPION)).model)
    return CHAMPION_STEPS / timed(lambda: simulate(CHAMPION_STEPS), time.process_time)


def in_steps_of_c(work: Callable[[], object], rounds: int) -> list[float]:
    """How many steps the C loop makes in the CPU time that the work takes."""
    return [timed(work, time.process_time) * c_steps_a_second() for _ in range(rounds)]


class Usage(NamedTuple):
    output: str
    seconds: float  # of CPU time
    megabytes: float  # at the peak


# A process inherits its parent's peak memory, so it is started from a small one.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def usage_of(*arguments: str | Path) -> Usage:
    """Runs Python with those arguments, in a new process. For Linux."""
    line = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    output, _, figures = subprocess.check_output(line, text=True).rstrip().rpartition("\n")
    seconds, kibibytes = map(float, figures.split())
    return Usage(output, seconds, kibibytes * 1024 / 1e6)


def dict_loop(table: Table) -> Simulator:
    transitions = {
        (state, symbol): entry
        for state, row in enumerate(table)
        for symbol, entry in enumerate(row)
    }

    def simulate(most: int) -> Ending:
        tape: dict[int, int] = {}
        state = head = 0
        for steps in range(most):
            entry = transitions.get((state, tape.get(head, 0)))
            if entry is None:
                return Ending(steps, head)
            tape[head], move, state = entry
            head += move
        return Ending(most, head)

    return simulate


def automata_lib(table: Table) -> Callable[[int], int]:
    """Gives only the steps made, since its positions shift as its tape grows."""
    from automata.tm.dtm import DTM

    transitions: Any = {
        state: {
            str(symbol): (next_state, str(write), "R" if move > 0 else "L")
            for symbol, (write, move, next_state) in enumerate(row)
        }
        for state, row in enumerate(table)
    }
    symbols = set(transitions[0])
    machine = DTM(
        states={*transitions, len(table)},
        input_symbols=symbols - {"0"},
        tape_symbols=symbols,
        transitions=transitions,
        initial_state=0,
        blank_symbol="0",
        final_states={len(table)},
    )
    return lambda most: sum(
        1 for _ in itertools.islice(machine.read_input_stepwise(""), 1, most + 1)
    )
