"""A run under random noise: each step is a fault with the same chance, whatever came before.

The gaps between faults are drawn, so the engine leaps from one fault to the next.

When a hardened run ends
------------------------
A hardened machine never halts, and just after a fault its tape can decode to anything, even to a
halt. So when a look finds the simulated machine halted, a copy of the run is given V steps without
faults, as the theorem gives it before the result is read. If the copy has halted in the same state
and place, the answer is read from it. Otherwise the copy is dropped, and the noise goes on. So the
quiet steps repair the last fault, but never finish the computation.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from random import Random
from typing import NamedTuple

from ftmdsl.diagnostics import SourceError, Trap
from ftmdsl.engine.driving import make_stride
from ftmdsl.engine.machine import Run
from ftmdsl.faults.adversaries.generic import PLAIN, Attack
from ftmdsl.faults.adversaries.m1 import make_burst
from ftmdsl.faults.answer import breakdown, first_difference
from ftmdsl.faults.fault import Burst, StepOutput, own_output
from ftmdsl.faults.injection import check_adversary
from ftmdsl.runtime.simulation import TapeFull
from ftmdsl.runtime.tape_text import counted
from ftmdsl.tolerant.decoding import decode
from ftmdsl.tolerant.hardened import HardenedMachine

# A run is late once it has made this many times the steps of the run without faults.
PATIENCE = 10
_LEAST_STEPS = 1_000
# A hardened run is swamped after this many faults in a row with no room for a recovery between.
_MOST_CROWDED = 1_000
_REMEMBERED_OUTPUTS = 64
_FIRST_STRIDE = 2**16


class Noise(NamedTuple):
    rate: float  # the chance that a burst starts at a step
    adversary: str = "random"
    length: int = 1  # of a burst
    seed: int = 0

    def gaps(self) -> Iterator[int]:
        """The steps without a fault before each burst, drawn from the geometric law."""
        # A stream of its own, so that the faults fall on the same steps whatever they do. It
        # depends on the rate, or else a lucky seed would be lucky at every point of a sweep.
        random = Random(f"gaps {self.seed} {float(self.rate)}")
        # `log1p`, since 1 - rate would round a tiny rate away.
        scale = math.log1p(-self.rate) if self.rate < 1 else -math.inf
        while scale and (gap := math.log1p(-random.random()) / scale) < math.inf:
            yield math.floor(gap)


class Ending(NamedTuple):
    """`outcome` is right, wrong, trapped, late, swamped or runaway. None passes no verdict."""

    outcome: str | None
    detail: str

    @property
    def correct(self) -> bool | None:
        return None if self.outcome is None else self.outcome == "right"


class NoisyRun:
    def __init__(
        self,
        start: Run,
        noise: Noise,
        clean: Run | None,
        max_steps: int | None = None,
        tracer: Callable[[Run, int], None] | None = None,
    ) -> None:
        """With no `clean` run to compare with, it needs `max_steps`, and gets no verdict."""
        machine = start.machine
        check_adversary(noise.adversary, machine)
        self.run = start.copy()
        self.settled: Run | None = None  # the copy from which a hardened run's answer was read
        self.trap: Trap | None = None
        self.ending: Ending | None = None
        self.bursts = 0  # those that changed something
        self.on_burst: Callable[[Burst], None] = lambda burst: None
        self._geometry = machine.geometry if isinstance(machine, HardenedMachine) else None
        self.keeps_promise = self._geometry is not None
        self._noise, self._clean = noise, clean
        self._advance = partial(tracer, self.run) if tracer else None
        self._late_from = max(PATIENCE * clean.steps, _LEAST_STEPS) if clean else math.inf
        self._limit = self._late_from if max_steps is None else max_steps
        self._random = Random(f"faults {noise.seed} {float(noise.rate)}")
        self._gaps = noise.gaps()
        self._due = next(self._gaps, math.inf)
        self._memories: deque[StepOutput] = deque(maxlen=_REMEMBERED_OUTPUTS)
        self._burst_began = self._last_fault = -math.inf
        self._crowded = 0

    def finish(self) -> Ending:
        while not self.ending:
            self.stride()
        return self.ending

    def stride(self) -> None:
        """Ends the run, or makes a burst or some steps. Strides never depend on the clock."""
        run = self.run
        try:
            if ending := self._ending():
                self.ending = ending
            elif run.steps == self._due:
                self._burst()
            else:
                self._leap()
        except Trap as trap:
            self.trap, self.ending = trap, Ending("trapped", "it traps")
        except (TapeFull, SourceError):
            # A run has no other located error than a tape that has passed its limit.
            self.ending = Ending("runaway", "its tape has passed the limit")
        if self.ending and not self._clean:
            self.ending = self.ending._replace(outcome=None)

    def _ending(self) -> Ending | None:
        run = self.run
        if finished := self._finished():
            if failure := breakdown(finished):
                return Ending("trapped", failure)
            if self._clean and (difference := first_difference(finished, self._clean)):
                return Ending("wrong", difference)
            return Ending("right", "the same answer as without faults")
        if run.steps >= self._limit:
            if run.steps < self._late_from:
                return Ending(None, "the step limit came before the run had ended")
            assert self._clean
            needed = counted(self._clean.steps, "step")
            return Ending("late", f"it has not halted, and without faults it takes {needed}")
        if self._crowded >= _MOST_CROWDED:
            detail = f"{_MOST_CROWDED:,} faults in a row have left it no time to recover"
            return Ending("swamped", detail)
        return None

    def _finished(self) -> Run | None:
        """The run that holds the answer. See "When a hardened run ends"."""
        run, machine, geometry = self.run, self.run.machine, self._geometry
        if not geometry:
            return run if run.halted else None
        is_look = run.steps % geometry.shortest_period == 0 or run.steps >= self._limit
        if not is_look or not machine.has_finished(run):
            return None
        settled = run.copy()
        settled.advance(geometry.V)
        seen, later = (decode(geometry, each, range(0)) for each in (run, settled))
        if (seen.state, seen.head) == (later.state, later.head) and machine.has_finished(settled):
            self.settled = settled
        return self.settled

    def _leap(self) -> None:
        run, before = self.run, self.run.steps
        stop = int(min(self._due, self._limit, 2 * before + _FIRST_STRIDE))
        make_stride(run, stop - before, self._advance, run.machine.steps_between_looks())
        # Edited rules can halt, and need not do so at a look.
        if run.steps == before and (failure := breakdown(run)):
            self.ending = Ending("trapped", failure)

    def _burst(self) -> None:
        run, noise = self.run, self._noise
        attack = Attack(run, self._random, noise.length, list(self._memories))
        if noise.adversary == "replay":
            self._memories.append(own_output(run))
        if self._geometry:
            make_burst(noise.adversary, attack, self._geometry)
        else:
            PLAIN[noise.adversary](attack)
        self._due = run.steps + next(self._gaps, math.inf)
        burst = Burst(noise.adversary, "anywhere", tuple(attack.faults))
        self.bursts += burst.changes_something
        for fault in burst.faults:
            if fault.changes_something:
                self._note_spacing(fault.step)
        self.on_burst(burst)

    def _note_spacing(self, step: int) -> None:
        """Faults within β steps of each other are one burst, as far as the theorem goes."""
        if not (geometry := self._geometry):
            return
        gap, self._last_fault = step - self._last_fault, step
        if step - self._burst_began >= geometry.beta:
            self._burst_began = step
            self.keeps_promise &= gap >= geometry.V
            self._crowded = self._crowded + 1 if gap < geometry.recovery_steps else 0
