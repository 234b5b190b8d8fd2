"""Makes a machine say which groups of its state's fields a step has touched.

A leap is replayed when the tape and the state are as they were before. But the paper's machine
leaves old values in `Rec` after each recovery, so its whole state would never be the same again,
although its normal steps neither read nor write `Rec`. So the fields of each `state:` block are a
group, and the memo compares only the groups that a crossing touched. The first always counts.

    if Mode == Normal: Addr++          if Mode == Normal: Addr++
    else: Rec.Addr++          ->       else: Touched1 <- true; Rec.Addr++
"""

import dataclasses
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import TypeAlias

from ftmdsl.engine.native.library import MOST_GROUPS
from ftmdsl.model.expr import TRUE, Expr
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Block, Branch, Call, If, Model, Statement, Update, own_expressions

_Groups: TypeAlias = frozenset[int]


def first_fields(model: Model) -> list[int]:
    """The position at which each group starts. The last takes in any blocks past the limit."""
    pairs = pairwise(model.state_fields)
    starts = [field.position for before, field in pairs if field.block != before.block]
    return [0, *starts][:MOST_GROUPS]


def with_flags(model: Model) -> Model:
    """The same machine, with a flag after its state's fields for each group but the first."""
    marker = _Marker(model, first_fields(model))
    if not marker.flags:
        return model
    fields = (*model.state_fields, *marker.flags.values())
    body = marker.marked(model.body, known=frozenset({0}))
    return dataclasses.replace(model, state_fields=fields, written=body)


class _Marker:
    """In its methods, `known` are the groups whose flags are already set on the way there."""

    def __init__(self, model: Model, starts: Sequence[int]) -> None:
        self._span = model.span
        self._starts = starts
        self._read_by = cache(self._find_reads)
        self.flags = {
            group: Field(
                name=f"Touched {group}",  # with a space, so that no declared field has it
                in_cell=False,
                position=len(model.state_fields) + group - 1,
                type=ScalarType((False, True)),
                initial=False,
                span=model.span,
            )
            for group in range(1, len(starts))
        }

    def marked(self, block: Block, known: _Groups) -> Block:
        result: list[Statement] = []
        for statement in block:
            if isinstance(statement, Call):
                result.append(statement._replace(body=self.marked(statement.body, known)))
            elif isinstance(statement, If):
                result.append(self._marked_chain(statement.branches, known))
            else:
                touched = frozenset[int]().union(*map(self._read_by, own_expressions(statement)))
                if isinstance(statement, Update):
                    touched |= self._group_of(statement.field)
                result += [*self._marks(touched - known), statement]
                known |= touched
        return tuple(result)

    def _marked_chain(self, branches: tuple[Branch, ...], known: _Groups) -> If:
        """A branch depends on the conditions up to its own, and taking none depends on them all."""
        if branches[-1].condition is not TRUE:
            branches += (Branch(None, TRUE, ()),)
        tested: _Groups = frozenset()
        result = []
        for branch in branches:
            tested |= self._read_by(branch.condition)
            body = self._marks(tested - known) + self.marked(branch.body, known | tested)
            result.append(branch._replace(body=body))
        return If(tuple(result))

    def _marks(self, groups: _Groups) -> Block:
        return tuple(Update(self._span, self.flags[group], TRUE) for group in sorted(groups))

    def _find_reads(self, expr: Expr) -> _Groups:
        if expr.op == "field":
            return self._group_of(expr.datum)
        return frozenset[int]().union(*map(self._read_by, expr.operands))

    def _group_of(self, field: Field) -> _Groups:
        if field.in_cell:
            return frozenset()
        return frozenset({sum(start <= field.position for start in self._starts) - 1})
