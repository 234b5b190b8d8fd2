"""The right answer of a machine, which is where its run without faults halts.

For a machine with `accept` or `reject`, the answer is its verdict and, if it accepts, its tape, as
in `ftmdsl test --compare both`. For any other, it is its state and its tape. Nothing says which
fields a user cares for, so none is left out. For a hardened machine, it is the simulated machine's.
"""

from collections.abc import Iterator, Mapping

from ftmdsl.diagnostics import Error, Trap
from ftmdsl.engine.driving import LoopSearch, drive
from ftmdsl.engine.machine import Run
from ftmdsl.engine.reading import contents, written_cells
from ftmdsl.model.domain import Value
from ftmdsl.runtime.tape_text import counted, value_text
from ftmdsl.tolerant.decoding import Decoded, decode, scanned
from ftmdsl.tolerant.hardened import HardenedMachine

# Unless it is given a limit, a run without faults must halt within this many simulated steps.
MOST_CLEAN_STEPS = 10**9
_CELLS_COMPARED_AT_ONCE = 2**16


class NoAnswer(Error):
    """Its argument says what the run without faults does instead of halting."""

    def __str__(self) -> str:
        return f"there is no answer to compare with, since the run without faults {self.args[0]}"


def clean_run(start: Run, max_steps: int | None = None) -> Run:
    """A copy that has been run to its halt without faults. Raises NoAnswer if there is none."""
    run, machine, limit = start.copy(), start.machine, max_steps
    if limit is None:
        slowdown = machine.geometry.longest_period if isinstance(machine, HardenedMachine) else 1
        limit = MOST_CLEAN_STEPS * slowdown
    loops = LoopSearch(run)
    try:
        if not drive(run, limit, loops=loops):
            raise KeyboardInterrupt
    except Trap as trap:
        raise NoAnswer(f"traps: {trap.diagnostics[0].message}") from None
    if loops.found:
        raise NoAnswer("never halts")
    if not machine.has_finished(run):
        raise NoAnswer(f"has not halted after {counted(run.steps, 'step')}")
    if failure := breakdown(run):
        raise NoAnswer(f"fails: {failure}")
    return run


def breakdown(run: Run) -> str | None:
    """Why a hardened run that has finished holds no answer."""
    machine = run.machine
    if not isinstance(machine, HardenedMachine):
        return None
    if run.halted:
        return "the hardened machine itself has halted"
    if machine.simulated.ending(*scanned(decode(machine.geometry, run))) == "trap":
        return "the simulated machine traps"
    return None


def first_difference(run: Run, clean: Run) -> str | None:
    """In words, or None if the two have the same answer. Both have finished."""
    machine = run.machine
    if isinstance(machine, HardenedMachine):
        ours, theirs = (decode(machine.geometry, each) for each in (run, clean))
        found, right = (Decoded(machine.simulated, each) for each in (ours, theirs))
        positions = sorted(position for position, _ in ours.tape.items() ^ theirs.tape.items())
        return _first_of(found, right, (found.accepted, right.accepted), iter(positions))
    verdicts = run.verdict is True, (clean.verdict is True) if machine.model.has_verdicts else None
    return _first_of(run, clean, verdicts, _suspect_cells(run, clean))


def _first_of(
    found: Run | Decoded,
    right: Run | Decoded,
    verdicts: tuple[bool | None, bool | None],
    positions: Iterator[int],
) -> str | None:
    accepts, should_accept = verdicts
    if should_accept is None:
        if field := _differing_field(found.state, right.state):
            return field
    elif not should_accept:
        return "it accepts, and should not" if accepts else None
    elif not accepts:
        return "it should accept, and does not"
    for position in positions:
        if field := _differing_field(found.cell(position), right.cell(position)):
            return f"on cell {position}, {field}"
    return None


def _differing_field(found: Mapping[str, Value], right: Mapping[str, Value]) -> str | None:
    for name, value in found.items():
        if value != right[name]:
            return f"{name} is {value_text(value)}, not {value_text(right[name])}"
    return None


def _suspect_cells(run: Run, clean: Run) -> Iterator[int]:
    """Positions among which is one where the tapes differ, if they do. A tape can be very long."""
    ours, theirs = written_cells(run.core), written_cells(clean.core)
    if ours != theirs:
        yield from sorted({*ours[:1], *ours[-1:], *theirs[:1], *theirs[-1:]})
    for start in range(0, len(ours), _CELLS_COMPARED_AT_ONCE):
        part = ours[start : start + _CELLS_COMPARED_AT_ONCE]
        if contents(run.core, part) != contents(clean.core, part):
            yield from part
