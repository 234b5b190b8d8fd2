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
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import z3

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Step
from ftmdsl.model.expr import FALSE, Expr, Table, subexpressions
from ftmdsl.model.field import Field
from ftmdsl.model.machine import Model, Values
from ftmdsl.prove.translate import Formula, Translation

Witness: TypeAlias = dict[Field, Value]

# Wrong guesses at one lookup that are answered with single entries, before whole values are.
_SINGLE_ENTRIES = 3
_LONGEST_MILLISECONDS = 2**31


class Pair(NamedTuple):
    state: Values
    cell: Values

    def of(self, field: Field) -> Value:
        return self[field.in_cell][field.position]


class Undecided(Exception):
    """The query ran out of time, so nothing is known."""


def has_value(field: Field, value: Value) -> Expr:
    return expr.apply("==", expr.read(field), expr.const(value))


class Solver:
    def __init__(self, model: Model, timeout: float, on_blank: bool = False) -> None:
        """With `on_blank`, only pairs whose cell is the blank count."""
        self._model = model
        self._timeout = timeout
        self._fixed = model.cell_fields if on_blank else ()
        self._translation = Translation()
        self._places: dict[Table, dict[Value, list[int]]] = {}

    def find(self, goal: Expr) -> Pair | None:
        """Raises Undecided."""
        if goal is FALSE:
            return None
        translation = self._translation
        solver = z3.SimpleSolver(translation.context)
        solver.add(translation.term(goal).value)
        unknowns = [node for node in subexpressions([goal]) if node in translation.limits]
        for node in unknowns:
            solver.add(translation.limits[node])
            if node.datum in self._fixed:
                solver.add(translation.equals(node, node.datum.initial))
        lookups = [node for node in unknowns if node.op == "lookup"]
        misses: Counter[Expr] = Counter()
        told: dict[Expr, set[Value]] = defaultdict(set)
        deadline = time.monotonic() + self._timeout
        while (solution := _solve(solver, deadline)) is not None:
            guess = {node: translation.value_in(solution, node) for node in unknowns}
            pair = self.completed({n.datum: value for n, value in guess.items() if n.op == "field"})
            step = Step(*pair)
            if step.value(goal):
                return pair
            wrong = [node for node in lookups if guess[node] != step.value(node)]
            assert wrong, "the solver and the evaluator disagree"
            for node in wrong:
                misses[node] += 1
                solver.add(self._entry(node, step))
                if misses[node] > _SINGLE_ENTRIES:
                    solver.add(*self._places_of_more_values(node, guess[node], told[node]))
        return None

    def witness(self, goal: Expr, pair: Pair) -> Witness:
        """Enough of a pair that meets the goal to meet it whatever the other fields hold."""
        read = {node.datum for node in subexpressions([goal]) if node.op == "field"}
        kept = [each for each in self._model.fields if each in read and each not in self._fixed]

        def try_without(fields: Sequence[Field]) -> None:
            others = [each for each in kept if each not in fields]
            held = [has_value(each, pair.of(each)) for each in others]
            try:
                needed = self.find(expr.all_of([*held, expr.negate(goal)])) is not None
            except Undecided:
                return
            if not needed:
                kept[:] = others
            elif len(fields) > 1:
                try_without(fields[len(fields) // 2 :])
                try_without(fields[: len(fields) // 2])

        try_without(tuple(kept))
        return {field: pair.of(field) for field in kept}

    def completed(self, values: Mapping[Field, Value]) -> Pair:
        """The other fields get their initial values."""
        sides = self._model.state_fields, self._model.cell_fields
        return Pair(*(tuple(values.get(each, each.initial) for each in side) for side in sides))

    def _entry(self, lookup: Expr, step: Step) -> Formula:
        equals = self._translation.equals
        at = [equals(index, step.value(index)) for index in lookup.operands]
        return z3.Implies(z3.And(at), equals(lookup, step.value(lookup)))

    def _places_of_more_values(self, lookup: Expr, guess: Value, told: set[Value]) -> list[Formula]:
        """Where the guessed value stands, and others: twice as many each time."""
        translation, table = self._translation, lookup.datum
        if table not in self._places:
            self._places[table] = defaultdict(list)
            for place, value in enumerate(entries(table)):
                self._places[table][value].append(place)
        places = self._places[table]
        if guess in told:
            return []
        values = [guess, *[each for each in places if each not in told][: len(told)]]
        told.update(values)
        at = 0
        for index, size in zip(lookup.operands, table.shape, strict=True):
            at = at * size + translation.term(index).value
        return [
            translation.equals(lookup, each) == translation.one_of(at, places.get(each, ()))
            for each in values
        ]


def entries(table: Table) -> Iterator[Value]:
    """Row by row."""
    level: Any = table.data
    for _ in table.shape[1:]:
        level = (item for row in level for item in row)
    return iter(level)


def _solve(solver: z3.Solver, deadline: float) -> z3.ModelRef | None:
    milliseconds = min(_LONGEST_MILLISECONDS, (deadline - time.monotonic()) * 1000)
    if milliseconds < 1:
        raise Undecided
    solver.set(timeout=int(milliseconds))
    answer = solver.check()
    if answer == z3.unknown:
        # Z3 takes the signal for itself while it runs.
        if "interrupted" in solver.reason_unknown():
            raise KeyboardInterrupt
        raise Undecided
    return solver.model() if answer == z3.sat else None
