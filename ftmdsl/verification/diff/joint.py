"""Two machines over one set of fields, and what differs in their declarations.

To compare two machines, both must be given the same pair, though their fields may differ. So the
fields are merged. If `x` was `0..9` and is now `5..20`, the joint `x` is `5..9`. A field that only
one machine has may hold anything, and what is written to it is not compared.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import ConstantList, Expr, const
from ftmdsl.model.field import Field, ScalarType, show
from ftmdsl.model.model import Block, Model, Statement, Update, expressions, rewritten
from ftmdsl.verification.sites import Pair, same, shared
from ftmdsl.verification.solver import entries

# A list that differs from an old one in at most this many entries is written in terms of it.
_PATCHED_ENTRIES = 200


class Change(NamedTuple):
    kind: str  # added, removed, retyped, start, blank, input, alphabet, code, final or simulated
    field: Field | None
    before: str | None
    after: str | None


class Joint:
    """Side 0 is the old machine, and side 1 the new. A field's home is its joint field."""

    def __init__(self, old: Model, new: Model, state_by_position: bool = False) -> None:
        self.sides = old, new
        self.compared: list[Field] = []
        self._state_by_position = state_by_position
        self._homes: tuple[dict[Field, Field], ...] = ({}, {})
        state = self._merge(old.state_fields, new.state_fields, state_by_position)
        cell = self._merge(old.cell_fields, new.cell_fields)
        self.model = replace(new, state_fields=state, cell_fields=cell, written=(), code=None)
        self._tables: list[ConstantList] = []

    def project(self, pair: Pair, side: int) -> Pair:
        """The joint pair as that side takes it."""
        model, home = self.sides[side], self._homes[side]
        halves = model.state_fields, model.cell_fields
        return Pair(*(tuple(pair.of(home[field]) for field in half) for half in halves))

    def originals(self, side: int) -> list[Field]:
        """The compared fields, as that side has them."""
        own = {joint: field for field, joint in self._homes[side].items()}
        return [own[field] for field in self.compared]

    def twins(self) -> dict[Field, Field]:
        """The old version of each of the new machine's fields that is compared."""
        return dict(zip(self.originals(1), self.originals(0), strict=True))

    def body(self, side: int) -> Block:
        return self._moved(self.sides[side], self._homes[side], may_patch=side == 1)

    def adopted(self, blend: Model) -> Model | None:
        """A blend of the two machines over the joint fields, if it takes all of their values."""
        named = {str(field): home for homes in self._homes for field, home in homes.items()}
        homes = {}
        for field in blend.fields:
            by_position = self._state_by_position and not field.in_cell
            home = self.model.state_fields[field.position] if by_position else named.get(str(field))
            if home is None or not includes(field, home):
                return None
            homes[field] = home
        return replace(self.model, written=self._moved(blend, homes, may_patch=True))

    def _moved(self, model: Model, home: Mapping[Field, Field], may_patch: bool) -> Block:
        """What the two sides compute alike becomes the same `Expr`, which needs no proof."""
        compared = set(self.compared)
        moved: dict[Expr, Expr] = {}
        patches: dict[ConstantList, tuple[ConstantList, list[tuple[tuple[int, ...], Value]]]] = {}
        for node in expressions(model.body):
            operands = [moved[each] for each in node.operands]
            if node.op == "field":
                moved[node] = expr.read(home[node.datum])
            elif node.op == "lookup":
                if node.datum not in patches:
                    patches[node.datum] = self._patch(
                        node.datum, _PATCHED_ENTRIES if may_patch else 0
                    )
                moved[node] = _patched_lookup(*patches[node.datum], operands)
            elif node.op == "in":
                moved[node] = expr.member(operands[0], node.datum)
            elif node.op == "term":
                moved[node] = shared(operands[0])
            else:
                moved[node] = expr.operation(node.op, operands) if operands else node

        def block(statements: Block) -> Block:
            kept: list[Statement] = []
            for old in statements:
                new = rewritten(old, block, moved.__getitem__)
                if not isinstance(new, Update):
                    kept.append(new)
                elif home[new.field] in compared:
                    kept.append(new._replace(field=home[new.field]))
            return tuple(kept)

        return block(model.body)

    def _patch(
        self, table: ConstantList, most_entries: int
    ) -> tuple[ConstantList, list[tuple[tuple[int, ...], Value]]]:
        """A list that was met before, and the entries in which this one differs from it.

        The solver would otherwise have to learn both lists whole to find one changed entry.
        """
        options = []
        for known in self._tables:
            if (known.shape, known.domain.kind) == (table.shape, table.domain.kind):
                places = product(*map(range, table.shape))
                rows = zip(places, entries(known), entries(table), strict=True)
                options.append((known, [(at, new) for at, old, new in rows if old != new]))
        best = min(options, key=lambda option: len(option[1]), default=None)
        if (
            best
            and len(best[1]) <= most_entries
            and (table.domain.nullable or not best[0].domain.nullable)
        ):
            return best
        self._tables.append(table)
        return table, []

    def _merge(
        self, old: Sequence[Field], new: Sequence[Field], by_position: bool = False
    ) -> tuple[Field, ...]:
        merged: list[Field] = []

        def add(like: Field, values: ScalarType) -> Field:
            field = replace(like, position=len(merged), type=values)
            merged.append(
                field if field.holds(like.initial) else replace(field, initial=values.default())
            )
            return merged[-1]

        earlier = {field.name: field for field in old}
        for field in new:
            twin = old[field.position] if by_position else earlier.get(field.name)
            common = twin and _common_type(twin, field)
            self._homes[1][field] = add(field, common or field.type)
            if twin and common:
                self._homes[0][twin] = merged[-1]
                self.compared.append(merged[-1])
        for field in old:
            if field not in self._homes[0]:
                # With no value in common, the two versions of a field are two fields.
                is_taken = any(field.name == each.name for each in new)
                name = f"{field.name} (old)" if is_taken else field.name
                self._homes[0][field] = add(replace(field, name=name), field.type)
        return tuple(merged)


