"""The checked machine: flat fields, and one tree of statements with every call expanded."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, assert_never

from ftmdsl import limits
from ftmdsl.diagnostics import Diagnostic
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import FALSE, TRUE, Expr, subexpressions
from ftmdsl.model.field import Field
from ftmdsl.source import Link, Source, Span

if TYPE_CHECKING:
    from ftmdsl.model.listing import Listing

Values: TypeAlias = tuple[Value, ...]  # a whole state or cell, in field order


class Update(NamedTuple):
    """The value is always in the field's type."""

    span: Span
    field: Field
    value: Expr


class Move(NamedTuple):
    """The direction is always -1, 0 or 1. The last move of each head wins."""

    span: Span
    direction: Expr
    tape: int = 0


class Halt(NamedTuple):
    span: Span
    verdict: bool | None = None  # True for `accept`, and False for `reject`


HALT_WORDS = {None: "halt", True: "accept", False: "reject"}  # by verdict


class Trap(NamedTuple):
    span: Span
    kind: str  # range, move, index, division, empty or assert
    message: str  # free of source text, so that reformatting does not change the output
    culprit: Expr | None = None
    site: Span | None = None  # the statement or branch that meets it; `span` may be in a def


class Branch(NamedTuple):
    """`else` has the condition TRUE. A branch that the compiler added has no span."""

    span: Span | None
    condition: Expr
    body: Block


class If(NamedTuple):
    branches: tuple[Branch, ...]


class Call(NamedTuple):
    """An inlined rule, kept together so that output and traces can name it."""

    span: Span
    rule: str
    body: Block


Statement: TypeAlias = Update | Move | Halt | Trap | If | Call
Block: TypeAlias = tuple[Statement, ...]


class BlockCode(NamedTuple):
    """Spreads each input symbol over `size` cells.

    One step of `writer` on a blank cell, from the state (symbol, block, offset), writes one.
    """

    size: int
    writer: Model
    period: int  # a divisor of the size, after which the cells are likely to look alike again


class Tape(NamedTuple):
    name: str  # of its scanned cell, which for the first tape is "c"
    fields: tuple[Field, ...]


class Test(NamedTuple):
    """A `test` line. It has either a verdict or an output."""

    span: Span
    input: str
    accepted: bool | None
    output: str | None


class Unused(NamedTuple):
    span: Span
    what: str  # rule, routine, def, const or param
    name: str


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    span: Span
    state_fields: tuple[Field, ...]
    cell_fields: tuple[Field, ...]
    input_field: Field | None
    written: Block  # with the branches that constants decide; those never taken have no body
    code: BlockCode | None
    params: Mapping[str, Any]
    constants: Mapping[str, Any]  # params too; lists are tuples, and records dicts
    sources: tuple[Source, ...]  # the machine's own file first
    warnings: tuple[Diagnostic, ...] = ()
    unused: tuple[Unused, ...] = ()
    lister: Callable[[Model], Listing] | None = None
    has_verdicts: bool = False  # whether it has an `accept` or a `reject`
    input_alphabet: Values | None = None  # the symbols that an input may hold, if it lists them
    tests: tuple[Test, ...] = ()
    original: Model | None = None  # the machine with several tapes that this one lays out on one
    machines: Mapping[str, Model] = dataclasses.field(default_factory=dict)  # `import ... as`
    borrowed: tuple[Source, ...] = ()  # those of `sources` that only the `machines` need
    links: tuple[Link, ...] = ()

    @property
    def own_sources(self) -> tuple[Source, ...]:
        """Those that share the machine's names."""
        return tuple(each for each in self.sources if each not in self.borrowed)

    @cached_property
    def tapes(self) -> tuple[Tape, ...]:
        """The fields of all scanned cells are `cell_fields`. This sorts them by their tape."""
        by_tape: dict[int, list[Field]] = {0: []}
        for field in self.cell_fields:
            by_tape.setdefault(field.tape, []).append(field)
        return tuple(
            Tape(fields[0].name.partition(".")[0] if number else "c", tuple(fields))
            for number, fields in sorted(by_tape.items())
        )

    @cached_property
    def listing(self) -> Listing:
        """The program with its names. It is made on demand, since a native run needs none."""
        assert self.lister, "only a model that was compiled from rules has a listing"
        with limits.deep_recursion():
            return self.lister(self)

    @cached_property
    def body(self) -> Block:
        """What runs: `written`, less the branches that constants decide."""
        return prune(self.written)

    @cached_property
    def start(self) -> Values:
        return tuple(field.initial for field in self.state_fields)

    @cached_property
    def blank(self) -> Values:
        return tuple(field.initial for field in self.cell_fields)

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.state_fields + self.cell_fields

    @cached_property
    def pairs(self) -> int:
        return math.prod(field.type.size for field in self.fields)

    @property
    def most_cells(self) -> int:
        """How long its tape may grow."""
        return limits.TAPE_VALUES // max(1, len(self.cell_fields))

    @property
    def input_symbols(self) -> Field | None:
        """The field whose values make up an input."""
        return self.code.writer.state_fields[0] if self.code else self.input_field

    @cached_property
    def allowed_input(self) -> Field | None:
        """`input_symbols`, with only the values that `input ... of` lists."""
        field = self.input_symbols
        return field.narrowed(self.input_alphabet) if field and self.input_alphabet else field

    @property
    def tracks(self) -> tuple[Field, ...]:
        """The field that stands for each tape in inputs, reports and pictures."""
        further = (tape.fields[0] for tape in self.tapes[1:])
        return (self.input_field, *further) if self.input_field else tuple(further)

    @property
    def is_small(self) -> bool:
        """Whether it gets a full table by default."""
        return self.pairs <= limits.FULL_TABLE_PAIRS


