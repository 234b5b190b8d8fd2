"""One machine three times: undisturbed, bare under a burst, and hardened under many."""

from typing import Any, NamedTuple

from ftmdsl.diagnostics import Error, Trap
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.faults.injection import Injector, Schedule
from ftmdsl.model.domain import Value
from ftmdsl.tolerant.hardened import HardenedMachine

_MOST_STEPS = 1_000
_TRIES = 100


class Showing(NamedTuple):
    title: str
    bursts: int
    report: dict[str, Any]


def demonstrate(
    machine: Machine, hardened: HardenedMachine, symbols: list[Value], seed: int
) -> list[Showing]:
    """The bare run is that of the first seed whose burst changes the outcome, if one does."""
    quiet = machine.start(symbols)
    quiet.advance(_MOST_STEPS)
    if not quiet.halted or not quiet.steps:
        raise Error(f"--demo needs a machine that makes 1 to {_MOST_STEPS:,} steps and halts")
    right = quiet.report()
    attempts = (
        _bare(machine.start(symbols), Schedule((n % quiet.steps,), seed=seed + n))
        for n in range(_TRIES)
    )
    wrong = (each for each in attempts if not same_outcome(each.report, right))
    bare = next(wrong, None) or _bare(machine.start(symbols), Schedule((0,), seed=seed))
    run = hardened.start(symbols)
    injector = Injector(run, Schedule(gap=hardened.V, seed=seed))
    _finish(injector, (quiet.steps + 2) * 2 * hardened.V)
    return [
        Showing("no faults", 0, right),
        bare,
        Showing("hardened", len(injector.bursts), hardened.report(run)),
    ]


def same_outcome(report: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(report[key] == other[key] for key in ("halted", "state", "tape", "tape_start"))


def _bare(run: Run, schedule: Schedule) -> Showing:
    injector = Injector(run, schedule)
    try:
        _finish(injector, 10 * _MOST_STEPS)
    except Trap:
        return Showing("bare", len(injector.bursts), run.report() | {"trap": "it traps"})
    return Showing("bare", len(injector.bursts), run.report())


def _finish(injector: Injector, limit: int) -> None:
    before = -1
    while before < injector.run.steps < limit:
        before = injector.run.steps
        injector.advance(limit - before)
