"""What the source says about a field, and the model has forgotten: how its values are written."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.field import Field, show
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.walking import walk
from ftmdsl.verification.findings import Place, place


class Declared:
    def __init__(
        self, declarations: Sequence[nodes.Declaration], constants: Mapping[str, Any]
    ) -> None:
        """`constants` are those that may stand for a number."""
        self._constants = constants
        self._declarations = declarations

    def member_spans(self, field: Field) -> dict[Value, Span]:
        """Where each value of a type such as `{Up, Down}` is listed. Other types give nothing."""
        written = self._written_type(field)
        if not isinstance(written, nodes.Set):
            return {}
        return dict(zip(field.type.present, (each.span for each in written.members), strict=True))

    def shown(self, field: Field, value: Value) -> str:
        """The value as the rules would write it for this field: `Plan2`, and not 14."""
        if field.domain.kind is not Kind.INT or value is None:
            return show(value)
        names = (name for name in self._names_for(field) if self._constants[name] == value)
        return next(names, show(value))

    def _names_for(self, field: Field) -> Iterator[str]:
        """The constants of its type, and then those that it is compared with or set to."""
        written = self._written_type(field)
        if isinstance(written, nodes.Set):
            yield from self._constants_among(written.members)
        elif isinstance(written, nodes.Range):
            # A type such as `First..Last` names every constant declared from one to the other.
            order = [d.name.text for d in self._declarations if isinstance(d, nodes.Constant)]
            low, high = written.low.span.text, written.high.span.text
            if low in order and high in order:
                between = order[order.index(low) : order.index(high) + 1]
                yield from (name for name in between if type(self._constants.get(name)) is int)
        yield from self._used_with.get(without_indices(str(field)), ())

    @cached_property
    def _used_with(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for node in self._nodes:
            match node:
                case nodes.Comparison(operators=("==" | "!=",), operands=(target, value)):
                    targets, values = [target], [value]
                case nodes.Membership(item=target, collection=nodes.Set(members=members)):
                    targets, values = [target], list(members)
                case nodes.Update(targets=updated, value=value):
                    targets, values = list(updated), [value]
                case _:
                    continue
            for target in targets:
                name = without_indices(target.span.text)
                found.setdefault(name, []).extend(self._constants_among(values))
        return found

    def _constants_among(self, expressions: Sequence[nodes.Expression]) -> list[str]:
        names = (each.text for each in expressions if isinstance(each, nodes.Name))
        return [name for name in names if type(self._constants.get(name)) is int]

    def _written_type(self, field: Field) -> nodes.Type | None:
        """The range, set or `bool` that the field's declaration comes down to."""
        written = self._field_types.get(place(field.span))
        while True:
            match written:
                case nodes.OptionalType(inner=inner) | nodes.ArrayType(element=inner):
                    written = inner
                case nodes.Name(text=name) if name in self._aliases:
                    written = self._aliases[name]
                case _:
                    return written

    @cached_property
    def _nodes(self) -> list[Any]:
        return list(
            walk(each for each in self._declarations if not isinstance(each, nodes.Constant))
        )

    @cached_property
    def _field_types(self) -> dict[Place, nodes.Type]:
        fields = (each for each in self._nodes if isinstance(each, nodes.Field))
        return {place(each.name.span): each.type for each in fields}

    @cached_property
    def _aliases(self) -> dict[str, nodes.Type]:
        aliases = (d for d in self._declarations if isinstance(d, nodes.TypeAliasDeclaration))
        return {each.name.text: each.type for each in aliases}


def without_indices(name: str) -> str:
    """`Hold[].Info` for `Hold[1].Info`, which stands for that field of every element."""
    return re.sub(r"\[[^][]*\]", "[]", name)
