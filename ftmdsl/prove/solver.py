"""Finds a (state, cell) pair that meets a goal, or proves that there is none.

Lazy tables
-----------
A constant list may have tens of thousands of entries, and most goals do not depend on them. So
the solver starts out knowing only which values a list holds. "None" is then already a proof.
A pair that it offers is tried on the real lists, and if it fails there, the solver is told the
entries that it guessed wrong, and asked again.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import z3

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Step
from ftmdsl.model.expr import FALSE, ConstantList, Expr, subexpressions
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.prove.sites import Pair
from ftmdsl.prove.translate import Formula, Translation

Witness: TypeAlias = dict[Field, Value]

# Wrong guesses at one lookup that are answered with single entries, before whole values are.
_SINGLE_ENTRIES = 3
_LONGEST_MILLISECONDS = 2**31


class Undecided(Exception):
    """The query ran out of time, so nothing is known."""


class Solver:
    def __init__(self, model: Model, timeout: float, on_blank: bool = False) -> None:
        """With `on_blank`, only pairs whose cell is the blank count."""
        self.model = model
        self.timeout = timeout
        self.fixed = model.cell_fields if on_blank else ()

    @cached_property
    def translation(self) -> Translation:
        return Translation()

    def find(self, goal: Expr) -> Pair | None:
        """Raises Undecided."""
        return None if goal is FALSE else _Query(self, goal).find({})

    def witness(self, goal: Expr, pair: Pair) -> Witness:
        """Enough of a pair that meets the goal to meet it whatever the other fields hold."""
        escape = _Query(self, expr.negate(goal))
        read = {node.datum for node in escape.unknowns} - set(self.fixed)
        kept = {field: pair.of(field) for field in self.model.fields if field in read}
        with suppress(Undecided):
            for spare in [None, *reversed(kept)]:
                others = {field: value for field, value in kept.items() if field is not spare}
                if (spare is None or spare in kept) and escape.find(others) is None:
                    kept = escape.needed(others)
        return kept

    def completed(self, values: Mapping[Field, Value]) -> Pair:
        """The other fields get their initial values."""
        sides = self.model.state_fields, self.model.cell_fields
        return Pair(*(tuple(values.get(each, each.initial) for each in side) for side in sides))


class _Query:
    """One goal, which may be asked about many times with different fields held."""

    def __init__(self, owner: Solver, goal: Expr) -> None:
        self._owner, self._goal = owner, goal
        self._translation = translation = owner.translation
        self._z3 = z3.SimpleSolver(translation.context)
        self._z3.add(translation.term(goal).value)
        self.unknowns = [node for node in subexpressions([goal]) if node in translation.limits]
        for node in self.unknowns:
            self._z3.add(translation.limits[node])
            if node.datum in owner.fixed:
                self._z3.add(translation.equals(node, node.datum.initial))
        self._misses: Counter[Expr] = Counter()
        self._told: dict[Expr, set[Value]] = defaultdict(set)

    def find(self, held: Witness) -> Pair | None:
        deadline = time.monotonic() + self._owner.timeout
        assumptions = list(map(self._holds, held.items()))
        while (solution := self._solution(assumptions, deadline)) is not None:
            guess = {node: self._translation.value_in(solution, node) for node in self.unknowns}
            fields = {node.datum: value for node, value in guess.items() if node.op == "field"}
            pair = self._owner.completed(fields)
            step = Step(*pair)
            if step.value(self._goal):
                return pair
            wrong = [node for node, value in guess.items() if value != step.value(node)]
            assert wrong, "the solver and the evaluator disagree"
            for lookup in wrong:
                self._misses[lookup] += 1
                self._tell_entry(lookup, step)
                if self._misses[lookup] > _SINGLE_ENTRIES:
                    self._tell_places(lookup, guess[lookup])
        return None

    def needed(self, held: Witness) -> Witness:
        """After `find` has found nothing: the part of `held` that the proof used."""
        core = {each.get_id() for each in self._z3.unsat_core()}
        return dict(each for each in held.items() if self._holds(each).get_id() in core)

    def _holds(self, held: tuple[Field, Value]) -> Formula:
        return self._translation.equals(expr.read(held[0]), held[1])

    def _solution(self, assumptions: list[Formula], deadline: float) -> z3.ModelRef | None:
        if not assumptions:
            # Z3's bare core is quickest on rules, but hard arithmetic needs its preprocessing.
            with suppress(Undecided):
                return _solve(self._z3, [], (time.monotonic() + deadline) / 2)
            thorough = z3.Solver(ctx=self._translation.context)
            thorough.add(self._z3.assertions())
            return _solve(thorough, [], deadline)
        return _solve(self._z3, assumptions, deadline)

    def _tell_entry(self, lookup: Expr, step: Step) -> None:
        equals = self._translation.equals
        at = [equals(index, step.value(index)) for index in lookup.operands]
        self._z3.add(z3.Implies(z3.And(at), equals(lookup, step.value(lookup))))

    def _tell_places(self, lookup: Expr, guess: Value) -> None:
        """Where the guessed value stands, and other values too: twice as many each time."""
        translation, told = self._translation, self._told[lookup]
        places = _places(lookup.datum)
        at = 0
        for index, size in zip(lookup.operands, lookup.datum.shape, strict=True):
            at = at * size + translation.term(index).value
        for value in [guess, *[each for each in places if each not in told][: len(told)]]:
            told.add(value)
            there = translation.one_of(at, places.get(value, ()))
            self._z3.add(translation.equals(lookup, value) == there)


def _solve(solver: z3.Solver, assumptions: list[Formula], deadline: float) -> z3.ModelRef | None:
    milliseconds = min(_LONGEST_MILLISECONDS, (deadline - time.monotonic()) * 1000)
    if milliseconds < 1:
        raise Undecided
    solver.set(timeout=int(milliseconds))
    answer = solver.check(*assumptions)
    if answer == z3.unknown:
        # Z3 takes the signal for itself while it runs.
        if "interrupted" in solver.reason_unknown():
            raise KeyboardInterrupt
        raise Undecided
    return solver.model() if answer == z3.sat else None


def entries(table: ConstantList) -> Iterator[Value]:
    """Row by row."""
    level: Any = table.data
    for _ in table.shape[1:]:
        level = (item for row in level for item in row)
    yield from level


@lru_cache(maxsize=32)
def _places(table: ConstantList) -> dict[Value, list[int]]:
    places: dict[Value, list[int]] = {}
    for place, value in enumerate(entries(table)):
        places.setdefault(value, []).append(place)
    return places
