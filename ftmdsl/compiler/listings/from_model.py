"""Makes a listing from a model's own statements, for a model that no source spells out.

After the compiler has turned routines into places, or several tapes into one, the source no longer
says what one step does. So the table and the simulator are printed from the model itself. Its
expressions cannot trap, and each of its traps is a statement.

Calls are put in. In their stead, each branch that the compiler added for one value of a field, such
as `Place == "Main.Seek"`, becomes a rule with a name like `at_Main_Seek`.
"""

import re
from collections.abc import Iterator
from itertools import count
from typing import Any, assert_never

from ftmdsl.model import listing
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import OPPOSITE, TRUE, ConstantList, Expr
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.listing import Listing, Node
from ftmdsl.model.model import Block, Branch, Call, Halt, If, Model, Move, Trap, Update
from ftmdsl.source import Span
from ftmdsl.tokens import KEYWORDS

_BUILT_INS = ("abs", "sign", "min", "max", "lcm", "maj")


def list_model(model: Model) -> Listing:
    return _Lister(model).whole()


class _Lister:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._rules = {"Main": listing.Rule((), ())}
        self._definitions: dict[str, listing.Definition] = {}
        self._constants = {
            name: _data(value) for name, value in sorted(model.params.items()) if _is_plain(value)
        }
        self._taken = {"Main", "c", *KEYWORDS, *_BUILT_INS, *model.constants}
        self._taken.update(_steps(each)[0] for each in model.state_fields)
        self._named: dict[Expr | ConstantList, Node] = {}
        self._parameters: dict[Field, Node] = {}  # of the rule of a block code
        self._positions = count()

    def whole(self) -> Listing:
        model, encoder = self._model, None
        self._rules["Main"] = listing.Rule((), self._block(model.body))
        needed_by_steps = set(self._definitions)
        if model.code:
            encoder = self._encoder(model.code.writer)
        return Listing(
            rules=self._rules,
            definitions=self._definitions,
            constants=self._constants,
            symbols=(),
            records={},
            types={},
            field_types={str(each): _type(each.type) for each in model.fields},
            encoder=encoder,
            encoder_only=frozenset(self._definitions.keys() - needed_by_steps),
            spells_out_traps=True,
        )

    def _encoder(self, writer: Model) -> str:
        names = tuple(self._fresh(each.name) for each in writer.state_fields)
        arguments = (Node("local", (), each) for each in names)
        self._parameters = dict(zip(writer.state_fields, arguments, strict=True))
        name = self._fresh("Encode")
        self._rules[name] = listing.Rule(names, self._block(writer.body))
        return name

    def _fresh(self, wish: str) -> str:
        first = "".join(ch if f"_{ch}".isidentifier() else "_" for ch in wish)
        name, numbers = first, count(2)
        while name in self._taken:
            name = f"{first}_{next(numbers)}"
        self._taken.add(name)
        return name

    def _block(self, block: Block) -> listing.Block:
        return tuple(self._statements(block))

    def _statements(self, block: Block) -> Iterator[listing.Statement]:
        for statement in block:
            match statement:
                case Update(span, field, value):
                    yield listing.Update(span, _field(field), self._node(value))
                case Move(span, direction):
                    yield listing.Move(span, self._node(direction))
                case Halt(span, verdict):
                    yield listing.Halt(span, verdict)
                case Trap(span, kind, message):
                    yield listing.Trap(span, kind, message)
                case Call(body=body):
                    yield from self._statements(body)
                case If(branches):
                    yield listing.If(tuple(map(self._branch, branches)))
                case _:
                    assert_never(statement)

    def _branch(self, branch: Branch) -> listing.Branch:
        # A table tells branches apart by their spans, which here may be missing or shared.
        position = next(self._positions)
        span = Span(self._model.span.source, position, position)
        test = None if branch.condition is TRUE else self._node(branch.condition)
        if self._parameters or not _is_dispatch(branch):
            return listing.Branch(span, test, self._block(branch.body))
        name = self._fresh(f"at_{branch.condition.operands[1].datum}".replace("-", ""))
        self._rules[name] = listing.Rule((), ())  # so that it comes before those that it calls
        self._rules[name] = listing.Rule((), self._block(branch.body))
        return listing.Branch(span, test, (listing.Call(span, name, ()),))

    def _node(self, expr: Expr) -> Node:
        op, datum = expr.op, expr.datum
        if op == "const":
            return _data(datum)
        if op == "field":
            return self._parameters.get(datum) or _field(datum)
        if op == "term":
            return self._term(expr)
        operands = tuple([self._node(each) for each in expr.operands])
        if op == "lookup":
            node = self._table(datum)
            for position in operands:
                node = Node("index", (node, position))
            return node
        if op == "in":
            return Node("in", (operands[0], Node("set", tuple(map(_data, datum)))), "in")
        if op == "filled":
            is_empty = Node("compare", (operands[0], _data(None)), ("==",))
            return Node("if", (is_empty, _data(0), operands[0]))
        if op in OPPOSITE:
            return Node("compare", operands, (op,))
        if op == "not" and operands[0].op == "in":
            return operands[0]._replace(datum="not in")
        if op in ("not", "and", "or", "if"):
            return Node(op, operands)
        if op == "maj" and len(operands) == 1:
            return operands[0]  # the rules would take a lone argument for an array
        if op in _BUILT_INS:
            return Node("built-in", operands, op)
        return Node("unary", operands, "-") if op == "neg" else Node("binary", operands, op)

    def _term(self, term: Expr) -> Node:
        if term not in self._named:
            arguments = tuple(self._parameters.values())
            body, name = self._node(term.operands[0]), self._fresh(term.datum.name)
            self._definitions[name] = listing.Definition(tuple(a.datum for a in arguments), body)
            self._named[term] = Node("def", arguments, name)
        return self._named[term]

    def _table(self, table: ConstantList) -> Node:
        if table not in self._named:
            if self._model.constants.get(table.name) == table.data:
                self._constants[table.name] = _data(table.data)
                self._named[table] = Node("constant", (), table.name, form="array")
            else:
                # It has been padded, or is no constant of the source's.
                name = self._fresh(table.name)
                self._definitions[name] = listing.Definition((), _data(table.data))
                self._named[table] = Node("def", (), name, form="array")
        return self._named[table]


