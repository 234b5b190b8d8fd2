"""Makes a query smaller by putting in the values that its unknowns are known to have.

A case of `cases` gives some values. The hypotheses of a step often state more: a lemma about normal
mode has `Mode == Normal`. Once that is put in, the rules of other modes drop out of the query. The
solver has less to read, and an edit of those rules leaves the query as it was, so it stays cached.
"""

from collections.abc import Iterable, Iterator, Sequence

from ftmdsl.model.expr import FALSE, TRUE, Expr
from ftmdsl.verification.lemmas.symbols import Substitution
from ftmdsl.verification.sites import same


class Folding:
    """Replaces expressions by constants, everywhere but in the equations that say so."""

    def __init__(self, values: Iterable[tuple[Expr, Expr]]) -> None:
        listed = list(values)
        self._replace = Substitution(dict(listed))
        self.equations = [same(subject, value) for subject, value in listed]

    def __call__(self, conditions: Sequence[Expr]) -> list[Expr] | None:
        """What the conditions say if the equations hold, or None if one is then plainly false."""
        kept = []
        for each in map(self._replace, conditions):
            if each is FALSE:
                return None
            if each is not TRUE:
                kept.append(each)
        return kept


def stated_values(conditions: Iterable[Expr]) -> Iterator[tuple[Expr, Expr]]:
    """Each unknown and constant that are plainly equal if all the conditions hold."""
    pending = [(each, True) for each in conditions]
    seen = set()
    while pending:
        node, holds = claim = pending.pop()
        if claim in seen:
            continue
        seen.add(claim)
        if node.op == "not":
            pending.append((node.operands[0], not holds))
        elif node.op in ("term", "and" if holds else "or"):
            pending += [(each, holds) for each in node.operands]
        elif node.op == ("==" if holds else "!="):
            for unknown, value in node.operands, node.operands[::-1]:
                # A value outside the type may not be put in, as the compiler has relied on types.
                if unknown.op == "field" and value.is_constant and unknown.datum.holds(value.datum):
                    yield unknown, value
