"""A model's statements as lines of C.

A term that is too large to be a function becomes a variable, which is set just before the first
statement in its block to need it. If that statement needs it only in some branch, it is set there,
unless a later statement of the block, or every other branch, may need it too.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import assert_never

from ftmdsl.backends.c.expressions import CPrinter, string
from ftmdsl.backends.c.in_place import fields_to_save, needs_journal
from ftmdsl.backends.templating import Line
from ftmdsl.model.expr import TRUE, Expr
from ftmdsl.model.field import Field
from ftmdsl.model.model import (
    HALT_WORDS,
    Block,
    Branch,
    Call,
    Halt,
    If,
    Move,
    Statement,
    Trap,
    Update,
    as_switch,
    ends_step,
    own_expressions,
)
from ftmdsl.source import Span

# Up to this depth, an `elif` that needs new terms becomes an `else` that works them out.
_LAZY_DEPTH = 10


class StatementWriter:
    """Its result is `lines`."""

    def __init__(self, printer: CPrinter, body: Block, branches: Mapping[Span, int]) -> None:
        self.lines: list[Line] = []
        self._depth = 0
        self._scopes: list[set[Expr]] = [set()]  # the terms that each open block has defined
        # By `id`. The statement is kept, so that no other gets its `id`.
        self._needs: dict[int, tuple[Statement, dict[Expr, None]]] = {}
        self._printer = printer
        self._branches = branches
        self._saved: set[Field] = set()
        self._is_journalled = False
        self.block(body)

    def block(self, block: Block) -> None:
        was_journalled = self._is_journalled
        if not was_journalled and needs_journal(block):
            self.line("remember(journal, c);")
            self._is_journalled = True
        saved_here: set[Field] = set()
        saves = fields_to_save(block, self._printer.reads)
        needs = [self._variables(each) for each in block]
        users = Counter(term for each in needs for term in each)
        for statement, fields, needed in zip(block, saves, needs, strict=True):
            fields -= self._saved
            for place in sorted(map(self._printer.place, fields)):
                self.line(f"old_{place} = {place};")
            saved_here |= fields
            self._saved |= fields
            self._define_terms(term for term in needed if users[term] > 1)
            self._statement(statement)
        self._saved -= saved_here
        self._is_journalled = was_journalled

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

    def _statement(self, statement: Statement) -> None:
        if not isinstance(statement, If):
            self._define_terms(own_expressions(statement))
        match statement:
            case Update(field=field, value=value):
                self.line(f"{self._printer.place(field)} = {self._printer.text(value)};")
                self._printer.overwritten.add(field)
            case Move(direction=direction):
                self.line(f"*move = {self._printer.text(direction)};")
            case Call(rule=rule, body=body):
                self.line(f"/* {rule} */")
                self.block(body)
            case If(branches):
                self._if(branches)
            case Halt(verdict=None):
                self.line("return HALTED;")
            case Halt(verdict=verdict):
                self.line(f'return *trap = "{HALT_WORDS[verdict]}", HALTED;')
            case Trap(message=message):
                self.line(f"return *trap = {string(message)}, TRAPPED;")
            case _:
                assert_never(statement)

    def _if(self, branches: tuple[Branch, ...]) -> None:
        self._define_terms([branches[0].condition])
        if branches[1:] and branches[-1].condition is TRUE:
            first, *others = (self._variables(If((each,))) for each in branches)
            self._define_terms(term for term in first if all(term in each for each in others))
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
                    value = self._printer.text(term.operands[0])
                    self.line(f"const Value {self._printer.name(term)} = {value};")
                    self._scopes[-1].add(term)

    def _variables(self, statement: Statement) -> dict[Expr, None]:
        """The terms that are no functions, and that it may need at any depth, in order."""
        if id(statement) not in self._needs:
            found: dict[Expr, None] = {}
            pending = [term for each in own_expressions(statement) for term in _terms(each)]
            while pending:
                if (term := pending.pop()) not in found and not self._printer.is_function(term):
                    found[term] = None
                    pending += _terms(term.operands[0])
            bodies = [each.body for each in statement.branches] if isinstance(statement, If) else []
            for body in [statement.body] if isinstance(statement, Call) else bodies:
                for inner in body:
                    found |= self._variables(inner)
            self._needs[id(statement)] = statement, found
        return self._needs[id(statement)][1]

    def _has(self, term: Expr) -> bool:
        return self._printer.is_function(term) or any(term in scope for scope in self._scopes)

    def chain(self, branches: Sequence[Branch]) -> None:
        printer = self._printer
        before, after = printer.overwritten, set(printer.overwritten)

        def body(branch: Branch, last_line: str | None = None) -> None:
            if branch.span and branch.span in self._branches:
                self.line(f"    ftmdsl_reached[{self._branches[branch.span]}] = 1;")
            printer.overwritten = set(before)
            self.nested(branch.body, last_line)
            after.update(printer.overwritten)
            printer.overwritten = before

        if switch := as_switch(If(tuple(branches)), least_cases=4):
            self.line(f"switch ((Value)({printer.text(switch.subject)})) {{")
            for values, branch in switch.cases:
                self.line(" ".join(f"case {printer.literal(value)}:" for value in values) + " {")
                body(branch, None if any(map(ends_step, branch.body[-1:])) else "break;")
                self.line("}")
            branches = switch.rest
        for position, branch in enumerate(branches):
            opening = "" if branch.condition is TRUE else f"if ({printer.text(branch.condition)}) "
            self.line(("} else " if position else "default: " if switch else "") + opening + "{")
            body(branch)
        if branches:
            self.line("}")
        if switch:
            self.line("}")
        printer.overwritten = after


def _terms(expr: Expr) -> list[Expr]:
    if expr.op == "term":
        return [expr]
    return [term for operand in expr.operands for term in _terms(operand)]
