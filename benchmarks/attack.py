"""How fast a campaign judges bursts, and what hardening costs as beta and the machine grow."""

import time
from collections.abc import Iterator
from functools import partial
from random import Random

import ftmdsl
from benchmarks.harness import Row, seconds
from benchmarks.tables import chaotic_table, machine_of
from ftmdsl.faults.campaign.trials import BURSTS_PER_TRIAL, Plan
from ftmdsl.faults.target import Target
from ftmdsl.locations import data_folder
from ftmdsl.tolerant import RULE_FILES

TRIALS = 44
SIZES = [(1, 4), (2, 4), (8, 4), (1, 32), (1, 748), (2, 748)]  # beta, states besides the halt


def measure() -> Iterator[Row]:
    for name in ("classics/shuttle", "beavers/bb4"):
        plan = Plan(Target.of(ftmdsl.harden(ftmdsl.load(data_folder("rules") / f"{name}.ftr"))))
        plan.run(range(1))
        times = seconds(partial(plan.run, range(TRIALS)), rounds=3, clock=time.process_time)
        rates = [TRIALS * BURSTS_PER_TRIAL / each for each in times]
        yield Row(f"{name}, β = 1, judged bursts", rates, "a second a core", at_least=50)


def print_sizes() -> None:
    """The periods are timed by running them, not taken from the formula."""
    print("| variant | β | states | symbols | Q | V | longest period | bits a cell |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |")
    for variant in RULE_FILES:
        for beta, states in SIZES:
            table = chaotic_table(Random(0), states, 2)
            machine = machine_of(table)
            hardened = ftmdsl.harden(machine, beta, variant)
            bits = sum((len(values) - 1).bit_length() for values in hardened.cell_fields.values())
            m2 = (len(each) for each in (machine.state_fields["q"], *machine.cell_fields.values()))
            figures = beta, *m2, hardened.Q, hardened.V, longest_period(hardened), bits
            print(f"| {variant} | {' | '.join(f'{each:,}' for each in figures)} |", flush=True)


def longest_period(hardened: ftmdsl.HardenedMachine) -> int:
    run, geometry = hardened.start(), hardened.geometry
    while True:
        start, head = run.steps, run.head
        run.advance(geometry.shortest_period)
        while run.state["Sw"] != 1:
            run.advance(geometry.steps_over(hardened.Q))
        assert run.state["Addr"] == 0
        if run.head > head:
            return run.steps - start


if __name__ == "__main__":
    print_sizes()
