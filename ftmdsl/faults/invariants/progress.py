"""How far the simulation has come, and the tape that goes with that.

This restates rules/m1/proofs/health.ftr under the same names, and that file explains them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from ftmdsl.faults.invariants.terms import CORE, Moment, overlap, run_of, within
from ftmdsl.tolerant.geometry import Geometry, Role, direction

FIRST_SWEEP = 1


def zigging(state: Mapping[str, Any]) -> bool:
    return bool(state["ZigDepth"] > 0 or state["ZigDir"] > 0)


def unwritten_address(state: Mapping[str, Any]) -> int:
    return int(state["Addr"] + (direction(state["Sw"]) if zigging(state) else 0))


def claimed(geometry: Geometry, now: Moment) -> Progress:
    """What a state in normal mode says, true or not."""
    state = now.state
    base = now.head + direction(state["Sw"]) * state["ZigDepth"] - state["Addr"]
    drift = state["Drift"]
    return Progress(geometry, base, state["Sw"], unwritten_address(state), drift, drift)


@dataclass(frozen=True)
class Progress:
    geometry: Geometry = field(repr=False)
    base: int  # the position of the base colony's first cell
    sweep: int
    addr: int  # the first that this sweep has not written yet
    was: int  # the drift of the work period before
    will: int  # the drift that this one adopts
    time: int = 0  # the step of M2 that this work period makes

    @property
    def heading(self) -> int:
        return direction(self.sweep)

    @property
    def front(self) -> int:
        return self.base + self.addr

    @property
    def drift(self) -> int:
        return self.was if self.sweep < self.geometry.adopt else self.will

    @property
    def neighbour(self) -> int:
        return self.base + self.will * self.geometry.Q

    @property
    def addresses(self) -> range:
        """Those that the sweep covers, in its order."""
        return self.geometry.swept(self.sweep, self.will)

    @property
    def cells_done(self) -> int:
        return (self.addr - self.addresses[0]) * self.heading

    @property
    def cells_to_do(self) -> int:
        return len(self.addresses) - self.cells_done

    @property
    def passed(self) -> range:
        """The positions that this sweep has written."""
        return run_of(self.base + self.addresses[0], self.cells_done, self.heading)

    @property
    def next_sweep(self) -> int:
        return FIRST_SWEEP if self.sweep == self.geometry.last(self.will) else self.sweep + 1

    @property
    def is_possible(self) -> bool:
        is_in_period = self.sweep <= self.geometry.last(self.will)
        return is_in_period and self.cells_done >= 0 and self.cells_to_do >= 0

    def after_cells(self, count: int) -> Progress:
        return replace(self, addr=self.addresses[0] + self.heading * count)

    def sequel(self) -> Progress:
        """The start of the next sweep."""
        return self.taken_up(self.next_sweep, 0).after_cells(0)

    def taken_up(self, sweep: int, addr: int) -> Progress:
        """The lemmas' `now`: what a state claims, if it is within a sweep or so of this."""
        geometry, here = self.geometry, replace(self, sweep=sweep, addr=addr)
        if sweep == FIRST_SWEEP and self.sweep > geometry.adopt:
            return replace(here, base=self.neighbour, was=self.will, time=self.time + 1)
        if sweep == geometry.last_right and self.sweep == FIRST_SWEEP:
            return replace(here, base=self.base - geometry.Q, was=1, will=1, time=self.time - 1)
        return here

    def is_followed(self, now: Moment) -> bool:
        """The lemmas' `follows`: the head is free."""
        state, geometry = now.state, self.geometry
        zig_is_due = self.cells_done > 0 and self.cells_done % geometry.stride == 0
        return bool(
            not now.recovering
            and state["Sw"] == self.sweep
            and (state["Drift"] == self.drift or self.sweep == geometry.adopt)
            and unwritten_address(state) == self.addr
            and now.head == self.base + state["Addr"] - self.heading * state["ZigDepth"]
            and (zig_is_due if zigging(state) else self.cells_to_do > 0)
            and not (state["ZigDir"] > 0 and state["ZigDepth"] == geometry.Z - 1)
        )

    def proper(self, position: int) -> Role:
        geometry, addr = self.geometry, position - self.base
        if (self.addr - addr) * self.heading > 0:
            return geometry.behind(self.sweep, self.drift, addr)
        drift = self.was if self.sweep <= geometry.adopt else self.will
        return geometry.ahead(self.sweep, drift, addr)

    def wrong_cores(self, now: Moment, cells: range, any_drift_in_base: bool = False) -> list[int]:
        """The cells that lack their proper Core. An outer cell may be blank."""
        size, wrong = self.geometry.Q, []
        # Between two of these borders, only the address changes from cell to cell.
        borders = {cells.start, cells.stop, self.front, self.front + 1}
        borders.update(range(cells.start + (self.base - cells.start) % size, cells.stop, size))
        for start, stop in pairwise(sorted(x for x in borders if cells.start <= x <= cells.stop)):
            role, part = self.proper(start), range(start, stop)
            addrs, sweeps, drifts = (now.track(name, cells)[within(cells, part)] for name in CORE)
            if any_drift_in_base and overlap(part, range(self.base, self.base + size)):
                drifts = [role.drift] * len(part)
            count, is_outer = len(part), self.geometry.is_outer(role)
            wanted = list(range(role.addr, role.addr + count)), [role.sweep] * count
            if (addrs, sweeps) == wanted and drifts == [role.drift] * count:
                continue
            wrong += [
                x
                for x, addr, sweep, drift in zip(part, addrs, sweeps, drifts, strict=True)
                if not (is_outer and sweep is None) and (addr - x + start, sweep, drift) != role
            ]
        return wrong

    def unacceptable(self, now: Moment, cells: range) -> set[int]:
        """The cells at which a sweep must alarm."""
        wrong = self.wrong_cores(now, cells, self.sweep == self.geometry.adopt)
        marks = now.track("Rec.Sw", cells)
        if marks.count(None) < len(marks):
            wrong += [x for x, mark in zip(cells, marks, strict=True) if mark is not None]
        return set(wrong)

    def advance_to(self, other: Progress) -> int:
        """In cells of sweeping, if their sweeps are the same or adjacent."""
        if other.sweep == self.sweep:
            return other.cells_done - self.cells_done
        if other.sweep == self.next_sweep:
            return self.cells_to_do + other.cells_done
        return -self.cells_done - other.cells_to_do

    def may_lead_to(self, other: Progress) -> bool:
        """The lemmas' `may_follow`."""
        geometry = self.geometry
        if other.sweep in (self.sweep, self.next_sweep):
            return True
        if self.sweep == FIRST_SWEEP:
            return other.sweep == geometry.last_right and self.was == 1
        transfer = geometry.extend_right if self.will > 0 else geometry.extend_left
        return self.will != 0 and other.sweep == transfer == self.sweep - 1

    def is_near_border(self, distance: int) -> bool:
        return min(abs(self.addr - n * self.geometry.Q) for n in (-1, 0, 1, 2)) <= distance

    def may_resume_at(self, other: Progress, damage: int, noise: int) -> bool:
        """The lemmas' `resumed_near`."""
        is_computing, distance = self.sweep <= self.geometry.settle, abs(self.advance_to(other))
        has_gone_back = self.sweep == FIRST_SWEEP and other.sweep == self.geometry.last_right
        if not self.may_lead_to(other) or (has_gone_back and other.cells_to_do > damage):
            return False
        if is_computing and other.sweep == self.next_sweep and other.cells_done > 0:
            return False
        if is_computing and self.sweep > FIRST_SWEEP and self.cells_done + damage < noise:
            return other.sweep == self.sweep and other.cells_done == 0
        if self.is_near_border(noise + damage):
            return distance <= 2 * noise + 3 * damage
        return other.sweep == self.sweep and distance <= damage
