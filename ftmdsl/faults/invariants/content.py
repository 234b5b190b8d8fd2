"""The simulated content during a work period: the lemmas `encoding`, `work` and `precautions`.

content.ftr says what each track holds once a sweep has passed, outside the stains and the
repetition that a burst has spoiled. The lemmas allow for one old stain in a colony. Here every
earlier burst may have left one.
"""

from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ftmdsl.faults.invariants.program import WRITTEN, program_violations
from ftmdsl.faults.invariants.progress import Progress
from ftmdsl.faults.invariants.terms import (
    CORE,
    Invariant,
    Moment,
    Violation,
    all_but,
    differences,
    overlap,
    shifted,
)
from ftmdsl.faults.trajectory import Trajectory
from ftmdsl.tolerant.coding import Track
from ftmdsl.tolerant.decoding import scanned
from ftmdsl.tolerant.geometry import Geometry
from ftmdsl.tolerant.hardened import HardenedMachine

_BLUR = 62  # times beta: how far from its burst a stain reaches
_THREE = {1, 2, 3}
_TRACKS: tuple[Track, ...] = ("State", "Info")

ENCODED = Invariant("encoding", "sound", "the encoded input is a healthy configuration", "Encode")
SPARED = Invariant("sweep", "spared", "a sweep leaves alone the tracks that are not its own")
READ = Invariant(
    "work", "has_read", "each register holds its copy of the code, unless stained", "ReadCopies"
)
HELD = Invariant(
    "work", "is_held", "a repetition that no burst has spoiled holds M2's next step", "WriteHold"
)
HELD_DRIFT = HELD._replace(clause="holds_drift")
HELD_RESULT = HELD._replace(clause="result_is_held")
BASE = Invariant(
    "work", "base_content", "the base holds M2's symbol and state, but for stains", "Majority"
)
CARRIED = Invariant(
    "work", "is_carried", "each unspoiled transfer brings M2's state to its own Hold", "CarryDigit"
)
ARRIVED = Invariant(
    "work", "neighbour_content", "the new base gets M2's state, but for stains", "Transfer"
)
RESULT = Invariant(
    "work",
    "result_content",
    "a period without a burst puts M2's symbol at address 0",
    "AdoptResult",
)
MAJORITY = Invariant(
    "precautions", "votes_in_base", "each of two sweeps takes the majority of the Holds", "Majority"
)
SECOND_MAJORITY = MAJORITY._replace(clause="votes_in_neighbour", keeper="Transfer")
STRUCK = Invariant(
    "work", "work_tracks", "the bits of a key that differ from M2's are struck out", "Strike"
)
COMPUTING = Invariant("work", "computing", "the registers hold the bits of M2's own entry")


class Hit(NamedTuple):
    """Where a fault fell, and at what true progress."""

    position: int
    time: int
    sweep: int


