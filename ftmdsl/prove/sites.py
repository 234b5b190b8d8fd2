"""A step as expressions: when each statement is reached, and what the step gives."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import FALSE, TRUE, Expr, Label, const
from ftmdsl.model.field import Field
from ftmdsl.model.machine import Block, Call, Halt, If, Move, Trap, Update, Values

GOES_ON, HALTS, TRAPS = const(0), const(1), const(2)
_SHARED = Label("shared")


class Pair(NamedTuple):
    state: Values
    cell: Values

    def of(self, field: Field) -> Value:
        return self[field.in_cell][field.position]


class Site(NamedTuple):
    """One inlined instance of a simple statement."""

    statement: Update | Move | Halt | Trap
    guard: Expr  # its branches are taken; an earlier halt or trap may still end the step
    wanted: Expr  # the same, if the innermost branch were the first of its chain


class Result(NamedTuple):
    ending: Expr  # GOES_ON, HALTS or TRAPS
    updated: dict[Field, Expr]
    move: Expr

    def new(self, field: Field) -> Expr:
        return self.updated.get(field) or expr.read(field)


def shared(part: Expr) -> Expr:
    """Keeps conjunctions from being copied into each other, and evaluation linear."""
    return expr.named(_SHARED, part)


def both(*conditions: Expr) -> Expr:
    return shared(expr.all_of(conditions))


def none_of(conditions: Iterable[Expr]) -> Expr:
    return expr.negate(shared(expr.any_of(conditions)))


def same(left: Expr, right: Expr) -> Expr:
    return TRUE if left is right else expr.apply("==", left, right)


def has_value(field: Field, value: Value) -> Expr:
    return same(expr.read(field), const(value))


def rebuilt(op: str, operands: Sequence[Expr]) -> Expr:
    """An operation that has no datum, on new operands. A term loses its name."""
    if op in ("and", "or"):
        return (expr.all_of if op == "and" else expr.any_of)(operands)
    if op == "term":
        return shared(operands[0])
    return expr.choose(*operands) if op == "if" else expr.apply(op, *operands)


def sites(block: Block, guard: Expr = TRUE, wanted: Expr = TRUE) -> Iterator[Site]:
    """In the order in which they would run."""
    for statement in block:
        if isinstance(statement, Call):
            yield from sites(statement.body, guard, wanted)
        elif isinstance(statement, If):
            untaken = guard
            for _, condition, body in statement.branches:
                if (taken := both(untaken, condition)) is not FALSE:
                    yield from sites(body, taken, both(guard, condition))
                untaken = both(untaken, expr.negate(condition))
        else:
            yield Site(statement, guard, wanted)


def result_of(reached: Iterable[Site]) -> Result:
    updated: dict[Field, Expr] = {}
    move, ending = const(0), GOES_ON
    stops = []
    for statement, guard, _ in reached:
        if isinstance(statement, Update):
            before = updated.get(statement.field) or expr.read(statement.field)
            updated[statement.field] = shared(expr.choose(guard, statement.value, before))
        elif isinstance(statement, Move):
            move = shared(expr.choose(guard, statement.direction, move))
        else:
            stops.append((guard, HALTS if isinstance(statement, Halt) else TRAPS))
    for guard, kind in reversed(stops):
        ending = shared(expr.choose(guard, kind, ending))
    return Result(ending, updated, move)