def declared_changes(old: Model, new: Model) -> Iterator[Change]:
    before, after = ({str(field): field for field in each.fields} for each in (old, new))
    for name, field in before.items():
        if name not in after:
            yield Change("removed", field, str(field.type), None)
    for name, field in after.items():
        twin = before.get(name)
        if twin is None:
            yield Change("added", field, None, str(field.type))
            continue
        if not (includes(twin, field) and includes(field, twin)):
            yield Change("retyped", field, str(twin.type), str(field.type))
        if const(twin.initial) is not const(field.initial):
            kind = "blank" if field.in_cell else "start"
            yield Change(kind, field, show(twin.initial), show(field.initial))
    tracks = [str(each.input_field or "none") for each in (old, new)]
    if tracks[0] != tracks[1]:
        yield Change("input", None, *tracks)


def includes(field: Field, other: Field) -> bool:
    """Whether the field can hold every value of the other."""
    values: Sequence[Value] = other.type.present
    if isinstance(values, range) and isinstance(field.type.present, range):
        values = values[0], values[-1]
    return all(map(field.holds, values)) and (field.type.nullable or not other.type.nullable)


def _common_type(old: Field, new: Field) -> ScalarType | None:
    before, after = old.type.present, new.type.present
    if old.domain.kind is not new.domain.kind:
        return None
    common: range | tuple[Value, ...]
    if isinstance(before, range) and isinstance(after, range):
        common = range(max(before.start, after.start), min(before.stop, after.stop))
    else:
        listed, other = (before, new) if isinstance(after, range) else (after, old)
        common = tuple(filter(other.holds, listed))
    return ScalarType(common, old.type.nullable and new.type.nullable) if common else None


def _patched_lookup(
    table: ConstantList, patches: Sequence[tuple[tuple[int, ...], Value]], indices: Sequence[Expr]
) -> Expr:
    found = expr.lookup(table, indices)
    for place, value in patches:
        here = expr.all_of(map(same, indices, map(const, place)))
        found = shared(expr.choose(here, const(value), found))
    return found
