"""Leaves nothing to luck: every burst of a family, at every step of a period or a recovery."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from random import Random
from typing import Any

from ftmdsl.diagnostics import Error, nearest
from ftmdsl.faults.adversaries.aims import Aiming
from ftmdsl.faults.adversaries.generic import Attack
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.faults.campaign.trials import Trial
from ftmdsl.faults.fault import Burst, StepOutput
from ftmdsl.faults.judge import Broken, Judge
from ftmdsl.faults.target import Target, arena_for

STRETCHES = ("period", "recovery")
_ALL_VALUES = 32
_PLANTINGS = 5


@dataclass(frozen=True)
class Exhaustive:
    """A family is `move`, `blank`, or the name of a field. Its trials are numbered by step."""

    target: Target
    stretch: str
    family: str
    seed: int = 0  # places the island that sets off the recovery
    length: int | None = None

    @property
    def steps(self) -> int:
        return _stretch(self.target, self.stretch, self.seed)[2]

    def check_family(self) -> None:
        names = ["move", "blank", *map(str, self.target.machine.model.fields)]
        if self.family not in names:
            hint = nearest(self.family, names) or "give `move`, `blank` or the name of a field"
            raise Error(f"there is no family `{self.family}`; {hint}")

    def run(self, numbers: range) -> Tally:
        start, planted, _ = _stretch(self.target, self.stretch, self.seed)
        tally, base = Tally(), start.copy()
        base.reliefs.clear()
        for number in numbers:
            base.wait(start.run.steps + number - base.run.steps)
            for member in self._members(base):
                trial = Trial(base.copy(), Random(0), tally, self.length)
                trial.bursts += planted
                with trial.counted(number):
                    trial.burst(self.family, self.stretch, partial(self._burst, member))
                    trial.judge.settle()
        return tally

    def _members(self, judge: Judge) -> Iterator[Any]:
        run = judge.run
        if self.family == "move":
            yield from (1, 2)
        elif self.family == "blank":
            yield None
        else:
            (field,) = (each for each in run.machine.model.fields if str(each) == self.family)
            values = field.values
            if len(values) > _ALL_VALUES:
                at = values.index((run.cell(run.head) if field.in_cell else run.state)[field.name])
                values = [values[0], *values[max(0, at - 1) : at + 2], values[-1]]
            yield from dict.fromkeys(values)

    def _burst(self, member: Any, attack: Attack) -> None:
        def change(own: StepOutput) -> StepOutput:
            if self.family == "move":
                return own._replace(move=(own.move + 1 + member) % 3 - 1)
            if self.family == "blank":
                fields = attack.run.machine.model.cell_fields
                return own._replace(cell={each.name: each.initial for each in fields})
            values = own.cell if self.family.startswith("c.") else own.state
            values[self.family.removeprefix("c.")] = member
            return own

        attack.each_step(change)


@lru_cache(maxsize=2)
def _stretch(target: Target, stretch: str, seed: int) -> tuple[Judge, tuple[Burst, ...], int]:
    """The run at the first step of the stretch, the bursts that led there, and its length."""
    arena = arena_for(target)
    if stretch == "period":
        return Judge(arena), (), arena.geometry.period(arena.trajectory.drift(0))
    try:
        for attempt in range(_PLANTINGS):
            trial = Trial(Judge(arena), Random(f"{seed} {attempt}"), Tally(), None)
            patience = trial.plant_island()
            if patience and Aiming(trial.judge, trial.random).to_alarm(patience):
                ahead = trial.judge.copy()
                deadline = ahead.run.steps + arena.geometry.V
                while ahead.recovering and ahead.run.steps < deadline:
                    ahead.wait_for_event(arena.geometry.V)
                return trial.judge, tuple(trial.bursts), ahead.run.steps - trial.judge.run.steps
    except Broken as broken:
        raise Error(f"the machine fails before the recovery is over: {broken.detail}") from None
    raise Error(
        "no island can set off a recovery: the machine must leave a cell and come back to it"
    )