def prune(block: Block) -> Block:
    kept: list[Statement] = []
    for statement in block:
        if isinstance(statement, If):
            kept += _prune_branches(statement)
        elif not isinstance(statement, Call):
            kept.append(statement)
        elif body := prune(statement.body):
            kept.append(statement._replace(body=body))
        if kept and ends_step(kept[-1]):
            break
    return tuple(kept)


def _prune_branches(chain: If) -> Block:
    branches = [each._replace(body=prune(each.body)) for each in _possible(chain.branches)]
    while branches and not branches[-1].body:
        branches.pop()
    if branches and branches[0].condition is TRUE:
        return branches[0].body
    return (If(tuple(branches)),) if branches else ()


def ends_step(statement: Statement) -> bool:
    """Whether every way through the statement halts or traps."""
    if isinstance(statement, Call):
        return any(map(ends_step, statement.body[-1:]))
    if isinstance(statement, If):
        return statement.branches[-1].condition is TRUE and all(
            any(map(ends_step, branch.body[-1:])) for branch in statement.branches
        )
    return isinstance(statement, Halt | Trap)


def statements(block: Block) -> Iterator[Statement]:
    """Every statement at any depth, in source order."""
    pending = list(reversed(block))
    while pending:
        statement = pending.pop()
        yield statement
        if isinstance(statement, Call):
            pending += reversed(statement.body)
        elif isinstance(statement, If):
            for branch in reversed(statement.branches):
                pending += reversed(branch.body)


def own_expressions(statement: Statement) -> list[Expr]:
    """Those of the statement itself, not of the blocks inside it."""
    match statement:
        case Update(value=expr) | Move(direction=expr):
            return [expr]
        case If(branches):
            return [branch.condition for branch in branches]
        case Call() | Halt() | Trap():
            return []
    assert_never(statement)


def expressions(block: Block) -> Iterator[Expr]:
    """Every distinct expression node in the block, operands before their users."""
    return subexpressions(expr for each in statements(block) for expr in own_expressions(each))


def rewritten(
    statement: Statement,
    block: Callable[[Block], Block],
    expression: Callable[[Expr], Expr] = lambda expr: expr,
) -> Statement:
    """The statement with the blocks directly inside it, and its own expressions, replaced."""
    match statement:
        case Update():
            return statement._replace(value=expression(statement.value))
        case Move():
            return statement._replace(direction=expression(statement.direction))
        case Call():
            return statement._replace(body=block(statement.body))
        case If(branches):
            return If(
                tuple(Branch(at, expression(test), block(body)) for at, test, body in branches)
            )
        case Halt() | Trap():
            return statement
    assert_never(statement)


def with_expressions(block: Block, replace: Callable[[Expr], Expr]) -> Block:
    """The block with every statement's expressions replaced, less branches now never taken.

    A branch that is left empty stays, unlike in `prune`: a campaign counts it as reached.
    """
    kept = []
    for old in block:
        new = rewritten(old, lambda inner: with_expressions(inner, replace), replace)
        if isinstance(new, If):
            new = If(tuple(_possible(new.branches)))
        if new != If(()):
            kept.append(new)
    return tuple(kept)


def _possible(branches: tuple[Branch, ...]) -> Iterator[Branch]:
    """Those that a constant condition does not rule out."""
    for branch in branches:
        if branch.condition is not FALSE:
            yield branch
        if branch.condition is TRUE:
            return


class Switch(NamedTuple):
    """Leading branches of an `if` that compare one subject with constants."""

    subject: Expr
    cases: list[tuple[Values, Branch]]  # no value is in two cases
    rest: tuple[Branch, ...]


def as_switch(chain: If, least_cases: int) -> Switch | None:
    subject = None
    seen: set[Value] = set()
    cases: list[tuple[Values, Branch]] = []
    for branch in chain.branches:
        test = branch.condition
        if test.op == "==" and test.operands[1].is_constant:
            values = (test.operands[1].datum,)
        elif test.op == "in":
            values = test.datum
        else:
            break
        subject = subject or test.operands[0]
        if test.operands[0] is not subject or not seen.isdisjoint(values):
            break
        seen.update(values)
        cases.append((values, branch))
    if subject is None or len(cases) < least_cases:
        return None
    return Switch(subject, cases, chain.branches[len(cases) :])
