"""What the model knows about each statement of the source: what it writes, and how it may trap.

The listing has the statements as they are written. Only the model knows that `x <- x + 1` cannot
leave its range under `if x < 9`, or which fields `hold.Info <- 0` may write in one call.
"""

from collections import defaultdict
from typing import TypeAlias

from ftmdsl.model.expr import Expr
from ftmdsl.model.listing import Site
from ftmdsl.model.model import Block, Call, If, Trap, Update
from ftmdsl.source import Span

# The calls that lead from the first rule to a statement, and then the statement or branch itself.
Route: TypeAlias = tuple[Span, ...]


def find_sites(written: Block) -> defaultdict[Route, Site]:
    sites: defaultdict[Route, Site] = defaultdict(Site)

    def visit(block: Block, calls: Route, checked: frozenset[Expr]) -> None:
        """`checked` has conditions under which an `if` around the block has already trapped."""
        for statement in block:
            if isinstance(statement, Call):
                visit(statement.body, (*calls, statement.span), checked)
            elif isinstance(statement, If):
                inside = checked
                for _, condition, body in statement.branches:
                    if not (len(body) == 1 and isinstance(body[0], Trap)):
                        visit(body, calls, inside)
                    elif condition not in inside:
                        visit(body, calls, inside)
                        inside |= {condition}
            elif isinstance(statement, Update):
                writes, traps = sites[route := (*calls, statement.span)]
                sites[route] = Site(writes | {statement.field}, traps)
            elif isinstance(statement, Trap):
                writes, traps = sites[route := (*calls, statement.site or statement.span)]
                sites[route] = Site(writes, traps | {statement.kind})

    (first_rule,) = written
    assert isinstance(first_rule, Call)
    visit(first_rule.body, (), frozenset())
    return sites
