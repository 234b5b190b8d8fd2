"""The values that runs can give to each field, from the start, on any input, without faults.

Whether a run reaches a state is undecidable, so this finds too many values and never too few. It
forgets where on the tape a cell is: any state found so far may meet any cell found so far. What
those steps write is added, until nothing is new. A value that is still missing is in no run.

A small machine is followed in whole states and cells. In a large one each field is followed by
itself, and a range counts as holding all its numbers. So it is with several tapes, since cells that
were written together need not be scanned together.
"""

from collections import deque
from typing import TypeAlias

from ftmdsl.model import expr
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.expr import Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.verification.sites import GOES_ON, Pair, both, pairs_with, result_of, same, sites
from ftmdsl.verification.solver import Solver, Undecided

Reached: TypeAlias = dict[Field, set[Value]]

_MOST_QUERIES = 200


def reached_values(model: Model, any_cell: bool, timeout: float) -> Reached | None:
    """For each field whose type lists its values. None if that takes too long to find.

    With `any_cell` the tape may start with any cells, and not only with input on the blank.
    """
    listed = [field for field in model.fields if not isinstance(field.type.present, range)]
    given = model.cell_fields if any_cell else model.tracks
    initial = {field: field.initial for field in model.fields if field not in given}
    if model.is_small and len(model.tapes) == 1:
        return _by_steps(model, listed, initial)
    reached = {f: {initial[f]} if f in initial else set(f.values) for f in listed}
    try:
        return _by_solver(model, reached, Solver(model, timeout))
    except Undecided:
        return None


def _by_steps(model: Model, listed: list[Field], initial: dict[Field, Value]) -> Reached:
    pending = deque(pairs_with(model, initial))
    states, cells = {model.start}, {pair.cell for pair in pending}
    while pending:
        outcome = evaluator(model).step(*pending.popleft())
        if not isinstance(outcome, Transition):
            continue
        if outcome.state not in states:
            states.add(outcome.state)
            pending += (Pair(outcome.state, cell) for cell in cells)
        if outcome.cell not in cells:
            cells.add(outcome.cell)
            pending += (Pair(state, outcome.cell) for state in states)
    return {f: {each[f.position] for each in (cells if f.in_cell else states)} for f in listed}


def _by_solver(model: Model, reached: Reached, solver: Solver) -> Reached | None:
    result = result_of(sites(model.body))

    def is_among_reached(field: Field, value: Expr) -> Expr:
        return expr.member(value, (each for each in field.values if each in reached[field]))

    for _ in range(_MOST_QUERIES):
        open_fields = [field for field in reached if len(reached[field]) < field.type.size]
        # Bools are followed only for the sake of the other fields.
        if all(field.domain.kind is Kind.BOOL for field in open_fields):
            return reached
        before = both(*(is_among_reached(field, expr.read(field)) for field in open_fields))
        after = both(*(is_among_reached(field, result.new(field)) for field in open_fields))
        pair = solver.find(both(before, same(result.ending, GOES_ON), expr.negate(after)))
        if pair is None:
            return reached
        outcome = evaluator(model).step(*pair)
        assert isinstance(outcome, Transition), "a witness made no step"
        for field in open_fields:
            reached[field].add(Pair(outcome.state, outcome.cell).of(field))
    return None
