"""The things that a program names, and the places where it names them."""

from dataclasses import dataclass, field
from enum import Enum, StrEnum
from typing import Any

from ftmdsl.source import Span
from ftmdsl.syntax import nodes


class Kind(StrEnum):
    MACHINE = "machine"
    CONST = "const"
    PARAM = "param"
    TYPE = "type"
    RECORD = "record"
    FIELD = "field"
    DEF = "def"
    RULE = "rule"
    PARAMETER = "parameter"
    LET = "let"
    FOR = "for"
    SYMBOL = "symbol"
    LEMMA = "lemma"
    GIVEN = "given"  # or a ghost, a count or a fold
    VARIABLE = "variable"  # of `each`, or of a lemma's function


class Role(Enum):
    DECLARES = 1
    READS = 2
    UPDATES = 3


@dataclass(eq=False)
class Entity:
    kind: Kind
    name: str  # with its `c.`, if it is in the cell
    span: Span  # of the name in its declaration
    node: Any  # the declaration
    # A parameter stands for the arguments of all calls, and a def for all that it returns.
    stands_for: list[nodes.Expression] = field(default_factory=list)


@dataclass(slots=True)
class Occurrence:
    span: Span
    entities: list[Entity]  # several for `r.Info`, where `r` is given records of several types
    role: Role
    within: str  # the name of the rule or other declaration around it
    # `Spend(Left)` updates `Left` if `Spend` updates its parameter, which is the alias here.
    alias: Entity | None = None


@dataclass(slots=True)
class Local:
    entity: Entity
    scope: Span


def declared_kind(declaration: Any) -> Kind:
    if isinstance(declaration, nodes.Constant):
        return Kind.PARAM if declaration.is_param else Kind.CONST
    return _KINDS[type(declaration)]


_KINDS = {
    nodes.Machine: Kind.MACHINE,
    nodes.MachineImport: Kind.MACHINE,
    nodes.TypeAliasDeclaration: Kind.TYPE,
    nodes.Record: Kind.RECORD,
    nodes.Field: Kind.FIELD,
    nodes.Tape: Kind.FIELD,
    nodes.Definition: Kind.DEF,
    nodes.Rule: Kind.RULE,
    nodes.Let: Kind.LET,
    nodes.For: Kind.FOR,
    nodes.Lemma: Kind.LEMMA,
    nodes.UnknownList: Kind.CONST,
    nodes.UnknownFunction: Kind.GIVEN,
    nodes.UnknownStep: Kind.CONST,
    **dict.fromkeys((nodes.Given, nodes.Ghost, nodes.Count, nodes.Fold), Kind.GIVEN),
}


def is_stand_in(name: nodes.Name) -> bool:
    """Whether the parser made the name up, in place of a broken line."""
    return name.text == "_" != name.span.text
