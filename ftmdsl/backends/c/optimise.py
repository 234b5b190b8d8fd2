"""Two rewrites that spare the generated C from making the same test twice in one step."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby

from ftmdsl.model.expr import (
    FALSE,
    TRUE,
    Expr,
    Label,
    all_of,
    apply,
    choose,
    named,
    rebuilt,
    subexpressions,
)
from ftmdsl.model.model import Block, Branch, Call, If, Statement, rewritten, with_expressions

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


def split_on_repeated_tests(block: Block) -> Block:
    """A block that makes the same steps. No part is split twice, so it at most doubles."""
    return tuple(map(_split, block))


def _split(statement: Statement) -> Statement:
    if not isinstance(statement, If):
        return rewritten(statement, split_on_repeated_tests)
    kept = []
    for position, branch in enumerate(statement.branches):
        if test := _repeated_test(branch):
            rest = (If(statement.branches[position:]),)
            kept.append(Branch(None, test, _assuming(rest, test, TRUE)))
            kept.append(Branch(None, TRUE, _assuming(rest, test, FALSE)))
            break
        kept.append(branch._replace(body=split_on_repeated_tests(branch.body)))
    return If(tuple(kept))


def _repeated_test(branch: Branch) -> Expr | None:
    parts = set(subexpressions(branch.condition.operands))
    return next((test for test in _first_tests(branch.body) if test in parts), None)


def _first_tests(block: Block) -> Iterator[Expr]:
    for statement in block:
        if isinstance(statement, Call):
            yield from _first_tests(statement.body)
        elif isinstance(statement, If):
            yield statement.branches[0].condition


def _assuming(block: Block, test: Expr, truth: Expr) -> Block:
    @cache
    def settled(expr: Expr) -> Expr:
        return truth if expr is test else rebuilt(expr, tuple(map(settled, expr.operands)))

    return with_expressions(block, settled)
