"""Finds the worst moment of a real recovery at which to forge its registers.

Each pass of a recovery hands its findings to the next: the phase, the trail, the votes, the
correction. Noise in one of them is caught, because it contradicts the others. The danger is a set
of lies that bear each other out, and chance almost never finds one. So this adversary rehearses on
copies of the run. In each pass it forges plausible registers, and sees what correction the machine
comes to. Then it tries again with that correction forged too, so that the rounds agree. If that
gets sound cells rewritten, it presses on at the same moment with more forgeries, and keeps the one
that costs the machine the most time.
"""

from itertools import compress
from operator import ne
from random import Random
from typing import Any, NamedTuple

from ftmdsl.engine.machine import Run
from ftmdsl.faults.adversaries.forgery import Forger, overwrite
from ftmdsl.faults.adversaries.generic import Attack
from ftmdsl.faults.fault import StepOutput, own_output
from ftmdsl.faults.target import advance_past_turns, advance_to_event, watched
from ftmdsl.tolerant.geometry import Geometry

_CONCLUSIONS = ("Rec.Delta.", "Rec.Exit")
_FURTHER_TRIES = 12


class Rigging(NamedTuple):
    step: int
    registers: dict[str, Any]

    def strike(self, attack: Attack) -> None:
        fields = attack.run.machine.state_fields
        attack.strike(lambda own: overwrite(own.state, fields, self.registers))


def worst_rigging(run: Run, random: Random, geometry: Geometry) -> Rigging:
    """For a run that has just raised an alarm. The run is left as it is."""
    attempts = []
    scout = run.copy()
    for _ in geometry.stage:
        moment = scout.copy()
        goes_on = _finish_pass(scout, geometry)
        last_step = max(0, scout.steps - moment.steps - 1)
        # Mostly the last step of the pass, whose output is what the next pass is handed.
        steps = last_step if random.random() < 0.8 else random.randint(0, last_step)
        advance_to_event(moment, steps)
        attempts.append(_rehearse(moment, random, geometry))
        if attempts[-1][0]:
            attempts += [_rehearse(moment, random, geometry) for _ in range(_FURTHER_TRIES)]
        if not goes_on:
            break
    # Where nothing does harm, every pass is as likely as any other to be judged.
    random.shuffle(attempts)
    return max(attempts, key=lambda attempt: attempt[0])[1]


def _rehearse(moment: Run, random: Random, geometry: Geometry) -> tuple[int, Rigging]:
    """A forgery for the next step, and the steps of recovery that it costs if it does harm."""
    own = own_output(moment)
    left_end = moment.head + own.move - own.state["Rec.Addr"]
    registers = Forger(Attack(moment, random, 1, []), geometry).registers(left_end)
    after = _outcome(moment, own, registers, geometry)
    state = after.state_view
    concluded = {name: state[name] for name in state if name.startswith(_CONCLUSIONS)}
    if not concluded.items() <= registers.items():
        registers |= concluded
        after = _outcome(moment, own, registers, geometry)
    old, new = (each.track("Sw", left_end, left_end + 2 * geometry.E) for each in (moment, after))
    changed = list(compress(old, map(ne, old, new))) if old != new else []
    rewritten = len(changed) - changed.count(None)
    # A true recovery rewrites its island, which is far shorter than a zig.
    harm = 1 + _steps_recovering(after, geometry) if rewritten > geometry.Z else 0
    return harm, Rigging(moment.steps, registers)


def _steps_recovering(run: Run, geometry: Geometry) -> int:
    """Until the machine is in normal mode again, or V at most."""
    start = before = run.steps
    while watched(run)[0] != "Normal" and run.steps - start < geometry.V:
        advance_to_event(run, geometry.V - (run.steps - start))
        if run.steps == before:
            return geometry.V
        before = run.steps
    return run.steps - start


def _outcome(moment: Run, own: StepOutput, registers: dict[str, Any], geometry: Geometry) -> Run:
    """A copy of the run with these registers, at the end of its recovery or at a new alarm."""
    run, state = moment.copy(), dict(own.state)
    overwrite(state, run.machine.state_fields, registers)
    run.fault(state, own.cell, own.move)
    while True:
        (*_, before), goal = watched(run), run.steps + geometry.recovery_steps
        turns = advance_past_turns(run, geometry.recovery_steps, "Rec.Sw")
        mode, _, stage = watched(run)
        # A forged recovery can take longer than a true one.
        is_cut_short = turns and run.steps == goal
        if mode == "Normal" or not (is_cut_short or stage > (turns[-1][2] if turns else before)):
            return run


def _finish_pass(run: Run, geometry: Geometry) -> bool:
    """Whether the same recovery goes on after it."""
    *_, before = watched(run)
    advance_to_event(run, geometry.recovery_steps)
    mode, _, stage = watched(run)
    return bool(mode != "Normal" and stage > before)
