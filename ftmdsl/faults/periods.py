"""Counts the work periods that M1 really completes.

Decoding alone cannot show that M1 is alive. If M2 has halted, or goes round a cycle, then a frozen
M1 decodes to a configuration that M2 will also have later. So the judge follows M1's sweeps too.

A period ends when the sweep number starts again. It counts only if the head crossed the colony in
it, sweep after sweep, and the tape then holds the next step of M2. Of a period that a burst has
interrupted, only the end is asked for, since the burst may have forged the rest.
"""

from typing import NamedTuple

from ftmdsl.engine.machine import Run
from ftmdsl.tolerant.decoding import base_colony, read_code
from ftmdsl.tolerant.hardened import HardenedMachine


class _Scanned(NamedTuple):
    """What M2's next step depends on."""

    state: int
    head: int
    symbol: int


class PeriodCounter:
    def __init__(self, machine: HardenedMachine) -> None:
        self.completed = 0
        self.turns = 0  # changes of sweep since the last period that counted
        self._geometry = machine.geometry
        self._action = machine.simulated.action
        self.interrupt()

    def interrupt(self) -> None:
        """Forget the period under way."""
        self._sweep: int | None = None
        self._turned_at = 0
        self._crossed: frozenset[int] = frozenset()
        self._at_start: _Scanned | None = None

    def knows_of(self, sweep: int) -> bool:
        """If so, `observe` looks at no tape for as long as the sweep's number only goes up."""
        return sweep == self._sweep

    def observe(self, run: Run, sweep: int, head: int) -> bool:
        """Call this in every sweep, while its state can be believed. True if a period counts."""
        geometry, previous = self._geometry, self._sweep
        if sweep == previous:
            return False
        # Not a whole colony, because a turn may be seen some steps late.
        if previous is not None and abs(head - self._turned_at) >= geometry.Q // 3:
            self._crossed |= {previous}
        self._sweep, self._turned_at = sweep, head
        self.turns += 1
        if previous is None or previous < geometry.settle or sweep >= geometry.adopt:
            return False
        now = self._scanned(run)
        counts = self._at_start is None or self._has_worked(run, self._at_start, now)
        self._at_start, self._crossed = now, frozenset()
        if counts:
            self.completed += 1
            self.turns = 0
        return counts

    def _scanned(self, run: Run) -> _Scanned:
        base = base_colony(self._geometry, run.state_view, run.head)
        state = read_code(self._geometry, run, base, "State")
        return _Scanned(state, base, read_code(self._geometry, run, base, "Info"))

    def _has_worked(self, run: Run, before: _Scanned, after: _Scanned) -> bool:
        # A recovery can cut a sweep short, so half of the sweeps are enough.
        if len(self._crossed) < self._geometry.settle // 2:
            return False
        written = read_code(self._geometry, run, before.head, "Info")
        done = after.state, written, after.head - before.head
        return self._action(before.state, before.symbol) == done
