"""Makes a listing from a model's own statements, for a model that no source spells out.

After the compiler has turned routines into places, or several tapes into one, the source no longer
says what one step does. So the table and the simulator are printed from the model's statements.
Those that come of one statement of the source are given its words again, by `wording.py`. The rest
are printed as the model has them, where no expression can trap and each trap is a statement.

Routines are put in. In their stead, each branch that the compiler added for one value of a field,
such as `Place == "Main.Seek"`, becomes a rule with a name like `at_Main_Seek`. A call of a rule
becomes a rule that has its arguments put in, and in its name: `Go(Left)` becomes `Go_Left`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, groupby
from typing import Any, TypeAlias, assert_never

from ftmdsl.compiler.listings.from_source import SourceLister
from ftmdsl.compiler.listings.wording import Unworded, Wording
from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS, Names
from ftmdsl.compiler.operands import Meaning
from ftmdsl.compiler.origins import Origin, Origins
from ftmdsl.model import listing
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import OPPOSITE, TRUE, ConstantList, Expr
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.listing import Definition, Listing, Node, Site, within
from ftmdsl.model.model import (
    Block,
    Branch,
    Call,
    Halt,
    If,
    Model,
    Move,
    Statement,
    Trap,
    Update,
    statements,
)
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.walking import walk
from ftmdsl.tokens import KEYWORDS

_LONGEST_NAME = 50


# What lowering has kept of the source.
Written: TypeAlias = tuple[Names, Mapping[int, Sequence[Meaning]], Origins]


def list_model(model: Model, written: Written | None = None) -> Listing:
    """Without `written`, no statement has the source's words."""
    if written and not _names_in(written[0]).isdisjoint(_added_names(model, written[0])):
        written = None
    return _Lister(model, written).whole()