def encoding_violations(
    geometry: Geometry, start: Moment, progress: Progress, trajectory: Trajectory
) -> Iterator[Violation]:
    tape = trajectory[0].tape
    cells = range((max(tape, default=0) + 1) * geometry.Q)
    for position in progress.wrong_cores(start, cells)[:1]:
        for name, value in zip(CORE, progress.proper(position), strict=True):
            yield from start.unless_track(ENCODED, name, range(position, position + 1), [value])
    for colony in cells[:: geometry.Q]:
        word = _Codeword(geometry, "Info", tape.get(colony // geometry.Q, 0), colony)
        yield from word.unless_held(ENCODED, start, "", cells, ())


class _Codeword(NamedTuple):
    """A state or a symbol of M2, as a colony should hold it."""

    geometry: Geometry
    track: Track
    number: int
    colony: int  # the position of its first cell

    def digits(self, name: str, piece: int) -> dict[str, Any]:
        """For each field of the track or register that has this name."""
        coding = self.geometry.coding
        digits = coding.digits(self.track, self.number)[piece :: self.geometry.pieces]
        return dict(zip((name + part for part in coding.parts(self.track)), digits, strict=True))

    def unless_held(
        self,
        invariant: Invariant,
        now: Moment,
        prefix: str,
        cells: range,
        excused: Container[int],
        pieces: Iterable[int] | None = None,
    ) -> Iterator[Violation]:
        """These cells of the code zone hold it, on its own track or on that of a Hold."""
        geometry, colony = self.geometry, self.colony
        zone = overlap(cells, shifted(geometry.code_zone, colony))
        for piece in range(geometry.pieces) if pieces is None else pieces:
            first = (colony + geometry.copies.start + piece - zone.start) % geometry.pieces
            positions = zone[first :: geometry.pieces]
            for name, digit in self.digits(prefix + self.track, piece).items():
                found = now.track(name, zone)[first :: geometry.pieces]
                for position, wrong, _ in differences(positions, found, [digit] * len(found)):
                    if position not in excused:
                        yield now.wrong_cell(invariant, name, position, wrong, digit)


class Content:
    """For one sweep of a free head, which starts at the true progress p."""

    def __init__(
        self, machine: HardenedMachine, p: Progress, trajectory: Trajectory, hits: Sequence[Hit]
    ) -> None:
        self._machine, self._progress = machine, p
        self._geometry = geometry = machine.geometry
        self._length = (geometry.adopt - 1) // 3  # of a repetition, in sweeps
        self._carry, self._arrive = geometry.extend_left + 1, geometry.last_left - 1
        self._base, self._neighbour = (shifted(range(geometry.Q), x) for x in (p.base, p.neighbour))
        self._scan = scanned(trajectory[p.time])
        state, symbol, _ = machine.simulated.action(*self._scan)
        self._old, self._new = (
            [_Codeword(geometry, track, n, p.base) for track, n in zip(_TRACKS, each, strict=True)]
            for each in (self._scan, (state, symbol))
        )
        recent = [hit for hit in hits if hit.time >= p.time]
        self._stains, self._new_stains = map(self._near, (hits, recent))
        self._has_burst = bool(recent)
        self._spoiled = {(hit.sweep - 1) // self._length + 1 for hit in recent}
        # An island from the period before is met in the first repetition.
        self._spoiled |= {1 for hit in hits if hit.time == p.time - 1}
        self._spoiled_carries = {self._carry_round(hit.sweep) for hit in recent}

    def violations(self, start: Moment, now: Moment, written: range) -> Iterator[Violation]:
        geometry, sweep = self._geometry, self._progress.sweep
        p = self._progress.after_cells(self._progress.cells_done + len(written))
        yield from self._spared(start, now, written)
        yield from self._majorities(start, now, written)
        repetition, stage = divmod(sweep - 1, self._length)
        if sweep < geometry.adopt and repetition + 1 not in self._spoiled:
            if self._machine.variant == "program":
                if p.heading < 0 and (piece := stage // 2) < geometry.pieces:
                    yield from self._have_read(now, p, piece, False, self._old, self._stains)
                yield from program_violations(self._machine, self._scan, now, p, stage)
            elif geometry.program:
                yield from self._interpreting(now, p, stage)
            else:
                yield from self._have_read(now, p, 0, p.heading < 0, self._old, self._stains)
        is_carrying = self._carry <= sweep < self._arrive
        if is_carrying and self._carry_round(sweep) not in self._spoiled_carries:
            piece, state = (sweep - self._carry) // 2 % geometry.pieces, self._new[:1]
            yield from self._have_read(now, p, piece, p.heading < 0, state, self._new_stains)
        if sweep <= geometry.settle:
            for j in sorted(_THREE - self._spoiled):
                yield from self._held(now, p, j)
        yield from self._base_content(now, p)
        if p.will and sweep >= self._carry:
            yield from self._neighbour_content(now, p)

    def _spared(self, start: Moment, now: Moment, written: range) -> Iterator[Violation]:
        geometry, sweep = self._geometry, self._progress.sweep
        kept = [f"Hold[{j}].Drift" for j in _THREE if sweep != j * self._length]
        if sweep in (geometry.extend_right, geometry.extend_left, geometry.last_right):
            kept = all_but(self._machine.cell_fields, (*CORE, "Rec"))
        elif sweep not in (geometry.adopt, geometry.settle, self._arrive, geometry.last_left):
            kept += geometry.coding.fields(*_TRACKS)
        for name in kept:
            yield from now.unless_kept(SPARED, start, name, written)
        for name in geometry.coding.fields("Info"):
            yield from now.unless_kept(SPARED, start, name, written, self._base)

    def _majorities(self, start: Moment, now: Moment, written: range) -> Iterator[Violation]:
        geometry, sweep = self._geometry, self._progress.sweep
        invariant, tracks, cells = MAJORITY, _TRACKS, written
        if sweep in (self._arrive, geometry.last_left):
            invariant, tracks, cells = SECOND_MAJORITY, _TRACKS[:1], overlap(cells, self._neighbour)
        elif sweep not in (geometry.adopt, geometry.settle):
            return
        for track in tracks:
            names = geometry.coding.fields(track)
            votes = [start.rows([f"Hold[{j}].{name}" for name in names], cells) for j in _THREE]
            # Where all three differ there is no majority, and any digit will do.
            wanted = [
                one if one in (two, three) else two if two == three else found
                for found, one, two, three in zip(now.rows(names, cells), *votes, strict=True)
            ]
            for name, digits in zip(names, zip(*wanted, strict=True), strict=False):
                yield from now.unless_track(invariant, name, cells, list(digits))

    def _interpreting(self, now: Moment, p: Progress, stage: int) -> Iterator[Violation]:
        """The table's `computing` and `work_tracks`."""
        bits, program = self._geometry.pieces, self._machine.model.constants["p2"]

        def pair(register: str, words: list[_Codeword], piece: int) -> dict[str, int]:
            return {f"{register}.{word.track}": word.number >> piece & 1 for word in words}

        if stage < bits:
            yield from self._have_read(now, p, stage, False, self._old, self._stains)
        if 1 <= stage <= bits and p.cells_done <= self._geometry.code_zone.start:
            yield from self._have_read(now, p, stage - 1, True, self._old, self._stains)
        if p.cells_done and 1 <= stage <= bits:
            scanned_bits = pair("Current", self._old, stage - 1)
            yield from now.unless_state(COMPUTING._replace(keeper="Strike"), scanned_bits)
        yield from self._work_tracks(now, p, stage)
        size, row = 4 * bits + 3, [each[:2] for each in program].index(self._scan)
        entry = p.base + self._geometry.program.start + row * size
        if bits < stage <= 2 * bits and entry in p.passed and entry + size in p.passed:
            moves = {"Found.Left": int(p.will < 0), "Found.Right": int(p.will > 0)}
            found = pair("Found.Pair", self._new, stage - bits - 1) | moves
            yield from now.unless_state(COMPUTING._replace(keeper="Pick"), found)
        if p.cells_done and stage >= bits + 2:
            new_bits = pair("Current", self._new, stage - bits - 2)
            yield from now.unless_state(COMPUTING._replace(keeper="WriteHold"), new_bits)

    def _work_tracks(self, now: Moment, p: Progress, stage: int) -> Iterator[Violation]:
        cells, bits = shifted(self._geometry.program, p.base), self._geometry.pieces
        written, struck = now.track("Program", cells).copy(), now.track("Struck", cells).copy()
        passed, offset = p.passed, 0
        for *numbers, drift in self._machine.model.constants["p2"]:
            offset += 1  # the separator
            entry = [number >> piece & 1 for number in numbers for piece in range(bits)]
            for place, bit in enumerate([*entry, int(drift < 0), int(drift > 0)]):
                strikes = stage if cells[offset] in passed else stage - 1
                if strikes >= 1:
                    part, piece = divmod(place, bits)
                    is_compared = part < 2 and piece < strikes
                    written[offset] = bit
                    struck[offset] = is_compared and bit != self._scan[part] >> piece & 1
                offset += 1
        yield from now.unless_track(WRITTEN, "Program", cells, written)
        yield from now.unless_track(STRUCK, "Struck", cells, struck)

    def _have_read(
        self,
        now: Moment,
        p: Progress,
        piece: int,
        all_are_due: bool,
        words: list[_Codeword],
        excused: set[int],
    ) -> Iterator[Violation]:
        for copy, addr in enumerate(self._geometry.copies, 1):
            position = p.base + addr + piece
            if (all_are_due or position in p.passed) and position not in excused:
                for word in words:
                    yield from now.unless_state(READ, word.digits(f"{word.track}[{copy}]", piece))

    def _held(self, now: Moment, p: Progress, j: int) -> Iterator[Violation]:
        geometry, excused, hold = self._geometry, self._new_stains, f"Hold[{j}]."
        sweeps_apart = 2 if self._machine.variant == "program" else 1
        for piece in range(geometry.pieces):
            sweep = j * self._length - sweeps_apart * (geometry.pieces - 1 - piece)
            cells = _since(p, sweep, self._base)
            for word in self._new:
                yield from word.unless_held(HELD, now, hold, cells, excused, [piece])
        cells = _since(p, j * self._length, self._base)
        found = now.track(f"{hold}Drift", cells)
        invariant = HELD_DRIFT._replace(keeper="Repetition" if geometry.program else "WriteHold")
        for position, drift, _ in differences(cells, found, [p.will] * len(cells)):
            if position not in excused:
                yield now.wrong_cell(invariant, f"{hold}Drift", position, drift, p.will)
        if p.base in cells and not (self._has_burst or geometry.program):
            for name, digit in self._new[1].digits(f"{hold}Info", 0).items():
                yield from now.unless_track(HELD_RESULT, name, self._base[:1], [digit])

    def _base_content(self, now: Moment, p: Progress) -> Iterator[Violation]:
        geometry = self._geometry
        adopted = _since(p, geometry.adopt, self._base)
        words, cells, excused = self._new, adopted, self._new_stains
        if p.sweep < geometry.adopt:
            words, cells, excused = self._old, self._base, self._stains
        for word in words:
            yield from word.unless_held(BASE, now, "", cells, excused)
        if p.base in adopted and not self._has_burst:
            symbols = geometry.coding.result(now.run.cell(p.base)), self._new[1].number
            if symbols[0] != symbols[1]:
                evidence = now.naming.instead(
                    "f", *map(self._machine.simulated.track_value, symbols)
                )
                yield Violation(RESULT, evidence, "c.Result" if geometry.program else "c.Info")

    def _neighbour_content(self, now: Moment, p: Progress) -> Iterator[Violation]:
        pieces, excused = self._geometry.pieces, self._new_stains
        state = self._new[0]._replace(colony=p.neighbour)
        for j in sorted(_THREE - self._spoiled_carries):
            for piece in range(pieces):
                sweep = self._carry + 2 * ((j - 1) * pieces + piece) + 1
                cells = _since(p, sweep, self._neighbour)
                yield from state.unless_held(CARRIED, now, f"Hold[{j}].", cells, excused, [piece])
        cells = _since(p, self._arrive, self._neighbour)
        yield from state.unless_held(ARRIVED, now, "", cells, excused)

    def _near(self, hits: Sequence[Hit]) -> set[int]:
        """The cells of the workspace that these faults may have stained."""
        blur, size = _BLUR * self._geometry.beta, self._geometry.Q
        spots = {hit.position for hit in hits if abs(hit.position - self._base.start) < 3 * size}
        return {position for spot in spots for position in range(spot - blur, spot + blur)}

    def _carry_round(self, sweep: int) -> int:
        return (sweep - self._carry) // (2 * self._geometry.pieces) + 1


def _since(p: Progress, sweep: int, colony: range) -> range:
    """The cells of the colony that this sweep of the period has come to."""
    if p.sweep == sweep:
        return overlap(colony, p.passed)
    return colony if p.sweep > sweep else range(0)
