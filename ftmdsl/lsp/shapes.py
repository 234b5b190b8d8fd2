"""Which records and arrays an expression may be, so that `.Name` after it can be looked up.

Parameters have no types, so one is followed back to the arguments of every call.
"""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from ftmdsl.compiler.names import Names
from ftmdsl.lsp.entities import Entity, Kind
from ftmdsl.syntax import nodes

Shape: TypeAlias = nodes.Group | nodes.ArrayType | nodes.ListLiteral

# The functions of lemmas whose value has the shape of an argument, and which argument that is.
_LIKE_AN_ARGUMENT = {"old": 0, "new": 0, "initial": 0, "where": 0, "at": -1}


class Shapes:
    def __init__(self, names: Names, referents: Mapping[nodes.Name, Entity]) -> None:
        self._types = names.types
        fields = {name: each for name, each in names.values.items() if type(each) is nodes.Field}
        cell, state = (
            [each for name, each in fields.items() if name.startswith("c.") == in_cell]
            for in_cell in (True, False)
        )
        # A lemma may take all the fields of the cell, or of the state, as one record.
        self._wholes = {"c": cell, "old": cell, "encoded": cell, "state": state}
        self._referents = referents
        self._known: dict[Entity, list[Shape]] = {}
        self._opening: set[int] = set()

    def of(self, node: nodes.Expression) -> list[Shape]:
        match node:
            case nodes.Name(span, text) if node not in self._referents and text in self._wholes:
                return [nodes.Group(span, tuple(self._wholes[text]))]
            case nodes.Name():
                return self.of_entity(self._referents.get(node))
            case nodes.Call(_, nodes.Name(text=text) as name, given) if (
                given and name not in self._referents and text in _LIKE_AN_ARGUMENT
            ):
                return self.of(given[_LIKE_AN_ARGUMENT[text]])
            case nodes.Member(_, _, name) if name in self._referents:  # a field of the cell
                return self.of(name)
            case nodes.Call(name=name):
                return self.of(name)
            case nodes.Member(_, owner, name):
                return self.of_member(self.of(owner), name.text)
            case nodes.Index(owner=owner):
                return self.of_element(self.of(owner))
            case nodes.Parenthesized(inner=inner):
                return self.of(inner)
            case nodes.Conditional(then=then, otherwise=otherwise):
                return _distinct([self.of(then), self.of(otherwise)])
            case nodes.ListLiteral():
                return [node]
        return []

    def of_entity(self, entity: Entity | None) -> list[Shape]:
        if entity is None:
            return []
        if entity.kind in (Kind.FIELD, Kind.RECORD, Kind.TYPE):
            return self._of_type(entity.node.type)
        if entity.kind is Kind.GIVEN:
            written = getattr(entity.node, "type", None)
            return self._of_type(written) if written else []
        if entity not in self._known:
            self._known[entity] = []  # what a cycle of definitions sees
            self._known[entity] = _distinct(map(self.of, entity.stands_for))
        return self._known[entity]

    def of_member(self, owners: list[Shape], name: str) -> list[Shape]:
        fields = (each for each in self.fields(owners) if each.name.text == name)
        return _distinct(self._of_type(each.type) for each in fields)

    def of_element(self, owners: list[Shape]) -> list[Shape]:
        found = []
        for owner in owners:
            if isinstance(owner, nodes.ArrayType):
                found.append(self._of_type(owner.element))
            elif isinstance(owner, nodes.ListLiteral) and id(owner) not in self._opening:
                self._opening.add(id(owner))
                found += map(self.of, owner.items)
                self._opening.remove(id(owner))
        return _distinct(found)

    def fields(self, owners: list[Shape]) -> list[nodes.Field]:
        groups = (owner for owner in owners if isinstance(owner, nodes.Group))
        return [field for group in groups for field in group.fields]

    def _of_type(self, written: nodes.Type) -> list[Shape]:
        unused = dict(self._types)
        while isinstance(written, nodes.Name) and written.text in unused:
            written = unused.pop(written.text).type
        return [written] if isinstance(written, nodes.Group | nodes.ArrayType) else []


def _distinct(groups: Iterable[list[Shape]]) -> list[Shape]:
    return list({id(shape): shape for group in groups for shape in group}.values())
