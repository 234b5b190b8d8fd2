"""The fields as the table and the simulator declare them: an array once, with its bounds.

So a constant that makes an array longer changes no line here.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from ftmdsl.model.field import Field
from ftmdsl.model.listing import Listing, Node
from ftmdsl.runtime.fields import nested_fields


class Scalar(NamedTuple):
    type: Node
    initial: Node


class Array(NamedTuple):
    bounds: Node
    element: Entries


# Each name goes on from that of the array around it. An element that is a scalar has the name "".
Entries: TypeAlias = tuple[tuple[str, Scalar | Array], ...]


def declarations(listing: Listing, fields: Sequence[Field]) -> Entries:
    def entries(name: str, path: str, part: Any) -> Iterator[tuple[str, Scalar | Array]]:
        if isinstance(part, Field):
            yield name, Scalar(listing.field_types[str(part)], _initial(listing, part))
        elif isinstance(next(iter(part)), str):
            for key, inner in part.items():
                yield from entries(_dotted(name, key), _dotted(path, key), inner)
        elif len(alike := {tuple(entries("", f"{path}[{n}]", part[n])) for n in part}) == 1:
            ends = Node("range", (_literal(min(part)), _literal(max(part))))
            yield name, Array(listing.array_bounds.get(path, ends), alike.pop())
        else:  # the elements start differently
            for index, inner in part.items():
                yield from entries(f"{name}[{index}]", f"{path}[{index}]", inner)

    if not fields:
        return ()
    whole = nested_fields({each.name: each for each in fields})
    return tuple(entries("", "c" if fields[0].in_cell else "", whole))


def nodes_of(entries: Entries) -> Iterator[Node]:
    for _, declared in entries:
        if isinstance(declared, Scalar):
            yield from declared
        else:
            yield declared.bounds
            yield from nodes_of(declared.element)


def _initial(listing: Listing, field: Field) -> Node:
    """As the rules write it or, if it is the first value of the field's type, as the type does."""
    if str(field) in listing.initials:
        return listing.initials[str(field)]
    written = listing.field_types[str(field)]
    while written.op == "type" and written.datum in listing.types:
        written = listing.types[written.datum]
    is_first = field.initial == field.type.present[0]
    if is_first and (written.op == "set" or (written.op == "range" and field.initial != 0)):
        return written.operands[0]
    return _literal(field.initial)


def _dotted(owner: str, part: str) -> str:
    return f"{owner}.{part}" if owner else part


def _literal(value: Any) -> Node:
    return Node("literal", (), value)
