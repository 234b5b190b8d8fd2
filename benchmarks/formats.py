"""A machine the size of Laconic's goldbach.tm2, and one ten times that, through each command.

The machines are made here. FTMDSL_BENCH_MACHINES adds real ones.
"""

import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import Row
from ftmdsl.backends import BACKENDS

STATES = 4_888
SCALE = 10
ROUNDS = 3
TARGET_SECONDS = 10
# Linear growth gives SCALE or less, and quadratic growth up to SCALE squared.
LINEAR = 1.5 * SCALE

COMMANDS = {
    "convert to .ftr": ["convert", "--to", "ftr"],
    "convert to YAML": ["convert", "--to", "yaml"],
    **{f"build --backend {name}": ["build", "--backend", name] for name in BACKENDS},
    "start natively": ["run", "--engine", "native", "--max-steps", "1000"],
}

# A process's peak memory starts from its parent's, so a small process must be the parent.
_METER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    memory: int


def laconic(states: int) -> str:
    chance = random.Random(states)
    lines = [f"States: {states}"]
    for state in range(states):
        lines.append(f"{'START ' * (state == 0)}write_code_for_state_{state}:")
        for symbol in "ab":
            target = f"write_code_for_state_{chance.randrange(states)}"
            lines.append(f"\t{symbol} -> {target}; {chance.choice('LR')}; {chance.choice('ab')}")
    return "\n".join(lines)


def cost(arguments: list[str], machine: Path) -> Cost:
    """Of the whole command, with nothing cached."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", _METER, sys.executable, "-m", "ftmdsl", *arguments, machine],
            cwd=folder,
            env={**os.environ, "FTMDSL_CACHE": folder},
            capture_output=True,
            check=True,
        )
    seconds, memory = done.stdout.split()
    return Cost(float(seconds), int(memory))


def measure() -> Iterator[Row]:
    real = [*map(Path, filter(None, os.environ.get("FTMDSL_BENCH_MACHINES", "").split(os.pathsep)))]
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.tm2"), Path(folder, "large.tm2")
        small.write_text(laconic(STATES))
        large.write_text(laconic(STATES * SCALE))
        for work, arguments in COMMANDS.items():
            for path in real:
                times = [cost(arguments, path.resolve()).seconds for _ in range(ROUNDS)]
                yield Row(f"{path.name}: {work}", times, "s", at_most=TARGET_SECONDS)
            costs = [cost(arguments, small) for _ in range(ROUNDS)]
            times = [each.seconds for each in costs]
            yield Row(f"{STATES:,} states: {work}", times, "s", at_most=TARGET_SECONDS)
            seconds, memory = cost(arguments, large)
            scaled = f"{SCALE} times the states: {work}"
            yield Row(scaled, [seconds / each for each in times], "x the time", at_most=LINEAR)
            yield Row(scaled, [memory / costs[0].memory], "x the memory", at_most=LINEAR)
