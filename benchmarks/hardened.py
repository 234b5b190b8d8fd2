"""The paper's machine, natively, against the plain C loop on the 5-state champion."""

from collections.abc import Iterator

import ftmdsl
from benchmarks.baselines import c_loop
from benchmarks.harness import Row, speedup
from benchmarks.tables import CHAMPION, machine_of, table_of
from ftmdsl.locations import data_folder

STEPS = 4 * 10**7


def measure() -> Iterator[Row]:
    for path in sorted((data_folder("rules") / "hardened").glob("*.ftr")):
        ratios = against_c(ftmdsl.load(path, beta=1))
        yield Row(f"{path.stem}, β = 1, steps a second", ratios, "x the C loop", at_least=1 / 3)


def against_c(machine: ftmdsl.Machine) -> list[float]:
    baseline = c_loop(machine_of(table_of(CHAMPION)).model)
    machine.start(engine="native")

    def ours() -> None:
        run = machine.start(engine="native")
        run.advance(STEPS)
        assert run.steps == STEPS

    return speedup(ours, lambda: baseline(STEPS))
