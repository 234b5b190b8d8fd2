"""The syntax tree. Every node knows the text that it came from."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from ftmdsl.source import Source, Span

# Nodes are named tuples because they are several times quicker to define than dataclasses,
# and every command pays for that at start-up.


class Name(NamedTuple):
    span: Span
    text: str


class Literal(NamedTuple):
    span: Span
    value: int | bool | str | None


class ListLiteral(NamedTuple):
    span: Span
    items: tuple[Expression, ...]


class Parenthesized(NamedTuple):
    span: Span
    inner: Expression


class Member(NamedTuple):
    span: Span
    owner: Expression
    name: Name


class Index(NamedTuple):
    span: Span
    owner: Expression
    position: Expression


class Call(NamedTuple):
    """A use of a def, a built-in function or a record's constructor."""

    span: Span
    name: Name
    arguments: tuple[Expression, ...]


class Unary(NamedTuple):
    span: Span
    operator: str
    operand: Expression


class Binary(NamedTuple):
    span: Span
    operator: str
    left: Expression
    right: Expression


class Logical(NamedTuple):
    span: Span
    operator: str
    operands: tuple[Expression, ...]


class Comparison(NamedTuple):
    span: Span
    operators: tuple[str, ...]
    operands: tuple[Expression, ...]


class Range(NamedTuple):
    span: Span
    low: Expression
    high: Expression


class Set(NamedTuple):
    span: Span
    members: tuple[Expression, ...]


class Membership(NamedTuple):
    span: Span
    item: Expression
    negated: bool
    collection: Range | Set | Expression


class Conditional(NamedTuple):
    span: Span
    then: Expression
    condition: Expression
    otherwise: Expression


Expression: TypeAlias = (
    Name
    | Literal
    | ListLiteral
    | Parenthesized
    | Member
    | Index
    | Call
    | Unary
    | Binary
    | Logical
    | Comparison
    | Membership
    | Conditional
)


class OptionalType(NamedTuple):
    span: Span
    inner: Type


class ArrayType(NamedTuple):
    span: Span
    bounds: Range
    element: Type


class Group(NamedTuple):
    """A block of fields."""

    span: Span
    fields: tuple[Field, ...]


Type: TypeAlias = Name | Range | Set | OptionalType | ArrayType | Group


class Field(NamedTuple):
    span: Span
    name: Name
    type: Type
    initial: Expression | None


class Branch(NamedTuple):
    """One arm of an `if`. Its span is the header's, and `else` has no condition."""

    span: Span
    condition: Expression | None
    body: Block


class If(NamedTuple):
    span: Span
    branches: tuple[Branch, ...]


class For(NamedTuple):
    span: Span
    variable: Name
    bounds: Range
    body: Block


class While(NamedTuple):
    span: Span
    condition: Expression
    body: Block


class Update(NamedTuple):
    span: Span
    targets: tuple[Expression, ...]
    value: Expression


class Increment(NamedTuple):
    span: Span
    target: Expression
    operator: str  # "+" or "-"


class CallRule(NamedTuple):
    span: Span
    name: Name
    arguments: tuple[Expression, ...]


class Move(NamedTuple):
    span: Span
    direction: Expression


class HeadMove(NamedTuple):
    span: Span
    tape: Name
    direction: Expression


class MoveHeads(NamedTuple):
    """`move c by 1, w by -1`."""

    span: Span
    moves: tuple[HeadMove, ...]


class Let(NamedTuple):
    span: Span
    name: Name
    value: Expression


class Assert(NamedTuple):
    span: Span
    condition: Expression


class Return(NamedTuple):
    span: Span
    value: Expression | None  # None in a routine


class Halt(NamedTuple):
    """The parser reads `accept` and `reject` as calls. `Names.statement` tells them apart."""

    span: Span
    verdict: bool | None = None


class LoopJump(NamedTuple):
    """`break` or `continue`, which the parser reads as calls too."""

    span: Span
    keyword: str


class Pass(NamedTuple):
    span: Span


Statement: TypeAlias = (
    If
    | For
    | While
    | Update
    | Increment
    | CallRule
    | Move
    | MoveHeads
    | Let
    | Assert
    | Return
    | LoopJump
    | Halt
    | Pass
)
Block: TypeAlias = tuple[Statement, ...]


class Machine(NamedTuple):
    span: Span
    name: Name


class Import(NamedTuple):
    span: Span
    path: Literal


class MachineImport(NamedTuple):
    """`import "tally.ftr" as M2(most = 3)`. In a type or a call, `M2.x` is one name."""

    span: Span
    path: Literal
    name: Name
    params: tuple[Binding, ...]


class Constant(NamedTuple):
    span: Span
    name: Name
    value: Expression
    is_param: bool


