"""Lays a model's statements out as nested blocks, for the back ends that write code."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ftmdsl.model.expr import TRUE, Expr
from ftmdsl.model.model import Block, Branch, Call, Halt, If, Move, Trap, Update, own_expressions

# Up to this depth, an `elif` that needs new terms becomes an `else` that works them out.
_LAZY_DEPTH = 10


class Line(NamedTuple):
    depth: int
    text: str


class BlockWriter(ABC):
    """Each term is worked out once, just before the first statement in its scope to need it."""

    def __init__(self) -> None:
        self.lines: list[Line] = []
        self._depth = 0
        self._scopes: list[set[Expr]] = [set()]

    @abstractmethod
    def define(self, term: Expr) -> None: ...

    @abstractmethod
    def simple(self, statement: Update | Move | Halt | Trap) -> None: ...

    @abstractmethod
    def comment(self, text: str) -> None: ...

    @abstractmethod
    def chain(self, branches: Sequence[Branch]) -> None:
        """Write an `if` whose conditions' terms are all defined."""

    def is_function(self, term: Expr) -> bool:
        """Whether the term is worked out at each use, and so needs no variable."""
        return False

    def line(self, text: str) -> None:
        self.lines.append(Line(self._depth, text))

    def nested(self, block: Block, last_line: str | None = None) -> None:
        self._depth += 1
        self._scopes.append(set())
        self.block(block)
        if last_line:
            self.line(last_line)
        self._scopes.pop()
        self._depth -= 1

    def block(self, block: Block) -> None:
        for statement in block:
            if isinstance(statement, Call):
                self.comment(statement.rule)
                self.block(statement.body)
            elif isinstance(statement, If):
                self._if(statement.branches)
            else:
                self._define_terms(own_expressions(statement))
                self.simple(statement)

    def _if(self, branches: tuple[Branch, ...]) -> None:
        self._define_terms([branches[0].condition])
        for position, branch in enumerate(branches):
            if self._depth < _LAZY_DEPTH and not all(map(self._has, _terms(branch.condition))):
                rest = Branch(None, TRUE, (If(branches[position:]),))
                branches = (*branches[:position], rest)
                break
            self._define_terms([branch.condition])
        self.chain(branches)

    def _define_terms(self, roots: Iterable[Expr]) -> None:
        for root in roots:
            for term in _terms(root):
                if not self._has(term):
                    self._define_terms(term.operands)
                    self.define(term)
                    self._scopes[-1].add(term)

    def _has(self, term: Expr) -> bool:
        return self.is_function(term) or any(term in scope for scope in self._scopes)


def _terms(expr: Expr) -> list[Expr]:
    if expr.op == "term":
        return [expr]
    return [term for operand in expr.operands for term in _terms(operand)]
