"""What a second level of hardening costs, and which bursts it survives that one level does not.

    python -m benchmarks.levels

It makes the first step of the 2-state busy beaver through both levels, which takes some minutes.
At evenly spread moments on the way, copies of the run are struck by bursts far longer than β = 1.

To follow a copy to its halt would take hours. So it is run for as long as the inner level needs for
a stride and a zig. If the outer level is then back in normal mode, the inner machine is decoded and
runs on alone. That overlooks damage to the outer level which has not shown by then.
"""

import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any

import click

import ftmdsl
from ftmdsl import HardenedMachine, Run
from ftmdsl.faults.fault import own_output
from ftmdsl.tolerant.health import inspect

MACHINE = "1RB1LB_1LA1RZ"
_INNER_STEPS = 64


def _random_values(fields: Any, random: Random) -> dict[str, Any]:
    return {name: random.choice(values) for name, values in fields.items()}


def wrong_data(length: int, run: Run, random: Random) -> None:
    """The machine goes its own way, but writes the same wrong symbols and states on every cell."""
    cell = _random_values(run.machine.cell_fields, random)
    data = {name: value for name, value in cell.items() if "Info" in name or "State" in name}
    for _ in range(length):
        state, cell, move = own_output(run)
        run.fault(state, cell | data, move)


def scramble(length: int, run: Run, random: Random) -> None:
    """Every state, cell and move is random."""
    for _ in range(length):
        fields = run.machine.state_fields, run.machine.cell_fields
        state, cell = (_random_values(each, random) for each in fields)
        run.fault(state, cell, random.choice((-1, 0, 1)))


def scratch(length: int, run: Run, random: Random) -> None:
    """The head is dragged one way, and leaves the same random cell everywhere."""
    fields = run.machine.state_fields, run.machine.cell_fields
    state, cell = (_random_values(each, random) for each in fields)
    move = random.choice((-1, 1))
    for _ in range(length):
        run.fault(state, cell, move)


BURSTS: dict[str, Callable[[Run, Random], None]] = {
    "scramble, 100 steps": partial(scramble, 100),
    "scratch, 100 steps": partial(scratch, 100),
    "scratch, 700 steps": partial(scratch, 700),
    "wrong data, 3,000 steps": partial(wrong_data, 3_000),
}


def answer(run: Run) -> object:
    """Of a run of one level, well after the beaver's six steps."""
    machine = run.machine
    assert isinstance(machine, HardenedMachine)
    run.advance(20 * machine.V)
    return machine.report(run) | {"steps": None, "result": None}


def answer_through_both(run: Run) -> object:
    machine = run.machine
    assert isinstance(machine, HardenedMachine)
    run.advance(_INNER_STEPS * machine.geometry.longest_period)
    if not inspect(machine.geometry, run, reach=0).head_is_free:
        return None
    return answer(machine.decode(run).as_run("native"))


@click.command(help=__doc__.splitlines()[0])
@click.option("--trials", default=20, show_default=True, help="For each kind of burst.")
def main(trials: int) -> None:
    one = ftmdsl.harden(MACHINE)
    two = ftmdsl.harden(one)
    random, right = Random(0), answer(one.start())
    inner, outer, seconds = one.start(), two.start(), 0.0
    step_is_made = one.geometry.steps_over(one.Q) * (one.geometry.adopt - 1)
    survived: Counter[tuple[str, int]] = Counter()
    for trial in range(1, trials + 1):
        # The outer level is kept in step with the inner, one work period for each of its steps.
        steps = 0
        while inner.steps < step_is_made * trial // trials:
            before = inner.head
            inner.advance(1)
            steps += two.geometry.period(inner.head - before)
        started = time.process_time()
        outer.advance(steps)
        seconds += time.process_time() - started
        assert (two.decode(outer).state, two.decode(outer).head) == (inner.state, inner.head)
        for name, burst in BURSTS.items():
            for level, run, judge in (1, inner, answer), (2, outer, answer_through_both):
                struck = run.copy()
                struck.advance(random.randrange(one.geometry.shortest_period) * (level - 1))
                burst(struck, random)
                survived[name, level] += judge(struck) == right
        click.echo(f"{trial} of {trials}: {dict(survived)}", err=True)
    click.echo(f"{outer.steps:,} steps in {seconds:.0f} s, for {inner.steps:,} of the inner level")
    click.echo(f"they decode to {two.decode(outer).decode().state}")
    for name, machine in ("one level", one), ("two levels", two):
        bits = sum((len(each) - 1).bit_length() for each in machine.cell_fields.values())
        click.echo(f"{name}: {len(machine.cell_fields)} fields and {bits} bits a cell")
    for name in BURSTS:
        click.echo(f"{name}: one level {survived[name, 1]}, two {survived[name, 2]}, of {trials}")


if __name__ == "__main__":
    main()
