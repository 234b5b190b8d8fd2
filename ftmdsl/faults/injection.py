"""Puts bursts into a single run, at given steps or at random ones."""

from collections.abc import Callable
from itertools import islice, pairwise
from random import Random
from typing import NamedTuple

from ftmdsl.diagnostics import Error, UsageError
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.faults.adversaries.generic import PLAIN, Attack
from ftmdsl.faults.adversaries.m1 import make_burst
from ftmdsl.faults.conditions import beyond_promise
from ftmdsl.faults.fault import Burst, StepOutput, own_output
from ftmdsl.faults.judge import Judge
from ftmdsl.tolerant.hardened import HardenedMachine


class Schedule(NamedTuple):
    steps: tuple[int, ...] = ()  # a burst starts after this many steps
    gap: int | None = None  # random bursts come from one to two gaps apart
    adversary: str = "random"
    length: int | None = None  # by default the machine's beta, or 1
    seed: int = 0


def check_adversary(adversary: str, machine: Machine) -> None:
    if adversary not in PLAIN and not isinstance(machine, HardenedMachine):
        raise Error(f"the adversary `{adversary}` can attack only a hardened machine")


class Injector:
    def __init__(
        self, run: Run, schedule: Schedule, warn: Callable[[str], None] = lambda text: None
    ) -> None:
        """`warn` hears of the first burst that a hardened machine is not promised to survive."""
        machine = run.machine
        self._geometry = geometry = (
            machine.geometry if isinstance(machine, HardenedMachine) else None
        )
        check_adversary(schedule.adversary, machine)
        self._length = schedule.length or (geometry.beta if geometry else 1)
        for first, second in pairwise(sorted(schedule.steps)):
            if second - first < self._length:
                raise UsageError(f"the bursts at {first:,} and {second:,} would overlap")
        self.run = run
        self.bursts: list[Burst] = []
        self.keeps_promise = geometry is not None
        self.make_steps: Callable[[int], None] = run.advance
        self._judge: Judge | None = None
        self._schedule = schedule
        self._warn = warn
        self._random = Random(schedule.seed)
        self._scheduled = sorted(schedule.steps, reverse=True)
        self._random_step = self._random.randint(0, schedule.gap) if schedule.gap else None
        self._memories: list[StepOutput] = [own_output(run)]
        self._quiet_from = 0

    def go_through(self, judge: Judge) -> None:
        """Let the judge of this run see every step and burst."""
        self._judge, self.make_steps = judge, judge.wait

    @property
    def has_random_bursts(self) -> bool:
        return self._random_step is not None

    def steps_to_come(self) -> list[int]:
        return self._scheduled[::-1]

    def is_quiet(self) -> bool:
        """Whether a hardened machine can be decoded, with no scheduled burst still to come."""
        return not self._geometry or (not self._scheduled and self.run.steps >= self._quiet_from)

    def next_change(self) -> int | None:
        """The next step at which a burst starts, or the run becomes quiet."""
        due = self._next_burst()
        if self._quiet_from > self.run.steps and (due is None or self._quiet_from < due):
            return self._quiet_from
        return due

    def advance(self, steps: int) -> None:
        """Makes no step once the machine has finished. A burst may go past `steps`."""
        run, due = self.run, self._next_burst()
        if due is None or due > run.steps:
            self.make_steps(steps if due is None else min(steps, due - run.steps))
        elif steps and not run.halted and (self._scheduled or not run.machine.has_finished(run)):
            self._burst()

    def _next_burst(self) -> int | None:
        """A random burst gives way to a scheduled one that it would run into."""
        at_random = self._random_step
        if self._scheduled and (
            at_random is None or at_random + self._length > self._scheduled[-1]
        ):
            return self._scheduled[-1]
        return at_random

    def _burst(self) -> None:
        run, schedule, geometry, judge = self.run, self._schedule, self._geometry, self._judge
        if judge:
            judge.before_burst()
        attack = Attack(run, self._random, self._length, self._memories)
        now = own_output(run)
        if geometry:
            make_burst(schedule.adversary, attack, geometry)
            self._quiet_from = run.steps + geometry.V
        else:
            PLAIN[schedule.adversary](attack)
        if judge:
            judge.after_burst(attack.faults[0].step)
        self._memories.append(now)
        self.bursts.append(Burst(schedule.adversary, "anywhere", tuple(attack.faults)))
        self._check_promise()
        if self._scheduled and self._scheduled[-1] < run.steps:
            self._scheduled.pop()
        if schedule.gap:
            self._random_step = run.steps + self._random.randint(schedule.gap, 2 * schedule.gap)

    def _check_promise(self) -> None:
        if self._geometry and self.keeps_promise:
            real = (burst for burst in reversed(self.bursts) if burst.changes_something)
            if reason := beyond_promise(self._geometry, list(islice(real, 2))[::-1]):
                self.keeps_promise = False
                self._warn(reason)
