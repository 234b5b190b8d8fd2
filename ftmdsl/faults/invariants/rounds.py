"""What a trusted recovery works out: the trail of `mark`, and the lemmas `calculate`,
`correction_from_tape` and `plan`."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ftmdsl.faults.invariants.passes import CLASSES, PLAN, Shape, State
from ftmdsl.faults.invariants.progress import Progress
from ftmdsl.faults.invariants.terms import CORE, Invariant, Moment, Violation, within
from ftmdsl.runtime.arithmetic import sign
from ftmdsl.tolerant.geometry import Role, direction

CONSTANTS = ("Noise", "NearEnd", "Unplanned")
_CLAIM = ("Origin", "Sw", "Drift")
_NO_ROLE = (0, None, 0)
_DARK, _NO_CASE = "AllBlank", "NoCase"

TRAIL = Invariant("mark", "trail_so_far", "Rec.Trail counts the old marks that lead onward", "Mark")
VOTES = Invariant(
    "calculate", "is_on_track", "the vote finds the claim that most cells of a class make", "Vote"
)
COUNTS = Invariant(
    "calculate", "is_on_track", "a count is the number of cells that back the claim", "Count"
)
BEARABLE = Invariant(
    "correction_from_tape", "Bearable", "R holds fewer unsound cells than count as evidence"
)
FAIR = Invariant(
    "correction_from_tape",
    "is_fair_outcome",
    "Calculate finds the front near where it was, or the side of R on which it lies",
    "correction",
)
EXIT = Invariant(
    "one_interval",
    "is_fair_exit",
    "R moves on toward the front, or else along a trail",
    "exit_side",
)
KEPT = Invariant("plan", "keeps_conclusion", "what Calculate has found stays until Mop ends")
PLANNED = Invariant("plan", "is_planned", "Plan 1 gives each cell its healthy Core", "Plan")


class Rounds:
    """Of one interval R, from its seed or from its second round on."""

    def __init__(self, shape: Shape, start: Moment, truths: list[Progress]) -> None:
        """Of the `truths`, the lemmas may be given any. This takes the one that fits R best."""
        self._shape = shape
        constants = shape.machine.model.constants
        self._noise, self._near_end, self._unplanned = (constants[name] for name in CONSTANTS)
        origin = shape.origin(start)
        self.cells = cells = range(origin, origin + shape.size)
        damages = [len(each.wrong_cores(start, cells)) for each in truths]
        self._damage = min(damages)
        self.truth = truths[damages.index(self._damage)]
        self._start = start
        self._claims = [self._claim(*each) for each in enumerate(start.rows(CORE, cells))]
        self._most_made: dict[int, tuple[Any, ...]] = {}
        for (kind, claim), _ in Counter(filter(None, self._claims)).most_common():
            self._most_made.setdefault(kind, claim)

    def violations(self, start: Moment, now: Moment, worked: range) -> Iterator[Violation]:
        name, old = self._shape.name(start.state), start.state
        has_ended = not now.recovering or now.state["Rec.Sw"] != old["Rec.Sw"]
        if name in ("MarkLeft", "MarkRight"):
            yield from self._trail(start, now, worked)
        elif name.startswith("Vote"):
            yield from self._tallies(now, worked, not has_ended, range(0))
        elif name.startswith("Count"):
            yield from self._tallies(now, self.cells, False, worked)
        elif name.startswith("Compare"):
            yield from self._conclusion(now.state, now) if has_ended else ()
        elif name != "Mop2" or not has_ended:
            kept = [each for each in old if each.startswith(("Rec.Delta.", "Rec.Exit"))]
            yield from now.unless_state(KEPT, {each: old[each] for each in kept})
        if name == "Plan1":
            for field, plans in zip(PLAN, zip(*self._plan(old), strict=True), strict=True):
                yield from now.unless_track(
                    PLANNED, field, worked, list(plans[within(self.cells, worked)])
                )

    def objections(self, start: Moment) -> set[int]:
        rows = zip(self.cells, start.rows(PLAN, self.cells), self._plan(start.state), strict=True)
        return {position for position, found, plan in rows if found != plan}

    def outcome(self, state: State) -> Progress:
        """The lemmas' q: the progress for which the plan is healthy."""
        if self._side(state):
            return self.truth
        return self.truth.taken_up(state["Rec.Delta.Front.Sw"], state["Rec.Delta.Front.Addr"])

    def _trail(self, start: Moment, now: Moment, worked: range) -> Iterator[Violation]:
        heading = self._shape.direction(start.state)
        marks = zip(worked, start.rows(("Rec.Sw", "Rec.Addr"), worked), strict=True)
        onward = sum(
            mark is not None and sign(position - self.cells.start - offset) == heading
            for position, (mark, offset) in marks
        )
        found, wanted = now.state["Rec.Trail"], start.state["Rec.Trail"] + heading * onward
        # The lemma allows for damaged cells, whose marks may count either way.
        if abs(found - wanted) > self._shape.geometry.Z and not self._shape.is_first_release:
            yield Violation(TRAIL, now.naming.instead("Rec.Trail", found, wanted), "Rec.Trail")

    def _claim(self, offset: int, core: tuple[Any, ...]) -> tuple[int, tuple[Any, ...]] | None:
        """The class of a cell, and what it says about R."""
        geometry, role = self._shape.geometry, Role(*core)
        if role.sweep is None:
            return None
        origin = role.addr - offset
        if geometry.is_outer(role):
            return 1 if role.drift > 0 else 4, (origin % geometry.Q, role.sweep, role.drift)
        return 2 if direction(role.sweep) > 0 else 3, (origin, role.sweep, role.drift)

    def _tallies(
        self, now: Moment, voted: range, is_voting: bool, counted: range
    ) -> Iterator[Violation]:
        votes, counts = (
            Counter(self._claims[within(self.cells, each)]) for each in (voted, counted)
        )
        for kind in CLASSES:
            best, truth = f"Rec.Best[{kind}]", self._most_made.get(kind)
            claim = tuple(now.state[f"{best}.Claim.{name}"] for name in _CLAIM)
            count = now.state[f"{best}.Count"]
            voters = sum(n for each, n in votes.items() if each and each[0] == kind)
            margin = 2 * votes[kind, truth or ()] - voters
            lead = count if claim == truth else -count
            if truth and claim != truth and margin > 0:
                names = (f"{best}.Claim.{name}" for name in _CLAIM)
                yield from now.unless_state(VOTES, dict(zip(names, truth, strict=True)))
            if is_voting and not (margin <= lead and count <= len(voted)):
                shown = now.naming.values(now.state, [f"{best}.Count"])
                yield Violation(VOTES, f"{shown} after {voters:,} votes", f"{best}.Count")
            if not is_voting:
                invariant = COUNTS if counted else COUNTS._replace(keeper="Calculate")
                yield from now.unless_state(invariant, {f"{best}.Count": counts[kind, claim]})

    def _side(self, state: State) -> int:
        """The end of R at or beyond which the correction data put the front, or 0."""
        case = state["Rec.Delta.Case"]
        front = state["Rec.Delta.Front.Addr"] - state["Rec.Delta.Origin"]
        if case in (_NO_CASE, _DARK):
            return -1 if state["Rec.Trail"] < 0 else 1
        if case != "AroundFront":
            return 1 if case == "AllLeftOuter" else -1
        return -1 if front < self._near_end else int(front >= len(self.cells) - self._near_end)

    def _conclusion(self, state: State, now: Moment) -> Iterator[Violation]:
        p, damage, size = self.truth, self._damage, len(self.cells)
        if damage >= self._noise:
            yield Violation(BEARABLE, f"it holds {damage:,}, and Noise = {self._noise:,}")
        side, case, offset = self._side(state), state["Rec.Delta.Case"], p.front - self.cells.start
        leeway = self._noise + damage if p.is_near_border(self._noise + damage) else damage
        if case == _DARK:
            shows_front = self._noise + damage <= offset < size - self._noise - damage
            is_fair = not shows_front and side == (-1 if offset < size // 2 else 1)
        elif side:
            from_end = offset if side < 0 else size - 1 - offset
            is_fair = case != _NO_CASE and from_end <= self._near_end + leeway
        else:
            q = self.outcome(state)
            is_fair = (
                q.is_possible
                and q.cells_to_do > 0
                and p.may_resume_at(q, damage, self._noise)
                and abs(q.front - p.front) <= leeway + 1
                and (q.sweep == q.geometry.adopt or state["Rec.Delta.Front.Drift"] == q.drift)
                and q.base + state["Rec.Delta.Origin"] == self.cells.start
            )
        if not is_fair:
            subject = "Rec.Delta.Front.Addr" if case == "AroundFront" else "Rec.Delta.Case"
            yield Violation(FAIR, self._verdict_in_words(now), subject)
        if not side and abs(state["Rec.Trail"]) > self._noise:
            side = sign(state["Rec.Trail"])
        yield from now.unless_state(EXIT, {"Rec.Exit": side})

    def _verdict_in_words(self, now: Moment) -> str:
        state, p, naming = now.state, self.truth, now.naming
        found = f"it finds {state['Rec.Delta.Case']}, and takes the front to be"
        if side := self._side(state):
            found += " to the left" if side < 0 else " to the right"
        else:
            position = self.cells.start + state["Rec.Delta.Front.Addr"] - state["Rec.Delta.Origin"]
            core = {name: state[f"Rec.Delta.Front.{name}"] for name in CORE}
            found += f" on cell {position:,} with {naming.values(core, CORE)}"
        true = naming.values(dict(zip(CORE, (p.addr, p.sweep, p.drift), strict=True)), CORE)
        return f"{found}; it is on cell {p.front:,} with {true}"

    def _plan(self, state: State) -> list[tuple[Any, ...]]:
        """The lemmas' `corrected`, for each cell of R."""
        q, side, size = self.outcome(state), self._side(state), len(self.cells)
        if self._shape.is_first_release:
            side = state["Rec.Exit"]
        spared = range(self._unplanned) if side < 0 else range(size - side * self._unplanned, size)
        is_dark = state["Rec.Delta.Case"] == _DARK
        return [
            core if offset in spared else _NO_ROLE if is_dark else q.proper(self.cells[offset])
            for offset, core in enumerate(self._start.rows(CORE, self.cells))
        ]
