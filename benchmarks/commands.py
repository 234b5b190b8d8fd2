"""`ftmdsl run` and `ftmdsl build` as a user waits for them: new processes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, cpu_time, seconds, timed
from ftmdsl.locations import data_folder

RULES = data_folder("rules")


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        yield start_up(Path(scratch))
        yield from builds(Path(scratch))


def start_up(cache: Path) -> Row:
    def run() -> None:
        python(cache, "-m", "ftmdsl", "run", RULES / "beavers" / "bb4.ftr")

    run()
    bare = partial(python, cache, "-c", "pass")
    # It is one thread that waits for nothing, so CPU time is what it takes on a quiet machine.
    delays = [timed(run, cpu_time) - timed(bare, cpu_time) for _ in range(15)]
    return Row("ftmdsl run, cache warm, over a bare Python start", delays, "s", at_most=0.2)


def builds(scratch: Path) -> Iterator[Row]:
    def build(folder: Path) -> None:
        python(folder / "cache", "-m", "ftmdsl", "build", RULES, "-o", folder / "generated")

    cold = seconds(lambda: build(Path(tempfile.mkdtemp(dir=scratch))), rounds=3)
    yield Row("ftmdsl build rules/, with no cache and no output", cold, "s", at_most=10)
    build(scratch)
    warm = seconds(lambda: build(scratch))
    yield Row("ftmdsl build rules/, with nothing changed", warm, "s", at_most=1)


def python(cache: Path, *arguments: str | Path) -> None:
    environment = {**os.environ, "FTMDSL_CACHE": str(cache)}
    # An installed package has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
