"""M1's sizes and times, and what its tape should hold.

This repeats colonies.ftr on purpose: a judge that asked the rules would share their mistakes.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from ftmdsl.tolerant.coding import Coding

# Relief comes within this many recoveries, by the lemma `disturbed_recovery`. The paper says 3.
RELIEF_RECOVERIES = 5
STAGES = (
    *("Approach", "LocateVote", "LocateCount", "Seed", "MarkLeft", "MarkRight"),
    *("Vote1", "Count1", "Compare1", "Plan1", "Vote2", "Count2", "Compare2", "Plan2"),
    *("Mop1", "Cross", "Mop2"),
)


class Role(NamedTuple):
    """The paper's Core."""

    addr: int
    sweep: int
    drift: int


def direction(sweep: int) -> int:
    return 1 if sweep % 2 else -1


class Geometry:
    """Made from the constants of a compiled M1, whose names it follows."""

    def __init__(self, constants: Mapping[str, Any], coding: Coding) -> None:
        self.coding = coding
        self.beta: int = constants["beta"]
        self.Q: int = constants["Q"]
        self.E: int = constants["E"]
        self.Z: int = constants["Z"]
        self.stride: int = constants["Stride"]
        self.rec_z: int = constants["RecZ"]
        self.rec_stride: int = constants["RecStride"]
        self.locate_reach: int = constants["LocateReach"]
        self.adopt: int = constants["Adopt"]
        self.settle: int = constants["Settle"]
        self.extend_right: int = constants["TfSt"]
        self.extend_left: int = constants["ExtendLeft"]
        self.last_left: int = constants["LastLeft"]
        self.last_right: int = constants["LastRight"]
        self.pieces: int = constants["Pieces"]
        self.code_zone = range(constants["CodeMargin"], self.Q - constants["CodeMargin"])
        first, spacing = constants["FirstCopy"], constants["Spacing"]
        self.copies = range(first, first + constants["Copies"] * spacing, spacing)
        self.program = self.code_zone[: constants.get("ProgramSize", 0)]
        self.stage: dict[str, int] = {name: constants[name] for name in STAGES}

    def steps_over(self, cells: int) -> int:
        """A sweep's steps for that many cells: one each, and a zig for each stride."""
        return cells + cells // self.stride * 2 * (self.Z - 1)

    def period(self, drift: int) -> int:
        """The steps of a work period without faults."""
        return self._periods[drift]

    @cached_property
    def _periods(self) -> dict[int, int]:
        return {
            drift: sum(
                self.steps_over(len(self.swept(n + 1, drift))) for n in range(self.last(drift))
            )
            for drift in (-1, 0, 1)
        }

    @cached_property
    def shortest_period(self) -> int:
        return self.period(0)

    @cached_property
    def longest_period(self) -> int:
        return self.period(1)

    @cached_property
    def recovery_steps(self) -> int:
        """The paper's K_R: a bound on the steps of an undisturbed recovery."""
        size = 2 * self.E
        zigs = (size // self.rec_stride + 3) * 2 * (self.rec_z - 1)
        locate = self.locate_reach + 1 + 2 * (2 * self.locate_reach + 1)
        mark = 16 * self.E // 10 + size + zigs
        calculate_and_plan = 8 * size
        mop = 2 * size + zigs
        return locate + mark + calculate_and_plan + mop

    @cached_property
    def V(self) -> int:
        """Relief from the burst, one more recovery for an old island, and a whole work period."""
        return (RELIEF_RECOVERIES + 1) * self.recovery_steps + self.longest_period

    def last(self, drift: int) -> int:
        return self.settle if drift == 0 else self.last_left if drift < 0 else self.last_right

    def extended_base(self, sweep: int, drift: int) -> range:
        left = -self.Q if drift < 0 and sweep >= self.extend_left else 0
        return range(left, 2 * self.Q if drift > 0 and sweep >= self.extend_right else self.Q)

    def swept(self, sweep: int, drift: int) -> range:
        """The addresses of a sweep's front, in order."""
        cells = range(self.Q) if sweep == self.last_right else self.extended_base(sweep, drift)
        return cells[:: direction(sweep)]

    def behind(self, sweep: int, drift: int, addr: int) -> Role:
        cells = self.extended_base(sweep, drift)
        if addr < cells.start:
            return Role(addr % self.Q, self.last_right, 1)
        if addr >= cells.stop:
            return Role(addr % self.Q, self.last_left, -1)
        return Role(addr, sweep, drift)

    def ahead(self, sweep: int, drift: int, addr: int) -> Role:
        if sweep > 1 or not 0 <= addr < self.Q:
            return self.behind(max(1, sweep - 1), drift, addr)
        return Role(addr + drift * self.Q, self.last_left if drift else self.settle, drift)

    def is_outer(self, role: Role) -> bool:
        return 0 <= role.addr < self.Q and role.drift != 0 and role.sweep == self.last(role.drift)
