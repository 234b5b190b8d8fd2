"""What the table and the simulator both offer."""

from __future__ import annotations

from typing import Any


class Trap(Exception):
    """The step reached a statement that traps."""


def in_field_order(values: Any, fields: Any) -> tuple[Any, ...]:
    """A state or cell, checked and turned from a dict into a tuple."""
    if values.keys() != fields.keys():
        names = ", ".join(sorted(map(str, values.keys() ^ fields.keys())))
        raise ValueError(f"missing or unknown fields: {names}")
    for name, allowed in fields.items():
        value = values[name]
        right_type = value is None or type(value) is type(allowed[-1])
        if not right_type or value not in allowed:
            raise ValueError(f"{name} cannot hold {value!r}")
    return tuple(values[name] for name in fields)


def by_name(values: Any, fields: Any) -> dict[str, Any]:
    return {name: values[position] for position, name in enumerate(fields)}
