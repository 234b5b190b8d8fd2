"""Gives source expressions their meaning, putting in constants, defs and arguments."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from ftmdsl.compiler import habits, indexing, operators
from ftmdsl.compiler.context import Context
from ftmdsl.compiler.machines import calls
from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS, declared_twice
from ftmdsl.compiler.operands import (
    AlreadyReported,
    Array,
    Meaning,
    Record,
    Scalar,
    TableRow,
    describe,
    is_constant,
    labelled,
)
from ftmdsl.diagnostics import Diagnostic, SourceError, error_at, nearest
from ftmdsl.model import expr
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import Label, const
from ftmdsl.model.field import Field
from ftmdsl.source import Span
from ftmdsl.syntax import nodes

# Parameters, loop variables and lets. None stands for one whose value is not known.
Scope: TypeAlias = Mapping[str, Meaning | None]


class Declared(Protocol):
    """What an expression needs of the declarations, which themselves hold expressions."""

    def value(self, name: nodes.Name) -> Meaning: ...

    def record_parts(self, name: nodes.Name) -> list[str]: ...


class Expressions:
    def __init__(self, context: Context, declarations: Declared) -> None:
        self._context = context
        self._declarations = declarations
        self._depth = 0

    def meaning(self, node: nodes.Expression, scope: Scope) -> Meaning:
        self._context.spend(node.span)
        self._depth += 1
        try:
            self._check_depth(node.span, self._depth)
            result = self._dispatch(node, scope)
        finally:
            self._depth -= 1
        if isinstance(result, Scalar):
            self._context.spend(node.span, len(result.hazards))
            self._check_depth(node.span, result.expr.depth)
        self._context.meanings.setdefault(id(node), []).append(result)
        return result

    def number(self, node: nodes.Expression, scope: Scope) -> Scalar:
        return operators.number(node.span, self.meaning(node, scope))

    def condition(self, node: nodes.Expression, scope: Scope) -> Scalar:
        return operators.condition(node.span, self.meaning(node, scope))

    def bind(
        self, call: nodes.Call | nodes.CallRule, parameters: Sequence[nodes.Name], scope: Scope
    ) -> dict[str, Meaning | None]:
        """The scope inside a def or rule, for one call of it."""
        _check_count(call, len(parameters), [each.text for each in parameters])
        first: dict[str, nodes.Name] = {}
        for name in parameters:
            if first.setdefault(name.text, name) is not name:
                raise SourceError(declared_twice(name, first[name.text]))
        named = self.local if isinstance(call, nodes.CallRule) else self.named
        return {
            name.text: named(name, argument, scope)
            for name, argument in zip(parameters, call.arguments, strict=True)
        }

    def named(self, name: nodes.Name, value: nodes.Expression, scope: Scope) -> Meaning | None:
        meaning = self._context.attempt(self.meaning, value, scope)
        return meaning and labelled(Label(name.text), meaning)

    def local(self, name: nodes.Name, value: nodes.Expression, scope: Scope) -> Meaning | None:
        """An argument or a `let` of a rule or a routine."""
        meaning = self.named(name, value, scope)
        return meaning and self._context.origins.local(meaning, value, scope)

    def result_of(self, block: nodes.Block, scope: Scope) -> Meaning:
        """What the body of a def returns."""
        cases: list[tuple[Span, Scalar, Meaning]] = []
        for position, statement in enumerate(block, 1):
            result = None
            match statement:
                case nodes.Let(name=name, value=value):
                    scope = {**scope, name.text: self.named(name, value, scope)}
                case nodes.Return(span, value):
                    if value is None:
                        raise error_at(span, "a def returns a value", "write it after `return`")
                    result = self.meaning(value, scope)
                case nodes.If(branches=branches):
                    for span, condition, body in branches:
                        if condition is None:
                            result = self.result_of(body, scope)
                        else:
                            test = self.condition(condition, scope)
                            cases.append((span, test, self.result_of(body, scope)))
                case _:
                    message = "a def holds only `let`, `if` and `return`"
                    raise error_at(statement.span, message, "other statements go in a `rule`")
            if result is not None:
                if position < len(block):
                    raise error_at(block[position].span, "this comes after the def has returned")
                for span, test, then in reversed(cases):
                    result = operators.conditional(span, test, then, result)
                return result
        raise error_at(block[-1].span, "every block of a def must end by returning a value")

    def _check_depth(self, span: Span, depth: int) -> None:
        if depth > (limit := self._context.deepest):
            self._context.refuse(span, f"this expression is deeper than the limit of {limit:,}")

    def _dispatch(self, node: nodes.Expression, scope: Scope) -> Meaning:
        match node:
            case nodes.Name():
                return self._name(node, scope)
            case nodes.Literal(value=value):
                return Scalar(const(value))
            case nodes.Member():
                return self._member(node, scope)
            case nodes.Comparison():
                return self._comparison(node, scope)
            case nodes.Parenthesized(inner=inner):
                return self.meaning(inner, scope)
            case nodes.ListLiteral(items=items):
                return Array(tuple([self.meaning(item, scope) for item in items]))
            case nodes.Index():
                return self._index(node, scope)
            case nodes.Call():
                return self._call(node, scope)
            case nodes.Unary(operator="not", operand=operand):
                test = self.condition(operand, scope)
                return Scalar(expr.negate(test.expr), test.hazards)
            case nodes.Unary(span, operator, operand):
                number = self.number(operand, scope)
                if operator == "+":
                    return number._replace(places=())
                return operators.arithmetic(span, "neg", number)
            case nodes.Binary(span, operator, left, right):
                numbers = self.number(left, scope), self.number(right, scope)
                return operators.arithmetic(span, operator, *numbers)
            case nodes.Logical(operator=operator, operands=operands):
                tests = [self._context.attempt(self.condition, each, scope) for each in operands]
                if None in tests:
                    raise AlreadyReported
                return operators.short_circuit(operator, [test for test in tests if test])
            case nodes.Membership():
                test = self._membership(node, scope)
                return Scalar(expr.negate(test.expr), test.hazards) if node.negated else test
            case nodes.Conditional(span, then, condition, otherwise):
                test = self.condition(condition, scope)
                options = self.meaning(then, scope), self.meaning(otherwise, scope)
                return operators.conditional(span, test, *options)

    def _name(self, name: nodes.Name, scope: Scope) -> Meaning:
        if name.text in scope:
            local = scope[name.text]
            if local is None:
                raise AlreadyReported
            return local
        names = self._context.names
        declaration = names.values.get(name.text)
        if isinstance(declaration, nodes.Definition):
            return self._expand(nodes.Call(name.span, name, ()), declaration, scope)
        if declaration is not None:
            return self._declarations.value(name)
        if name.text in names.symbols or name.text in names.imported_symbols:
            return Scalar(const(name.text))
        raise habits.unknown_value(names, name, scope)

    def _member(self, node: nodes.Member, scope: Scope) -> Meaning:
        name = node.name.text
        if whole_name := self._context.names.member_name(node, scope):
            return self._name(nodes.Name(node.span, whole_name), scope)
        habits.check_owner(self._context.names, node, scope)
        owner = self.meaning(node.owner, scope)
        if not isinstance(owner, Record):
            hint = f"write `{name}` alone" if name in self._context.names.symbols else None
            raise error_at(node.name.span, f"{describe(owner)} has no field `{name}`", hint)
        if name not in owner.parts:
            hint = nearest(name, owner.parts) or f"it has {', '.join(owner.parts)}"
            raise error_at(node.name.span, f"`{node.owner.span.text}` has no field `{name}`", hint)
        return owner.parts[name]

    def _index(self, node: nodes.Index, scope: Scope) -> Meaning:
        owner = self.meaning(node.owner, scope)
        if not isinstance(owner, Array | TableRow) or (
            isinstance(owner, Array) and not owner.items
        ):
            raise error_at(node.span, f"{describe(owner)} cannot be indexed")
        result = indexing.index(node.span, owner, self.number(node.position, scope))
        if isinstance(result, Scalar):
            self._context.spend(node.span, result.expr.size)
        return result

    def _comparison(self, node: nodes.Comparison, scope: Scope) -> Scalar:
        meanings = [self.meaning(each, scope) for each in node.operands]
        meanings[1:-1] = [labelled(Label("value"), each) for each in meanings[1:-1]]
        links = []
        for position, op in enumerate(node.operators):
            first, second = node.operands[position : position + 2]
            left, right = meanings[position : position + 2]
            if op not in ("==", "!="):
                left, right = (
                    operators.number(first.span, left),
                    operators.number(second.span, right),
                )
            elif isinstance(second, nodes.Literal):
                self._check_symbol(second, left)
            links.append(operators.compare(first.span.to(second.span), op, left, right))
        return links[0] if len(links) == 1 else operators.short_circuit("and", links)

    def _check_symbol(self, literal: nodes.Literal, other: Meaning) -> None:
        """A bare name that is misspelt is an error, but a quoted one is a symbol like any other."""
        symbol, known = literal.value, self._context.names.symbols
        is_known = symbol in known or symbol in self._context.names.imported_symbols
        if not isinstance(symbol, str) or is_known or not isinstance(other, Scalar):
            return
        if other.expr.op == "field" and not other.expr.domain.admits(symbol):
            message = f"`{other.expr.datum}` never holds {literal.span.text}"
            warning = Diagnostic(literal.span, message, nearest(symbol, known), "warning")
            self._context.warnings[literal.span] = warning

    def _membership(self, node: nodes.Membership, scope: Scope) -> Scalar:
        item, collection = self.meaning(node.item, scope), node.collection
        if isinstance(collection, nodes.Range):
            if not isinstance(item, Scalar) or item.expr.domain.kind not in (Kind.INT, Kind.EMPTY):
                raise error_at(node.item.span, f"expected an integer, found {describe(item)}")
            low, high = self.number(collection.low, scope), self.number(collection.high, scope)
            return operators.in_range(item, low, high)
        if isinstance(collection, nodes.Set):
            members = [self.meaning(each, scope) for each in collection.members]
            return operators.among(node.span, item, members)
        listed = self.meaning(collection, scope)
        if not isinstance(listed, Array):
            is_text = isinstance(collection, nodes.Literal) and isinstance(collection.value, str)
            hint = 'list the symbols, as in `{"0", "1"}`' if is_text else None
            raise error_at(collection.span, "`in` takes a set, a range or a list", hint)
        self._context.spend(node.span, len(listed.items))
        return operators.among(node.span, item, listed.items)

    def _call(self, call: nodes.Call, scope: Scope) -> Meaning:
        names, text = self._context.names, call.name.text
        declaration: Any = names.values.get(text)
        if text in BUILT_IN_FUNCTIONS and call.span.text in self._context.machines:
            self._check_not_hidden(call)
        if isinstance(declaration, nodes.Definition):
            return self._expand(call, declaration, scope)
        if text in names.types:
            parts = self._declarations.record_parts(call.name)
            _check_count(call, len(parts), parts)
            given = [self.meaning(each, scope) for each in call.arguments]
            return Record(dict(zip(parts, given, strict=True)))
        if text in BUILT_IN_FUNCTIONS:
            return self._built_in(call, scope)
        if declaration is not None or text in scope:
            raise error_at(call.name.span, f"`{text}` is not a def, so it takes no arguments")
        raise habits.unknown_value(names, call.name)

    def _check_not_hidden(self, call: nodes.Call) -> None:
        """For a call in an imported machine's def, which has no text of its own."""
        names, text = self._context.names, call.name.text
        rival = names.types.get(text) or names.values.get(text)
        if rival and not isinstance(rival, nodes.Constant | nodes.Field):
            message = f"this hides the built-in `{text}`, which `{call.span.text}` needs"
            raise error_at(rival.name.span, message, "choose another name")

    def _expand(self, call: nodes.Call, definition: nodes.Definition, scope: Scope) -> Meaning:
        self._context.used.add(definition.name)
        inner = self.bind(call, definition.parameters, scope)

        def expand() -> Meaning:
            with self._context.expanding(definition.name, call.span):
                result = self.result_of(definition.body, inner)
            return labelled(Label(definition.name.text, unique=not inner), result)

        alias, _, member = definition.name.text.partition(".")
        if member == "step" and alias in self._context.machines:
            given = [each for each in inner.values() if each is not None]
            if len(given) < len(inner):
                raise AlreadyReported
            inner = {
                name: calls.shared(call.span, name, each)
                for name, each in zip(inner, given, strict=True)
            }
            arguments = calls.arguments_of(call, self._context.machines[alias], given)
            return self.step_of(alias, call, arguments, expand)
        return self._context.once((definition.name, *inner.values()), expand)

    def step_of(
        self,
        alias: str,
        call: nodes.Call,
        arguments: list[tuple[Field, Scalar]],
        expand: Callable[[], Meaning],
    ) -> Meaning:
        """What an imported machine's step gives, for a value for each of its fields."""
        model, may_trap = self._context.machines[alias], any(each.hazards for _, each in arguments)
        return self._context.once(
            (alias, *(each[:2] for _, each in arguments)),
            lambda: calls.without_needless_checks(call.span, model, expand(), may_trap),
        )

    def _built_in(self, call: nodes.Call, scope: Scope) -> Meaning:
        name = call.name.text
        if name == "indexed":
            return self._indexed(call, scope)
        if name in ("abs", "sign", "len") or not call.arguments:
            _check_count(call, 1, ["x"])
        given = [(each.span, self.meaning(each, scope)) for each in call.arguments]
        span, first = given[0]
        if name == "len":
            if not isinstance(first, Array):
                raise error_at(span, f"expected an array, found {describe(first)}")
            return Scalar(const(len(first.items)))
        if name not in ("abs", "sign") and len(given) == 1 and isinstance(first, Array):
            given = [(span, item) for item in first.items] or given
            self._context.spend(span, len(given))
        if name == "maj":
            return operators.majority(call.span, [meaning for _, meaning in given])
        numbers = [operators.number(span, meaning) for span, meaning in given]
        return operators.arithmetic(call.span, name, *numbers)

    def _indexed(self, call: nodes.Call, scope: Scope) -> Array:
        _check_count(call, 2, ["first", "array"])
        first, array = self.number(call.arguments[0], scope), self.meaning(call.arguments[1], scope)
        if not is_constant(first):
            raise error_at(call.arguments[0].span, "the first index must be a constant")
        if not isinstance(array, Array) or not array.items:
            raise error_at(call.arguments[1].span, f"expected an array, found {describe(array)}")
        return Array(array.items, first.expr.datum)


def _check_count(call: nodes.Call | nodes.CallRule, count: int, names: Sequence[str]) -> None:
    if len(call.arguments) != count:
        wanted = "1 argument" if count == 1 else f"{count} arguments"
        message = f"`{call.name.text}` takes {wanted}, not {len(call.arguments)}"
        signature = f"{call.name.text}({', '.join(names)})" if names else call.name.text
        raise error_at(call.span, message, f"write `{signature}`")
