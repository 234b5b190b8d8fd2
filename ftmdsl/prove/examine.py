"""What one machine can do: trap, stand still, take each branch and keep each update.

Nothing counts as possible until a step has been run and seen to do it. A small machine is run on
every pair. For a large one the solver supplies a pair for whatever has not been seen yet.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice, product

from ftmdsl.model import expr
from ftmdsl.model.evaluate import Transition, all_values, evaluator, trap_error
from ftmdsl.model.expr import Expr, const
from ftmdsl.model.field import Field
from ftmdsl.model.machine import Halt, Model, Move, Trap, Update
from ftmdsl.prove.findings import Finding
from ftmdsl.prove.probes import Probed
from ftmdsl.prove.sites import Pair, Site, both, none_of, result_of, same, sites
from ftmdsl.prove.solver import Solver, Undecided
from ftmdsl.source import Span

_ENDING, _MOVE = "ending", "move"
_STUCK_PLACES = 10
_MORE_TIME = "give each query more time with --timeout"


class Examination:
    """A block code's writer only ever sees a blank cell, and may well leave it so."""

    def __init__(self, model: Model, timeout: float, is_writer: bool = False) -> None:
        self.model = model
        self.live: set[Span] = set()  # branches taken, and updates and moves that took effect
        self.undecided: set[Span] = set()
        self.unsettled: set[str] = set()  # "trap" and "stuck", if neither found nor ruled out
        self.findings: list[Finding] = []
        self._probed = Probed(model)
        self._solver = Solver(self._probed.model, timeout, on_blank=is_writer)
        self._is_writer = is_writer
        self._traps: dict[tuple[Span, str], Pair] = {}
        self._stuck: dict[Span, tuple[Pair, Update | None]] = {}

    def run_every_pair(self) -> None:
        model = self._probed.model
        for pair in product(all_values(model.state_fields), all_values(model.cell_fields)):
            self._observe(Pair(*pair))
        if self._traps or self._stuck:
            self._sites = [
                site
                for site in self._sites
                if not isinstance(trap := site.statement, Trap) or _key(trap) in self._traps
            ]
        self._report()

    def ask_solver(self) -> None:
        self._find_traps()
        if not self._is_writer:
            self._find_stuck()
        self._find_live()
        self._report()

    def why_dead(self, span: Span) -> str | None:
        """What happens instead, on one pair that ought to take the branch or keep the update."""
        for site in self._by_span.get(span, ()):
            with suppress(Undecided):
                if pair := self._solver.find(site.wanted):
                    return self._obstacle(site.statement, pair)
        return None

    @cached_property
    def _sites(self) -> list[Site]:
        """Traps are dropped once they are proved impossible, which keeps later goals small."""
        return list(sites(self._probed.model.body))

    @cached_property
    def _by_span(self) -> dict[Span, list[Site]]:
        found: dict[Span, list[Site]] = {}
        for site in self._sites:
            if _target(site.statement) not in (_ENDING, self._probed.skipped):
                found.setdefault(site.statement.span, []).append(site)
        return found

    def _observe(self, pair: Pair) -> None:
        outcome, step = evaluator(self._probed.model).trace(*pair)
        last: dict[Field | str, Span] = {}
        probe = None
        for _, statement in step.fired:
            if isinstance(statement, Update) and not statement.field.name:
                probe = statement
                if statement.field is self._probed.taken:
                    self.live.add(statement.span)
            elif isinstance(statement, Update | Move):
                last[_target(statement)] = statement.span
        if isinstance(outcome, Trap):
            self._traps.setdefault(_key(outcome), pair)
        elif isinstance(outcome, Transition):
            self.live.update(last.values())
            if outcome == (*pair, 0) and not self._is_writer:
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

    def _find_traps(self) -> None:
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
        for trap in undecided.values():
            self._unknown("trap", trap.span, f"whether this can trap: {trap.message}")

    @cached_property
    def _goes_on(self) -> Expr:
        return none_of(each.guard for each in self._sites if _target(each.statement) == _ENDING)

    @cached_property
    def _is_stuck(self) -> Expr:
        result = result_of(self._sites)
        kept = (same(new, expr.read(f)) for f, new in result.updated.items() if f.name)
        return both(same(result.move, const(0)), self._goes_on, *kept)

    def _find_stuck(self) -> None:
        try:
            for _ in range(_STUCK_PLACES):
                known = [probe for _, probe in self._stuck.values()]
                elsewhere = none_of(each.guard for each in self._sites if each.statement in known)
                if None in known or not self._look_for(both(self._is_stuck, elsewhere)):
                    return
                assert self._stuck, "a witness was not stuck"
        except Undecided:
            if not self._stuck:
                self._unknown("stuck", self._main, "whether the machine can get stuck")

    def _find_live(self) -> None:
        # Innermost first, since the pair found for one statement also shows the way to it.
        for span, goal in self._liveness_goals():
            try:
                if self._look_for(goal):
                    assert span in self.live, "a witness did not reach its statement"
            except Undecided:
                self.undecided.add(span)

    def _liveness_goals(self) -> Iterator[tuple[Span, Expr]]:
        stops = [each.guard for each in self._sites if _target(each.statement) == _ENDING]
        later: dict[Field | str, Expr] = {}
        for statement, guard, _ in reversed(self._sites):
            target = _target(statement)
            if target == _ENDING:
                stops.pop()
            elif target is self._probed.taken:
                if statement.span not in self.live:
                    yield statement.span, both(guard, none_of(stops))
            elif target is not self._probed.skipped:
                spared = later.get(target, expr.TRUE)
                if statement.span not in self.live:
                    yield statement.span, both(guard, spared, self._goes_on)
                later[target] = both(spared, expr.negate(guard))

    def _report(self) -> None:
        for (span, _), pair in list(self._traps.items()):
            self.findings.append(self._trap_finding(span, pair))
        for span, (pair, probe) in islice(self._stuck.items(), _STUCK_PLACES):
            self.findings.append(self._stuck_finding(span, pair, probe))

    def _trap_finding(self, span: Span, pair: Pair) -> Finding:
        model = self._probed.model
        trap = evaluator(model).step(*pair)
        assert isinstance(trap, Trap)
        ways, stops = [], list[Expr]()
        for statement, guard, _ in self._sites:
            if isinstance(statement, Trap) and _key(statement) == _key(trap):
                ways.append(both(guard, none_of(stops)))
            elif isinstance(statement, Trap | Halt):
                stops.append(guard)
        witness = self._solver.witness(expr.any_of(ways), pair)
        (shown,) = trap_error(model, *self._solver.completed(witness)).diagnostics
        assert shown.span == span, "a witness trapped elsewhere"
        message = f"this can trap: {shown.message}"
        return Finding("trap", span, message, self.model.name, witness, shown.notes)

    def _stuck_finding(self, span: Span, pair: Pair, probe: Update | None) -> Finding:
        here = [each.guard for each in self._sites if each.statement == probe] or [expr.TRUE]
        witness = self._solver.witness(both(self._is_stuck, expr.any_of(here)), pair)
        pair = self._solver.completed(witness)
        assert evaluator(self._probed.model).step(*pair) == (*pair, 0), "a witness was not stuck"
        skipped = probe is not None and probe.field is self._probed.skipped
        notes = ("no branch of this `if` is taken",) * skipped
        message = "the machine can get stuck: the step changes nothing and does not move"
        hint = "write `halt` if it should stop here"
        return Finding("stuck", span, message, self.model.name, witness, notes, hint)

    def _obstacle(self, wanted: Update | Move | Halt | Trap, pair: Pair) -> str | None:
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
        elif isinstance(outcome, Transition) and wanted.span in rivals:
            return f"the one at {rivals[-1]} comes later, and wins"
        if isinstance(outcome, Transition):
            return None
        return f"the step {'halts' if isinstance(outcome, Halt) else 'traps'} at {outcome.span}"

    def _unknown(self, kind: str, span: Span, question: str) -> None:
        self.unsettled.add(kind)
        self.findings.append(unknown(span, question, self.model.name))


def unknown(span: Span, question: str, machine: str) -> Finding:
    return Finding("unknown", span, f"it is unknown {question}", machine, hint=_MORE_TIME)


def _target(statement: Update | Move | Halt | Trap) -> Field | str:
    if isinstance(statement, Update):
        return statement.field
    return _MOVE if isinstance(statement, Move) else _ENDING


def _key(trap: Trap) -> tuple[Span, str]:
    return trap.span, trap.kind
