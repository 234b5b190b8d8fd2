"""A step as expressions, so that a solver can be asked about it.

A rule is a tree of statements, but a solver takes formulas. So each simple statement becomes a
`Site`, with the guard under which it runs, and the sites give the step's `Result`. For

    if x > 0: y <- 1
    elif c.On: y <- 2

the guards are `x > 0` and `x <= 0 and c.On`. The new `y` is the value of the last site whose guard
holds, or else the old `y`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product, starmap
from typing import NamedTuple, TypeAlias, assert_never

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import FALSE, TRUE, Expr, Label, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Block, Call, Halt, If, Model, Move, Trap, Update, Values, as_switch

GOES_ON, TRAPS, HALTS, ACCEPTS, REJECTS = map(const, range(5))
_BY_VERDICT = {None: HALTS, True: ACCEPTS, False: REJECTS}
_CHAINED = 32  # longer chains of branches or of updates are not nested one by one
_SHARED = Label("shared")
_Write: TypeAlias = tuple[Expr, Expr]  # a guard and a value


class Pair(NamedTuple):
    state: Values
    cell: Values

    def of(self, field: Field) -> Value:
        return (self.cell if field.in_cell else self.state)[field.position]

    def whole(self, model: Model) -> dict[Field, Value]:
        return dict(zip(model.fields, self.state + self.cell, strict=True))


class Site(NamedTuple):
    """One inlined instance of a simple statement."""

    statement: Update | Move | Halt | Trap
    guard: Expr  # its branches are taken; an earlier halt or trap may still end the step
    wanted: Expr  # the same, if the innermost branch were the first of its chain


class Result(NamedTuple):
    ending: Expr  # GOES_ON, TRAPS, HALTS, ACCEPTS or REJECTS
    updated: dict[Field, Expr]
    move: Expr  # of the first head
    further_moves: tuple[Expr, ...] = ()  # of the other heads that may move

    @property
    def stays(self) -> Expr:
        """That no head moves."""
        return both(*(same(each, const(0)) for each in (self.move, *self.further_moves)))

    def new(self, field: Field) -> Expr:
        return self.updated.get(field) or expr.read(field)


def pairs_with(model: Model, held: Mapping[Field, Value]) -> Iterator[Pair]:
    """Every pair that has these values, in the order of the full table."""
    halves = (
        product(*([held[field]] if field in held else field.values for field in fields))
        for fields in (model.state_fields, model.cell_fields)
    )
    return starmap(Pair, product(*halves))


def enough_of(pair: Pair, model: Model, test: Callable[[Pair], bool]) -> dict[Field, Value]:
    """Some values of a pair that passes the test, such that every pair with them passes too."""
    kept = pair.whole(model)
    for spare in reversed(model.fields):
        others = {field: value for field, value in kept.items() if field is not spare}
        if all(map(test, pairs_with(model, others))):
            kept = others
    return kept


def shared(part: Expr) -> Expr:
    """Wraps an expression that many others will contain, so that it is evaluated only once."""
    return expr.named(_SHARED, part)


def both(*conditions: Expr) -> Expr:
    return shared(expr.all_of(conditions))


def none_of(conditions: Iterable[Expr]) -> Expr:
    return expr.negate(shared(expr.any_of(conditions)))


def same(left: Expr, right: Expr) -> Expr:
    return TRUE if left is right else expr.apply("==", left, right)


def has_value(field: Field, value: Value) -> Expr:
    return same(expr.read(field), const(value))


def sites(block: Block, guard: Expr = TRUE, wanted: Expr = TRUE) -> Iterator[Site]:
    """In the order in which they would run."""
    for statement in block:
        if isinstance(statement, Call):
            yield from sites(statement.body, guard, wanted)
        elif isinstance(statement, If):
            untaken, branches = guard, statement.branches
            # Cases exclude each other, so none needs the negations of thousands before it.
            if switch := as_switch(statement, least_cases=_CHAINED):
                for _, (_, condition, body) in switch.cases:
                    yield from sites(body, both(guard, condition), both(guard, condition))
                listed = (value for values, _ in switch.cases for value in values)
                untaken = both(guard, expr.negate(expr.member(switch.subject, listed)))
                branches = switch.rest
            for _, condition, body in branches:
                if (taken := both(untaken, condition)) is not FALSE:
                    yield from sites(body, taken, both(guard, condition))
                untaken = both(untaken, expr.negate(condition))
        else:
            yield Site(statement, guard, wanted)


def result_of(reached: Iterable[Site]) -> Result:
    """The last update of a field wins, and the last move, but the first halt or trap."""
    updates: dict[Field, list[_Write]] = {}
    moves: dict[int, list[_Write]] = {0: []}  # by tape
    stops = []
    for statement, guard, _ in reached:
        if isinstance(statement, Update):
            updates.setdefault(statement.field, []).append((guard, statement.value))
        elif isinstance(statement, Move):
            moves.setdefault(statement.tape, []).append((guard, statement.direction))
        elif isinstance(statement, Halt):
            stops.append((guard, _BY_VERDICT[statement.verdict]))
        elif isinstance(statement, Trap):
            stops.append((guard, TRAPS))
        else:
            assert_never(statement)
    updated = {field: _last(writes, expr.read(field)) for field, writes in updates.items()}
    first, *further = (_last(writes, const(0)) for writes in moves.values())
    return Result(_last(stops[::-1], GOES_ON), updated, first, tuple(further))


def _last(writes: Sequence[_Write], value: Expr) -> Expr:
    """The value of the last write whose guard holds, or else the one given."""
    # Thousands of nested conditionals would overflow the stack, so a long list is split in two.
    if len(writes) > _CHAINED:
        halves = writes[: len(writes) // 2], writes[len(writes) // 2 :]
        writes = [
            (shared(expr.any_of(guard for guard, _ in half)), _last(half[1:], half[0][1]))
            for half in halves
        ]
    for guard, written in writes:
        value = shared(expr.choose(guard, written, value))
    return value
