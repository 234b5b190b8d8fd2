"""Turns "is this branch ever taken?" into a question about updates, which a step records.

A probe is an update of a field that has no name and one value, so it changes nothing. One is put
at the start of each branch, one before each assertion, and one in an extra last branch of each
`if`. The probes that a step fires then tell which way it went.
"""

from dataclasses import replace

from ftmdsl.model.expr import TRUE, const
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Block, Branch, If, Model, Statement, Trap, Update, rewritten
from ftmdsl.source import Span


class Probed:
    """A probe has the span of its branch. One for an `if` that takes none has that of the first."""

    def __init__(self, model: Model) -> None:
        self.taken, self.skipped, self.asserted = (
            Field("", False, len(model.state_fields) + n, ScalarType(range(1)), 0, model.span)
            for n in range(3)
        )
        self.chains: dict[Span, list[Span]] = {}  # for each branch, all those of its `if`
        self.model = replace(
            model,
            state_fields=(*model.state_fields, self.taken, self.skipped, self.asserted),
            written=self._block(model.written),
        )

    def _block(self, block: Block) -> Block:
        return tuple(probed for statement in block for probed in self._statement(statement))

    def _statement(self, statement: Statement) -> Block:
        if not isinstance(statement, If):
            return (rewritten(statement, self._block),)
        spans = [each.span for each in statement.branches if each.span]
        if not spans:
            inner = rewritten(statement, self._block)
            assertions = filter(None, map(asserted_at, statement.branches))
            return (*(Update(span, self.asserted, const(0)) for span in assertions), inner)
        self.chains.update(dict.fromkeys(spans, spans))
        branches = [
            Branch(span, condition, (Update(span, self.taken, const(0)), *self._block(body)))
            if span
            else Branch(span, condition, self._block(body))
            for span, condition, body in statement.branches
        ]
        skipped = Branch(None, TRUE, (Update(spans[0], self.skipped, const(0)),))
        return (If((*branches, skipped)),)


def asserted_at(branch: Branch) -> Span | None:
    """The assertion that the compiler turned into this branch, if it did."""
    match branch:
        case Branch(None, _, (Trap(span, "assert"),)) if not is_assert_false(span):
            return span
    return None


def is_assert_false(statement: Span) -> bool:
    """That says that its place is never reached, so it is no mistake if it is not."""
    return statement.text.split() == ["assert", "false"]
