"""What the C must save, since it updates the state and the cell in place.

Every read must see the value from before the step. So for `a <- b; b <- a`, the old `a` is saved
before the first update. A step that halts or traps must change nothing, so the cell is noted in a
journal before it is first written.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

from ftmdsl.model.expr import Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import Block, Statement, Update, own_expressions, statements


def fields_to_save(block: Block, reads: Callable[[Expr], frozenset[Field]]) -> Iterator[set[Field]]:
    """For each statement, those to save before it.

    A term reads one state and one cell, so if it needs an old value from either, it needs them all.
    """
    last_use = {
        expr: position
        for position, statement in enumerate(block[1:], 1)
        for inner in statements((statement,))
        for expr in own_expressions(inner)
    }
    readers = defaultdict(list)
    for expr in last_use:
        for field in reads(expr):
            readers[field].append(expr)
    for position, statement in enumerate(block):
        stale = {
            (expr, field.in_cell)
            for field in (_written(statement) if readers else ())
            for expr in readers.pop(field, ())
            if last_use[expr] > position
        }
        yield {each for expr, in_cell in stale for each in reads(expr) if each.in_cell == in_cell}


def needs_journal(block: Block) -> bool:
    """Whether the block writes the cell, and no one block inside it holds all those writes."""
    writers = [each for each in block if any(field.in_cell for field in _written(each))]
    return len(writers) > 1 or any(isinstance(each, Update) for each in writers)


def _written(statement: Statement) -> Iterator[Field]:
    return (each.field for each in statements((statement,)) if isinstance(each, Update))
