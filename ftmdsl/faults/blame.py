"""Of all the lines that ran in the step which broke an invariant, the one to look at.

If the step gave a field a wrong value, that is the last update of the field. If it failed to
update one, it is the condition that kept the update from running. Where the rules have no such
update at all, it is the rule whose job that would be.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ftmdsl.compiler.program import parse_once
from ftmdsl.faults.invariants.terms import ALARM, MOVE, Violation
from ftmdsl.model.evaluate import Step
from ftmdsl.model.expr import TRUE, Expr
from ftmdsl.model.model import (
    Block,
    Call,
    Halt,
    If,
    Model,
    Move,
    Statement,
    Trap,
    Update,
    own_expressions,
    statements,
)
from ftmdsl.source import Span
from ftmdsl.syntax import nodes

Test = Callable[[Statement], bool]
Declared = dict[str, nodes.Rule | nodes.Definition]
_ALARMED = "alarmed"
_MOST_DEFS = 4


class Blame(NamedTuple):
    rules: tuple[str, ...]  # those that were running, from the outermost to the line's own
    span: Span
    remark: str  # what the line did or did not, where "{}" stands for the violation's subject
    definitions: tuple[tuple[str, Span], ...] = ()  # the defs that decided it, the outermost first


class _Ran(NamedTuple):
    rules: tuple[str, ...]
    statement: Statement
    taken: int = 0  # of an `if`, the branch; their number if none was


class _Line(NamedTuple):
    rules: tuple[str, ...]
    span: Span
    remark: str
    value: Expr | None = None  # the one that it assigned or tested


def blame(model: Model, body: Block, step: Step, violation: Violation) -> Blame:
    """`body` is that of the model, or that of its block code."""
    declared, keeper = _declarations(model), violation.invariant.keeper
    line = _line(list(_trace(body, (), step)), violation, declared)
    names = [*_deciding_defs(line.value, step)] if line.value else []
    if violation.subject == ALARM and line.remark != _ALARMED:
        # Every test has passed, so no one of them decided. The invariant knows which should have.
        names = [keeper]
    # A short def leaves no name in the model.
    names = names or re.findall(r"\w+", line.span.text)
    defs = [
        name for name in dict.fromkeys(names) if isinstance(declared.get(name), nodes.Definition)
    ]
    return Blame(*line[:3], tuple((name, declared[name].name.span) for name in defs[:_MOST_DEFS]))


def line_text(span: Span) -> str:
    return span.source.lines[span.line - 1].strip()


def _line(ran: list[_Ran], violation: Violation, declared: Declared) -> _Line:
    subject, keeper = violation.subject, violation.invariant.keeper
    for rules, statement, _ in ran:
        if isinstance(statement, Halt | Trap):
            culprit = statement.culprit if isinstance(statement, Trap) else None
            return _Line(rules, statement.span, "stopped the machine", culprit)
    if subject == ALARM and (found := _alarm_test(ran)):
        return found
    affects = _affecting(subject)
    for rules, statement, _ in reversed(ran):
        if isinstance(statement, Update | Move) and affects(statement):
            return _Line(rules, statement.span, "ran", own_expressions(statement)[0])
    omitted = "did not move the head" if subject == MOVE else "did not update {}"
    calls = [each for each in ran if _calling(keeper)(each.statement)]
    if calls:
        found = _nearest_miss([each for each in ran if keeper in each.rules], affects, omitted)
    else:
        found = _nearest_miss(ran, _calling(keeper), omitted) or _nearest_miss(
            ran, affects, omitted
        )
    if found:
        return found
    rules = ("Main",)
    for each in calls or ran:
        if isinstance(each.statement, Call):
            rules = (*each.rules, each.statement.rule)
    remark = "happened to run" if subject in ("", ALARM) else omitted
    return _Line(rules, declared[rules[-1]].name.span, remark)


def _alarm_test(ran: list[_Ran]) -> _Line | None:
    """The condition that decided whether to call Alarm: by default, that in Main."""
    is_alarm = _calling("Alarm")
    alarms = [each for each in ran if is_alarm(each.statement)]
    rules, remark = (alarms[0].rules, _ALARMED) if alarms else (("Main",), "did not alarm")
    for each in reversed(ran):
        if isinstance(each.statement, If) and each.rules[-1:] == rules[-1:]:
            for number, branch in enumerate(each.statement.branches):
                if any(map(is_alarm, branch.body)) and (found := _test(each, number, remark)):
                    return found
    return None


def _nearest_miss(ran: list[_Ran], wanted: Test, remark: str) -> _Line | None:
    """Of the conditions that kept a wanted statement from running, the one that is nearest to it.

    That is one whose own branch holds it, if there is any, and then the last in the deepest rule.
    """
    misses = [
        ((any(map(wanted, branch.body)), len(each.rules), order, number), found)
        for order, each in enumerate(ran)
        if isinstance(each.statement, If)
        for number, branch in enumerate(each.statement.branches)
        if number != each.taken and any(map(wanted, statements(branch.body)))
        if (found := _test(each, number, remark))
    ]
    return max(misses)[1] if misses else None


def _test(ran: _Ran, number: int, remark: str) -> _Line | None:
    """The condition that settled whether that branch was taken. An `else` has none of its own."""
    assert isinstance(ran.statement, If)
    branches, number = ran.statement.branches, min(number, ran.taken)
    span, condition, _ = branches[number - (number > 0 and branches[number].condition is TRUE)]
    return span and _Line(ran.rules, span, remark, condition)


def _deciding_defs(value: Expr, step: Step) -> Iterator[str]:
    """The names on the way to the part of an expression that gave it its value."""
    while True:
        if value.op == "term":
            yield re.split(r"[.\[]", value.datum.name)[0]
        if value.op in ("term", "not"):
            value = value.operands[0]
        elif value.op == "if":
            value = value.operands[1 if step.value(value.operands[0]) else 2]
        elif value.op in ("and", "or") and step.value(value) == (value.op == "or"):
            value = next(each for each in value.operands if step.value(each) == step.value(value))
        else:
            return


def _affecting(subject: str) -> Test:
    def test(statement: Statement) -> bool:
        if isinstance(statement, Update):
            name = str(statement.field)
            return name == subject or name.startswith((f"{subject}.", f"{subject}["))
        return subject == MOVE and isinstance(statement, Move)

    return test


def _calling(rule: str) -> Test:
    return lambda statement: isinstance(statement, Call) and statement.rule == rule


def _trace(block: Block, rules: tuple[str, ...], step: Step) -> Iterator[_Ran]:
    """As the evaluator's trace, but with the conditions, and with the calls that each is inside."""
    for statement in block:
        inner: Block = ()
        if isinstance(statement, If):
            tests = (step.value(branch.condition) for branch in statement.branches)
            taken = next((n for n, holds in enumerate(tests) if holds), len(statement.branches))
            yield _Ran(rules, statement, taken)
            inner = statement.branches[taken].body if taken < len(statement.branches) else ()
        else:
            yield _Ran(rules, statement)
        if isinstance(statement, Call):
            yield from _trace(statement.body, (*rules, statement.rule), step)
        else:
            yield from _trace(inner, rules, step)


def _declarations(model: Model) -> Declared:
    files = (parse_once(source.path, source.text).file for source in model.own_sources)
    declared = (each for file in files for each in file.declarations)
    return {
        each.name.text: each for each in declared if isinstance(each, nodes.Rule | nodes.Definition)
    }