class _Lister:
    def __init__(self, model: Model, written: Written | None) -> None:
        self._model = model
        self._is_worded = written is not None
        self._names, meanings, origins = written or (Names(()), {}, Origins(False))
        self._source = SourceLister(
            model if written else replace(model, params={}, machines={}), self._names, meanings
        )
        self._wording = Wording(self._source, origins, self._node, self._def)
        self._rules = {"Main": listing.Rule((), ())}
        self._definitions: dict[str, Definition] = {}
        self._taken = {"Main", "c", *KEYWORDS, *BUILT_IN_FUNCTIONS, *_names_in(self._names)}
        self._taken.update(model.constants, (_steps(each)[0] for each in model.state_fields))
        self._named: dict[object, Node] = {}
        self._called: dict[tuple[str, listing.Block], str] = {}
        self._parameters: dict[Field, Node] = {}  # of the rule of a block code
        self._spans: dict[object, Span] = {}
        self._sites: dict[Span, Site] = {}
        self._field_types = {str(each): self._field_type(each) for each in model.fields}
        members = (each for node in self._field_types.values() for each in within(node))
        self._symbols = {each.datum for each in members if each.op == "symbol"}

    def whole(self) -> Listing:
        model, encoder = self._model, None
        self._rules["Main"] = listing.Rule((), self._block(model.body))
        needed_by_steps = self._used_definitions()
        if model.code:
            encoder = self._encoder(model.code.writer)
        definitions = self._used_definitions()
        encoder_only = frozenset(definitions.keys() - needed_by_steps.keys())
        made = self._source.finished(
            self._rules, definitions, self._field_types, encoder, encoder_only
        )
        if not self._is_worded:
            params = {k: _data(v) for k, v in sorted(model.params.items()) if _is_plain(v)}
            made = made._replace(constants=params)
        return made._replace(sites=self._sites)

    def _used_definitions(self) -> dict[str, Definition]:
        """In the order of their first use."""
        used: dict[str, Definition] = {}
        pending = [node for rule in self._rules.values() for node in _nodes(rule.body)]
        for node in pending:  # which grows while it is read
            for name in (each.datum for each in within(node) if each.op == "def"):
                if name not in used:
                    used[name] = self._definitions.get(name) or self._wording.definition(name)
                    pending.append(used[name].body)
        return used

    def _field_type(self, field: Field) -> Node:
        # A further tape is declared as `w`, and its track is the cell's `c.w`.
        root = _steps(field)[0]
        name = field.name if root != "c" and root in self._names.tapes else str(field)
        declared = self._names.values.get(f"c.{root}" if name.startswith("c.") else root)
        is_added = not isinstance(declared, nodes.Field) or declared.type == nodes.Group(
            declared.span, ()
        )
        return _type(field.type) if is_added else self._source.field_type(name)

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

    def _span(self, content: object, made: Iterable[Statement] = ()) -> Span:
        """Tells statements apart, as the model's spans do not. `made` is what the model has."""
        inner = list(statements(tuple(made)))
        site = Site(
            frozenset(each.field for each in inner if isinstance(each, Update)),
            frozenset(each.kind for each in inner if isinstance(each, Trap)),
        )
        position = len(self._spans)
        span = Span(self._model.span.source, position, position)
        span = self._spans.setdefault((content, site), span)
        self._sites[span] = site
        return span

    def _block(self, block: Block) -> listing.Block:
        made: list[listing.Statement] = []
        for _, group in groupby(block, lambda each: id(_origin_of(each))):
            alike = tuple(group)
            made += self._worded(alike) or (x for each in alike for x in self._plain(each))
        return tuple(made)

    def _worded(self, made: Block) -> Sequence[listing.Statement]:
        """The source's statement, in place of the checks and updates that were made of it."""
        origin, wording, last = _origin_of(made[0]), self._wording, made[-1]
        if not origin or not self._is_worded:
            return ()
        with suppress(Unworded):
            if isinstance(origin.syntax, nodes.Update | nodes.Increment):
                updates = wording.updates(origin)
                return [listing.Update(self._span(each, made), *each) for each in updates]
            if isinstance(origin.syntax, nodes.Assert):
                test = wording.value(origin, origin.syntax.condition)
                return [listing.Assert(self._span(("assert", test), made), test)]
            if isinstance(last, Move):
                step = wording.value(origin)
                return [listing.Move(self._span(("move", step), made), step)]
            if isinstance(last, Update):  # the state keeps a `let`, or the move of a further tape
                update = _field(last.field), wording.value(origin)
                checks = (x for each in made[:-1] for x in self._plain(each))
                return [*checks, listing.Update(self._span(update, [last]), *update)]
        return ()

    def _plain(self, statement: Statement) -> Sequence[listing.Statement]:
        match statement:
            case Update(_, field, value):
                update = _field(field), self._node(value)
                return [listing.Update(self._span(update, [statement]), *update)]
            case Move(_, direction):
                return [listing.Move(self._span("move"), self._node(direction))]
            case Halt(_, verdict):
                return [listing.Halt(self._span("halt"), verdict)]
            case Trap(_, kind, message):
                return [listing.Trap(self._span("trap"), kind, message)]
            case Call():
                return self._call(statement)
            case If(branches):
                return [listing.If(tuple(self._branches(branches)))]
        assert_never(statement)

    def _call(self, call: Call) -> listing.Block:
        main = self._names.rules.get("Main")
        if call.rule == "Main" and main and main.is_routine:
            # These choose the place. One around a lone update must not pass for a part of it.
            return tuple(x for each in call.body for x in self._plain(each))
        body, wish = self._block(call.body), call.rule
        if self._parameters or not (isinstance(call.span, Origin) or "." in call.rule):
            return body  # of a routine, or of a block code
        if isinstance(call.span, Origin) and self._is_worded:
            with suppress(Unworded):
                given = (self._wording.value(call.span, x) for x in call.span.syntax.arguments)
                wish = "_".join([wish, *(word for each in given for word in _words(each))])
        if (wish, body) not in self._called:
            name = self._called[wish, body] = self._fresh(wish[:_LONGEST_NAME].rstrip("]"))
            self._rules[name] = listing.Rule((), body)
        return (listing.Call(self._span("call"), self._called[wish, body], ()),)

    def _branches(self, branches: Sequence[Branch]) -> Iterator[listing.Branch]:
        for _, group in groupby(branches, lambda each: id(_origin_of_branch(each))):
            *checks, last = alike = tuple(group)
            if isinstance(last.span, Origin) and last.condition is not TRUE and self._is_worded:
                with suppress(Unworded):
                    test = self._wording.value(last.span)
                    span = self._span(test, (trap for each in checks for trap in each.body))
                    yield listing.Branch(span, test, self._block(last.body))
                    continue
            yield from map(self._branch, alike)

    def _branch(self, branch: Branch) -> listing.Branch:
        test = None if branch.condition is TRUE else self._node(branch.condition)
        span = self._span(test)
        if self._parameters or not _is_dispatch(branch):
            return listing.Branch(span, test, self._block(branch.body))
        name = self._fresh(f"at_{branch.condition.operands[1].datum}".replace("-", ""))
        self._rules[name] = listing.Rule((), ())  # so that it comes before those that it calls
        self._rules[name] = listing.Rule((), self._block(branch.body))
        return listing.Branch(span, test, (listing.Call(span, name, ()),))

    def _def(self, wish: str, body: Node) -> Node:
        """A use of a def that has this body."""
        key = wish, repr(body)  # since true == 1
        if key not in self._named:
            name, arguments = self._fresh(wish), tuple(self._parameters.values())
            self._definitions[name] = Definition(tuple(each.datum for each in arguments), body)
            self._named[key] = body._replace(op="def", operands=arguments, datum=name)
        return self._named[key]

    def _node(self, expr: Expr) -> Node:
        op, datum = expr.op, expr.datum
        if op == "const":
            return self._value(datum)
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
            return Node("in", (operands[0], Node("set", tuple(map(self._value, datum)))), "in")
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
        if op in BUILT_IN_FUNCTIONS:
            return Node("built-in", operands, op)
        return Node("unary", operands, "-") if op == "neg" else Node("binary", operands, op)

    def _term(self, term: Expr) -> Node:
        if term not in self._named:
            self._named[term] = self._def(term.datum.name, self._node(term.operands[0]))
        return self._named[term]

    def _table(self, table: ConstantList) -> Node:
        if self._is_worded and self._model.constants.get(table.name) == table.data:
            return self._source.global_name(table.name)._replace(form="array")
        if table not in self._named:
            # It has been padded, or is no constant of the source's.
            self._named[table] = self._def(table.name, _data(table.data))
        return self._named[table]

    def _value(self, value: Any) -> Node:
        """A symbol stands without quotes if a type lists it so."""
        return Node("symbol", (), value) if value in self._symbols else _data(value)


