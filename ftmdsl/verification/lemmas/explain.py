"""Says why a goal fails on a witness: which part of it, by which line, and on which values."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from ftmdsl.model.domain import Value
from ftmdsl.model.expr import Expr, subexpressions
from ftmdsl.model.field import show
from ftmdsl.model.model import Halt, Move, Trap, Update
from ftmdsl.source import Span
from ftmdsl.verification.lemmas.conditions import Condition, Goal, Trace
from ftmdsl.verification.lemmas.lemma import Lemma
from ftmdsl.verification.lemmas.solve import Witness
from ftmdsl.verification.lemmas.symbols import HEAD, Function, Substitution

_BLAMED_LINES = 4


class Refutation(NamedTuple):
    span: Span
    part: Span | None  # the comparison inside the clause that decides it
    lines: tuple[Span, ...]  # of the rules
    values: dict[str, dict[str, Value]]  # by the moment, and then by the name


def explain(
    lemma: Lemma,
    condition: Condition,
    goal: Goal,
    unknowns: Mapping[Expr, Expr],
    witness: Witness,
    hypotheses: Iterable[Expr],
    everything: bool,
) -> Refutation:
    """`unknowns` stand for the goal's variables. With `everything`, no value is left out."""
    chosen = Substitution(unknowns)

    def placed(node: Expr) -> Expr:
        return chosen(goal.view(node))

    clause = goal.claim.condition
    deciding = list(_deciding(clause, lambda node: witness(placed(node))))
    failing = (node for node in reversed(deciding) if node in lemma.spans)
    part = next(failing, None) if goal.claim.keyword != "goes on" else None
    read = [node for node in deciding if node.op == "field" or isinstance(node.datum, Function)]
    relevant = [*unknowns.values(), *_deciding(placed(clause), witness)]
    told = list(subexpressions(hypotheses))
    own = {ghost.field.name for ghost in lemma.ghosts.values()} | {"head"}
    for node in told:
        is_given = node.op == "field" and not node.datum.moment
        if everything or is_given or (node.op == "field" and node.datum.name in own):
            relevant.append(node)
    values = _by_moment(relevant, witness)
    values["let"] = {name: witness(condition.view(each)) for name, each in lemma.lets.items()}
    if goal.after:
        # These are expressions in the earlier values, so they have to be named by the clause.
        later = values[goal.after] = {}
        for node in read:
            if not getattr(node.datum, "moment", "") and placed(node).op != "field":
                arguments = [witness(placed(each)) for each in node.operands]
                if node.op == "field" or node.datum.is_track:
                    later[_name(node, arguments)] = witness(placed(node))
    span, lines = goal.claim.span, tuple(_blamed(goal.trace, read, witness)) if goal.trace else ()
    if goal.claim.keyword == "goes on" and lines:
        span, lines = lines[0], ()
    part_span = lemma.spans[part] if part and lemma.spans[part] != span else None
    return Refutation(span, part_span, lines, {key: each for key, each in values.items() if each})


def _deciding(root: Expr, value: Callable[[Expr], Value]) -> Iterator[Expr]:
    """The nodes that are enough to give the root its value, each before its operands."""
    seen = set()
    pending = [root]
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        yield node
        operands = node.operands
        if node.op == "if":
            operands = operands[0], operands[1 if value(operands[0]) else 2]
        elif node.op in ("and", "or") and value(node) == (node.op == "or"):
            operands = (next(each for each in operands if value(each) == value(node)),)
        pending += reversed(operands)


def _by_moment(nodes: Iterable[Expr], witness: Witness) -> dict[str, dict[str, Value]]:
    values: dict[str, dict[str, Value]] = {"given": {}, "for": {}, "at the start": {}}
    for node in nodes:
        if node.op == "field" or isinstance(node.datum, Function):
            name = _name(node, [witness(each) for each in node.operands])
            values.setdefault(node.datum.moment or "given", {})[name] = witness(node)
    return {moment: dict(sorted(each.items(), key=_order)) for moment, each in values.items()}


def _order(entry: tuple[str, Value]) -> tuple[bool, bool]:
    return entry[0] != "head", "(" in entry[0]


def _name(node: Expr, arguments: list[Value]) -> str:
    if node.op == "field":
        return str(node.datum.name)
    listed = ", ".join(map(show, arguments))
    name = node.datum.label.name
    return f"at({listed}, c.{name})" if node.datum.is_track else f"{name}({listed})"


def _blamed(trace: Trace, read: list[Expr], witness: Witness) -> list[Span]:
    """The halt or trap, or else the statements that wrote what the clause reads, or the last."""
    ran = [site.statement for site in trace.sites if witness(trace.view(site.guard))]
    if stops := [each.span for each in ran if isinstance(each, Halt | Trap)]:
        return stops[:1]
    names = {
        (node.op == "lookup", node.datum.name if node.op == "field" else node.datum.label.name)
        for node in read
    }
    writers = [
        each.span
        for each in ran
        if (isinstance(each, Update) and (each.field.in_cell, each.field.name) in names)
        or (isinstance(each, Move) and HEAD in read)
    ]
    return list(dict.fromkeys(writers or [each.span for each in ran]))[-_BLAMED_LINES:]
