"""A single run under bursts, as `ftmdsl run` makes it, with the judge that suits its machine.

A hardened machine is judged as it goes, and the run ends at the first condition that it breaks.
Otherwise a machine that had died would be waited on for ever. A bare one is judged at the end.
"""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial

from ftmdsl.engine.machine import Machine, Run
from ftmdsl.faults.bare import judge_bare
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.injection import Injector
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.target import Arena
from ftmdsl.model.domain import Value
from ftmdsl.terminal import immediate_interrupt
from ftmdsl.tolerant.hardened import HardenedMachine


class JudgedRun:
    def __init__(
        self,
        machine: Machine,
        symbols: Sequence[Value],
        engine: str,
        make_injector: Callable[[Run], Injector],
        tracer: Callable[[Run, int], None] | None,
    ) -> None:
        """A tracer, if there is one, makes every step of the run that is not a fault."""
        self.symbols = symbols
        self.broken: Broken | None = None
        self._judge = None
        self._is_traced = tracer is not None
        if isinstance(machine, HardenedMachine):
            arena = Arena(machine, symbols, engine)
            self._judge = judge = Judge(arena, may_look_away=not tracer)
            if tracer:
                most = arena.sampling_steps
                judge.advance_to_event = lambda run, steps: tracer(run, min(steps, most))
            self.run = judge.run
            self.injector = make_injector(self.run)
            self.injector.go_through(judge)
        else:
            self._start = machine.start(symbols, engine)
            self.run = self._start.copy()
            self.injector = make_injector(self.run)
            if tracer:
                self.injector.make_steps = partial(tracer, self.run)

    @property
    def looked_away_at(self) -> int | None:
        return self._judge.looked_away_at if self._judge else None

    def advance(self, steps: int) -> None:
        """Makes no step once a condition is broken. May raise Trap."""
        if self.broken:
            return
        # A burst or a traced step must not be cut in two, and neither takes long.
        change = self.injector.next_change()
        is_plain = not self._is_traced and (change is None or change > self.run.steps)
        try:
            with immediate_interrupt() if is_plain and self.run.is_interruptible else nullcontext():
                self.injector.advance(steps)
        except Broken as broken:
            self.broken = broken
            if broken.condition == "total":
                self.run.advance(1)  # A trap is then reported as in any run.

    def verdict(self) -> Broken | None:
        """This makes whatever further steps the judge needs."""
        if self.broken:
            return self.broken
        try:
            if self._judge:
                self._judge.advance_to_event = self._judge.arena.advance_to_event
                self._judge.finish()
            else:
                judge_bare(self._start, self.run, self.injector.bursts)
        except Broken as broken:
            return broken
        return None
