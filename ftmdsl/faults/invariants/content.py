"""The simulated content during a work period: the lemmas `encoding`, `work` and `precautions`.

content.ftr says what each track holds once a sweep has passed, outside the stains and the
repetition that a burst has spoiled. The lemmas allow for one old stain in a colony. Here every
earlier burst may have left one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ftmdsl.faults.invariants.progress import Progress
from ftmdsl.faults.invariants.terms import (
    CORE,
    Invariant,
    Moment,
    Violation,
    differences,
    names_where,
    overlap,
)
from ftmdsl.faults.trajectory import Trajectory
from ftmdsl.tolerant.decoding import scanned
from ftmdsl.tolerant.hardened import HardenedMachine

_BLUR = 62  # times beta: how far from its burst a stain reaches
_THREE = (1, 2, 3)

ENCODED = Invariant("encoding", "sound", "the encoded input is a healthy configuration", "Encode")
SPARED = Invariant("sweep", "spared", "a sweep leaves alone the tracks that are not its own")
READ = Invariant(
    "work", "has_read", "each register holds its copy of the code, unless stained", "ReadCopies"
)
HELD = Invariant(
    "work", "is_held", "a repetition that no burst has spoiled holds M2's next step", "WriteHold"
)
HELD_DRIFT = HELD._replace(clause="holds_drift", keeper="Repetition")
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
PROGRAM = Invariant(
    "work", "work_tracks", "an unspoiled repetition has M2's program on the tape", "WriteProgram"
)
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
    machine: HardenedMachine, start: Moment, progress: Progress, trajectory: Trajectory
) -> Iterator[Violation]:
    geometry, tape = machine.geometry, trajectory[0].tape
    cells = range((max(tape, default=0) + 1) * geometry.Q)
    for position in progress.wrong_cores(start, cells)[:1]:
        for name, value in zip(CORE, progress.proper(position), strict=True):
            yield from start.unless_track(ENCODED, name, range(position, position + 1), [value])
    content = Content(machine, progress, trajectory, ())
    for colony in cells[:: geometry.Q]:
        symbol = tape.get(colony // geometry.Q, 0)
        yield from content.unless_coded(ENCODED, start, "Info", colony, cells, symbol, set())


@dataclass
class Content:
    """For one sweep of a free head, which starts at the true progress."""

    machine: HardenedMachine
    progress: Progress
    trajectory: Trajectory
    hits: Sequence[Hit]

    def __post_init__(self) -> None:
        p = self.progress
        self._geometry = geometry = self.machine.geometry
        self._length = (geometry.adopt - 1) // 3  # of a repetition, in sweeps
        self._carry = geometry.extend_left + 1
        self._arrive = geometry.last_left - 1
        self._old = scanned(self.trajectory[p.time])
        self._new = self.machine.simulated.actions[self._old]
        self._base = range(p.base, p.base + geometry.Q)
        blur = _BLUR * geometry.beta
        near = [hit for hit in self.hits if abs(hit.position - p.base) < 3 * geometry.Q]
        recent = [hit for hit in self.hits if hit.time >= p.time]
        self._stains, self._new_stains = (
            {x for hit in hits for x in range(hit.position - blur, hit.position + blur)}
            for hits in (near, [hit for hit in near if hit.time >= p.time])
        )
        self._has_burst = bool(recent)
        self._spoiled = {(hit.sweep - 1) // self._length + 1 for hit in recent}
        # An island from the period before is met in the first repetition.
        self._spoiled |= {1 for hit in self.hits if hit.time == p.time - 1}
        self._spoiled_carries = {self._carry_round(hit.sweep) for hit in recent}

    def violations(self, start: Moment, now: Moment, written: range) -> Iterator[Violation]:
        geometry, sweep = self._geometry, self.progress.sweep
        p = self.progress.after_cells(self.progress.cells_done + len(written))
        yield from self._spared(start, now, written)
        yield from self._majorities(start, now, written)
        repetition, stage = divmod(sweep - 1, self._length)
        if sweep < geometry.adopt and repetition + 1 not in self._spoiled:
            yield from self._computing(now, p, stage)
        if self._carry <= sweep < self._arrive and (
            self._carry_round(sweep) not in self._spoiled_carries
        ):
            piece = (sweep - self._carry) // 2 % geometry.pieces
            copies = {"State": self._new.state}
            yield from self._have_read(now, p, piece, p.heading < 0, copies, self._new_stains)
        if sweep <= geometry.settle:
            for j in set(_THREE) - self._spoiled:
                yield from self._held(now, p, j)
        yield from self._base_content(now, p)
        if p.will and sweep >= self._carry:
            yield from self._neighbour_content(now, p)

    def unless_coded(
        self,
        invariant: Invariant,
        now: Moment,
        track: str,
        colony: int,
        cells: range,
        number: int,
        excused: set[int],
        piece: int | None = None,
    ) -> Iterator[Violation]:
        """These cells of the colony's code zone hold the codeword, or that one digit of it."""
        geometry = self._geometry
        zone = overlap(
            cells, range(colony + geometry.code_zone.start, colony + geometry.code_zone.stop)
        )
        found = self._digits(now, track, zone)
        for each in range(geometry.pieces) if piece is None else [piece]:
            first = (colony + geometry.copies.start + each - zone.start) % geometry.pieces
            part = slice(first, None, geometry.pieces)
            wanted = [self._digit(number, each)] * len(found[part])
            for position, digit, right in differences(zone[part], found[part], wanted):
                if position not in excused:
                    yield self._wrong_digit(invariant, f"c.{track}", digit, right, position)

    def _spared(self, start: Moment, now: Moment, written: range) -> Iterator[Violation]:
        geometry, sweep = self._geometry, self.progress.sweep
        fields = self.machine.cell_fields
        kept = [f"Hold[{j}].Drift" for j in _THREE if sweep != j * self._length]
        if sweep in (geometry.extend_right, geometry.extend_left, geometry.last_right):
            kept = names_where(fields, lambda outer: outer not in (*CORE, "Rec"))
        elif sweep not in (geometry.adopt, geometry.settle, self._arrive, geometry.last_left):
            kept += names_where(fields, lambda outer: outer in ("Info", "State"))
        for name in kept:
            yield from now.unless_kept(SPARED, start, name, written)
        for name in names_where(fields, lambda outer: outer == "Info"):
            yield from now.unless_kept(SPARED, start, name, written, self._base)

    def _majorities(self, start: Moment, now: Moment, written: range) -> Iterator[Violation]:
        geometry, p = self._geometry, self.progress
        invariant, tracks, cells = MAJORITY, ["Info", "State"], written
        if p.sweep in (self._arrive, geometry.last_left):
            invariant = MAJORITY._replace(clause="votes_in_neighbour", keeper="Transfer")
            tracks, cells = (
                ["State"],
                overlap(written, range(p.neighbour, p.neighbour + geometry.Q)),
            )
        elif p.sweep not in (geometry.adopt, geometry.settle):
            return
        for track in tracks:
            found = self._digits(now, track, cells)
            votes = [self._digits(start, f"Hold[{j}].{track}", cells) for j in _THREE]
            # Where all three differ there is no majority, and any digit will do.
            wanted = [
                one if one in (two, three) else two if two == three else digit
                for digit, one, two, three in zip(found, *votes, strict=True)
            ]
            for position, digit, right in differences(cells, found, wanted):
                yield self._wrong_digit(invariant, f"c.{track}", digit, right, position)

    def _computing(self, now: Moment, p: Progress, stage: int) -> Iterator[Violation]:
        bits = self._geometry.pieces
        copies = dict(zip(("State", "Info"), self._old, strict=True))
        if not self._geometry.program:
            yield from self._have_read(now, p, 0, p.heading < 0, copies, self._stains)
            return
        if stage < bits:
            yield from self._have_read(now, p, stage, False, copies, self._stains)
        result = {"State": self._new.state, "Info": self._new.symbol}

        def pair(register: str, numbers: dict[str, int], piece: int) -> dict[str, int]:
            return {f"{register}.{name}": self._digit(n, piece) for name, n in numbers.items()}

        if p.cells_done and 1 <= stage <= bits:
            keeper = COMPUTING._replace(keeper="Strike")
            yield from now.unless_state(keeper, pair("Current", copies, stage - 1))
        yield from self._work_tracks(now, p, stage)
        size = 4 * bits + 3
        row = self._old[0] * len(self.machine.simulated.symbols) + self._old[1]
        entry = p.base + self._geometry.program.start + row * size
        if bits < stage <= 2 * bits and entry in p.passed and entry + size in p.passed:
            moves = {"Found.Left": int(p.will < 0), "Found.Right": int(p.will > 0)}
            found = pair("Found.Pair", result, stage - bits - 1) | moves
            yield from now.unless_state(COMPUTING._replace(keeper="Pick"), found)
        if p.cells_done and stage >= bits + 2:
            keeper = COMPUTING._replace(keeper="WriteHold")
            yield from now.unless_state(keeper, pair("Current", result, stage - bits - 2))

    def _work_tracks(self, now: Moment, p: Progress, stage: int) -> Iterator[Violation]:
        program, bits = self._geometry.program, self._geometry.pieces
        cells = range(p.base + program.start, p.base + program.stop)
        written, struck = now.track("Program", cells).copy(), now.track("Struck", cells).copy()
        passed, offset = p.passed, 0
        for key, action in self.machine.simulated.actions.items():
            offset += 1  # the separator
            numbers = *key, action.state, action.symbol
            entry = [number >> piece & 1 for number in numbers for piece in range(bits)]
            for place, bit in enumerate([*entry, int(action.drift < 0), int(action.drift > 0)]):
                strikes = stage if cells[offset] in passed else stage - 1
                if strikes >= 1:
                    part, piece = divmod(place, bits)
                    is_compared = part < 2 and piece < strikes
                    written[offset] = bit
                    struck[offset] = is_compared and bit != self._old[part] >> piece & 1
                offset += 1
        yield from now.unless_track(PROGRAM, "Program", cells, written)
        yield from now.unless_track(STRUCK, "Struck", cells, struck)

    def _have_read(
        self,
        now: Moment,
        p: Progress,
        piece: int,
        all_are_due: bool,
        numbers: dict[str, int],
        excused: set[int],
    ) -> Iterator[Violation]:
        for copy, addr in enumerate(self._geometry.copies, 1):
            position = p.base + addr + piece
            if (all_are_due or position in p.passed) and position not in excused:
                for track, number in numbers.items():
                    register, right = f"{track}[{copy}]", self._digit(number, piece)
                    if (digit := self._register(now, register)) != right:
                        yield self._wrong_digit(READ, register, digit, right)

    def _held(self, now: Moment, p: Progress, j: int) -> Iterator[Violation]:
        geometry, excused = self._geometry, self._new_stains
        for piece in range(geometry.pieces):
            cells = self._since(p, j * self._length - (geometry.pieces - 1 - piece), self._base)
            for track, number in ("Info", self._new.symbol), ("State", self._new.state):
                name = f"Hold[{j}].{track}"
                yield from self.unless_coded(HELD, now, name, p.base, cells, number, excused, piece)
        name, cells = f"Hold[{j}].Drift", self._since(p, j * self._length, self._base)
        drifts = now.track(name, cells)
        wanted = [drift if x in excused else p.will for x, drift in zip(cells, drifts, strict=True)]
        keeper = HELD_DRIFT if geometry.program else HELD_DRIFT._replace(keeper="WriteHold")
        yield from now.unless_track(keeper, name, cells, wanted)
        if p.base in cells and not (self._has_burst or geometry.program):
            name, first = f"Hold[{j}].Info", self._base[:1]
            if (digit := self._digits(now, name, first)[0]) != self._new.symbol:
                invariant = HELD._replace(clause="result_is_held")
                yield self._wrong_digit(invariant, f"c.{name}", digit, self._new.symbol, p.base)

    def _base_content(self, now: Moment, p: Progress) -> Iterator[Violation]:
        adopted = self._since(p, self._geometry.adopt, self._base)
        numbers, cells, excused = self._new[:2], adopted, self._new_stains
        if p.sweep < self._geometry.adopt:
            numbers, cells, excused = self._old, self._base, self._stains
        for track, number in zip(("State", "Info"), numbers, strict=True):
            yield from self.unless_coded(BASE, now, track, p.base, cells, number, excused)
        if p.base in adopted and not self._has_burst:
            found = self.machine.result(now.run.cell(p.base))
            right = self.machine.simulated.track_value(self._new.symbol)
            if found != right:
                subject = "c.Result" if self._geometry.program else "c.Info"
                yield Violation(RESULT, now.naming.instead("f", found, right), subject)

    def _neighbour_content(self, now: Moment, p: Progress) -> Iterator[Violation]:
        pieces, state, excused = self._geometry.pieces, self._new.state, self._new_stains
        start = p.neighbour
        colony = range(start, start + self._geometry.Q)
        for j in set(_THREE) - self._spoiled_carries:
            for piece in range(pieces):
                cells = self._since(p, self._carry + 2 * ((j - 1) * pieces + piece) + 1, colony)
                name = f"Hold[{j}].State"
                yield from self.unless_coded(
                    CARRIED, now, name, start, cells, state, excused, piece
                )
        cells = self._since(p, self._arrive, colony)
        yield from self.unless_coded(ARRIVED, now, "State", start, cells, state, excused)

    @staticmethod
    def _since(p: Progress, sweep: int, colony: range) -> range:
        """The cells of the colony that this sweep of the period has come to."""
        return (
            colony
            if p.sweep > sweep
            else overlap(colony, p.passed if p.sweep == sweep else range(0))
        )

    def _carry_round(self, sweep: int) -> int:
        return (sweep - self._carry) // (2 * self._geometry.pieces) + 1

    def _digit(self, number: int, piece: int) -> int:
        return number >> piece & 1 if self._geometry.program else number

    def _digits(self, now: Moment, track: str, cells: range) -> list[int]:
        return now.track(track, cells)

    def _register(self, now: Moment, name: str) -> int:
        return int(now.state[name])

    def _wrong_digit(
        self, invariant: Invariant, name: str, digit: int, right: int, position: int | None = None
    ) -> Violation:
        place = "" if position is None else f"on cell {position:,}, "
        return Violation(invariant, f"{place}{name} = {digit}, not {right}", name)
