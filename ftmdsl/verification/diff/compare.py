"""Where two transition functions differ, and which edits are responsible.

Blame
-----
Two edits were made, and on some pair the move differs. Which did it? Build two blends of the
machines: the old one with only the first edit made, and the new one with only that edit undone.
The edit is responsible if the first blend makes the new move, or the second the old move. The same
goes for each field, and for halting and trapping. So a line that was rewritten without changing
what it does is never blamed for an edit elsewhere.

Between two sources, the edits are those of `causes`. A table or an imported machine has no source
that a person edited, so there `edits` lines up the models, and whole rules are blamed.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

from ftmdsl import limits
from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition, evaluator
from ftmdsl.model.expr import Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import HALT_WORDS, Block, Call, Halt, Model, Move, Trap, Update
from ftmdsl.source import Span
from ftmdsl.verification.diff.causes import Cause, Causes
from ftmdsl.verification.diff.edits import Edit, Edits
from ftmdsl.verification.diff.joint import Joint
from ftmdsl.verification.diff.read_table import is_full_table, is_generated
from ftmdsl.verification.sites import (
    GOES_ON,
    TRAPS,
    Pair,
    Result,
    both,
    enough_of,
    pairs_with,
    result_of,
    same,
    shared,
    sites,
)
from ftmdsl.verification.solver import Solver, Undecided, Witness

# The compared fields' new values and then the move, or how the step ends.
View: TypeAlias = tuple[Value, ...] | str

# With only some edits made, and with all but them. One that cannot be built is None.
_Blends: TypeAlias = tuple[Model | None, Model | None]

MOVE = "move"
# Past this many edits, those of one declaration are tried together.
_EDITS_TRIED = 30
_TRAPS_SOUGHT = 3  # in a machine too large to list


class Changed(NamedTuple):
    pair: Pair  # over the joint fields
    outcomes: tuple[Outcome, Outcome]
    views: tuple[View, View]


class Difference(NamedTuple):
    rule: str | None
    span: Span | None
    witness: Witness
    changed: Changed
    causes: Sequence[Cause] = ()  # the edit that is responsible, or several that act as one


class Comparison:
    def __init__(
        self,
        old: Model,
        new: Model,
        timeout: float,
        causes: Causes | None = None,
        is_writer: bool = False,
    ) -> None:
        # A writer's state is its rule's arguments, whatever the rule calls them.
        self.joint = Joint(old, new, state_by_position=is_writer)
        self.differences: list[Difference] = []
        self.new_traps: list[Difference] = []  # one for each place that traps where none did
        self.transitions: list[Changed] | None = None  # all that changed, if the pairs were listed
        self.unknown: list[str] = []  # questions that ran out of time
        self.suspects: set[Cause] = set()  # the edits that were not shown to be harmless
        self._causes = causes
        self._is_writer = is_writer
        self._originals = self.joint.originals(0), self.joint.originals(1)
        self._solver = Solver(self.joint.model, timeout, on_blank=is_writer)

    def compare(self) -> None:
        """A full table of any size is quicker to run than to put to the solver."""
        model, has_table = self.joint.model, any(map(is_full_table, self.joint.sides))
        if model.is_small or (has_table and model.pairs <= limits.FORCED_TABLE_PAIRS):
            self.run_every_pair()
        else:
            self.ask_solver()

    def run_every_pair(self) -> None:
        steps = map(self._run, pairs_with(self.joint.model, {}))
        self.transitions = [each for each in steps if each.views[0] != each.views[1]]
        if not self.transitions:
            return
        self._blame()
        if not self.differences:
            last_words = {self._last_word(each)[0]: each for each in reversed(self.transitions)}
            for each in reversed(last_words.values()):
                self.differences.append(self._difference(each.pair.whole(self.joint.model), each))
        trapping = (each for each in reversed(self.transitions) if each.views[1] == "trap")
        first = {_trap_key(each): each for each in trapping}
        for each in reversed(first.values()):
            found = self._narrowed(each, partial(_trap_alike, each))
            self.new_traps.append(self._difference(*found))

    def ask_solver(self) -> None:
        differ = self._goal(None)
        pair = self._find(differ, "whether the transitions are equal")
        if pair is None and not self.unknown:
            return
        self._blame()
        if pair and not self.differences:
            self.differences.append(self._difference(*self._confirmed(differ, pair)))
        if pair:
            self._find_new_traps()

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

    def _blame(self) -> None:
        if self._causes:
            self._blame_causes(self._causes)
        elif not any(map(is_full_table, self.joint.sides)):
            self._blame_rules()

    def _blame_causes(self, causes: Causes) -> None:
        groups: dict[Hashable, list[Cause]] = {}
        for each in causes.edits:
            key = each if len(causes.edits) <= _EDITS_TRIED else each.title
            groups.setdefault(key, []).append(each)
        # Edits that compile only with each other, such as those to a rule's parameters and to its
        # calls, are then tried as one.
        coupled = [
            each for group in groups.values() if not self._tried(causes, group) for each in group
        ]
        if coupled and not self._tried(causes, coupled):
            self.suspects.update(coupled)

    def _tried(self, causes: Causes, group: Sequence[Cause]) -> bool:
        """Whether that settled it: the group is responsible on some pair, or on none."""
        others = set(causes.edits) - set(group)
        blends = None
        if others:
            blends = self._adopted(causes.blend(group)), self._adopted(causes.blend(others))
        unknown = len(self.unknown)
        found = self._witness(blends, f"what the edit at {group[0].span} changes")
        if found or len(self.unknown) > unknown:
            self.suspects.update(group)
        if found:
            difference = self._difference(*found)._replace(causes=group)
            if group[0].kind == "rule":
                difference = difference._replace(rule=group[0].name, span=group[0].span)
            self.differences.append(difference)
        return bool(found) or blends is None or all(blends)

    def _adopted(self, blend: Model | None) -> Model | None:
        if blend and self._is_writer:
            blend = blend.code and blend.code.writer
        return blend and self.joint.adopted(blend)

    def _blame_rules(self) -> None:
        tables = (is_generated(each.span.source) for each in self.joint.sides)
        edits = Edits(*self._bodies, flat=any(tables))

        def blends(chosen: str | Edit) -> _Blends:
            only = edits.blend(lambda edit: chosen in (edit, edit.rule))
            without = edits.blend(lambda edit: chosen not in (edit, edit.rule))
            model = self.joint.model
            return replace(model, written=only), replace(model, written=without)

        for rule in dict.fromkeys(edit.rule for edit in edits.found):
            if found := self._witness(blends(rule), f"what the edits to rule {rule} change"):
                own = [each for each in edits.found if each.rule == rule][:_EDITS_TRIED]
                decisive = (each for each in own if self._explains(blends(each), found[1]))
                self.differences.append(Difference(rule, next(decisive, own[0]).span, *found))

    def _witness(self, blends: _Blends | None, question: str) -> tuple[Witness, Changed] | None:
        """Of a difference that the blends explain. Without blends, any will do."""
        if self.transitions is not None:
            explains = partial(self._explains, blends)
            first = next(filter(explains, self.transitions), None)
            return first and self._narrowed(first, explains)
        goal = self._goal(blends)
        pair = self._find(goal, question)
        found = pair and self._confirmed(goal, pair)
        assert not found or self._explains(blends, found[1]), "a witness blames no edit"
        return found

    def _find_new_traps(self) -> None:
        old_traps, new_traps = (same(each.ending, TRAPS) for each in self._results)
        untried = both(new_traps, expr.negate(old_traps))
        reached = list(sites(self._bodies[1]))
        for _ in range(_TRAPS_SOUGHT):
            if not (pair := self._find(untried, "whether there is a new trap")):
                return
            trap = self._run(pair).outcomes[1]
            assert isinstance(trap, Trap), "a witness did not trap"
            here = expr.any_of(
                each.guard
                for each in reached
                if isinstance(each.statement, Trap) and each.statement.span == trap.span
            )
            self.new_traps.append(self._difference(*self._confirmed(both(untried, here), pair)))
            untried = both(untried, expr.negate(here))

    def _difference(self, witness: Witness, changed: Changed) -> Difference:
        return Difference(*self._last_word(changed), witness, changed)

    def _narrowed(self, found: Changed, test: Callable[[Changed], bool]) -> tuple[Witness, Changed]:
        """What `_confirmed` does with the solver, by going through the listed pairs."""
        changed = {each.pair: each for each in self.transitions or ()}
        witness = enough_of(
            found.pair, self.joint.model, lambda pair: pair in changed and test(changed[pair])
        )
        return witness, changed[self._solver.completed(witness)]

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

    def _goal(self, blends: _Blends | None) -> Expr:
        """That the results differ, and with blends, that their edits are responsible."""
        old, new = self._results
        sides = zip(blends or (), (new, old), strict=False)
        ends = [(result_of(sites(blend.body)), end) for blend, end in sides if blend]

        def goes_on(result: Result) -> Expr:
            return same(result.ending, GOES_ON)

        def differs_in(part: Callable[[Result], Expr], shown: Callable[[Result], Expr]) -> Expr:
            differs = both(expr.negate(same(part(old), part(new))), shown(old), shown(new))
            if blends is None:
                return differs
            agrees = (both(same(part(one), part(end)), shown(one)) for one, end in ends)
            return both(differs, shared(expr.any_of(agrees)))

        def parts() -> Iterator[Expr]:
            yield differs_in(lambda result: result.ending, lambda result: expr.TRUE)
            yield differs_in(lambda result: result.move, goes_on)
            for field in self.joint.compared:
                yield differs_in(partial(Result.new, field=field), goes_on)

        return shared(expr.any_of(parts()))

    def _explains(self, blends: _Blends | None, changed: Changed) -> bool:
        """`_goal` on one pair."""
        if blends is None:
            return True
        old, new = changed.views
        ends = [
            (_view(evaluator(blend).step(*changed.pair), self.joint.compared), end)
            for blend, end in zip(blends, (new, old), strict=True)
            if blend
        ]
        if isinstance(old, str) or isinstance(new, str):
            return any(_ending(view) == _ending(end) for view, end in ends)
        return any(
            not isinstance(view, str) and view[at] == end[at]
            for at in range(len(old))
            if old[at] != new[at]
            for view, end in ends
        )

    def _last_word(self, changed: Changed) -> tuple[str | None, Span | None]:
        """The rule whose statement decided the part that differs."""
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


def _trap_key(changed: Changed) -> Hashable:
    """A full table has a row for each pair, so only its messages tell its traps apart."""
    trap = changed.outcomes[1]
    if not isinstance(trap, Trap):
        return None
    return trap.message if is_generated(trap.span.source) else trap.span


def _trap_alike(one: Changed, other: Changed) -> bool:
    return _trap_key(one) == _trap_key(other)


def _view(outcome: Outcome, fields: Sequence[Field]) -> View:
    if not isinstance(outcome, Transition):
        return HALT_WORDS[outcome.verdict] if isinstance(outcome, Halt) else "trap"
    return (*map(Pair(outcome.state, outcome.cell).of, fields), outcome.move)


def _ending(view: View) -> str | None:
    return view if isinstance(view, str) else None
