"""Works out constants, types and fields, each when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from ftmdsl import limits
from ftmdsl.compiler import habits
from ftmdsl.compiler.context import Context
from ftmdsl.compiler.lower_expressions import Expressions, Scope
from ftmdsl.compiler.names import declared_twice
from ftmdsl.compiler.operands import Array, Meaning, Record, Scalar, describe, is_constant, leaves
from ftmdsl.diagnostics import Diagnostic, Error, SourceError, error_at, nearest
from ftmdsl.model import expr
from ftmdsl.model.domain import Kind, Value, kind_of
from ftmdsl.model.expr import TRUE, Label, const
from ftmdsl.model.field import Field, ScalarType, literal, show
from ftmdsl.source import Span
from ftmdsl.syntax import nodes


class ScalarLayout(NamedTuple):
    type: ScalarType
    initial: Value
    is_chosen: bool = False  # whether the source gives the initial value


class RecordLayout(NamedTuple):
    parts: dict[str, tuple[Span, Layout]]
    size: int


class ArrayLayout(NamedTuple):
    items: tuple[Layout, ...]
    first: int
    size: int


Layout: TypeAlias = ScalarLayout | RecordLayout | ArrayLayout


class _Home(NamedTuple):
    """Where a field is declared."""

    in_cell: bool
    block: int
    tape: int = 0


class Declarations:
    def __init__(self, context: Context, overrides: Mapping[str, Any]) -> None:
        self._context = context
        self._overrides = overrides
        self.expressions = Expressions(context, self)
        self.state_fields: list[Field] = []
        self.cell_fields: list[Field] = []

    def value(self, name: nodes.Name) -> Meaning:
        """A constant or a field."""
        self._context.used.add(self._context.names.values[name.text].name)
        return self.resolve(name.text, name.span)

    def resolve(self, name: str, use: Span) -> Meaning:
        declaration = self._context.names.values[name]

        def work() -> Meaning:
            with self._context.expanding(declaration.name, use):
                if isinstance(declaration, nodes.Constant):
                    return self._constant(declaration)
                assert isinstance(declaration, nodes.Field)
                layout = self.layout(declaration.type, declaration.initial)
                flat = declaration.name
                if tape := self._context.names.tapes.get(name):
                    home = _Home(True, 0, tape)
                else:
                    home = _Home(name.startswith("c."), self._context.block_of[flat])
                return self._fields(flat.text, flat.span, layout, home)

        return self._context.once(declaration.name, work)

    def add_state_fields(self, wanted: Sequence[Field]) -> dict[Field, Field]:
        """Fields of the compiler's own, each under a free name, by which lemmas can mention it."""
        names = self._context.names
        block = max((each.block + 1 for each in self.state_fields), default=0)
        added = {}
        for each in wanted:
            name, span = each.name, each.span
            while name in names.values or name in names.symbols:
                name += "_"
            _check_size(span, len(self.state_fields) + 1)
            added[each] = replace(each, name=name, position=len(self.state_fields), block=block)
            self.state_fields.append(added[each])
            declared = nodes.Name(span, name)
            names.values[name] = nodes.Field(span, declared, nodes.Group(span, ()), None)
            self._context.once(declared, partial(_as_meaning, added[each]))
        return added

    def record_parts(self, name: nodes.Name) -> list[str]:
        layout = self._layout(name)
        if not isinstance(layout, RecordLayout):
            raise error_at(name.span, f"`{name.text}` is not a record, so it takes no arguments")
        return list(layout.parts)

    def constant(self, node: nodes.Expression, scope: Scope) -> Meaning:
        meaning = self.expressions.meaning(node, scope)
        for hazard in (hazard for leaf in leaves(meaning) for hazard in leaf.hazards):
            if hazard.condition is TRUE:
                raise error_at(hazard.trap.span, hazard.trap.message)
        if not is_constant(meaning):
            hint = "it depends on a field; `def` names an expression that may"
            raise error_at(node.span, "this must be a constant", hint)
        return meaning

    def integer(self, node: nodes.Expression, scope: Scope) -> int:
        meaning = self.constant(node, scope)
        if not isinstance(meaning, Scalar) or meaning.expr.domain.kind is not Kind.INT:
            raise error_at(node.span, f"expected an integer, found {describe(meaning)}")
        return int(meaning.expr.datum)

    def layout(self, written: nodes.Type, initial: nodes.Expression | None) -> Layout:
        layout = self._layout(written)
        return _starting_at(initial.span, layout, self.constant(initial, {})) if initial else layout

    def _constant(self, declaration: nodes.Constant) -> Meaning:
        name = declaration.name
        meaning = self.constant(declaration.value, {})
        if declaration.is_param and name.text in self._overrides:
            given = _from_data(name.text, self._overrides[name.text])
            if _sort(given) and _sort(meaning) and _sort(given) != _sort(meaning):
                message = f"`{name.text}` is {describe(meaning)}, but is set to {describe(given)}"
                raise error_at(name.span, message)
            meaning = given
        if not _is_indexed_from_zero(meaning):
            message = "the lists of a constant are indexed from 0, and this has another array"
            raise error_at(declaration.value.span, message, "make it a `def`")
        if isinstance(meaning, Array):
            return Array(meaning.items, meaning.first, Label(name.text, unique=True))
        return meaning

    def _layout(self, written: nodes.Type) -> Layout:
        match written:
            case nodes.Name():
                return self._named_layout(written)
            case nodes.Range():
                return _scalar(ScalarType(self._range(written)))
            case nodes.Set():
                return _scalar(ScalarType(self._members(written)))
            case nodes.OptionalType(span, inner):
                layout = self._layout(inner)
                if not isinstance(layout, ScalarLayout):
                    raise error_at(span, "only a scalar type can take `or empty`")
                return _scalar(layout.type._replace(nullable=True))
            case nodes.ArrayType(span, bounds, element):
                with self._context.expanding(nodes.Name(span, "array"), span):
                    indices, item = self._range(bounds), self._layout(element)
                size = _check_size(span, (indices.stop - indices.start) * _size(item))
                return ArrayLayout((item,) * len(indices), indices.start, size)
            case nodes.Group():
                return self._group(written)

    def _named_layout(self, name: nodes.Name) -> Layout:
        types = self._context.names.types
        if name.text not in types:
            if name.text == "bool":
                return _scalar(ScalarType((False, True)))
            near = nearest(name.text, [*types, "bool"])
            hint = near or habits.TYPES.get(name.text, habits.TYPES["int"])
            raise error_at(name.span, f"unknown type `{name.text}`", hint)
        declaration = types[name.text]

        def work() -> Layout:
            with self._context.expanding(declaration.name, name.span):
                return self._layout(declaration.type)

        return self._context.once(declaration.name, work)

    def _range(self, written: nodes.Range) -> range:
        low, high = self.integer(written.low, {}), self.integer(written.high, {})
        if low > high:
            raise error_at(written.span, f"the range {low}..{high} holds no value")
        return range(low, high + 1)

    def _members(self, written: nodes.Set) -> tuple[Value, ...]:
        members: dict[expr.Expr, None] = {}
        for node in written.members:
            symbol = self._context.names.as_symbol(node)
            member = Scalar(const(symbol)) if symbol else self.constant(node, {})
            kind = member.expr.domain.kind if isinstance(member, Scalar) else None
            if not isinstance(member, Scalar) or kind not in (Kind.INT, Kind.SYMBOL):
                hint = "write `{...} or empty`" if kind is Kind.EMPTY else None
                message = f"a set holds symbols or integers, not {describe(member)}"
                raise error_at(node.span, message, hint)
            if member.expr in members:
                raise error_at(node.span, f"{show(member.expr.datum)} is listed twice")
            if next(iter(members), member.expr).domain.kind is not kind:
                message = "a set holds symbols or integers, not both"
                raise error_at(node.span, message, self._mixed_set_hint(written))
            members[member.expr] = None
        return tuple(member.datum for member in members)

    def _mixed_set_hint(self, written: nodes.Set) -> str:
        named = (each for each in written.members if isinstance(each, nodes.Name))
        if not all(map(self._context.names.as_symbol, named)):
            return "a name that is a constant stands for its value; quote it to mean a symbol"
        return 'quote the numbers, as in `{"_", "0", "1"}`, or write `0..1 or empty`'

    def _group(self, group: nodes.Group) -> Layout:
        parts: dict[str, tuple[Span, Layout]] = {}
        for field in group.fields:
            name = field.name
            if name.text in parts:
                raise SourceError(declared_twice(name, nodes.Name(parts[name.text][0], name.text)))
            parts[name.text] = name.span, self.layout(field.type, field.initial)
        size = sum(_size(layout) for _, layout in parts.values())
        return RecordLayout(parts, _check_size(group.span, size))

    def _fields(self, name: str, span: Span, layout: Layout, home: _Home) -> Meaning:
        if isinstance(layout, RecordLayout):
            return Record(
                {
                    part: self._fields(f"{name}.{part}", where, inner, home)
                    for part, (where, inner) in layout.parts.items()
                }
            )
        if isinstance(layout, ArrayLayout):
            items = enumerate(layout.items, layout.first)
            made = [self._fields(f"{name}[{n}]", span, item, home) for n, item in items]
            return Array(tuple(made), layout.first)
        fields = self.cell_fields if home.in_cell else self.state_fields
        _check_size(span, len(fields) + 1)
        in_cell, block, tape = home
        fields.append(
            Field(name, in_cell, len(fields), layout.type, layout.initial, span, block, tape)
        )
        if home.in_cell and not layout.is_chosen:
            self._check_blank(fields[-1])
        return _as_meaning(fields[-1])

    def _check_blank(self, field: Field) -> None:
        if field.initial != "_" and field.domain.admits("_"):
            blank = literal(field.initial)
            message = f'on a blank cell `{field}` is {blank}, not "_"'
            hint = f'end this line with `= "_"`, or with `= {blank}` if that is meant'
            self._context.warnings[field.span] = Diagnostic(field.span, message, hint, "warning")


