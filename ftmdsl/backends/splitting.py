"""Makes a test once, where a condition and the branch that it guards would each make it."""

from collections.abc import Iterator
from functools import cache

from ftmdsl.model.expr import FALSE, TRUE, Expr, rebuilt, subexpressions
from ftmdsl.model.model import Block, Branch, Call, If, Statement, with_expressions


def split_on_repeated_tests(block: Block) -> Block:
    """A block that makes the same steps. No part is split twice, so it at most doubles."""
    return tuple(map(_split, block))


def _split(statement: Statement) -> Statement:
    if isinstance(statement, Call):
        return statement._replace(body=split_on_repeated_tests(statement.body))
    if not isinstance(statement, If):
        return statement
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
