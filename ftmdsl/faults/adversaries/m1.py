"""The adversaries that know the paper's machine, and try not to set off its alarm."""

from collections.abc import Callable, Mapping
from typing import Any

from ftmdsl.faults.adversaries.forgery import (
    Forger,
    normal_state,
    overwrite,
    role_fields,
    to_stride_end,
)
from ftmdsl.faults.adversaries.generic import PLAIN, Attack
from ftmdsl.faults.adversaries.rigging import Rigging
from ftmdsl.faults.fault import StepOutput, apply_fault
from ftmdsl.faults.target import advance_to_event
from ftmdsl.tolerant.geometry import Geometry, Role, direction

_REHEARSALS = 12
_STRUCTURE = ("Addr", "Sw", "Drift", "Rec.")
_STEERING = ("Mode", "Zig", *_STRUCTURE)


def forge(attack: Attack, geometry: Geometry) -> None:
    """A legal state of another sweep or recovery pass, over cells made to suit it."""
    forger = Forger(attack, geometry)
    _impose(attack, geometry, attack.random.choice((forger.normal, forger.recovery)))


def glide(attack: Attack, geometry: Geometry) -> None:
    """A forged closing zig of Mop."""
    _impose(attack, geometry, Forger(attack, geometry).closing_zig)


def stealth(attack: Attack, geometry: Geometry) -> None:
    """Spoils the cells and perhaps the registers, and lets the sweep go on as if unharmed."""
    fields = attack.run.machine.state_fields
    registers = {name: fields[name] for name in fields if not name.startswith(_STEERING)}
    spoils_structure, spoils_registers = (attack.random.random() < odds for odds in (0.7, 0.5))

    def change(own: StepOutput) -> None:
        _spoil(attack, geometry, own, spoils_structure)
        if spoils_registers:
            own.state.update(attack.noise(registers))

    attack.each_step(change)


def plant_island(attack: Attack, geometry: Geometry) -> None:
    """Stealth that is sure to set off an alarm when the head comes back."""
    attack.each_step(lambda own: _spoil(attack, geometry, own, spoils_structure=True))


def sly(attack: Attack, geometry: Geometry) -> None:
    """Tries many forgeries on copies of the run, and keeps the one that lasts longest."""
    attempts = []
    for _ in range(_REHEARSALS):
        rehearsal = attack.rehearsal()
        attack.random.choice((forge, forge, forge, glide))(rehearsal, geometry)
        attempts.append((_steps_to_alarm(rehearsal, geometry), rehearsal.faults))
    for fault in max(attempts, key=lambda attempt: attempt[0])[1]:
        apply_fault(attack.run, fault)
        attack.faults.append(fault)


def squat(attack: Attack, geometry: Geometry) -> None:
    """Forges a stride of an extending sweep, or takes up one that an earlier squat left."""
    state = attack.run.state_view
    outward = 1 if state["Rec.Addr"] > geometry.E else -1
    if state["Mode"] == "Normal":
        outward = attack.random.choice((-1, 1))
    sweep = geometry.extend_right if outward > 0 else geometry.extend_left

    def claim(position: int) -> dict[str, Any]:
        cell: Mapping[str, Any] = attack.run.cell(position)
        if cell["Sw"] == sweep and cell["Drift"] == outward:
            # As if on the way home from a zig, which the old stride will let pass.
            depth = to_stride_end(cell["Addr"], outward, geometry.stride)
            front = Role(cell["Addr"] + outward * depth, sweep, outward)
            return normal_state(front, depth, homeward=True)
        into = position % geometry.Q
        if attack.random.random() < 0.5:
            # From the first cell of a stride, so as to write the most before the first zig.
            into = attack.random.randrange(0, geometry.Q, geometry.stride)
            into = into if outward > 0 else into - 1
        return normal_state(Role(into % geometry.Q + outward * geometry.Q, sweep, outward))

    _impose(attack, geometry, claim, outward)


