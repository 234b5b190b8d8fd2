"""Makes a run once, to learn its bursts, its length and how it ends."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ftmdsl.diagnostics import Trap
from ftmdsl.engine.machine import Run
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.injection import Injector
from ftmdsl.faults.recording import Recording, rejudge
from ftmdsl.faults.target import arena_for
from ftmdsl.runtime.tape_text import value_text
from ftmdsl.tolerant.hardened import HardenedMachine
from ftmdsl.views.playback import Playback, Player

# Pairs of (tried, shown), for a run with no step limit. It is tried for that many steps, to see if
# it ends. If it does not, only the second number of steps are shown.
_TABULATED = 10**8, 2_000
_OTHER = 10**7, 2_000
_HARDENED_PERIODS = 100, 8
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
        return self._play(limit, at_least, most_cells=None)

    def of_natural_length(self, wanted: Sequence[int]) -> DryRunResult:
        """To its end if that comes soon enough, and otherwise somewhat past the steps wanted."""
        machine, latest = self._start.machine, max(wanted)
        tried, shown = _TABULATED if machine.model.is_small else _OTHER
        if isinstance(machine, HardenedMachine):
            tried, shown = (n * machine.geometry.longest_period for n in _HARDENED_PERIODS)
        room = _RUNAWAY_VALUES // max(1, len(machine.model.cell_fields))
        whole = self._play(latest + tried, latest, len(self._start.core.extent()) + room)
        if whole.finished or not whole.completed:
            return whole
        return self.of_length(latest + shown, latest)._replace(is_cut_short=True)

    def _play(self, limit: int, at_least: int, most_cells: int | None) -> DryRunResult:
        run = self._start.copy()
        injector = self._injector(run)

        def advance(steps: int) -> None:
            if most_cells is None or len(run.core.extent()) <= most_cells:
                injector.advance(steps)

        def may_finish() -> bool:
            return run.steps >= at_least and injector.is_quiet()

        completed, trap = _driven(self._drive, run, limit, advance, may_finish)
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
    target, broken = recording.target, rejudge(recording)
    start = target.origin if target.bare else arena_for(target).start()
    player = Player(start.copy(), recording.bursts)
    run = player.run

    def advance(steps: int) -> None:
        player.go_to(run.steps + steps)

    last = recording.steps
    if broken:
        # A machine that has run away cannot be followed any further.
        last = broken.step if broken.condition == "nearby" else max(last, broken.step)
    completed, trap = _driven(drive, run, last if limit is None else limit, advance, lambda: False)
    ending = broken.headline if broken else _ending(run, run.steps, trap, has_result=False)
    bursts = tuple(each for each in recording.bursts if each.faults[0].step < run.steps)
    # A trap is what the file was saved to show, so it is no error here.
    return DryRunResult(Playback(start, bursts, run.steps, ending), completed, broken=broken)


def _driven(
    drive: Driver,
    run: Run,
    limit: int,
    advance: Callable[[int], None],
    may_finish: Callable[[], bool],
) -> tuple[bool, Trap | None]:
    try:
        return drive(run, limit, advance, may_finish=may_finish), None
    except Trap as trap:
        return True, trap


def _ending(run: Run, steps: int, trap: Trap | None, has_result: bool) -> str:
    count = "1 step" if steps == 1 else f"{steps:,} steps"
    if trap:
        return f"trapped after {count}: {trap.diagnostics[0].message}"
    if run.halted and run.steps == steps:
        if isinstance(run.machine, HardenedMachine):
            return f"broken down after {count}: the hardened machine itself has halted"
        return f"halted after {count}"
    if has_result and isinstance(run.machine, HardenedMachine):
        decoded = run.machine.decode(run)
        verb = "halted" if decoded.halted else "trapped"
        if decoded.halted and decoded.head == 0:
            verb += f" with {value_text(run.machine.result(run.cell(0)))} on cell 0"
        return f"after {count}, the simulated machine has {verb}"
    return f"still running after {count}"
