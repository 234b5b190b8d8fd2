"""Brings a run to a moment at which a burst is likely to do most harm.

Every wait is bounded, since an edited machine may never come to that moment.
"""

from random import Random

from ftmdsl.faults.judge import Judge
from ftmdsl.tolerant.decoding import base_colony
from ftmdsl.tolerant.geometry import direction

# How many steps of the simulated machine to look ahead for a colony that it leaves and revisits.
_FORESIGHT = 14
_ATTEMPTS = 40


class Aiming:
    def __init__(self, judge: Judge, random: Random) -> None:
        self._judge = judge
        self._random = random
        self._geometry = judge.arena.geometry

    def take(self, aim: str) -> None:
        geometry, random, state = self._geometry, self._random, self._judge.state
        sweep = min(state["Sw"] + random.randint(1, 6), geometry.last(state["Drift"]))
        if aim in ("anywhere", "zig"):
            self._judge.wait(random.randrange(geometry.shortest_period))
        elif aim == "turn":
            self._to_address(sweep, None)
        elif aim == "boundary":
            self._to_address(sweep, random.choice((0, geometry.Q - 1, geometry.E, 2 * geometry.E)))
        elif aim == "code":
            self._to_address(
                sweep, random.choice(geometry.copies) + random.randrange(geometry.pieces)
            )
        elif aim == "program":
            cells = geometry.program or geometry.code_zone
            self._to_address(random.randint(1, geometry.adopt - 1), random.choice(cells))
        elif aim == "result":
            self._to_address(random.randint(2, geometry.settle), 0)
        elif aim == "period":
            self._to_address(1, 0)
        elif aim == "edge":
            self._to_edge()
        if aim == "zig":
            self._to_zig_bottom()
        elif aim in ("turn", "boundary", "period", "edge") or random.random() < 0.3:
            self._judge.wait(random.randrange(2 * geometry.steps_over(geometry.stride)))

    def to_hiding_place(self) -> int | None:
        """Go where an island would lie unseen for V steps, and then be met.

        That is behind the last zig over a colony that the simulated head leaves for long enough.
        Gives a bound on the steps until it is met, or None if there is no such colony soon.
        """
        judge, geometry, random = self._judge, self._geometry, self._random
        trajectory = judge.arena.trajectory
        judge.look()
        # From the sweep Adopt on, the decoded machine has already made this period's step.
        now = max(0, judge.time - (judge.state["Sw"] >= geometry.adopt))
        first = now + (judge.state["Sw"] >= geometry.last_left)
        for leaves in range(first, first + _FORESIGHT):
            later = range(leaves + 1, leaves + _FORESIGHT)
            colony = trajectory[leaves].head
            returns = next((time for time in later if trajectory[time + 1].head == colony), None)
            if returns is None or trajectory.drift(leaves) == 0:
                continue
            away = sum(geometry.period(trajectory.drift(t)) for t in range(leaves + 1, returns))
            if away + geometry.shortest_period > geometry.V:
                break
        else:
            return None
        for _ in range(leaves - now):
            self._to_address(1, 1)
            self._to_address(geometry.adopt, 0)
        drift = trajectory.drift(leaves)
        far_end = 2 * geometry.Z if drift > 0 else geometry.Q - 2 * geometry.Z
        spread = random.choice((0, geometry.E // 3, geometry.Q - 4 * geometry.Z))
        self._to_address(geometry.last(drift), far_end + drift * random.randint(0, spread))
        self._to_zig_bottom(early=0)
        judge.wait(random.randrange(geometry.Z - 6 * geometry.beta))
        return away + 2 * geometry.longest_period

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
            judge.wait_for_event(deadline - judge.run.steps)
        return judge.recovering

    def _to_address(self, sweep: int, addr: int | None) -> None:
        """To shortly before that sweep's front is next at the address, or at its last cell."""
        judge, geometry = self._judge, self._geometry
        deadline = judge.run.steps + 2 * geometry.longest_period
        while judge.run.steps < deadline:
            state = judge.state
            cells = geometry.swept(state["Sw"], state["Drift"])
            heading = direction(state["Sw"])
            goal = cells[-1] if addr is None or addr not in cells else addr
            to_go = (goal - state["Addr"]) * heading
            # A period without drift has no transfer sweeps, so its last sweep stands in for them.
            wanted = (
                min(sweep, geometry.last(state["Drift"])) if state["Sw"] > geometry.adopt else sweep
            )
            if state["Sw"] != wanted or to_go < 0:
                judge.wait(max(1, geometry.steps_over((cells[-1] - state["Addr"]) * heading)))
            elif to_go > self._random.randint(0, geometry.beta):
                judge.wait(geometry.steps_over(to_go - 1) or 1)
            else:
                return

    def _to_zig_bottom(self, early: int | None = None) -> None:
        judge, geometry = self._judge, self._geometry
        depth = (
            geometry.Z - 1 - (self._random.randint(0, geometry.beta) if early is None else early)
        )
        for _ in range(_ATTEMPTS * geometry.beta):
            state = judge.state
            if state["ZigDepth"] == depth and state["ZigDir"] < 0:
                return
            outward = state["ZigDir"] < 0 and state["ZigDepth"] < depth
            judge.wait(depth - state["ZigDepth"] if outward else max(1, state["ZigDepth"]))

    def _to_edge(self) -> None:
        """To a turn next to blank tape if one comes within a period, else to some turn."""
        judge, geometry = self._judge, self._geometry
        deadline = judge.run.steps + geometry.longest_period
        while judge.run.steps < deadline:
            state = judge.state
            end = geometry.swept(state["Sw"], state["Drift"])[-1]
            base = base_colony(geometry, state, judge.run.head) * geometry.Q
            beyond = judge.run.cell(base + end + direction(state["Sw"]) * geometry.Z)
            self._to_address(state["Sw"], None)
            if beyond["Sw"] is None and self._random.random() < 0.3:
                return
            judge.wait(geometry.steps_over(2 * geometry.stride))