def rig(attack: Attack, geometry: Geometry) -> None:
    """Forges the registers of a recovery together. rigging.py picks the moment, where it can."""
    run, forger = attack.run, Forger(attack, geometry)
    state = run.state_view
    if state["Mode"] != "Normal":
        Rigging(run.steps, forger.registers(run.head - state["Rec.Addr"])).strike(attack)
        return

    def whole_recovery(position: int) -> dict[str, Any]:
        forged = forger.recovery(position)
        return forged | forger.registers(position - forged["Rec.Addr"])

    _impose(attack, geometry, whole_recovery)


def _impose(
    attack: Attack,
    geometry: Geometry,
    forgery: Callable[[int], dict[str, Any]],
    way: int | None = None,
) -> None:
    """Walk the head, leaving cells that the forged state will accept, and end in that state."""
    machine = attack.run.machine
    way = attack.any_move() if way is None else way
    end = attack.run.head + way * attack.length
    forged = forgery(end)
    spoils_data = attack.random.random() < 0.3

    def change(own: StepOutput) -> StepOutput:
        if spoils_data:
            _spoil(attack, geometry, own, spoils_structure=False)
        overwrite(own.state, machine.state_fields, forged)
        overwrite(own.cell, machine.cell_fields, _suiting(geometry, forged, attack.run.head - end))
        return own._replace(move=way)

    attack.each_step(change)


def _suiting(geometry: Geometry, forged: Mapping[str, Any], distance: int) -> dict[str, Any]:
    """The cell that a forged state expects at that distance from its head."""
    if forged["Mode"] != "Normal":
        stage = forged["Rec.Sw"]
        if stage in (geometry.stage["Mop1"], geometry.stage["Mop2"]) and forged["Rec.ZigDepth"]:
            return {"Rec.Sw": None}
        # The head's own cell still has the mark of the pass before.
        mark = stage - 1 if distance == 0 else stage
        return {"Rec.Sw": mark, "Rec.Addr": forged["Rec.Addr"] + distance}
    heading = direction(forged["Sw"])
    addr = forged["Addr"] - heading * forged["ZigDepth"] + distance
    behind_by = (forged["Addr"] - addr) * heading
    passed = behind_by > 0 or (behind_by == 0 and forged["ZigDir"] > 0)
    side = geometry.behind if passed else geometry.ahead
    return role_fields(side(forged["Sw"], forged["Drift"], addr)) | {"Rec.Sw": None}


def _spoil(attack: Attack, geometry: Geometry, output: StepOutput, spoils_structure: bool) -> None:
    fields = attack.run.machine.cell_fields
    noise = attack.noise(fields)
    output.cell.update({name: noise[name] for name in fields if not name.startswith(_STRUCTURE)})
    if spoils_structure:
        role = Forger(attack, geometry).role(attack.run.head)
        forged = role_fields(role if role.sweep != output.cell["Sw"] else role._replace(addr=-1))
        marks = {name: noise[name] for name in fields if name.startswith("Rec.")}
        core = {name: noise[name] for name in forged}
        overwrite(output.cell, fields, attack.random.choice((forged, forged, marks, core, noise)))


def _steps_to_alarm(rehearsal: Attack, geometry: Geometry) -> int:
    run, start = rehearsal.run, rehearsal.run.steps
    while (left := start + geometry.recovery_steps - run.steps) > 0:
        before = run.steps
        advance_to_event(run, left)
        state = run.state_view
        has_alarmed = state["Mode"] != "Normal" and state["Rec.Sw"] == geometry.stage["Approach"]
        if has_alarmed or run.steps == before:
            break
    return run.steps - start


_INFORMED = {each.__name__: each for each in (forge, stealth, sly, glide, squat, rig)}


def make_burst(adversary: str, attack: Attack, geometry: Geometry) -> None:
    if adversary in PLAIN:
        PLAIN[adversary](attack)
    else:
        _INFORMED[adversary](attack, geometry)
