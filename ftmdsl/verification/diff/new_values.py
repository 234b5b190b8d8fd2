"""What the new machine does on values that the old one lacks, such as a new symbol or stage.

There is nothing to compare those steps with, but a reviewer must see them: a symbol that was
added to one type and forgotten in a rule may trap at once.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Step, evaluator
from ftmdsl.model.expr import Expr, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model, Trap
from ftmdsl.verification.diff.joint import includes
from ftmdsl.verification.sites import (
    TRAPS,
    Pair,
    both,
    enough_of,
    has_value,
    pairs_with,
    result_of,
    same,
    sites,
)
from ftmdsl.verification.solver import Solver, Undecided, Witness

# The examples that are sought in a machine too large to list.
_VALUES_TRIED = 3
_EXAMPLES_A_VALUE = 2


class NewStep(NamedTuple):
    witness: Witness
    pair: Pair
    outcome: Outcome


class NewValues(NamedTuple):
    steps: list[NewStep]  # those that trap come first
    is_complete: bool  # or else they are examples
    unknown: list[str]  # questions that ran out of time


def on_new_values(model: Model, old_fields: dict[Field, Field], timeout: float) -> NewValues:
    """`old_fields` gives the old version of each field that both machines have."""
    grown = {field: old for field, old in old_fields.items() if not includes(old, field)}
    if not grown:
        return NewValues([], True, [])
    if model.is_small:
        return NewValues(_listed(model, grown), True, [])
    return _examples(model, grown, timeout)


def _listed(model: Model, grown: dict[Field, Field]) -> list[NewStep]:
    def is_new(pair: Pair) -> bool:
        return not all(old.holds(pair.of(field)) for field, old in grown.items())

    outcomes = {
        pair: evaluator(model).step(*pair) for pair in filter(is_new, pairs_with(model, {}))
    }

    def narrowed(pair: Pair) -> Witness:
        return enough_of(pair, model, lambda other: outcomes.get(other) == outcomes[pair])

    # Only the first witness of each trap is ever shown apart from its pair.
    firsts = {end: pair for pair, end in reversed(outcomes.items()) if isinstance(end, Trap)}
    witnesses = {pair: narrowed(pair) for pair in firsts.values()}
    steps = (
        NewStep(witnesses.get(pair) or pair.whole(model), pair, outcome)
        for pair, outcome in outcomes.items()
    )
    return sorted(steps, key=lambda each: not isinstance(each.outcome, Trap))


def _examples(model: Model, grown: dict[Field, Field], timeout: float) -> NewValues:
    """A pair that traps, if any does, and for each new value, pairs that take different ways."""
    solver, reached = Solver(model, timeout), list(sites(model.body))

    def example(goal: Expr, pair: Pair) -> NewStep:
        witness = solver.witness(goal, pair)
        pair = solver.completed(witness)
        return NewStep(witness, pair, evaluator(model).step(*pair))

    found = NewValues([], False, [])
    is_new = expr.any_of(expr.negate(_is_held_by(old, field)) for field, old in grown.items())
    traps = both(is_new, same(result_of(reached).ending, TRAPS))
    try:
        if pair := solver.find(traps):
            found.steps.append(example(traps, pair))
    except Undecided:
        found.unknown.append("whether the new values can trap")
    added = ((f, value) for f, old in grown.items() for value in _few_new_values(old, f))
    for field, value in islice(added, _VALUES_TRIED):
        untried = both(has_value(field, value), expr.negate(traps))
        for _ in range(_EXAMPLES_A_VALUE):
            with suppress(Undecided):
                if pair := solver.find(untried):
                    step = Step(*pair)
                    way = both(*(each.guard for each in reached if step.value(each.guard)))
                    found.steps.append(example(both(untried, way), pair))
                    untried = both(untried, expr.negate(way))
    return found


def _is_held_by(old: Field, field: Field) -> Expr:
    value = expr.read(field)
    if not isinstance(old.type.present, range):
        return expr.member(value, filter(field.holds, old.values))
    number = expr.apply("filled", value)
    low, high = const(old.type.present[0]), const(old.type.present[-1])
    in_range = both(expr.apply("<=", low, number), expr.apply("<=", number, high))
    return expr.choose(has_value(field, None), const(old.type.nullable), in_range)


def _few_new_values(old: Field, field: Field) -> Iterator[Value]:
    """A range that grew by many numbers has no one of them that is worth showing."""
    values: Sequence[Value] = field.values
    if isinstance(field.type.present, range):
        if field.type.size - old.type.size not in range(1, _VALUES_TRIED + 1):
            return
        ends = {*field.type.present[:_VALUES_TRIED], *field.type.present[-_VALUES_TRIED:]}
        values = [None, *sorted(ends)]
    yield from (each for each in values if field.holds(each) and not old.holds(each))
