"""What one machine can do: trap, stand still, take each branch and keep each update.

Nothing counts as possible until a step has been run and seen to do it. A small machine is run on
every pair. For a large one the solver supplies a pair for whatever has not been seen yet.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

from ftmdsl.model import expr
from ftmdsl.model.evaluate import Transition, evaluator, trap_error
from ftmdsl.model.expr import Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import Halt, Model, Move, Trap, Update
from ftmdsl.source import Span
from ftmdsl.verification.check.probes import Probed
from ftmdsl.verification.findings import MORE_TIME, Finding
from ftmdsl.verification.sites import (
    Pair,
    Site,
    both,
    enough_of,
    none_of,
    pairs_with,
    result_of,
    same,
    sites,
)
from ftmdsl.verification.solver import Solver, Undecided, Witness

# What a statement competes for, if not a field: of those that run, one decides.
_ENDING = "ending"
_STUCK_PLACES = 10


class Examination:
    def __init__(self, model: Model, timeout: float, is_writer: bool = False) -> None:
        """A writer is the rule of an `encode` line. It sees only the blank, and is never stuck."""
        self.model = model
        self.live: set[Span] = set()  # the code that some step took, tested or kept
        self.undecided: set[Span] = set()
        self.unsettled: set[str] = set()  # "trap" and "stuck", if neither found nor ruled out
        self.findings: list[Finding] = []
        self._probed = Probed(model)
        self._solver = Solver(self._probed.model, timeout, on_blank=is_writer)
        self._is_writer = is_writer
        self._lists_pairs = False
        self._traps: dict[tuple[Span, str], Pair] = {}
        self._stuck: dict[Span, tuple[Pair, Update | None]] = {}

    def run_every_pair(self) -> None:
        self._lists_pairs = True
        for pair in pairs_with(self._probed.model, {}):
            self._observe(pair)
        self._report()

    def ask_solver(self) -> None:
        open_traps = self._find_traps()
        is_settled = self._is_writer or self._find_stuck()
        # A pair found for a branch may still show what an earlier query had no time for.
        self._find_live()
        for trap in open_traps:
            if _key(trap) not in self._traps:
                self._unknown("trap", trap.span, f"whether this can trap: {trap.message}")
        if not (is_settled or self._stuck):
            self._unknown("stuck", self._main, "whether the machine can get stuck")
        self._report()

    def why_dead(self, span: Span) -> str | None:
        """What happens instead, on a pair that comes as near as any to giving the code effect."""
        for statement, goal in self._aims(span):
            with suppress(Undecided):
                if pair := self._solver.find(goal):
                    return self._obstacle(statement, pair)
        return None

    def _aims(self, span: Span) -> Iterator[tuple[Update | Move | Halt | Trap, Expr]]:
        """Goals for `why_dead`, from the most telling to the least.

        A `halt` on some other path explains nothing. So the first pairs tried are those on which
        the step goes on, then those that get as far as the code, and last those that end earlier.
        """
        own, stops = [], list[Expr]()
        for site in self._written_sites:
            if _target(site.statement) == _ENDING:
                stops.append(site.guard)
            elif (
                site.statement.span == span and _target(site.statement) is not self._probed.skipped
            ):
                is_branch = _target(site.statement) is self._probed.taken
                own.append((site.statement, site.wanted if is_branch else site.guard, len(stops)))
        yield from ((each, both(guard, none_of(stops))) for each, guard, _ in own)
        yield from ((each, both(guard, none_of(stops[:earlier]))) for each, guard, earlier in own)
        yield from ((each, guard) for each, guard, _ in own)

    @cached_property
    def _written_sites(self) -> list[Site]:
        """With those that follow a `halt`."""
        return list(sites(self._probed.model.written))

    @cached_property
    def _sites(self) -> list[Site]:
        """Traps are dropped once they are proved impossible, which keeps later goals small."""
        return list(sites(self._probed.model.body))

    def _observe(self, pair: Pair) -> None:
        outcome, step = evaluator(self._probed.model).trace(*pair)
        last: dict[Field | str, Span] = {}
        probe = None
        for _, statement in step.fired:
            if isinstance(statement, Update) and not statement.field.name:
                if statement.field is not self._probed.asserted:
                    probe = statement
                if statement.field is not self._probed.skipped:
                    self.live.add(statement.span)
            elif isinstance(statement, Update | Move):
                last[_target(statement)] = statement.span
        if isinstance(outcome, Trap):
            self._traps.setdefault(_key(outcome), pair)
        elif isinstance(outcome, Transition):
            self.live.update(last.values())
            if outcome == (*pair, 0) and not any(step.moves) and not self._is_writer:
                self._stuck.setdefault(probe.span if probe else self._main, (pair, probe))

    @property
    def _main(self) -> Span:
        first = next(iter(self.model.written), None)
        return getattr(first, "span", self.model.span)

    def _look_for(self, goal: Expr) -> bool:
        pair = self._solver.find(goal)
        if pair:
            self._observe(pair)
        return pair is not None

    def _find_traps(self) -> list[Trap]:
        """Returns the traps for which the solver ran out of time."""
        kept: list[Site] = []
        stops: list[Expr] = []
        undecided: dict[tuple[Span, str], Trap] = {}
        for site in self._sites:
            trap = site.statement
            if isinstance(trap, Trap) and _key(trap) not in (self._traps | undecided):
                try:
                    if not self._look_for(both(site.guard, none_of(stops))):
                        continue
                    assert _key(trap) in self._traps, "a witness did not trap"
                except Undecided:
                    undecided[_key(trap)] = trap
            kept.append(site)
            if isinstance(trap, Trap | Halt):
                stops.append(site.guard)
        self._sites = kept
        return list(undecided.values())

    @cached_property
    def _goes_on(self) -> Expr:
        return none_of(each.guard for each in self._sites if _target(each.statement) == _ENDING)

    @cached_property
    def _is_stuck(self) -> Expr:
        result = result_of(self._sites)
        kept = (same(new, expr.read(f)) for f, new in result.updated.items() if f.name)
        return both(result.stays, self._goes_on, *kept)

    def _ends_at(self, probe: Update | None) -> Expr:
        """That the step's last decision is at this place, where a stuck step is then reported.

        Taking an `if` and skipping it are two probes at one place.
        """
        ways, nothing_later = [], expr.TRUE
        for statement, guard, _ in reversed(self._sites):
            if _target(statement) in (self._probed.taken, self._probed.skipped):
                if probe and statement.span == probe.span:
                    ways.append(both(guard, nothing_later))
                nothing_later = both(nothing_later, expr.negate(guard))
        return expr.any_of(ways) if probe else nothing_later

    def _find_stuck(self) -> bool:
        """False if it ran out of time."""
        try:
            for _ in range(_STUCK_PLACES):
                elsewhere = none_of(self._ends_at(probe) for _, probe in self._stuck.values())
                if not self._look_for(both(self._is_stuck, elsewhere)):
                    break
                assert self._stuck, "a witness was not stuck"
        except Undecided:
            return False
        return True

    def _find_live(self) -> None:
        for span, guard, unhindered in self._liveness_goals():
            try:
                # The guard alone is a far smaller query, and usually settles it.
                if (
                    self._look_for(guard)
                    and span not in self.live
                    and self._look_for(both(guard, *unhindered))
                ):
                    assert span in self.live, "a witness did not reach its statement"
            except Undecided:
                self.undecided.add(span)

    def _liveness_goals(self) -> Iterator[tuple[Span, Expr, list[Expr]]]:
        """Last first, since the pair found for a statement also takes the branches around it."""
        stops = [each.guard for each in self._sites if _target(each.statement) == _ENDING]
        later: dict[Field | str, Expr] = {}
        for statement, guard, _ in reversed(self._sites):
            target = _target(statement)
            if target == _ENDING:
                stops.pop()
            elif target in (self._probed.taken, self._probed.asserted):
                if statement.span not in self.live:
                    yield statement.span, guard, [none_of(stops)]
            elif target is not self._probed.skipped:
                spared = later.get(target, expr.TRUE)
                if statement.span not in self.live:
                    yield statement.span, guard, [spared, self._goes_on]
                later[target] = both(spared, expr.negate(guard))

    def _report(self) -> None:
        for key, pair in self._traps.items():
            self.findings.append(self._trap_finding(key, pair))
        for span, (pair, probe) in islice(self._stuck.items(), _STUCK_PLACES):
            self.findings.append(self._stuck_finding(span, pair, probe))

    def _trap_finding(self, key: tuple[Span, str], pair: Pair) -> Finding:
        def traps_here(pair: Pair) -> bool:
            outcome = evaluator(self._probed.model).step(*pair)
            return isinstance(outcome, Trap) and _key(outcome) == key

        def goal() -> Expr:
            ways, stops = [], list[Expr]()
            for statement, guard, _ in self._sites:
                if isinstance(statement, Trap) and _key(statement) == key:
                    ways.append(both(guard, none_of(stops)))
                elif isinstance(statement, Trap | Halt):
                    stops.append(guard)
            return expr.any_of(ways)

        witness = self._witness(pair, traps_here, goal)
        (shown,) = trap_error(self._probed.model, *self._solver.completed(witness)).diagnostics
        message = f"this can trap: {shown.message}"
        return Finding("trap", key[0], message, self.model.name, witness, shown.notes)

    def _stuck_finding(self, span: Span, pair: Pair, probe: Update | None) -> Finding:
        def is_stuck_here(pair: Pair) -> bool:
            outcome, step = evaluator(self._probed.model).trace(*pair)
            passes = probe is None or any(each == probe for _, each in step.fired)
            return passes and outcome == (*pair, 0) and not any(step.moves)

        def goal() -> Expr:
            here = [each.guard for each in self._sites if each.statement == probe]
            return both(self._is_stuck, expr.any_of(here or [expr.TRUE]))

        witness = self._witness(pair, is_stuck_here, goal)
        skipped = probe is not None and probe.field is self._probed.skipped
        notes = ("no branch of this `if` is taken",) if skipped else ()
        message = "the machine can get stuck: the step changes nothing and does not move"
        hint = "write `halt` if it should stop here"
        return Finding("stuck", span, message, self.model.name, witness, notes, hint)

    def _witness(
        self, pair: Pair, test: Callable[[Pair], bool], goal: Callable[[], Expr]
    ) -> Witness:
        """`test` runs a pair to see if it shows the finding. `goal` says that to the solver."""
        model = self._probed.model
        if self._lists_pairs:
            witness = enough_of(pair, model, test)
        else:
            witness = self._solver.witness(goal(), pair)
        assert test(self._solver.completed(witness)), "running a witness did not confirm it"
        return witness

    def _obstacle(self, wanted: Update | Move | Halt | Trap, pair: Pair) -> str | None:
        """Why the statement has no effect on this pair."""
        outcome, step = evaluator(self._probed.model).trace(*pair)
        rivals = [
            each.span
            for _, each in step.fired
            if isinstance(each, Update | Move) and _target(each) == _target(wanted)
        ]
        if _target(wanted) is self._probed.taken:
            for span in rivals:
                if span in self._probed.chains[wanted.span]:
                    return f"the branch at {span} is taken instead"
        elif isinstance(outcome, Transition) and rivals:
            return f"the one at {rivals[-1]} comes later, and wins"
        if isinstance(outcome, Transition):
            return None
        return f"the step {'halts' if isinstance(outcome, Halt) else 'traps'} at {outcome.span}"

    def _unknown(self, kind: str, span: Span, question: str) -> None:
        self.unsettled.add(kind)
        self.findings.append(unknown(span, question, self.model.name))


def unknown(span: Span, question: str, machine: str) -> Finding:
    return Finding("unknown", span, f"it is unknown {question}", machine, hint=MORE_TIME)


def _target(statement: Update | Move | Halt | Trap) -> Field | str:
    if isinstance(statement, Update):
        return statement.field
    return f"move {statement.tape}" if isinstance(statement, Move) else _ENDING


def _key(trap: Trap) -> tuple[Span, str]:
    return trap.span, trap.kind
