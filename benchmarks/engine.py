"""The native engine on machines with a full table, against the plain C loop.

FTMDSL_BENCH_MACHINES may list more machine files, separated as in PATH.
"""

import os
import statistics
import time
import timeit
from collections.abc import Iterator
from pathlib import Path
from random import Random

import ftmdsl
from benchmarks import tables
from benchmarks.baselines import Ending, c_loop, in_steps_of_c, usage_of
from benchmarks.harness import ROUNDS, Row, speedup
from benchmarks.tables import chaotic_table, machine_of, random_table, table_of

UNIT = "x the C loop"
FLOOR = 0.8
LONG = 10**8


def measure() -> Iterator[Row]:
    yield from named_machines()
    yield from other_machines()
    yield from memory()
    yield from short_calls()


def named_machines() -> Iterator[Row]:
    for work, text, target in [
        ("5-state champion, to its halt", tables.CHAMPION, 40),
        ("Antihydra, 10^8 steps", tables.ANTIHYDRA, 100),
        ("binary counter, 10^8 steps", tables.COUNTER, 30),
    ]:
        yield Row(work, against_c(machine_of(table_of(text)), LONG), UNIT, at_least=target)
    bouncer = machine_of(table_of(tables.BOUNCER))
    ratios = in_steps_of_c(lambda: bouncer.start(engine="native").advance(10**12), rounds=3)
    yield Row("a bouncer, 10^12 steps", ratios, "steps of the C loop", at_most=10**9)


def other_machines() -> Iterator[Row]:
    random = Random(1)
    for kind, make, count in [("random", random_table, 200), ("chaotic", chaotic_table, 40)]:
        sizes = [
            (random.choice((2, 3, 4, 5, 6, 10, 30, 100)), random.choice((2, 3, 4, 8)))
            for _ in range(count)
        ]
        each = [against_c(machine_of(make(random, *size)), 10**7, rounds=3) for size in sizes]
        work = f"{count} {kind} machines, 10^7 steps"
        yield Row(f"{work}: all", [statistics.median(ratios) for ratios in each], UNIT)
        yield Row(f"{work}: the worst", min(each, key=statistics.median), UNIT, at_least=FLOOR)
    large = {"a chaotic machine of 4,888 states": machine_of(chaotic_table(random, 4888, 2))}
    for path in filter(None, os.environ.get("FTMDSL_BENCH_MACHINES", "").split(os.pathsep)):
        large[Path(path).name] = ftmdsl.load(path)
    for name, machine in large.items():
        yield Row(f"{name}, 10^8 steps", against_c(machine, LONG), UNIT, at_least=FLOOR)


def against_c(machine: ftmdsl.Machine, steps: int, rounds: int = ROUNDS) -> list[float]:
    """Each round is a new run, which remembers nothing. Both tables are made beforehand."""
    baseline = c_loop(machine.model)
    machine.start(engine="native")
    endings: set[Ending] = set()

    def ours() -> None:
        run = machine.start(engine="native")
        run.advance(steps)
        endings.add(Ending(run.steps, run.head))

    ratios = speedup(ours, lambda: endings.add(baseline(steps)), rounds)
    assert len(endings) == 1, f"the engine and the C loop disagree: {endings}"
    return ratios


def memory() -> Iterator[Row]:
    for name, text, power in [
        ("nothing but Python and ftmdsl", tables.ANTIHYDRA, 0),
        ("Antihydra", tables.ANTIHYDRA, 11),
        ("a bouncer", tables.BOUNCER, 12),
        ("a new cell every step", "1RA1RA", 18),
    ]:
        script = "from benchmarks.tables import machine_of, table_of\n"
        script += f"machine_of(table_of({text!r})).start(engine='native').advance(10**{power})"
        usage = usage_of("-c", script)
        yield Row(f"peak memory: {name}, 10^{power} steps", [usage.megabytes], "MB")


def short_calls() -> Iterator[Row]:
    run = machine_of(table_of(tables.CHAMPION)).start(engine="native")
    run.advance(10**7)
    state, cell, calls = run.state, run.cell(run.head), 10_000
    for work, call in [
        ("advance(1)", lambda: run.advance(1)),
        ("copy()", run.copy),
        ("cell(...)", lambda: run.cell(-5000)),
        ("track(...) of 1,000 cells", lambda: run.track("Sym", -1000, 0)),
        ("fault(...)", lambda: run.fault(state, cell, 0)),
    ]:
        times = timeit.repeat(call, timer=time.process_time, number=calls, repeat=ROUNDS)
        yield Row(f"{work}, 10^7 steps into the champion", [t / calls * 1e6 for t in times], "µs")
