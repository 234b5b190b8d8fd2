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
    Values,
    statements,
)
from ftmdsl.source import Span
from ftmdsl.syntax import nodes

Test = Callable[[Statement], bool]


class Blame(NamedTuple):
    rules: tuple[str, ...]  # those that were running, from the outermost to the line's own
    span: Span
    remark: str  # what the line did or did not, where "{}" stands for the violation's subject
    definitions: tuple[tuple[str, Span], ...] = ()  # the defs behind the line


class _Ran(NamedTuple):
    rules: tuple[str, ...]
    statement: Statement
    taken: int = 0  # of an `if`, the branch; their number if none was


def blame(
    model: Model, rules_of: Model, state: Values, cell: Values, violation: Violation
) -> Blame:
    """`rules_of` is the model itself, or the writer of its block code."""
    ran = list(_trace(rules_of.body, (), Step(state, cell)))
    declared = _declarations(model)
    found = _line(ran, violation, declared)
    keeper = violation.invariant.keeper
    names = [*re.findall(r"\w+", found.span.text), keeper]
    if violation.subject == ALARM and keeper in declared:
        names = [keeper]
    defs = (name for name in names if isinstance(declared.get(name), nodes.Definition))
    return found._replace(
        definitions=tuple({name: declared[name].name.span for name in defs}.items())
    )


def line_text(span: Span) -> str:
    return span.source.lines[span.line - 1].strip()


def _line(
    ran: list[_Ran], violation: Violation, declared: dict[str, nodes.Rule | nodes.Definition]
) -> Blame:
    subject, keeper = violation.subject, violation.invariant.keeper
    for each in ran:
        if isinstance(each.statement, Halt | Trap):
            return Blame(each.rules, each.statement.span, "stopped the machine")
    if subject == ALARM and (found := _alarm_test(ran)):
        return found
    affects = _affecting(subject)
    for each in reversed(ran):
        if affects(each.statement) and not isinstance(each.statement, If):
            return Blame(each.rules, each.statement.span, "ran")
    omitted = "did not move the head" if subject == MOVE else "did not update {}"
    inside = [each for each in ran if keeper in each.rules]
    calls = [each for each in ran if _calling(keeper)(each.statement)]
    for part, wanted in (
        (inside, affects),
        ([] if calls else ran, _calling(keeper)),
        ([] if calls else ran, affects),
    ):
        if subject and (found := _nearest_miss(part, wanted, omitted)):
            return found
    rules: tuple[str, ...] = ("Main",)
    for each in calls or ran:
        if isinstance(each.statement, Call):
            rules = (*each.rules, each.statement.rule)
    return Blame(
        rules,
        declared[rules[-1]].name.span,
        "happened to run" if subject in ("", ALARM) else omitted,
    )


def _alarm_test(ran: list[_Ran]) -> Blame | None:
    """The condition in the outermost rule that decides whether to call Alarm."""
    is_alarm = _calling("Alarm")
    has_alarmed = [each for each in ran if is_alarm(each.statement)]
    rules = has_alarmed[0].rules if has_alarmed else ("Main",)
    for each in reversed(ran):
        if isinstance(each.statement, If) and each.rules[-1:] == rules[-1:]:
            branches = each.statement.branches
            for number, branch in enumerate(branches):
                if any(map(is_alarm, branch.body)) and (span := _deciding(each, number)):
                    return Blame(each.rules, span, "alarmed" if has_alarmed else "did not alarm")
    return None


def _nearest_miss(ran: list[_Ran], wanted: Test, remark: str) -> Blame | None:
    """The last condition that kept a wanted statement from running."""
    for each in reversed(ran):
        if isinstance(each.statement, If):
            for number, branch in enumerate(each.statement.branches):
                is_missed = number != each.taken and any(map(wanted, statements(branch.body)))
                if is_missed and (span := _deciding(each, number)):
                    return Blame(each.rules, span, remark)
    return None


def _deciding(ran: _Ran, number: int) -> Span | None:
    """The condition that settled whether that branch was taken. An `else` has none of its own."""
    assert isinstance(ran.statement, If)
    branches = ran.statement.branches
    number = min(number, ran.taken)
    return branches[
        number - 1 if number and branches[number].condition.is_constant else number
    ].span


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


def _declarations(model: Model) -> dict[str, nodes.Rule | nodes.Definition]:
    files = (parse_once(source.path, source.text).file for source in model.own_sources)
    declared = (each for file in files for each in file.declarations)
    return {
        each.name.text: each for each in declared if isinstance(each, nodes.Rule | nodes.Definition)
    }
