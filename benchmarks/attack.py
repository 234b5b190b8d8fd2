"""How fast a campaign judges bursts, and what hardening costs as beta and the machine grow.

If FTMDSL_BENCH_RELEASE names a folder with the source of version 0.1.0, the two take turns.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from random import Random

import ftmdsl
from benchmarks.harness import ROUNDS, Row
from benchmarks.tables import chaotic_table, machine_of
from ftmdsl.locations import PACKAGE, data_folder
from ftmdsl.tolerant import RULE_FILES

TRIALS = 44  # in a round
SIZES = [(1, 4), (2, 4), (8, 4), (1, 32), (1, 748), (2, 748)]  # beta, states besides the halt


def measure() -> Iterator[Row]:
    release = os.environ.get("FTMDSL_BENCH_RELEASE")
    folders = [PACKAGE.parent, *([Path(release)] if release else [])]
    for name in ("classics/shuttle", "beavers/bb4"):
        with ExitStack() as stack:
            machine = data_folder("rules") / f"{name}.ftr"
            sides = [stack.enter_context(campaign(folder, machine)) for folder in folders]
            # No trial comes twice, since the second time the memo would know its every leap.
            rounds = [range(n * TRIALS, (n + 1) * TRIALS) for n in range(ROUNDS)]
            rates = [[rate(trials) for rate in sides] for trials in rounds]
        work = f"{name}, β = 1, judged bursts"
        yield Row(work, [each[0] for each in rates], "a second a core")
        if release:
            yield Row(work, [ours / old for ours, old in rates], "x version 0.1.0", at_least=3)


@contextmanager
def campaign(folder: Path, machine: Path) -> Iterator[Callable[[range], float]]:
    """On the version in that folder. Gives a function from trials to their bursts a CPU second."""
    line = [sys.executable, str(Path(__file__).with_name("campaign_worker.py")), str(machine)]
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    pipe = subprocess.PIPE
    with subprocess.Popen(line, stdin=pipe, stdout=pipe, env=environment, text=True) as worker:

        def rate(trials: range) -> float:
            assert worker.stdin and worker.stdout
            print(trials.start, trials.stop, file=worker.stdin, flush=True)
            bursts, seconds = map(float, worker.stdout.readline().split())
            return bursts / seconds

        rate(range(-1, 0))  # This compiles the rules.
        yield rate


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
