"""The adversaries that know nothing about the machine.

An adversary makes one burst: it calls `Attack.strike` at most `Attack.length` times.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any

from ftmdsl.engine.machine import Run
from ftmdsl.faults.fault import Fault, StepOutput, own_output, strike
from ftmdsl.model.domain import Value
from ftmdsl.model.field import count_of

Fields = Mapping[str, Sequence[Value]]


@dataclass
class Attack:
    run: Run
    random: Random
    length: int
    memories: Sequence[StepOutput]  # outputs of earlier steps of this run, the oldest first
    faults: list[Fault] = field(default_factory=list)

    def strike(self, change: Callable[[StepOutput], StepOutput | None]) -> None:
        """Make one step. `change` alters a copy of the machine's own output, or replaces it."""
        assert len(self.faults) < self.length
        own = own_output(self.run)
        draft = StepOutput(dict(own.state), dict(own.cell), own.move)
        self.faults.append(strike(self.run, change(draft) or draft, own))

    def each_step(self, change: Callable[[StepOutput], StepOutput | None]) -> None:
        for _ in range(self.length):
            self.strike(change)

    def rehearsal(self) -> "Attack":
        return replace(self, run=self.run.copy(), faults=[])

    def any_move(self) -> int:
        return self.random.choice((-1, 0, 1))

    def any_value(self, values: Sequence[Value]) -> Value:
        # However large a type is, its ends and `empty` must come up.
        if self.random.random() < 0.1:
            return self.random.choice((values[0], values[-1]))
        return values[self.random.randrange(count_of(values))]

    def noise(self, fields: Fields) -> dict[str, Any]:
        return {name: self.any_value(values) for name, values in fields.items()}

    def any_field(self, output: StepOutput) -> tuple[dict[str, Any], str, Sequence[Value]] | None:
        """Half the time one of the first few, which in the paper's machine steer all the rest."""
        machine = self.run.machine
        sides = [(output.state, machine.state_fields), (output.cell, machine.cell_fields)]
        sides = [side for side in sides if side[1]]
        if not sides:
            return None
        values, fields = self.random.choice(sides)
        name = self.random.choice(list(fields)[: self.random.choice((6, None))])
        return values, name, fields[name]


def random(attack: Attack) -> None:
    """Everything is noise."""
    machine = attack.run.machine
    attack.each_step(
        lambda _: StepOutput(
            attack.noise(machine.state_fields), attack.noise(machine.cell_fields), attack.any_move()
        )
    )


def one_field(attack: Attack) -> None:
    """One field takes any value."""

    def change(output: StepOutput) -> None:
        if chosen := attack.any_field(output):
            values, name, allowed = chosen
            values[name] = attack.any_value(allowed)

    attack.each_step(change)


def nudge(attack: Attack) -> None:
    """One field takes a value next to its own."""

    def change(output: StepOutput) -> None:
        if chosen := attack.any_field(output):
            values, name, allowed = chosen
            position = allowed.index(values[name])
            near = [
                *allowed[max(0, position - 1) : position],
                *allowed[position + 1 : position + 2],
            ]
            values[name] = attack.random.choice(near or [values[name]])

    attack.each_step(change)


def wrong_move(attack: Attack) -> None:
    """The head goes the wrong way."""
    way = attack.any_move()
    other_way = -1 if way == 1 else way + 1
    attack.each_step(lambda own: own._replace(move=other_way if way == own.move else way))


def blank(attack: Attack) -> None:
    """The cell is wiped, and sometimes the state too."""
    model = attack.run.machine.model
    cell = {each.name: each.initial for each in model.cell_fields}
    start = {each.name: each.initial for each in model.state_fields}
    restarts = attack.random.random() < 0.25
    attack.each_step(lambda own: StepOutput(start if restarts else own.state, cell, own.move))


def replay(attack: Attack) -> None:
    """The output of an earlier step comes again: one from long ago, or from just now."""
    memories = attack.memories[attack.random.choice((0, -2)) :] or [own_output(attack.run)]
    attack.each_step(lambda _: attack.random.choice(memories))


PLAIN: dict[str, Callable[[Attack], None]] = {
    "random": random,
    "field": one_field,
    "nudge": nudge,
    "move": wrong_move,
    "blank": blank,
    "replay": replay,
}
