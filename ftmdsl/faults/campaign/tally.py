"""What a campaign has found so far. Tallies of parts add up, in any order, to the same whole."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ftmdsl.faults.fault import Burst
from ftmdsl.faults.judge import Relief


class Failure(NamedTuple):
    trial: int
    bursts: tuple[Burst, ...]
    condition: str
    step: int
    detail: str


@dataclass
class Tally:
    trials: int = 0
    bursts: Counter[str] = field(default_factory=Counter)  # by adversary
    aims: Counter[str] = field(default_factory=Counter)
    in_recovery: int = 0  # bursts inside a recovery that an old island set off
    failures: Counter[str] = field(default_factory=Counter)  # by the last burst's adversary
    conditions: Counter[str] = field(default_factory=Counter)
    first_failure: Failure | None = None
    reliefs: Counter[int] = field(default_factory=Counter)  # by recoveries, rounded up
    longest_relief: int = 0
    widest_relief: int = 0
    most_islands: int = 0  # in one colony, at the end of a trial
    reached: set[int] = field(default_factory=set)  # positions among the program's branches

    def count_burst(self, burst: Burst, in_recovery: bool = False) -> None:
        self.bursts[burst.adversary] += 1
        self.aims[burst.aim] += 1
        self.in_recovery += in_recovery

    def count_reliefs(self, reliefs: list[Relief], recovery_steps: int) -> None:
        for relief in reliefs:
            self.reliefs[math.ceil(relief.steps / recovery_steps)] += 1
            self.longest_relief = max(self.longest_relief, relief.steps)
            self.widest_relief = max(self.widest_relief, relief.extent)

    def count_failure(self, failure: Failure) -> None:
        self.failures[failure.bursts[-1].adversary if failure.bursts else "none"] += 1
        self.conditions[failure.condition] += 1
        self._keep_first(failure)

    def add(self, other: "Tally") -> None:
        self.trials += other.trials
        self.in_recovery += other.in_recovery
        for name in ("bursts", "aims", "failures", "conditions", "reliefs", "reached"):
            getattr(self, name).update(getattr(other, name))
        for name in ("longest_relief", "widest_relief", "most_islands"):
            setattr(self, name, max(getattr(self, name), getattr(other, name)))
        if other.first_failure:
            self._keep_first(other.first_failure)

    def _keep_first(self, failure: Failure) -> None:
        if self.first_failure is None or failure.trial < self.first_failure.trial:
            self.first_failure = failure
