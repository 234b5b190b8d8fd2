"""Chooses a case once, where a comparison of records would choose it again for every field."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby

from ftmdsl.model.expr import Expr, Label, all_of, apply, choose, named, rebuilt
from ftmdsl.model.model import Block, with_expressions

# Each level can double the code.
_LEVELS = 4


def factor_comparisons(block: Block) -> Block:
    """Turns `a == (u if p else v) and b == (x if p else y)` into one choice on `p`."""

    @cache
    def factored(expr: Expr) -> Expr:
        operands = tuple(map(factored, expr.operands))
        return _by_cases(operands, _LEVELS) if expr.op == "and" else rebuilt(expr, operands)

    return with_expressions(block, factored)


def _by_cases(conditions: Sequence[Expr], levels: int) -> Expr:
    parts = []
    for test, group in groupby(conditions, key=_case_test):
        alike = list(group)
        if test and len(alike) > 1 and levels:
            then, otherwise = zip(*map(_cases, alike), strict=True)
            choice = choose(test, _by_cases(then, levels - 1), _by_cases(otherwise, levels - 1))
            alike = [named(Label("matches"), choice)]
        parts += alike
    return all_of(parts)


def _case_test(condition: Expr) -> Expr | None:
    """The `p` of `field == (u if p else v)`."""
    if condition.op != "==" or condition.operands[0].op != "field":
        return None
    choice = _unnamed(condition.operands[1])
    return choice.operands[0] if choice.op == "if" else None


def _cases(condition: Expr) -> list[Expr]:
    field, choice = condition.operands
    return [apply("==", field, case) for case in _unnamed(choice).operands[1:]]


def _unnamed(expr: Expr) -> Expr:
    return _unnamed(expr.operands[0]) if expr.op == "term" else expr
