"""Makes a run once, to learn its bursts, its length and how it ends."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ftmdsl.diagnostics import Trap
from ftmdsl.engine.machine import Run
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.explanation import explain
from ftmdsl.faults.injection import Injector
from ftmdsl.faults.recording import Recording
from ftmdsl.faults.target import arena_for
from ftmdsl.runtime.tape_text import value_text
from ftmdsl.tolerant.hardened import HardenedMachine
from ftmdsl.views.playback import Playback, Player

# Pairs of (tried, shown), for a run with no step limit. It is tried for that many steps, to see if
# it ends. If it does not, only the second number of steps are shown.
_TABULATED = 10**8, 2_000
_OTHER = 10**7, 2_000
_HARDENED_PERIODS = 100, 8
# For a picture, a hardened machine is tried further, for this much of the processor's time.
_LEAPING_SECONDS = 1.0
# The try also ends once the tape has grown by this many values.
_RUNAWAY_VALUES = 2**21
# The command line's `drive`: it advances a run until that is over, and is False if interrupted.
Driver = Callable[..., bool]


class DryRunResult(NamedTuple):
    playback: Playback
    completed: bool  # not interrupted
    trap: Trap | None = None
    finished: bool = True
    is_cut_short: bool = False  # by the default length
    broken: Broken | None = None  # the verdict on a replay file


class DryRun:
    def __init__(self, start: Run, injector: Callable[[Run], Injector], drive: Driver) -> None:
        self._start = start
        self._injector = injector
        self._drive = drive

    def of_length(self, limit: int, at_least: int = 0) -> DryRunResult:
        """A hardened machine goes on for `at_least` steps, even if its simulated one halts."""
        return self._play(limit, at_least, gives_up=lambda run: False)

    def of_natural_length(self, wanted: Sequence[int], is_picture: bool) -> DryRunResult:
        """To its end if that comes soon enough, and otherwise somewhat past the steps wanted."""
        machine, latest = self._start.machine, max(wanted)
        tried, shown = _TABULATED if machine.model.is_small else _OTHER
        if isinstance(machine, HardenedMachine):
            tried, shown = (n * machine.geometry.longest_period for n in _HARDENED_PERIODS)
            if is_picture:
                tried = max(tried, self._steps_if_leaps_pay(machine))
        # A cell of a hardened machine is a small share of one of the simulated machine's.
        room = _RUNAWAY_VALUES // max(1, len(machine.model.cell_fields))
        room *= machine.Q if isinstance(machine, HardenedMachine) else 1
        most_cells = len(self._start.core.extent()) + room

        def runs_away(run: Run) -> bool:
            # With several tapes, even the blank cells that a head has passed are stored.
            has_strayed = len(run.heads) > 1 and max(map(abs, run.heads)) > most_cells
            return has_strayed or len(run.core.extent()) > most_cells

        whole = self._play(latest + tried, latest, runs_away)
        if whole.finished or not whole.completed:
            return whole
        return self.of_length(latest + shown, latest)._replace(is_cut_short=True)

    def _steps_if_leaps_pay(self, machine: HardenedMachine) -> int:
        """Enough for the run to finish, if a copy without faults soon does. Otherwise 0."""
        run, deadline = self._start.copy(), time.process_time() + _LEAPING_SECONDS
        if self._injector(run).has_random_bursts:
            return 0
        most = _TABULATED[0] * machine.geometry.longest_period
        with suppress(Trap):
            while run.steps < most and time.process_time() < deadline:
                run.advance(run.steps // 2 + machine.geometry.longest_period)
                if machine.has_finished(run):
                    return 2 * run.steps
        return 0

    def _play(self, limit: int, at_least: int, gives_up: Callable[[Run], bool]) -> DryRunResult:
        run = self._start.copy()
        injector = self._injector(run)

        def advance(steps: int) -> None:
            if not gives_up(run):
                injector.advance(steps)

        def may_finish() -> bool:
            return run.steps >= at_least and injector.is_quiet()

        def next_change() -> int | None:
            changes = injector.next_change(), at_least
            return min((step for step in changes if step and step > run.steps), default=None)

        go = partial(self._drive, run, limit, advance, True, may_finish, next_change)
        completed, trap = _driven(go)
        steps = min(run.steps, limit)
        # Random bursts end with the simulated machine, even if the last was only just now.
        is_settled = injector.is_quiet() or (completed and steps < limit)
        has_result = is_settled and run.machine.has_finished(run)
        ending = _ending(run, steps, trap, has_result)
        if has_result and completed and not trap and isinstance(run.machine, HardenedMachine):
            # A little more, so that the simulated machine's last configuration has room to show.
            with suppress(Trap):
                run.advance(max(0, min(max(steps + steps // 25, at_least), limit) - run.steps))
            steps = min(run.steps, limit)
        playback = Playback(self._start, tuple(injector.bursts), steps, ending)
        return DryRunResult(playback, completed, trap, bool(trap) or has_result or run.halted)


def replay(recording: Recording, limit: int | None, drive: Driver) -> DryRunResult:
    """The run is judged afresh, since the verdict in the file may be missing, old or edited."""
    explanation = explain(recording)
    target, broken = recording.target, explanation.broken
    start = target.origin if target.bare else arena_for(target).start()
    player = Player(start.copy(), recording.bursts)
    run = player.run

    def advance(steps: int) -> None:
        player.go_to(run.steps + steps)

    last = recording.steps
    if broken:
        # A machine that has run away cannot be followed any further.
        last = broken.step if broken.condition == "nearby" else max(last, broken.step)
    last = last if limit is None else limit
    completed, trap = _driven(partial(drive, run, last, advance, may_finish=lambda: False))
    ending = broken.headline if broken else _ending(run, run.steps, trap, has_result=False)
    bursts = tuple(each for each in recording.bursts if each.faults[0].step < run.steps)
    why = tuple(explanation.entries()) if broken else ()
    # A trap is what the file was saved to show, so it is no error here.
    return DryRunResult(Playback(start, bursts, run.steps, ending, why), completed, broken=broken)


def _driven(go: Callable[[], bool]) -> tuple[bool, Trap | None]:
    try:
        return go(), None
    except Trap as trap:
        return True, trap


def _ending(run: Run, steps: int, trap: Trap | None, has_result: bool) -> str:
    count = "1 step" if steps == 1 else f"{steps:,} steps"
    if trap:
        return f"trapped after {count}: {trap.diagnostics[0].message}"
    if run.halted and run.steps == steps:
        if isinstance(run.machine, HardenedMachine):
            return f"broken down after {count}: the hardened machine itself has halted"
        verdict = {True: ": it accepts", False: ": it rejects", None: ""}[run.verdict]
        return f"halted after {count}{verdict}"
    if has_result and isinstance(run.machine, HardenedMachine):
        decoded = run.machine.decode(run)
        verb = "halted" if decoded.halted else "trapped"
        if decoded.halted and decoded.accepted is not None:
            verb = "accepted" if decoded.accepted else "rejected"
        elif decoded.halted and decoded.head == 0:
            verb += f" with {value_text(run.machine.result(run.cell(0)))} on cell 0"
        return f"after {count}, the simulated machine has {verb}"
    return f"still running after {count}"
