"""The clauses of a lemma in LaTeX's math mode, as far as each fits one row."""

from collections.abc import Sequence
from typing import assert_never

from ftmdsl.backends.latex.math import Math, keyword, listed, name, parameter_list, rule_name, word
from ftmdsl.syntax import nodes


def clause(math: Math, node: nodes.Clause) -> str:
    """Without the conditions or statements that the clause may have below it."""
    match node:
        case nodes.Givens(givens=givens):
            return f"{keyword('given')} {listed(_typed(math, each) for each in givens)}"
        case nodes.Ghosts(ghosts=ghosts):
            return f"{keyword('ghost')} {listed(_typed(math, each) for each in ghosts)}"
        case nodes.Count(_, named, variable, condition):
            head = name(named.text) + parameter_list((variable,))
            return f"{keyword('count')} {head}{word('of')}{math.of(condition)}"
        case nodes.Fold(span, named, variable, written, initial, following):
            head = _typed(math, nodes.Ghost(span, named, (variable,), written, initial))
            return f"{keyword('fold')} {head}{word('by')}{math.of(following)}"
        case nodes.GhostStep():
            return keyword("step")
        case nodes.Let(_, named, value):
            return f"{keyword('let')} {name(named.text)} = {math.of(value)}"
        case nodes.Claims(_, kind, variables, _):
            return f"{keyword(kind)} {_each(math, variables)}"
        case nodes.Until(condition=condition):
            return f"{keyword('until')} {math.of(condition)}"
        case nodes.Terms(_, kind, variables, terms):
            return f"{keyword(kind)} {_each(math, variables)}{math.all(terms)}"
        case nodes.Fault(_, condition, targets):
            when = f"{keyword('when')} {math.of(condition)}" if condition else ""
            return rf"{keyword('fault')} {when}\colon {math.all(targets)}"
        case nodes.Use():
            return _use(math, node)
        case nodes.Unproved(span, reason):
            return f"{keyword('unproved')} {math.of(nodes.Literal(span, reason)) if reason else ''}"
    assert_never(node)


def _typed(math: Math, node: nodes.Given | nodes.Ghost) -> str:
    text = name(node.name.text) + parameter_list(node.parameters)
    if isinstance(node.type, nodes.Group):
        fields = (nodes.Ghost(f.span, f.name, (), f.type, f.initial) for f in node.type.fields)
        text += rf"\colon ({listed(_typed(math, each) for each in fields)})"
    elif node.type:
        text += rf"\colon {math.type(node.type)}"
    if isinstance(node, nodes.Ghost) and node.initial:
        text += f" = {math.of(node.initial)}"
    return text


def _each(math: Math, variables: Sequence[nodes.Variable]) -> str:
    ranged = (
        name(each.name.text) + (rf" \in {math.of(each.bounds)}" if each.bounds else "")
        for each in variables
    )
    return rf"\forall {listed(ranged)}\colon " if variables else ""


def _use(math: Math, use: nodes.Use) -> str:
    text = f"{keyword('use')} {rule_name(use.name.text)}"
    if use.bindings:
        arguments = (
            (f"{math.of(target)} = " if target else "") + math.of(value)
            for _, target, value in use.bindings
        )
        text += f"({listed(arguments)})"
    if use.condition:
        return text + word("when") + math.of(use.condition)
    return text + word("throughout") if use.throughout else text
