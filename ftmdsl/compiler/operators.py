"""The operators: what each accepts, what it gives, and when it traps."""

from collections.abc import Sequence
from functools import reduce

from ftmdsl import limits
from ftmdsl.compiler.operands import (
    Array,
    Hazard,
    Hazards,
    Meaning,
    Record,
    Scalar,
    check_kinds,
    combine,
    describe,
    leaves,
    merge,
    only_when,
)
from ftmdsl.diagnostics import error_at
from ftmdsl.model import expr
from ftmdsl.model.domain import Kind, Op
from ftmdsl.model.expr import NOTHING, TRUE, Expr, Label, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Trap
from ftmdsl.source import Span

_TO_TEST = {
    Kind.INT: "compare it, as in `x != 0`",
    Kind.SYMBOL: "compare it, as in `Stage == Done` or `Stage in {Scan, Done}`",
}


def number(span: Span, meaning: Meaning) -> Scalar:
    """An operand of arithmetic or of `<`."""
    if not isinstance(meaning, Scalar) or meaning.expr.domain.kind not in (Kind.INT, Kind.EMPTY):
        hint = (
            "there is no arithmetic on lists: write the items out"
            if isinstance(meaning, Array)
            else None
        )
        raise error_at(span, f"expected an integer, found {describe(meaning)}", hint)
    if not meaning.expr.domain.nullable:
        return meaning
    value = shared(meaning.expr)
    return Scalar(expr.apply("filled", value), _unless_empty(span, meaning, "a number"))


def condition(span: Span, meaning: Meaning) -> Scalar:
    if not isinstance(meaning, Scalar) or meaning.expr.domain.kind not in (Kind.BOOL, Kind.EMPTY):
        hint = _TO_TEST.get(meaning.expr.domain.kind) if isinstance(meaning, Scalar) else None
        raise error_at(span, f"expected a bool, found {describe(meaning)}", hint)
    if not meaning.expr.domain.nullable:
        return meaning
    value = shared(meaning.expr)
    return Scalar(expr.apply("==", value, TRUE), _unless_empty(span, meaning, "a condition"))


def _unless_empty(span: Span, operand: Scalar, role: str) -> Hazards:
    trap = Trap(span, "empty", f"empty is used as {role}")
    return merge(operand.hazards, (Hazard(expr.apply("==", shared(operand.expr), NOTHING), trap),))


def shared(value: Expr) -> Expr:
    return expr.named(Label("value"), value)


def as_op(spelling: str) -> Op:
    """The model names each operator and built-in function as the source spells it."""
    assert spelling in expr.OPERATIONS, spelling
    return spelling


def arithmetic(span: Span, op: str, *operands: Scalar) -> Scalar:
    """The operands have passed `number`."""
    if op in ("min", "max", "lcm") and len(operands) != 2:
        first = arithmetic(span, "abs", operands[0]) if op == "lcm" else operands[0]
        return reduce(lambda left, right: arithmetic(span, op, left, right), operands[1:], first)
    values = [each.expr for each in operands]
    hazards = merge(*(each.hazards for each in operands))
    if op in ("//", "%") and values[1].domain.admits(0):
        divisor = shared(values[1])
        is_zero = expr.apply("==", divisor, const(0))
        hazards = merge(hazards, (Hazard(is_zero, Trap(span, "division", "division by zero")),))
        values[1] = expr.choose(is_zero, const(1), divisor)
    result = expr.apply(as_op(op), *values)
    reach = result.domain
    if reach.is_bounded and max(-reach.low, reach.high) > limits.LARGEST_INTEGER:
        raise error_at(span, "this value could pass 64 bits", "narrow the types that it comes from")
    return Scalar(result, hazards)


def compare(span: Span, op: str, left: Meaning, right: Meaning) -> Scalar:
    def scalars(a: Scalar, b: Scalar) -> Scalar:
        return Scalar(expr.apply(as_op(op), a.expr, b.expr), merge(a.hazards, b.hazards))

    parts = list(leaves(combine(span, [left, right], scalars)))
    join = expr.any_of if op == "!=" else expr.all_of
    return Scalar(join(part.expr for part in parts), merge(*(part.hazards for part in parts)))


def short_circuit(op: str, operands: Sequence[Scalar]) -> Scalar:
    join = expr.all_of if op == "and" else expr.any_of
    values = [each.expr for each in operands]
    hazards = []
    for position, operand in enumerate(operands):
        if operand.hazards:
            earlier = join(values[:position])
            hazards.append(
                only_when(earlier if op == "and" else expr.negate(earlier), operand.hazards)
            )
    return Scalar(join(values), merge(*hazards))


def conditional(span: Span, test: Scalar, then: Meaning, otherwise: Meaning) -> Meaning:
    chosen = test.expr if isinstance(then, Scalar) else expr.named(Label("case"), test.expr)

    def scalars(a: Scalar, b: Scalar) -> Scalar:
        hazards = merge(
            test.hazards, only_when(chosen, a.hazards), only_when(expr.negate(chosen), b.hazards)
        )
        places: tuple[tuple[Expr, Field], ...] = ()
        if a.places and b.places:
            places = (
                *((expr.all_of([chosen, when]), field) for when, field in a.places),
                *b.places,
            )
        return Scalar(expr.choose(chosen, a.expr, b.expr), hazards, places)

    return combine(span, [then, otherwise], scalars)


def majority(span: Span, votes: Sequence[Meaning]) -> Meaning:
    """Records vote field by field."""
    if not all(isinstance(vote, Scalar | Record) for vote in votes):
        raise error_at(span, "`maj` takes scalars or records", "take the majority of each element")

    def scalars(*each: Scalar) -> Scalar:
        winner = expr.apply("maj", *(vote.expr for vote in each))
        return Scalar(winner, merge(*(vote.hazards for vote in each)))

    return combine(span, votes, scalars)


def in_range(item: Scalar, low: Scalar, high: Scalar) -> Scalar:
    """`empty` is in no range, as None is in none of Python's."""
    value = shared(item.expr)
    tests = []
    if value.domain.nullable:
        tests.append(expr.apply("!=", value, NOTHING))
        value = expr.apply("filled", value)
    tests += [expr.apply("<=", low.expr, value), expr.apply("<=", value, high.expr)]
    return Scalar(expr.all_of(tests), merge(item.hazards, low.hazards, high.hazards))


def among(span: Span, item: Meaning, members: Sequence[Meaning]) -> Scalar:
    scalars = [each for each in (item, *members) if isinstance(each, Scalar)]
    if len(scalars) > len(members) and all(each.expr.is_constant for each in scalars[1:]):
        check_kinds(span, [each.expr for each in scalars])
        found = expr.member(scalars[0].expr, (each.expr.datum for each in scalars[1:]))
        return Scalar(found, merge(*(each.hazards for each in scalars)))
    if isinstance(item, Scalar):
        item = item._replace(expr=shared(item.expr))
    tests = [compare(span, "==", item, each) for each in members]
    return Scalar(expr.any_of(test.expr for test in tests), merge(*(t.hazards for t in tests)))
