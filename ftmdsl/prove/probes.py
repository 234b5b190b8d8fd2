"""Makes a step show which branches it took, by giving each an update to a field of no account."""

from dataclasses import replace

from ftmdsl.model.expr import TRUE, const
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Block, Branch, Call, If, Model, Statement, Update
from ftmdsl.source import Span


class Probed:
    """A probe has the span of its branch. One for an `if` that takes none has that of the first."""

    def __init__(self, model: Model) -> None:
        self.taken, self.skipped = (
            Field("", False, len(model.state_fields) + n, ScalarType(range(1)), 0, model.span)
            for n in range(2)
        )
        self.chains: dict[Span, list[Span]] = {}  # for each branch, all those of its `if`
        self.model = replace(
            model,
            state_fields=(*model.state_fields, self.taken, self.skipped),
            written=self._block(model.written),
        )

    def _block(self, block: Block) -> Block:
        return tuple(map(self._statement, block))

    def _statement(self, statement: Statement) -> Statement:
        if isinstance(statement, Call):
            return statement._replace(body=self._block(statement.body))
        if not isinstance(statement, If):
            return statement
        spans = [each.span for each in statement.branches if each.span]
        if not spans:
            return statement
        self.chains.update(dict.fromkeys(spans, spans))
        branches = [
            Branch(span, condition, (Update(span, self.taken, const(0)), *self._block(body)))
            if span
            else Branch(span, condition, body)
            for span, condition, body in statement.branches
        ]
        return If((*branches, Branch(None, TRUE, (Update(spans[0], self.skipped, const(0)),))))
