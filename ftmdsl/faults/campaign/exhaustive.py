"""Leaves nothing to luck: every burst of a family, at every step of a period or a recovery."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from random import Random

from ftmdsl.diagnostics import Error, nearest
from ftmdsl.engine.machine import Run
from ftmdsl.faults.adversaries.aims import Aiming
from ftmdsl.faults.adversaries.generic import Attack
from ftmdsl.faults.campaign.tally import Failure, Tally
from ftmdsl.faults.campaign.trials import Trial
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.fault import Burst, StepOutput, own_output
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.model.domain import Value
from ftmdsl.model.field import Field, count_of

_Change = Callable[[StepOutput], StepOutput]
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
        for number in numbers:
            try:
                base.wait(start.run.steps + number - base.run.steps)
            except Broken as broken:
                # It fails by itself before this step, so there is no step to strike.
                tally.trials += 1
                tally.count_failure(Failure(number, planted, *broken.args))
                base = start.copy()
                continue
            for change in self._changes(base.run):
                trial = Trial(base.copy(), Random(0), tally, self.length)
                trial.bursts += planted
                trial.judge.reliefs.clear()
                with trial.counted(number):
                    trial.burst(self.family, self.stretch, partial(Attack.each_step, change=change))
                    trial.judge.finish()
        return tally

    def _changes(self, run: Run) -> list[_Change]:
        """One for each burst of the family, less any that would leave this step as it is."""
        own, model = own_output(run), run.machine.model
        changes: list[_Change]
        if self.family == "move":
            changes = [partial(_turn_move, places) for places in (1, 2)]
        elif self.family == "blank":
            blank = {each.name: each.initial for each in model.cell_fields}
            changes = [lambda output: output._replace(cell=blank)]
        else:
            (field,) = (each for each in model.fields if str(each) == self.family)
            values = field.values
            if count_of(values) > _ALL_VALUES:
                at = values.index((own.cell if field.in_cell else own.state)[field.name])
                values = [values[0], *values[max(0, at - 1) : at + 2], values[-1]]
            changes = [partial(_set_field, field, value) for value in dict.fromkeys(values)]
        return [change for change in changes if change(own) != own]


def _turn_move(places: int, output: StepOutput) -> StepOutput:
    """The move that comes that many places later in the circle of -1, 0 and 1."""
    return output._replace(move=(output.move + 1 + places) % 3 - 1)


def _set_field(field: Field, value: Value, output: StepOutput) -> StepOutput:
    if field.in_cell:
        return output._replace(cell=output.cell | {field.name: value})
    return output._replace(state=output.state | {field.name: value})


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
        raise Error(f"the machine fails before the recovery is over: {broken}") from None
    raise Error(
        "no island can set off a recovery: the machine must leave a cell and come back to it"
    )
