"""The paper's machine, natively, against the plain C loop on the 5-state champion."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import ftmdsl
from benchmarks.baselines import Usage, c_loop, c_steps_a_second, usage_of
from benchmarks.harness import Row, speedup
from benchmarks.tables import CHAMPION, machine_of, table_of
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.library import Tuning
from ftmdsl.locations import data_folder

PLAIN_STEPS = 4 * 10**7
# Each with the ones that it leaves.
MACHINES = {
    "the 5-state champion": (CHAMPION, 4_098),
    "the 2-state, 4-symbol champion": ("1RB2LA1RA1RA_1LB1LA3RB1RZ", 2_050),
}
# Bursts come one to two gaps apart, so about 1,000 fall in the champion's 8.7 * 10^12 steps.
GAP = 5_800_000_000


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for name, (text, ones) in MACHINES.items():
            usage_of("-m", "ftmdsl", "harden", text, "-o", Path(folder, text))
            yield from whole_runs(name, Path(folder, text, "main.ftr"), ones)
        yield from under_bursts(Path(folder, CHAMPION, "main.ftr"))
    for path in sorted((data_folder("rules") / "hardened").glob("*.ftr")):
        ratios = plain_steps(ftmdsl.load(path, beta=1))
        yield Row(f"{path.stem}, β = 1, steps without leaps", ratios, "x the C loop")


def run(path: Path, *options: str) -> Usage:
    return usage_of("-m", "ftmdsl", "run", path, "--json", *options)


def whole_runs(name: str, path: Path, ones: int) -> Iterator[Row]:
    """The first run only compiles."""
    assert json.loads(run(path).output)["nonblank"] == ones
    rounds = [(run(path), c_steps_a_second()) for _ in range(3)]
    steps = [usage.seconds * speed for usage, speed in rounds]
    yield Row(f"ftmdsl run of {name}", steps, "steps of the C loop", at_most=5 * 10**8)
    yield Row("its peak memory", [usage.megabytes for usage, _ in rounds], "MB", at_most=300)


def under_bursts(path: Path) -> Iterator[Row]:
    run(path, "--fault-at=1", "--max-steps=2")
    quiet, struck = run(path), run(path, f"--fault-gap={GAP}")
    right, found = json.loads(quiet.output), json.loads(struck.output)
    assert (found["tape"], found["broken"]) == (right["tape"], None)
    work = f"the 5-state champion under {found['bursts']:,} judged bursts"
    yield Row(work, [struck.seconds], "s", at_most=60)


def plain_steps(machine: ftmdsl.Machine) -> list[float]:
    """The speed of compiled rules, at which recoveries are made. The run rests all the time."""
    baseline = c_loop(machine_of(table_of(CHAMPION)).model)
    started = machine.start(engine="native").core
    assert isinstance(started, NativeCore)
    tape, resting = machine.starting_tape([]), Tuning(32, 2**17, stake=0, rest_steps=2**50)

    def ours() -> None:
        core = NativeCore(started.program, tape, resting)
        core.advance(PLAIN_STEPS)
        assert core.steps == PLAIN_STEPS

    return speedup(ours, lambda: baseline(PLAIN_STEPS), rounds=3)
