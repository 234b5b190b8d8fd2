"""Brings a run to a moment at which a burst is likely to do most harm.

Every wait is bounded, since an edited machine may never come to that moment.
"""

from collections.abc import Mapping
from random import Random
from typing import Any

from ftmdsl.faults.judge import Judge
from ftmdsl.tolerant.decoding import base_colony
from ftmdsl.tolerant.geometry import direction

# How many steps of the simulated machine to look ahead for a colony that it leaves and revisits.
_FORESIGHT = 10
# How many of them to wait for it to leave.
_PATIENCE = 3
_ATTEMPTS = 40


class Aiming:
    def __init__(self, judge: Judge, random: Random) -> None:
        self._judge = judge
        self._random = random
        self._geometry = judge.geometry

    def take(self, aim: str) -> str:
        """Gives the aim that was achieved, which is a plainer one if the moment never came."""
        geometry, random, state = self._geometry, self._random, self._judge.state
        sweep = min(state["Sw"] + random.randint(1, 6), geometry.last(state["Drift"]))
        if random.random() < 0.3:
            sweep = random.randint(geometry.adopt - 2, geometry.extend_left)
        arrived = True
        if aim in ("anywhere", "zig"):
            self._judge.wait(random.randrange(geometry.shortest_period))
        elif aim == "turn":
            arrived = self._to_address(sweep, None)
        elif aim == "boundary":
            ends = (0, geometry.Q - 1, geometry.E, 2 * geometry.E)
            arrived = self._to_address(sweep, random.choice(ends))
        elif aim == "code":
            copy = random.choice(geometry.copies) + random.randrange(geometry.pieces)
            arrived = self._to_address(sweep, copy)
        elif aim == "program":
            sweep = random.randint(1, geometry.adopt - 1)
            arrived = self._to_address(sweep, random.choice(geometry.program))
        elif aim == "result":
            arrived = self._to_address(random.randint(2, geometry.settle), 0)
        elif aim == "period":
            arrived = self._to_address(1, 0)
        elif aim == "edge":
            arrived = self._to_edge()
        if aim == "zig":
            self._to_zig_bottom(early=random.randint(0, geometry.beta))
        elif aim in ("code", "program") and random.random() < 0.4:
            # On the way home from the next zig, where damage can go unseen until the next sweep.
            self._to_zig_bottom()
            self._judge.wait(random.randrange(geometry.Z))
        elif aim in ("turn", "boundary", "period", "edge") or random.random() < 0.3:
            # From the last cell of a sweep, one zig leads to the step that turns.
            turning = 2 * (geometry.Z - 1) + random.randint(0, 1)
            nearby = random.randrange(2 * geometry.steps_over(geometry.stride))
            self._judge.wait(random.choice((0, turning, nearby, nearby)))
        return aim if arrived else "anywhere"

    def to_hiding_place(self) -> int | None:
        """Go where an island would lie unseen for V steps, and then be met.

        That is behind the last zig over a colony that the simulated head leaves for long enough.
        Gives a bound on the steps until it is met, or None if there is no such colony soon.
        """
        judge, geometry, random = self._judge, self._geometry, self._random
        trajectory = judge.trajectory
        judge.look()
        # From the sweep Adopt on, the decoded machine has already made this period's step.
        sweep = judge.state["Sw"]
        now = max(0, judge.time - 1) if sweep >= geometry.adopt else judge.time
        # In the last sweeps it is too late for this period.
        first = now + 1 if sweep >= geometry.last_left else now
        soon = {time: self._absence(time) for time in range(first, first + _PATIENCE)}
        usable = [
            time for time, away in soon.items() if away + geometry.shortest_period > geometry.V
        ]
        if not usable:
            return None
        # A recovery at the edge of the written tape has the least to go by.
        at_edge = [time for time in usable if trajectory.is_outermost(time)]
        leaves = random.choice(at_edge if at_edge and random.random() < 0.6 else usable)
        for _ in range(leaves - now):
            self._to_address(1, 1)
            self._to_address(geometry.adopt, 0)
        drift = trajectory.drift(leaves)
        # The first zig of the last sweep reaches into the colony behind the one that is left.
        into = random.choice((0, 2 * geometry.Z, geometry.E // 3, geometry.Q - 2 * geometry.Z))
        into = random.randint(0, into)
        self._to_address(geometry.last(drift), into if drift > 0 else geometry.Q - 1 - into)
        self._to_zig_bottom()
        judge.wait(random.randrange(geometry.Z - 6 * geometry.beta if into else 3 * geometry.beta))
        return soon[leaves] + 2 * geometry.longest_period

    def _absence(self, leaves: int) -> int:
        """The steps of the whole periods before a return to the colony that is left then."""
        trajectory = self._judge.trajectory
        for returns in range(leaves, leaves + _FORESIGHT):
            if trajectory[returns + 1].head == trajectory[leaves].head:
                drifts = map(trajectory.drift, range(leaves + 1, returns))
                return sum(map(self._geometry.period, drifts))
        return 0

    def into_recovery(self, patience: int, at_outer_end: bool) -> bool:
        """Wait for an alarm, and then for some moment of its recovery. False if none comes."""
        judge, geometry, random = self._judge, self._geometry, self._random
        if not self.to_alarm(patience):
            return False
        if at_outer_end:
            for _ in range(_ATTEMPTS):
                judge.wait_for_event(geometry.recovery_steps)
                sweep = judge.run.cell(judge.run.head)["Sw"]
                at_end = judge.state["Rec.Addr"] in (0, 2 * geometry.E - 1)
                chance = 0.1 if sweep in (geometry.last_left, geometry.last_right) else 0.03
                if not judge.recovering or (
                    at_end and random.random() < (chance if sweep else 0.6)
                ):
                    break
        elif random.random() < 0.5:
            judge.wait(random.randrange(geometry.recovery_steps * 9 // 10))
        else:
            for _ in range(random.randrange(len(geometry.stage))):
                if judge.recovering:
                    judge.wait_for_event(geometry.recovery_steps)
            judge.wait(random.choice((0, random.randrange(2 * geometry.Z))))
        return judge.recovering

    def to_alarm(self, patience: int) -> bool:
        judge = self._judge
        deadline = judge.run.steps + patience
        while not judge.recovering and judge.run.steps < deadline:
            judge.wait_for_event(deadline - judge.run.steps, may_pass_turns=True)
        return judge.recovering

    def _to_address(self, sweep: int, addr: int | None) -> bool:
        """To where that sweep's front next comes to the address, or else to its last cell."""
        judge, geometry = self._judge, self._geometry
        deadline = judge.run.steps + 2 * geometry.longest_period
        early = self._random.choice((0, self._random.randint(0, geometry.beta)))
        while judge.run.steps < deadline:
            state = judge.state
            now, into = state["Sw"], self._into_sweep(state)
            cells = geometry.swept(now, state["Drift"])
            goal = cells.index(addr) if addr is not None and addr in cells else len(cells) - 1
            to_go = geometry.steps_over(goal) - into
            if goal > early:
                to_go -= early
            # A period without drift has no transfer sweeps, so its last sweep stands in for them.
            last = geometry.last(state["Drift"]) if now > geometry.adopt else sweep
            if state["Mode"] != "Normal":
                judge.wait_for_event(geometry.recovery_steps, may_pass_turns=True)
            elif now != min(sweep, last) or to_go < 0:
                # The sweeps before Adopt are all of one length, so they are waited out together.
                sweeps = max(1, min(sweep if now < sweep else geometry.adopt, geometry.adopt) - now)
                judge.wait(max(1, sweeps * geometry.steps_over(len(cells)) - into))
            else:
                judge.wait(to_go)
                return True
        return False

    def _to_zig_bottom(self, early: int = 0) -> None:
        geometry = self._geometry
        bottom = geometry.stride - 1 + geometry.Z - 1 - early
        cycle = geometry.steps_over(geometry.stride)
        self._judge.wait((bottom - self._into_sweep(self._judge.state)) % cycle)

    def _into_sweep(self, state: Mapping[str, Any]) -> int:
        """How many steps a sweep without faults has made when it is in this state."""
        geometry, depth = self._geometry, state["ZigDepth"]
        passed = abs(state["Addr"] - geometry.swept(state["Sw"], state["Drift"])[0])
        in_zig: int = depth if state["ZigDir"] < 0 else 2 * (geometry.Z - 1) - depth
        return geometry.steps_over(passed) + in_zig

    def _to_edge(self) -> bool:
        """To a turn next to blank tape. False if none is taken within a period."""
        judge, geometry = self._judge, self._geometry
        deadline = judge.run.steps + geometry.longest_period
        while judge.run.steps < deadline:
            state = judge.state
            end = geometry.swept(state["Sw"], state["Drift"])[-1]
            base = base_colony(geometry, state, judge.run.head) * geometry.Q
            beyond = judge.run.cell(base + end + direction(state["Sw"]) * geometry.Z)
            self._to_address(state["Sw"], None)
            if beyond["Sw"] is None and self._random.random() < 0.3:
                return True
            judge.wait(geometry.steps_over(2 * geometry.stride))
        return False