class Require(NamedTuple):
    span: Span
    condition: Expression
    message: str | None


class TypeAliasDeclaration(NamedTuple):
    span: Span
    name: Name
    type: Type


class Record(NamedTuple):
    span: Span
    name: Name
    type: Group


class Fields(NamedTuple):
    span: Span
    in_cell: bool
    group: Group


class Tape(NamedTuple):
    """A further tape. Its name stands for its scanned cell."""

    span: Span
    name: Name
    type: Group


class Input(NamedTuple):
    span: Span
    track: Expression
    alphabet: Type | None = None


class Encode(NamedTuple):
    span: Span
    type: Type
    blank: Expression | None
    size: Expression
    rule: Name


class Definition(NamedTuple):
    """A def. The name of one that extends the cell includes its `c.`."""

    span: Span
    name: Name
    parameters: tuple[Name, ...]
    body: Block  # `= e` is stored as `return e`


class Rule(NamedTuple):
    """A rule or a routine. They are called alike, and share one set of names."""

    span: Span
    name: Name
    parameters: tuple[Name, ...]
    body: Block
    is_routine: bool = False

    @property
    def keyword(self) -> str:
        return "routine" if self.is_routine else "rule"


class Test(NamedTuple):
    """It has either a verdict or an output."""

    span: Span
    input: str
    accepted: bool | None
    output: str | None


class Given(NamedTuple):
    """An unknown of a lemma. With parameters it is a function, and with no type an integer."""

    span: Span
    name: Name
    parameters: tuple[Name, ...]
    type: Type | None


class Givens(NamedTuple):
    span: Span
    givens: tuple[Given, ...]


class Count(NamedTuple):
    span: Span
    name: Name
    variable: Name
    condition: Expression


class Fold(NamedTuple):
    span: Span
    name: Name
    variable: Name
    type: Type
    initial: Expression | None
    following: Expression


class Ghost(NamedTuple):
    """With parameters, it has a value for each of theirs."""

    span: Span
    name: Name
    parameters: tuple[Name, ...]
    type: Type
    initial: Expression | None


class Ghosts(NamedTuple):
    span: Span
    ghosts: tuple[Ghost, ...]


class GhostStep(NamedTuple):
    span: Span
    body: Block


class Variable(NamedTuple):
    """What `each` ranges over."""

    span: Span
    name: Name
    bounds: Range | None


class Claims(NamedTuple):
    span: Span
    keyword: str  # assume, from, keep or show
    variables: tuple[Variable, ...]
    conditions: tuple[Expression, ...]


class Until(NamedTuple):
    span: Span
    condition: Expression


class Terms(NamedTuple):
    span: Span
    keyword: str  # rank, cases or points
    variables: tuple[Variable, ...]
    terms: tuple[Expression, ...]


class Fault(NamedTuple):
    span: Span
    condition: Expression | None
    targets: tuple[Expression, ...]


class Binding(NamedTuple):
    """An argument of `use`: `value`, `n = value`, or `F(x) = value`."""

    span: Span
    target: Expression | None
    value: Expression


class Use(NamedTuple):
    """Its span is the header's."""

    span: Span
    name: Name
    bindings: tuple[Binding, ...]
    condition: Expression | None
    throughout: bool
    body: Block


class Unproved(NamedTuple):
    span: Span
    reason: str | None


Clause: TypeAlias = (
    Givens
    | Count
    | Fold
    | Ghosts
    | GhostStep
    | Let
    | Claims
    | Until
    | Terms
    | Fault
    | Use
    | Unproved
)


class Lemma(NamedTuple):
    span: Span
    name: Name
    clauses: tuple[Clause, ...]


class UnknownList(NamedTuple):
    """A constant list of which lemmas know only the shape, and the type of the entries."""

    span: Span
    name: Name
    type: Type


class UnknownFunction(NamedTuple):
    """A function of integers that is one and the same in all lemmas."""

    span: Span
    name: Name
    parameters: tuple[Name, ...]
    type: Type


class UnknownStep(NamedTuple):
    """An imported machine's step, of which lemmas know only that it is a function."""

    span: Span
    name: Name


Declaration: TypeAlias = (
    Machine
    | Import
    | MachineImport
    | Constant
    | Require
    | TypeAliasDeclaration
    | Record
    | Fields
    | Tape
    | Input
    | Encode
    | Definition
    | Rule
    | Test
    | Lemma
    | UnknownList
    | UnknownFunction
    | UnknownStep
)


class File(NamedTuple):
    source: Source
    declarations: tuple[Declaration, ...]

    @property
    def machine(self) -> Machine | None:
        return next((each for each in self.declarations if isinstance(each, Machine)), None)
