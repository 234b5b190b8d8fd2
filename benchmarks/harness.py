"""What every benchmark shares: repeated timing, and the rows that it reports.

A topic is a module `benchmarks/<topic>.py` whose `measure()` yields rows:

    def measure() -> Iterator[Row]:
        yield Row("the champion", speedup(ours, baseline), "x the C loop", at_least=20)
        yield Row("a build", seconds(build), "s", at_most=10)
        yield Row("the tape", [size], "MB")
"""

import resource
import statistics
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

Work: TypeAlias = Callable[[], object]
Clock: TypeAlias = Callable[[], float]

ROUNDS = 5


class Row(NamedTuple):
    """Its value is the median of the samples, and its spread their range."""

    work: str
    samples: Sequence[float]
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def value(self) -> float:
        return statistics.median(self.samples)

    @property
    def missed(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return too_low or (self.at_most is not None and self.value > self.at_most)


def cpu_time() -> float:
    """Of this process, and of those that it has started and waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(work: Work, clock: Clock = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def seconds(work: Work, rounds: int = ROUNDS, clock: Clock = time.perf_counter) -> list[float]:
    """Wall time by default, since the work may be in other processes."""
    return [timed(work, clock) for _ in range(rounds)]


def speedup(
    ours: Work, baseline: Work, rounds: int = ROUNDS, clock: Clock = time.process_time
) -> list[float]:
    """How many times faster `ours` is. The two take turns, so that a busy spell slows both.

    This process's CPU time by default: pass `time.perf_counter` for work in other processes.
    """
    return [timed(baseline, clock) / timed(ours, clock) for _ in range(rounds)]
