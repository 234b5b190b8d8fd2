"""Bursts for a single run, at given steps or at random, with no judge."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from ftmdsl.diagnostics import Error
from ftmdsl.engine.machine import Run
from ftmdsl.faults.adversaries.generic import PLAIN, Attack
from ftmdsl.faults.adversaries.m1 import make_burst
from ftmdsl.faults.fault import Burst, StepOutput, own_output
from ftmdsl.tolerant.hardened import HardenedMachine


class Schedule(NamedTuple):
    steps: tuple[int, ...] = ()  # a burst starts after this many steps
    gap: int | None = None  # random bursts come from one to two gaps apart
    adversary: str = "random"
    length: int | None = None  # by default the machine's beta, or 1
    seed: int = 0


class Injector:
    def __init__(
        self, run: Run, schedule: Schedule, advance: Callable[[int], None] | None = None
    ) -> None:
        machine = run.machine
        self._geometry = machine.geometry if isinstance(machine, HardenedMachine) else None
        if self._geometry is None and schedule.adversary not in PLAIN:
            raise Error(f"the adversary `{schedule.adversary}` can attack only a hardened machine")
        self.run = run
        self.bursts: list[Burst] = []
        self._schedule = schedule
        self._advance = advance or run.advance
        self._random = Random(schedule.seed)
        self._scheduled = sorted(set(schedule.steps), reverse=True)
        self._random_step = self._random.randint(0, schedule.gap) if schedule.gap else None
        self._memories: list[StepOutput] = [own_output(run)]
        self._quiet_from = 0

    def is_quiet(self) -> bool:
        """Whether a hardened machine can be decoded, with no scheduled burst still to come."""
        return not self._geometry or (not self._scheduled and self.run.steps >= self._quiet_from)

    def advance(self, steps: int) -> None:
        """Makes no step once the machine has finished. A burst may go past `steps`."""
        run = self.run
        coming = [
            *self._scheduled[-1:],
            *([] if self._random_step is None else [self._random_step]),
        ]
        due = min(coming, default=run.steps + steps) - run.steps
        if due > 0:
            self._advance(min(due, steps))
        elif steps and not (run.halted or (not self._scheduled and run.machine.has_finished(run))):
            self._burst()

    def _burst(self) -> None:
        run, schedule, geometry = self.run, self._schedule, self._geometry
        length = schedule.length or (geometry.beta if geometry else 1)
        attack = Attack(run, self._random, length, self._memories)
        now = own_output(run)
        if geometry:
            make_burst(schedule.adversary, attack, geometry)
            self._quiet_from = run.steps + geometry.V
        else:
            PLAIN[schedule.adversary](attack)
        self._memories.append(now)
        self.bursts.append(Burst(schedule.adversary, "anywhere", tuple(attack.faults)))
        self._scheduled = [step for step in self._scheduled if step >= run.steps]
        if schedule.gap:
            self._random_step = run.steps + self._random.randint(schedule.gap, 2 * schedule.gap)
