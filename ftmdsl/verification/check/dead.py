"""Dead and unused code.

A library's rule may have a branch that one machine never takes and another does. So code is
reported only if none of the machines that are checked together has any use for it.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ftmdsl.compiler.names import Names
from ftmdsl.compiler.program import Program, with_proofs
from ftmdsl.files import read_source
from ftmdsl.model.expr import FALSE, TRUE
from ftmdsl.model.field import Field
from ftmdsl.model.model import (
    Block,
    Branch,
    Call,
    Halt,
    If,
    Model,
    Move,
    Update,
    expressions,
    statements,
)
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.walking import walk
from ftmdsl.verification.check.examine import Examination, unknown
from ftmdsl.verification.check.probes import asserted_at, is_assert_false
from ftmdsl.verification.findings import Finding, Place, place, real_path

_CLAIMS = {
    "branch": "be taken",
    "update": "take effect",
    "move": "take effect",
    "assertion": "be reached",
}


class Examined(NamedTuple):
    program: Program
    model: Model
    examinations: list[Examination]  # of the machine, and of its block code's writer


class DeadCode:
    def __init__(self, machines: Sequence[Examined]) -> None:
        self._all = [each for machine in machines for each in machine.examinations]
        self._live = {place(span) for each in self._all for span in each.live}
        self._undecided = {place(span) for each in self._all for span in each.undecided}
        self._switched_off = {place(span) for each in machines for span in _switched_off(each)}
        self._after_halt = {
            halt: asserts
            for each in machines
            for halt, asserts in _asserts_after_halt(each.program)
        }
        self._routines = [
            each.span
            for machine in machines
            for each in machine.program.declarations
            if isinstance(each, nodes.Rule) and each.is_routine
        ]
        self._trapping = {
            place(found.span)
            for each in self._all
            for found in each.findings
            if found.kind == "trap"
        }

    def findings(self) -> Iterator[tuple[Finding, Examination]]:
        """Only the outermost: what a dead branch holds goes without saying."""
        seen: set[Place] = set()
        for each in self._all:
            for span, noun in self._dead(each.model.written):
                if place(span) in seen:
                    continue
                seen.add(place(span))
                claim = _CLAIMS[noun]
                if place(span) in self._undecided:
                    yield unknown(span, f"whether this {noun} can {claim}", each.model.name), each
                else:
                    yield Finding("dead", span, f"this {noun} can never {claim}"), each

    def _dead(self, block: Block) -> Iterator[tuple[Span, str]]:
        for statement in block:
            if isinstance(statement, Call):
                yield from self._dead(statement.body)
            elif isinstance(statement, If):
                for branch in statement.branches:
                    if (span := asserted_at(branch)) and place(span) not in self._live:
                        yield span, "assertion"
                    elif branch.span is None or place(branch.span) in self._live:
                        yield from self._dead(branch.body)
                    elif place(branch.span) not in self._switched_off and not _forbidden(branch):
                        yield branch.span, "branch"
            elif isinstance(statement, Halt):
                yield from (
                    (span, "assertion") for span in self._after_halt.get(statement.span, ())
                )
            elif isinstance(statement, Update | Move):
                at = place(statement.span)
                if at in self._live or at in self._trapping:
                    continue
                if isinstance(statement, Move):
                    yield statement.span, "move"
                elif not self._is_in_routine(statement.span):
                    yield statement.span, "update"

    def _is_in_routine(self, span: Span) -> bool:
        """There, an update that a later one overwrites may have been read in between."""
        return any(
            each.source is span.source and each.start <= span.start < each.end
            for each in self._routines
        )


def _forbidden(branch: Branch) -> bool:
    """`else: assert false` says that the branch is never taken, and is right."""
    inside = [each for each in statements(branch.body) if not isinstance(each, If | Call)]
    return len(inside) == 1 and is_assert_false(inside[0].span)


def _asserts_after_halt(program: Program) -> Iterator[tuple[Span, list[Span]]]:
    """Read from the source, since the compiler drops an assertion that it knows to hold."""
    for node in in_rules_and_defs(program):
        body = node.body if isinstance(node, nodes.Rule | nodes.Branch | nodes.For) else ()
        for position, statement in enumerate(body):
            if isinstance(statement, nodes.Halt):
                later = (each.span for each in body[position:] if isinstance(each, nodes.Assert))
                yield statement.span, [span for span in later if not is_assert_false(span)]


def _switched_off(machine: Examined) -> Iterator[Span]:
    """Branches such as `if beta > 1:`, which only the present value of a constant rules out."""
    declarations = machine.program.declarations
    named = {d.name.text for d in declarations if isinstance(d, nodes.Constant | nodes.Definition)}
    conditions = {
        span: condition
        for node in in_rules_and_defs(machine.program)
        if isinstance(node, nodes.If)
        for span, condition, _ in node.branches
        if condition is not None
    }

    def is_switch(span: Span | None) -> bool:
        parts = walk([conditions[span]]) if span in conditions else ()
        return any(isinstance(part, nodes.Name) and part.text in named for part in parts)

    for examination in machine.examinations:
        for chain in statements(examination.model.written):
            closed = False
            for span, condition, _ in chain.branches if isinstance(chain, If) else ():
                if span and (closed or (condition is FALSE and is_switch(span))):
                    yield span
                closed = closed or (condition is TRUE and is_switch(span))


def unused(machines: Sequence[Examined]) -> Iterator[Finding]:
    """What every machine that imports its file leaves unused."""
    lists = [{place(each.span): each for each in _unused_by(machine)} for machine in machines]
    files = [{real_path(source) for source in machine.model.own_sources} for machine in machines]
    for at, finding in {at: each for found in lists for at, each in found.items()}.items():
        if all(at in found or at[0] not in own for found, own in zip(lists, files, strict=True)):
            yield finding


def _unused_by(machine: Examined) -> Iterator[Finding]:
    if machine.model.unused:
        names = Names(with_proofs(machine.program, read_source).declarations)
        in_lemmas = {name.span for name in names.used_by_lemmas()}
        for span, what, name in machine.model.unused:
            if span not in in_lemmas:
                yield Finding("unused", span, f"the {what} `{name}` is never used")
    touched = {machine.model.input_field}
    for each in machine.examinations:
        block = each.model.written
        touched |= {node.datum for node in expressions(block) if node.op == "field"}
        touched |= {node.field for node in statements(block) if isinstance(node, Update)}
    # The elements of an array, and the uses of a record type, share one declaration.
    used = {field.span for field in touched if field}
    # A field may be named only where a constant has folded it away.
    named = set(_mentions(in_rules_and_defs(machine.program)))
    for field in machine.model.fields:
        if field.span not in used and _mention_of(field) not in named:
            used.add(field.span)
            name = re.sub(r"(\[-?[0-9]+\])+$", "", str(field))
            yield Finding("unused", field.span, f"the field `{name}` is never used")


def in_rules_and_defs(program: Program) -> Iterator[Any]:
    return walk(d for d in program.declarations if isinstance(d, nodes.Rule | nodes.Definition))


def _mentions(parts: Iterable[Any]) -> Iterator[str]:
    members = set()
    for node in parts:
        if isinstance(node, nodes.Member):
            members.add(node.name.span)
            of_cell = isinstance(node.owner, nodes.Name) and node.owner.text == "c"
            yield f"c.{node.name.text}" if of_cell else f".{node.name.text}"
        elif isinstance(node, nodes.Name) and node.span not in members:
            yield node.text


def _mention_of(field: Field) -> str:
    """The end of the field's name, in the form that `_mentions` gives it."""
    owner, _, last = field.name.rpartition(".")
    name = last.partition("[")[0]
    if owner:
        return f".{name}"
    return f"c.{name}" if field.in_cell else name
