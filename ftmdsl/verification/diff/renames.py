"""Guesses which fields and values were renamed, and writes the old machine in the new names.

If `Lead` is gone and `Ahead` is new, with the same type, the one was probably renamed to the other.
A wrong guess proves nothing false, since the machines are then compared under it, and differ.
Only a name that is gone is ever paired with one that is new, so exchanged names stay a difference.
"""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ftmdsl.model import expr
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.expr import Expr, const
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Block, Model, Statement, Update, expressions, rewritten
from ftmdsl.verification.diff.renaming import gained_symbols
from ftmdsl.verification.sites import same, shared


class Rename(NamedTuple):
    """Of a field, of some of its values, or of both."""

    old: Field
    new: Field
    values: dict[Value, Value]  # only those that change

    def words(self) -> Iterator[tuple[str, str]]:
        """Each old word of the source, with the one that replaces it."""
        paths = [re.findall(r"[^\W\d]\w*", field.name) for field in (self.old, self.new)]
        for old, new in [*zip(*paths, strict=False), *self.values.items()]:
            if isinstance(old, str) and isinstance(new, str) and old != new:
                yield old, new


def guess_renames(old: Model, new: Model) -> list[Rename]:
    before, after = ({str(field): field for field in each.fields} for each in (old, new))
    twins = {field: after[name] for name, field in before.items() if name in after}
    for key in _LIKENESSES:
        taken = set(twins.values())
        candidates: dict[Hashable, list[Field]] = {}
        for field in reversed(new.fields):
            if field not in taken:
                candidates.setdefault((_position(field), key(field)), []).append(field)
        for field in old.fields:
            if field not in twins and (alike := candidates.get((_position(field), key(field)))):
                twins[field] = alike.pop()
    # A symbol that left one field and came to another was moved, and not renamed.
    by_name = {field.name: twin.name for field, twin in twins.items() if not field.in_cell}
    moved = gained_symbols(old, new, by_name)
    renames = (Rename(f, twins[f], _renamed_values(f, twins[f])) for f in old.fields if f in twins)
    return [
        each._replace(values={}) if moved & each.values.keys() else each
        for each in renames
        if each.old.name != each.new.name or (each.values and not moved & each.values.keys())
    ]


def _position(field: Field) -> Hashable:
    """What no rename changes: whether it is in the cell, and which element of an array."""
    return field.in_cell, *re.findall(r"\[-?[0-9]+\]", field.name)


# What a field that is gone has in common with a new one, from the best evidence to the least.
_LIKENESSES: tuple[Callable[[Field], Hashable], ...] = (
    lambda field: (field.domain, field.name.rpartition(".")[2]),
    lambda field: (field.domain, field.name.rpartition(".")[0]),
    lambda field: field.domain,
    lambda field: (field.type.size, field.type.nullable) if _has_symbols(field) else field,
)


def _has_symbols(field: Field) -> bool:
    return field.domain.kind is Kind.SYMBOL


def _renamed_values(old: Field, new: Field) -> dict[Value, Value]:
    before, after = old.type.present, new.type.present
    if old.type.size != new.type.size or old.type.nullable != new.type.nullable:
        return {}
    if _has_symbols(old) and _has_symbols(new):
        gone = [value for value in before if not new.holds(value)]
        return dict(zip(gone, (value for value in after if not old.holds(value)), strict=True))
    if {old.domain.kind, new.domain.kind} == {Kind.BOOL, Kind.INT} and set(before) == set(after):
        return dict(zip(sorted(before), sorted(after), strict=True))  # type: ignore[type-var]
    return {}


def respelled(model: Model, renames: Sequence[Rename]) -> Model:
    """The same machine, with its fields and their values under the new names."""
    if not renames:
        return model
    fields = {field: field for field in model.fields}
    values = {each.old: each.values for each in renames}
    for old, new, renamed in renames:
        fields[old] = replace(old, name=new.name)
        if renamed:
            listed = ScalarType(
                tuple(renamed.get(v, v) for v in old.type.present), old.type.nullable
            )
            initial = renamed.get(old.initial, old.initial)
            fields[old] = replace(old, name=new.name, type=listed, initial=initial)

    def rewrite(machine: Model) -> Model:
        return replace(
            machine,
            state_fields=tuple(fields.get(each, each) for each in machine.state_fields),
            cell_fields=tuple(fields[each] for each in machine.cell_fields),
            input_field=machine.input_field and fields[machine.input_field],
            written=_respelled_block(machine.body, fields, values),
            code=machine.code and machine.code._replace(writer=rewrite(machine.code.writer)),
        )

    return rewrite(model)


def _respelled_block(
    body: Block, fields: Mapping[Field, Field], values: Mapping[Field, Mapping[Value, Value]]
) -> Block:
    """Expressions go on computing with the old values: a read translates back, a write forward."""
    moved: dict[Expr, Expr] = {}
    for node in expressions(body):
        subject = (
            node.operands[0].datum if node.operands and node.operands[0].op == "field" else None
        )
        if node.op == "field":
            back = {new: old for old, new in values.get(node.datum, {}).items()}
            moved[node] = _translated(expr.read(fields.get(node.datum, node.datum)), back)
        elif subject and values.get(subject) and (test := _tested_values(node)):
            # The usual test, `Mode == Idle`, becomes the very test that the new machine has.
            listed = (values[subject].get(each, each) for each in test if subject.holds(each))
            is_listed = expr.member(expr.read(fields[subject]), listed)
            moved[node] = expr.negate(is_listed) if node.op == "!=" else is_listed
        else:
            moved[node] = expr.rebuilt(node, tuple(moved[each] for each in node.operands))

    def statement(old: Statement) -> Statement:
        new = rewritten(old, lambda block: tuple(map(statement, block)), moved.__getitem__)
        if not isinstance(new, Update):
            return new
        return Update(
            new.span, fields[new.field], _translated(new.value, values.get(new.field, {}))
        )

    return tuple(map(statement, body))


def _tested_values(test: Expr) -> tuple[Value, ...]:
    if test.op in ("==", "!=") and test.operands[1].is_constant:
        return (test.operands[1].datum,)
    return test.datum if test.op == "in" else ()


def _translated(value: Expr, table: Mapping[Value, Value]) -> Expr:
    if not table:
        return value
    value, cases = shared(value), list(table.items())
    # Between bools and numbers no value can stay as it is, except `empty`.
    keeps_kind = isinstance(cases[0][0], str)
    result = value if keeps_kind else const(cases.pop()[1])
    if not keeps_kind and value.domain.nullable:
        cases.append((None, None))
    for old, new in cases:
        result = shared(expr.choose(same(value, const(old)), const(new), result))
    return result
