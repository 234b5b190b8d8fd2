"""Where two transition functions differ, and which rules are responsible.

Blame
-----
A rule is responsible on a pair if some part of the result differs there, and either making only
that rule's edits gives the new value, or undoing only them gives the old one. So a rule that was
rewritten without changing what it does is never blamed for an edit elsewhere.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import islice
from typing import NamedTuple, TypeAlias

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition, evaluator
from ftmdsl.model.expr import Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import Block, Call, Halt, Model, Move, Update
from ftmdsl.prove.diff.edits import Edit, Edits
from ftmdsl.prove.diff.joint import Joint
from ftmdsl.prove.diff.read_table import is_full_table, is_generated
from ftmdsl.prove.sites import (
    GOES_ON,
    Pair,
    Result,
    both,
    pairs_with,
    result_of,
    same,
    shared,
    sites,
)
from ftmdsl.prove.solver import Solver, Undecided, Witness
from ftmdsl.source import Span

# The compared fields' new values and then the move, or how the step ends.
View: TypeAlias = tuple[Value, ...] | str

MOVE = "move"
_EDITS_TRIED = 30


class Changed(NamedTuple):
    pair: Pair  # over the joint fields
    outcomes: tuple[Outcome, Outcome]
    views: tuple[View, View]


class Difference(NamedTuple):
    rule: str | None
    span: Span | None
    witness: Witness
    changed: Changed


class Comparison:
    def __init__(self, old: Model, new: Model, timeout: float, is_writer: bool = False) -> None:
        # A writer's state is its rule's arguments, whatever the rule calls them.
        self.joint = Joint(old, new, state_by_position=is_writer)
        self.differences: list[Difference] = []
        self.transitions: list[Changed] | None = None  # all that changed, if the pairs were listed
        self.unknown: list[str] = []  # questions that ran out of time
        self._originals = self.joint.originals(0), self.joint.originals(1)
        self._solver = Solver(self.joint.model, timeout, on_blank=is_writer)
        self._hybrids = cache(self._make_hybrids)

    def run_every_pair(self) -> None:
        model = self.joint.model
        steps = map(self._run, pairs_with(model, {}))
        self.transitions = [each for each in steps if each.views[0] != each.views[1]]
        if not self.transitions:
            return

        def whole(changed: Changed) -> Witness:
            return {field: changed.pair.of(field) for field in model.fields}

        for rule in self._edited_rules():
            hybrids = self._hybrids(rule)
            if found := next((t for t in self.transitions if self._explains(hybrids, t)), None):
                self._blame(rule, whole(found), found)
        if not self.differences:
            last_words = {self._last_word(each)[0]: each for each in reversed(self.transitions)}
            for each in reversed(last_words.values()):
                self.differences.append(Difference(*self._last_word(each), whole(each), each))

    def ask_solver(self) -> None:
        differ = self._goal(*self._results)
        pair = self._find(differ, "whether the transitions are equal")
        if pair is None and not self.unknown:
            return
        for rule in self._edited_rules():
            only, without = (result_of(sites(each.body)) for each in self._hybrids(rule))
            goal = self._goal(*self._results, only, without)
            if found := self._find(goal, f"whether the edits to rule {rule} change anything"):
                witness, changed = self._confirmed(goal, found)
                assert self._explains(self._hybrids(rule), changed), "a witness blames no rule"
                self._blame(rule, witness, changed)
        if pair and not self.differences:
            witness, changed = self._confirmed(differ, pair)
            self.differences.append(Difference(*self._last_word(changed), witness, changed))

    def differing(self, changed: Changed) -> list[Field | str]:
        """Fields and MOVE, or nothing if either side halts or traps."""
        old, new = changed.views
        if isinstance(old, str) or isinstance(new, str):
            return []
        parts: list[Field | str] = [*self.joint.compared, MOVE]
        return [part for part, a, b in zip(parts, old, new, strict=True) if a != b]

    @cached_property
    def _bodies(self) -> tuple[Block, Block]:
        return self.joint.body(0), self.joint.body(1)

    @cached_property
    def _results(self) -> tuple[Result, Result]:
        return result_of(sites(self._bodies[0])), result_of(sites(self._bodies[1]))

    @cached_property
    def _edits(self) -> Edits:
        tables = (is_generated(each.span.source) for each in self.joint.sides)
        return Edits(*self._bodies, flat=any(tables))

    def _edited_rules(self) -> list[str]:
        if any(map(is_full_table, self.joint.sides)):
            return []
        return list(dict.fromkeys(edit.rule for edit in self._edits.found))

    def _make_hybrids(self, chosen: str | Edit) -> tuple[Model, Model]:
        """With only the chosen edits made, and with all but them."""

        def hybrid(made: bool) -> Model:
            body = self._edits.blend(lambda edit: (chosen in (edit, edit.rule)) == made)
            return replace(self.joint.model, written=body)

        return hybrid(True), hybrid(False)

    def _find(self, goal: Expr, question: str) -> Pair | None:
        try:
            return self._solver.find(goal)
        except Undecided:
            self.unknown.append(question)
            return None

    def _confirmed(self, goal: Expr, pair: Pair) -> tuple[Witness, Changed]:
        witness = self._solver.witness(goal, pair)
        changed = self._run(self._solver.completed(witness))
        assert changed.views[0] != changed.views[1], "a witness shows no difference"
        return witness, changed

    def _run(self, pair: Pair) -> Changed:
        """On the two machines as they were given."""
        joint = self.joint
        old, new = (evaluator(joint.sides[n]).step(*joint.project(pair, n)) for n in range(2))
        views = _view(old, self._originals[0]), _view(new, self._originals[1])
        return Changed(pair, (old, new), views)

    def _goal(self, old: Result, new: Result, *hybrids: Result) -> Expr:
        """That the results differ, and with hybrids, that their rule is responsible."""

        def goes_on(result: Result) -> Expr:
            return same(result.ending, GOES_ON)

        def differs_in(part: Callable[[Result], Expr], shown: Callable[[Result], Expr]) -> Expr:
            differs = both(expr.negate(same(part(old), part(new))), shown(old), shown(new))
            if not hybrids:
                return differs
            ends = zip(hybrids, (new, old), strict=True)
            agrees = (both(same(part(one), part(end)), shown(one)) for one, end in ends)
            return both(differs, shared(expr.any_of(agrees)))

        def parts() -> Iterator[Expr]:
            yield differs_in(lambda result: result.ending, lambda result: expr.TRUE)
            yield differs_in(lambda result: result.move, goes_on)
            for field in self.joint.compared:
                yield differs_in(partial(Result.new, field=field), goes_on)

        return shared(expr.any_of(parts()))

    def _explains(self, hybrids: Sequence[Model], changed: Changed) -> bool:
        """`_goal` on one pair."""
        old, new = changed.views
        only, without = (
            _view(evaluator(m).step(*changed.pair), self.joint.compared) for m in hybrids
        )
        if isinstance(old, str) or isinstance(new, str):
            return _ending(only) == _ending(new) or _ending(without) == _ending(old)
        return any(
            not isinstance(hybrid, str) and hybrid[at] == end[at]
            for at in range(len(old))
            if old[at] != new[at]
            for hybrid, end in ((only, new), (without, old))
        )

    def _blame(self, rule: str, witness: Witness, changed: Changed) -> None:
        edits = list(
            islice((each for each in self._edits.found if each.rule == rule), _EDITS_TRIED)
        )
        decisive = (each for each in edits if self._explains(self._make_hybrids(each), changed))
        edit = next(decisive, edits[0]) if edits[1:] else edits[0]
        self.differences.append(Difference(rule, edit.span, witness, changed))

    def _last_word(self, changed: Changed) -> tuple[str | None, Span | None]:
        """Failing a line-up, the rule whose statement decided the part that differs."""
        parts = set(map(str, self.differing(changed)))
        for side in (1, 0):
            _, step = evaluator(self.joint.sides[side]).trace(
                *self.joint.project(changed.pair, side)
            )
            for rule, each in reversed(step.fired):
                part = str(each.field) if isinstance(each, Update) else MOVE
                decides = (
                    part in parts if isinstance(each, Update | Move) else not isinstance(each, Call)
                )
                if rule and decides:
                    return rule, each.span
        return None, None


def _view(outcome: Outcome, fields: Sequence[Field]) -> View:
    if not isinstance(outcome, Transition):
        return "halt" if isinstance(outcome, Halt) else "trap"
    new = outcome.state, outcome.cell
    return (*(new[field.in_cell][field.position] for field in fields), outcome.move)


def _ending(view: View) -> str | None:
    return view if isinstance(view, str) else None
