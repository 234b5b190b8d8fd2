"""Makes the listing of a program that has compiled. `model/listing.py` says what that is for.

Lowering has already checked every expression, once for each call of its def or rule, and has kept
what each stood for. From that the listing learns which expressions may trap or be `empty`.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, TypeAlias, assert_never

from ftmdsl.compiler.names import Names
from ftmdsl.compiler.operands import Array, Meaning, Record, Scalar, constant_data
from ftmdsl.model import listing
from ftmdsl.model.listing import Form, Listing, Node, within
from ftmdsl.model.model import Model, statements
from ftmdsl.syntax import nodes

# From the name of a parameter, let or loop variable to its name in the listing.
_Scope: TypeAlias = Mapping[str, str]
_ONE = Node("literal", (), 1)
# A longer imported machine is a table rather than rules, and its def searches that by halves.
_MOST_IMPORTED_STATEMENTS = 1_000


def make_listing(
    model: Model, names: Names, meanings: Mapping[int, Sequence[Meaning]], encoder: str | None
) -> Listing:
    """`meanings` has all that each expression has stood for, by the `id` of its syntax node."""
    return SourceLister(model, names, meanings).whole(encoder)


class SourceLister:
    def __init__(
        self, model: Model, names: Names, meanings: Mapping[int, Sequence[Meaning]]
    ) -> None:
        self._model = model
        self._names = names
        self._meanings = meanings
        self._locals: set[str] = set()  # of the def or rule that is being listed
        self._mentioned: dict[str, list[str]] = defaultdict(list)  # by kind, in order
        self._seen: set[tuple[str, str]] = set()
        self._constants: dict[str, Node] = {}
        self._types: dict[str, Node] = {}
        self._traps: dict[int, bool] = {}
        self._given_traps: set[str] = set()  # the defs that get an argument which may trap
        self._initials: dict[str, Node] = {}
        self._array_bounds: dict[str, Node] = {}

    def whole(self, encoder: str | None) -> Listing:
        rules: dict[str, listing.Rule] = {}
        definitions: dict[str, listing.Definition] = {}

        def add(first_rule: str) -> None:
            self._mention("rule", first_rule)
            # Both lists grow while they are read, as one declaration mentions another.
            for name in self._mentioned["rule"]:
                rules[name] = rules.get(name) or self._rule(name)
            for name in self._mentioned["def"]:
                definitions[name] = definitions.get(name) or self.definition(name)

        add("Main")
        needed_by_steps = set(definitions)
        if encoder:
            add(encoder)
        field_types = {str(each): self.field_type(str(each)) for each in self._model.fields}
        encoder_only = frozenset(definitions.keys() - needed_by_steps)
        return self.finished(rules, definitions, field_types, encoder, encoder_only)

    def finished(
        self,
        rules: Mapping[str, listing.Rule],
        definitions: Mapping[str, listing.Definition],
        field_types: Mapping[str, Node],
        encoder: str | None,
        encoder_only: frozenset[str],
    ) -> Listing:
        """With the constants, symbols and types that have been mentioned."""

        def has_rules(alias: str) -> bool:
            step, body = f"{alias}.step", self._model.machines[alias].body
            is_short = not any(islice(statements(body), _MOST_IMPORTED_STATEMENTS, None))
            # The rules need every field at once, but an argument may trap only if it is used.
            return step in definitions and step not in self._given_traps and is_short

        for name in self._model.params:
            self._constant(name)
        return Listing(
            rules,
            definitions,
            _needed_first(self._constants, "constant", first=sorted(self._model.params)),
            tuple(sorted(self._mentioned["symbol"])),
            {name: self._record_parts(name) for name in sorted(self._mentioned["record"])},
            _needed_first(self._types, "type"),
            field_types,
            encoder,
            encoder_only,
            initials=self._initials,
            array_bounds=self._array_bounds,
            machines=tuple(filter(has_rules, self._model.machines)),
        )

    def expression(self, written: nodes.Expression, locals_: Iterable[str]) -> Node:
        return self._node(written, {name: name for name in locals_})

    def known_value(self, node: Node) -> Any:
        """That of a literal or of a constant's name, and else None."""
        if node.op == "constant":
            return self._model.constants[node.datum]
        return node.datum if node.op == "literal" else None

    def _mention(self, kind: str, name: str) -> None:
        if (kind, name) not in self._seen:
            self._seen.add((kind, name))
            self._mentioned[kind].append(name)

    def _parameters(self, declared: nodes.Rule | nodes.Definition) -> _Scope:
        self._locals = set()
        return {each.text: self._local(each.text) for each in declared.parameters}

    def _local(self, name: str) -> str:
        """A name that hides no other, so that the listing's readers need not mind scopes."""
        names = self._names
        taken = self._locals, names.values, names.symbols, names.machines, names.imported_symbols
        while any(name in each for each in taken):
            name += "_"
        self._locals.add(name)
        return name

    def _rule(self, name: str) -> listing.Rule:
        scope = self._parameters(self._names.rules[name])
        return listing.Rule(tuple(scope.values()), self._block(self._names.rules[name].body, scope))

    def _block(self, block: nodes.Block, scope: _Scope) -> listing.Block:
        made: list[listing.Statement] = []
        for statement in block:
            if isinstance(statement, nodes.Let):
                value = self._node(statement.value, scope)
                scope = {**scope, statement.name.text: self._local(statement.name.text)}
                made.append(listing.Let(scope[statement.name.text], value))
            else:
                made += self._statement(statement, scope)
        return tuple(made)

    def _statement(self, node: nodes.Statement, scope: _Scope) -> Iterator[listing.Statement]:
        node = self._names.statement(node)
        match node:
            case nodes.Update(span, targets, value):
                for target in targets:
                    yield listing.Update(span, *self._nodes([target, value], scope))
            case nodes.Increment(span, target, operator):
                place = self._node(target, scope)
                yield listing.Update(span, place, Node("binary", (place, _ONE), operator))
            case nodes.If(branches=branches):
                yield listing.If(tuple(self._branch(each, scope) for each in branches))
            case nodes.CallRule(span, name, arguments):
                self._mention("rule", name.text)
                yield listing.Call(span, name.text, self._nodes(arguments, scope))
            case nodes.Move(span, direction):
                yield listing.Move(span, self._node(direction, scope))
            case nodes.MoveHeads(moves=moves):
                # A machine with further tapes is listed from its model, so this is the first's.
                yield listing.Move(moves[0].span, self._node(moves[0].direction, scope))
            case nodes.For(_, variable, bounds, body):
                # The body of a loop that never turns has not been checked.
                if self._ever_turns(bounds):
                    ends = Node("range", self._nodes(bounds[1:], scope))
                    inner = {**scope, variable.text: self._local(variable.text)}
                    yield listing.For(inner[variable.text], ends, self._block(body, inner))
            case nodes.Assert(span, condition):
                yield listing.Assert(span, self._node(condition, scope))
            case nodes.Halt(span, verdict):
                yield listing.Halt(span, verdict)
            case nodes.Pass() | nodes.Let() | nodes.Return() | nodes.While() | nodes.LoopJump():
                pass  # `_block` sees to a `let`, and a rule has none of the last three
            case _:
                assert_never(node)

    def _branch(self, branch: nodes.Branch, scope: _Scope) -> listing.Branch:
        test = branch.condition and self._node(branch.condition, scope)
        return listing.Branch(branch.span, test, self._block(branch.body, scope))

    def _ever_turns(self, bounds: nodes.Range) -> bool:
        lows, highs = (map(constant_data, self._meanings[id(end)]) for end in bounds[1:])
        return any(low <= high for low, high in zip(lows, highs, strict=True))

    def definition(self, name: str) -> listing.Definition:
        declared = self._names.values[name]
        assert isinstance(declared, nodes.Definition)
        scope = self._parameters(declared)
        return listing.Definition(tuple(scope.values()), self._result(declared.body, scope))

    def _result(self, block: nodes.Block, scope: _Scope) -> Node:
        """The body of a def as one expression."""
        first = block[0]
        if isinstance(first, nodes.Return) and first.value:
            return self._node(first.value, scope)
        if isinstance(first, nodes.Let):
            value, name = self._node(first.value, scope), self._local(first.name.text)
            rest = self._result(block[1:], {**scope, first.name.text: name})
            return Node("let", (value, rest), name)
        assert isinstance(first, nodes.If)
        cases = [
            (test and self._node(test, scope), self._result(body, scope))
            for _, test, body in first.branches
        ]
        result = self._result(block[1:], scope) if cases[-1][0] else cases.pop()[1]
        for condition, then in reversed(cases):
            assert condition is not None
            result = Node("case", (condition, then, result))
        return result

    def _nodes(self, written: Iterable[nodes.Expression], scope: _Scope) -> tuple[Node, ...]:
        return tuple([self._node(each, scope) for each in written])

    def _node(self, written: nodes.Expression, scope: _Scope) -> Node:
        node = self._plain_node(written, scope)
        if node.op == "literal":
            return node._replace(may_be_empty=node.datum is None)
        meanings = self._meanings[id(written)]
        forms = set(map(_form, meanings))
        return node._replace(
            may_trap=any(map(self._may_trap, meanings)),
            may_be_empty=any(isinstance(m, Scalar) and m.expr.domain.nullable for m in meanings),
            form="array" if "array" in forms else "record" if "record" in forms else "scalar",
        )

    def _may_trap(self, meaning: Meaning) -> bool:
        if not isinstance(meaning, Record | Array):
            return bool(meaning.hazards)
        if id(meaning) not in self._traps:
            parts = meaning.items if isinstance(meaning, Array) else meaning.parts.values()
            self._traps[id(meaning)] = any(map(self._may_trap, parts))
        return self._traps[id(meaning)]

    def _plain_node(self, node: nodes.Expression, scope: _Scope) -> Node:
        match node:
            case nodes.Name(text=text):
                return Node("local", (), scope[text]) if text in scope else self.global_name(text)
            case nodes.Literal(value=value):
                return self._literal(node, value)
            case nodes.Member() if whole_name := self._names.member_name(node, scope):
                return self.global_name(whole_name)
            case nodes.Member(_, owner, name):
                return Node("member", self._nodes([owner], scope), name.text)
            case nodes.Comparison(_, operators, operands):
                return Node("compare", self._nodes(operands, scope), operators)
            case nodes.Parenthesized(inner=inner):
                return self._node(inner, scope)
            case nodes.ListLiteral(items=items):
                return Node("list", self._nodes(items, scope))
            case nodes.Index(_, owner, position):
                return Node("index", self._nodes([owner, position], scope))
            case nodes.Call():
                return self._call(node, scope)
            case nodes.Unary(_, "not", operand):
                return Node("not", self._nodes([operand], scope))
            case nodes.Unary(_, operator, operand):
                return Node("unary", self._nodes([operand], scope), operator)
            case nodes.Binary(_, operator, left, right):
                return Node("binary", self._nodes([left, right], scope), operator)
            case nodes.Logical(_, operator, operands):
                return Node(operator, self._nodes(operands, scope))
            case nodes.Membership(_, item, negated, collection):
                both = self._node(item, scope), self._collection(collection, scope)
                return Node("in", both, "not in" if negated else "in")
            case nodes.Conditional(_, then, condition, otherwise):
                return Node("if", self._nodes([condition, then, otherwise], scope))
        assert_never(node)

    def _literal(self, written: nodes.Expression, value: Any) -> Node:
        """An imported machine's members quote every symbol, though its own file may not."""
        names = self._names
        if value in names.imported_symbols and (written.span.text, value) in self._bare_symbols:
            rivals = names.values, names.types, names.machines, self._locals
            if not any(value in each for each in rivals):
                return self.global_name(value)
        return Node("literal", (), value)

    @cached_property
    def _bare_symbols(self) -> set[tuple[str, str]]:
        """With the name of the imported machine that writes each without quotes."""
        machines = self._model.machines
        return {(name, each) for name in machines for each in machines[name].listing.symbols}

    def _collection(self, node: nodes.Range | nodes.Set | nodes.Expression, scope: _Scope) -> Node:
        if isinstance(node, nodes.Range):
            return Node("range", self._nodes(node[1:], scope))
        if isinstance(node, nodes.Set):
            return Node("set", self._nodes(node.members, scope))
        return self._node(node, scope)

    def global_name(self, name: str) -> Node:
        declared = self._names.values.get(name)
        if isinstance(declared, nodes.Constant):
            self._constant(name)
            return Node("constant", (), name)
        if isinstance(declared, nodes.Field):
            return Node("field", (), name)
        kind = "def" if declared else "symbol"
        self._mention(kind, name)
        return Node(kind, (), name)

    def _call(self, call: nodes.Call, scope: _Scope) -> Node:
        name = call.name.text
        if isinstance(self._names.values.get(name), nodes.Definition):
            kind = "def"
        else:
            kind = "record" if name in self._names.types else "built-in"
        self._mention(kind, name)
        arguments = self._nodes(call.arguments, scope)
        if any(each.may_trap for each in arguments):
            self._given_traps.add(name)
        if kind == "built-in" and name == "len" and arguments[0].may_trap:
            # `len` does not evaluate its argument, so it cannot trap.
            lengths = set(map(constant_data, self._meanings[id(call)]))
            if len(lengths) == 1:
                return Node("literal", (), lengths.pop())
        return Node(kind, arguments, name)

    def _constant(self, name: str) -> None:
        declared = self._names.values[name]
        assert isinstance(declared, nodes.Constant)
        if name not in self._constants:
            self._constants[name] = (
                self._data(self._model.params[name])
                if declared.is_param
                else self._formula(declared.value)
            )

    def _formula(self, written: nodes.Expression) -> Node:
        """A constant expression as it is written or, if that is not plain arithmetic, its value.

        Constants stand at the top of a generated file, where no def or field is known yet.
        """
        node = self._node(written, {})
        if all(map(_is_plain, within(node))):
            return node
        return self._data(constant_data(self._meanings[id(written)][0]))

    def _data(self, data: Any) -> Node:
        if isinstance(data, tuple):
            return Node("list", tuple(map(self._data, data)), form="array")
        if not isinstance(data, dict):
            return Node("literal", (), data)
        name = min(each for each in self._names.types if {*self._record_parts(each)} == {*data})
        self._mention("record", name)
        parts = tuple(self._data(data[part]) for part in self._record_parts(name))
        return Node("record", parts, name, form="record")

    def _record_parts(self, name: str) -> tuple[str, ...]:
        written = self._unaliased(self._names.types[name].type)
        fields = written.fields if isinstance(written, nodes.Group) else ()
        return tuple(field.name.text for field in fields)

    def _unaliased(self, written: nodes.Type) -> nodes.Type:
        while isinstance(written, nodes.Name) and written.text in self._names.types:
            written = self._names.types[written.text].type
        return written

    def field_type(self, flat_name: str) -> Node:
        """It also notes the field's initial value, and the bounds of the arrays that it is in."""
        path, *steps = re.findall(r"^c\.[^.\[]+|[^.\[]+", flat_name)
        declared: Any = self._names.values[path]
        written, initial = declared.type, declared.initial
        for step in steps:
            whole: Any = self._unaliased(written)
            if isinstance(whole, nodes.ArrayType):
                self._array_bounds[path] = self._type(whole.bounds)
                written, path = whole.element, f"{path}[{step}"
            else:
                part = next(each for each in whole.fields if each.name.text == step)
                written, initial, path = part.type, initial or part.initial, f"{path}.{step}"
        if initial and isinstance(self._meanings[id(initial)][0], Scalar):
            self._initials[flat_name] = self._formula(initial)
        return self._type(written)

    def _type(self, written: nodes.Type) -> Node:
        match written:
            case nodes.Name(text=name):
                if name in self._names.types and name not in self._types:
                    self._types[name] = self._type(self._names.types[name].type)
                return Node("type", (), name)
            case nodes.Range(_, low, high):
                return Node("range", (self._formula(low), self._formula(high)))
            case nodes.OptionalType(inner=inner):
                return Node("optional", (self._type(inner),))
        assert isinstance(written, nodes.Set), "a flat field has a scalar type"
        return Node("set", tuple(map(self._set_member, written.members)))

    def _set_member(self, member: nodes.Expression) -> Node:
        symbol = self._names.as_symbol(member)
        if not symbol:
            return self._formula(member)
        is_bare = isinstance(member, nodes.Name) and symbol not in self._names.values
        return self.global_name(symbol) if is_bare else self._literal(member, symbol)


def _form(meaning: Meaning) -> Form:
    if isinstance(meaning, Record):
        return "array" if "array" in map(_form, meaning.parts.values()) else "record"
    return "scalar" if isinstance(meaning, Scalar) else "array"


def _is_plain(node: Node) -> bool:
    if node.may_trap or node.op in ("def", "field", "in") or node.datum == "indexed":
        return False
    if node.op in ("list", "record", "member", "index"):
        return True
    if node.op == "built-in" and len(node.operands) == 1:
        return node.datum in ("abs", "sign", "len")
    return all(each.form == "scalar" and not each.may_be_empty for each in node.operands)


def _needed_first(named: Mapping[str, Node], op: str, first: Iterable[str] = ()) -> dict[str, Node]:
    ordered: dict[str, Node] = {}

    def add(name: str) -> None:
        if name in named and name not in ordered:
            for each in within(named[name]):
                if each.op == op:
                    add(each.datum)
            ordered[name] = named[name]

    for name in [*first, *sorted(named)]:
        add(name)
    return ordered
