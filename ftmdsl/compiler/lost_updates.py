"""Warns of an update or a move that a later `halt` throws away.

A step that halts changes nothing, so `c.Bit <- "_"` followed by `halt` writes no blank. People
who know other tools expect it to, and get a wrong answer with no other sign.
"""

from collections.abc import Iterator

from ftmdsl.diagnostics import Diagnostic
from ftmdsl.model.model import Block, Call, Halt, If, Move, Statement, Update, ends_step, statements
from ftmdsl.source import Span

_HINT = "a step that halts changes nothing: enter a last state and halt there, or write a routine"


def lost_updates(body: Block) -> Iterator[Diagnostic]:
    """One warning for each `halt`. A statement that takes effect in some other call is spared."""
    doomed: dict[Span, Span] = {}
    effective: set[Span] = set()

    def visit(block: Block, halt: Span | None) -> None:
        """`halt` is the one that is sure to follow the block, if there is one."""
        for statement in reversed(block):
            if isinstance(statement, If):
                for branch in reversed(statement.branches):
                    visit(branch.body, halt)
            elif isinstance(statement, Call) and not halt:
                effective.add(statement.span)
                visit(statement.body, None)
            elif not halt and isinstance(statement, Update | Move):
                effective.add(statement.span)
            elif halt and any(isinstance(each, Update | Move) for each in statements((statement,))):
                doomed[statement.span] = halt
            halt = _sure_halt(statement) or halt

    visit(body, None)
    # The walk went backward, so the first statement before each halt comes last.
    first = {halt: span for span, halt in doomed.items() if span not in effective}
    for halt, span in reversed(first.items()):
        message = f"this never takes effect, because the step then halts at {halt}"
        yield Diagnostic(span, message, _HINT, "warning")


def _sure_halt(statement: Statement) -> Span | None:
    """A `halt` of a pruned statement, if every way through the statement ends in one."""
    if isinstance(statement, Call):
        return _sure_halt(statement.body[-1])
    if isinstance(statement, If) and ends_step(statement):
        halts = [_sure_halt(branch.body[-1]) for branch in statement.branches]
        return halts[0] if all(halts) else None
    return statement.span if isinstance(statement, Halt) else None