def _is_indexed_from_zero(meaning: Meaning) -> bool:
    if isinstance(meaning, Array):
        return not meaning.first and all(map(_is_indexed_from_zero, meaning.items))
    return not isinstance(meaning, Record) or all(
        map(_is_indexed_from_zero, meaning.parts.values())
    )


def _as_meaning(field: Field) -> Scalar:
    return Scalar(expr.read(field), (), ((TRUE, field),))


def _scalar(scalar_type: ScalarType) -> ScalarLayout:
    return ScalarLayout(scalar_type, scalar_type.default())


def _size(layout: Layout) -> int:
    return 1 if isinstance(layout, ScalarLayout) else layout.size


def _check_size(span: Span, size: int) -> int:
    if size > limits.FIELDS:
        raise error_at(span, f"this passes the limit of {limits.FIELDS:,} fields")
    return size


def _starting_at(span: Span, layout: Layout, initial: Meaning) -> Layout:
    """One scalar serves for every element of an array."""
    if isinstance(layout, ArrayLayout):
        given = initial.items if isinstance(initial, Array) else (initial,) * len(layout.items)
        if len(given) == len(layout.items):
            pairs = zip(layout.items, given, strict=True)
            return layout._replace(items=tuple(_starting_at(span, *pair) for pair in pairs))
    elif isinstance(layout, RecordLayout):
        if isinstance(initial, Record) and initial.parts.keys() == layout.parts.keys():
            parts = {
                name: (where, _starting_at(span, part, initial.parts[name]))
                for name, (where, part) in layout.parts.items()
            }
            return layout._replace(parts=parts)
    elif isinstance(initial, Scalar):
        value, values = initial.expr.datum, layout.type.domain()
        if kind_of(value) not in (values.kind, Kind.EMPTY) or not values.admits(value):
            raise error_at(
                span, f"the initial value {show(value)} is outside {layout.type.brief()}"
            )
        return layout._replace(initial=value, is_chosen=True)
    raise error_at(span, f"{describe(initial)} does not fit this field's type")


def _sort(meaning: Meaning) -> object:
    if not isinstance(meaning, Scalar):
        return type(meaning)
    return None if meaning.expr is expr.NOTHING else meaning.expr.domain.kind


def _from_data(name: str, data: Any) -> Meaning:
    if isinstance(data, list | tuple):
        return Array(tuple(_from_data(name, item) for item in data))
    if isinstance(data, int) and abs(data) > limits.LARGEST_INTEGER:
        raise Error(f"the value of {name} does not fit in 64 bits")
    if not isinstance(data, int | str | None):
        raise Error(f"{name} must be an integer, a bool, a string, None or a list, not {data!r}")
    return Scalar(const(data))