def _is_dispatch(branch: Branch) -> bool:
    test = branch.condition
    if branch.span or test.op != "==" or not branch.body or isinstance(branch.body[0], Trap):
        return False
    subject, value = test.operands
    return subject.op == "field" and value.is_constant and value.domain.kind is Kind.SYMBOL


def _steps(field: Field) -> list[str]:
    """`Hold[1].Info` as Hold, [1] and Info."""
    return re.findall(r"\[[^\]]+\]|[^.\[]+", field.name)


def _field(field: Field) -> Node:
    outermost, *steps = _steps(field)
    node = Node("field", (), f"c.{outermost}" if field.in_cell else outermost)
    for step in steps:
        if step.startswith("["):
            node = Node("index", (node, _data(int(step[1:-1]))))
        else:
            node = Node("member", (node,), step)
    return node


def _type(scalar: ScalarType) -> Node:
    present = scalar.present
    if isinstance(present, range):
        node = Node("range", (_data(present[0]), _data(present[-1])))
    elif isinstance(present[0], bool):
        node = Node("type", (), "bool")
    else:
        node = Node("set", tuple(map(_data, present)))
    return Node("optional", (node,)) if scalar.nullable else node


def _data(value: Any) -> Node:
    if isinstance(value, tuple):
        return Node("list", tuple(map(_data, value)), form="array")
    return Node("literal", (), value)


def _is_plain(value: Any) -> bool:
    """Whether it holds no record."""
    return all(map(_is_plain, value)) if isinstance(value, tuple) else not isinstance(value, dict)