def _names_in(names: Names) -> set[str]:
    """Those that a listing of the source may use. The fields that the compiler added are apart."""
    defs = [each for each in names.values.values() if isinstance(each, nodes.Definition)]
    local = [name.text for each in defs for name in each.parameters]
    local += [each.name.text for each in walk(defs) if isinstance(each, nodes.Let)]
    return {
        *names.values,
        *names.symbols,
        *names.types,
        *local,
        *names.machines,
        *names.imported_symbols,
    }


def _added_names(model: Model, names: Names) -> set[str]:
    """Those of the state's fields that lay several tapes out on one."""
    roots = (_steps(each)[0] for each in model.state_fields)
    return {each for each in roots if not isinstance(names.values.get(each), nodes.Field)}


def _origin_of(statement: Statement) -> Origin | None:
    """The origin of an update or a move, or of the checks and the choice of fields before it."""
    if isinstance(statement, If):
        if any(each.span for each in statement.branches):
            return None
        found = [_origin_of(inner) for each in statement.branches for inner in each.body]
        return found[0] if found and all(each is found[0] for each in found) else None
    span = statement.site if isinstance(statement, Trap) else statement.span
    return span if isinstance(span, Origin) and not isinstance(statement, Call) else None


def _origin_of_branch(branch: Branch) -> Span | None:
    """Its own, or that of the branch whose condition it checks for a trap."""
    is_check = not branch.span and len(branch.body) == 1 and isinstance(branch.body[0], Trap)
    return _origin_of(branch.body[0]) if is_check else branch.span


def _nodes(block: listing.Block) -> Iterator[Node]:
    for statement in block:
        if isinstance(statement, listing.If):
            for _, condition, body in statement.branches:
                yield from filter(None, [condition, *_nodes(body)])
        else:
            yield from (each for each in statement if isinstance(each, Node))


def _words(argument: Node) -> Iterator[str]:
    """For a name: those of its names and literals."""
    for node in within(argument):
        if node.op == "unary" and node.datum == "-":
            yield "minus"
        elif node.op in ("literal", "symbol", "constant", "field", "def", "member"):
            yield from re.findall(r"\w+", str(node.datum).replace("-", "minus "))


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
    # What a further tape's head scans is in the state, under the same name.
    node = Node("field", (), f"c.{outermost}" if field.in_cell and not field.tape else outermost)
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
