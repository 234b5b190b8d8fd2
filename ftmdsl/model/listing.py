"""The program as its author wrote it, with every name resolved: for output that people read.

The model proper has no constants, defs or records left in it, which suits C and the solver. But
where the rules say `in_base(Addr)`, the model says `0 <= Addr and Addr < 1980`, and a change to
one constant shows in a hundred places. So the Python table and simulator are printed from this
listing. It holds only what the machine uses, and nothing in it depends on the order of
declarations, so neither does the output.

Unlike the model's, these expressions can trap, just where the source's can.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from ftmdsl.model.field import Field
from ftmdsl.source import Span

Form: TypeAlias = Literal["scalar", "record", "array"]  # "array" if there is one at any depth


class Node(NamedTuple):
    """An expression or a type.

    op                   operands                        datum
    "literal"                                            the value
    "symbol"                                             a symbol that is written without quotes
    "constant", "local"                                  the name; a local's is unique in its scope
    "field"                                              the outermost name, as "Rec" or "c.Hold"
    "def", "record"      the arguments                   the name of the def or of the record type
    "built-in"           the arguments                   the function's name
    "member"             the record                      the part's name
    "index"              the array, the position
    "list", "set"        the items
    "range"              low, high
    "unary", "binary"    one or two numbers              the operator
    "compare"            two or more                     the operators between them
    "in"                 item, set or range or array     "in" or "not in"
    "not", "and", "or"   conditions
    "if"                 condition, then, otherwise
    "case"               the same, from an `if` statement of a def
    "let"                the value, the rest of the def  the name
    "type"                                               "bool", or the name of a type
    "optional"           the type that takes `or empty`

    The last three members hold for any call of the def or rule that the node is in.
    """

    op: str
    operands: tuple[Node, ...] = ()
    datum: Any = None
    may_trap: bool = False
    may_be_empty: bool = False
    form: Form = "scalar"


class Update(NamedTuple):
    span: Span
    target: Node
    value: Node


class Move(NamedTuple):
    span: Span
    direction: Node


class Assert(NamedTuple):
    span: Span
    condition: Node


class Halt(NamedTuple):
    span: Span
    verdict: bool | None = None


class Trap(NamedTuple):
    """Only in a listing from the model, for a check that no statement there implies."""

    span: Span
    kind: str
    message: str


class Let(NamedTuple):
    name: str
    value: Node


class For(NamedTuple):
    variable: str
    bounds: Node
    body: Block


class Branch(NamedTuple):
    span: Span
    condition: Node | None  # None for `else`
    body: Block


class If(NamedTuple):
    branches: tuple[Branch, ...]


class Call(NamedTuple):
    span: Span
    rule: str
    arguments: tuple[Node, ...]


Statement: TypeAlias = Update | Move | Assert | Halt | Trap | Let | For | If | Call
Block: TypeAlias = tuple[Statement, ...]


class Rule(NamedTuple):
    parameters: tuple[str, ...]
    body: Block


class Definition(NamedTuple):
    parameters: tuple[str, ...]
    body: Node


class Site(NamedTuple):
    """What a statement or a branch may do."""

    writes: frozenset[Field] = frozenset()
    traps: frozenset[str] = frozenset()  # their kinds


class Listing(NamedTuple):
    """Rules and defs come in the order of their first use, which renaming one does not change.

    Constants and types come after those that they need, and otherwise by name.
    """

    rules: Mapping[str, Rule]  # Main first
    definitions: Mapping[str, Definition]
    constants: Mapping[str, Node]  # params too, as their values
    symbols: tuple[str, ...]
    records: Mapping[str, tuple[str, ...]]
    types: Mapping[str, Node]
    field_types: Mapping[str, Node]  # by flat name, as "c.Hold[1].Info"
    encoder: str | None  # the rule of the block code
    encoder_only: frozenset[str]  # the defs that no step needs
    # By each statement's own span. None if the statements are the source's: then the model tells.
    sites: Mapping[Span, Site] | None = None
    # By flat name too, where the rules spell them out. The model has the values of the others.
    initials: Mapping[str, Node] = {}
    array_bounds: Mapping[str, Node] = {}
    # The imported machines whose own rules are printed, in place of the def `M2.step`.
    machines: tuple[str, ...] = ()


def within(node: Node) -> Iterator[Node]:
    """The node, and all those under it."""
    pending = [node]
    while pending:
        each = pending.pop()
        yield each
        pending += reversed(each.operands)


def substituted(node: Node, values: Mapping[str, Node]) -> Node:
    """The node with locals replaced by their values."""
    if node.op == "local":
        return values.get(node.datum, node)
    if not node.operands or not values:
        return node
    return node._replace(operands=tuple([substituted(each, values) for each in node.operands]))


def as_expression(body: Node, values: dict[str, Node]) -> Node:
    """The body of a def, with its arguments and its lets put in."""
    if body.op == "let":
        value, rest = body.operands
        return as_expression(rest, {**values, body.datum: substituted(value, values)})
    if body.op == "case":
        test, *results = body.operands
        parts = substituted(test, values), *(as_expression(each, values) for each in results)
        return Node("if", parts, may_trap=any(each.may_trap for each in parts) or test.may_be_empty)
    return substituted(body, values)
